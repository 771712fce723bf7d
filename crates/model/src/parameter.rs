//! Parameters, their scales and their priors.

/// A number to estimate.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// A first guess.
    pub start: Option<f64>,
    /// Its lower bound, or minus infinity.
    pub min: f64,
    /// Its upper bound, or infinity.
    pub max: f64,
    /// What was known of it before the data.
    pub prior: Option<Prior>,
    /// The rest of that: a prior of another form, and how its density is taken.
    pub density: Density,
    /// Whether each experiment has its own.
    pub each: bool,
    /// The scale on which it is searched and given Wald intervals.
    pub scale: Scale,
    /// Whether it is the first value of a parameter that wanders.
    pub is_first_value: bool,
}

/// The scale on which a parameter or a state varies. Its values are always given in its own units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub enum Scale {
    /// Its own.
    #[default]
    Linear,
    /// Its logarithm; it is positive.
    Log,
}

impl Scale {
    /// A value on this scale.
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.ln(),
        }
    }

    /// The value that a point on this scale stands for.
    pub fn invert(self, scaled: f64) -> f64 {
        match self {
            Self::Linear => scaled,
            Self::Log => scaled.exp(),
        }
    }
}

/// A penalty on a parameter.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    /// The mean, or on logs the median.
    pub centre: f64,
    /// The sd, on logs where `on_logs`.
    pub sd: f64,
    /// Whether it is a distribution of the logarithm.
    pub on_logs: bool,
    /// Its shape about the centre. Unless that is normal, `sd` is its scale.
    pub tails: Tails,
}

/// The shape of a prior that is symmetric about its centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tails {
    /// `exp(-z^2 / 2)`
    Normal,
    /// `exp(-|z|)`
    Laplace,
    /// `1 / (1 + z^2)`
    Cauchy,
}

/// A prior that has no centre to be symmetric about.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// Even between two values.
    Uniform(f64, f64),
    /// Even in the logarithm between two values.
    LogUniform(f64, f64),
    /// `x^(shape - 1) exp(-x / scale)`
    Gamma {
        /// Its shape.
        shape: f64,
        /// Its scale.
        scale: f64,
    },
    /// `x exp(-(x / scale)^2 / 2)`, with this scale.
    Rayleigh(f64),
}

/// What a prior on logarithms is the density of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
pub enum Measure {
    /// The value.
    Linear,
    /// Its natural logarithm.
    Log,
    /// Its common logarithm.
    Log10,
}

/// What there is to say of a parameter's prior besides a centre and an sd.
#[derive(Clone, Copy, Debug, Default)]
pub struct Density {
    /// The prior, if it has no centre.
    pub form: Option<Form>,
    /// Without one, a fit takes the density of the logarithm, and `log_prior` that of the value.
    pub of: Option<Measure>,
    /// Whether it is scaled to sum to one between the parameter's bounds.
    pub is_truncated: bool,
}

impl Parameter {
    /// One with no start, bounds or prior.
    pub fn free(name: String) -> Self {
        Self {
            name,
            start: None,
            min: f64::NEG_INFINITY,
            max: f64::INFINITY,
            prior: None,
            density: Density::default(),
            each: false,
            scale: Scale::Linear,
            is_first_value: false,
        }
    }
}
