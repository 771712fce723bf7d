//! The curvature that Gauss-Newton steps in the integrated unknowns are seen to miss.
//!
//! Where the data would have an exponential go below zero, its logarithm has little information and
//! a steady pull. Each step then overshoots in that one direction, and the line search would
//! shorten it in all.

use knotwork_solver::trust_region::{Triangle, dot};

#[derive(Clone, Default)]
pub(super) struct Secant {
    /// The last point, and minus half the gradient there.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The missing curvature is this row's square.
    row: Option<Vec<f64>>,
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Secant {
    /// For a problem nearby, whose gradients differ but whose curvature is much the same.
    pub(super) fn restart(&mut self) {
        self.last = None;
    }

    /// Learns from the step that led to `x`, and adds what is missing to the factor there.
    ///
    /// This is the symmetric rank-one update (Nocedal and Wright, 2006, eq. 6.24), made only where
    /// a step has met more than twice the curvature that the factor has.
    pub(super) fn mend(&mut self, factor: &mut Triangle, x: Vec<f64>, pull: &[f64]) {
        if let Some((old_x, old_pull)) = &self.last {
            let step = difference(&x, old_x);
            let expected = factor.square_times(&step);
            let excess = difference(&difference(old_pull, pull), &expected);
            let (known, missing) = (dot(&expected, &step), dot(&excess, &step));
            if missing > known {
                self.row = Some(excess.iter().map(|entry| entry / missing.sqrt()).collect());
            } else {
                self.row.take_if(|row| dot(row, &step).powi(2) > known);
            }
        }
        self.last = Some((x, pull.to_vec()));
        if let Some(row) = &self.row {
            factor.add_row(&mut row.clone());
        }
    }
}
