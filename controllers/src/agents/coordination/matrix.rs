//! Coordination matrices: for each agent a configuration, or nothing.

use faultrig_sim::config::Data;
use faultrig_sim::ids::ActorId;
use faultrig_sim::{Entry, Setup, Symbol};

/// The architecture, the structure within it, the data machine and its state.
pub(crate) type Configuration = [i64; 4];

#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) agent: ActorId,
    pub(crate) mode: Symbol,
    /// The agent's input that must be true for it to consent.
    pub(crate) condition: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Matrix {
    pub(crate) name: Symbol,
    priority: i64,
    /// By agent, without the idle ones.
    pub(crate) rows: Vec<Row>,
}

impl Matrix {
    pub(crate) fn row(&self, agent: ActorId) -> Option<&Row> {
        self.rows.binary_search_by_key(&agent, |row| row.agent).ok().map(|index| &self.rows[index])
    }

    /// Whether the two ask different things of one agent.
    pub(super) fn conflicts_with(&self, other: &Self) -> bool {
        self.rows.iter().any(|row| other.row(row.agent).is_some_and(|same| same.mode != row.mode))
    }
}

/// An agent with its name and its table.
type Member<'a> = (ActorId, &'a str, Entry<'a>);

/// Four indices, each from `least` on.
pub(crate) fn read_configuration(entry: Entry<'_>, least: i64) -> Option<Configuration> {
    let indices: Vec<i64> = entry
        .items()
        .into_iter()
        .map(|index| index.integer(least, u32::MAX.into()))
        .collect::<Option<_>>()?;
    let count = indices.len();
    let wrong_size = |_| {
        entry.reject(format!("a configuration has 4 indices (architecture, structure, data machine and its state), but this has {count}"))
    };
    indices.try_into().map_err(wrong_size).ok()
}

pub(super) fn read_all(
    setup: &mut Setup<'_, '_>,
    tables: Vec<(&str, Entry<'_>)>,
    members: &[Member<'_>],
) -> Vec<Matrix> {
    let mut matrices: Vec<Matrix> =
        tables.into_iter().map(|(name, table)| read(setup, name, table, members)).collect();
    matrices.sort_by_key(|matrix| std::cmp::Reverse(matrix.priority));
    matrices
}

fn read(setup: &mut Setup<'_, '_>, name: &str, table: Entry<'_>, members: &[Member<'_>]) -> Matrix {
    if name == "none" {
        table.reject_key("a matrix cannot be called `none`");
    }
    let mut fields = table.fields();
    let priority = fields
        .optional("priority")
        .and_then(|priority| priority.integer(i64::MIN, i64::MAX))
        .unwrap_or(0);
    let mut row = |(member, cell): (Member<'_>, Entry<'_>)| {
        Some(Row { agent: member.0, mode: setup.symbol(mode_of(member, cell)?), condition: None })
    };
    let cells = fields.required("rows").map(|rows| cells(rows, members)).unwrap_or_default();
    let mut matrix = Matrix {
        rows: cells.into_iter().filter_map(&mut row).collect(),
        name: setup.symbol(name),
        priority,
    };
    matrix.rows.sort_by_key(|row| row.agent);
    for ((agent, name, _), condition) in fields
        .optional("conditions")
        .map(|conditions| by_agent(conditions, members))
        .unwrap_or_default()
    {
        match matrix.rows.iter_mut().find(|row| row.agent == agent) {
            Some(row) => row.condition = condition.text().map(str::to_owned),
            None => condition
                .reject_key(format!("`{name}` is idle in this matrix, so it has no condition")),
        }
    }
    matrix
}

fn by_agent<'a, 'm>(table: Entry<'a>, members: &[Member<'m>]) -> Vec<(Member<'m>, Entry<'a>)> {
    let find = |(name, cell): (&str, Entry<'a>)| {
        let found = members.binary_search_by_key(&name, |&(_, name, _)| name).ok();
        if found.is_none() {
            cell.problems().unknown(
                cell.node().key_span,
                "agent of this coordinator",
                name,
                members.iter().map(|&(_, name, _)| name),
            );
        }
        Some((members[found?], cell))
    };
    table.entries().into_iter().filter_map(find).collect()
}

/// A table by agent, or a list with a row for each agent in the order of their names, `a2` before `a10`.
fn cells<'a, 'm>(rows: Entry<'a>, members: &[Member<'m>]) -> Vec<(Member<'m>, Entry<'a>)> {
    let Data::List(listed) = &rows.node().data else { return by_agent(rows, members) };
    if listed.len() != members.len() {
        rows.reject(format!("this matrix has {} rows, but the coordinator has {} agents; an idle one has [0, 0, 0, 0]", listed.len(), members.len()));
    }
    let mut members = members.to_vec();
    members.sort_by_key(|&(_, name, _)| {
        (name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len())
    });
    members.into_iter().zip(rows.items()).collect()
}

/// The mode that a cell names or numbers, unless it leaves the agent idle.
fn mode_of<'a>((_, agent, table): Member<'a>, cell: Entry<'_>) -> Option<&'a str> {
    let modes = table.node().get("modes").and_then(|modes| modes.as_table())?;
    if cell.node().as_text().is_some() {
        let names: Vec<(&str, &str)> =
            modes.keys().map(|name| (name.as_str(), name.as_str())).collect();
        return cell.one_of("mode", &names);
    }
    let wanted = read_configuration(cell, 0).filter(|&wanted| wanted != [0; 4])?;
    let is_wanted = |mode: &faultrig_sim::config::Node| {
        mode.get("configuration").and_then(|own| read_configuration(table.with(own), 1))
            == Some(wanted)
    };
    let found = modes.iter().find(|(_, mode)| is_wanted(mode)).map(|(name, _)| name.as_str());
    if found.is_none() {
        cell.reject(format!("no mode of `{agent}` has the configuration {wanted:?}"));
    }
    found
}
