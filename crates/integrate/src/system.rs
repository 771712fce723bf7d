//! The equations of one run as they stand between two switches.

use knotwork_diff::LANES;
use knotwork_graph::{Interval, IntervalExtension};
use knotwork_model::Symbol;

use crate::course::Course;
use crate::dynamics::Dynamics;
use crate::formula::{Evaluator, Formula};
use crate::settings::{Accuracy, Driver, Run};
use crate::states::States;
use crate::switches::{DOMAIN, Input, Mode};

/// A root is undefined where its base is below zero by this fraction of its size, which no error of
/// ours explains.
const NEGATIVE: f64 = 1e-6;

/// The value of a symbol that serves the rounding of roots, if it is one.
///
/// A rounded root leaves a state to decay from its width to the depth. Half as many decades keep
/// that cheap.
pub(crate) fn rounding_value(
    symbol: Symbol,
    base_sizes: &[f64],
    accuracy: Accuracy,
) -> Option<f64> {
    match symbol {
        Symbol::Width(base) => Some(accuracy.depth.sqrt() * base_sizes[base]),
        Symbol::Local(DOMAIN) => Some(NEGATIVE / accuracy.depth.sqrt()),
        _ => None,
    }
}

/// What the symbols other than the time and the states are.
pub(crate) struct Context<'a> {
    pub(crate) dynamics: &'a Dynamics,
    pub(crate) course: &'a Course,
    /// Its `direction_sizes` are those of the course's lanes.
    pub(crate) run: Run<'a>,
    pub(crate) modes: Vec<Mode>,
    pub(crate) driver: &'a mut dyn Driver,
    /// The driver's next stop.
    pub(crate) next_stop: usize,
}

impl<'a> Context<'a> {
    pub(crate) fn inputs(&self) -> &'a [Input] {
        &self.course.inputs
    }

    fn steady(&self, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Parameter(index) => self.run.parameters[index],
            Symbol::Local(local) if local != DOMAIN => Mode::local(&self.modes, local),
            _ => rounding_value(symbol, &self.dynamics.base_sizes, self.run.accuracy)
                .unwrap_or(f64::NAN),
        }
    }

    /// A formula at one time.
    pub(crate) fn evaluate<'f>(
        &self,
        formula: &'f Formula,
        time: f64,
        states: &[f64],
    ) -> Evaluator<'f> {
        formula.at(|symbol| match symbol {
            Symbol::Time => time,
            Symbol::State(state, _) => states[state],
            Symbol::Slope(state) => self.driver.slope(state, time, self.next_stop),
            Symbol::Input(input, when) => self.inputs()[input].signal.at(when.time(time)),
            Symbol::InputAt(input, at) => {
                let read = self.evaluate(&self.dynamics.input_times[&at], time, states);
                self.inputs()[input].signal.at(read.value(0))
            }
            _ => self.steady(symbol),
        })
    }

    /// Bounds on an expression, given bounds on the time, and on each state and its slope.
    pub(crate) fn bound(
        &self,
        expression: &IntervalExtension,
        time: Interval,
        state: impl Fn(usize) -> Interval,
        slope: impl Fn(usize) -> Interval,
        work: &mut Vec<Interval>,
    ) -> Interval {
        expression.evaluate(work, |index| match self.dynamics.equations.meaning(index) {
            Symbol::Time => time,
            Symbol::State(index, _) => state(index),
            Symbol::Slope(index) => slope(index),
            symbol => Interval::point(self.steady(symbol)),
        })
    }
}

/// One of the dynamics' formulas. Each begins with the rates.
#[derive(Clone, Copy)]
pub(crate) enum Outputs {
    Rates,
    Derivatives,
    Linearisation,
}

/// The rates and their derivatives, at the points of a step.
pub(crate) struct System<'a> {
    pub(crate) context: Context<'a>,
    rates: Evaluator<'a>,
    derivatives: Evaluator<'a>,
    /// If the run has lanes.
    pub(crate) linearisation: Option<Evaluator<'a>>,
}

impl<'a> System<'a> {
    /// Its modes are yet to be set.
    pub(crate) fn new(dynamics: &'a Dynamics, run: Run<'a>, driver: &'a mut dyn Driver) -> Self {
        let context = Context {
            dynamics,
            course: &dynamics.courses[run.experiment],
            run,
            modes: vec![Mode::UNSET; dynamics.switches.len()],
            driver,
            next_stop: 0,
        };
        Self {
            rates: dynamics.rates.unbound(),
            derivatives: dynamics.derivatives.unbound(),
            linearisation: (!run.direction_sizes.is_empty())
                .then(|| dynamics.linearisation.unbound()),
            context,
        }
    }

    /// Takes up the present modes.
    pub(crate) fn bind(&mut self) {
        let plain = [&mut self.rates, &mut self.derivatives];
        for evaluator in plain.into_iter().chain(&mut self.linearisation) {
            evaluator.bind(|symbol| self.context.steady(symbol));
        }
    }

    /// Evaluates a formula at the first `points` points of a step.
    #[inline(always)]
    pub(crate) fn evaluate(
        &mut self,
        outputs: Outputs,
        points: usize,
        times: [f64; LANES],
        states: &States,
    ) -> &Evaluator<'a> {
        let context = &self.context;
        let evaluator = match (outputs, &mut self.linearisation) {
            (Outputs::Linearisation, Some(linearisation)) => linearisation,
            (Outputs::Derivatives, _) => &mut self.derivatives,
            _ => &mut self.rates,
        };
        evaluator.run(
            points,
            #[inline(always)]
            |_, symbol| match symbol {
                Symbol::State(index, _) => states.points(index),
                Symbol::Slope(index) => {
                    times.map(|time| context.driver.slope(index, time, context.next_stop))
                }
                _ => times,
            },
        );
        evaluator
    }
}
