//! Arithmetic on nodes with Rust's operators.

use std::cell::{Ref, RefCell, RefMut};
use std::fmt;

use crate::{Binary, Graph, Id, Unary};

/// A graph that [`Expr`]s can add to through a shared reference.
#[derive(Debug, Default)]
pub struct Sketch {
    graph: RefCell<Graph>,
    names: RefCell<Vec<String>>,
}

impl Sketch {
    /// A new symbol. Symbols are numbered in the order in which they are made.
    pub fn symbol(&self, name: &str) -> Expr<'_> {
        let mut names = self.names.borrow_mut();
        names.push(name.to_owned());
        self.expr(self.graph_mut().symbol(names.len() - 1))
    }

    /// The symbols' names.
    pub fn names(&self) -> Vec<String> {
        self.names.borrow().clone()
    }

    /// A handle on a node of this sketch's graph.
    pub fn expr(&self, id: Id) -> Expr<'_> {
        Expr { sketch: self, id }
    }

    /// The graph, to read.
    pub fn graph(&self) -> Ref<'_, Graph> {
        self.graph.borrow()
    }

    /// The graph, to extend.
    pub fn graph_mut(&self) -> RefMut<'_, Graph> {
        self.graph.borrow_mut()
    }

    /// The node for an operand.
    ///
    /// # Panics
    /// If the operand is an expression of another sketch.
    pub fn id(&self, operand: impl Operand) -> Id {
        operand.id_in(self)
    }
}

impl Graph {
    /// Lends the graph to `build` as a sketch, so that it can be extended with operators.
    pub fn with_operators<T>(&mut self, build: impl FnOnce(&Sketch) -> T) -> T {
        let sketch = Sketch {
            graph: RefCell::new(std::mem::take(self)),
            names: RefCell::default(),
        };
        let built = build(&sketch);
        *self = sketch.graph.into_inner();
        built
    }
}

/// An expression: a cheap, copyable handle that supports `+`, `-`, `*` and `/` with its kind and
/// with `f64`.
///
/// Combining expressions that were made from different sets of symbols panics.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    sketch: &'a Sketch,
    id: Id,
}

/// An expression or an `f64`.
pub trait Operand: sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        fn id_in(self, sketch: &super::Sketch) -> super::Id;
    }
}

impl Operand for f64 {}

impl sealed::Sealed for f64 {
    fn id_in(self, sketch: &Sketch) -> Id {
        sketch.graph_mut().constant(self)
    }
}

impl Operand for Expr<'_> {}

impl sealed::Sealed for Expr<'_> {
    fn id_in(self, sketch: &Sketch) -> Id {
        assert!(
            std::ptr::eq(self.sketch, sketch),
            "expressions from different sets of symbols cannot be combined"
        );
        self.id
    }
}

macro_rules! unary_methods {
    ($($method:ident $op:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($method), "`].")]
        #[must_use]
        pub fn $method(self) -> Self {
            self.unary(Unary::$op)
        }
    )*};
}

macro_rules! binary_methods {
    ($($method:ident $op:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $method(self, other: impl Operand) -> Self {
            self.binary(Binary::$op, other)
        }
    )*};
}

impl Expr<'_> {
    unary_methods!(abs Abs, sqrt Sqrt, exp Exp, exp_m1 Expm1, ln Log, log10 Log10, ln_1p Log1p);
    unary_methods!(sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan);
    unary_methods!(sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh);

    /// `1 / (1 + exp(-x))`, whose derivatives do not overflow.
    #[must_use]
    pub fn logistic(self) -> Self {
        self.unary(Unary::Logistic)
    }

    binary_methods! {
        pow Pow "This to a power.";
        min Min "The smaller of the two.";
        max Max "The larger of the two.";
        atan2 Atan2 "As [`f64::atan2`].";
        less Less "1 where this is less than `other`, else 0.";
        less_or_equal LessOrEqual "1 where this is at most `other`, else 0.";
    }

    /// `yes` where this is not zero, else `no`. The branch not taken never affects a value or a
    /// derivative.
    #[must_use]
    pub fn select(self, yes: impl Operand, no: impl Operand) -> Self {
        let (yes, no) = (self.sketch.id(yes), self.sketch.id(no));
        self.sketch
            .expr(self.sketch.graph_mut().select(self.id, yes, no))
    }

    fn unary(self, op: Unary) -> Self {
        self.sketch.expr(self.sketch.graph_mut().unary(op, self.id))
    }

    fn binary(self, op: Binary, other: impl Operand) -> Self {
        let other = self.sketch.id(other);
        self.sketch
            .expr(self.sketch.graph_mut().binary(op, self.id, other))
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Operand> std::ops::$name<T> for Expr<'_> {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                self.binary(Binary::$name, other)
            }
        }

        impl<'a> std::ops::$name<Expr<'a>> for f64 {
            type Output = Expr<'a>;
            fn $method(self, other: Expr<'a>) -> Expr<'a> {
                other.sketch.expr(other.sketch.id(self)).binary(Binary::$name, other)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl std::ops::Neg for Expr<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.unary(Unary::Neg)
    }
}

impl fmt::Display for Expr<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&crate::print::one_line(
            &self.sketch.graph(),
            self.id,
            &self.sketch.names.borrow(),
        ))
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
