//! Typical sizes of parameters and states, by dimensional analysis of the equations.
//!
//! Terms that are added have like sizes, the argument of `exp` or `sin` is about one, a rate is
//! about its state over the data's time scale, and an observation is about its data. On logarithms
//! these are linear, so one small least squares problem gives every size that the file leaves out.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use indexmap::IndexSet;
use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary, split_sum};
use knotwork_model::{Equations, Family, Model, Parameter, State, Symbol, Trigger};

use crate::likelihood::column_size;
use crate::numbers::largest;

/// The weights of a fact, a rule of thumb, a hint, and the pull towards one that settles whatever
/// is left.
const FACT: f64 = 100.0;
const RULE: f64 = 1.0;
const HINT: f64 = 0.2;
const DEFAULT: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    pub(crate) parameters: Vec<f64>,
    pub(crate) states: Vec<f64>,
    /// Of the bases of rounded roots.
    pub(crate) bases: Vec<f64>,
    /// The time in which the data change by about their size.
    pub(crate) time: f64,
}

impl Sizes {
    pub(crate) fn typical(&self) -> knotwork_integrate::Sizes<'_> {
        knotwork_integrate::Sizes {
            parameters: &self.parameters,
            states: &self.states,
        }
    }
}

/// What a column measures, less any logarithm taken last; and what turns the column's values into
/// that.
pub(super) fn without_logarithm(model: &Model, equals: Id) -> (Id, fn(f64) -> f64) {
    match model.equations.graph.node(equals) {
        Node::Unary(Unary::Log, inner) => (inner, f64::exp),
        Node::Unary(Unary::Log10, inner) => (inner, |value| 10f64.powf(value)),
        _ => (equals, |value| value),
    }
}

/// Whether a state is a parameter that wanders.
pub(super) fn wanders(model: &Model, state: &State) -> bool {
    let equations = &model.equations;
    let symbol = state.initial.and_then(|id| equations.graph.as_symbol(id));
    matches!(
        symbol.map(|index| equations.meaning(index)),
        Some(Symbol::Parameter(index)) if model.parameters[index].is_first_value
    )
}

/// The span of the data over the number of their swings.
fn time_scale(model: &Model) -> f64 {
    let series = model
        .experiments
        .iter()
        .flat_map(|experiment| &experiment.series)
        .filter(|series| series.fitted.len() > 1);
    let (mut span, mut swings) = (0.0f64, 1);
    for series in series {
        let (times, values) = (series.fitted_times(), series.fitted_values());
        let (low, high) = values
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| {
                (low.min(value), high.max(value))
            });
        let sides = values
            .iter()
            .map(|value| (value - low) / (high - low))
            .filter(|share| (share - 0.5).abs() > 0.2)
            .map(|share| share > 0.5);
        swings = swings.max(
            sides
                .clone()
                .zip(sides.skip(1))
                .filter(|(a, b)| a != b)
                .count(),
        );
        span = span.max(
            times[times.len() - 1]
                - if model.states.is_empty() {
                    times[0]
                } else {
                    model.span.0
                },
        );
    }
    let span = [span, model.span.1 - model.span.0, 1.0]
        .into_iter()
        .find(|span| *span > 0.0)
        .unwrap_or(1.0);
    span / (2.0 * (swings as f64 + 1.0))
}

/// The normal equations, over the logarithm of each parameter, state and node.
struct Analysis<'a> {
    model: &'a Model,
    entries: Vec<Triplet<usize, usize, f64>>,
    right: Vec<f64>,
    unknowns: IdMap<usize>,
}

/// `bases` are further expressions whose sizes are wanted.
pub(crate) fn sizes(model: &Model, equations: &Equations, bases: &[Id]) -> Sizes {
    let first = analyse(model, equations, bases, &vec![false; model.states.len()]);
    let given = |state: &State| {
        state
            .initial
            .and_then(|initial| equations.graph.as_constant(initial))
            .map_or(0.0, f64::abs)
    };
    // A state that starts far above what its flows imply is a reservoir, such as the susceptibles
    // of a small outbreak.
    let is_reservoir: Vec<bool> = model
        .states
        .iter()
        .zip(&first.states)
        .map(|(state, size)| given(state) > 10.0 * size)
        .collect();
    let mut sizes = if is_reservoir.contains(&true) {
        analyse(model, equations, bases, &is_reservoir)
    } else {
        first
    };
    for (size, state) in sizes.states.iter_mut().zip(&model.states) {
        *size = size.max(given(state));
    }
    sizes
}

fn analyse(model: &Model, equations: &Equations, bases: &[Id], is_reservoir: &[bool]) -> Sizes {
    let (parameters, states, time) = (
        model.parameters.len(),
        model.states.len(),
        time_scale(model),
    );
    let mut analysis = Analysis {
        model,
        entries: Vec::new(),
        right: Vec::new(),
        unknowns: IdMap::default(),
    };
    for _ in 0..parameters + states {
        analysis.unknown();
    }
    let implied = implied_sizes(model, equations, time);
    let mut roots: Vec<Id> = model
        .states
        .iter()
        .flat_map(|state| state.initial.into_iter().chain([state.rate]))
        .collect();
    roots.extend(
        model
            .observations
            .iter()
            .map(|observation| observation.equals),
    );
    roots.extend(bases.iter().chain(implied.iter().map(|(root, _)| root)));
    for id in equations.graph.reachable(&roots) {
        analysis.add_node(equations, id, time);
    }
    for (index, parameter) in model.parameters.iter().enumerate() {
        analysis.add_parameter(index, parameter);
    }
    for (index, &is_reservoir) in is_reservoir.iter().enumerate() {
        analysis.add_state(equations, index, time, is_reservoir);
    }
    for column in 0..model.observations.len() {
        analysis.add_column(column);
    }
    for (root, size) in implied {
        analysis.relate(RULE, &[(analysis.of(root), 1.0)], size);
    }
    let solved = analysis.solve();
    Sizes {
        parameters: solved[..parameters].to_vec(),
        states: solved[parameters..parameters + states].to_vec(),
        bases: bases
            .iter()
            .map(|&base| analysis.of(base).map_or(1.0, |unknown| solved[unknown]))
            .collect(),
        time,
    }
}

/// How fast a state turns over by the terms of its rate that are known multiples of it.
fn known_turnover(equations: &Equations, state: usize, rate: Id) -> f64 {
    let is_own = |term: Id| {
        equations
            .graph
            .as_symbol(term)
            .is_some_and(|index| equations.meaning(index).state() == Some(state))
    };
    let terms = split_sum(&equations.graph, rate).terms;
    largest(
        terms
            .into_iter()
            .filter(|&(_, term)| is_own(term))
            .map(|(coefficient, _)| coefficient),
    )
}

/// Expressions outside the equations, each with the size that its place implies, or zero if that
/// implies none.
fn implied_sizes(model: &Model, equations: &Equations, time: f64) -> Vec<(Id, f64)> {
    let moment = time.max(model.span.0.abs());
    let mut implied = Vec::new();
    for (column, observation) in model.observations.iter().enumerate() {
        implied.extend(
            observation
                .sd_formula
                .map(|formula| (formula, typical_scale(model, column))),
        );
        let symbols = equations.used(&[observation.equals]).into_iter();
        implied.extend(
            symbols
                .filter(|&symbol| equations.is_read_at_unknown_time(symbol))
                .filter_map(Symbol::computed_time)
                .map(|time| (time, moment)),
        );
    }
    for event in &model.moving_events {
        implied.extend(event.set.iter().map(|&(_, value)| (value, 0.0)));
        match event.trigger {
            Trigger::At { first, every, .. } => implied.extend(
                every
                    .map(|every| (every, time))
                    .into_iter()
                    .chain([(first, moment)]),
            ),
            Trigger::When(condition) => implied.push((condition, 0.0)),
        }
    }
    let sets: IndexSet<Id> = model
        .events
        .iter()
        .flat_map(|event| &event.set)
        .map(|(_, value)| *value)
        .collect();
    implied.extend(sets.into_iter().map(|value| (value, 0.0)));
    implied
}

/// A first guess at a column's sd or dispersion.
pub(crate) fn typical_scale(model: &Model, column: usize) -> f64 {
    match model.observations[column].family {
        Family::LogNormal | Family::LogLaplace => 0.2,
        Family::NegativeBinomial => 10.0,
        _ => 0.05 * column_size(model, column),
    }
}

impl Analysis<'_> {
    fn unknown(&mut self) -> usize {
        let index = self.right.len();
        self.right.push(0.0);
        let is_named = index < self.model.parameters.len() + self.model.states.len();
        self.entries.push(Triplet::new(
            index,
            index,
            if is_named { DEFAULT * DEFAULT } else { 1e-9 },
        ));
        index
    }

    /// A node that is zero has no size.
    fn of(&self, id: Id) -> Option<usize> {
        self.unknowns.get(&id).copied()
    }

    /// The product of these sizes, each to its power, is about `size`. Nothing follows if any of
    /// them is absent.
    fn relate(&mut self, weight: f64, powers: &[(Option<usize>, f64)], size: f64) {
        let Some(powers) = powers
            .iter()
            .map(|&(unknown, power)| Some((unknown?, weight * power)))
            .collect::<Option<Vec<_>>>()
            .filter(|_| size.is_normal())
        else {
            return;
        };
        for &(row, left) in &powers {
            self.right[row] += left * weight * size.ln();
            self.entries.extend(
                powers
                    .iter()
                    .filter(|(column, _)| row <= *column)
                    .map(|&(column, right)| Triplet::new(row, column, left * right)),
            );
        }
    }

    fn add_state(&mut self, equations: &Equations, index: usize, time: f64, is_reservoir: bool) {
        let (state, own) = (
            &self.model.states[index],
            Some(self.model.parameters.len() + index),
        );
        let (of_rate, of_initial) = if is_reservoir {
            (0.1 * HINT, 10.0 * RULE)
        } else if wanders(self.model, state) {
            (HINT, FACT)
        } else {
            (RULE, HINT)
        };
        let turnover = known_turnover(equations, index, state.rate).max(time.recip());
        self.relate(
            of_rate,
            &[(self.of(state.rate), 1.0), (own, -1.0)],
            turnover,
        );
        self.relate(
            of_initial,
            &[
                (state.initial.and_then(|initial| self.of(initial)), 1.0),
                (own, -1.0),
            ],
            1.0,
        );
        self.relate(3.0 * RULE, &[(own, 1.0)], state.start.map_or(0.0, f64::abs));
        self.relate(HINT, &[(own, 1.0)], 0.1 * largest([state.min, state.max]));
    }

    fn add_column(&mut self, column: usize) {
        let (observation, experiments) = (
            &self.model.observations[column],
            self.model.experiments.iter(),
        );
        let values = experiments.map(|experiment| experiment.series[column].fitted_values());
        let (measured, size) = match observation.cumulative {
            Some(total) => (
                total,
                largest(values.map(|increments| increments.iter().sum())),
            ),
            None => {
                let (equals, restore) = without_logarithm(self.model, observation.equals);
                (
                    equals,
                    largest(values.flatten().map(|&value| restore(value))),
                )
            }
        };
        self.relate(10.0 * RULE, &[(self.of(measured), 1.0)], size);
    }

    fn add_parameter(&mut self, index: usize, parameter: &Parameter) {
        let own = [(Some(index), 1.0)];
        self.relate(3.0 * RULE, &own, parameter.start.map_or(0.0, f64::abs));
        self.relate(
            RULE,
            &own,
            parameter.prior.map_or(0.0, |prior| {
                if prior.on_logs {
                    prior.centre
                } else {
                    prior.centre.abs().max(prior.sd)
                }
            }),
        );
        self.relate(
            HINT,
            &own,
            if parameter.min > 0.0 {
                (parameter.min * parameter.max).sqrt()
            } else {
                0.3 * largest([parameter.min, parameter.max])
            },
        );
    }

    fn add_node(&mut self, equations: &Equations, id: Id, time: f64) {
        let (graph, model) = (&equations.graph, self.model);
        let own = match graph.as_symbol(id).map(|index| equations.meaning(index)) {
            Some(Symbol::Parameter(index)) => index,
            Some(Symbol::State(index, _) | Symbol::StateAt(index, _)) => {
                model.parameters.len() + index
            }
            _ if graph.is_zero(id) => return,
            _ => self.unknown(),
        };
        self.unknowns.insert(id, own);
        let size = match graph.node(id) {
            Node::Constant(bits) => f64::from_bits(bits).abs(),
            Node::Symbol(index) => match equations.meaning(index) {
                Symbol::Time => time.max(0.5 * model.span.0.abs()),
                Symbol::Input(input, _) | Symbol::InputAt(input, _) => {
                    let experiments = model.experiments.iter();
                    largest(
                        experiments
                            .flat_map(|each| &each.signals[input].values)
                            .copied(),
                    )
                }
                _ => return,
            },
            operation => return self.add_operation(graph, operation, own),
        };
        self.relate(FACT, &[(Some(own), -1.0)], size.recip());
    }

    /// Relates the size of an operation, which is the unknown `own`, to those of its arguments.
    fn add_operation(&mut self, graph: &Graph, operation: Node, own: usize) {
        let this = (Some(own), -1.0);
        let parts: Vec<_> = operation.children().map(|child| self.of(child)).collect();
        match operation {
            Node::Constant(_) | Node::Symbol(_) => {}
            Node::Unary(Unary::Neg | Unary::Abs, _) => {
                self.relate(FACT, &[this, (parts[0], 1.0)], 1.0)
            }
            Node::Unary(Unary::Sqrt, _) => self.relate(FACT, &[this, (parts[0], 0.5)], 1.0),
            Node::Binary(Binary::Mul | Binary::Chain, ..) => {
                self.relate(FACT, &[this, (parts[0], 1.0), (parts[1], 1.0)], 1.0)
            }
            Node::Binary(Binary::Div, ..) => {
                self.relate(FACT, &[this, (parts[0], 1.0), (parts[1], -1.0)], 1.0)
            }
            Node::Binary(Binary::Pow, _, exponent) => {
                let power = graph
                    .as_constant(exponent)
                    .unwrap_or(1.0)
                    .clamp(-20.0, 20.0);
                self.relate(FACT, &[this, (parts[0], power)], 1.0);
                self.relate(3.0 * RULE, &[(parts[1], 1.0)], 1.0);
            }
            Node::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max, ..)
            | Node::Select(..) => {
                let [.., a, b] = parts[..] else { return };
                self.relate(0.5 * RULE, &[(a, 1.0), (b, -1.0)], 1.0);
                self.relate(FACT, &[this, (a.or(b), 0.5), (b.or(a), 0.5)], 1.0);
            }
            Node::Binary(Binary::Less | Binary::LessOrEqual, ..) => {
                self.relate(FACT, &[this], 1.0);
                self.relate(RULE, &[(parts[0], 1.0), (parts[1], -1.0)], 1.0);
            }
            Node::Unary(Unary::Log | Unary::Log10, _) | Node::Binary(..) => {
                self.relate(FACT, &[this], 1.0)
            }
            Node::Unary(..) => {
                self.relate(FACT, &[this], 1.0);
                self.relate(RULE, &[(parts[0], 1.0)], 1.0);
            }
        }
    }

    fn solve(&self) -> Vec<f64> {
        let size = self.right.len();
        let factor = SparseColMat::try_new_from_triplets(size, size, &self.entries)
            .ok()
            .and_then(|matrix| matrix.sp_cholesky(faer::Side::Upper).ok());
        let Some(factor) = factor else {
            return vec![1.0; size];
        };
        factor
            .solve(faer::ColRef::from_slice(&self.right))
            .iter()
            .map(|logarithm| logarithm.clamp(-200.0, 200.0).exp())
            .collect()
    }
}
