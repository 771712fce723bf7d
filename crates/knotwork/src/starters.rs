//! Files to start from: the shipped examples, and a first model for any table.

use std::path::{Path, PathBuf};

use crate::error::{Error, input, refusal};
use crate::files;

/// A shipped model or problem, with the tables that it reads.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($($file:literal),*) => {
        Example {
            files: &[$(($file, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/models/", $file)))),*],
        }
    };
}

const EXAMPLES: &[Example] = &[
    example!("logistic.ron", "logistic.csv"),
    example!("samoa.ron", "samoa.csv"),
    example!("epidemic.ron", "epidemic.csv"),
    example!("samoa_forecast.ron", "samoa.csv"),
    example!("samoa_death_rate.ron", "samoa.csv"),
    example!("sir.ron", "sir.csv"),
    example!("outbreak.ron", "outbreak.csv"),
    example!("doses.ron", "doses.csv"),
    example!("predator_prey.ron", "predator_prey.csv"),
    example!("prior_sweep.ron", "prior_sweep.csv"),
    example!("window.ron", "window.csv"),
    example!("long_series.ron"),
    example!("patches.ron", "patches_coupling.csv"),
    example!("hs071.ron"),
];

impl Example {
    /// Every example.
    pub fn all() -> &'static [Self] {
        EXAMPLES
    }

    /// The example of this name.
    pub fn named(name: &str) -> Result<Self, Error> {
        let found = EXAMPLES.iter().find(|example| example.name() == name);
        found.copied().ok_or_else(|| {
            let advice =
                knotwork_model::suggest(name, EXAMPLES.iter().map(|example| example.name()));
            refusal(format!("there is no example `{name}`"), advice)
        })
    }

    /// Its name, such as `samoa`.
    pub fn name(&self) -> &'static str {
        self.files[0].0.trim_end_matches(".ron")
    }

    /// Writes its files to a folder and gives their paths, the model file's first. It replaces no
    /// file that differs.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        let mut paths = Vec::new();
        for (name, text) in self.files {
            let path = folder.as_ref().join(name);
            require_free(&path, text)?;
            paths.push(path);
        }
        for (path, (_, text)) in paths.iter().zip(self.files) {
            files::write(path, text.as_bytes(), &[])?;
        }
        Ok(paths)
    }
}

/// Writes a commented model that fits a table as it stands, and gives its path. It replaces no file
/// that differs.
///
/// The model goes into `folder`, or else beside the table.
pub fn write_starter_model(
    table: impl AsRef<Path>,
    folder: Option<&Path>,
) -> Result<PathBuf, Error> {
    let table = table.as_ref();
    let reference = match folder {
        Some(_) => std::path::absolute(table).unwrap_or_else(|_| table.to_owned()),
        None => PathBuf::from(table.file_name().unwrap_or_default()),
    };
    let text =
        knotwork_formats::starter_model(table, &reference.to_string_lossy()).map_err(input)?;
    let stem = table.file_stem().unwrap_or_default().to_string_lossy();
    let folder = folder.or(table.parent()).unwrap_or(Path::new(""));
    let path = folder.join(format!("{stem}.ron"));
    require_free(&path, &text)?;
    files::write(&path, text.as_bytes(), &[])?;
    Ok(path)
}

fn require_free(path: &Path, text: &str) -> Result<(), Error> {
    let is_same = std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes());
    if path.exists() && !is_same {
        let problem = format!("{} already exists", path.display());
        return Err(refusal(
            problem,
            "move it, or choose another folder with `--out`",
        ));
    }
    Ok(())
}
