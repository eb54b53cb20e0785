//! Keeping in step on a serial line, where a reply does not say which request it answers.

use std::io::{Read, Write};
use std::thread::sleep;

use serialport::{SerialPort, TTYPort};

use super::peers::{Device, Running, ms, pty, rtu};
use super::runs::verdict;
use crate::harness::{Folder, Ran};

/// Two reads of the same shape, so that a reply that is taken for the wrong one would show.
const CELLS: [((u8, u16), u16); 2] = [((3, 0), 11), ((3, 10), 22)];

/// Runs against a device that does `mishap` in place of answering one request.
fn with_one(mishap: fn(&[u8], &mut TTYPort), settings: &str) -> [Ran; 2] {
    // The two requests of a poll.
    [21, 22].map(|unlucky| {
        let device = Device::rtu(&CELLS, move |number, _, reply, line| {
            sleep(ms(2));
            if number == unlucky { mishap(reply, line) } else { line.write_all(reply).unwrap() }
        });
        let folder = Folder::new();
        let scenario = "property.right.assert = 'always (peer.a == 11 and peer.b == 22)'";
        let map = "map = { 'peer.a' = 'holding 0', 'peer.b' = 'holding 10' }";
        let rig = Running::on(&folder, scenario, &format!("{}{settings}\n{map}", device.link));
        device.wait_for_requests(60);
        let ran = rig.stop();
        assert_eq!(verdict(&ran.json(), "right"), "pass", "{}", ran.stdout);
        ran
    })
}

#[test]
fn data_that_follows_an_exception_is_taken_for_no_other_request() {
    with_one(
        |reply, line| {
            line.write_all(&rtu(1, &[0x83, 5])).unwrap();
            sleep(ms(100));
            line.write_all(reply).unwrap();
        },
        "timeout = '1s'",
    );
}

#[test]
fn the_right_reply_behind_one_that_does_not_fit_is_taken_for_no_other_request() {
    with_one(
        |reply, line| {
            line.write_all(&rtu(1, &[3, 4, 0, 1, 0, 2])).unwrap();
            sleep(ms(100));
            line.write_all(reply).unwrap();
        },
        "timeout = '1s'",
    );
}

#[test]
fn a_reply_that_comes_twice_is_taken_for_no_other_request() {
    with_one(|reply, line| line.write_all(&reply.repeat(2)).unwrap(), "timeout = '1s'");
}

#[test]
fn one_lost_frame_spoils_no_run() {
    for ran in with_one(|_, _| {}, "timeout = '1s'") {
        ran.assert_ends(0, &["had errors: 1; last, no valid reply"]);
    }
}

#[test]
fn a_bad_checksum_costs_one_retry_and_no_timeout() {
    let damage = |reply: &[u8], line: &mut TTYPort| {
        let mut damaged = reply.to_vec();
        damaged[4] ^= 1;
        line.write_all(&damaged).unwrap();
    };
    // To wait out even a part of this timeout would be past the deadline.
    for ran in with_one(damage, "timeout = '1min'") {
        ran.assert_ends(0, &["had errors: 1; last, a reply had a wrong checksum"]);
    }
}

#[test]
fn a_client_that_only_writes_does_not_take_an_echo_for_a_device() {
    let adapter = Device::rtu(&CELLS, |_, request, _, line| line.write_all(request).unwrap());
    let settings =
        "write = 'single'\ntimeout = '100ms'\ndeadline = '1s'\nmap.'sim.seven' = 'holding 0'";
    let ran =
        Running::on(&Folder::new(), "duration = '3s'", &format!("{}{settings}", adapter.link))
            .finish();
    ran.assert_ends(3, &["`deadline`", "no valid reply"]);
}

/// The rig as a server that was not told whether the line echoes.
fn server(folder: &Folder) -> (Running, [TTYPort; 2]) {
    let (mut near, far, path) = pty();
    near.set_timeout(ms(2_000)).unwrap();
    let link = format!(
        "kind = 'modbus-rtu'\nrole = 'server'\nport = '{path}'\ndeadline = '1s'\nframe_gap = '1s'
        map = {{ 'peer.a' = 'holding 0', 'peer.b' = 'coil 0' }}"
    );
    let mut rig = Running::on(folder, "duration = '3s'", &link);
    rig.address();
    (rig, [near, far])
}

#[test]
fn a_server_does_not_take_its_own_echo_for_a_master() {
    for request in [[6, 0, 0, 0, 5], [5, 0, 0, 0xFF, 0]] {
        let folder = Folder::new();
        let (rig, [mut line, _kept_open]) = server(&folder);
        line.write_all(&rtu(1, &request)).unwrap();
        let mut echoed = 0;
        let mut bytes = [0; 64];
        while let Ok(count) = line.read(&mut bytes) {
            echoed += count;
            line.write_all(&bytes[..count]).unwrap();
        }
        rig.finish().assert_ends(3, &["`deadline`"]);
        assert_eq!(echoed, 8 + 5, "the reply, and one exception");
    }
}

#[test]
fn a_master_that_repeats_one_write_at_once_is_told_to_wait_only_once() {
    let folder = Folder::new();
    let (_rig, [mut line, _kept_open]) = server(&folder);
    let request = rtu(1, &[6, 0, 0, 0, 5]);
    for expected in [&request, &rtu(1, &[0x86, 6]), &request, &request, &request] {
        line.write_all(&request).unwrap();
        let mut reply = vec![0; expected.len()];
        line.read_exact(&mut reply).unwrap();
        assert_eq!(&reply, expected);
    }
}
