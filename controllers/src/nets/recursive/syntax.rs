//! The text of tokens, patterns, guards and sorts.

use std::ops::Range;

use faultrig_sim::{Entry, limits};

use super::term::Operator;

#[derive(Debug)]
pub(super) struct Syntax<'a> {
    pub(super) bytes: Range<usize>,
    pub(super) form: Form<'a>,
}

#[derive(Debug)]
pub(super) enum Form<'a> {
    Number(i64),
    Name(&'a str),
    /// With its question mark.
    Variable(&'a str),
    Wildcard,
    Tuple(Vec<Syntax<'a>>),
    List(Vec<Syntax<'a>>),
    /// `..list` within a list.
    Spread(Box<Syntax<'a>>),
    Not(Box<Syntax<'a>>),
    Length(Box<Syntax<'a>>),
    Binary(Operator, Box<[Syntax<'a>; 2]>),
}

/// Each with how tightly it binds. One that begins another stands after it.
const OPERATORS: [(&str, Operator, u8); 12] = [
    ("or", Operator::Or, 1),
    ("and", Operator::And, 2),
    ("in", Operator::In, COMPARISON),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<=", Operator::AtMost, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("+", Operator::Add, 4),
    ("-", Operator::Subtract, 4),
    ("*", Operator::Multiply, 5),
];
const COMPARISON: u8 = 3;
const SIGN: u8 = 6;

const KEYWORDS: [&str; 10] =
    ["_", "and", "false", "in", "integer", "len", "none", "not", "or", "true"];

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether a term can spell it.
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit())
        && text.chars().all(is_in_name)
        && !KEYWORDS.contains(&text)
}

pub(super) fn parse(entry: Entry<'_>) -> Option<Syntax<'_>> {
    let mut parser = Parser { text: entry.text()?, at: 0 };
    let whole = parser.expression(0, 0).and_then(|syntax| {
        if parser.rest().is_empty() {
            Ok(syntax)
        } else {
            Err("expected an operator or the end".into())
        }
    });
    whole
        .map_err(|message| {
            entry
                .problems()
                .error(entry.span_of(parser.at..parser.text.len().min(parser.at + 1)), message)
        })
        .ok()
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn sees(&mut self, token: &str) -> bool {
        self.rest()
            .strip_prefix(token)
            .is_some_and(|after| !(token.ends_with(is_in_name) && after.starts_with(is_in_name)))
    }

    fn eats(&mut self, token: &str) -> bool {
        let is_there = self.sees(token);
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    fn since(&self, start: usize, form: Form<'a>) -> Syntax<'a> {
        Syntax { bytes: start..self.text[..self.at].trim_end().len(), form }
    }

    /// An expression whose operators bind at least so tightly.
    fn expression(&mut self, least: u8, mut depth: usize) -> Result<Syntax<'a>, String> {
        self.rest();
        let start = self.at;
        let mut left = None;
        loop {
            depth += 1;
            if depth > limits::FORMULA_DEPTH {
                return Err(format!(
                    "this is nested past the limit of {} levels",
                    limits::FORMULA_DEPTH
                ));
            }
            let Some(so_far) = left.take() else {
                let form = self.operand(depth)?;
                left = Some(self.since(start, form));
                continue;
            };
            let next = OPERATORS
                .iter()
                .find(|(token, ..)| self.sees(token))
                .filter(|&&(.., strength)| strength >= least);
            let Some(&(token, operator, strength)) = next else { return Ok(so_far) };
            self.eats(token);
            let right = self.expression(strength + 1, depth)?;
            left = Some(self.since(start, Form::Binary(operator, Box::new([so_far, right]))));
        }
    }

    fn operand(&mut self, depth: usize) -> Result<Form<'a>, String> {
        let start = self.at;
        if self.eats("not") {
            return Ok(Form::Not(self.expression(COMPARISON, depth)?.into()));
        } else if self.eats("len") {
            return Ok(Form::Length(self.expression(SIGN, depth)?.into()));
        } else if self.eats("-") {
            let zero = self.since(start, Form::Number(0));
            let operand = self.expression(SIGN, depth)?;
            return Ok(match operand.form {
                Form::Number(number) => Form::Number(-number),
                _ => Form::Binary(Operator::Subtract, Box::new([zero, operand])),
            });
        } else if self.eats("[") {
            return self.items("]", depth).map(Form::List);
        } else if self.eats("(") {
            let mut items = self.items(")", depth)?;
            return Ok(if items.len() == 1 { items.remove(0).form } else { Form::Tuple(items) });
        }
        let rest = self.rest();
        let after = rest.strip_prefix('?').unwrap_or(rest).trim_start_matches(is_in_name);
        let word = &rest[..rest.len() - after.len()];
        let form = match word.chars().next() {
            _ if word == "_" => Form::Wildcard,
            _ if word == "?" || word.is_empty() => {
                return Err(
                    "expected a symbol, a number, a `?variable`, `_`, a tuple or a list".into()
                );
            }
            Some('?') => Form::Variable(word),
            Some('0'..='9') => Form::Number(
                word.parse().map_err(|_| format!("`{word}` is no whole number of 64 bits"))?,
            ),
            _ => Form::Name(word),
        };
        self.at += word.len();
        Ok(form)
    }

    fn items(&mut self, close: &str, depth: usize) -> Result<Vec<Syntax<'a>>, String> {
        let mut items = Vec::new();
        while !self.eats(close) {
            let start = self.at;
            let is_spread = close == "]" && self.eats("..");
            let item = self.expression(0, depth)?;
            items.push(if is_spread { self.since(start, Form::Spread(item.into())) } else { item });
            if !self.eats(",") && !self.sees(close) {
                return Err(format!("expected `,` or `{close}`"));
            }
        }
        Ok(items)
    }
}
