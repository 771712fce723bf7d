//! The thresholds of the marginal likelihood. Gains are in deviance, so their roots are in standard
//! errors.

pub(super) struct Options {
    /// The smoother is dense, so its cost goes as the cube of the states and remembered values.
    pub(super) max_states: usize,
    /// The error allowed in one step on the first mesh, relative to the change over that step.
    pub(super) step_error: f64,
    /// An interval that needs more explicit steps than this is too stiff.
    pub(super) max_steps: usize,
    /// A trial that needs this many times the steps of the last good path has gone wild.
    pub(super) step_growth: usize,
    /// The mesh is halved until that gains less than this at the optimum and changes a cell's term
    /// by less than this, and at most this often.
    pub(super) mesh_gain: f64,
    pub(super) mesh_error: f64,
    pub(super) max_refinements: u32,
    /// The gain that the most likely path may leave: for comparing levels, and for differences of
    /// the likelihood, whose determinant is wrong to first order in the path.
    pub(super) rough_gain: f64,
    pub(super) fine_gain: f64,
    /// The Gauss-Newton steps for one path.
    pub(super) path_iterations: usize,
    /// What the data leave undetermined is integrated over this many times its size.
    pub(super) vague_size: f64,
    /// Differences of the likelihood are taken over this many standard errors.
    pub(super) difference: f64,
    /// The gain that the levels and parameters may leave; and that which is accepted where no step
    /// helps.
    pub(super) gain: f64,
    pub(super) acceptable_gain: f64,
    pub(super) newton_iterations: usize,
    /// The ladder of levels: the factor between rungs, and their most.
    pub(super) rung: f64,
    pub(super) max_rungs: usize,
    /// A scan of levels ends this far above its best, or where a rung changes the deviance by less
    /// than this.
    pub(super) hopeless: f64,
    pub(super) level_off: f64,
    /// A path may pass a bound by this share of its largest value, as one that dies out does by
    /// chance.
    pub(super) bound_leeway: f64,
    /// One attempt, or its check, may take this many operations for each interval and for a
    /// thousand more: ten seconds' worth on a short series. `method: Marginal` has nothing to fall
    /// back on, and gets this many times as much.
    pub(super) operations: usize,
    pub(super) persistence: usize,
    /// A pin is a pseudo-observation with an sd of this many standard errors.
    pub(super) pin_width: f64,
}

pub(super) const OPTIONS: Options = Options {
    max_states: 80,
    step_error: 1e-3,
    max_steps: 5000,
    step_growth: 10,
    mesh_gain: 0.01,
    mesh_error: 0.02,
    max_refinements: 5,
    rough_gain: 3e-3,
    fine_gain: 1e-7,
    path_iterations: 200,
    vague_size: 10.0,
    difference: 0.1,
    gain: 1e-4,
    acceptable_gain: 0.02,
    newton_iterations: 60,
    rung: 3.0,
    max_rungs: 20,
    hopeless: 20.0,
    level_off: 0.05,
    bound_leeway: 0.05,
    operations: 2_000_000,
    persistence: 20,
    pin_width: 0.2,
};
