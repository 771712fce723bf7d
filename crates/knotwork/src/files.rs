//! Reading and writing files, with the library's errors.

use std::path::{Path, PathBuf};

use knotwork_formats::{Document, ModelFile};
use knotwork_model::Fingerprint;
use knotwork_report::File;

use crate::error::{Error, input, refusal, unwritten};

fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    refusal(format!("cannot read {}: {error}", path.display()), "")
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|error| unreadable(path, &error))
}

/// A model as its file declares it, before any validation.
pub(crate) fn read_model(path: &Path) -> Result<ModelFile, Error> {
    match knotwork_formats::load(path).map_err(input)? {
        Document::Model(file) => Ok(*file),
        _ => Err(refusal(
            format!("{} is a nonlinear program, and not a model", path.display()),
            "solve it with `knotwork run`",
        )),
    }
}

/// The file itself, or the shards in a folder.
pub(crate) fn shards_at(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in std::fs::read_dir(path).map_err(|error| unreadable(path, &error))? {
        let entry = entry.map_err(|error| unreadable(path, &error))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("shard-") && name.ends_with(".json") {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

fn paths(inputs: &[Fingerprint]) -> Vec<PathBuf> {
    inputs.iter().map(|input| input.path.clone()).collect()
}

/// Replaces one file in a single step, unless it is one of `inputs`.
pub(crate) fn write(path: &Path, bytes: &[u8], inputs: &[Fingerprint]) -> Result<(), Error> {
    knotwork_report::write_file(path, bytes, &paths(inputs)).map_err(unwritten)
}

/// Replaces the result in a folder, and none of `inputs`.
pub(crate) fn write_folder(
    folder: &Path,
    files: &[File],
    inputs: &[Fingerprint],
) -> Result<(), Error> {
    knotwork_report::write_folder(folder, files, &paths(inputs)).map_err(unwritten)
}
