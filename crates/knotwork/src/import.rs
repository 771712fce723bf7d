//! What is done with SBML and PEtab files besides fitting: time courses, and conversion.

use std::path::{Path, PathBuf};

use knotwork_formats::{Import, ModelFile};
use knotwork_model::declaration::{Entries, NoiseEntry, ObserveEntry, Spread};
use knotwork_model::{limits, suggest};

use crate::error::{Error, refusal, require_count};
use crate::files;
use crate::model::Model;
use crate::overrides::Overrides;
use crate::simulate::{SimulateOptions, Simulation};

/// Writes a PEtab problem or an SBML model into a folder, as a model file and its table.
///
/// Gives their paths, the model file first. A file that is there already is left as it is, and is
/// an error.
pub fn convert(path: impl AsRef<Path>, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
    let (path, folder) = (path.as_ref(), folder.as_ref());
    let file = files::read_model(path)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let Some(texts) = knotwork_formats::converted(&file, &stem) else {
        let problem = format!("{} is a model file already", path.display());
        return Err(refusal(
            problem,
            "name a PEtab problem's YAML file, or an SBML file",
        ));
    };
    if file.declaration.data.is_some() {
        Model::new(file, &Overrides::default())?;
    }
    let paths: Vec<PathBuf> = texts.iter().map(|(name, _)| folder.join(name)).collect();
    if let Some(taken) = paths.iter().find(|path| path.exists()) {
        let problem = format!("{} is there already", taken.display());
        return Err(refusal(
            problem,
            "remove it, or name another folder with `--out`",
        ));
    }
    for (path, (_, text)) in paths.iter().zip(&texts) {
        files::write(path, text.as_bytes(), &[])?;
    }
    Ok(paths)
}

/// The values of some columns at these times, from the `start` values and with no noise. The file
/// needs no data.
///
/// A column of an SBML model is an id, `amount(id)` or `concentration(id)`, and one of a model file
/// is an expression. With none, the columns are the species and the states.
pub fn time_course(
    path: impl AsRef<Path>,
    times: &[f64],
    columns: &[String],
    overrides: &Overrides,
) -> Result<Simulation, Error> {
    require_count("times", times.len(), 1, limits::UNKNOWNS)?;
    let mut file = files::read_model(path.as_ref())?;
    overrides.apply(&mut file)?;
    let observe = observed(&file, columns)?;
    let mut time = "t".to_owned();
    while observe.0.iter().any(|(column, _)| **column == time) {
        time.push('_');
    }
    let data = file.declaration.data.get_or_insert_default();
    (data.time, data.design) = (time.as_str().into(), Some(times.to_vec()));
    file.declaration.observe = observe;
    let options = SimulateOptions {
        noise: false,
        ..SimulateOptions::default()
    };
    Model::new(file, &Overrides::default())?.simulate(&options, &())
}

fn observed(file: &ModelFile, wanted: &[String]) -> Result<Entries<ObserveEntry>, Error> {
    let states = file.declaration.states.0.iter();
    let (known, default) = match file.import.as_deref() {
        Some(Import::Sbml { columns, main_ids }) => (Some(columns), main_ids.clone()),
        _ => (None, states.map(|(name, _)| name.to_string()).collect()),
    };
    let mut observe = Entries::default();
    for column in if wanted.is_empty() { &default } else { wanted } {
        let equals = match known {
            Some(known) => known.get(column).ok_or_else(|| {
                let advice = suggest(column, known.keys().map(String::as_str));
                refusal(
                    format!("the model has no value for the column `{column}`"),
                    advice,
                )
            })?,
            None => column,
        };
        let entry = ObserveEntry {
            equals: equals.as_str().into(),
            noise: NoiseEntry::Normal(Spread::Fixed(1.0)),
            ..ObserveEntry::default()
        };
        observe.push(column, entry);
    }
    if observe.0.is_empty() {
        return Err(refusal(
            "the model has no species or states",
            "name what to show with `--columns`",
        ));
    }
    Ok(observe)
}
