//! `--all-faults`: the scenario with every fault that it supports, each dormant.

use std::collections::BTreeMap;
use std::sync::Arc;

use faultrig_sim::model::explore::PossibleFault;
use toml_edit::{InlineTable, Table, Value, value};

use crate::error::Error;
use crate::replay::ReplayFile;
use crate::scenario::Scenario;

impl Scenario {
    pub(crate) fn with_all_faults(&self) -> Result<Self, Error> {
        let mut file = ReplayFile::new("All faults", self);
        let mut added = BTreeMap::new();
        for PossibleFault { target, kind, settings, label } in self.model.possible_faults() {
            let settings = format!("{{ {settings} }}").parse::<Value>().map_err(|cause| {
                Error::bad_input(format!(
                    "the settings to try `{kind}` on `{target}` with are no TOML: {cause}"
                ))
            })?;
            let mut table = Table::from_iter([("target", value(target)), ("kind", value(kind))]);
            table.extend(
                settings
                    .as_inline_table()
                    .into_iter()
                    .flat_map(InlineTable::iter)
                    .map(|(key, setting)| (key, setting.clone())),
            );
            table.fmt();
            let wanted = [&target.replace('.', "-"), kind, &label].join("-");
            let mut name = wanted.trim_end_matches('-').to_owned();
            while added.contains_key(&name)
                || self.model.signals().find(&format!("active({name})")).is_some()
            {
                name += "-2";
            }
            *file.fault(&name) = table.clone();
            added.insert(name, table);
        }
        let mut scenario = self.load_beside(&file)?;
        scenario.added_faults = Arc::new(added);
        Ok(scenario)
    }
}
