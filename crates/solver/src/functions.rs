//! What the solver needs to know of a problem's functions.

use knotwork_diff::{Composition, Coupling, Part, Slots, System, Workspace};

/// Rows `v(x)`, with Jacobian `J` and Hessians `H`. Each method overwrites its last argument.
pub trait Functions: Send + Sync {
    /// The length of `x`.
    fn unknowns(&self) -> usize;

    /// How each row enters the KKT matrix. A row that a problem makes an equality must be kept.
    fn couplings(&self) -> &[Coupling];

    /// How many intermediate values the rows read. Each has two auxiliary indices in the matrix,
    /// after those of the rows, which bring it one positive and one negative eigenvalue.
    fn intermediates(&self) -> usize {
        0
    }

    /// `v(x)`
    fn values(&self, work: &mut Workspace, x: &[f64], values: &mut [f64]);

    /// `J direction`
    fn product(&self, work: &mut Workspace, x: &[f64], direction: &[f64], product: &mut [f64]);

    /// About `|J| |sizes|`.
    fn magnitudes(&self, work: &mut Workspace, x: &[f64], sizes: &[f64], magnitudes: &mut [f64]);

    /// `J' multipliers`
    fn transposed_product(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    );

    /// Visits the place of each entry of [`Self::matrix`]. Row `r` has the index `unknowns + r`.
    fn visit_entries(&self, visit: &mut dyn FnMut(usize, usize));

    /// The same entries in parts, if they come so. A banded factor needs them.
    fn parts(&self) -> Option<Vec<Part<'_>>> {
        None
    }

    /// Prepares to add the `k`th entry to `values[slots[k]]`.
    fn slots(&self, slots: Vec<u32>) -> Slots;

    /// `Σ multiplier H + Σ weight J'J`, and the kept rows of `J`.
    fn matrix(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        weights: &[f64],
        slots: &Slots,
        values: &mut [f64],
    );
}

impl Functions for Composition {
    fn unknowns(&self) -> usize {
        self.unknowns()
    }

    fn couplings(&self) -> &[Coupling] {
        self.couplings()
    }

    fn intermediates(&self) -> usize {
        self.intermediates()
    }

    fn values(&self, work: &mut Workspace, x: &[f64], values: &mut [f64]) {
        self.values(work, x, values);
    }

    fn product(&self, work: &mut Workspace, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.product::<false>(work, x, direction, product);
    }

    fn magnitudes(&self, work: &mut Workspace, x: &[f64], sizes: &[f64], magnitudes: &mut [f64]) {
        self.product::<true>(work, x, sizes, magnitudes);
    }

    fn transposed_product(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        self.transposed_product(work, x, multipliers, product);
    }

    fn visit_entries(&self, visit: &mut dyn FnMut(usize, usize)) {
        self.visit_entries(visit);
    }

    fn slots(&self, slots: Vec<u32>) -> Slots {
        self.slots(slots)
    }

    fn matrix(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        _: &[f64],
        slots: &Slots,
        values: &mut [f64],
    ) {
        self.matrix(work, x, multipliers, slots, values);
    }
}

impl Functions for System {
    fn parts(&self) -> Option<Vec<Part<'_>>> {
        Some(self.parts())
    }
    fn unknowns(&self) -> usize {
        self.unknowns()
    }

    fn couplings(&self) -> &[Coupling] {
        self.couplings()
    }

    fn values(&self, work: &mut Workspace, x: &[f64], values: &mut [f64]) {
        self.values(work, x, values);
    }

    fn product(&self, work: &mut Workspace, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.product(work, x, direction, product);
    }

    fn magnitudes(&self, work: &mut Workspace, x: &[f64], sizes: &[f64], magnitudes: &mut [f64]) {
        self.magnitudes(work, x, sizes, magnitudes);
    }

    fn transposed_product(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        product: &mut [f64],
    ) {
        self.transposed_product(work, x, multipliers, product);
    }

    fn visit_entries(&self, visit: &mut dyn FnMut(usize, usize)) {
        self.visit_entries(visit);
    }

    fn slots(&self, slots: Vec<u32>) -> Slots {
        self.slots(slots)
    }

    fn matrix(
        &self,
        work: &mut Workspace,
        x: &[f64],
        multipliers: &[f64],
        weights: &[f64],
        slots: &Slots,
        values: &mut [f64],
    ) {
        self.matrix(work, x, multipliers, weights, slots, values);
    }
}
