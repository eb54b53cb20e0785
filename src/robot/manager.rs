//! The workpiece manager: for each tray a chain of commands, each of which waits for the feedback of the last.

use std::collections::BTreeMap;

use super::description::{Pose, Robot, slider_name, tray_name};

/// The wait at one place of a chain.
enum Wait {
    /// For the slave of a cylinder to have carried out a command.
    Feedback(String, &'static str),
    /// For a slider to be free.
    Room(String),
}

#[derive(Debug, Default)]
pub(super) struct Manager {
    /// Those of each tray.
    pub(super) places: Vec<Vec<String>>,
    /// Each with its arcs in TOML.
    pub(super) transitions: Vec<(String, String)>,
    /// The transitions that give each command to each cylinder.
    pub(super) commands: BTreeMap<(String, &'static str), Vec<String>>,
}

impl Robot {
    /// The way to a pose, the work there, and the way up again.
    fn visit(&self, pose: &Pose, work: &'static str, room: Option<String>) -> Vec<Wait> {
        let command = |joint, command| Wait::Feedback(self.cylinder(joint), command);
        let lowered = || {
            self.joints()
                .skip(self.horizontals)
                .filter(|&joint| pose[joint] && joint != self.carrier)
        };
        let sideways = (0..self.horizontals)
            .map(|joint| command(joint, if pose[joint] { "out" } else { "home" }));
        let down = lowered().map(|joint| command(joint, "out"));
        let up = lowered().rev().map(|joint| command(joint, "home"));
        sideways
            .chain(room.map(Wait::Room))
            .chain(down)
            .chain([command(self.carrier, work)])
            .chain(up)
            .collect()
    }

    pub(super) fn manager(&self) -> Manager {
        let mut manager = Manager::default();
        for (index, (pick, slider)) in self.trays.iter().enumerate() {
            let tray = tray_name(index);
            let earlier: Vec<String> = (0..index).map(tray_name).collect();
            let unless =
                if earlier.is_empty() { String::new() } else { format!(", unless = {earlier:?}") };
            let mut from = "idle".to_owned();
            let mut name = format!("{tray}_begin");
            let mut trigger = format!("if = {tray:?}{unless}");
            let mut places = Vec::new();
            let fetch = self.visit(pick, "pick", None);
            let deliver = self.visit(&self.sliders[*slider], "drop", Some(slider_name(*slider)));
            for (leg, wait) in fetch
                .into_iter()
                .map(|wait| ("fetch", wait))
                .chain(deliver.into_iter().map(|wait| ("deliver", wait)))
            {
                let (place, next) = match wait {
                    Wait::Room(slider) => {
                        (format!("{tray}_{leg}_wait"), format!("unless = {slider:?}"))
                    }
                    Wait::Feedback(cylinder, command) => {
                        manager
                            .commands
                            .entry((cylinder.clone(), command))
                            .or_default()
                            .push(name.clone());
                        (
                            format!("{tray}_{leg}_{cylinder}_{command}"),
                            format!("on = \"{cylinder}_done\""),
                        )
                    }
                };
                manager
                    .transitions
                    .push((name, format!("from = {from:?}, to = {place:?}, {trigger}")));
                from = place.clone();
                name = format!("{place}_over");
                trigger = next;
                places.push(place);
            }
            manager.transitions.push((name, format!("from = {from:?}, to = \"idle\", {trigger}")));
            manager.places.push(places);
        }
        manager
    }
}
