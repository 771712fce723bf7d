//! The deviance as a function of the unknowns, with its derivatives.
//!
//! Each estimated sd is at its best for the means, wherever those are (variable projection; Golub
//! and Pereyra, 1973). The deviance's slope by it is then zero, so the gradient is the same as if
//! it were held.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use knotwork_integrate::{Equilibria, Observed, Readout, Request, Run, Table};
use knotwork_model::{Family, Model};
use knotwork_solver::trust_region::Linearisation;
use rayon::prelude::*;

use super::options::{OPTIONS, Precision};
use super::problem::Problem;
use super::rows::Rows;
use super::undefined::Undefined;
use crate::likelihood::{
    self, Data, Fitted, Row, family, pairs, prior_family, prior_rows, tilt_rows,
};
use crate::start::{Values, typical_scale};

/// The noise that a solve assumes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Noise {
    /// Gaussian noise of about the right size. It stands in where a mean is not positive and the
    /// true noise needs that.
    StandIn,
    /// The model's own, with the corner of any `Laplace` noise rounded off this much.
    Own { corner: f64 },
}

/// What one solve aims at.
#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub(super) problem: &'a Problem,
    pub(super) data: &'a Data,
    pub(super) sds: &'a [f64],
    pub(super) estimates_sds: bool,
    /// The pools that are held, but count in the curvature as if they followed the unknowns.
    pub(super) profiled: &'a [usize],
    /// The estimands that are held, each with its value. Bounds hold those that are parameters.
    pub(super) pins: &'a [(usize, f64)],
    pub(super) precision: Precision,
    pub(super) noise: Noise,
    /// Without them, only the cost is of use.
    pub(super) has_derivatives: bool,
    /// Whether threads share the experiments.
    pub(super) is_parallel: bool,
}

/// The objective at one point.
pub(super) struct Evaluation {
    pub(super) at: Linearisation,
    /// The exact curvatures in the rows.
    pub(super) curvatures: Vec<(usize, usize, f64)>,
    pub(super) sds: Vec<f64>,
    /// The constraint of each pinned quantity.
    pub(super) pin_constraints: Vec<(usize, usize)>,
}

impl Objective<'_> {
    fn model(&self) -> &Model {
        &self.problem.model
    }

    /// The relative error of a mean.
    pub(super) fn accuracy(&self) -> f64 {
        let tolerance = self.precision.accuracy(self.model(), 1.0).tolerance;
        if self.model().states.is_empty() {
            OPTIONS.rounding
        } else {
            OPTIONS.typical_error * tolerance
        }
    }

    /// Evaluates at `x`, and adds the integrator's steps to `steps`. Each experiment may take
    /// `max_steps`.
    pub(super) fn evaluate(
        &self,
        x: &[f64],
        max_steps: usize,
        steps: &mut usize,
    ) -> Result<Evaluation, Undefined> {
        let (model, values) = (self.model(), self.problem.values(x));
        let pinned = self.problem.simulator.quantities_by_experiment(
            model.experiments.len(),
            self.pins.iter().map(|(estimand, _)| *estimand),
        );
        let experiments = self.observe_all(x, &values, &pinned, max_steps, steps)?;
        let fitted = self.fitted(&experiments);
        let least = OPTIONS.least_scale(model);
        let is_estimated = self.estimates_sds && self.noise != Noise::StandIn;
        let sds = if is_estimated {
            fitted.best_sds(model, self.data, self.sds, least)
        } else {
            self.sds.to_vec()
        };

        let mut rows = Rows::new(self.problem, self.accuracy());
        for (series, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
            self.add_series(
                &mut rows,
                &fitted,
                &sds,
                series,
                &experiments[experiment].tables[column],
            )?;
        }
        for &pool in self.profiled {
            self.add_profiled_scale(&mut rows, &fitted, &experiments, pool)?;
        }
        self.add_priors(&mut rows, &values)?;
        let mut pin_constraints = Vec::new();
        for (experiment, observed) in experiments.iter().enumerate() {
            self.add_constraints(&mut rows, experiment, observed)?;
            pin_constraints.extend(self.add_pins(
                &mut rows,
                experiment,
                &pinned[experiment],
                observed,
            )?);
        }
        let scale_parts = if self.noise == Noise::StandIn {
            0.0
        } else {
            fitted.scale_parts(model, self.data, &sds)
        };
        let tilts = self.add_tilts(&mut rows, &values)?;
        let (at, curvatures) = rows.finish(scale_parts + tilts);
        if at.cost.is_finite() {
            Ok(Evaluation {
                at,
                curvatures,
                sds,
                pin_constraints,
            })
        } else {
            Err(Undefined::Other)
        }
    }

    fn corner(&self) -> f64 {
        match self.noise {
            Noise::Own { corner } => corner,
            Noise::StandIn => OPTIONS.corners[0],
        }
    }

    fn add_priors(&self, rows: &mut Rows<'_>, values: &Values) -> Result<(), Undefined> {
        for ((index, experiment, prior), &centre) in
            prior_rows(self.model()).zip(&self.data.centres)
        {
            let value = values.parameters[experiment][index];
            let row = Row::new(prior_family(prior), prior.sd, self.corner(), value, centre);
            let unknown = self.problem.parameter_unknown(experiment, index);
            rows.push(&row, 0.0, unknown.into_iter().map(|unknown| (unknown, 1.0)))?;
        }
        Ok(())
    }

    /// Gives their sum. Like the scales' parts it has either sign, and so is no part of the misfit.
    fn add_tilts(&self, rows: &mut Rows<'_>, values: &Values) -> Result<f64, Undefined> {
        let mut sum = 0.0;
        for (index, experiment, tilt) in tilt_rows(self.model()) {
            let row = tilt.row(values.parameters[experiment][index]);
            let unknown = self.problem.parameter_unknown(experiment, index);
            rows.push(
                &Row { loss: 0.0, ..row },
                0.0,
                unknown.into_iter().map(|unknown| (unknown, 1.0)),
            )?;
            sum += row.loss;
        }
        Ok(sum)
    }

    /// An integration with derivatives.
    pub(super) fn with_run<T>(
        &self,
        x: &[f64],
        values: &Values,
        experiment: usize,
        work: impl FnOnce(Run<'_>) -> T,
    ) -> T {
        let size = |&unknown: &usize| {
            x[unknown]
                .abs()
                .max(1e-3 * self.problem.variables[unknown].size)
        };
        let direction_sizes: Vec<f64> =
            self.problem.unknowns[experiment].iter().map(size).collect();
        work(Run {
            direction_sizes: if self.has_derivatives {
                &direction_sizes
            } else {
                &[]
            },
            ..self
                .problem
                .simulator
                .run(self.model(), values, experiment, self.precision)
        })
    }

    fn observe_all(
        &self,
        x: &[f64],
        values: &Values,
        pinned: &[Vec<(usize, &Readout)>],
        max_steps: usize,
        steps: &mut usize,
    ) -> Result<Vec<Observed>, Undefined> {
        let equilibria = Equilibria::default();
        let observe =
            |own: usize| self.observe(x, values, own, &pinned[own], max_steps, &equilibria);
        let all = each_experiment(pinned.len(), self.is_parallel, observe);
        *steps += all.iter().map(|observed| observed.steps).sum::<usize>();
        if let Some(failure) = all.last().and_then(|observed| observed.failure) {
            return Err(Undefined::Integration(failure));
        }
        *steps += equilibria.steps();
        Ok(all)
    }

    /// The tables are those of the columns, the constraints, and the pinned quantities.
    fn observe(
        &self,
        x: &[f64],
        values: &Values,
        experiment: usize,
        pinned: &[(usize, &Readout)],
        max_steps: usize,
        equilibria: &Equilibria,
    ) -> Observed {
        let (model, simulator) = (self.model(), &self.problem.simulator);
        let start = [model.span.0];
        let series = model.experiments[experiment].series.iter();
        let mut requests: Vec<Request<'_>> = simulator
            .columns
            .iter()
            .zip(series.map(|series| series.fitted_times()))
            .collect();
        requests.extend(
            self.problem.constraints[experiment]
                .iter()
                .map(|&(index, _)| (&simulator.constraints[index], &start[..])),
        );
        requests.extend(pinned.iter().map(|&(_, readout)| (readout, &start[..])));
        self.with_run(x, values, experiment, |run| {
            simulator.dynamics.observe_among(
                Run {
                    finds_extremes: true,
                    max_steps,
                    ..run
                },
                &requests,
                equilibria,
            )
        })
    }

    fn fitted(&self, experiments: &[Observed]) -> Fitted {
        let model = self.model();
        let mut fitted = Fitted::default();
        for ((column, experiment), values) in
            pairs(model, model.observations.len()).zip(&self.data.values)
        {
            let list = |root: usize| {
                (0..values.len())
                    .map(|k| experiments[experiment].tables[column].value(k, root))
                    .collect()
            };
            fitted.means.push(list(0));
            fitted.formulas.push(
                model.observations[column]
                    .sd_formula
                    .map_or(Vec::new(), |_| list(1)),
            );
        }
        fitted
    }

    fn add_series(
        &self,
        rows: &mut Rows<'_>,
        fitted: &Fitted,
        sds: &[f64],
        series: usize,
        table: &Table,
    ) -> Result<(), Undefined> {
        let model = self.model();
        let (column, experiment) = (
            series / model.experiments.len(),
            series % model.experiments.len(),
        );
        let has_formula = model.observations[column].sd_formula.is_some();
        let stand_in = (self.noise == Noise::StandIn).then(|| {
            (
                typical_scale(model, column),
                likelihood::column_size(model, column),
            )
        });
        for (k, cell) in fitted.cells(model, self.data, sds, series).enumerate() {
            let undefined = |_| {
                Undefined::Cell(
                    column,
                    model.experiments[experiment].series[column].fitted_times()[k],
                )
            };
            let error = rows.accuracy * cell.mean.abs() + OPTIONS.rounding * table.magnitude(k, 0);
            let corner = self.corner();
            let mut scale_row = None;
            let row = if let Some((guess, size)) = stand_in {
                let sd = family::rough_sd(
                    cell.family,
                    if has_formula { guess } else { cell.scale },
                    cell.value.max(0.03 * size),
                );
                Row::new(Family::Normal, sd, 0.0, cell.mean, cell.nearest())
            } else {
                cell.row(corner)
            };
            if has_formula && stand_in.is_none() {
                let (of_scale, mixed) = cell.scale_row(corner);
                rows.couple_next_two(mixed);
                scale_row = Some(of_scale);
            }
            rows.push(
                &row,
                error,
                self.problem.entries(experiment, table.gradient(k, 0)),
            )
            .map_err(undefined)?;
            if let Some(row) = scale_row {
                rows.push(
                    &row,
                    rows.accuracy * cell.scale,
                    self.problem.entries(experiment, table.gradient(k, 1)),
                )
                .map_err(undefined)?;
            }
        }
        Ok(())
    }

    /// With a pool's scale at its best, the Hessian loses `h h' / c` (a Schur complement), for the
    /// mixed derivatives `h` and the scale's own curvature `c`. That is one more row.
    fn add_profiled_scale(
        &self,
        rows: &mut Rows<'_>,
        fitted: &Fitted,
        experiments: &[Observed],
        pool: usize,
    ) -> Result<(), Undefined> {
        let (model, corner) = (self.model(), OPTIONS.corners[OPTIONS.corners.len() - 1]);
        let mut mixed = vec![0.0; self.problem.variables.len()];
        let curvature = fitted.scale_curvature(model, self.data, self.sds, pool, corner);
        for (column, experiment, by_means) in curvature.mixed {
            let table = &experiments[experiment].tables[column];
            for (k, by_mean) in by_means.into_iter().enumerate() {
                for (unknown, slope) in self.problem.entries(experiment, table.gradient(k, 0)) {
                    mixed[unknown] += by_mean * slope;
                }
            }
        }
        let row = Row {
            curvature: -curvature.own.recip(),
            ..Row::FLAT
        };
        rows.push(&row, 0.0, mixed.into_iter().enumerate())
    }

    /// Holds an experiment's pinned quantities. Gives each one's estimand and constraint.
    fn add_pins(
        &self,
        rows: &mut Rows<'_>,
        experiment: usize,
        pinned: &[(usize, &Readout)],
        observed: &Observed,
    ) -> Result<Vec<(usize, usize)>, Undefined> {
        let tables = &observed.tables[observed.tables.len() - pinned.len()..];
        let mut constraints = Vec::new();
        for (&(estimand, _), table) in pinned.iter().zip(tables) {
            let pin = self.pins.iter().find(|(own, _)| *own == estimand);
            let value = pin.map_or(f64::NAN, |(_, value)| *value);
            constraints.push((estimand, rows.next_constraint()));
            rows.constrain(
                experiment,
                table.value(0, 0),
                table.gradient(0, 0),
                (value, value),
            )?;
        }
        Ok(constraints)
    }

    fn add_constraints(
        &self,
        rows: &mut Rows<'_>,
        experiment: usize,
        observed: &Observed,
    ) -> Result<(), Undefined> {
        let tables = &observed.tables[self.model().observations.len()..];
        for (&(_, limits), table) in self.problem.constraints[experiment].iter().zip(tables) {
            rows.constrain(experiment, table.value(0, 0), table.gradient(0, 0), limits)?;
        }
        for extreme in &observed.extremes {
            let state = &self.model().states[extreme.state];
            let slack =
                OPTIONS.bound_slack.max(10.0 * rows.accuracy) * observed.peaks[extreme.state];
            let limits = if extreme.is_maximum {
                (f64::NEG_INFINITY, state.max + slack)
            } else {
                (state.min - slack, f64::INFINITY)
            };
            if limits.0.is_finite() || limits.1.is_finite() {
                rows.constrain(experiment, extreme.value, &extreme.gradient, limits)?;
            }
        }
        Ok(())
    }
}

/// The experiments up to the first that fails, however many threads there are.
fn each_experiment(
    count: usize,
    is_parallel: bool,
    observe: impl Fn(usize) -> Observed + Sync,
) -> Vec<Observed> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let run = |experiment: usize| {
        let observed = (experiment < first_failure.load(Relaxed)).then(|| observe(experiment))?;
        if observed.failure.is_some() {
            first_failure.fetch_min(experiment, Relaxed);
        }
        Some(observed)
    };
    let mut all: Vec<Observed> = if is_parallel {
        (0..count).into_par_iter().filter_map(run).collect()
    } else {
        (0..count).map_while(run).collect()
    };
    all.truncate(first_failure.into_inner().saturating_add(1));
    all
}
