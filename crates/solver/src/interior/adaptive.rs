//! Choosing the barrier parameter afresh at each step, by Mehrotra's (1992) predictor and
//! corrector. The safeguards follow Nocedal, Wächter and Waltz (2009).

use super::acceptance::directional_derivative;
use super::direction;
use super::filter::FilterPair;
use super::iterate::step_to_boundary;
use super::problem::Problem;
use super::state::State;

/// What a step to the least barrier parameter would do.
pub(super) struct Prediction {
    /// How far the slacks could go, and how far the duals.
    lengths: [f64; 2],
    /// The sum of the slacks times their duals, now and after that.
    gaps: [f64; 2],
}

impl Prediction {
    /// Leaves the predictor as the direction.
    pub(super) fn new(problem: &Problem, state: &mut State) -> Self {
        state.direction.corrector.fill(0.0);
        direction::compute_for(problem, state, state.tolerance);
        let lengths = step_lengths(state);
        let predictor = &state.direction;
        let mut gaps = [0.0; 2];
        for (k, (slack, dual)) in state.current.slacks.iter().zip(&state.duals).enumerate() {
            gaps[0] += slack * dual;
            gaps[1] += (slack + lengths[0] * predictor.slacks[k])
                * (dual + lengths[1] * predictor.duals[k]);
        }
        Self { lengths, gaps }
    }

    pub(super) fn length(&self) -> f64 {
        self.lengths[0].min(self.lengths[1])
    }

    /// The mean complementarity, times the cube of the fraction of it that the step would leave.
    pub(super) fn barrier(&self, problem: &Problem, state: &State) -> f64 {
        let options = &problem.settings.barrier;
        let count = state.duals.len() as f64;
        let centring = (self.gaps[1] / self.gaps[0]).min(1.0).powi(3);
        let centred = centring.max(options.least_centring) * (self.gaps[0] / count);
        // While much is left to gain, a small parameter would pin the point to its nearest bounds.
        let floor = options.decrement_fraction * state.direction.decrement / count;
        centred.max(floor.min(state.barrier)).max(state.tolerance)
    }

    /// Leaves the direction for the present barrier parameter, corrected for the products of the
    /// predictor's changes in slack and dual. Beside a tiny slack those can swamp the step, and the
    /// correction is then dropped.
    pub(super) fn correct(&self, problem: &Problem, state: &mut State) {
        let options = &problem.settings.barrier;
        let weight = (self.lengths[0] * self.lengths[1]).sqrt();
        let predictor = &mut state.direction;
        for (k, corrector) in predictor.corrector.iter_mut().enumerate() {
            *corrector = -predictor.slacks[k] * predictor.duals[k] * weight;
        }
        direction::compute(problem, state);
        let [primal, dual] = step_lengths(state);
        let is_blocked = primal.min(dual) < options.corrected_step * self.length();
        let is_uphill = directional_derivative(problem, state) >= 0.0
            && state.largest_violation() < options.small_violation;
        if is_blocked || is_uphill {
            state.direction.corrector.fill(0.0);
            direction::compute(problem, state);
        }
    }
}

fn step_lengths(state: &State) -> [f64; 2] {
    [
        step_to_boundary(&state.current.slacks, &state.direction.slacks, 0.0),
        step_to_boundary(&state.duals, &state.direction.duals, 0.0),
    ]
}

/// The sum of the slacks times their duals.
fn duality_gap(state: &State) -> f64 {
    let pairs = state.current.slacks.iter().zip(&state.duals);
    pairs.map(|(slack, dual)| slack * dual).sum()
}

/// Whether the parameter may go on being chosen freely: the matrix curves upward, and the point
/// beats each earlier free one in its violation, or in its objective plus its gap.
pub(super) fn makes_progress(problem: &Problem, state: &mut State) -> bool {
    let (point, gap) = (&state.current, duality_gap(state));
    let pair = FilterPair {
        violation: state
            .constraints
            .violations(&point.values, &point.slacks)
            .sum(),
        objective: point.objective + gap,
    };
    if state.kkt.regularisation > 0.0 || !state.progress.admits(pair) {
        return false;
    }
    let options = &problem.settings.barrier;
    state.progress.insert(FilterPair {
        violation: (1.0 - options.progress_margin) * pair.violation - options.negligible_violation,
        objective: pair.objective - options.progress_margin * gap,
    });
    true
}

/// The parameter to hold once free choice has ended. If the last step promised far more than the
/// gap, the point is jammed against its bounds, and a larger one, up to `most`, frees it.
pub(super) fn fixed_barrier(problem: &Problem, state: &State, most: f64) -> f64 {
    let options = &problem.settings.barrier;
    let count = state.duals.len() as f64;
    let usual = options.fixed_fraction * duality_gap(state) / count;
    if state.history.iterations == 0 || state.kkt.regularisation > 0.0 {
        return usual;
    }
    usual.max(most.min(options.freeing_fraction * state.history.last_decrement / count))
}

/// Chooses the parameter far from any known answer, and leaves the direction for it.
pub(super) fn update_with_direction(problem: &Problem, state: &mut State) {
    let prediction = Prediction::new(problem, state);
    state.barrier = prediction.barrier(problem, state);
    state.filter.clear();
    let is_unblocked = prediction.length() >= problem.settings.barrier.unblocked_step;
    if state.barrier > state.tolerance || !is_unblocked {
        prediction.correct(problem, state);
    }
}
