//! Filling in a study from its finished tasks.

use indexmap::IndexMap;

use super::backtest::tally;
use crate::analysis::piece::Piece;
use crate::analysis::trial::Trial;
use crate::results::{Backtest, Coverage, Covered, Heading, Status, Sweep};

pub(crate) fn gather_sweep(sweep: &mut Sweep, pieces: impl Iterator<Item = Piece>) {
    sweep.points.extend(pieces.filter_map(|piece| {
        if let Piece::SweepPoint(point) = piece {
            Some(*point)
        } else {
            None
        }
    }));
    note_warnings(
        &mut sweep.heading,
        sweep
            .points
            .iter()
            .map(|point| (point.value.to_string(), &point.warnings[..])),
    );
    note_failures(
        &mut sweep.heading,
        sweep
            .points
            .iter()
            .filter(|point| point.status != Status::Converged)
            .count(),
        sweep.points.len(),
    );
}

pub(crate) fn gather_backtest(backtest: &mut Backtest, pieces: impl Iterator<Item = Piece>) {
    backtest.cutoffs.extend(pieces.filter_map(|piece| {
        if let Piece::Origin(origin) = piece {
            Some(*origin)
        } else {
            None
        }
    }));
    tally(backtest);
    note_warnings(
        &mut backtest.heading,
        backtest
            .cutoffs
            .iter()
            .map(|origin| (origin.label.clone(), &origin.warnings[..])),
    );
    note_failures(
        &mut backtest.heading,
        backtest.failed,
        backtest.cutoffs.len(),
    );
    if let (Some(message), Some(first)) = (&mut backtest.heading.message, backtest.cutoffs.first())
        && let Some(reason) = &first.message
    {
        *message = format!("no cut-off gave a forecast; at {}: {reason}", first.label);
    }
}

pub(crate) fn gather_coverage(study: &mut Coverage, pieces: impl Iterator<Item = Piece>) {
    let attempts: Vec<Option<Trial>> = pieces
        .filter_map(|piece| {
            if let Piece::Trial(trial) = piece {
                Some(trial)
            } else {
                None
            }
        })
        .collect();
    let names = study.coverage.len();
    let trials: Vec<&Trial> = attempts
        .iter()
        .flatten()
        .filter(|trial| [trial.truths.len(), trial.errors.len(), trial.hits.len()] == [names; 3])
        .collect();
    study.converged = trials.len();
    note_failures(
        &mut study.heading,
        attempts.len() - trials.len(),
        attempts.len(),
    );
    let count = trials.len() as f64;
    let mean =
        |of: &dyn Fn(&Trial) -> f64| trials.iter().map(|trial| of(trial)).sum::<f64>() / count;
    for (k, covered) in study.coverage.values_mut().enumerate() {
        let shares = [0, 1, 2].map(|method| {
            trials
                .first()
                .and_then(|trial| trial.hits[k][method])
                .map(|_| mean(&|trial| f64::from(trial.hits[k][method] == Some(true))))
        });
        let [wald, profile, bootstrap] = shares;
        let (truth, bias, rmse) = (
            mean(&|trial| trial.truths[k]),
            mean(&|trial| trial.errors[k]),
            mean(&|trial| trial.errors[k].powi(2)).sqrt(),
        );
        *covered = Covered {
            truth,
            bias,
            rmse,
            wald,
            profile,
            bootstrap,
            standard_error: Default::default(),
        };
        covered.standard_error = covered
            .shares()
            .map(|(method, share)| (method.to_owned(), (share * (1.0 - share) / count).sqrt()))
            .collect();
    }
}

/// Says how many of a study's fits failed. If all did, so has the study.
fn note_failures(heading: &mut Heading, failed: usize, fits: usize) {
    if failed > 0 && failed == fits {
        heading.status = Status::Stalled;
        heading.message = Some(
            "none of the study's fits converged; run `knotwork fit` on the model to see why"
                .to_owned(),
        );
    } else if failed > 0 {
        heading.warnings.push(format!(
            "{failed} of {fits} fits failed and are left out, so the rest may \
                flatter the model; try more `--starts`"
        ));
    }
}

/// Passes on each kind of warning once, in the words of the first fit that gave it, and says which
/// fits did.
fn note_warnings<'a>(heading: &mut Heading, fits: impl Iterator<Item = (String, &'a [String])>) {
    let mut kinds = IndexMap::<String, (&str, Vec<String>)>::new();
    for (label, warnings) in fits {
        for warning in warnings
            .iter()
            .filter(|warning| !heading.warnings.contains(warning))
        {
            // Names stand between backticks; without them and the numbers, warnings of one kind
            // read alike.
            let kind = warning
                .split('`')
                .step_by(2)
                .flat_map(str::chars)
                .filter(|c| c.is_alphabetic())
                .collect();
            let (_, labels) = kinds.entry(kind).or_insert((warning, Vec::new()));
            // One fit may give a kind of warning for each of several names.
            if labels.last() != Some(&label) {
                labels.push(label.clone());
            }
        }
    }
    heading.warnings.extend(
        kinds
            .into_values()
            .map(|(warning, labels)| match labels.len() - 1 {
                0 => format!("at {}: {warning}", labels[0]),
                others => format!(
                    "at {}, and likewise in {others} more of the fits: {warning}",
                    labels[0]
                ),
            }),
    );
}

#[cfg(test)]
mod tests {
    use super::{Heading, note_warnings};

    #[test]
    fn a_fit_counts_once_for_each_kind_of_warning() {
        let (mut heading, own) = (
            Heading::new("", &[]),
            ["`a` is lost", "`b` is lost"].map(String::from),
        );
        let fits = ["1", "2"].map(|label| (label.to_owned(), &own[..]));
        note_warnings(&mut heading, fits.into_iter());
        assert_eq!(
            heading.warnings,
            ["at 1, and likewise in 1 more of the fits: `a` is lost"]
        );
    }
}
