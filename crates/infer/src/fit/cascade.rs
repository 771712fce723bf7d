//! The parameter cascade of Ramsay, Hooker, Campbell and Cao (2007).
//!
//! The inner problem smooths the data with the parameters held, penalising the equations by `lambda`. The outer one
//! fits the parameters to the data alone, through that smoother. Both are solved by the one Newton method: the outer
//! sees the inner as its functions, with derivatives from the implicit function theorem.

use std::sync::{Arc, Mutex, MutexGuard};

use knotwork_diff::{Coupling, Workspace};
use knotwork_model::{Model, Pool, Rule};
use knotwork_solver::{
    Functions, Nlp, Ordering, Outcome, Point, Ridge, Settings, Solver, Start, Structure,
};

use super::{Owner, Session};
use crate::monitor::relay;
use crate::{Error, Monitor};

/// The outer gain to stop at. The inner solves' own error keeps it from being as small as usual.
const OUTER_TOLERANCE: f64 = 1e-8;

/// The model whose objective is the inner one: `lambda` times the integral of each squared defect.
pub(super) fn smoothed(model: &Model, lambda: f64) -> Model {
    let mut model = model.clone();
    model
        .states
        .iter_mut()
        .for_each(|state| state.discrepancy = Some(model.pools.len()));
    model
        .pools
        .iter_mut()
        .filter(|pool| pool.rule == Rule::Auto)
        .for_each(|pool| pool.rule = Rule::Fixed);
    model.pools.push(Pool {
        rule: Rule::Fixed,
        start: Some(lambda.sqrt().recip()),
        min: 0.0,
        max: f64::INFINITY,
    });
    model.fit.rounds = model.fit.rounds.or(Some(super::DISCREPANCY_ROUNDS));
    model
}

/// The data and prior rows, as functions of the free parameters alone.
struct Smoother {
    couplings: Vec<Coupling>,
    parameters: usize,
    state: Mutex<Inner>,
}

struct Inner {
    session: Session,
    /// The parameters last asked for, the rows there, and their derivatives by each parameter.
    at: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<Vec<f64>>,
}

impl Smoother {
    fn at(&self, parameters: &[f64]) -> MutexGuard<'_, Inner> {
        let mut inner = self
            .state
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        if inner.at != parameters {
            inner.at = parameters.to_vec();
            let rows = self.couplings.len();
            (inner.values, inner.slopes) = inner.smooth(rows).unwrap_or_else(|| {
                (
                    vec![f64::NAN; rows],
                    vec![vec![f64::NAN; rows]; self.parameters],
                )
            });
        }
        inner
    }
}

impl Inner {
    fn smooth(&mut self, rows: usize) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
        let mut session = self.session.clone();
        session.pin(&self.at.iter().copied().map(Some).collect::<Vec<_>>());
        session.solve(&()).converged().then_some(())?;
        let (grid, x) = (Arc::clone(&session.grid), session.point.x.clone());
        let mut curvature = session.solvers.general(&session.grid).curvature(
            &session.goal,
            &session.point,
            false,
            Ridge::Relative(1e-14),
        )?;
        let slope = |&(_, row): &(usize, usize)| {
            let mut slopes = vec![0.0; grid.system.rows()];
            grid.system.product(
                &mut Workspace::default(),
                &x,
                curvature.tangent(row),
                &mut slopes,
            );
            slopes[..rows].to_vec()
        };
        let slopes = grid.pins.iter().map(slope).collect();
        self.session = session;
        Some((self.session.values()[..rows].to_vec(), slopes))
    }

    fn combine(&self, direction: &[f64], term: impl Fn(f64) -> f64, product: &mut [f64]) {
        product.iter_mut().enumerate().for_each(|(row, sum)| {
            *sum = self
                .slopes
                .iter()
                .zip(direction)
                .map(|(slopes, change)| term(slopes[row] * change))
                .sum()
        });
    }
}

impl Functions for Smoother {
    fn unknowns(&self) -> usize {
        self.parameters
    }

    fn couplings(&self) -> &[Coupling] {
        &self.couplings
    }

    fn values(&self, _: &mut Workspace, x: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.at(x).values);
    }

    fn product(&self, _: &mut Workspace, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.at(x).combine(direction, |term| term, product);
    }

    fn magnitudes(&self, _: &mut Workspace, x: &[f64], sizes: &[f64], magnitudes: &mut [f64]) {
        self.at(x).combine(sizes, f64::abs, magnitudes);
    }

    fn transposed_product(
        &self,
        _: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        product
            .iter_mut()
            .zip(&self.at(x).slopes)
            .for_each(|(sum, slopes)| {
                *sum = slopes
                    .iter()
                    .zip(multipliers)
                    .map(|(slope, y)| slope * y)
                    .sum()
            });
    }

    fn visit_entries(&self, visit: &mut dyn FnMut(usize, usize)) {
        (0..self.parameters).for_each(|column| (0..=column).for_each(|row| visit(row, column)));
    }

    /// Gauss-Newton only, as in the original method.
    fn matrix(
        &self,
        _: &mut Workspace,
        x: &[f64],
        _: &[f64],
        weights: &[f64],
        slots: &[u32],
        values: &mut [f64],
    ) {
        let (inner, mut slots) = (self.at(x), slots.iter());
        values.fill(0.0);
        self.visit_entries(&mut |a, b| {
            let entry: f64 = weights
                .iter()
                .zip(&inner.slopes[a])
                .zip(&inner.slopes[b])
                .map(|((weight, a), b)| weight * a * b)
                .sum();
            slots
                .next()
                .into_iter()
                .for_each(|&slot| values[slot as usize] += entry);
        });
    }
}

/// Moves a session from the optimum of the inner objective over everything to that of the cascade.
pub(super) fn solve(session: &mut Session, monitor: &dyn Monitor) -> Result<Outcome, Error> {
    let is_free = |column: usize| session.goal.lower[column] < session.goal.upper[column];
    let (estimands, columns): (Vec<usize>, Vec<usize>) = (0..session.terms.estimands.len())
        .filter_map(|k| {
            Some((
                k,
                session
                    .parameter_column(k)
                    .filter(|&column| is_free(column))?,
            ))
        })
        .unzip();
    let pick = |values: &[f64]| {
        columns
            .iter()
            .map(|&column| values[column])
            .collect::<Vec<f64>>()
    };
    let terms = session
        .owners
        .iter()
        .zip(&session.goal.terms)
        .filter(|(owner, _)| !matches!(owner, Owner::Defect { .. }))
        .map(|(_, term)| term.clone());
    let goal = Nlp {
        lower: pick(&session.goal.lower),
        upper: pick(&session.goal.upper),
        scale: session.goal.scale.as_deref().map(pick),
        terms: terms.collect(),
        constraints: Vec::new(),
    };
    let rows = goal
        .terms
        .iter()
        .map(|term| term.rows.end)
        .max()
        .unwrap_or(0);
    let inner = Inner {
        session: session.with_pins(&estimands)?,
        at: vec![f64::NAN],
        values: Vec::new(),
        slopes: Vec::new(),
    };
    let smoother = Arc::new(Smoother {
        couplings: vec![Coupling::Folded; rows],
        parameters: columns.len(),
        state: Mutex::new(inner),
    });
    let mut solver = Solver::new(Structure::analyse(
        Arc::clone(&smoother) as _,
        &Ordering::Automatic,
    ));
    let mut point = Point::new(pick(&session.point.x));
    monitor.solving("the cascade's outer problem");
    let outcome = solver.solve(
        &goal,
        &mut point,
        Start::Cautious,
        Settings {
            tolerance: OUTER_TOLERANCE,
            max_iterations: 200,
            ..Settings::default()
        },
        &mut |progress| relay(monitor, progress),
    );
    *session = smoother.at(&point.x).session.clone();
    Ok(outcome)
}
