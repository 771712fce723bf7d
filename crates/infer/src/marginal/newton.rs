//! Newton's method on differences, for a deviance of a few bounded unknowns that has no
//! derivatives.
//!
//! The differences are taken along a basis in which the last Hessian is the identity, so that
//! neither scaling nor collinearity costs accuracy. That Hessian is kept for as long as its
//! diagonal is confirmed and its steps pay.

use knotwork_solver::Status;
use knotwork_solver::trust_region::{Triangle, dot};

use super::options::OPTIONS;
use super::projection::{Slab, project};
use crate::monitor::Monitor;
use crate::numbers::add_multiple;

/// The lengths to try along a step.
const CUTS: [f64; 6] = [1.0, 0.4, 0.15, 0.05, 0.015, 0.004];
/// A curvature within this factor of the expected one confirms it.
const CONFIRMED: f64 = 1.3;
/// A direction with more than this curvature was too long to measure it by.
const TOO_CURVED: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinate {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// The longest step, and the standard error that is assumed where the deviance is level.
    pub(crate) reach: f64,
}

/// A point, and what the deviance keeps of it to start from nearby.
#[derive(Clone)]
pub(crate) struct Minimum<P> {
    pub(crate) x: Vec<f64>,
    pub(crate) deviance: f64,
    pub(crate) point: P,
    /// Independent changes of one standard error.
    pub(crate) basis: Vec<Vec<f64>>,
}

/// The deviance at some unknowns, from a point nearby. The flag says that it is for a difference.
type Deviance<'a, P> = &'a dyn Fn(&P, &[f64], bool) -> Option<(f64, P)>;

pub(crate) struct Newton<'a, P> {
    pub(crate) deviance: Deviance<'a, P>,
    pub(crate) coordinates: &'a [Coordinate],
    pub(crate) monitor: &'a dyn Monitor,
    /// The gain that may be left.
    pub(crate) tolerance: f64,
}

/// `gradient . s + s' curvature s`, in some basis.
struct Quadratic {
    gradient: Vec<f64>,
    curvature: Vec<Vec<f64>>,
}

/// `x` plus a combination of the basis.
fn along(x: &[f64], basis: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    let mut sum = x.to_vec();
    for (direction, &weight) in basis.iter().zip(weights) {
        add_multiple(&mut sum, weight, direction);
    }
    sum
}

impl<P: Clone> Newton<'_, P> {
    /// Moves to a minimum. Gives how that ended, and the number of steps.
    pub(crate) fn minimise(&self, at: &mut Minimum<P>) -> (Status, usize) {
        self.shorten(&mut at.basis);
        let mut is_stale = false;
        for iteration in 0..OPTIONS.newton_iterations {
            if self.monitor.is_interrupted() {
                return (Status::Interrupted, iteration);
            }
            let Some((gradient, is_measured)) = self.gradient(at, is_stale) else {
                return (Status::Stalled, iteration);
            };
            let step = self.step(at, &gradient);
            let gain = -dot(&gradient, &step) - dot(&step, &step);
            if gain <= self.tolerance {
                return (Status::Converged, iteration);
            }
            let share = self.line_search(at, &step) / gain;
            if share <= 0.0 && is_measured {
                let is_near = gain <= OPTIONS.acceptable_gain;
                return (
                    if is_near {
                        Status::Converged
                    } else {
                        Status::Stalled
                    },
                    iteration,
                );
            }
            is_stale = !(0.9..1.1).contains(&share);
        }
        (Status::IterationLimit, OPTIONS.newton_iterations)
    }

    /// Measures the whole Hessian, and makes the basis fit it.
    pub(crate) fn measure(&self, at: &mut Minimum<P>) -> bool {
        self.gradient(at, true).is_some()
    }

    /// Keeps each direction within the reach of every coordinate.
    fn shorten(&self, basis: &mut [Vec<f64>]) {
        for direction in basis {
            let excess = self.relative_length(direction).max(1.0);
            direction.iter_mut().for_each(|entry| *entry /= excess);
        }
    }

    fn relative_length(&self, change: &[f64]) -> f64 {
        let shares = change.iter().zip(self.coordinates);
        shares
            .map(|(change, own)| change.abs() / own.reach)
            .fold(0.0, f64::max)
    }

    /// The bounds on a combination of the basis, drawn in by this many differences.
    fn slabs(&self, at: &Minimum<P>, margin: f64) -> Vec<Slab> {
        let slab = |(k, own): (usize, &Coordinate)| {
            let normal: Vec<f64> = at.basis.iter().map(|direction| direction[k]).collect();
            let margin = margin * OPTIONS.difference * dot(&normal, &normal).sqrt();
            Slab {
                normal,
                lower: own.lower + margin - at.x[k],
                upper: own.upper - margin - at.x[k],
            }
        };
        self.coordinates.iter().enumerate().map(slab).collect()
    }

    fn step(&self, at: &Minimum<P>, gradient: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = gradient.iter().map(|slope| -0.5 * slope).collect();
        project(&mut step, &self.slabs(at, 0.0));
        step
    }

    fn evaluate(
        &self,
        near: &Minimum<P>,
        mut x: Vec<f64>,
        is_difference: bool,
    ) -> Option<Minimum<P>> {
        for (value, own) in x.iter_mut().zip(self.coordinates) {
            *value = value.clamp(own.lower, own.upper);
        }
        let (deviance, point) = (self.deviance)(&near.point, &x, is_difference)?;
        deviance.is_finite().then_some(Minimum {
            x,
            deviance,
            point,
            basis: Vec::new(),
        })
    }

    /// Takes as much of a step as pays, and gives what that gained.
    fn line_search(&self, at: &mut Minimum<P>, step: &[f64]) -> f64 {
        let change = along(&vec![0.0; at.x.len()], &at.basis, step);
        let longest = self.relative_length(&change).recip();
        let (from, before) = (at.x.clone(), at.deviance);
        let mut take = |length: f64| {
            let x = along(&from, std::slice::from_ref(&change), &[length]);
            let better = self
                .evaluate(at, x, false)
                .filter(|trial| trial.deviance < at.deviance)?;
            (at.x, at.deviance, at.point) = (better.x, better.deviance, better.point);
            Some(before - at.deviance)
        };
        let first = CUTS
            .iter()
            .find_map(|cut| Some((cut, take(cut * longest.min(1.0))?)));
        // A step that gains more than a parabola would is on a slope that levels off, and can be
        // longer.
        if first.is_some_and(|(&cut, gained)| cut == 1.0 && gained > 1.2 * dot(step, step)) {
            let mut length = 2.0;
            while length <= longest && take(length).is_some() {
                length *= 2.0;
            }
        }
        before - at.deviance
    }

    /// The gradient in the basis, after fitting that to a new Hessian if the old one is in doubt.
    /// Says whether it was.
    fn gradient(&self, at: &mut Minimum<P>, is_stale: bool) -> Option<(Vec<f64>, bool)> {
        // Beside a bound, the differences are taken a little way inside, and the gradient is
        // carried back.
        let mut shift = vec![0.0; at.x.len()];
        project(&mut shift, &self.slabs(at, 1.5));
        let is_shifted = dot(&shift, &shift) > 0.0;
        let centre = if is_shifted {
            self.evaluate(at, along(&at.x, &at.basis, &shift), true)?
        } else {
            at.clone()
        };
        let mut model = self.axes(&centre, &mut at.basis, &mut shift)?;
        let ridge = self.ridge(&at.basis);
        let is_confirmed = |k: usize| {
            (CONFIRMED.recip()..CONFIRMED).contains(&(model.curvature[k][k] + ridge[k][k]))
        };
        if !is_stale && !is_shifted && (0..shift.len()).all(is_confirmed) {
            return Some((model.gradient, false));
        }
        self.cross_terms(&centre, &at.basis, &mut model)?;
        for ((slope, row), ridge) in model
            .gradient
            .iter_mut()
            .zip(&mut model.curvature)
            .zip(&ridge)
        {
            *slope -= 2.0 * dot(row, &shift);
            add_multiple(row, 1.0, ridge);
        }
        let factor = positive_factor(model.curvature)?;
        let origin = vec![0.0; shift.len()];
        at.basis = (0..shift.len())
            .map(|k| along(&origin, &at.basis, &factor.inverse_column(k)))
            .collect();
        Some((factor.solve_transposed(model.gradient), true))
    }

    /// The curvature that keeps standard errors within reach.
    fn ridge(&self, basis: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let relative = |direction: &Vec<f64>| -> Vec<f64> {
            direction
                .iter()
                .zip(self.coordinates)
                .map(|(entry, own)| entry / own.reach)
                .collect()
        };
        let directions: Vec<Vec<f64>> = basis.iter().map(relative).collect();
        directions
            .iter()
            .map(|a| directions.iter().map(|b| dot(a, b)).collect())
            .collect()
    }

    /// The slope and the curvature along a direction, by central differences.
    fn difference(&self, centre: &Minimum<P>, direction: &[f64]) -> Option<(f64, f64)> {
        let length = OPTIONS.difference;
        let rise = |length: f64| {
            let mut x = centre.x.clone();
            add_multiple(&mut x, length, direction);
            Some(self.evaluate(centre, x, true)?.deviance - centre.deviance)
        };
        let (ahead, behind) = (rise(length)?, rise(-length)?);
        Some((
            0.5 * (ahead - behind) / length,
            0.5 * (ahead + behind) / (length * length),
        ))
    }

    /// The gradient and the diagonal. A direction that is too long is shortened, and its part of
    /// `shift` follows.
    fn axes(
        &self,
        centre: &Minimum<P>,
        basis: &mut [Vec<f64>],
        shift: &mut [f64],
    ) -> Option<Quadratic> {
        let mut model = Quadratic {
            gradient: vec![0.0; basis.len()],
            curvature: vec![vec![0.0; basis.len()]; basis.len()],
        };
        for (k, direction) in basis.iter_mut().enumerate() {
            let mut found = self.difference(centre, direction);
            for _ in 0..CUTS.len() {
                let factor = match found {
                    Some((_, curvature)) if curvature.abs() <= TOO_CURVED => break,
                    Some((_, curvature)) => curvature.abs().sqrt().min(1e3),
                    None => 10.0,
                };
                direction.iter_mut().for_each(|entry| *entry /= factor);
                shift[k] *= factor;
                found = self.difference(centre, direction);
            }
            (model.gradient[k], model.curvature[k][k]) = found?;
        }
        Some(model)
    }

    fn cross_terms(
        &self,
        centre: &Minimum<P>,
        basis: &[Vec<f64>],
        model: &mut Quadratic,
    ) -> Option<()> {
        for k in 0..basis.len() {
            for j in (0..k).take_while(|_| !self.monitor.is_interrupted()) {
                let (_, both) = self.difference(centre, &along(&basis[k], &basis[j..], &[1.0]))?;
                let mixed = 0.5 * (both - model.curvature[k][k] - model.curvature[j][j]);
                (model.curvature[k][j], model.curvature[j][k]) = (mixed, mixed);
            }
        }
        Some(())
    }
}

/// The Cholesky factor of a matrix plus twice the least multiple of the identity that is found to
/// make it positive.
fn positive_factor(mut matrix: Vec<Vec<f64>>) -> Option<Triangle> {
    let mut add = |amount: f64| {
        for (k, row) in matrix.iter_mut().enumerate() {
            row[k] += amount;
        }
        Triangle::cholesky(&matrix, 1e-4)
    };
    if let Some(factor) = add(0.0) {
        return Some(factor);
    }
    let enough = (0..40)
        .map(|k| 0.005 * 2f64.powi(k))
        .find(|&amount| add(amount).is_some())?;
    add(2.0 * enough)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minimum(deviance: fn(&[f64]) -> f64, upper: f64) -> Minimum<()> {
        let free = Coordinate {
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            reach: 100.0,
        };
        let newton = Newton {
            deviance: &|_, x, _| Some((deviance(x), ())),
            coordinates: &[Coordinate { upper, ..free }, free],
            monitor: &(),
            tolerance: 1e-6,
        };
        let mut at = Minimum {
            x: vec![-1.2, 1.0],
            deviance: deviance(&[-1.2, 1.0]),
            point: (),
            basis: vec![vec![1.0, 0.0], vec![0.0, 1.0]],
        };
        assert_eq!(newton.minimise(&mut at).0, Status::Converged);
        assert!(newton.measure(&mut at));
        at
    }

    #[test]
    fn it_follows_a_curved_valley_to_its_floor_or_to_a_bound() {
        let valley =
            |x: &[f64]| 1e3 * ((1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2));
        for (upper, expected) in [(f64::INFINITY, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let x = minimum(valley, upper).x;
            assert!(
                (x[0] - expected[0]).abs() + (x[1] - expected[1]).abs() < 5e-3,
                "{x:?}"
            );
        }
    }

    #[test]
    fn the_basis_gives_the_covariance_of_nearly_collinear_unknowns() {
        let at = minimum(
            |x| 1e6 * (x[0] - x[1]).powi(2) + (x[1] / 0.3).powi(2),
            f64::INFINITY,
        );
        let variance: f64 = at.basis.iter().map(|direction| direction[0].powi(2)).sum();
        assert!((variance / (0.09 + 1e-6) - 1.0).abs() < 1e-3, "{variance}");
    }
}
