//! One step of the Radau IIA method, for the states and then for their sensitivities.

use knotwork_diff::{LANES, Lanes, Simd, vectorised};

use crate::course::Course;
use crate::dynamics::Dynamics;
use crate::newton::{Convergence, MIDDLE, Newton};
use crate::packs::ZERO;
use crate::sensitivities::{Block, Step, Stepper, WIDTH};
use crate::states::States;
use crate::system::{Outputs, System};
use crate::tableau::{STAGES, Weights};

/// The iteration ends within this fraction of the allowed error, since what it leaves adds up from
/// step to step.
const ITERATION_ERROR: f64 = 2e-3;

/// The states and their sensitivities, with the storage to step them.
pub(crate) struct Radau<'a> {
    pub(crate) states: States,
    /// Lane `d` of the course is entry `d % WIDTH` of block `d / WIDTH`.
    pub(crate) sensitivities: Vec<Block>,
    /// Each rate's slope by its own state, in the last step.
    pub(crate) damping: Vec<f64>,
    /// The length of the last accepted step, if its polynomial may be continued.
    previous_length: Option<f64>,
    /// What continues it to each node of the present step.
    prediction: [Weights; STAGES],
    newton: Newton<'a>,
    stepper: Stepper,
}

impl<'a> Radau<'a> {
    /// For lanes of these sizes.
    pub(crate) fn new(dynamics: &'a Dynamics, course: &Course, sizes: &[f64]) -> Self {
        let count = dynamics.sizes.len();
        let firsts = (0..sizes.len()).step_by(WIDTH);
        Self {
            states: States::new(count),
            sensitivities: firsts
                .map(|first| Block::new(dynamics, course, sizes, first))
                .collect(),
            damping: vec![0.0; count],
            previous_length: None,
            prediction: Default::default(),
            newton: Newton::new(dynamics),
            stepper: Stepper::new(if sizes.is_empty() { 0 } else { count }),
        }
    }

    /// Makes the next step start afresh, as it must after a jump or a failure.
    pub(crate) fn forget(&mut self) {
        self.previous_length = None;
    }

    /// Moves to a fraction of the step that was last tried.
    pub(crate) fn advance(&mut self, fraction: f64) {
        let tableau = self.newton.tableau;
        let weights = if fraction == 1.0 {
            tableau.values[STAGES - 1]
        } else {
            tableau.values_at(fraction)
        };
        self.states.advance(&weights);
        vectorised(
            #[inline(always)]
            |simd| {
                for block in &mut self.sensitivities {
                    block.advance(simd, &weights);
                }
            },
        );
        self.previous_length = (fraction == 1.0).then_some(self.newton.length);
    }

    /// Guesses the changes by continuing the last step's polynomial.
    #[inline(always)]
    fn predict(&mut self, simd: Simd, length: f64) {
        let tableau = self.newton.tableau;
        let mut columns = [ZERO; STAGES];
        if let Some(previous) = self.previous_length {
            let fractions =
                simd.plus_product([1.0; LANES], [length / previous; LANES], tableau.points);
            columns = tableau.values_at_each(simd, fractions);
            columns[STAGES - 1] =
                Lanes(simd.plus_product(columns[STAGES - 1].0, [-1.0; LANES], [1.0; LANES]));
            for (stage, column) in columns.iter_mut().enumerate() {
                column.0[STAGES] = 0.0;
                for (weights, weight) in self.prediction.iter_mut().zip(column.0) {
                    weights[stage] = weight;
                }
            }
        }
        self.states.predict(simd, &columns);
    }

    /// Tries a step of the states. Gives its error in allowed errors, or `None` if its equations
    /// were not solved.
    ///
    /// `floors` are the sizes below which each state's error is no longer relative.
    pub(crate) fn step_states(
        &mut self,
        system: &mut System<'_>,
        time: f64,
        length: f64,
        floors: &[f64],
    ) -> Option<f64> {
        let (dynamics, tolerance) = (
            system.context.dynamics,
            system.context.run.accuracy.tolerance,
        );
        let times = self
            .newton
            .tableau
            .points
            .map(|fraction| time + fraction * length);
        let last = if self.sensitivities.is_empty() {
            Outputs::Rates
        } else {
            Outputs::Linearisation
        };
        vectorised(
            #[inline(always)]
            |simd| {
                self.predict(simd, length);
                let Self {
                    states,
                    newton,
                    damping,
                    ..
                } = self;
                let mut rates = system.evaluate(Outputs::Derivatives, STAGES, times, states);
                newton.factor(simd, dynamics, rates, length, damping);
                for (state, floor) in floors.iter().enumerate() {
                    // No step can follow a rate more closely than it is computed.
                    let noise = f64::EPSILON * rates.output(floors.len() + state)[MIDDLE];
                    let duration = length / (1.0 + length * damping[state].abs());
                    let rounding = if noise.is_finite() {
                        noise * duration / ITERATION_ERROR
                    } else {
                        0.0
                    };
                    states.floors[state] = (tolerance * floor + rounding).max(1e-290);
                }
                let mut convergence = Convergence::new(ITERATION_ERROR, tolerance, 2);
                loop {
                    match convergence.judge(states.correct(simd, newton, rates, tolerance)) {
                        Some(true) => break,
                        Some(false) => return None,
                        None => rates = system.evaluate(Outputs::Rates, STAGES, times, states),
                    }
                }
                let rates = system.evaluate(last, LANES, times, states);
                Some(states.error(simd, newton, rates, tolerance)).filter(|error| error.is_finite())
            },
        )
    }

    /// The same for the sensitivities, over the step that the states have just taken. Once one
    /// block has too large an error, the rest are not tried.
    pub(crate) fn step_sensitivities(&mut self, system: &System<'_>) -> Option<f64> {
        let Some(values) = &system.linearisation else {
            return Some(0.0);
        };
        vectorised(
            #[inline(always)]
            |simd| {
                let step = Step {
                    simd,
                    newton: &self.newton,
                    values,
                    tolerance: system.context.run.accuracy.tolerance,
                    prediction: self.previous_length.map(|_| &self.prediction),
                };
                self.stepper
                    .prepare(step, system.context.dynamics, &self.states);
                let mut worst: f64 = 0.0;
                for block in &mut self.sensitivities {
                    let error =
                        Some(self.stepper.step(step, block)).filter(|error| error.is_finite());
                    worst = worst.max(error?);
                    if worst > 1.0 {
                        break;
                    }
                }
                Some(worst)
            },
        )
    }
}
