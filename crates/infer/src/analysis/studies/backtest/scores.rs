//! Scoring one forecast's quantiles against what came later.

/// The probabilities of the quantiles that are scored: those that forecast hubs take.
pub(super) const LEVELS: [f64; 23] = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75,
    0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
];

/// Twice the mean pinball loss (Bracher, Ray, Gneiting and Reich, 2021).
pub(super) fn weighted_interval_score(quantiles: &[f64], observed: f64) -> f64 {
    let pinball = |(&quantile, level): (&f64, f64)| {
        (observed - quantile) * (level - f64::from(observed < quantile))
    };
    2.0 * quantiles.iter().zip(LEVELS).map(pinball).sum::<f64>() / LEVELS.len() as f64
}

/// The same on `log(1 + x)`, where a quantile below zero counts as zero. A negative row has none.
pub(super) fn log_interval_score(quantiles: &[f64], observed: f64) -> Option<f64> {
    let logs = Vec::from_iter(quantiles.iter().map(|quantile| quantile.max(0.0).ln_1p()));
    (observed >= 0.0).then(|| weighted_interval_score(&logs, observed.ln_1p()))
}

/// Whether the central interval that starts at the `k`th level holds the row.
pub(super) fn holds(quantiles: &[f64], k: usize, observed: f64) -> bool {
    let ends = quantiles.get(k).zip(quantiles.get(LEVELS.len() - 1 - k));
    ends.is_some_and(|(lower, upper)| (*lower..=*upper).contains(&observed))
}

#[cfg(test)]
mod tests {
    use super::{LEVELS, log_interval_score, weighted_interval_score};

    #[test]
    fn the_score_of_a_point_forecast_is_its_error() {
        assert!((weighted_interval_score(&[3.0; 23], 5.5) - 2.5).abs() < 1e-12);
        let on_logs = log_interval_score(&[3.0; 23], 7.0).unwrap();
        assert!((on_logs - 2f64.ln()).abs() < 1e-12);
        assert_eq!(log_interval_score(&[3.0; 23], -0.5), None);
    }

    #[test]
    fn the_score_is_the_weighted_mean_of_the_interval_scores() {
        let (quantiles, observed) = (LEVELS.map(|level| level * level), 0.7);
        let weighted = |k: usize| {
            let (lower, upper) = (quantiles[k], quantiles[22 - k]);
            LEVELS[k] * (upper - lower) + (lower - observed).max(0.0) + (observed - upper).max(0.0)
        };
        let sum = 0.5 * (observed - quantiles[11]) + (0..11).map(weighted).sum::<f64>();
        assert!((weighted_interval_score(&quantiles, observed) - sum / 11.5).abs() < 1e-12);
    }
}
