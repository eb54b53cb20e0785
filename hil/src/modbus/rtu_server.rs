//! An RTU server on a line that it shares with noise, echoes and other units.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use parking_lot::Mutex;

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
    /// Its latest reply, while the adapter has yet to echo it.
    echo: Vec<u8>,
}

impl RtuServer {
    pub(crate) fn new(serial: Serial, settings: ServerSettings) -> Self {
        Self { serial, settings, buffer: Vec::new(), last_byte: Instant::now(), echo: Vec::new() }
    }

    /// Takes the next request out of the buffer. Lengths and checksums find frames, since USB
    /// adapters neither keep nor make the pauses that should.
    fn next_request(&mut self, is_silent: bool) -> Option<Vec<u8>> {
        if let Some(start) =
            self.buffer.windows(self.echo.len().max(1)).position(|window| window == self.echo)
        {
            self.buffer.drain(..start + std::mem::take(&mut self.echo).len());
        }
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
            if is_for_it {
                let reply = rtu::frame(
                    unit,
                    &respond(pdu, &mut image.lock(), self.settings, self.last_byte),
                );
                if !is_broadcast {
                    self.serial.send(&reply)?;
                    self.echo = if self.serial.settings.echoes { reply } else { Vec::new() };
                }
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
