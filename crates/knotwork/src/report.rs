//! A result of any kind, to show, save or read back.

use std::path::Path;

use knotwork_infer::Finding;
use knotwork_infer::results::{
    Analysis, Backtest, Coverage, Evaluation, Heading, Simulated, Sweep,
};
use knotwork_report::File;

use crate::error::{Error, input};
use crate::files;

/// A result of any kind, as text, JSON, tables, figures and a page. Make one from a result with
/// `Report::from`.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) finding: Finding,
    /// A simulation's table.
    pub(crate) table: Option<File>,
}

/// Whether text is marked up for a terminal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// Plain text.
    #[default]
    Plain,
    /// With the title and the warnings in ANSI colours.
    Colour,
}

impl Report {
    pub(crate) fn new(finding: Finding, table: Option<File>) -> Self {
        Self { finding, table }
    }

    /// Reads a saved `result.json`, or a shard as the partial result that it holds.
    ///
    /// A `result.json` holds no curves, so the report of one has no figures of them.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let finding =
            knotwork_report::read_result(&path.display().to_string(), &files::read(path)?);
        Ok(Self::new(finding.map_err(input)?, None))
    }

    /// Joins the shards of one run into its whole result. Each path is a shard, or a folder of
    /// them.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut shards = Vec::new();
        for path in paths {
            for file in files::shards_at(path.as_ref())? {
                let name = file.display().to_string();
                let shard =
                    knotwork_report::Shard::read(&name, &files::read(&file)?).map_err(input)?;
                shards.push((name, shard));
            }
        }
        Ok(Self::new(
            knotwork_report::merge(shards).map_err(input)?,
            None,
        ))
    }

    /// How the run ended, and what is needed to repeat it.
    pub fn heading(&self) -> &Heading {
        self.finding.heading()
    }

    /// Records the arguments of the `knotwork` command that repeats the run.
    pub fn set_command(&mut self, command: &str) {
        self.finding.heading_mut().command = command.to_owned();
    }

    /// The result, if it is a fit or a program's solution.
    pub fn analysis(&self) -> Option<&Analysis> {
        match &self.finding {
            Finding::Analysis(result) => Some(result),
            _ => None,
        }
    }

    /// The result, if it is a likelihood at given values.
    pub fn evaluation(&self) -> Option<&Evaluation> {
        match &self.finding {
            Finding::Evaluation(result) => Some(result),
            _ => None,
        }
    }

    /// The result, if it is a sweep.
    pub fn sweep(&self) -> Option<&Sweep> {
        match &self.finding {
            Finding::Sweep(result) => Some(result),
            _ => None,
        }
    }

    /// The result, if it is a backtest.
    pub fn backtest(&self) -> Option<&Backtest> {
        match &self.finding {
            Finding::Backtest(result) => Some(result),
            _ => None,
        }
    }

    /// The result, if it is a coverage study.
    pub fn coverage(&self) -> Option<&Coverage> {
        match &self.finding {
            Finding::Coverage(result) => Some(result),
            _ => None,
        }
    }

    /// The result, if it is simulated data.
    pub fn simulated(&self) -> Option<&Simulated> {
        match &self.finding {
            Finding::Simulated(result) => Some(result),
            _ => None,
        }
    }

    /// The status, the answers and the warnings, as the command prints them.
    pub fn summary(&self, style: Style) -> String {
        let blocks = knotwork_report::summarise(&self.finding);
        knotwork_report::render_text(&self.heading().title, &blocks, style == Style::Colour)
    }

    /// The text of `result.json`.
    pub fn to_json(&self) -> String {
        self.finding.to_json()
    }

    /// The path and contents of each file: `report.html`, `result.json`, the tables and the
    /// figures.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let files = self.bundle().into_iter();
        files.map(|file| (file.name, file.bytes)).collect()
    }

    /// Writes all its files to a folder, in place of any result that is there. No input is
    /// overwritten.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        files::write_folder(folder.as_ref(), &self.bundle(), &self.heading().inputs)
    }

    fn bundle(&self) -> Vec<File> {
        let mut files = Vec::from_iter(self.table.clone());
        files.extend(knotwork_report::bundle(&self.finding));
        files
    }
}

impl From<Analysis> for Report {
    fn from(result: Analysis) -> Self {
        Self::new(Finding::Analysis(Box::new(result)), None)
    }
}

impl From<Evaluation> for Report {
    fn from(result: Evaluation) -> Self {
        Self::new(Finding::Evaluation(result), None)
    }
}

impl From<Sweep> for Report {
    fn from(result: Sweep) -> Self {
        Self::new(Finding::Sweep(result), None)
    }
}

impl From<Backtest> for Report {
    fn from(result: Backtest) -> Self {
        Self::new(Finding::Backtest(result), None)
    }
}

impl From<Coverage> for Report {
    fn from(result: Coverage) -> Self {
        Self::new(Finding::Coverage(result), None)
    }
}
