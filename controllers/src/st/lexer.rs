//! Words, literals and signs.

use faultrig_sim::Duration;
use faultrig_source::span::Span;

use super::Mistake;

/// A text with where it stands.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub(crate) text: String,
    /// If escapes have made it another length than the text, every token is given all of it.
    pub(crate) place: Span,
}

impl Source {
    pub(crate) fn of(entry: faultrig_sim::Entry<'_>) -> Self {
        Self { text: entry.text().unwrap_or_default().into(), place: entry.node().span }
    }

    pub(crate) fn slice(&self, start: usize, end: usize) -> Self {
        Self { text: self.text[start..end].into(), place: self.span_of(start, end) }
    }

    fn span_of(&self, start: usize, end: usize) -> Span {
        let Span { source, start: first, end: last } = self.place;
        if (last - first) as usize == self.text.len() {
            Span { source, start: first + start as u32, end: first + end as u32 }
        } else {
            self.place
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Word,
    Sign,
    Integer(u64),
    Real(f64),
    Time(i64),
    Text,
    /// Such as `%IX0.0`.
    Address,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'s> {
    pub(super) kind: Kind,
    pub(super) text: &'s str,
    pub(super) place: Span,
}

const SIGNS: [&str; 25] = [
    ":=", "=>", "<=", ">=", "<>", "**", "..", "+", "-", "*", "/", "<", ">", "=", "&", "(", ")",
    "[", "]", ",", ";", ":", ".", "#", "^",
];
const COMMENTS: [(&str, &str); 4] = [("(*", "*)"), ("/*", "*/"), ("{", "}"), ("//", "\n")];

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn length_while(text: &str, is_in: impl Fn(char) -> bool) -> usize {
    text.len() - text.trim_start_matches(is_in).len()
}

/// The last token is [`Kind::End`].
pub(super) fn tokens(source: &Source) -> Result<Vec<Token<'_>>, Mistake> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    loop {
        at += length_while(&source.text[at..], char::is_whitespace);
        let rest = &source.text[at..];
        let mistake = |message: String| {
            (source.span_of(at, at + rest.chars().next().map_or(0, char::len_utf8)), message)
        };
        if let Some(length) = comment(rest).map_err(mistake)? {
            at += length;
            continue;
        }
        let (kind, length) = token(rest).map_err(mistake)?;
        tokens.push(Token { kind, text: &rest[..length], place: source.span_of(at, at + length) });
        at += length;
        if length == 0 {
            return Ok(tokens);
        }
    }
}

/// The length of the comment or pragma that a text begins with. Comments nest.
fn comment(text: &str) -> Result<Option<usize>, String> {
    let Some(&(open, close)) = COMMENTS.iter().find(|(open, _)| text.starts_with(open)) else {
        return Ok(None);
    };
    if close == "\n" {
        return Ok(Some(length_while(text, |c| c != '\n' && c != '\r')));
    }
    let (bytes, mut at, mut depth) = (text.as_bytes(), open.len(), 1);
    while depth > 0 {
        match &bytes[at..] {
            [] => return Err(format!("this comment has no `{close}`")),
            rest if rest.starts_with(close.as_bytes()) => {
                (at, depth) = (at + close.len(), depth - 1)
            }
            rest if rest.starts_with(open.as_bytes()) => (at, depth) = (at + open.len(), depth + 1),
            _ => at += 1,
        }
    }
    Ok(Some(at))
}

fn token(text: &str) -> Result<(Kind, usize), String> {
    match text.chars().next() {
        None => Ok((Kind::End, 0)),
        Some('0'..='9') => number(text),
        Some('%') => Ok((
            Kind::Address,
            1 + length_while(&text[1..], |c| is_in_word(c) || c == '.' || c == '*'),
        )),
        Some(quote @ ('\'' | '"')) => {
            let mut is_escaped = false;
            let is_close = |c| {
                !std::mem::replace(&mut is_escaped, false) && {
                    is_escaped = c == '$';
                    c == quote
                }
            };
            Ok((Kind::Text, 2 + text[1..].find(is_close).ok_or("this string has no end")?))
        }
        Some(first) if is_in_word(first) => word(text),
        Some(other) => SIGNS
            .iter()
            .find(|sign| text.starts_with(*sign))
            .map(|sign| (Kind::Sign, sign.len()))
            .ok_or_else(|| format!("`{other}` has no meaning here")),
    }
}

fn word(text: &str) -> Result<(Kind, usize), String> {
    let length = length_while(text, is_in_word);
    let Some(after) = text[length..].strip_prefix('#') else { return Ok((Kind::Word, length)) };
    match &*text[..length].to_uppercase() {
        "T" | "TIME" | "LT" | "LTIME" => {
            let digits = after.strip_prefix('-').unwrap_or(after);
            let mut body = &digits[..length_while(digits, |c| is_in_word(c) || c == '.')];
            body = body.split("..").next().unwrap_or(body);
            let ns = body.parse::<Duration>().map_err(|bad| bad.to_string())?.as_nanos() as i64;
            Ok((
                Kind::Time(if digits.len() < after.len() { -ns } else { ns }),
                text.len() - digits.len() + body.len(),
            ))
        }
        "D" | "DATE" | "TOD" | "TIME_OF_DAY" | "DT" | "DATE_AND_TIME" => {
            Err("dates and times of day are not supported".into())
        }
        _ => Ok((Kind::Word, length)),
    }
}

fn number(text: &str) -> Result<(Kind, usize), String> {
    let digits =
        |from: usize| from + length_while(&text[from..], |c| c.is_ascii_digit() || c == '_');
    let has_digit_after = |at: usize, signs: &[&str]| {
        signs.iter().find_map(|sign| {
            text[at..]
                .strip_prefix(sign)
                .filter(|after| after.starts_with(|c: char| c.is_ascii_digit()))
                .map(|_| at + sign.len())
        })
    };
    let whole = digits(0);
    let integer = |from: usize, to: usize, radix| {
        let value = u64::from_str_radix(&text[from..to].replace('_', ""), radix);
        value
            .map(|value| (Kind::Integer(value), to))
            .map_err(|_| format!("`{}` is no whole number of 64 bits", &text[..to]))
    };
    if text[whole..].starts_with('#') {
        let radix = [("2", 2), ("8", 8), ("10", 10), ("16", 16)]
            .iter()
            .find(|(base, _)| *base == &text[..whole])
            .ok_or("the base of a number is 2, 8 or 16")?
            .1;
        return integer(whole + 1, whole + 1 + length_while(&text[whole + 1..], is_in_word), radix);
    }
    let fraction = has_digit_after(whole, &["."]).map_or(whole, digits);
    let end =
        has_digit_after(fraction, &["e", "E", "e+", "E+", "e-", "E-"]).map_or(fraction, digits);
    if end == whole {
        return integer(0, whole, 10);
    }
    let value = text[..end].replace('_', "").parse().ok().filter(|value: &f64| value.is_finite());
    value
        .map(|value| (Kind::Real(value), end))
        .ok_or_else(|| format!("`{}` is too large", &text[..end]))
}

/// The characters of a string literal.
pub(super) fn unescaped(text: &str) -> String {
    let (mut characters, mut rest) = (String::new(), text);
    while let Some((plain, after)) = rest.split_once('$') {
        let code = after
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
            .map(|code| (char::from(code), 2));
        let letter = after.chars().next().map(|c| {
            (
                [('L', '\n'), ('N', '\n'), ('P', '\x0c'), ('R', '\r'), ('T', '\t')]
                    .into_iter()
                    .find(|(name, _)| c.eq_ignore_ascii_case(name))
                    .map_or(c, |(_, meant)| meant),
                c.len_utf8(),
            )
        });
        let (character, length) = code.or(letter).unwrap_or(('$', 0));
        characters.extend(plain.chars().chain([character]));
        rest = &after[length..];
    }
    characters + rest
}
