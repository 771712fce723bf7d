//! Times, spreads and ordered maps.

use std::fmt;
use std::marker::PhantomData;

use rustc_hash::FxHashSet;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::text::Text;
use crate::InputError;
use crate::dates::{DateFormat, is_spelled_as_date};

/// A number, or an expression of constants.
#[derive(Clone, Debug)]
pub enum Amount {
    /// Written without quotes.
    Number(f64),
    /// Written in quotes.
    Formula(Text),
}

impl From<f64> for Amount {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&str> for Amount {
    fn from(expression: &str) -> Self {
        Self::Formula(expression.into())
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Text::deserialize(deserializer)?;
        Ok(match text.parse() {
            Ok(value) if text.is_number() => Self::Number(value),
            _ => Self::Formula(text),
        })
    }
}

/// A number or a date.
#[derive(Clone, Debug)]
pub enum Moment {
    /// As a time, it is a value of `t`.
    Number(f64),
    /// What it means may depend on how the table writes its own.
    Date(Text),
}

impl Moment {
    /// Reads a number that was written as one, or text that some table could hold as a date.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        let is_date = |text: &str| {
            let others = [DateFormat::EpiWeek, DateFormat::Month, DateFormat::Quarter];
            DateFormat::is_date(text) || others.iter().any(|own| own.unit_of(text).is_some())
        };
        match text.parse() {
            Ok(number) if text.is_number() => Ok(Self::Number(number)),
            _ if is_date(text.trim()) => Ok(Self::Date(text.clone())),
            _ => Err(InputError::new(format!(
                "`{text}` is neither a number nor a date: write a plain number without quotes, or \
                 a date like \"2019-09-30\""
            ))),
        }
    }

    pub(crate) fn date(&self) -> Option<&Text> {
        match self {
            Self::Number(_) => None,
            Self::Date(text) => Some(text),
        }
    }
}

impl From<f64> for Moment {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&Text::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// The time of an event, or of an end of the span.
#[derive(Clone, Debug)]
pub enum EventTime {
    /// A number or a date.
    Known(Moment),
    /// An expression of constants. That of an event may also hold parameters and constant inputs.
    Formula(Text),
}

impl EventTime {
    /// Reads a number, a date or an expression.
    pub fn parse(text: Text) -> Result<Self, InputError> {
        // A mistyped date, such as "2020-13-01" or "1/2/2020", must not pass for arithmetic.
        let parts = text.trim().split(['-', '/', 'T', ' ']).take(3);
        let is_date = parts.filter(|part| part.parse::<u32>().is_ok()).count() == 3;
        if text.is_number() || is_date || is_spelled_as_date(&text) {
            Moment::parse(&text).map(Self::Known)
        } else {
            Ok(Self::Formula(text))
        }
    }
}

impl<'de> Deserialize<'de> for EventTime {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(Text::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// Columns, each with the labels that a row must have one of.
pub type Filter = Entries<Choices>;

/// One label, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "OneOrMore")]
pub struct Choices(pub Vec<Text>);

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "write a label in double quotes, or a list of them"
)]
enum OneOrMore {
    One(Text),
    More(Vec<Text>),
}

impl From<OneOrMore> for Choices {
    fn from(written: OneOrMore) -> Self {
        match written {
            OneOrMore::One(label) => Self(vec![label]),
            OneOrMore::More(labels) => Self(labels),
        }
    }
}

/// How an sd, a dispersion or a discrepancy is found.
#[derive(Clone, Debug)]
pub enum Spread {
    /// It is given.
    Fixed(f64),
    /// It is estimated.
    Estimate(Bounded),
    /// It is that of another column or state.
    SameAs(Text),
    /// It is read from a column.
    Column(Text),
    /// It is an expression.
    Formula(Text),
    /// It is chosen by the fit's criterion, with this prior.
    Auto(Bounded, Option<PriorEntry>),
    /// No discrepancy.
    Exact,
}

impl Spread {
    /// `Auto`, with nothing more said.
    pub fn auto() -> Self {
        Self::Auto(Bounded::default(), None)
    }
}

impl Default for Spread {
    fn default() -> Self {
        Self::Estimate(Bounded::default())
    }
}

/// Where the search for a spread begins, and where it may go.
#[derive(Clone, Debug, Default)]
pub struct Bounded {
    /// Its first value.
    pub start: Option<Amount>,
    /// Its least value.
    pub min: Option<Amount>,
    /// Its greatest value.
    pub max: Option<Amount>,
}

/// A map that keeps its order. A repeated key is refused when it is read or validated.
#[derive(Clone, Debug)]
pub struct Entries<T>(pub Vec<(Text, T)>);

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Entries<T> {
    /// Adds an entry.
    pub fn push(&mut self, key: &str, value: T) {
        self.0.push((key.into(), value));
    }

    /// The same keys, with each value converted.
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Entries<U> {
        let entries = self.0.into_iter();
        Entries(entries.map(|(key, value)| (key, convert(value))).collect())
    }

    pub(crate) fn get_mut(&mut self, key: &str) -> Option<&mut T> {
        self.0
            .iter_mut()
            .find(|(name, _)| **name == *key)
            .map(|(_, value)| value)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entries<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(EntriesVisitor(PhantomData))
    }
}

struct EntriesVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for EntriesVisitor<T> {
    type Value = Entries<T>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a map from names")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Entries<T>, A::Error> {
        let (mut entries, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(key) = map.next_key::<Text>()? {
            if !seen.insert(key.to_string()) {
                return Err(A::Error::custom(format!(
                    "`{key}` is given twice; remove or rename one"
                )));
            }
            entries.push((key, map.next_value()?));
        }
        Ok(Entries(entries))
    }
}

/// A prior.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum PriorEntry {
    /// Gaussian.
    Normal {
        /// Its mean.
        mean: Amount,
        /// Its sd.
        sd: Amount,
    },
    /// Gaussian on logs.
    LogNormal {
        /// Its median.
        median: Amount,
        /// Its sd on logs.
        sd: Amount,
    },
    /// With density `exp(-|x - mean| / scale) / (2 scale)`.
    Laplace {
        /// Its mean.
        mean: Amount,
        /// Its scale.
        scale: Amount,
    },
    /// The same on logs.
    LogLaplace {
        /// Its median.
        median: Amount,
        /// Its scale on logs.
        scale: Amount,
    },
    /// Cauchy's distribution.
    Cauchy {
        /// Its median.
        median: Amount,
        /// Half the distance between its quartiles.
        scale: Amount,
    },
    /// Even between two values.
    Uniform {
        /// The lower.
        min: Amount,
        /// The upper.
        max: Amount,
    },
    /// The same on logs.
    LogUniform {
        /// The lower.
        min: Amount,
        /// The upper.
        max: Amount,
    },
    /// The gamma distribution.
    Gamma {
        /// Its shape.
        shape: Amount,
        /// Its scale.
        scale: Amount,
    },
    /// Rayleigh's distribution.
    Rayleigh {
        /// Its mode.
        scale: Amount,
    },
}

impl PriorEntry {
    /// The name by which it is written.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Normal { .. } => "Normal",
            Self::LogNormal { .. } => "LogNormal",
            Self::Laplace { .. } => "Laplace",
            Self::LogLaplace { .. } => "LogLaplace",
            Self::Cauchy { .. } => "Cauchy",
            Self::Uniform { .. } => "Uniform",
            Self::LogUniform { .. } => "LogUniform",
            Self::Gamma { .. } => "Gamma",
            Self::Rayleigh { .. } => "Rayleigh",
        }
    }

    /// Its numbers, by the names of their fields.
    pub fn fields_mut(&mut self) -> Vec<(&'static str, &mut Amount)> {
        match self {
            Self::Normal { mean, sd } => vec![("mean", mean), ("sd", sd)],
            Self::LogNormal { median, sd } => vec![("median", median), ("sd", sd)],
            Self::Laplace { mean, scale } => vec![("mean", mean), ("scale", scale)],
            Self::LogLaplace { median, scale } | Self::Cauchy { median, scale } => {
                vec![("median", median), ("scale", scale)]
            }
            Self::Uniform { min, max } | Self::LogUniform { min, max } => {
                vec![("min", min), ("max", max)]
            }
            Self::Gamma { shape, scale } => vec![("shape", shape), ("scale", scale)],
            Self::Rayleigh { scale } => vec![("scale", scale)],
        }
    }
}
