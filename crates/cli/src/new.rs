//! The `new` command: a starter model for a table, or one of the shipped examples.

use std::path::Path;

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
    if !common.quiet {
        let paths: Vec<String> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        print(format!(
            "Wrote {}\nNext: knotwork run {}\n",
            paths.join(", "),
            paths[0]
        ))?;
    }
    Ok(Verdict::Success)
}
