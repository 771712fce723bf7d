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

/// A model of one parameter, `a`, with these fields under `data` and `observe`, and any others.
pub(crate) fn model_of(
    [data, observe, others]: [&str; 3],
    table: impl AsRef<[u8]>,
) -> Result<Model, InputError> {
    let file = format!(
        r#"Model(parameters: {{"a": ()}}, data: ({data}), observe: {{{observe}}}, {others})"#
    );
    Ok(validated(file.as_bytes(), table.as_ref())?.unwrap())
}

/// Each cell of a column in the first experiment, as `time=value`.
pub(crate) fn cells(model: &Model, column: usize) -> String {
    let series = &model.experiments[0].series[column];
    let cell = |(&time, value): (&f64, &f64)| format!("{}={value}", model.format_time(time));
    Vec::from_iter(series.times.iter().zip(&series.values).map(cell)).join(" ")
}

#[track_caller]
pub(crate) fn assert_refused(read: Result<Model, InputError>, words: &str) {
    let error = read.map(|model| cells(&model, 0)).expect_err(words);
    let text = format!("{error} {}", error.advice().unwrap_or(""));
    assert!(text.contains(words), "{text}");
}
