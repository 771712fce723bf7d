//! The operations that a node can apply, and their values.

macro_rules! unary_operators {
    ($($variant:ident $name:literal $cost:literal $value:expr;)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Unary {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Unary {
            /// Every function of one argument.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name by which it is written.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// A rough price, an addition being 2.
            pub fn cost(self) -> u32 {
                match self { $(Self::$variant => $cost,)* }
            }

            /// Its value at `x`.
            #[inline(always)]
            pub fn apply(self, x: f64) -> f64 {
                match self { $(Self::$variant => ($value)(x),)* }
            }
        }
    };
}

unary_operators! {
    Neg "neg" 1 |x: f64| -x;
    Not "not" 2 |x: f64| f64::from(x == 0.0);
    Abs "abs" 2 f64::abs;
    Sign "sign" 2 |x: f64| if x == 0.0 { 0.0 } else { x.signum() };
    Floor "floor" 4 f64::floor;
    Ceil "ceil" 4 f64::ceil;
    Sqrt "sqrt" 10 f64::sqrt;
    Exp "exp" 40 f64::exp;
    Expm1 "expm1" 40 f64::exp_m1;
    Log "log" 40 f64::ln;
    Log10 "log10" 40 f64::log10;
    Log1p "log1p" 40 f64::ln_1p;
    Logistic "logistic" 48 |x: f64| 1.0 / (1.0 + (-x).exp());
    Softplus "softplus" 80 |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
    Sin "sin" 40 f64::sin;
    Cos "cos" 40 f64::cos;
    Tan "tan" 40 f64::tan;
    Asin "asin" 40 f64::asin;
    Acos "acos" 40 f64::acos;
    Atan "atan" 40 f64::atan;
    Sinh "sinh" 40 f64::sinh;
    Cosh "cosh" 40 f64::cosh;
    Tanh "tanh" 40 f64::tanh;
    Asinh "asinh" 40 f64::asinh;
    Acosh "acosh" 40 f64::acosh;
    Atanh "atanh" 40 f64::atanh;
}

/// A function of two arguments. Comparisons and logic give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Binary {
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
    /// The chain rule's product, in which a zero beats an infinity or a NaN. A branch that is not
    /// taken, or a root of a constant zero, thus adds nothing to a derivative.
    Chain,
    /// `a / b`
    Div,
    /// `a ^ b`
    Pow,
    /// The smaller, or NaN if either is.
    Min,
    /// The larger, or NaN if either is.
    Max,
    /// The angle of the point `(b, a)`.
    Atan2,
    /// `a < b`
    Less,
    /// `a <= b`
    LessOrEqual,
    /// `a == b`
    Equal,
    /// `a && b`
    And,
    /// `a || b`
    Or,
}

impl Binary {
    /// Its value at `(a, b)`.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Chain => pick((a == 0.0) | (b == 0.0), 0.0, a * b),
            Self::Div => a / b,
            Self::Pow => pick(b == 2.0, a * a, a.powf(b)),
            Self::Min => pick((a <= b) | a.is_nan(), a, b),
            Self::Max => pick((a >= b) | a.is_nan(), a, b),
            Self::Atan2 => a.atan2(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::And => f64::from((a != 0.0) & (b != 0.0)),
            Self::Or => f64::from((a != 0.0) | (b != 0.0)),
        }
    }

    /// The sign or name by which it is written.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul | Self::Chain => "*",
            Self::Div => "/",
            Self::Pow => "^",
            Self::Min => "min",
            Self::Max => "max",
            Self::Atan2 => "atan2",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Equal => "==",
            Self::And => "&&",
            Self::Or => "||",
        }
    }

    /// A rough price, an addition being 2.
    pub fn cost(self) -> u32 {
        match self {
            Self::Chain => 3,
            Self::Div => 8,
            Self::Pow | Self::Atan2 => 60,
            _ => 2,
        }
    }

    /// Whether it compares its arguments.
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal)
    }

    /// Whether the order of its arguments is of no account.
    pub fn commutes(self) -> bool {
        matches!(
            self,
            Self::Add
                | Self::Mul
                | Self::Chain
                | Self::Min
                | Self::Max
                | Self::Equal
                | Self::And
                | Self::Or
        )
    }
}

/// Both values are computed before the choice, so that the compiler can vectorise it.
#[inline(always)]
fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}
