//! Indexed families: one entry `"S[i]"` stands for one entry for each value of `i`.

use std::ops::RangeInclusive;

use indexmap::IndexMap;
use knotwork_graph::{indexed_name, is_name};

use crate::declaration::{Entries, IndexEntry, Text};
use crate::error::Result;
use crate::{InputError, Source, limits, suggest};

/// One entry of a map, or one member of a family.
pub(super) struct Member<'a, T> {
    pub(super) name: String,
    pub(super) key: &'a Text,
    pub(super) entry: &'a T,
    pub(super) indices: Vec<i64>,
    /// The value of each index that the key leaves free.
    pub(super) bound: Vec<(String, i64)>,
}

impl<'a, T> Member<'a, T> {
    /// The same member of a family, with another entry.
    pub(super) fn with<U>(&self, entry: &'a U) -> Member<'a, U> {
        Member {
            name: self.name.clone(),
            key: self.key,
            entry,
            indices: self.indices.clone(),
            bound: self.bound.clone(),
        }
    }

    /// Another name, such as `S[i]`, with this member's indices filled in.
    pub(super) fn substitute(&self, name: &str) -> String {
        let Some((stem, parts)) = split_key(name) else {
            return name.to_owned();
        };
        let value = |part: &str| {
            self.bound
                .iter()
                .find(|(index, _)| index == part)
                .map(|(_, value)| *value)
                .or(part.parse().ok())
        };
        parts
            .into_iter()
            .map(value)
            .collect::<Option<Vec<i64>>>()
            .map_or_else(|| name.to_owned(), |indices| indexed_name(stem, &indices))
    }
}

pub(super) fn given_twice(source: &Source, key: &Text, name: &str) -> InputError {
    let error = InputError::new(format!("`{name}` is given twice")).help("remove one");
    key.blame(source, error)
}

fn split_key(key: &str) -> Option<(&str, Vec<&str>)> {
    let (stem, inner) = key.strip_suffix(']')?.split_once('[')?;
    Some((stem, inner.split(',').map(str::trim).collect()))
}

pub(super) struct Families<'a> {
    source: &'a Source,
    pub(super) ranges: IndexMap<&'a str, RangeInclusive<i64>>,
}

impl<'a> Families<'a> {
    pub(super) fn new(source: &'a Source, indices: &'a Entries<IndexEntry>) -> Result<Self> {
        let mut ranges = IndexMap::new();
        for (name, entry) in &indices.0 {
            let (from, to) = (i64::from(entry.from), i64::from(entry.to));
            if !is_name(name) || !(0..limits::NAMES as i64).contains(&(to - from)) {
                let help = format!(
                    "an index has a plain name, and from 1 to {} values: `\"i\": (from: 1, to: \
                     10)`",
                    limits::NAMES
                );
                return Err(name.blame(
                    source,
                    InputError::new(format!(
                        "`{name}` from {from} to {to} is not an index within the limit"
                    ))
                    .help(help),
                ));
            }
            if ranges.insert(&**name, from..=to).is_some() {
                return Err(given_twice(source, name, name));
            }
        }
        Ok(Self { source, ranges })
    }

    /// The members of a map whose keys are names for use in expressions.
    pub(super) fn expand<T>(&self, entries: &'a Entries<T>) -> Result<Vec<Member<'a, T>>> {
        for (key, _) in &entries.0 {
            let (stem, parts) = split_key(key).unwrap_or((key, Vec::new()));
            if !is_name(stem) {
                let error = InputError::new(format!("`{key}` is not a name"))
                    .help("use letters, digits and `_`, starting with a letter");
                return Err(key.blame(self.source, error));
            }
            if let Some(part) = parts.iter().find(|part| !self.is_index(part)) {
                let error = InputError::new(format!("`{part}` is not declared under `indices`"))
                    .help(suggest(part, self.ranges.keys().copied()));
                return Err(key.blame(self.source, error));
            }
        }
        self.expand_columns(entries)
    }

    /// The members of a map whose keys may be any text. `"S[1]"` replaces that member of `"S[i]"`.
    pub(super) fn expand_columns<T>(&self, entries: &'a Entries<T>) -> Result<Vec<Member<'a, T>>> {
        let mut members: IndexMap<String, Member<'a, T>> = IndexMap::new();
        for (key, entry) in &entries.0 {
            let (stem, parts) = split_key(key)
                .filter(|(_, parts)| parts.iter().all(|part| self.is_index(part)))
                .unwrap_or((key, Vec::new()));
            for bound in self.combinations(key, &parts, members.len())? {
                let value = |part: &&str| {
                    bound
                        .iter()
                        .find(|(index, _)| index == part)
                        .map_or_else(|| part.parse().unwrap_or(0), |(_, value)| *value)
                };
                let indices: Vec<i64> = parts.iter().map(value).collect();
                let member = Member {
                    name: indexed_name(stem, &indices),
                    key,
                    entry,
                    indices,
                    bound,
                };
                match members
                    .get(&member.name)
                    .map(|earlier| earlier.bound.len().cmp(&member.bound.len()))
                {
                    Some(std::cmp::Ordering::Less) => {}
                    Some(std::cmp::Ordering::Equal) => {
                        return Err(given_twice(self.source, key, &member.name));
                    }
                    _ => {
                        members.insert(member.name.clone(), member);
                    }
                }
            }
        }
        Ok(members.into_values().collect())
    }

    fn is_index(&self, part: &str) -> bool {
        self.ranges.contains_key(part) || part.parse::<i64>().is_ok()
    }

    /// Every assignment of values to the indices among `parts`.
    pub(super) fn combinations(
        &self,
        key: &Text,
        parts: &[&str],
        so_far: usize,
    ) -> Result<Vec<Vec<(String, i64)>>> {
        let mut combinations = vec![Vec::new()];
        for (index, range) in self
            .ranges
            .iter()
            .filter(|(index, _)| parts.contains(index))
        {
            if so_far + combinations.len() * (range.end() - range.start() + 1) as usize
                > limits::NAMES
            {
                return Err(key.blame(
                    self.source,
                    InputError::new(format!(
                        "`{key}` takes the file past the limit of {} names",
                        limits::NAMES
                    )),
                ));
            }
            let extend = |bound: Vec<(String, i64)>| {
                range
                    .clone()
                    .map(move |value| [bound.clone(), vec![((*index).to_owned(), value)]].concat())
            };
            combinations = combinations.into_iter().flat_map(extend).collect();
        }
        Ok(combinations)
    }
}
