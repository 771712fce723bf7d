//! A formula of SBML or PEtab, before it is written as an expression.

use crate::place::Place;

#[derive(Clone, Debug)]
pub(crate) enum Math {
    Number(f64),
    Name(String),
    Time,
    /// An operator, by its name in MathML. A `root` has its degree first and a `log` its base, and
    /// a `piecewise` has values and conditions in turn.
    Apply(String, Vec<Math>),
    /// One of the model's own functions.
    Call(String, Vec<Math>),
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub(crate) math: Math,
    pub(crate) place: Place,
}

/// A function that a model defines.
pub(crate) struct Function {
    pub(crate) arguments: Vec<String>,
    pub(crate) body: Math,
}

impl Math {
    pub(crate) fn apply(operator: &str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Apply(operator.to_owned(), arguments.into())
    }

    pub(crate) fn name(id: &str) -> Self {
        Self::Name(id.to_owned())
    }

    /// Gives new ids to those names for which `new` has one.
    pub(super) fn rename(&mut self, new: &impl Fn(&str) -> Option<String>) {
        match self {
            Self::Name(id) if let Some(new) = new(id) => *id = new,
            Self::Apply(_, arguments) | Self::Call(_, arguments) => {
                arguments
                    .iter_mut()
                    .for_each(|argument| argument.rename(new));
            }
            _ => {}
        }
    }
}
