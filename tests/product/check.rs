//! `check`, on faultrig's own traces and on those of other tools.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::harness::{Folder, Ran, cases, encodings, mutants, project};

const FORMATS: [&str; 3] = ["jsonl", "vcd", "csv"];

/// `start` rises at 1.5 s, and `done` comes 2.25 s later, when `level` is 2.5.
const LATE: &str = "format = 1\nproperty.late.assert = 'always (rose(start) -> eventually[0s, 2s] done)'\nproperty.level.assert = 'always level < 2.4'";
const PLAIN: &str = "time,start,done,level\n0,0,0,0.5\n1.5,1,0,0.5\n3.75,1,1,2.5\n";

fn check(trace: impl AsRef<[u8]>, properties: &str, options: &[&str]) -> Ran {
    let folder = Folder::new();
    folder.write("größe 1/log", trace);
    folder.write("p.toml", properties);
    folder.faultrig(
        &[&["check", "größe 1/log", "--properties", "p.toml", "--json"], options].concat(),
    )
}

fn fields(json: &Value, names: &[&str]) -> Vec<Vec<Value>> {
    json["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|property| names.iter().map(|&name| property[name].clone()).collect())
        .collect()
}

#[track_caller]
fn assert_is_late(ran: Ran) {
    assert_eq!(
        fields(&ran.json(), &["verdict", "at_ns"]),
        [[json!("fail"), json!(3_500_000_000_u64)], [json!("fail"), json!(3_750_000_000_u64)]],
        "{ran:#?}"
    );
}

#[test]
fn a_trace_in_each_format_gives_the_verdicts_of_its_run() {
    let folder = Folder::new();
    let counted = format!(
        "format = 1\ninclude = ['{}']\nproperty.next.assert = 'always (rose(plc.extend) -> next not plc.Alarm)'\nproperty.ends.assert = 'eventually deadlock'\nproperty.never.assert = 'eventually plc.Alarm'",
        project("scenarios/plc/watchdog.toml")
    );
    let shipped = [
        "pusher",
        "festo-enas/dr1-down",
        "festo-enas/crossing-published",
        "festo-enas/wrong-controllers/drills-twice",
        "bros/operation",
    ];
    for path in shipped
        .map(|name| project(&format!("scenarios/{name}.toml")))
        .into_iter()
        .chain([folder.write("counted.toml", counted).to_str().unwrap().into()])
    {
        let run = folder.faultrig(&["run", &path, "--json", "--out", "out"]).json();
        for format in FORMATS {
            let trace = run["trace"].as_str().unwrap().replace("jsonl", format);
            let checked =
                folder.faultrig(&["check", &trace, "--properties", &path, "--json"]).json();
            let names = ["name", "verdict", "at_ns", "triggered_ns", "cut_short", "signals"];
            assert_eq!(
                (fields(&checked, &names), &checked["end_ns"], &checked["ended_by"]),
                (fields(&run, &names), &run["end_ns"], &run["ended_by"]),
                "{trace}"
            );
        }
    }
}

#[test]
fn stored_traces_of_format_1_are_read() {
    for format in FORMATS {
        let trace = std::fs::read(project(&format!("tests/stored/traces-1/pusher.trace.{format}")))
            .unwrap();
        let properties = "format = 1\nproperty.p.assert = 'always (cycle.start -> eventually[0s, 1s] cycle.done)'\nproperty.q.assert = 'eventually pusher.position == end'";
        assert_eq!(
            fields(&check(trace, properties, &[]).json(), &["verdict", "at_ns"]),
            [[json!("fail"), json!(2_000_000_000)], [json!("pass"), json!(null)]]
        );
    }
}

#[test]
fn csv_means_the_same_however_a_tool_has_exported_it() {
    for trace in [
        PLAIN,
        "time;start;done;level\r0;FALSE;false;0,5\r1,5;TRUE;;\r3,75;;1;2,5",
        "Press 4, line 2\nTime\tlocal\n\nTime [ms]\tstart\tdone\tlevel [bar]\n\t\t\t\n500\t0\t0\t0.5\n\n2,000\t1\n4,250\t\t1\t2.5\t\n",
        "sep=;\nstart;done;level;Zeit in ms\nFALSCH;FALSCH;0,5;0\nWAHR;;;1.500\n;WAHR;2,5;3.750\n",
        "\"time\", start , done , level\n\"0,0\",0,0,\"5E-1\"\n\"1,5\",\"1,0\",,\n\"3,75\",,1,\"2,5\"\n",
        "Timestamp,start,done,level\n2026-03-29T01:59:59+01:00,0,0,0.5\n2026-03-29T03:00:00.5+02:00,1,,\n2026-03-29T01:00:02.75Z,,1,2.5\n",
        "Datum;Uhrzeit;start;done;level\n31.01.2026;23:59:59,000;0;0;0,5\n01.02.2026;00:00:00,500;1;;\n01.02.2026;00:00:02,750;;1;2,5\n",
        "date time,start,done,level\n1/31/26 11:59:59 PM,0,0,0.5\n2/1/26 12:00:00.5 AM,1,,\n2/1/26 12:00:02.75 AM,,1,2.5\n",
        "t,start,done,level\n01/02/2026 08:00:00,0,0,0.5\n01/02/2026 08:00:01.5,1,,\n01/02/2026 08:00:03.75,,1,2.5\n",
        "Date;Operator\n01.02.2026;A\nTimeMs;start;done;level;Valve (open);Valve (shut)\n0;0;0;0;0;1\n1500;1\n3750;;1;3\n",
        "time,start,done,level\n[ms],,,bar\n0,0,0,0\n1500,1,,\n3750,,1,3\n",
        "Date,Time,Millitm,start,done,level\n2026-02-01,08:00:00,000,0,0,0\n2026-02-01,08:00:01,500,1\n2026-02-01,08:00:03,750,,1,3\n",
        "Date;Time of day;start;done;level;note\n1.2.2026;08:00:00:000;0;0;0;\"two\nlines\"\n1.2.2026;08:00:01:500;1\n1.2.2026;08:00:03:750;;1;3\n",
        "$timescale 10 ms $end $var wire 1 ! start $end $var event 1 # done $end $var reg 4 % level[3:0] $end $enddefinitions $end
         #0 $dumpvars 0! 1# b0 % $end #150 1! 0! #200 $dumpall 0! 1# b0 % $end #375 1# b11 % #400 $dumpoff x! bx % $end",
        "time,start,done,level\nT#0s,0,0,0.5\nT#1s500ms,1,,\nT#3s750ms,,1,2.5\n",
        "$timescale 10 ms $end $scope module top $end $var wire 1 ! start $end $var reg 4 # done [3:0] $end $var real 64 % level $end $upscope $end $enddefinitions $end
         $dumpvars 0! b0 # r0.5 % $end #150 1! #375 b10 # r2.5 %",
    ] {
        assert_is_late(check(trace, LATE, &[]));
    }
    let renamed = |text: &str| text.replace("done", "`Tür zu`");
    for trace in encodings(&renamed(PLAIN).replace('`', "")) {
        assert_is_late(check(trace, &renamed(LATE), &[]));
    }
    assert_eq!(
        fields(
            &check(format!("A title\n\n{PLAIN}").replace('\n', "\r\n"), LATE, &[]).json(),
            &["row"]
        ),
        [[5], [6]]
    );
}

#[test]
fn what_is_ambiguous_is_refused_with_its_row_and_the_option_that_settles_it() {
    for (trace, row, option, value) in [
        (
            "time [ms];start;done;level\n0;0;0;0\n1.500;1;;\n3.750;;1;3\n",
            "row 3",
            "--decimal",
            "comma",
        ),
        (
            "time,start,done,level\n01/01/2026 23:59:59,0,0,0\n02/01/2026 00:00:00.5,1,,\n02/01/2026 00:00:02.75,,1,3\n",
            "row 3",
            "--date-order",
            "day-first",
        ),
        (
            "time,start,done,level\n0,0,0,0\n1.5,,,\n1.4,1,,\n3.75,,1,3\n",
            "row 4",
            "--backwards",
            "hold",
        ),
        (
            "time,start,done,level\n23:59:58,0,0,0\n23:59:59.5,1,,\n00:00:01,,,\n00:00:01.75,,1,3\n",
            "row 4",
            "--backwards",
            "continue",
        ),
        (
            "time;start;done;level;version\n0;0;0;0;2.1\n1,500;1;;;2.1\n3,750;;1;3;2.1\n",
            "row 3",
            "--decimal",
            "comma",
        ),
        (
            "time,start,done,level\n46000,0,0,0\n46001.5,1,,\n46003.75,,1,3\n",
            "row 2",
            "--time-unit",
            "s",
        ),
        (
            "date,when,start,done,level\n2026-02-01,0,0,0,0\n2026-02-01,1.5,1,,\n2026-02-01,3.75,,1,3\n",
            "no row",
            "--time",
            "when",
        ),
        (
            "time [ticks],start,done,level\n0,0,0,0\n1500,1,,\n3750,,1,3\n",
            "row 2",
            "--time-unit",
            "ms",
        ),
        (
            "sample,when,start,done,level\n1,0,0,0,0\n2,1.5,1,,\n3,3.75,,1,3\n",
            "no row",
            "--time",
            "when",
        ),
        (
            "t,time,start,done,level\n20,0,0,0,0\n21,1.5,1,,\n22,3.75,,1,3\n",
            "row 1",
            "--time",
            "time",
        ),
        (
            "time,start,done,level\n0,0,,0\n1.5,1,,\n3.75,,1,3\n",
            "row 2",
            "--unknown-as-zero",
            "--strict",
        ),
    ] {
        check(trace, LATE, &[]).assert_ends(2, &[row, option]);
        assert_is_late(check(trace, LATE, &[option, value]));
    }
    check(PLAIN.replace("2.5", "#N/A"), LATE, &[])
        .assert_ends(2, &["row 4: `level` is `#N/A`, which is not a number"]);
    check(PLAIN.replace("2.5", "2,5"), LATE, &[])
        .assert_ends(2, &["row 4: this has more cells than there are headings"]);
    check(PLAIN.replace("done", "dome"), LATE, &[])
        .assert_ends(2, &["unknown signal `done`", "did you mean `dome`?"]);
    check("{\"format\":2,\"signals\":{}}", LATE, &[]).assert_ends(2, &["this trace has format 2"]);
}

#[test]
fn what_a_trace_cannot_show_does_not_pass_in_silence() {
    let modes = check(
        "time,mode\n0,Auto\n1,Fault\n",
        "format = 1\nproperty.p.assert = 'always mode != Falt'",
        &[],
    );
    modes.assert_ends(0, &["`mode` is never `Falt` in this trace"]);
    let scenario = "format = 1\nplant.c.kind = 'cylinder'\nproperty.p.assert = 'always not c.at_end'\nproperty.q.assert = 'always not c.moving'";
    assert_eq!(
        fields(&check("time,c.moving\n0,0\n", scenario, &[]).json(), &["verdict"]),
        [["untested"], ["pass"]]
    );
    check("time,c.moving\n0,2\n", scenario, &[])
        .assert_ends(2, &["row 2: `c.moving` is `2`, which is not true or false"]);
}

#[test]
fn what_would_hide_a_violation_is_refused() {
    for (trace, formula, complaint) in [
        ("t,bar,note\n0,1,\"valve\n1,9,\n2,1,\n", "bar < 8", "row 2: a quote opens here"),
        ("t,bar,note\n0,1,\n1,7,9,\n", "bar < 7.5", "row 3: this has more cells"),
        ("t,bar\n0,1.5\n1,NaN\n", "not bar > 8", "row 3: `bar` has no value"),
        ("t,F\n0,900\n", "F - 10 < 500", "`F` is a signal and also an operator"),
        ("t,oil-bar\n0,9\n", "oil-bar < 8", "so put `oil-bar` in backticks"),
        ("t,p-1.on\n0,true\n", "p-1.on->false", "so put `p-1.on` in backticks"),
        ("t,mode\n0,FAULT\n", "mode != Fault", "`mode` is `FAULT` here"),
        ("t,mode,Fault\n0,Fault,no\n", "mode != Fault", "`Fault` is a column and also a text"),
    ] {
        let properties = format!("format = 1\nproperty.p.assert = 'always ({formula})'");
        check(trace, &properties, &[]).assert_ends(2, &[complaint]);
    }
    let properties = "format = 1\nproperty.p.assert = 'always `F` - 10 < 500'";
    assert_eq!(fields(&check("t,F\n0,900\n", properties, &[]).json(), &["verdict"]), [["fail"]]);
    let paused = "$timescale 1 s $end $var wire 1 ! F $end $enddefinitions $end #0 0! #1 $dumpoff x! $end #5 $dumpon 0! $end";
    assert_eq!(
        fields(
            &check(paused, properties.replace("`F` - 10 < 500", "not `F`").as_str(), &[]).json(),
            &["verdict"]
        ),
        [["inconclusive"]]
    );
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn a_mutant_trace_is_judged_or_refused(trace in prop_oneof![
        mutants(include_str!("../stored/traces-1/pusher.trace.jsonl")),
        mutants(include_str!("../stored/traces-1/pusher.trace.vcd")),
        mutants(include_str!("../stored/traces-1/pusher.trace.csv")),
    ]) {
        let ran = check(trace, "format = 1\nproperty.p.assert = 'always (cycle.start -> pusher.position == moving)'", &["--out", "out"]);
        prop_assert!(ran.status <= 2, "{ran:#?}");
    }
}
