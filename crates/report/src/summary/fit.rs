//! The summary of one fit or one program.

use knotwork_infer::results::{Analysis, End, Interval, Numbers, Status};

use super::{Block, by_estimate, optional, profile_ends, table, text};
use crate::format::{digits_for, interval, percent, significant};

pub(super) fn of_analysis(analysis: &Analysis) -> Vec<Option<Block>> {
    if analysis.estimates.is_empty() && analysis.heading.status != Status::Converged {
        return vec![Some(text(format!(
            "No solution after {} iterations, so there are no estimates.",
            analysis.iterations
        )))];
    }
    let rounds = if analysis.rounds.len() > 1 {
        format!(" over {} rounds", analysis.rounds.len())
    } else {
        String::new()
    };
    let status = format!(
        "Converged in {} iterations{rounds} ({}, {} unknowns). Objective {}.",
        analysis.iterations,
        analysis.solver,
        analysis.unknowns,
        significant(analysis.objective, 8)
    );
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
        optima(analysis),
    ]
}

/// The rival optima, by the estimates in which the best two differ most.
fn optima(analysis: &Analysis) -> Option<Block> {
    let [best, next, ..] = &analysis.optima[..] else {
        return None;
    };
    let gap = |name: &String| {
        let (a, b) = (
            best.estimates[name],
            next.estimates.get(name).copied().unwrap_or(f64::NAN),
        );
        ((a - b).abs() / (a.abs() + b.abs())).max(0.0)
    };
    let mut names: Vec<&String> = best.estimates.keys().collect();
    names.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
    let reordered = |estimates: &Numbers| {
        names
            .iter()
            .filter_map(|&name| Some((name.clone(), *estimates.get(name)?)))
            .collect()
    };
    let rows: Vec<Numbers> = analysis
        .optima
        .iter()
        .map(|optimum| reordered(&optimum.estimates))
        .collect();
    let labels = analysis.optima.iter().map(|optimum| {
        format!(
            "{} from {} of the starts",
            significant(optimum.objective, 7),
            optimum.starts
        )
    });
    by_estimate("objective at the first sds", labels.zip(&rows))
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
    let mut verdicts = indexmap::IndexMap::<&str, Vec<&str>>::new();
    for (name, profile) in &analysis.profiles {
        let verdict = match (profile.lower_end, profile.upper_end) {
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
