//! One side of a profile likelihood, followed outward from the optimum.
//!
//! Steps aim at even rises in the root of the deviance. The pin's multiplier gives the deviance's
//! slope at each point for free, and so the next step and the search for the end.

use std::ops::{ControlFlow, Range};

use knotwork_solver::Status;

use super::chain::{Chain, Link, Optimum};
use crate::error::Error;
use crate::estimate::Solution;
use crate::monitor::Monitor;
use crate::results::End;

/// The thresholds of a walk. Rises are in the root of the deviance.
pub(super) struct Options {
    /// The most steps to try on one side, and in the search for its end.
    max_steps: usize,
    max_refinements: usize,
    /// A side is open when the name has gone this many times its own size without crossing the
    /// threshold; or the second many times, and the solves can follow it no further.
    open: (f64, f64),
    /// A step under this fraction of the distance covered gets nowhere: the side is at a jump, or
    /// cannot go on.
    shortest: f64,
    /// A step that rises this many times as far as it aimed may have passed over something, and is
    /// shortened.
    overshoot: f64,
    /// Newton's method gives the end from a point this near the threshold.
    near_threshold: f64,
    /// A fall in deviance of more than this is real, not a solver's or a mesh's error.
    pub(super) noticeable: f64,
}

pub(super) const OPTIONS: Options = Options {
    max_steps: 200,
    max_refinements: 60,
    open: (1e7, 1e3),
    shortest: 1e-6,
    overshoot: 3.0,
    near_threshold: 2e-3,
    noticeable: 1e-2,
};

/// Why a side ends, and where, if it has such a place.
pub(super) type Ending = (End, Option<f64>);

pub(super) struct Walk<'a> {
    chain: Chain<'a>,
    estimand: usize,
    /// The solved points, from the optimum outward.
    pub(super) links: Vec<Link>,
    direction: f64,
    /// The root of the deviance at which the side ends, and the rise in it that a step aims at.
    threshold: f64,
    rise: f64,
    bound: f64,
    size: f64,
    standard_error: Option<f64>,
    step: f64,
    /// How the solves have failed since the last point. Infeasibility outranks the rest.
    failure: Option<Status>,
    /// A point better than the optimum, if one was met.
    pub(super) better: Option<Box<Solution>>,
}

impl<'a> Walk<'a> {
    /// A walk that would reach `threshold` in `steps` steps, were the likelihood quadratic.
    pub(super) fn new(
        optimum: &Optimum,
        estimand: usize,
        is_upper: bool,
        threshold: f64,
        steps: f64,
        monitor: &'a dyn Monitor,
    ) -> Result<Self, Error> {
        let (estimate, standard_error) = (
            optimum.estimates[estimand],
            optimum.standard_errors[estimand],
        );
        let (bounds, typical) = match optimum.solution.parameter(estimand) {
            Some((parameter, size)) => ([parameter.min, parameter.max], size),
            None => ([f64::NEG_INFINITY, f64::INFINITY], 0.0),
        };
        let error = standard_error.unwrap_or(0.0);
        let size = [estimate.abs().max(typical), error]
            .into_iter()
            .find(|size| *size > 0.0)
            .unwrap_or(1.0);
        let mut walk = Self {
            chain: Chain::new(optimum, monitor),
            estimand,
            links: vec![Link::first(
                optimum.solution.with_pins(&[estimand])?,
                estimate,
            )],
            direction: if is_upper { 1.0 } else { -1.0 },
            threshold,
            rise: threshold / steps,
            bound: bounds[usize::from(is_upper)],
            size: size.max(error.min(1e6 * size)),
            standard_error,
            step: 0.0,
            failure: None,
            better: None,
        };
        walk.step = walk.first_step();
        Ok(walk)
    }

    fn first_step(&self) -> f64 {
        self.standard_error
            .map_or(0.1 * self.size, |error| self.rise * error.min(self.size))
    }

    fn last(&self) -> &Link {
        &self.links[self.links.len() - 1]
    }

    fn solve(&mut self, known: Range<usize>, value: f64) -> Result<Link, Status> {
        let link = self.chain.solve(
            &self.links[known].iter().collect::<Vec<_>>(),
            &[(self.estimand, Some(value))],
        )?;
        if link.deviance < -OPTIONS.noticeable - link.solution.margin() {
            // Where the equations are singular, as at 0 / 0, a curve can fit better only because it
            // does not follow them.
            if matches!(&link.solution, Solution::Collocated(solution) if solution.ending.unresolved.is_some())
            {
                return Err(Status::Stalled);
            }
            self.better
                .get_or_insert_with(|| Box::new(link.solution.clone()));
        }
        Ok(link)
    }

    /// Walks until the side ends.
    pub(super) fn run(&mut self) -> Ending {
        let estimate = self.links[0].value;
        if !estimate.is_finite() {
            return (End::Failed, None);
        }
        // Constraints or fixed parameters leave it no freedom at all.
        if self
            .standard_error
            .is_some_and(|error| error <= 1e-13 * estimate.abs())
        {
            return (End::Bound, Some(estimate));
        }
        for _ in 0..OPTIONS.max_steps {
            if let ControlFlow::Break(ending) = self.advance() {
                return ending;
            }
        }
        (End::Failed, None)
    }

    /// Tries one step.
    fn advance(&mut self) -> ControlFlow<Ending> {
        let (estimate, from) = (self.links[0].value, self.last().value);
        let (distance, room) = ((from - estimate).abs(), (self.bound - from).abs());
        if room <= 1e-9 * self.size.min(self.bound.abs().max(estimate.abs()))
            || (self.links.len() == 1 && room <= 1e-5 * self.step)
        {
            return ControlFlow::Break((End::Bound, Some(self.bound)));
        }
        let is_stuck = self.step <= OPTIONS.shortest * distance.max(self.first_step())
            && self.step < 0.1 * room;
        if room.is_infinite()
            && distance
                > self.size
                    * if is_stuck {
                        OPTIONS.open.1
                    } else {
                        OPTIONS.open.0
                    }
            && (!is_stuck || self.failure.is_some())
        {
            return ControlFlow::Break((End::Open, None));
        }
        match self.failure {
            // The constraints themselves allow no further value.
            Some(Status::Infeasible) if is_stuck => {
                return ControlFlow::Break((End::Bound, Some(from)));
            }
            Some(Status::Interrupted) => return ControlFlow::Break((End::Failed, None)),
            Some(_) if is_stuck => return ControlFlow::Break((End::Failed, None)),
            _ => {}
        }
        let value = if self.step >= room {
            self.bound
        } else {
            from + self.direction * self.step
        };
        match self.solve(0..self.links.len(), value) {
            Ok(link)
                if is_stuck
                    || link.root() <= self.last().root() + OPTIONS.overshoot * self.rise =>
            {
                // Past a jump, the slope begins afresh.
                self.step = if is_stuck {
                    self.first_step()
                } else {
                    self.next_step(&link)
                };
                self.failure = None;
                self.links.push(link);
                self.smooth_dent();
                if self.last().root() > self.threshold && !self.falls_again() {
                    return ControlFlow::Break(self.find_end());
                }
            }
            Ok(link) => self.shorten(
                room,
                (self.rise / (link.root() - self.last().root())).max(0.1),
            ),
            Err(status) => {
                self.failure = self
                    .failure
                    .filter(|known| *known == Status::Infeasible && status != Status::Interrupted)
                    .or(Some(status));
                self.shorten(room, 0.3);
            }
        }
        ControlFlow::Continue(())
    }

    /// A bound that cannot be reached is approached by halves, or by decades where the profile is
    /// level.
    fn shorten(&mut self, room: f64, factor: f64) {
        let is_level = self.last().root() < self.rise && self.links.len() > 2;
        self.step = if self.step < room {
            factor * self.step
        } else {
            room * if is_level { 0.9 } else { 0.5 }
        };
    }

    fn next_step(&self, link: &Link) -> f64 {
        let last = (link.value - self.last().value).abs();
        let steepness = self.direction * link.slope / (2.0 * link.root().max(0.5 * self.rise));
        let growth = if (link.root() - self.last().root()).abs() < 0.05 * self.rise {
            8.0
        } else {
            3.0
        };
        if steepness > 0.0 {
            (self.rise / steepness).clamp(0.2 * last, growth * last)
        } else {
            growth * last
        }
    }

    /// Where the deviance falls going outward, the points before may be on a worse branch: solve
    /// them from this side.
    fn smooth_dent(&mut self) {
        for k in (1..self.links.len() - 1).rev() {
            if k + 2 == self.links.len()
                && self.links[k].deviance <= self.links[k + 1].deviance + OPTIONS.noticeable
            {
                return;
            }
            match self.solve(k + 1..k + 2, self.links[k].value) {
                Ok(link) if link.deviance < self.links[k].deviance - OPTIONS.noticeable => {
                    self.links[k] = link
                }
                _ => return,
            }
        }
    }

    /// Takes one more step past the threshold, and says whether the profile has come back under it.
    fn falls_again(&mut self) -> bool {
        let value = self.last().value + self.direction * self.step;
        if self.direction * (self.bound - value) > 0.0
            && let Ok(link) = self.solve(0..self.links.len(), value)
            && link.root() < 2.0 * self.threshold
        {
            self.links.push(link);
            self.smooth_dent();
        }
        self.last().root() <= self.threshold
    }

    /// Newton's method on the root of the deviance, kept inside the last bracket of the threshold.
    fn find_end(&mut self) -> Ending {
        let mut inner = self
            .links
            .iter()
            .rposition(|link| link.root() <= self.threshold)
            .unwrap_or(0);
        for attempt in 0..OPTIONS.max_refinements {
            let (near, far) = (&self.links[inner], &self.links[inner + 1]);
            let best = if self.threshold - near.root() < far.root() - self.threshold {
                near
            } else {
                far
            };
            let newton =
                best.value + (self.threshold - best.root()) * 2.0 * best.root() / best.slope;
            let is_inside = (newton - near.value) * (far.value - newton) >= 0.0;
            let is_near = (best.root() - self.threshold).abs() <= OPTIONS.near_threshold;
            let is_closed = (far.value - near.value).abs()
                <= 1e-9 * self.size.min(far.value.abs().max(near.value.abs()));
            match (is_near, is_closed) {
                (true, _) if is_inside => return (End::Threshold, Some(newton)),
                (true, true) => return (End::Threshold, Some(best.value)),
                (false, true) => return (End::Jump, Some(near.value)),
                _ => {}
            }
            let value = if is_inside && attempt % 4 != 3 {
                newton
            } else {
                near.value.midpoint(far.value)
            };
            let Ok(link) = self
                .solve(inner..inner + 2, value)
                .or_else(|_| self.solve(inner..inner + 1, value))
            else {
                break;
            };
            let is_under = link.root() <= self.threshold;
            self.links.insert(inner + 1, link);
            inner += usize::from(is_under);
        }
        (End::Failed, None)
    }
}
