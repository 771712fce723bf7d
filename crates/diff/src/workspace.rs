//! The storage that evaluating a function needs.

use crate::lanes::Aligned;

/// One thread's registers. They grow in the first pass of each kind; later passes allocate nothing.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    pub(crate) registers: Aligned,
    pub(crate) stored: Stored,
}

/// What a workspace keeps for the one composition that it serves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stored {
    /// The last point at which the Jacobian was needed, with its intermediates.
    pub(crate) x: Vec<f64>,
    pub(crate) jacobian: Vec<f64>,
    /// For each entry, the sum of the sizes of its terms.
    pub(crate) sizes: Vec<f64>,
    /// Scratch, for one block's shares of them, for each column and for each row.
    pub(crate) shares: Vec<f64>,
    pub(crate) columns: Vec<f64>,
    pub(crate) rows: Vec<f64>,
}
