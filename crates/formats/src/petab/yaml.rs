//! A YAML document as a tree of limited depth. Aliases are not expanded.

use std::rc::Rc;

use knotwork_model::{InputError, Source, limits};
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::Marker;

use crate::place::{Place, Result};

pub(super) struct Node {
    value: Value,
    pub(super) place: Place,
}

enum Value {
    Scalar(String),
    List(Vec<Node>),
    /// Keys and values in turn.
    Map(Vec<Node>),
}

impl Node {
    pub(super) fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Scalar(text) => Ok(text),
            _ => Err(self.place.error("a single value is needed here")),
        }
    }

    fn is_null(&self) -> bool {
        matches!(&self.value, Value::Scalar(text) if ["", "~", "null"].contains(&text.as_str()))
    }

    /// The items of a list. Anything else is its own only item.
    pub(super) fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The keys and the values of a map.
    pub(super) fn entries(&self) -> Result<&[[Self; 2]]> {
        match &self.value {
            Value::Map(nodes) => Ok(nodes.as_chunks().0),
            _ => Err(self
                .place
                .error("keys with values are needed here, as in `format_version: 1`")),
        }
    }

    pub(super) fn get(&self, key: &str) -> Result<Option<&Self>> {
        let is_meant =
            |[own, _]: &&[Self; 2]| matches!(&own.value, Value::Scalar(own) if own == key);
        let mut found = self.entries()?.iter().filter(is_meant);
        match (found.next(), found.next()) {
            (_, Some([again, _])) => Err(again.place.error(format!("`{key}` is given twice"))),
            (first, None) => Ok(first
                .map(|[_, value]| value)
                .filter(|value| !value.is_null())),
        }
    }

    pub(super) fn required(&self, key: &str) -> Result<&Self> {
        self.get(key)?.ok_or_else(|| {
            self.place
                .error(format!("a PEtab problem needs `{key}` here"))
        })
    }
}

/// The first document of a file.
pub(super) fn parse(source: &Rc<Source>) -> Result<Node> {
    let text = source.text();
    let characters: Vec<u32> = text.char_indices().map(|(at, _)| at as u32).collect();
    let ends = text
        .match_indices('\n')
        .map(|(at, _)| characters.partition_point(|&own| own as usize <= at));
    let lines: Vec<usize> = std::iter::once(0).chain(ends).collect();
    let place = |marker: &Marker, length: usize| {
        let first = lines.get(marker.line().saturating_sub(1));
        let start = first.and_then(|first| characters.get(first + marker.col()));
        let start = start.map_or(text.len(), |&at| at as usize);
        Place::new(source, start..start + length)
    };
    let (mut parser, mut open) = (Parser::new_from_str(text), Vec::<Node>::new());
    loop {
        let (event, marker) = parser.next_token().map_err(|error| {
            place(error.marker(), 1).error(format!("this is not valid YAML: {}", error.info()))
        })?;
        let node = |value: Value, length: usize| Node {
            value,
            place: place(&marker, length),
        };
        let finished = match event {
            Event::Scalar(text, ..) => Some(node(Value::Scalar(text.clone()), text.len())),
            Event::SequenceEnd | Event::MappingEnd => open.pop(),
            other => {
                let value =
                    opening(&other, open.len()).map_err(|error| place(&marker, 1).blame(error))?;
                open.extend(value.map(|value| node(value, 1)));
                None
            }
        };
        match (finished, open.last_mut().map(|parent| &mut parent.value)) {
            (Some(node), Some(Value::List(nodes) | Value::Map(nodes))) => nodes.push(node),
            (Some(root), _) => return Ok(root),
            (None, _) => {}
        }
    }
}

/// The list or the map that an event opens at this depth, if it opens one.
fn opening(event: &Event, depth: usize) -> Result<Option<Value>> {
    match event {
        _ if depth > limits::NESTING => Err(InputError::new(format!(
            "this nests deeper than the limit of {}",
            limits::NESTING
        ))),
        Event::SequenceStart(..) => Ok(Some(Value::List(Vec::new()))),
        Event::MappingStart(..) => Ok(Some(Value::Map(Vec::new()))),
        Event::Alias(_) => {
            Err(InputError::new("an alias is not supported").help("write its value out"))
        }
        Event::StreamEnd => Err(InputError::new("the file holds no PEtab problem")),
        _ => Ok(None),
    }
}
