//! The constraints in standard form: equalities, and inequalities with one bound each.

/// How far a constraint may be violated.
#[derive(Clone, Copy, Default)]
pub(super) struct Tolerance {
    pub(super) requested: f64,
    /// The error with which the constraint is evaluated.
    pub(super) rounding: f64,
}

impl Tolerance {
    fn allows(self, violation: f64, easing: f64) -> bool {
        violation <= (easing * self.requested).max(self.rounding)
    }
}

/// `sign * (value - bound) >= 0`, on an unknown or a row.
#[derive(Clone, Copy)]
pub(super) struct Inequality {
    /// This and the sign are narrow, since a large fit has millions of inequalities.
    pub(super) index: u32,
    pub(super) sign: f32,
    pub(super) bound: f64,
    /// One over the size of a typical change in the value.
    pub(super) scale: f64,
    /// The slope that is added to its barrier, for each unit of the barrier parameter.
    pub(super) linear_damping: f64,
    pub(super) tolerance: Tolerance,
}

impl Inequality {
    #[inline(always)]
    pub(super) fn index(&self) -> usize {
        self.index as usize
    }

    #[inline(always)]
    pub(super) fn sign(&self) -> f64 {
        f64::from(self.sign)
    }

    /// How far inside its bound the value is.
    #[inline(always)]
    pub(super) fn distance(&self, values: &[f64]) -> f64 {
        self.sign() * (values[self.index()] - self.bound)
    }

    /// The change in that distance.
    #[inline(always)]
    pub(super) fn change(&self, changes: &[f64]) -> f64 {
        self.sign() * changes[self.index()]
    }
}

/// `value == target`, on a row.
#[derive(Clone, Copy)]
pub(super) struct Equality {
    pub(super) row: usize,
    pub(super) target: f64,
    /// One over the size of a typical change in the value.
    pub(super) scale: f64,
    pub(super) tolerance: Tolerance,
}

impl Equality {
    #[inline(always)]
    pub(super) fn residual(&self, values: &[f64]) -> f64 {
        values[self.row] - self.target
    }
}

/// What a kept row of the KKT matrix is in this problem.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowKind {
    /// It is ignored, or has all its effect through `J'J`.
    Unused,
    /// It is the equality of this index.
    Equality(usize),
    /// It has a loss or a barrier, whose curvature is its weight.
    Weighted,
}

#[derive(Default)]
pub(super) struct Constraints {
    /// The bounds of the unknowns, then the inequalities on rows. Slacks and duals follow suit.
    pub(super) inequalities: Vec<Inequality>,
    pub(super) bound_count: usize,
    /// Inequalities on rows that are left out for now.
    pub(super) screened: Vec<Inequality>,
    pub(super) equalities: Vec<Equality>,
    /// The unknowns whose bounds are equal.
    pub(super) fixed: Vec<usize>,
    pub(super) row_kinds: Vec<RowKind>,
}

impl Constraints {
    pub(super) fn clear(&mut self) {
        self.inequalities.clear();
        self.bound_count = 0;
        self.screened.clear();
        self.equalities.clear();
        self.fixed.clear();
        self.row_kinds.clear();
    }

    pub(super) fn bounds(&self) -> &[Inequality] {
        &self.inequalities[..self.bound_count]
    }

    pub(super) fn row_inequalities(&self) -> &[Inequality] {
        &self.inequalities[self.bound_count..]
    }

    /// Of a vector by unknown and one by row, the one that inequality `k` indexes.
    #[inline(always)]
    pub(super) fn select<'a>(&self, k: usize, unknowns: &'a [f64], rows: &'a [f64]) -> &'a [f64] {
        if k < self.bound_count { unknowns } else { rows }
    }

    /// Clears the entries of the fixed unknowns.
    pub(super) fn zero_fixed(&self, vector: &mut [f64]) {
        for &index in &self.fixed {
            vector[index] = 0.0;
        }
    }

    /// Whether all rows are within `easing` times their tolerances. The unknowns never leave their
    /// bounds.
    pub(super) fn are_satisfied(&self, values: &[f64], easing: f64) -> bool {
        let holds = |row: &Equality| row.tolerance.allows(row.residual(values).abs(), easing);
        let is_inside = |row: &Inequality| row.tolerance.allows(-row.distance(values), easing);
        self.equalities.iter().all(holds)
            && self.row_inequalities().iter().all(is_inside)
            && self.screened.iter().all(is_inside)
    }

    /// How far each row is from its slack or its target, in scaled terms.
    pub(super) fn violations(&self, values: &[f64], slacks: &[f64]) -> impl Iterator<Item = f64> {
        let slacks = &slacks[self.bound_count..];
        let inequalities = self.row_inequalities().iter().zip(slacks);
        let equalities = self.equalities.iter();
        inequalities
            .map(|(row, slack)| row.scale * (row.distance(values) - slack).abs())
            .chain(equalities.map(|row| row.scale * row.residual(values).abs()))
    }
}
