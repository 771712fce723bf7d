//! Where the fitted rows end.

use crate::Model;

impl Model {
    /// The time of the last row that is fitted, in any column or experiment.
    pub fn last_fitted_time(&self) -> f64 {
        let all = self.experiments.iter().flat_map(|each| &each.series);
        all.filter_map(|series| series.fitted_times().last())
            .fold(self.span.0, |last, &time| last.max(time))
    }

    /// The same model, fitted to what was known at `cutoff`. It has no scenarios.
    pub fn known_at(&self, cutoff: f64) -> Model {
        let mut known = self.clone();
        known.scenarios.clear();
        for experiment in &mut known.experiments {
            for series in &mut experiment.series {
                let end = series.between(f64::NEG_INFINITY, cutoff).end;
                series.fitted.end = end.max(series.fitted.start);
            }
        }
        known
    }
}
