//! The `forecast` command.

use knotwork::{ForecastOptions, HubLabels, Intervals, Model};

use crate::arguments::{Common, Forecast};
use crate::failure::Failure;
use crate::input::load_model;
use crate::output::result_name;
use crate::verdict::Verdict;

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
