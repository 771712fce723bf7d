//! Every expression that a fit evaluates, compiled once for all meshes, starts and data.

use indexmap::{IndexMap, IndexSet};
use knotwork_diff::{Coupling, jacobian};
use knotwork_graph::{Binary, Id};
use knotwork_model::{Equations, Estimand, Model, Subject, Symbol, When};

use super::stencil::{List, Stencils};
use super::{Kind, roots};

/// Rewriting takes milliseconds, which only a kernel with this many points earns back.
pub(crate) const POINTS_WORTH_REWRITING: usize = 150;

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

/// A row that ties a state to its initial value or to its value before an event, or bounds it at the start.
#[derive(Clone, Copy)]
pub(crate) struct Tie {
    pub(crate) state: usize,
    pub(crate) time: f64,
    pub(crate) is_bound: bool,
}

pub(crate) struct Terms {
    pub(crate) equations: Equations,
    pub(crate) estimands: Vec<Estimand>,
    /// The base of each rounded root.
    pub(crate) bases: Vec<Id>,
    /// By kind.
    pub(crate) dynamics: [Dynamics; 2],
    /// For each column: what it equals, and for counts the same again, to be kept from going negative.
    pub(crate) observations: Stencils,
    pub(crate) ties: Vec<Tie>,
    pub(crate) tie_stencils: Stencils,
    /// Each parameter, then each quantity.
    pub(crate) subjects: Stencils,
    /// Each parameter, for its prior.
    pub(crate) priors: Stencils,
    pub(crate) constraints: Stencils,
    /// For each group of exact states, and each of its states: the defect, the value and the stiffness.
    pub(crate) checks: Stencils,
    /// Each state.
    pub(crate) states: Stencils,
}

impl Terms {
    /// `points` is about how many collocation points the first meshes have.
    pub(crate) fn new(model: &Model, points: usize) -> Self {
        let mut equations = model.equations.clone();
        let mut bases = IndexSet::new();
        let rates = roots::round_off(
            &mut equations,
            &model
                .states
                .iter()
                .map(|state| state.rate)
                .collect::<Vec<_>>(),
            &mut bases,
        );
        let equals = roots::round_off(
            &mut equations,
            &model
                .observations
                .iter()
                .map(|observation| observation.equals)
                .collect::<Vec<_>>(),
            &mut bases,
        );
        let mut builder = Builder {
            model,
            equations,
            rates,
            bases,
        };
        let dynamics =
            Kind::ALL.map(|kind| builder.dynamics(kind, points >= POINTS_WORTH_REWRITING));
        let checks = dynamics[Kind::Exact as usize]
            .groups
            .iter()
            .map(|group| builder.check(group))
            .collect();
        let (ties, tie_lists) = builder.ties().into_iter().unzip();
        let Builder {
            mut equations,
            bases,
            ..
        } = builder;
        let parameters: Vec<Id> = (0..model.parameters.len())
            .map(|index| equations.symbol(Symbol::Parameter(index)))
            .collect();
        let states: Vec<Id> = (0..model.states.len())
            .map(|index| equations.symbol(Symbol::State(index, When::NOW)))
            .collect();
        let singles = |roots: &mut dyn Iterator<Item = Id>, coupling| {
            Stencils::new(
                model,
                &equations,
                roots.map(|root| vec![(root, coupling)]).collect(),
                false,
            )
        };
        let observed = model
            .observations
            .iter()
            .zip(equals)
            .map(|(observation, root)| {
                vec![(root, Coupling::Folded); 1 + usize::from(observation.family.is_count())]
            });
        let cells: usize = model
            .experiments
            .iter()
            .flat_map(|experiment| &experiment.series)
            .map(|series| series.fitted.len())
            .sum();
        Self {
            estimands: model.estimands(),
            bases: bases.into_iter().collect(),
            dynamics,
            observations: Stencils::new(
                model,
                &equations,
                observed.collect(),
                model.states.is_empty() && cells >= POINTS_WORTH_REWRITING,
            ),
            ties,
            tie_stencils: Stencils::new(model, &equations, tie_lists, false),
            subjects: singles(
                &mut parameters
                    .iter()
                    .copied()
                    .chain(model.quantities.iter().map(|quantity| quantity.value)),
                Coupling::Kept,
            ),
            priors: singles(&mut parameters.iter().copied(), Coupling::Folded),
            constraints: singles(
                &mut model.constraints.iter().map(|constraint| constraint.body),
                Coupling::Kept,
            ),
            checks: Stencils::new(model, &equations, checks, false),
            states: singles(&mut states.into_iter(), Coupling::Cost),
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

    /// The place of a name among the estimands.
    pub(crate) fn estimand(&self, name: &str) -> Option<usize> {
        self.estimands
            .iter()
            .position(|estimand| estimand.name == name)
    }
}

struct Builder<'a> {
    model: &'a Model,
    equations: Equations,
    rates: Vec<Id>,
    bases: IndexSet<Id>,
}

impl Builder<'_> {
    fn state(&mut self, state: usize) -> Id {
        self.equations.symbol(Symbol::State(state, When::NOW))
    }

    fn defect(&mut self, state: usize) -> Id {
        let slope = self.equations.symbol(Symbol::Slope(state));
        self.equations
            .graph
            .binary(Binary::Sub, slope, self.rates[state])
    }

    fn is_bounded(&self, state: usize) -> bool {
        self.model.states[state].min.is_finite() || self.model.states[state].max.is_finite()
    }

    /// States with the same indices form a group, so that a family's groups have one shape and share a kernel.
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
        let list = |group: &Group| {
            let mut list: List = group
                .states
                .iter()
                .map(|&state| (self.defect(state), coupling))
                .collect();
            list.extend(group.guards.iter().map(|guard| match *guard {
                Guard::State(state) => (self.state(state), Coupling::Folded),
                Guard::Base(base) => (self.bases[base], Coupling::Folded),
            }));
            list
        };
        let lists = groups.iter().map(list).collect();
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
        let is_covered = |base: usize| {
            let symbol = self
                .equations
                .graph
                .as_symbol(self.bases[base])
                .map(|index| self.equations.meaning(index));
            matches!(symbol, Some(Symbol::State(state, _)) if self.model.states[state].min >= 0.0)
        };
        guards.extend(
            roots::unconditional(&self.equations, &rates, &self.bases)
                .into_iter()
                .filter(|&base| !is_covered(base))
                .map(Guard::Base),
        );
        Group { states, guards }
    }

    fn check(&mut self, group: &Group) -> List {
        let mut list = Vec::new();
        for &state in &group.states {
            let value = self.state(state);
            let own: Vec<usize> = self.equations.graph.as_symbol(value).into_iter().collect();
            let stiffness = jacobian(&mut self.equations.graph, &[self.rates[state]], &own)
                .first()
                .map(|entry| entry.value);
            list.extend(
                [
                    self.defect(state),
                    value,
                    stiffness.unwrap_or_else(|| self.equations.graph.constant(0.0)),
                ]
                .map(|root| (root, Coupling::Cost)),
            );
        }
        list
    }

    fn ties(&mut self) -> Vec<(Tie, List)> {
        let (model, mut ties) = (self.model, Vec::new());
        let mut tie = |builder: &mut Self, state: usize, time: f64, value: Option<Id>| {
            let own = builder.state(state);
            let row = value.map_or((own, Coupling::Folded), |value| {
                (
                    builder.equations.graph.binary(Binary::Sub, own, value),
                    Coupling::FoldedAndKept,
                )
            });
            ties.push((
                Tie {
                    state,
                    time,
                    is_bound: value.is_none(),
                },
                vec![row],
            ));
        };
        for (index, state) in model.states.iter().enumerate() {
            let grid_has_start = Kind::of(state) == Kind::Smooth && model.spline.points.is_some();
            if self.is_bounded(index)
                && !grid_has_start
                && state
                    .initial
                    .is_none_or(|initial| self.equations.graph.as_constant(initial).is_none())
            {
                tie(self, index, model.span.0, None);
            }
            if state.initial.is_some() {
                tie(self, index, model.span.0, state.initial);
            }
        }
        for (number, event) in model.events.iter().enumerate() {
            let jumps = Kind::ALL.map(|kind| kind.jumps_at(model, number));
            for index in (0..model.states.len())
                .filter(|&index| jumps[Kind::of(&model.states[index]) as usize])
            {
                let after = event
                    .set
                    .iter()
                    .find(|(state, _)| *state == index)
                    .map_or_else(|| self.state(index), |(_, value)| *value);
                let before = |equations: &mut Equations, symbol| {
                    if let Symbol::State(state, _) = symbol {
                        Some(equations.symbol(Symbol::Before(state)))
                    } else {
                        None
                    }
                };
                let value = self.equations.substitute(after, before);
                tie(self, index, event.at, Some(value));
            }
        }
        ties
    }
}
