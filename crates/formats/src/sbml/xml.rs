//! An XML document as a tree of limited depth. No entity is expanded but the five that XML defines.

use std::rc::Rc;

use knotwork_model::{InputError, Source, limits};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use crate::place::{Place, Result};

/// Their contents are for people and other programs.
const SKIPPED: [&str; 4] = ["notes", "annotation", "annotation-xml", "message"];

pub(super) struct Element {
    /// Without its prefix.
    pub(super) name: String,
    pub(super) namespace: String,
    /// Their names keep their prefixes.
    pub(super) attributes: Vec<(String, String)>,
    pub(super) children: Vec<Element>,
    /// Its own text, with a space where each child stands.
    pub(super) text: String,
    pub(super) place: Place,
}

impl Element {
    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(own, _)| own == name);
        found.map(|(_, value)| value.trim())
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        let missing = || {
            self.place
                .error(format!("`{}` needs the attribute `{name}`", self.name))
        };
        self.attribute(name).ok_or_else(missing)
    }

    pub(super) fn number(&self, name: &str) -> Result<Option<f64>> {
        let parse = |text: &str| {
            text.parse().map_err(|_| {
                self.place
                    .error(format!("`{name}` is `{text}`, which is not a number"))
            })
        };
        self.attribute(name).map(parse).transpose()
    }

    pub(super) fn flag(&self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(text) => Err(self
                .place
                .error(format!("`{name}` is `{text}`, and not `true` or `false`"))),
        }
    }

    pub(super) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The children of its children of this name, as of a `listOfSpecies`, but for a package's.
    pub(super) fn list(&self, name: &str) -> impl Iterator<Item = &Self> {
        let lists = self.children.iter().filter(move |child| child.name == name);
        let items = lists.flat_map(|list| &list.children);
        items.filter(|item| item.namespace == self.namespace)
    }
}

/// The root element.
pub(super) fn parse(source: &Rc<Source>) -> Result<Element> {
    let mut reader = NsReader::from_str(source.text());
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let place = Place::new(source, start..reader.buffer_position() as usize);
        let malformed =
            |error: quick_xml::Error| place.error(format!("this is not well-formed XML: {error}"));
        match (event.map_err(malformed)?, open.last_mut()) {
            (Event::Start(tag), _) if SKIPPED.contains(&tag.local_name().into_inner()) => {
                reader.read_to_end(tag.name()).map_err(malformed)?;
            }
            (Event::Start(tag), _) => {
                let element = element(&reader, &tag, &place).map_err(malformed)?;
                if open.len() == limits::NESTING {
                    return Err(place.error(format!(
                        "elements nest deeper than the limit of {}",
                        limits::NESTING
                    )));
                }
                open.push(element);
            }
            (Event::End(_), _) => match (open.pop(), open.last_mut()) {
                (Some(child), Some(parent)) => {
                    parent.text.push(' ');
                    parent.children.push(child);
                }
                (Some(root), None) => return Ok(root),
                (None, _) => return Err(place.error("this tag closes nothing")),
            },
            (Event::Text(text), Some(parent)) => parent.text.push_str(&text),
            (Event::CData(text), Some(parent)) => parent.text.push_str(&text),
            (Event::GeneralRef(name), Some(parent)) => parent.text.push(character(&name, &place)?),
            (Event::DocType(text), _) if text.contains('[') => {
                let error =
                    InputError::new("a document type with declarations of its own is not read");
                return Err(place.blame(error.help("write its entities out, and remove it")));
            }
            (Event::Eof, Some(last)) => {
                return Err(last.place.error(format!("`{}` is never closed", last.name)));
            }
            (Event::Eof, None) => {
                return Err(Place::new(source, 0..0).error("the file holds no XML"));
            }
            _ => {}
        }
    }
}

fn element(
    reader: &NsReader<&[u8]>,
    tag: &BytesStart<'_>,
    place: &Place,
) -> quick_xml::Result<Element> {
    let (namespace, name) = reader.resolver().resolve_element(tag.name());
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
    }
    Ok(Element {
        name: name.into_inner().to_owned(),
        namespace: match namespace {
            ResolveResult::Bound(namespace) => namespace.0.to_owned(),
            ResolveResult::Unknown(prefix) => prefix,
            ResolveResult::Unbound => String::new(),
        },
        attributes,
        children: Vec::new(),
        text: String::new(),
        place: place.clone(),
    })
}

fn character(name: &BytesRef<'_>, place: &Place) -> Result<char> {
    let named = || quick_xml::escape::resolve_xml_entity(name)?.chars().next();
    let found = name.resolve_char_ref().ok().flatten().or_else(named);
    found.ok_or_else(|| place.error(format!("the entity `{}` is not known", &**name)))
}
