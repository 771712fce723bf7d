//! The labels of the file for a forecast hub.

use knotwork_model::{ForecastPlan, InputError, Model, Unit, suggest};

use crate::analysis::context::HubLabels;
use crate::analysis::curves::names;
use crate::likelihood::pairs;
use crate::results::Hub;

/// What a forecast's time stands for. Months have ends only if the steps go by those.
fn unit(model: &Model, plan: &ForecastPlan) -> Unit {
    match model.reading.dates.unit {
        Unit::Month | Unit::Quarter if !plan.every.is_months() => Unit::Day,
        unit => unit,
    }
}

impl HubLabels {
    pub(super) fn resolve(&self, model: &Model, plan: &ForecastPlan) -> Result<Hub, InputError> {
        let mut hub = Hub {
            reference: self.reference(model, plan)?,
            period: unit(model, plan).span().map(|span| span.to_string()),
            targets: Default::default(),
            locations: Default::default(),
        };
        let targets = self.targets(model)?;
        let series = pairs(model, model.observations.len());
        for (name, (column, experiment)) in names(model).0.into_iter().zip(series) {
            let location = self.location(model, experiment)?;
            hub.targets.insert(name.clone(), targets[column].to_owned());
            hub.locations.insert(name, location.to_owned());
        }
        Ok(hub)
    }

    /// Hubs count horizons in whole steps.
    fn reference(&self, model: &Model, plan: &ForecastPlan) -> Result<f64, InputError> {
        let start = model.last_fitted_time();
        let is_whole = |reference: &f64| {
            let steps = ((reference - start) / plan.every.length).round();
            (plan.every.after(start, steps) - reference).abs() < 1e-6 * plan.every.length
        };
        let Some(given) = self.reference else {
            return Ok(start);
        };
        // Hubs name a week by its last day.
        let period = model.calendar.zip(unit(model, plan).span());
        let began = period.and_then(|(calendar, span)| calendar.after(given + 1.0, -span));
        if let Some(reference) = began.into_iter().chain([given]).find(is_whole) {
            return Ok(reference);
        }
        let problem = format!(
            "the reference date is not a whole number of steps of {} from the last fitted row, {}",
            plan.every,
            model.format_time(start)
        );
        Err(InputError::new(problem).help("change the reference date, or `every`"))
    }

    fn targets<'a>(&'a self, model: &'a Model) -> Result<Vec<&'a str>, InputError> {
        let columns = || model.observations.iter().map(|each| each.column.as_str());
        let mut targets: Vec<&str> = columns().collect();
        for (column, target) in &self.targets {
            let place = columns().position(|own| own == column).ok_or_else(|| {
                InputError::new(format!("`{column}` is not an observed column"))
                    .help(suggest(column, columns()))
            })?;
            targets[place] = target;
        }
        match (0..targets.len()).find(|&k| targets[..k].contains(&targets[k])) {
            Some(k) => Err(InputError::new(format!(
                "two columns have the target `{}`",
                targets[k]
            ))
            .help("give each a target of its own")),
            None => Ok(targets),
        }
    }

    fn location<'a>(&'a self, model: &'a Model, experiment: usize) -> Result<&'a str, InputError> {
        if self.location.is_some() && model.experiments.len() > 1 {
            return Err(
                InputError::new("one location cannot stand for several experiments")
                    .help("leave it out, and each has its label for its location"),
            );
        }
        let label = model.experiments[experiment].label.as_ref();
        Ok(self.location.as_ref().or(label).unwrap_or(&model.title))
    }
}
