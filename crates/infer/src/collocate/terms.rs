//! Every expression that collocation evaluates, compiled once for all meshes, starts and data.
//!
//! A state with `scale: Log` is held as its logarithm. Here its symbol stands for that, and the
//! state itself is the symbol's exponential.

use std::sync::Arc;

use indexmap::IndexMap;
use knotwork_diff::{Coupling, jacobian};
use knotwork_graph::{Binary, Id, Unary};
use knotwork_integrate::safe::{Rounding, simplified};
use knotwork_model::{Equations, Estimand, Model, Scale, State, Subject, Symbol, When};

use super::mesh::Kind;
use super::stencil::{List, Stencils};
use crate::likelihood::least_scale;

/// Rewriting takes milliseconds, which only a kernel with this many points earns back.
const POINTS_WORTH_REWRITING: usize = 150;

/// The outputs of a column's list, after its mean. A count has its mean again, to be kept from
/// going negative.
pub(super) const COUNT_GUARD: usize = 1;
/// With a formula for the sd, the outputs are the standardised residual; a root whose square is
/// twice the sd's logarithm, plus a constant; and the sd.
pub(super) const STANDARDISED: usize = 1;
pub(super) const SCALE_ROOT: usize = 2;
pub(super) const SCALE: usize = 3;

/// Something that must stay within limits at every point of a list.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Guard {
    /// A state, within its bounds.
    State(usize),
    /// The base of a root, at or above zero.
    Base(usize),
}

/// The states whose equations share a list: the list holds their defects, then the guarded values.
pub(crate) struct Group {
    pub(crate) states: Vec<usize>,
    pub(crate) guards: Vec<Guard>,
}

/// The equations of one kind of state.
pub(crate) struct Dynamics {
    pub(crate) groups: Vec<Group>,
    pub(crate) stencils: Stencils,
}

/// A row that ties a state to its initial value or to its value before an event, or bounds it at
/// the start.
#[derive(Clone, Copy)]
pub(crate) struct Tie {
    pub(crate) state: usize,
    pub(crate) time: f64,
    pub(crate) is_bound: bool,
}

pub(crate) struct Terms {
    pub(crate) equations: Equations,
    pub(crate) estimands: Arc<[Estimand]>,
    /// The base of each rounded root, in the states' own units.
    pub(crate) bases: Vec<Id>,
    /// By kind.
    pub(crate) dynamics: [Dynamics; 2],
    /// For each column: its rows in the objective.
    pub(crate) observations: Stencils,
    /// For each column: its mean, and the formula of its scale if it has one.
    pub(crate) columns: Stencils,
    pub(crate) ties: Vec<Tie>,
    pub(crate) tie_stencils: Stencils,
    /// Each parameter, then each quantity.
    pub(crate) subjects: Stencils,
    /// Each parameter, for its prior.
    pub(crate) priors: Stencils,
    pub(crate) constraints: Stencils,
    /// For each group of exact states, and each of its states: the defect, the value and the rate's
    /// slope by it.
    pub(crate) checks: Stencils,
    /// Each state in its own units, and then each definition.
    pub(crate) states: Stencils,
}

/// A state's bounds on its scale.
pub(super) fn scaled_bounds(state: &State) -> (f64, f64) {
    (state.scale.apply(state.min), state.scale.apply(state.max))
}

impl Terms {
    /// `points` is about how many collocation points the first meshes have.
    pub(crate) fn new(model: &Model, points: usize) -> Self {
        let mut builder = Builder {
            model,
            equations: model.equations.clone(),
            rates: Vec::new(),
            rounding: Rounding::default(),
        };
        builder.rates = builder.rates();
        let columns = builder.columns();
        let observations = columns
            .iter()
            .enumerate()
            .map(|(column, list)| builder.observation(column, list))
            .collect();
        let dynamics =
            Kind::ALL.map(|kind| builder.dynamics(kind, points >= POINTS_WORTH_REWRITING));
        let checks = dynamics[Kind::Exact as usize]
            .groups
            .iter()
            .map(|group| builder.check(group))
            .collect();
        let (ties, tie_lists) = builder.ties().into_iter().unzip();
        let parameters: Vec<Id> = (0..model.parameters.len())
            .map(|index| builder.equations.symbol(Symbol::Parameter(index)))
            .collect();
        let states: Vec<Id> = (0..model.states.len())
            .map(|state| builder.held(state))
            .collect();
        let definitions: Vec<Id> = model.definitions.iter().map(|each| each.value).collect();
        let states = [builder.unscaled(&states), builder.safe(&definitions)].concat();
        let quantities = builder.safe(
            &model
                .quantities
                .iter()
                .map(|quantity| quantity.value)
                .collect::<Vec<_>>(),
        );
        let bodies = builder.safe(
            &model
                .constraints
                .iter()
                .map(|constraint| constraint.body)
                .collect::<Vec<_>>(),
        );

        let Builder {
            equations,
            rounding,
            ..
        } = builder;
        let stencils = |lists: Vec<List>| Stencils::new(model, &equations, lists, false);
        let singles = |roots: &[Id], coupling: Coupling| {
            stencils(roots.iter().map(|&root| vec![(root, coupling)]).collect())
        };
        let cells: usize = model
            .experiments
            .iter()
            .flat_map(|each| &each.series)
            .map(|series| series.fitted.len())
            .sum();
        let is_large_regression = model.states.is_empty() && cells >= POINTS_WORTH_REWRITING;
        Self {
            estimands: model.estimands().into(),
            bases: rounding.bases.into_iter().collect(),
            dynamics,
            observations: Stencils::new(model, &equations, observations, is_large_regression),
            columns: stencils(columns),
            ties,
            tie_stencils: stencils(tie_lists),
            subjects: singles(&[&parameters[..], &quantities].concat(), Coupling::Kept),
            priors: singles(&parameters, Coupling::Folded),
            constraints: singles(&bodies, Coupling::Kept),
            checks: stencils(checks),
            states: singles(&states, Coupling::Cost),
            equations,
        }
    }

    /// The list among `subjects` that an estimand reads.
    pub(crate) fn subject_list(&self, estimand: usize) -> usize {
        match self.estimands[estimand].subject {
            Subject::Parameter(index) => index,
            Subject::Quantity(index) => self.priors.lists.len() + index,
        }
    }
}

struct Builder<'a> {
    model: &'a Model,
    equations: Equations,
    /// Of the states as they are held.
    rates: Vec<Id>,
    rounding: Rounding,
}

impl Builder<'_> {
    /// A state as it is held.
    fn held(&mut self, state: usize) -> Id {
        self.equations.symbol(Symbol::State(state, When::NOW))
    }

    /// The model's expressions, in terms of the states as they are held.
    fn unscaled(&mut self, roots: &[Id]) -> Vec<Id> {
        let mut is_logarithm = rustc_hash::FxHashSet::default();
        for index in self.equations.graph.symbols(roots) {
            if self
                .equations
                .meaning(index)
                .state()
                .is_some_and(|state| self.model.states[state].scale == Scale::Log)
            {
                is_logarithm.insert(self.equations.graph.symbol(index));
            }
        }
        self.equations.graph.transform(roots, |graph, node| {
            let id = graph.add(node);
            if node.is_leaf() && is_logarithm.contains(&id) {
                graph.unary(Unary::Exp, id)
            } else {
                id
            }
        })
    }

    fn safe(&mut self, roots: &[Id]) -> Vec<Id> {
        let roots = simplified(self.model, &mut self.equations, roots);
        self.unscaled(&roots)
    }

    fn rounded(&mut self, roots: &[Id]) -> Vec<Id> {
        let roots = simplified(self.model, &mut self.equations, roots);
        let roots = self.rounding.apply(&mut self.equations, &roots);
        self.unscaled(&roots)
    }

    fn rates(&mut self) -> Vec<Id> {
        let mut rates = self.rounded(
            &self
                .model
                .states
                .iter()
                .map(|state| state.rate)
                .collect::<Vec<_>>(),
        );
        for (index, rate) in rates
            .iter_mut()
            .enumerate()
            .filter(|(index, _)| self.model.states[*index].scale == Scale::Log)
        {
            let held = self.equations.symbol(Symbol::State(index, When::NOW));
            let value = self.equations.graph.unary(Unary::Exp, held);
            *rate = knotwork_graph::divide_terms(&mut self.equations.graph, *rate, value);
        }
        rates
    }

    fn columns(&mut self) -> Vec<List> {
        let model = self.model;
        let roots: Vec<Id> = model
            .observations
            .iter()
            .flat_map(|each| std::iter::once(each.equals).chain(each.sd_formula))
            .collect();
        let mut roots = self
            .rounded(&roots)
            .into_iter()
            .map(|root| (root, Coupling::Cost));
        model
            .observations
            .iter()
            .map(|each| {
                roots
                    .by_ref()
                    .take(1 + usize::from(each.sd_formula.is_some()))
                    .collect()
            })
            .collect()
    }

    fn observation(&mut self, column: usize, list: &List) -> List {
        let (family, mean) = (self.model.observations[column].family, list[0].0);
        let Some(&(sd, _)) = list.get(1).filter(|_| !family.is_count()) else {
            return vec![(mean, Coupling::Folded); 1 + usize::from(family.is_count())];
        };
        let observed = self.equations.symbol(Symbol::Observed);
        let least = least_scale(self.model, column, 1e-12);
        let [standardised, root] = self.equations.graph.with_operators(|sketch| {
            let [mean, sd, observed] = [mean, sd, observed].map(|id| sketch.expr(id));
            let error = if family.is_on_logs() {
                (mean / observed).ln()
            } else {
                mean - observed
            };
            [
                sketch.id(error / sd),
                sketch.id((2.0 * (sd / least).ln()).sqrt()),
            ]
        });
        vec![
            (mean, Coupling::Folded),
            (standardised, Coupling::Folded),
            (root, Coupling::Folded),
            (sd, Coupling::Cost),
        ]
    }

    fn defect(&mut self, state: usize) -> Id {
        let slope = self.equations.symbol(Symbol::Slope(state));
        self.equations
            .graph
            .binary(Binary::Sub, slope, self.rates[state])
    }

    fn is_bounded(&self, state: usize) -> bool {
        let (min, max) = scaled_bounds(&self.model.states[state]);
        min.is_finite() || max.is_finite()
    }

    /// States with the same indices form a group, so that a family's groups have one shape and
    /// share a kernel.
    fn dynamics(&mut self, kind: Kind, simplify: bool) -> Dynamics {
        let mut members = IndexMap::<&[i64], Vec<usize>>::new();
        for (index, state) in self
            .model
            .states
            .iter()
            .enumerate()
            .filter(|(_, state)| Kind::of(state) == kind)
        {
            members.entry(&state.indices).or_default().push(index);
        }
        let groups: Vec<Group> = members
            .into_values()
            .map(|states| self.group(states))
            .collect();
        let coupling = if kind == Kind::Exact {
            Coupling::FoldedAndKept
        } else {
            Coupling::Folded
        };
        let mut lists = Vec::new();
        for group in &groups {
            let mut list: List = group
                .states
                .iter()
                .map(|&state| (self.defect(state), coupling))
                .collect();
            for guard in &group.guards {
                let guarded = match *guard {
                    Guard::State(state) => self.held(state),
                    Guard::Base(base) => self.unscaled(&[self.rounding.bases[base]])[0],
                };
                list.push((guarded, Coupling::Folded));
            }
            lists.push(list);
        }
        Dynamics {
            stencils: Stencils::new(self.model, &self.equations, lists, simplify),
            groups,
        }
    }

    fn group(&mut self, states: Vec<usize>) -> Group {
        let mut guards: Vec<Guard> = states
            .iter()
            .filter(|&&state| self.is_bounded(state))
            .map(|&state| Guard::State(state))
            .collect();
        let rates: Vec<Id> = states.iter().map(|&state| self.rates[state]).collect();
        for base in self.rounding.unconditional(&self.equations, &rates) {
            let symbol = self
                .equations
                .graph
                .as_symbol(self.rounding.bases[base])
                .map(|index| self.equations.meaning(index));
            if !matches!(symbol, Some(Symbol::State(state, _)) if self.model.states[state].min >= 0.0)
            {
                guards.push(Guard::Base(base));
            }
        }
        Group { states, guards }
    }

    fn check(&mut self, group: &Group) -> List {
        let mut list = Vec::new();
        for &state in &group.states {
            let value = self.held(state);
            let own = self.equations.graph.symbols(&[value]);
            let damping = jacobian(&mut self.equations.graph, &[self.rates[state]], &own)
                .first()
                .map(|entry| entry.value);
            let damping = damping.unwrap_or_else(|| self.equations.graph.constant(0.0));
            list.extend([self.defect(state), value, damping].map(|root| (root, Coupling::Cost)));
        }
        list
    }

    /// The row that makes a state equal to one of the model's expressions.
    fn tie(&mut self, state: usize, time: f64, value: Id) -> (Tie, List) {
        let (held, mut value) = (self.held(state), self.safe(&[value])[0]);
        if self.model.states[state].scale == Scale::Log {
            value = self.equations.graph.unary(Unary::Log, value);
        }
        let row = self.equations.graph.binary(Binary::Sub, held, value);
        (
            Tie {
                state,
                time,
                is_bound: false,
            },
            vec![(row, Coupling::FoldedAndKept)],
        )
    }

    fn ties(&mut self) -> Vec<(Tie, List)> {
        let (model, mut ties) = (self.model, Vec::new());
        let time = model.span.0;
        for (index, state) in model.states.iter().enumerate() {
            let grid_has_start = Kind::of(state) == Kind::Smooth && model.spline.points.is_some();
            let is_given = state
                .initial
                .is_some_and(|initial| self.equations.graph.as_constant(initial).is_some());
            if self.is_bounded(index) && !grid_has_start && !is_given {
                ties.push((
                    Tie {
                        state: index,
                        time,
                        is_bound: true,
                    },
                    vec![(self.held(index), Coupling::Folded)],
                ));
            }
            if let Some(initial) = state.initial {
                ties.push(self.tie(index, time, initial));
            }
        }
        for (number, event) in model.events.iter().enumerate() {
            let jumps = Kind::ALL.map(|kind| kind.jumps_at(model, number));
            for index in (0..model.states.len())
                .filter(|&index| jumps[Kind::of(&model.states[index]) as usize])
            {
                let set = event.set.iter().find(|(state, _)| *state == index);
                let after = set.map_or_else(|| self.held(index), |(_, value)| *value);
                let value = self.equations.substitute(after, |equations, symbol| {
                    Some(equations.symbol(Symbol::Before(symbol.state()?)))
                });
                ties.push(self.tie(index, event.at, value));
            }
        }
        ties
    }
}
