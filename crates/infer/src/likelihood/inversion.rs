//! Counts drawn by inverting their distribution function.
//!
//! From one random number, a greater mean never gives a smaller count. So a scenario and its base
//! case differ by the effect of the change, and not by fresh noise as they would under rejection.

use statrs::distribution::{ContinuousCDF, Normal};

/// Above this variance, an expansion about the normal errs by under a hundredth of a count.
const NEARLY_NORMAL: f64 = 100.0;

/// The binomial count with this mean and this `chance` in each trial, at the quantile of the
/// standard normal `score`. With no chance it is the limit of those, a Poisson count.
pub(super) fn count(mean: f64, chance: f64, score: f64) -> f64 {
    if chance > 0.5 {
        let trials = (mean / chance).round();
        return trials - count(trials * (1.0 - chance), 1.0 - chance, -score);
    }
    match mean * (1.0 - chance) {
        variance if variance <= 0.0 => 0.0,
        variance if variance <= NEARLY_NORMAL => by_summing(mean, chance, score),
        variance if variance.is_finite() => by_expansion(mean, chance, score),
        _ => mean,
    }
}

fn by_summing(mean: f64, chance: f64, score: f64) -> f64 {
    let rate = match chance {
        0.0 => 1.0,
        _ => -(-chance).ln_1p() / chance,
    };
    let (mut count, mut mass) = (0.0, (-rate * mean).exp());
    let mut left = Normal::standard().cdf(score);
    while left > mass {
        left -= mass;
        let ratio = (mean - count * chance) / ((count + 1.0) * (1.0 - chance));
        // Rounding may leave something over when the trials or the masses have run out.
        if ratio * mass < f64::EPSILON && count > mean {
            break;
        }
        (count, mass) = (count + 1.0, ratio * mass);
    }
    count
}

/// Cornish and Fisher's expansion of the quantile, to the order of one over the sd.
fn by_expansion(mean: f64, p: f64, z: f64) -> f64 {
    let (q, sd) = (1.0 - p, (mean * (1.0 - p)).sqrt());
    let skew = (2.0 + 2.0 * p + (q - p) * z * z) / 6.0;
    let kurtosis = ((14.0 * p * q - 2.0) * z - (1.0 + 2.0 * p * q) * z.powi(3)) / (72.0 * sd);
    (mean + sd * z + skew + kurtosis).floor().max(0.0)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF, Poisson};

    use super::*;

    #[test]
    fn each_count_is_the_quantile_of_its_score() {
        let binomial = |trials: u32, chance: f64| (f64::from(trials) * chance, chance);
        let poissons = [0.01, 3.0, 99.0, 101.0, 2500.0].map(|mean| (mean, 0.0));
        let binomials = [
            (1, 0.3),
            (4, 0.5),
            (400, 0.5),
            (410, 0.5),
            (1000, 0.2),
            (3000, 0.96),
        ];
        let binomials = binomials.map(|(trials, chance)| binomial(trials, chance));
        for (mean, chance) in poissons.into_iter().chain(binomials) {
            let below = |count: f64| match chance {
                _ if count < 0.0 => 0.0,
                0.0 => Poisson::new(mean).unwrap().cdf(count as u64),
                _ => Binomial::new(chance, (mean / chance).round() as u64)
                    .unwrap()
                    .cdf(count as u64),
            };
            for score in (-400..=400).map(|k| f64::from(k) / 100.0 + 1e-3) {
                let (found, level) = (count(mean, chance, score), Normal::standard().cdf(score));
                let (lower, upper) = (below(found - 1.0), below(found));
                let slack = 0.01 * (upper - lower);
                assert!(
                    lower - slack <= level && level <= upper + slack,
                    "{mean} {chance} {score}"
                );
            }
        }
    }

    #[test]
    fn a_count_stays_within_its_trials() {
        assert_eq!(count(1.2, 0.3, 40.0), 4.0);
        assert_eq!(count(4.0, 1.0, -40.0), 4.0);
        assert_eq!(count(0.0, 0.0, 40.0), 0.0);
    }
}
