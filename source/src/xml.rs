//! XML as a tree of elements that know their places. No entity of a DTD is expanded, and none is fetched.
//!
//! It takes some files that are not well-formed, because people edit the code in an attribute by
//! hand, and stored scenarios name such files. A strict parser such as roxmltree refuses them.

use std::collections::BTreeMap;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use crate::limits;

/// What is wrong, at some bytes of the file.
pub type Mistake = (Range<usize>, String);

/// An element with what is within it.
#[derive(Debug, Default)]
pub struct Element {
    /// Without the prefix of its namespace.
    pub name: String,
    /// Those of its opening tag.
    pub bytes: Range<usize>,
    /// By name.
    pub attributes: BTreeMap<String, String>,
    /// All the text that stands directly within it.
    pub text: String,
    /// In the order of the file.
    pub children: Vec<Element>,
}

impl Element {
    fn new(tag: &BytesStart<'_>, bytes: Range<usize>) -> Result<Self, Mistake> {
        let mut element = Self {
            name: String::from_utf8_lossy(tag.local_name().as_ref()).into(),
            bytes,
            ..Self::default()
        };
        for attribute in tag.attributes() {
            let attribute =
                attribute.map_err(|cause| element.mistake(format!("bad XML: {cause}")))?;
            // Line ends stay as they are, since one may end a comment in the code that a value holds.
            let written = String::from_utf8_lossy(&attribute.value);
            let value =
                unescape(&written).map_err(|cause| element.mistake(format!("bad XML: {cause}")))?;
            element
                .attributes
                .insert(String::from_utf8_lossy(attribute.key.as_ref()).into(), value.into());
        }
        Ok(element)
    }

    /// A mistake at its opening tag.
    pub fn mistake(&self, message: impl Into<String>) -> Mistake {
        (self.bytes.clone(), message.into())
    }

    /// An attribute, unless it is missing or empty.
    pub fn optional(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// An attribute that it must have.
    pub fn attribute(&self, name: &str) -> Result<&str, Mistake> {
        self.optional(name)
            .ok_or_else(|| self.mistake(format!("this `{}` has no `{name}`", self.name)))
    }
}

/// The root of a document, without the elements of the names in `ignored`.
pub fn parse(text: &str, ignored: &[&str]) -> Result<Element, Mistake> {
    let mut reader = Reader::from_str(text);
    let mut open = vec![Element::default()];
    reader.config_mut().expand_empty_elements = true;
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let bytes = start..reader.buffer_position() as usize;
        let innermost = open.len() - 1;
        match event.map_err(|cause| {
            (reader.error_position() as usize..bytes.end, format!("bad XML: {cause}"))
        })? {
            Event::Start(_) if innermost >= limits::XML_DEPTH => {
                return Err((
                    bytes,
                    format!("elements are nested past the limit of {} levels", limits::XML_DEPTH),
                ));
            }
            Event::Start(tag) => open.push(Element::new(&tag, bytes)?),
            Event::End(_) => {
                let closed = open.pop().filter(|closed| !ignored.contains(&&*closed.name));
                open[innermost - 1].children.extend(closed);
            }
            Event::Text(content) => open[innermost].text += &String::from_utf8_lossy(&content),
            Event::CData(content) => open[innermost].text += &String::from_utf8_lossy(&content),
            Event::GeneralRef(reference) => {
                let character = reference.resolve_char_ref().ok().flatten();
                let entity = || {
                    resolve_predefined_entity(&String::from_utf8_lossy(&reference))
                        .unwrap_or(&text[bytes])
                        .to_owned()
                };
                open[innermost].text += &character.map_or_else(entity, String::from);
            }
            Event::Eof if innermost == 0 => {
                let root = <[Element; 1]>::try_from(open.remove(0).children);
                return root
                    .map(|[root]| root)
                    .map_err(|_| (0..0, "this is no XML document with one root".into()));
            }
            Event::Eof => {
                return Err(open[innermost]
                    .mistake(format!("bad XML: this `{}` is never closed", open[innermost].name)));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_knows_its_opening_tag_and_its_own_text() {
        let text =
            "<a:root xmlns:a='n'>x &lt; <skip>no</skip><![CDATA[<y>]]><leaf k='&#65;'/></a:root>";
        let root = parse(text, &["skip"]).unwrap();
        assert_eq!((root.name.as_str(), root.text.as_str()), ("root", "x < <y>"));
        let [leaf] = &root.children[..] else { panic!("{root:?}") };
        assert_eq!(&text[leaf.bytes.clone()], "<leaf k='&#65;'/>");
        assert_eq!(leaf.optional("k"), Some("A"));
    }

    #[test]
    fn code_in_an_attribute_keeps_its_line_ends_and_may_have_a_bare_less_than() {
        let root = parse("<ST Text='// why\nq := a < b;'/>", &[]).unwrap();
        assert_eq!(root.optional("Text"), Some("// why\nq := a < b;"));
    }

    #[test]
    fn no_entity_is_expanded_and_nesting_has_a_limit() {
        let root = parse("<!DOCTYPE a [<!ENTITY e 'long'>]><a>&e;</a>", &[]).unwrap();
        assert_eq!(root.text, "&e;");
        let (_, message) = parse(&"<a>".repeat(limits::XML_DEPTH + 1), &[]).unwrap_err();
        assert!(message.contains("limit of 100 levels"), "{message}");
    }
}
