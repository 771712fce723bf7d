//! What sweeps, coverage studies and simulations say.

use std::collections::HashSet;

use knotwork_infer::results::{Coverage, Covered, Simulated, Status, Sweep, SweepPoint};
use knotwork_model::list_first;

use super::cells::{by_estimate, numbers, optional, precise_ends, profile_answer};
use super::contents::Contents;
use crate::block::{Block, table, text};
use crate::format::{chance, counted, percent, rounded, significant, with_interval};
use crate::topic::Topic;

/// A share that falls this many standard errors short of the level is no accident, even among the
/// dozens that a study compares.
const SHORTFALL: f64 = 3.0;

/// The name that a sweep is about: the first that is profiled, or else the last estimate, which is
/// a quantity if there is one.
pub(crate) fn chief_name(sweep: &Sweep) -> Option<&String> {
    let point = sweep.points.iter().find(|own| !own.estimates.is_empty())?;
    point
        .profiles
        .keys()
        .next()
        .or(point.estimates.keys().last())
}

/// Names each fit by its value, with more than the `least` digits if those would make two alike.
pub(crate) fn sweep_label(
    sweep: &Sweep,
    least: usize,
) -> impl Fn(&SweepPoint) -> String + Copy + use<> {
    const ALL_DIGITS: usize = 17;
    let distinct = |digits: usize| {
        let labels = sweep.points.iter().map(|own| rounded(own.value, digits));
        HashSet::<String>::from_iter(labels).len()
    };
    let all = distinct(ALL_DIGITS);
    let digits = (least..ALL_DIGITS).find(|&digits| distinct(digits) == all);
    move |point| rounded(point.value, digits.unwrap_or(ALL_DIGITS))
}

pub(super) fn of_sweep(sweep: &Sweep) -> Contents {
    let label = sweep_label(sweep, 4);
    let detail = |point: &SweepPoint| {
        let errors = point.unseen.values().map(|unseen| unseen.mae);
        let error = optional(errors.reduce(|sum, error| sum + error), 4);
        let profiles = point.profiles.values().take(3).map(precise_ends);
        let first = [label(point), significant(point.objective, 6), error];
        first.into_iter().chain(profiles).collect()
    };
    let mut contents = Contents {
        lead: Some(format!(
            "How the answer depends on `{}`, in {}.",
            sweep.name,
            counted(sweep.points.len(), "fit")
        )),
        ..Contents::default()
    };
    let chief = chief_name(sweep).and_then(|name| course(sweep, name));
    contents.answer(Topic::Estimates, chief);
    let fits = sweep.points.iter().map(|own| (label(own), &own.estimates));
    contents.print(Topic::Estimates, by_estimate("value", fits));
    let converged = || {
        sweep
            .points
            .iter()
            .filter(|own| own.status == Status::Converged)
    };
    let profiled = converged()
        .take(1)
        .flat_map(|own| own.profiles.keys().take(3));
    let profiled = Vec::from_iter(profiled.map(|name| format!("profile of {name}")));
    let mut header = vec!["value", "objective", "held-out error"];
    header.extend(profiled.iter().map(String::as_str));
    contents.print(Topic::Estimates, table(&header, converged().map(detail)));
    if converged().count() == sweep.points.len() {
        contents
            .trust
            .weigh(false, "Every fit converged.".to_owned());
    }
    contents
}

fn course(sweep: &Sweep, name: &str) -> Option<Block> {
    let label = sweep_label(sweep, 4);
    let row = |point: &SweepPoint| {
        let (profile, wald) = (point.profiles.get(name), point.wald.get(name));
        let [value, ends] = match (point.estimates.get(name), profile, wald) {
            (None, ..) => ["failed".to_owned(), String::new()],
            (Some(&value), Some(profile), _) => profile_answer(value, profile),
            (Some(&value), _, Some(wald)) => with_interval(value, wald.interval()),
            (Some(&value), ..) => [significant(value, 5), String::new()],
        };
        vec![label(point), value, ends]
    };
    let interval = format!("{} interval", percent(sweep.heading.level));
    table(&["value", name, &interval], sweep.points.iter().map(row))
}

pub(super) fn of_coverage(study: &Coverage) -> Contents {
    let level = study.heading.level;
    let mut contents = Contents {
        lead: Some(format!(
            "How often the {} intervals held the truth, in {}.",
            percent(level),
            counted(study.converged, "simulated data set")
        )),
        ..Contents::default()
    };
    if study.converged == 0 {
        return contents;
    }
    let shares = |(name, covered): (&String, &Covered)| {
        let shares = [covered.wald, covered.profile, covered.bootstrap];
        let cells =
            shares.map(|share| share.map_or(String::new(), |own| format!("{:.1}%", 100.0 * own)));
        [name.clone()].into_iter().chain(cells).collect()
    };
    let error = (level * (1.0 - level) / study.converged as f64).sqrt();
    let header = ["name", "Wald", "profile", "bootstrap"];
    contents.answer(
        Topic::Estimates,
        table(&header, study.coverage.iter().map(shares)),
    );
    contents.answers.push(text(format!(
        "Chance alone moves each share by about {:.1} points.",
        100.0 * error
    )));
    let least = level - SHORTFALL * error;
    let short = study.coverage.iter();
    let short = short.filter(|(_, covered)| covered.shares().any(|(_, share)| share < least));
    let short = Vec::from_iter(short.map(|(name, _)| name));
    let finding = match &short[..] {
        [] => format!(
            "No share is clearly too low. With this many data sets, that would take one under {}.",
            chance(least.max(0.0))
        ),
        names => format!(
            "Some intervals hold the truth too seldom: {}.",
            list_first(names, 6)
        ),
    };
    contents.trust.weigh(!short.is_empty(), finding);
    let errors = study.coverage.iter().map(|(name, covered)| {
        let [bias, spread] = [covered.bias, covered.rmse].map(|error| significant(error, 2));
        vec![name.clone(), significant(covered.truth, 5), bias, spread]
    });
    contents.print(
        Topic::Estimates,
        table(&["name", "truth", "bias", "rms error"], errors),
    );
    contents
}

pub(super) fn of_simulation(simulated: &Simulated) -> Contents {
    let cells = simulated.columns.values().map(|own| own.times.len()).sum();
    let truth = numbers(["name", "truth"], &simulated.truth);
    let mut contents = Contents {
        lead: Some(format!("Simulated {}.", counted(cells, "value"))),

        ..Contents::default()
    };
    contents.answer(Topic::Values, truth);
    contents
}
