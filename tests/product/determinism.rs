//! The kernel's contract: seeds, snapshots and the order of declaration.

use std::sync::LazyLock;

use faultrig::Scenario;
use faultrig_sim::choice::Seeded;
use faultrig_sim::rig::Rig;
use faultrig_traces::format::Preface;
use faultrig_traces::write::jsonl::TraceWriter;
use proptest::prelude::*;

use crate::harness::{Folder, RACE, cases, changes, changes_within, load, project, run};

/// The line with a fault of every kind, each table on a line of its own.
const TURMOIL: &str = "include = ['builtin:festo-enas']
duration = '90s'
controller.festo.initial = 'Medium'
controller.enas.prefer = 'any'
fault.dr1-Down = { at = '30s..60s', for = '1s..20s' }
fault.a = { target = 'converter', kind = 'slow', at = '0s..20s', for = '1s..20s' }
fault.b = { target = 'disk', kind = 'jam', when = 'disk.moving and count(disk.done) == 2', after = '0s..500ms', for = '1s' }
fault.c = { target = 'dr2.at_end', kind = 'delayed', by = '0s..1s', at = '0s..20s', for = '30s' }
fault.d = { target = 'g2.at_home', kind = 'chatter', every = '50ms..1s', at = '20s', for = '5s' }
fault.e = { target = 'g2.at_home', kind = 'inverted', at = '20s', for = '1s..8s' }
fault.f = { target = 'feeder.empty', kind = 'stuck', value = true, at = '20s', for = '0s..9s' }
fault.g = { target = 'network', kind = 'drop', probability = 0.3, at = '0s' }
fault.h = { target = 'network', kind = 'reorder', at = '0s' }
fault.i = { target = 'network', kind = 'duplicate', at = '20s' }
fault.j = { target = 'enas', kind = 'crash', at = '40s..70s', for = '0s..5s' }
fault.k = { target = 'checking', kind = 'crash', at = '60s..80s', for = '2s' }
property.never.assert = 'always count(disk.done) < 3'";

const STIMULI: [&str; 3] = [
    "[[stimulus]]\nat = '20s'\nset = { 'festo.wanted' = 'Light1' }",
    "[[stimulus]]\nat = '20s'\nset = { 'festo.wanted' = 'High' }",
    "[[stimulus]]\nat = '20s'\nset = { 'enas.wanted' = 'Policy3' }",
];

fn text() -> String {
    format!("{TURMOIL}\n{}", STIMULI.join("\n"))
}

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| load(&text()));

/// The next steps of a rig as they would stand in a trace.
fn trace(rig: &mut Rig, chooser: &mut Seeded, steps: usize) -> Vec<u8> {
    let model = rig.model().clone();
    let mut bytes = Vec::new();
    let mut writer = TraceWriter::new(&mut bytes, &model, &Preface::default()).unwrap();
    for _ in 0..steps {
        if rig.step(chooser).unwrap() {
            writer.step(&model, &rig.last_step()).unwrap();
        }
    }
    bytes
}

fn start(scenario: &Scenario, seed: u64) -> (Rig, Seeded) {
    let mut chooser = Seeded::new(scenario.model(), seed);
    (Rig::new(scenario.model().clone(), &mut chooser).unwrap(), chooser)
}

fn trace_of(scenario: &Scenario, seed: u64) -> Vec<u8> {
    let (mut rig, mut chooser) = start(scenario, seed);
    trace(&mut rig, &mut chooser, 400)
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn equal_seeds_give_equal_traces_and_other_seeds_others(seed: u64) {
        prop_assert!(trace_of(&SCENARIO, seed) == trace_of(&load(&text()), seed));
        prop_assert!(trace_of(&SCENARIO, seed) != trace_of(&SCENARIO, seed ^ 1));
    }

    #[test]
    fn a_restored_snapshot_continues_identically_in_any_rig(seed: u64, before in 0..300_usize, elsewhere in 0..300_usize) {
        let (mut rig, mut chooser) = start(&SCENARIO, seed);
        trace(&mut rig, &mut chooser, before);
        let snapshot = rig.save();
        let expected = trace(&mut rig, &mut chooser.clone(), 200);

        let (mut other, mut other_chooser) = start(&SCENARIO, !seed);
        trace(&mut other, &mut other_chooser, elsewhere);
        other.restore(&snapshot);
        prop_assert_eq!(other.save().state_hash(), snapshot.state_hash());
        prop_assert!(trace(&mut other, &mut chooser, 200) == expected);
        prop_assert_eq!(other.save(), rig.save());
    }

    #[test]
    fn the_order_of_declaration_changes_nothing(
        seed: u64,
        lines in Just(TURMOIL.lines().collect::<Vec<_>>()).prop_shuffle(),
        stimuli in Just(STIMULI.to_vec()).prop_shuffle(),
    ) {
        let shuffled = load(&format!("{}\n{}", lines.join("\n"), stimuli.join("\n")));
        prop_assert!(trace_of(&shuffled, seed) == trace_of(&SCENARIO, seed));
    }

    #[test]
    fn nor_does_the_order_of_parts_wires_and_transitions(seed: u64, keys in prop::collection::vec(any::<u32>(), 60)) {
        let original = std::fs::read_to_string(project("scenarios/pusher.toml")).unwrap().replace("format = 1", "");
        let (head, tables) = original.split_once("\n[plant").unwrap();
        let mut keys = keys.into_iter().cycle();
        let mut shuffle = |mut items: Vec<String>| {
            items.sort_by_cached_key(|_| keys.next());
            items.join("\n")
        };
        let tables = format!("[plant{tables}");
        let tables = tables.split("\n\n").map(|table| {
            let mut lines = table.lines().filter(|line| !line.starts_with('#')).map(str::to_owned);
            format!("{}\n{}", lines.next().unwrap(), shuffle(lines.collect()))
        });
        let tables = tables.collect();
        let shuffled = load(&format!("{head}{}", shuffle(tables)));
        prop_assert!(trace_of(&shuffled, seed) == trace_of(&load(&original), seed));
    }

    #[test]
    fn a_replay_repeats_its_run_whatever_the_seed(seed: u64) {
        let folder = Folder::new();
        folder.write("s.toml", format!("format = 1\n{}", text()));
        let first = folder.faultrig(&["run", "s.toml", "--json", "--out", "out", "--seed", &seed.to_string()]).json();
        let replayed = folder.faultrig(&["run", "out/s.replay.toml", "--json", "--seed", "0"]);
        prop_assert_eq!(&replayed.stderr, "");
        prop_assert_eq!(&replayed.json()["trace_hash"], &first["trace_hash"]);
    }
}

const SHUTTLE: &str = "[plant.c]\nkind = 'cylinder'\nacting = 'bistable'\n[wire]\n'c.extend' = 'c.at_home'\n'c.retract' = 'c.at_end'\n";

#[test]
fn the_state_knows_no_time_and_no_statistics() {
    let (mut rig, mut chooser) = start(&load(SHUTTLE), 0);
    let mut states = vec![rig.save()];
    for _ in 0..3 {
        rig.step(&mut chooser).unwrap();
        states.push(rig.save());
    }
    // Out, back, out, back.
    assert!(states[0] == states[2] && states[1] == states[3] && states[0] != states[1]);
    assert!(
        states[0].state_hash() == states[2].state_hash()
            && states[0].state_hash() != states[1].state_hash()
    );
}

#[test]
fn a_count_that_steers_is_part_of_the_state() {
    let recurs = |wire: &str| {
        let net = "[controller.n]\nkind = 'nces'\ninputs.x = 'condition'\ntransition.t.after = '1s'\n[wire]\n'n.x' = ";
        let (mut rig, mut chooser) = start(&load(&format!("{net}'{wire}'")), 0);
        let before = rig.save();
        rig.step(&mut chooser).unwrap();
        rig.save() == before
    };
    assert!(recurs("false") && !recurs("count(n.t) > 5"));
}

#[test]
fn adding_a_part_disturbs_no_other() {
    let cylinder = |name: &str| {
        format!(
            "plant.{name} = {{ kind = 'cylinder', stroke = '1s..2s' }}\nwire.'{name}.extend' = true\n"
        )
    };
    assert_eq!(
        changes(&load(&cylinder("m")), 5, "m.at_end"),
        changes(&load(&(cylinder("a") + &cylinder("m"))), 5, "m.at_end")
    );
}

#[test]
fn the_order_of_simultaneous_timers_is_a_choice() {
    let race = load(RACE);
    let wins = (0..100).filter(|&seed| !changes(&race, seed, "n.late").is_empty()).count();
    assert!((30..70).contains(&wins), "{wins}");
}

#[test]
fn the_trace_hash_covers_the_steps_alone() {
    let hash = |more: &str| {
        run(&format!("duration = '2s'\n{more}\n{SHUTTLE}")).to_json()["trace_hash"].clone()
    };
    assert_eq!(
        hash(""),
        hash(
            "name = 'x'\nproperty.p.assert = 'always not deadlock'\nfault.f = { target = 'c', kind = 'jam' }"
        )
    );
    assert_ne!(hash(""), hash("fault.f = { target = 'c', kind = 'jam', at = '1.2s' }"));
}

#[test]
fn a_part_behaves_among_two_thousand_as_it_does_among_twenty() {
    let plant = |count: usize| {
        let wires: String = (1..=count).map(|i| format!("'c{i}.extend' = 'n{i}.push'\n")).collect();
        load(&format!(
            "[plant.'c{{i}}']
             each = {count}
             kind = 'cylinder'
             acting = 'spring-return'
             stroke = '200ms..400ms'
             [controller.'n{{i}}']
             each = {count}
             kind = 'nces'
             outputs.push = 'q'
             places = {{ p = 1, q = 0 }}
             transition.go = {{ from = 'p', to = 'q', after = '300ms..700ms' }}
             transition.back = {{ from = 'q', to = 'p', after = '300ms..700ms' }}
             [wire]\n{wires}"
        ))
    };
    let few = plant(20);
    let many = plant(2_000);
    for signal in ["c1.position", "c17.position"] {
        let alone = changes_within(5, &few, 3, signal);
        assert!(alone.matches('=').count() > 4, "{alone}");
        assert_eq!(changes_within(5, &many, 3, signal), alone);
    }
}
