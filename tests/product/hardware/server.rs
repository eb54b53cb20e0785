//! The rig as a Modbus server.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread::sleep;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::json;
use serialport::{SerialPort, TTYPort};

use super::peers::{Running, ask, connect, mbap, ms, pty, read_mbap, rtu, wait_until};
use crate::harness::{Folder, fires, sets};

const TCP: &str = "kind = 'modbus-tcp'\nrole = 'server'\naddress = 0\n";
const MAP: &str = "[link.wire.map]
    'peer.a' = 'coil 0'
    'peer.b' = 'holding 0'
    'peer.c' = { at = 'holding 1', type = 'f32', words = 'low-first', scale = 2 }
    'sim.off' = 'coil 1'
    'sim.on' = 'discrete 0'
    'sim.seven' = { at = 'holding 3', safe = 9 }
    'sim.big' = { at = 'input 0', type = 'u32' }\n";
const READ_SEVEN: [u8; 5] = [3, 0, 3, 0, 1];
const SEVEN: [u8; 4] = [3, 2, 0, 7];
/// A peer must read all that it has read before, to get the safe values.
const READ_OUTPUTS: [[u8; 5]; 3] = [[2, 0, 0, 0, 1], [4, 0, 0, 0, 2], READ_SEVEN];

/// The response to the last of those, unless the connection has been closed.
fn read_outputs(stream: &mut TcpStream) -> Option<Vec<u8>> {
    READ_OUTPUTS.map(|request| ask(stream, &request)).into_iter().last().flatten()
}

/// Requests with their responses, in order.
const DIALOGUE: [(&[u8], &[u8]); 27] = [
    (&[2, 0, 0, 0, 1], &[2, 1, 1]),
    // 70,000 is 0x00011170.
    (&[4, 0, 0, 0, 2], &[4, 4, 0, 1, 0x11, 0x70]),
    (&[5, 0, 0, 0xFF, 0], &[5, 0, 0, 0xFF, 0]),
    (&[1, 0, 0, 0, 2], &[1, 1, 1]),
    (&[15, 0, 0, 0, 1, 1, 0], &[15, 0, 0, 0, 1]),
    (&[1, 0, 0, 0, 2], &[1, 1, 0]),
    (&[6, 0, 0, 0, 5], &[6, 0, 0, 0, 5]),
    // 10.0 is 0x41200000.
    (&[16, 0, 1, 0, 2, 4, 0, 0, 0x41, 0x20], &[16, 0, 1, 0, 2]),
    (&[23, 0, 0, 0, 4, 0, 0, 0, 1, 2, 0, 6], &[23, 8, 0, 6, 0, 0, 0x41, 0x20, 0, 7]),
    // Exception 1: no such function.
    (&[43, 14, 1, 0], &[0xAB, 1]),
    // Exception 2: not mapped, past the end, driven by the rig, half of a value.
    (&[2, 0, 0, 0, 2], &[0x82, 2]),
    (&[3, 0xFF, 0xFF, 0, 2], &[0x83, 2]),
    (&[5, 0, 1, 0xFF, 0], &[0x85, 2]),
    (&[15, 0, 0, 0, 2, 1, 3], &[0x8F, 2]),
    (&[6, 0, 3, 0, 1], &[0x86, 2]),
    (&[6, 0, 2, 0, 1], &[0x86, 2]),
    (&[23, 0, 9, 0, 1, 0, 0, 0, 1, 2, 0, 99], &[0x97, 2]),
    // Exception 3: quantities, a bad value for a coil, wrong counts of bytes, a wrong length.
    (&[3, 0, 0, 0, 0], &[0x83, 3]),
    (&[3, 0, 0, 0, 126], &[0x83, 3]),
    (&[1, 0, 0, 0x07, 0xD1], &[0x81, 3]),
    (&[5, 0, 0, 0x12, 0x34], &[0x85, 3]),
    (&[15, 0, 0, 0, 16, 1, 0xFF], &[0x8F, 3]),
    (&[16, 0, 0, 0, 2, 2, 0, 99], &[0x90, 3]),
    (&[16, 0, 0, 0, 0, 0], &[0x90, 3]),
    (&[6, 0, 0], &[0x86, 3]),
    // None of those has changed anything.
    (&[1, 0, 0, 0, 1], &[1, 1, 0]),
    (&[3, 0, 0, 0, 1], &[3, 2, 0, 6]),
];

fn assert_took_the_dialogue(ran: &crate::harness::Ran) {
    ran.assert_ends(0, &[]);
    assert_eq!(
        ["peer.a", "peer.b", "peer.c"].map(|signal| ran.json()["final"][signal].clone()),
        [0, 6, 20]
    );
}

#[test]
fn over_tcp_every_function_and_every_exception_is_right() {
    let folder = Folder::new();
    let mut rig = Running::on(&folder, "", &format!("{TCP}{MAP}"));
    let address = rig.address();
    assert!(address.starts_with("127.0.0.1:"));
    let mut stream = connect(&address);
    for (request, response) in DIALOGUE {
        assert_eq!(ask(&mut stream, request).unwrap(), response, "{request:?}");
    }
    let mut last = Vec::new();
    assert_took_the_dialogue(
        &rig.stop_polling(|| last = read_outputs(&mut stream).unwrap_or(last.clone())),
    );
    assert_eq!(last, [3, 2, 0, 9], "the safe value");
}

#[test]
fn requests_may_be_split_or_pipelined_and_other_units_get_silence() {
    let folder = Folder::new();
    let mut rig = Running::on(&folder, "", &format!("{TCP}unit = 255\n{MAP}"));
    let mut stream = connect(&rig.address());
    stream.set_nodelay(true).unwrap();
    let bytes = [
        mbap([0, 1], 255, &READ_SEVEN),
        mbap([0, 2], 1, &READ_SEVEN),
        mbap([0, 3], 255, &READ_SEVEN),
    ]
    .concat();
    for piece in [&bytes[..3], &bytes[3..9], &bytes[9..]] {
        stream.write_all(piece).unwrap();
        sleep(ms(30));
    }
    for transaction in [1, 3] {
        assert_eq!(
            read_mbap(&mut stream).unwrap(),
            ([0, transaction, 0, 0, 0, 5, 255], SEVEN.into())
        );
    }
}

#[test]
fn connections_are_limited_in_number_in_idleness_and_by_client() {
    let folder = Folder::new();
    let mut rig = Running::on(
        &folder,
        "",
        &format!("{TCP}max_connections = 1\nidle = '2s'\ndeadline = '1min'\n{MAP}"),
    );
    let address = rig.address();
    let mut first = connect(&address);
    assert!(
        ask(&mut first, &READ_SEVEN).is_some()
            && ask(&mut connect(&address), &READ_SEVEN).is_none()
    );
    assert_eq!(first.read(&mut [0]).unwrap(), 0, "closed when idle");
    wait_until(|| ask(&mut connect(&address), &READ_SEVEN).is_some());

    let mut rig =
        Running::on(&folder, "", &format!("{TCP}clients = ['127.0.0.2']\nwait = '2s'\n{MAP}"));
    assert!(ask(&mut connect(&rig.address()), &READ_SEVEN).is_none());
    rig.finish().assert_ends(3, &["link `wire`", "not one of the `clients`"]);
}

#[test]
fn gaps_can_read_as_zero_for_a_master_that_takes_whole_blocks() {
    let folder = Folder::new();
    let mut rig = Running::on(&folder, "", &format!("{TCP}unmapped = 'zero'\n{MAP}"));
    let mut stream = connect(&rig.address());
    assert_eq!(ask(&mut stream, &[2, 0, 0, 0, 16]).unwrap(), [2, 2, 1, 0]);
    assert_eq!(ask(&mut stream, &[6, 0, 50, 0, 1]).unwrap(), [6, 0, 50, 0, 1]);
    assert_eq!(ask(&mut stream, &[6, 0, 3, 0, 1]).unwrap(), [0x86, 2]);
}

#[test]
fn the_clock_starts_at_the_first_request_and_a_dead_peer_never_passes() {
    let folder = Folder::new();
    // The second run ends before the deadline, and must still not pass.
    for (duration, deadline) in [("1h", "500ms"), ("1s", "2s")] {
        let mut rig = Running::on(
            &folder,
            &format!("duration = '{duration}'"),
            &format!("{TCP}deadline = '{deadline}'\n{MAP}"),
        );
        let address = rig.address();
        sleep(ms(1_200));
        assert_eq!(ask(&mut connect(&address), &READ_SEVEN).unwrap(), SEVEN);
        let ran = rig.finish();
        ran.assert_ends(3, &["link `wire`", "`deadline`"]);
        assert_eq!(
            (&ran.json()["ok"], &ran.json()["properties"][0]["verdict"]),
            (&json!(false), &json!("inconclusive"))
        );
        assert_eq!(
            folder.faultrig(&["run", "out/s.recording.toml", "--json"]).json()["properties"],
            ran.json()["properties"]
        );
    }
}

#[test]
fn short_changes_are_counted_as_missed_unless_they_are_held_and_pulses_always_wait() {
    let folder = Folder::new();
    let scenario = "plant.peer.inputs = { x = 'condition', e = 'event', n = 'event' }\n".to_owned()
        + &sets("peer.x", "10ms=true 12ms=false 14ms=true 16ms=false")
        + &fires("peer.e", "10ms 14ms")
        + &fires("peer.n", "1ms 2ms 3ms");
    let map = "map = { 'peer.x' = 'discrete 0', 'peer.e' = 'discrete 1', 'peer.n' = 'input 0' }";
    for (hold, expected, missed) in
        [(false, [2, 0, 2, 0, 0], json!({ "peer.x": 3 })), (true, [3, 0, 3, 0, 0], json!({}))]
    {
        let link = format!("{TCP}hold = {hold}\npulse = '0s'\n{map}");
        let mut rig = Running::on(&folder, &scenario, &link);
        let mut stream = connect(&rig.address());
        assert_eq!(ask(&mut stream, &[2, 0, 0, 0, 2]).unwrap()[2], 0);
        sleep(ms(1_000));
        assert_eq!(expected.map(|_| ask(&mut stream, &[2, 0, 0, 0, 2]).unwrap()[2]), expected);
        assert_eq!(ask(&mut stream, &[4, 0, 0, 0, 1]).unwrap(), [4, 2, 0, 3]);
        let ran = rig.stop_polling(|| drop(ask(&mut stream, &[4, 0, 0, 0, 1])));
        assert_eq!(ran.json()["hardware"]["links"]["wire"]["missed"], missed);
        assert_eq!(ran.stderr.contains("`hold = true`"), !hold);
    }
}

#[test]
fn an_event_comes_in_as_a_pulse_or_as_a_counter_that_wraps() {
    let folder = Folder::new();
    let mut rig = Running::on(
        &folder,
        "",
        &format!("{TCP}map = {{ 'sim.go' = 'coil 0', 'peer.tick' = 'holding 0' }}"),
    );
    let mut stream = connect(&rig.address());
    for on in [0, 0xFF, 0xFF, 0, 0xFF] {
        ask(&mut stream, &[5, 0, 0, on, 0]);
    }
    // The baseline, up by 3, reset, up by 4 across the wrap.
    for count in [0_u16, 3, 0xFFFE, 2] {
        ask(&mut stream, &[&[6, 0, 0], &count.to_be_bytes()[..]].concat());
    }
    let events = &rig.stop_polling(|| drop(ask(&mut stream, &[1, 0, 0, 0, 1]))).json()["events"];
    assert_eq!((&events["sim.go"], &events["peer.tick"]), (&json!(2), &json!(7)));
}

/// The master's end of a line with the rig on it as unit 1.
struct Line(TTYPort, #[expect(dead_code, reason = "it keeps the line open")] TTYPort);

impl Line {
    fn start(folder: &Folder, settings: &str) -> (Running, Self) {
        let (near, far, path) = pty();
        // A pseudo-terminal refuses parity and DTR, which the rig must take in its stride.
        let link = format!(
            "kind = 'modbus-rtu'\nrole = 'server'\nport = '{path}'\nunit = 1\nparity = 'even'\ndtr = false\ndeadline = '1min'\n{settings}\n{MAP}"
        );
        let mut rig = Running::on(folder, "", &link);
        rig.address();
        (rig, Self(near, far))
    }

    fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }

    /// The next bytes from the rig must be this response and no other.
    #[track_caller]
    fn expect(&mut self, response: &[u8]) {
        let mut bytes = vec![0; response.len() + 3];
        self.0.set_timeout(ms(10_000)).unwrap();
        self.0.read_exact(&mut bytes).unwrap();
        assert_eq!(bytes, rtu(1, response));
    }

    fn poll(&mut self) {
        for request in READ_OUTPUTS {
            self.send(&rtu(1, &request));
            self.0.set_timeout(ms(50)).unwrap();
            let _ = self.0.read(&mut [0; 256]);
        }
    }
}

#[test]
fn over_rtu_every_function_and_every_exception_is_right() {
    let folder = Folder::new();
    let (rig, mut line) = Line::start(&folder, "");
    for (request, response) in DIALOGUE {
        line.send(&rtu(1, request));
        line.expect(response);
    }
    assert_took_the_dialogue(&rig.stop_polling(|| line.poll()));
}

#[test]
fn the_rtu_server_keeps_silent_and_in_step_through_whatever_else_is_on_the_line() {
    let folder = Folder::new();
    let (_rig, mut line) = Line::start(&folder, "frame_gap = '200ms'");
    let mut corrupt = rtu(1, &[6, 0, 0, 0, 99]);
    corrupt[5] = 98;
    let another_unit = [
        rtu(2, &[6, 0, 0, 0, 99]),
        rtu(2, &[6, 0, 0, 0, 99]),
        rtu(2, &READ_SEVEN),
        rtu(2, &[3, 2, 0, 1]),
        rtu(2, &[0x83, 2]),
    ]
    .concat();
    let cut_off = rtu(1, &[16, 0, 0, 0, 20, 40, 0, 99])[..9].to_vec();
    for (disturbance, pause) in [vec![0xFF, 0, 0x55], corrupt, another_unit, cut_off]
        .iter()
        .flat_map(|bytes| [(bytes, 0), (bytes, 300)])
    {
        line.send(disturbance);
        sleep(ms(pause));
        line.send(&rtu(1, &[3, 0, 0, 0, 1]));
        line.expect(&[3, 2, 0, 0]);
    }

    line.send(&rtu(0, &[6, 0, 0, 0, 4]));
    for byte in rtu(1, &[3, 0, 0, 0, 1]) {
        line.send(&[byte]);
        sleep(ms(5));
    }
    line.expect(&[3, 2, 0, 4]);
}

#[test]
fn the_rtu_server_does_not_answer_its_own_echo() {
    let folder = Folder::new();
    let (_rig, mut line) = Line::start(&folder, "echo = true");
    for (request, response) in [
        (&[6, 0, 0, 0, 5][..], &[6, 0, 0, 0, 5][..]),
        (&[6, 0, 0, 0, 5], &[6, 0, 0, 0, 5]),
        (&READ_SEVEN, &SEVEN),
    ] {
        line.send(&rtu(1, request));
        line.expect(response);
        line.send(&rtu(1, response));
    }
}

/// A request that is random, but near enough to a good one to get deep into the server.
fn random_pdu(rng: &mut TestRng) -> Vec<u8> {
    let function =
        [1, 2, 3, 4, 5, 6, 15, 16, 23, rng.next_u32() as u8][rng.next_u32() as usize % 10];
    let length = [4, 4, 6, 7, 9, 11, rng.next_u32() % 250][rng.next_u32() as usize % 7];
    std::iter::once(function)
        .chain(
            (0..length)
                .map(|_| [0, 0, 0, 1, 2, 0xFF, rng.next_u32() as u8][rng.next_u32() as usize % 7]),
        )
        .collect()
}

#[test]
fn seeded_random_bytes_never_bring_a_server_down() {
    let folder = Folder::new();
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let mut rig =
        Running::on(&folder, "", &format!("{TCP}{}", MAP.replace("type = 'f32'", "type = 'u16'")));
    let address = rig.address();
    let mut stream = connect(&address);
    for round in 0..3_000 {
        let pdu = random_pdu(&mut rng);
        assert_eq!(ask(&mut stream, &pdu).unwrap()[0] | 0x80, pdu[0] | 0x80);
        if round % 100 == 0 {
            let _ = connect(&address).write_all(&pdu);
        }
    }
    assert_eq!(ask(&mut stream, &READ_SEVEN).unwrap(), SEVEN);
    rig.stop_polling(|| drop(read_outputs(&mut stream))).assert_ends(0, &[]);

    let (rig, mut line) = Line::start(&folder, "");
    for round in 0..1_000 {
        let pdu = random_pdu(&mut rng);
        line.send(&if round % 2 == 0 { pdu } else { rtu(2, &pdu) });
    }
    sleep(ms(300));
    line.send(&rtu(1, &READ_SEVEN));
    line.expect(&SEVEN);
    rig.stop_polling(|| line.poll()).assert_ends(0, &[]);
}
