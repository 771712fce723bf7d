//! A few expressions at one point, differentiated, simplified and compiled once.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use knotwork_graph::{Binary, Graph, Id, IdMap, Unary, rewrite};

use crate::{Entry, Tape, hessian, jacobian};

/// How a row's first derivatives `J` enter the Newton matrix. Its second derivatives always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Coupling {
    /// Not at all: the row is a term of the objective.
    Cost,
    /// As `weight * J'J` among the unknowns.
    Folded,
    /// As a row of its own.
    Kept,
    /// Both ways, which lets an equality be factored stably without pivoting.
    FoldedAndKept,
}

impl Coupling {
    /// Whether the matrix holds `J'J`.
    pub fn is_folded(self) -> bool {
        matches!(self, Self::Folded | Self::FoldedAndKept)
    }

    /// Whether the matrix holds `J` as a row.
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Kept | Self::FoldedAndKept)
    }
}

/// Outputs as functions of inputs, which vary, and of data, which do not.
///
/// Its symbols are the inputs, then the data, then up to two run-time values for each output or one
/// for each input.
#[derive(Debug)]
pub struct Kernel {
    graph: Graph,
    outputs: Vec<Id>,
    pub(crate) couplings: Vec<Coupling>,
    pub(crate) inputs: usize,
    pub(crate) data: usize,
    simplify: bool,
    pub(crate) values: Tape,
    /// These are made on first use, as many kernels are only ever evaluated.
    derivatives: OnceLock<Derivatives>,
    jacobian: OnceLock<Tape>,
    products: OnceLock<Products>,
    matrix: OnceLock<Matrix>,
}

/// The derivatives that are not always zero.
#[derive(Debug)]
pub(crate) struct Derivatives {
    graph: Graph,
    /// By output and input.
    pub(crate) first: Vec<Entry>,
    /// The upper triangle of `Σ y H`, given a multiplier for each output.
    pub(crate) second: Vec<Entry>,
}

/// Tapes for a Newton method that stores no Jacobian.
#[derive(Debug)]
pub(crate) struct Products {
    /// `J d`, given a direction for each input.
    pub(crate) forward: Tape,
    /// `|J| d`
    pub(crate) magnitude: Tape,
    /// `J' y`, given a multiplier for each output.
    pub(crate) reverse: Tape,
}

/// A kernel's part of the Newton matrix.
#[derive(Debug)]
pub(crate) struct Matrix {
    /// The two inputs of each entry in its upper triangle.
    pub(crate) pairs: Vec<(usize, usize)>,
    /// `Σ y H + J' diag(weight) J`, then the first derivatives of the kept outputs.
    pub(crate) tape: Tape,
}

impl Kernel {
    /// Copies `outputs` from `source`. `inputs` and `data` are leaves there, and cover all its
    /// symbols.
    ///
    /// Rewriting takes about as long as a million evaluations of one operation for each node, so
    /// the caller, who knows how often the kernel will run, says whether to `simplify`.
    pub fn new(
        source: &Graph,
        outputs: &[(Id, Coupling)],
        inputs: &[Id],
        data: &[Id],
        simplify: bool,
    ) -> Self {
        let mut graph = Graph::new();
        let leaves: IdMap<Id> = inputs
            .iter()
            .chain(data)
            .enumerate()
            .map(|(k, &leaf)| (leaf, graph.symbol(k)))
            .collect();
        let (outputs, couplings): (Vec<Id>, Vec<Coupling>) = outputs.iter().copied().unzip();
        let outputs = graph.import(source, &outputs, leaves);
        let values = Tape::compile(&mut graph, &outputs, inputs.len() + data.len());
        Self {
            graph,
            outputs,
            couplings,
            inputs: inputs.len(),
            data: data.len(),
            simplify,
            values,
            derivatives: OnceLock::new(),
            jacobian: OnceLock::new(),
            products: OnceLock::new(),
            matrix: OnceLock::new(),
        }
    }

    /// How many outputs it has.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    pub(crate) fn derivatives(&self) -> &Derivatives {
        self.derivatives.get_or_init(|| {
            Derivation {
                kernel: self,
                graph: self.graph.clone(),
            }
            .differentiate()
        })
    }

    /// The tape that gives the first derivatives themselves.
    pub(crate) fn jacobian(&self) -> &Tape {
        self.jacobian.get_or_init(|| {
            let values = self.derivatives().first.iter().map(|entry| entry.value);
            self.compiler().compile(values, 0)
        })
    }

    pub(crate) fn products(&self) -> &Products {
        self.products
            .get_or_init(|| self.compiler().products(&self.derivatives().first))
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        self.matrix
            .get_or_init(|| self.compiler().matrix(self.derivatives()))
    }

    fn compiler(&self) -> Derivation<'_> {
        Derivation {
            kernel: self,
            graph: self.derivatives().graph.clone(),
        }
    }

    /// The register of the `k`th run-time value.
    #[inline(always)]
    pub(crate) fn extra(&self, k: usize) -> usize {
        self.inputs + self.data + k
    }
}

struct Derivation<'a> {
    kernel: &'a Kernel,
    graph: Graph,
}

impl Derivation<'_> {
    fn products(mut self, first: &[Entry]) -> Products {
        let (outputs, inputs) = (self.kernel.outputs(), self.kernel.inputs);
        let sizes: Vec<Entry> = first
            .iter()
            .map(|entry| Entry {
                value: self.graph.unary(Unary::Abs, entry.value),
                ..*entry
            })
            .collect();
        let transposed: Vec<Entry> = first
            .iter()
            .map(|entry| Entry {
                row: entry.column,
                column: entry.row,
                ..*entry
            })
            .collect();
        Products {
            forward: self.product(first, outputs, inputs),
            magnitude: self.product(&sizes, outputs, inputs),
            reverse: self.product(&transposed, inputs, outputs),
        }
    }

    fn differentiate(mut self) -> Derivatives {
        let inputs: Vec<usize> = (0..self.kernel.inputs).collect();
        let mut first = jacobian(&mut self.graph, &self.kernel.outputs, &inputs);
        let mut lagrangian = self.graph.constant(0.0);
        for (k, &output) in self.kernel.outputs.iter().enumerate() {
            lagrangian = self.plus_multiple(lagrangian, Binary::Mul, k, output);
        }
        let mut second = hessian(&mut self.graph, lagrangian, &inputs);
        if self.kernel.simplify {
            let roots: Vec<Id> = first
                .iter()
                .chain(&second)
                .map(|entry| entry.value)
                .collect();
            let simplified = rewrite(&mut self.graph, &roots).roots;
            first
                .iter_mut()
                .chain(&mut second)
                .zip(simplified)
                .for_each(|(entry, value)| entry.value = value);
        }
        Derivatives {
            graph: self.graph,
            first,
            second,
        }
    }

    fn matrix(mut self, Derivatives { first, second, .. }: &Derivatives) -> Matrix {
        let entries = self.entries(first, second);
        let kernel = self.kernel;
        let kept = first
            .iter()
            .filter(|entry| kernel.couplings[entry.row].is_kept())
            .map(|entry| entry.value);
        Matrix {
            pairs: entries.keys().copied().collect(),
            tape: self.compile(entries.values().copied().chain(kept), 2 * kernel.outputs()),
        }
    }

    fn entries(&mut self, first: &[Entry], second: &[Entry]) -> BTreeMap<(usize, usize), Id> {
        let mut matrix: BTreeMap<_, _> = second
            .iter()
            .map(|entry| ((entry.row, entry.column), entry.value))
            .collect();
        let zero = self.graph.constant(0.0);
        for row in first
            .chunk_by(|a, b| a.row == b.row)
            .filter(|row| self.kernel.couplings[row[0].row].is_folded())
        {
            for (k, left) in row.iter().enumerate() {
                let weighted = self.plus_multiple(
                    zero,
                    Binary::Mul,
                    self.kernel.outputs() + left.row,
                    left.value,
                );
                for right in &row[k..] {
                    let term = self.graph.binary(Binary::Mul, weighted, right.value);
                    let sum = matrix.entry((left.column, right.column)).or_insert(zero);
                    *sum = self.graph.binary(Binary::Add, *sum, term);
                }
            }
        }
        matrix
    }

    /// A sparse matrix times the run-time values.
    fn product(&mut self, entries: &[Entry], rows: usize, columns: usize) -> Tape {
        let mut sums = vec![self.graph.constant(0.0); rows];
        // An unknown that is fixed where its slope is infinite has a zero step, and must add
        // nothing.
        let times =
            crate::derive::chain_product(&self.graph, &self.graph.reachable(&self.kernel.outputs));
        for entry in entries {
            sums[entry.row] = self.plus_multiple(sums[entry.row], times, entry.column, entry.value);
        }
        self.compile(sums.into_iter(), columns)
    }

    /// `sum + value * (run-time value k)`
    fn plus_multiple(&mut self, sum: Id, times: Binary, k: usize, value: Id) -> Id {
        let factor = self.graph.symbol(self.kernel.extra(k));
        let term = self.graph.binary(times, factor, value);
        self.graph.binary(Binary::Add, sum, term)
    }

    fn compile(&mut self, roots: impl Iterator<Item = Id>, extras: usize) -> Tape {
        Tape::compile(
            &mut self.graph,
            &roots.collect::<Vec<_>>(),
            self.kernel.extra(extras),
        )
    }
}
