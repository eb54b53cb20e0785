//! An arm that is built of cylinders, each carrying the next.

use faultrig_sim::{Entry, EventOutput, Input, Io, Output, Part, Setup, Symbol};

use super::cylinder::Positions;

#[derive(Debug)]
pub(crate) struct Arm {
    /// The true position of each horizontal cylinder, and then of each vertical one.
    joints: Vec<Input<Symbol>>,
    horizontals: usize,
    /// Each with the position of every joint when the tip is there.
    stations: Vec<(Symbol, Vec<Symbol>)>,
    positions: Positions,
    at: Output<Symbol>,
    collision: EventOutput,
}

/// A place that the tip can reach.
pub(crate) struct Station<'a> {
    pub(crate) name: &'a str,
    pub(crate) spot: Option<Entry<'a>>,
    table: Entry<'a>,
    extended: Vec<Entry<'a>>,
}

impl<'a> Station<'a> {
    /// Reads the `stations` of an arm. Their mistakes are reported once, however many read them.
    pub(crate) fn all(stations: Option<Entry<'a>>) -> Vec<Self> {
        let read = |(name, table): (&'a str, Entry<'a>)| {
            let mut fields = table.fields();
            Self { name, spot: fields.required("spot"), table, extended: fields.items("extended") }
        };
        stations.map(Entry::entries).unwrap_or_default().into_iter().map(read).collect()
    }
}

impl Arm {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Joins cylinders into an arm, whose tip can carry a `vacuum-gripper`. It goes by their true positions, and shows each as a signal with the cylinder's name.");
        let [horizontal, vertical] = [
            ("horizontal", "The cylinders that move it sideways."),
            (
                "vertical",
                "The cylinders that lower it. It is clear of everything while all are at home.",
            ),
        ]
        .map(|(key, doc)| setup.required(key, doc).map(Entry::items).unwrap_or_default());
        let cylinders: Vec<&str> = horizontal
            .iter()
            .chain(&vertical)
            .map(|&entry| {
                setup
                    .part_of_kind(entry, "cylinder")
                    .map_or(entry.node().as_text().unwrap_or_default(), |(name, _)| name)
            })
            .collect();
        let joints = cylinders
            .iter()
            .map(|name| setup.observe(name, format!("{name}.position"), ""))
            .collect();
        let (positions, numbered): (_, Vec<(&str, usize)>) =
            (Positions::new(setup), cylinders.iter().copied().zip(0..).collect());

        let doc = "For each station its `spot`, and the cylinders that are `extended` when the tip touches it. The others are then at home.";
        let mut stations: Vec<(Symbol, Vec<Symbol>)> = Vec::new();
        for Station { name, spot, table, extended } in Station::all(setup.required("stations", doc))
        {
            let mut pose = vec![positions.home; cylinders.len()];
            for joint in
                extended.iter().filter_map(|entry| entry.one_of("cylinder of this arm", &numbered))
            {
                pose[joint] = positions.end;
            }
            if let Some(&(other, _)) = stations.iter().find(|(_, known)| *known == pose) {
                table.reject_key(format!("`{name}` is where `{}` is", setup.symbol_name(other)));
            } else if name == "none" {
                table.reject_key("a station cannot be called `none`");
            }
            if let Some(spot) = spot {
                _ = setup.spot_at(spot);
            }
            stations.push((setup.symbol(name), pose));
        }
        let names: Vec<Symbol> = stations.iter().map(|&(name, _)| name).collect();
        let at = setup.internal_symbol(
            "at",
            Symbol::NONE,
            &names,
            "The station that the tip touches, or `none`.",
        );
        let collision = setup
            .internal_event("collision", "It has begun to move sideways while it is not clear.");
        setup.headline(collision);
        Self { joints, horizontals: horizontal.len(), stations, positions, at, collision }
    }
}

impl Part for Arm {
    /// Whether it is colliding.
    type State = bool;

    fn initial(&self) -> bool {
        false
    }

    fn react(&self, was_colliding: &mut bool, io: &mut Io<'_>) {
        let (horizontal, vertical) = self.joints.split_at(self.horizontals);
        let is_colliding = horizontal.iter().any(|&joint| io.get(joint) == self.positions.moving)
            && vertical.iter().any(|&joint| io.get(joint) != self.positions.home);
        if !std::mem::replace(was_colliding, is_colliding) && is_colliding {
            io.fire(self.collision);
        }
        let touched = self.stations.iter().find(|(_, pose)| {
            self.joints.iter().zip(pose).all(|(&joint, &position)| io.get(joint) == position)
        });
        io.set(self.at, touched.map_or(Symbol::NONE, |&(name, _)| name));
    }
}
