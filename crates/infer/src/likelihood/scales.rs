//! The scale that makes given residuals most likely.

use knotwork_model::{Family, Model, Prior};

use super::cell::Cell;
use super::family::{is_additive, misfit};
use crate::numbers::largest;

/// A negative binomial with a larger dispersion than this is Poisson for all purposes.
pub(crate) const MAX_DISPERSION: f64 = 1e6;
pub(crate) const MIN_DISPERSION: f64 = 1e-4;

/// The largest fitted value of a column.
pub(crate) fn column_size(model: &Model, column: usize) -> f64 {
    largest(
        model
            .experiments
            .iter()
            .flat_map(|experiment| experiment.series[column].fitted_values())
            .copied(),
    )
}

/// The least that a column's estimated scale may be, given the relative error of its means. A
/// perfect fit would have a scale of zero, and a likelihood that measures nothing but that error.
pub(crate) fn least_scale(model: &Model, column: usize, accuracy: f64) -> f64 {
    let size = if is_additive(model.observations[column].family) {
        column_size(model, column)
    } else {
        1.0
    };
    accuracy * if size > 0.0 { size } else { 1.0 }
}

/// The best scale for cells of one kind of family, whatever scales they have now.
pub(crate) fn best_scale(cells: impl Iterator<Item = Cell> + Clone) -> Option<f64> {
    let kind = cells.clone().next()?.family;
    let count = cells.clone().count() as f64;
    let mean_loss = |family: Family| {
        let missed = cells.clone().filter(|cell| cell.mean != cell.nearest());
        let losses = missed.map(|cell| misfit(family, 1.0, cell.mean, cell.nearest()));
        losses.sum::<f64>() / count
    };
    let slope = |log_scale: f64| total_slope(cells.clone(), log_scale.exp());
    let near = |plain: f64, reach: f64| match plain > 0.0 {
        true => rising_root(slope, (1e-9 * plain).ln(), (reach * plain).ln()).exp(),
        false => plain,
    };
    let plain = match kind {
        Family::NegativeBinomial => {
            return Some(rising_root(slope, MIN_DISPERSION.ln(), MAX_DISPERSION.ln()).exp());
        }
        Family::StudentT(_) => mean_loss(Family::Normal).sqrt(),
        Family::Laplace | Family::LogLaplace => 0.5 * mean_loss(kind),
        _ => mean_loss(kind).sqrt(),
    };
    Some(match kind {
        // A cell whose mean is in its range counts in `plain` as a perfect fit.
        _ if cells.clone().any(|cell| cell.range.is_some()) => near(plain, 1e3 * count),
        Family::StudentT(_) => near(plain, 10.0),
        _ => plain,
    })
}

fn total_slope(cells: impl Iterator<Item = Cell>, scale: f64) -> f64 {
    cells.map(|cell| Cell { scale, ..cell }.scale_slope()).sum()
}

/// The best scale for such cells under a prior. It lies between `alone`, their own best, and the
/// prior's centre.
pub(crate) fn best_scale_with_prior(
    cells: impl Iterator<Item = Cell> + Clone,
    alone: f64,
    prior: Prior,
) -> f64 {
    let slope = |log_scale: f64| {
        let scale = log_scale.exp();
        let distance = if prior.on_logs {
            log_scale - prior.centre.ln()
        } else {
            (scale - prior.centre) * scale
        };
        total_slope(cells.clone(), scale) + 2.0 * distance / prior.sd.powi(2)
    };
    let centre = prior.centre.max(1e-9 * alone);
    rising_root(slope, alone.min(centre).ln(), alone.max(centre).ln()).exp()
}

/// The second derivative of that prior's term by the logarithm of the scale.
pub(super) fn scale_prior_curvature(prior: Prior, scale: f64) -> f64 {
    let bend = if prior.on_logs {
        1.0
    } else {
        (2.0 * scale - prior.centre) * scale
    };
    2.0 * bend / prior.sd.powi(2)
}

/// Where a function rises through zero, by Ridders's method (1979); or the end that is nearest to
/// that.
fn rising_root(function: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let (mut low, mut high) = ((from, function(from)), (to, function(to)));
    if low.1 >= 0.0 {
        return from;
    }
    let mut root = to;
    while high.1 > 0.0 && low.1 < 0.0 {
        let middle = low.0.midpoint(high.0);
        let value = function(middle);
        let next = middle - (middle - low.0) * value / (value * value - low.1 * high.1).sqrt();
        if (next - std::mem::replace(&mut root, next)).abs() < 1e-9 || next.is_nan() {
            break;
        }
        for point in [(middle, value), (next, function(next))] {
            if low.0 < point.0 && point.0 < high.0 {
                *if point.1 < 0.0 { &mut low } else { &mut high } = point;
            }
        }
    }
    root
}

#[cfg(test)]
mod tests {
    use knotwork_model::Censored;

    use super::super::family::ALL;
    use super::*;

    #[test]
    fn no_scale_nearby_is_more_likely() {
        let values = [1.0, 9.0, 4.0, 2.0, 14.0, 5.0];
        let scaled = ALL
            .into_iter()
            .filter(|own| !matches!(own, Family::Poisson | Family::Binomial));
        for (family, limit) in scaled.flat_map(|family| [(family, 0.0), (family, 4.0)]) {
            let cells = |scale: f64| {
                values.into_iter().map(move |value: f64| Cell {
                    family,
                    scale,
                    mean: 5.5,
                    value: value.max(limit),
                    range: (value < limit).then_some(Censored::at_most(limit)),
                })
            };
            let best = best_scale(cells(1.0)).unwrap();
            let likelihood = |scale: f64| cells(scale).map(Cell::log_density).sum::<f64>();
            assert!(
                likelihood(best) > likelihood(1.0001 * best).max(likelihood(0.9999 * best)),
                "{family:?}"
            );
        }
    }
}
