//! What is to be minimised, and within which limits.

use std::ops::Range;

use crate::Loss;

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
        }
    }

    /// Calls `visit(loss, row, target, weight)` for each row.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Loss, usize, f64, f64)) {
        // Nearly all rows are squares of one weight, and the compiler can only vectorise them if it sees that.
        if self.loss == Loss::Square && self.factors.is_empty() {
            if self.targets.is_empty() {
                self.rows
                    .clone()
                    .for_each(|row| visit(Loss::Square, row, 0.0, self.weight));
            } else {
                self.rows
                    .clone()
                    .zip(&self.targets)
                    .for_each(|(row, &target)| visit(Loss::Square, row, target, self.weight));
            }
            return;
        }
        for (k, row) in self.rows.clone().enumerate() {
            let factor = self.factors.get(k).copied().unwrap_or(1.0);
            visit(
                self.loss,
                row,
                self.targets.get(k).copied().unwrap_or(0.0),
                self.weight * factor,
            );
        }
    }

    /// Its share of the objective, given the values of all rows.
    pub fn total(&self, values: &[f64]) -> f64 {
        let mut total = 0.0;
        self.for_each(
            #[inline(always)]
            |loss, row, target, weight| total += loss.value(values[row], target, weight),
        );
        total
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

/// An objective and its constraints. A row is in at most one term or limit; a row in none is ignored.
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

    /// The largest violation of a bound or a limit, unscaled.
    pub fn infeasibility(&self, x: &[f64], values: &[f64]) -> f64 {
        let bounds = x
            .iter()
            .zip(self.lower.iter().zip(&self.upper))
            .map(|(x, (lower, upper))| (lower - x).max(x - upper));
        let limits = self.constraints.iter().flat_map(|limit| {
            values[limit.rows.clone()]
                .iter()
                .map(|v| (limit.lower - v).max(v - limit.upper))
        });
        bounds.chain(limits).fold(0.0, f64::max)
    }

    /// Whether the objective is a misfit: never negative, and with a Gauss-Newton model.
    pub(crate) fn is_misfit(&self) -> bool {
        !self.terms.is_empty() && self.terms.iter().all(|term| term.loss != Loss::Linear)
    }

    #[inline(always)]
    pub(crate) fn size(&self, unknown: usize) -> f64 {
        self.scale.as_ref().map_or(1.0, |scale| scale[unknown])
    }
}
