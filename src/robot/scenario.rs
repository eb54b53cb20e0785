//! The scenario of a robot, as text for people to read. No word of it comes from the description.

use super::description::{Pose, Robot, slider_name, tray_name};
use super::manager::Manager;

const MODULES: &str = "builtin:pick-and-place/modules";
const STROKE: &str = "400ms..500ms";
/// No stroke takes longer, nor a grip and a release together, nor the way down a slider.
const LONGEST_MS: usize = 500;

const SLAVE_PLACES: &[&str] = &["idle", "extending", "retracting"];
const MASTER_SLAVE_PLACES: &[&str] =
    &["idle", "lowering", "to_pick", "to_drop", "working", "raising"];
const VACUUM_PLACES: &[&str] = &["idle", "gripping", "holding", "releasing"];

fn lines(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|item| item + "\n").collect()
}

fn joined(items: impl IntoIterator<Item = String>, between: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(between)
}

fn property(name: &str, formula: &str) -> String {
    let quotes = if formula.contains('\n') { "\"\"\"" } else { "\"" };
    format!("\n[property.{name}]\nassert = {quotes}{formula}{quotes}\n")
}

impl Robot {
    pub(super) fn scenario(&self) -> String {
        let manager = self.manager();
        let round_s = self.round_s();
        let head = format!(
            "# Written by `faultrig generate`. To change it, include it from another file.\n\
             #\n\
             #   manager --command--> slave --> cylinder --> arm --> gripper\n\
             #           <-feedback--   |                               ^\n\
             #                          +--> vacuum (the last slave) ---+\n\n\
             format = 1\nname = \"A pick-and-place robot with {} cylinders\"\nduration = \"{}s\"\n",
            self.joints().len(),
            10 * round_s
        );
        [
            head,
            self.plant(),
            self.controllers(&manager),
            self.wires(&manager),
            self.faults(),
            self.properties(),
            self.liveness(&manager),
        ]
        .concat()
    }

    /// Time enough to finish one piece and then serve every tray once.
    fn round_s(&self) -> usize {
        let strokes = 2 * (self.horizontals + 2 * self.verticals);
        let grip_and_slide = 2;
        ((self.trays.len() + 1) * (strokes + grip_and_slide) * LONGEST_MS).div_ceil(1_000)
    }

    fn cylinders(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<String> {
        self.joints().filter(|&joint| is_wanted(joint)).map(|joint| self.cylinder(joint)).collect()
    }

    fn horizontal_and_vertical(&self) -> [Vec<String>; 2] {
        [true, false].map(|wanted| self.cylinders(|joint| (joint < self.horizontals) == wanted))
    }

    fn stations(&self) -> Vec<(String, &Pose)> {
        let sliders =
            self.sliders.iter().enumerate().map(|(index, pose)| (slider_name(index), pose));
        sliders
            .chain(self.trays.iter().enumerate().map(|(index, (pose, _))| (tray_name(index), pose)))
            .collect()
    }

    fn plant(&self) -> String {
        let cylinders = lines(self.joints().map(|joint| {
            let acting = if joint == self.carrier { "spring-return" } else { "double" };
            format!(
                "{} = {{ kind = \"cylinder\", acting = {acting:?}, stroke = {STROKE:?} }}",
                self.cylinder(joint)
            )
        }));
        let sliders = lines((0..self.sliders.len()).map(|slider| {
            format!(
                "{} = {{ kind = \"slider\", slide_time = \"{LONGEST_MS}ms\" }}",
                slider_name(slider)
            )
        }));
        let round = self.round_s();
        let trays = lines((0..self.trays.len()).map(|tray| format!("{} = {{ kind = \"tray\", first_time = \"0s..{round}s\", refill_time = \"{round}s..{}s\" }}", tray_name(tray), 2 * round)));
        let stations = lines(self.stations().into_iter().map(|(name, pose)| {
            format!(
                "stations.{name} = {{ spot = \"{name}.slot\", extended = {:?} }}",
                self.cylinders(|joint| pose[joint])
            )
        }));
        let [horizontal, vertical] = self.horizontal_and_vertical();
        format!(
            "\n[plant]\n{cylinders}gripper = {{ kind = \"vacuum-gripper\", arm = \"arm\", grip_time = \"200ms\", release_time = \"100ms\" }}\n{sliders}\
             # The supply never ends, but no tray is refilled before all others can have been served.\n{trays}\n\
             [plant.arm]\nkind = \"arm\"\nhorizontal = {horizontal:?}\nvertical = {vertical:?}\n{stations}"
        )
    }

    fn controllers(&self, manager: &Manager) -> String {
        let slaves = lines(self.joints().map(|joint| {
            format!(
                "{}_slave.file = \"{MODULES}/{}.toml\"",
                self.cylinder(joint),
                if joint == self.carrier { "master-slave" } else { "slave" }
            )
        }));
        let sensors =
            self.stations().into_iter().map(|(name, _)| format!("{name} = \"condition\""));
        let inputs = lines(
            sensors.chain(
                self.cylinders(|_| true)
                    .into_iter()
                    .map(|cylinder| format!("{cylinder}_done = \"event\"")),
            ),
        );
        let outputs = lines(
            manager
                .commands
                .iter()
                .map(|((cylinder, command), givers)| format!("{cylinder}_{command} = {givers:?}")),
        );
        let places = lines(manager.places.iter().flatten().map(|place| format!("{place} = 0")));
        let transitions =
            lines(manager.transitions.iter().map(|(name, arcs)| format!("{name} = {{ {arcs} }}")));
        format!(
            "\n[controller]\n{slaves}vacuum.file = \"{MODULES}/vacuum.toml\"\n\n[controller.manager]\nkind = \"nces\"\n\n[controller.manager.inputs]\n{inputs}\n\
             [controller.manager.outputs]\n{outputs}\n[controller.manager.places]\nidle = 1\n{places}\n[controller.manager.transition]\n{transitions}"
        )
    }

    fn wires(&self, manager: &Manager) -> String {
        let wire = |input: String, source: String| format!("{input:?} = {source:?}");
        let mut wires: Vec<String> = self
            .stations()
            .into_iter()
            .map(|(name, _)| wire(format!("manager.{name}"), format!("{name}.slot.occupied")))
            .collect();
        for joint in self.joints() {
            let cylinder = self.cylinder(joint);
            let slave = format!("{}_slave", self.cylinder(joint));
            let commands = manager.commands.keys().filter(|(commanded, _)| *commanded == cylinder);
            wires.extend(commands.map(|(_, command)| {
                wire(format!("{slave}.{command}"), format!("manager.{cylinder}_{command}"))
            }));
            wires.push(wire(format!("manager.{cylinder}_done"), format!("{slave}.done")));
            let valves =
                if joint == self.carrier { &["extend"][..] } else { &["extend", "retract"] };
            wires.extend(
                valves
                    .iter()
                    .map(|valve| wire(format!("{cylinder}.{valve}"), format!("{slave}.{valve}"))),
            );
            wires.extend(
                ["at_home", "at_end"].map(|switch| {
                    wire(format!("{slave}.{switch}"), format!("{cylinder}.{switch}"))
                }),
            );
        }
        let master = format!("{}_slave", self.cylinder(self.carrier));
        wires.extend(["on", "off"].map(|command| {
            wire(format!("vacuum.{command}"), format!("{master}.vacuum_{command}"))
        }));
        wires.push(wire(format!("{master}.vacuum_done"), "vacuum.done".into()));
        format!(
            "\n[wire]\n{}\"gripper.suck\" = \"vacuum.suck\"\n\"vacuum.holds\" = \"gripper.vacuum\"\n",
            lines(wires)
        )
    }

    fn faults(&self) -> String {
        let stuck = |name: String, target: String| {
            format!("{name}-Stuck = {{ target = {target:?}, kind = \"stuck\", value = true }}")
        };
        let switches = self.cylinders(|_| true).into_iter().flat_map(|cylinder| {
            ["home", "end"]
                .map(|end| stuck(format!("{cylinder}-{end}"), format!("{cylinder}.at_{end}")))
        });
        let trays = (0..self.trays.len())
            .map(tray_name)
            .map(|tray| stuck(tray.clone(), format!("{tray}.slot.occupied")));
        format!(
            "\n[fault]\nvacuum-Leak = {{ target = \"gripper\", kind = \"leak\" }}\n{}",
            lines(switches.chain(trays))
        )
    }

    fn properties(&self) -> String {
        let [horizontal, vertical] = self.horizontal_and_vertical();
        let each = |names: &[String], form: &str, between: &str| {
            joined(names.iter().map(|name| form.replace('#', name)), between)
        };
        let all_up = each(&vertical, "#.at_home", " and ");
        let window = format!("eventually[0s, {}s]", self.round_s());
        let needs_a_stroke = |&tray: &usize| {
            let (pick, slider) = &self.trays[tray];
            (0..self.horizontals).any(|joint| pick[joint] || self.sliders[*slider][joint])
        };
        let for_trays = |trays: Vec<usize>, goal: &str| {
            let trays: Vec<String> = trays.into_iter().map(tray_name).collect();
            if trays.is_empty() {
                "true".into()
            } else {
                format!(
                    "always (\n    {})",
                    each(&trays, &format!("(#.slot.occupied -> {window} {goal})"), "\n    and ")
                )
            }
        };
        let published = [
            (
                "never-both-ways",
                format!("always not ({})", each(&horizontal, "#.extend and #.retract", " or ")),
            ),
            (
                "stands-still-to-descend",
                format!(
                    "always ({} -> not ({}))",
                    each(&vertical, "#.extend", " or "),
                    each(&horizontal, "#.moving", " or ")
                ),
            ),
            (
                "sent-sideways-only-when-up",
                format!(
                    "always ({} -> {all_up})",
                    each(&horizontal, "#.extend or #.retract", " or ")
                ),
            ),
            (
                "moves-sideways-only-when-up",
                format!("always ({} -> {all_up})", each(&horizontal, "#.moving", " or ")),
            ),
            ("no-deadlock", "always not deadlock".into()),
            (
                "reaches-for-each-piece",
                for_trays(
                    (0..self.trays.len()).filter(needs_a_stroke).collect(),
                    &format!("({})", each(&horizontal, "#.at_end", " or ")),
                ),
            ),
            (
                "removes-each-piece",
                for_trays((0..self.trays.len()).collect(), "not #.slot.occupied"),
            ),
            (
                "at-an-end-while-down",
                format!(
                    "always (not ({all_up}) -> {})",
                    each(&horizontal, "(#.at_home or #.at_end)", " and ")
                ),
            ),
        ];
        let published: String =
            published.iter().map(|(name, formula)| property(name, formula)).collect();
        format!(
            "\n# The eight published properties.\n{published}\n# What the plant itself reports.\n{}{}",
            property("no-collision", "always not arm.collision"),
            property("drops-no-piece", "always not gripper.dropped")
        )
    }

    fn liveness(&self, manager: &Manager) -> String {
        let of_module = |part: String, places: &[&str]| {
            places.iter().map(|place| format!("{part}.{place}")).collect::<Vec<_>>()
        };
        let slave = |joint| {
            of_module(
                format!("{}_slave", self.cylinder(joint)),
                if joint == self.carrier { MASTER_SLAVE_PLACES } else { SLAVE_PLACES },
            )
        };
        let is_commanded = |&joint: &usize| {
            manager.commands.keys().any(|(cylinder, _)| *cylinder == self.cylinder(joint))
        };
        let chains = manager
            .places
            .iter()
            .map(|places| places.iter().map(|place| format!("manager.{place}")).collect());
        let groups = self
            .joints()
            .filter(is_commanded)
            .map(slave)
            .chain([of_module("vacuum".into(), VACUUM_PLACES), vec!["manager.idle".into()]])
            .chain(chains);
        let terms = groups.flatten().map(|place| format!("({place} -> EF not {place})"));
        format!(
            "\n# Only `verify` can judge this one.\n{}",
            property(
                "no-place-stays-marked",
                &format!("AG (\n    {})", joined(terms, "\n    and "))
            )
        )
    }
}
