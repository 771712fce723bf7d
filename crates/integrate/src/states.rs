//! The states over one step. The lanes of each hold its change at the six nodes and the two probes.

use knotwork_diff::{LANES, Lanes, Simd};
use knotwork_graph::Interval;

use crate::formula::Evaluator;
use crate::lu::Entry;
use crate::newton::Newton;
use crate::packs::{Worst, ZERO, combine};
use crate::tableau::{STAGES, TABLEAU, Weights};

pub(crate) struct States {
    /// The values at the start of the step.
    pub(crate) start: Vec<f64>,
    changes: Vec<Lanes>,
    /// The changes over the last accepted step.
    previous: Vec<Lanes>,
    /// The error that is allowed besides the relative one.
    pub(crate) floors: Vec<f64>,
    sides: Vec<[Entry; 1]>,
}

impl States {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            start: vec![0.0; count],
            changes: vec![ZERO; count],
            previous: vec![ZERO; count],
            floors: vec![0.0; count],
            sides: vec![[Entry::ZERO]; count],
        }
    }

    /// A weighted sum of a state's changes: by [`crate::tableau::Tableau::values_at`], its change
    /// so far.
    #[inline]
    pub(crate) fn change(&self, state: usize, weights: &Weights) -> f64 {
        let terms = weights.iter().zip(self.changes[state].0);
        terms.fold(0.0, |sum, (weight, change)| sum + weight * change)
    }

    /// A state's value where that gave the weights.
    #[inline]
    pub(crate) fn at(&self, state: usize, weights: &Weights) -> f64 {
        self.start[state] + self.change(state, weights)
    }

    /// A state's value at each point.
    #[inline(always)]
    pub(crate) fn points(&self, state: usize) -> [f64; LANES] {
        let mut points = self.changes[state].0;
        for point in &mut points {
            *point += self.start[state];
        }
        points
    }

    /// Bounds on a state between two fractions of the step, from its Taylor series about their
    /// middle.
    pub(crate) fn bound(&self, state: usize, fractions: Interval) -> Interval {
        let middle = fractions.lower.midpoint(fractions.upper);
        let radius = fractions.upper - middle;
        let value = self.at(state, &TABLEAU.values_at(middle));
        if radius == 0.0 {
            return Interval::point(value);
        }
        let reach = self.series(state, middle)[1..]
            .iter()
            .rev()
            .fold(0.0, |sum, term| (sum + term.abs()) * radius);
        Interval::new(value - reach, value + reach)
    }

    /// The same for its slope by the time, in a step of this length.
    pub(crate) fn slope_bound(&self, state: usize, fractions: Interval, length: f64) -> Interval {
        let middle = fractions.lower.midpoint(fractions.upper);
        let (series, radius) = (self.series(state, middle), fractions.upper - middle);
        let reach = (2..=STAGES)
            .rev()
            .fold(0.0, |sum, k| (sum + k as f64 * series[k].abs()) * radius);
        Interval::new((series[1] - reach) / length, (series[1] + reach) / length)
    }

    /// The Taylor series of a state's change, about a fraction of the step.
    fn series(&self, state: usize, middle: f64) -> [f64; STAGES + 1] {
        let mut series = [0.0; STAGES + 1];
        for power in 0..STAGES {
            series[power + 1] = self.change(state, &TABLEAU.monomials[power]);
        }
        for done in 0..STAGES {
            for k in (done..STAGES).rev() {
                series[k] += middle * series[k + 1];
            }
        }
        series
    }

    /// `columns` give the new changes from each of the previous step's.
    #[inline(always)]
    pub(crate) fn predict(&mut self, simd: Simd, columns: &[Lanes; STAGES]) {
        for (changes, previous) in self.changes.iter_mut().zip(&self.previous) {
            *changes = combine(simd, ZERO, &previous.0[..STAGES], columns);
        }
    }

    pub(crate) fn advance(&mut self, weights: &Weights) {
        for state in 0..self.start.len() {
            self.start[state] = self.at(state, weights);
        }
        std::mem::swap(&mut self.changes, &mut self.previous);
    }

    /// The error that a state is allowed.
    #[inline(always)]
    pub(crate) fn allowed(&self, state: usize, tolerance: f64) -> f64 {
        let start = self.start[state];
        let (first, last) = (
            start.abs(),
            (start + self.changes[state].0[STAGES - 1]).abs(),
        );
        tolerance * if first > last { first } else { last } + self.floors[state]
    }

    /// `h f - u'` at each point.
    #[inline(always)]
    fn defects(
        &self,
        simd: Simd,
        newton: &Newton<'_>,
        rates: &Evaluator<'_>,
        state: usize,
    ) -> Lanes {
        let rises = Lanes(simd.times([newton.length; LANES], *rates.output(state)));
        combine(
            simd,
            rises,
            &self.changes[state].0[..STAGES],
            &newton.tableau.columns.slopes,
        )
    }

    /// Corrects the changes, given the rates at the nodes. Gives the correction's size, in allowed
    /// errors.
    #[inline(always)]
    pub(crate) fn correct(
        &mut self,
        simd: Simd,
        newton: &Newton<'_>,
        rates: &Evaluator<'_>,
        tolerance: f64,
    ) -> f64 {
        let columns = &newton.tableau.columns;
        for state in 0..self.start.len() {
            let defects = self.defects(simd, newton, rates, state);
            let parts = combine(simd, ZERO, &defects.0[..STAGES], &columns.covectors).0;
            let [side] = &mut self.sides[state];
            side.re.copy_from_slice(&parts[..LANES / 2]);
            side.im.copy_from_slice(&parts[LANES / 2..]);
        }
        newton.pattern.solve(
            simd,
            &newton.factors,
            &mut self.sides,
            #[inline(always)]
            |entry, _| *entry,
        );
        let mut worst = Worst::NONE;
        for state in 0..self.start.len() {
            let [side] = &self.sides[state];
            let correction = combine(simd, ZERO, &side.re, &columns.vectors[0]);
            let correction = combine(simd, correction, &side.im, &columns.vectors[1]).0;
            let changes = &mut self.changes[state].0;
            *changes = simd.plus_product(*changes, [1.0; LANES], correction);
            let relative = simd.times([self.allowed(state, tolerance).recip(); LANES], correction);
            worst.note(simd, Lanes(simd.times(relative, relative)));
        }
        worst.value().sqrt()
    }

    /// The error within the step, in allowed errors, given the rates at the probes.
    ///
    /// A defect acts for a part of the step, or until a stiff state has decayed: `(z / h - J)^-1`
    /// measures both.
    #[inline(always)]
    pub(crate) fn error(
        &mut self,
        simd: Simd,
        newton: &Newton<'_>,
        rates: &Evaluator<'_>,
        tolerance: f64,
    ) -> f64 {
        for state in 0..self.start.len() {
            let [.., first, middle] = self.defects(simd, newton, rates, state).0;
            // A rate may be singular at the very start, as `1 / sqrt(t)` is, and still have an
            // integral.
            let first = if first.is_finite() { first } else { 0.0 };
            self.sides[state] = [Entry {
                re: [first, middle, 0.0, 0.0],
                im: [0.0; 4],
            }];
        }
        newton.pattern.solve(
            simd,
            &newton.factors,
            &mut self.sides,
            #[inline(always)]
            |entry, _| Entry::splat(entry.lane(0)),
        );
        let mut worst = Worst::NONE;
        for (state, [side]) in self.sides.iter().enumerate() {
            let [first, middle, ..] =
                side.squares(simd, [self.allowed(state, tolerance).recip(); 4]);
            worst.note(simd, Lanes([first, middle, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
        }
        worst.value().sqrt()
    }
}
