//! Everything that changes during a solve. It is kept between solves only to save allocation.

use std::sync::Arc;

use knotwork_diff::Workspace;
use knotwork_diff::threads::zeros;

use super::constraints::Constraints;
use super::filter::Filter;
use super::iterate::{Direction, Primal};
use crate::linear::{KktMatrix, Structure};

/// Which Hessian of the Lagrangian the KKT matrix holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hessian {
    Exact,
    /// Without the rows' second derivatives, and with no loss curved downward.
    GaussNewton,
}

/// The KKT matrix, and what went into it.
pub(super) struct KktSystem {
    pub(super) matrix: KktMatrix,
    pub(super) hessian: Hessian,
    /// `Σ`: each inequality's dual over its slack.
    pub(super) barrier_weights: Vec<f64>,
    /// The curvature that losses and barriers put on each row.
    pub(super) row_weights: Vec<f64>,
    /// The diagonal for the unknowns, before regularisation.
    pub(super) diagonal: Vec<f64>,
    /// The diagonal matrix of which the regularisation is a multiple.
    pub(super) metric: Vec<f64>,
    /// `δ_w` in the present factor.
    pub(super) regularisation: f64,
    /// The last `δ_w` that an inertia correction arrived at, or zero.
    pub(super) last_correction: f64,
    /// Whether the factor was made at an earlier point.
    pub(super) is_stale: bool,
}

impl KktSystem {
    /// Whether the factor is of the exact Hessian with nothing added, which proves that it curves
    /// upward in every feasible direction.
    pub(super) fn is_unmodified(&self) -> bool {
        self.hessian == Hessian::Exact && self.regularisation == 0.0
    }
}

/// The units in which progress is judged, taken at the starting point.
#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    /// The objective's change when the unknowns change by their typical sizes, or a stand-in.
    pub(super) objective: f64,
    /// The barrier objective that the filter holds equal to a violation of one.
    pub(super) filter_objective: f64,
    /// The factor on the scaled constraints in the filter's violation.
    pub(super) filter_violation: f64,
    /// The filter's bounds on the violation are multiples of this, or of the first violation.
    pub(super) typical_violation: f64,
}

/// A point against which progress is judged.
#[derive(Clone, Copy, Default)]
pub(super) struct Landmark {
    pub(super) iteration: usize,
    pub(super) objective: f64,
    pub(super) decrement: f64,
    /// Zero if it is feasible.
    pub(super) violation: f64,
}

/// What the iterations so far have done.
#[derive(Default)]
pub(super) struct History {
    pub(super) iterations: usize,
    pub(super) restorations: usize,
    pub(super) first_objective: f64,
    pub(super) last_step_length: f64,
    pub(super) last_decrement: f64,
    /// Where the objective or the violation last changed much.
    pub(super) landmark: Landmark,
    /// Whether the solve ended for lack of progress, and not on the test of optimality.
    pub(super) has_stagnated: bool,
}

pub(super) struct State {
    pub(super) constraints: Constraints,
    pub(super) scales: Scales,
    pub(super) current: Primal,
    pub(super) trial: Primal,
    /// The multiplier of each row.
    pub(super) multipliers: Vec<f64>,
    /// The multiplier `z` of each inequality, which is positive.
    pub(super) duals: Vec<f64>,
    pub(super) direction: Direction,
    pub(super) kkt: KktSystem,
    pub(super) filter: Filter,
    pub(super) history: History,
    /// The barrier parameter `μ`.
    pub(super) barrier: f64,
    /// The least regularisation that the last steps called for, whatever the inertia.
    pub(super) damping: f64,
    /// The gain that may be left at an optimum, which is also the least `μ`.
    pub(super) tolerance: f64,
    /// The rounding error in the objective.
    pub(super) noise: f64,
    /// Whether the solve began warm, and has not yet failed to find a step.
    pub(super) is_warm: bool,
    /// Whether `μ` is chosen afresh at each step, and not only once its problem is solved.
    pub(super) is_adaptive: bool,
    /// The violation and the objective of the points at which it was.
    pub(super) progress: Filter,
    pub(super) work: Workspace,
    /// A number for each row, and one for each index of the KKT matrix.
    pub(super) row_scratch: Vec<f64>,
    pub(super) kkt_scratch: Vec<f64>,
}

impl State {
    pub(super) fn new(structure: &Arc<Structure>) -> Self {
        let unknowns = structure.unknowns;
        let rows = structure.functions.couplings().len();
        Self {
            constraints: Constraints::default(),
            scales: Scales::default(),
            current: Primal::new(unknowns, rows),
            trial: Primal::new(unknowns, rows),
            multipliers: zeros(rows),
            duals: Vec::new(),
            direction: Direction {
                solution: zeros(structure.size()),
                values: zeros(rows),
                ..Direction::default()
            },
            kkt: KktSystem {
                matrix: KktMatrix::new(Arc::clone(structure)),
                hessian: Hessian::Exact,
                barrier_weights: Vec::new(),
                row_weights: zeros(rows),
                diagonal: zeros(unknowns),
                metric: zeros(unknowns),
                regularisation: 0.0,
                last_correction: 0.0,
                is_stale: false,
            },
            filter: Filter::default(),
            history: History::default(),
            barrier: 0.0,
            damping: 0.0,
            tolerance: 0.0,
            noise: 0.0,
            is_warm: false,
            is_adaptive: false,
            progress: Filter::default(),
            work: Workspace::default(),
            row_scratch: zeros(rows),
            kkt_scratch: zeros(structure.size()),
        }
    }

    /// Forgets the last solve.
    pub(super) fn reset(&mut self) {
        self.constraints.clear();
        self.multipliers.fill(0.0);
        self.kkt.hessian = Hessian::Exact;
        self.kkt.metric.fill(0.0);
        self.kkt.regularisation = 0.0;
        self.kkt.last_correction = 0.0;
        self.kkt.is_stale = false;
        self.history = History {
            last_decrement: f64::INFINITY,
            ..History::default()
        };
        self.barrier = 0.0;
        self.damping = 0.0;
        self.is_adaptive = false;
        self.progress.clear();
        self.progress.max_violation = f64::INFINITY;
    }

    /// Gives an entry for each inequality to the vectors that need one.
    pub(super) fn resize_for_inequalities(&mut self) {
        self.direction.corrector.clear();
        for vector in [
            &mut self.current.slacks,
            &mut self.trial.slacks,
            &mut self.duals,
            &mut self.direction.slacks,
            &mut self.direction.duals,
            &mut self.direction.corrector,
            &mut self.kkt.barrier_weights,
        ] {
            vector.resize(self.constraints.inequalities.len(), 0.0);
        }
    }

    pub(super) fn is_feasible(&self) -> bool {
        self.constraints.are_satisfied(&self.current.values, 1.0)
    }

    /// The largest scaled violation at the current point.
    pub(super) fn largest_violation(&self) -> f64 {
        let violations = self
            .constraints
            .violations(&self.current.values, &self.current.slacks);
        violations.fold(0.0, f64::max)
    }
}
