//! The rig as a client, of good devices and of bad ones.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::{Arc, Mutex};
use std::thread::sleep;

use serde_json::json;
use serialport::TTYPort;

use super::peers::{Device, Running, SCENARIO, crc, ms, rtu, wait_until};
use crate::harness::{Folder, Ran, fires};

/// Two reads of the same shape, so that a reply that is taken for the wrong one would show.
const CELLS: [((u8, u16), u16); 4] = [((3, 0), 11), ((3, 10), 22), ((3, 20), 0), ((1, 0), 0)];
const MAP: &str = "map = { 'peer.a' = 'holding 0', 'peer.b' = 'holding 10', 'sim.seven' = { at = 'holding 20', safe = 9 }, 'sim.on' = 'coil 0' }\n";
const RIGHT: &str = "property.right.assert = 'always (peer.a == 11 and peer.b == 22)'\n";

fn outputs(device: &Device) -> [u16; 2] {
    [(3, 20), (1, 0)].map(|cell| device.memory().cells[&cell])
}

/// Runs against a device for sixty requests. All that was read must be right, and the end safe.
fn assert_copes_with(device: &Device, settings: &str) -> Ran {
    let folder = Folder::new();
    let rig = Running::on(
        &folder,
        RIGHT,
        &format!("{}timeout = '300ms'\n{settings}\n{MAP}", device.link),
    );
    device.wait_for_requests(60);
    assert_eq!(outputs(device), [7, 1]);
    let ran = rig.stop();
    ran.assert_ends(0, &[]);
    assert_eq!(
        (&ran.json()["properties"][1]["verdict"], outputs(device)),
        (&json!("pass"), [9, 0])
    );
    ran
}

fn functions(device: &Device) -> Vec<u8> {
    Vec::from_iter(device.memory().log.iter().map(|request| request.0).collect::<BTreeSet<_>>())
}

fn send(line: &mut TTYPort, bytes: &[u8]) {
    line.write_all(bytes).unwrap();
}

#[test]
fn each_way_of_writing_uses_its_functions_over_tcp_and_rtu() {
    for (write, expected) in [
        ("multiple", vec![3, 15, 16]),
        ("single", vec![3, 5, 6]),
        ("combined", vec![3, 15, 16, 23]),
    ] {
        for device in [
            Device::tcp(&CELLS, |_, response| Some(response)),
            Device::rtu(&CELLS, |_, _, reply, line| send(line, reply)),
        ] {
            assert_copes_with(&device, &format!("write = '{write}'"));
            assert_eq!(functions(&device), expected);
        }
    }
}

#[test]
fn over_tcp_a_late_reply_a_short_one_a_busy_peer_and_a_restart_are_all_overcome() {
    let device = Device::tcp(&CELLS, |request, response| match request {
        5 => Some(response).inspect(|_| sleep(ms(450))),
        15..=18 if response[0] == 3 => Some(vec![3, 0]),
        25..=28 if response[0] == 3 => Some(vec![3, 4, 0, 1, 0, 2]),
        35 => Some(vec![response[0] | 0x80, 6]),
        40..=43 => None,
        _ => Some(response),
    });
    assert!(assert_copes_with(&device, "").stderr.contains("link `wire` had errors"));
}

#[test]
fn over_rtu_a_late_reply_is_not_taken_for_the_next() {
    for late_request in [5, 6] {
        let device = Device::rtu(&CELLS, move |request, _, reply, line| {
            sleep(ms(if request == late_request { 450 } else { 0 }));
            send(line, reply);
        });
        assert_copes_with(&device, "");
    }
}

#[test]
fn over_rtu_noise_split_frames_and_other_units_are_passed_over() {
    let device = Device::rtu(&CELLS, |request, _, reply, line| {
        match request % 4 {
            0 => send(line, &[0xFF, 1, 3, 0xFE]),
            1 => send(line, &rtu(2, &[3, 2, 0, 99])),
            2 => send(line, &[1, 3, 2, 0, 99, 0, 0]),
            _ => {}
        }
        send(line, &reply[..3]);
        sleep(ms(if request % 5 == 0 { 20 } else { 0 }));
        send(line, &reply[3..]);
    });
    assert_copes_with(&device, "");
}

#[test]
fn an_echo_is_skipped_and_never_passes_for_the_reply_to_function_6() {
    let echoing =
        || Device::rtu(&CELLS, |_, request, reply, line| send(line, &[request, reply].concat()));
    assert_copes_with(&echoing(), "write = 'single'\necho = true");

    // The device dies, and only the adapter's echo is left. The rig was not told of the echo.
    let device = Device::rtu(&CELLS, |number, request, reply, line| {
        send(line, &[request, if number < 10 { reply } else { &[] }].concat())
    });
    let folder = Folder::new();
    let ran = Running::on(
        &folder,
        "",
        &format!("{}write = 'single'\ntimeout = '200ms'\ndeadline = '1s'\n{MAP}", device.link),
    )
    .finish();
    ran.assert_ends(3, &["link `wire`", "no valid reply", "could not be put at their safe values"]);
}

#[test]
fn a_broadcast_waits_for_no_reply() {
    let folder = Folder::new();
    let device = Device::rtu(&CELLS, |_, request, _, _| assert_eq!(request[0], 0));
    let rig = Running::on(
        &folder,
        "",
        &format!("{}unit = 0\nmap = {{ 'sim.seven' = 'holding 20' }}", device.link),
    );
    wait_until(|| outputs(&device)[0] == 7);
    rig.stop().assert_ends(0, &[]);
    assert_eq!(outputs(&device)[0], 0);
}

#[test]
fn a_peer_that_is_dead_or_refuses_ends_the_run_with_status_3() {
    let folder = Folder::new();
    let run = |device: Device, map: &str| {
        Running::on(
            &folder,
            "duration = '1h'",
            &format!("{}timeout = '200ms'\ndeadline = '1s'\n{map}", device.link),
        )
        .finish()
    };
    let died =
        run(Device::tcp(&CELLS, |request, response| Some(response).filter(|_| request < 20)), MAP);
    died.assert_ends(3, &["link `wire`", "`deadline` of 1s"]);
    assert_eq!(died.json()["properties"][0]["verdict"], "inconclusive");
    run(Device::rtu(&CELLS, |_, _, _, _| {}), MAP)
        .assert_ends(3, &["link `wire`", "no valid reply"]);
    run(Device::tcp(&CELLS, |_, response| Some(response)), "map.'peer.a' = 'holding 1'")
        .assert_ends(3, &["`peer.a` at holding 1", "exception 2"]);
    run(Device::tcp(&CELLS, |_, response| Some(response)), "map.'sim.big' = 'holding 20'")
        .assert_ends(3, &["70000 of `sim.big` does not fit"]);
}

#[test]
fn the_outputs_go_safe_on_every_way_out() {
    let loops = "controller.sim.transition.spin = { if = 'x' }\n[[stimulus]]\nat = '300ms'\nset = { 'sim.x' = true }";
    for (scenario, signal, status) in [
        ("duration = '300ms'", None, 0),
        (loops, None, 2),
        ("duration = '1h'", Some("INT"), 3),
        ("duration = '1h'", Some("TERM"), 3),
    ] {
        let folder = Folder::new();
        let device = Device::tcp(&CELLS, |_, response| Some(response));
        let rig = Running::on(&folder, scenario, &format!("{}{MAP}", device.link));
        if let Some(signal) = signal {
            wait_until(|| outputs(&device) == [7, 1]);
            rig.signal(signal);
        }
        rig.finish().assert_ends(status, &[]);
        assert_eq!(outputs(&device), [9, 0], "{scenario} {signal:?}");
    }
}

#[test]
fn a_pulse_stays_until_it_has_been_written() {
    let rises = Arc::new(Mutex::new(Vec::new()));
    let seen = rises.clone();
    let device = Device::rtu(&CELLS, move |_, request, reply, line| {
        seen.lock().unwrap().push(request[7]);
        send(line, reply);
    });
    let folder = Folder::new();
    let scenario = "plant.peer.inputs.e = 'event'\n".to_owned() + &fires("peer.e", "100ms 101ms");
    let _rig = Running::on(&folder, &scenario, &format!("{}map.'peer.e' = 'coil 0'", device.link));
    wait_until(|| rises.lock().unwrap().windows(2).filter(|pair| pair == &[1, 0]).count() == 2);
}

#[test]
fn a_probe_merges_neighbours_splits_at_gaps_and_limits_and_writes_nothing() {
    // 63 values of 32 bits from register 0, one register after a gap, and 2,001 bits.
    let cells: Vec<_> = (0..126)
        .chain([130])
        .map(|at| ((4, at), at))
        .chain((0..2_001).map(|at| ((2, at), at % 2)))
        .chain(CELLS)
        .collect();
    let folder = Folder::new();
    let device = Device::tcp(&cells, |_, response| Some(response));
    let names = || (0..63).map(|i| format!("w{i}")).chain((0..2_001).map(|i| format!("b{i}")));
    let addresses = (0..63)
        .map(|i| format!("{{ at = 'input {}', type = 'u32' }}", 2 * i))
        .chain((0..2_001).map(|i| format!("'discrete {i}'")));
    let map: String =
        names().zip(addresses).map(|(name, at)| format!("'peer.{name}' = {at}\n")).collect();
    folder.write("base.toml", SCENARIO);
    folder.write(
        "s.toml",
        format!(
            "include = 'base.toml'\n[plant.peer.places]\n{}",
            names().map(|name| name + " = 0\n").collect::<String>()
        ),
    );
    folder.write("b.toml", format!("format = 1\n[link.wire]\nreplaces = 'peer'\n{}[link.wire.map]\n'peer.a' = 30131\n'sim.on' = 'coil 0'\n{map}", device.link));
    let ran = folder.faultrig(&["hil", "s.toml", "--bench", "b.toml", "--probe"]);
    ran.assert_ends(0, &[]);
    assert_eq!(
        device.memory().log,
        [(2, 0, 2_000), (2, 2_000, 1), (4, 0, 124), (4, 124, 2), (4, 130, 1)]
    );
    let rows: Vec<String> = ran
        .stdout
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    // Registers 2 and 3 make 2 * 65536 + 3.
    for row in [
        "wire peer.a input 130 130",
        "wire peer.w1 input 2 131075",
        "wire peer.b1999 discrete 1999 1",
    ] {
        assert!(rows.contains(&row.to_owned()), "{row}");
    }
}

#[test]
fn long_writes_are_split_at_the_limits() {
    let cells: Vec<_> =
        (0..124).map(|at| ((3, at), 0)).chain((0..1_969).map(|at| ((1, at), 0))).collect();
    let folder = Folder::new();
    let device = Device::tcp(&cells, |_, response| Some(response));
    let points = || (0..124).map(|at| ("holding", at)).chain((0..1_969).map(|at| ("coil", at)));
    let places: String =
        points().map(|(table, at)| format!("controller.sim.places.{table}{at} = 1\n")).collect();
    let map: String =
        points().map(|(table, at)| format!("map.'sim.{table}{at}' = '{table} {at}'\n")).collect();
    let _rig = Running::on(&folder, &places, &format!("{}{map}", device.link));
    device.wait_for_requests(4);
    assert_eq!(
        device.memory().log[..4],
        [(15, 0, 1_968), (15, 1_968, 1), (16, 0, 123), (16, 123, 1)]
    );
}

fn framed(body: &str) -> String {
    format!("{body}*{:04X}\r\n", crc(body.as_bytes()))
}

#[test]
fn the_line_protocol_finds_its_reply_among_echoes_noise_and_old_ones() {
    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = requests.clone();
    let device = Device::line(move |line| {
        seen.lock().unwrap().push(line.to_owned());
        let number: u32 = line[1..].split([' ', '*']).next().unwrap().parse().unwrap();
        let stale = framed(&format!("<{} 0=99 1=99", number - 1));
        let corrupt = framed(&format!("<{number} 0=11 1=22")).replace("11", "12");
        if number == 5 {
            String::new()
        } else {
            format!(
                "booting...\n{line}{stale}{corrupt}\0\0<{}",
                framed(&format!("<{number} 1=22 0=11 7=-1"))
            )
        }
    });
    let folder = Folder::new();
    let map = "timeout = '300ms'\nsettle = '10ms'\nmap = { 'peer.a' = 'channel 0', 'peer.b' = 'channel 1', 'sim.big' = 'channel 2', 'sim.on' = 'channel 3' }";
    let rig = Running::on(&folder, RIGHT, &format!("{}{map}", device.link));
    device.wait_for_requests(20);
    rig.stop().assert_ends(0, &[]);
    let requests = requests.lock().unwrap();
    let sent = |body: String| framed(&body).replace('\r', "");
    assert_eq!(
        [&requests[0], &requests[19], requests.last().unwrap()],
        [
            &sent(">1".into()),
            &sent(">20 2=70000 3=1".into()),
            &sent(format!(">{} 2=0 3=0", requests.len()))
        ]
    );
}
