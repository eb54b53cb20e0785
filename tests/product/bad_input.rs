//! Every mistake gives status 2 with its place and its cause.

use faultrig::Loader;
use proptest::prelude::*;

use crate::harness::{Folder, cases, project};

fn pusher() -> String {
    std::fs::read_to_string(project("scenarios/pusher.toml")).unwrap()
}

/// Changes the pusher. The error must point where `^` stands in the new text.
#[track_caller]
fn assert_refused(old: &str, new: &str, cause: &[&str]) {
    assert!(pusher().contains(old), "{old}");
    let marked = pusher().replacen(old, new, 1);
    let before = &marked[..marked.find('^').unwrap()];
    let place = format!(
        "s.toml:{}:{}",
        before.matches('\n').count() + 1,
        before.rsplit('\n').next().unwrap().chars().count() + 1
    );
    let folder = Folder::new();
    folder.write("s.toml", marked.replace('^', ""));
    let ran = folder.faultrig(&["run", "s.toml"]);
    ran.assert_ends(2, &[&[place.as_str()], cause].concat());
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_misspelt_key_or_name_gets_the_nearest_spelling() {
    assert_refused("stroke =", "^strok =", &["unknown key `strok`", "did you mean `stroke`?"]);
    assert_refused("duration =", "^duraton =", &["`duration`"]);
    assert_refused("\"cylinder\"", "\"^cilinder\"", &["unknown kind", "`cylinder`"]);
    assert_refused("\"double\"", "\"^doubel\"", &["`double`"]);
    assert_refused("to = [\"pushing\"]", "to = [\"^pushng\"]", &["unknown place", "`pushing`"]);
    assert_refused("on = [\"start\"]", "^onn = [\"start\"]", &["`on`"]);
    assert_refused("kind = \"stuck\"", "kind = \"^stuk\"", &["`stuck`"]);
    assert_refused("expect =", "^expects =", &["`expect`"]);
    assert_refused(
        "faults = [\"end",
        "faults = [\"^emd",
        &["matches no fault", "`end-sensor-stuck`"],
    );
}

#[test]
fn an_unknown_signal_is_named_wherever_it_stands() {
    assert_refused(
        "= \"cycle.push\"",
        "= \"^cycle.pusch\"",
        &["unknown signal `cycle.pusch`", "`cycle.push`"],
    );
    assert_refused("\"pusher.extend\" =", "^\"pusher.extent\" =", &["`pusher.extend`"]);
    assert_refused("cycle.done)", "^cycle.don)", &["`cycle.done`"]);
    assert_refused("fire = \"cycle.start", "fire = \"^cycle.strat", &["`cycle.start`"]);
    assert_refused("target = \"pusher.at_end", "target = \"^pusher.at_and", &["`pusher.at_end`"]);
    assert_refused("cycle.done)", "active(^end-sensor))", &["unknown fault"]);
}

#[test]
fn a_bad_formula_points_at_the_token() {
    assert_refused("cycle.done)", "cycle.done^", &["expected `)`"]);
    assert_refused("[0s, 1s]", "^[0s, 1]", &["needs a unit"]);
    assert_refused("[0s, 1s]", "^[2s, 1s]", &["closes before it opens"]);
    assert_refused("\"always (", "\"^allways (", &["`always`"]);
    assert_refused("cycle.done)", "cycle.idle ^= 1)", &["`==`"]);
    assert_refused("cycle.done)", "cycle.done and ^)", &["expected a signal"]);
    assert_refused("= \"cycle.push\"", "= \"^once cycle.push\"", &["temporal operator"]);
    assert_refused("= \"cycle.push\"", "= \"^deadlock\"", &["for properties"]);
}

#[test]
fn a_type_mismatch_names_both_types() {
    assert_refused(
        "= \"cycle.push\"",
        "= \"^cycle.done\"",
        &["type mismatch", "an event", "a condition"],
    );
    assert_refused("= \"cycle.push\"", "= \"^cycle.idle + 1\"", &["an integer", "a condition"]);
    assert_refused(
        "[wire]",
        "[wire]\n'cycle.start' = '^pusher.at_home'",
        &["a condition", "an event", "rose"],
    );
    assert_refused("cycle.done)", "^pusher.at_end > 3)", &["type mismatch"]);
    assert_refused("value = false", "value = ^3", &["true or false"]);
    assert_refused("if = [\"at_end\"]", "if = [\"^start\"]", &["type mismatch"]);
    assert_refused("\"400ms..450ms\"", "^400", &["needs a unit"]);
}

#[test]
fn an_input_has_one_source_and_an_output_none() {
    assert_refused("\"pusher.retract\" =", "^\"pusher.extend\" =", &["twice"]);
    assert_refused("fire = \"cycle.start\"", "set = { ^'cycle.at_end' = true }", &["two sources"]);
    assert_refused("[wire]", "[wire]\n^'pusher.moving' = 'cycle.push'", &["not an input"]);
}

#[test]
fn other_mistakes_in_a_scenario() {
    assert_refused("format = 1", "format = ^2", &["format 2"]);
    assert_refused("format = 1\n", "^", &["`format` is missing"]);
    assert_refused("at = \"500ms\"", "at = '1s'\n^when = 'true'", &["not both"]);
    assert_refused(
        "begin = { from",
        "^begin = { on = ['start', 'turn'] }\nold = { from",
        &["`mode`"],
    );
    assert_refused(
        "target = \"pusher.at_end\"\nkind = \"stuck\"",
        "target = 'pusher'\nkind = '^crash'",
        &["no fault of the kind `crash`", "`jam`"],
    );
    assert_refused("seed = 1", "seed = ^1 2", &["bad TOML"]);
}

#[test]
fn all_mistakes_of_a_file_come_together_without_echoes() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        pusher()
            .replace("\"cylinder\"", "\"piston\"")
            .replace("seed", "sead")
            .replace("cycle.done)", "cycle.gone)"),
    );
    let json = folder.faultrig(&["run", "s.toml", "--json"]).json();
    let lines: Vec<u64> = json["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|error| error["line"].as_u64().unwrap())
        .collect();
    let line_of = |word| 1 + pusher().lines().position(|line| line.contains(word)).unwrap() as u64;
    assert_eq!(
        (lines, &json["ok"]),
        (["seed", "cylinder", "assert"].map(line_of).into(), &false.into())
    );
}

#[test]
fn a_cycle_of_files_is_spelt_out() {
    let folder = Folder::new();
    folder.write("a.toml", "format = 1\ninclude = ['sub/b.toml']");
    folder.write("sub/b.toml", "include = ['../a.toml']");
    folder
        .faultrig(&["run", "a.toml"])
        .assert_ends(2, &["include cycle: a.toml -> sub/b.toml -> a.toml", "sub/b.toml:1:13"]);
    folder.write("c.toml", "format = 1\ncontroller.n = { kind = 'nces', file = 'net.toml' }");
    folder.write("net.toml", "module.m.file = 'net.toml'");
    folder.faultrig(&["run", "c.toml"]).assert_ends(2, &["file cycle: net.toml -> net.toml"]);
    folder.write("d.toml", "format = 1\ninclude = ['gone.toml', 'builtin:festo']");
    folder
        .faultrig(&["run", "d.toml"])
        .assert_ends(2, &["cannot read `gone.toml`", "d.toml:2:13", "`festo-enas`"]);
}

fn refusal(text: &str) -> crate::harness::Ran {
    let folder = Folder::new();
    folder.write("s.toml", format!("format = 1\n{text}"));
    folder.faultrig(&["run", "s.toml"])
}

#[test]
fn every_sort_of_zero_delay_loop_names_who_is_in_it() {
    let follower = |name: &str| {
        format!(
            "[controller.{name}]\nkind = 'nces'\ninputs.x = 'condition'\nplaces = {{ off = 1, on = 0 }}
             transition = {{ up = {{ from = 'off', to = 'on', if = 'x' }}, down = {{ from = 'on', to = 'off', unless = 'x' }} }}\n"
        )
    };
    let nets = follower("a") + &follower("b") + &follower("bystander");
    let between_parts = refusal(&format!("{nets}[wire]\n'a.x' = 'b.off'\n'b.x' = 'a.on'"));
    between_parts.assert_ends(2, &["never settles", "through `a`, `b` is", "s.toml:"]);
    refusal(&format!("{nets}[wire]\n'a.x' = 'not b.x'\n'b.x' = 'a.x'"))
        .assert_ends(2, &["zero-delay loop", "`a.x`, `b.x`", "s.toml:18:1"]);
    let ring =
        "[controller.n]\nkind = 'nces'\nplaces.p = 1\ntransition.t = { from = 'p', to = 'p' }\n";
    refusal(ring).assert_ends(2, &["never settles", "`t`", "s.toml:2:13"]);
    refusal(&format!("{ring}firing = 'single'"))
        .assert_ends(2, &["`n` is in a zero-delay loop", "1000000 steps at one instant"]);
}

#[test]
fn each_limit_is_refused_by_name() {
    let deep = format!("property.p.assert = '{}true{}'", "(".repeat(100_000), ")".repeat(100_000));
    refusal(&deep).assert_ends(2, &["limit of 100 levels"]);
    refusal(&format!("property.p.assert = '{}true'", "eventually[0s, 3650d] ".repeat(11)))
        .assert_ends(2, &["limit of 100 years"]);
    refusal(&format!("x = {}{}", "[".repeat(100_000), "]".repeat(100_000)))
        .assert_ends(2, &["bad TOML"]);
    refusal(&"#".repeat(17 << 20)).assert_ends(2, &["limit of 16 MiB"]);
    refusal(&(0..=100_000).map(|i| format!("plant.p{i}.kind = 'stand'\n")).collect::<String>())
        .assert_ends(2, &["limit of 100000 parts"]);
    let overflow = "[controller.n]\nkind = 'nces'\nplaces.p = 0\ntransition.t = { to = { p = 4000000000 }, after = '1s' }";
    refusal(overflow).assert_ends(3, &["`p` is past the limit of 4294967295 tokens"]);

    let folder = Folder::new();
    for i in 0..40 {
        drop(folder.write(&format!("{i}.toml"), format!("format = 1\ninclude = '{}.toml'", i + 1)))
    }
    folder.faultrig(&["run", "0.toml"]).assert_ends(2, &["limit of 32 files"]);
}

#[test]
fn agents_that_cannot_work_together_are_refused() {
    let line = |set: &str| Folder::new().faultrig(&["run", "builtin:festo-enas", "--set", set]);
    line("controller.festo.protocol=published").assert_ends(2, &["one `protocol`"]);
    line("controller.festo.initial=High")
        .assert_ends(2, &["`Policy1`, `High`, which is not an allowed composition"]);
    line("controller.festo.allowed=[{ festo = 'any', enas = 'any' }]")
        .assert_ends(2, &["same compositions"]);
    line("controller.enas.prefer=Polcy2").assert_ends(2, &["did you mean `Policy2`?"]);
    line("property.p.assert=always festo.mode != Policy1")
        .assert_ends(2, &["`Policy1` is not a value of `festo.mode`"]);
    line("plant.dr1.at=disk.dril").assert_ends(2, &["unknown spot", "`disk.drill`"]);
    line("plant.dr3.drill_time=3s").assert_ends(2, &["`dr3` has no `kind`"]);
}

proptest! {
    #![proptest_config(cases(1_500))]

    #[test]
    fn a_mangled_scenario_is_run_or_refused_with_a_place(
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..8_usize, "[]\\[{}()\"'`.,=<>!é#\n 0-9a-z-]{0,2}"), 1..4),
    ) {
        let mut text: Vec<char> = pusher().chars().collect();
        for (at, length, new) in edits {
            let at = at.index(text.len());
            text.splice(at..(at + length).min(text.len()), new.chars());
        }
        let folder = Folder::new();
        let result = Loader::new().load(folder.write("s.toml", String::from_iter(text))).and_then(|scenario| scenario.run(0));
        if let Err(error) = result {
            prop_assert!(error.exit_status() == 2 && error.to_string().contains("s.toml:"), "{error}");
        }
    }
}
