//! The distinct optima that the starts reach, in one process or in several shards.

use serde::{Deserialize, Serialize};

use super::options::{OPTIONS, normal_reach};
use super::solution::Solution;
use super::waves::Waves;
use crate::numbers::listed;
use crate::results::{Numbers, Optimum, real};

/// Two points are one optimum if no name that the data determine differs by this many standard
/// errors.
const SAME: f64 = 0.1;

/// Where some starts ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Found {
    #[serde(with = "real")]
    deviance: f64,
    #[serde(with = "real")]
    margin: f64,
    #[serde(with = "real")]
    objective: f64,
    #[serde(with = "real")]
    estimates: Vec<f64>,
    /// What tells it from another end.
    #[serde(with = "real")]
    place: Vec<f64>,
    /// For each estimand, a sample of its [`Waves`].
    #[serde(with = "real")]
    waves: Vec<Vec<f64>>,
    starts: usize,
}

impl Found {
    fn ties(&self, other: &Self) -> bool {
        (self.deviance - other.deviance).abs() <= self.margin.max(other.margin)
    }

    fn is_a_period_from(&self, other: &Self, estimand: usize) -> bool {
        let (Some(own), Some(others)) = (self.waves.get(estimand), other.waves.get(estimand))
        else {
            return false;
        };
        !own.is_empty() && own.iter().zip(others).all(|(a, b)| (a - b).abs() < 1e-2)
    }
}

/// An exact model's unknowns fix its quantities, which may be far off at an end that was never
/// checked.
fn place(solution: &Solution) -> Vec<f64> {
    if !solution.model().is_exact() {
        return solution.estimates();
    }
    let values = solution.values();
    [values.parameters, values.first_values].concat().concat()
}

/// The best ends of a search. Once they are measured they need no model, so shards can hold them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Optima {
    /// In order of deviance.
    ends: Vec<Found>,
    /// The standard errors of the fit that was kept.
    errors: Vec<Option<f64>>,
}

impl Optima {
    /// Notes where a start has converged.
    pub(super) fn record(&mut self, solution: &Solution) {
        self.add(Found {
            deviance: solution.deviance(),
            margin: solution.margin(),
            objective: solution.objective(),
            estimates: solution.estimates(),
            place: place(solution),
            waves: Vec::new(),
            starts: 1,
        });
    }

    /// The difference from the least deviance within which another ties with it.
    pub(crate) fn margin(&self) -> f64 {
        self.ends.first().map_or(0.0, |best| best.margin)
    }

    /// Takes in the ends of another shard's starts.
    pub(crate) fn absorb(&mut self, other: &Self) {
        other.ends.iter().for_each(|found| self.add(found.clone()));
    }

    fn add(&mut self, found: Found) {
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-4 * a.abs() || (a - b).is_nan();
        let is_same = |known: &&mut Found| {
            known.ties(&found) && known.place.iter().zip(&found.place).all(is_near)
        };
        let ends = &mut self.ends;
        if let Some(known) = ends.iter_mut().find(is_same) {
            known.starts += found.starts;
            return;
        }
        ends.insert(
            ends.partition_point(|known| known.deviance <= found.deviance),
            found,
        );
        // The last one's starts pass to its neighbour if that is as good, as on a ridge.
        if ends.len() > OPTIONS.max_optima
            && let Some(last) = ends.pop()
            && let Some(neighbour) = ends.last_mut().filter(|neighbour| neighbour.ties(&last))
        {
            neighbour.starts += last.starts;
        }
    }

    /// Adds what tells the ends apart: their waves, and the standard `errors` of the `best` fit.
    pub(super) fn measured(mut self, best: &Solution, errors: Vec<Option<f64>>) -> Self {
        let waves = Waves::of_each(best.model(), best.estimands());
        for found in &mut self.ends {
            found.waves = waves
                .iter()
                .map(|own| own.sample(&found.estimates))
                .collect();
        }
        Self { errors, ..self }
    }

    /// From a list of optima that are measured from `least`, with deviances that tie within
    /// `margin`.
    pub(crate) fn from_list(
        optima: &[Optimum],
        (least, margin): (f64, f64),
        errors: Vec<Option<f64>>,
    ) -> Self {
        let found = |optimum: &Optimum| Found {
            deviance: least + optimum.deviance.unwrap_or(f64::INFINITY),
            margin,
            objective: optimum.objective,
            estimates: optimum.estimates.values().copied().collect(),
            place: optimum.estimates.values().copied().collect(),
            waves: Vec::new(),
            starts: optimum.starts,
        };
        let ends = optima.iter().map(found).collect();
        Self { ends, errors }
    }

    /// The distinct ones, if there are several; and a warning if the data do not exclude the
    /// second, or if the best was hard to find. Of those that tie for the best, the one that was
    /// `kept` comes first.
    pub(crate) fn finish(&self, kept: &Numbers, level: f64) -> (Vec<Optimum>, Option<String>) {
        let threshold = normal_reach(level).powi(2);
        let mut distinct = self.distinct(threshold);
        if distinct.len() < 2 {
            return (Vec::new(), None);
        }
        let kept_values: Vec<f64> = kept.values().copied().collect();
        let is_kept = |found: &Found| {
            found.ties(&distinct[0]) && self.apart(&found.estimates, &kept_values).is_empty()
        };
        let place = distinct.iter().position(is_kept).unwrap_or(0);
        distinct[..=place].rotate_right(1);
        let (first, second) = (&distinct[0], &distinct[1]);
        let gap = |found: &Found| (found.deviance - first.deviance).max(0.0);
        let warning = if gap(second) <= threshold {
            let names = self.differing(first, second).into_iter();
            let names = names.filter_map(|k| Some(kept.get_index(k)?.0.as_str()));
            Some(rival(distinct.len(), gap(second), &Vec::from_iter(names)))
        } else {
            (first.starts == 1).then(|| lone_best(distinct.len()))
        };
        let optimum = |found: &Found| Optimum {
            objective: found.objective,
            deviance: Some(gap(found)),
            starts: found.starts,
            estimates: kept.keys().cloned().zip(found.estimates.clone()).collect(),
        };
        (distinct.iter().map(optimum).collect(), warning)
    }

    fn distinct(&self, threshold: f64) -> Vec<Found> {
        let mut distinct: Vec<Found> = Vec::new();
        for found in &self.ends {
            // Only rivals are worth telling from their twins; poorer ties are mostly places on one
            // plateau.
            let is_poor = found.deviance > self.ends[0].deviance + threshold;
            let is_same = |known: &&mut Found| match known.ties(found) {
                true => is_poor || self.differing(known, found).is_empty(),
                false => !is_poor && self.agree_in_all(known, found),
            };
            match distinct.iter_mut().find(is_same) {
                Some(known) => known.starts += found.starts,
                None => distinct.push(found.clone()),
            }
        }
        distinct
    }

    /// Whether the data determine every estimand, and two ends differ in none. Their deviances may
    /// still differ, by the error of a mesh.
    fn agree_in_all(&self, a: &Found, b: &Found) -> bool {
        let is_determined = !self.errors.is_empty() && self.errors.iter().all(Option::is_some);
        is_determined && self.apart(&a.estimates, &b.estimates).is_empty()
    }

    /// The estimands that the data determine, and in which two ends differ by more than a period.
    fn differing(&self, a: &Found, b: &Found) -> Vec<usize> {
        let mut estimands = self.apart(&a.estimates, &b.estimates);
        estimands.retain(|&k| !a.is_a_period_from(b, k));
        estimands
    }

    /// The estimands that the data determine, and in which two points differ.
    fn apart(&self, first: &[f64], second: &[f64]) -> Vec<usize> {
        let all = first.iter().zip(second).zip(&self.errors).enumerate();
        let apart = all.filter(|(_, ((a, b), error))| {
            error.is_some_and(|error| (*a - *b).abs() > SAME * error + 1e-4 * a.abs())
        });
        apart.map(|(k, _)| k).collect()
    }
}

fn lone_best(optima: usize) -> String {
    format!(
        "the starts found {optima} distinct optima, and only one start reached the best; more \
         `--starts` may find a better one"
    )
}

fn rival(optima: usize, gap: f64, names: &[&str]) -> String {
    let names = match names {
        [] => String::new(),
        names => format!(" with other values of {}", listed(names)),
    };
    format!(
        "the starts found {optima} distinct optima, and the second is nearly as good as the best \
         ({gap:.2} worse in deviance){names}; the intervals may describe only the best, so compare \
         the two, and rule one out with a bound or a prior if you can"
    )
}
