//! A program as a system: its sums are split into terms, and terms of one shape share a kernel.

use std::sync::Arc;

use knotwork_diff::{Block, BlockBuilder, Coupling, Kernel, Layout, System};
use knotwork_graph::{Binary, Graph, Id, Member, Unary, group_by_shape, split_sum};
use knotwork_model::Program;
use knotwork_solver::{Constraint, Loss, Nlp, Term};

use super::options::CompileOptions;

/// The constraints are its first rows, and the objective, to be minimised, is its last.
pub(crate) struct Compiled {
    pub(crate) system: Arc<System>,
    pub(crate) goal: Nlp,
    pub(crate) start: Vec<f64>,
}

impl Compiled {
    pub(crate) fn new(program: &Program) -> Self {
        let mut compiler = Compiler {
            graph: program.graph.clone(),
            system: System::new(program.variables.len()),
            options: CompileOptions::default(),
        };
        compiler.add_rows(&bodies(program), Coupling::Kept);
        let mut objective = program.objective;
        if program.maximise {
            objective = compiler.graph.unary(Unary::Neg, objective);
        }
        compiler.add_rows(&[objective], Coupling::Cost);
        let mut start = Vec::with_capacity(program.variables.len());
        for variable in &program.variables {
            let guess = variable.start.unwrap_or(0.0);
            start.push(guess.max(variable.min).min(variable.max));
        }
        Self {
            system: Arc::new(compiler.system),
            goal: to_nlp(program),
            start,
        }
    }

    /// The largest violation of the program's bounds and constraints.
    pub(super) fn infeasibility(&self, x: &[f64]) -> f64 {
        self.goal.infeasibility(x, &self.system.evaluate(x))
    }
}

/// The expression of each constraint.
pub(super) fn bodies(program: &Program) -> Vec<Id> {
    program.constraints.iter().map(|row| row.body).collect()
}

fn to_nlp(program: &Program) -> Nlp {
    let mut nlp = Nlp::default();
    for variable in &program.variables {
        nlp.lower.push(variable.min);
        nlp.upper.push(variable.max);
    }
    for (row, constraint) in program.constraints.iter().enumerate() {
        if constraint.lower.is_finite() || constraint.upper.is_finite() {
            nlp.constraints.push(Constraint {
                rows: row..row + 1,
                lower: constraint.lower,
                upper: constraint.upper,
            });
        }
    }
    let last = program.constraints.len();
    nlp.terms.push(Term::new(last..last + 1, Loss::Linear, 1.0));
    nlp
}

struct Compiler {
    graph: Graph,
    system: System,
    options: CompileOptions,
}

impl Compiler {
    /// Adds a row for each root.
    fn add_rows(&mut self, roots: &[Id], coupling: Coupling) {
        let mut terms = Vec::new();
        let mut term_rows = Vec::new();
        for (row, &root) in self.system.add_rows(roots.len(), coupling).zip(roots) {
            for term in self.split(root) {
                terms.push(vec![term]);
                term_rows.push(row as u32);
            }
        }
        for members in group_by_shape(&self.graph, &terms, |_| ()) {
            let block = self.block(terms[members[0].index][0], &members, coupling);
            let rows = members.iter().map(|member| term_rows[member.index]);
            self.system.add_to_rows(block, rows.collect());
        }
    }

    /// The terms that `root` is the sum of.
    fn split(&mut self, root: Id) -> Vec<Id> {
        let graph = &mut self.graph;
        let sum = split_sum(graph, root);
        let budget = self.options.max_repetition * graph.reachable(&[root]).len();
        let mut nodes = 0;
        for &(_, term) in &sum.terms {
            nodes += graph.reachable(&[term]).len();
            if nodes > budget {
                return vec![root];
            }
        }
        let coefficients: Vec<Id> = sum
            .terms
            .iter()
            .map(|&(coefficient, _)| graph.constant(coefficient))
            .collect();
        let mut terms = Vec::with_capacity(sum.terms.len() + 1);
        for (coefficient, &(_, term)) in coefficients.into_iter().zip(&sum.terms) {
            terms.push(graph.binary(Binary::Mul, coefficient, term));
        }
        if sum.constant != 0.0 {
            terms.push(graph.constant(sum.constant));
        }
        terms
    }

    /// One kernel over terms of one shape, made from `root`, the first of them. The variables are
    /// its inputs, and the constants in which the terms differ are its data.
    fn block(&self, root: Id, members: &[Member], coupling: Coupling) -> Block {
        let graph = &self.graph;
        let first = &members[0];
        let mut inputs = Vec::new();
        let mut data = Vec::new();
        for (place, &leaf) in first.leaves.iter().enumerate() {
            if graph.as_symbol(leaf).is_some() {
                inputs.push(place);
            } else if members.iter().any(|member| member.leaves[place] != leaf) {
                data.push(place);
            }
        }
        let kernel = Kernel::new(
            graph,
            &[(root, coupling)],
            &leaves(first, &inputs).collect::<Vec<Id>>(),
            &leaves(first, &data).collect::<Vec<Id>>(),
            members.len() >= self.options.terms_worth_rewriting,
        );
        let layout = Layout::direct(inputs.len());
        let mut builder = BlockBuilder::new(Arc::new(kernel), layout, members.len());
        for member in members {
            let variables = leaves(member, &inputs).filter_map(|leaf| graph.as_symbol(leaf));
            let columns: Vec<u32> = variables.map(|variable| variable as u32).collect();
            let constants = leaves(member, &data).filter_map(|leaf| graph.as_constant(leaf));
            builder.push(&columns, &[], &constants.collect::<Vec<f64>>());
        }
        builder.finish()
    }
}

fn leaves(member: &Member, places: &[usize]) -> impl Iterator<Item = Id> {
    places.iter().map(|&place| member.leaves[place])
}
