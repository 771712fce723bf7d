//! The futures of a model whose equations hold exactly: one integration for each draw of its
//! unknowns.

use knotwork_model::{Model, Symbol};
use knotwork_solver::trust_region::Triangle;
use rayon::prelude::*;

use super::bounds::Tally;
use super::collect::{Future, Futures, reading_times, scenario_models};
use super::ensemble::Design;
use super::posterior::Posterior;
use crate::estimate::{Fit, Solution};
use crate::likelihood::{Cell, Fitted, family};
use crate::marginal::{Unknowns, Unsupported};
use crate::monitor::Monitor;
use crate::reduce::{self, Simulator, Times};

/// The means' derivatives are differences over this fraction of each unknown's size.
const DIFFERENCE: f64 = 1e-5;
/// No first guess at a standard error is more than this many times its unknown's size.
const WIDEST: f64 = 3.0;

/// The likelihood of an exact model at any unknowns.
struct Likelihood<'a> {
    solution: &'a reduce::Solution,
    unknowns: &'a Unknowns,
    times: Times,
    bounds: Tally,
}

impl Likelihood<'_> {
    fn model(&self) -> &Model {
        &self.solution.problem.model
    }

    fn fitted(&self, x: &[f64]) -> Fitted {
        let values = self.unknowns.values(self.model(), x);
        let Self {
            solution, times, ..
        } = self;
        solution
            .problem
            .simulator
            .read(self.model(), &values, times, solution.precision, None)
            .columns
    }

    fn cells(&self, x: &[f64]) -> Vec<Cell> {
        let (fitted, sds) = (self.fitted(x), self.unknowns.sds(x));
        let cells = |series: usize| fitted.cells(self.model(), &self.solution.data, &sds, series);
        (0..fitted.means.len()).flat_map(cells).collect()
    }

    fn is_feasible(&self, x: &[f64]) -> bool {
        let model = self.model();
        let holds = |parameters: &Vec<f64>| {
            let value = |symbol: Symbol| {
                if let Symbol::Parameter(index) = symbol {
                    parameters[index]
                } else {
                    f64::NAN
                }
            };
            let mut constraints = model.constraints.iter();
            constraints.all(|own| {
                (own.lower..=own.upper).contains(&model.equations.evaluate(own.body, value))
            })
        };
        self.unknowns.values(model, x).parameters.iter().all(holds)
    }

    fn keeps_bounds(&self, x: &[f64]) -> bool {
        let (values, simulator) = (
            self.unknowns.values(self.model(), x),
            &self.solution.problem.simulator,
        );
        self.bounds
            .note(&simulator.out_of_bounds(self.model(), &values, self.solution.precision))
    }

    fn deviance(&self, x: &[f64]) -> Option<f64> {
        let log_likelihood =
            self.fitted(x)
                .log_likelihood(self.model(), &self.solution.data, &self.unknowns.sds(x));
        Some(self.unknowns.prior_cost(x) - 2.0 * log_likelihood)
            .filter(|deviance| deviance.is_finite())
    }

    /// Independent changes of about one standard error, from the expected information.
    fn basis(&self, x: &[f64], places: &[usize]) -> Vec<Vec<f64>> {
        let (here, list) = (self.cells(x), &self.unknowns.list);
        let whitened_slopes = |&place: &usize| -> Vec<f64> {
            let mut moved = x.to_vec();
            let step = DIFFERENCE * list[place].size(x[place]);
            moved[place] += if x[place] + step <= list[place].upper {
                step
            } else {
                -step
            };
            let slope = |(there, here): (&Cell, &Cell)| {
                let of_mean =
                    (there.mean - here.mean) / family::rough_sd(here.family, here.scale, here.mean);
                Some(of_mean / (moved[place] - x[place]))
                    .filter(|slope| slope.is_finite())
                    .unwrap_or(0.0)
            };
            self.cells(&moved).iter().zip(&here).map(slope).collect()
        };
        let columns: Vec<Vec<f64>> = places.par_iter().map(whitened_slopes).collect();
        let root = |&place: &usize| {
            let unknown = &list[place];
            let of_prior = unknown.prior_row(x[place]).map_or(0.0, |row| {
                (0.5 * row.curvature).sqrt() * row.link_slope * unknown.stretch(x[place])
            });
            let of_rows = if unknown.is_level() {
                (here.len() as f64).sqrt()
            } else {
                0.0
            };
            of_prior + of_rows + (WIDEST * unknown.size(x[place])).recip()
        };
        let mut factor = Triangle::diagonal(&places.iter().map(root).collect::<Vec<f64>>());
        for cell in 0..here.len() {
            factor.add_row(
                &mut columns
                    .iter()
                    .map(|column| column[cell])
                    .collect::<Vec<f64>>(),
            );
        }
        (0..places.len())
            .map(|k| factor.inverse_column(k))
            .collect()
    }
}

fn check(solution: &reduce::Solution) -> Result<(), Unsupported> {
    let model = &solution.problem.model;
    let is_plain = |own: &knotwork_model::Constraint| {
        let mut symbols = model.equations.used(&[own.body]).into_iter();
        own.lower < own.upper && symbols.all(|symbol| matches!(symbol, Symbol::Parameter(_)))
    };
    let has_conditions = !solution
        .problem
        .simulator
        .dynamics
        .boundary_conditions()
        .is_empty();
    if has_conditions || !model.constraints.iter().all(is_plain) {
        return Err(Unsupported("an equality, or a constraint on its states"));
    }
    Ok(())
}

/// A model whose cumulative columns measure their totals.
fn with_totals(model: &Model) -> Model {
    let mut model = model.clone();
    for observation in &mut model.observations {
        observation.equals = observation.cumulative.unwrap_or(observation.equals);
    }
    model
}

pub(super) fn futures(
    fit: &Fit,
    design: &Design,
    monitor: &dyn Monitor,
) -> Result<Futures, Unsupported> {
    const LOST: Unsupported = Unsupported("a likelihood that is undefined all about its optimum");
    let Solution::Integrated(solution) = &fit.solution else {
        return Err(Unsupported("too many unknowns to integrate, or chaos"));
    };
    check(solution)?;
    let (model, sizes) = (fit.model(), fit.sizes());
    let unknowns = Unknowns::new(model, sizes, &solution.sds);
    let (x, places) = (
        unknowns.vector(&solution.values(), &solution.sds),
        unknowns.places(|_| true),
    );
    let likelihood = Likelihood {
        solution,
        unknowns: &unknowns,
        times: Times::fitted(model),
        bounds: Tally::new(model),
    };
    let deviance = |_: &(), at: &[f64], _| {
        // The fit itself may pass a constraint by its rounding.
        let is_allowed = at == x || (likelihood.is_feasible(at) && likelihood.keeps_bounds(at));
        Some((is_allowed.then(|| likelihood.deviance(at))??, ()))
    };
    let posterior = Posterior {
        model,
        unknowns: &unknowns,
        fit: &x,
        places: &places,
        deviance: &deviance,
        is_overspent: &|| false,
        seed: model.uncertainty.seed,
    };
    let centre = posterior
        .centre(&(), likelihood.basis(&x, &places), monitor)
        .ok_or(LOST)?;
    let drawn = posterior.draw(&centre, design.draws, monitor).ok_or(LOST)?;
    let models = std::iter::once(model.clone()).chain(scenario_models(model, design));
    let cases: Vec<(Simulator, Model)> = models
        .map(|own| with_totals(&own))
        .map(|own| (Simulator::exact(&own, sizes), own))
        .collect();
    let (times, in_scenarios) = (reading_times(model, design), Tally::new(model));
    let future = |(x, draws): &(Vec<f64>, std::ops::Range<usize>)| {
        let values = unknowns.values(model, x);
        let read = |(simulator, own): &(Simulator, Model)| {
            simulator.read(own, &values, &times, solution.precision, None)
        };
        if monitor.is_interrupted() {
            return None;
        }
        for (simulator, own) in &cases[1..] {
            in_scenarios.note(&simulator.out_of_bounds(own, &values, solution.precision));
        }
        Some(Future {
            sds: unknowns.sds(x),
            cases: cases.iter().map(read).collect(),
            draws: draws.len(),
        })
    };
    Ok(Futures {
        futures: drawn.points.par_iter().filter_map(future).collect(),
        effective_size: drawn.effective_size,
        warnings: [
            drawn.warnings,
            bound_warnings(model, &likelihood.bounds, &in_scenarios),
        ]
        .concat(),
    })
}

fn bound_warnings(model: &Model, in_posterior: &Tally, in_scenarios: &Tally) -> Vec<String> {
    let binds = in_posterior.names(model).map(|names| {
        format!(
            "the bounds of {names} rule out fits that the data allow, even where they are passed \
             only after the last row; if a state should just stop at its bound, write that into \
             its rate"
        )
    });
    let is_passed = in_scenarios.names(model).map(|names| {
        format!("a scenario takes {names} out of bounds; make the rate stop the state there")
    });
    binds.into_iter().chain(is_passed).collect()
}
