//! The profile likelihood of two names, on a grid that covers their joint region.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::chain::{Chain, Link, Optimum};
use super::walk::{OPTIONS, Walk};
use crate::error::Error;
use crate::estimate::{Solution, normal_reach};
use crate::monitor::Monitor;
use crate::results::{Analysis, End, Joint, real};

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
    start: Solution,
}

/// The quantile of chi-squared with two degrees of freedom.
fn region(level: f64) -> f64 {
    -2.0 * (1.0 - level).ln()
}

impl Grid {
    /// The region's shadow on either axis is where that name's own profile is under the region's
    /// threshold.
    pub(super) fn new(
        optimum: &Optimum,
        estimands: [usize; 2],
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let threshold = MARGIN * region(optimum.solution.model().uncertainty.level).sqrt();
        let reach =
            |task: usize| {
                let mut walk = Walk::new(
                    optimum,
                    estimands[task / 2],
                    task % 2 == 1,
                    threshold,
                    2.5,
                    monitor,
                )?;
                let (end, value) = walk.run();
                // An open side has no end to reach, so the grid goes a few steps along it.
                let last = walk.links.len() - 1;
                Ok(value
                    .unwrap_or(walk.links[if end == End::Open { last.min(3) } else { last }].value))
            };
        let ends = (0..4)
            .into_par_iter()
            .with_max_len(1)
            .map(reach)
            .collect::<Result<Vec<f64>, Error>>()?;
        let axis = |from: f64, to: f64| {
            let fractions = (0..SIZE).map(|k| k as f64 / (SIZE - 1) as f64);
            fractions
                .map(|fraction| from * (1.0 - fraction) + to * fraction)
                .filter(|value| value.is_finite())
                .collect()
        };
        Ok(Self {
            estimands,
            axes: [axis(ends[0], ends[1]), axis(ends[2], ends[3])],
            start: optimum.solution.with_pins(&estimands)?,
        })
    }

    pub(super) fn blank(&self, optimum: &Optimum) -> Joint {
        let ([x, y], level) = (
            self.axes.clone(),
            optimum.solution.model().uncertainty.level,
        );
        let names = self
            .estimands
            .map(|estimand| optimum.name(estimand).to_owned());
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
        optimum: &Optimum,
        joint: usize,
        line: usize,
        monitor: &dyn Monitor,
    ) -> JointLine {
        let ([first, second], ys) = (self.estimands, &self.axes[1]);
        let mut result = JointLine {
            joint,
            line,
            deviance: vec![f64::NAN; ys.len()],
        };
        let Some(&x) = self.axes[0].get(line) else {
            return result;
        };
        let mut chain = Chain::new(optimum, monitor);
        let top = Link::first(self.start.clone(), optimum.estimates[first]);
        let Some(mut ridge) = reach(&mut chain, &[&top], x, &|x| {
            [(first, Some(x)), (second, None)]
        }) else {
            return result;
        };
        ridge.value = ridge.solution.estimates()[second];
        let distance = |k: &usize| (ys[*k] - ridge.value).abs();
        let nearest = (0..ys.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0);
        let mut links: Vec<Link> = Vec::new();
        for order in [
            (nearest..ys.len()).collect::<Vec<usize>>(),
            (0..nearest).rev().collect(),
        ] {
            for k in order {
                let known: Vec<&Link> = if links.is_empty() {
                    vec![&ridge]
                } else {
                    links.iter().collect()
                };
                let Some(link) = reach(&mut chain, &known, ys[k], &|y| {
                    [(first, Some(x)), (second, Some(y))]
                }) else {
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
    pins: &dyn Fn(f64) -> [(usize, Option<f64>); 2],
) -> Option<Link> {
    const PARTS: usize = 4;
    if let Ok(link) = chain.solve(known, &pins(value)) {
        return Some(link);
    }
    let mut link = (*known.last()?).clone();
    let start = link.value;
    for left in (0..PARTS).rev() {
        link = chain
            .solve(
                &[&link],
                &pins(value + (start - value) * left as f64 / PARTS as f64),
            )
            .ok()?;
    }
    Some(link)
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
        if deviance
            .iter()
            .flatten()
            .any(|&deviance| deviance < -OPTIONS.noticeable)
        {
            analysis.heading.warnings.push(format!(
                "the joint profile of `{first}` and `{second}` has a point better than the fit; \
                 use more starts"
            ));
        }
    }
}
