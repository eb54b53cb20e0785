//! The tokens of a formula. The parser asks for one at a time, since a window and the name of a
//! fault are not made of tokens.

use winnow::Parser;
use winnow::ascii::digit1;
use winnow::combinator::{alt, opt, repeat};
use winnow::error::ContextError;
use winnow::token::{any, one_of, take_till, take_while};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword, a symbol, or a signal with its dots and backticks.
    Word,
    Number,
    /// An operator, a bracket, or any other character.
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) start: usize,
}

impl Token<'_> {
    pub(super) fn end(self) -> usize {
        self.start + self.text.len()
    }
}

type Lexed<T> = Result<T, ContextError>;

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn segment(input: &mut &str) -> Lexed<()> {
    alt((take_while(1.., is_name_char).void(), ('`', take_till(1.., '`'), '`').void()))
        .parse_next(input)
}

fn word(input: &mut &str) -> Lexed<()> {
    (segment, repeat::<_, _, (), _, _>(0.., ('.', segment))).void().parse_next(input)
}

/// A number with any letters that stick to it, so that `5s` is one token and one error.
fn number(input: &mut &str) -> Lexed<()> {
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (digit1, opt(('.', digit1)), opt(exponent), take_while(0.., is_name_char))
        .void()
        .parse_next(input)
}

fn sign(input: &mut &str) -> Lexed<()> {
    let pair =
        alt((alt(("->", "==", "!=", "<=", ">=")), alt(("<>", "[]", "&&", "||", "=?", "=>"))));
    alt((pair.void(), any.void())).parse_next(input)
}

/// The word that a text would begin with, if names could have dashes.
pub(super) fn dashed_word(text: &str) -> &str {
    let rest = text.trim_start_matches(|c| is_name_char(c) || matches!(c, '.' | '-'));
    // The last may belong to an arrow.
    text[..text.len() - rest.len()].trim_end_matches('-')
}

/// The first token at or after the byte `from`.
pub(super) fn token_at(text: &str, from: usize) -> Token<'_> {
    let mut rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let kinds = alt((number.value(Kind::Number), word.value(Kind::Word), sign.value(Kind::Sign)));
    let (kind, text) = kinds.with_taken().parse_next(&mut rest).unwrap_or((Kind::End, ""));
    Token { kind, text, start }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(text: &str) -> Vec<(Kind, &str)> {
        let all =
            std::iter::successors(Some(token_at(text, 0)), |it| Some(token_at(text, it.end())));
        all.take_while(|token| token.kind != Kind::End)
            .map(|token| (token.kind, token.text))
            .collect()
    }

    #[test]
    fn a_signal_is_one_word_with_its_dots_and_backticks() {
        let expected = [(Kind::Word, "`Tür 1`.open"), (Kind::Sign, "->"), (Kind::Word, "plc.a.3")];
        assert_eq!(tokens(" `Tür 1`.open->plc.a.3 "), expected);
    }

    #[test]
    fn a_number_keeps_its_exponent_and_any_letters_that_follow() {
        let expected = [(Kind::Number, "1.5e-3"), (Kind::Sign, "<="), (Kind::Number, "5s")];
        assert_eq!(tokens("1.5e-3<=5s"), expected);
    }

    #[test]
    fn a_dashed_word_leaves_the_dash_of_an_arrow() {
        assert_eq!(dashed_word("dr1-Down->x"), "dr1-Down");
    }
}
