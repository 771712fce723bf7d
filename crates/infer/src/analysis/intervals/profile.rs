//! What one side of one profile found.

use serde::{Deserialize, Serialize};

use super::chain::{Link, Optimum};
use super::walk::{OPTIONS, Walk};
use crate::analysis::curves::Sampler;
use crate::estimate::{Solution, normal_reach};
use crate::monitor::Monitor;
use crate::results::{Analysis, End, Excursion, ProfilePoint};

/// The steps from the optimum to the threshold of a quadratic likelihood.
const STEPS: f64 = 7.7;
const CURVES_KEPT: usize = 12;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Side {
    name: String,
    is_upper: bool,
    end: End,
    value: Option<f64>,
    /// The other name whose bound sets the end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    limited_by: Option<String>,
    points: Vec<ProfilePoint>,
    excursions: Vec<Excursion>,
    /// A point better than the optimum, if one was met.
    #[serde(skip)]
    pub(crate) better: Option<Box<Solution>>,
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

pub(super) fn side(
    optimum: &Optimum,
    estimand: usize,
    is_upper: bool,
    sampler: Option<&Sampler>,
    monitor: &dyn Monitor,
) -> Side {
    let name = optimum.name(estimand).to_owned();
    let mut side = Side {
        name,
        is_upper,
        end: End::Failed,
        value: None,
        limited_by: None,
        points: Vec::new(),
        excursions: Vec::new(),
        better: None,
    };
    let threshold = normal_reach(optimum.solution.model().uncertainty.level);
    let Ok(mut walk) = Walk::new(optimum, estimand, is_upper, threshold, STEPS, monitor) else {
        return side;
    };
    (side.end, side.value) = walk.run();
    let is_own_bound = side.end == End::Bound
        && optimum
            .solution
            .parameter(estimand)
            .is_some_and(|(own, _)| [Some(own.min), Some(own.max)].contains(&side.value));
    if let Some(end) = side.value.filter(|_| !is_own_bound) {
        let nearest = walk
            .links
            .iter()
            .min_by(|a, b| (a.value - end).abs().total_cmp(&(b.value - end).abs()));
        side.limited_by = nearest.and_then(|link| limiting_name(optimum, estimand, link));
    }
    side.points = walk.links[1..]
        .iter()
        .map(|link| ProfilePoint {
            value: link.value,
            deviance: link.deviance,
        })
        .collect();
    side.excursions = sampler.map_or(Vec::new(), |sampler| {
        excursions(&side.name, &walk.links, threshold, sampler)
    });
    side.better = walk.better;
    side
}

/// Another parameter whose bound sets this end of a profile.
///
/// One that was on its bound at the optimum already may have nothing to do with it. That counts
/// only if the end falls far short of the Wald interval, which ignores bounds, or if both lie on a
/// ridge.
fn limiting_name(optimum: &Optimum, estimand: usize, link: &Link) -> Option<String> {
    let is_on_bound = |other: usize, values: &[f64]| {
        optimum
            .solution
            .is_on_bound(other, values[other], optimum.standard_errors[other])
    };
    let values = link.solution.estimates();
    let errors = &optimum.standard_errors;
    let distance = (values[estimand] - optimum.estimates[estimand]).abs();
    let matters = |&other: &usize| match errors[estimand] {
        _ if !is_on_bound(other, &optimum.estimates) => true,
        Some(error) => distance < 0.5 * link.root() * error,
        None => errors[other].is_none(),
    };
    (0..values.len())
        .filter(|&other| other != estimand && is_on_bound(other, &values))
        .filter(matters)
        .min_by_key(|&other| is_on_bound(other, &optimum.estimates))
        .map(|other| optimum.name(other).to_owned())
}

/// The curves halfway out, and at the end.
fn excursions(name: &str, links: &[Link], threshold: f64, sampler: &Sampler) -> Vec<Excursion> {
    let end = links
        .iter()
        .rposition(|link| link.root() <= 1.01 * threshold)
        .unwrap_or(0);
    let mut picks = vec![end / 2, end];
    picks.dedup();
    let excursion = |pick: usize| Excursion {
        name: name.to_owned(),
        value: links[pick].value,
        curves: sampler
            .curves(&links[pick].solution)
            .into_iter()
            .take(CURVES_KEPT)
            .collect(),
    };
    picks
        .into_iter()
        .filter(|&pick| pick > 0)
        .map(excursion)
        .collect()
}

impl Side {
    fn warning(&mut self, is_determined: bool) -> Option<String> {
        let (name, side) = (&self.name, if self.is_upper { "upper" } else { "lower" });
        let best = self
            .points
            .iter()
            .min_by(|a, b| a.deviance.total_cmp(&b.deviance));
        if let Some(ProfilePoint { value, deviance }) =
            best.filter(|best| best.deviance < -OPTIONS.noticeable)
        {
            (self.end, self.value, self.limited_by) = (End::Failed, None, None);
            return Some(format!(
                "the fit is not the best: with `{name}` at {value:.6e} the deviance is lower by \
                 {:.3}; start from there, or use more starts",
                -deviance
            ));
        }
        match &self.limited_by {
            _ if self.end == End::Failed => Some(format!(
                "the {side} side of the profile of `{name}` could not be followed to its end; give \
                 the parameters bounds or priors"
            )),
            Some(other) if !is_determined => Some(format!(
                "the {side} end of the profile of `{name}` is set by the bound of `{other}`, and \
                 not by the data; widen that bound unless you believe it"
            )),
            _ => None,
        }
    }

    pub(super) fn add_to(mut self, analysis: &mut Analysis) {
        let is_determined = analysis
            .wald
            .get(&self.name)
            .is_none_or(|wald| wald.se.is_some());
        let Some(profile) = analysis.profiles.get_mut(&self.name) else {
            return;
        };
        analysis
            .heading
            .warnings
            .extend(self.warning(is_determined));
        if self.is_upper {
            (profile.upper, profile.upper_end, profile.upper_limited_by) =
                (self.value, self.end, self.limited_by);
        } else {
            (profile.lower, profile.lower_end, profile.lower_limited_by) =
                (self.value, self.end, self.limited_by);
        }
        profile.points.append(&mut self.points);
        profile.points.sort_by(|a, b| a.value.total_cmp(&b.value));
        if let Some(curves) = &mut analysis.curves {
            curves.excursions.append(&mut self.excursions);
        }
    }
}
