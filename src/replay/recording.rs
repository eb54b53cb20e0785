//! Writes the `[recording]` table.

use faultrig_sim::Time;
use faultrig_sim::boundary::Boundary;
use faultrig_sim::evidence::{Crossing, Evidence, Lag};
use faultrig_sim::model::Model;
use toml_edit::{ArrayOfTables, InlineTable, Item, Table, Value, value};

use super::file::{constant, wrapped};
use crate::scenario::tape::{Inputs, Tape};

impl Tape {
    pub(super) fn to_toml(&self, model: &Model) -> Item {
        let signals = model.signals();
        let values = |inputs: &Inputs| -> InlineTable {
            inputs
                .iter()
                .map(|&(id, bare)| (&signals[id].name, constant(model, id, bare)))
                .collect()
        };
        let Boundary { real, mapped, injected } = &self.boundary;
        let mut table = Table::new();
        table["real"] =
            wrapped(real.iter().map(|&part| model.actor_name(part).into()).collect(), 6);
        table["mapped"] =
            wrapped(mapped.iter().map(|&id| signals[id].name.as_str().into()).collect(), 4);
        table["injected"] = wrapped(
            model
                .faults()
                .filter(|(actor, _)| injected.contains(actor))
                .map(|(_, fault)| fault.name.as_str().into())
                .collect(),
            6,
        );
        table["uncertainty"] = value(self.timing.uncertainty.to_string());
        table.extend(self.timing.unfinished.iter().map(|why| ("unfinished", value(why))));
        table["initial"] = value(values(&self.initial));
        let input = |(at, inputs): &(Time, Inputs)| {
            InlineTable::from_iter([
                ("at", toml_edit::Value::from(at.to_string())),
                ("values", values(inputs).into()),
            ])
            .into()
        };
        table["inputs"] = wrapped(self.inputs.iter().map(input).collect(), 1);
        if let Some(evidence) = &self.timing.evidence {
            table["evidence"] = evidence_to_toml(evidence);
        }
        Item::Table(table)
    }
}

fn evidence_to_toml(evidence: &Evidence) -> Item {
    let mut table = Table::new();
    for (key, crossings) in [("inputs", &evidence.inputs), ("outputs", &evidence.outputs)] {
        if !crossings.is_empty() {
            table[key] = crossings.iter().map(crossing_to_toml).collect::<ArrayOfTables>().into();
        }
    }
    Item::Table(table)
}

fn crossing_to_toml(crossing: &Crossing) -> Table {
    let stretch = |from: Time, to: Time| {
        InlineTable::from_iter([("from", from.to_string()), ("to", to.to_string())])
    };
    let lag = |lag: &Lag| {
        let mut table = stretch(lag.from, lag.to);
        table.insert("by", lag.by.to_string().into());
        Value::from(table)
    };
    let mut table = Table::new();
    table["signals"] = wrapped(crossing.signals.iter().map(Value::from).collect(), 4);
    table["lags"] = wrapped(crossing.lags.iter().map(lag).collect(), 1);
    if !crossing.unknown.is_empty() {
        let unknown = crossing.unknown.iter().map(|it| stretch(it.from, it.to).into());
        table["unknown"] = wrapped(unknown.collect(), 1);
    }
    table
}
