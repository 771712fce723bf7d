//! The primal variables, and a direction in which to move all variables.

use knotwork_diff::threads::zeros;

#[derive(Default)]
pub(super) struct Primal {
    pub(super) x: Vec<f64>,
    /// `v(x)`
    pub(super) values: Vec<f64>,
    /// The argument of each row's loss: a variable of its own if residuals are lifted, else `v(x)`.
    pub(super) lifted: Vec<f64>,
    /// The slack of each inequality.
    pub(super) slacks: Vec<f64>,
    /// The objective at `values`.
    pub(super) objective: f64,
}

impl Primal {
    pub(super) fn new(unknowns: usize, rows: usize) -> Self {
        Self {
            x: zeros(unknowns),
            values: zeros(rows),
            lifted: zeros(rows),
            ..Self::default()
        }
    }

    /// Sets each lifted variable to the value of its row.
    pub(super) fn reset_lifted(&mut self) {
        self.lifted.copy_from_slice(&self.values);
    }
}

/// A search direction.
#[derive(Default)]
pub(super) struct Direction {
    /// The solution of the KKT system: the change in the unknowns, then in the multipliers of the
    /// kept rows.
    pub(super) solution: Vec<f64>,
    /// `J dx`
    pub(super) values: Vec<f64>,
    pub(super) slacks: Vec<f64>,
    pub(super) duals: Vec<f64>,
    /// What each product of slack and dual aims at, beyond the barrier parameter.
    pub(super) corrector: Vec<f64>,
    /// The Newton decrement: about twice the gain that the direction promises.
    pub(super) decrement: f64,
}

/// The fraction-to-the-boundary rule: the longest step, up to one, that leaves `margin` of each of
/// these positive values.
pub(super) fn step_to_boundary(values: &[f64], changes: &[f64], margin: f64) -> f64 {
    let mut length = 1.0;
    for (value, change) in values.iter().zip(changes) {
        let room = (1.0 - margin) * value;
        if room + length * change < 0.0 {
            length = -room / change;
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_value_to_reach_its_margin_limits_the_step() {
        assert_eq!(step_to_boundary(&[1.0, 2.0], &[5.0, -1.0], 0.25), 1.0);
        assert_eq!(step_to_boundary(&[1.0, 2.0], &[-1.5, -6.0], 0.25), 0.25);
    }
}
