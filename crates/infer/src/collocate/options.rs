//! The thresholds of collocation.

/// How closely exact states are to follow their equations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MeshAccuracy {
    /// The relative error that refinement aims at.
    pub(super) tolerance: f64,
    /// A state is followed down to this fraction of its peak if it rises again, and to the second
    /// if it does not.
    pub(super) depths: (f64, f64),
}

pub(crate) struct Options {
    /// For a fit, and then for each refinement of one that fails its check.
    pub(crate) accuracies: [MeshAccuracy; 3],
    /// A mesh that is within this factor of its aim is left alone, lest small moves of the optimum
    /// keep changing it.
    pub(super) mesh_leeway: f64,
    /// Numbers from a mesh with a larger error than this are not estimates.
    pub(super) unsound_error: f64,
    /// Refinement gives up after this many passes, or when an experiment has the first of these
    /// factors times the pieces that it began with, and the second besides.
    pub(super) max_refinements: usize,
    pub(super) max_growth: (usize, usize),
    /// Roots are rounded off within this fraction of their base's size.
    pub(super) root_width: f64,
    /// The corner of `Laplace` noise is rounded off within this fraction of its scale, for Newton's
    /// method.
    pub(super) corner: f64,
    /// An estimated sd is at least this fraction of its column's size, which is about rounding.
    pub(super) least_scale: f64,
    /// The steps of one solve. With exact equations a solve that is lost is so sooner.
    pub(super) max_iterations: usize,
    pub(super) max_exact_iterations: usize,
    /// The tolerance and the steps of a solve that only prepares another.
    pub(super) rough_tolerance: f64,
    pub(super) rough_iterations: usize,
    /// The weights of the penalties that stand in for exact equations, relative to the data's: at
    /// first, and then if the equations cannot yet be imposed.
    pub(super) first_penalties: [f64; 2],
    pub(super) later_penalties: [f64; 3],
    /// The error that a mesh must be within before exact equations can be expected to have a
    /// solution on it.
    pub(super) coarse_error: f64,
    /// A grid of up to this many rows keeps the storage of its solves, a few megabytes a thread.
    pub(super) spare_rows: usize,
}

const fn accuracy(tolerance: f64, depths: (f64, f64)) -> MeshAccuracy {
    MeshAccuracy { tolerance, depths }
}

pub(crate) const OPTIONS: Options = Options {
    accuracies: [
        accuracy(1e-6, (1e-6, 1e-3)),
        accuracy(1e-7, (1e-16, 1e-16)),
        accuracy(1e-9, (1e-30, 1e-30)),
    ],
    mesh_leeway: 3.0,
    unsound_error: 1e-3,
    max_refinements: 40,
    max_growth: (50, 2000),
    root_width: 1e-8,
    corner: 1e-2,
    least_scale: 1e-14,
    max_iterations: 1000,
    max_exact_iterations: 250,
    rough_tolerance: 1e-4,
    rough_iterations: 100,
    first_penalties: [1.0, 1e2],
    later_penalties: [1e3, 1e4, 1e6],
    coarse_error: 1e-2,
    spare_rows: 20_000,
};
