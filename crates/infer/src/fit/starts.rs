//! Several starts, and the distinct optima that they reach.

use knotwork_model::Model;
use knotwork_solver::{Outcome, Start, Status};
use rayon::prelude::*;

use super::Session;
use super::guess::{Guess, along_equations};
use crate::Monitor;
use crate::discrete::Kind;
use crate::monitor::Muted;
use crate::random::{Purpose, stream};
use crate::results::Optimum;

/// A model with up to this many rows is small, and gets this many starts by default.
const SMALL: (usize, usize) = (12_000, 8);

const BATCH: usize = 64;
/// An optimum within this factor of the best objective is its rival.
const CLOSE: f64 = 1.5;

pub(super) struct Attempt {
    pub(super) session: Session,
    pub(super) outcome: Outcome,
}

/// A way to get from a guess to an optimum.
#[derive(Clone, Copy)]
enum Route {
    AlongData(Start),
    /// From the solution of the equations at the guess.
    AlongEquations,
}

/// The ways that suit a model, the most promising first.
fn routes(model: &Model) -> &'static [Route] {
    use Route::AlongData;
    match Kind::ALL.map(|kind| kind.occurs_in(model)) {
        [false, false] => &[AlongData(Start::Cautious), AlongData(Start::Cold)],
        _ => &[AlongData(Start::Cold), AlongData(Start::Cautious)],
    }
}

/// The best attempt, and all distinct optima if there are several.
pub(super) fn best_of(
    blank: Session,
    starts: Option<usize>,
    seed: u64,
    monitor: &dyn Monitor,
) -> (Attempt, Vec<Optimum>) {
    let starts = starts.unwrap_or(if blank.grid.system.rows() <= SMALL.0 {
        SMALL.1
    } else {
        1
    });
    let guess = Guess::new(&blank.model, &blank.sizes);
    let mut best = own_start(&blank, &guess, monitor);
    // A start that needs far more work than the file's own is lost in some wild corner.
    let allowance = if best.outcome.converged() {
        8 * (best.session.iterations + 30) * best.session.point.x.len()
    } else {
        first_allowance(&blank)
    };
    let other = |index: usize| {
        let route = routes(&blank.model)[0];
        let decades = if index % 8 < 4 { 1.0 } else { 3.0 };
        let rng = &mut stream(seed, Purpose::Start, index);
        let guess = guess.scattered(&blank.model, &blank.sizes, decades, rng);
        attempt(&blank, &guess, route, allowance, &Muted(monitor))
    };
    let mut optima = Optima::default();
    optima.record(&best);
    // Batches bound the memory; within one, the order of comparison is that of the starts, whatever the threads did.
    for first in (1..starts).step_by(BATCH) {
        for next in (first..starts.min(first + BATCH))
            .into_par_iter()
            .with_max_len(1)
            .filter_map(other)
            .collect::<Vec<_>>()
        {
            optima.record(&next);
            best = if next.is_clearly_better_than(&best) {
                next
            } else {
                best
            };
        }
    }
    (best, optima.finish())
}

/// Enough work for a few hundred steps on a much finer mesh.
fn first_allowance(blank: &Session) -> usize {
    3000 * (blank.grid.layout.unknowns + 300)
}

fn attempt(
    blank: &Session,
    guess: &Guess,
    route: Route,
    allowance: usize,
    monitor: &dyn Monitor,
) -> Option<Attempt> {
    let x = guess.along_data(&blank.model, &blank.grid.layout);
    match route {
        Route::AlongData(start) => within(blank, allowance, |session| {
            Some(session.approach(x, start, monitor))
        }),
        Route::AlongEquations => {
            let x = along_equations(&blank.model, &blank.grid.layout, x)?;
            within(blank, allowance, |session| {
                Some(session.approach(x, Start::Cautious, monitor))
            })
        }
    }
}

fn within(
    blank: &Session,
    allowance: usize,
    solve: impl FnOnce(&mut Session) -> Option<Outcome>,
) -> Option<Attempt> {
    let mut session = Session {
        allowance,
        ..blank.clone()
    };
    let outcome = solve(&mut session)?;
    session.allowance = usize::MAX;
    Some(Attempt { session, outcome })
}

/// The file's own start, by each route in turn until one arrives.
fn own_start(blank: &Session, guess: &Guess, monitor: &dyn Monitor) -> Attempt {
    let (routes, allowance) = (routes(&blank.model), first_allowance(blank));
    let mut best = attempt(blank, guess, routes[0], allowance, monitor)
        .expect("a first route follows the data, which always gives an attempt");
    // Hidden states that start out level can lead far astray. Known initial values allow a guess that obeys the equations.
    if Kind::Smooth.occurs_in(&blank.model)
        && blank
            .model
            .states
            .iter()
            .all(|state| state.initial.is_some())
        && best.outcome.status != Status::Interrupted
        && (!best.outcome.converged() || best.session.excess_over_fixed_noise().is_some())
        && let Some(next) = attempt(blank, guess, Route::AlongEquations, allowance, monitor)
    {
        best = best.or_retry(next);
    }
    for &route in &routes[1..] {
        if !matches!(best.outcome.status, Status::Converged | Status::Interrupted)
            && let Some(next) = attempt(blank, guess, route, allowance, monitor)
        {
            best = best.or_retry(next);
        }
    }
    best
}

impl Attempt {
    /// This attempt, or its retry by another route if that did better. The steps of both count.
    fn or_retry(self, retry: Self) -> Self {
        // A regression that failed lower down shows that the retry has only found a plateau.
        let is_plateau = self.session.model.states.is_empty()
            && retry.outcome.objective > self.outcome.objective + self.margin();
        let iterations = self.session.iterations + retry.session.iterations;
        let mut kept = if (retry.is_clearly_better_than(&self) && !is_plateau)
            || !self.outcome.objective.is_finite()
        {
            retry
        } else {
            self
        };
        kept.session.iterations = iterations;
        kept
    }

    /// Differences in the objective below this may come from tolerances and rounding alone.
    fn margin(&self) -> f64 {
        let session = &self.session;
        let mut data = 0.0;
        for term in session.column_terms() {
            term.for_each(|_, _, target, weight| data += (target * weight).powi(2));
        }
        let error = if session.model.states.is_empty() {
            1e-12
        } else {
            1e-6
        };
        1e-4 * self.outcome.objective.abs() + error * error * data
    }

    fn is_clearly_better_than(&self, other: &Self) -> bool {
        self.outcome.converged()
            && (!other.outcome.converged()
                || self.outcome.objective < other.outcome.objective - other.margin())
    }
}

/// A warning, if another optimum is nearly as good as the best, or only one start found the best.
pub(super) fn rival(optima: &[Optimum]) -> Option<String> {
    let [best, next, ..] = optima else {
        return None;
    };
    let count = optima.len();
    if next.objective < CLOSE * best.objective {
        Some(format!(
            "the starts found {count} distinct optima, and the second is nearly as good as the best; the intervals \
             describe only the best"
        ))
    } else {
        (best.starts == 1).then(|| {
            format!(
                "the starts found {count} distinct optima, and only one start reached the best; more starts may find \
                 a better"
            )
        })
    }
}

#[derive(Default)]
struct Optima(Vec<Optimum>);

impl Optima {
    fn record(&mut self, attempt: &Attempt) {
        if !attempt.outcome.converged() {
            return;
        }
        let (objective, estimates, margin) = (
            attempt.outcome.objective,
            attempt.session.named(attempt.session.estimates()),
            attempt.margin(),
        );
        // Twins with equal objectives, such as two rates that can swap roles, are distinct optima all the same.
        let is_near = |(a, b): (&f64, &f64)| {
            (a - b).abs() <= 0.1 * a.abs().max(b.abs()) + 1e-6 || (a - b).is_nan()
        };
        let is_same = |known: &Optimum| {
            (known.objective - objective).abs() <= margin
                && known
                    .estimates
                    .values()
                    .zip(estimates.values())
                    .all(is_near)
        };
        match self.0.iter_mut().find(|known| is_same(known)) {
            Some(known) => known.starts += 1,
            None => self.0.push(Optimum {
                objective,
                starts: 1,
                deviance: None,
                estimates,
            }),
        }
    }

    fn finish(mut self) -> Vec<Optimum> {
        self.0.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        // Only the best's twins are worth telling apart; poorer ties are mostly places on one plateau.
        let is_tie = |a: f64, b: f64| (a - b).abs() <= 1e-4 * a.abs();
        let poorer = self.0.first().map_or(0.0, |best| CLOSE * best.objective);
        self.0.dedup_by(|next, known| {
            let is_same = known.objective > poorer && is_tie(known.objective, next.objective);
            known.starts += if is_same { next.starts } else { 0 };
            is_same
        });
        if self.0.len() > 1 { self.0 } else { Vec::new() }
    }
}
