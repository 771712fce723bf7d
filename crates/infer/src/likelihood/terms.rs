//! One cell's term with its derivatives, as a Gauss-Newton method wants them.

use knotwork_model::{Family, Model, Rule};

use super::family::{self, is_additive};

/// A count of zero costs twice its mean, which must not go negative. A parabola this narrow stops
/// it at zero.
const NEGATIVE_COUNT: f64 = 1e-9;

/// A loss as a function of its *link*: the mean itself, or its logarithm where that makes the loss
/// nearer a parabola.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) loss: f64,
    pub(crate) link: f64,
    /// The link's derivative by the mean.
    pub(crate) link_slope: f64,
    /// The loss's derivatives by the link.
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
    /// A positive curvature for steps.
    pub(crate) weight: f64,
}

impl Row {
    /// That of a loss which does not change.
    pub(crate) const FLAT: Self = Self {
        loss: 0.0,
        link: 0.0,
        link_slope: 1.0,
        slope: 0.0,
        curvature: 0.0,
        weight: 0.0,
    };

    /// That of an exact value.
    pub(crate) fn new(family: Family, scale: f64, corner: f64, mean: f64, value: f64) -> Self {
        if family == Family::Binomial && value == 1.0 {
            return Self::new(family, scale, corner, 1.0 - mean, 0.0).mirrored();
        }
        if family == Family::LogLaplace {
            return Self {
                link_slope: mean.recip(),
                ..Self::new(Family::Laplace, scale, corner, (mean / value).ln(), 0.0)
            };
        }
        let (loss, weight) = family::loss(family, scale, corner);
        let shape = loss.shape(mean, value, weight);
        let mut row = Self {
            loss: loss.value(mean, value, weight),
            link: mean,
            link_slope: 1.0,
            slope: shape.slope,
            curvature: shape.curvature,
            weight: shape.safe_curvature,
        };
        if family == Family::Laplace {
            // Steps need the corner's own curvature, and intervals the expected one, as the loss
            // has none elsewhere.
            row.weight = shape.curvature.max(1e-3 * shape.safe_curvature);
            row.curvature = 2.0 * weight * weight;
        } else if family.is_count() && value == 0.0 {
            row.weight = row.slope / mean.max(1e-3);
            row = row.kept_positive(mean);
        } else if !is_additive(family) {
            row = Self::on_logs(family, scale, mean, value, row.loss);
        }
        row
    }

    /// The same, with a steep rise where the mean of a count is below zero.
    pub(super) fn kept_positive(mut self, mean: f64) -> Self {
        if mean < 0.0 {
            self.link = mean;
            self.loss += mean * mean / NEGATIVE_COUNT;
            self.slope += 2.0 * mean / NEGATIVE_COUNT;
            self.weight = 2.0 / NEGATIVE_COUNT;
        }
        self
    }

    /// The row of a probability, from that of its complement.
    pub(super) fn mirrored(self) -> Self {
        Self {
            link_slope: -self.link_slope,
            ..self
        }
    }

    /// The link is the logarithm of the mean, or for a probability that of its odds.
    fn on_logs(family: Family, scale: f64, mean: f64, value: f64, loss: f64) -> Self {
        let (mut distance, mut link_slope) = ((mean / value).ln(), mean.recip());
        let (slope, curvature) = match family {
            Family::Binomial => {
                distance -= ((1.0 - mean) / (1.0 - value)).ln();
                link_slope /= 1.0 - mean;
                (
                    2.0 * scale * (mean - value),
                    2.0 * scale * mean * (1.0 - mean),
                )
            }
            Family::Poisson => (2.0 * (mean - value), 2.0 * mean),
            Family::NegativeBinomial => {
                let share = scale / (scale + mean);
                (
                    2.0 * share * (mean - value),
                    2.0 * share * mean * (scale + value) / (scale + mean),
                )
            }
            _ => (2.0 * distance / (scale * scale), 2.0 / (scale * scale)),
        };
        // With the secant's curvature, a step for this cell alone lands on its value from any
        // distance.
        let weight = if distance.abs() > 1e-3 {
            slope / distance
        } else {
            curvature
        };
        Self {
            loss,
            link: distance,
            link_slope,
            slope,
            curvature,
            weight,
        }
    }
}

/// Whether a column's scale is estimated, so that its part of the term counts in the deviance.
pub(crate) fn scale_varies(model: &Model, column: usize) -> bool {
    let observation = &model.observations[column];
    observation.sd_formula.is_some()
        || observation
            .pool
            .is_some_and(|pool| model.pools[pool].rule != Rule::Fixed)
}

#[cfg(test)]
mod tests {
    use super::super::family::{ALL, misfit};
    use super::*;

    #[test]
    fn a_row_has_the_derivatives_of_its_loss_by_its_link() {
        for family in ALL {
            let (unit, scale) = match family {
                Family::Binomial => (1.0 / 7.0, 7.0),
                _ => (1.0, 0.8),
            };
            for value in [0.0, 2.0 * unit, 7.0 * unit]
                .into_iter()
                .filter(|value| !family.is_on_logs() || *value > 0.0)
            {
                let [below, row, above] = [3.299, 3.3, 3.301]
                    .map(|mean| Row::new(family, scale, 0.0, unit * mean, value));
                let step = above.link - below.link;
                assert!((row.loss - misfit(family, scale, unit * 3.3, value)).abs() < 1e-13);
                assert!((step / (unit * 0.002) - row.link_slope).abs() < 1e-6);
                assert!(
                    ((above.loss - below.loss) / step - row.slope).abs() < 1e-5,
                    "{family:?}"
                );
                let curvature = (above.slope - below.slope) / step;
                assert!(
                    family.of_logs().unwrap_or(family) == Family::Laplace
                        || (curvature - row.curvature).abs() < 1e-5,
                    "{family:?}"
                );
                assert!(row.weight > 0.0);
            }
        }
    }
}
