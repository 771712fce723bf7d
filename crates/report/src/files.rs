//! Writing files so that a failure never leaves one half done.

use std::io::Write;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::TempPath;

/// Lists the files of the last result in a folder, so that the next can remove those that it does
/// not replace.
const MANIFEST: &str = ".knotwork-files";

/// A file to be written.
#[derive(Clone, Debug)]
pub struct File {
    /// Its path inside the result's folder.
    pub name: String,
    /// Its contents.
    pub bytes: Vec<u8>,
}

impl File {
    /// A file of this name and contents.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            name: name.into(),
            bytes: bytes.into(),
        }
    }
}

/// A file could not be written.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The system refused.
    #[error("cannot write {}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The reason.
        source: std::io::Error,
    },
    /// It would have replaced an input.
    #[error("{} is an input of this run, and will not be overwritten", .0.display())]
    IsInput(PathBuf),
}

fn failure(path: &Path) -> impl FnOnce(std::io::Error) -> WriteError {
    move |source| WriteError::Io {
        path: path.to_owned(),
        source,
    }
}

fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
    path.canonicalize().is_ok_and(|path| {
        inputs
            .iter()
            .any(|input| input.canonicalize().is_ok_and(|input| input == path))
    })
}

/// Writes the bytes beside `path` under a temporary name, which is removed if it is dropped.
fn stage(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<TempPath, WriteError> {
    if is_input(path, inputs) {
        return Err(WriteError::IsInput(path.to_owned()));
    }
    if path.is_dir() {
        return Err(failure(path)(std::io::ErrorKind::IsADirectory.into()));
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // `File::create_new` gives the usual permissions, where a temporary file would be private.
    let create = || {
        tempfile::Builder::new()
            .prefix(".knotwork-partial-")
            .make_in(folder, |path| std::fs::File::create_new(path))
    };
    let mut file = create()
        .or_else(|_| std::fs::create_dir_all(folder).and_then(|()| create()))
        .map_err(failure(path))?;
    file.as_file_mut().write_all(bytes).map_err(failure(path))?;
    Ok(file.into_temp_path())
}

/// Replaces one file in a single step. It may not be one of `inputs`.
pub fn write_file(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<(), WriteError> {
    stage(path, bytes, inputs)?
        .persist(path)
        .map_err(|error| failure(path)(error.error))
}

/// Replaces the result in a folder. No file of the old result is touched until all the new ones are
/// written in full.
pub fn write_folder(folder: &Path, files: &[File], inputs: &[PathBuf]) -> Result<(), WriteError> {
    let earlier = std::fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    let names: Vec<&str> = files.iter().map(|file| file.name.as_str()).collect();
    let manifest = File::new(MANIFEST, names.join("\n"));
    let staged = |file: &File| {
        Ok((
            stage(&folder.join(&file.name), &file.bytes, inputs)?,
            folder.join(&file.name),
        ))
    };
    // All are collected first, so that the failure that is reported does not depend on the threads.
    let staged: Vec<Result<_, WriteError>> =
        files.par_iter().chain([&manifest]).map(staged).collect();
    for (temporary, path) in staged.into_iter().collect::<Result<Vec<_>, _>>()? {
        temporary
            .persist(&path)
            .map_err(|error| failure(&path)(error.error))?;
    }
    let is_inside = |name: &str| {
        Path::new(name)
            .components()
            .all(|part| matches!(part, std::path::Component::Normal(_)))
    };
    for stale in earlier
        .lines()
        .filter(|name| !names.contains(name) && is_inside(name))
        .map(|name| folder.join(name))
        .filter(|path| !is_input(path, inputs))
    {
        // A stale figure that cannot be removed does the new result no harm.
        let _ = std::fs::remove_file(stale);
    }
    Ok(())
}
