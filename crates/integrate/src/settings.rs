//! What one integration starts from, and how closely it follows the equations.

/// How closely to follow the equations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// The error allowed anywhere within a step, relative to each state's present value. The errors
    /// at the steps' ends, which alone add up, are far smaller.
    pub tolerance: f64,
    /// A state that has sunk below this fraction of its peak is followed no further down. Each
    /// decade costs some steps, and matters only if the state grows back or is read on a log scale.
    pub depth: f64,
    /// A state that starts at zero is held to the tolerance from when it reaches this fraction of
    /// its size. It has no relative accuracy before.
    pub onset: f64,
}

/// One integration of one experiment.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// Which experiment.
    pub experiment: usize,
    /// The value of each parameter.
    pub parameters: &'a [f64],
    /// The first value of each state. It counts only for those that
    /// [`crate::Direction::FirstValue`] names.
    pub first_values: &'a [f64],
    /// The typical size of each direction, or nothing if no derivatives are wanted.
    pub direction_sizes: &'a [f64],
    /// How closely to follow the equations.
    pub accuracy: Accuracy,
    /// Whether to go on to the end of the span, and find the extremes of the states that have
    /// bounds.
    pub finds_extremes: bool,
    /// The most steps and jumps to take.
    pub max_steps: usize,
}

/// Acts on the states from outside the equations: with noise, or with the values of a spline.
pub trait Driver {
    /// The times at which it acts, in increasing order.
    fn stops(&self) -> &[f64];

    /// Changes the states at one of those, after any event there. `damping` is each rate's slope by
    /// its own state.
    fn act(&mut self, stop: usize, states: &mut [f64], damping: &[f64]);

    /// The rate of a driven state at a time between two stops, the later of which is given.
    fn slope(&self, _state: usize, _time: f64, _next_stop: usize) -> f64 {
        0.0
    }
}

/// Does nothing.
impl Driver for () {
    fn stops(&self) -> &[f64] {
        &[]
    }

    fn act(&mut self, _: usize, _: &mut [f64], _: &[f64]) {}
}
