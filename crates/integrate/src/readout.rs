//! Expressions that read the states at any times, with their derivatives in each direction.

use knotwork_diff::LANES;
use knotwork_graph::{Binary, Id};
use knotwork_model::{Equations, Model, Symbol};

use crate::dynamics::{Dynamics, base_sizes, strict_rounding};
use crate::formula::Formula;
use crate::safe::simplified;
use crate::settings::Run;
use crate::system::rounding_value;
use crate::trajectory::Trajectory;
use crate::triggers::add_multiple;

/// Compiled expressions of time, parameters, inputs and states.
#[derive(Debug)]
pub struct Readout {
    formula: Formula,
    roots: usize,
    base_sizes: Vec<f64>,
    /// For each varying symbol: the time at which it is read, where that has to be computed.
    times: Vec<Option<Readout>>,
    /// For each partial derivative: the place of its symbol among the varying ones.
    places: Vec<Option<usize>>,
}

/// The values of a readout's expressions at each of its times.
#[derive(Clone, Debug, Default)]
pub struct Table {
    roots: usize,
    directions: usize,
    values: Vec<f64>,
    /// For each value, the sum of what each state contributes: the scale of the error that it
    /// inherits.
    magnitudes: Vec<f64>,
    gradients: Vec<f64>,
}

impl Table {
    /// An expression at one of the times. It is NaN if a state that it reads was not reached.
    pub fn value(&self, time: usize, root: usize) -> f64 {
        self.values[time * self.roots + root]
    }

    /// How far it moves if each state that it reads changes by its own size.
    pub fn magnitude(&self, time: usize, root: usize) -> f64 {
        self.magnitudes[time * self.roots + root]
    }

    /// Its derivative in each direction.
    pub fn gradient(&self, time: usize, root: usize) -> &[f64] {
        &self.gradients[(time * self.roots + root) * self.directions..][..self.directions]
    }
}

/// A readout at a list of values of `t`, with the times that it computes from those.
pub(crate) struct Placed<'a> {
    readout: &'a Readout,
    nows: &'a [f64],
    times: Vec<Option<Table>>,
}

impl Readout {
    /// Compiles expressions of the equations that `dynamics` was made from.
    pub fn new(
        model: &Model,
        dynamics: &Dynamics,
        equations: &mut Equations,
        roots: &[Id],
    ) -> Self {
        let mut rounding = strict_rounding(equations);
        let safe = simplified(model, equations, roots);
        let safe = rounding.apply(equations, &safe);
        let formula = Formula::with_partials(equations, &safe, safe.len(), |symbol| {
            matches!(symbol, Symbol::Parameter(_) | Symbol::State(..))
                || symbol.computed_time().is_some()
        });
        let mut time_of = |symbol: &Symbol| {
            Some(Self::new(
                model,
                dynamics,
                equations,
                &[symbol.computed_time()?],
            ))
        };
        let times = formula.varying.iter().map(&mut time_of).collect();
        let places = formula
            .partials
            .iter()
            .map(|partial| {
                formula
                    .varying
                    .iter()
                    .position(|symbol| *symbol == partial.by)
            })
            .collect();
        Self {
            base_sizes: base_sizes(model, equations, &rounding, dynamics.typical()),
            roots: roots.len(),
            formula,
            times,
            places,
        }
    }

    pub(crate) fn place<'a>(
        &'a self,
        dynamics: &Dynamics,
        run: &Run<'_>,
        nows: &'a [f64],
    ) -> Placed<'a> {
        let nothing = Trajectory::new(Vec::new(), Vec::new(), 0, &[]);
        let compute = |time: &Self| {
            time.place(dynamics, run, nows)
                .evaluate(dynamics, run, &nothing)
        };
        Placed {
            readout: self,
            nows,
            times: self
                .times
                .iter()
                .map(|time| time.as_ref().map(compute))
                .collect(),
        }
    }
}

impl Placed<'_> {
    /// When a varying symbol is read.
    fn time(&self, place: usize, point: usize) -> f64 {
        match (self.readout.formula.varying[place], &self.times[place]) {
            (_, Some(table)) => table.value(point, 0),
            (Symbol::State(_, when) | Symbol::Input(_, when), _) => when.time(self.nows[point]),
            _ => self.nows[point],
        }
    }

    /// Adds the states that it reads, and the times at which it does.
    pub(crate) fn list_readings(&self, states: &mut Vec<usize>, times: &mut Vec<f64>) {
        let mut listed = Vec::new();
        for (place, &symbol) in self.readout.formula.varying.iter().enumerate() {
            let Some(state) = symbol.state() else {
                continue;
            };
            states.push(state);
            let when = match symbol {
                Symbol::State(_, when) => Symbol::State(0, when),
                other => other,
            };
            if !listed.contains(&when) {
                listed.push(when);
                times.extend((0..self.nows.len()).map(|point| self.time(place, point)));
            }
        }
    }

    pub(crate) fn evaluate(
        &self,
        dynamics: &Dynamics,
        run: &Run<'_>,
        trajectory: &Trajectory,
    ) -> Table {
        let Readout {
            formula,
            roots,
            base_sizes,
            ..
        } = self.readout;
        let inputs = &dynamics.courses[run.experiment].inputs;
        let (cells, directions) = (self.nows.len() * roots, run.direction_sizes.len());
        let mut table = Table {
            roots: *roots,
            directions,
            values: Vec::with_capacity(cells),
            magnitudes: vec![0.0; cells],
            gradients: vec![0.0; cells * directions],
        };
        if self.nows.is_empty() {
            return table;
        }
        let mut evaluator = formula.evaluator(|symbol| match symbol {
            Symbol::Parameter(index) => run.parameters[index],
            _ => rounding_value(symbol, base_sizes, run.accuracy).unwrap_or(f64::NAN),
        });
        let value = |place: usize, symbol: Symbol, point: usize| {
            let time = self.time(place, point);
            match (symbol, symbol.state()) {
                (_, Some(state)) => trajectory
                    .read(state, time)
                    .map_or(f64::NAN, |reading| reading.value),
                (Symbol::Input(input, _) | Symbol::InputAt(input, _), _) => {
                    inputs[input].signal.at(time)
                }
                _ => time,
            }
        };
        for first in (0..self.nows.len()).step_by(LANES) {
            let live = LANES.min(self.nows.len() - first);
            evaluator.run(live, |place, symbol| {
                std::array::from_fn(|lane| {
                    if lane < live {
                        value(place, symbol, first + lane)
                    } else {
                        1.0
                    }
                })
            });
            for lane in 0..live {
                table
                    .values
                    .extend((0..*roots).map(|root| evaluator.output(root)[lane]));
                for (k, partial) in formula.partials.iter().enumerate() {
                    let slope = evaluator.output(partial.output)[lane];
                    self.apply_chain_rule(
                        dynamics,
                        run,
                        trajectory,
                        &mut table,
                        (first + lane, k),
                        slope,
                    );
                }
            }
        }
        table
    }

    /// Adds what one partial derivative contributes at one point.
    fn apply_chain_rule(
        &self,
        dynamics: &Dynamics,
        run: &Run<'_>,
        trajectory: &Trajectory,
        table: &mut Table,
        (point, k): (usize, usize),
        slope: f64,
    ) {
        let partial = self.readout.formula.partials[k];
        let cell = point * table.roots + partial.root;
        let gradient = &mut table.gradients[cell * table.directions..][..table.directions];
        let Some(place) = self.readout.places[k] else {
            if let Symbol::Parameter(index) = partial.by
                && let Some(entry) =
                    dynamics.seeds[index].and_then(|direction| gradient.get_mut(direction))
            {
                *entry += slope;
            }
            return;
        };
        let time = self.time(place, point);
        let course = &dynamics.courses[run.experiment];
        let mut speed = 0.0;
        if let Symbol::InputAt(input, _) = partial.by {
            speed = course.inputs[input].slope(time);
        } else if let Some(reading) = partial
            .by
            .state()
            .and_then(|state| trajectory.read(state, time))
        {
            for (&direction, &entry) in course.lanes.iter().zip(reading.gradient) {
                gradient[direction] += Binary::Chain.apply(slope, entry);
            }
            table.magnitudes[cell] += Binary::Chain.apply(slope, reading.value).abs();
            speed = reading.slope;
        }
        if let Some(times) = &self.times[place] {
            add_multiple(gradient, slope * speed, times.gradient(point, 0));
        }
    }
}
