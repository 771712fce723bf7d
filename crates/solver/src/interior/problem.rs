//! What stays the same throughout a solve.

use std::sync::Arc;

use crate::functions::Functions;
use crate::linear::Structure;
use crate::nlp::Nlp;
use crate::settings::Settings;

/// How far to trust the starting point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// It is a guess: move it off its bounds and ignore its multipliers.
    Cold,
    /// As `Cold`, but with a light barrier, or with no step that raises a sum of squares. This is
    /// slower, and surer when the guess is wild.
    Cautious,
    /// It solves a nearby problem: keep it, with its multipliers.
    Warm,
}

pub(super) struct Problem<'a> {
    pub(super) nlp: &'a Nlp,
    pub(super) structure: &'a Arc<Structure>,
    pub(super) settings: &'a Settings,
}

impl Problem<'_> {
    pub(super) fn functions(&self) -> &dyn Functions {
        &*self.structure.functions
    }

    pub(super) fn unknowns(&self) -> usize {
        self.structure.unknowns
    }
}
