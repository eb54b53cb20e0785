//! Numbers and truths as spreadsheets write them.

use std::borrow::Cow;

use super::playback::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

const TRUTHS: [[&str; 2]; 5] = [
    ["false", "true"],
    ["falsch", "wahr"],
    ["faux", "vrai"],
    ["falso", "verdadero"],
    ["falso", "vero"],
];

pub(super) fn truth(text: &str) -> Option<bool> {
    TRUTHS
        .iter()
        .find_map(|pair| pair.iter().position(|word| word.eq_ignore_ascii_case(text)))
        .map(|index| index == 1)
}

impl Decimal {
    pub(super) const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    /// The number with a decimal point and nothing between its thousands, if it is one when read this way.
    pub(super) fn plain(self, text: &str) -> Option<Cow<'_, str>> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let unsigned = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
        let (mantissa, exponent) = unsigned
            .split_once(['e', 'E'])
            .map_or((unsigned, None), |(mantissa, exponent)| (mantissa, Some(exponent)));
        let (whole, decimals) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let separators = [other, ' ', '\'', '\u{a0}', '\u{202f}'];
        let is_grouped = || {
            let mut groups = whole.split(separators);
            groups.next().is_some_and(|first| {
                (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0')
            }) && groups.all(|group| group.len() == 3 && is_digits(group))
        };
        let is_number = whole.len() + decimals.len() > 0
            && (is_digits(whole) || is_grouped())
            && is_digits(decimals)
            && exponent.is_none_or(|exponent| exponent.parse::<i16>().is_ok());
        is_number.then(|| match self {
            Self::Point if is_digits(whole) && text.is_ascii() => text.into(),
            _ => text.replace(separators, "").replace(mark, ".").replace('\u{2212}', "-").into(),
        })
    }

    /// What a cell says, in a column that is not of texts.
    pub(super) fn read(self, text: &str) -> Cell<'_> {
        let in_base = || {
            [("16#", 16), ("0x", 16), ("2#", 2)].into_iter().find_map(|(prefix, base)| {
                i64::from_str_radix(&text.strip_prefix(prefix)?.replace('_', ""), base).ok()
            })
        };
        let Some(plain) = self.plain(text) else {
            let unusual = || {
                ["NaN", "inf", "-inf"]
                    .contains(&text)
                    .then(|| text.parse().ok())
                    .flatten()
                    .map(Cell::Real)
            };
            return truth(text)
                .map(i64::from)
                .or_else(in_base)
                .map(Cell::Whole)
                .or_else(unusual)
                .unwrap_or(Cell::Text(text));
        };
        // 1.0 can stand for a truth or a count too.
        let whole = plain
            .split_once('.')
            .filter(|(_, decimals)| decimals.bytes().all(|byte| byte == b'0'))
            .map_or(&*plain, |(whole, _)| whole);
        whole
            .parse()
            .map(Cell::Whole)
            .or_else(|_| plain.parse().map(Cell::Real))
            .unwrap_or(Cell::Text(text))
    }
}
