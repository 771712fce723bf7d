//! The commands that read saved results: `merge` and `show`.

use std::path::{Path, PathBuf};

use knotwork_report::Shard;

use crate::arguments::Common;
use crate::{Failure, Verdict};

const FIT_OPTIONS: [&str; 5] = ["data", "set", "starts", "seed", "shard"];

fn unreadable(path: &Path) -> impl FnOnce(std::io::Error) -> Failure {
    move |error| Failure::new(format!("cannot read {}: {error}", path.display()), "")
}

/// The file itself, or the shards in a folder.
fn shard_files(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = std::fs::read_dir(path)
        .and_then(|entries| {
            entries
                .map(|entry| Ok(entry?.path()))
                .collect::<Result<Vec<_>, _>>()
        })
        .map_err(unreadable(path))?;
    files.retain(|file| {
        file.file_name()
            .and_then(|name| name.to_str())
            .is_some_and(|name| name.starts_with("shard-") && name.ends_with(".json"))
    });
    files.sort();
    Ok(files)
}

pub(crate) fn merge(paths: &[PathBuf], common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`merge`", &FIT_OPTIONS)?;
    let read = |path: PathBuf| {
        let name = path.display().to_string();
        Ok((
            name.clone(),
            Shard::read(&name, &std::fs::read(&path).map_err(unreadable(&path))?)?,
        ))
    };
    let files = paths
        .iter()
        .map(|path| shard_files(path))
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    let finding = knotwork_report::merge(
        files
            .into_iter()
            .map(read)
            .collect::<Result<_, Failure>>()?,
    )?;
    let model = finding
        .heading()
        .inputs
        .first()
        .map_or("merged", |input| &input.file);
    let study = finding
        .heading()
        .command
        .split(' ')
        .find(|word| ["sweep", "backtest", "coverage"].contains(word));
    common.publish(
        &finding,
        Path::new(model),
        &study.map_or(String::new(), |study| format!("-{study}")),
        Vec::new(),
    )
}

pub(crate) fn show(path: &Path, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`show`", &[&FIT_OPTIONS[..], &["out"]].concat())?;
    let finding = knotwork_report::read_result(
        &path.display().to_string(),
        &std::fs::read(path).map_err(unreadable(path))?,
    )?;
    common
        .show(
            &finding.heading().title,
            || knotwork_report::summarise(&finding),
            || knotwork_report::to_json(&finding),
        )
        .map(|()| Verdict::Success)
}
