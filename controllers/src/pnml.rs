//! Reads a place/transition net from PNML (ISO/IEC 15909-2).

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use faultrig_sim::{Entry, limits};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

/// A mistake, at some bytes of the file.
type Mistake = (Range<usize>, String);

/// A net with its pages flattened.
#[derive(Debug, Default)]
pub(crate) struct Pnml {
    /// Each `id` with its tokens.
    pub(crate) places: Vec<(String, u32)>,
    pub(crate) transitions: Vec<PnmlTransition>,
}

#[derive(Debug, Default)]
pub(crate) struct PnmlTransition {
    pub(crate) id: String,
    /// The weight for each place.
    pub(crate) takes: BTreeMap<usize, u32>,
    pub(crate) gives: BTreeMap<usize, u32>,
}

/// An element with what is within it, but for layout and names.
#[derive(Debug, Default)]
struct Element {
    name: String,
    bytes: Range<usize>,
    attributes: BTreeMap<String, String>,
    text: String,
    children: Vec<Element>,
}

const WITHOUT_MEANING: [&str; 3] = ["graphics", "name", "toolspecific"];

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
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|cause| element.mistake(format!("bad XML: {cause}")))?;
            element
                .attributes
                .insert(String::from_utf8_lossy(attribute.key.as_ref()).into(), value.into());
        }
        Ok(element)
    }

    fn mistake(&self, message: impl Into<String>) -> Mistake {
        (self.bytes.clone(), message.into())
    }

    fn attribute(&self, name: &str) -> Result<&str, Mistake> {
        let value = self.attributes.get(name).map(String::as_str).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.mistake(format!("this `{}` has no `{name}`", self.name)))
    }

    /// The number in its one label of this name, from `least` on.
    fn number(&self, label: &str, least: u32) -> Result<u32, Mistake> {
        let is_normal = |child: &Self| {
            child.name == "type"
                && child.attributes.get("value").is_some_and(|value| value == "normal")
        };
        let mut labels = self.children.iter().filter(|child| !is_normal(child));
        match (labels.next(), labels.next()) {
            (None, _) => Ok(least),
            (Some(found), None) if found.name == label => {
                let text = found
                    .children
                    .iter()
                    .find(|child| child.name == "text")
                    .unwrap_or(found)
                    .text
                    .trim();
                let number = text.parse().ok().filter(|&number| number >= least);
                number.ok_or_else(|| {
                    found.mistake(format!(
                        "expected a whole number from {least} to {} in `text`, found `{text}`",
                        u32::MAX
                    ))
                })
            }
            (Some(found), Some(other)) if found.name == label => Err(other.unsupported()),
            (Some(other), _) => Err(other.unsupported()),
        }
    }

    fn unsupported(&self) -> Mistake {
        let name = &self.name;
        self.mistake(
            if ["hlinitialMarking", "hlinscription", "declaration", "condition"].contains(&&**name)
            {
                format!(
                    "`{name}` belongs to a coloured net; only place/transition nets can be read"
                )
            } else {
                format!("`{name}` has no meaning here in a place/transition net")
            },
        )
    }
}

/// The document's elements. No entity of a DTD is expanded, and none is fetched.
fn parse(text: &str) -> Result<Element, Mistake> {
    let (mut reader, mut open) = (Reader::from_str(text), vec![Element::default()]);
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
                let closed = open.pop().filter(|closed| !WITHOUT_MEANING.contains(&&*closed.name));
                open[innermost - 1].children.extend(closed);
            }
            Event::Text(content) => open[innermost].text += &String::from_utf8_lossy(&content),
            Event::CData(content) => open[innermost].text += &String::from_utf8_lossy(&content),
            Event::GeneralRef(reference) => {
                let character = reference.resolve_char_ref().ok().flatten();
                open[innermost].text +=
                    &character.map_or_else(|| text[bytes].to_owned(), String::from);
            }
            Event::Eof if innermost == 0 => return Ok(open.remove(0)),
            Event::Eof => {
                return Err(open[innermost]
                    .mistake(format!("bad XML: this `{}` is never closed", open[innermost].name)));
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Node<'a> {
    Place(usize),
    Transition(usize),
    Reference(&'a Element),
}

#[derive(Default)]
struct Flattener<'a> {
    net: Pnml,
    nodes: HashMap<&'a str, Node<'a>>,
    arcs: Vec<&'a Element>,
    mistakes: Vec<Mistake>,
}

impl<'a> Flattener<'a> {
    fn add_all(&mut self, page: &'a Element) {
        for element in &page.children {
            self.add(element).unwrap_or_else(|mistake| self.mistakes.push(mistake));
        }
    }

    fn add(&mut self, element: &'a Element) -> Result<(), Mistake> {
        let node = match &*element.name {
            "page" => {
                self.add_all(element);
                return Ok(());
            }
            "arc" => {
                self.arcs.push(element);
                return Ok(());
            }
            // Process mining tools note where a net should end, which changes no step.
            "finalmarkings" => return Ok(()),
            "place" => Node::Place(self.net.places.len()),
            "transition" => Node::Transition(self.net.transitions.len()),
            "referencePlace" | "referenceTransition" => Node::Reference(element),
            _ => return Err(element.unsupported()),
        };
        let id = element.attribute("id")?;
        if self.nodes.contains_key(id) {
            return Err(element.mistake(format!("two nodes have the id `{id}`")));
        }
        self.nodes.insert(id, node);
        let tokens =
            element.number(if let Node::Place(_) = node { "initialMarking" } else { "" }, 0);
        match node {
            Node::Place(_) => self.net.places.push((id.into(), *tokens.as_ref().unwrap_or(&0))),
            Node::Transition(_) => self
                .net
                .transitions
                .push(PnmlTransition { id: id.into(), ..PnmlTransition::default() }),
            Node::Reference(_) => {}
        }
        tokens.map(drop)
    }

    /// The place or transition that an attribute names, through any references.
    fn resolve(&self, element: &Element, attribute: &str) -> Result<Node<'a>, Mistake> {
        let (mut from, mut attribute) = (element, attribute);
        for _ in 0..=self.nodes.len() {
            let id = from.attribute(attribute)?;
            let node = *self
                .nodes
                .get(id)
                .ok_or_else(|| from.mistake(format!("no place or transition has the id `{id}`")))?;
            match (&*from.name, node) {
                ("referencePlace", Node::Transition(_))
                | ("referenceTransition", Node::Place(_)) => {
                    return Err(from.mistake(format!(
                        "a `{}` cannot refer to `{id}`, which is the other kind of node",
                        from.name
                    )));
                }
                (_, Node::Reference(reference)) => (from, attribute) = (reference, "ref"),
                _ => return Ok(node),
            }
        }
        Err(from.mistake("these references go round in a circle"))
    }

    fn connect(&mut self, arc: &Element) -> Result<(), Mistake> {
        if let Some(kind) = arc.attributes.get("type").filter(|kind| *kind != "normal") {
            return Err(
                arc.mistake(format!("a place/transition net has no arc of the type `{kind}`"))
            );
        }
        let weight = arc.number("inscription", 1)?;
        let sum = match (self.resolve(arc, "source")?, self.resolve(arc, "target")?) {
            (Node::Place(place), Node::Transition(transition)) => {
                self.net.transitions[transition].takes.entry(place)
            }
            (Node::Transition(transition), Node::Place(place)) => {
                self.net.transitions[transition].gives.entry(place)
            }
            _ => return Err(arc.mistake("an arc must join a place and a transition")),
        };
        let sum = sum.or_default();
        *sum = sum.checked_add(weight).ok_or_else(|| {
            arc.mistake(format!("these arcs together are past the limit of {} tokens", u32::MAX))
        })?;
        Ok(())
    }
}

/// The one net of a document.
fn only_net(document: &Element) -> Result<&Element, Mistake> {
    let [root] = &document.children[..] else {
        return Err((0..0, "this is no XML document with one root".into()));
    };
    let net = match &root.children[..] {
        [net] if root.name == "pnml" && net.name == "net" => net,
        _ => return Err(root.mistake("expected a `pnml` element with exactly one `net`")),
    };
    let kind = net.attribute("type")?;
    let grammar = kind.trim_end_matches('/').rsplit('/').next().unwrap_or_default();
    match &*grammar.to_lowercase() {
        "ptnet" | "ptnetb" | "pnmlcoremodel" | "t net" => Ok(net),
        "symmetricnet" | "highlevelnet" | "pt-hlpng" => {
            Err(net.mistake(format!("this is a coloured net, of the type `{grammar}`; only place/transition nets (`ptnet`) can be read")))
        }
        _ => Err(net.mistake(format!("unknown type of net `{kind}`; only place/transition nets (`ptnet`) can be read"))),
    }
}

impl Pnml {
    /// Reads the text of a file, and reports what is wrong with it.
    pub(crate) fn read(file: Entry<'_>) -> Option<Self> {
        let report =
            |(bytes, message): Mistake| file.problems().error(file.place_of(bytes), message);
        let document = parse(file.text()?).map_err(report).ok()?;
        let mut flattener = Flattener::default();
        flattener.add_all(only_net(&document).map_err(report).ok()?);
        for arc in std::mem::take(&mut flattener.arcs) {
            flattener.connect(arc).unwrap_or_else(report);
        }
        flattener.mistakes.into_iter().for_each(report);
        Some(flattener.net)
    }
}
