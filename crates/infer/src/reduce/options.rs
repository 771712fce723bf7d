//! The thresholds of fits in the reduced space.

use knotwork_integrate::Accuracy;
use knotwork_model::Model;
use knotwork_solver::trust_region::Creep;

/// How closely to integrate: a place in [`Options::accuracies`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Precision(usize);

pub(crate) struct Options {
    /// For finding a way to an optimum; for the answer; and then for checking it, or for refining
    /// one that fails its check. Each has more digits and follows troughs further down.
    accuracies: [Accuracy; 5],
    /// The gain that a rough solve may leave.
    pub(super) rough_tolerance: f64,
    /// The steps of one solve, with and without states. A regression's are cheap, and its valleys
    /// may be long.
    pub(super) max_iterations: (usize, usize),
    /// With states, a solve may also take this many steps for each unknown, if those are more.
    pub(super) iterations_each: usize,
    /// With states: a thirtieth of a standard error in thirty steps, and a tenth in sight.
    pub(super) creep: Creep,
    /// A start is dropped if it is this far in deviance above a known optimum, and either it has
    /// nearly converged, or at the pace of its last so many steps it would need so many more.
    pub(super) hopeless: (f64, usize, f64),
    /// Threads share the experiments of an evaluation that takes this many steps times states.
    pub(super) parallel_work: usize,
    /// Where those times the unknowns pass this, looking in every direction would take many
    /// seconds.
    pub(super) costly_work: usize,
    /// The means' error is about this fraction of the tolerance, which bounds the worst point of a
    /// step.
    pub(super) typical_error: f64,
    /// The relative error of a regression's means, from rounding alone.
    pub(super) rounding: f64,
    /// An estimated sd is at least this fraction of its data, with and without states. Below, it
    /// would measure our own errors.
    pub(super) least_scale: (f64, f64),
    /// The relative error of the derivatives, with and without states. Columns that agree this
    /// closely are one.
    pub(super) derivative_error: (f64, f64),
    /// An exact state may pass its bound by this fraction of its peak, as one that decays to it
    /// does by rounding.
    pub(super) bound_slack: f64,
    /// The corner of `Laplace` noise is rounded off within these fractions of its scale, in turn.
    /// Each solve starts inside the next one's corners, and the last changes the deviance by about
    /// its size.
    pub(super) corners: [f64; 6],
    /// The steps that one integration may take: any; and a trial, for each that the last good one
    /// took and besides. Wild parameters can make a solution oscillate without end.
    pub(crate) max_steps: usize,
    pub(super) trial_steps: (usize, usize),
    /// With more unknowns than this, a dense factor and a derivative by each cost more than sparse
    /// collocation.
    pub(crate) max_unknowns: usize,
}

const fn accuracy(tolerance: f64, depth: f64, onset: f64) -> Accuracy {
    Accuracy {
        tolerance,
        depth,
        onset,
    }
}

pub(crate) const OPTIONS: Options = Options {
    accuracies: [
        accuracy(1e-5, 1e-16, 1e-4),
        accuracy(1e-8, 1e-24, 1e-6),
        accuracy(1e-10, 1e-100, 1e-9),
        accuracy(1e-11, 1e-200, 1e-12),
        accuracy(1e-12, 1e-280, 1e-15),
    ],
    rough_tolerance: 1e-5,
    max_iterations: (200, 2000),
    iterations_each: 25,
    creep: Creep {
        steps: 30,
        gain: 1e-3,
        promise: 2e-2,
    },
    hopeless: (10.0, 12, 400.0),
    parallel_work: 5000,
    costly_work: 1_000_000,
    typical_error: 0.1,
    rounding: 4.0 * f64::EPSILON,
    least_scale: (1e-8, 1e-14),
    derivative_error: (1e-8, 1e-13),
    bound_slack: 1e-8,
    corners: [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5],
    max_steps: 2_000_000,
    trial_steps: (10, 3000),
    max_unknowns: 300,
};

impl Options {
    /// The least that an estimated sd may be, as a fraction of its data.
    pub(crate) fn least_scale(&self, model: &Model) -> f64 {
        if model.states.is_empty() {
            self.least_scale.1
        } else {
            self.least_scale.0
        }
    }
}

impl Precision {
    pub(crate) const ROUGH: Self = Self(0);
    pub(crate) const FINE: Self = Self(1);

    /// The next, unless this is the tightest.
    pub(crate) fn tighter(self) -> Option<Self> {
        Some(Self(self.0 + 1)).filter(|next| next.0 < OPTIONS.accuracies.len())
    }

    /// With the file's own tolerance where that is tighter, and as much deeper as the data range
    /// over decades.
    pub(crate) fn accuracy(self, model: &Model, data_range: f64) -> Accuracy {
        let Accuracy {
            tolerance,
            depth,
            onset,
        } = OPTIONS.accuracies[self.0];
        let asked = model
            .spline
            .tolerance
            .filter(|_| self == Self::FINE)
            .unwrap_or(tolerance);
        Accuracy {
            tolerance: tolerance.min(asked),
            depth: (depth * data_range).max(1e-280),
            onset,
        }
    }
}
