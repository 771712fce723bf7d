//! Expressions of a model file in the making, with no more brackets than they need.

use knotwork_graph::print::{Binding, number};

#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    pub(crate) text: String,
    binding: Binding,
}

/// The largest whole number whose factorial is finite.
const MAX_FACTORIAL: u32 = 170;

impl Phrase {
    pub(crate) fn name(name: &str) -> Self {
        Self {
            text: name.to_owned(),
            binding: Binding::Atom,
        }
    }

    pub(crate) fn number(value: f64) -> Self {
        Self {
            text: if value.is_nan() {
                "nan".to_owned()
            } else {
                number(value)
            },
            binding: if value.is_sign_negative() {
                Binding::Prefix
            } else {
                Binding::Atom
            },
        }
    }

    pub(crate) fn as_number(&self) -> Option<f64> {
        self.text
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    }

    fn within(&self, needed: Binding) -> String {
        if self.binding >= needed {
            self.text.clone()
        } else {
            format!("({})", self.text)
        }
    }

    fn call(function: &str, arguments: &[Self]) -> Self {
        let texts: Vec<&str> = arguments.iter().map(|own| own.text.as_str()).collect();
        Self::name(&format!("{function}({})", texts.join(", ")))
    }

    fn of(&self, function: &str) -> Self {
        Self::call(function, std::slice::from_ref(self))
    }

    fn prefixed(&self, sign: &str) -> Self {
        Self {
            text: format!("{sign}{}", self.within(Binding::Power)),
            binding: Binding::Prefix,
        }
    }

    pub(crate) fn negated(&self) -> Self {
        self.prefixed("-")
    }

    /// `self`, a sign of the language, and `other`.
    pub(crate) fn join(mut self, sign: &str, other: &Self) -> Self {
        if let ("+", Binding::Prefix, Some(rest)) =
            (sign, other.binding, other.text.strip_prefix('-'))
        {
            return self.join(
                "-",
                &Self {
                    text: rest.to_owned(),
                    binding: Binding::Power,
                },
            );
        }
        let (binding, left, right) = match sign {
            "||" => (Binding::Or, Binding::Or, Binding::And),
            "&&" => (Binding::And, Binding::And, Binding::Comparison),
            "+" | "-" => (Binding::Sum, Binding::Sum, Binding::Product),
            "*" | "/" => (Binding::Product, Binding::Product, Binding::Prefix),
            "^" => (Binding::Power, Binding::Atom, Binding::Atom),
            _ => (Binding::Comparison, Binding::Sum, Binding::Sum),
        };
        if self.binding < left {
            self.text = self.within(left);
        }
        let space = if sign == "^" { "" } else { " " };
        self.text.extend([space, sign, space, &other.within(right)]);
        Self { binding, ..self }
    }

    /// The same as a condition, which is 0 or 1.
    pub(crate) fn truth(self) -> Self {
        if self.binding <= Binding::Comparison {
            self
        } else {
            self.join("!=", &Self::number(0.0))
        }
    }

    fn reciprocal(&self) -> Self {
        Self::number(1.0).join("/", self)
    }

    /// An operator of MathML on these arguments, unless there is none that takes so many.
    ///
    /// In a trigger, an equality is written with inequalities, whose instant the integrator finds.
    pub(super) fn apply(operator: &str, arguments: &[Self], is_trigger: bool) -> Option<Self> {
        let fold = |sign: &str, empty: f64| match arguments {
            [] => Self::number(empty),
            [first, rest @ ..] => rest
                .iter()
                .fold(first.clone(), |all, next| all.join(sign, next)),
        };
        Some(match (operator, arguments) {
            ("plus", _) => fold("+", 0.0),
            ("times", _) => fold("*", 1.0),
            ("and" | "or", [only]) => only.clone().truth(),
            ("and", _) => fold("&&", 1.0),
            ("or", _) => fold("||", 0.0),
            ("xor", _) => arguments.iter().fold(Self::number(0.0), |all, next| {
                all.join("!=", &next.clone().truth())
            }),
            ("min" | "max", [only]) => only.clone(),
            ("min" | "max", [_, ..]) => Self::call(operator, arguments),
            ("piecewise", _) => piecewise(arguments),
            ("eq" | "neq" | "lt" | "leq" | "gt" | "geq", [_, _, ..]) => {
                let pairs = arguments
                    .windows(2)
                    .map(|pair| compare(operator, &pair[0], &pair[1], is_trigger));
                pairs.reduce(|all, next| all.join("&&", &next))?
            }
            (_, [a]) => unary(operator, a)?,
            (_, [a, b]) => binary(operator, a.clone(), b)?,
            _ => return None,
        })
    }
}

fn compare(operator: &str, a: &Phrase, b: &Phrase, is_trigger: bool) -> Phrase {
    let by = |sign: &str| a.clone().join(sign, b);
    match operator {
        "eq" if is_trigger => by("<=").join("&&", &by(">=")),
        "neq" if is_trigger => by("<").join("||", &by(">")),
        "eq" => by("=="),
        "neq" => by("!="),
        "lt" => by("<"),
        "leq" => by("<="),
        "gt" => by(">"),
        _ => by(">="),
    }
}

/// Where no condition holds and nothing else is given, the value is undefined.
fn piecewise(arguments: &[Phrase]) -> Phrase {
    let (pieces, rest) = arguments.as_chunks::<2>();
    let mut last = rest.first().cloned().unwrap_or(Phrase::number(f64::NAN));
    if !pieces.is_empty() {
        let open =
            |[value, condition]: &[Phrase; 2]| format!("if({}, {}, ", condition.text, value.text);
        let opened: String = pieces.iter().map(open).collect();
        last = Phrase::name(&[opened, last.text, ")".repeat(pieces.len())].concat());
    }
    last
}

fn unary(operator: &str, a: &Phrase) -> Option<Phrase> {
    let reciprocal_of = |name: &str| match name {
        "sec" => Some("cos"),
        "csc" => Some("sin"),
        "cot" => Some("tan"),
        "sech" => Some("cosh"),
        "csch" => Some("sinh"),
        "coth" => Some("tanh"),
        _ => None,
    };
    let is_plain = |name: &str| matches!(name, "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh");
    Some(match (operator, operator.strip_prefix("arc")) {
        ("minus", _) => a.negated(),
        ("not", _) => a.prefixed("!"),
        ("ln", _) => a.of("log"),
        ("ceiling", _) => a.of("ceil"),
        ("factorial", _) => factorial(a),
        ("exp" | "abs" | "floor" | "sign", _) => a.of(operator),
        (_, Some(name)) if is_plain(name) => a.of(&format!("a{name}")),
        (_, Some(name)) => a.reciprocal().of(&format!("a{}", reciprocal_of(name)?)),
        _ if is_plain(operator) => a.of(operator),
        _ => a.of(reciprocal_of(operator)?).reciprocal(),
    })
}

fn binary(operator: &str, a: Phrase, b: &Phrase) -> Option<Phrase> {
    Some(match operator {
        "minus" => a.join("-", b),
        "divide" => a.join("/", b),
        "power" => a.join("^", b),
        "implies" => a.prefixed("!").join("||", b),
        "root" if a.as_number() == Some(2.0) => b.of("sqrt"),
        "root" => b.clone().join("^", &a.reciprocal()),
        "log" if a.as_number() == Some(10.0) => b.of("log10"),
        "log" => b.of("log").join("/", &a.of("log")),
        "quotient" => quotient(a, b),
        "rem" => a.clone().join("-", &b.clone().join("*", &quotient(a, b))),
        _ => return None,
    })
}

/// Rounded towards zero.
fn quotient(a: Phrase, b: &Phrase) -> Phrase {
    let ratio = a.join("/", b);
    ratio.of("sign").join("*", &ratio.of("abs").of("floor"))
}

/// Of a whole number, as the product of the factors that it reaches.
fn factorial(a: &Phrase) -> Phrase {
    let one = Phrase::number(1.0);
    let last = a
        .as_number()
        .map_or(MAX_FACTORIAL, |n| (n as u32).min(MAX_FACTORIAL + 1));
    (2..=last).fold(one.clone(), |product, k| {
        let k = Phrase::number(f64::from(k));
        let factor = match a.as_number() {
            Some(_) => k,
            None => Phrase::call("if", &[a.clone().join(">=", &k), k, one.clone()]),
        };
        product.join("*", &factor)
    })
}
