//! The answers of a result, as paragraphs and tables that both the terminal and the page show.

use knotwork_infer::Finding;
use knotwork_infer::results::{
    Analysis, Backtest, Coverage, End, Interval, Numbers, Profile, Simulated, Status, Sweep,
};
use serde::Serialize;

use crate::format::{digits_for, interval, percent, significant};

/// Longer tables are cut; the JSON and the CSV files hold everything.
const MAX_ROWS: usize = 60;
const MAX_COLUMNS: usize = 6;

/// A part of a summary.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Block {
    /// A sentence or two.
    Text {
        /// The words.
        text: String,
    },
    /// Something that the reader should know.
    Warning {
        /// The words.
        text: String,
    },
    /// A table whose first row is its header.
    Table {
        /// The cells.
        rows: Vec<Vec<String>>,
    },
}

pub(crate) fn text(text: impl Into<String>) -> Block {
    Block::Text { text: text.into() }
}

/// A table, unless it has no rows. Columns that are empty throughout are left out.
pub(crate) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Option<Block> {
    let mut rows: Vec<Vec<String>> = rows.into_iter().collect();
    let is_used: Vec<bool> = (0..header.len())
        .map(|column| rows.iter().any(|row| row.get(column).is_some_and(|cell| !cell.is_empty())))
        .collect();
    if rows.len() > MAX_ROWS {
        let more = format!("… {} more", rows.len() - MAX_ROWS);
        rows.truncate(MAX_ROWS);
        rows.push(vec![more]);
    }
    rows.insert(0, header.iter().map(|name| (*name).to_owned()).collect());
    let trim = |row: &Vec<String>| {
        (0..header.len())
            .filter(|&column| is_used[column])
            .map(|column| row.get(column).cloned().unwrap_or_default())
            .collect()
    };
    (rows.len() > 1).then(|| Block::Table { rows: rows.iter().map(trim).collect() })
}

/// What a reader wants first: the status, the answers, and the warnings.
pub fn summarise(finding: &Finding) -> Vec<Block> {
    let blocks = match finding {
        Finding::Analysis(analysis) => of_analysis(analysis),
        Finding::Sweep(sweep) => of_sweep(sweep),
        Finding::Backtest(backtest) => of_backtest(backtest),
        Finding::Coverage(coverage) => of_coverage(coverage),
        Finding::Simulated(simulated) => of_simulation(simulated),
    };
    let heading = finding.heading();
    let failure = heading.message.iter().map(|message| format!("{}: {message}", heading.status));
    blocks
        .into_iter()
        .flatten()
        .chain(failure.chain(heading.warnings.iter().cloned()).map(|text| Block::Warning { text }))
        .collect()
}

fn optional(value: Option<f64>, digits: i32) -> String {
    value.map_or(String::new(), |value| significant(value, digits))
}

fn of_analysis(analysis: &Analysis) -> Vec<Option<Block>> {
    if analysis.estimates.is_empty() && analysis.heading.status != Status::Converged {
        return vec![Some(text(format!(
            "No solution after {} iterations, so there are no estimates.",
            analysis.iterations
        )))];
    }
    let rounds =
        if analysis.rounds.len() > 1 { format!(" over {} rounds", analysis.rounds.len()) } else { String::new() };
    let status = format!(
        "Converged in {} iterations{rounds} ({}, {} unknowns). Objective {}.",
        analysis.iterations,
        analysis.solver,
        analysis.unknowns,
        significant(analysis.objective, 8)
    );
    let sds = [("column", &analysis.sd.observe), ("discrepancy", &analysis.sd.discrepancy)].into_iter();
    let sds = sds
        .flat_map(|(kind, sds)| sds.iter().map(move |(name, sd)| vec![format!("{kind} {name}"), significant(*sd, 4)]));
    let unseen = analysis.unseen.iter().map(|(name, unseen)| {
        vec![name.clone(), unseen.rows.to_string(), significant(unseen.mae, 4), significant(unseen.rmse, 4)]
    });
    let constraints = analysis.multipliers.iter().flat_map(|multipliers| &multipliers.constraints);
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
            constraints
                .map(|row| vec![row.constraint.clone(), significant(row.value, 6), significant(row.multiplier, 6)]),
        ),
        table(&["spread of", "sd or dispersion"], sds),
        table(&["unseen column", "rows", "mean abs. error", "rms error"], unseen),
        optima(analysis),
    ]
}

/// The rival optima, by the estimates in which the best two differ most.
fn optima(analysis: &Analysis) -> Option<Block> {
    let [best, next, ..] = &analysis.optima[..] else { return None };
    let gap = |name: &String| {
        let (a, b) = (best.estimates[name], next.estimates.get(name).copied().unwrap_or(f64::NAN));
        ((a - b).abs() / (a.abs() + b.abs())).max(0.0)
    };
    let mut names: Vec<&String> = best.estimates.keys().collect();
    names.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
    let reordered =
        |estimates: &Numbers| names.iter().filter_map(|&name| Some((name.clone(), *estimates.get(name)?))).collect();
    let rows: Vec<Numbers> = analysis.optima.iter().map(|optimum| reordered(&optimum.estimates)).collect();
    let labels = analysis
        .optima
        .iter()
        .map(|optimum| format!("{} from {} of the starts", significant(optimum.objective, 7), optimum.starts));
    by_estimate("objective at the first sds", labels.zip(&rows))
}

fn estimates(analysis: &Analysis) -> Option<Block> {
    let level = percent(analysis.heading.level);
    let row = |(name, &value): (&String, &f64)| {
        let wald = analysis.wald.get(name);
        let se = wald.and_then(|wald| wald.se);
        let sampled = |intervals: Option<&indexmap::IndexMap<String, Interval>>| {
            intervals.and_then(|intervals| intervals.get(name)).map_or(String::new(), |ends| interval(*ends))
        };
        vec![
            name.clone(),
            significant(value, se.map_or(if wald.is_some() { 5 } else { 8 }, |se| digits_for(value, se, 5))),
            optional(se, 3),
            wald.map_or(String::new(), |wald| wald.interval().map_or_else(|| "none".to_owned(), interval)),
            analysis.profiles.get(name).map_or(String::new(), profile_ends),
            sampled(analysis.bootstrap.as_ref().map(|bootstrap| &bootstrap.intervals)),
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

fn profile_ends(profile: &Profile) -> String {
    let digits = profile
        .lower
        .zip(profile.upper)
        .map_or(4, |(lower, upper)| digits_for(lower.abs().max(upper.abs()), upper - lower, 4));
    let end = |value: Option<f64>, end: End| match end {
        End::Threshold => optional(value, digits),
        End::Bound => format!("{} (bound)", optional(value, digits)),
        End::Open => "open".to_owned(),
        _ => "unknown".to_owned(),
    };
    format!("{} to {}", end(profile.lower, profile.lower_end), end(profile.upper, profile.upper_end))
}

/// What the profiles' ends say, in plain words.
fn identifiability(analysis: &Analysis) -> Option<Block> {
    let mut verdicts = indexmap::IndexMap::<&str, Vec<&str>>::new();
    for (name, profile) in &analysis.profiles {
        let verdict = match (profile.lower_end, profile.upper_end) {
            (End::Threshold, End::Threshold) => "Identifiable, as the data limit them on both sides",
            (End::Failed, _) | (_, End::Failed) => "Undecided, as a side of the profile is unfinished",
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
    let sentences: Vec<String> =
        verdicts.iter().map(|(verdict, names)| format!("{verdict}: {}.", names.join(", "))).collect();
    (!sentences.is_empty()).then(|| text(sentences.join(" ")))
}

/// One row for each fit, with its last few estimates: the quantities, where it has any.
fn by_estimate<'a>(label: &str, fits: impl Iterator<Item = (String, &'a Numbers)> + Clone) -> Option<Block> {
    let names: Vec<&str> = fits
        .clone()
        .map(|(_, estimates)| estimates)
        .find(|estimates| !estimates.is_empty())?
        .keys()
        .map(String::as_str)
        .collect();
    let names = &names[names.len().saturating_sub(MAX_COLUMNS)..];
    let row = |(label, estimates): (String, &Numbers)| {
        std::iter::once(label)
            .chain(
                names
                    .iter()
                    .map(|name| estimates.get(*name).map_or("failed".to_owned(), |value| significant(*value, 5))),
            )
            .collect()
    };
    table(&[&[label], names].concat(), fits.map(row))
}

fn of_sweep(sweep: &Sweep) -> Vec<Option<Block>> {
    let detail = |point: &knotwork_infer::results::SweepPoint| {
        let profiles: Vec<String> =
            point.profiles.iter().take(3).map(|(name, profile)| format!("{name}: {}", profile_ends(profile))).collect();
        let unseen = (!point.unseen.is_empty()).then(|| point.unseen.values().map(|unseen| unseen.mae).sum());
        vec![significant(point.value, 4), significant(point.objective, 6), optional(unseen, 4), profiles.join("; ")]
    };
    vec![
        Some(text(format!("{} fits along {}.", sweep.points.len(), sweep.name))),
        by_estimate("value", sweep.points.iter().map(|point| (significant(point.value, 4), &point.estimates))),
        table(
            &["value", "objective", "unseen error", "profiles"],
            sweep.points.iter().filter(|point| point.status == Status::Converged).map(detail),
        ),
    ]
}

fn of_backtest(backtest: &Backtest) -> Vec<Option<Block>> {
    let scores = backtest.scores.iter().map(|(name, score)| {
        vec![
            name.clone(),
            score.forecasts.to_string(),
            significant(score.mae, 4),
            format!("{:.1}%", 100.0 * score.coverage),
            significant(score.wis, 4),
        ]
    });
    vec![
        Some(text(format!(
            "Forecasts from {} cut-offs, scored against the rows that came later.",
            backtest.cutoffs.len()
        ))),
        table(
            &[
                "column",
                "forecasts",
                "mean abs. error",
                &format!("in {} interval", percent(backtest.heading.level)),
                "weighted interval score",
            ],
            scores,
        ),
        by_estimate("cut-off", backtest.cutoffs.iter().map(|origin| (origin.label.clone(), &origin.estimates))),
    ]
}

fn of_coverage(study: &Coverage) -> Vec<Option<Block>> {
    let row = |(name, covered): (&String, &knotwork_infer::results::Covered)| {
        let share = |method: &str, share: Option<f64>| {
            share.map_or(String::new(), |share| {
                format!("{share:.3} ± {:.3}", covered.standard_error.get(method).unwrap_or(&0.0))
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
            study.coverage.iter().filter(|_| study.converged > 0).map(row),
        ),
    ]
}

fn of_simulation(simulated: &Simulated) -> Vec<Option<Block>> {
    let cells: usize = simulated.columns.values().map(|column| column.times.len()).sum();
    vec![
        Some(text(format!("Simulated {cells} values."))),
        table(
            &["name", "truth"],
            simulated.truth.iter().map(|(name, value)| vec![name.clone(), significant(*value, 6)]),
        ),
    ]
}
