//! The term of a cell that is known only to lie in a range: minus twice the logarithm of its
//! probability of lying there.
//!
//! Derivatives are by the *link*, as in [`Row`]: the mean itself for additive noise, its logit for
//! `Binomial` noise, and otherwise its logarithm.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use knotwork_model::{Censored, Family};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::family::{is_additive, log_density, normal_score, scale_slope};
use super::terms::Row;

/// A loss below this is rounding error, and so are its derivatives.
const NEGLIGIBLE: f64 = 1e-14;
/// A sum of probabilities ends at a term that is this small a share of it.
const LAST_TERM: f64 = 1e-20;

/// A probability `P`, and how it changes.
#[derive(Clone, Copy)]
struct Chance {
    /// `ln P`
    log: f64,
    /// The first two derivatives of `ln P` by the link.
    slope: f64,
    curvature: f64,
    /// Its derivative by the logarithm of the scale.
    by_scale: f64,
}

const CERTAIN: Chance = Chance {
    log: 0.0,
    slope: 0.0,
    curvature: 0.0,
    by_scale: 0.0,
};

/// The distribution of one cell.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    pub(super) family: Family,
    pub(super) scale: f64,
    pub(super) mean: f64,
}

impl Noise {
    pub(super) fn loss(self, range: Censored) -> f64 {
        let loss = -2.0 * self.chance(range).log;
        if loss < NEGLIGIBLE { 0.0 } else { loss }
    }

    /// The derivative of the loss by the logarithm of the scale.
    pub(super) fn scale_slope(self, range: Censored) -> f64 {
        -2.0 * self.chance(range).by_scale
    }

    pub(super) fn row(self, range: Censored) -> Row {
        let chance = self.chance(range);
        let (loss, slope, curvature) = (
            -2.0 * chance.log,
            -2.0 * chance.slope,
            -2.0 * chance.curvature,
        );
        if loss < NEGLIGIBLE {
            return self.flat_row();
        }
        let Self { family, mean, .. } = self;
        let (link, link_slope) = match family {
            Family::Binomial => ((mean / (1.0 - mean)).ln(), (mean * (1.0 - mean)).recip()),
            _ if is_additive(family) => (mean, 1.0),
            _ => (mean.ln(), mean.recip()),
        };
        let excess = (mean / range.upper.max(1.0)).ln();
        let weight = if family == Family::Poisson && excess > 1.0 {
            // The loss grows exponentially here. With the secant's curvature, a step reaches the
            // range from any distance.
            slope / excess
        } else {
            // The second is Gauss-Newton's curvature for the root of the loss.
            curvature.max(slope * slope / (2.0 * loss))
        };
        Row {
            loss,
            link,
            link_slope,
            slope,
            curvature,
            weight,
        }
    }

    /// Where the cell is sure to lie in its range, only the limits of a count's mean remain.
    fn flat_row(self) -> Row {
        match self.family {
            Family::Binomial if self.mean > 1.0 => {
                Row::FLAT.kept_positive(1.0 - self.mean).mirrored()
            }
            family if family.is_count() => Row::FLAT.kept_positive(self.mean),
            _ => Row::FLAT,
        }
    }

    /// The link's second derivative by the mean, over the square of its first.
    pub(super) fn link_bend(self) -> f64 {
        match self.family {
            Family::Binomial if (0.0..=1.0).contains(&self.mean) => 2.0 * self.mean - 1.0,
            Family::Binomial => 0.0,
            family if is_additive(family) || self.mean <= 0.0 => 0.0,
            _ => -1.0,
        }
    }

    /// The normal score of the middle of the range's probability. It is the median of the
    /// randomised quantile residual of Dunn and Smyth (1996).
    pub(super) fn residual(self, range: Censored) -> f64 {
        let half = 0.5 * self.chance(range).log.exp();
        let (below, above) = match (range.lower.is_finite(), range.upper.is_finite()) {
            (false, _) => (0.0, 1.0),
            (_, false) => (1.0, 0.0),
            _ => {
                let sides = [
                    Censored::at_most(range.lower - 1.0),
                    Censored::at_least(range.upper + 1.0),
                ];
                sides.map(|side| self.chance(side).log.exp()).into()
            }
        };
        normal_score(f64::min(below, above) + half).copysign(below - above)
    }

    fn chance(self, range: Censored) -> Chance {
        let Self {
            family,
            scale,
            mean,
        } = self;
        if !mean.is_finite() || !(0.0..f64::INFINITY).contains(&scale) {
            return Chance {
                log: f64::NAN,
                ..CERTAIN
            };
        }
        if family.is_count() {
            return self.of_counts(range);
        }
        let side = if range.upper.is_finite() { 1.0 } else { -1.0 };
        let distance = match family.of_logs() {
            Some(_) => (range.limit() / mean.max(0.0)).ln(),
            None => range.limit() - mean,
        };
        let z = side * distance / scale;
        if z == f64::INFINITY {
            return CERTAIN;
        }
        let (log, slope, curvature) = standard_below(family.of_logs().unwrap_or(family), z);
        Chance {
            log,
            slope: -side * slope / scale,
            curvature: curvature / (scale * scale),
            by_scale: -z * slope,
        }
    }

    fn of_counts(self, range: Censored) -> Chance {
        let Self {
            family,
            scale,
            mean,
        } = self;
        let is_binomial = family == Family::Binomial;
        let most = if is_binomial { scale } else { f64::INFINITY };
        let (lower, upper) = (range.lower.max(0.0), range.upper.min(most));
        let only = |is_in_range: bool| Chance {
            log: if is_in_range { 0.0 } else { f64::NEG_INFINITY },
            ..CERTAIN
        };
        // The length over which the probabilities of large counts fall away.
        let reach = if family == Family::NegativeBinomial {
            mean.max(mean / scale)
        } else {
            mean
        };
        if lower > upper || (lower == 0.0 && upper == most) {
            only(lower <= upper)
        } else if mean <= 0.0 {
            only(lower == 0.0)
        } else if is_binomial && mean >= 1.0 {
            only(upper == most)
        } else if upper.is_infinite() && reach >= lower {
            self.sum(0.0, lower - 1.0).complement()
        } else {
            self.sum(lower, upper)
        }
    }

    /// Sums the probabilities of some counts, outwards from the one nearest the mean. With `s` the
    /// derivative of one's logarithm, `P' / P = E[s]` and `P'' / P = E[s^2 + s']`.
    fn sum(self, lower: f64, upper: f64) -> Chance {
        let Self {
            family,
            scale,
            mean,
        } = self;
        let trials = if family == Family::Binomial {
            scale
        } else {
            1.0
        };
        let first = (trials * mean).floor().clamp(lower, upper);
        let (centre, _) = self.score(first);
        let mut sums = [0.0; 4];
        let mut add = |count: f64, weight: f64| {
            let (score, bend) = self.score(count);
            let by_scale = -0.5 * scale_slope(family, scale, mean, count);
            // Scores are taken from the first one's, which keeps the digits of their variance.
            let terms = [
                1.0,
                score - centre,
                (score - centre).powi(2) + bend,
                by_scale,
            ];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += weight * term;
            }
            weight > LAST_TERM * sums[0]
        };
        let (mut count, mut weight) = (first, 1.0);
        while count <= upper && add(count, weight) {
            (count, weight) = (count + 1.0, weight * self.ratio(count));
        }
        (count, weight) = (first, 1.0);
        while count > lower {
            (count, weight) = (count - 1.0, weight / self.ratio(count - 1.0));
            if !add(count, weight) {
                break;
            }
        }
        let [_, score, square, by_scale] = sums.map(|sum| sum / sums[0]);
        Chance {
            log: log_density(family, scale, mean, first / trials) + sums[0].ln(),
            slope: centre + score,
            curvature: square - score * score,
            by_scale,
        }
    }

    /// The probability of the next count, over that of this one.
    fn ratio(self, count: f64) -> f64 {
        let Self {
            family,
            scale,
            mean,
        } = self;
        let rate = match family {
            Family::Binomial => (scale - count) * mean / (1.0 - mean),
            Family::NegativeBinomial => (count + scale) * mean / (mean + scale),
            _ => mean,
        };
        rate / (count + 1.0)
    }

    /// The first two derivatives of the logarithm of one count's probability.
    fn score(self, count: f64) -> (f64, f64) {
        let Self {
            family,
            scale,
            mean,
        } = self;
        match family {
            Family::Binomial => (count - scale * mean, -scale * mean * (1.0 - mean)),
            Family::NegativeBinomial => {
                let share = scale / (scale + mean);
                (
                    share * (count - mean),
                    -share * mean * (scale + count) / (scale + mean),
                )
            }
            _ => (count - mean, -mean),
        }
    }
}

impl Chance {
    /// `1 - P`
    fn complement(self) -> Self {
        let rest = -self.log.exp_m1();
        let factor = -self.log.exp() / rest;
        let slope = factor * self.slope;
        Self {
            log: rest.ln(),
            slope,
            curvature: factor * (self.curvature + self.slope * self.slope) - slope * slope,
            by_scale: factor * self.by_scale,
        }
    }
}

/// The logarithm of the probability that additive noise of scale one is below `z`, with its first
/// two derivatives.
fn standard_below(family: Family, z: f64) -> (f64, f64, f64) {
    /// Beyond this, the normal tail comes from its continued fraction.
    const FAR: f64 = 8.0;
    let log_density = log_density(family, 1.0, 0.0, z);
    // The probability beyond `|z|`, and the derivative of the density's logarithm.
    let (tail, score) = match family {
        Family::Laplace if z < 0.0 => return (z - LN_2, 1.0, 0.0),
        Family::Laplace => (0.5 * (-z).exp(), -1.0),
        _ if !z.is_finite() => return (z, f64::NAN, f64::NAN),
        Family::StudentT(df) => {
            let tail = StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |own| own.cdf(-z.abs()));
            (tail, -(df + 1.0) * z / (df + z * z))
        }
        _ if z < -FAR => {
            // Laplace's continued fraction for Mills's ratio (Abramowitz and Stegun, 26.2.14).
            let excess = (1..=30)
                .rev()
                .fold(0.0, |rest, k| f64::from(k) / (rest - z));
            let hazard = excess - z;
            return (
                -0.5 * (z * z + TAU.ln()) - hazard.ln(),
                hazard,
                -hazard * excess,
            );
        }
        _ => (0.5 * libm::erfc(z.abs() / SQRT_2), -z),
    };
    let log = if z < 0.0 { tail.ln() } else { (-tail).ln_1p() };
    let hazard = (log_density - log).exp();
    (log, hazard, hazard * (score - hazard))
}

#[cfg(test)]
mod tests {
    use super::super::family::ALL;
    use super::*;

    fn noise(family: Family, mean: f64) -> Noise {
        match family {
            Family::Binomial => Noise {
                family,
                scale: 20.0,
                mean: mean / 20.0,
            },
            _ => Noise {
                family,
                scale: 0.8,
                mean,
            },
        }
    }

    #[test]
    fn the_losses_are_those_of_scipy() {
        let (below, above) = (Censored::at_most, Censored::at_least);
        let between = Censored {
            lower: 1.0,
            upper: 4.0,
        };
        // Minus twice `logcdf` and `logsf` of `scipy.stats`.
        let cases = [
            (Family::Normal, 3.3, below(4.0), 4.233861006092e-01),
            (Family::Normal, 60.0, below(4.0), 4.910335275506e+03),
            (Family::Normal, 3.3, above(4.0), 3.313195807164e+00),
            (Family::LogNormal, 9.0, below(4.0), 3.723868040490e+00),
            (Family::Laplace, 9.0, below(4.0), 1.388629436112e+01),
            (Family::LogLaplace, 9.0, above(4.0), 4.004261628461e-01),
            (Family::StudentT(5.0), 60.0, below(4.0), 3.798881096778e+01),
            (Family::Poisson, 3.3, below(4.0), 5.420685041019e-01),
            (Family::Poisson, 300.0, below(4.0), 5.606990925094e+02),
            (Family::Poisson, 0.01, above(4.0), 4.321346648041e+01),
            (Family::Poisson, 9.0, above(4.0), 4.291001550823e-02),
            (Family::NegativeBinomial, 9.0, between, 2.328687186943e+00),
            (
                Family::NegativeBinomial,
                0.5,
                above(4.0),
                8.392715542889e+00,
            ),
            (
                Family::NegativeBinomial,
                90.0,
                above(4.0),
                1.486030745351e-01,
            ),
            (Family::Binomial, 9.0, below(4.0), 7.941077084423e+00),
            (Family::Binomial, 3.3, above(4.0), 1.709645313945e+00),
        ];
        for (family, mean, range, expected) in cases {
            let loss = noise(family, mean).loss(range);
            assert!(
                (loss / expected - 1.0).abs() < 1e-10,
                "{family:?} {range:?}: {loss}"
            );
        }
    }

    #[test]
    fn a_row_has_the_derivatives_of_its_loss() {
        let ranges = [Censored::at_most(4.0), Censored::at_least(4.0)];
        let cases = ALL
            .into_iter()
            .flat_map(|family| ranges.map(|range| (family, range)));
        for ((family, range), mean) in
            cases.flat_map(|case| [0.3, 3.3, 4.6, 14.0].map(|mean| (case, mean)))
        {
            let [below, row, above] =
                [0.9999, 1.0, 1.0001].map(|k| noise(family, k * mean).row(range));
            if row.loss == 0.0 {
                continue;
            }
            let is_near = |a: f64, b: f64| (a - b).abs() < 1e-5 * (1.0 + b.abs());
            let (step, place) = (
                above.link - below.link,
                format!("{family:?} {range:?} {mean}"),
            );
            assert!(
                is_near((above.loss - below.loss) / step, row.slope),
                "{place}"
            );
            assert!(
                is_near((above.slope - below.slope) / step, row.curvature),
                "{place}"
            );
            let own = noise(family, mean);
            let bend = (above.link_slope - below.link_slope) / (step * row.link_slope);
            assert!(
                is_near(bend, own.link_bend()) && row.weight > 0.0,
                "{place}"
            );
            let scaled = |k: f64| {
                Noise {
                    scale: own.scale * f64::exp(k),
                    ..own
                }
                .loss(range)
            };
            if family != Family::Binomial {
                let slope = (scaled(1e-5) - scaled(-1e-5)) / 2e-5;
                assert!(is_near(slope, own.scale_slope(range)), "{place}");
            }
        }
    }

    #[test]
    fn a_mean_of_zero_is_below_any_limit() {
        for family in ALL.into_iter().filter(|family| !is_additive(*family)) {
            let row = noise(family, 0.0).row(Censored::at_most(4.0));
            assert_eq!([row.loss, row.slope, row.link_slope * row.weight], [0.0; 3]);
            assert!(!noise(family, 0.0).loss(Censored::at_least(4.0)).is_finite());
        }
    }
}
