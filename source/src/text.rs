//! Reads a file as text, in whatever encoding an editor has saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::limits;

/// Why a file cannot be read.
#[derive(Debug)]
pub enum ReadError {
    /// The system has refused.
    Io(io::Error),
    /// It is past [`limits::FILE_BYTES`].
    TooLarge,
    /// It has the byte-order mark of this encoding, and bytes that do not fit it.
    Mismarked(&'static str),
    /// It has NUL bytes.
    Binary,
}

impl std::fmt::Display for ReadError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Io(cause) => cause.fmt(f),
            Self::TooLarge => {
                write!(f, "its size is past the limit of {} MiB", limits::FILE_BYTES >> 20)
            }
            Self::Mismarked(encoding) => write!(f, "it is marked as {encoding} but is not"),
            Self::Binary => f.write_str(
                "it has NUL bytes, so it is no text, or UTF-16 without a byte-order mark; save it as UTF-8",
            ),
        }
    }
}

impl std::error::Error for ReadError {}

/// All of a file that is within the limit.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, ReadError> {
    let file = File::open(path).map_err(ReadError::Io)?;
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(ReadError::Io)?;
    check_size(&bytes)?;
    Ok(bytes)
}

fn check_size(bytes: &[u8]) -> Result<(), ReadError> {
    if bytes.len() as u64 > limits::FILE_BYTES { Err(ReadError::TooLarge) } else { Ok(()) }
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark. What is neither is taken as Windows-1252.
/// Each CRLF becomes a line feed.
pub fn decode(bytes: &[u8]) -> Result<String, ReadError> {
    check_size(bytes)?;
    let (encoding, mark_bytes) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        None => (WINDOWS_1252, 0),
    };
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark_bytes..])
        .ok_or(ReadError::Mismarked(encoding.name()))?;
    if text.contains('\0') {
        return Err(ReadError::Binary);
    }
    Ok(text.replace("\r\n", "\n"))
}

/// Reads and decodes a file.
pub fn read_text(path: &Path) -> Result<String, ReadError> {
    decode(&read_bytes(path)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_gives_the_same_text() {
        let encodings: [&[u8]; 5] = [
            b"\xC3\xA4\r\n",
            b"\xEF\xBB\xBF\xC3\xA4\n",
            b"\xE4\n",
            b"\xFF\xFE\xE4\0\n\0",
            b"\xFE\xFF\0\xE4\0\n",
        ];
        for bytes in encodings {
            assert_eq!(decode(bytes).unwrap(), "ä\n");
        }
    }

    #[test]
    fn what_is_no_text_is_refused() {
        assert!(matches!(decode(b"a\0b\0"), Err(ReadError::Binary)));
        assert!(matches!(decode(b"\xEF\xBB\xBF\xE4"), Err(ReadError::Mismarked("UTF-8"))));
    }
}
