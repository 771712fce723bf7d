//! The settings of a file: `spline`, `fit` and `uncertainty`.

use std::ops::RangeInclusive;

use super::timeline::Timeline;
use super::{Result, blame_field};
use crate::file::{MethodEntry, ModelFile, Text};
use crate::{FitPlan, InputError, Method, Model, Source, SplinePlan, Uncertainty, limits};

const DEFAULT_DEGREE: usize = 3;

fn within<T: PartialOrd + std::fmt::Debug + Copy>(
    source: &Source,
    field: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<Option<T>> {
    match value {
        Some(value) if !range.contains(&value) => {
            let error = InputError::new(format!("`{field}` is {value:?}, outside its limits"));
            Err(blame_field(
                source,
                field,
                error.help(format!(
                    "it may be from {:?} to {:?}",
                    range.start(),
                    range.end()
                )),
            ))
        }
        _ => Ok(value),
    }
}

pub(super) fn spline(source: &Source, file: &ModelFile, timeline: &Timeline) -> Result<SplinePlan> {
    let entry = &file.spline;
    let degree = within(source, "degree", entry.degree, 1..=5)?;
    let order = degree.unwrap_or(DEFAULT_DEGREE) + 1;
    let basis = within(source, "basis", entry.basis, order..=limits::UNKNOWNS)?;
    let knots = entry
        .knots
        .as_ref()
        .map(|knots| {
            knots
                .iter()
                .map(|knot| timeline.time(source, "knots", knot))
                .collect::<Result<Vec<f64>>>()
        })
        .transpose()?;
    let knots = knots
        .map(|knots| {
            inner_knots(knots, timeline, order, basis)
                .map_err(|error| blame_field(source, "knots", error))
        })
        .transpose()?;
    let least_points = basis
        .or(knots.as_ref().map(|knots| knots.len() + order))
        .unwrap_or(order);
    let points = within(
        source,
        "points",
        entry.points,
        least_points..=limits::UNKNOWNS,
    )?;
    Ok(SplinePlan {
        degree,
        basis,
        points,
        knots,
        tolerance: within(source, "tolerance", entry.tolerance, 1e-12..=0.5)?,
    })
}

fn inner_knots(
    mut knots: Vec<f64>,
    timeline: &Timeline,
    order: usize,
    basis: Option<usize>,
) -> Result<Vec<f64>> {
    let (from, to) = timeline.span;
    if basis.is_some() {
        return Err(InputError::new("`knots` and `basis` both set the basis").help("keep one"));
    }
    if let Some(&knot) = knots.iter().find(|knot| !(from..=to).contains(knot)) {
        return Err(InputError::new(format!(
            "the knot at {} is outside the span",
            timeline.show(knot)
        ))
        .help("remove it, or widen `time`"));
    }
    knots.retain(|&knot| from < knot && knot < to);
    knots.sort_by(f64::total_cmp);
    match knots
        .chunk_by(|a, b| a == b)
        .find(|repeats| repeats.len() >= order)
    {
        Some(repeats) => Err(InputError::new(format!(
            "the knot at {} is repeated more often than the degree",
            timeline.show(repeats[0])
        ))
        .help("for a jump, use an event")),
        None => Ok(knots),
    }
}

pub(super) fn fit(source: &Source, file: &ModelFile) -> Result<FitPlan> {
    let method = match file.fit.method {
        Some(MethodEntry::Cascade { lambda }) => Method::Cascade {
            lambda: within(source, "lambda", Some(lambda), 1e-100..=1e100)?.unwrap_or(lambda),
        },
        _ => Method::Joint,
    };
    Ok(FitPlan {
        rounds: within(source, "rounds", file.fit.rounds, 1..=limits::REPEATS)?,
        starts: within(source, "starts", file.fit.starts, 1..=limits::REPEATS)?,
        method,
        auto: file.fit.auto.unwrap_or_default(),
        random_starts: false,
        time_limit: None,
    })
}

pub(super) fn uncertainty(source: &Source, file: &ModelFile) -> Result<Uncertainty> {
    let entry = &file.uncertainty;
    within(
        source,
        "bootstrap",
        Some(entry.bootstrap),
        0..=limits::REPLICATES,
    )?;
    Ok(Uncertainty {
        profile: Vec::new(),
        joint: entry
            .joint
            .iter()
            .map(|(a, b)| (a.to_string(), b.to_string()))
            .collect(),
        bootstrap: entry.bootstrap,
        seed: entry.seed.unwrap_or(1),
        level: within(source, "level", entry.level, 0.01..=0.999_999)?.unwrap_or(0.95),
    })
}

/// Resolves the names to profile, and refuses or reports settings that would have no effect.
pub(super) fn check_against_model(
    source: &Source,
    file: &ModelFile,
    model: &mut Model,
) -> Result<()> {
    let resolve = |name: &Text| {
        model
            .resolve_estimate(name)
            .map_err(|error| name.blame(source, error))
    };
    let profile: Vec<Vec<String>> = file
        .uncertainty
        .profile
        .iter()
        .map(resolve)
        .collect::<Result<_>>()?;
    for (a, b) in &file.uncertainty.joint {
        if **a == **b || resolve(a)? != [&**a] || resolve(b)? != [&**b] {
            return Err(a.blame(
                source,
                InputError::new("a joint profile needs two different single names")
                    .help("name one member of a family, as in `k[1]`"),
            ));
        }
    }
    model.uncertainty.profile = profile
        .into_iter()
        .flatten()
        .collect::<indexmap::IndexSet<_>>()
        .into_iter()
        .collect();
    if model.states.is_empty() && model.parameters.is_empty() {
        return Err(blame_field(
            source,
            "parameters",
            InputError::new("there is nothing to estimate").help("add `parameters` or `states`"),
        ));
    }
    let is_smoothed = matches!(model.fit.method, Method::Cascade { .. })
        || model.states.iter().any(|state| state.discrepancy.is_some());
    if !is_smoothed && model.spline.points.is_some() {
        model
            .warnings
            .push("`points` has no effect: no state has a discrepancy".to_owned());
    }
    Ok(())
}
