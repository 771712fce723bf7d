//! A name or an expression that remembers where it was written.

use std::fmt;
use std::ops::{Deref, Range};

use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};

use crate::{InputError, Source};

/// A string, or a number where an expression is expected.
#[derive(Clone, Debug, Default)]
pub struct Text {
    value: String,
    /// Where in memory the parser found it. serde gives no positions, but a borrowed string's
    /// address is one.
    address: usize,
    is_number: bool,
}

impl Text {
    /// A slice of a [`Source`]'s own text, which errors will point at.
    pub fn borrowed(slice: &str) -> Self {
        Self {
            address: slice.as_ptr().addr(),
            ..Self::from(slice)
        }
    }

    /// Whether it was written as a number, without quotes.
    pub(crate) fn is_number(&self) -> bool {
        self.is_number
    }

    /// Points `error` at this text.
    pub fn blame(&self, source: &Source, error: InputError) -> InputError {
        self.blame_part(source, error, 0..self.len())
    }

    pub(crate) fn blame_part(
        &self,
        source: &Source,
        error: InputError,
        part: Range<usize>,
    ) -> InputError {
        let whole = source.text();
        if whole.is_empty() {
            return error.quoting(self);
        }
        let borrowed = self
            .address
            .checked_sub(whole.as_ptr().addr())
            .filter(|&offset| offset <= whole.len());
        match borrowed.or_else(|| whole.find(&self.value)) {
            Some(offset) => source.locate(error, offset + part.start..offset + part.end),
            None => source.locate(error, 0..0),
        }
    }
}

impl From<&str> for Text {
    fn from(value: &str) -> Self {
        Self {
            value: value.to_owned(),
            ..Self::default()
        }
    }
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
        Ok(Text::borrowed(value))
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<Text, E> {
        Ok(Text::from(value))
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
