//! Where on a link a signal is, in the spellings that manuals use.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Table {
    Coil,
    Discrete,
    Input,
    Holding,
    /// Of the line protocol.
    Channel,
}

const TABLES: [(&str, Table); 5] = [
    ("coil", Table::Coil),
    ("discrete", Table::Discrete),
    ("input", Table::Input),
    ("holding", Table::Holding),
    ("channel", Table::Channel),
];

impl Table {
    pub(crate) fn has_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    /// Whether a Modbus client can write it.
    pub(crate) fn is_writable(self) -> bool {
        !matches!(self, Self::Discrete | Self::Input)
    }
}

/// An address as it goes over the wire, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Address {
    pub(crate) table: Table,
    pub(crate) number: u16,
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", TABLES[self.table as usize].0, self.number)
    }
}

fn whole(digits: &str) -> Option<i64> {
    digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+')).map(i64::from)
}

impl Address {
    /// Reads an address, and tells whether its spelling is that of a double word. `remote_io` is
    /// the byte and the word at which the PLC's `%I` and `%Q` names for this link begin.
    pub(crate) fn parse(text: &str, remote_io: u16) -> Result<(Self, bool), String> {
        let text = text.trim();
        let found = match text.strip_prefix('%') {
            Some(located) => Self::located(&located.to_uppercase(), remote_io.into()),
            None if text.starts_with(|c: char| c.is_ascii_digit()) => Self::numbered(text),
            None => text.split_once(char::is_whitespace).and_then(|(name, number)| {
                Some((
                    TABLES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known))?.1,
                    whole(number.trim())?,
                ))
            }),
        };
        let Some((table, number)) = found else {
            return Err(format!(
                "`{text}` is not an address such as `coil 0`, `discrete 1`, `input 2`, `holding 3`, `40001`, `%IX0.3`, `%QW2` or `channel 4`"
            ));
        };
        let number = number.try_into().map_err(|_| {
            format!("`{text}` would be at {number} on the wire, which has the addresses 0 to 65535")
        })?;
        Ok((Self { table, number }, text.to_uppercase().starts_with("%MD")))
    }

    /// The table in the first digit, and then four or five that count from 1.
    fn numbered(text: &str) -> Option<(Table, i64)> {
        let table = match text.as_bytes()[0] {
            b'0' => Table::Coil,
            b'1' => Table::Discrete,
            b'3' => Table::Input,
            b'4' => Table::Holding,
            _ => return None,
        };
        (5..=6).contains(&text.len()).then_some((table, whole(&text[1..])? - 1))
    }

    /// IEC 61131-3 names, laid out as OpenPLC does.
    fn located(text: &str, remote_io: i64) -> Option<(Table, i64)> {
        let (area, index) = text.split_at_checked(2)?;
        let bit = || {
            index.split_once('.').and_then(|(byte, bit)| {
                Some(8 * (whole(byte)? - remote_io) + whole(bit).filter(|&bit| bit < 8)?)
            })
        };
        Some(match area {
            "IX" => (Table::Discrete, bit()?),
            "QX" => (Table::Coil, bit()?),
            "IW" => (Table::Input, whole(index)? - remote_io),
            "QW" => (Table::Holding, whole(index)? - remote_io),
            "MW" => (Table::Holding, 1024 + whole(index)?),
            "MD" => (Table::Holding, 2048 + 2 * whole(index)?),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_wire_address() {
        for (text, remote_io, expected) in [
            ("Holding  10", 0, "holding 10"),
            ("00001", 0, "coil 0"),
            ("10008", 0, "discrete 7"),
            ("30002", 0, "input 1"),
            ("40001", 0, "holding 0"),
            ("465536", 0, "holding 65535"),
            ("%IX0.3", 0, "discrete 3"),
            ("%qx2.1", 0, "coil 17"),
            ("%IW4", 0, "input 4"),
            ("%QW2", 0, "holding 2"),
            ("%MW5", 0, "holding 1029"),
            ("%MD3", 0, "holding 2054"),
            ("%IX100.0", 100, "discrete 0"),
            ("%QW101", 100, "holding 1"),
        ] {
            assert_eq!(Address::parse(text, remote_io).unwrap().0.to_string(), expected, "{text}");
        }
    }

    #[test]
    fn what_is_no_address_is_refused() {
        for text in [
            "",
            "7",
            "4001",
            "40000",
            "20001",
            "465537",
            "coil",
            "coil -1",
            "coil 65536",
            "%IX0.8",
            "%IX3",
            "%é",
            "4é001",
        ] {
            assert!(Address::parse(text, 0).is_err(), "{text}");
        }
        assert!(Address::parse("%IX0.0", 100).is_err());
    }
}
