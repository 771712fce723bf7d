//! Getting a result to the user: on standard output, and into files.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use knotwork::{Job, Report, Shard, Style};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::streams::{note, wants_colour};
use crate::terminal::Terminal;
use crate::verdict::Verdict;

/// Writes to standard output. A reader that has left, as `head` does, is no failure.
pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = std::io::stdout();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(
            format!("cannot write to standard output: {error}"),
            "",
        )),
        _ => Ok(()),
    }
}

/// The default name of the folder for the results of `file`.
pub(crate) fn result_name(file: &Path, study: Option<&str>) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    match study {
        Some(study) => format!("{stem}-{study}"),
        None => stem.into_owned(),
    }
}

impl Common {
    /// Shows progress and hears Ctrl-C, until it is dropped.
    pub(crate) fn terminal(&self) -> Terminal {
        Terminal::new(self.verbose, self.quiet)
    }

    /// Whether any file will be written, now or by a merge.
    pub(crate) fn wants_files(&self) -> bool {
        !self.json || self.out.is_some() || self.shard.is_some()
    }

    /// The folder for the results, unless none are to be written.
    fn folder(&self, name: &str) -> Option<PathBuf> {
        match &self.out {
            Some(folder) => Some(folder.clone()),
            None if self.json => None,
            None => Some(Path::new("results").join(name)),
        }
    }

    pub(crate) fn show(
        &self,
        summary: impl FnOnce(Style) -> String,
        json: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        if self.json {
            print(json())
        } else if self.quiet {
            Ok(())
        } else if wants_colour(std::io::stdout().is_terminal()) {
            print(summary(Style::Colour))
        } else {
            print(summary(Style::Plain))
        }
    }

    /// Runs a job, or this process's shard of it, and delivers what it yields.
    pub(crate) fn carry_out<T: Into<Report>>(
        &self,
        job: &Job<'_, T>,
        name: &str,
    ) -> Result<Verdict, Failure> {
        match self.shard {
            Some(part) => {
                let shard = job.run_shard(part.index, part.count, &self.terminal())?;
                self.save_shard(shard, name)
            }
            None => {
                let result = job.run(&self.terminal())?;
                self.deliver(result.into(), name)
            }
        }
    }

    fn save_shard(&self, mut shard: Shard, name: &str) -> Result<Verdict, Failure> {
        shard.set_command(&self.recorded);
        if self.json {
            print(shard.to_json())?;
        }
        if let Some(folder) = self.folder(name) {
            self.announce(&shard.write(folder)?)?;
        }
        if let Some(message) = &shard.heading().message {
            note(message);
        }
        if !shard.is_complete() {
            note("interrupted; run this shard again");
            return Ok(Verdict::NoSolution);
        }
        Ok(shard.heading().status.into())
    }

    /// Publishes a result as that of this process's command line.
    pub(crate) fn deliver(&self, mut report: Report, name: &str) -> Result<Verdict, Failure> {
        report.set_command(&self.recorded);
        self.publish(&report, name)
    }

    /// Prints a result, and then writes its files, so that a failure to do one loses nothing.
    pub(crate) fn publish(&self, report: &Report, name: &str) -> Result<Verdict, Failure> {
        let heading = report.heading();
        let shown = self.show(|style| report.summary(style), || report.to_json());
        if let Some(message) = &heading.message
            && (self.json || self.quiet || !std::io::stdout().is_terminal())
        {
            note(&format!("{}: {message}", heading.status));
        }
        if let Some(folder) = self.folder(name) {
            report.write(&folder)?;
            self.announce(&folder.join("report.html"))?;
        }
        shown?;
        Ok(heading.status.into())
    }

    pub(crate) fn announce(&self, path: &Path) -> Result<(), Failure> {
        if self.json || self.quiet {
            return Ok(());
        }
        print(format!("\nWrote {}\n", path.display()))
    }
}
