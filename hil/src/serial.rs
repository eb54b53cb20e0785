//! A serial port that is opened again after it has gone away.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

pub(crate) use serialport::Parity;
use serialport::{ClearBuffer, SerialPort, StopBits};

#[derive(Clone, Debug)]
pub(crate) struct SerialSettings {
    pub(crate) port: String,
    /// Whether to make a pseudo-terminal, with `port` as a link to its other end.
    pub(crate) makes_pty: bool,
    pub(crate) baud: u32,
    pub(crate) parity: Parity,
    pub(crate) has_two_stop_bits: bool,
    pub(crate) dtr: Option<bool>,
    /// How long the device needs after the port is opened.
    pub(crate) settle: Duration,
    /// Whether the adapter echoes what is sent, if the bench says so.
    pub(crate) echoes: Option<bool>,
    pub(crate) frame_gap: Duration,
}

pub(crate) struct Serial {
    pub(crate) settings: SerialSettings,
    port: Option<Box<dyn SerialPort>>,
    /// The other end of a pseudo-terminal of its own, without which reading its end would fail.
    far_end: Option<Box<dyn SerialPort>>,
    is_pty: bool,
}

fn is_pty(path: &Path) -> bool {
    path.to_str().is_some_and(|path| path.starts_with("/dev/pts/") || path.starts_with("/dev/ttys"))
}

impl Serial {
    pub(crate) fn open(settings: &SerialSettings) -> Result<Self, String> {
        let mut serial = Self {
            settings: settings.clone(),
            port: None,
            far_end: None,
            is_pty: settings.makes_pty,
        };
        let opened = if settings.makes_pty { serial.make_pty() } else { serial.port().map(drop) };
        opened.map_err(|cause| format!("cannot open the port `{}`: {cause}", settings.port))?;
        Ok(serial)
    }

    #[cfg(unix)]
    fn make_pty(&mut self) -> io::Result<()> {
        let (near, far) = serialport::TTYPort::pair()?;
        let link = Path::new(&self.settings.port);
        // Only a link that a killed run has left behind is replaced.
        if link.read_link().is_ok_and(|target| is_pty(&target)) {
            std::fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(far.name().unwrap_or_default(), link)?;
        self.port = Some(Box::new(near));
        self.far_end = Some(Box::new(far));
        Ok(())
    }

    #[cfg(not(unix))]
    fn make_pty(&mut self) -> io::Result<()> {
        Err(io::Error::other("this system has no pseudo-terminals"))
    }

    fn port(&mut self) -> io::Result<&mut Box<dyn SerialPort>> {
        if let Some(port) = self.port.take() {
            return Ok(self.port.insert(port));
        }
        let SerialSettings { ref port, baud, parity, has_two_stop_bits, dtr, settle, .. } =
            self.settings;
        self.is_pty = Path::new(port).canonicalize().is_ok_and(|path| is_pty(&path));
        let mut builder = serialport::new(port, baud).stop_bits(if has_two_stop_bits {
            StopBits::Two
        } else {
            StopBits::One
        });
        // A pseudo-terminal has neither parity nor DTR, and refuses to be given them.
        if !self.is_pty {
            builder = dtr
                .into_iter()
                .fold(builder.parity(parity), serialport::SerialPortBuilder::dtr_on_open);
        }
        #[cfg(unix)]
        let builder = builder.exclusive(!self.is_pty);
        let port = builder.open()?;
        std::thread::sleep(settle);
        port.clear(ClearBuffer::Input)?;
        Ok(self.port.insert(port))
    }

    /// Closes the port after an error, so that an adapter that is plugged in again is found.
    fn using<T>(
        &mut self,
        action: impl FnOnce(&mut Box<dyn SerialPort>) -> io::Result<T>,
    ) -> Result<T, String> {
        self.port().and_then(action).map_err(|cause| {
            if !self.settings.makes_pty {
                self.port = None;
            }
            format!("the port `{}` failed: {cause}", self.settings.port)
        })
    }

    /// How long so many bytes take on the wire.
    pub(crate) fn time_for(&self, bytes: usize) -> Duration {
        if self.is_pty {
            Duration::ZERO
        } else {
            Duration::from_secs_f64(bytes as f64 * 11.0 / f64::from(self.settings.baud))
        }
    }

    /// Sends a frame, after the silence that Modbus demands between two.
    pub(crate) fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        if !self.is_pty {
            spin_sleep::sleep(self.time_for(4).max(Duration::from_micros(1_750)));
        }
        let patience = Duration::from_secs(1) + self.time_for(bytes.len());
        self.using(|port| {
            port.set_timeout(patience)?;
            port.write_all(bytes)
        })
    }

    /// Adds what arrives first before `until` to `buffer`, and tells whether anything did.
    pub(crate) fn receive(&mut self, buffer: &mut Vec<u8>, until: Instant) -> Result<bool, String> {
        self.using(|port| {
            let mut bytes = [0; 512];
            port.set_timeout(until.saturating_duration_since(Instant::now()))?;
            match port.read(&mut bytes) {
                Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => {
                    buffer.extend_from_slice(&bytes[..count]);
                    Ok(true)
                }
                Err(cause)
                    if matches!(cause.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) =>
                {
                    Ok(false)
                }
                Err(cause) => Err(cause),
            }
        })
    }

    /// Throws away what has arrived.
    pub(crate) fn drain(&mut self) -> Result<(), String> {
        self.using(|port| Ok(port.clear(ClearBuffer::Input)?))
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        if self.far_end.is_some() {
            // A link that stays behind is replaced by the next run.
            let _ = std::fs::remove_file(&self.settings.port);
        }
    }
}
