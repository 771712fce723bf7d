//! What is kept of an integration: some states at some times, and the extremes of those with
//! bounds.

use knotwork_diff::Simd;

use crate::radau::Radau;
use crate::sensitivities::WIDTH;
use crate::tableau::{STAGES, TABLEAU, Weights};
use crate::triggers::Values;

/// The least or the greatest value of a state.
#[derive(Clone, Debug)]
pub struct Extreme {
    /// Which state.
    pub state: usize,
    /// Whether it is the greatest.
    pub is_maximum: bool,
    /// The value.
    pub value: f64,
    /// Its derivative in each direction.
    pub gradient: Vec<f64>,
}

impl Extreme {
    fn sign(&self) -> f64 {
        if self.is_maximum { 1.0 } else { -1.0 }
    }
}

/// A state at one time.
pub(crate) struct Reading<'a> {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) gradient: &'a [f64],
}

#[derive(Clone)]
pub(crate) struct Trajectory {
    /// Each once, in increasing order. Infinity stands for the steady state.
    times: Vec<f64>,
    /// The states that are kept, likewise.
    states: Vec<usize>,
    directions: usize,
    /// For each time that was reached, and each kept state: its value, its slope and its gradient.
    records: Vec<f64>,
    reached: usize,
    pub(crate) extremes: Vec<Extreme>,
}

/// Appends a state's derivatives at some point of the step.
fn push_gradient(
    target: &mut Vec<f64>,
    radau: &Radau<'_>,
    state: usize,
    weights: &Weights,
    directions: usize,
) {
    for (number, block) in radau.sensitivities.iter().enumerate() {
        target.extend_from_slice(
            &block.at(Simd::PORTABLE, state, weights).0[..WIDTH.min(directions - number * WIDTH)],
        );
    }
}

impl Trajectory {
    pub(crate) fn new(
        mut times: Vec<f64>,
        mut states: Vec<usize>,
        directions: usize,
        bounded: &[usize],
    ) -> Self {
        times.retain(|time| *time > f64::NEG_INFINITY);
        times.sort_by(f64::total_cmp);
        times.dedup();
        states.sort_unstable();
        states.dedup();
        let extreme = |state: usize, is_maximum: bool| Extreme {
            state,
            is_maximum,
            value: f64::NAN,
            gradient: Vec::new(),
        };
        let extremes = bounded
            .iter()
            .flat_map(|&state| [extreme(state, false), extreme(state, true)])
            .collect();

        Self {
            times,
            states,
            directions,
            records: Vec::new(),
            reached: 0,
            extremes,
        }
    }

    /// The last that is finite; or minus infinity if only the steady state is wanted.
    pub(crate) fn last_time(&self) -> Option<f64> {
        let finite = self.times.iter().rfind(|time| time.is_finite()).copied();
        finite.or((!self.times.is_empty()).then_some(f64::NEG_INFINITY))
    }

    /// The first time that is yet to be recorded.
    pub(crate) fn next_time(&self) -> Option<f64> {
        self.times.get(self.reached).copied()
    }

    /// Records the next time, which is at this fraction of the present step, with each state's
    /// slope.
    pub(crate) fn record(
        &mut self,
        radau: &Radau<'_>,
        fraction: f64,
        slope: impl Fn(usize) -> f64,
    ) {
        if self.reached == 0 {
            self.records
                .reserve(self.times.len() * self.states.len() * (2 + self.directions));
        }
        let weights = TABLEAU.values_at(fraction);
        for &state in &self.states {
            self.records
                .extend([radau.states.at(state, &weights), slope(state)]);
            push_gradient(&mut self.records, radau, state, &weights, self.directions);
        }
        self.reached += 1;
    }

    /// Looks for new extremes in the present step, up to this fraction of it.
    pub(crate) fn track_extremes(&mut self, radau: &Radau<'_>, end: f64) {
        for extreme in &mut self.extremes {
            let sign = extreme.sign();
            let rise = |weights: &Weights| sign * radau.states.change(extreme.state, weights);
            let fraction = highest_point(end, rise);
            let weights = TABLEAU.values_at(fraction);
            let value = radau.states.at(extreme.state, &weights);
            if sign * value > sign * extreme.value || extreme.value.is_nan() {
                extreme.value = value;
                extreme.gradient.clear();
                push_gradient(
                    &mut extreme.gradient,
                    radau,
                    extreme.state,
                    &weights,
                    self.directions,
                );
            }
        }
    }

    /// Looks for extremes at an instant that moves. One that lies there moves with it, so its total
    /// derivatives replace those at a fixed time that a step has found.
    pub(crate) fn track_instant(&mut self, (states, gradients): &Values) {
        for extreme in &mut self.extremes {
            let (sign, value) = (extreme.sign(), states[extreme.state]);
            if sign * value >= sign * extreme.value || extreme.value.is_nan() {
                extreme.value = value;
                extreme.gradient.clone_from(&gradients[extreme.state]);
            }
        }
    }

    /// A kept state at one of the times, unless that was not reached.
    pub(crate) fn read(&self, state: usize, time: f64) -> Option<Reading<'_>> {
        let row = self.times[..self.reached]
            .binary_search_by(|known| (known + 0.0).total_cmp(&(time + 0.0)))
            .ok()?;
        let column = self.states.binary_search(&state).ok()?;
        let length = 2 + self.directions;
        let record = &self.records[(row * self.states.len() + column) * length..][..length];
        Some(Reading {
            value: record[0],
            slope: record[1],
            gradient: &record[2..],
        })
    }
}

/// Where the step's polynomial is highest, up to `end`. `rise` applies weights to its changes.
fn highest_point(end: f64, rise: impl Fn(&Weights) -> f64) -> f64 {
    let is_rising = |point: usize| rise(&TABLEAU.slopes[point]) > 0.0;
    let height = |fraction: f64| rise(&TABLEAU.values_at(fraction));
    let rises_overall = if end == 1.0 {
        rise(&TABLEAU.values[STAGES - 1])
    } else {
        height(end)
    } > 0.0;
    let mut best = if rises_overall { end } else { 0.0 };
    // The start of the step is the point after the nodes.
    let mut left = STAGES;
    for right in 0..STAGES {
        if is_rising(left) && !is_rising(right) {
            let (mut low, mut high) = (TABLEAU.points[left], TABLEAU.points[right]);
            for _ in 0..24 {
                let middle = low.midpoint(high);
                if rise(&TABLEAU.slopes_at(middle)) > 0.0 {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            if low < end && height(low) > height(best) {
                best = low;
            }
        }
        left = right;
    }
    best
}
