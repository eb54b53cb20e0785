//! How a number lies in registers.

/// The bits of one value, in their natural order.
pub(crate) type Raw = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Bit,
    U16,
    I16,
    U32,
    I32,
    F32,
}

pub(crate) const SHAPES: [(&str, Shape); 6] = [
    ("bool", Shape::Bit),
    ("u16", Shape::U16),
    ("i16", Shape::I16),
    ("u32", Shape::U32),
    ("i32", Shape::I32),
    ("f32", Shape::F32),
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    pub(crate) shape: Shape,
    pub(crate) low_word_first: bool,
    pub(crate) low_byte_first: bool,
    /// The value is `scale * number + offset`.
    pub(crate) scale: f64,
    pub(crate) offset: f64,
}

impl Format {
    /// How many bits or registers it takes.
    pub(crate) fn width(self) -> u16 {
        if matches!(self.shape, Shape::U32 | Shape::I32 | Shape::F32) { 2 } else { 1 }
    }

    /// Whether the value is a real of single precision, just as it lies in the registers.
    pub(crate) fn is_bare_single(self) -> bool {
        self.shape == Shape::F32 && self.scale == 1.0 && self.offset == 0.0
    }

    /// The raw form of a value, unless it does not fit.
    pub(crate) fn encode(self, value: f64) -> Option<Raw> {
        let number = (value - self.offset) / self.scale;
        let whole = number.is_finite().then(|| number.round() as i64)?;
        match self.shape {
            Shape::Bit => Some((whole != 0).into()),
            Shape::U16 => u16::try_from(whole).ok().map(Raw::from),
            Shape::I16 => i16::try_from(whole).ok().map(|whole| whole.cast_unsigned().into()),
            Shape::U32 => whole.try_into().ok(),
            Shape::I32 => i32::try_from(whole).ok().map(i32::cast_unsigned),
            Shape::F32 => Some(number as f32).filter(|single| single.is_finite()).map(f32::to_bits),
        }
    }

    pub(crate) fn decode(self, raw: Raw) -> f64 {
        let number = match self.shape {
            Shape::Bit | Shape::U16 | Shape::U32 => raw.into(),
            Shape::I16 => (raw as i16).into(),
            Shape::I32 => raw.cast_signed().into(),
            Shape::F32 => f64::from(f32::from_bits(raw)),
        };
        self.scale * number + self.offset
    }

    /// By how many bits the register at this position is shifted within the value.
    fn shift(self, position: u16) -> u16 {
        16 * if self.low_word_first { position } else { self.width() - 1 - position }
    }

    fn ordered(self, word: u16) -> u16 {
        if self.low_byte_first { word.swap_bytes() } else { word }
    }

    /// The register, or the bit, at a position within the value.
    pub(crate) fn word(self, raw: Raw, position: u16) -> u16 {
        self.ordered((raw >> self.shift(position)) as u16)
    }

    /// The value that begins at the first of these registers or bits.
    pub(crate) fn join(self, words: &[u16]) -> Raw {
        (0..self.width())
            .zip(words)
            .map(|(position, &word)| Raw::from(self.ordered(word)) << self.shift(position))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(shape: Shape) -> Format {
        Format { shape, low_word_first: false, low_byte_first: false, scale: 1.0, offset: 0.0 }
    }

    #[test]
    fn a_float_has_all_four_orders() {
        // 123.456 is 0x42F6E979 in IEEE 754 single precision.
        for (low_word_first, low_byte_first, words) in [
            (false, false, [0x42F6, 0xE979]),
            (true, false, [0xE979, 0x42F6]),
            (false, true, [0xF642, 0x79E9]),
            (true, true, [0x79E9, 0xF642]),
        ] {
            let format = Format { low_word_first, low_byte_first, ..plain(Shape::F32) };
            let raw = format.encode(123.456).unwrap();
            assert_eq!([format.word(raw, 0), format.word(raw, 1)], words);
            assert_eq!(format.decode(format.join(&words)) as f32, 123.456);
        }
    }

    #[test]
    fn a_scaled_integer_is_rounded_and_never_wraps() {
        let format = Format { scale: 0.5, offset: 10.0, ..plain(Shape::I16) };
        assert_eq!((format.encode(8.9), format.decode(0xFFFE)), (Some(0xFFFE), 9.0));
        assert_eq!([16_394.0, f64::NAN].map(|value| format.encode(value)), [None, None]);
        assert_eq!(plain(Shape::U16).encode(-1.0), None);
    }
}
