//! An RTU client. A reply does not say which request it answers, so the client must keep in step.

use std::time::{Duration, Instant};

use tokio_modbus::bytes::Bytes;
use tokio_modbus::{ExceptionCode, Request, Response};

use super::client::{Caller, Reply};
use super::{pack, rtu};
use crate::address::Table;
use crate::bench::link::ClientSettings;
use crate::serial::Serial;

/// The time that the units get to act on a broadcast.
const TURNAROUND: Duration = Duration::from_millis(100);

pub(crate) struct RtuClient {
    serial: Serial,
    unit: u8,
    timeout: Duration,
    echoes: bool,
    /// Whether some request is unanswered, so that its reply may still come.
    is_out_of_step: bool,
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
            echoes: serial.settings.echoes,
            serial,
            unit: settings.unit,
            timeout: settings.timeout,
            is_out_of_step: false,
        }
    }

    /// Sends a frame and waits for a reply from its unit to its function, passing over all else.
    fn ask(&mut self, frame: &[u8]) -> Result<Vec<u8>, String> {
        self.serial.drain()?;
        self.serial.send(frame)?;
        let until = Instant::now() + self.timeout + self.serial.time_for(frame.len());
        let (function, mut buffer, mut awaits_echo) = (frame[1], Vec::new(), self.echoes);
        // The reply to function 5 or 6 is a copy of the request. For any other, a copy is an echo.
        let mut may_echo = self.echoes || !matches!(function, 5 | 6);
        while Instant::now() < until {
            self.serial.receive(&mut buffer, until)?;
            if may_echo
                && let Some(start) = buffer.windows(frame.len()).position(|window| window == frame)
            {
                buffer.drain(..start + frame.len());
                (self.echoes, may_echo, awaits_echo) = (true, false, false);
            }
            let mut start = 0;
            while start < buffer.len() && !awaits_echo {
                match rtu::reply_at(&buffer[start..]) {
                    Some(reply) if reply[0] == self.unit && reply[1] & 0x7F == function => {
                        return Ok(reply[1..reply.len() - 2].into());
                    }
                    other => start += other.map_or(1, <[u8]>::len),
                }
            }
            buffer.drain(..buffer.len().saturating_sub(4 * rtu::LONGEST));
        }
        self.is_out_of_step = true;
        Err(format!(
            "no valid {} within {:?}",
            if awaits_echo { "echo" } else { "reply" },
            self.timeout
        ))
    }

    /// Gets a reply, which may be an old one, and then waits for the line to fall silent.
    fn get_in_step(&mut self, frame: &[u8]) -> Result<(), String> {
        self.ask(frame)?;
        let mut discarded = Vec::new();
        let mut until = Instant::now() + self.timeout;
        let latest = until + 3 * self.timeout;
        while Instant::now() < until.min(latest) {
            if self.serial.receive(&mut discarded, until)? {
                until = Instant::now() + self.timeout;
                discarded.clear();
            }
        }
        self.is_out_of_step = false;
        Ok(())
    }
}

impl Caller for RtuClient {
    fn call(&mut self, request: &Request<'static>) -> Result<Reply, String> {
        let frame = rtu::frame(self.unit, &encode(request));
        if self.unit == 0 {
            self.serial.send(&frame)?;
            std::thread::sleep(TURNAROUND + self.serial.time_for(frame.len()));
            return self.serial.drain().map(|()| Reply::None);
        }
        if self.is_out_of_step {
            self.get_in_step(&frame)?;
        }
        match self.ask(&frame)?[..] {
            [0x80..=0xFF, code] => Ok(Reply::Exception(ExceptionCode::new(code))),
            ref pdu => Response::try_from(Bytes::copy_from_slice(pdu))
                .map(Reply::Response)
                .map_err(|cause| format!("a malformed reply: {cause}")),
        }
    }
}
