//! A file of any length as text, in whatever encoding it was saved.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use faultrig_sim::limits;

use crate::error::Error;

/// How much of it is looked at to tell its format.
const BEGINNING_BYTES: u64 = 4 << 20;

/// A file that can be read any number of times.
pub struct Text {
    path: PathBuf,
    file: File,
    /// As it was opened. What a logger adds later is left out, so that every reading sees the same.
    length: u64,
    /// Unless it has a byte-order mark.
    encoding: &'static Encoding,
    pub(crate) beginning: String,
    /// How many more bytes the row that is being read may have.
    room: Cell<usize>,
}

/// Fails as soon as more is read than there is room for, so that no row is ever held whole before
/// it is refused.
struct Bounded<'t, R> {
    inner: R,
    room: &'t Cell<usize>,
}

/// What is wrong with a row, a line or a token that is too long.
pub(crate) fn too_long() -> String {
    format!("this is longer than the limit of {} MiB", limits::TRACE_ROW_BYTES >> 20)
}

impl<R: BufRead> BufRead for Bounded<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let bytes = self.inner.fill_buf()?;
        if self.room.get() == 0 && !bytes.is_empty() {
            return Err(io::Error::other(too_long()));
        }
        Ok(&bytes[..bytes.len().min(self.room.get())])
    }

    fn consume(&mut self, amount: usize) {
        self.room.set(self.room.get() - amount);
        self.inner.consume(amount);
    }
}

impl<R: BufRead> Read for Bounded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Goes through bytes up to their end, or until one word is too long for any format and encoding.
/// The reader of the format refuses the file there, so the rest need not be looked at.
fn scan(from: impl Read, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    const MOST_WORD_BYTES: usize = 3 * limits::TRACE_ROW_BYTES;
    let mut reader = BufReader::with_capacity(1 << 16, from);
    let mut word_bytes = 0;
    while word_bytes < MOST_WORD_BYTES && !reader.fill_buf()?.is_empty() {
        let bytes = reader.buffer();
        visit(bytes)?;
        word_bytes = match bytes.iter().rposition(u8::is_ascii_whitespace) {
            Some(space) => bytes.len() - space - 1,
            None => word_bytes + bytes.len(),
        };
        reader.consume(bytes.len());
    }
    Ok(())
}

/// A text in which every line, the last too, ends with one line feed, so that counting those counts lines.
pub(crate) struct Lines<R> {
    inner: R,
    last: u8,
    pub(crate) is_at_end: bool,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !self.is_at_end && !buffer.is_empty() {
            let mut read = self.inner.read(buffer)?;
            self.is_at_end = read == 0;
            if self.is_at_end && self.last != b'\n' {
                buffer[0] = b'\n';
                read = 1;
            }
            for index in 0..read {
                let before = std::mem::replace(&mut self.last, buffer[index]);
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from((before, byte) != (b'\r', b'\n'));
            }
        }
        Ok(kept)
    }
}

/// A character that the end of the file cuts in two does not count against it.
fn is_utf8(file: &File) -> io::Result<bool> {
    let mut decoder = UTF_8.new_decoder_without_bom_handling();
    let mut decoded = [0; 1 << 14];
    let mut is_utf8 = true;
    scan(file, |mut bytes| {
        while is_utf8 && !bytes.is_empty() {
            let (result, read, _) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut decoded, false);
            is_utf8 = !matches!(result, DecoderResult::Malformed(..));
            bytes = &bytes[read..];
        }
        Ok(())
    })?;
    Ok(is_utf8)
}

/// A message that quotes a long cell keeps its beginning and its end.
fn shortened(message: String) -> String {
    const KEPT_BYTES: usize = 200;
    if message.len() <= 3 * KEPT_BYTES {
        return message;
    }
    let head = &message[..message.floor_char_boundary(KEPT_BYTES)];
    let tail = &message[message.ceil_char_boundary(message.len() - KEPT_BYTES)..];
    format!("{head} ... {tail}")
}

impl Text {
    /// Opens a file, and finds out its encoding. A pipe is copied first.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let text = Self::try_to_open(path).map_err(|cause| {
            Error::new(format!("cannot read `{}`: {cause}", path.display()), None)
        })?;
        if text.beginning.contains('\0') {
            return Err(text.error("it has NUL bytes, so it is no text, or UTF-16 without a byte-order mark; save it as CSV in UTF-8", None));
        }
        Ok(text)
    }

    fn try_to_open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if !file.metadata()?.is_file() {
            let pipe = std::mem::replace(&mut file, tempfile::tempfile()?);
            scan(pipe, |bytes| file.write_all(bytes))?;
            file.rewind()?;
        }
        let encoding = if is_utf8(&file)? { UTF_8 } else { WINDOWS_1252 };
        let text = Self {
            path: path.into(),
            length: file.metadata()?.len(),
            file,
            encoding,
            beginning: String::new(),
            room: Cell::new(0),
        };
        let mut beginning = Vec::new();
        text.decoded()?.take(BEGINNING_BYTES).read_to_end(&mut beginning)?;
        Ok(Self { beginning: String::from_utf8_lossy(&beginning).into(), ..text })
    }

    fn decoded(&self) -> io::Result<impl BufRead> {
        (&self.file).rewind()?;
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding))
            .bom_override(true)
            .strip_bom(true)
            .build((&self.file).take(self.length));
        Ok(BufReader::with_capacity(1 << 16, decoder))
    }

    /// All of it as UTF-8. There can be one reader at a time, which must say where each row begins.
    pub(crate) fn reader(&self) -> Result<impl BufRead, Error> {
        self.begin_row(0);
        let inner = self.decoded().map_err(|cause| self.error(cause, None))?;
        Ok(Bounded { inner, room: &self.room })
    }

    /// Lets the reader have another row, and so many bytes more that it reads ahead.
    pub(crate) fn begin_row(&self, ahead: usize) {
        self.room.set(limits::TRACE_ROW_BYTES + ahead);
    }

    pub(crate) fn lines(&self) -> Result<Lines<impl BufRead>, Error> {
        Ok(Lines { inner: self.reader()?, last: b'\n', is_at_end: false })
    }

    /// An error that names the file.
    pub fn error(&self, message: impl std::fmt::Display, help: Option<&str>) -> Error {
        let message = shortened(message.to_string());
        Error::new(format!("`{}`: {message}", self.path.display()), help)
    }

    /// An error that names a row too. `word` is what the format calls its rows.
    pub fn error_at(
        &self,
        (word, row): (&str, u64),
        message: impl std::fmt::Display,
        help: Option<&str>,
    ) -> Error {
        self.error(format!("{word} {row}: {message}"), help)
    }

    /// Refuses one of faultrig's own traces that a later version wrote.
    pub(crate) fn require_format(&self, version: &str) -> Result<(), Error> {
        let known = crate::format::FORMAT;
        if version.parse().is_ok_and(|version: u32| (1..=known).contains(&version)) {
            return Ok(());
        }
        Err(self.error(format!("this trace has format {version}, but this version of faultrig reads only up to format {known}"), None))
    }
}
