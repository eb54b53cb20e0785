//! Reconfigurable function blocks, and random ones against their translations.

use faultrig::Loader;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::harness::{Folder, assert_refused, cases, changes, fires, load, load_with, sets};

const COUNTER: &str = "[controller.b]
    kind = 'rfb'
    inputs = { up = 'BOOL' }
    outputs = { n = 'INT := 10' }
    event_inputs = { turn = ['up'], tick = [] }
    event_outputs = ['full']
    initial = 'Up'
    select = [{ on = 'turn', if = 'up', slave = 'Up' }, { on = 'turn', slave = 'Down' }]
    slave.Down = { initial = 'idle', state.idle.next = { on = 'tick', to = 'step' }, state.step = { do = 'n := n - 1;', next.to = 'idle' } }
    [controller.b.slave.Up]
    initial = 'idle'
    state.idle.next = { on = 'tick', to = 'step' }
    state.step = { do = 'n := n + 1;', next = [{ if = 'n >= 12', to = 'done' }, { to = 'idle' }] }
    state.done = {}
    then = ['full']
";

#[test]
fn only_the_active_slave_gets_events_and_the_controller_tells_when_it_has_finished() {
    let scenario = load(&format!(
        "{COUNTER}{}{}{}",
        fires("b.tick", "1s 3s 5s 6s 7s"),
        fires("b.turn", "2s 4s"),
        sets("b.up", "2.5s=true")
    ));
    assert_eq!(
        ["b.n", "b.slave", "b.full", "b.Down.state"].map(|signal| changes(&scenario, 0, signal)),
        ["1s=11 3s=10 5s=11 6s=12", "2s=Down 4s=Up", "6s=1", "2s=idle 4s=none"]
    );
}

#[test]
fn mistakes_in_a_block_are_named() {
    for (from, to, words) in [
        ("slave = 'Down'", "slave = { Down = 0.5, Up = 0.6 }", "sum to 1.1, not to 1"),
        ("slave = 'Down'", "slave = 'Dwn'", "did you mean `Down`?"),
        ("on = 'tick'", "on = 'turn'", "this is a reconfiguration event"),
        ("n := n - 1;", "up := TRUE;", "no variable that can be written"),
        ("up = 'BOOL'", "up = 'Boolean'", "unknown type `Boolean`"),
    ] {
        assert_refused(load_with(&[], &COUNTER.replacen(from, to, 1)), &[words]);
    }
    let folder = Folder::new();
    folder.write("s.toml", format!("format = 1\n{COUNTER}"));
    folder
        .faultrig(&["export", "s.toml", "--to", "gr-tnces"])
        .assert_ends(2, &["`n` is `INT`, but only `BOOL` and enumerations can be translated"]);
}

/// Its event, its guard and the number of its state.
type Arrow = (&'static str, &'static str, usize);

fn guard() -> impl Strategy<Value = &'static str> {
    select(vec![
        "TRUE",
        "TRUE",
        "x",
        "NOT y",
        "e = B",
        "e <> C AND v",
        "k = A OR x",
        "k > e",
        "y XOR v",
    ])
}

fn slave(name: &'static str) -> impl Strategy<Value = String> {
    let code = select(vec![
        "",
        "y := NOT y;",
        "k := e;",
        "IF x THEN k := C; ELSE v := y; END_IF;",
        "v := TRUE; y := v AND k <> B;",
    ]);
    let emits = select(vec!["[]", "[]", "['o']", "['p', 'o']", "['o', 'o']"]);
    // An arrow with no event leads only onwards, so that the chart comes to rest.
    let arrows = vec((select(vec!["a", "b", ""]), guard(), 0..3_usize), 0..3);
    (vec((code, emits.clone(), arrows), 3), emits).prop_map(move |(states, then)| {
        let state = |(index, (code, emits, arrows)): (usize, &(&str, &str, Vec<Arrow>))| {
            let arrows = arrows.iter().filter(|(on, _, to)| !on.is_empty() || *to > index);
            let arrows: String = arrows
                .map(|(on, guard, to)| {
                    format!(
                        "{{ {} if = '{guard}', to = 's{to}' }},",
                        if on.is_empty() { String::new() } else { format!("on = '{on}',") }
                    )
                })
                .collect();
            format!("state.s{index} = {{ do = '{code}', emit = {emits}, next = [{arrows}] }}\n")
        };
        format!(
            "[controller.b.slave.{name}]\ninitial = 's0'\nthen = {then}\n{}",
            states.iter().enumerate().map(state).collect::<String>()
        )
    })
}

fn block() -> impl Strategy<Value = String> {
    let selection = (guard(), select(vec!["'S'", "'T'", "{ S = 0.3, T = 0.7 }"]))
        .prop_map(|(guard, slave)| format!("{{ on = 'r', if = '{guard}', slave = {slave} }},"));
    let stimulus = (
        select(vec!["'b.a'", "'b.b'", "'b.r'", "['b.r', 'b.b', 'b.a']"]),
        any::<bool>(),
        select(vec!["A", "B", "C", "none"]),
    );
    (vec(selection, 1..3), select(vec!["", "initial = 'T'"]), slave("S"), slave("T"), vec(stimulus, 1..12)).prop_map(|(selections, initial, one, other, stimuli)| {
        let stimuli: String = stimuli.iter().zip(1..).map(|((events, x, e), at)| format!("[[stimulus]]\nat = '{at}s'\nfire = {events}\nset = {{ 'b.x' = {x}, 'b.e' = '{e}' }}\n")).collect();
        // The net `order` tells in which order the events come out.
        format!(
            "format = 1
            wire = {{ 'order.o' = 'b.o', 'order.p' = 'b.p' }}
            controller.order = {{ kind = 'nces', inputs = {{ o = 'event', p = 'event' }}, places.q = 0, transition = {{ fill = {{ to = 'q', on = 'o' }}, drain = {{ from = 'q', on = 'p' }} }} }}
            [controller.b]
            kind = 'rfb'
            enumerations.E = ['A', 'B', 'C']
            inputs = {{ x = 'BOOL', e = 'E' }}
            outputs = {{ y = 'BOOL', k = 'E := B' }}
            variables.v = 'BOOL := TRUE'
            event_inputs = {{ a = ['e'], b = [], r = ['e'] }}
            event_outputs = ['o', 'p']
            select = [{}]\n{initial}\n{one}{other}{stimuli}",
            selections.concat()
        )
    })
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn a_block_and_its_translation_have_the_same_signals_in_a_run(block in block(), seed in 0..1_000_u64) {
        let folder = Folder::new();
        let original = folder.write("block.toml", &block);
        let exported = folder.faultrig(&["export", "block.toml", "--to", "gr-tnces"]);
        exported.assert_ends(0, &[]);
        prop_assert!(!exported.stdout.contains("rfb"));
        let both = [original, folder.write("net.toml", exported.stdout)].map(|path| Loader::new().load(path).unwrap());
        for signal in ["b.y", "b.k", "b.v", "b.o", "b.p", "b.slave", "b.S.state", "b.T.state", "order.q"] {
            prop_assert_eq!(changes(&both[0], seed, signal), changes(&both[1], seed, signal), "{}", signal);
        }
    }
}
