//! Noise, and how its size is found.

use knotwork_model::declaration::{self, Bounded, NoiseEntry, PriorEntry};

use super::amount::Amount;

/// How an sd, a dispersion or a discrepancy is found. An `f64` converts into a fixed one.
#[derive(Clone, Debug)]
pub struct Spread(pub(super) declaration::Spread);

impl Spread {
    /// It is estimated.
    pub fn estimate() -> Self {
        Self(declaration::Spread::default())
    }

    /// It is estimated, from a first value and within bounds, as far as those are given.
    pub fn estimate_within(start: Option<f64>, min: Option<f64>, max: Option<f64>) -> Self {
        let [start, min, max] = [start, min, max].map(|value| value.map(Into::into));
        Self(declaration::Spread::Estimate(Bounded { start, min, max }))
    }

    /// It is that of another column, or for a discrepancy, of another state.
    pub fn same_as(name: &str) -> Self {
        Self(declaration::Spread::SameAs(name.into()))
    }

    /// An sd that a column gives for each row.
    pub fn column(name: &str) -> Self {
        Self(declaration::Spread::Column(name.into()))
    }

    /// An sd or a dispersion that is an expression of parameters, states and inputs; or a
    /// discrepancy that is one of constants.
    pub fn formula(expression: &str) -> Self {
        Self(declaration::Spread::Formula(expression.into()))
    }

    /// It is chosen by the model's [`Criterion`](crate::Criterion).
    pub fn auto() -> Self {
        Self(declaration::Spread::auto())
    }

    /// Makes it [`Self::auto`] with a log-normal prior, whose sd is on logs.
    #[must_use]
    pub fn log_normal_prior(self, median: impl Into<Amount>, sd: impl Into<Amount>) -> Self {
        let (median, sd) = (median.into().0, sd.into().0);
        self.with_prior(PriorEntry::LogNormal { median, sd })
    }

    /// Makes it [`Self::auto`] with a normal prior.
    #[must_use]
    pub fn normal_prior(self, mean: impl Into<Amount>, sd: impl Into<Amount>) -> Self {
        let (mean, sd) = (mean.into().0, sd.into().0);
        self.with_prior(PriorEntry::Normal { mean, sd })
    }

    /// It is [`Self::auto`], from a first value and within bounds, as far as those are given.
    pub fn auto_within(start: Option<Amount>, min: Option<Amount>, max: Option<Amount>) -> Self {
        let [start, min, max] = [start, min, max].map(|amount| amount.map(|amount| amount.0));
        Self(declaration::Spread::Auto(Bounded { start, min, max }, None))
    }

    fn with_prior(self, prior: PriorEntry) -> Self {
        use declaration::Spread::{Auto, Estimate};
        let bounded = match self.0 {
            Auto(bounded, _) | Estimate(bounded) => bounded,
            _ => Bounded::default(),
        };
        Self(Auto(bounded, Some(prior)))
    }

    /// No discrepancy, whatever is said for all states.
    pub fn exact() -> Self {
        Self(declaration::Spread::Exact)
    }
}

impl From<f64> for Spread {
    fn from(value: f64) -> Self {
        Self(declaration::Spread::Fixed(value))
    }
}

/// The noise of an observed column.
#[derive(Clone, Debug)]
pub struct Noise(pub(super) NoiseEntry);

impl Noise {
    /// Additive and Gaussian.
    pub fn normal(sd: impl Into<Spread>) -> Self {
        Self(NoiseEntry::Normal(sd.into().0))
    }

    /// Gaussian on logs.
    pub fn log_normal(sd: impl Into<Spread>) -> Self {
        Self(NoiseEntry::LogNormal(sd.into().0))
    }

    /// Additive, with density `exp(-|error| / sd) / (2 sd)`.
    pub fn laplace(sd: impl Into<Spread>) -> Self {
        Self(NoiseEntry::Laplace(sd.into().0))
    }

    /// Additive, with heavy tails and `df` degrees of freedom.
    pub fn student_t(sd: impl Into<Spread>, df: f64) -> Self {
        let sd = sd.into().0;
        Self(NoiseEntry::StudentT { sd, df })
    }

    /// Counts whose variance is their mean.
    pub fn poisson() -> Self {
        Self(NoiseEntry::Poisson)
    }

    /// Positives among so many trials: a number, or the name of a column. What is observed is then
    /// their probability.
    pub fn binomial(trials: impl Into<Amount>) -> Self {
        Self(NoiseEntry::Binomial(trials.into().0))
    }

    /// Counts with variance `mean + mean^2 / dispersion`.
    pub fn negative_binomial(dispersion: impl Into<Spread>) -> Self {
        Self(NoiseEntry::NegativeBinomial(dispersion.into().0))
    }
}
