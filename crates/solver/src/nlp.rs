//! What is to be minimised, and under which constraints.

use std::ops::Range;
use std::sync::Arc;

use knotwork_diff::threads;

use crate::loss::{Charge, Loss, Shape};

/// A loss on each of a run of rows.
#[derive(Clone, Debug)]
pub struct Term {
    /// The rows.
    pub rows: Range<usize>,
    /// What each costs.
    pub loss: Loss,
    /// A target for each row. None at all means zeros.
    pub targets: Vec<f64>,
    /// The weight of every row.
    pub weight: f64,
    /// A further factor for each row. None at all means ones.
    pub factors: Vec<f64>,
    /// What each row costs in place of `loss`. The weights then give only the rows' scale.
    pub charge: Option<Arc<dyn Charge>>,
}

impl Term {
    /// A term with zero targets and one weight.
    pub fn new(rows: Range<usize>, loss: Loss, weight: f64) -> Self {
        Self {
            rows,
            loss,
            targets: Vec::new(),
            weight,
            factors: Vec::new(),
            charge: None,
        }
    }

    /// Calls `visit(loss, row, target, weight)` for each row.
    #[inline(always)]
    pub fn for_each(&self, visit: impl FnMut(Loss, usize, f64, f64)) {
        self.for_each_of(0..self.rows.len(), visit);
    }

    /// The same for some of its rows, counted from its first.
    #[inline(always)]
    fn for_each_of(&self, part: Range<usize>, mut visit: impl FnMut(Loss, usize, f64, f64)) {
        let rows = self.rows.start + part.start..self.rows.start + part.end;
        // Nearly all rows are squares of one weight, and the compiler can only vectorise them
        // if it sees that.
        if self.loss == Loss::Square && self.factors.is_empty() {
            let weight = self.weight;
            if self.targets.is_empty() {
                for row in rows {
                    visit(Loss::Square, row, 0.0, weight);
                }
            } else {
                for (row, &target) in rows.zip(&self.targets[part.start..]) {
                    visit(Loss::Square, row, target, weight);
                }
            }
            return;
        }
        for (k, row) in part.zip(rows) {
            let factor = self.factors.get(k).copied().unwrap_or(1.0);
            let target = self.targets.get(k).copied().unwrap_or(0.0);
            visit(self.loss, row, target, self.weight * factor);
        }
    }

    /// The sum of `value(loss, row, target, weight)` over its rows.
    #[inline(always)]
    pub(crate) fn sum(&self, value: impl Fn(Loss, usize, f64, f64) -> f64 + Copy + Sync) -> f64 {
        threads::sum(self.rows.len(), |part| {
            let (value, mut sum) = (value, 0.0);
            self.for_each_of(
                part,
                #[inline(always)]
                |loss, row, target, weight| sum += value(loss, row, target, weight),
            );
            sum
        })
    }

    /// Its part of the objective, given the values of all rows.
    pub fn total(&self, values: &[f64]) -> f64 {
        if let Some(charge) = &self.charge {
            let rows = values[self.rows.clone()].iter().enumerate();
            return rows.map(|(place, &value)| charge.value(place, value)).sum();
        }
        self.sum(
            #[inline(always)]
            move |loss, row, target, weight| loss.value(values[row], target, weight),
        )
    }

    /// Calls `visit(row, shape)` for each row, with its loss's derivatives at `values`.
    #[inline(always)]
    pub fn for_each_shape(&self, values: &[f64], visit: &mut impl FnMut(usize, Shape)) {
        self.for_each_shape_of(0..self.rows.len(), values, visit);
    }

    /// The same for some of its rows, counted from its first.
    #[inline(always)]
    fn for_each_shape_of(
        &self,
        part: Range<usize>,
        values: &[f64],
        mut visit: impl FnMut(usize, Shape),
    ) {
        if let Some(charge) = &self.charge {
            for place in part {
                let row = self.rows.start + place;
                visit(row, charge.shape(place, values[row]));
            }
            return;
        }
        self.for_each_of(
            part,
            #[inline(always)]
            |loss, row, target, weight| visit(row, loss.shape(values[row], target, weight)),
        );
    }
}

/// `lower <= v <= upper` for each of a run of rows. Equal ends make equalities.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// The rows.
    pub rows: Range<usize>,
    /// The lower end, or minus infinity.
    pub lower: f64,
    /// The upper end, or infinity.
    pub upper: f64,
}

impl Constraint {
    /// `v == value`
    pub fn equal(rows: Range<usize>, value: f64) -> Self {
        Self {
            rows,
            lower: value,
            upper: value,
        }
    }
}

/// An objective and its constraints. A row is in at most one term or constraint; a row in
/// none is ignored.
#[derive(Clone, Debug, Default)]
pub struct Nlp {
    /// The lower bound of each unknown.
    pub lower: Vec<f64>,
    /// The upper bound of each unknown.
    pub upper: Vec<f64>,
    /// The typical size of each unknown, where the caller knows it.
    pub scale: Option<Vec<f64>>,
    /// The parts of the objective.
    pub terms: Vec<Term>,
    /// The constraints.
    pub constraints: Vec<Constraint>,
}

impl Nlp {
    /// No objective and no bounds, on this many unknowns.
    pub fn free(unknowns: usize) -> Self {
        Self {
            lower: vec![f64::NEG_INFINITY; unknowns],
            upper: vec![f64::INFINITY; unknowns],
            ..Self::default()
        }
    }

    /// The objective, given the values of all rows.
    pub fn objective(&self, values: &[f64]) -> f64 {
        self.terms
            .iter()
            .fold(0.0, |sum, term| sum + term.total(values))
    }

    /// The largest violation of a bound or a constraint, unscaled.
    pub fn infeasibility(&self, x: &[f64], values: &[f64]) -> f64 {
        let mut largest: f64 = 0.0;
        for (x, (lower, upper)) in x.iter().zip(self.lower.iter().zip(&self.upper)) {
            largest = largest.max((lower - x).max(x - upper));
        }
        for constraint in &self.constraints {
            for value in &values[constraint.rows.clone()] {
                largest = largest.max((constraint.lower - value).max(value - constraint.upper));
            }
        }
        largest
    }

    /// Whether some lower end is above its upper end.
    pub(crate) fn has_empty_range(&self) -> bool {
        let mut bounds = self.lower.iter().zip(&self.upper);
        bounds.any(|(lower, upper)| lower > upper)
            || self.constraints.iter().any(|rows| rows.lower > rows.upper)
    }

    pub(crate) fn constrained_rows(&self) -> impl Iterator<Item = usize> {
        self.constraints
            .iter()
            .flat_map(|constraint| constraint.rows.clone())
    }

    /// The sum of `value(row, shape)` over the rows with a loss, given its derivatives at `values`.
    #[inline(always)]
    pub(crate) fn sum_by_shape(
        &self,
        values: &[f64],
        value: impl Fn(usize, Shape) -> f64 + Copy + Sync,
    ) -> f64 {
        let of_term = |term: &Term| {
            threads::sum(term.rows.len(), |part| {
                let (value, mut sum) = (value, 0.0);
                term.for_each_shape_of(
                    part,
                    values,
                    #[inline(always)]
                    |row, shape| sum += value(row, shape),
                );
                sum
            })
        };
        self.terms.iter().map(of_term).sum()
    }

    /// Calls `update(row, shape, entry)` with each such row's entry of `by_row`.
    ///
    /// Here and above the closure is copied into the loop. If it holds its slices by value, they
    /// then stay in registers, and the loop is vectorised.
    #[inline(always)]
    pub(crate) fn update_by_shape(
        &self,
        values: &[f64],
        by_row: &mut [f64],
        update: impl Fn(usize, Shape, &mut f64) + Copy + Sync,
    ) {
        for term in &self.terms {
            threads::update(&mut by_row[term.rows.clone()], |start, part| {
                let (update, first) = (update, term.rows.start + start);
                term.for_each_shape_of(
                    start..start + part.len(),
                    values,
                    #[inline(always)]
                    |row, shape| update(row, shape, &mut part[row - first]),
                );
            });
        }
    }

    /// The typical size of an unknown.
    #[inline(always)]
    pub(crate) fn size(&self, unknown: usize) -> f64 {
        self.scale.as_ref().map_or(1.0, |scale| scale[unknown])
    }
}
