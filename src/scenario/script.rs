//! The `[replay]` table: the choices of one run.

use super::Property;
use faultrig_sim::config::Data;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::{Duration, Entry, Time, Timer, limits};
use std::collections::{BTreeMap, HashMap};

/// The answer to one question of a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Duration(Duration),
    Alternative(usize),
    /// Left to the [`Rest`]. No file has this.
    Rest,
}

/// How the questions are answered that no list answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Rest {
    /// Uniformly, from the seed.
    #[default]
    Seed,
    /// From the seed, mostly at an end of the range, and every alternative as often as another.
    Ends,
    /// From the seed, with each part keeping to one end of its ranges.
    OneEnd,
    /// The shortest duration, the likeliest alternative, and simultaneous timers by name.
    Shortest,
    /// The same with the longest duration.
    Longest,
}

impl Rest {
    pub(crate) const NAMES: [(&str, Self); 5] = [
        ("seed", Self::Seed),
        ("ends", Self::Ends),
        ("one-end", Self::OneEnd),
        ("shortest", Self::Shortest),
        ("longest", Self::Longest),
    ];
}

/// The choices of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    /// The answers to each actor, in the order of its questions.
    pub(crate) answers: BTreeMap<ActorId, Vec<Answer>>,
    /// The order of the steps at each instant that has several.
    pub(crate) order: BTreeMap<Time, Vec<(ActorId, Timer)>>,
    /// Who wins each contest, by position among the contenders.
    pub(crate) contests: Vec<usize>,
    /// Whether `rest` answers the further contests. Otherwise the first by name wins, as it did in
    /// the runs of all replays that were written before contests were choices.
    pub(crate) draws_contests: bool,
    pub(crate) rest: Rest,
    /// The properties whose failure it is to show.
    pub(crate) properties: Vec<String>,
    /// How long its failure took to show. The run lasts that long even if its scenario does not.
    pub(crate) until: Option<Duration>,
    /// The step with which the run ends, even if others are due.
    pub(crate) steps: Option<u64>,
    /// The step after which the state is the same as after that one, so that the run repeats for ever.
    pub(crate) loop_from: Option<u64>,
    /// The branching property that is to be judged along this one path.
    pub(crate) follows: Option<String>,
}

impl Script {
    /// What `contests` says in place of a list, if they are drawn.
    pub(crate) const DRAWN: &str = "seed";

    /// Changes an answer that is listed.
    pub(crate) fn set(&mut self, actor: ActorId, index: usize, answer: Answer) {
        let listed = self.answers.get_mut(&actor).and_then(|answers| answers.get_mut(index));
        if let Some(listed) = listed {
            *listed = answer;
        }
    }

    /// Reads the `[replay]` table. A replay outlives changes to the scenario that it includes, so
    /// a name that has gone is only a warning.
    pub(crate) fn read(entry: Entry<'_>, model: &Model, properties: &mut [Property]) -> Self {
        let actors: HashMap<&str, ActorId> =
            model.actors().map(|(actor, name)| (name, actor)).collect();
        let find = |name: &str, place| {
            let found = actors.get(name).copied();
            if found.is_none() {
                entry.problems().warn(
                    place,
                    format!(
                        "the replay lists choices of `{name}`, which the scenario does not have"
                    ),
                );
            }
            found
        };
        let answer = |item: Entry<'_>| match item.node().data {
            Data::Integer(_) => {
                item.integer(0, u32::MAX.into()).map(|index| Answer::Alternative(index as usize))
            }
            _ => item.duration().map(Answer::Duration),
        };
        let step = |item: Entry<'_>| {
            let text = item.text()?;
            let (name, number) = text
                .rsplit_once('#')
                .and_then(|(name, number)| Some((name, number.parse().ok()?)))
                .unwrap_or((text, 0));
            Some((find(name, item.node().span)?, Timer::new(number)))
        };
        let mut fields = entry.fields();
        let mut script = Self::default();
        script.rest = fields
            .optional("rest")
            .and_then(|rest| rest.one_of("way to choose", &Rest::NAMES))
            .unwrap_or_default();
        script.until = fields.optional("until").and_then(Entry::duration);
        script.steps = fields
            .optional("steps")
            .and_then(|steps| steps.integer(0, i64::MAX))
            .map(|steps| steps as u64);
        script.loop_from = fields.optional("loop_from").and_then(|from| {
            let steps = script.steps.filter(|steps| (1..=limits::LOOP_STEPS).contains(steps));
            if steps.is_none() {
                from.reject_key(format!(
                    "a loop needs `steps`, from 1 to the limit of {}",
                    limits::LOOP_STEPS
                ));
            }
            from.integer(0, steps? as i64 - 1).map(|from| from as u64)
        });
        script.follows = fields.optional("follows").and_then(|entry| follow(entry, properties));
        script.properties = fields
            .items("property")
            .into_iter()
            .filter_map(Entry::text)
            .map(String::from)
            .collect();
        match fields.optional("contests") {
            Some(contests) if contests.node().as_text() == Some(Self::DRAWN) => {
                script.draws_contests = true
            }
            Some(contests) => {
                let winner =
                    |item: Entry<'_>| item.integer(0, u32::MAX.into()).map(|it| it as usize);
                script.contests = contests.items().into_iter().filter_map(winner).collect();
            }
            None => {}
        }
        for (name, list) in fields.entries("choices") {
            let answers = list.items().into_iter().filter_map(answer).collect();
            script.answers.extend(find(name, list.node().key_span).map(|actor| (actor, answers)));
        }
        for instant in fields.items("order") {
            let mut fields = instant.fields();
            let steps = fields
                .required("steps")
                .map(Entry::items)
                .unwrap_or_default()
                .into_iter()
                .filter_map(step)
                .collect();
            script.order.extend(
                fields.required("at").and_then(Entry::duration).map(|at| (Time::ZERO + at, steps)),
            );
        }
        script
    }
}

/// Has the property that the entry names judged by its linear form.
fn follow(entry: Entry<'_>, properties: &mut [Property]) -> Option<String> {
    let name = entry.text()?;
    let property = properties.iter_mut().find(|property| property.name == name);
    match property.and_then(|property| Some((property.written.along_a_path()?, property))) {
        Some((linear, property)) => property.formula = linear,
        None => entry.problems().warn(
            entry.node().span,
            format!("the scenario has no property `{name}` that one path can decide"),
        ),
    }
    Some(name.into())
}
