//! The summaries of studies.

use knotwork_infer::results::{Coverage, Simulated, Status, Sweep};

use super::cells::{by_estimate, optional, profile_ends};
use crate::block::{Block, table, text};
use crate::format::{percent, significant};

pub(super) fn of_sweep(sweep: &Sweep) -> Vec<Option<Block>> {
    let detail = |point: &knotwork_infer::results::SweepPoint| {
        let profiles: Vec<String> = point
            .profiles
            .iter()
            .take(3)
            .map(|(name, profile)| format!("{name}: {}", profile_ends(profile)))
            .collect();
        let unseen = (!point.unseen.is_empty())
            .then(|| point.unseen.values().map(|unseen| unseen.mae).sum());
        vec![
            significant(point.value, 4),
            significant(point.objective, 6),
            optional(unseen, 4),
            profiles.join("; "),
        ]
    };
    vec![
        Some(text(format!(
            "{} fits along {}.",
            sweep.points.len(),
            sweep.name
        ))),
        by_estimate(
            "value",
            sweep
                .points
                .iter()
                .map(|point| (significant(point.value, 4), &point.estimates)),
        ),
        table(
            &["value", "objective", "unseen error", "profiles"],
            sweep
                .points
                .iter()
                .filter(|point| point.status == Status::Converged)
                .map(detail),
        ),
    ]
}

pub(super) fn of_coverage(study: &Coverage) -> Vec<Option<Block>> {
    let row = |(name, covered): (&String, &knotwork_infer::results::Covered)| {
        let share = |method: &str, share: Option<f64>| {
            share.map_or(String::new(), |share| {
                format!(
                    "{share:.3} ± {:.3}",
                    covered.standard_error.get(method).unwrap_or(&0.0)
                )
            })
        };
        vec![
            name.clone(),
            significant(covered.truth, 5),
            significant(covered.bias, 2),
            share("wald", covered.wald),
            share("profile", covered.profile),
            share("bootstrap", covered.bootstrap),
        ]
    };
    let opening = format!(
        "How often {} intervals held the truth in {} of {} simulated data sets, ± one Monte Carlo standard error.",
        percent(study.heading.level),
        study.converged,
        study.replicates
    );
    vec![
        Some(text(opening)),
        table(
            &["name", "truth", "bias", "Wald", "profile", "bootstrap"],
            study
                .coverage
                .iter()
                .filter(|_| study.converged > 0)
                .map(row),
        ),
    ]
}

pub(super) fn of_simulation(simulated: &Simulated) -> Vec<Option<Block>> {
    let cells: usize = simulated
        .columns
        .values()
        .map(|column| column.times.len())
        .sum();
    vec![
        Some(text(format!("Simulated {cells} values."))),
        table(
            &["name", "truth"],
            simulated
                .truth
                .iter()
                .map(|(name, value)| vec![name.clone(), significant(*value, 6)]),
        ),
    ]
}
