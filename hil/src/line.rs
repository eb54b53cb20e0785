//! The line protocol for microcontrollers. `docs/serial-line.md` defines it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::bench::point::Point;
use crate::format::Shape;
use crate::modbus::CRC;
use crate::poller::{Carried, Device, Exchange, Failure, Severity, Writes};
use crate::serial::Serial;

/// A line that is longer is noise.
const LONGEST_LINE: usize = 1 << 16;

pub(crate) struct LineDevice {
    serial: Serial,
    timeout: Duration,
    sequence: u16,
}

/// The sequence number and the channels of a reply, if the line ends in an intact one.
fn parse_reply(line: &[u8]) -> Option<(u16, BTreeMap<u16, i32>)> {
    let frame = std::str::from_utf8(&line[line.iter().rposition(|&byte| byte == b'<')?..]).ok()?;
    let (body, checksum) = frame.trim_end().rsplit_once('*')?;
    if checksum.len() != 4
        || u16::from_str_radix(checksum, 16).ok()? != CRC.checksum(body.as_bytes())
    {
        return None;
    }
    let mut words = body[1..].split_ascii_whitespace();
    let sequence = words.next()?.parse().ok()?;
    let channels = words.map(|word| {
        word.split_once('=')
            .and_then(|(channel, value)| Some((channel.parse().ok()?, value.parse().ok()?)))
    });
    Some((sequence, channels.collect::<Option<_>>()?))
}

impl LineDevice {
    pub(crate) fn new(serial: Serial, timeout: Duration) -> Self {
        Self { serial, timeout, sequence: 0 }
    }

    /// Waits for the reply to the latest request, and passes over all else.
    fn reply(&mut self, until: Instant) -> Result<BTreeMap<u16, i32>, String> {
        let mut buffer = Vec::new();
        while Instant::now() < until {
            self.serial.receive(&mut buffer, until)?;
            while let Some(end) = buffer.iter().position(|&byte| byte == b'\n') {
                let line: Vec<u8> = buffer.drain(..=end).collect();
                if let Some((_, channels)) =
                    parse_reply(&line).filter(|(sequence, _)| *sequence == self.sequence)
                {
                    return Ok(channels);
                }
            }
            buffer.drain(..buffer.len().saturating_sub(LONGEST_LINE));
        }
        Err(format!("no valid reply within {:?}", self.timeout))
    }
}

impl Device for LineDevice {
    fn exchange(&mut self, points: &[Point], exchange: &mut Exchange) -> Result<(), Failure> {
        self.sequence = self.sequence.wrapping_add(1);
        // A request has every output or none.
        let writes = exchange.writes != Writes::Nothing;
        let outputs =
            points.iter().zip(&exchange.values).filter(|(point, _)| writes && !point.comes_in);
        let outputs: String = outputs
            .map(|(point, raw)| format!(" {}={}", point.address.number, raw.cast_signed()))
            .collect();
        let body = format!(">{}{outputs}", self.sequence);
        let line = format!("{body}*{:04X}\n", CRC.checksum(body.as_bytes()));
        let began = Instant::now();
        self.serial.send(line.as_bytes())?;
        let channels = self.reply(began + self.timeout + self.serial.time_for(line.len()))?;
        exchange.round_trips.push(began.elapsed());
        let carried = Some(Carried { request: 0, asked: began });
        let mut result = Ok(());
        for (index, point) in points.iter().enumerate() {
            if !point.comes_in {
                exchange.carried[index] = carried.filter(|_| writes);
            } else if !exchange.reads {
                continue;
            } else if let Some(&value) = channels.get(&point.address.number) {
                let is_bit = point.format.shape == Shape::Bit;
                exchange.values[index] =
                    if is_bit { (value != 0).into() } else { value.cast_unsigned() };
                exchange.carried[index] = carried;
            } else {
                let cause = format!("the reply has no {} for `{}`", point.address, point.name);
                result = result.and(Err(Failure { cause, severity: Severity::Final }));
            }
        }
        result
    }
}
