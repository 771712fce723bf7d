//! The default priors of a forecast, and the thresholds of its draws.

pub(super) struct Options {
    /// A level's logarithm has a logistic prior of this scale about its typical value. Half its
    /// mass is within a factor of five, and its tails are so heavy that they weigh less than one
    /// row of data.
    pub(super) level_scale: f64,
    /// Any other unknown has a Gaussian prior about its estimate, with an sd of this many times its
    /// size, or this on logarithms. It matters only for what the data leave undetermined.
    pub(super) vague_sizes: f64,
    pub(super) vague_log: f64,
    /// There is one point of the posterior for this many draws, and at least this many for each
    /// unknown.
    pub(super) draws_a_point: usize,
    pub(super) points_an_unknown: usize,
    /// The mode only centres the first points, so this gain may be left. With more unknowns than
    /// this, a Hessian by differences costs more than the stages that it saves.
    pub(super) gain: f64,
    pub(super) max_centred: usize,
    /// A first point is drawn again this often before it is left outside the bounds.
    pub(super) max_tries: usize,
    /// A stage lets in as much of the posterior as leaves this share of the points effective.
    pub(super) effective_share: f64,
    pub(super) max_stages: usize,
    /// Moves go on until the points have lost this share of their correlation with where they were,
    /// or this often.
    pub(super) mixed: f64,
    pub(super) max_moves: usize,
    /// The share of moves that should be accepted.
    pub(super) acceptance: f64,
    /// The points have stopped drifting once their mean moves by less than this many of its own
    /// squared errors. Two independent samples differ by two, and hardly ever by the second figure.
    pub(super) steady: f64,
    pub(super) drifting: f64,
    /// No longer test of that is begun after this many moves over the square of the dimension, as
    /// each costs more and gains less among many unknowns.
    pub(super) settling_moves: usize,
    /// The moves stop once the smoother has done this many operations for each draw, and for a
    /// thousand more: some twenty seconds' worth by default.
    pub(super) operations: usize,
    /// Under this effective size, the outer quantiles rest on a point or two.
    pub(super) few_points: f64,
    /// In a forecast by refits, more draws than this share those, and differ in the noise of their
    /// rows.
    pub(super) max_refits: usize,
}

pub(super) const OPTIONS: Options = Options {
    level_scale: 1.5,
    vague_sizes: 10.0,
    vague_log: 5.0,
    draws_a_point: 5,
    points_an_unknown: 40,
    gain: 0.1,
    max_centred: 40,
    max_tries: 10_000,
    effective_share: 0.4,
    max_stages: 30,
    mixed: 0.4,
    max_moves: 12,
    acceptance: 0.35,
    steady: 2.0,
    drifting: 8.0,
    settling_moves: 4000,
    operations: 2_000_000,
    few_points: 25.0,
    max_refits: 200,
};
