//! Checking symbolic derivatives against hyper-dual numbers.

use knotwork_diff::{HyperDual, second_order};
use knotwork_graph::{Binary, Id, rewrite};

use super::inspection::{Inspection, Kernel};
use crate::random::{Purpose, normal, stream};

const TRIALS: usize = 3;

/// What an entry by these symbols is multiplied by, along a pair of directions.
fn factor(by: &[usize], directions: &[[f64; 2]]) -> f64 {
    match *by {
        [a, b] if a != b => {
            directions[a][0] * directions[b][1] + directions[b][0] * directions[a][1]
        }
        [a, _] => directions[a][0] * directions[a][1],
        _ => directions[by[0]][0],
    }
}

impl Inspection {
    /// Two random changes in each symbol, of about its size.
    fn directions(&self, trial: usize) -> Vec<[f64; 2]> {
        let mut rng = stream(1, Purpose::Start, trial);
        let draw = |(value, &is_unknown): (&f64, &bool)| {
            let reach = if is_unknown {
                value.abs().max(1e-3)
            } else {
                0.0
            };
            [reach * normal(&mut rng), reach * normal(&mut rng)]
        };
        self.point.iter().zip(&self.is_unknown).map(draw).collect()
    }

    /// The largest relative differences, in first and in second derivatives along random
    /// directions, between the rewritten and compiled graphs and hyper-dual numbers. NaN means that
    /// one of them is undefined at the point.
    pub fn check(&mut self, kernel: &Kernel) -> [f64; 2] {
        let entries = [self.derive(kernel, 1), self.derive(kernel, 2)].concat();
        let roots: Vec<Id> = entries.iter().map(|(.., value)| *value).collect();
        let roots = rewrite(&mut self.graph, &roots).roots;
        let values = self.tape(&roots).evaluate(&self.point);
        let outputs: Vec<Id> = kernel.outputs.iter().map(|(_, root)| *root).collect();
        let mut worst = [0.0f64; 2];
        for trial in 0..TRIALS {
            let directions = self.directions(trial);
            // For each output and order: the sum of the entries along the directions, and of their
            // sizes.
            let mut sums = vec![[(0.0, f64::MIN_POSITIVE); 2]; outputs.len()];
            for ((output, by, _), value) in entries.iter().zip(&values) {
                let term = value * factor(by, &directions);
                let (sum, size) = &mut sums[*output][by.len() - 1];
                (*sum, *size) = (*sum + term, *size + term.abs());
            }
            let truths = second_order(&self.graph, &outputs, |symbol| HyperDual {
                value: self.point[symbol],
                first: directions[symbol],
                second: 0.0,
            });
            for (truth, sums) in truths.into_iter().zip(sums) {
                for (order, truth) in [truth.first[0], truth.second].into_iter().enumerate() {
                    let (sum, size) = sums[order];
                    let error = (sum - truth).abs() / size.max(truth.abs()).max(sums[0].1);
                    worst[order] = Binary::Max.apply(worst[order], error);
                }
            }
        }
        worst
    }
}
