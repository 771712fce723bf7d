//! The `forecast` command.

use std::path::PathBuf;

use clap::Args;
use knotwork::{ForecastOptions, HubLabels, Intervals, Model, limits};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::load_model;
use crate::output::result_name;
use crate::values::{assignment, count, finite, positive};
use crate::verdict::Verdict;

#[derive(Args)]
pub(crate) struct Forecast {
    /// The model file
    file: PathBuf,
    /// How far to go past the last fitted row [default: the file's, or four steps]
    #[arg(long, value_name = "H", value_parser = positive, allow_negative_numbers = true)]
    horizon: Option<f64>,
    /// The step between the forecast's times [default: the file's, or the usual gap between rows]
    #[arg(long, value_name = "D", value_parser = positive, allow_negative_numbers = true)]
    every: Option<f64>,
    /// How many futures to draw [default: the file's, or 1000]
    #[arg(long, value_name = "N", value_parser = count(2, limits::REPLICATES))]
    draws: Option<usize>,
    /// The quantiles' probabilities, separated by commas [default: the file's, or the hubs' 23]
    #[arg(long, value_delimiter = ',', value_parser = finite)]
    levels: Option<Vec<f64>>,
    /// Also forecast with these constants changed from the last fitted row on; may be repeated
    #[arg(long, value_name = "NAME:CONSTANT=VALUE,...", value_parser = scenario)]
    scenario: Vec<Scenario>,
    /// A column's target in hubverse.csv; may be repeated [default: the column's name]
    #[arg(long, value_name = "COLUMN=TARGET", value_parser = target)]
    target: Vec<(String, String)>,
    /// The location in hubverse.csv [default: the experiment's label, or the model's title]
    #[arg(long, value_name = "NAME")]
    location: Option<String>,
    /// The date from which hubverse.csv counts horizons [default: that of the last fitted row]
    #[arg(long, value_name = "DATE", allow_negative_numbers = true)]
    reference_date: Option<String>,
}

/// A name, with new values of constants.
type Scenario = (String, Vec<(String, f64)>);

fn scenario(text: &str) -> Result<Scenario, String> {
    let (name, changes) = text
        .split_once(':')
        .filter(|(name, _)| !name.trim().is_empty())
        .ok_or("write NAME:CONSTANT=VALUE, as in campaign:effect=0.5")?;
    let changes: Result<_, _> = changes.split(',').map(assignment).collect();
    Ok((name.trim().to_owned(), changes?))
}

fn target(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((column, target)) if !target.trim().is_empty() => {
            Ok((column.trim().to_owned(), target.trim().to_owned()))
        }
        _ => Err("write COLUMN=TARGET, as in 'cases=wk inc flu hosp'".to_owned()),
    }
}

impl Forecast {
    pub(crate) fn run(&self, common: &Common) -> Result<Verdict, Failure> {
        let mut overrides = common.overrides();
        overrides.forecast = Some(self.options()?);
        let model = load_model(&self.file, &overrides)?;
        let mut intervals = Intervals::default();
        intervals.forecast = true;
        intervals.hub = self.labels(&model)?;
        intervals.curves = common.wants_files();
        let name = result_name(&self.file, Some("forecast"));
        common.carry_out(&model.analyse(&intervals), &name)
    }

    fn options(&self) -> Result<ForecastOptions, Failure> {
        for (k, (name, _)) in self.scenario.iter().enumerate() {
            if self.scenario[..k].iter().any(|(other, _)| other == name) {
                return Err(Failure::new(
                    format!("two scenarios are named `{name}`"),
                    "rename one, or join their changes with a comma",
                ));
            }
        }
        let mut options = ForecastOptions::default();
        options.horizon = self.horizon;
        options.every = self.every;
        options.draws = self.draws;
        options.levels.clone_from(&self.levels);
        options.scenarios.clone_from(&self.scenario);
        Ok(options)
    }

    fn labels(&self, model: &Model) -> Result<HubLabels, Failure> {
        let mut labels = HubLabels::default();
        let reference = self.reference_date.as_ref().map(|date| model.time(date));
        labels.reference = reference.transpose()?;
        labels.targets.clone_from(&self.target);
        labels.location.clone_from(&self.location);
        Ok(labels)
    }
}
