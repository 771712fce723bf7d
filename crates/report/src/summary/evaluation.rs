//! The summary of a likelihood at given values.

use knotwork_infer::results::{Evaluation, Numbers, Status};

use crate::block::{Block, table, text};
use crate::format::significant;

pub(super) fn of_evaluation(evaluation: &Evaluation) -> Vec<Option<Block>> {
    let opening = if evaluation.heading.status == Status::Converged {
        format!(
            "Log-likelihood {} for {} values, with no fit. Log-prior {}. Chi-squared {}.",
            significant(evaluation.log_likelihood, 8),
            evaluation.simulations.len(),
            significant(evaluation.log_prior, 8),
            significant(evaluation.chi2, 8)
        )
    } else {
        "The likelihood is not defined at these values.".to_owned()
    };
    vec![
        Some(text(opening)),
        numbers(&["name", "value"], &evaluation.values),
        numbers(&["column", "sd or dispersion"], &evaluation.sd.observe),
    ]
}

fn numbers(header: &[&str], numbers: &Numbers) -> Option<Block> {
    let rows = numbers
        .iter()
        .map(|(name, value)| vec![name.clone(), significant(*value, 6)]);
    table(header, rows)
}
