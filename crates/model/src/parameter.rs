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
    /// Whether it is log-normal.
    pub on_logs: bool,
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
            each: false,
            scale: Scale::Linear,
            is_first_value: false,
        }
    }
}
