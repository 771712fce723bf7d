//! Scoring forecasts against what came later.

use indexmap::IndexMap;

use crate::results::{Forecast, Interval, Score};

/// The tail probabilities of the intervals in the weighted interval score (Bracher, Ray, Gneiting and Reich, 2021).
const TAILS: [f64; 11] = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

pub(super) fn weighted_interval_score(sorted: &[f64], observed: f64) -> f64 {
    let weighted = |tail: f64| {
        let Interval { lower, upper } = Interval::of_sorted(sorted, 1.0 - tail);
        0.5 * tail * (upper - lower) + (lower - observed).max(0.0) + (observed - upper).max(0.0)
    };
    (0.5 * (observed - Interval::of_sorted(sorted, 0.0).lower).abs()
        + TAILS.into_iter().map(weighted).sum::<f64>())
        / (TAILS.len() as f64 + 0.5)
}

pub(super) fn scores<'a>(forecasts: impl Iterator<Item = &'a Forecast>) -> IndexMap<String, Score> {
    let mut columns = IndexMap::<&str, Vec<&Forecast>>::new();
    forecasts.for_each(|forecast| columns.entry(&forecast.column).or_default().push(forecast));
    let score = |own: &[&Forecast]| {
        let mean = |of: fn(&Forecast) -> f64| {
            own.iter().map(|forecast| of(forecast)).sum::<f64>() / own.len() as f64
        };
        Score {
            forecasts: own.len(),
            mae: mean(|forecast| (forecast.predicted - forecast.observed).abs()),
            coverage: mean(|forecast| f64::from(forecast.interval.holds(forecast.observed))),
            wis: mean(|forecast| forecast.wis),
        }
    };
    columns
        .into_iter()
        .map(|(column, own)| (column.to_owned(), score(&own)))
        .collect()
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::weighted_interval_score;

    #[test]
    fn the_score_of_a_point_forecast_is_its_error() {
        assert!((weighted_interval_score(&[3.0; 50], 5.5) - 2.5).abs() < 1e-12);
    }

    #[test]
    fn the_score_is_twice_the_mean_pinball_loss_of_its_quantiles() {
        let normal = Normal::standard();
        let draws: Vec<f64> = (1..1000)
            .map(|k| normal.inverse_cdf(f64::from(k) / 1000.0))
            .collect();
        let levels: Vec<f64> = super::TAILS
            .iter()
            .flat_map(|tail| [tail / 2.0, 1.0 - tail / 2.0])
            .chain([0.5])
            .collect();
        let pinball = |level: &f64| {
            (0.8 - normal.inverse_cdf(*level))
                * (level - f64::from(0.8 < normal.inverse_cdf(*level)))
        };
        let expected = 2.0 * levels.iter().map(pinball).sum::<f64>() / levels.len() as f64;
        assert!((weighted_interval_score(&draws, 0.8) - expected).abs() < 1e-9);
    }
}
