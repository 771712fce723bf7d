//! Randomise-then-optimise (Bardsley, Solonen, Haario and Laine, 2014), without the dense `Q`.
//!
//! With `F` the whitened residuals and `J0 = Q R` their Jacobian at the optimum, a proposal solves
//! `Q'(F(x) - noise) = 0`, and its density is the posterior times `|det Q'J(x)| exp((|F|^2 - |Q'F|^2) / 2)`. As `R` is
//! constant, `J0'` can stand for `Q'` in both, and every matrix stays sparse. Exact equations `c(x) = 0` join the
//! system with multipliers; dividing by the determinant of their Jacobian in the unknowns that they determine keeps
//! the prior flat on the others.

mod gather;
mod lu;

use knotwork_model::{InputError, Model};
use knotwork_solver::{Constraint, Loss, Term};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use sprs::{CsMat, TriMat};

pub(super) use gather::gather;

use crate::discrete::Kind;
use crate::fit::Session;
use crate::random::{Purpose, normal, stream};
use crate::results::{Sampling, real};
use crate::{Error, Monitor};
use lu::Lu;

const MAX_NEWTON_STEPS: usize = 40;
/// The proposal is solved when `|Q'(F - noise)|` is this small.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Proposal {
    Failed,
    OutOfBounds,
    Made {
        log_weight: f64,
        /// The uniform draw that decides its acceptance.
        chance: f64,
        #[serde(with = "real")]
        estimates: Vec<f64>,
    },
}

pub(crate) fn check_sampling(model: &Model) -> Result<(), InputError> {
    if !super::bootstrap::is_gaussian(model) {
        return Err(
            InputError::new("randomise-then-optimise needs Normal or LogNormal noise")
                .help("use the bootstrap"),
        );
    }
    match model
        .constraints
        .iter()
        .find(|constraint| constraint.lower == constraint.upper)
    {
        Some(constraint) => Err(InputError::new(format!(
            "randomise-then-optimise cannot keep the equality `{}`",
            constraint.label
        ))
        .help("solve it for one parameter under `define`")),
        None => Ok(()),
    }
}

/// Whitened residuals and equalities at a point, with their Jacobians.
struct Linearised {
    residuals: Vec<f64>,
    misses: Vec<f64>,
    jacobian: CsMat<f64>,
    constraints: CsMat<f64>,
}

pub(super) struct Proposer {
    /// At the optimum, with a goal that has no inequalities.
    session: Session,
    /// What a proposal is rejected for breaking.
    walls: knotwork_solver::Nlp,
    equalities: Vec<usize>,
    /// The place of each unknown among those that are not fixed, and among those that the equalities determine.
    free: Vec<Option<usize>>,
    dependent: Vec<Option<usize>>,
    softened: usize,
    /// `J0'`, `C0'` and the factor of the system at the optimum.
    origin: Option<(CsMat<f64>, CsMat<f64>, Lu)>,
}

impl Proposer {
    pub(super) fn new(fitted: &Session) -> Result<Self, Error> {
        let mut session = fitted.clone();
        session.update_goal();
        let mut walls = session.goal.clone();
        let softened = soften_bounds(&mut session, &mut walls.constraints);
        walls.constraints.retain(|limit| limit.lower < limit.upper);
        session.goal = super::without_bounds(&session.goal);
        session
            .goal
            .constraints
            .retain(|limit| limit.lower == limit.upper);
        let equalities = session
            .goal
            .constraints
            .iter()
            .flat_map(|limit| limit.rows.clone())
            .collect();
        let free = number(
            session
                .goal
                .lower
                .iter()
                .zip(&session.goal.upper)
                .map(|(lower, upper)| lower < upper),
        );
        let dependent = number(dependent_unknowns(&session).into_iter());
        let mut proposer = Self {
            session,
            walls,
            equalities,
            free,
            dependent,
            softened,
            origin: None,
        };
        let optimum = proposer.linearise(&fitted.point.x);
        let (left, normals) = (
            optimum.jacobian.transpose_view().to_csr(),
            optimum.constraints.transpose_view().to_csr(),
        );
        let is_regular = super::standard_errors(&mut proposer.session.clone())
            .iter()
            .all(Option::is_some);
        let singular = || {
            InputError::new(
                "randomise-then-optimise needs a proper posterior, and this curvature is singular",
            )
            .help("give the unidentified parameters priors")
        };
        let factor = Lu::new(&newton_matrix(&left, &normals, &optimum))
            .filter(|_| is_regular)
            .ok_or_else(singular)?;
        proposer.origin = Some((left, normals, factor));
        Ok(proposer)
    }

    pub(super) fn blank(&self, requested: usize) -> Sampling {
        let bounds = format!(
            "a proposal that breaks a parameter's bound, a constraint or an exact state's bound is rejected; the \
             bounds of states with a discrepancy are not imposed, but at the {} points where one binds at the optimum \
             the state is tied to it by a Gaussian term as wide as one step of its discrepancy",
            self.softened
        );
        Sampling {
            requested,
            bounds,
            ..Sampling::default()
        }
    }

    fn linearise(&self, x: &[f64]) -> Linearised {
        let system = &self.session.grid.system;
        let (values, jacobian) = (system.evaluate(x), system.jacobian(x));
        let (mut residuals, mut rows) = (Vec::new(), Vec::new());
        for term in &self.session.goal.terms {
            term.for_each(|loss, row, target, weight| {
                let (error, slope) = if loss == Loss::LogSquare {
                    ((values[row] / target).ln(), values[row].recip())
                } else {
                    (values[row] - target, 1.0)
                };
                residuals.push(weight * error);
                rows.push((row, weight * slope));
            });
        }
        let equalities: Vec<(usize, f64)> = self.equalities.iter().map(|&row| (row, 1.0)).collect();
        Linearised {
            residuals,
            misses: self.equalities.iter().map(|&row| values[row]).collect(),
            jacobian: select(&jacobian, &rows, &self.free),
            constraints: select(&jacobian, &equalities, &self.free),
        }
    }

    pub(super) fn propose(&self, index: usize, monitor: &dyn Monitor) -> Proposal {
        let seed = self.session.model.uncertainty.seed;
        let mut rng = stream(seed, Purpose::Proposal, index);
        let noise: Vec<f64> = self
            .session
            .goal
            .terms
            .iter()
            .flat_map(|term| term.rows.clone())
            .map(|_| normal(&mut rng))
            .collect();
        let mut session = self.least_squares(&noise, monitor);
        let Some(log_weight) = self
            .solve(&mut session.point.x, &noise)
            .filter(|weight| weight.is_finite())
        else {
            return Proposal::Failed;
        };
        if self
            .walls
            .infeasibility(&session.point.x, &session.values())
            > 0.0
        {
            return Proposal::OutOfBounds;
        }
        Proposal::Made {
            log_weight,
            chance: stream(seed, Purpose::Acceptance, index).random(),
            estimates: session.estimates(),
        }
    }

    /// The ordinary fit to the same noise. It is close to the proposal, and finds its way along curved valleys.
    fn least_squares(&self, noise: &[f64], monitor: &dyn Monitor) -> Session {
        let (mut session, mut noise) = (self.session.clone(), noise.iter());
        for term in &mut session.goal.terms {
            let mut targets = Vec::new();
            term.for_each(|loss, _, target, weight| {
                let shift = noise.next().map_or(0.0, |noise| noise / weight);
                targets.push(if loss == Loss::LogSquare {
                    target * shift.exp()
                } else {
                    target + shift
                });
            });
            term.targets = targets;
        }
        session.max_iterations = 100;
        if !session
            .solve_once(knotwork_solver::Start::Warm, 1e-6, monitor)
            .converged()
        {
            session.point.copy_from(&self.session.point);
        }
        session
    }

    /// The equations' right side, and the size of what is left of them.
    fn remainder(&self, at: &Linearised, noise: &[f64]) -> Option<(Vec<f64>, f64)> {
        let (left, _, factor) = self.origin.as_ref()?;
        let errors: Vec<f64> = at
            .residuals
            .iter()
            .zip(noise.iter().chain(std::iter::repeat(&0.0)))
            .map(|(residual, noise)| residual - noise)
            .collect();
        let right = [times(left, &errors), at.misses.clone()].concat();
        // `J0` times this is the projection `Q Q'` of the errors, once the equalities hold.
        let step = factor.solve(&right);
        let mut image = vec![0.0; left.cols()];
        left.iter()
            .for_each(|(value, (unknown, row))| image[row] += value * step[unknown]);
        Some((
            right,
            image.iter().map(|value| value * value).sum::<f64>().sqrt(),
        ))
    }

    /// Newton's method for the proposal. Gives the logarithm of the posterior over the proposal's density.
    fn solve(&self, x: &mut Vec<f64>, noise: &[f64]) -> Option<f64> {
        let (left, normals, _) = self.origin.as_ref()?;
        let mut at = self.linearise(x);
        let (mut right, mut size) = self.remainder(&at, noise)?;
        for _ in 0..MAX_NEWTON_STEPS {
            let factor = Lu::new(&newton_matrix(left, normals, &at))?;
            if size <= TOLERANCE {
                let projected = self.remainder(&at, &[])?.1;
                let beyond = at
                    .residuals
                    .iter()
                    .map(|residual| residual * residual)
                    .sum::<f64>()
                    - projected * projected;
                return Some(self.log_volume(x)? - factor.log_determinant() - 0.5 * beyond);
            }
            let step = factor.solve(&right);
            let trial = |share: f64| {
                let moved: Vec<f64> = x
                    .iter()
                    .zip(&self.free)
                    .map(|(x, place)| x - place.map_or(0.0, |place| share * step[place]))
                    .collect();
                let there = self.linearise(&moved);
                self.remainder(&there, noise)
                    .filter(|(_, next)| *next < size)
                    .map(|(right, next)| (moved, there, right, next))
            };
            (*x, at, right, size) = (0..8)
                .map(|halvings| 0.5f64.powi(halvings))
                .find_map(trial)?;
        }
        None
    }

    fn log_volume(&self, x: &[f64]) -> Option<f64> {
        if self.equalities.is_empty() {
            return Some(0.0);
        }
        let rows: Vec<(usize, f64)> = self.equalities.iter().map(|&row| (row, 1.0)).collect();
        Some(
            Lu::new(&select(
                &self.session.grid.system.jacobian(x),
                &rows,
                &self.dependent,
            ))?
            .log_determinant(),
        )
    }
}

/// Takes the bounds of smooth states out of `walls`, and ties the states to those that bind. Gives the number of ties.
fn soften_bounds(session: &mut Session, walls: &mut Vec<Constraint>) -> usize {
    let (values, mut ties) = (session.values(), Vec::new());
    let (model, smooth) = (&session.model, Kind::Smooth as usize);
    for (list, group) in session.terms.dynamics[smooth].groups.iter().enumerate() {
        for (k, experiment) in crate::curves::pairs(model, group.guards.len()) {
            let rows = session.grid.dynamics[smooth].get(list, experiment, group.states.len() + k);
            let crate::discrete::Guard::State(index) = group.guards[k] else {
                continue;
            };
            walls.retain(|limit| limit.rows != rows);
            let (state, step) = (
                &model.states[index],
                (model.span.1 - model.span.0) / rows.len() as f64,
            );
            let width = state.discrepancy.map_or(1.0, |pool| session.sds[pool]) * step.sqrt();
            for (row, bound) in rows
                .flat_map(|row| [(row, state.min), (row, state.max)])
                .filter(|&(row, bound)| (values[row] - bound).abs() < 1e-2 * width)
            {
                ties.push(Term {
                    targets: vec![bound],
                    ..Term::new(row..row + 1, Loss::Square, width.recip())
                });
            }
        }
    }
    session.goal.terms.extend_from_slice(&ties);
    ties.len()
}

/// Whether the equalities determine each unknown, given the parameters and the free first values.
fn dependent_unknowns(session: &Session) -> Vec<bool> {
    let (model, layout) = (&session.model, &session.grid.layout);
    let mut is_dependent = vec![false; layout.unknowns];
    for (index, experiment) in crate::curves::pairs(model, model.states.len()) {
        let is_exact = Kind::of(&model.states[index]) == Kind::Exact;
        layout
            .coefficients(experiment, index, 0)
            .skip(1)
            .for_each(|column| is_dependent[column] = is_exact);
    }
    for (tie, experiment) in crate::curves::pairs(model, session.terms.ties.len())
        .map(|(tie, experiment)| (session.terms.ties[tie], experiment))
        .filter(|(tie, _)| !tie.is_bound)
    {
        let first = layout
            .basis(experiment, tie.state)
            .sample(tie.time, false)
            .first;
        layout
            .coefficients(experiment, tie.state, first)
            .take(1)
            .for_each(|column| is_dependent[column] = true);
    }
    is_dependent
}

/// Numbers the chosen items in order.
fn number(chosen: impl Iterator<Item = bool>) -> Vec<Option<usize>> {
    let mut next = 0..;
    chosen
        .map(|is_chosen| if is_chosen { next.next() } else { None })
        .collect()
}

/// These rows, each times its factor, and the columns that have a place.
fn select(matrix: &CsMat<f64>, rows: &[(usize, f64)], places: &[Option<usize>]) -> CsMat<f64> {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for &(row, factor) in rows {
        for (place, value) in matrix
            .outer_view(row)
            .iter()
            .flat_map(|entries| entries.iter())
            .filter_map(|(column, value)| Some((places[column]?, value)))
        {
            columns.push(place);
            values.push(factor * value);
        }
        starts.push(columns.len());
    }
    CsMat::new(
        (rows.len(), places.iter().flatten().count()),
        starts,
        columns,
        values,
    )
}

fn times(matrix: &CsMat<f64>, vector: &[f64]) -> Vec<f64> {
    matrix
        .outer_iterator()
        .map(|row| {
            row.iter()
                .map(|(column, value)| value * vector[column])
                .sum()
        })
        .collect()
}

/// `[J0' J, C0'; C, 0]`
fn newton_matrix(left: &CsMat<f64>, normals: &CsMat<f64>, at: &Linearised) -> CsMat<f64> {
    let (unknowns, size) = (left.rows(), left.rows() + normals.cols());
    let product = left * &at.jacobian;
    if size == unknowns {
        return product;
    }
    let mut matrix = TriMat::new((size, size));
    product
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(row, column, value));
    normals
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(row, unknowns + column, value));
    at.constraints
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(unknowns + row, column, value));
    matrix.to_csc()
}
