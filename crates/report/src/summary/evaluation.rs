//! What a likelihood at given values says.

use knotwork_infer::results::{Evaluation, Status};

use super::cells::numbers;
use super::contents::Contents;
use crate::block::table;
use crate::format::{counted, significant};
use crate::topic::Topic;

pub(super) fn of_evaluation(evaluation: &Evaluation) -> Contents {
    let mut contents = Contents::default();
    if evaluation.heading.status == Status::Converged {
        contents.lead = Some(format!(
            "The likelihood of {} at the given values, with no fit.",
            counted(evaluation.simulations.len(), "measurement")
        ));
        let measures = [
            ("Log-likelihood", evaluation.log_likelihood),
            ("Log-prior", evaluation.log_prior),
            ("Chi-squared", evaluation.chi2),
        ];
        let rows = measures.map(|(name, value)| vec![name.to_owned(), significant(value, 8)]);
        contents.answers.extend(table(&["measure", "value"], rows));
    } else {
        contents.lead = Some("The likelihood is not defined at these values.".to_owned());
    }
    let levels = numbers(["noise of", "sd or dispersion"], &evaluation.sd.observe);
    contents.print(
        Topic::Values,
        numbers(["name", "value"], &evaluation.values),
    );
    contents.print(Topic::Values, levels);
    contents
}
