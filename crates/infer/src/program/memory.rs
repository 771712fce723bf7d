//! Refusing, before anything large is built, a program that cannot fit in memory.

use knotwork_model::Program;
use knotwork_solver::Structure;

use crate::error::Error;
use crate::memory::require;

/// The graph, its terms, and their entries in the Jacobian and the Newton matrix.
const BYTES_PER_NODE: f64 = 120.0;
/// For a variable or a constraint: the solver's vectors, its name and its result.
const BYTES_PER_INDEX: f64 = 900.0;
/// A second derivative of a kernel: its nodes, their tables and its instructions.
const BYTES_PER_DERIVATIVE: f64 = 1500.0;
/// Its slot and its value, for each term that shares the kernel.
const BYTES_PER_ENTRY: f64 = 12.0;
/// An entry of the factor, with room to grow, and its part of the fronts.
const BYTES_PER_FACTOR_ENTRY: f64 = 40.0;

const ADVICE: &str = "use fewer variables, or terms that each join fewer of them";

/// The text, its graph and its names, for each byte of an `.nl` file.
const BYTES_PER_BYTE_READ: f64 = 12.0;

/// Refuses an `.nl` file of this size if there is no room even to read it.
pub fn check_room_to_read(bytes: u64) -> Result<(), Error> {
    require(0.0, 0.0, BYTES_PER_BYTE_READ * bytes as f64, ADVICE)
}

/// What a program is known to need so far.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    variables: f64,
    entries: f64,
    bytes: f64,
}

impl Needs {
    /// What follows from the size of its graph.
    pub(super) fn of(program: &Program) -> Result<Self, Error> {
        let variables = program.variables.len() as f64;
        let indices = variables + program.constraints.len() as f64;
        let none = Self {
            variables,
            entries: 0.0,
            bytes: BYTES_PER_INDEX * indices,
        };
        let nodes = program.graph.size() as f64;
        none.plus(nodes, BYTES_PER_NODE * nodes)
    }

    fn plus(mut self, entries: f64, bytes: f64) -> Result<Self, Error> {
        self.entries += entries;
        self.bytes += bytes;
        require(self.variables, self.entries, self.bytes, ADVICE)?;
        Ok(self)
    }

    /// With a kernel's second derivatives, each for this many terms.
    pub(super) fn with_hessian(self, derivatives: f64, terms: usize) -> Result<Self, Error> {
        let entries = derivatives * terms as f64;
        self.plus(
            entries,
            BYTES_PER_DERIVATIVE * derivatives + BYTES_PER_ENTRY * entries,
        )
    }

    /// With the factor of the Newton matrix.
    pub(super) fn with_factor(self, structure: &Structure) -> Result<Self, Error> {
        let entries = structure.factor_entries() as f64;
        self.plus(entries, BYTES_PER_FACTOR_ENTRY * entries)
    }
}
