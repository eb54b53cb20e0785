//! An RTU server on a line that it shares with noise, echoes and other units.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use parking_lot::Mutex;
use tokio_modbus::ExceptionCode;

use super::registers::respond;
use super::rtu;
use crate::bench::link::ServerSettings;
use crate::host::{Server, TICK};
use crate::image::Image;
use crate::serial::Serial;

pub(crate) struct RtuServer {
    serial: Serial,
    settings: ServerSettings,
    buffer: Vec<u8>,
    last_byte: Instant,
    /// Whether the adapter echoes what is sent, once that is known.
    echoes: Option<bool>,
    /// Its latest reply, while an echo of it may still come.
    sent: Option<Sent>,
}

struct Sent {
    frame: Vec<u8>,
    /// By when an echo would have come.
    echoed_by: Instant,
}

impl Sent {
    /// The reply to function 5 or 6 is a copy of the request, so its echo looks like a new request.
    fn is_like_a_request(&self) -> bool {
        matches!(self.frame[1], 5 | 6)
    }
}

impl RtuServer {
    pub(crate) fn new(serial: Serial, settings: ServerSettings) -> Self {
        Self {
            echoes: serial.settings.echoes,
            serial,
            settings,
            buffer: Vec::new(),
            last_byte: Instant::now(),
            sent: None,
        }
    }

    fn send(&mut self, frame: Vec<u8>) -> Result<(), String> {
        self.serial.send(&frame)?;
        let latency = self.serial.time_for(frame.len()) + self.serial.settings.frame_gap;
        self.sent = Some(Sent { frame, echoed_by: Instant::now() + latency });
        Ok(())
    }

    /// Takes the echo of its latest reply out of the buffer, if that is surely one.
    fn skip_echo(&mut self) {
        let Some(sent) = &self.sent else { return };
        if sent.is_like_a_request() && self.echoes != Some(true) {
            return;
        }
        let length = sent.frame.len();
        if let Some(start) = self.buffer.windows(length).position(|window| window == sent.frame) {
            self.buffer.drain(..start + length);
            self.echoes = Some(true);
            self.sent = None;
        }
    }

    /// Whether a request may be an echo: it is the latest reply again, as soon as an echo would be.
    /// Any other request that follows a reply shows that there is no echo.
    fn may_be_echo(&mut self, request: &[u8]) -> bool {
        let Some(sent) = self.sent.take().filter(|_| self.echoes.is_none()) else { return false };
        let may_be_echo = sent.frame == request && self.last_byte <= sent.echoed_by;
        if !may_be_echo {
            self.echoes = Some(false);
        }
        may_be_echo
    }

    /// Takes the next request out of the buffer. Lengths and checksums find frames, since USB
    /// adapters neither keep nor make the pauses that should.
    fn next_request(&mut self, is_silent: bool) -> Option<Vec<u8>> {
        self.skip_echo();
        // A request that ends the buffer may follow noise, another unit's reply or half a frame.
        let buffer = &self.buffer;
        let found = (0..buffer.len()).find_map(|start| {
            let end = start + rtu::request_at(&buffer[start..])?.len();
            (start == 0 || end == buffer.len()).then_some(start..end)
        });
        if let Some(frame) = found {
            return Some(self.buffer.drain(..frame.end).skip(frame.start).collect());
        }
        if !is_silent {
            self.buffer.drain(..buffer.len().saturating_sub(2 * rtu::LONGEST));
            return None;
        }
        // A function or a length that it does not know still deserves an exception. A reply does not.
        let frame = std::mem::take(&mut self.buffer);
        (rtu::unframe(&frame).is_some() && rtu::reply_at(&frame).is_none()).then_some(frame)
    }

    fn listen(&mut self, image: &Mutex<Image>) -> Result<(), String> {
        let gap = self.serial.settings.frame_gap;
        let has_bytes = self.serial.receive(&mut self.buffer, Instant::now() + TICK.min(gap))?;
        if has_bytes {
            self.last_byte = Instant::now();
        }
        while let Some(frame) = self.next_request(!has_bytes && self.last_byte.elapsed() >= gap) {
            let Some((unit, pdu)) = rtu::unframe(&frame) else { continue };
            let is_broadcast = unit == 0;
            let is_for_it = if is_broadcast {
                matches!(pdu[0], 5 | 6 | 15 | 16)
            } else {
                self.settings.unit.is_none_or(|own| own == unit)
            };
            if !is_for_it {
                continue;
            }
            if self.may_be_echo(&frame) {
                // An echo of this is unlike any request, and a master just asks again. So it
                // settles the matter, and is no sign of life.
                let busy = [pdu[0] | 0x80, ExceptionCode::ServerDeviceBusy.into()];
                self.send(rtu::frame(unit, &busy))?;
                continue;
            }
            let response = respond(pdu, &mut image.lock(), self.settings, self.last_byte);
            if !is_broadcast {
                self.send(rtu::frame(unit, &response))?;
            }
        }
        Ok(())
    }
}

impl Server for RtuServer {
    fn serve(mut self: Box<Self>, image: &Mutex<Image>, is_over: &AtomicBool) {
        while !is_over.load(Ordering::Relaxed) {
            if let Err(cause) = self.listen(image) {
                image.lock().status.error(cause);
                std::thread::sleep(5 * TICK);
            }
        }
    }
}
