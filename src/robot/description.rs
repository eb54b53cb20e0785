//! The XML that says where each cylinder is when a piece is picked and dropped.

use std::collections::BTreeMap;

use faultrig_sim::{Entry, limits};
use faultrig_source::xml::{self, Element, Mistake};

/// Whether each cylinder is extended: the horizontal ones, and then the vertical ones.
pub(super) type Pose = Vec<bool>;

#[derive(Debug)]
pub(super) struct Robot {
    pub(super) horizontals: usize,
    pub(super) verticals: usize,
    /// The position in a pose of the cylinder that carries the cup.
    pub(super) carrier: usize,
    /// From the highest priority down, each with the position of its slider.
    pub(super) trays: Vec<(Pose, usize)>,
    pub(super) sliders: Vec<Pose>,
}

/// The number in a name such as `C2_POS`.
fn number_in(name: &str, before: &str, after: &str) -> Option<usize> {
    let name = name.to_uppercase();
    name.strip_prefix(before)?
        .strip_suffix(after)
        .filter(|digits| digits.bytes().all(|digit| digit.is_ascii_digit()))?
        .parse()
        .ok()
}

/// Which of two words, in any case, an element has as its `value`.
fn is_second(element: &Element, words: [&str; 2]) -> Result<bool, Mistake> {
    let value = element.attribute("value")?.trim();
    let position = words.iter().position(|word| word.eq_ignore_ascii_case(value));
    position.map(|position| position == 1).ok_or_else(|| {
        element.mistake(format!(
            "the `value` of `{}` is `{}` or `{}`, not `{value}`",
            element.name, words[0], words[1]
        ))
    })
}

fn count(root: &Element, attribute: &str) -> Result<usize, Mistake> {
    let text = root.attribute(attribute)?.trim();
    let count = text.parse().ok().filter(|count| (1..=limits::ROBOT_UNITS).contains(count));
    count.ok_or_else(|| {
        root.mistake(format!(
            "`{attribute}` must be a whole number from 1 to the limit of {}, not `{text}`",
            limits::ROBOT_UNITS
        ))
    })
}

impl Robot {
    pub(super) fn read(file: Entry<'_>) -> Option<Self> {
        let report =
            |(bytes, message): Mistake| file.problems().error(file.span_of(bytes), message);
        let root = xml::parse(file.text()?, &[]).map_err(report).ok()?;
        let mut robot = Self::outline(&root).map_err(report).ok()?;
        for piece in Self::pieces(&root).map_err(report).ok()? {
            robot.add_tray(piece).unwrap_or_else(report);
        }
        Some(robot)
    }

    fn outline(root: &Element) -> Result<Self, Mistake> {
        if root.name != "Controller" {
            return Err(
                root.mistake(format!("expected the element `Controller`, found `{}`", root.name))
            );
        }
        if let Some(other) =
            root.optional("type").filter(|kind| !kind.trim().eq_ignore_ascii_case("Master-Slave"))
        {
            return Err(root.mistake(format!(
                "the only `type` of controller is `Master-Slave`, not `{other}`"
            )));
        }
        let horizontals = count(root, "NumberOfHC")?;
        let verticals = count(root, "NumberOfVC")?;
        let attached = root.attribute("VacAttach")?.trim();
        let carrier =
            number_in(attached, "VC", "").filter(|number| (1..=verticals).contains(number));
        let carrier = carrier.ok_or_else(|| root.mistake(format!("`VacAttach` is `{attached}`, but with `NumberOfVC` = {verticals} it must be one of `VC1` to `VC{verticals}`")))?;
        Ok(Self {
            horizontals,
            verticals,
            carrier: horizontals + carrier - 1,
            trays: Vec::new(),
            sliders: Vec::new(),
        })
    }

    /// By their numbers.
    fn pieces(root: &Element) -> Result<Vec<&Element>, Mistake> {
        let count = count(root, "NumberOfWP")?;
        let mut pieces = BTreeMap::new();
        for piece in &root.children {
            match number_in(&piece.name, "WP", "") {
                None => {
                    return Err(piece.mistake(format!(
                        "expected a work piece such as `wp1`, found `{}`",
                        piece.name
                    )));
                }
                Some(number) if !(1..=count).contains(&number) => {
                    return Err(piece.mistake(format!(
                        "`NumberOfWP` is {count}, so there is no `{}`",
                        piece.name
                    )));
                }
                Some(number) if pieces.insert(number, piece).is_some() => {
                    return Err(piece.mistake(format!("there is a second `{}`", piece.name)));
                }
                Some(_) => {}
            }
        }
        match (1..=count).find(|number| !pieces.contains_key(number)) {
            Some(missing) => {
                Err(root.mistake(format!("`NumberOfWP` is {count}, but there is no `wp{missing}`")))
            }
            None => Ok(pieces.into_values().collect()),
        }
    }

    fn add_tray(&mut self, piece: &Element) -> Result<(), Mistake> {
        let mut poses = [None, None];
        for action in &piece.children {
            if action.name != "Action" {
                return Err(action
                    .mistake(format!("expected the element `Action`, found `{}`", action.name)));
            }
            let is_drop = is_second(action, ["pick", "drop"])?;
            if poses[usize::from(is_drop)].replace(self.pose(action, is_drop)?).is_some() {
                return Err(action.mistake(format!("`{}` has this action twice", piece.name)));
            }
        }
        let [Some(pick), Some(drop)] = poses else {
            return Err(piece.mistake(format!("`{}` needs one `pick` and one `drop`", piece.name)));
        };
        if self.trays.iter().any(|(tray, _)| *tray == pick) {
            return Err(
                piece.mistake(format!("`{}` is picked where an earlier piece is", piece.name))
            );
        }
        if pick == drop
            || self.sliders.contains(&pick)
            || self.trays.iter().any(|(tray, _)| *tray == drop)
        {
            return Err(piece.mistake(format!(
                "with `{}`, a piece is dropped where one is picked",
                piece.name
            )));
        }
        let slider = self.sliders.iter().position(|known| *known == drop).unwrap_or_else(|| {
            self.sliders.push(drop);
            self.sliders.len() - 1
        });
        self.trays.push((pick, slider));
        Ok(())
    }

    fn pose(&self, action: &Element, is_drop: bool) -> Result<Pose, Mistake> {
        let mut pose = vec![None; self.joints().len()];
        let mut vacuum = None;
        for setting in &action.children {
            let name = &setting.name;
            let within =
                |number, count, attribute| match number {
                    1.. if number <= count => Ok(number - 1),
                    _ => Err(setting
                        .mistake(format!("`{attribute}` is {count}, so there is no `{name}`"))),
                };
            let (slot, words) = match (
                number_in(name, "C", "_POS"),
                number_in(name, "VC", "_POS"),
                &*name.to_uppercase(),
            ) {
                (Some(number), ..) => {
                    (&mut pose[within(number, self.horizontals, "NumberOfHC")?], ["Home", "End"])
                }
                (_, Some(number), _) => (
                    &mut pose[self.horizontals + within(number, self.verticals, "NumberOfVC")?],
                    ["Up", "Down"],
                ),
                (.., "VC_POS") => (&mut pose[self.carrier], ["Up", "Down"]),
                (.., "VAC") => (&mut vacuum, ["Off", "On"]),
                _ => {
                    return Err(setting.mistake(format!(
                        "expected `C1_POS`, `VC_POS`, `VC1_POS`, `Vac` or the like, found `{name}`"
                    )));
                }
            };
            if slot.replace(is_second(setting, words)?).is_some() {
                return Err(
                    setting.mistake(format!("this action has already said what `{name}` does"))
                );
            }
        }
        let setting = |(joint, is_extended): (usize, Option<bool>)| match joint
            .checked_sub(self.horizontals)
        {
            None => is_extended.ok_or_else(|| {
                action.mistake(format!(
                    "`NumberOfHC` is {}, but this action has no `C{}_POS`",
                    self.horizontals,
                    joint + 1
                ))
            }),
            Some(vertical) => is_extended.ok_or_else(|| {
                action.mistake(format!(
                    "`NumberOfVC` is {}, but this action has no `VC{}_POS`",
                    self.verticals,
                    vertical + 1
                ))
            }),
        };
        let pose: Pose = pose.into_iter().enumerate().map(setting).collect::<Result<_, _>>()?;
        if !pose[self.carrier] {
            return Err(action
                .mistake("the cylinder that carries the vacuum must be `Down` to pick or drop"));
        }
        if vacuum != Some(!is_drop) {
            return Err(action.mistake(format!(
                "this action needs `Vac` with the value `{}`",
                if is_drop { "Off" } else { "On" }
            )));
        }
        Ok(pose)
    }

    pub(super) fn joints(&self) -> std::ops::Range<usize> {
        0..self.horizontals + self.verticals
    }

    /// The name of a cylinder in the scenario.
    pub(super) fn cylinder(&self, joint: usize) -> String {
        joint
            .checked_sub(self.horizontals)
            .map_or(format!("c{}", joint + 1), |vertical| format!("vc{}", vertical + 1))
    }
}

pub(super) fn tray_name(tray: usize) -> String {
    format!("pp{}", tray + 1)
}

pub(super) fn slider_name(slider: usize) -> String {
    if slider == 0 { "pp0".into() } else { format!("pp0_{}", slider + 1) }
}
