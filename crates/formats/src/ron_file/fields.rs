//! A file's fields as values in memory. They fill the schema that the text of a file fills.

use std::fmt;
use std::path::Path;

use knotwork_model::{Fingerprint, InputError, Source, list};
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, Visitor};
use serde::{Deserialize, forward_to_deserialize_any};

use super::convert;
use super::parse::check_format;
use super::schema::{ModelFields, ProblemFields};
use super::syntax::explain;
use crate::document::{ModelFile, ProblemFile};

/// What a field of a model file holds, as a value: for programs that put a model together from
/// JSON or from another language's objects.
///
/// | in a file | as a value |
/// | --- | --- |
/// | `(min: 0)` and `{"k": 1}` | a map. A field's name may end in `_`, as in `from_` |
/// | `[a, b]` and `(a, b)` | a list. One item may stand for a list of it alone |
/// | `Log` | the text `Log` |
/// | `Normal(sd: 1)` and `Fixed(2)` | a map with one entry, from the name to what follows it |
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Field {
    /// Nothing: the field is left out.
    Absent,
    /// `true` or `false`.
    Flag(bool),
    /// A whole number, which may be too large for an `f64` to hold exactly.
    Count(u64),
    /// Any number.
    Number(f64),
    /// A name, an expression, a path or an ISO date.
    Text(String),
    /// Values in order.
    List(Vec<Field>),
    /// Values by name, in order.
    Map(Vec<(String, Field)>),
}

/// Reads the fields of a `Model`. The paths that they hold are relative to `folder`.
pub fn model_of_fields(fields: &Field, folder: &Path) -> Result<ModelFile, InputError> {
    let source = source(fields, &folder.join("model"));
    let fields = ModelFields::deserialize(Reader(fields)).map_err(Fault::explain)?;
    check_format(&source, fields.format)?;
    convert::model(source, fields)
}

/// The same for a `Problem`.
pub fn problem_of_fields(fields: &Field, folder: &Path) -> Result<ProblemFile, InputError> {
    let source = source(fields, &folder.join("problem"));
    let fields = ProblemFields::deserialize(Reader(fields)).map_err(Fault::explain)?;
    check_format(&source, fields.format)?;
    convert::problem(source, fields)
}

/// There is no file to hash, yet results of different models must be told apart.
fn source(fields: &Field, path: &Path) -> Source {
    let identity = format!("{fields:?}");
    Source::new(String::new(), Fingerprint::of(path, identity.as_bytes()))
}

/// What is wrong, and the way to it from the innermost field outwards.
#[derive(Debug)]
struct Fault {
    cause: Box<ron::Error>,
    route: Vec<String>,
}

impl Fault {
    fn within(mut self, step: impl ToString) -> Self {
        self.route.push(step.to_string());
        self
    }

    fn explain(mut self) -> InputError {
        let error = explain(&self.cause);
        if self.route.is_empty() {
            return error;
        }
        self.route.reverse();
        InputError::new(format!("in `{}`: {error}", self.route.join(".")))
            .help(error.advice().unwrap_or_default())
    }
}

impl From<ron::Error> for Fault {
    fn from(cause: ron::Error) -> Self {
        Self {
            cause: Box::new(cause),
            route: Vec::new(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(out)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        ron::Error::custom(message).into()
    }

    fn unknown_variant(found: &str, expected: &'static [&'static str]) -> Self {
        ron::Error::unknown_variant(found, expected).into()
    }

    fn unknown_field(found: &str, expected: &'static [&'static str]) -> Self {
        ron::Error::unknown_field(found, expected).into()
    }

    fn missing_field(field: &'static str) -> Self {
        ron::Error::missing_field(field).into()
    }
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a Field);

impl<'a> Reader<'a> {
    fn refuse(self, wanted: &str) -> Fault {
        let found = match self.0 {
            Field::Absent => "nothing".to_owned(),
            Field::Flag(flag) => format!("`{flag}`"),
            Field::Count(count) => format!("`{count}`"),
            Field::Number(number) => format!("`{number}`"),
            Field::Text(text) => format!("the text `{text}`"),
            Field::List(_) => "a list".to_owned(),
            Field::Map(entries) => match &entries[..] {
                [(name, _)] => format!("`{name}`"),
                _ => "a map".to_owned(),
            },
        };
        Fault::custom(format!("expected {wanted}, and found {found}"))
    }

    /// R has one value for an empty list and an empty map.
    fn entries(self) -> Option<&'a [(String, Field)]> {
        match self.0 {
            Field::Map(entries) => Some(entries),
            Field::List(items) if items.is_empty() => Some(&[]),
            Field::Absent => Some(&[]),
            _ => None,
        }
    }
}

macro_rules! whole_numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            let read: Result<V::Value, Fault> = match *self.0 {
                Field::Count(count) => visitor.visit_u64(count),
                Field::Number(number) if (number as i64) as f64 == number => {
                    visitor.visit_i64(number as i64)
                }
                _ => return Err(self.refuse("a whole number")),
            };
            read.map_err(|_| self.refuse("a whole number within this field's range"))
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Field::Absent => Err(self.refuse("a value")),
            Field::Flag(flag) => visitor.visit_bool(*flag),
            Field::Count(count) => visitor.visit_u64(*count),
            Field::Number(number) => visitor.visit_f64(*number),
            Field::Text(text) => visitor.visit_str(text),
            Field::List(_) => self.deserialize_seq(visitor),
            Field::Map(_) => self.deserialize_map(visitor),
        }
    }

    whole_numbers!(deserialize_i32 deserialize_i64 deserialize_u32 deserialize_u64);

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Field::Count(_) | Field::Number(_) => self.deserialize_any(visitor),
            _ => Err(self.refuse("a number")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Field::Absent => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let items = match self.0 {
            Field::List(items) => &items[..],
            one => std::slice::from_ref(one),
        };
        visitor.visit_seq(Items(items.iter().enumerate()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        match self.0 {
            Field::List(items) if items.len() == length => self.deserialize_seq(visitor),
            _ => Err(self.refuse(&format!("{length} items"))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let entries = self.entries();
        let entries = entries.ok_or_else(|| self.refuse("a map from names"))?;
        let named = entries.iter().map(|(name, value)| (name.as_str(), value));
        visitor.visit_map(Named(named, None))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let refusal = || self.refuse(&format!("fields by name ({})", list(fields)));
        let entries = self.entries().ok_or_else(refusal)?.iter();
        let given = entries.filter(|(_, value)| !matches!(value, Field::Absent));
        let named = given.map(|(name, value)| (name.strip_suffix('_').unwrap_or(name), value));
        visitor.visit_map(Named(named, None))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let is_spread = variants.contains(&"Fixed");
        let (name, content) = match self.0 {
            Field::Map(entries) if entries.len() == 1 => (entries[0].0.as_str(), &entries[0].1),
            Field::Text(name) if !is_spread || variants.contains(&name.as_str()) => {
                (name.as_str(), &Field::Absent)
            }
            Field::Text(_) | Field::Count(_) | Field::Number(_) if is_spread => ("Fixed", self.0),
            _ => return Err(self.refuse(&format!("one of {}", list(variants)))),
        };
        visitor.visit_enum(Variant(name, Reader(content)))
    }

    /// This tells a type that reads RON's raw text that there is none.
    fn is_human_readable(&self) -> bool {
        false
    }

    forward_to_deserialize_any! {
        bool i8 i16 u8 u16 f32 char str string bytes byte_buf unit unit_struct tuple_struct
        identifier ignored_any
    }
}

struct Items<I>(I);

impl<'de, 'a, I: Iterator<Item = (usize, &'a Field)>> de::SeqAccess<'de> for Items<I> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some((index, item)) = self.0.next() else {
            return Ok(None);
        };
        let read = seed.deserialize(Reader(item));
        read.map(Some).map_err(|fault| fault.within(index))
    }
}

/// The entries to come, and the one whose name has been read.
struct Named<'a, I>(I, Option<(&'a str, &'a Field)>);

impl<'de, 'a, I: Iterator<Item = (&'a str, &'a Field)>> de::MapAccess<'de> for Named<'a, I> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.1 = self.0.next();
        let name = self.1.map(|(name, _)| StrDeserializer::new(name));
        name.map(|name| seed.deserialize(name)).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let (name, value) = self.1.expect("serde asks for a name before its value");
        let read = seed.deserialize(Reader(value));
        read.map_err(|fault| fault.within(name))
    }
}

/// A choice by name, and what follows that.
struct Variant<'a>(&'a str, Reader<'a>);

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self), Fault> {
        let name = StrDeserializer::<Fault>::new(self.0);
        Ok((seed.deserialize(name)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        match self.1.entries() {
            Some([]) => Ok(()),
            _ => Err(self.1.refuse(&format!("nothing after `{}`", self.0))),
        }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Fault> {
        seed.deserialize(self.1)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Fault> {
        self.1.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.1.deserialize_struct("", fields, visitor)
    }
}
