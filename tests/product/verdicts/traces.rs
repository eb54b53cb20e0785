//! `check` reads the time of a trace rightly or refuses it, and allows for what a trace leaves out.

use std::fs;
use std::io::Write;

use super::{faultrig, folder_with, gaps, property, verdicts};
use crate::harness::{Folder, project};

const IN_TIME: &str = "property.p.assert = 'always (rose(go) -> eventually[0s, 2s] done)'";
const FORMATS: [&str; 3] = ["jsonl", "vcd", "csv"];

fn check(trace: &str, options: &str) -> crate::harness::Ran {
    let folder = folder_with(IN_TIME);
    folder.write("log", trace);
    faultrig(&folder, &format!("check log --properties s.toml {options}"))
}

/// In each trace `go` rises at 1 s and `done` comes 2.4 s later, so the window closes at 3 s.
#[track_caller]
fn assert_is_late(trace: &str, options: &str) {
    let found = property(&check(trace, options).json(), "p");
    assert_eq!(found["verdict"], "fail", "{trace}");
    assert_eq!(found["at_ns"], 3_000_000_000_u64, "{trace}");
}

#[test]
fn times_since_1970_that_cannot_be_seconds_need_their_unit() {
    for (unit, zeros) in [("ms", ""), ("us", "000"), ("ns", "000000")] {
        let trace = format!(
            "time,go,done\n1767225600000{zeros},0,0\n1767225601000{zeros},1,0\n1767225603400{zeros},1,1\n"
        );
        check(&trace, "").assert_ends(2, &["--time-unit", "row 2"]);
        assert_is_late(&trace, &format!("--time-unit {unit}"));
    }
    assert_is_late("time,go,done\n1767225600,0,0\n1767225601,1,0\n1767225603.4,1,1\n", "");
}

#[test]
fn a_column_that_holds_a_part_of_the_time_is_added_to_it() {
    for trace in [
        "Time,go,done,Millitm\n08:00:00,0,0,0\n08:00:01,1,0,0\n08:00:03,1,1,400\n",
        "Time,Milliseconds,go,done\n08:00:00,0,0,0\n08:00:01,0,1,0\n08:00:03,400,1,1\n",
        "Time,go,done,Date\n23:59:59,0,0,2026-01-01\n00:00:00,1,0,2026-01-02\n00:00:02.4,1,1,2026-01-02\n",
    ] {
        assert_is_late(trace, "");
    }
}

#[test]
fn a_column_that_may_hold_a_part_of_the_time_is_asked_about() {
    let trace = "time,go,done,stamp.nsec\n0,0,0,0\n1,1,0,0\n3,1,1,400000000\n";
    check(trace, "").assert_ends(2, &["`stamp.nsec`", "--time-part"]);
    assert_is_late(trace, "--time-part stamp.nsec");
    assert_eq!(verdicts(&check(trace, "--time-part none").json()), ["pass"]);
}

#[test]
fn no_column_that_moves_the_time_is_passed_over() {
    for (heading, times, cells, can_be_read) in [
        ("Hundredths", ["08:00:00", "08:00:01", "08:00:03"], ["0", "0", "40"], true),
        ("AM/PM", ["11:59:59", "12:00:00", "12:00:02.4"], ["AM", "PM", "PM"], true),
        (
            "UTC offset",
            ["2026-10-25 02:59:59", "2026-10-25 02:00:00", "2026-10-25 02:00:02.4"],
            ["+02:00", "+01:00", "+01:00"],
            true,
        ),
        ("Frac", ["08:00:00", "08:00:01", "08:00:03"], ["0", "0", "400"], false),
        ("DST", ["08:00:00", "08:00:01", "08:00:03"], ["0", "0", "1"], false),
    ] {
        let mut trace = format!("Time,{heading},go,done\n");
        for ((time, cell), values) in times.iter().zip(cells).zip(["0,0", "1,0", "1,1"]) {
            trace += &format!("{time},{cell},{values}\n");
        }
        check(&trace, "").assert_ends(2, &[heading, "--time-part"]);
        let folder = folder_with(IN_TIME);
        folder.write("log", trace);
        let told =
            folder.faultrig(&["check", "log", "--properties", "s.toml", "--time-part", heading]);
        assert_eq!(told.status, if can_be_read { 1 } else { 2 }, "{told:?}");
        assert_eq!(told.stdout.contains("violated at 3s"), can_be_read, "{told:?}");
    }
    let running = "Time,ms,go,done\n08:00:00,0,0,0\n08:00:01,1000,1,0\n08:00:03,3400,1,1\n";
    check(running, "").assert_ends(2, &["`ms`", "--time"]);
    assert_is_late(running, "--time ms");
    assert_is_late(
        "Time,Time_ms,go,done\n08:00:00,0,0,0\n08:00:01,0,1,0\n08:00:03,400,1,1\n",
        "--time Time --time-part Time_ms",
    );
    assert_is_late("ElapsedMillis,go,done\n0,0,0\n1000,1,0\n3400,1,1\n", "");
}

#[test]
fn a_time_below_a_nanosecond_is_refused_where_rounding_could_decide() {
    let csv = |done: &str| format!("time,go,done\n0,0,0\n1,1,0\n{done},1,1\n");
    let vcd =
        "$timescale 1 ps $end $var wire 1 ! go $end $var wire 1 # done $end $enddefinitions $end
        #0 0! 0# #1000000000000 1! #3000000000400 1#";
    for trace in [&csv("3.0000000004"), vcd] {
        check(trace, "").assert_ends(2, &["--round-time", "`p`"]);
        assert_eq!(verdicts(&check(trace, "--round-time").json()), ["pass"]);
    }
    assert_is_late(&csv("3.4000000004"), "");
}

#[test]
fn a_row_or_a_token_past_its_limit_is_refused_and_the_rest_is_not_read() {
    for head in [
        "time,go,done\n0,0,",
        "time,go,done\n0,0,\"\n",
        "$timescale 1 s $end $var wire 1 ! go $end $var wire 1 # done $end $enddefinitions $end #0 b",
        "{\"format\":1,\"signals\":{\"go\":\"condition\",\"done\":\"condition\"}}\n{\"cause\":\"",
    ] {
        let folder = folder_with(IN_TIME);
        let mut file = fs::File::create(folder.path().join("log")).unwrap();
        file.write_all(head.as_bytes()).unwrap();
        file.write_all(&vec![b'1'; 17 << 20]).unwrap();
        // A hole, which takes no room on the disk, and more memory than a test has if it is read.
        file.set_len(1 << 40).unwrap();
        faultrig(&folder, "check log --properties s.toml").assert_ends(2, &["limit", "16"]);
    }
}

const COPY: &str =
    "PROGRAM P VAR_INPUT I : BOOL; END_VAR VAR_OUTPUT Q : BOOL; END_VAR Q := I; END_PROGRAM";

/// The input comes on at the instant of a scan, which may be just before that or just after.
fn scanned(seed: u64) -> Folder {
    let folder = folder_with(&format!(
        "duration = '3s'
        seed = {seed}
        controller.p = {{ kind = 'st', file = 'p.st' }}
        stimulus = [{{ at = '1s', set = {{ 'p.I' = true }} }}]
        property.recorded.assert = 'eventually p.Q'"
    ));
    folder.write("p.st", COPY);
    folder.write(
        "more.toml",
        "format = 1
        include = ['s.toml']
        property.edge.assert = 'always[1s, 2s] p.I'
        property.steps.assert = 'always (rose(p.Q) -> next not deadlock)'",
    );
    folder
}

#[test]
fn a_trace_serves_properties_that_it_was_not_recorded_with() {
    let mut at_the_edge = Vec::new();
    for seed in 0..6 {
        let folder = scanned(seed);
        faultrig(&folder, "run s.toml --out out");
        let run = faultrig(&folder, "run more.toml").json();
        for format in FORMATS {
            let command = format!("check out/s.trace.{format} --properties more.toml");
            let checked = faultrig(&folder, &command).json();
            assert_eq!(verdicts(&checked), [verdicts(&run)[0], "pass", "untested"], "{format}");
            assert_eq!(gaps(&checked), ["property-untested: steps"]);
        }
        at_the_edge.push(verdicts(&run)[0].to_owned());
    }
    assert!(at_the_edge.contains(&"pass".into()) && at_the_edge.contains(&"fail".into()));
}

#[test]
fn a_trace_of_release_1_has_no_idle_scans_and_leaves_untested_what_they_decide() {
    let folder = scanned(0);
    for format in FORMATS {
        let stored = fs::read(project(&format!("tests/stored/traces-1/copy.trace.{format}")));
        folder.write("old", stored.unwrap());
        let checked = faultrig(&folder, "check old --properties more.toml").json();
        assert_eq!(verdicts(&checked), ["untested", "pass", "untested"], "{format}");
    }
}
