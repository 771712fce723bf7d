//! A model in each form that a strategy may want. Each form is made when it is first needed, and never changes.

use std::sync::{Arc, OnceLock};

use knotwork_graph::{Binary, Id, Node, Unary};
use knotwork_integrate::Dynamics;
use knotwork_model::{Model, Symbol};

use crate::error::Error;
use crate::likelihood::Data;
use crate::reduce::Simulator;
use crate::start::{self, Guess, Sizes};
use crate::{collocate, reduce};

pub(crate) struct Problems {
    pub(crate) model: Arc<Model>,
    pub(crate) data: Arc<Data>,
    pub(crate) sizes: Sizes,
    /// The file's own start.
    pub(crate) guess: Guess,
    /// The value of each pool in the first round.
    pub(crate) sds: Vec<f64>,
    reduced: OnceLock<Arc<reduce::Problem>>,
    collocated: OnceLock<Result<Arc<collocate::Problem>, Error>>,
    driven: OnceLock<Simulator>,
}

impl Problems {
    pub(crate) fn new(model: Arc<Model>) -> Self {
        let sizes = start::sizes(&model, &model.equations, &[]);
        Self {
            data: Arc::new(Data::of(&model)),
            guess: Guess::new(&model, &sizes),
            sds: start::first_sds(&model, &sizes),
            sizes,
            model,
            reduced: OnceLock::new(),
            collocated: OnceLock::new(),
            driven: OnceLock::new(),
        }
    }

    pub(crate) fn reduced(&self) -> &Arc<reduce::Problem> {
        self.reduced
            .get_or_init(|| Arc::new(reduce::Problem::new(Arc::clone(&self.model), &self.sizes)))
    }

    pub(crate) fn collocated(&self) -> Result<&Arc<collocate::Problem>, Error> {
        let make = || {
            collocate::Problem::new(Arc::clone(&self.model), &self.data, &self.guess).map(Arc::new)
        };
        self.collocated
            .get_or_init(make)
            .as_ref()
            .map_err(Clone::clone)
    }

    /// Integrates the exact states beside given curves for the others.
    pub(super) fn driven(&self) -> &Simulator {
        if self.model.is_exact() {
            return &self.reduced().simulator;
        }
        self.driven.get_or_init(|| {
            Simulator::new(
                &self.model,
                Dynamics::driven(&self.model, self.sizes.typical()),
            )
        })
    }

    /// Whether the fit is to be found in the reduced space.
    pub(crate) fn is_reduced(&self) -> bool {
        let is_small = reduce::Problem::size(&self.model) <= reduce::OPTIONS.max_unknowns;
        self.model.is_exact() && (is_small || !self.collocation_is_exact())
    }

    /// Whether collocation has the model's own likelihood and all of its derivatives.
    pub(super) fn collocation_is_exact(&self) -> bool {
        let model = &self.model;
        collocate::Problem::can_represent(model)
            && collocate::Problem::check_noise(model).is_ok()
            && !has_moving_jump(model)
    }
}

/// Whether a rate jumps at a time that depends on a state or on a free parameter.
fn has_moving_jump(model: &Model) -> bool {
    let graph = &model.equations.graph;
    let mut steps = graph.reachable(
        &model
            .states
            .iter()
            .map(|state| state.rate)
            .collect::<Vec<Id>>(),
    );
    steps.retain(|&id| {
        matches!(
            graph.node(id),
            Node::Binary(Binary::Less | Binary::LessOrEqual, ..)
                | Node::Unary(Unary::Floor | Unary::Ceil | Unary::Sign, _)
        )
    });
    model
        .equations
        .used(&steps)
        .into_iter()
        .any(|symbol| match symbol {
            Symbol::Parameter(index) => model.parameters[index].min < model.parameters[index].max,
            other => other.state().is_some(),
        })
}
