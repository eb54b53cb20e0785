//! A file of any length as text, in whatever encoding it was saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Diagnostic, Error, Status};

/// How much of it is looked at to tell its format.
const BEGINNING_BYTES: u64 = 4 << 20;

pub(super) struct Text {
    path: PathBuf,
    file: File,
    /// As it was opened. What a logger adds later is left out, so that every reading sees the same.
    length: u64,
    /// Unless it has a byte-order mark.
    encoding: &'static Encoding,
    pub(super) beginning: String,
}

/// A text in which every line, the last too, ends with one line feed, so that counting those counts lines.
pub(super) struct Lines<R> {
    inner: R,
    last: u8,
    pub(super) is_at_end: bool,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !self.is_at_end && !buffer.is_empty() {
            let mut read = self.inner.read(buffer)?;
            self.is_at_end = read == 0;
            if self.is_at_end && self.last != b'\n' {
                (buffer[0], read) = (b'\n', 1);
            }
            for index in 0..read {
                let (before, byte) =
                    (std::mem::replace(&mut self.last, buffer[index]), buffer[index]);
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from((before, byte) != (b'\r', b'\n'));
            }
        }
        Ok(kept)
    }
}

/// A character that the end of the file cuts in two does not count against it.
fn is_utf8(file: &File) -> io::Result<bool> {
    let (mut reader, mut decoder, mut decoded) =
        (BufReader::new(file), UTF_8.new_decoder_without_bom_handling(), [0; 1 << 14]);
    while !reader.fill_buf()?.is_empty() {
        let (result, read, _) =
            decoder.decode_to_utf8_without_replacement(reader.buffer(), &mut decoded, false);
        if matches!(result, DecoderResult::Malformed(..)) {
            return Ok(false);
        }
        reader.consume(read);
    }
    Ok(true)
}

impl Text {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let text = Self::try_to_open(path).map_err(|cause| {
            Error::bad_input(format!("cannot read `{}`: {cause}", path.display()))
        })?;
        if text.beginning.contains('\0') {
            return Err(text.error("it has NUL bytes, so it is no text, or UTF-16 without a byte-order mark; save it as CSV in UTF-8", None));
        }
        Ok(text)
    }

    fn try_to_open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if !file.metadata()?.is_file() {
            let mut pipe = std::mem::replace(&mut file, tempfile::tempfile()?);
            io::copy(&mut pipe, &mut file)?;
            file.rewind()?;
        }
        let encoding = if is_utf8(&file)? { UTF_8 } else { WINDOWS_1252 };
        let (text, mut beginning) = (
            Self {
                path: path.into(),
                length: file.metadata()?.len(),
                file,
                encoding,
                beginning: String::new(),
            },
            Vec::new(),
        );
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

    /// All of it as UTF-8. There can be one reader at a time.
    pub(super) fn reader(&self) -> Result<impl BufRead, Error> {
        self.decoded().map_err(|cause| self.error(cause, None))
    }

    pub(super) fn lines(&self) -> Result<Lines<impl BufRead>, Error> {
        Ok(Lines { inner: self.reader()?, last: b'\n', is_at_end: false })
    }

    pub(super) fn error(&self, message: impl std::fmt::Display, help: Option<&str>) -> Error {
        Error::new(
            Status::BadInput,
            Diagnostic {
                help: help.map(String::from),
                ..Diagnostic::error(format!("`{}`: {message}", self.path.display()))
            },
        )
    }

    /// `word` is what the format calls its rows.
    pub(super) fn error_at(
        &self,
        (word, row): (&str, u64),
        message: impl std::fmt::Display,
        help: Option<&str>,
    ) -> Error {
        self.error(format!("{word} {row}: {message}"), help)
    }

    /// Refuses one of faultrig's own traces that a later version wrote.
    pub(super) fn require_format(&self, version: &str) -> Result<(), Error> {
        let known = faultrig_sim::trace::FORMAT;
        if version.parse().is_ok_and(|version: u32| (1..=known).contains(&version)) {
            return Ok(());
        }
        Err(self.error(format!("this trace has format {version}, but this version of faultrig reads only up to format {known}"), None))
    }
}
