//! One step of the Radau IIA method, for the states and then for their sensitivities.
//!
//! With `Z` the changes at the nodes, the stage equations are `D Z / h = f(y + Z)`. The simplified Newton iteration
//! of Hairer and Wanner (1996, section IV.8) solves them in the eigenvectors of `D`, where they fall apart into one
//! system `(z / h - J) w = r` for each eigenvalue `z`. The sensitivities `S` solve the same equations with the rates
//! `J S + df/dp`, so they are the derivatives of the computed states themselves.

use std::array::from_fn;

use knotwork_diff::{LANES, vectorised};
use knotwork_graph::Interval;
use knotwork_model::Symbol;
use num_complex::Complex64;

use crate::dynamics::Dynamics;
use crate::lu::Complexes;
use crate::system::System;
use crate::tableau::{PAIRS, STAGES, TABLEAU, Tableau, Weights};

/// How many directions are carried together.
pub(crate) const WIDTH: usize = 4;
/// The iteration is given up after this many corrections; a shorter step is then cheaper.
const MAX_CORRECTIONS: usize = 12;
/// It ends within this fraction of the allowed error, since what it leaves adds up from step to step.
const ITERATION_ERROR: f64 = 1e-3;
/// Sensitivities only steer a fit and give its curvature, so they may be this many times less accurate.
const SENSITIVITY_ERROR: f64 = 30.0;
/// The node at which the iteration's Jacobian is taken: near the middle, where it differs least from the others'.
const MIDDLE: usize = 3;

#[inline(always)]
fn combine<const W: usize>(weights: &Weights, changes: &[[f64; W]; STAGES]) -> [f64; W] {
    let mut sum = [0.0; W];
    for (weight, change) in weights.iter().zip(changes) {
        sum = from_fn(|k| sum[k] + weight * change[k]);
    }
    sum
}

/// `W` solutions over one step: the states, or their derivatives in some directions.
pub(crate) struct Block<const W: usize> {
    /// For each state, its values at the start of the step.
    pub(crate) start: Vec<[f64; W]>,
    changes: Vec<[[f64; W]; STAGES]>,
    /// The changes over the last accepted step.
    previous: Vec<[[f64; W]; STAGES]>,
    /// The error that is allowed besides the relative one.
    floors: Vec<[f64; W]>,
}

impl<const W: usize> Block<W> {
    fn new(states: usize) -> Self {
        let changes = vec![[[0.0; W]; STAGES]; states];
        Self {
            start: vec![[0.0; W]; states],
            previous: changes.clone(),
            changes,
            floors: vec![[0.0; W]; states],
        }
    }

    /// A weighted sum of a state's changes: by [`Tableau::values_at`], its change so far.
    #[inline(always)]
    pub(crate) fn change(&self, state: usize, weights: &Weights) -> [f64; W] {
        combine(weights, &self.changes[state])
    }

    /// A state's values where [`Tableau::values_at`] gave the weights.
    #[inline(always)]
    pub(crate) fn at(&self, state: usize, weights: &Weights) -> [f64; W] {
        let change = self.change(state, weights);
        from_fn(|k| self.start[state][k] + change[k])
    }

    fn predict(&mut self, weights: &[Weights; STAGES]) {
        for (changes, previous) in self.changes.iter_mut().zip(&self.previous) {
            *changes = from_fn(|stage| combine(&weights[stage], previous));
        }
    }

    fn advance(&mut self, weights: &Weights) {
        for state in 0..self.start.len() {
            self.start[state] = self.at(state, weights);
        }
        std::mem::swap(&mut self.changes, &mut self.previous);
    }

    #[inline(always)]
    fn fill(&self, tableau: &Tableau, points: &mut [[[f64; W]; LANES]]) {
        for (state, points) in points.iter_mut().enumerate() {
            let start = self.start[state];
            for (point, change) in points[..STAGES].iter_mut().zip(&self.changes[state]) {
                *point = from_fn(|k| start[k] + change[k]);
            }
            points[STAGES] = start;
            points[STAGES + 1] = self.at(state, &tableau.values[STAGES + 1]);
        }
    }

    /// The reciprocal of the error that a state is allowed.
    #[inline(always)]
    fn weight(&self, state: usize, tolerance: f64) -> [f64; W] {
        let (start, change) = (self.start[state], self.changes[state][STAGES - 1]);
        from_fn(|k| {
            (tolerance * start[k].abs().max((start[k] + change[k]).abs()) + self.floors[state][k])
                .recip()
        })
    }
}

impl Block<1> {
    /// Bounds on a state between two fractions of the step, from its Taylor series about their middle.
    pub(crate) fn bound(&self, state: usize, fractions: Interval) -> Interval {
        let middle = fractions.lower.midpoint(fractions.upper);
        let radius = fractions.upper - middle;
        let value = self.at(state, &TABLEAU.values_at(middle))[0];
        if radius == 0.0 {
            return Interval::point(value);
        }
        let mut series = [0.0; STAGES + 1];
        for power in 0..STAGES {
            series[power + 1] = self.change(state, &TABLEAU.monomials[power])[0];
        }
        for done in 0..STAGES {
            for k in (done..STAGES).rev() {
                series[k] += middle * series[k + 1];
            }
        }
        let reach = series[1..]
            .iter()
            .rev()
            .fold(0.0, |sum, term| (sum + term.abs()) * radius);
        Interval::new(value - reach, value + reach)
    }
}

/// Working storage for blocks of one width.
struct Scratch<const W: usize> {
    points: Vec<[[f64; W]; LANES]>,
    rates: Vec<[[f64; W]; LANES]>,
    sides: [Vec<Complexes<W>>; PAIRS],
}

impl<const W: usize> Scratch<W> {
    fn new(states: usize) -> Self {
        let points = vec![[[0.0; W]; LANES]; states];
        Self {
            rates: points.clone(),
            points,
            sides: from_fn(|_| vec![Complexes::ZERO; states]),
        }
    }
}

/// The factors of `z / h - J` for each eigenvalue, and what is done with them.
struct Newton<'a> {
    dynamics: &'a Dynamics,
    tableau: &'a Tableau,
    length: f64,
    factors: [Vec<Complex64>; PAIRS],
    row: Vec<Complex64>,
}

/// The larger of two numbers, or NaN if the second is.
#[inline(always)]
fn worse(worst: f64, value: f64) -> f64 {
    if worst >= value || worst.is_nan() {
        worst
    } else {
        value
    }
}

impl Newton<'_> {
    fn factor(&mut self, system: &System<'_>, length: f64, damping: &mut [f64]) {
        let pattern = &self.dynamics.pattern;
        self.length = length;
        for (factors, eigenvalue) in self.factors.iter_mut().zip(self.tableau.eigenvalues) {
            factors.fill(Complex64::ZERO);
            // Multiplied through by the step, whose reciprocal's square could overflow.
            for &(output, slot) in &self.dynamics.jacobian {
                factors[slot].re = -length * system.derivatives.output(output)[MIDDLE];
            }
            for (state, damping) in damping.iter_mut().enumerate() {
                *damping = -factors[pattern.diagonal(state)].re / length;
                factors[pattern.diagonal(state)] += eigenvalue;
            }
            pattern.factor(factors, &mut self.row);
        }
    }

    /// `h f - u'` at one point.
    #[inline(always)]
    fn defect<const W: usize>(
        &self,
        block: &Block<W>,
        scratch: &Scratch<W>,
        state: usize,
        point: usize,
    ) -> [f64; W] {
        let slope = block.change(state, &self.tableau.slopes[point]);
        from_fn(|k| self.length * scratch.rates[state][point][k] - slope[k])
    }

    /// Corrects the changes, given the rates at the nodes. Gives the correction's size, in allowed errors.
    #[inline(always)]
    fn correct<const W: usize>(
        &self,
        block: &mut Block<W>,
        scratch: &mut Scratch<W>,
        tolerance: f64,
    ) -> f64 {
        for state in 0..block.start.len() {
            let defects: [[f64; W]; STAGES] = from_fn(
                #[inline(always)]
                |stage| self.defect(block, scratch, state, stage),
            );
            for (sides, covector) in scratch.sides.iter_mut().zip(&self.tableau.covectors) {
                let re = combine(&covector.map(|weight| weight.re), &defects);
                let im = combine(&covector.map(|weight| weight.im), &defects);
                sides[state] = Complexes { re, im };
            }
        }
        for (sides, factors) in scratch.sides.iter_mut().zip(&self.factors) {
            self.dynamics.pattern.solve(factors, sides);
        }
        let mut worst = 0.0;
        for state in 0..block.start.len() {
            let mut squares = [0.0; W];
            let mut corrections = [[0.0; W]; STAGES];
            for (stage, correction) in corrections.iter_mut().enumerate() {
                for (sides, vector) in scratch.sides.iter().zip(&self.tableau.vectors) {
                    let (weight, side) = (vector[stage], &sides[state]);
                    *correction = from_fn(|k| {
                        correction[k] + (weight.re * side.re[k] - weight.im * side.im[k])
                    });
                }
                let change = &mut block.changes[state][stage];
                *change = from_fn(|k| change[k] + correction[k]);
            }
            let weight = block.weight(state, tolerance);
            for correction in corrections {
                squares = from_fn(|k| squares[k] + (correction[k] * weight[k]).powi(2));
            }
            worst = squares.into_iter().fold(worst, worse);
        }
        (worst / STAGES as f64).sqrt()
    }

    /// Iterates from the rates in `scratch`, which `evaluate` renews from its points. Says whether that converged.
    #[inline(always)]
    fn solve<const W: usize>(
        &self,
        block: &mut Block<W>,
        scratch: &mut Scratch<W>,
        tolerance: f64,
        mut evaluate: impl FnMut(&mut Scratch<W>),
    ) -> bool {
        let goal = ITERATION_ERROR.max(100.0 * f64::EPSILON / tolerance);
        let mut last = f64::NAN;
        for count in 0..MAX_CORRECTIONS {
            let size = self.correct(block, scratch, tolerance);
            let contraction = size / last;
            // What is left is a geometric series. The first corrections shrink too unevenly to say so.
            if size <= goal || (count > 1 && contraction < 0.5 && 2.0 * contraction * size <= goal)
            {
                return true;
            }
            if !size.is_finite() || (count > 2 && contraction > 0.9) {
                return false;
            }
            last = size;
            block.fill(self.tableau, &mut scratch.points);
            evaluate(scratch);
        }
        false
    }

    /// The error within the step, in allowed errors, given the rates at the probes.
    ///
    /// A defect acts for a part of the step, or until a stiff state has decayed: `(z / h - J)^-1` measures both.
    #[inline(always)]
    fn error<const W: usize>(
        &self,
        block: &Block<W>,
        scratch: &mut Scratch<W>,
        tolerance: f64,
    ) -> f64 {
        let mut worst = 0.0;
        for probe in STAGES..LANES {
            for state in 0..block.start.len() {
                scratch.sides[0][state] = Complexes {
                    re: self.defect(block, scratch, state, probe),
                    im: [0.0; W],
                };
            }
            self.dynamics
                .pattern
                .solve(&self.factors[0], &mut scratch.sides[0]);
            for (state, side) in scratch.sides[0].iter().enumerate() {
                let weight = block.weight(state, tolerance);
                let squares: [f64; W] = from_fn(|k| {
                    (side.re[k] * weight[k]).powi(2) + (side.im[k] * weight[k]).powi(2)
                });
                worst = squares.into_iter().fold(worst, worse);
            }
        }
        worst.sqrt()
    }
}

/// The states and their sensitivities, with the storage to step them.
pub(crate) struct Radau<'a> {
    pub(crate) states: Block<1>,
    /// Direction `d` is entry `d % WIDTH` of block `d / WIDTH`.
    pub(crate) sensitivities: Vec<Block<WIDTH>>,
    /// Each rate's slope by its own state, in the last step.
    pub(crate) damping: Vec<f64>,
    /// The length of the last accepted step, if its polynomial may be continued.
    previous_length: Option<f64>,
    newton: Newton<'a>,
    state_scratch: Scratch<1>,
    sensitivity_scratch: Scratch<WIDTH>,
}

impl<'a> Radau<'a> {
    pub(crate) fn new(dynamics: &'a Dynamics, directions: usize) -> Self {
        let states = dynamics.sizes.len();
        Self {
            states: Block::new(states),
            sensitivities: (0..directions.div_ceil(WIDTH))
                .map(|_| Block::new(states))
                .collect(),
            damping: vec![0.0; states],
            previous_length: None,
            newton: Newton {
                dynamics,
                tableau: &TABLEAU,
                length: 0.0,
                factors: from_fn(|_| vec![Complex64::ZERO; dynamics.pattern.len()]),
                row: vec![Complex64::ZERO; states],
            },
            state_scratch: Scratch::new(states),
            sensitivity_scratch: Scratch::new(states),
        }
    }

    /// Makes the next step start afresh, as it must after a jump or a failure.
    pub(crate) fn forget(&mut self) {
        self.previous_length = None;
    }

    /// Moves to a fraction of the step that was last tried.
    pub(crate) fn advance(&mut self, fraction: f64) {
        let weights = self.newton.tableau.values_at(fraction);
        self.states.advance(&weights);
        for block in &mut self.sensitivities {
            block.advance(&weights);
        }
        self.previous_length = (fraction == 1.0).then_some(self.newton.length);
    }

    /// Guesses the changes by continuing the last step's polynomial.
    fn predict(&mut self, length: f64) {
        let tableau = self.newton.tableau;
        let mut weights = [[0.0; STAGES]; STAGES];
        if let Some(previous) = self.previous_length {
            for (weights, node) in weights.iter_mut().zip(tableau.points) {
                *weights = tableau.values_at(1.0 + node * length / previous);
                weights[STAGES - 1] -= 1.0;
            }
        }
        self.states.predict(&weights);
        for block in &mut self.sensitivities {
            block.predict(&weights);
        }
    }

    /// Tries a step of the states. Gives its error in allowed errors, or `None` if its equations were not solved.
    ///
    /// `floors` are the sizes below which each state's error is no longer relative.
    pub(crate) fn step_states(
        &mut self,
        system: &mut System<'_>,
        time: f64,
        length: f64,
        floors: &[f64],
    ) -> Option<f64> {
        self.predict(length);
        let Self {
            states,
            newton,
            state_scratch: scratch,
            damping,
            ..
        } = self;
        let tolerance = system.context.run.accuracy.tolerance;
        let times = newton
            .tableau
            .points
            .map(|fraction| time + fraction * length);
        let evaluate = |system: &mut System<'_>,
                        scratch: &mut Scratch<1>,
                        with_derivatives: bool,
                        points: usize| {
            let values = system.evaluate(with_derivatives, points, times, |state| {
                scratch.points[state].map(|[x]| x)
            });
            for (state, rates) in scratch.rates.iter_mut().enumerate() {
                *rates = values.output(state).map(|rate| [rate]);
            }
        };
        states.fill(newton.tableau, &mut scratch.points);
        evaluate(system, scratch, true, STAGES);
        newton.factor(system, length, damping);
        for (state, floor) in floors.iter().enumerate() {
            // No step can follow a rate more closely than it is computed.
            let noise = f64::EPSILON * system.derivatives.output(floors.len() + state)[MIDDLE];
            let duration = length / (1.0 + length * damping[state].abs());
            let rounding = if noise.is_finite() {
                noise * duration / ITERATION_ERROR
            } else {
                0.0
            };
            states.floors[state] = [(tolerance * floor + rounding).max(1e-290)];
        }
        if !newton.solve(states, scratch, tolerance, |scratch| {
            evaluate(system, scratch, false, STAGES)
        }) {
            return None;
        }
        states.fill(newton.tableau, &mut scratch.points);
        evaluate(system, scratch, !self.sensitivities.is_empty(), LANES);
        // A rate may be singular at the very start, as `1 / sqrt(t)` is, and still have an integral.
        for (state, rates) in scratch
            .rates
            .iter_mut()
            .enumerate()
            .filter(|(_, rates)| !rates[STAGES][0].is_finite())
        {
            rates[STAGES] = states
                .change(state, &newton.tableau.slopes[STAGES])
                .map(|change| change / length);
        }
        Some(newton.error(states, scratch, tolerance)).filter(|error| error.is_finite())
    }

    /// The same for the sensitivities, over the step that the states have just taken.
    pub(crate) fn step_sensitivities(&mut self, system: &System<'_>) -> Option<f64> {
        let Self {
            states,
            sensitivities,
            newton,
            sensitivity_scratch: scratch,
            ..
        } = self;
        let run = &system.context.run;
        let tolerance = SENSITIVITY_ERROR * run.accuracy.tolerance;
        let mut worst = 0.0;
        for (number, block) in sensitivities.iter_mut().enumerate() {
            let first = number * WIDTH;
            for (state, floors) in block.floors.iter_mut().enumerate() {
                let allowed = SENSITIVITY_ERROR / states.weight(state, run.accuracy.tolerance)[0];
                *floors = from_fn(|k| allowed / run.direction_sizes.get(first + k).unwrap_or(&1.0));
            }
            let error = vectorised(
                #[inline(always)]
                |_| {
                    block.fill(newton.tableau, &mut scratch.points);
                    sensitivity_rates(system, first, scratch);
                    if !newton.solve(
                        block,
                        scratch,
                        tolerance,
                        #[inline(always)]
                        |scratch| sensitivity_rates(system, first, scratch),
                    ) {
                        return f64::NAN;
                    }
                    block.fill(newton.tableau, &mut scratch.points);
                    sensitivity_rates(system, first, scratch);
                    for (state, rates) in scratch.rates.iter_mut().enumerate() {
                        if !rates[STAGES].iter().all(|rate| rate.is_finite()) {
                            rates[STAGES] = block
                                .change(state, &newton.tableau.slopes[STAGES])
                                .map(|change| change / newton.length);
                        }
                    }
                    newton.error(block, scratch, tolerance)
                },
            );
            worst = worse(worst, error);
        }
        Some(worst).filter(|worst| worst.is_finite())
    }
}

/// `J S + df/dp` at each point, for the directions from `first` on.
#[inline(always)]
fn sensitivity_rates(system: &System<'_>, first: usize, scratch: &mut Scratch<WIDTH>) {
    let dynamics = system.context.dynamics;
    scratch.rates.fill([[0.0; WIDTH]; LANES]);
    for partial in &dynamics.derivatives.partials {
        let rates = &mut scratch.rates[partial.root];
        match partial.by {
            Symbol::State(state, _) => {
                let slopes = system.derivatives.output(partial.output);
                for ((rate, point), slope) in
                    rates.iter_mut().zip(&scratch.points[state]).zip(slopes)
                {
                    *rate = from_fn(|k| rate[k] + slope * point[k]);
                }
            }
            Symbol::Parameter(index) => {
                if let Some(direction) = system.context.course.seeds[index]
                    .filter(|direction| (first..first + WIDTH).contains(direction))
                {
                    for (rate, slope) in rates
                        .iter_mut()
                        .zip(system.derivatives.output(partial.output))
                    {
                        rate[direction - first] += slope;
                    }
                }
            }
            _ => {}
        }
    }
}
