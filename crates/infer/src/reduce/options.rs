//! The thresholds of fits in the reduced space.

use knotwork_integrate::Accuracy;
use knotwork_model::Model;

/// How closely to integrate: a place in [`Options::accuracies`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Precision(usize);

pub(crate) struct Options {
    /// For finding a way to an optimum; for the answer; and then for checking it, or for refining one that fails its
    /// check. Each has more digits and follows troughs further down.
    accuracies: [Accuracy; 5],
    /// The means' error is about this fraction of the tolerance, which bounds the worst point of a step.
    pub(super) typical_error: f64,
    /// The relative error of a regression's means, from rounding alone.
    pub(super) rounding: f64,
    /// An estimated sd is at least this fraction of its data, with and without states. Below, it would measure our own
    /// errors.
    pub(super) least_scale: (f64, f64),
    /// The relative error of the derivatives, with and without states. Columns that agree this closely are one.
    pub(super) derivative_error: (f64, f64),
    /// An exact state may pass its bound by this fraction of its peak, as one that decays to it does by rounding.
    pub(super) bound_slack: f64,
    /// The corner of `Laplace` noise is rounded off within these fractions of its scale, in turn. Each solve starts
    /// inside the next one's corners, and the last changes the deviance by about its size.
    pub(super) corners: [f64; 6],
    /// The steps that one integration may take: any; and a trial, for each that the last good one took and besides.
    /// Wild parameters can make a solution oscillate without end.
    pub(crate) max_steps: usize,
    pub(super) trial_steps: (usize, usize),
    /// With more unknowns than this, a dense factor and a derivative by each cost more than sparse collocation.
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

    /// With the file's own tolerance where that is tighter, and as much deeper as the data range over decades.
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
