//! What each family of noise means: its loss, its draws, its residuals and the estimate of its spread.
//!
//! The *spread* is the sd, or a negative binomial's dispersion.

use knotwork_model::Family;
use knotwork_solver::Loss;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Gamma, Poisson, StudentT};
use statrs::function::gamma::ln_gamma;

use crate::random::normal;

/// A negative binomial with a larger dispersion than this is Poisson for all purposes.
const MAX_DISPERSION: f64 = 1e6;

/// The loss and its weight.
pub(crate) fn loss(family: Family, spread: f64) -> (Loss, f64) {
    match family {
        Family::Normal | Family::Laplace => (Loss::Square, spread.recip()),
        Family::LogNormal => (Loss::LogSquare, spread.recip()),
        Family::Poisson => (Loss::Poisson, 1.0),
        Family::NegativeBinomial => (Loss::NegativeBinomial { size: spread }, 1.0),
        Family::StudentT(df) => (Loss::Student { df }, spread.recip()),
    }
}

/// About the sd of a value near `level`.
pub(crate) fn rough_sd(family: Family, spread: f64, level: f64) -> f64 {
    match family {
        Family::Normal | Family::Laplace | Family::StudentT(_) => spread,
        Family::LogNormal => spread * level,
        Family::Poisson => (level + 1.0).sqrt(),
        Family::NegativeBinomial => (level + 1.0 + level * level / spread).sqrt(),
    }
}

/// An observation with this mean (for `LogNormal`, this median).
pub(crate) fn draw(family: Family, spread: f64, mean: f64, rng: &mut ChaCha8Rng) -> f64 {
    let count = |rate: f64, rng: &mut ChaCha8Rng| {
        Poisson::new(rate).map_or(if rate <= 0.0 { 0.0 } else { rate }, |poisson| {
            rng.sample(poisson)
        })
    };
    match family {
        Family::Normal | Family::Laplace => mean + spread * normal(rng),
        Family::LogNormal => mean * (spread * normal(rng)).exp(),
        Family::Poisson => count(mean, rng),
        Family::NegativeBinomial => count(
            mean * Gamma::new(spread, spread.recip()).map_or(1.0, |gamma| rng.sample(gamma)),
            rng,
        ),
        Family::StudentT(df) => {
            mean + spread * StudentT::new(df).map_or(f64::NAN, |student| rng.sample(student))
        }
    }
}

/// A residual that is about standard normal if the model is right: for counts the signed root of the deviance, and
/// for Student's t the normal score.
pub(crate) fn residual(family: Family, spread: f64, mean: f64, value: f64) -> f64 {
    use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
    let (loss, weight) = loss(family, spread);
    let size = match family {
        Family::StudentT(df) if mean.is_finite() => {
            StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |student| {
                -Normal::standard()
                    .inverse_cdf(student.cdf(-weight * (value - mean).abs()).max(1e-300))
            })
        }
        _ => loss.value(mean, value, weight).abs().sqrt(),
    };
    size.copysign(value - mean)
}

/// What minus twice the log-likelihood adds to the loss of one cell, so far as that depends on the spread.
pub(crate) fn normaliser(family: Family, spread: f64, value: f64) -> f64 {
    match family {
        Family::Poisson => 0.0,
        Family::NegativeBinomial if value == 0.0 => 0.0,
        Family::NegativeBinomial => {
            -2.0 * (ln_gamma(value + spread)
                - ln_gamma(spread)
                - spread * (value / spread).ln_1p()
                - value * (value + spread).ln())
        }
        _ => 2.0 * spread.ln(),
    }
}

/// One observed value, its fitted mean and its family.
pub(crate) type Cell = (Family, f64, f64);

/// The spread that makes these cells most likely. All are of one kind of family.
pub(crate) fn best_spread(cells: &[Cell]) -> f64 {
    let count = cells.len() as f64;
    let mean_square = |error: &dyn Fn(&Cell) -> f64| {
        cells.iter().map(|cell| error(cell).powi(2)).sum::<f64>() / count
    };
    let deviance = |spread: f64| {
        let of = |&(family, value, mean): &Cell| {
            let (loss, weight) = loss(family, spread);
            loss.value(mean, value, weight) + normaliser(family, spread, value)
        };
        cells.iter().map(of).sum::<f64>()
    };
    let plain = mean_square(&|(_, value, mean)| value - mean).sqrt();
    match cells[0].0 {
        Family::LogNormal => mean_square(&|(_, value, mean)| (value / mean).ln()).sqrt(),
        Family::NegativeBinomial => minimise_on_logs(deviance, 1e-4, MAX_DISPERSION),
        Family::StudentT(_) if plain > 0.0 => {
            minimise_on_logs(deviance, 1e-9 * plain, 10.0 * plain)
        }
        _ => plain,
    }
}

/// Golden-section search.
fn minimise_on_logs(cost: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let ratio = 0.5 * (5f64.sqrt() - 1.0);
    let (mut near, mut far) = (low.ln(), high.ln());
    let mut best = near + ratio * (far - near);
    let mut least = cost(best.exp());
    while (far - near).abs() > 1e-8 {
        let probe = near + ratio * (best - near);
        let value = cost(probe.exp());
        if value < least {
            (far, best, least) = (best, probe, value);
        } else {
            (near, far) = (far, probe);
        }
    }
    best.exp()
}
