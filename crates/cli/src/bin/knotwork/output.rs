//! Getting a result to the user: on standard output, and into files.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use knotwork_infer::results::Status;
use knotwork_infer::{Context, Finding, Share, Work};
use knotwork_report::{Block, File, Shard};

use crate::arguments::Common;
use crate::terminal::{Terminal, note, wants_colour};
use crate::{Failure, Verdict};

/// Writes to standard output. A reader that has left, as `head` does, is no failure.
pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    match std::io::stdout()
        .write_all(text.as_ref())
        .and_then(|()| std::io::stdout().flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(
            format!("cannot write to standard output: {error}"),
            "",
        )),
        _ => Ok(()),
    }
}

/// The arguments that decide the result, with files by name alone, so that it reads the same on any machine.
fn command() -> String {
    let (mut words, mut kept) = (
        std::env::args_os()
            .skip(1)
            .map(|word| word.to_string_lossy().into_owned()),
        Vec::new(),
    );
    while let Some(word) = words.next() {
        let (flag, value) = word
            .split_once('=')
            .filter(|(flag, _)| flag.starts_with("--"))
            .map_or((word.as_str(), None), |(flag, value)| (flag, Some(value)));
        match flag {
            "--json" | "--quiet" | "-q" | "--verbose" => {}
            "--out" | "--threads" | "--shard" => drop(value.is_none().then(|| words.next())),
            _ => kept.extend([flag].into_iter().chain(value).map(portable)),
        }
    }
    kept.join(" ")
}

fn portable(word: &str) -> String {
    let name = Path::new(word)
        .file_name()
        .filter(|_| Path::new(word).is_file())
        .map_or(word.into(), |name| name.to_string_lossy());
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,:=/+".contains(c);
    if name.chars().all(is_plain) {
        name.into_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}

impl Common {
    /// Refuses the options that a command would otherwise ignore.
    pub(crate) fn forbid(&self, command: &str, options: &[&str]) -> Result<(), Failure> {
        let given = [
            ("out", self.out.is_some()),
            ("data", self.data.is_some()),
            ("set", !self.set.is_empty()),
            ("starts", self.starts.is_some()),
            ("seed", self.seed.is_some()),
            ("shard", self.shard.is_some()),
            ("json", self.json),
        ];
        match given
            .into_iter()
            .find(|(option, is_given)| *is_given && options.contains(option))
        {
            Some((option, _)) => Err(Failure::new(
                format!("`--{option}` does not apply to {command}"),
                "leave it out",
            )),
            None => Ok(()),
        }
    }

    /// Runs `work` with progress and Ctrl-C, on this process's shard.
    pub(crate) fn watch<T>(&self, work: impl FnOnce(Context<'_>) -> T) -> T {
        work(Context {
            monitor: &Terminal::new(self.verbose, self.quiet),
            share: self.shard.unwrap_or(Share::WHOLE),
        })
    }

    /// Whether any file will be written, now or by a merge.
    pub(crate) fn wants_files(&self) -> bool {
        !self.json || self.out.is_some() || self.shard.is_some()
    }

    /// The folder for the results of `file`, unless none are to be written.
    fn folder(&self, file: &Path, suffix: &str) -> Option<PathBuf> {
        let name = format!(
            "{}{suffix}",
            file.file_stem().unwrap_or_default().to_string_lossy()
        );
        self.out
            .clone()
            .or_else(|| (!self.json).then(|| Path::new("results").join(name)))
    }

    pub(crate) fn show(
        &self,
        title: &str,
        blocks: impl FnOnce() -> Vec<Block>,
        json: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        match (self.json, self.quiet) {
            (true, _) => print(json()),
            (_, true) => Ok(()),
            _ => print(knotwork_report::render_text(
                title,
                &blocks(),
                wants_colour(std::io::stdout().is_terminal()),
            )),
        }
    }

    /// Finishes the work and delivers its result; or, for a shard, saves it as it is.
    pub(crate) fn deliver(
        &self,
        mut work: Work,
        file: &Path,
        suffix: &str,
        extra: Vec<File>,
    ) -> Result<Verdict, Failure> {
        work.draft.heading_mut().command = command();
        let Some(share) = self.shard else {
            return self.publish(&work.finish(), file, suffix, extra);
        };
        let (heading, is_whole) = (
            work.draft.heading().clone(),
            work.done().eq(share.tasks(work.tasks)),
        );
        let shard = Shard::new(share, work).file();
        if self.json {
            print(&shard.bytes)?;
        }
        if let Some(path) = self
            .folder(file, suffix)
            .map(|folder| folder.join(&shard.name))
        {
            knotwork_report::write_file(&path, &shard.bytes, &inputs(&heading))?;
            self.announce(&path)?;
        }
        heading
            .message
            .iter()
            .map(String::as_str)
            .chain((!is_whole).then_some("interrupted; run this shard again"))
            .for_each(note);
        Ok(if is_whole && heading.status == Status::Converged {
            Verdict::Success
        } else {
            Verdict::NoSolution
        })
    }

    /// Prints a result, and then writes its files, so that a failure to write loses nothing.
    pub(crate) fn publish(
        &self,
        finding: &Finding,
        file: &Path,
        suffix: &str,
        mut files: Vec<File>,
    ) -> Result<Verdict, Failure> {
        let heading = finding.heading();
        let shown = self.show(
            &heading.title,
            || knotwork_report::summarise(finding),
            || knotwork_report::to_json(finding),
        );
        if let Some(message) = &heading.message
            && (self.json || self.quiet || !std::io::stdout().is_terminal())
        {
            note(&format!("{}: {message}", heading.status));
        }
        if let Some(folder) = self.folder(file, suffix) {
            files.extend(knotwork_report::bundle(finding));
            knotwork_report::write_folder(&folder, &files, &inputs(heading))?;
            self.announce(&folder.join("report.html"))?;
        }
        shown.map(|()| {
            if heading.status == Status::Converged {
                Verdict::Success
            } else {
                Verdict::NoSolution
            }
        })
    }

    pub(crate) fn announce(&self, path: &Path) -> Result<(), Failure> {
        if self.json || self.quiet {
            Ok(())
        } else {
            print(format!("\nWrote {}\n", path.display()))
        }
    }
}

pub(crate) fn inputs(heading: &knotwork_infer::results::Heading) -> Vec<PathBuf> {
    heading
        .inputs
        .iter()
        .map(|input| input.path.clone())
        .collect()
}
