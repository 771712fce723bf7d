//! The draws of the states, columns and definitions, as bands over time.

use indexmap::IndexMap;
use knotwork_model::Model;
use rayon::prelude::*;

use crate::analysis::curves::{definition_names, names};
use crate::analysis::sample::Sample;
use crate::forecast::{Draws, Ensemble};
use crate::results::{Paths, Summary};

/// The base case's, then each scenario's.
pub(super) fn bands(model: &Model, times: &[f64], ensemble: &Ensemble) -> Vec<Paths> {
    let cases = [&ensemble.base].into_iter().chain(&ensemble.scenarios);
    cases.map(|draws| paths(model, times, draws)).collect()
}

fn paths(model: &Model, times: &[f64], draws: &Draws) -> Paths {
    let (columns, states) = names(model);
    let level = model.uncertainty.level;
    Paths {
        times: times.to_vec(),
        columns: named(columns, &draws.columns, level),
        states: named(states, &draws.states, level),
        definitions: named(definition_names(model), &draws.definitions, level),
    }
}

fn named(
    names: Vec<String>,
    curves: &[Vec<Vec<f64>>],
    level: f64,
) -> IndexMap<String, Vec<Summary>> {
    let summary = |draws: &Vec<f64>| Sample::new(draws.iter().copied()).summary(level);
    let band = |curve: &Vec<Vec<f64>>| curve.par_iter().map(summary).collect();
    names.into_iter().zip(curves.iter().map(band)).collect()
}
