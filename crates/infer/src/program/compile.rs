//! A program as a system: its sums are split into terms, and terms of one shape share a kernel.

use std::sync::Arc;

use knotwork_diff::{Affine, BlockBuilder, Composition, Coupling, Kernel, Layout, Stage, System};
use knotwork_graph::{Binary, Graph, Id, IdMap, Member, Sum, Walker, group_by_shape, split_sum};
use knotwork_model::Program;
use knotwork_solver::{Constraint, Loss, Nlp, Ordering, Structure, Term};

use super::intermediates::{Staged, stage};
use super::memory::Needs;
use super::options::CompileOptions;
use super::pairing::pairs;
use crate::error::Error;

/// The constraints are its first rows, and the objective, to be minimised, is its last.
pub(crate) struct Compiled {
    pub(crate) system: Arc<Composition>,
    pub(crate) structure: Arc<Structure>,
    pub(crate) goal: Nlp,
    pub(crate) start: Vec<f64>,
}

impl Compiled {
    pub(crate) fn new(program: &Program) -> Result<Self, Error> {
        Self::with_options(program, CompileOptions::default())
    }

    /// With every second derivative written out.
    pub(crate) fn without_intermediates(program: &Program) -> Result<Self, Error> {
        let options = CompileOptions {
            named_width: u32::MAX,
            ..CompileOptions::default()
        };
        Self::with_options(program, options)
    }

    fn with_options(program: &Program, options: CompileOptions) -> Result<Self, Error> {
        let mut needs = Needs::of(program)?;
        let variables = program.variables.len();
        let mut roots = bodies(program);
        roots.push(program.objective);
        let staged = stage(&program.graph, &roots, variables, options.named_width);
        let mut start = Vec::with_capacity(variables);
        for variable in &program.variables {
            let guess = variable.start.unwrap_or(0.0);
            start.push(guess.max(variable.min).min(variable.max));
        }
        let system = Arc::new(compose(
            &staged,
            variables,
            sense(program),
            options,
            &mut needs,
        )?);
        let goal = to_nlp(program);
        let pairs = pairs(&goal, &system.jacobian(&start));
        let structure = Structure::analyse(Arc::clone(&system) as _, &Ordering::Pivoted { pairs });
        needs.with_factor(&structure)?;
        Ok(Self {
            system,
            structure,
            goal,
            start,
        })
    }

    /// The largest violation of the program's bounds and constraints.
    pub(super) fn infeasibility(&self, x: &[f64]) -> f64 {
        self.goal.infeasibility(x, &self.system.evaluate(x))
    }
}

/// The factor that turns the program's objective into one to minimise.
pub(super) fn sense(program: &Program) -> f64 {
    if program.maximise { -1.0 } else { 1.0 }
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

fn compose(
    staged: &Staged,
    variables: usize,
    sense: f64,
    options: CompileOptions,
    needs: &mut Needs,
) -> Result<Composition, Error> {
    let objective = staged.roots.len() - 1;
    let mut system = System::new(variables + staged.intermediates.len());
    system.add_rows(objective, Coupling::Kept);
    system.add_rows(1, Coupling::Cost);
    let first_definition = system
        .add_rows(staged.intermediates.len(), Coupling::Kept)
        .start;
    let mut compiler = Compiler {
        graph: &staged.graph,
        walker: Walker::new(&staged.graph),
        affine: Affine {
            constants: vec![0.0; system.rows()],
            entries: Vec::new(),
        },
        system,
        options,
        needs,
    };
    let mut stages = Vec::new();
    let mut order: Vec<usize> = (0..staged.intermediates.len()).collect();
    order.sort_by_key(|&k| staged.intermediates[k].1);
    for members in order.chunk_by(|&a, &b| staged.intermediates[a].1 == staged.intermediates[b].1) {
        let first_block = compiler.system.blocks();
        let rows = members
            .iter()
            .map(|&k| (first_definition + k, staged.intermediates[k].0));
        compiler.add(rows.map(|(row, root)| (row, 1.0, root)))?;
        stages.push(Stage {
            blocks: first_block..compiler.system.blocks(),
            intermediates: members.to_vec(),
        });
    }
    let factor = |row: usize| if row == objective { sense } else { 1.0 };
    let roots = staged.roots.iter().enumerate();
    compiler.add(roots.map(|(row, &root)| (row, factor(row), root)))?;
    Ok(Composition::new(compiler.affine, compiler.system, stages))
}

/// Multiples of expressions, each to be added to a row.
#[derive(Default)]
struct Terms {
    roots: Vec<[Id; 1]>,
    rows: Vec<u32>,
    coefficients: Vec<f64>,
}

struct Compiler<'a> {
    graph: &'a Graph,
    walker: Walker<'a>,
    affine: Affine,
    system: System,
    options: CompileOptions,
    needs: &'a mut Needs,
}

impl Compiler<'_> {
    /// Adds to each row its factor times its expression.
    fn add(&mut self, rows: impl Iterator<Item = (usize, f64, Id)>) -> Result<(), Error> {
        let mut others = Terms::default();
        for (row, factor, root) in rows {
            let sum = self.split(root);
            self.affine.constants[row] = factor * sum.constant;
            for (coefficient, term) in sum.terms {
                if let Some(symbol) = self.graph.as_symbol(term) {
                    let entry = (row as u32, symbol as u32, factor * coefficient);
                    self.affine.entries.push(entry);
                } else {
                    others.roots.push([term]);
                    others.rows.push(row as u32);
                    others.coefficients.push(factor * coefficient);
                }
            }
        }

        for members in group_by_shape(self.graph, &others.roots, |_| ()) {
            let root = others.roots[members[0].index][0];
            let derivatives = second_derivatives(self.graph, &mut self.walker, root);
            *self.needs = self.needs.with_hessian(derivatives, members.len())?;
            self.add_group(&others, &members);
        }
        Ok(())
    }

    /// The terms that `root` is the sum of, or itself if they would repeat too much of it.
    fn split(&mut self, root: Id) -> Sum {
        let sum = split_sum(self.graph, root);
        if sum.terms.len() <= self.options.max_repetition {
            return sum;
        }
        let budget = self.options.max_repetition * self.walker.walk(&[root]).len();
        let mut nodes = 0;
        for &(_, term) in &sum.terms {
            nodes += self.walker.walk(&[term]).len();
            if nodes > budget {
                return Sum {
                    constant: 0.0,
                    terms: vec![(1.0, root)],
                };
            }
        }
        sum
    }

    /// Adds terms of one shape. Their kernel's inputs are the variables, and its data are the
    /// constants in which the terms differ, and then the coefficient.
    fn add_group(&mut self, terms: &Terms, members: &[Member]) {
        let graph = self.graph;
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
        let varying: Vec<Id> = leaves(first, &inputs).chain(leaves(first, &data)).collect();
        let (own, root, symbols) = multiple(graph, terms.roots[first.index][0], &varying);
        let (own_inputs, own_data) = symbols.split_at(inputs.len());
        let simplify = members.len() >= self.options.terms_worth_rewriting;
        let kernel = Kernel::new(
            &own,
            &[(root, Coupling::Cost)],
            own_inputs,
            own_data,
            simplify,
        );
        let layout = Layout::direct(inputs.len());
        let mut builder = BlockBuilder::new(Arc::new(kernel), layout, members.len());
        let (mut columns, mut constants) = (Vec::new(), Vec::new());
        for member in members {
            let variables = leaves(member, &inputs).filter_map(|leaf| graph.as_symbol(leaf));
            columns.clear();
            columns.extend(variables.map(|variable| variable as u32));
            constants.clear();
            constants.extend(leaves(member, &data).filter_map(|leaf| graph.as_constant(leaf)));
            constants.push(terms.coefficients[member.index]);
            builder.push(&columns, &[], &constants);
        }
        let rows = members.iter().map(|member| terms.rows[member.index]);
        self.system.add_to_rows(builder.finish(), rows.collect());
    }
}

/// At most how many second derivatives an expression has: each of its terms joins all that it
/// reads.
fn second_derivatives(graph: &Graph, walker: &mut Walker<'_>, root: Id) -> f64 {
    let mut pairs = |root: Id| {
        let nodes = walker.walk(&[root]).iter();
        let symbols = nodes.filter(|&&id| graph.as_symbol(id).is_some()).count() as f64;
        0.5 * symbols * (symbols + 1.0)
    };
    let most = pairs(root);
    let mut sum = 0.0;
    for (_, term) in split_sum(graph, root).terms {
        sum += pairs(term);
        if sum >= most {
            return most;
        }
    }
    sum
}

/// A multiple of `root` in a graph of its own, and its symbols: one for each of `leaves`, and then
/// the coefficient.
fn multiple(source: &Graph, root: Id, leaves: &[Id]) -> (Graph, Id, Vec<Id>) {
    let mut graph = Graph::new();
    let symbols: Vec<Id> = (0..=leaves.len()).map(|k| graph.symbol(k)).collect();
    let replaced: IdMap<Id> = leaves
        .iter()
        .copied()
        .zip(symbols.iter().copied())
        .collect();
    let term = graph.import(source, &[root], replaced)[0];
    let root = graph.binary(Binary::Mul, symbols[leaves.len()], term);
    (graph, root, symbols)
}

fn leaves(member: &Member, places: &[usize]) -> impl Iterator<Item = Id> {
    places.iter().map(|&place| member.leaves[place])
}
