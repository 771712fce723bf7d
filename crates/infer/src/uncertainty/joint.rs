//! The profile likelihood of two names, on a grid that covers their joint region.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::chain::{Chain, Link, Summit};
use super::normal_reach;
use super::profile::Walk;
use crate::fit::Session;
use crate::results::{Analysis, End, Joint, real};
use crate::{Error, Monitor};

pub(super) const SIZE: usize = 21;
/// The grid reaches this much further than the region, in the root of the deviance.
const MARGIN: f64 = 1.12;

/// The deviance along the second name, with the first held.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct JointLine {
    joint: usize,
    line: usize,
    #[serde(with = "real")]
    deviance: Vec<f64>,
}

pub(super) struct Grid {
    estimands: [usize; 2],
    axes: [Vec<f64>; 2],
    session: Session,
}

/// The quantile of chi-squared with two degrees of freedom.
fn region(level: f64) -> f64 {
    -2.0 * (1.0 - level).ln()
}

impl Grid {
    /// The region's shadow on either axis is where that name's own profile is under the region's threshold.
    pub(super) fn new(
        summit: &Summit,
        estimands: [usize; 2],
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let threshold = MARGIN * region(summit.settled.model.uncertainty.level).sqrt();
        let reach = |task: usize| {
            let estimand = estimands[task / 2];
            let mut walk = Walk::new(
                summit,
                summit.settled.with_pins(&[estimand])?,
                task % 2 == 1,
                threshold,
                2.5,
                monitor,
            );
            let (end, value) = walk.run(summit.standard_errors[estimand]);
            // An open side has no end to reach, so the grid goes a few steps along it.
            Ok(value.unwrap_or(
                walk.links
                    [(walk.links.len() - 1).min(if end == End::Open { 3 } else { usize::MAX })]
                .value,
            ))
        };
        let ends = (0..4)
            .into_par_iter()
            .with_max_len(1)
            .map(reach)
            .collect::<Result<Vec<f64>, Error>>()?;
        let axis = |from: f64, to: f64| {
            (0..SIZE)
                .map(|k| k as f64 / (SIZE - 1) as f64)
                .map(|share| from * (1.0 - share) + to * share)
                .filter(|value| value.is_finite())
                .collect()
        };
        Ok(Self {
            estimands,
            axes: [axis(ends[0], ends[1]), axis(ends[2], ends[3])],
            session: summit.settled.with_pins(&estimands)?,
        })
    }

    pub(super) fn blank(&self, summit: &Summit) -> Joint {
        let ([x, y], level) = (self.axes.clone(), summit.settled.model.uncertainty.level);
        let names = self
            .estimands
            .map(|estimand| summit.settled.terms.estimands[estimand].name.clone());
        Joint {
            names,
            deviance: vec![vec![f64::NAN; y.len()]; x.len()],
            x,
            y,
            region: region(level),
            single: normal_reach(level).powi(2),
        }
    }

    /// Finds the ridge with only the first name held, and goes outward from it both ways.
    pub(super) fn line(
        &self,
        summit: &Summit,
        joint: usize,
        line: usize,
        monitor: &dyn Monitor,
    ) -> JointLine {
        let mut result = JointLine {
            joint,
            line,
            deviance: vec![f64::NAN; self.axes[1].len()],
        };
        let Some(&x) = self.axes[0].get(line) else {
            return result;
        };
        let mut chain = Chain::new(self.session.clone(), summit, monitor);
        let top = chain.link(summit.estimates[self.estimands[0]], 0.0);
        let Some(mut ridge) = reach(&mut chain, &[&top], x, &|x| [Some(x), None]) else {
            return result;
        };
        ridge.value = chain.session.estimates()[self.estimands[1]];
        let nearest = (0..result.deviance.len())
            .min_by(|&a, &b| {
                (self.axes[1][a] - ridge.value)
                    .abs()
                    .total_cmp(&(self.axes[1][b] - ridge.value).abs())
            })
            .unwrap_or(0);
        let mut links: Vec<Link> = Vec::new();
        for is_upward in [true, false] {
            let order: Vec<usize> = if is_upward {
                (nearest..result.deviance.len()).collect()
            } else {
                (0..nearest).rev().collect()
            };
            for k in order {
                let known: Vec<&Link> = if links.is_empty() {
                    vec![&ridge]
                } else {
                    links.iter().collect()
                };
                let Some(link) =
                    reach(&mut chain, &known, self.axes[1][k], &|y| [Some(x), Some(y)])
                else {
                    break;
                };
                result.deviance[k] = link.deviance;
                links.push(link);
            }
            links.reverse();
        }
        result
    }
}

/// Solves at `value`; if that fails, by way of points in between.
fn reach(
    chain: &mut Chain<'_>,
    known: &[&Link],
    value: f64,
    pins: &dyn Fn(f64) -> [Option<f64>; 2],
) -> Option<Link> {
    const PARTS: usize = 4;
    chain.solve(known, &pins(value)).ok().or_else(|| {
        let from = (*known.last()?).clone();
        let start = from.value;
        (1..=PARTS).try_fold(from, |last, part| {
            chain
                .solve(
                    &[&last],
                    &pins(value + (start - value) * (PARTS - part) as f64 / PARTS as f64),
                )
                .ok()
        })
    })
}

impl JointLine {
    pub(super) fn add_to(self, analysis: &mut Analysis) {
        if let Some(line) = analysis
            .joint
            .get_mut(self.joint)
            .and_then(|joint| joint.deviance.get_mut(self.line))
        {
            *line = self.deviance;
        }
    }
}

pub(super) fn warn(analysis: &mut Analysis) {
    for Joint {
        names: [first, second],
        deviance,
        ..
    } in &analysis.joint
    {
        let missing = deviance
            .iter()
            .flatten()
            .filter(|deviance| deviance.is_nan())
            .count();
        if missing > 0 {
            analysis.heading.warnings.push(format!(
                "the joint profile of `{first}` and `{second}` has no solution at {missing} of its points; the model \
                 may not be able to reach them"
            ));
        }
        if deviance
            .iter()
            .flatten()
            .any(|&deviance| deviance < -super::profile::NOTICEABLE)
        {
            analysis.heading.warnings.push(format!(
                "the joint profile of `{first}` and `{second}` has a point better than the fit; use more starts"
            ));
        }
    }
}
