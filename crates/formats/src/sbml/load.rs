//! An SBML file by itself: equations, with no data.

use std::path::Path;
use std::rc::Rc;

use knotwork_model::declaration::{EventTime, ModelDeclaration, Moment};
use knotwork_model::{InputError, Source};

use super::equations::Translator;
use super::read::network;
use crate::document::{Import, ModelFile};
use crate::table::Layout;
use crate::text::decode;

/// Reads `bytes` as if they were the SBML file at `path`.
pub fn read_sbml(path: &Path, bytes: &[u8]) -> Result<ModelFile, InputError> {
    let source = Rc::new(decode(path, bytes, None).source);
    let network = network(&source)?;
    let translator = Translator::new(&network)?;
    let import = Import::Sbml {
        columns: translator.columns(),
        main_ids: translator.main_ids(),
    };
    let mut declaration = ModelDeclaration {
        title: network.title.clone(),
        ..ModelDeclaration::default()
    };
    declaration.time.from = Some(EventTime::Known(Moment::Number(0.0)));
    translator.finish(&mut declaration)?;
    Ok(ModelFile {
        source: Source::clone(&source),
        declaration,
        layout: Layout::default(),
        import: Some(import.into()),
    })
}
