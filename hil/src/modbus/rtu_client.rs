//! An RTU client.
//!
//! A reply does not say which request it answers, so the client must keep in step: it sends a
//! different request only when no reply to an earlier one can still come. A server answers in
//! order, so that is so once it has answered the latest request and the line has fallen silent.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tokio_modbus::bytes::Bytes;
use tokio_modbus::{ExceptionCode, Request, Response};

use super::client::{Caller, Reply};
use super::{pack, packed_length, rtu};
use crate::address::Table;
use crate::bench::link::ClientSettings;
use crate::serial::Serial;

/// The time that the units get to act on a broadcast.
const TURNAROUND: Duration = Duration::from_millis(100);

/// How much longer than usual the reply behind a second copy may take.
const COPY_WAIT: Duration = Duration::from_millis(5);
/// The unit, the function, the code and the checksum.
const EXCEPTION_LENGTH: usize = 5;

pub(crate) struct RtuClient {
    serial: Serial,
    unit: u8,
    timeout: Duration,
    /// Whether the adapter echoes what is sent, once that is known.
    echoes: Option<bool>,
    /// Whether a reply to an earlier request may still come.
    is_out_of_step: bool,
    /// The longest that a reply has taken.
    slowest: Duration,
    /// What has arrived and has not been looked at.
    buffer: Vec<u8>,
    /// The latest reply to each read, by the first bytes of its request.
    latest_replies: HashMap<[u8; 6], Vec<u8>>,
}

/// Why a request has no reply.
enum Miss {
    /// One came, with a wrong checksum. No other will.
    Damaged,
    /// None came in time, and one still may.
    Timeout(String),
    Port(String),
}

impl From<Miss> for String {
    fn from(miss: Miss) -> Self {
        match miss {
            Miss::Damaged => "a reply had a wrong checksum".into(),
            Miss::Timeout(cause) | Miss::Port(cause) => cause,
        }
    }
}

/// Whether the bytes are as long as a reply to the request, and partly like one.
fn is_damaged_reply(bytes: &[u8], request: &[u8]) -> bool {
    let [unit, function, ..] = *bytes else { return false };
    let count = u16::from_be_bytes([request[4], request[5]]);
    let length = match request[1] {
        _ if function == request[1] | 0x80 => EXCEPTION_LENGTH,
        1 | 2 => 5 + packed_length(Table::Coil, count),
        3 | 4 | 23 => 5 + packed_length(Table::Holding, count),
        _ => 8,
    };
    bytes.len() == length
        && (unit == request[0] || function & 0x7F == request[1])
        && rtu::unframe(bytes).is_none()
}

fn encode(request: &Request<'_>) -> Vec<u8> {
    let (numbers, data) = match request {
        &(Request::ReadCoils(at, count)
        | Request::ReadDiscreteInputs(at, count)
        | Request::ReadInputRegisters(at, count)
        | Request::ReadHoldingRegisters(at, count)) => (vec![at, count], Vec::new()),
        &Request::WriteSingleCoil(at, bit) => (vec![at, if bit { 0xFF00 } else { 0 }], Vec::new()),
        &Request::WriteSingleRegister(at, word) => (vec![at, word], Vec::new()),
        Request::WriteMultipleCoils(at, bits) => (
            vec![*at, bits.len() as u16],
            pack(Table::Coil, &bits.iter().map(|&bit| bit.into()).collect::<Vec<_>>()),
        ),
        Request::WriteMultipleRegisters(at, words) => {
            (vec![*at, words.len() as u16], pack(Table::Holding, words))
        }
        Request::ReadWriteMultipleRegisters(read_at, count, at, words) => {
            (vec![*read_at, *count, *at, words.len() as u16], pack(Table::Holding, words))
        }
        _ => unreachable!("the rig makes no other request"),
    };
    std::iter::once(request.function_code().value())
        .chain(numbers.into_iter().flat_map(u16::to_be_bytes))
        .chain(data)
        .collect()
}

impl RtuClient {
    pub(crate) fn new(serial: Serial, settings: &ClientSettings) -> Self {
        Self {
            echoes: serial.settings.echoes.filter(|&echoes| echoes),
            serial,
            unit: settings.unit,
            timeout: settings.timeout,
            is_out_of_step: false,
            slowest: Duration::ZERO,
            buffer: Vec::new(),
            latest_replies: HashMap::new(),
        }
    }

    /// Takes out of the buffer the first reply from its unit that `fits`, with all before it. Gives
    /// its function and data.
    fn take_reply(&mut self, fits: impl Fn(u8) -> bool) -> Option<Vec<u8>> {
        let mut start = 0;
        while start < self.buffer.len() {
            match rtu::reply_at(&self.buffer[start..]) {
                Some(reply) if reply[0] == self.unit && fits(reply[1] & 0x7F) => {
                    let pdu = reply[1..reply.len() - 2].to_vec();
                    self.buffer.drain(..start + pdu.len() + 3);
                    return Some(pdu);
                }
                other => start += other.map_or(1, <[u8]>::len),
            }
        }
        self.buffer.drain(..self.buffer.len().saturating_sub(4 * rtu::LONGEST));
        None
    }

    /// Sends a frame and waits for a reply from its unit to its function, passing over all else.
    fn ask(&mut self, frame: &[u8]) -> Result<Vec<u8>, Miss> {
        self.buffer.clear();
        self.serial.drain().map_err(Miss::Port)?;
        self.serial.send(frame).map_err(Miss::Port)?;
        let sent = Instant::now();
        let until = sent + self.timeout + self.serial.time_for(frame.len());
        let function = frame[1];
        let mut awaits_echo = self.echoes == Some(true);
        // The reply to function 5 or 6 is a copy of the request. For any other, a copy is an echo.
        let mut may_echo = awaits_echo || !matches!(function, 5 | 6);
        while Instant::now() < until {
            // More bytes may yet show that what looks like a damaged reply is noise.
            let is_damaged = !awaits_echo && is_damaged_reply(&self.buffer, frame);
            let pause_ends = Instant::now() + self.serial.settings.frame_gap;
            let wait_ends = if is_damaged { until.min(pause_ends) } else { until };
            let has_bytes = self.serial.receive(&mut self.buffer, wait_ends).map_err(Miss::Port)?;
            if is_damaged && !has_bytes {
                return Err(Miss::Damaged);
            }
            let echo = self.buffer.windows(frame.len()).position(|window| window == frame);
            if let Some(start) = echo.filter(|_| may_echo) {
                self.buffer.drain(..start + frame.len());
                self.echoes = Some(true);
                may_echo = false;
                awaits_echo = false;
            }
            if let Some(reply) = self.take_reply(|replied| replied == function && !awaits_echo) {
                // An echo would have come before the reply.
                self.echoes.get_or_insert(false);
                self.slowest = self.slowest.max(sent.elapsed());
                return Ok(reply);
            }
        }
        let awaited = if awaits_echo { "echo" } else { "reply" };
        Err(Miss::Timeout(format!("no valid {awaited} within {:?}", self.timeout)))
    }

    /// How long a reply that is under way can take. It is less than a whole timeout where that is
    /// safe, so that a lost frame stays within `blind`.
    fn longest_reply(&self) -> Duration {
        (2 * self.slowest).clamp(self.timeout * 3 / 4, self.timeout)
    }

    /// Waits for one more reply to a function, throws it away, and tells whether it came.
    fn await_reply(&mut self, function: u8, until: Instant) -> Result<bool, String> {
        while self.take_reply(|replied| replied == function).is_none() {
            if Instant::now() >= until {
                return Ok(false);
            }
            self.serial.receive(&mut self.buffer, until)?;
        }
        Ok(true)
    }

    /// Throws away all that comes until the line has been silent for longer than a reply takes.
    fn await_silence(&mut self) -> Result<(), String> {
        let silence = self.longest_reply();
        let mut until = Instant::now() + silence;
        let latest = until + 3 * self.timeout;
        while Instant::now() < until {
            self.buffer.clear();
            if self.serial.receive(&mut self.buffer, until)? {
                until = Instant::now() + silence;
            }
            // On a line that never falls silent, only frames of its own unit could mislead.
            until = until.min(latest);
        }
        self.is_out_of_step = false;
        Ok(())
    }

    /// Whether a reply has come that nothing has asked for.
    fn has_stray_reply(&mut self) -> Result<bool, String> {
        self.serial.receive(&mut self.buffer, Instant::now())?;
        Ok(self.take_reply(|_| true).is_some())
    }

    /// Reads the address that is about to be written with function 5 or 6, to see whether the
    /// request comes back. Otherwise an echo of the write would pass for its reply.
    fn look_for_echo(&mut self, write: &[u8]) -> Result<(), String> {
        let read = if write[1] == 5 { 1 } else { 3 };
        match self.ask(&rtu::frame(self.unit, &[read, write[2], write[3], 0, 1])) {
            Err(Miss::Port(cause)) => return Err(cause),
            // A late reply to a read cannot be taken for that of a write.
            Ok(_) | Err(Miss::Damaged | Miss::Timeout(_)) => self.echoes.get_or_insert(false),
        };
        Ok(())
    }

    /// Asks, and after a miss asks once more. Either reply answers this request.
    fn ask_twice(&mut self, frame: &[u8], mishaps: &mut Vec<String>) -> Result<Vec<u8>, String> {
        let miss = match self.ask(frame) {
            Ok(reply) => return Ok(reply),
            Err(miss) => miss,
        };
        let may_get_two = !matches!(miss, Miss::Damaged);
        self.is_out_of_step = true;
        if let Miss::Port(cause) = miss {
            return Err(cause);
        }
        let reply = self.ask(frame)?;
        mishaps.push(miss.into());
        self.is_out_of_step = false;
        if may_get_two {
            let until = Instant::now() + self.longest_reply();
            self.await_reply(frame[1], until)?;
        }
        Ok(reply)
    }

    /// A reply that is news to its read, and is just what another read last got, may be a second
    /// copy of that one. Then the true reply is right behind it.
    fn is_second_copy(&mut self, frame: &[u8], reply: &[u8]) -> Result<bool, String> {
        let Some(&read) = frame.first_chunk().filter(|_| matches!(reply[0], 1..=4 | 23)) else {
            return Ok(false);
        };
        if self.latest_replies.get(&read).is_some_and(|latest| latest == reply) {
            return Ok(false);
        }
        if self.latest_replies.values().any(|other| other == reply) {
            let until = Instant::now() + (2 * self.slowest + COPY_WAIT).min(self.timeout);
            if self.await_reply(reply[0], until)? {
                return Ok(true);
            }
        }
        self.latest_replies.insert(read, reply.into());
        Ok(false)
    }
}

impl Caller for RtuClient {
    fn call(
        &mut self,
        request: &Request<'static>,
        mishaps: &mut Vec<String>,
    ) -> Result<Reply, String> {
        let frame = rtu::frame(self.unit, &encode(request));
        if self.unit == 0 {
            self.serial.send(&frame)?;
            std::thread::sleep(TURNAROUND + self.serial.time_for(frame.len()));
            return self.serial.drain().map(|()| Reply::None);
        }
        if self.echoes.is_none() && matches!(frame[1], 5 | 6) {
            self.look_for_echo(&frame)?;
        }
        if !self.is_out_of_step && self.has_stray_reply()? {
            mishaps.push("a reply came that no request was waiting for".into());
            self.is_out_of_step = true;
        }
        if self.is_out_of_step {
            // This reply may be an old one, but it shows that the server is ready again.
            self.ask(&frame)?;
            self.await_silence()?;
        }
        let mut reply = self.ask_twice(&frame, mishaps)?;
        if self.is_second_copy(&frame, &reply)? {
            mishaps.push("a reply came twice".into());
            self.await_silence()?;
            reply = self.ask_twice(&frame, mishaps)?;
        }
        if let [0x80..=0xFF, code] = reply[..] {
            // Some servers send the data after all, as with exception 5 (acknowledge).
            self.is_out_of_step = true;
            return Ok(Reply::Exception(ExceptionCode::new(code)));
        }
        Response::try_from(Bytes::from(reply)).map(Reply::Response).map_err(|cause| {
            self.is_out_of_step = true;
            format!("a malformed reply: {cause}")
        })
    }

    fn note_misfit(&mut self) {
        self.is_out_of_step = true;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_has_the_shape_of_the_reply_counts_as_a_damaged_one() {
        let request = rtu::frame(1, &[3, 0, 0, 0, 1]);
        let intact = rtu::frame(1, &[3, 2, 0, 11]);
        for position in 0..intact.len() {
            let mut damaged = intact.clone();
            damaged[position] ^= 0x10;
            assert!(is_damaged_reply(&damaged, &request), "byte {position}");
        }
        assert!(!is_damaged_reply(&intact[..5], &request), "the rest may follow");
        assert!(!is_damaged_reply(&rtu::frame(2, &[3, 2, 0, 11]), &request), "of another unit");
        assert!(!is_damaged_reply(&[0xFF; 7], &request), "noise");
    }
}
