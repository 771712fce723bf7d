//! The steps that make one declaration of a problem's files, in order.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use knotwork_model::declaration::{DataEntry, EventTime, ModelDeclaration, Moment};
use knotwork_model::table::Table;
use knotwork_model::{InputError, Source};

use super::experiments::Experiments;
use super::files::{Files, Opener};
use super::ids::Ids;
use super::measurements::{EXPERIMENT, Measurements, TIME};
use super::{observables, parameters};
use crate::document::{Import, ModelFile};
use crate::sbml::{self, Translator};
use crate::table::Layout;
use crate::text::decode;

/// Reads `bytes` as if they were the YAML file at `path`. `open` gives the files that they name.
pub fn read_petab(path: &Path, bytes: &[u8], open: Opener<'_>) -> Result<ModelFile, InputError> {
    let source = Rc::new(decode(path, bytes, None).source);
    let files = Files::read(&source, open)?;
    let mut network = sbml::network(&files.model)?;
    let ids = Ids::new(&files, &network)?;
    let observables = observables::read(&files, &ids)?;
    let mut experiments = Experiments::read(&files, &ids)?;
    let measurements = Measurements::read(&files, &observables, &mut experiments)?;
    let mut declaration = ModelDeclaration::default();
    let warnings = &mut declaration.extras.warnings;
    warnings.extend(parameters::unused(&files, &ids, &network));
    warnings.extend(experiments.unmeasured());
    parameters::add_to_network(&files, &ids, &mut network)?;
    experiments.add_to_network(&ids, &mut network)?;

    let mut translator = Translator::new(&network)?;
    let estimates = parameters::declare(&files, &ids, &translator, &mut declaration)?;
    let (observe, table) = measurements.declare(&ids, &experiments, &network, &mut translator)?;
    declaration.observe = observe;
    declaration.experiments = experiments.declare(&mut translator)?;
    translator.finish(&mut declaration)?;

    declaration.time.from = Some(EventTime::Known(Moment::Number(
        experiments.earliest_start(),
    )));
    declaration.data = Some(DataEntry {
        table: Some(Arc::new(Table::new("the measurements", table.clone())?)),
        time: TIME.into(),
        by: experiments.label(0).map(|_| EXPERIMENT.into()),
        ..DataEntry::default()
    });
    // Such models have few rows for many hidden states, which leaves splines little to follow.
    declaration.fit.collocate = Some(false);
    declaration.extras.sources.clone_from(&files.fingerprints);
    declaration.extras.templates = [estimates, measurements.template(&files, &experiments)].into();
    Ok(ModelFile {
        source: Source::clone(&source),
        declaration,
        layout: Layout::default(),
        import: Some(Import::Petab { table }.into()),
    })
}
