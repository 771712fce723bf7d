//! Intervals: from the curvature, the profile likelihood, the bootstrap and randomise-then-optimise.

mod bootstrap;
mod chain;
mod joint;
mod profile;
mod rto;
mod wald;

use indexmap::IndexMap;
use statrs::distribution::{ContinuousCDF, Normal};

pub(crate) use bootstrap::{Replicate, replicate, springboard};
pub(crate) use joint::JointLine;
pub(crate) use profile::Side;
pub(crate) use rto::{Proposal, check_sampling};
pub(crate) use wald::{add_wald, standard_errors, without_bounds};

use crate::curves::{Sampler, display_times};
use crate::fit::Session;
use crate::monitor::Muted;
use crate::results::{Analysis, End, Profile, ProfilePoint};
use crate::work::Piece;
use crate::{Error, Monitor, Request};
use chain::Summit;

/// The gain that a profile point or a replicate may leave, relative to the objective.
const TOLERANCE: f64 = 1e-8;

/// How many standard errors a central interval of this level reaches.
pub(crate) fn normal_reach(level: f64) -> f64 {
    Normal::standard().inverse_cdf(0.5 * (1.0 + level))
}

/// The tasks of one analysis: the sides of profiles, the lines of joint profiles, replicates, then proposals.
pub(crate) struct Plan {
    summit: Option<Summit>,
    profiles: Vec<usize>,
    joints: Vec<joint::Grid>,
    replicates: usize,
    /// What the replicates start from, if there are any.
    springboard: Option<Session>,
    proposer: Option<(rto::Proposer, usize)>,
    /// Reads the curves of the bands, and how many replicates keep theirs.
    sampler: Option<(Sampler, usize)>,
}

impl Plan {
    /// Prepares the tasks, and gives the draft a place for what each will yield.
    pub(crate) fn new(
        session: &Session,
        draft: &mut Analysis,
        request: Request,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        const BAND_NUMBERS: usize = 20_000_000;
        let wanted = &session.model.uncertainty;
        let index = |name: &String| {
            session.terms.estimand(name).ok_or_else(|| {
                knotwork_model::InputError::new(format!(
                    "`{name}` is not a parameter or a quantity"
                ))
            })
        };
        let profiles = wanted
            .profile
            .iter()
            .map(index)
            .collect::<Result<Vec<usize>, _>>()?;
        let mut plan = Self {
            summit: None,
            profiles,
            joints: Vec::new(),
            replicates: wanted.bootstrap,
            springboard: None,
            proposer: None,
            sampler: None,
        };
        if plan.tasks() + wanted.joint.len() + request.proposals == 0 {
            return Ok(plan);
        }
        let summit = Summit::new(session, draft, &Muted(monitor));
        for name in &wanted.profile {
            let points = vec![ProfilePoint {
                value: summit.estimates[index(name)?],
                deviance: 0.0,
            }];
            draft.profiles.insert(
                name.clone(),
                Profile {
                    lower: None,
                    upper: None,
                    lower_end: End::Failed,
                    upper_end: End::Failed,
                    lower_limited_by: None,
                    upper_limited_by: None,
                    points,
                },
            );
        }
        let grid = |(first, second): &(String, String)| {
            joint::Grid::new(&summit, [index(first)?, index(second)?], &Muted(monitor))
        };
        let (springboard, joints) = rayon::join(
            || (wanted.bootstrap > 0).then(|| springboard(session, &Muted(monitor))),
            || {
                wanted
                    .joint
                    .iter()
                    .map(grid)
                    .collect::<Result<Vec<_>, Error>>()
            },
        );
        (plan.springboard, plan.joints) = (springboard, joints?);
        draft
            .joint
            .extend(plan.joints.iter().map(|grid| grid.blank(&summit)));
        if request.curves {
            let sampler = Sampler::new(session, display_times(&session.model, 200));
            let numbers = sampler.times.len()
                * session.model.experiments.len()
                * (2 * session.model.observations.len() + session.model.states.len());
            plan.sampler = Some((sampler, (BAND_NUMBERS / numbers).clamp(100, 2000)));
        }
        draft.bootstrap = (plan.replicates > 0).then(|| {
            bootstrap::blank(
                &session.model,
                plan.sampler.as_ref().map(|(sampler, _)| sampler),
            )
        });
        if request.proposals > 0 {
            let proposer = rto::Proposer::new(session)?;
            draft.rto = Some(proposer.blank(request.proposals));
            plan.proposer = Some((proposer, request.proposals));
        }
        Ok(Self {
            summit: Some(summit),
            ..plan
        })
    }

    fn counts(&self) -> [usize; 4] {
        [
            2 * self.profiles.len(),
            joint::SIZE * self.joints.len(),
            self.replicates,
            self.proposer.as_ref().map_or(0, |(_, count)| *count),
        ]
    }

    pub(crate) fn tasks(&self) -> usize {
        self.counts().iter().sum()
    }

    pub(crate) fn run(&self, task: usize, monitor: &dyn Monitor) -> Piece {
        let (summit, monitor) = (
            self.summit
                .as_ref()
                .expect("a plan with tasks has a summit"),
            &Muted(monitor),
        );
        let [sides, lines, replicates, _] = self.counts();
        let sampler = |index: usize| {
            self.sampler
                .as_ref()
                .filter(|(_, most)| index < *most)
                .map(|(sampler, _)| sampler)
        };
        match (
            task.checked_sub(sides),
            task.checked_sub(sides + lines),
            task.checked_sub(sides + lines + replicates)
                .zip(self.proposer.as_ref()),
        ) {
            (.., Some((index, (proposer, _)))) => Piece::Proposal(proposer.propose(index, monitor)),
            (_, Some(index), _) => Piece::Replicate(
                self.springboard
                    .as_ref()
                    .and_then(|start| replicate(start, index, sampler(index), monitor)),
            ),
            (Some(line), ..) => Piece::JointLine(self.joints[line / joint::SIZE].line(
                summit,
                line / joint::SIZE,
                line % joint::SIZE,
                monitor,
            )),
            _ => Piece::Side(profile::side(
                summit,
                self.profiles[task / 2],
                task % 2 == 1,
                sampler(0),
                monitor,
            )),
        }
    }
}

/// Fills in the draft from the finished tasks, in their order.
pub(crate) fn gather(analysis: &mut Analysis, pieces: impl Iterator<Item = Piece>) {
    let (mut replicates, mut proposals) = (Vec::new(), Vec::new());
    for piece in pieces {
        match piece {
            Piece::Side(side) => side.add_to(analysis),
            Piece::JointLine(line) => line.add_to(analysis),
            Piece::Replicate(replicate) => replicates.push(replicate),
            Piece::Proposal(proposal) => proposals.push(proposal),
            _ => {}
        }
    }
    bootstrap::gather(analysis, replicates);
    rto::gather(analysis, &proposals);
    joint::warn(analysis);
    warn_of_drift(analysis);
}

/// Each name's values across samples that list all estimates in order.
fn by_name<'a>(
    analysis: &Analysis,
    samples: impl Iterator<Item = &'a [f64]> + Clone,
) -> IndexMap<String, Vec<f64>> {
    let column = |k: usize| {
        samples
            .clone()
            .map(|sample| sample.get(k).copied().unwrap_or(f64::NAN))
            .collect()
    };
    analysis
        .estimates
        .keys()
        .enumerate()
        .map(|(k, name)| (name.clone(), column(k)))
        .collect()
}

/// Intervals hold the sds, so they know nothing of how an estimate moves from one round to the next.
fn warn_of_drift(analysis: &mut Analysis) {
    let [.., before, last] = &analysis.rounds[..] else {
        return;
    };
    if before.sd.discrepancy == last.sd.discrepancy {
        return;
    }
    let has_drifted = |name: &&String| {
        analysis.interval(name).is_some_and(|interval| {
            analysis.rounds.iter().rev().take(3).any(|round| {
                round
                    .estimates
                    .get(*name)
                    .is_some_and(|value| !interval.holds(*value))
            })
        })
    };
    let drifted: Vec<&str> = last
        .estimates
        .keys()
        .filter(has_drifted)
        .map(String::as_str)
        .collect();
    if !drifted.is_empty() {
        let names = listed(&drifted);
        analysis.heading.warnings.push(format!(
            "the drift of {names} between rounds exceeds the interval, so the answer depends on the number of rounds \
             more than the interval shows; sweep `fit.rounds`, or try `discrepancy: Auto`"
        ));
    }
}

/// A few names for a sentence.
fn listed(names: &[&str]) -> String {
    knotwork_model::list_first(names, 10)
}
