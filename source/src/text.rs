//! Reads a file as text, in whatever encoding an editor has saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::limits;

/// Reads UTF-8, or UTF-16 with a byte-order mark. What is neither is taken as Windows-1252.
pub fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| cause.to_string())?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(format!("its size is past the limit of {} MiB", limits::FILE_BYTES >> 20));
    }
    let unmarked = || (if std::str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }, 0);
    let (encoding, mark_bytes) = Encoding::for_bom(&bytes).unwrap_or_else(unmarked);
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_bytes..]);
    let text = text.ok_or_else(|| format!("it is marked as {} but is not", encoding.name()))?;
    if text.contains('\0') {
        return Err("it has NUL bytes, so it is no text, or UTF-16 without a byte-order mark; save it as UTF-8".into());
    }
    Ok(text.replace("\r\n", "\n"))
}
