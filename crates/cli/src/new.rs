//! The commands that write model files: `new` and `convert`.

use std::path::{Path, PathBuf};

use knotwork::{Example, write_starter_model};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::FILE_OPTIONS;
use crate::output::print;
use crate::verdict::Verdict;

pub(crate) fn run(
    table: Option<&Path>,
    example: Option<&str>,
    common: &Common,
) -> Result<Verdict, Failure> {
    common.forbid("`new`", &[FILE_OPTIONS, &["json"]].concat())?;
    let folder = common.out.as_deref();
    let paths = match table {
        Some(table) => vec![write_starter_model(table, folder)?],
        None => {
            Example::named(example.unwrap_or_default())?.write(folder.unwrap_or(Path::new("")))?
        }
    };
    announce(&paths, "run", common)
}

pub(crate) fn convert(file: &Path, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`convert`", &[FILE_OPTIONS, &["json"]].concat())?;
    let paths = knotwork::convert(file, common.out.as_deref().unwrap_or(Path::new("")))?;
    let has_table = paths.len() > 1;
    announce(
        &paths,
        if has_table {
            "fit"
        } else {
            "simulate --times 0:10:1 --columns NAME"
        },
        common,
    )
}

fn announce(paths: &[PathBuf], next: &str, common: &Common) -> Result<Verdict, Failure> {
    if !common.quiet {
        let paths: Vec<String> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        print(format!(
            "Wrote {}\nNext: knotwork {next} {}\n",
            paths.join(", "),
            paths[0]
        ))?;
    }
    Ok(Verdict::Success)
}
