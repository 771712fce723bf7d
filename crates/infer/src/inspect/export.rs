//! A kernel as three functions for other programs to call.

use knotwork_diff::{Entry, hessian, jacobian};
use knotwork_graph::{Binary, Id, rewrite};

use super::inspection::{Inspection, Kernel};

/// The entries of a matrix that are not always zero, by columns.
pub struct SparseEntries {
    /// Its rows and columns.
    pub shape: [usize; 2],
    /// The row and column of each entry.
    pub places: Vec<[usize; 2]>,
    /// The expression of each.
    pub values: Vec<Id>,
}

/// A kernel's values, its Jacobian, and the upper triangle of a weighted sum of its Hessians.
pub struct Export {
    /// The symbols that the derivatives are by.
    pub variables: Vec<usize>,
    /// The others that it reads, such as the time.
    pub constants: Vec<usize>,
    /// A new symbol for each output's weight.
    pub weights: Vec<usize>,
    /// The three functions.
    pub functions: [SparseEntries; 3],
}

impl Inspection {
    /// A program's variables keep their numbers. Of a model, only the symbols in use are listed.
    pub fn export(&mut self, kernel: &Kernel) -> Export {
        let outputs: Vec<Id> = kernel.outputs.iter().map(|&(_, root)| root).collect();
        let mut symbols = self.graph.symbols(&outputs);
        if self.is_program() {
            symbols = (0..self.names.len()).collect();
        }
        symbols.sort_unstable();
        let (variables, constants): (Vec<usize>, _) = symbols
            .into_iter()
            .partition(|&symbol| self.is_unknown[symbol]);
        let weights: Vec<usize> = (self.names.len()..).take(outputs.len()).collect();
        let graph = &mut self.graph;
        let mut weighted = graph.constant(0.0);
        for (&output, &weight) in outputs.iter().zip(&weights) {
            let weight = graph.symbol(weight);
            let term = graph.binary(Binary::Mul, weight, output);
            weighted = graph.binary(Binary::Add, weighted, term);
        }
        let value = |(row, &value)| Entry {
            row,
            column: 0,
            value,
        };
        let (rows, columns) = (outputs.len(), variables.len());
        let matrices = [
            ([rows, 1], outputs.iter().enumerate().map(value).collect()),
            ([rows, columns], jacobian(graph, &outputs, &variables)),
            ([columns, columns], hessian(graph, weighted, &variables)),
        ];
        let functions = matrices.map(|(shape, mut entries): (_, Vec<Entry>)| {
            entries.sort_by_key(|entry| (entry.column, entry.row));
            let values: Vec<Id> = entries.iter().map(|entry| entry.value).collect();
            SparseEntries {
                shape,
                places: entries
                    .iter()
                    .map(|entry| [entry.row, entry.column])
                    .collect(),
                values: rewrite(graph, &values).roots,
            }
        });
        Export {
            variables,
            constants,
            weights,
            functions,
        }
    }
}
