//! What a fit says.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, End, Interval, Numbers, Profile};
use knotwork_model::list_first;

use super::answers::answers;
use super::cells::{numbers, optional, precise_ends};
use super::contents::Contents;
use super::trust::{Trust, is_too_narrow};
use super::{forecast, search};
use crate::block::{Block, table, text};
use crate::format::{counted, digits_for, interval, percent, significant};
use crate::topic::Topic;

/// Of a fit or a program that has no solution.
pub(super) fn of_failure(analysis: &Analysis) -> Contents {
    let mut contents = Contents {
        lead: Some(format!(
            "No solution after {} (status: {}), so there are no estimates.",
            counted(analysis.iterations, "iteration"),
            analysis.heading.status
        )),
        ..Contents::default()
    };
    search::add_details(&mut contents, analysis, None);
    let last = numbers(["name", "last value tried"], &analysis.last_point);
    contents.fold(Topic::Search, last);
    contents
}

pub(super) fn of_fit(analysis: &Analysis) -> Contents {
    let mut contents = Contents {
        lead: analysis
            .log_likelihood
            .filter(|_| analysis.quantities.is_empty())
            .map(|value| {
                format!(
                    "The best fit has a log-likelihood of {}.",
                    significant(value, 7)
                )
            }),
        answers: answers(analysis),
        trust: trust(analysis),
        ..Contents::default()
    };
    forecast::add_details(&mut contents, analysis);
    // A forecast has printed the draws of the same names.
    let is_forecast = analysis.outlook.is_some();
    contents.add(Topic::Estimates, estimates(analysis), !is_forecast);
    contents.print(Topic::Estimates, sampling(analysis));
    contents.add(Topic::Fit, levels(analysis), !is_forecast);
    contents.fold(Topic::Fit, unseen(analysis));
    search::add_details(&mut contents, analysis, Some(status(analysis)));
    contents
}

fn trust(analysis: &Analysis) -> Trust {
    let (mut trust, level) = (Trust::default(), analysis.heading.level);
    if let Some(test) = analysis.held_out {
        let is_poor = is_too_narrow(test.inside as f64 / test.rows as f64, level);
        let held = match test.inside {
            0 => "none".to_owned(),
            inside if is_poor => format!("only {inside}"),
            inside => inside.to_string(),
        };
        let finding = format!(
            "The {} prediction intervals hold {held} of the {} that the fit did not see.",
            percent(level),
            counted(test.rows, "value")
        );
        trust.weigh(is_poor, finding);
    }
    let mut findings = IndexMap::<&str, Vec<&str>>::new();
    for (name, profile) in &analysis.profiles {
        findings
            .entry(identifiability(profile))
            .or_default()
            .push(name);
    }
    for (finding, names) in findings {
        let sentence = format!("{finding}: {}.", list_first(&names, 6));
        trust.weigh(finding != IDENTIFIABLE, sentence);
    }
    let assumption = match (analysis.held_out, &analysis.outlook) {
        _ if analysis.wald.values().all(|wald| wald.se.is_none()) => None,
        (Some(_), _) => None,
        (None, Some(_)) => Some(
            "The forecast assumes that the model is right. `knotwork backtest` shows how its \
             earlier forecasts would have done.",
        ),
        (None, None) => Some("The intervals assume that the model and its noise are right."),
    };
    trust.remarks.extend(assumption.map(str::to_owned));
    trust
}

const IDENTIFIABLE: &str = "Limited by the data on both sides";

/// What a profile's ends say, in plain words.
fn identifiability(profile: &Profile) -> &'static str {
    if profile.lower_limited_by.is_some() || profile.upper_limited_by.is_some() {
        return "Limited by the bound of another name, and not by the data alone";
    }
    // Where the likelihood jumps past the threshold, the data limit the name all the same.
    match (profile.lower_end, profile.upper_end) {
        (End::Failed, _) | (_, End::Failed) => "Undecided, as a side of the profile is unfinished",
        (End::Threshold | End::Jump, End::Threshold | End::Jump) => IDENTIFIABLE,
        (End::Threshold | End::Jump, _) => "The data set no upper limit",
        (_, End::Threshold | End::Jump) => "The data set no lower limit",
        _ => "The data set no limit on either side",
    }
}

fn status(analysis: &Analysis) -> String {
    let rounds = match analysis.rounds.len() {
        0 | 1 => String::new(),
        rounds => format!(" over {rounds} rounds"),
    };
    let likelihood = analysis.log_likelihood.map_or(String::new(), |value| {
        format!(" Log-likelihood {}.", significant(value, 8))
    });
    format!(
        "Converged in {}{rounds} ({}, {}). Objective {}.{likelihood}",
        counted(analysis.iterations, "iteration"),
        analysis.solver,
        counted(analysis.unknowns, "unknown"),
        significant(analysis.objective, 8)
    )
}

/// Every name at the best fit, with every interval that was found for it.
fn estimates(analysis: &Analysis) -> Option<Block> {
    let row = |(name, &value): (&String, &f64)| {
        let wald = analysis.wald.get(name);
        let error = wald.and_then(|wald| wald.se);
        let sampled = |intervals: Option<&IndexMap<String, Interval>>| {
            let ends = intervals.and_then(|intervals| intervals.get(name));
            ends.map_or(String::new(), |ends| interval(*ends))
        };
        vec![
            name.clone(),
            significant(value, error.map_or(5, |error| digits_for(value, error, 5))),
            optional(error, 3),
            wald.map_or(String::new(), |wald| {
                wald.interval().map_or("undetermined".to_owned(), interval)
            }),
            analysis
                .profiles
                .get(name)
                .map_or(String::new(), precise_ends),
            sampled(analysis.bootstrap.as_ref().map(|all| &all.intervals)),
            sampled(analysis.rto.as_ref().map(|all| &all.intervals)),
        ]
    };
    let level = percent(analysis.heading.level);
    let [wald, profile, bootstrap, posterior] =
        ["Wald", "profile", "bootstrap", "posterior"].map(|kind| format!("{kind} {level}"));
    let header = [
        "name",
        "best fit",
        "std. error",
        &wald,
        &profile,
        &bootstrap,
        &posterior,
    ];
    table(&header, analysis.estimates.iter().map(row))
}

fn sampling(analysis: &Analysis) -> Option<Block> {
    let rto = analysis.rto.as_ref()?;
    Some(text(format!(
        "Sampling accepted {:.1}% of {} proposals, which are worth {:.0} independent samples. \
         Bounds: {}.",
        100.0 * rto.acceptance,
        rto.requested,
        rto.effective_sample_size,
        rto.bounds
    )))
}

/// The noise levels. Those of one value share a row.
fn levels(analysis: &Analysis) -> Option<Block> {
    let rows = |kind: &str, levels: &Numbers| -> Vec<Vec<String>> {
        let mut groups = IndexMap::<u64, Vec<&str>>::new();
        for (name, level) in levels {
            groups.entry(level.to_bits()).or_default().push(name);
        }
        let row = |(bits, names): (u64, Vec<&str>)| {
            let names = list_first(&names, 5).replace('`', "");
            vec![
                format!("{kind} of {names}"),
                significant(f64::from_bits(bits), 4),
            ]
        };
        groups.into_iter().map(row).collect()
    };
    let sd = &analysis.sd;
    let all = [
        rows("noise", &sd.observe),
        rows("discrepancy", &sd.discrepancy),
    ];
    table(&["level", "sd or dispersion"], all.concat())
}

fn unseen(analysis: &Analysis) -> Option<Block> {
    let rows = analysis.unseen.iter().map(|(name, unseen)| {
        let errors = [unseen.mae, unseen.rmse].map(|error| significant(error, 4));
        [[name.clone(), unseen.rows.to_string()], errors].concat()
    });
    table(
        &["held-out data", "rows", "mean abs. error", "rms error"],
        rows,
    )
}
