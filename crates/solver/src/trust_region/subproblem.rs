//! The step that minimises a quadratic model within a radius and within bounds.

use super::triangle::{Triangle, dot, norm};

/// `g' z + |R z|^2 / 2`, for `lower <= z <= upper`.
pub(super) struct Quadratic {
    pub(super) gradient: Vec<f64>,
    pub(super) factor: Triangle,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The least damping. It keeps errors in the gradient from driving a step along a direction
    /// without curvature.
    pub(super) ridge: f64,
}

pub(super) struct Step {
    pub(super) change: Vec<f64>,
    /// What the model promises for it.
    pub(super) gain: f64,
    /// Which unknowns no bound holds, and the damped factor for those.
    pub(super) is_free: Vec<bool>,
    pub(super) factor: Triangle,
}

impl Step {
    /// The free unknowns' answer to a gradient, under the same damping.
    pub(super) fn respond(&self, gradient: &[f64]) -> Vec<f64> {
        let pull = gradient
            .iter()
            .zip(&self.is_free)
            .map(|(slope, &is_free)| if is_free { -slope } else { 0.0 });
        self.factor
            .solve(self.factor.solve_transposed(pull.collect()))
    }
}

impl Quadratic {
    /// No step yet, with the unknowns that the gradient presses against a bound held there.
    fn start(&self, damping: f64) -> Step {
        let has_room = |k: usize| {
            if self.gradient[k] > 0.0 {
                self.lower[k] < 0.0
            } else {
                self.upper[k] > 0.0
            }
        };
        let is_free: Vec<bool> = (0..self.gradient.len()).map(has_room).collect();
        let factor = self.factor.damped(|_| damping.sqrt(), &is_free);
        Step {
            change: vec![0.0; is_free.len()],
            gain: 0.0,
            is_free,
            factor,
        }
    }

    /// The step of about this length or less.
    ///
    /// Its damping comes from Newton's method on the reciprocal of the length, which rises to the
    /// root from below (Nocedal and Wright, 2006, algorithm 4.3).
    pub(super) fn step(&self, radius: f64) -> Step {
        let mut damping = self.ridge;
        let mut step = self.start(damping);
        for _ in 0..30 {
            let change = step.respond(&self.gradient);
            let length = norm(&change);
            if length <= 1.1 * radius {
                break;
            }
            let newton = damping
                + (length / norm(&step.factor.solve_transposed(change))).powi(2)
                    * (length - radius)
                    / radius;
            damping = newton.min(self.ridge + norm(&self.gradient) / radius);
            step = self.start(damping);
        }
        self.follow_bounds(step, damping)
    }

    /// Goes towards the damped minimum, holding each unknown whose bound is met on the way.
    fn follow_bounds(&self, mut step: Step, damping: f64) -> Step {
        let mut gradient = self.gradient.clone();
        loop {
            let direction = step.respond(&gradient);
            let bound = |k: usize| {
                if direction[k] < 0.0 {
                    self.lower[k]
                } else {
                    self.upper[k]
                }
            };
            let reaches = (0..direction.len())
                .filter(|&k| direction[k] != 0.0)
                .map(|k| (k, (bound(k) - step.change[k]) / direction[k]));
            let blocking = reaches
                .filter(|(_, reach)| *reach < 1.0)
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let length = blocking.map_or(1.0, |(_, reach)| reach.max(0.0));
            for (change, direction) in step.change.iter_mut().zip(&direction) {
                *change += length * direction;
            }
            let Some((k, _)) = blocking else { break };
            step.change[k] = bound(k);
            step.is_free[k] = false;
            step.factor = self.factor.damped(|_| damping.sqrt(), &step.is_free);
            gradient = self.gradient_at(&step.change);
            for (slope, change) in gradient.iter_mut().zip(&step.change) {
                *slope += damping * change;
            }
        }
        step.gain = -dot(&self.gradient, &step.change)
            - 0.5 * norm(&self.factor.times(&step.change)).powi(2);
        step
    }

    /// The model's gradient after a step.
    pub(super) fn gradient_at(&self, change: &[f64]) -> Vec<f64> {
        self.factor
            .square_times(change)
            .iter()
            .zip(&self.gradient)
            .map(|(change, slope)| slope + change)
            .collect()
    }

    /// Directions of unit length along which the model has no curvature of its own.
    pub(super) fn flat_directions(&self) -> Vec<Vec<f64>> {
        let is_free: Vec<bool> = self
            .lower
            .iter()
            .zip(&self.upper)
            .map(|(lower, upper)| lower < upper)
            .collect();
        let factor = self.factor.damped(|_| self.ridge.sqrt(), &is_free);
        let mut directions = Vec::new();
        for k in (0..is_free.len()).filter(|&k| is_free[k]) {
            let direction = factor.inverse_column(k);
            let length = norm(&direction);
            if self.ridge * length * length > 0.1 {
                directions.push(direction.iter().map(|entry| entry / length).collect());
            }
        }
        directions
    }
}
