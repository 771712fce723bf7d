//! A program as a system: its sums are split into terms, and terms of one shape share a kernel.

use std::sync::Arc;

use knotwork_diff::{BlockBuilder, Coupling, Kernel, Layout, System};
use knotwork_graph::{Binary, Graph, Id, Member, Node, Unary, group_by_shape, split_sum};
use knotwork_model::Program;
use knotwork_solver::{Constraint, Loss, Nlp, Term};

use crate::discrete::POINTS_WORTH_REWRITING;

/// Terms that share subexpressions repeat them when split. Past this factor, they stay together.
const MAX_REPETITION: usize = 20;

/// The constraints are its first rows, and the objective, to be minimised, is its last.
pub(crate) struct Compiled {
    pub(crate) system: Arc<System>,
    pub(crate) goal: Nlp,
    pub(crate) start: Vec<f64>,
}

impl Compiled {
    pub(crate) fn new(program: &Program) -> Self {
        let (mut graph, mut system) = (program.graph.clone(), System::new(program.variables.len()));
        let bodies: Vec<Id> = program
            .constraints
            .iter()
            .map(|constraint| constraint.body)
            .collect();
        add_sums(&mut system, &mut graph, &bodies, Coupling::Kept);
        let objective = if program.maximise {
            graph.unary(Unary::Neg, program.objective)
        } else {
            program.objective
        };
        add_sums(&mut system, &mut graph, &[objective], Coupling::Cost);
        let (lower, upper) = program
            .variables
            .iter()
            .map(|variable| (variable.min, variable.max))
            .unzip();
        let limits = program
            .constraints
            .iter()
            .enumerate()
            .filter(|(_, constraint)| constraint.lower.is_finite() || constraint.upper.is_finite());
        let goal = Nlp {
            lower,
            upper,
            scale: None,
            terms: vec![Term::new(bodies.len()..bodies.len() + 1, Loss::Linear, 1.0)],
            constraints: limits
                .map(|(row, constraint)| Constraint {
                    rows: row..row + 1,
                    lower: constraint.lower,
                    upper: constraint.upper,
                })
                .collect(),
        };
        let start = program
            .variables
            .iter()
            .map(|variable| {
                variable
                    .start
                    .unwrap_or(0.0)
                    .max(variable.min)
                    .min(variable.max)
            })
            .collect();
        Self {
            system: Arc::new(system),
            goal,
            start,
        }
    }

    /// The goal with its bounds a hair wider, so that it has an inside even where constraints pin a variable to one.
    /// A variable that any root, logarithm or divisor depends on keeps its bounds, which may be what protects those.
    pub(crate) fn relaxed_goal(&self, program: &Program) -> Nlp {
        const RELAXATION: f64 = 1e-9;
        let graph = &program.graph;
        let roots: Vec<Id> = program
            .constraints
            .iter()
            .map(|constraint| constraint.body)
            .chain([program.objective])
            .collect();
        let delicate = |id: Id| match graph.node(id) {
            Node::Unary(
                Unary::Sqrt
                | Unary::Log
                | Unary::Log10
                | Unary::Log1p
                | Unary::Asin
                | Unary::Acos
                | Unary::Acosh
                | Unary::Atanh,
                a,
            )
            | Node::Binary(Binary::Div, _, a) => Some(a),
            Node::Binary(Binary::Pow, a, n)
                if graph
                    .as_constant(n)
                    .is_none_or(|n| n < 0.0 || n.fract() != 0.0) =>
            {
                Some(a)
            }
            _ => None,
        };
        let mut is_relaxed: Vec<bool> = program
            .variables
            .iter()
            .map(|variable| variable.min < variable.max)
            .collect();
        graph
            .symbols(
                &graph
                    .reachable(&roots)
                    .into_iter()
                    .filter_map(delicate)
                    .collect::<Vec<Id>>(),
            )
            .into_iter()
            .for_each(|variable| is_relaxed[variable] = false);
        let mut goal = self.goal.clone();
        for ((lower, upper), _) in goal
            .lower
            .iter_mut()
            .zip(&mut goal.upper)
            .zip(is_relaxed)
            .filter(|(_, is_relaxed)| *is_relaxed)
        {
            let margin = |bound: f64| {
                RELAXATION
                    * if bound == 0.0 {
                        (*upper - *lower).min(1.0)
                    } else {
                        bound.abs().min(100.0)
                    }
            };
            (*lower, *upper) = (*lower - margin(*lower), *upper + margin(*upper));
        }
        goal
    }
}

/// The parts that `root` is the sum of.
fn parts(graph: &mut Graph, root: Id) -> Vec<Id> {
    let sum = split_sum(graph, root);
    let mut budget = MAX_REPETITION * graph.reachable(&[root]).len();
    if !sum.terms.iter().all(|&(_, term)| {
        budget
            .checked_sub(graph.reachable(&[term]).len())
            .map(|left| budget = left)
            .is_some()
    }) {
        return vec![root];
    }
    let mut parts: Vec<Id> = sum
        .terms
        .into_iter()
        .map(|(coefficient, term)| (graph.constant(coefficient), term))
        .collect::<Vec<_>>()
        .into_iter()
        .map(|(coefficient, term)| graph.binary(Binary::Mul, coefficient, term))
        .collect();
    parts.extend((sum.constant != 0.0).then(|| graph.constant(sum.constant)));
    parts
}

fn add_sums(system: &mut System, graph: &mut Graph, roots: &[Id], coupling: Coupling) {
    let rows = system.add_rows(roots.len(), coupling);
    let (rows, lists): (Vec<u32>, Vec<Vec<Id>>) = rows
        .zip(roots)
        .flat_map(|(row, &root)| {
            parts(graph, root)
                .into_iter()
                .map(move |part| (row as u32, vec![part]))
        })
        .unzip();
    for members in group_by_shape(graph, &lists, |_| ()) {
        let first = &members[0];
        let (inputs, constants): (Vec<usize>, Vec<usize>) = (0..first.leaves.len())
            .partition(|&place| graph.as_symbol(first.leaves[place]).is_some());
        let data: Vec<usize> = constants
            .into_iter()
            .filter(|&place| {
                members
                    .iter()
                    .any(|member| member.leaves[place] != first.leaves[place])
            })
            .collect();
        let pick = |member: &Member, places: &[usize]| {
            places
                .iter()
                .map(|&place| member.leaves[place])
                .collect::<Vec<Id>>()
        };
        let kernel = Kernel::new(
            graph,
            &[(lists[first.index][0], coupling)],
            &pick(first, &inputs),
            &pick(first, &data),
            members.len() >= POINTS_WORTH_REWRITING,
        );
        let mut builder = BlockBuilder::new(
            Arc::new(kernel),
            Layout::direct(inputs.len()),
            members.len(),
        );
        for member in &members {
            let columns: Vec<u32> = pick(member, &inputs)
                .into_iter()
                .filter_map(|leaf| graph.as_symbol(leaf))
                .map(|variable| variable as u32)
                .collect();
            builder.push(
                &columns,
                &[],
                &pick(member, &data)
                    .into_iter()
                    .filter_map(|leaf| graph.as_constant(leaf))
                    .collect::<Vec<f64>>(),
            );
        }
        system.add_to_rows(
            builder.finish(),
            members.iter().map(|member| rows[member.index]).collect(),
        );
    }
}
