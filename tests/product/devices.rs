//! Devices by themselves. Each expected time is worked out from the parameters in its test.

use crate::harness::{changes, load, number, run, sets};

fn cylinder(settings: &str, stimuli: &str, signal: &str) -> String {
    changes(
        &load(&format!("[plant.c]\nkind = 'cylinder'\nstroke = '300ms'\n{settings}\n{stimuli}")),
        0,
        signal,
    )
}

#[test]
fn a_cylinder_reversed_mid_stroke_goes_back_the_way_it_came() {
    let commands = sets("c.extend", "1s=true 1.1s=false") + &sets("c.retract", "1.1s=true");
    assert_eq!(cylinder("", &commands, "c.at_home"), "1s=false 1.2s=true");
    assert_eq!(cylinder("", &commands, "c.at_end"), "");
    assert_eq!(cylinder("return_stroke = '600ms'", &commands, "c.at_home"), "1s=false 1.3s=true");
}

#[test]
fn without_a_command_a_cylinder_stops_carries_on_or_springs_back() {
    let commands = sets("c.extend", "1s=true 1.1s=false 2s=true");
    assert_eq!(cylinder("", &commands, "c.moving"), "1s=true 1.1s=false 2s=true 2.2s=false");
    assert_eq!(cylinder("acting = 'bistable'", &commands, "c.at_end"), "1.3s=true");
    assert_eq!(
        cylinder("acting = 'spring-return'", &commands, "c.at_home"),
        "1s=false 1.2s=true 2s=false"
    );
}

#[test]
fn device_faults_act_from_the_moment_that_they_start() {
    let with = |acting: &str, fault: &str, signal| {
        let fault = format!("[fault.f]\ntarget = 'c'\nat = '1.1s'\n{fault}\n")
            + &sets("c.extend", "1s=true");
        cylinder(&format!("acting = '{acting}'"), &fault, signal)
    };
    assert_eq!(with("double", "kind = 'slow'\nfactor = 3", "c.at_end"), "1.7s=true");
    assert_eq!(with("double", "kind = 'slow'\nfor = '200ms'", "c.at_end"), "1.4s=true");
    assert_eq!(with("spring-return", "kind = 'jam'\nfor = '1s'", "c.at_end"), "2.3s=true");
    assert_eq!(with("spring-return", "kind = 'jam'\nfor = '1s'", "c.ok"), "");
    assert_eq!(with("double", "kind = 'down'\nfor = '1s'", "c.at_end"), "2.3s=true");
    assert_eq!(with("spring-return", "kind = 'down'\nfor = '1s'", "c.at_end"), "2.4s=true");
    assert_eq!(with("double", "kind = 'down'\nfor = '1s'", "c.ok"), "1.1s=false 2.1s=true");
}

/// A feeder that puts one piece under two drills at 600 ms, and a gripper from there to storage.
fn bench(more: &str) -> String {
    let parts = "[plant]
        f = { kind = 'feeder', pieces = 2 }
        d1 = { kind = 'drill', at = 'f.out' }
        d2 = { kind = 'drill', at = 'f.out' }
        g = { kind = 'gripper', from = 'f.out', to = 's.inlet' }
        s = { kind = 'storage' }\n";
    format!("{parts}{}{more}", sets("f.push", "0s=true"))
}

#[test]
fn two_drills_share_the_rest_of_a_hole() {
    // After 2 s of 6, the other 4 s take 2.
    let scenario = load(&bench(&(sets("d1.feed", "1s=true") + &sets("d2.feed", "3s=true"))));
    assert_eq!(
        (changes(&scenario, 0, "d1.done"), changes(&scenario, 0, "d2.done")),
        ("5s=1".into(), "5s=1".into())
    );
    assert_eq!(changes(&scenario, 0, "d2.redrilled"), "");
}

#[test]
fn a_hole_that_is_broken_off_does_not_count_and_a_second_one_does() {
    let stored = |feeds: &str| {
        let outcome = run(&bench(&(sets("d1.feed", feeds) + &sets("g.carry", "30s=true"))));
        ["s.pieces", "s.undrilled", "s.redrilled", "d1.overheated"]
            .map(|signal| number(&outcome, signal))
    };
    assert_eq!(stored("1s=true 4s=false"), [1, 1, 0, 0]);
    assert_eq!(stored("1s=true 4s=false 7s=true 14s=false"), [1, 0, 0, 0]);
    assert_eq!(stored("1s=true 7.5s=false 8s=true 15s=false"), [1, 0, 1, 1]);
}

#[test]
fn a_piece_with_nowhere_to_go_falls() {
    let pushed_off = run(&bench(&sets("f.push", "1s=false 2s=true 3s=false 4s=true")));
    assert_eq!(
        ["f.fed", "f.dropped", "f.out"].map(|signal| number(&pushed_off, signal)),
        [2, 1, 1]
    );
    assert_eq!(pushed_off.value("f.empty").unwrap(), true);
    let slipped = run(&bench(
        &(sets("g.carry", "1s=true") + "[fault.f]\ntarget = 'g'\nkind = 'slip'\nat = '2s'"),
    ));
    assert_eq!(
        ["g.dropped", "g.done", "s.pieces"].map(|signal| number(&slipped, signal)),
        [1, 0, 0]
    );
}

#[test]
fn a_disk_moves_every_load_on_by_one_and_damages_what_is_under_a_tool() {
    let plant = "[plant]
        f = { kind = 'feeder', push_time = '100ms' }
        e = { kind = 'elevator', from = 'f.out', to = 'disk.a', carry_time = '100ms' }
        disk = { kind = 'disk', positions = ['a', 'b', 'c'] }
        k = { kind = 'checker', at = 'disk.b' }\n";
    let moves = sets("f.push", "0s=true")
        + &sets("e.carry", "500ms=true")
        + &sets("disk.advance", "1s=true 1.1s=false 2s=true 3s=false 4s=true");
    let scenario = load(&format!("{plant}{moves}"));
    assert_eq!(changes(&scenario, 0, "disk.a"), "600ms=1 1.7s=0 4.7s=1");
    assert_eq!(changes(&scenario, 0, "disk.c"), "2.7s=1 4.7s=0");
    assert_eq!(changes(&scenario, 0, "disk.indexed"), "2.7s=true 3s=false 4.7s=true");
    assert_eq!(changes(&scenario, 0, "disk.collision"), "");
    assert_eq!(
        changes(
            &load(&format!("{plant}{moves}{}", sets("k.probe", "2.2s=true 2.3s=false"))),
            0,
            "disk.collision"
        ),
        "2.2s=1"
    );
}

#[test]
fn the_test_unit_finds_bad_pieces_unless_it_is_blind() {
    let verdict = |bad_share: u8, fault: &str| {
        let plant = format!(
            "[plant]\nf = {{ kind = 'feeder', bad_share = {bad_share} }}\nt = {{ kind = 'test-unit' }}
             c = {{ kind = 'converter', from = 'f.out', to = 't.bed' }}\n[fault.f]\ntarget = 't'\nkind = 'blind'\n{fault}\n"
        );
        changes(
            &load(
                &(plant
                    + &sets("f.push", "0s=true")
                    + &sets("c.carry", "1s=true")
                    + &sets("t.probe", "3s=true")),
            ),
            0,
            "t.good",
        )
    };
    assert_eq!(
        [verdict(0, ""), verdict(1, ""), verdict(1, "at = '0s'")],
        ["4s=true", "", "4s=true"]
    );
}

#[test]
fn a_jack_station_fills_only_an_open_tin() {
    let plant = "[plant]\nf = { kind = 'feeder' }\nb = { kind = 'belt', positions = ['p'] }\nj = { kind = 'jack-station', from = 'f.out', at = 'b.p' }\n";
    let counts = |place: &str, cap: &str| {
        let outcome = run(&(plant.to_owned()
            + &sets("f.push", "0s=true")
            + &sets("j.place", place)
            + &sets("j.cap", cap)));
        ["b.p.pieces", "j.capped", "j.capped_empty", "j.dropped"]
            .map(|signal| number(&outcome, signal))
    };
    assert_eq!(counts("1s=true", "5s=true"), [1, 1, 0, 0]);
    assert_eq!(counts("5s=true", "1s=true"), [0, 1, 1, 1]);
}
