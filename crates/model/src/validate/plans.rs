//! The settings of a declaration: `title`, `spline`, `fit` and `uncertainty`.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::timeline::Timeline;
use crate::declaration::{MethodEntry, ModelDeclaration, Text};
use crate::error::Result;
use crate::{FitPlan, InputError, Method, Model, Source, SplinePlan, Uncertainty, limits};

const DEFAULT_DEGREE: usize = 3;

/// The title that is declared, or else the name of the source.
pub(super) fn title(source: &Source, declared: Option<&str>) -> String {
    let stem = source.path().file_stem().unwrap_or_default();
    declared.map_or_else(|| stem.to_string_lossy().into_owned(), str::to_owned)
}

pub(super) fn within<T: PartialOrd + std::fmt::Debug + Copy>(
    source: &Source,
    field: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<Option<T>> {
    match value {
        Some(value) if !range.contains(&value) => {
            let error = InputError::new(format!("`{field}` is {value:?}, outside its limits"));
            Err(source.blame_field(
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

pub(super) fn spline(
    source: &Source,
    declared: &ModelDeclaration,
    timeline: &Timeline,
) -> Result<SplinePlan> {
    let entry = &declared.spline;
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
                .map_err(|error| source.blame_field("knots", error))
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

pub(super) fn fit(source: &Source, declared: &ModelDeclaration) -> Result<FitPlan> {
    let method = match declared.fit.method {
        Some(MethodEntry::Cascade { lambda }) => Method::Cascade {
            lambda: within(source, "lambda", Some(lambda), 1e-100..=1e100)?.unwrap_or(lambda),
        },
        Some(MethodEntry::Marginal) => Method::Marginal,
        _ => Method::Joint,
    };
    Ok(FitPlan {
        rounds: within(source, "rounds", declared.fit.rounds, 1..=limits::REPEATS)?,
        starts: within(source, "starts", declared.fit.starts, 1..=limits::REPEATS)?,
        method,
        auto: declared.fit.auto.unwrap_or_default(),
        collocates: declared.fit.collocate.unwrap_or(true),
        random_starts: declared.fit.random_starts,
        share: (1, 1),
        time_limit: time_limit(declared.fit.time_limit)?,
    })
}

fn time_limit(limit: Option<Duration>) -> Result<Option<Duration>> {
    if limit.is_some_and(|limit| limit.is_zero() || limit.as_secs() > limits::SECONDS) {
        let most = limits::SECONDS;
        return Err(InputError::new(format!(
            "a time limit must be above zero, and at most {most} seconds"
        )));
    }
    Ok(limit)
}

pub(super) fn uncertainty(source: &Source, declared: &ModelDeclaration) -> Result<Uncertainty> {
    let entry = &declared.uncertainty;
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
    declared: &ModelDeclaration,
    model: &mut Model,
) -> Result<()> {
    let resolve = |name: &Text| {
        model
            .resolve_estimate(name)
            .map_err(|error| name.blame(source, error))
    };
    let profile: Vec<Vec<String>> = declared
        .uncertainty
        .profile
        .iter()
        .map(resolve)
        .collect::<Result<_>>()?;
    for (a, b) in &declared.uncertainty.joint {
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
    let is_design = declared
        .data
        .as_ref()
        .is_some_and(|data| data.design.is_some());
    if model.states.is_empty() && model.parameters.is_empty() && !is_design {
        return Err(source.blame_field(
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
