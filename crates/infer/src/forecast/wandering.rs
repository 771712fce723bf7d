//! The futures of a model with discrepancies, whose states the smoother integrates out.

use std::sync::Arc;

use rayon::prelude::*;

use super::collect::{Future, Futures, reading_times, scenario_models};
use super::ensemble::Design;
use super::options::OPTIONS;
use super::posterior::{Closeness, Posterior};
use crate::estimate::Fit;
use crate::marginal::{Budget, Effort, Mode, Sampler, Unsupported};
use crate::monitor::Monitor;
use crate::random::{Purpose, stream};

const LOST: Unsupported = Unsupported::PATHS;

pub(super) fn futures(
    fit: &Fit,
    design: &Design,
    monitor: &dyn Monitor,
) -> Result<Futures, Unsupported> {
    let model = fit.stated_model();
    let mut solution = fit.smoothed(monitor)?.for_sampling().ok_or(LOST)?;
    // The work is only counted here, and judged between sweeps, where it does not depend on the
    // threads.
    let work = Arc::new(Budget::default());
    solution.charge_to(Arc::clone(&work));
    let (places, seed) = (solution.mode.held(), model.uncertainty.seed);
    let deviance = |near: &Mode, x: &[f64], closeness: Closeness| {
        let effort = match closeness {
            Closeness::Draw => Effort::Rough,
            Closeness::Step => Effort::Fine,
            Closeness::Difference => Effort::Difference,
        };
        let values: Vec<f64> = places.iter().map(|&place| x[place]).collect();
        near.moved(&places, &values, effort)
            .map(|mode| (mode.deviance, mode))
    };
    let unknowns = Arc::clone(&solution.mode.problem.unknowns);
    let posterior = Posterior {
        model,
        unknowns: &unknowns,
        fit: &solution.mode.x,
        places: &places,
        deviance: &deviance,
        is_overspent: &|| work.spent() > OPTIONS.operations * (design.draws + 1000),
        seed,
    };
    let centre = posterior
        .centre(&solution.mode, solution.basis.clone(), monitor)
        .ok_or(LOST)?;
    let drawn = posterior.draw(&centre, design.draws, monitor).ok_or(LOST)?;
    let (scenarios, times) = (scenario_models(model, design), reading_times(model, design));
    let sampler = Sampler::new(&centre.point, &scenarios, &design.cells, &times).ok_or(LOST)?;
    let of_point = |(x, draws): &(Vec<f64>, std::ops::Range<usize>)| {
        let generators = draws.clone().map(|draw| stream(seed, Purpose::Path, draw));
        let all = if monitor.is_interrupted() {
            None
        } else {
            sampler.draws(x, generators)
        };
        let future = |cases| Future {
            sds: unknowns.sds(x),
            cases,
            draws: 1,
        };
        all.into_iter()
            .flatten()
            .map(future)
            .collect::<Vec<Future>>()
    };
    Ok(Futures {
        futures: drawn.points.par_iter().flat_map_iter(of_point).collect(),
        effective_size: drawn.effective_size,
        warnings: drawn.warnings,
    })
}
