//! Named expressions, their derivatives, and the matrices of the whole problem.

use std::collections::BTreeMap;
use std::sync::Arc;

use knotwork_diff::{Composition, Entry, System, Tape, hessian, jacobian};
use knotwork_graph::{Graph, Id, rewrite};
use knotwork_model::{InputError, suggest};
use knotwork_solver::Structure;
use sprs::{CsMat, TriMat};

/// Named expressions that are evaluated together.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// What they are.
    pub name: String,
    /// Each with its name.
    pub outputs: Vec<(String, Id)>,
    /// How many lists of expressions of this shape there are; this is the first.
    pub members: usize,
}

impl Kernel {
    pub(super) fn new(name: &str, outputs: impl IntoIterator<Item = (String, Id)>) -> Self {
        Self {
            name: name.to_owned(),
            outputs: outputs.into_iter().collect(),
            members: 1,
        }
    }
}

/// A model or a program, as expressions.
pub struct Inspection {
    /// All expressions.
    pub graph: Graph,
    /// The name of each symbol.
    pub names: Vec<String>,
    /// The point at which derivatives are checked: a value for each symbol.
    pub point: Vec<f64>,
    /// What the objective and the constraints are made of.
    pub kernels: Vec<Kernel>,
    /// Every expression that can be asked for by name, under its heading.
    pub(super) named: Vec<Kernel>,
    pub(super) is_unknown: Vec<bool>,
    pub(super) rows: Rows,
    pub(super) structure: Arc<Structure>,
    pub(super) start: Vec<f64>,
}

/// The rows of the whole problem.
pub(super) enum Rows {
    Model(Arc<System>),
    /// With no intermediates, so that its matrices are by the variables alone.
    Program(Arc<Composition>),
}

/// Expressions or their derivatives, as derived and as rewritten.
#[derive(Clone, Debug)]
pub struct View {
    /// For each entry that is not always zero: its expression's name, and the symbols it is
    /// differentiated by.
    pub labels: Vec<(String, Vec<String>)>,
    /// As derived.
    pub before: Vec<Id>,
    /// After rewriting.
    pub after: Vec<Id>,
    /// How often each rule fired.
    pub fired: BTreeMap<&'static str, usize>,
}

/// A sparse matrix of the whole problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    /// Of all rows, at the start.
    Jacobian,
    /// The upper triangle of the Hessian, with every multiplier and weight one.
    Hessian,
    /// The pattern of the Newton matrix's triangular factor.
    Factor,
}

impl Inspection {
    /// The kernel or the single expression of this name. A state's name means its rate.
    pub fn find(&self, name: &str) -> Result<Kernel, InputError> {
        let outputs = || self.named.iter().flat_map(|kernel| &kernel.outputs);
        let single = outputs()
            .find(|(own, _)| own == name)
            .map(|output| Kernel::new(name, [output.clone()]));
        let whole = || {
            self.named
                .iter()
                .filter(|kernel| !kernel.outputs.is_empty())
        };
        let known = whole()
            .map(|kernel| kernel.name.as_str())
            .chain(outputs().map(|(own, _)| own.as_str()));
        single
            .or_else(|| whole().find(|kernel| kernel.name == name).cloned())
            .ok_or_else(|| {
                InputError::new(format!("there is no expression or kernel `{name}`"))
                    .help(suggest(name, known))
            })
    }

    /// The number of the symbol of this name.
    pub fn symbol(&self, name: &str) -> Result<usize, InputError> {
        self.names
            .iter()
            .position(|own| own == name)
            .ok_or_else(|| {
                InputError::new(format!("there is no symbol `{name}`"))
                    .help(suggest(name, self.names.iter().map(String::as_str)))
            })
    }

    fn unknowns(&self, root: Id) -> Vec<usize> {
        let mut symbols: Vec<usize> = self
            .graph
            .symbols(&[root])
            .into_iter()
            .filter(|&symbol| self.is_unknown[symbol])
            .collect();
        symbols.sort_unstable();
        symbols
    }

    /// Each entry as its output's place, the symbols that it is differentiated by, and its
    /// expression.
    pub(super) fn derive(&mut self, kernel: &Kernel, order: usize) -> Vec<(usize, Vec<usize>, Id)> {
        let mut entries = Vec::new();
        for (output, &(_, root)) in kernel.outputs.iter().enumerate() {
            let symbols = self.unknowns(root);
            match order {
                0 => entries.push((output, Vec::new(), root)),
                1 => entries.extend(
                    jacobian(&mut self.graph, &[root], &symbols)
                        .into_iter()
                        .map(|Entry { column, value, .. }| (output, vec![symbols[column]], value)),
                ),
                _ => entries.extend(hessian(&mut self.graph, root, &symbols).into_iter().map(
                    |Entry { row, column, value }| {
                        (output, vec![symbols[row], symbols[column]], value)
                    },
                )),
            }
        }
        entries
    }

    /// The derivatives of these orders together; or if `by` names symbols, only the derivative by
    /// those.
    pub fn view(&mut self, kernel: &Kernel, orders: &[usize], by: &[usize]) -> View {
        let mut entries: Vec<_> = orders
            .iter()
            .filter(|_| by.is_empty())
            .flat_map(|&order| self.derive(kernel, order))
            .collect();
        for (output, &(_, root)) in kernel.outputs.iter().enumerate().filter(|_| !by.is_empty()) {
            let differentiate = |root: Id, &symbol: &usize| {
                jacobian(&mut self.graph, &[root], &[symbol])
                    .first()
                    .map_or_else(|| self.graph.constant(0.0), |entry| entry.value)
            };
            entries.push((output, by.to_vec(), by.iter().fold(root, differentiate)));
        }
        let before: Vec<Id> = entries.iter().map(|(.., value)| *value).collect();
        let rewritten = rewrite(&mut self.graph, &before);
        let label = |(output, by, _): (usize, Vec<usize>, Id)| {
            (
                kernel.outputs[output].0.clone(),
                by.into_iter()
                    .map(|symbol| self.names[symbol].clone())
                    .collect(),
            )
        };
        View {
            labels: entries.into_iter().map(label).collect(),
            before,
            after: rewritten.roots,
            fired: rewritten.fired,
        }
    }

    /// The compiled form of some expressions. Its first registers are the symbols.
    pub fn tape(&mut self, roots: &[Id]) -> Tape {
        Tape::compile(&mut self.graph, roots, self.names.len())
    }

    /// A matrix of the whole problem.
    pub fn matrix(&self, which: Matrix) -> CsMat<f64> {
        let ones = vec![1.0; self.size().1];
        match (which, &self.rows) {
            (Matrix::Jacobian, Rows::Model(rows)) => rows.jacobian(&self.start),
            (Matrix::Jacobian, Rows::Program(rows)) => rows.jacobian(&self.start),
            (Matrix::Hessian, Rows::Model(rows)) => rows.hessian(&self.start, &ones, &ones),
            (Matrix::Hessian, Rows::Program(rows)) => rows.hessian(&self.start, &ones),
            (Matrix::Factor, _) => {
                let places = self.structure.factor_pattern();
                let size = places.iter().map(|&(row, _)| row + 1).max().unwrap_or(0);
                let mut factor = TriMat::new((size, size));
                for (row, column) in places {
                    factor.add_triplet(row, column, 1.0);
                }
                factor.to_csc()
            }
        }
    }

    /// The numbers of unknowns and of rows.
    pub fn size(&self) -> (usize, usize) {
        match &self.rows {
            Rows::Model(rows) => (rows.unknowns(), rows.rows()),
            Rows::Program(rows) => (rows.unknowns(), rows.couplings().len()),
        }
    }

    pub(super) fn is_program(&self) -> bool {
        matches!(self.rows, Rows::Program(_))
    }
}
