//! The small values of a model file, which remember where they were written.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, Range};

use rustc_hash::FxHashSet;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::{InputError, Source};

/// A string, or a number where an expression is expected.
#[derive(Clone, Debug, Default)]
pub(crate) struct Text {
    value: String,
    /// Where in memory the parser found it. serde gives no positions, but a borrowed string's address is one.
    address: usize,
    is_number: bool,
}

impl Deref for Text {
    type Target = str;
    fn deref(&self) -> &str {
        &self.value
    }
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.value)
    }
}

impl Text {
    /// Points `error` at this text.
    pub(crate) fn blame(&self, source: &Source, error: InputError) -> InputError {
        self.blame_part(source, error, 0..self.len())
    }

    pub(crate) fn blame_part(
        &self,
        source: &Source,
        error: InputError,
        part: Range<usize>,
    ) -> InputError {
        let borrowed = self
            .address
            .checked_sub(source.text.as_ptr().addr())
            .filter(|&offset| offset <= source.text.len());
        match borrowed.or_else(|| source.text.find(&self.value)) {
            Some(offset) => source.locate(error, offset + part.start..offset + part.end),
            None => source.locate(error, 0..0),
        }
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextVisitor)
    }
}

struct TextVisitor;

impl<'de> Visitor<'de> for TextVisitor {
    type Value = Text;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("text in double quotes")
    }

    fn visit_borrowed_str<E: Error>(self, value: &'de str) -> Result<Text, E> {
        Ok(Text {
            value: value.to_owned(),
            address: value.as_ptr().addr(),
            is_number: false,
        })
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<Text, E> {
        Ok(Text {
            value: value.to_owned(),
            ..Text::default()
        })
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Text, E> {
        Ok(Text {
            value: value.to_string(),
            address: 0,
            is_number: true,
        })
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Text, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Text, E> {
        self.visit_f64(value as f64)
    }

    fn visit_unit<E: Error>(self) -> Result<Text, E> {
        Err(E::custom("names and expressions stand in double quotes"))
    }
}

/// A time: a number or an ISO date.
#[derive(Clone, Debug)]
pub(crate) enum Moment {
    Number(f64),
    Date(jiff::civil::DateTime),
}

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_text(&Text::deserialize(deserializer)?)
    }
}

impl Moment {
    fn from_text<E: Error>(text: &Text) -> Result<Self, E> {
        let moment = if text.is_number {
            text.parse()
                .ok()
                .filter(|time: &f64| time.is_finite())
                .map(Self::Number)
        } else {
            text.trim().parse().ok().map(Self::Date)
        };
        moment.ok_or_else(|| {
            E::custom(format!("`{text}` is not a time: write a number without quotes, or a date like \"2019-09-30\""
            ))
        })
    }
}

/// The time of an event.
#[derive(Clone, Debug)]
pub(crate) enum EventTime {
    Known(Moment),
    Formula(Text),
}

impl<'de> Deserialize<'de> for EventTime {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Text::deserialize(deserializer)?;
        // A mistyped date, such as "2020-13-01" or "1/2/2020", must not pass for arithmetic.
        let parts = text.trim().split(['-', '/', 'T', ' ']).take(3);
        let is_date = parts.filter(|part| part.parse::<u32>().is_ok()).count() == 3;
        if text.is_number || is_date {
            Moment::from_text(&text).map(Self::Known)
        } else {
            Ok(Self::Formula(text))
        }
    }
}

/// How an sd, a dispersion or a discrepancy is found. A bare number is `Fixed`.
#[derive(Clone, Debug, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub(crate) enum Spread {
    Fixed(f64),
    Estimate {
        start: Option<f64>,
        min: Option<f64>,
        max: Option<f64>,
    },
    SameAs(Text),
    Column(Text),
    #[serde(skip)]
    Formula(Text),
    Auto,
    Exact,
}

impl Default for Spread {
    fn default() -> Self {
        Self::Estimate {
            start: None,
            min: None,
            max: None,
        }
    }
}

impl<'de> Deserialize<'de> for Spread {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = <&ron::value::RawValue>::deserialize(deserializer)?
            .trim()
            .get_ron();
        if let Ok(value) = ron::from_str(text) {
            return Ok(Self::Fixed(value));
        }
        if text.starts_with('"') {
            return ron::from_str(text)
                .map(Self::Formula)
                .map_err(D::Error::custom);
        }
        let mut inner = ron::Deserializer::from_str_with_options(text, &super::options())
            .map_err(D::Error::custom)?;
        Self::deserialize(&mut inner).map_err(|error| {
            let error = super::explain(&error);
            D::Error::custom(format!(
                "{error} in `{text}`: {}",
                error.advice().unwrap_or("write `Fixed(1)` or `Estimate()`")
            ))
        })
    }
}

/// A map that keeps its order and refuses a repeated key.
#[derive(Clone, Debug)]
pub(crate) struct Entries<T>(pub(crate) Vec<(Text, T)>);

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Entries<T> {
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
            if !seen.insert(key.value.clone()) {
                return Err(A::Error::custom(format!(
                    "`{key}` is given twice; remove or rename one"
                )));
            }
            entries.push((key, map.next_value()?));
        }
        Ok(Entries(entries))
    }
}
