//! What the peer gets: held changes, pulses, values of two registers, and safe values.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::{Arc, Mutex};

use super::mock_plc::{Link, Scan, on_each, run};
use super::peers::{Device, Running, ask, connect, ms, rtu};
use super::runs::verdict;
use crate::harness::{Folder, Ran, fires, sets};

const PEER: &str = "plant.peer.inputs = { x = 'condition', y = 'condition', e = 'event' }\n";

/// A run, and every scan of a PLC that pauses so long after each.
fn scans(link: Link, scenario: &str, settings: &str, pause_ms: u64) -> (Ran, Vec<Scan>) {
    let scans = Arc::new(Mutex::new(Vec::new()));
    let seen = scans.clone();
    let ran = run(&Folder::new(), link, &format!("{PEER}{scenario}"), settings, move |scan| {
        scan.pause_ms = pause_ms;
        seen.lock().unwrap().push(*scan);
    });
    (ran, scans.lock().unwrap().clone())
}

fn rises(values: impl Iterator<Item = bool> + Clone) -> usize {
    values.clone().zip(values.skip(1)).filter(|&(before, after)| after && !before).count()
}

#[test]
fn held_changes_keep_their_order_across_signals_and_requests() {
    // `x` bounces five times, and `y` comes only when it is over. They are never on together.
    let scenario = "duration = '4s'
        fault.bounce = { target = 'peer.x', kind = 'chatter', at = '300ms', for = '95ms' }\n"
        .to_owned()
        + &sets("peer.y", "400ms=true 410ms=false")
        + &sets("peer.x", "420ms=true");
    for y in ["'coil 9'", "{ at = 'holding 8', type = 'u16' }", "{ at = 'coil 9', hold = false }"] {
        on_each(Link::ALL, |link| {
            let settings = format!("hold = true\nmap = {{ 'peer.x' = 'coil 8', 'peer.y' = {y} }}");
            let (ran, scans) = scans(link, &scenario, &settings, 20);
            ran.assert_ends(0, &[]);
            let x = || scans.iter().map(|scan| scan.read_bits[0]);
            let y_values = || scans.iter().map(|scan| scan.read_bits[1] || scan.read_word != 0);
            assert!(!x().zip(y_values()).any(|(x, y)| x && y), "{y}: {scans:?}");
            assert_eq!(rises(x()), 6, "{y}");
            assert!(rises(y_values()) == 1 || y.contains("hold = false"), "{y}");
        });
    }
}

#[test]
fn a_backlog_counts_as_lateness() {
    // The PLC answers `y` at once, but gets it a second late, behind twenty changes of `x`.
    let scenario = format!(
        "{PEER}duration = '4s'
        fault.bounce = {{ target = 'peer.x', kind = 'chatter', at = '100ms', for = '195ms' }}
        property.waits.assert = 'always (rose(peer.y) -> always[0s, 500ms] not peer.a)'
        property.hurries.assert = 'always (rose(peer.y) -> eventually[0s, 500ms] peer.a)'\n{}",
        sets("peer.y", "300ms=true")
    );
    let settings =
        "hold = true\nmap = { 'peer.x' = 'coil 8', 'peer.y' = 'coil 9', 'peer.a' = 'coil 0' }";
    on_each(Link::ALL, |link| {
        let json =
            run(&Folder::new(), link, &scenario, settings, |scan| scan.bits[0] = scan.read_bits[1])
                .json();
        assert_eq!(
            [verdict(&json, "waits"), verdict(&json, "hurries")],
            ["inconclusive"; 2],
            "{json}"
        );
        assert!(json["hardware"]["uncertainty_ns"].as_u64() > Some(700_000_000));
    });
}

#[test]
fn a_pulse_outlasts_a_scan_that_is_slower_than_the_polling() {
    let scenario = "duration = '4s'\n".to_owned() + &fires("peer.e", "300ms 301ms 302ms");
    on_each(Link::ALL, |link| {
        let (_, scans) = scans(link, &scenario, "pulse = '300ms'\nmap.'peer.e' = 'coil 8'", 0);
        let mut slow_scans = scans.clone();
        slow_scans.dedup_by_key(|scan| scan.time_ms / 100);
        assert_eq!(rises(slow_scans.iter().map(|scan| scan.read_bits[0])), 3);
    });
}

#[test]
fn an_output_that_the_peer_never_reads_holds_up_no_other() {
    let scenario = "duration = '2s'\n".to_owned()
        + &sets("peer.y", "100ms=true 110ms=false")
        + &sets("peer.x", "200ms=true");
    on_each(Link::SERVERS, |link| {
        let settings = "hold = true\nmap = { 'peer.x' = 'coil 8', 'peer.y' = 'coil 100' }";
        let (ran, scans) = scans(link, &scenario, settings, 0);
        ran.assert_ends(0, &["changes that the peer never read: 2 of `peer.y`"]);
        assert!(scans.iter().any(|scan| scan.read_bits[0]));
    });
}

#[test]
fn every_safe_value_is_tried_whatever_happens_to_the_others() {
    // Once the motor at register 1 runs, its neighbour at 0 is refused, or gets no answer.
    let map = "timeout = '200ms'\ndeadline = '1min'\nmap = { 'sim.on' = { at = 'holding 0', type = 'u16' }, 'sim.seven' = 'holding 1' }";
    for is_silent in [false, true] {
        on_each(Link::CLIENTS, |link| {
            let motor = Arc::new(Mutex::new(0));
            let speed = motor.clone();
            let answer = move |request: &[u8]| {
                let mut speed = speed.lock().unwrap();
                if request[2] == 0 && *speed != 0 {
                    return (!is_silent).then(|| vec![0x90, 4]);
                }
                if request[2] + request[4] == 2 {
                    *speed = request[5 + usize::from(request[5])];
                }
                (request[2] != 0 || *speed != 0).then(|| request[..5].into())
            };
            let device = if link == Link::TcpClient {
                Device::tcp_answering(move |request| answer(request).unwrap_or_default())
            } else {
                Device::rtu(&[], move |_, request, _, line| {
                    if let Some(response) = answer(&request[1..]) {
                        line.write_all(&rtu(1, &response)).unwrap();
                    }
                })
            };
            let folder = Folder::new();
            let rig = Running::on(&folder, "", &format!("{}{map}", device.link));
            super::peers::wait_until(|| *motor.lock().unwrap() == 7);
            let ran = rig.stop();
            ran.assert_ends(3, &["could not be put at their safe values: `sim.on`: "]);
            assert_eq!(*motor.lock().unwrap(), 0);
        });
    }
}

#[test]
fn a_server_waits_for_a_slow_peer_to_read_the_safe_values_and_names_those_that_it_does_not() {
    let scenario = "duration = '2s'\n".to_owned() + &sets("peer.x", "100ms=true");
    on_each(Link::SERVERS, |link| {
        let (ran, scans) = scans(link, &scenario, "map.'peer.x' = 'coil 8'", 1_500);
        ran.assert_ends(0, &[]);
        let read: Vec<bool> = scans.iter().map(|scan| scan.read_bits[0]).collect();
        assert!(read.contains(&true) && read.last() == Some(&false), "{read:?}");
    });

    let folder = Folder::new();
    let link = "kind = 'modbus-tcp'\nrole = 'server'\naddress = 0\nmap = { 'sim.on' = 'coil 0', 'sim.seven' = 'input 0' }";
    let mut rig = Running::on(&folder, "", link);
    let mut stream = connect(&rig.address());
    assert_eq!(ask(&mut stream, &[4, 0, 0, 0, 1]).unwrap(), [4, 2, 0, 7]);
    let ran = rig.stop_polling(|| drop(ask(&mut stream, &[1, 0, 0, 0, 1])));
    ran.assert_ends(3, &["their safe values: `sim.seven`: the peer did not read them"]);
}

#[test]
fn a_value_of_two_registers_is_never_in_pieces_without_a_warning_that_names_it() {
    const CELLS: [((u8, u16), u16); 2] = [((3, 0), 0), ((3, 1), 0)];
    let map = "map.'sim.big' = { at = 'holding 0', type = 'u32' }";
    for write in ["single", "multiple"] {
        let device = Device::tcp(&CELLS, |_, response| Some(response));
        let link = format!("{}write = '{write}'\n{map}", device.link);
        let ran = Running::on(&Folder::new(), "duration = '200ms'", &link).finish();
        assert_eq!(ran.stderr.contains("`sim.big` takes two registers"), write == "single");
        let functions: BTreeSet<u8> = device.memory().log.iter().map(|request| request.0).collect();
        assert_eq!(functions, [if write == "single" { 6 } else { 16 }].into());
    }

    let folder = Folder::new();
    let link = format!(
        "kind = 'modbus-tcp'\nrole = 'server'\naddress = 0\n{map}\nmap.'peer.a' = {{ at = 'holding 2', type = 'u32' }}"
    );
    let mut rig = Running::on(&folder, "", &link);
    let mut stream = connect(&rig.address());
    assert_eq!(ask(&mut stream, &[6, 0, 3, 0, 1]).unwrap(), [0x86, 2]);
    let ran = rig.stop_polling(|| {
        ask(&mut stream, &[3, 0, 1, 0, 1]);
        std::thread::sleep(ms(5));
    });
    // The peer has had only a piece of the safe value too.
    let unsafe_output = "`sim.big`: the peer did not read them";
    ran.assert_ends(3, &["a piece of `sim.big`", "a piece of `peer.a`", unsafe_output]);
}

#[test]
fn a_write_that_takes_effect_after_the_safe_values_is_undone() {
    // The device does not answer the first order to run, and carries it out after the order to stop.
    let motor = Arc::new(Mutex::new(0));
    let speed = motor.clone();
    let mut orders = 0;
    let mut late = None;
    let device = Device::tcp_answering(move |request| {
        orders += 1;
        let ordered = request[7];
        if orders == 1 {
            late = Some(ordered);
            return Vec::new();
        }
        *speed.lock().unwrap() = late.take_if(|_| ordered == 0).unwrap_or(ordered);
        request[..5].into()
    });
    let link = format!("{}timeout = '100ms'\nmap.'sim.seven' = 'holding 0'", device.link);
    let ran = Running::on(&Folder::new(), "duration = '200ms'", &link).finish();
    ran.assert_ends(0, &["had errors"]);
    assert_eq!(*motor.lock().unwrap(), 0);
}

#[test]
fn an_output_that_two_connections_read_is_a_gap() {
    for connections in [1, 2] {
        let folder = Folder::new();
        let link = "kind = 'modbus-tcp'\nrole = 'server'\naddress = 0\nmap.'sim.on' = 'coil 0'";
        let mut rig = Running::on(&folder, "", link);
        let address = rig.address();
        let mut streams: Vec<_> = (0..connections).map(|_| connect(&address)).collect();
        let mut poll = || {
            for stream in &mut streams {
                ask(stream, &[1, 0, 0, 0, 1]);
            }
        };
        poll();
        let ran = rig.stop_polling(poll);
        let is_a_gap = ran.stdout.contains("more than one connection read `sim.on`");
        assert_eq!(is_a_gap, connections == 2, "{ran:?}");
    }
}
