//! The summary of one fit or one program.

use knotwork_infer::results::{Analysis, End, Interval, Status};

use super::cells::{optional, profile_ends};
use super::search;
use crate::block::{Block, table, text};
use crate::format::{digits_for, interval, percent, significant};

pub(super) fn of_analysis(analysis: &Analysis) -> Vec<Option<Block>> {
    let attempts = search::attempts(&analysis.attempts);
    let check = analysis.check.as_ref().map(search::check);
    if analysis.estimates.is_empty() && analysis.heading.status != Status::Converged {
        let status = format!(
            "No solution after {} iterations, so there are no estimates.",
            analysis.iterations
        );
        return vec![Some(text(status)), attempts, check];
    }
    let rounds = if analysis.rounds.len() > 1 {
        format!(" over {} rounds", analysis.rounds.len())
    } else {
        String::new()
    };
    let mut status = format!(
        "Converged in {} iterations{rounds} ({}, {} unknowns). Objective {}.",
        analysis.iterations,
        analysis.solver,
        analysis.unknowns,
        significant(analysis.objective, 8)
    );
    if let Some(log_likelihood) = analysis.log_likelihood {
        status += &format!(" Log-likelihood {}.", significant(log_likelihood, 8));
    }
    let sds = [
        ("column", &analysis.sd.observe),
        ("discrepancy", &analysis.sd.discrepancy),
    ]
    .into_iter();
    let sds = sds.flat_map(|(kind, sds)| {
        sds.iter()
            .map(move |(name, sd)| vec![format!("{kind} {name}"), significant(*sd, 4)])
    });
    let unseen = analysis.unseen.iter().map(|(name, unseen)| {
        vec![
            name.clone(),
            unseen.rows.to_string(),
            significant(unseen.mae, 4),
            significant(unseen.rmse, 4),
        ]
    });
    let constraints = analysis
        .multipliers
        .iter()
        .flat_map(|multipliers| &multipliers.constraints);
    let bootstrap = analysis.bootstrap.as_ref().map(|bootstrap| {
        text(format!(
            "Bootstrap: {} of {} replicates converged; {} needed a retry.",
            bootstrap.converged, bootstrap.requested, bootstrap.retried
        ))
    });
    let sampling = analysis.rto.as_ref().map(|rto| {
        text(format!(
            "Randomise-then-optimise: {:.1}% of {} proposals accepted; effective sample size {:.1}. Bounds: {}.",
            100.0 * rto.acceptance,
            rto.requested,
            rto.effective_sample_size,
            rto.bounds
        ))
    });

    vec![
        Some(text(status)),
        estimates(analysis),
        identifiability(analysis),
        bootstrap,
        sampling,
        table(
            &["constraint", "value", "multiplier"],
            constraints.map(|row| {
                vec![
                    row.constraint.clone(),
                    significant(row.value, 6),
                    significant(row.multiplier, 6),
                ]
            }),
        ),
        table(&["spread of", "sd or dispersion"], sds),
        table(
            &["unseen column", "rows", "mean abs. error", "rms error"],
            unseen,
        ),
        search::optima(analysis),
        attempts,
        check,
    ]
}

fn estimates(analysis: &Analysis) -> Option<Block> {
    let level = percent(analysis.heading.level);
    let row = |(name, &value): (&String, &f64)| {
        let wald = analysis.wald.get(name);
        let se = wald.and_then(|wald| wald.se);
        let sampled = |intervals: Option<&indexmap::IndexMap<String, Interval>>| {
            intervals
                .and_then(|intervals| intervals.get(name))
                .map_or(String::new(), |ends| interval(*ends))
        };
        vec![
            name.clone(),
            significant(
                value,
                se.map_or(if wald.is_some() { 5 } else { 8 }, |se| {
                    digits_for(value, se, 5)
                }),
            ),
            optional(se, 3),
            wald.map_or(String::new(), |wald| {
                wald.interval().map_or_else(|| "none".to_owned(), interval)
            }),
            analysis
                .profiles
                .get(name)
                .map_or(String::new(), profile_ends),
            sampled(
                analysis
                    .bootstrap
                    .as_ref()
                    .map(|bootstrap| &bootstrap.intervals),
            ),
            sampled(analysis.rto.as_ref().map(|rto| &rto.intervals)),
        ]
    };
    table(
        &[
            "name",
            "estimate",
            "se",
            &format!("Wald {level}"),
            &format!("profile {level}"),
            &format!("bootstrap {level}"),
            &format!("RTO {level}"),
        ],
        analysis.estimates.iter().map(row),
    )
}

/// What the profiles' ends say, in plain words.
fn identifiability(analysis: &Analysis) -> Option<Block> {
    // Where the likelihood jumps past the threshold, the data limit the name all the same.
    let side = |end: End| {
        if end == End::Jump {
            End::Threshold
        } else {
            end
        }
    };
    let mut verdicts = indexmap::IndexMap::<&str, Vec<&str>>::new();
    for (name, profile) in &analysis.profiles {
        let is_limited = profile.lower_limited_by.is_some() || profile.upper_limited_by.is_some();
        let verdict = match (side(profile.lower_end), side(profile.upper_end)) {
            _ if is_limited => "Limited by another name's bound, and not by the data alone",
            (End::Threshold, End::Threshold) => {
                "Identifiable, as the data limit them on both sides"
            }
            (End::Failed, _) | (_, End::Failed) => {
                "Undecided, as a side of the profile is unfinished"
            }
            (End::Threshold, _) => {
                "Identifiable only from below: the data allow any larger value, up to its bound if it has one"
            }
            (_, End::Threshold) => {
                "Identifiable only from above: the data allow any smaller value, down to its bound if it has one"
            }
            _ => "Not identifiable, as the data allow the whole range",
        };
        verdicts.entry(verdict).or_default().push(name);
    }
    let sentences: Vec<String> = verdicts
        .iter()
        .map(|(verdict, names)| format!("{verdict}: {}.", names.join(", ")))
        .collect();
    (!sentences.is_empty()).then(|| text(sentences.join(" ")))
}
