//! One PLC program behind each kind of link: the rig as server or client, on TCP or RTU.
//!
//! The PLC reads the coils from 8 and register 8. It gives the coils from 0 and register 0.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{scope, sleep};
use std::time::Instant;

use serialport::SerialPort;

use super::peers::{Device, Running, ask, connect, crc, ms, pty, rtu};
use crate::harness::{Folder, Ran};

/// What the rig is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    TcpServer,
    RtuServer,
    TcpClient,
    RtuClient,
}

impl Link {
    pub(super) const ALL: [Self; 4] =
        [Self::TcpServer, Self::RtuServer, Self::TcpClient, Self::RtuClient];
    pub(super) const SERVERS: [Self; 2] = [Self::TcpServer, Self::RtuServer];
    pub(super) const CLIENTS: [Self; 2] = [Self::TcpClient, Self::RtuClient];
}

/// What a program sees and sets.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scan {
    /// Since the first request.
    pub(super) time_ms: u64,
    pub(super) read_bits: [bool; 2],
    pub(super) read_word: u16,
    pub(super) bits: [bool; 2],
    pub(super) word: u16,
    /// For how long the PLC is to say nothing after this scan.
    pub(super) pause_ms: u64,
    /// Whether the next request is to get exception 6, or from a master to be left out.
    pub(super) is_busy: bool,
}

/// Has `test` try each link, all at once.
pub(super) fn on_each<const N: usize>(links: [Link; N], test: impl Fn(Link) + Sync) {
    scope(|scope| {
        for link in links {
            let test = &test;
            let thread = std::thread::Builder::new().name(format!("{link:?}"));
            thread.spawn_scoped(scope, move || test(link)).unwrap();
        }
    });
}

/// Runs a scenario to its end against a program. `settings` has the map.
pub(super) fn run(
    folder: &Folder,
    link: Link,
    scenario: &str,
    settings: &str,
    mut program: impl FnMut(&mut Scan) + Send + 'static,
) -> Ran {
    let mut began = None;
    let program = move |scan: &mut Scan| {
        scan.time_ms = began.get_or_insert_with(Instant::now).elapsed().as_millis() as u64;
        scan.pause_ms = 0;
        scan.is_busy = false;
        program(scan);
    };
    let start = |link: &str| Running::on(folder, scenario, &format!("{link}{settings}"));
    match link {
        Link::TcpServer => {
            let mut rig =
                start("kind = 'modbus-tcp'\nrole = 'server'\naddress = 0\nunmapped = 'zero'\n");
            let mut stream = connect(&rig.address());
            be_master(rig, program, |request| ask(&mut stream, request))
        }
        Link::RtuServer => {
            let (mut line, _kept_open, path) = pty();
            let mut rig = start(&format!(
                "kind = 'modbus-rtu'\nrole = 'server'\nport = '{path}'\nunmapped = 'zero'\n"
            ));
            rig.address();
            line.set_timeout(ms(2_000)).unwrap();
            be_master(rig, program, |request| {
                line.write_all(&rtu(1, request)).ok()?;
                let mut reply = Vec::new();
                while reply.len() < 5 || crc(&reply) != 0 {
                    let mut byte = [0];
                    line.read_exact(&mut byte).ok()?;
                    reply.extend(byte);
                }
                Some(reply[1..reply.len() - 2].into())
            })
        }
        Link::TcpClient | Link::RtuClient => {
            let device = be_device(link, program);
            start(&device.link).finish()
        }
    }
}

fn bits_of(byte: u8) -> [bool; 2] {
    [byte & 1 != 0, byte & 2 != 0]
}

fn byte_of(bits: [bool; 2]) -> u8 {
    u8::from(bits[0]) | u8::from(bits[1]) << 1
}

/// Polls the rig until it ends: read, scan, write, and a pause of at least 10 ms.
fn be_master(
    rig: Running,
    mut program: impl FnMut(&mut Scan) + Send,
    mut ask: impl FnMut(&[u8]) -> Option<Vec<u8>> + Send,
) -> Ran {
    let is_over = AtomicBool::new(false);
    let mut scan = Scan::default();
    let mut poll = || {
        scan.read_bits = bits_of(*ask(&[1, 0, 8, 0, 2])?.get(2)?);
        scan.read_word = u16::from_be_bytes(*ask(&[3, 0, 8, 0, 1])?.get(2..)?.first_chunk()?);
        program(&mut scan);
        if !scan.is_busy {
            ask(&[15, 0, 0, 0, 2, 1, byte_of(scan.bits)])?;
            let [high, low] = scan.word.to_be_bytes();
            ask(&[16, 0, 0, 0, 1, 2, high, low])?;
        }
        sleep(ms(scan.pause_ms.max(10)));
        Some(())
    };
    scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) && poll().is_some() {
                std::hint::spin_loop()
            }
        });
        let ran = rig.finish();
        is_over.store(true, Ordering::Relaxed);
        ran
    })
}

/// Answers the rig, with a scan for each request.
fn be_device(link: Link, mut program: impl FnMut(&mut Scan) + Send + 'static) -> Device {
    let mut state = Scan::default();
    let mut answer = move |request: &[u8]| {
        let scan = &mut state;
        let address = usize::from(request[2]);
        match request[0] {
            5 => scan.read_bits[address - 8] = request[3] != 0,
            15 if request[4] == 1 => scan.read_bits[address - 8] = request[6] != 0,
            15 => scan.read_bits = bits_of(request[6]),
            6 | 16 => scan.read_word = u16::from_be_bytes(*request.last_chunk().unwrap()),
            _ => {}
        }
        program(scan);
        sleep(ms(scan.pause_ms));
        match request[0] {
            function if scan.is_busy => vec![function | 0x80, 6],
            1 => vec![1, 1, (byte_of(scan.bits) >> (address % 8)) & ((1 << request[4]) - 1)],
            3 => [[3, 2], scan.word.to_be_bytes()].concat(),
            _ => request[..5].into(),
        }
    };
    if link == Link::TcpClient {
        Device::tcp_answering(answer)
    } else {
        Device::rtu(&[], move |_, request, _, line| {
            let _ = line.write_all(&rtu(1, &answer(&request[1..request.len() - 2])));
        })
    }
}
