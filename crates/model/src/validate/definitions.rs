//! The definitions that are shown over time, beside the states.

use super::names::Names;
use crate::{Model, Quantity, Symbol, When};

/// A larger family is the working of a model, and no summary of it.
const LARGEST_FAMILY: usize = 20;
const MOST: usize = 50;

pub(super) fn over_time(names: &mut Names<'_>, model: &Model) -> Vec<Quantity> {
    let mut shown = Vec::new();
    for definition in names.defined(LARGEST_FAMILY) {
        let value = names.before_change(definition.value);
        let symbols = names.equations.used(&[value]);
        let is_readable = symbols.iter().all(|symbol| match *symbol {
            Symbol::State(_, when @ When::At(_)) => {
                (model.span.0..=model.span.1).contains(&when.time(0.0))
            }
            Symbol::State(_, ahead) => ahead.time(0.0) <= 0.0,
            _ => true,
        });
        if is_readable && symbols.iter().any(|&symbol| varies(model, symbol)) {
            shown.push(definition);
        }
        if shown.len() == MOST {
            break;
        }
    }
    shown
}

fn varies(model: &Model, symbol: Symbol) -> bool {
    match symbol {
        Symbol::Time | Symbol::State(_, When::Shifted(_)) => true,
        Symbol::Input(input, When::Shifted(_)) => !model.is_constant_input(input),
        _ => false,
    }
}
