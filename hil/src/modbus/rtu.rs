//! RTU frames: a unit, a function with its data, and a checksum.

use super::CRC;

/// The longest frame.
pub(super) const LONGEST: usize = 256;

pub(super) fn frame(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let mut frame = [&[unit], pdu].concat();
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}

/// The unit and the function with its data, if the checksum is right.
pub(super) fn unframe(frame: &[u8]) -> Option<(u8, &[u8])> {
    let (body, checksum) = frame.split_last_chunk()?;
    let (&unit, pdu) = body.split_first()?;
    (!pdu.is_empty() && CRC.checksum(body).to_le_bytes() == *checksum).then_some((unit, pdu))
}

/// The intact request at the start of the bytes.
pub(super) fn request_at(bytes: &[u8]) -> Option<&[u8]> {
    let length = match bytes.get(1)? {
        1..=6 => 8,
        15 | 16 => 9 + usize::from(*bytes.get(6)?),
        23 => 13 + usize::from(*bytes.get(10)?),
        _ => return None,
    };
    bytes.get(..length).filter(|frame| unframe(frame).is_some())
}

/// The intact reply at the start of the bytes.
pub(super) fn reply_at(bytes: &[u8]) -> Option<&[u8]> {
    let length = match bytes.get(1)? {
        1..=4 | 23 => 5 + usize::from(*bytes.get(2)?),
        5 | 6 | 15 | 16 => 8,
        0x80.. => 5,
        _ => return None,
    };
    bytes.get(..length).filter(|frame| unframe(frame).is_some())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_is_that_of_the_specification() {
        // The worked example of "MODBUS over Serial Line", appendix B: 02 07 gives 0x1241.
        assert_eq!(super::frame(2, &[7]), [2, 7, 0x41, 0x12]);
    }
}
