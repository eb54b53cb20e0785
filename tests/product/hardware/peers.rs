//! A rig in the background, and the peers that it talks to.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{JoinHandle, sleep, spawn};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use crate::harness::{Folder, Ran};

/// A simulated part `sim` and a real one, `peer`, whose signals the tests map as they need.
pub(super) const SCENARIO: &str = "format = 1
    [controller.sim]
    kind = 'nces'
    inputs = { go = 'event', x = 'condition' }
    places = { seven = 7, big = 70000, on = 1, off = 0 }
    [plant.peer]
    kind = 'nces'
    places = { a = 0, b = 0, c = 0 }
    transition.tick.on = 'tick'
    [property.alive]
    assert = 'always sim.seven == 7'\n";

pub(super) fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

#[track_caller]
pub(super) fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < ms(30_000), "it never happened");
        sleep(ms(5));
    }
}

pub(super) struct Running {
    child: Option<Child>,
    stderr: BufReader<ChildStderr>,
}

impl Running {
    pub(super) fn start(folder: &Folder, arguments: &[&str]) -> Self {
        let mut child = folder
            .command(&[&["hil", "--json"], arguments].concat())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Self { stderr: BufReader::new(child.stderr.take().unwrap()), child: Some(child) }
    }

    /// `SCENARIO` with `more`, on one link `wire` that replaces `peer`.
    pub(super) fn on(folder: &Folder, more: &str, link: &str) -> Self {
        folder.write("base.toml", SCENARIO);
        folder.write("s.toml", format!("include = 'base.toml'\n{more}"));
        folder.write("b.toml", format!("format = 1\n[link.wire]\nreplaces = ['peer']\n{link}"));
        Self::start(folder, &["s.toml", "--bench", "b.toml", "--out", "out"])
    }

    /// Where its next server listens.
    pub(super) fn address(&mut self) -> String {
        let mut line = String::new();
        self.stderr.read_line(&mut line).unwrap();
        line.trim_end()
            .split_once("first request on ")
            .unwrap_or_else(|| panic!("{line}{}", self.rest()))
            .1
            .into()
    }

    fn rest(&mut self) -> String {
        std::io::read_to_string(&mut self.stderr).unwrap()
    }

    pub(super) fn signal(&self, name: &str) {
        let command = format!("kill -{name} {}", self.child.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    }

    pub(super) fn finish(mut self) -> Ran {
        let ran = Ran::of(self.child.take().unwrap().wait_with_output().unwrap());
        Ran { stderr: self.rest(), ..ran }
    }

    /// Ends a run that has no duration, while `poll` keeps its peer alive.
    pub(super) fn stop_polling(mut self, mut poll: impl FnMut()) -> Ran {
        sleep(ms(100));
        poll();
        self.signal("INT");
        wait_until(|| {
            poll();
            self.child.as_mut().unwrap().try_wait().unwrap().is_some()
        });
        self.finish()
    }

    pub(super) fn stop(self) -> Ran {
        self.stop_polling(|| {})
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = (child.kill(), child.wait());
        }
    }
}

/// CRC-16/MODBUS, bit by bit.
pub(super) fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0xFFFF, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| (crc >> 1) ^ (0xA001 * (crc & 1)))
    })
}

pub(super) fn rtu(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let body = [&[unit], pdu].concat();
    [&body[..], &crc(&body).to_le_bytes()].concat()
}

pub(super) fn mbap(transaction: [u8; 2], unit: u8, pdu: &[u8]) -> Vec<u8> {
    [&transaction[..], &[0, 0, 0, 1 + pdu.len() as u8, unit], pdu].concat()
}

/// The header and the rest of the next frame.
pub(super) fn read_mbap(stream: &mut TcpStream) -> Option<([u8; 7], Vec<u8>)> {
    let mut header = [0; 7];
    stream.read_exact(&mut header).ok()?;
    let mut pdu = vec![0; usize::from(header[5]) - 1];
    stream.read_exact(&mut pdu).ok().map(|()| (header, pdu))
}

pub(super) fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(ms(10_000))).unwrap();
    stream
}

/// The response, unless the connection has been closed.
pub(super) fn ask(stream: &mut TcpStream, pdu: &[u8]) -> Option<Vec<u8>> {
    stream.write_all(&mbap([0, 1], 1, pdu)).ok()?;
    read_mbap(stream).map(|(_, pdu)| pdu)
}

/// A pseudo-terminal: the test's end, the other end, and the path of that.
pub(super) fn pty() -> (TTYPort, TTYPort, String) {
    let (near, far) = TTYPort::pair().unwrap();
    let path = far.name().unwrap();
    (near, far, path)
}

/// The memory of a Modbus device, by table (1 to 4, as the functions that read them) and address.
#[derive(Debug, Default)]
pub(super) struct Memory {
    pub(super) cells: BTreeMap<(u8, u16), u16>,
    /// The function, address and quantity of each request.
    pub(super) log: Vec<(u8, u16, u16)>,
}

impl Memory {
    /// It refuses a request that touches an address that it lacks.
    fn serve(&mut self, pdu: &[u8]) -> Vec<u8> {
        let word = |at: usize| u16::from_be_bytes([pdu[at], pdu[at + 1]]);
        let function = pdu[0];
        let start = word(1);
        let count = word(3);
        self.log.push((function, start, count));
        let (table, first, words): (u8, u16, Vec<u16>) = match function {
            5 => (1, start, vec![(count == 0xFF00).into()]),
            6 => (3, start, vec![count]),
            15 => (
                1,
                start,
                (0..usize::from(count))
                    .map(|bit| (pdu[6 + bit / 8] >> (bit % 8) & 1).into())
                    .collect(),
            ),
            16 => (3, start, (0..usize::from(count)).map(|at| word(6 + 2 * at)).collect()),
            23 => (3, word(5), (0..usize::from(word(7))).map(|at| word(10 + 2 * at)).collect()),
            _ => (function, 0, Vec::new()),
        };
        for (address, value) in (first..).zip(words) {
            let Some(cell) = self.cells.get_mut(&(table, address)) else {
                return vec![function | 0x80, 2];
            };
            *cell = value;
        }
        if matches!(function, 5 | 6 | 15 | 16) {
            return pdu[..5].into();
        }
        let Some(read) = (start..start + count)
            .map(|address| self.cells.get(&(table, address)).copied())
            .collect::<Option<Vec<u16>>>()
        else {
            return vec![function | 0x80, 2];
        };
        let bits = |bits: &[u16]| bits.iter().enumerate().map(|(at, &bit)| (bit as u8) << at).sum();
        let bytes: Vec<u8> = if table <= 2 {
            read.chunks(8).map(bits).collect()
        } else {
            read.iter().flat_map(|word| word.to_be_bytes()).collect()
        };
        [&[function, bytes.len() as u8], &bytes[..]].concat()
    }
}

/// A device on a thread of its own, which ends when this is dropped.
pub(super) struct Device {
    /// The settings of a link to it.
    pub(super) link: String,
    memory: Arc<Mutex<Memory>>,
    is_over: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Device {
    fn spawn(
        link: String,
        cells: &[((u8, u16), u16)],
        mut turn: impl FnMut(&Mutex<Memory>) + Send + 'static,
    ) -> Self {
        let memory = Arc::new(Mutex::new(Memory {
            cells: cells.iter().copied().collect(),
            log: Vec::new(),
        }));
        let is_over = Arc::new(AtomicBool::new(false));
        let shared = memory.clone();
        let flag = is_over.clone();
        let thread = spawn(move || {
            while !flag.load(Ordering::Relaxed) {
                turn(&shared);
            }
        });
        Self { link, memory, is_over, thread: Some(thread) }
    }

    /// `mangle` gets the number of each request and its response. With `None` the device hangs up.
    pub(super) fn tcp(
        cells: &[((u8, u16), u16)],
        mut mangle: impl FnMut(usize, Vec<u8>) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        Self::tcp_seeing_requests(cells, move |number, _, response| mangle(number, response))
    }

    /// One with no memory. `answer` gets each request, and gives its response.
    pub(super) fn tcp_answering(mut answer: impl FnMut(&[u8]) -> Vec<u8> + Send + 'static) -> Self {
        Self::tcp_seeing_requests(&[], move |_, request, _| Some(answer(request)))
    }

    fn tcp_seeing_requests(
        cells: &[((u8, u16), u16)],
        mut mangle: impl FnMut(usize, &[u8], Vec<u8>) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let link = format!(
            "kind = 'modbus-tcp'\nrole = 'client'\naddress = '{}'\n",
            listener.local_addr().unwrap()
        );
        let mut connection = None::<TcpStream>;
        let mut served = 0;
        Self::spawn(link, cells, move |memory| {
            let Some(mut stream) =
                connection.take().or_else(|| listener.accept().ok().map(|(stream, _)| stream))
            else {
                return sleep(ms(2));
            };
            stream.set_nonblocking(false).unwrap();
            let Some((header, pdu)) = read_mbap(&mut stream) else { return };
            served += 1;
            let response = memory.lock().unwrap().serve(&pdu);
            connection = mangle(served, &pdu, response)
                .and_then(|response| {
                    stream.write_all(&mbap([header[0], header[1]], header[6], &response)).ok()
                })
                .map(|()| stream);
        })
    }

    /// `answer` gets the number of each request, the request, its reply, and the line to write to.
    pub(super) fn rtu(
        cells: &[((u8, u16), u16)],
        mut answer: impl FnMut(usize, &[u8], &[u8], &mut TTYPort) + Send + 'static,
    ) -> Self {
        let (mut near, far, path) = pty();
        let mut buffer = Vec::new();
        let mut served = 0;
        Self::spawn(
            format!("kind = 'modbus-rtu'\nrole = 'client'\nport = '{path}'\n"),
            cells,
            move |memory| {
                let _kept_open = &far;
                let mut byte = [0];
                buffer.extend(near.read_exact(&mut byte).ok().map(|()| byte[0]));
                if buffer.len() >= 8 && crc(&buffer) == 0 {
                    let request = std::mem::take(&mut buffer);
                    let response = memory.lock().unwrap().serve(&request[1..request.len() - 2]);
                    served += 1;
                    answer(served, &request, &rtu(request[0], &response), &mut near);
                }
            },
        )
    }

    /// `answer` gets each line, and gives what to send back.
    pub(super) fn line(mut answer: impl FnMut(&str) -> String + Send + 'static) -> Self {
        let (near, far, path) = pty();
        let mut reader = BufReader::new(near);
        let mut line = String::new();
        Self::spawn(format!("kind = 'serial-line'\nport = '{path}'\n"), &[], move |memory| {
            let _kept_open = &far;
            if reader.read_line(&mut line).is_ok() {
                memory.lock().unwrap().log.push((0, 0, 0));
                reader.get_mut().write_all(answer(&std::mem::take(&mut line)).as_bytes()).unwrap();
            }
        })
    }

    pub(super) fn memory(&self) -> std::sync::MutexGuard<'_, Memory> {
        self.memory.lock().unwrap()
    }

    pub(super) fn wait_for_requests(&self, more: usize) {
        let count = self.memory().log.len() + more;
        wait_until(|| self.memory().log.len() >= count);
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
