//! The grammar. From the loosest binding to the tightest: `->`; `or`; `and`; `until` and `since`;
//! `not` and the temporal prefixes; comparisons and `in`; `+` and `-`; `*`.

use std::iter::successors;
use std::ops::Range;

use faultrig_sim::expr::Comparison;
use faultrig_sim::signal::Signals;
use faultrig_sim::{BadDuration, Duration, limits};
use faultrig_source::problem::suggest;

use super::SyntaxError;
use super::lexer::{Kind, Token, dashed_word, token_at};
use super::syntax::{Function, Prefix, Shape, Term};
use crate::formula::{Extreme, Query, Window};

type Parsed<T> = Result<T, SyntaxError>;

const COMPARISONS: [(&str, Comparison); 6] = [
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    (">", Comparison::Greater),
    (">=", Comparison::AtLeast),
];

const FUNCTIONS: [(&str, Function); 5] = [
    ("rose", Function::Rose),
    ("fell", Function::Fell),
    ("count", Function::Count),
    ("active", Function::Active),
    ("enabled", Function::Enabled),
];

/// Each spelling with its operators, the outer one first.
const PREFIXES: [(&str, &[Prefix]); 20] = [
    ("not", &[Prefix::Not]),
    ("!", &[Prefix::Not]),
    ("next", &[Prefix::Next]),
    ("X", &[Prefix::Next]),
    ("always", &[Prefix::Always]),
    ("G", &[Prefix::Always]),
    ("[]", &[Prefix::Always]),
    ("eventually", &[Prefix::Eventually]),
    ("F", &[Prefix::Eventually]),
    ("<>", &[Prefix::Eventually]),
    ("once", &[Prefix::Once]),
    ("historically", &[Prefix::Historically]),
    ("A", &[Prefix::EveryPath]),
    ("E", &[Prefix::SomePath]),
    ("AG", &[Prefix::EveryPath, Prefix::Always]),
    ("AF", &[Prefix::EveryPath, Prefix::Eventually]),
    ("AX", &[Prefix::EveryPath, Prefix::Next]),
    ("EG", &[Prefix::SomePath, Prefix::Always]),
    ("EF", &[Prefix::SomePath, Prefix::Eventually]),
    ("EX", &[Prefix::SomePath, Prefix::Next]),
];

const INFIXES: [&str; 5] = ["and", "or", "until", "since", "in"];

const PROBABILITIES: [(&str, Option<Extreme>); 3] =
    [("P", None), ("Pmin", Some(Extreme::Least)), ("Pmax", Some(Extreme::Greatest))];

/// A column of a trace can be called `F`, and `F - 1 < 5` would then mean two things.
fn reject_clashes(text: &str, signals: &Signals) -> Parsed<()> {
    let tokens = successors(Some(token_at(text, 0)), |token| Some(token_at(text, token.end())));
    let is_operator = |word: &str| {
        let spellings = PREFIXES.iter().map(|row| row.0).chain(PROBABILITIES.map(|row| row.0));
        spellings.into_iter().any(|spelling| is_spelt(word, spelling))
    };
    let mut words = tokens.take_while(|token| token.kind != Kind::End);
    match words.find(|token| is_operator(token.text) && signals.find(token.text).is_some()) {
        None => Ok(()),
        Some(token) => error(
            token.start..token.end(),
            format!(
                "`{}` is a signal and also an operator; put the signal in backticks, or spell the operator another way",
                token.text
            ),
        ),
    }
}

/// A keyword in lower case may be written in any case. One in capitals must be written so.
fn is_spelt(word: &str, spelling: &str) -> bool {
    word == spelling
        || (spelling.starts_with(char::is_lowercase) && word.eq_ignore_ascii_case(spelling))
}

pub(super) fn parse<'a>(text: &'a str, signals: &'a Signals) -> Parsed<Term<'a>> {
    reject_clashes(text, signals)?;
    let mut parser = Parser { text, signals, next: token_at(text, 0), previous_end: 0, depth: 0 };
    let term = parser.implication()?;
    if parser.next.kind == Kind::End {
        Ok(term)
    } else {
        parser.unexpected("an operator or the end of the formula")
    }
}

struct Parser<'a> {
    text: &'a str,
    signals: &'a Signals,
    next: Token<'a>,
    previous_end: usize,
    depth: usize,
}

fn error<T>(bytes: Range<usize>, message: impl Into<String>) -> Parsed<T> {
    Err(SyntaxError { bytes, message: message.into() })
}

impl<'a> Parser<'a> {
    fn skip_to(&mut self, byte: usize) {
        self.previous_end = byte;
        self.next = token_at(self.text, byte);
    }

    fn bump(&mut self) -> Token<'a> {
        let token = self.next;
        self.skip_to(token.end());
        token
    }

    fn sees(&self, spelling: &str) -> bool {
        is_spelt(self.next.text, spelling)
    }

    fn eat(&mut self, spellings: &[&str]) -> bool {
        let found = spellings.iter().any(|spelling| self.sees(spelling));
        if found {
            self.bump();
        }
        found
    }

    fn lookup<T: Copy>(&self, table: &[(&str, T)]) -> Option<T> {
        table.iter().find(|(spelling, _)| self.sees(spelling)).map(|&(_, value)| value)
    }

    fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(&[sign]) { Ok(()) } else { self.unexpected(&format!("`{sign}`")) }
    }

    fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let Token { kind, text, start } = self.next;
        let hint = match (kind, text) {
            (Kind::End, _) => {
                return error(
                    start..start,
                    format!("expected {wanted}, but the formula ends here"),
                );
            }
            (_, "=") => Some("equality is written `==`".into()),
            (_, "<>") => Some("inequality is written `!=`".into()),
            (_, "=>") => Some("implication is written `->`".into()),
            (_, "`") => Some("this backtick is never closed".into()),
            (Kind::Word, _) => suggest(text, INFIXES).filter(|help| help.starts_with("did")),
            _ => None,
        };
        let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
        error(start..self.next.end(), format!("expected {wanted}, found `{text}`{hint}"))
    }

    fn term(&self, start: usize, shape: Shape<'a>) -> Term<'a> {
        Term { shape, bytes: start..self.previous_end }
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed<Term<'a>>) -> Parsed<Term<'a>> {
        if self.depth == limits::FORMULA_DEPTH {
            return error(
                self.next.start..self.next.end(),
                format!("it is nested past the limit of {} levels", limits::FORMULA_DEPTH),
            );
        }
        self.depth += 1;
        let term = rule(self);
        self.depth -= 1;
        term
    }

    fn implication(&mut self) -> Parsed<Term<'a>> {
        let left = self.disjunction()?;
        if !self.eat(&["->"]) {
            return Ok(left);
        }
        let right = self.nested(Self::implication)?;
        Ok(self.term(left.bytes.start, Shape::Implies(Box::new([left, right]))))
    }

    fn chain(
        &mut self,
        signs: &[&str],
        operand: fn(&mut Self) -> Parsed<Term<'a>>,
        shape: fn(Vec<Term<'a>>) -> Shape<'a>,
    ) -> Parsed<Term<'a>> {
        let start = self.next.start;
        let mut terms = vec![operand(self)?];
        loop {
            let sign_start = self.next.start;
            let is_minus = self.sees("-");
            if !self.eat(signs) {
                return Ok(if terms.len() == 1 {
                    terms.remove(0)
                } else {
                    self.term(start, shape(terms))
                });
            }
            let term = operand(self)?;
            terms.push(if is_minus {
                self.term(sign_start, Shape::Negative(Box::new(term)))
            } else {
                term
            });
        }
    }

    fn disjunction(&mut self) -> Parsed<Term<'a>> {
        self.chain(&["or", "|", "||"], Self::conjunction, Shape::Any)
    }

    fn conjunction(&mut self) -> Parsed<Term<'a>> {
        self.chain(&["and", "&", "&&"], Self::until, Shape::All)
    }

    fn until(&mut self) -> Parsed<Term<'a>> {
        let left = self.prefixed()?;
        let shape = if self.eat(&["until", "U"]) {
            Shape::Until
        } else if self.eat(&["since"]) {
            Shape::Since
        } else {
            return Ok(left);
        };
        let window = self.window()?;
        let right = self.nested(Self::until)?;
        Ok(self.term(left.bytes.start, shape(window, Box::new([left, right]))))
    }

    fn window(&mut self) -> Parsed<Option<Window>> {
        if !self.sees("[") {
            return Ok(None);
        }
        let open = self.next.start;
        let inside = self.next.end();
        let close = self.text[inside..].find(']').map(|length| inside + length);
        let Some((close, (from, to))) =
            close.and_then(|close| Some((close, self.text[inside..close].split_once(',')?)))
        else {
            return error(open..inside, "a window is two durations, as in [0s, 2s]");
        };
        let bytes = open..close + 1;
        let read = |text: &str| {
            text.parse::<Duration>()
                .or_else(|bad: BadDuration| error(bytes.clone(), bad.to_string()))
        };
        let window = Window { from: read(from)?, to: read(to)? };
        if window.from > window.to {
            return error(bytes, "this window closes before it opens");
        }
        self.skip_to(bytes.end);
        Ok(Some(window))
    }

    fn prefixed(&mut self) -> Parsed<Term<'a>> {
        let start = self.next.start;
        let following = token_at(self.text, self.next.end());
        // In `A == part.mode`, `A` is a symbol.
        let is_compared = ["==", "!="].contains(&following.text);
        if let Some(extreme) = self.lookup(&PROBABILITIES).filter(|_| !is_compared) {
            return self.probability(extreme);
        }
        let Some(prefixes) = self.lookup(&PREFIXES).filter(|_| !is_compared) else {
            return self.comparison();
        };
        let keyword = self.bump();
        let mut window = self.window()?;
        if window.is_some()
            && matches!(
                prefixes,
                [.., Prefix::Not | Prefix::Next | Prefix::EveryPath | Prefix::SomePath]
            )
        {
            return error(start..self.previous_end, format!("`{}` takes no window", keyword.text));
        }
        let mut term = self.nested(Self::prefixed)?;
        if matches!(prefixes, [Prefix::EveryPath | Prefix::SomePath])
            && !matches!(
                term.shape,
                Shape::Until(..)
                    | Shape::Prefix(Prefix::Always | Prefix::Eventually | Prefix::Next, ..)
            )
        {
            return error(
                term.bytes,
                format!(
                    "expected `{}(p until q)`; put brackets round p and q if they have operators",
                    keyword.text
                ),
            );
        }
        for &prefix in prefixes.iter().rev() {
            term = self.term(start, Shape::Prefix(prefix, window.take(), Box::new(term)));
        }
        Ok(term)
    }

    fn probability(&mut self, extreme: Option<Extreme>) -> Parsed<Term<'a>> {
        let start = self.bump().start;
        let mut bound = None;
        if let Some(comparison) = self.lookup(&COMPARISONS) {
            self.bump();
            let Some(value) =
                self.next.text.parse().ok().filter(|value| (0.0..=1.0).contains(value))
            else {
                return self.unexpected("a probability from 0 to 1");
            };
            self.bump();
            bound = Some((comparison, value));
        } else if !self.eat(&["=?"]) && extreme.is_none() {
            return self.unexpected("`=?` or a bound such as `>=0.9`");
        }
        self.expect("[")?;
        let path = self.nested(Self::implication)?;
        self.expect("]")?;
        Ok(self.term(start, Shape::Probability(Query { extreme, bound }, Box::new(path))))
    }

    fn comparison(&mut self) -> Parsed<Term<'a>> {
        let left = self.sum()?;
        let start = left.bytes.start;
        if let Some(comparison) = self.lookup(&COMPARISONS) {
            self.bump();
            let right = self.sum()?;
            return Ok(self.term(start, Shape::Compare(comparison, Box::new([left, right]))));
        }
        if !self.eat(&["in"]) {
            return Ok(left);
        }
        self.expect("[")?;
        let mut members = vec![self.sum()?];
        while self.eat(&[","]) {
            members.push(self.sum()?);
        }
        self.expect("]")?;
        Ok(self.term(start, Shape::In(Box::new(left), members)))
    }

    fn sum(&mut self) -> Parsed<Term<'a>> {
        self.chain(&["+", "-"], Self::product, Shape::Sum)
    }

    fn product(&mut self) -> Parsed<Term<'a>> {
        self.chain(&["*"], Self::operand, Shape::Product)
    }

    fn operand(&mut self) -> Parsed<Term<'a>> {
        let start = self.next.start;
        let shape = if self.eat(&["-"]) {
            Shape::Negative(Box::new(self.nested(Self::operand)?))
        } else if self.eat(&["("]) {
            let inner = self.nested(Self::implication)?;
            self.expect(")")?;
            return Ok(inner);
        } else if self.next.kind == Kind::Number {
            self.number()?
        } else if self.next.kind == Kind::Word && !INFIXES.iter().any(|infix| self.sees(infix)) {
            self.word()?
        } else {
            return self.unexpected("a signal, a value or `(`");
        };
        Ok(self.term(start, shape))
    }

    fn number(&mut self) -> Parsed<Shape<'a>> {
        let token = self.bump();
        let digits = token.text.replace('_', "");
        let shape = if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            digits.parse().ok().map(Shape::Integer)
        } else {
            digits.parse().ok().filter(|value: &f64| value.is_finite()).map(Shape::Real)
        };
        shape.map_or_else(
            || {
                error(
                    token.start..token.end(),
                    format!("`{}` is not a number that a signal can hold", token.text),
                )
            },
            Ok,
        )
    }

    fn word(&mut self) -> Parsed<Shape<'a>> {
        let truth = self.lookup(&[("true", true), ("false", false)]);
        let function = self.lookup(&FUNCTIONS);
        let word = self.bump();
        if let Some(truth) = truth {
            return Ok(Shape::Bool(truth));
        }
        let is_applied = self.sees("(")
            || self.sees("[")
            || (self.next.kind == Kind::Word && self.next.text.contains('.'));
        let Some(function) = function.filter(|_| self.sees("(")) else {
            if is_applied && !word.text.contains('.') {
                let known = PREFIXES
                    .iter()
                    .map(|(name, _)| *name)
                    .chain(FUNCTIONS.iter().map(|(name, _)| *name));
                let help =
                    suggest(word.text, known.filter(|name| name.len() > 2)).unwrap_or_default();
                return error(
                    word.start..word.end(),
                    format!("unknown operator `{}`; {help}", word.text),
                );
            }
            let dashed = dashed_word(&self.text[word.start..]);
            if self.signals.find(word.text).is_none() && self.signals.find(dashed).is_some() {
                return error(
                    word.start..word.start + dashed.len(),
                    format!("a dash is a minus sign here, so put `{dashed}` in backticks"),
                );
            }
            return Ok(Shape::Name(word.text));
        };
        self.bump();
        let argument = if function == Function::Active {
            self.fault_name()?
        } else {
            self.nested(Self::implication)?
        };
        self.expect(")")?;
        Ok(Shape::Call(function, Box::new(argument)))
    }

    /// The name of a fault, which may have dashes without backticks.
    fn fault_name(&mut self) -> Parsed<Term<'a>> {
        let start = self.next.start;
        let rest = &self.text[start..];
        let name = if rest.starts_with('`') {
            self.next.text
        } else {
            rest.split(')').next().unwrap_or_default().trim_end()
        };
        if name.is_empty() {
            return self.unexpected("the name of a fault");
        }
        self.skip_to(start + name.len());
        Ok(self.term(start, Shape::Name(name)))
    }
}
