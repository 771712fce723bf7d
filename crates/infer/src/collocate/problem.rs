//! A model as collocation sees it. Nothing here changes during a fit, and threads share it.

use std::sync::Arc;

use knotwork_integrate::Schedule;
use knotwork_model::{Family, InputError, Model, Scale};

use super::grid::Collocation;
use super::mesh::{Kind, Mesh};
use super::options::OPTIONS;
use super::resolution::Guide;
use super::terms::Terms;
use crate::error::Error;
use crate::likelihood::{Data, tilt_rows};
use crate::start::{self, Guess, Sizes};

pub(crate) struct Problem {
    pub(crate) model: Arc<Model>,
    pub(crate) terms: Terms,
    /// The typical sizes, of the states as they are held.
    pub(super) sizes: Sizes,
    /// The width of each rounded root.
    pub(crate) widths: Vec<f64>,
    /// The system on the first meshes.
    pub(crate) first: Arc<Collocation>,
    /// The most pieces that refinement may give an experiment.
    pub(super) max_pieces: usize,
    /// Whether the first splines are known to be unable to follow the states.
    pub(crate) is_too_coarse: bool,
}

/// How far a mesh of so many pieces may be refined.
fn most_pieces(pieces: usize) -> usize {
    OPTIONS.max_growth.0 * pieces + OPTIONS.max_growth.1
}

impl Problem {
    /// Whether splines on fixed knots can stand for the model's states, and be read at known times.
    pub(crate) fn can_represent(model: &Model) -> bool {
        model.moving_events.is_empty()
            && !model.has_protocols()
            && model
                .equations
                .meanings()
                .all(|symbol| !model.equations.is_read_at_unknown_time(symbol))
    }

    /// Whether the model has states with a discrepancy, and leaves their basis open.
    pub(crate) fn chooses_basis(model: &Model) -> bool {
        model.spline.is_open() && Kind::Smooth.occurs_in(model)
    }

    /// Refuses noise that is no sum of losses on single rows.
    pub(crate) fn check_noise(model: &Model) -> Result<(), InputError> {
        if let Some((index, ..)) = tilt_rows(model).next() {
            let name = &model.parameters[index].name;
            return Err(
                InputError::new(format!("the prior of `{name}` needs exact equations"))
                    .help("write `Normal` or `LogNormal`, without `density_of: Linear`"),
            );
        }
        match model
            .observations
            .iter()
            .find(|each| each.family == Family::NegativeBinomial && each.sd_formula.is_some())
        {
            Some(observation) => Err(InputError::new(format!(
                "the dispersion of `{}` is a formula, which needs exact equations",
                observation.column
            ))
            .help("write `Estimate()` or a number")),
            None => Ok(()),
        }
    }

    /// `guess` shows where the rates have pulses, and how near zero the bases of roots begin.
    pub(crate) fn new(
        model: Arc<Model>,
        data: &Data,
        guess: &Guess,
        guide: Option<Guide<'_>>,
    ) -> Result<Self, Error> {
        let schedule = Schedule::new(&model);
        let mut meshes: Vec<Mesh> = (0..model.experiments.len())
            .map(|experiment| Mesh::new(&model, experiment, &schedule, &guess.parameters))
            .collect();
        let mut is_too_coarse = false;
        if let Some(guide) = guide.filter(|_| Self::chooses_basis(&model)) {
            let pieces = meshes
                .iter()
                .map(|mesh| mesh.basis(Kind::Smooth).pieces().count());
            let most = most_pieces(pieces.max().unwrap_or(0));
            is_too_coarse = !guide.resolve(&model, &mut meshes, most);
        }
        let parts = || {
            meshes
                .iter()
                .flat_map(|mesh| Kind::ALL.into_iter().filter_map(|kind| mesh.part(kind)))
        };
        let terms = Terms::new(&model, parts().map(|part| part.count()).sum());
        let pieces = parts()
            .map(|part| part.basis.pieces().count())
            .max()
            .unwrap_or(0);
        let mut sizes = start::sizes(&model, &terms.equations, &terms.bases);
        for (size, _) in sizes
            .states
            .iter_mut()
            .zip(&model.states)
            .filter(|(_, state)| state.scale == Scale::Log)
        {
            *size = 1.0;
        }
        let mut widths = Vec::new();
        for (&base, size) in terms.bases.iter().zip(&sizes.bases) {
            let first = guess.at_start(&model, &terms.equations, base).abs();
            widths.push((OPTIONS.root_width * size).min(if first > 0.0 {
                1e-4 * first
            } else {
                f64::INFINITY
            }));
        }
        let low_degree = if model.spline.degree.is_some_and(|degree| degree < 3) {
            50
        } else {
            1
        };
        Ok(Self {
            first: Arc::new(Collocation::new(
                &model,
                &terms,
                meshes,
                &widths,
                data,
                &[],
            )?),
            max_pieces: low_degree * most_pieces(pieces),
            is_too_coarse,
            model,
            terms,
            sizes,
            widths,
        })
    }
}
