//! Small models for unit tests.

use std::sync::Arc;

use knotwork_formats::{Document, TableFile, read_ron};
use knotwork_model::{Model, validate};

/// A model with these fields, and a table whose time column is `t`.
pub(crate) fn model(fields: &str, table: &str) -> Arc<Model> {
    let text = format!(r#"Model(data: (time: "t"), {fields})"#);
    let Ok(Document::Model(mut file)) = read_ron("m.ron".as_ref(), text.as_bytes()) else {
        panic!("{text} is no model")
    };
    let table = TableFile::in_memory("d.csv".as_ref(), table.as_bytes().to_vec());
    file.declaration.data.as_mut().unwrap().table = Some(Arc::new(table));
    Arc::new(validate::model(&file.source, &file.declaration).unwrap())
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}
