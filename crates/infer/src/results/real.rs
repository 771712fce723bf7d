//! JSON has no NaN. serde_json writes one as `null`, and this module reads that back.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) trait Reals: Serialize {
    type Nullable: DeserializeOwned;
    fn fill(nullable: Self::Nullable) -> Self;
}

impl Reals for f64 {
    type Nullable = Option<f64>;
    fn fill(nullable: Option<f64>) -> Self {
        nullable.unwrap_or(f64::NAN)
    }
}

impl<T: Reals> Reals for Vec<T> {
    type Nullable = Vec<T::Nullable>;
    fn fill(nullable: Self::Nullable) -> Self {
        nullable.into_iter().map(T::fill).collect()
    }
}

impl<T: Reals> Reals for IndexMap<String, T> {
    type Nullable = IndexMap<String, T::Nullable>;
    fn fill(nullable: Self::Nullable) -> Self {
        nullable
            .into_iter()
            .map(|(name, value)| (name, T::fill(value)))
            .collect()
    }
}

pub(crate) fn serialize<T: Reals, S: Serializer>(
    value: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.serialize(serializer)
}

pub(crate) fn deserialize<'de, T: Reals, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    T::Nullable::deserialize(deserializer).map(T::fill)
}
