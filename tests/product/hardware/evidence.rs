//! A verdict rests only on what the rig has seen of the peer.

use serde_json::{Value, json};

use super::mock_plc::{Link, Scan, on_each, run};
use super::peers::{Device, Running};
use super::runs::{assert_checks, assert_replays, verdict};
use crate::harness::{Folder, Ran, sets};

/// The peer is given `go`, and gives `a`, `b` and the event `tick`.
const PEER: &str = "plant.peer.inputs.go = 'condition'\n";
const MAP: &str = "map = { 'peer.a' = 'coil 0', 'peer.b' = 'coil 1', 'peer.tick' = 'holding 0', 'peer.go' = 'coil 8' }\n";

/// The result of a run, whose recording and traces must give the same.
fn judged(
    link: Link,
    scenario: &str,
    settings: &str,
    program: impl FnMut(&mut Scan) + Send + 'static,
) -> (Ran, Value) {
    let folder = Folder::new();
    let ran =
        run(&folder, link, &format!("{PEER}{scenario}"), &format!("{settings}\n{MAP}"), program);
    let json = ran.json();
    assert_replays(&folder, &json);
    assert_checks(&folder, &json);
    (ran, json)
}

/// A PLC that says nothing for a while, once.
fn stall(at_ms: u64, for_ms: u64) -> impl FnMut(&mut Scan) {
    let mut is_over = false;
    move |scan| {
        if scan.time_ms >= at_ms && !std::mem::replace(&mut is_over, true) {
            scan.pause_ms = for_ms;
        }
    }
}

#[test]
fn a_silent_stretch_passes_nothing_that_reads_it_and_leaves_the_rest_decided() {
    let scenario = "duration = '6s'
        plant.lamp.kind = 'cylinder'
        wire.'lamp.extend' = 'peer.a'
        [property]
        throughout.assert = 'always not peer.a'
        within.assert = 'always[1s, 2s] not peer.a'
        through-a-wire.assert = 'always not lamp.at_end'
        never-triggered.assert = 'always (peer.a -> false)'
        missed.assert = 'eventually[1s, 2s] peer.a'
        afterwards.assert = 'always[4500ms, 5s] not peer.a'
        answered.assert = 'always (rose(peer.go) -> eventually[0s, 1s] peer.b)'
        seen-anyway.assert = 'always not peer.b'\n"
        .to_owned()
        + &sets("peer.go", "4500ms=true");
    on_each(Link::ALL, |link| {
        let mut stall = stall(500, 2_000);
        let (ran, json) = judged(link, &scenario, "blind = '1s'", move |scan| {
            scan.bits[1] = scan.read_bits[0];
            stall(scan);
        });
        for name in ["throughout", "within", "through-a-wire", "never-triggered", "missed"] {
            assert_eq!(verdict(&json, name), "inconclusive", "{name}: {json}");
        }
        let decided =
            ["alive", "afterwards", "answered", "seen-anyway"].map(|name| verdict(&json, name));
        assert_eq!(decided, ["pass", "pass", "pass", "fail"], "{json}");
        assert!(ran.status == 1 && ran.stdout.contains("the rig did not see `peer.a`"), "{json}");
    });
}

#[test]
fn a_part_that_may_have_missed_a_value_is_not_trusted_afterwards() {
    // A double-acting cylinder stays where a pulse has left it.
    let scenario = "duration = '4s'
        plant.ram.kind = 'cylinder'
        wire.'ram.extend' = 'peer.a'
        [property]
        command.assert = 'always[3s, 3900ms] not ram.extend'
        position.assert = 'always[3s, 3900ms] ram.at_home'";
    on_each(Link::ALL, |link| {
        let (_, json) = judged(link, scenario, "blind = '1s'", stall(500, 1_400));
        let verdicts = ["command", "position"].map(|name| verdict(&json, name));
        assert_eq!(verdicts, ["pass", "inconclusive"], "{json}");
    });
}

#[test]
fn a_change_that_the_peer_never_gets_passes_nothing_about_its_answer() {
    let scenario = "duration = '2s'
        plant.peer.inputs.lost = 'condition'
        plant.button.kind = 'cylinder'
        wire = { 'button.extend' = true, 'peer.lost' = 'button.at_end' }
        [property]
        direct.assert = 'always (peer.lost -> not peer.a)'
        wired.assert = 'always (rose(button.at_end) -> always[0s, 1s] not peer.a)'
        unrelated.assert = 'always not peer.a'";
    on_each(Link::SERVERS, |link| {
        let folder = Folder::new();
        let map = "blind = '1s'\nmap = { 'peer.a' = 'coil 0', 'peer.lost' = 'coil 100' }";
        let json = run(&folder, link, scenario, map, |_| {}).json();
        let verdicts = ["direct", "wired", "unrelated"].map(|name| verdict(&json, name));
        assert_eq!(verdicts, ["inconclusive", "inconclusive", "pass"], "{json}");
        let names_it = |gap: &Value| gap["names"] == json!(["peer.lost"]);
        assert!(json["gaps"].as_array().unwrap().iter().any(names_it), "{json}");
        assert_replays(&folder, &json);
        assert_checks(&folder, &json);
    });
}

#[test]
fn a_stall_that_is_not_blind_still_hides_a_whole_window_and_the_end_of_the_run() {
    let scenario = "duration = '3s'
        [property]
        hidden.assert = 'always[700ms, 900ms] not peer.a'
        at-the-end.assert = 'always not peer.b'
        unchanged.assert = 'always not peer.a'";
    on_each(Link::ALL, |link| {
        let timeout = if Link::CLIENTS.contains(&link) { "timeout = '3s'" } else { "" };
        let mut stalls = [stall(500, 600), stall(2_400, 1_000)];
        let (_, json) = judged(link, scenario, &format!("blind = '5s'\n{timeout}"), move |scan| {
            scan.bits[1] = scan.time_ms > 2_600;
            for stall in &mut stalls {
                stall(scan);
            }
        });
        let verdicts = ["hidden", "at-the-end", "unchanged"].map(|name| verdict(&json, name));
        assert_eq!(verdicts, ["inconclusive", "inconclusive", "pass"], "{json}");
    });
}

#[test]
fn by_default_a_server_is_blind_after_250_ms_and_a_client_after_two_timeouts() {
    on_each(Link::ALL, |link| {
        let is_server = Link::SERVERS.contains(&link);
        let settings = if is_server { "" } else { "timeout = '3s'" };
        let scenario = "duration = '2s'\nproperty.quiet.assert = 'always not peer.a'";
        let (_, json) = judged(link, scenario, settings, stall(500, 600));
        assert_eq!(verdict(&json, "quiet"), if is_server { "inconclusive" } else { "pass" });
    });
}

#[test]
fn a_slow_and_steady_peer_is_not_blind_but_its_polls_count_in_both_directions() {
    let scenario = "duration = '4s'
        [property]
        quiet.assert = 'always not peer.a'
        waits.assert = 'always (rose(peer.go) -> always[0s, 300ms] not peer.b)'
        hurries.assert = 'always (rose(peer.go) -> eventually[0s, 100ms] peer.b)'\n"
        .to_owned()
        + &sets("peer.go", "1300ms=true");
    on_each(Link::ALL, |link| {
        let is_server = Link::SERVERS.contains(&link);
        let settings = if is_server { "" } else { "poll = '400ms'" };
        // The program has no delay at all. What it reads goes out with the next poll.
        let mut read = false;
        let (_, json) = judged(link, &scenario, settings, move |scan| {
            scan.bits[1] = std::mem::replace(&mut read, scan.read_bits[0]);
            scan.pause_ms = if is_server { 400 } else { 0 };
        });
        let verdicts = ["quiet", "waits", "hurries"].map(|name| verdict(&json, name));
        assert!(verdicts[0] == "pass" && verdicts[1] != "pass" && verdicts[2] != "fail", "{json}");
        assert!(json["hardware"]["uncertainty_ns"].as_u64() >= Some(700_000_000), "{json}");
    });
}

#[test]
fn an_input_that_is_never_written_is_unknown_throughout() {
    let scenario = "duration = '1s'
        [property]
        never.assert = 'always not peer.c'
        not-yet.assert = 'eventually not peer.c'
        always.assert = 'always peer.c'
        written.assert = 'always not peer.a'";
    on_each(Link::SERVERS, |link| {
        let folder = Folder::new();
        let map = "blind = '5s'\nmap = { 'peer.a' = 'coil 0', 'peer.c' = 'coil 100' }";
        let ran = run(&folder, link, scenario, map, |_| {});
        ran.assert_ends(1, &["the peer never wrote `peer.c`"]);
        let json = ran.json();
        let verdicts = ["never", "not-yet", "always", "written"].map(|name| verdict(&json, name));
        assert_eq!(verdicts, ["inconclusive", "inconclusive", "inconclusive", "pass"]);
        let names_it = |gap: &Value| gap["names"] == json!(["peer.c"]);
        assert!(json["gaps"].as_array().unwrap().iter().any(names_it), "{json}");
        assert_replays(&folder, &json);
    });
}

#[test]
fn the_first_values_are_those_at_time_0_and_neither_edges_nor_events() {
    let scenario = "duration = '1s'
        [property]
        ready.assert = 'always peer.a'
        rises.assert = 'eventually[0s, 300ms] rose(peer.a)'
        counts.assert = 'eventually[0s, 300ms] peer.tick'
        pulses.assert = 'eventually[0s, 300ms] sim.go'";
    on_each(Link::ALL, |link| {
        let map = "blind = '5s'\nmap = { 'peer.a' = 'coil 0', 'sim.go' = 'coil 1', 'peer.tick' = 'holding 0' }";
        let ran = run(&Folder::new(), link, scenario, map, |scan| {
            scan.bits = [true; 2];
            scan.word = 7;
        });
        let json = ran.json();
        assert_eq!(json["events"], json!({ "peer.tick": 0, "sim.go": 0 }));
        assert_eq!(verdict(&json, "ready"), "pass");
        for name in ["rises", "counts", "pulses"] {
            assert_ne!(verdict(&json, name), "pass", "{name}");
        }
    });
}

#[test]
fn a_jump_of_a_counter_that_is_too_large_for_its_time_is_a_reset() {
    on_each(Link::ALL, |link| {
        let (ran, json) = judged(link, "duration = '3s'", "", |scan| {
            scan.word = [40_000, 40_002, 0, 20_000, 20_001][(scan.time_ms / 500).min(4) as usize];
        });
        assert_eq!(json["events"]["peer.tick"], 3);
        ran.assert_ends(0, &["`peer.tick` that were taken as resets, and not as events: 2"]);
    });
}

#[test]
fn a_reply_counts_whether_a_request_before_it_or_after_it_is_refused() {
    const CELLS: [((u8, u16), u16); 3] = [((3, 0), 0), ((3, 10), 0), ((3, 20), 0)];
    let map = "timeout = '100ms'\nmap = { 'peer.a' = 'holding 0', 'peer.b' = 'holding 10', 'peer.c' = 'holding 20' }";
    let scenario = "duration = '2s'
        property.first.assert = 'always peer.a == 0'
        property.last.assert = 'always peer.c == 0'";
    // In its third poll both ends have the alarm, and the request between them is refused.
    let answer = || {
        let mut polls = 0;
        move |request: &[u8]| {
            polls += u8::from(request[2] == 0 && polls < 100);
            match request[2] {
                10 if polls == 3 => vec![0x83, 6],
                10 => vec![3, 2, 0, 0],
                _ => vec![3, 2, 0, u8::from(polls == 3)],
            }
        }
    };
    let mut over_rtu = answer();
    let devices = [
        Device::tcp_answering(answer()),
        Device::rtu(&CELLS, move |_, request, _, line| {
            let reply = super::peers::rtu(1, &over_rtu(&request[1..]));
            std::io::Write::write_all(line, &reply).unwrap();
        }),
    ];
    for device in devices {
        let json =
            Running::on(&Folder::new(), scenario, &format!("{}{map}", device.link)).finish().json();
        assert_eq!([verdict(&json, "first"), verdict(&json, "last")], ["fail", "fail"], "{json}");
    }
}

#[test]
fn a_run_too_long_for_a_recording_is_still_judged_by_what_was_seen() {
    // Each poll changes 2,000 bits, so the limit of 100,000 values is passed in 50 polls.
    const BITS: usize = 2_000;
    let mut polls = 0;
    let device = Device::tcp_answering(move |request| {
        polls += usize::from(request[0] == 2);
        match request[0] {
            2 => [vec![2, 250], vec![if polls % 2 == 0 { 0xFF } else { 0 }; BITS / 8]].concat(),
            _ => vec![3, 2, 0, u8::from(polls > 80)],
        }
    });
    let places: String = (0..BITS).map(|bit| format!("plant.peer.places.b{bit} = 0\n")).collect();
    let map: String =
        (0..BITS).map(|bit| format!("map.'peer.b{bit}' = 'discrete {bit}'\n")).collect();
    let folder = Folder::new();
    let scenario = format!("{places}property.late.assert = 'always peer.a == 0'");
    let rig =
        Running::on(&folder, &scenario, &format!("{}{map}map.'peer.a' = 'holding 0'", device.link));
    device.wait_for_requests(400);
    // The rig may be behind its link, and must get to what was read.
    std::thread::sleep(super::peers::ms(2_000));
    let ran = rig.stop();
    ran.assert_ends(1, &["there is no recording"]);
    assert_eq!(verdict(&ran.json(), "late"), "fail");
}
