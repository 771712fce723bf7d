//! A model in each form that a strategy may want. Each form is made when it is first needed, and
//! never changes.

use std::sync::{Arc, OnceLock};

use knotwork_integrate::Dynamics;
use knotwork_model::{InputError, Method, Model};

use super::jumps::{has_moving_jump, has_moving_switch};
use super::solution::{Reader, Solution};
use crate::error::Error;
use crate::likelihood::Data;
use crate::marginal::{self, Unsupported};
use crate::reduce::{Readings, Simulator, Times};
use crate::start::{self, Guess, Sizes};
use crate::{collocate, reduce};

/// What a search maximises.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// The likelihood of the parameters and the paths together.
    Joint,
    /// That of the parameters and the levels, with the paths integrated out.
    Marginal,
    /// That of the levels alone.
    Levels,
}

/// The best fit of a model's equations without their discrepancies.
pub(super) struct ExactFit {
    pub(super) solution: Solution,
    /// How many starts reached it.
    pub(super) starts: usize,
}

impl ExactFit {
    pub(super) fn read(&self, times: &Times) -> Readings {
        Reader::new(&self.solution, times.clone()).read(&self.solution)
    }
}

pub(crate) struct Problems {
    pub(crate) model: Arc<Model>,
    pub(super) goal: Goal,
    /// The smoother's answer, where that has chosen the levels of a joint fit.
    pub(super) pilot: Option<marginal::Solution>,
    /// The fit with no discrepancy, where the model's are small.
    pub(super) exact: Option<ExactFit>,
    pub(crate) data: Arc<Data>,
    pub(crate) sizes: Sizes,
    /// The file's own start.
    pub(crate) guess: Guess,
    /// The value of each pool in the first round.
    pub(crate) sds: Vec<f64>,
    reduced: OnceLock<Arc<reduce::Problem>>,
    collocated: OnceLock<Result<Arc<collocate::Problem>, Error>>,
    smoothed: OnceLock<Result<Arc<marginal::Problem>, Unsupported>>,
    driven: OnceLock<Simulator>,
}

impl Problems {
    pub(crate) fn new(model: Arc<Model>) -> Self {
        let sizes = start::sizes(&model, &model.equations, &[]);
        Self {
            data: Arc::new(Data::of(&model)),
            guess: Guess::new(&model, &sizes),
            sds: start::first_sds(&model, &sizes),
            goal: if model.fit.method == Method::Marginal {
                Goal::Marginal
            } else {
                Goal::Joint
            },
            pilot: None,
            exact: None,
            sizes,
            model,
            smoothed: OnceLock::new(),
            reduced: OnceLock::new(),
            collocated: OnceLock::new(),
            driven: OnceLock::new(),
        }
    }

    pub(super) fn seeking(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// With the levels and the start that the smoother has found.
    pub(super) fn following(self, pilot: marginal::Solution) -> Self {
        Self {
            sds: pilot.sds.clone(),
            guess: Guess {
                parameters: pilot.values().parameters.swap_remove(0),
                ..self.guess
            },
            pilot: Some(pilot),
            ..self
        }
    }

    pub(super) fn near(self, exact: Option<ExactFit>) -> Self {
        Self { exact, ..self }
    }

    /// The path of the pilot or of the exact fit, if there is either.
    fn guide(&self) -> Option<collocate::Guide<'_>> {
        Some(collocate::Guide {
            read: match (&self.pilot, &self.exact) {
                (Some(pilot), _) => Box::new(|times| pilot.read(times)),
                (_, Some(exact)) => Box::new(|times| exact.read(times)),
                (None, None) => return None,
            },
            sds: &self.sds,
        })
    }

    pub(crate) fn smoothed(&self) -> Result<&Arc<marginal::Problem>, Unsupported> {
        let make = || {
            if has_moving_jump(&self.model) {
                return Err(Unsupported(
                    "a rate that jumps at a time that is not known beforehand",
                ));
            }
            marginal::Problem::new(
                Arc::clone(&self.model),
                &self.sizes,
                &self.sds,
                &self.guess.parameters,
            )
            .map(Arc::new)
        };
        self.smoothed
            .get_or_init(make)
            .as_ref()
            .map_err(|reason| *reason)
    }

    /// The same, where the model's method leaves no other way.
    pub(crate) fn marginal(&self) -> Result<&Arc<marginal::Problem>, InputError> {
        self.smoothed().map_err(|Unsupported(reason)| {
            InputError::new(format!(
                "`method: Marginal` cannot fit a model that has {reason}"
            ))
            .help("remove `method` under `fit`")
        })
    }

    pub(crate) fn reduced(&self) -> &Arc<reduce::Problem> {
        self.reduced
            .get_or_init(|| Arc::new(reduce::Problem::new(Arc::clone(&self.model), &self.sizes)))
    }

    pub(crate) fn collocated(&self) -> Result<&Arc<collocate::Problem>, Error> {
        let make = || {
            let guide = self.guide();
            collocate::Problem::new(Arc::clone(&self.model), &self.data, &self.guess, guide)
                .map(Arc::new)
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
        self.goal == Goal::Joint
            && self.model.is_exact()
            && (is_small || !self.collocation_is_exact())
    }

    /// Whether collocation has the model's own likelihood and all of its derivatives.
    pub(super) fn collocation_is_exact(&self) -> bool {
        let model = &self.model;
        model.fit.collocates
            && collocate::Problem::can_represent(model)
            && collocate::Problem::check_noise(model).is_ok()
            && !has_moving_switch(model)
    }
}
