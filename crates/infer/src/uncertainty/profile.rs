//! One side of a profile likelihood, followed outward from the optimum.
//!
//! Steps aim at even rises in the root of the deviance, which is straight for a quadratic likelihood. The pin's
//! multiplier gives the deviance's slope at each point for free, and so the next step and the search for the end.

use knotwork_solver::Status;
use serde::{Deserialize, Serialize};

use super::chain::{Chain, Link, Summit};
use super::normal_reach;
use crate::Monitor;
use crate::curves::Sampler;
use crate::fit::Session;
use crate::results::{Analysis, End, Excursion, ProfilePoint};

/// The steps from the optimum to the threshold of a quadratic likelihood.
const STEPS: f64 = 7.7;
const MAX_POINTS: usize = 150;
/// A side is open when the name has gone this many times its own size without crossing the threshold; or this many
/// times, and the solves can follow it no further.
const OPEN: [f64; 2] = [1e7, 1e3];
/// A fall in deviance of more than this is real, not a solver's or a mesh's error.
pub(super) const NOTICEABLE: f64 = 1e-2;
const CURVES_KEPT: usize = 12;

/// What one side of one profile found.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Side {
    name: String,
    is_upper: bool,
    end: End,
    value: Option<f64>,
    points: Vec<ProfilePoint>,
    excursions: Vec<Excursion>,
    /// A point better than the optimum, if one was met.
    #[serde(skip)]
    pub(crate) better: Option<Box<Session>>,
}

impl std::fmt::Debug for Side {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{} ends at {:?}: {:?}",
            self.name, self.value, self.end
        )
    }
}

/// A walk away from the optimum.
pub(super) struct Walk<'a> {
    chain: Chain<'a>,
    /// The solved points, from the optimum outward.
    pub(super) links: Vec<Link>,
    direction: f64,
    /// The root of the deviance at which the side ends, and the rise in it that a step aims at.
    threshold: f64,
    rise: f64,
    bound: f64,
    size: f64,
    better: Option<Box<Session>>,
}

fn root(link: &Link) -> f64 {
    link.deviance.max(0.0).sqrt()
}

impl<'a> Walk<'a> {
    /// `session` can pin the estimand, and nothing else.
    pub(super) fn new(
        summit: &Summit,
        session: Session,
        is_upper: bool,
        threshold: f64,
        steps: f64,
        monitor: &'a dyn Monitor,
    ) -> Self {
        let estimand = session.grid.pins[0].0;
        let (estimate, direction) = (
            summit.estimates[estimand],
            if is_upper { 1.0 } else { -1.0 },
        );
        let column = session.parameter_column(estimand);
        let bound = column.map_or(direction * f64::INFINITY, |column| {
            if is_upper {
                session.goal.upper[column]
            } else {
                session.goal.lower[column]
            }
        });
        let typical = column
            .zip(session.goal.scale.as_ref())
            .map_or(0.0, |(column, scale)| scale[column]);
        let error = summit.standard_errors[estimand].unwrap_or(0.0);
        let size = [estimate.abs().max(typical), error, 1.0]
            .into_iter()
            .find(|size| *size > 0.0)
            .unwrap_or(1.0);
        let chain = Chain::new(session, summit, monitor);
        Self {
            links: vec![chain.link(estimate, 0.0)],
            chain,
            direction,
            threshold,
            rise: threshold / steps,
            bound,
            size: size.max(error.min(1e6 * size)),
            better: None,
        }
    }

    fn last(&self) -> &Link {
        &self.links[self.links.len() - 1]
    }

    fn solve(&mut self, known: std::ops::Range<usize>, value: f64) -> Result<Link, Status> {
        let link = self.chain.solve(
            &self.links[known].iter().collect::<Vec<_>>(),
            &[Some(value)],
        )?;
        // Where the equations are singular, as at 0 / 0, a curve can fit better only because it does not follow them.
        if link.deviance < -NOTICEABLE && self.chain.session.unresolved.is_some() {
            return Err(Status::Stalled);
        }
        if link.deviance < -NOTICEABLE && self.better.is_none() {
            self.better = Some(Box::new(self.chain.session.clone()));
        }
        Ok(link)
    }

    /// Walks until the side ends, and gives the reason and the place.
    pub(super) fn run(&mut self, standard_error: Option<f64>) -> (End, Option<f64>) {
        let estimate = self.links[0].value;
        if standard_error == Some(0.0) || !estimate.is_finite() {
            return if estimate.is_finite() {
                (End::Bound, Some(estimate))
            } else {
                (End::Failed, None)
            };
        }
        let mut step =
            standard_error.map_or(0.1 * self.size, |error| self.rise * error.min(self.size));
        let mut failure = None;
        for _ in 0..MAX_POINTS {
            let (from, distance) = (self.last().value, (self.last().value - estimate).abs());
            let room = (self.bound - from).abs();
            if room <= 1e-9 * self.size.min(self.bound.abs().max(estimate.abs()))
                || (self.links.len() == 1 && room <= 1e-5 * step)
            {
                return (End::Bound, Some(self.bound));
            }
            let is_stuck = step <= 1e-6 * distance.max(1e-3 * self.size);
            if room.is_infinite() && distance > OPEN[usize::from(is_stuck)] * self.size {
                return (End::Open, None);
            }
            if is_stuck && step < 0.1 * room {
                // The constraints themselves allow no further value.
                return if failure == Some(Status::Infeasible) {
                    (End::Bound, Some(from))
                } else {
                    (End::Failed, None)
                };
            }
            let value = if step >= room {
                self.bound
            } else {
                from + self.direction * step
            };
            match self.solve(0..self.links.len(), value) {
                Err(Status::Interrupted) => break,
                Ok(link)
                    if root(&link) <= root(self.last()) + 3.0 * self.rise
                        || (is_stuck && step < room) =>
                {
                    step = self.next_step(&link);
                    self.links.push(link);
                    self.smooth_dent();
                    if root(self.last()) > self.threshold && !self.falls_again(step) {
                        return self.find_end();
                    }
                }
                // A failed point is never chained from. A bound that cannot be reached is approached by decades.
                outcome => {
                    failure = outcome
                        .as_ref()
                        .err()
                        .copied()
                        .filter(|_| failure != Some(Status::Infeasible))
                        .or(failure);
                    let shrink = outcome.map_or(0.3, |link| {
                        (self.rise / (root(&link) - root(self.last()))).max(0.1)
                    });
                    step = if step >= room {
                        room * if root(self.last()) < self.rise && self.links.len() > 2 {
                            0.9
                        } else {
                            0.5
                        }
                    } else {
                        shrink * step
                    };
                    if step <= 1e-6 * distance.max(1e-3 * self.size)
                        && failure.is_none()
                        && step < 0.1 * room
                    {
                        return (End::Threshold, Some(from));
                    }
                }
            }
        }
        (End::Failed, None)
    }

    fn next_step(&self, link: &Link) -> f64 {
        let last = (link.value - self.last().value).abs();
        let steepness = self.direction * link.slope / (2.0 * root(link).max(0.5 * self.rise));
        let growth = if (root(link) - root(self.last())).abs() < 0.05 * self.rise {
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

    /// Where the deviance falls going outward, the points before may be on a worse branch: solve them from this side.
    fn smooth_dent(&mut self) {
        for k in (1..self.links.len() - 1).rev() {
            if k + 2 == self.links.len()
                && self.links[k].deviance <= self.links[k + 1].deviance + NOTICEABLE
            {
                return;
            }
            match self.solve(k + 1..k + 2, self.links[k].value) {
                Ok(link) if link.deviance < self.links[k].deviance - NOTICEABLE => {
                    self.links[k] = link
                }
                _ => return,
            }
        }
    }

    /// Takes one more step past the threshold, and says whether the profile has come back under it.
    fn falls_again(&mut self, step: f64) -> bool {
        let value = self.last().value + self.direction * step;
        if self.direction * (self.bound - value) > 0.0
            && let Ok(link) = self.solve(0..self.links.len(), value)
            && root(&link) < 2.0 * self.threshold
        {
            self.links.push(link);
            self.smooth_dent();
        }
        root(self.last()) <= self.threshold
    }

    /// Newton's method on the root of the deviance, kept inside the last bracket of the threshold.
    fn find_end(&mut self) -> (End, Option<f64>) {
        let mut inner = self
            .links
            .iter()
            .rposition(|link| root(link) <= self.threshold)
            .unwrap_or(0);
        for attempt in 0..40 {
            let (near, far) = (&self.links[inner], &self.links[inner + 1]);
            let best = if self.threshold - root(near) < root(far) - self.threshold {
                near
            } else {
                far
            };
            let newton = best.value + (self.threshold - root(best)) * 2.0 * root(best) / best.slope;
            let is_inside = (newton - near.value) * (far.value - newton) >= 0.0;
            if (is_inside && (root(best) - self.threshold).abs() <= 2e-3)
                || (far.value - near.value).abs() <= 1e-9 * self.size.min(far.value.abs())
            {
                return (
                    End::Threshold,
                    Some(if is_inside { newton } else { near.value }),
                );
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
            let is_under = root(&link) <= self.threshold;
            self.links.insert(inner + 1, link);
            inner += usize::from(is_under);
        }
        (End::Failed, None)
    }

    /// The curves at the optimum or halfway out, and at the end.
    fn excursions(&mut self, name: &str, sampler: &Sampler) -> Vec<Excursion> {
        let end = self
            .links
            .iter()
            .rposition(|link| root(link) <= 1.01 * self.threshold)
            .unwrap_or(0);
        let mut picks = vec![end / 2, end];
        picks.dedup();
        picks.retain(|&pick| pick > 0);
        let excursion = |pick: usize| {
            self.chain.return_to(&self.links[pick]);
            Excursion {
                name: name.to_owned(),
                value: self.links[pick].value,
                curves: sampler
                    .curves(&self.chain.session)
                    .into_iter()
                    .take(CURVES_KEPT)
                    .collect(),
            }
        };
        picks.into_iter().map(excursion).collect()
    }
}

pub(super) fn side(
    summit: &Summit,
    estimand: usize,
    is_upper: bool,
    sampler: Option<&Sampler>,
    monitor: &dyn Monitor,
) -> Side {
    let name = summit.settled.terms.estimands[estimand].name.clone();
    let mut side = Side {
        name,
        is_upper,
        end: End::Failed,
        value: None,
        points: Vec::new(),
        excursions: Vec::new(),
        better: None,
    };
    let Ok(session) = summit.settled.with_pins(&[estimand]) else {
        return side;
    };
    let threshold = normal_reach(session.model.uncertainty.level);
    let mut walk = Walk::new(summit, session, is_upper, threshold, STEPS, monitor);
    (side.end, side.value) = walk.run(summit.standard_errors[estimand]);
    side.points = walk.links[1..]
        .iter()
        .map(|link| ProfilePoint {
            value: link.value,
            deviance: link.deviance,
        })
        .collect();
    side.excursions = sampler.map_or(Vec::new(), |sampler| walk.excursions(&side.name, sampler));
    side.better = walk.better;
    side
}

impl Side {
    pub(super) fn add_to(mut self, analysis: &mut Analysis) {
        let Some(profile) = analysis.profiles.get_mut(&self.name) else {
            return;
        };
        let side = if self.is_upper { "upper" } else { "lower" };
        if let Some(best) = self
            .points
            .iter()
            .filter(|point| point.deviance < -NOTICEABLE)
            .min_by(|a, b| a.deviance.total_cmp(&b.deviance))
        {
            (self.end, self.value) = (End::Failed, None);
            analysis.heading.warnings.push(format!(
                "the fit is not the best: with `{}` at {:.6e} the deviance is lower by {:.3}; start from there, or \
                 use more starts",
                self.name, best.value, -best.deviance
            ));
        } else if self.end == End::Failed {
            analysis.heading.warnings.push(format!(
                "the {side} side of the profile of `{}` could not be followed to its end",
                self.name
            ));
        }
        *if self.is_upper {
            &mut profile.upper
        } else {
            &mut profile.lower
        } = self.value;
        *if self.is_upper {
            &mut profile.upper_end
        } else {
            &mut profile.lower_end
        } = self.end;
        profile.points.append(&mut self.points);
        profile.points.sort_by(|a, b| a.value.total_cmp(&b.value));
        if let Some(curves) = &mut analysis.curves {
            curves.excursions.append(&mut self.excursions);
        }
    }
}
