//! A model's equations, compiled for integration.

use std::collections::BTreeMap;

use knotwork_diff::rounding_errors;
use knotwork_graph::{Binary, Id, IdMap};
use knotwork_model::{Equations, Execution, Model, Symbol, Trigger, When};

use crate::course::{Course, Direction, Jump, courses};
use crate::formula::Formula;
use crate::lu::Pattern;
use crate::pulses::{Watch, watches};
use crate::safe::{Rounding, simplified};
use crate::switches::{DOMAIN, Switch, extract};

/// Typical values, right to within a few decades.
#[derive(Clone, Copy, Debug)]
pub struct Sizes<'a> {
    /// Of the parameters.
    pub parameters: &'a [f64],
    /// Of the states.
    pub states: &'a [f64],
}

/// An entry of the Jacobian.
#[derive(Debug)]
pub(crate) struct Coupling {
    pub(crate) row: usize,
    pub(crate) column: usize,
    /// Its place in the pattern.
    pub(crate) slot: usize,
    /// Its place among the outputs of `derivatives`, and of `linearisation`.
    pub(crate) output: usize,
    pub(crate) linearised: usize,
}

/// An event that a condition sets off.
#[derive(Debug)]
pub(crate) struct Conditional {
    /// Its place among all the events as written.
    pub(crate) order: usize,
    /// With modes in place of its comparisons.
    pub(crate) condition: Formula,
    pub(crate) execution: Execution,
    pub(crate) delay: Option<Formula>,
    pub(crate) priority: Option<Formula>,
    pub(crate) jump: Jump,
}

/// One occurrence of an event whose times are known beforehand.
#[derive(Debug)]
pub(crate) struct Known {
    pub(crate) at: f64,
    pub(crate) order: usize,
    /// Its place in `jumps`.
    pub(crate) jump: usize,
}

/// An event whose times are known once the parameters are.
#[derive(Debug)]
pub(crate) struct Timer {
    pub(crate) order: usize,
    /// Its first time, and its period if it repeats.
    pub(crate) times: Formula,
    pub(crate) repeats_until: Option<f64>,
    pub(crate) jump: Jump,
}

/// A model's equations, ready to integrate from any values. Threads share it.
#[derive(Debug)]
pub struct Dynamics {
    pub(crate) span: (f64, f64),
    pub(crate) equations: Equations,
    /// The size of each state.
    pub(crate) sizes: Vec<f64>,
    parameter_sizes: Vec<f64>,
    /// The size of the base of each rounded root.
    pub(crate) base_sizes: Vec<f64>,
    directions: Vec<Direction>,
    /// The direction of each parameter, unless it is fixed.
    pub(crate) seeds: Vec<Option<usize>>,
    /// Each `initial` that cannot be worked out beforehand, less its state's first value.
    boundary_conditions: Vec<Id>,
    /// The first value of every state, in terms of those that are directions.
    pub(crate) initial: Formula,
    pub(crate) rates: Formula,
    /// The rates, their rounding errors, and their derivatives by the states.
    pub(crate) derivatives: Formula,
    /// The rates, and their derivatives by the states and the parameters.
    pub(crate) linearisation: Formula,
    pub(crate) pattern: Pattern,
    /// In order of their rows.
    pub(crate) couplings: Vec<Coupling>,
    pub(crate) switches: Vec<Switch>,
    pub(crate) watches: Vec<Watch>,
    /// The events at known times, in order.
    pub(crate) events: Vec<Known>,
    pub(crate) jumps: Vec<Jump>,
    pub(crate) timers: Vec<Timer>,
    /// The events that a condition sets off.
    pub(crate) conditional: Vec<Conditional>,
    /// Each expression for a time at which an input is read, compiled.
    pub(crate) input_times: IdMap<Formula>,
    /// For each experiment, and then each run to a steady state.
    pub(crate) courses: Vec<Course>,
    /// The states that have bounds.
    pub(crate) bounded: Vec<usize>,
}

impl Dynamics {
    /// Compiles a model. Its discrepancies are left out.
    pub fn new(model: &Model, sizes: Sizes<'_>) -> Self {
        let rates: Vec<Id> = model.states.iter().map(|state| state.rate).collect();
        Self::with_rates(model, model.equations.clone(), rates, sizes)
    }

    /// Compiles a model whose states with a discrepancy take their slopes from a [`crate::Driver`].
    pub fn driven(model: &Model, sizes: Sizes<'_>) -> Self {
        let mut equations = model.equations.clone();
        let mut rates = Vec::new();
        for (index, state) in model.states.iter().enumerate() {
            rates.push(if state.discrepancy.is_some() {
                equations.symbol(Symbol::Slope(index))
            } else {
                state.rate
            });
        }
        Self::with_rates(model, equations, rates, sizes)
    }

    fn with_rates(
        model: &Model,
        mut equations: Equations,
        mut roots: Vec<Id>,
        sizes: Sizes<'_>,
    ) -> Self {
        let count = model.states.len();
        for event in &model.moving_events {
            if let Trigger::When(condition) = event.trigger {
                roots.push(condition);
            }
        }
        let roots = simplified(model, &mut equations, &roots);
        let (roots, switches) = extract(model, &mut equations, &roots);
        let (rates, conditions) = roots.split_at(count);
        let watches = watches(&equations, rates);
        let mut rounding = strict_rounding(&mut equations);
        let rates = rounding.apply(&mut equations, rates);

        let derivatives = derivatives(&mut equations, &rates);
        let linearisation = Formula::with_partials(&mut equations, &rates, count, |symbol| {
            matches!(symbol, Symbol::State(..) | Symbol::Parameter(_))
        });
        let (pattern, couplings) = couplings(count, &derivatives, &linearisation);
        let first = FirstValues::resolve(model, &mut equations);
        let (directions, seeds) = directions(model, &first.free);
        let (events, jumps) = known_events(model, &mut equations);
        let (timers, conditional) = moving_events(model, &mut equations, conditions);
        let courses = courses(model, &mut equations, &directions);
        let is_bounded = |state: &usize| {
            model.states[*state].min.is_finite() || model.states[*state].max.is_finite()
        };
        Self {
            span: model.span,
            sizes: sizes.states.to_vec(),
            parameter_sizes: sizes.parameters.to_vec(),
            base_sizes: base_sizes(model, &equations, &rounding, sizes),
            directions,
            seeds,
            boundary_conditions: first.boundary_conditions,
            initial: Formula::linearised(&mut equations, &first.values),
            rates: Formula::new(&equations, &rates),
            derivatives,
            linearisation,
            pattern,
            couplings,
            switches,
            watches,
            events,
            jumps,
            timers,
            conditional,
            input_times: input_times(&mut equations),
            courses,
            bounded: (0..count).filter(is_bounded).collect(),
            equations,
        }
    }

    /// What derivatives are taken by, in order: the free parameters, then the free first values.
    pub fn directions(&self) -> &[Direction] {
        &self.directions
    }

    /// Expressions that must be zero at the start of the span: each `initial` that refers to a
    /// later time, or to itself, less its state.
    pub fn boundary_conditions(&self) -> &[Id] {
        &self.boundary_conditions
    }

    /// The model's equations, with the boundary conditions.
    pub fn equations(&self) -> &Equations {
        &self.equations
    }

    pub(crate) fn typical(&self) -> Sizes<'_> {
        Sizes {
            parameters: &self.parameter_sizes,
            states: &self.sizes,
        }
    }
}

/// Rounding that leaves a power undefined where its base is clearly negative.
pub(crate) fn strict_rounding(equations: &mut Equations) -> Rounding {
    Rounding {
        domain: Some(equations.symbol(Symbol::Local(DOMAIN))),
        ..Rounding::default()
    }
}

/// The bases at two irregular multiples of the typical values, lest their terms cancel at one.
pub(crate) fn base_sizes(
    model: &Model,
    equations: &Equations,
    rounding: &Rounding,
    sizes: Sizes<'_>,
) -> Vec<f64> {
    let at = |base: Id, seed: f64| {
        let factor = |index: usize| 1.0 + 0.5 * (seed * (index + 1) as f64).sin();
        equations.evaluate(base, |symbol| match symbol {
            Symbol::Parameter(index) => sizes.parameters[index],
            Symbol::Time => model.span.1,
            _ => symbol
                .state()
                .map_or(1.0, |state| factor(state) * sizes.states[state]),
        })
    };
    let size = |&base: &Id| {
        Some(at(base, 1.0).abs().max(at(base, 2.0).abs())).filter(|size| size.is_normal())
    };
    rounding
        .bases
        .iter()
        .map(|base| size(base).unwrap_or(1.0))
        .collect()
}

fn derivatives(equations: &mut Equations, rates: &[Id]) -> Formula {
    let mut moving = equations.graph.symbols(rates);
    moving.retain(|&index| {
        matches!(
            equations.meaning(index),
            Symbol::Time | Symbol::State(..) | Symbol::Slope(_)
        )
    });
    let errors = rounding_errors(&mut equations.graph, rates, &moving);
    Formula::with_partials(
        equations,
        &[rates, &errors].concat(),
        rates.len(),
        |symbol| matches!(symbol, Symbol::State(..)),
    )
}

fn couplings(
    count: usize,
    derivatives: &Formula,
    linearisation: &Formula,
) -> (Pattern, Vec<Coupling>) {
    let entries = |formula: &Formula| -> BTreeMap<(usize, usize), usize> {
        let partials = formula.partials.iter();
        partials
            .filter_map(|own| Some(((own.root, own.by.state()?), own.output)))
            .collect()
    };
    let (own, linearised) = (entries(derivatives), entries(linearisation));
    let pattern = Pattern::new(count, own.keys().copied());
    let coupling = |(&(row, column), &output)| Coupling {
        row,
        column,
        slot: pattern.slot(row, column),
        output,
        linearised: linearised[&(row, column)],
    };
    let couplings = own.iter().map(coupling).collect();
    (pattern, couplings)
}

fn directions(model: &Model, free_states: &[usize]) -> (Vec<Direction>, Vec<Option<usize>>) {
    let mut directions = Vec::new();
    let mut seeds = vec![None; model.parameters.len()];
    for (index, parameter) in model.parameters.iter().enumerate() {
        if parameter.min < parameter.max {
            seeds[index] = Some(directions.len());
            directions.push(Direction::Parameter(index));
        }
    }
    directions.extend(
        free_states
            .iter()
            .map(|&state| Direction::FirstValue(state)),
    );
    (directions, seeds)
}

fn input_times(equations: &mut Equations) -> IdMap<Formula> {
    let time = |symbol: Symbol| match symbol {
        Symbol::InputAt(_, time) => Some(time),
        _ => None,
    };
    let times: Vec<Id> = equations.meanings().filter_map(time).collect();
    let compiled = |time: Id| (time, Formula::linearised(equations, &[time]));
    times.into_iter().map(compiled).collect()
}

/// The repeats of an event share one jump.
fn known_events(model: &Model, equations: &mut Equations) -> (Vec<Known>, Vec<Jump>) {
    let mut sets = indexmap::IndexSet::new();
    let events = model
        .events
        .iter()
        .map(|event| Known {
            at: event.at,
            order: event.order,
            jump: sets.insert_full(&event.set).0,
        })
        .collect();
    (
        events,
        sets.into_iter()
            .map(|set| Jump::new(model, equations, set))
            .collect(),
    )
}

/// `conditions` are those of the events that have one, in order and with modes in place of their
/// comparisons.
fn moving_events(
    model: &Model,
    equations: &mut Equations,
    conditions: &[Id],
) -> (Vec<Timer>, Vec<Conditional>) {
    let (mut timers, mut conditional) = (Vec::new(), Vec::new());
    for event in &model.moving_events {
        let jump = Jump::new(model, equations, &event.set);
        match event.trigger {
            Trigger::At {
                first,
                every,
                until,
            } => {
                let times: Vec<Id> = std::iter::once(first).chain(every).collect();
                let times = Formula::linearised(equations, &times);
                timers.push(Timer {
                    order: event.order,
                    times,
                    repeats_until: every.map(|_| until),
                    jump,
                });
            }
            Trigger::When(_) => {
                let Execution {
                    delay, priority, ..
                } = event.execution;
                conditional.push(Conditional {
                    order: event.order,
                    condition: Formula::new(equations, &[conditions[conditional.len()]]),
                    execution: event.execution,
                    delay: delay.map(|delay| Formula::linearised(equations, &[delay])),
                    priority: priority.map(|priority| Formula::new(equations, &[priority])),
                    jump,
                })
            }
        }
    }
    (timers, conditional)
}

struct FirstValues {
    /// For each state. One that is free is its own symbol.
    values: Vec<Id>,
    free: Vec<usize>,
    boundary_conditions: Vec<Id>,
}

impl FirstValues {
    /// An `initial` may use other states, in any order, so each is written out once those are.
    fn resolve(model: &Model, equations: &mut Equations) -> Self {
        let count = model.states.len();
        let own: Vec<Id> = (0..count)
            .map(|state| equations.symbol(Symbol::State(state, When::NOW)))
            .collect();
        let mut first = Self {
            values: own.clone(),
            free: Vec::new(),
            boundary_conditions: Vec::new(),
        };
        let mut open: Vec<(usize, Id)> = Vec::new();
        let mut is_known = vec![false; count];
        for (index, state) in model.states.iter().enumerate() {
            match state.initial {
                Some(initial) => open.push((index, initial)),
                None => {
                    first.free.push(index);
                    is_known[index] = true;
                }
            }
        }
        let start = When::at(model.span.0);
        while !open.is_empty() {
            let is_ready = |&(_, initial): &(usize, Id)| {
                equations
                    .used(&[initial])
                    .into_iter()
                    .all(|symbol| match symbol {
                        Symbol::State(state, when) => {
                            is_known[state] && (when == When::NOW || when == start)
                        }
                        other => other.computed_time().is_none(),
                    })
            };
            let ready = open.iter().position(is_ready);
            let (state, initial) = open.remove(ready.unwrap_or(0));
            is_known[state] = true;
            if ready.is_some() {
                let value = equations.substitute(initial, |_, symbol| {
                    symbol.state().map(|other| first.values[other])
                });
                first.values[state] = value;
            } else {
                first.free.push(state);
                first.boundary_conditions.push(equations.graph.binary(
                    Binary::Sub,
                    initial,
                    own[state],
                ));
            }
        }
        first.values = simplified(model, equations, &first.values);
        first
    }
}
