//! The distinct optima that the starts reach.

use knotwork_graph::{Id, Node, Unary};
use knotwork_model::{Model, Subject, Symbol};
use rustc_hash::FxHashSet;

use super::options::{OPTIONS, normal_reach};
use super::solution::Solution;
use crate::numbers::listed;
use crate::results::Optimum;

/// Two points are one optimum if no name that the data determine differs by this many standard
/// errors.
const SAME: f64 = 0.1;

/// Where some starts ended.
struct Found {
    deviance: f64,
    margin: f64,
    objective: f64,
    estimates: Vec<f64>,
    /// What tells it from another end.
    place: Vec<f64>,
    starts: usize,
}

impl Found {
    fn ties(&self, other: &Self) -> bool {
        (self.deviance - other.deviance).abs() <= self.margin.max(other.margin)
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

/// The best ends so far, in order of deviance.
#[derive(Default)]
pub(super) struct Optima(Vec<Found>);

impl Optima {
    /// Notes where a start has converged.
    pub(super) fn record(&mut self, solution: &Solution) {
        let found = Found {
            deviance: solution.deviance(),
            margin: solution.margin(),
            objective: solution.objective(),
            estimates: solution.estimates(),
            place: place(solution),
            starts: 1,
        };
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-4 * a.abs() || (a - b).is_nan();
        let is_same = |known: &&mut Found| {
            known.ties(&found) && known.place.iter().zip(&found.place).all(is_near)
        };
        if let Some(known) = self.0.iter_mut().find(is_same) {
            known.starts += 1;
            return;
        }
        self.0.insert(
            self.0
                .partition_point(|known| known.deviance <= found.deviance),
            found,
        );
        // The last one's starts pass to its neighbour if that is as good, as on a ridge.
        if self.0.len() > OPTIONS.max_optima
            && let Some(last) = self.0.pop()
            && let Some(neighbour) = self.0.last_mut().filter(|neighbour| neighbour.ties(&last))
        {
            neighbour.starts += last.starts;
        }
    }

    /// The distinct ones, if there are several; and a warning if the data do not exclude the
    /// second, or if the best was hard to find. `errors` are the standard errors of the `best`.
    pub(super) fn finish(
        self,
        best: &Solution,
        errors: &[Option<f64>],
    ) -> (Vec<Optimum>, Option<String>) {
        let threshold = normal_reach(best.model().uncertainty.level).powi(2);
        let least = self.0.first().map_or(0.0, |first| first.deviance);
        let mut distinct: Vec<Found> = Vec::new();
        for found in self.0 {
            // Only rivals are worth telling from their twins; poorer ties are mostly places on one
            // plateau.
            let is_poor = found.deviance > least + threshold;
            let is_same = |known: &&mut Found| {
                known.ties(&found) && (is_poor || differing(best, errors, known, &found).is_empty())
            };
            match distinct.iter_mut().find(is_same) {
                Some(known) => known.starts += found.starts,
                None => distinct.push(found),
            }
        }
        let [first, second, ..] = &distinct[..] else {
            return (Vec::new(), None);
        };
        let (counts, gap) = ((distinct.len(), first.starts), second.deviance - least);
        let level = best.model().uncertainty.level;
        let warning = warning(counts, gap, level, || {
            differing(best, errors, first, second)
        });
        let optimum = |found: Found| Optimum {
            objective: found.objective,
            deviance: Some(found.deviance - least),
            starts: found.starts,
            estimates: best.named(found.estimates),
        };
        (distinct.into_iter().map(optimum).collect(), warning)
    }
}

/// How [`warning`] begins.
pub(crate) const WARNING: &str = "the starts found";

/// Given how many optima there are, how many starts reached the best, how much worse the second is,
/// and the names in which that differs.
pub(crate) fn warning<'a>(
    (optima, starts): (usize, usize),
    gap: f64,
    level: f64,
    names: impl FnOnce() -> Vec<&'a str>,
) -> Option<String> {
    let opening = format!("{WARNING} {optima} distinct optima");
    if gap > normal_reach(level).powi(2) {
        return (starts == 1).then(|| {
            format!("{opening}, and only one start reached the best; more starts may find a better")
        });
    }
    let names = match &names()[..] {
        [] => String::new(),
        names => format!(" with other values of {}", listed(names)),
    };
    Some(format!(
        "{opening}, and the second is nearly as good as the best ({gap:.2} worse in deviance){names}; the data do not exclude it, but the intervals may describe only the best"
    ))
}

/// The names that the data determine, and in which two points differ by more than a period.
fn differing<'a>(best: &'a Solution, errors: &[Option<f64>], a: &Found, b: &Found) -> Vec<&'a str> {
    let mut names = Vec::new();
    for (k, (estimand, error)) in best.estimands().iter().zip(errors).enumerate() {
        let differs = error.is_some_and(|error| {
            (a.estimates[k] - b.estimates[k]).abs() > SAME * error + 1e-4 * a.estimates[k].abs()
        });
        if differs && !is_a_period_apart(best, k, [&a.estimates, &b.estimates]) {
            names.push(estimand.name.as_str());
        }
    }
    names
}

/// Whether an estimand is a parameter that acts only through sines and cosines, which are the same
/// at both points.
fn is_a_period_apart(best: &Solution, estimand: usize, points: [&[f64]; 2]) -> bool {
    let (model, own) = (best.model(), &best.estimands()[estimand]);
    let Subject::Parameter(index) = own.subject else {
        return false;
    };
    let Some(waves) = waves_of(model, index) else {
        return false;
    };
    let at = |wave: Id, estimates: &[f64], time: f64| {
        model.equations.evaluate(wave, |symbol| match symbol {
            Symbol::Parameter(index) => {
                let is_meant = |other: &knotwork_model::Estimand| {
                    other.subject == Subject::Parameter(index)
                        && (!model.parameters[index].each || other.experiment == own.experiment)
                };
                best.estimands()
                    .iter()
                    .position(is_meant)
                    .map_or(f64::NAN, |place| estimates[place])
            }
            Symbol::Time => time,
            _ => 1.0,
        })
    };
    // Irregular times, at which no other frequency has the same values.
    let times = [0.137, 0.493, 0.871]
        .map(|fraction| model.span.0 + fraction * (model.span.1 - model.span.0));
    waves.iter().all(|&wave| {
        times
            .iter()
            .all(|&time| (at(wave, points[0], time) - at(wave, points[1], time)).abs() < 1e-2)
    })
}

/// The sines, cosines and tangents that a parameter is in, if it is in nothing else.
fn waves_of(model: &Model, parameter: usize) -> Option<Vec<Id>> {
    let graph = &model.equations.graph;
    let mut roots: Vec<Id> = model
        .states
        .iter()
        .flat_map(|state| state.initial.into_iter().chain([state.rate]))
        .collect();
    roots.extend(
        model
            .observations
            .iter()
            .map(|observation| observation.equals),
    );
    let (mut waves, mut exposed) = (Vec::new(), FxHashSet::default());
    for id in graph.reachable(&roots) {
        let is_own = graph
            .as_symbol(id)
            .is_some_and(|index| model.equations.meaning(index) == Symbol::Parameter(parameter));
        match graph.node(id) {
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, argument)
                if exposed.contains(&argument) =>
            {
                waves.push(id)
            }
            node if is_own || node.children().any(|child| exposed.contains(&child)) => {
                exposed.insert(id);
            }
            _ => {}
        }
    }
    (!waves.is_empty() && !roots.iter().any(|root| exposed.contains(root))).then_some(waves)
}
