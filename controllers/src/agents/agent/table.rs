//! What an agent knows: its modes, its peers, and the compositions that are allowed.

use std::collections::BTreeSet;

use faultrig_sim::ids::ActorId;
use faultrig_sim::{Duration, DurationRange, Entry, Input, Setup, Symbol};
use faultrig_source::problem::quoted;

use crate::agents::coordination::{Configuration, read_configuration};

/// A mode, by its position in [`Table::modes`].
pub(super) type ModeId = usize;

#[derive(Debug)]
pub(super) struct Mode {
    pub(super) symbol: Symbol,
    /// Positions in [`Table::equipment`].
    pub(super) needs: Vec<usize>,
    pub(super) changes_to: Vec<ModeId>,
    pub(super) fallback: Vec<ModeId>,
    pub(super) configuration: Option<Configuration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protocol {
    Safe,
    Published,
}

#[derive(Debug)]
pub(super) enum Preference {
    /// These first, then the current mode, then the rest.
    Listed(Vec<ModeId>),
    Any,
}

/// For each member, the modes that it may have. Every combination of them is allowed.
pub(super) type Row = Vec<BTreeSet<Symbol>>;

#[derive(Debug)]
pub(super) struct Table {
    pub(super) modes: Vec<Mode>,
    pub(super) initial: ModeId,
    /// The inputs that say that a piece of equipment is down.
    pub(super) equipment: Vec<Input>,
    pub(super) preference: Preference,
    pub(super) protocol: Protocol,
    pub(super) timeout: DurationRange,
    pub(super) link: ActorId,
    pub(super) latency: DurationRange,
    /// The agents on the link, this one too, by name. An earlier one has the right of way.
    pub(super) members: Vec<ActorId>,
    /// This agent's position among them.
    pub(super) me: usize,
    /// Under a coordinator there may be none.
    pub(super) allowed: Vec<Row>,
}

/// An agent's name and table.
type Member<'a> = (&'a str, Entry<'a>);

fn text_at<'a>(entry: Entry<'a>, key: &str) -> Option<&'a str> {
    entry.node().get(key)?.as_text()
}

fn mode_names(agent: Entry<'_>) -> Vec<&str> {
    agent
        .node()
        .get("modes")
        .and_then(|modes| modes.as_table())
        .into_iter()
        .flatten()
        .map(|(name, _)| name.as_str())
        .collect()
}

fn find_mode(names: &[&str], entry: Entry<'_>) -> Option<ModeId> {
    let options: Vec<(&str, ModeId)> = names.iter().copied().zip(0..).collect();
    entry.one_of("mode", &options)
}

fn find_modes(names: &[&str], entries: Vec<Entry<'_>>) -> Vec<ModeId> {
    entries.into_iter().filter_map(|entry| find_mode(names, entry)).collect()
}

impl Table {
    pub(super) fn read(setup: &mut Setup<'_, '_>, is_coordinated: bool) -> Self {
        let own = setup.fields().entry();
        for key in ["protocol", "prefer", "timeout"].into_iter().filter(|_| is_coordinated) {
            if let Some(node) = own.node().get(key) {
                own.with(node)
                    .reject_key(format!("an agent under a coordinator has no `{key}` of its own"));
            }
        }
        let names = mode_names(own);
        let (modes, equipment) = read_modes(setup, &names);
        let initial = setup
            .required("initial", "The mode at the start.")
            .and_then(|entry| find_mode(&names, entry))
            .unwrap_or(0);
        let preference = match setup.optional(
            "prefer",
            "stay",
            "Modes to offer first when a peer asks, or `any` to leave it to chance.",
        ) {
            Some(entry) if entry.node().as_text() == Some("any") => Preference::Any,
            entry => {
                Preference::Listed(find_modes(&names, entry.map(Entry::items).unwrap_or_default()))
            }
        };
        let protocol = setup.optional(
            "protocol",
            "safe",
            "`safe`, or `published` for the protocol as its paper gives it.",
        );
        let protocol = protocol.and_then(|entry| {
            entry
                .one_of("protocol", &[("safe", Protocol::Safe), ("published", Protocol::Published)])
        });

        let link = setup.optional(
            "link",
            "none",
            "The link on which it negotiates with every other agent that names it.",
        );
        let (link, latency) =
            link.and_then(|link| setup.link(link)).unwrap_or((setup.part(), DurationRange::ZERO));
        let timeout = setup.optional(
            "timeout",
            "3 times the longest latency, at least 100ms",
            "How long `safe` waits before it sends again.",
        );
        let timeout = timeout
            .and_then(Entry::period)
            .unwrap_or_else(|| latency.times(3.0).max().max(Duration::from_millis(100)).into());
        let is_member = |name: &str, entry: Entry<'_>| {
            let shares_link =
                text_at(own, "link").is_some() && text_at(entry, "link") == text_at(own, "link");
            name == setup.name() || (shares_link && text_at(entry, "kind") == text_at(own, "kind"))
        };
        let (members, tables): (Vec<ActorId>, Vec<Member<'_>>) = setup
            .parts()
            .filter(|&(_, name, entry)| is_member(name, entry))
            .map(|(part, name, entry)| (part, (name, entry)))
            .unzip();
        let me = members.iter().position(|&member| member == setup.part()).unwrap_or(0);
        let odd = tables
            .iter()
            .find(|(_, other)| text_at(*other, "coordinator") != text_at(own, "coordinator"));
        if let Some((name, _)) = odd.filter(|_| me == 0) {
            own.reject_key(format!(
                "agents on one link must name one `coordinator` or none, but `{name}` differs"
            ));
        }
        let protocol = protocol.unwrap_or(Protocol::Safe);
        if me == 0 && members.len() > 1 && !is_coordinated && matches!(protocol, Protocol::Safe) {
            setup.leaves_out("and its peers settle crossing requests by the order of their names, so only that order was tried; check that the real controllers have the same");
        }
        let is_left_out = is_coordinated && own.node().get("allowed").is_none();
        let allowed = if is_left_out { Vec::new() } else { read_allowed(setup, &tables, me) };
        Self {
            modes,
            initial,
            equipment,
            preference,
            protocol,
            timeout,
            link,
            latency,
            members,
            me,
            allowed,
        }
    }

    pub(super) fn mode_of(&self, symbol: Symbol) -> Option<ModeId> {
        self.modes.iter().position(|mode| mode.symbol == symbol)
    }

    /// The positions of the other members.
    pub(super) fn peers(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.members.len()).filter(|&member| member != self.me)
    }
}

fn read_modes(setup: &mut Setup<'_, '_>, names: &[&str]) -> (Vec<Mode>, Vec<Input>) {
    let doc = "A table of modes, each with `needs` (equipment), `changes_to` and `fallback` (modes), and perhaps a `configuration` (four indices). Each piece of equipment gives an input `NAME_down`.";
    let mut modes = Vec::new();
    let mut equipment = Vec::new();
    let mut inputs = Vec::new();
    for (name, entry) in setup.required("modes", doc).map(Entry::entries).unwrap_or_default() {
        if ["none", "any"].contains(&name) {
            entry.reject_key(format!("a mode cannot be called `{name}`"));
        }
        let mut fields = entry.fields();
        let mut needs = Vec::new();
        for item in fields.items("needs").into_iter().filter_map(Entry::text) {
            if !equipment.contains(&item) {
                equipment.push(item);
                inputs.push(setup.input(&format!("{item}_down"), ""));
            }
            needs.extend(equipment.iter().position(|&known| known == item));
        }
        let changes_to = find_modes(names, fields.items("changes_to"));
        let fallback = fields.optional("fallback").map_or(changes_to.clone(), |entry| {
            let fallback = find_modes(names, entry.items());
            for &odd in fallback.iter().filter(|mode| !changes_to.contains(mode)) {
                entry.reject(format!(
                    "`{name}` cannot fall back on `{}`, which is not in its `changes_to`",
                    names[odd]
                ));
            }
            fallback
        });
        let configuration =
            fields.optional("configuration").and_then(|entry| read_configuration(entry, 1));
        let clashes = |other: &Mode| {
            other.configuration.is_some() != configuration.is_some()
                || (configuration.is_some() && other.configuration == configuration)
        };
        if modes.iter().any(clashes) {
            entry.reject_key(
                "each mode of an agent needs a `configuration` of its own, or else none has one",
            );
        }
        modes.push(Mode { symbol: setup.symbol(name), needs, changes_to, fallback, configuration });
    }
    (modes, inputs)
}

/// Reads the decision matrix, and checks that the members agree on it and start within it.
fn read_allowed(setup: &mut Setup<'_, '_>, members: &[Member<'_>], me: usize) -> Vec<Row> {
    let doc = "The allowed compositions: a list of tables that give each agent on the link a mode, a list of modes or `any`.";
    let Some(entry) = setup.optional("allowed", "all, for an agent without peers", doc) else {
        if members.len() > 1 {
            members[me]
                .1
                .reject_key("the key `allowed` is missing, which an agent with peers needs");
        }
        return vec![
            members
                .iter()
                .map(|&(_, agent)| {
                    mode_names(agent).into_iter().map(|name| setup.symbol(name)).collect()
                })
                .collect(),
        ];
    };
    let rows = read_rows(setup, entry, members);
    let (first_name, first) = members[0];
    let protocol = |agent| text_at(agent, "protocol").unwrap_or("safe");
    if protocol(first) != protocol(members[me].1) {
        members[me].1.reject_key(format!(
            "agents on one link must use one `protocol`, but `{first_name}` uses `{}`",
            protocol(first)
        ));
    }
    if first
        .node()
        .get("allowed")
        .is_some_and(|node| read_rows(setup, first.with(node), members) != rows)
    {
        entry.reject_key(format!("agents on one link must allow the same compositions, but those of `{first_name}` differ"));
    }
    let initial: Option<Vec<&str>> = members
        .iter()
        .map(|&(_, agent)| {
            text_at(agent, "initial").filter(|name| mode_names(agent).contains(name))
        })
        .collect();
    if let Some(initial) = initial.filter(|_| me == 0) {
        let symbols: Vec<Symbol> = initial.iter().map(|name| setup.symbol(name)).collect();
        if !rows
            .iter()
            .any(|row| row.iter().zip(&symbols).all(|(modes, mode)| modes.contains(mode)))
        {
            entry.reject_key(format!(
                "the agents start in {}, which is not an allowed composition",
                quoted(initial)
            ));
        }
    }
    rows
}

fn read_rows(setup: &mut Setup<'_, '_>, entry: Entry<'_>, members: &[Member<'_>]) -> Vec<Row> {
    let mut rows = BTreeSet::new();
    for row in entry.items() {
        let cells = row.entries();
        for (name, cell) in
            cells.iter().filter(|(name, _)| members.iter().all(|(member, _)| member != name))
        {
            cell.problems().unknown(
                cell.node().key_span,
                "agent on this link",
                name,
                members.iter().map(|&(member, _)| member),
            );
        }
        let modes_of = |&(member, agent): &Member<'_>| {
            let names = mode_names(agent);
            let modes = match cells.iter().find(|(name, _)| *name == member) {
                Some((_, cell)) if cell.node().as_text() == Some("any") => {
                    (0..names.len()).collect()
                }
                Some((_, cell)) => find_modes(&names, cell.items()),
                None => {
                    row.reject(format!("this composition gives no mode to `{member}`; write \"any\" for all of them"));
                    Vec::new()
                }
            };
            modes.into_iter().map(|mode| setup.symbol(names[mode])).collect()
        };
        rows.insert(members.iter().map(modes_of).collect::<Row>());
    }
    rows.into_iter().collect()
}
