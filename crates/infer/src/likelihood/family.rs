//! What each family of noise means: its density, its draws and its residuals.

use std::f64::consts::{PI, TAU};

use knotwork_model::Family;
use knotwork_solver::Loss;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Exp1, Gamma, StudentT};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::gamma::{digamma, ln_gamma};

use super::inversion::count;
use crate::random::normal;

/// From this dispersion on, differences of `ln_gamma` and `digamma` lose digits, and Stirling's series
/// is exact to rounding. Its leading terms cancel on paper.
const STIRLING: f64 = 1e3;

/// `ln_gamma(z) - (z - 1/2) ln z + z - ln(2 pi) / 2`, for a large `z`.
fn ln_gamma_remainder(z: f64) -> f64 {
    (1.0 - 1.0 / (30.0 * z * z)) / (12.0 * z)
}

/// `digamma(z) - ln z`, likewise.
fn digamma_remainder(z: f64) -> f64 {
    -0.5 / z - (1.0 - 0.1 / (z * z)) / (12.0 * z * z)
}

/// The loss, and the weight that goes with it. `Laplace` has its corner rounded off within `corner`
/// of its scale.
pub(crate) fn loss(family: Family, scale: f64, corner: f64) -> (Loss, f64) {
    match family {
        Family::Normal => (Loss::Square, scale.recip()),
        Family::LogNormal => (Loss::LogSquare, scale.recip()),
        Family::Poisson => (Loss::Poisson, 1.0),
        Family::NegativeBinomial => (Loss::NegativeBinomial { size: scale }, 1.0),
        Family::Binomial => (Loss::Binomial, scale.sqrt()),
        Family::StudentT(df) => (Loss::Student { df }, scale.recip()),
        Family::Laplace => (Loss::Absolute { corner }, scale.recip()),
        Family::LogLaplace => (Loss::LogAbsolute { corner }, scale.recip()),
    }
}

/// The loss of one cell.
pub(crate) fn misfit(family: Family, scale: f64, mean: f64, value: f64) -> f64 {
    let (loss, weight) = loss(family, scale, 0.0);
    loss.value(mean, value, weight)
}

/// The part of a cell's term that depends on its scale and not on its mean.
pub(crate) fn scale_part(family: Family, scale: f64, value: f64) -> f64 {
    match family {
        Family::Poisson | Family::Binomial => 0.0,
        Family::NegativeBinomial if value == 0.0 => 0.0,
        Family::NegativeBinomial if scale >= STIRLING => {
            let remainders = ln_gamma_remainder(value + scale) - ln_gamma_remainder(scale);
            (value / scale).ln_1p() + 2.0 * (value - remainders)
        }
        Family::NegativeBinomial => {
            let gammas = ln_gamma(value + scale) - ln_gamma(scale);
            2.0 * (scale * (value / scale).ln_1p() + value * (value + scale).ln() - gammas)
        }
        _ => 2.0 * scale.ln(),
    }
}

/// The rest of it.
fn constant_part(family: Family, scale: f64, value: f64) -> f64 {
    match family {
        Family::Binomial if value == 0.0 || value == 1.0 => 0.0,
        Family::Binomial => {
            let side = |share: f64| ln_gamma(scale * share + 1.0) - scale * share * share.ln();
            2.0 * (side(value) + side(1.0 - value) - ln_gamma(scale + 1.0))
        }
        Family::Normal => TAU.ln(),
        Family::LogNormal => TAU.ln() + 2.0 * value.ln(),
        Family::Poisson | Family::NegativeBinomial if value == 0.0 => 0.0,
        Family::Poisson => 2.0 * (ln_gamma(value + 1.0) - value * value.ln() + value),
        Family::NegativeBinomial => 2.0 * (ln_gamma(value + 1.0) - value * value.ln()),
        Family::StudentT(df) => {
            (df * PI).ln() + 2.0 * (ln_gamma(0.5 * df) - ln_gamma(0.5 * (df + 1.0)))
        }
        Family::Laplace => 4f64.ln(),
        Family::LogLaplace => 4f64.ln() + 2.0 * value.ln(),
    }
}

/// The logarithm of a value's density or probability.
pub(crate) fn log_density(family: Family, scale: f64, mean: f64, value: f64) -> f64 {
    -0.5 * (misfit(family, scale, mean, value)
        + scale_part(family, scale, value)
        + constant_part(family, scale, value))
}

/// The derivative of a cell's whole term by the logarithm of its scale.
pub(crate) fn scale_slope(family: Family, scale: f64, mean: f64, value: f64) -> f64 {
    match family {
        Family::Poisson | Family::Binomial => 0.0,
        Family::Normal | Family::LogNormal => 2.0 - 2.0 * misfit(family, scale, mean, value),
        Family::Laplace | Family::LogLaplace => 2.0 - misfit(family, scale, mean, value),
        Family::StudentT(df) => {
            let square = ((mean - value) / scale).powi(2);
            2.0 - 2.0 * (df + 1.0) * square / (df + square)
        }
        Family::NegativeBinomial if scale >= STIRLING => {
            let excess = (value - mean) / (mean + scale);
            let remainders = digamma_remainder(value + scale) - digamma_remainder(scale);
            2.0 * scale * (excess - excess.ln_1p() - remainders)
        }
        Family::NegativeBinomial => {
            let gammas = if value == 0.0 {
                0.0
            } else {
                digamma(value + scale) - digamma(scale)
            };
            2.0 * scale * ((mean / scale).ln_1p() + (value - mean) / (mean + scale) - gammas)
        }
    }
}

/// About the sd of a value near `level`.
pub(crate) fn rough_sd(family: Family, scale: f64, level: f64) -> f64 {
    match family {
        Family::Normal | Family::StudentT(_) | Family::Laplace => scale,
        Family::LogNormal | Family::LogLaplace => scale * level,
        Family::Poisson => (level + 1.0).sqrt(),
        Family::Binomial => (((level * (1.0 - level)).max(0.0) + scale.recip()) / scale).sqrt(),
        Family::NegativeBinomial => (level + 1.0 + level * level / scale).sqrt(),
    }
}

/// Whether the noise is added to the mean, which may then have either sign.
pub(crate) fn is_additive(family: Family) -> bool {
    matches!(
        family,
        Family::Normal | Family::StudentT(_) | Family::Laplace
    )
}

/// An observation with this mean (for `LogNormal`, this median). With `Binomial` noise it is a
/// share.
pub(crate) fn draw(family: Family, scale: f64, mean: f64, rng: &mut ChaCha8Rng) -> f64 {
    match family {
        Family::Normal => mean + scale * normal(rng),
        Family::LogNormal => mean * (scale * normal(rng)).exp(),
        Family::LogLaplace => mean * draw(Family::Laplace, scale, 0.0, rng).exp(),
        Family::Poisson => count(mean, 0.0, normal(rng)),
        Family::Binomial => {
            let (trials, chance) = (scale.round(), mean.clamp(0.0, 1.0));
            count(trials * chance, chance, normal(rng)) / trials
        }
        Family::NegativeBinomial => {
            // The score comes first, since the gamma takes a varying share of the stream.
            let score = normal(rng);
            let factor = Gamma::new(scale, scale.recip()).map_or(1.0, |gamma| rng.sample(gamma));
            count(mean * factor, 0.0, score)
        }
        Family::StudentT(df) => {
            mean + scale * StudentT::new(df).map_or(f64::NAN, |student| rng.sample(student))
        }
        Family::Laplace => mean + scale * (rng.sample::<f64, _>(Exp1) - rng.sample::<f64, _>(Exp1)),
    }
}

/// A residual that is about standard normal if the model is right: for counts the signed root of
/// the loss, and for heavy tails the normal score.
pub(crate) fn residual(family: Family, scale: f64, mean: f64, value: f64) -> f64 {
    let distance = (value - mean).abs() / scale;
    let size = match family {
        _ if distance.is_nan() => distance,
        Family::StudentT(df) => normal_score(
            StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |student| student.cdf(-distance)),
        ),
        Family::Laplace => normal_score(0.5 * (-distance).exp()),
        Family::LogLaplace => normal_score(0.5 * (-(value / mean).ln().abs() / scale).exp()),
        _ => misfit(family, scale, mean, value).abs().sqrt(),
    };
    size.copysign(value - mean)
}

/// How far out a standard normal has this probability beyond it.
pub(super) fn normal_score(tail: f64) -> f64 {
    if tail.is_nan() {
        return tail;
    }
    -Normal::standard().inverse_cdf(tail.clamp(1e-300, 0.5))
}

/// What [`residual`] is called.
pub(crate) fn residual_kind(family: Family) -> &'static str {
    match family {
        Family::Normal => "residual / sd",
        Family::LogNormal => "log residual / sd",
        Family::Poisson | Family::NegativeBinomial | Family::Binomial => "deviance residual",
        Family::StudentT(_) | Family::Laplace | Family::LogLaplace => "normal score",
    }
}

#[cfg(test)]
pub(super) const ALL: [Family; 8] = [
    Family::Binomial,
    Family::LogLaplace,
    Family::Normal,
    Family::LogNormal,
    Family::Poisson,
    Family::NegativeBinomial,
    Family::StudentT(5.0),
    Family::Laplace,
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, stream};

    /// One that leaves next to nothing beyond the grid.
    fn scale(family: Family) -> f64 {
        if family == Family::LogLaplace {
            0.25
        } else {
            0.6
        }
    }

    /// Each value with its probability, on a grid for the continuous families.
    fn distribution(family: Family) -> Vec<(f64, f64)> {
        let step = if family.is_count() { 1.0 } else { 0.002 };
        let first = if is_additive(family) {
            -50_000
        } else {
            i32::from(family.is_on_logs())
        };
        (first..50_000)
            .map(|k| step * f64::from(k))
            .map(|y| (y, step * log_density(family, scale(family), 3.0, y).exp()))
            .collect()
    }

    #[test]
    fn each_density_sums_to_one_and_is_that_of_the_draws() {
        for family in ALL.into_iter().filter(|own| *own != Family::Binomial) {
            let cells = distribution(family);
            assert!(
                (cells.iter().map(|(_, mass)| mass).sum::<f64>() - 1.0).abs() < 1e-5,
                "{family:?}"
            );
            let below: f64 = cells
                .iter()
                .filter(|(y, _)| *y < 3.7)
                .map(|(_, mass)| mass)
                .sum();
            let mut rng = stream(1, Purpose::Simulation, 0);
            let drawn = (0..20_000)
                .filter(|_| draw(family, scale(family), 3.0, &mut rng) < 3.7)
                .count();
            assert!(
                (drawn as f64 / 20_000.0 - below).abs() < 0.012,
                "{family:?}"
            );
        }
    }

    #[test]
    fn a_binomial_has_its_textbook_probabilities_and_draws_them() {
        let mut rng = stream(1, Purpose::Simulation, 0);
        let draws = Vec::from_iter((0..20_000).map(|_| draw(Family::Binomial, 4.0, 0.3, &mut rng)));
        for (count, ways) in (0..).zip([1.0, 4.0, 6.0, 4.0, 1.0]) {
            let share = f64::from(count) / 4.0;
            let exact = ways * 0.3f64.powi(count) * 0.7f64.powi(4 - count);
            assert!((log_density(Family::Binomial, 4.0, 0.3, share).exp() - exact).abs() < 1e-13);
            let drawn = draws.iter().filter(|drawn| **drawn == share).count();
            assert!((drawn as f64 / 20_000.0 - exact).abs() < 0.012);
        }
    }

    #[test]
    fn a_negative_binomial_keeps_its_digits_on_the_way_to_poisson() {
        let (family, mean) = (Family::NegativeBinomial, 3.3f64);
        for size in [999.0, 1e3, 1e6, 1e10, 1e15] {
            // For a count of five, the ratio of the gamma functions is a product.
            let factors = (0..5).map(|k| (f64::from(k) / size).ln_1p());
            let exact = factors.sum::<f64>() + 5.0 * mean.ln()
                - 120f64.ln()
                - (size + 5.0) * (mean / size).ln_1p();
            let found = log_density(family, size, mean, 5.0);
            assert!((found - exact).abs() < 1e-11, "{size}: {found}");
            let shares: f64 = (0..5).map(|k| f64::from(k) / (size + f64::from(k))).sum();
            let exact = shares + size * (mean / size).ln_1p() - (size + 5.0) * mean / (size + mean);
            let found = scale_slope(family, size, mean, 5.0);
            assert!((found - 2.0 * exact).abs() < 1e-11, "{size}: {found}");
        }
    }

    #[test]
    fn the_scale_slope_is_that_of_the_density() {
        for family in ALL.into_iter().filter(|own| *own != Family::Binomial) {
            let term = |log_scale: f64| -2.0 * log_density(family, log_scale.exp(), 3.3, 5.0);
            let difference = (term(0.4 + 1e-5) - term(0.4 - 1e-5)) / 2e-5;
            assert!(
                (scale_slope(family, 0.4f64.exp(), 3.3, 5.0) - difference).abs() < 1e-7,
                "{family:?}"
            );
        }
    }
}
