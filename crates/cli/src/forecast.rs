//! The `forecast` command.

use knotwork::{ForecastOptions, HubLabels, Intervals, Model, Overrides};

use crate::arguments::{Common, Forecast};
use crate::failure::Failure;
use crate::input::load_model;
use crate::output::result_name;
use crate::values::Value;
use crate::verdict::Verdict;

impl Forecast {
    pub(crate) fn run(&self, common: &Common) -> Result<Verdict, Failure> {
        let mut overrides = common.overrides();
        overrides.forecast = Some(self.options());
        let model = self.with_scenarios(load_model(&self.file, &overrides)?)?;
        let mut intervals = Intervals::default();
        intervals.forecast = true;
        intervals.hub = self.labels(&model)?;
        intervals.curves = common.wants_files();
        let name = result_name(&self.file, Some("forecast"));
        common.carry_out(&model.analyse(&intervals), &name)
    }

    fn options(&self) -> ForecastOptions {
        let mut options = ForecastOptions::default();
        options.horizon = self.horizon;
        options.every = self.every;
        options.draws = self.draws;
        options.levels.clone_from(&self.levels);
        options
    }

    /// They come after the model is read, since only it can place their dates.
    fn with_scenarios(&self, model: Model) -> Result<Model, Failure> {
        if self.scenario.is_empty() {
            return Ok(model);
        }
        let mut options = ForecastOptions::default();
        for (name, settings) in &self.scenario {
            if options.scenarios.iter().any(|(other, _)| other == name) {
                return Err(Failure::new(
                    format!("two scenarios are named `{name}`"),
                    "rename one, or join their changes with a comma",
                ));
            }
            let mut changes = Vec::new();
            for (constant, value) in settings {
                let value = match value {
                    Value::Number(number) => *number,
                    Value::Date(date) => model.time(date)?,
                };
                changes.push((constant.clone(), value));
            }
            options.scenarios.push((name.clone(), changes));
        }
        let mut overrides = Overrides::default();
        overrides.forecast = Some(options);
        Ok(model.with(&overrides)?)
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
