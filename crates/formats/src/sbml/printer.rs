//! Formulas as expressions, with the model's own functions written out.

use std::cell::Cell;

use knotwork_model::{InputError, limits};
use rustc_hash::FxHashMap;

use super::math::{Formula, Function, Math};
use super::phrase::Phrase;
use crate::place::Result;

/// The characters that may be written for one file. Each is counted again at each level of nesting.
const BUDGET: usize = 1 << 29;

/// No single part of a formula may be longer. An operator may repeat its arguments many times.
const LONGEST: usize = 1 << 20;

/// What a formula reads.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Read<'a> {
    Value(&'a str),
    Rate(&'a str),
    Time,
}

/// How each of those is written.
pub(crate) type Scope<'a> = &'a mut dyn FnMut(Read<'_>) -> Result<Phrase>;

#[derive(Default)]
pub(crate) struct Printer {
    pub(super) functions: FxHashMap<String, Function>,
    spent: Cell<usize>,
}

/// An argument of a function that is being written out.
struct Bound<'a> {
    name: &'a str,
    value: Phrase,
    /// The id that it is, if it is just one.
    id: Option<&'a str>,
}

struct Printing<'a, 'b> {
    printer: &'a Printer,
    scope: Scope<'b>,
    is_trigger: bool,
}

impl Printer {
    pub(crate) fn print(
        &self,
        formula: &Formula,
        is_trigger: bool,
        scope: Scope<'_>,
    ) -> Result<Phrase> {
        let mut printing = Printing {
            printer: self,
            scope,
            is_trigger,
        };
        printing
            .phrase(&formula.math, &[], 0)
            .map_err(|error| match error.excerpt() {
                Some(_) => error,
                None => formula.place.blame(error),
            })
    }
}

impl<'a> Printing<'a, '_> {
    fn phrase(&mut self, math: &'a Math, bound: &[Bound<'a>], depth: usize) -> Result<Phrase> {
        if depth > limits::NESTING {
            return Err(too_large());
        }
        let phrase = match math {
            Math::Number(value) => Phrase::number(*value),
            Math::Time => (self.scope)(Read::Time)?,
            Math::Name(id) => match bound.iter().find(|own| own.name == id) {
                Some(argument) => argument.value.clone(),
                None => (self.scope)(Read::Value(id))?,
            },
            Math::Apply(operator, arguments) => self.apply(operator, arguments, bound, depth)?,
            Math::Call(name, arguments) => self.call(name, arguments, bound, depth)?,
        };
        // A step costs something, however little it writes.
        let spent = self.printer.spent.get() + phrase.text.len() + 32;
        self.printer.spent.set(spent);
        if spent > BUDGET || phrase.text.len() > LONGEST {
            return Err(too_large());
        }
        Ok(phrase)
    }

    fn apply(
        &mut self,
        operator: &str,
        arguments: &'a [Math],
        bound: &[Bound<'a>],
        depth: usize,
    ) -> Result<Phrase> {
        if let ("rateOf", [argument]) = (operator, arguments) {
            let id =
                id_of(argument, bound).ok_or_else(|| InputError::new("`rateOf` takes an id"))?;
            return (self.scope)(Read::Rate(id));
        }
        let mut phrases = Vec::new();
        for argument in arguments {
            phrases.push(self.phrase(argument, bound, depth + 1)?);
        }
        Phrase::apply(operator, &phrases, self.is_trigger)
            .ok_or_else(|| unknown(operator, arguments))
    }

    fn call(
        &mut self,
        name: &str,
        arguments: &'a [Math],
        bound: &[Bound<'a>],
        depth: usize,
    ) -> Result<Phrase> {
        let function = self.printer.functions.get(name);
        let function = function
            .filter(|function| function.arguments.len() == arguments.len())
            .ok_or_else(|| unknown(name, arguments))?;
        let mut inner = Vec::new();
        for (name, argument) in function.arguments.iter().zip(arguments) {
            inner.push(Bound {
                name,
                value: self.phrase(argument, bound, depth + 1)?,
                id: id_of(argument, bound),
            });
        }
        self.phrase(&function.body, &inner, depth + 1)
    }
}

fn id_of<'a>(math: &'a Math, bound: &[Bound<'a>]) -> Option<&'a str> {
    let Math::Name(id) = math else { return None };
    let argument = bound.iter().find(|own| own.name == id);
    argument.map_or(Some(id), |argument| argument.id)
}

fn unknown(name: &str, arguments: &[Math]) -> InputError {
    let plural = if arguments.len() == 1 { "" } else { "s" };
    InputError::new(format!(
        "there is no function `{name}` of {} argument{plural}",
        arguments.len()
    ))
}

fn too_large() -> InputError {
    InputError::new(format!(
        "with its functions written out, this passes the limit of {} levels or of {} MiB",
        limits::NESTING,
        LONGEST >> 20
    ))
    .help("look for a function that calls itself")
}
