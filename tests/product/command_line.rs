//! Options, output and exit statuses of `run`.

use serde_json::{Value, json};

use crate::harness::{Folder, RACE, project};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write(
        "pusher.toml",
        std::fs::read_to_string(project("scenarios/pusher.toml"))
            .unwrap()
            .replace("expect = \"fail\"", ""),
    );
    folder
}

#[test]
fn a_failure_says_when_what_triggered_it_and_what_the_signals_were() {
    let ran = folder().faultrig(&["run", "pusher.toml"]);
    ran.assert_ends(1, &[]);
    for line in [
        "triggered at 1s by cycle.start, violated at 2s",
        "cycle.start  true   false",
        "cycle.done   false  false",
    ] {
        assert!(ran.stdout.contains(line), "{}", ran.stdout);
    }
}

#[test]
fn json_has_the_documented_fields() {
    let json = folder()
        .faultrig(&[
            "run",
            "pusher.toml",
            "--json",
            "--seed",
            "9",
            "--set",
            "plant.pusher.stroke=400ms",
        ])
        .json();
    // The sensor comes back at 3.5 s, and the way home takes 400 ms.
    for (field, value) in [
        ("scenario", json!("pusher.toml")),
        ("ok", json!(false)),
        ("seed", json!(9)),
        ("end_ns", json!(3_900_000_000_u64)),
        ("steps", json!(5)),
        ("messages", json!({})),
    ] {
        assert_eq!(json[field], value, "{field}");
    }
    assert_eq!(
        (&json["final"]["pusher.at_home"], &json["final"]["cycle.idle"]),
        (&json!(true), &json!(1))
    );
    let property = &json["properties"][0];
    assert_eq!(
        (&property["name"], &property["verdict"], &property["at_ns"]),
        (&json!("finishes-in-time"), &json!("fail"), &json!(2_000_000_000))
    );
}

#[test]
fn the_exit_status_follows_verdict_expectation_and_strictness() {
    let folder = folder();
    let status = |formula: &str, more: &[&str]| {
        let set = format!("property.finishes-in-time.assert={formula}");
        folder.faultrig(
            &[&["run", "pusher.toml", "--set", "duration=2s", "--set", &set], more].concat(),
        )
    };
    let vacuous = "always (cycle.done -> false)";
    let open = "eventually cycle.done";
    status(vacuous, &[]).assert_ends(0, &["warning", "`finishes-in-time` is untested"]);
    status(vacuous, &["--strict"]).assert_ends(1, &[]);
    status(vacuous, &["--set", "property.finishes-in-time.expect=pass"]).assert_ends(1, &[]);
    status(vacuous, &["--strict", "--set", "property.finishes-in-time.expect=untested"])
        .assert_ends(0, &[]);
    status(open, &[]).assert_ends(1, &[]);
    status(open, &["--set", "property.finishes-in-time.expect=inconclusive"]).assert_ends(0, &[]);
    status("always cycle.idle <= 1", &["--set", "property.finishes-in-time.expect=fail"])
        .assert_ends(1, &[]);
}

#[test]
fn inject_moves_a_fault_and_can_end_it() {
    let folder = folder();
    folder.faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuck@5s"]).assert_ends(0, &[]);
    folder
        .faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuck@1s+100ms"])
        .assert_ends(0, &[]);
    folder
        .faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuk@1s"])
        .assert_ends(2, &["did you mean `end-sensor-stuck`?"]);
    folder
        .faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuck@5"])
        .assert_ends(2, &["needs a unit"]);
    folder
        .faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuck"])
        .assert_ends(2, &["FAULT@TIME"]);
    folder
        .faultrig(&["run", "pusher.toml", "--set", "plant.pusher.strok=1s"])
        .assert_ends(2, &["--set", "`stroke`"]);
}

#[test]
fn nothing_is_written_without_out_and_a_bad_out_is_refused_first() {
    let folder = folder();
    folder.faultrig(&["run", "pusher.toml"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    let ran = folder.faultrig(&["run", "pusher.toml", "--out", "pusher.toml/out"]);
    ran.assert_ends(2, &["cannot write `pusher.toml/out`"]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn the_trace_has_a_header_every_step_and_how_it_ended() {
    let folder = folder();
    folder.faultrig(&[
        "run",
        "pusher.toml",
        "--out",
        "out",
        "--set",
        "plant.pusher.stroke=400ms",
        "--set",
        "duration=3s",
    ]);
    let lines: Vec<Value> = folder
        .read("out/pusher.trace.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        (&lines[0]["format"], &lines[0]["signals"]["cycle.done"]),
        (&json!(1), &json!("event"))
    );
    let times: Vec<_> =
        lines.iter().filter_map(|line| line["time_ns"].as_u64()).map(|ns| ns / 1_000_000).collect();
    assert_eq!(times, [0, 500, 1000, 1400]);
    assert_eq!(lines[3]["events"], json!({ "cycle.begin": 1, "cycle.start": 1 }));
    assert_eq!(lines[4]["set"], json!({ "pusher.moving": false, "pusher.position": "end" }));
    assert_eq!(lines[5], json!({ "end_ns": 3_000_000_000_u64, "ended_by": "duration" }));
}

#[test]
fn a_replay_repeats_the_options_and_runs_from_anywhere() {
    let folder = folder();
    let first = folder
        .faultrig(&[
            "run",
            "pusher.toml",
            "--json",
            "--out",
            "a/b",
            "--inject",
            "end-sensor-stuck@0s..1s",
            "--set",
            "plant.pusher.stroke=1s..2s",
        ])
        .json();
    let replay = folder.path().join(first["properties"][0]["replay"].as_str().unwrap());
    let again = Folder::new().faultrig(&["run", replay.to_str().unwrap(), "--json"]).json();
    assert_eq!(
        (&again["trace_hash"], &again["properties"][0]["verdict"]),
        (&first["trace_hash"], &json!("fail"))
    );
    let changed = Folder::new().faultrig(&[
        "run",
        replay.to_str().unwrap(),
        "--set",
        "plant.pusher.stroke=3s..4s",
    ]);
    changed.assert_ends(1, &["no longer fit `pusher`"]);
}

#[test]
fn scenarios_of_one_name_do_not_overwrite_each_other() {
    let folder = folder();
    folder.write("other/pusher.toml", "format = 1\ninclude = '../pusher.toml'\nduration = '1s'");
    folder.faultrig(&["run", "pusher.toml", "other", "--out", "out"]);
    assert_ne!(folder.read("out/pusher.trace.jsonl"), folder.read("out/pusher-2.trace.jsonl"));
}

#[test]
fn a_long_story_still_fits_a_screen() {
    let ran = Folder::new().faultrig(&[
        "run",
        &project("scenarios/festo-enas/lossy-link.toml"),
        "--set",
        "fault.lossy.probability=1",
    ]);
    assert!(
        ran.stdout.lines().count() < 50
            && ran.stdout.contains("more; --out writes the whole trace"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_closed_pipe_changes_no_status() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = folder()
        .command(&["run", &project("scenarios/pusher.toml")])
        .current_dir(project(""))
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn a_fault_that_never_began_gets_a_warning() {
    folder()
        .faultrig(&["run", "pusher.toml", "--inject", "end-sensor-stuck@1min"])
        .assert_ends(0, &["`end-sensor-stuck` had not begun when the run ended at 10s"]);
}

#[test]
fn a_replay_keeps_the_order_of_timers_when_the_winner_stops_the_loser() {
    let folder = Folder::new();
    folder
        .write("race.toml", format!("format = 1\nproperty.p.assert = 'always not n.late'\n{RACE}"));
    let seed = (0..20).map(|seed| seed.to_string()).find(|seed| {
        folder.faultrig(&["run", "race.toml", "--out", ".", "--seed", seed]).status == 1
    });
    assert!(seed.is_some());
    for seed in 0..10 {
        folder
            .faultrig(&["run", "race.replay.toml", "--seed", &seed.to_string()])
            .assert_ends(1, &[])
    }
}

#[test]
fn latencies_are_in_simulated_time() {
    let json = folder()
        .faultrig(&["run", "pusher.toml", "--json", "--set", "plant.pusher.stroke=400ms"])
        .json();
    // Started at 1 s, and done at 3.9 s.
    assert_eq!(json["latency"]["response.finishes-in-time"]["max_ns"], 2_900_000_000_u64);
    let fixed = [
        "run",
        "builtin:festo-enas",
        "--json",
        "--inject",
        "dr1-Down@20s",
        "--set",
        "plant.network.latency=7ms",
    ];
    let latency = &folder().faultrig(&fixed).json()["latency"];
    assert_eq!(
        (&latency["reconfiguration"]["count"], &latency["reconfiguration"]["p50_ns"]),
        (&json!(1), &json!(14_000_000))
    );
    // 6 s of drilling and 2 s of cooling, give or take 5%.
    assert!((7.6e9..8.4e9).contains(&latency["piece-cycle"]["p50_ns"].as_f64().unwrap()));
}
