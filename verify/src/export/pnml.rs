//! PNML (ISO/IEC 15909-2), for a model that is one place/transition net.

use std::collections::{BTreeMap, HashSet};

use faultrig_sim::model::Model;
use faultrig_sim::model::shape::{NetShape, TransitionShape};
use quick_xml::escape::escape;

use super::short_name;

/// Ids that XML allows, each once, and as near to the names as that permits.
#[derive(Default)]
struct Ids(HashSet<String>);

impl Ids {
    fn claim(&mut self, name: &str) -> String {
        let mut id: String = name
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() || "_-.".contains(c) { c } else { '_' })
            .collect();
        if !id.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            id.insert(0, '_');
        }
        let mut candidates =
            std::iter::once(id.clone()).chain((2..).map(|number| format!("{id}-{number}")));
        candidates.find(|id| self.0.insert(id.clone())).expect("the numbers do not run out")
    }
}

fn label(name: &str, text: &str) -> String {
    let legal: String = text
        .chars()
        .map(|c| if c.is_control() || "\u{fffe}\u{ffff}".contains(c) { '\u{fffd}' } else { c })
        .collect();
    format!("<{name}><text>{}</text></{name}>", escape(legal))
}

/// What it takes and gives. With one transition to a step, a condition arc is a loop.
fn arcs(
    net: &NetShape,
    transition: &TransitionShape,
) -> Result<[BTreeMap<usize, u64>; 2], &'static str> {
    if transition.after.is_some() {
        return Err("has an `after`");
    }
    if !transition.causes.is_empty() {
        return Err("has an event arc");
    }
    let [mut takes, mut gives] = [&transition.takes, &transition.gives].map(|arcs| {
        arcs.iter().map(|&(place, weight)| (place, weight.into())).collect::<BTreeMap<_, u64>>()
    });
    for guard in &transition.guards {
        let place = net.places.iter().position(|&(place, _)| guard.sources == [place]);
        let place = place.filter(|_| !guard.inhibits).ok_or(if guard.inhibits {
            "has an inhibitor arc"
        } else {
            "has a condition that is not one place"
        })?;
        let more = u64::from(guard.weight).saturating_sub(takes.get(&place).copied().unwrap_or(0));
        if more > 0 {
            for arcs in [&mut takes, &mut gives] {
                *arcs.entry(place).or_default() += more;
            }
        }
    }
    Ok([takes, gives])
}

/// The document, or what PNML cannot express.
pub fn to_pnml(model: &Model, title: &str) -> Result<String, String> {
    let Some((actor, net)) = model.lone_net() else {
        let first_net = model.nets().next().map(|(actor, _)| actor);
        let other = model.actors().find(|&(actor, _)| Some(actor) != first_net);
        return Err(other.map_or("the scenario has no net".into(), |(_, name)| {
            format!("it holds one net and nothing else, but the scenario has `{name}`")
        }));
    };
    let part = model.actor_name(actor);
    if net.is_recursive {
        return Err(format!(
            "its nets have no threads and no data, but `{part}` is a recursive net"
        ));
    }
    if net.is_extended {
        return Err(format!("`{part}` has a `branch`, a `within` or a reconfiguration"));
    }
    if !net.fires_singly {
        return Err(format!(
            "its nets fire one transition at a time, but `{part}` does not have `firing = \"single\"`"
        ));
    }
    let name = |id| short_name(model, id);
    let mut ids = Ids::default();
    let mut lines = Vec::new();
    let places: Vec<String> = net.places.iter().map(|&(place, _)| ids.claim(name(place))).collect();
    let transitions: Vec<String> =
        net.transitions.iter().map(|transition| ids.claim(name(transition.signal))).collect();
    for (id, &(place, tokens)) in places.iter().zip(&net.places) {
        let marking =
            if tokens > 0 { label("initialMarking", &tokens.to_string()) } else { String::new() };
        lines.push(format!("<place id=\"{id}\">{}{marking}</place>", label("name", name(place))));
    }
    for (id, transition) in transitions.iter().zip(&net.transitions) {
        let full_name = &model.signals()[transition.signal].name;
        let [takes, gives] = arcs(net, transition).map_err(|why| format!("`{full_name}` {why}"))?;
        lines.push(format!(
            "<transition id=\"{id}\">{}</transition>",
            label("name", name(transition.signal))
        ));
        let inward = takes.into_iter().map(|(place, weight)| (&places[place], id, weight));
        for (source, target, weight) in
            inward.chain(gives.into_iter().map(|(place, weight)| (id, &places[place], weight)))
        {
            let inscription =
                if weight > 1 { label("inscription", &weight.to_string()) } else { String::new() };
            let arc = ids.claim(&format!("{source}-{target}"));
            lines.push(format!(
                "<arc id=\"{arc}\" source=\"{source}\" target=\"{target}\">{inscription}</arc>"
            ));
        }
    }
    Ok(format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="{}" type="http://www.pnml.org/version-2009/grammar/ptnet">
    {}
    <page id="{}">
      {}
    </page>
  </net>
</pnml>"#,
        ids.claim(part),
        label("name", title),
        ids.claim("page"),
        lines.join("\n      ")
    ))
}
