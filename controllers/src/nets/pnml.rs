//! Reads a place/transition net from PNML (ISO/IEC 15909-2).

use std::collections::{BTreeMap, HashMap};

use faultrig_sim::Entry;
use faultrig_source::xml::{self, Element, Mistake};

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

const WITHOUT_MEANING: [&str; 3] = ["graphics", "name", "toolspecific"];

/// The number in its one label of this name, from `least` on.
fn number(element: &Element, label: &str, least: u32) -> Result<u32, Mistake> {
    let is_normal = |child: &Element| {
        child.name == "type" && child.attributes.get("value").is_some_and(|value| value == "normal")
    };
    let mut labels = element.children.iter().filter(|child| !is_normal(child));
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
        (Some(found), Some(other)) if found.name == label => Err(unsupported(other)),
        (Some(other), _) => Err(unsupported(other)),
    }
}

fn unsupported(element: &Element) -> Mistake {
    let name = &element.name;
    element.mistake(
        if ["hlinitialMarking", "hlinscription", "declaration", "condition"].contains(&&**name) {
            format!("`{name}` belongs to a coloured net; only place/transition nets can be read")
        } else {
            format!("`{name}` has no meaning here in a place/transition net")
        },
    )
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
            _ => return Err(unsupported(element)),
        };
        let id = element.attribute("id")?;
        if self.nodes.contains_key(id) {
            return Err(element.mistake(format!("two nodes have the id `{id}`")));
        }
        self.nodes.insert(id, node);
        let tokens =
            number(element, if let Node::Place(_) = node { "initialMarking" } else { "" }, 0);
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
        let mut from = element;
        let mut attribute = attribute;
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
        let weight = number(arc, "inscription", 1)?;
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
fn only_net(root: &Element) -> Result<&Element, Mistake> {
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
            |(bytes, message): Mistake| file.problems().error(file.span_of(bytes), message);
        let document = xml::parse(file.text()?, &WITHOUT_MEANING).map_err(report).ok()?;
        let mut flattener = Flattener::default();
        flattener.add_all(only_net(&document).map_err(report).ok()?);
        for arc in std::mem::take(&mut flattener.arcs) {
            flattener.connect(arc).unwrap_or_else(report);
        }
        flattener.mistakes.into_iter().for_each(report);
        Some(flattener.net)
    }
}
