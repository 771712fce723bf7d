//! The kinds of noise.

/// A kind of noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Additive and Gaussian.
    Normal,
    /// Gaussian on logs.
    LogNormal,
    /// Counts whose variance is their mean.
    Poisson,
    /// Counts with variance `mean + mean^2 / dispersion`.
    NegativeBinomial,
    /// Successes among a known number of trials. Its values are held as shares of the trials.
    Binomial,
    /// Additive with heavy tails, with these degrees of freedom.
    StudentT(f64),
    /// Additive, with density `exp(-|error| / sd) / (2 sd)`.
    Laplace,
    /// The same on logs.
    LogLaplace,
}

impl Family {
    /// The additive family that the logarithms have, if it is a family of those.
    pub fn of_logs(self) -> Option<Self> {
        match self {
            Self::LogNormal => Some(Self::Normal),
            Self::LogLaplace => Some(Self::Laplace),
            _ => None,
        }
    }

    /// Whether its noise is added to logarithms.
    pub fn is_on_logs(self) -> bool {
        self.of_logs().is_some()
    }

    /// Whether it yields whole numbers.
    pub fn is_count(self) -> bool {
        matches!(
            self,
            Self::Poisson | Self::NegativeBinomial | Self::Binomial
        )
    }

    /// A value as a table has it. `scale` is its number of trials, if it is a share of those.
    pub fn as_written(self, value: f64, scale: f64) -> f64 {
        match self {
            // The product misses the whole number by rounding.
            Self::Binomial => (value * scale * 1e6).round() / 1e6,
            _ => value,
        }
    }

    /// The reverse.
    pub(crate) fn as_held(self, written: f64, scale: f64) -> f64 {
        match self {
            Self::Binomial => (written / scale).min(1.0),
            _ => written,
        }
    }

    /// Whether a running total with this noise can change by so much.
    pub(crate) fn allows_increment(self, increment: f64) -> bool {
        match self {
            _ if self.is_on_logs() => increment > 0.0,
            _ => increment >= 0.0 || !self.is_count(),
        }
    }
}
