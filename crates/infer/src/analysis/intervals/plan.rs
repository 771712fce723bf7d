//! The tasks of one analysis: the sides of profiles, the lines of joint profiles, replicates, then
//! proposals.

use knotwork_model::InputError;

use super::chain::Optimum;
use super::piece::Piece;
use super::{bootstrap, joint, profile, rto};
use crate::analysis::context::Request;
use crate::analysis::curves::{EVEN_TIMES, Sampler, display_times};
use crate::error::Error;
use crate::estimate::{Fit, Solution};
use crate::monitor::Monitor;
use crate::results::{Analysis, End, Profile, ProfilePoint};

/// The replicates that keep their curves hold about this many numbers in all.
const BAND_NUMBERS: usize = 20_000_000;

pub(crate) struct Plan {
    /// Absent if nothing is profiled.
    optimum: Option<Optimum>,
    profiles: Vec<usize>,
    joints: Vec<joint::Grid>,
    /// What the replicates start from, and their number.
    replicates: Option<(Solution, usize)>,
    proposals: Option<(rto::Proposer, usize)>,
    /// Reads the curves of the bands, and how many replicates keep theirs.
    sampler: Option<(Sampler, usize)>,
}

impl Plan {
    /// Prepares the tasks, and gives the draft a place for what each will yield.
    pub(crate) fn new(
        fit: &Fit,
        draft: &mut Analysis,
        request: &Request,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let (model, solution) = (fit.model(), &fit.solution);
        let index = |name: &String| {
            let place = solution
                .estimands()
                .iter()
                .position(|estimand| estimand.name == *name);
            place.ok_or_else(|| {
                InputError::new(format!("`{name}` is not a parameter or a quantity"))
            })
        };
        let profiles = request
            .profile
            .iter()
            .map(index)
            .collect::<Result<Vec<usize>, _>>()?;
        let pairs = request
            .joint
            .iter()
            .map(|(first, second)| Ok([index(first)?, index(second)?]))
            .collect::<Result<Vec<_>, InputError>>()?;
        let optimum = (profiles.len() + pairs.len() > 0).then(|| Optimum::new(fit, monitor));
        let (replicates, joints) = rayon::join(
            || (request.bootstrap > 0).then(|| (solution.warm_start(monitor), request.bootstrap)),
            || {
                optimum
                    .iter()
                    .flat_map(|optimum| {
                        pairs
                            .iter()
                            .map(|&pair| joint::Grid::new(optimum, pair, monitor))
                    })
                    .collect::<Result<Vec<_>, Error>>()
            },
        );
        let mut plan = Self {
            optimum,
            profiles,
            joints: joints?,
            replicates,
            proposals: None,
            sampler: None,
        };
        if request.curves && request.has_tasks() {
            let sampler = Sampler::new(solution, display_times(model, EVEN_TIMES));
            let numbers = sampler.times().len()
                * model.experiments.len()
                * (2 * model.observations.len() + model.states.len() + model.definitions.len());
            plan.sampler = Some((sampler, (BAND_NUMBERS / numbers).clamp(100, 2000)));
        }
        if request.proposals > 0 {
            plan.proposals = Some((rto::Proposer::new(fit)?, request.proposals));
        }
        plan.make_places(fit, draft);
        Ok(plan)
    }

    fn make_places(&self, fit: &Fit, draft: &mut Analysis) {
        if let Some(optimum) = &self.optimum {
            for &estimand in &self.profiles {
                let profile = Profile {
                    lower: None,
                    upper: None,
                    lower_end: End::Failed,
                    upper_end: End::Failed,
                    lower_limited_by: None,
                    upper_limited_by: None,
                    points: vec![ProfilePoint {
                        value: optimum.estimates[estimand],
                        deviance: 0.0,
                    }],
                };
                draft
                    .profiles
                    .insert(optimum.name(estimand).to_owned(), profile);
            }
            draft
                .joint
                .extend(self.joints.iter().map(|grid| grid.blank(optimum)));
        }
        draft.bootstrap = self
            .replicates
            .as_ref()
            .map(|(_, count)| bootstrap::blank(fit.model(), *count, self.sampler(0)));
        draft.rto = self
            .proposals
            .as_ref()
            .map(|(proposer, count)| proposer.blank(*count));
    }

    fn sampler(&self, replicate: usize) -> Option<&Sampler> {
        self.sampler
            .as_ref()
            .filter(|(_, most)| replicate < *most)
            .map(|(sampler, _)| sampler)
    }

    fn counts(&self) -> [usize; 4] {
        [
            2 * self.profiles.len(),
            joint::SIZE * self.joints.len(),
            self.replicates.as_ref().map_or(0, |(_, count)| *count),
            self.proposals.as_ref().map_or(0, |(_, count)| *count),
        ]
    }

    pub(crate) fn tasks(&self) -> usize {
        self.counts().iter().sum()
    }

    pub(crate) fn run(&self, task: usize, monitor: &dyn Monitor) -> Piece {
        let [sides, lines, replicates, _] = self.counts();
        if let Some(optimum) = self.optimum.as_ref().filter(|_| task < sides + lines) {
            return match task.checked_sub(sides) {
                None => Piece::Side(profile::side(
                    optimum,
                    self.profiles[task / 2],
                    task % 2 == 1,
                    self.sampler(0),
                    monitor,
                )),
                Some(line) => Piece::JointLine(self.joints[line / joint::SIZE].line(
                    optimum,
                    line / joint::SIZE,
                    line % joint::SIZE,
                    monitor,
                )),
            };
        }
        let index = task - sides - lines;
        match self.proposals.as_ref().zip(index.checked_sub(replicates)) {
            Some(((proposer, _), index)) => Piece::Proposal(proposer.propose(index, monitor)),
            None => Piece::Replicate(self.replicates.as_ref().and_then(|(start, _)| {
                bootstrap::replicate(start, index, self.sampler(index), monitor)
            })),
        }
    }
}
