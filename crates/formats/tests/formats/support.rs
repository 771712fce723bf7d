//! Reading and validating in one step.

use std::sync::Arc;

use knotwork_formats::{Document, TableFile, read_ron};
use knotwork_model::{InputError, Model, validate};

/// Validates the bytes of a model or problem file. A model takes `table` for its data, and is given
/// back.
pub(crate) fn validated(file: &[u8], table: &[u8]) -> Result<Option<Model>, InputError> {
    match read_ron("m.ron".as_ref(), file)? {
        Document::Model(mut file) => {
            let mut table = TableFile::in_memory("table".as_ref(), table.to_vec());
            table.layout = file.layout.clone();
            if let Some(data) = &mut file.declaration.data {
                data.table = Some(Arc::new(table));
            }
            validate::model(&file.source, &file.declaration).map(Some)
        }
        Document::Problem(file) => validate::program(&file.source, &file.declaration).map(|_| None),
        Document::Nl(_) => panic!("RON was read as an .nl file"),
    }
}
