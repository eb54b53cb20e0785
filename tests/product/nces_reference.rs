//! The steps of random nets against a plain reference, which tries every set and every order.

use std::collections::BTreeSet;

use faultrig::{Duration, DurationRange, Time, Timer};
use faultrig_sim::choice::{Alternatives, Chooser};
use faultrig_sim::ids::ActorId;
use faultrig_sim::rig::Rig;
use proptest::prelude::*;

use crate::harness::{cases, load};

const PLACES: usize = 3;
const TRANSITIONS: usize = 5;
/// As the origin of an event arc, and as a bit of a set, the event input.
const INPUT: usize = TRANSITIONS;

type Marking = Vec<u32>;
/// One bit for each transition, and one for the input.
type Set = u32;

#[derive(Clone, Debug)]
struct Transition {
    from: Vec<u32>,
    to: Vec<u32>,
    when: Option<usize>,
    unless: Option<usize>,
    on: BTreeSet<usize>,
    needs_all: bool,
}

/// Transition i also takes a token from its own place `fuel{i}`, so that a reactive net comes to rest.
#[derive(Clone, Debug)]
struct Net {
    marking: Marking,
    transitions: Vec<Transition>,
}

fn members(set: Set) -> impl Iterator<Item = usize> + Clone {
    (0..TRANSITIONS).filter(move |t| set >> t & 1 == 1)
}

impl Net {
    fn can_fire(&self, marking: &Marking, set: Set) -> bool {
        let allowed = |t: usize| {
            let Transition { when, unless, .. } = self.transitions[t];
            marking[PLACES + t] > 0
                && when.is_none_or(|p| marking[p] > 0)
                && unless.is_none_or(|p| marking[p] == 0)
        };
        members(set).all(allowed)
            && (0..PLACES).all(|p| {
                members(set).map(|t| self.transitions[t].from[p]).sum::<u32>() <= marking[p]
            })
    }

    fn close(&self, marking: &Marking, set: Set, closed: &mut BTreeSet<Set>) {
        let joins = |&t: &usize| {
            let Transition { on, needs_all, .. } = &self.transitions[t];
            let arrived = on.iter().filter(|&&origin| set >> origin & 1 == 1).count();
            set >> t & 1 == 0
                && arrived > 0
                && (!needs_all || arrived == on.len())
                && self.can_fire(marking, set | 1 << t)
        };
        let next: Vec<usize> = (0..TRANSITIONS).filter(joins).collect();
        if next.is_empty() {
            closed.insert(set);
        }
        for t in next {
            self.close(marking, set | 1 << t, closed);
        }
    }

    fn steps(&self, marking: &Marking, firing: &str, has_event: bool) -> BTreeSet<Set> {
        let is_start = |set: Set| {
            members(set).all(|t| self.transitions[t].on.is_empty()) && self.can_fire(marking, set)
        };
        let is_chosen = |&set: &Set| match firing {
            "single" => set.count_ones() == 1,
            "subsets" => true,
            _ => (0..TRANSITIONS).all(|t| set >> t & 1 == 1 || !is_start(set | 1 << t)),
        };
        let mut starts: Vec<Set> =
            (1..1 << TRANSITIONS).filter(|&set| is_start(set)).filter(is_chosen).collect();
        starts.extend((has_event && starts.is_empty()).then_some(0));
        let mut closed = BTreeSet::new();
        for start in starts {
            self.close(marking, start | Set::from(has_event) << INPUT, &mut closed)
        }
        closed
    }

    fn fire(&self, marking: &Marking, set: Set) -> Marking {
        let sum = |arcs: &dyn Fn(&Transition) -> u32| {
            members(set).map(|t| arcs(&self.transitions[t])).sum::<u32>()
        };
        let places = (0..PLACES).map(|p| marking[p] + sum(&|t| t.to[p]) - sum(&|t| t.from[p]));
        places.chain((0..TRANSITIONS).map(|t| marking[PLACES + t] - (set >> t & 1))).collect()
    }

    /// Where a reactive net can come to rest.
    fn rests(&self, marking: &Marking, has_event: bool) -> BTreeSet<Marking> {
        let steps = self.steps(marking, "maximal", has_event);
        if steps.is_empty() {
            [marking.clone()].into()
        } else {
            steps.into_iter().flat_map(|set| self.rests(&self.fire(marking, set), false)).collect()
        }
    }

    fn toml(&self, firing: &str, has_event: bool) -> String {
        let mut text = format!(
            "[controller.n]\nkind = 'nces'\nfiring = '{firing}'\ninputs.t{INPUT} = 'event'\n"
        );
        text.extend(
            self.marking.iter().enumerate().map(|(p, tokens)| format!("places.p{p} = {tokens}\n")),
        );
        for (t, transition) in self.transitions.iter().enumerate() {
            let weights = |weights: &[u32]| {
                weights
                    .iter()
                    .enumerate()
                    .filter(|(_, w)| **w > 0)
                    .map(|(p, w)| format!("p{p} = {w}, "))
                    .collect::<String>()
            };
            let list = |prefix: char, items: Vec<usize>| {
                items.iter().map(|item| format!("'{prefix}{item}', ")).collect::<String>()
            };
            text += &format!(
                "transition.t{t} = {{ from = {{ {}p{} = 1 }}, to = {{ {} }}, if = [{}], unless = [{}], on = [{}], mode = '{}' }}\n",
                weights(&transition.from),
                PLACES + t,
                weights(&transition.to),
                list('p', Vec::from_iter(transition.when)),
                list('p', Vec::from_iter(transition.unless)),
                list('t', transition.on.iter().copied().collect()),
                if transition.needs_all { "all" } else { "any" }
            );
        }
        text + &if has_event {
            format!("[[stimulus]]\nat = '0s'\nfire = 'n.t{INPUT}'")
        } else {
            String::new()
        }
    }
}

/// Counts through every combination of answers, and lets the stimulus go first.
struct Odometer {
    digits: Vec<(usize, usize)>,
    asked: usize,
    last_actor: ActorId,
}

impl Chooser for Odometer {
    fn duration(&mut self, _: ActorId, _: DurationRange) -> Duration {
        unreachable!("these nets have no ranges")
    }

    fn pick(&mut self, _: ActorId, alternatives: Alternatives<'_>) -> usize {
        let Alternatives::Any(count) = alternatives else {
            unreachable!("these nets have no probabilities")
        };
        if self.asked == self.digits.len() {
            self.digits.push((0, count));
        }
        self.asked += 1;
        self.digits[self.asked - 1].0
    }

    fn rank(&mut self, _: ActorId) -> u64 {
        0
    }

    fn overrule(&mut self, _: Time) -> Option<(ActorId, Timer)> {
        Some((self.last_actor, Timer::new(0)))
    }
}

/// The marking after the first `steps` steps of the rig, once for every combination of answers.
fn successors(net: &Net, firing: &str, has_event: bool, steps: usize) -> Vec<Marking> {
    let scenario = load(&net.toml(firing, has_event));
    let model = scenario.model();
    let mut odometer =
        Odometer { digits: Vec::new(), asked: 0, last_actor: model.actors().last().unwrap().0 };
    let mut rig = Rig::new(model.clone(), &mut odometer).unwrap();
    let start = rig.save();
    let mut found = Vec::new();
    loop {
        rig.restore(&start);
        odometer.asked = 0;
        if (0..steps).filter(|_| rig.step(&mut odometer).unwrap()).count() > 0
            || firing == "reactive"
        {
            let tokens = |p| {
                rig.last_step().view.now[model.signals().find(&format!("n.p{p}")).unwrap().index()]
                    as u32
            };
            found.push((0..net.marking.len()).map(tokens).collect());
        }
        while odometer.digits.pop_if(|(digit, count)| *digit + 1 == *count).is_some() {}
        let Some((digit, _)) = odometer.digits.last_mut() else { return found };
        *digit += 1;
    }
}

fn net() -> impl Strategy<Value = Net> {
    let weights =
        || prop::collection::vec(prop_oneof![5 => Just(0), 3 => Just(1), 1 => Just(2_u32)], PLACES);
    let place = || prop::option::weighted(0.15, 0..PLACES);
    let on = prop_oneof![Just(BTreeSet::new()), prop::collection::btree_set(0..=INPUT, 1..3)];
    let transition = (weights(), weights(), place(), place(), on, any::<bool>()).prop_map(
        |(from, to, when, unless, on, needs_all)| Transition {
            from,
            to,
            when,
            unless,
            on,
            needs_all,
        },
    );
    (
        prop::collection::vec(0..4_u32, PLACES),
        prop::collection::vec(1..3_u32, TRANSITIONS),
        prop::collection::vec(transition, TRANSITIONS),
    )
        .prop_map(|(tokens, fuel, transitions)| Net {
            marking: [tokens, fuel].concat(),
            transitions,
        })
}

proptest! {
    #![proptest_config(cases(1_500))]

    #[test]
    fn a_step_has_exactly_the_successors_of_the_reference_each_once(
        net in net(),
        firing in prop::sample::select(vec!["maximal", "single", "subsets"]),
        has_event: bool,
    ) {
        let mut expected: Vec<Marking> = net.steps(&net.marking, firing, has_event).into_iter().map(|set| net.fire(&net.marking, set)).collect();
        let mut found = successors(&net, firing, has_event, 1);
        expected.sort();
        found.sort();
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn a_reactive_net_comes_to_rest_exactly_where_the_reference_does(net in net(), has_event: bool) {
        let mut expected = net.rests(&net.marking, false);
        if has_event {
            expected = expected.iter().flat_map(|marking| net.rests(marking, true)).collect();
        }
        prop_assert_eq!(BTreeSet::from_iter(successors(&net, "reactive", has_event, 2)), expected);
    }
}
