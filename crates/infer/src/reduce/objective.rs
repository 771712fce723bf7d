//! The deviance as a function of the unknowns, with its derivatives.
//!
//! Each estimated sd is at its best for the means, wherever those are (variable projection; Golub
//! and Pereyra, 1973). The deviance's slope by it is then zero, so the gradient is the same as if
//! it were held.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use knotwork_integrate::{Equilibria, Failure, Observed, Request, Run, Table};
use knotwork_model::{Family, Model};
use knotwork_solver::trust_region::{Linearisation, RowLimits};
use rayon::prelude::*;
use sprs::CsMat;

use super::options::{OPTIONS, Precision};
use super::problem::Problem;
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

/// Why there is no evaluation.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Undefined {
    Integration(Failure),
    /// This column's likelihood, or a derivative of it, at this time.
    Cell(usize, f64),
    /// A prior or a constraint.
    Other,
}

impl Undefined {
    /// In words. `place` says at which point.
    pub(crate) fn describe(self, model: &Model, place: &str) -> String {
        match self {
            Self::Integration(Failure { time, cause }) => {
                format!(
                    "{place}, the equations cannot be integrated past {}: {cause}",
                    model.format_computed_time(time)
                )
            }
            Self::Cell(column, time) => {
                let observation = &model.observations[column];
                let needs = match observation.sd_formula {
                    Some(_) => ", or its sd is not above zero",
                    None if observation.family == Family::Binomial => {
                        ", or is not a probability between 0 and 1"
                    }
                    None if !family::is_additive(observation.family) => {
                        ", or is not above zero as its noise needs"
                    }
                    None => "",
                };
                format!(
                    "{place}, the model of `{}` cannot be evaluated at {}{needs}",
                    observation.column,
                    model.format_time(time)
                )
            }
            Self::Other => format!(
                "{place}, the model cannot be evaluated; look for a division by zero, or a root or logarithm of a negative number"
            ),
        }
    }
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
        let equilibria = Equilibria::default();
        let observe = |experiment: usize| {
            self.observe(
                x,
                &values,
                experiment,
                &pinned[experiment],
                max_steps,
                &equilibria,
            )
        };
        let experiments = each_experiment(pinned.len(), self.is_parallel, observe);
        *steps += experiments
            .iter()
            .map(|observed| observed.steps)
            .sum::<usize>();
        if let Some(failure) = experiments.last().and_then(|observed| observed.failure) {
            return Err(Undefined::Integration(failure));
        }
        *steps += equilibria.steps();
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
        self.add_priors(&mut rows, &values)?;
        let mut pin_constraints = Vec::new();
        for (experiment, observed) in experiments.iter().enumerate() {
            self.add_constraints(&mut rows, experiment, observed)?;
            let tables = &observed.tables[observed.tables.len() - pinned[experiment].len()..];
            for (&(estimand, _), table) in pinned[experiment].iter().zip(tables) {
                let value = self
                    .pins
                    .iter()
                    .find(|(own, _)| *own == estimand)
                    .map_or(f64::NAN, |(_, value)| *value);
                pin_constraints.push((estimand, rows.constraints.len()));
                rows.constrain(
                    experiment,
                    table.value(0, 0),
                    table.gradient(0, 0),
                    (value, value),
                )?;
            }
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

    /// The tables are those of the columns, the constraints, and the pinned quantities.
    fn observe(
        &self,
        x: &[f64],
        values: &Values,
        experiment: usize,
        pinned: &[(usize, &knotwork_integrate::Readout)],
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
                rows.curvatures
                    .push((rows.values.len(), rows.values.len() + 1, mixed));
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

/// A linearisation in the making.
struct Rows<'a> {
    problem: &'a Problem,
    accuracy: f64,
    values: Vec<f64>,
    slopes: Vec<f64>,
    weights: Vec<f64>,
    curvatures: Vec<(usize, usize, f64)>,
    constraints: Vec<RowLimits>,
    /// The Jacobian, by rows.
    starts: Vec<usize>,
    columns: Vec<usize>,
    entries: Vec<f64>,
    misfit: f64,
    /// What the rows' errors add to the cost: the square of the first order, which has either sign,
    /// and the second.
    noise: (f64, f64),
}

impl<'a> Rows<'a> {
    fn new(problem: &'a Problem, accuracy: f64) -> Self {
        Self {
            problem,
            accuracy,
            values: Vec::new(),
            slopes: Vec::new(),
            weights: Vec::new(),
            curvatures: Vec::new(),
            constraints: Vec::new(),
            starts: vec![0],
            columns: Vec::new(),
            entries: Vec::new(),
            misfit: 0.0,
            noise: (0.0, 0.0),
        }
    }

    /// Adds a row, given the error and the derivatives of what its link is taken of.
    fn push(
        &mut self,
        row: &Row,
        error: f64,
        gradient: impl Iterator<Item = (usize, f64)>,
    ) -> Result<(), Undefined> {
        let mut sum = row.loss + row.link + row.slope + row.weight;
        for (column, slope) in gradient.filter(|(_, slope)| *slope != 0.0) {
            self.columns.push(column);
            self.entries.push(row.link_slope * slope);
            sum += row.link_slope * slope;
        }
        self.starts.push(self.columns.len());
        self.curvatures
            .push((self.values.len(), self.values.len(), row.curvature));
        self.values.push(row.link);
        self.slopes.push(row.slope);
        self.weights.push(row.weight);
        self.misfit += row.loss;
        let error = (error * row.link_slope).abs();
        self.noise.0 += (row.slope * error).powi(2);
        self.noise.1 += 0.5 * row.weight * error * error;
        if sum.is_finite() {
            Ok(())
        } else {
            Err(Undefined::Other)
        }
    }

    fn constrain(
        &mut self,
        experiment: usize,
        value: f64,
        gradient: &[f64],
        (lower, upper): (f64, f64),
    ) -> Result<(), Undefined> {
        self.constraints.push(RowLimits {
            row: self.values.len(),
            lower,
            upper,
            noise: self.accuracy * value.abs(),
        });
        let row = Row {
            loss: 0.0,
            link: value,
            link_slope: 1.0,
            slope: 0.0,
            curvature: 0.0,
            weight: 0.0,
        };
        self.push(&row, 0.0, self.problem.entries(experiment, gradient))
    }

    fn finish(self, scale_parts: f64) -> (Linearisation, Vec<(usize, usize, f64)>) {
        let count = self.values.len();
        let rounding =
            OPTIONS.rounding * (self.misfit.abs() + scale_parts.abs()) * (count as f64).sqrt();
        let at = Linearisation {
            cost: self.misfit + scale_parts,
            misfit: self.misfit,
            noise: self.noise.0.sqrt() + self.noise.1 + rounding,
            jacobian: CsMat::new(
                (count, self.problem.variables.len()),
                self.starts,
                self.columns,
                self.entries,
            ),
            values: self.values,
            slopes: self.slopes,
            weights: self.weights,
            constraints: self.constraints,
        };
        (at, self.curvatures)
    }
}
