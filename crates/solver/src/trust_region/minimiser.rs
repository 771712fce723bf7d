//! The trust-region iteration, for bounds alone.

use std::ops::ControlFlow;

use super::chart::Chart;
use super::objective::{Iteration, Linearisation, Objective, Variable};
use super::options::Options;
use super::subproblem::{Quadratic, Step};
use super::triangle::{dot, norm};
use crate::Status;

/// How far to look along a flat direction: near for a saddle, and far for the edge of a plateau.
const PROBES: [f64; 5] = [0.03, 0.3, 3.0, 10.0, 30.0];
/// A change of one coordinate by this much is past a jump that the iteration has closed in on, and
/// smooth otherwise.
const NUDGE: f64 = 1e-8;

/// A point that was tried.
struct Trial {
    change: Vec<f64>,
    x: Vec<f64>,
    at: Linearisation,
}

pub(super) struct Minimiser<'a> {
    objective: &'a mut dyn Objective,
    options: &'a Options,
    chart: Chart<'a>,
    at: Linearisation,
    /// The bounds, narrowed to any jumps of the cost that were met.
    bounds: Vec<(f64, f64)>,
    radius: f64,
    /// Curvature that Gauss-Newton lacks: each of these, by the unknowns, adds its outer product.
    secants: Vec<Vec<f64>>,
    /// The cost when the secants and the jumps were last forgotten.
    restarted_at: f64,
    /// The gain that was promised before the last step, if that was too small to show in the cost.
    unseen_gain: f64,
    /// The cost before each step since the region was last reset.
    history: Vec<f64>,
    pub(super) iterations: usize,
}

impl<'a> Minimiser<'a> {
    pub(super) fn new(
        objective: &'a mut dyn Objective,
        options: &'a Options,
        variables: &'a [Variable],
        x: &[f64],
        at: Linearisation,
    ) -> Self {
        Self {
            objective,
            options,
            chart: Chart::new(variables, x, &at),
            at,
            bounds: variables
                .iter()
                .map(|variable| (variable.lower, variable.upper))
                .collect(),
            radius: options.first_radius,
            secants: Vec::new(),
            restarted_at: f64::INFINITY,
            unseen_gain: f64::INFINITY,
            history: Vec::new(),
            iterations: 0,
        }
    }

    pub(super) fn finish(self) -> (Vec<f64>, Linearisation) {
        (self.chart.x, self.at)
    }

    pub(super) fn run(&mut self) -> Status {
        loop {
            if let ControlFlow::Break(status) = self.iterate() {
                return status;
            }
        }
    }

    fn iterate(&mut self) -> ControlFlow<Status> {
        let model = self.model();
        let gain = model.step(f64::INFINITY).gain;
        if !gain.is_finite() {
            return ControlFlow::Break(Status::Stalled);
        }
        if self.is_stationary(gain) || self.creeps(gain) {
            return self.conclude(&model);
        }
        if self.iterations >= self.options.max_iterations {
            return ControlFlow::Break(Status::IterationLimit);
        }
        if self.radius < self.options.min_radius {
            return self.meet_jump(&model);
        }
        self.history.push(self.at.cost);
        let step = model.step(self.radius);
        self.try_step(&model, &step, gain);
        self.iterations += 1;
        let step_length = norm(&step.change);
        self.objective.observe(&Iteration {
            cost: self.at.cost,
            misfit: self.at.misfit,
            infeasibility: 0.0,
            gain,
            radius: self.radius,
            step_length,
        })
    }

    fn tolerance(&self) -> f64 {
        self.options.tolerance * self.at.unit()
    }

    /// The least difference in cost that is worth acting on.
    fn significant(&self) -> f64 {
        (self.options.acceptable * self.at.unit())
            .max(self.tolerance())
            .max(10.0 * self.at.noise)
    }

    /// The same, or what creeping may gain if that is more.
    fn noticeable(&self) -> f64 {
        let creep = self.options.creep.map_or(0.0, |creep| creep.gain);
        self.significant().max(creep * self.at.unit())
    }

    fn model(&self) -> Quadratic {
        let mut factor = self.chart.factor(&self.at);
        for secant in &self.secants {
            factor.add_row(&mut self.chart.scaled(secant));
        }
        let coordinates = |(k, &(lower, upper)): (usize, &(f64, f64))| {
            (
                self.chart.coordinate(k, lower),
                self.chart.coordinate(k, upper),
            )
        };
        let (lower, upper) = self.bounds.iter().enumerate().map(coordinates).unzip();
        let gradient = self.chart.scaled(&self.at.gradient());
        Quadratic {
            gradient,
            factor,
            lower,
            upper,
            ridge: self.tolerance().max(self.at.noise),
        }
    }

    /// The gradient is more accurate than differences of the cost, so below the cost's noise the
    /// steps go on for as long as their promise shrinks.
    fn is_stationary(&self, gain: f64) -> bool {
        let is_hidden = self.radius < self.options.min_radius && gain <= self.significant();
        gain <= self.tolerance()
            || (gain <= self.at.noise && gain > 0.5 * self.unseen_gain)
            || is_hidden
    }

    fn creeps(&self, gain: f64) -> bool {
        self.options.creep.is_some_and(|creep| {
            let earlier = self.history.iter().rev().nth(creep.steps - 1);
            gain <= creep.promise * self.at.unit()
                && earlier.is_some_and(|cost| cost - self.at.cost <= creep.gain * self.at.unit())
        })
    }

    /// Ends at an optimum, unless the model's additions or a flat direction have faked one.
    fn conclude(&mut self, model: &Quadratic) -> ControlFlow<Status> {
        let variables = self.chart.variables;
        let own_bounds: Vec<(f64, f64)> = variables
            .iter()
            .map(|variable| (variable.lower, variable.upper))
            .collect();
        let has_additions = !self.secants.is_empty() || self.bounds != own_bounds;
        if has_additions && self.at.cost < self.restarted_at - self.noticeable() {
            self.secants.clear();
            self.bounds = own_bounds;
            self.restarted_at = self.at.cost;
            if self.model().step(f64::INFINITY).gain > self.significant() {
                self.reset_radius();
                return ControlFlow::Continue(());
            }
        }
        if self.options.probes_flat_directions && self.probe(model) {
            self.reset_radius();
            return ControlFlow::Continue(());
        }
        ControlFlow::Break(Status::Converged)
    }

    fn reset_radius(&mut self) {
        self.radius = self.options.first_radius;
        self.unseen_gain = f64::INFINITY;
        self.history.clear();
    }

    fn point(&self, change: &[f64]) -> Vec<f64> {
        let mut x = self.chart.point(change);
        for (value, &(lower, upper)) in x.iter_mut().zip(&self.bounds) {
            *value = value.clamp(lower, upper);
        }
        x
    }

    fn evaluate(&mut self, change: Vec<f64>) -> Option<Trial> {
        let x = self.point(&change);
        let at = self.objective.linearise(&x)?;
        Some(Trial { change, x, at })
    }

    fn accept(&mut self, trial: Trial) {
        self.chart = Chart::new(self.chart.variables, &trial.x, &trial.at);
        self.at = trial.at;
    }

    /// Tries a step, takes it if it pays, and resizes the region. `whole_gain` is what an unlimited
    /// step promises.
    fn try_step(&mut self, model: &Quadratic, step: &Step, whole_gain: f64) {
        let length = norm(&step.change).min(self.radius);
        let Some(first) = self.evaluate(step.change.clone()) else {
            self.radius = 0.25 * length;
            return;
        };
        if whole_gain <= self.at.noise {
            self.unseen_gain = whole_gain;
            if first.at.cost <= self.at.cost + self.at.noise {
                self.accept(first);
            }
            return;
        }
        let trial = self.corrected(step, first);
        let ratio = (self.at.cost - trial.at.cost) / step.gain.max(f64::MIN_POSITIVE);
        let has_learned = self.update_secants(model, &trial, ratio, step.gain);
        if ratio < self.options.poor_ratio {
            self.radius = if has_learned { 0.7 } else { 0.3 } * length;
        } else if ratio > self.options.good_ratio {
            self.radius = self.radius.max(3.0 * length).min(self.options.max_radius);
        }
        if ratio > self.options.undershoot_ratio {
            let trial = self.extended(trial);
            self.accept(trial);
        } else if ratio > 1e-4 {
            self.accept(trial);
        }
    }

    /// A step that gained as if there were no curvature, made longer for as long as that pays
    /// within the region.
    fn extended(&mut self, mut best: Trial) -> Trial {
        while 4.0 * norm(&best.change) <= self.radius {
            match self.evaluate(best.change.iter().map(|change| 4.0 * change).collect()) {
                Some(longer) if longer.at.cost < best.at.cost - self.at.noise => best = longer,
                _ => break,
            }
        }
        best
    }

    /// The trial, or its second-order correction if that is better.
    ///
    /// In a curved valley, the rows miss their linear prediction by a second-order term. One more
    /// solve with the same factor takes that out, and lets the steps be far longer (Transtrum and
    /// Sethna, 2012).
    fn corrected(&mut self, step: &Step, trial: Trial) -> Trial {
        let shortfall = step.gain - (self.at.cost - trial.at.cost);
        if shortfall < (1.0 - self.options.good_ratio) * step.gain {
            return trial;
        }
        let predicted = self.at.product(&self.chart.scaled(&step.change));
        let miss = |row: usize| {
            self.at.weights[row] * (trial.at.values[row] - self.at.values[row] - predicted[row])
        };
        let misses: Vec<f64> = (0..predicted.len()).map(miss).collect();
        let pull = self.chart.scaled(&self.at.transposed_product(&misses));
        let correction = step.respond(&pull);
        let is_promising =
            -dot(&pull, &correction) > 0.5 * shortfall && norm(&correction) < norm(&step.change);
        if !is_promising {
            return trial;
        }
        match self.evaluate(
            step.change
                .iter()
                .zip(correction)
                .map(|(change, more)| change + more)
                .collect(),
        ) {
            Some(second) if second.at.cost < trial.at.cost => second,
            _ => trial,
        }
    }

    /// Adds the curvature that a step overshot, by the symmetric rank-one formula, and says whether
    /// there was any.
    ///
    /// That is the residuals' own curvature, or a kink: there the gradient jumps across the kink's
    /// normal, which becomes so stiff that the steps follow the kink. What no step confirms fades.
    fn update_secants(&mut self, model: &Quadratic, trial: &Trial, ratio: f64, gain: f64) -> bool {
        if ratio > 1.05 {
            for entry in self.secants.iter_mut().flatten() {
                *entry *= 0.5;
            }
        }
        if gain > self.options.large_residual * self.at.misfit {
            self.secants.clear();
            return false;
        }
        let found = self
            .chart
            .gradient_after(&trial.change, &trial.at.gradient());
        let missed: Vec<f64> = found
            .iter()
            .zip(model.gradient_at(&trial.change))
            .map(|(found, expected)| found - expected)
            .collect();
        let curvature = dot(&missed, &trial.change);
        // A step that went far beyond the model's reach says nothing of the curvature here.
        let is_informative =
            ratio < self.options.good_ratio && (0.2 * gain..100.0 * gain).contains(&curvature);
        if is_informative {
            if self.secants.len() > missed.len() {
                self.secants.remove(0);
            }
            self.secants.push(
                missed
                    .iter()
                    .zip(&self.chart.sizes)
                    .map(|(missed, size)| missed / size / curvature.sqrt())
                    .collect(),
            );
        }
        is_informative
    }

    /// No step, however short, pays. If that is because the cost jumps as one unknown moves, as it
    /// does when an event passes a row, that unknown is bounded there.
    fn meet_jump(&mut self, model: &Quadratic) -> ControlFlow<Status> {
        let count = self.bounds.len();
        let step = model.step(self.options.min_radius).change;
        let mut blocked = Vec::new();
        for k in (0..count).filter(|&k| step[k] != 0.0) {
            let nudge = (0..count)
                .map(|other| {
                    if other == k {
                        NUDGE.copysign(step[k])
                    } else {
                        0.0
                    }
                })
                .collect();
            let smooth = self.at.cost + self.significant() + 10.0 * NUDGE * model.gradient[k].abs();
            if self
                .evaluate(nudge)
                .is_some_and(|trial| trial.at.cost > smooth)
            {
                blocked.push(k);
            }
        }
        // A jump that several unknowns lead to is aslant, and the cost may still fall along it.
        let [k] = blocked[..] else {
            return ControlFlow::Break(Status::Stalled);
        };
        let (lower, upper) = &mut self.bounds[k];
        *if step[k] < 0.0 { lower } else { upper } = self.chart.x[k];
        self.reset_radius();
        ControlFlow::Continue(())
    }

    /// Moves to a better point along a flat direction, and says whether there was one.
    fn probe(&mut self, model: &Quadratic) -> bool {
        for direction in model.flat_directions() {
            for sign in [1.0, -1.0] {
                for length in PROBES {
                    let change: Vec<f64> = direction
                        .iter()
                        .map(|entry| sign * length * entry)
                        .collect();
                    let Some(cost) = self.objective.cost(&self.point(&change)) else {
                        break;
                    };
                    let gain = self.at.cost - cost;
                    if gain > self.noticeable()
                        && let Some(trial) = self.evaluate(change)
                        && self.at.cost - trial.at.cost > self.significant()
                    {
                        self.accept(trial);
                        return true;
                    }
                    if gain < -self.at.unit() {
                        break;
                    }
                }
            }
        }
        false
    }
}
