//! Reads expressions and statements.

use faultrig_sim::limits;
use faultrig_source::span::Span;

use super::Mistake;
use super::lexer::{Kind, Source, Token, tokens, unescaped};
use super::scalar::Operator;
use super::syntax::{Argument, Expression, Form, Label, Name, Statement};

/// Each with how tightly it binds.
const OPERATORS: [(&str, Operator, u8); 16] = [
    ("OR", Operator::Or, 1),
    ("XOR", Operator::Xor, 2),
    ("AND", Operator::And, 3),
    ("&", Operator::And, 3),
    ("=", Operator::Equal, 4),
    ("<>", Operator::Unequal, 4),
    ("<", Operator::Less, 5),
    (">", Operator::Greater, 5),
    ("<=", Operator::AtMost, 5),
    (">=", Operator::AtLeast, 5),
    ("+", Operator::Add, 6),
    ("-", Operator::Subtract, 6),
    ("*", Operator::Multiply, 7),
    ("/", Operator::Divide, 7),
    ("MOD", Operator::Modulo, 7),
    ("**", Operator::Power, 8),
];
const UNARY: u8 = 9;

const KEYWORDS: [&str; 21] = [
    "IF",
    "THEN",
    "ELSIF",
    "ELSE",
    "CASE",
    "OF",
    "FOR",
    "TO",
    "BY",
    "DO",
    "WHILE",
    "REPEAT",
    "UNTIL",
    "EXIT",
    "CONTINUE",
    "RETURN",
    "VAR",
    "PROGRAM",
    "FUNCTION",
    "FUNCTION_BLOCK",
    "TYPE",
];
const UNSUPPORTED: [&str; 24] = [
    "METHOD",
    "VAR_STAT",
    "VAR_INST",
    "REGION",
    "AND_THEN",
    "OR_ELSE",
    "PROPERTY",
    "ACTION",
    "INTERFACE",
    "CLASS",
    "NAMESPACE",
    "EXTENDS",
    "IMPLEMENTS",
    "POINTER",
    "REFERENCE",
    "REF_TO",
    "UNION",
    "JMP",
    "INITIAL_STEP",
    "VAR_CONFIG",
    "VAR_ACCESS",
    "R_EDGE",
    "F_EDGE",
    "^",
];
const SECTIONS: [&str; 6] =
    ["VAR_INPUT", "VAR_OUTPUT", "VAR_IN_OUT", "VAR_TEMP", "VAR_GLOBAL", "VAR_EXTERNAL"];
const CLOSERS: [&str; 12] = [
    "IF",
    "CASE",
    "FOR",
    "WHILE",
    "REPEAT",
    "VAR",
    "PROGRAM",
    "FUNCTION",
    "FUNCTION_BLOCK",
    "TYPE",
    "STRUCT",
    "ALGORITHM",
];

pub(crate) type Parsed<T> = Result<T, Mistake>;

pub(crate) struct Parser<'s> {
    pub(super) tokens: Vec<Token<'s>>,
    pub(super) at: usize,
    /// Each `RETAIN` so far.
    pub(super) retained: Vec<Span>,
    depth: usize,
    /// The deepest level of the construct in hand, which grows as operators are put above it.
    deepest: usize,
}

/// Reads the whole of a text in one way.
pub(crate) fn parse<'s, T>(
    source: &'s Source,
    read: impl FnOnce(&mut Parser<'s>) -> Parsed<T>,
) -> Parsed<T> {
    let mut parser =
        Parser { tokens: tokens(source)?, at: 0, retained: Vec::new(), depth: 0, deepest: 0 };
    let result = read(&mut parser)?;
    if parser.peek().kind == Kind::End { Ok(result) } else { parser.expected("the end") }
}

impl<'s> Parser<'s> {
    pub(super) fn ahead(&self, by: usize) -> &Token<'s> {
        &self.tokens[(self.at + by).min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self) -> &Token<'s> {
        self.ahead(0)
    }

    pub(super) fn sees(&self, text: &str) -> bool {
        self.peek().text.eq_ignore_ascii_case(text)
    }

    fn sees_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.sees(text))
    }

    pub(super) fn eats(&mut self, text: &str) -> bool {
        let is_there = self.sees(text);
        self.at += usize::from(is_there);
        is_there
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eats(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub(super) fn expected<T>(&self, what: &str) -> Parsed<T> {
        let Token { kind, text, place } = self.peek();
        let message = match kind {
            Kind::End => format!("expected {what}, found the end"),
            _ if self.sees_any(&UNSUPPORTED) => format!("`{text}` is not supported"),
            _ => format!("expected {what}, found `{text}`"),
        };
        Err((*place, message))
    }

    pub(super) fn sees_name(&self) -> bool {
        let closes = self
            .peek()
            .text
            .to_uppercase()
            .strip_prefix("END_")
            .is_some_and(|rest| CLOSERS.contains(&rest));
        // Many of the unsupported words are no keywords of older dialects.
        let is_plain = matches!(self.ahead(1).text, ":" | ":=" | "," | ";" | "." | "[" | ")")
            || self.ahead(1).kind != Kind::Word
            || OPERATORS
                .iter()
                .map(|(sign, ..)| *sign)
                .chain(KEYWORDS)
                .any(|word| word.eq_ignore_ascii_case(self.ahead(1).text))
                && !self.sees("POINTER")
                && !self.sees("REFERENCE");
        self.peek().kind == Kind::Word
            && !closes
            && !self.sees_any(&KEYWORDS)
            && !self.sees_any(&SECTIONS)
            && (is_plain || !self.sees_any(&UNSUPPORTED))
    }

    pub(crate) fn name(&mut self) -> Parsed<Name> {
        if !self.sees_name() {
            return self.expected("a name");
        }
        Ok(self.take())
    }

    pub(super) fn take(&mut self) -> Name {
        let name = Name::new(self.peek().text, self.peek().place);
        self.at += 1;
        name
    }

    /// One or more, with commas between them.
    pub(super) fn listed<T>(&mut self, read: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![read(self)?];
        while self.eats(",") {
            items.push(read(self)?);
        }
        Ok(items)
    }

    fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        self.sink(0)
    }

    /// Notes that what has been read of the construct in hand goes so many levels down.
    fn sink(&mut self, levels: usize) -> Parsed<()> {
        self.deepest += levels;
        if self.depth > limits::CODE_DEPTH || self.deepest > 3 * limits::CODE_DEPTH {
            return Err((
                self.peek().place,
                format!("this is nested past the limit of {} levels", limits::CODE_DEPTH),
            ));
        }
        Ok(())
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (depth, deepest) = (self.depth, std::mem::take(&mut self.deepest));
        let result = self.deepen().and_then(|()| read(self));
        (self.depth, self.deepest) = (depth, self.deepest.max(deepest));
        result
    }

    pub(super) fn since(&self, start: Span, form: Form) -> Expression {
        Expression {
            place: Span { end: self.tokens[self.at - 1].place.end.max(start.end), ..start },
            form,
        }
    }

    pub(crate) fn expression(&mut self) -> Parsed<Expression> {
        self.binding(0)
    }

    fn binding(&mut self, least: u8) -> Parsed<Expression> {
        self.nested(|parser| {
            let (start, mut left) = (parser.peek().place, parser.operand()?);
            while let Some(&(_, operator, strength)) = OPERATORS
                .iter()
                .find(|&&(sign, _, strength)| strength >= least && parser.sees(sign))
            {
                parser.at += 1;
                parser.sink(1)?;
                parser.deepen()?;
                let right = parser.binding(strength + 1)?;
                left = parser.since(start, Form::Binary(operator, Box::new([left, right])));
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let Token { kind, text, place } = self.peek().clone();
        let form = match kind {
            Kind::Integer(value) => Form::Integer(value.into()),
            Kind::Real(value) => Form::Real(value),
            Kind::Time(ns) => Form::Time(ns),
            Kind::Text => Form::Text(unescaped(&text[1..text.len() - 1])),
            _ if self.sees("TRUE") || self.sees("FALSE") => Form::Bool(self.sees("TRUE")),
            _ if self.eats("+") => return self.binding(UNARY),
            _ if self.eats("NOT") => {
                return self.binding(UNARY).map(|inner| self.since(place, Form::Not(inner.into())));
            }
            _ if self.eats("-") => {
                let inner = self.binding(UNARY)?;
                return Ok(self.since(
                    place,
                    if let Form::Integer(value) = inner.form {
                        Form::Integer(-value)
                    } else {
                        Form::Negate(inner.into())
                    },
                ));
            }
            _ if self.eats("(") => {
                return self.expression().and_then(|inner| self.expect(")").map(|()| inner));
            }
            _ if self.sees_name() && self.ahead(1).text == "#" => {
                let ty = self.take();
                self.at += 1;
                return self
                    .binding(UNARY)
                    .map(|inner| self.since(place, Form::Typed(ty, inner.into())));
            }
            Kind::Address => {
                return Err((
                    place,
                    format!("give `{text}` a name with `AT`; a bare address is not supported"),
                ));
            }
            _ if self.sees_name() => return self.path(),
            _ => return self.expected("a value"),
        };
        self.at += 1;
        Ok(Expression { place, form })
    }

    /// A name with its members, indices and calls.
    fn path(&mut self) -> Parsed<Expression> {
        let name = self.name()?;
        let (start, mut path) =
            (name.place, Expression { place: name.place, form: Form::Name(name) });
        while self.sees_any(&[".", "[", "("]) {
            self.deepen()?;
            let form = match (&*self.take().text, self.peek().kind.clone()) {
                ("[", _) => Form::Index(
                    path.into(),
                    self.listed(Self::expression)
                        .and_then(|indices| self.expect("]").map(|()| indices))?,
                ),
                ("(", _) if self.eats(")") => Form::Call(path.into(), Vec::new()),
                ("(", _) => Form::Call(
                    path.into(),
                    self.listed(Self::argument).and_then(|arguments| {
                        self.expect(")").map(|()| arguments.into_iter().flatten().collect())
                    })?,
                ),
                (_, Kind::Integer(bit)) => {
                    self.at += 1;
                    Form::Bit(path.into(), bit)
                }
                (_, Kind::Address)
                    if let Some(Ok(bit)) =
                        self.peek().text.to_uppercase().strip_prefix("%X").map(str::parse) =>
                {
                    self.at += 1;
                    Form::Bit(path.into(), bit)
                }
                _ => Form::Member(path.into(), self.name()?),
            };
            // `ADD(a, b, c)` becomes a chain of operators.
            if let Form::Call(_, arguments) = &form {
                self.sink(arguments.len().min(limits::CODE_DEPTH))?;
            }
            path = self.since(start, form);
        }
        Ok(path)
    }

    /// None for a pin that is named and left empty, as in `ET =>`.
    fn argument(&mut self) -> Parsed<Option<Argument>> {
        let name = matches!(self.ahead(1).text, ":=" | "=>").then(|| self.name()).transpose()?;
        let is_output = name.is_some() && self.take().text == "=>";
        if name.is_some() && self.sees_any(&[",", ")"]) {
            return Ok(None);
        }
        Ok(Some(Argument { name, is_output, value: self.expression()? }))
    }

    /// Statements, up to what cannot begin one.
    pub(crate) fn statements(&mut self) -> Parsed<Vec<Statement>> {
        self.block(false)
    }

    fn block(&mut self, is_in_case: bool) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        loop {
            while self.eats(";") {}
            if is_in_case && self.sees_label() {
                return Ok(statements);
            }
            match self.nested(Self::statement)? {
                Some(statement) => statements.push(statement),
                None => return Ok(statements),
            }
        }
    }

    fn sees_label(&self) -> bool {
        let is_in_label = |token: &&Token<'_>| {
            matches!(token.kind, Kind::Integer(_))
                || ["-", "+", "#", "."].contains(&token.text)
                || (token.kind == Kind::Word
                    && !KEYWORDS.iter().any(|word| word.eq_ignore_ascii_case(token.text)))
        };
        let mut tokens = self.tokens[self.at..].iter().take(12);
        self.sees_name()
            && tokens
                .find(|token| !is_in_label(token))
                .is_some_and(|after| matches!(after.text, ":" | "," | ".."))
    }

    fn body(&mut self, open: &str, close: &str) -> Parsed<Vec<Statement>> {
        self.expect(open)?;
        self.statements().and_then(|body| self.expect(close).map(|()| body))
    }

    fn otherwise(&mut self, close: &str) -> Parsed<Vec<Statement>> {
        if self.sees("ELSE") {
            self.body("ELSE", close)
        } else {
            self.expect(close).map(|()| Vec::new())
        }
    }

    fn statement(&mut self) -> Parsed<Option<Statement>> {
        let place = self.peek().place;
        if self.sees_name() {
            let target = self.path()?;
            let statement = match target.form {
                Form::Call(callee, arguments) => Statement::Call(*callee, arguments),
                _ => self
                    .expect(":=")
                    .and_then(|()| Ok(Statement::Assign(target, self.expression()?)))?,
            };
            return if self.peek().kind == Kind::End || self.eats(";") {
                Ok(Some(statement))
            } else {
                self.expected("`;`")
            };
        }
        Ok(Some(match () {
            () if self.eats("IF") => self.conditional()?,
            () if self.eats("CASE") => self.case()?,
            () if self.eats("FOR") => {
                let counter = self.path()?;
                let from = self.expect(":=").and_then(|()| self.expression())?;
                let to = self.expect("TO").and_then(|()| self.expression())?;
                let by = self.eats("BY").then(|| self.expression()).transpose()?;
                Statement::For(Box::new([counter, from, to]), by, self.body("DO", "END_FOR")?)
            }
            () if self.eats("WHILE") => {
                Statement::While(self.expression()?, self.body("DO", "END_WHILE")?)
            }
            () if self.sees("REPEAT") => {
                let statement =
                    Statement::Repeat(self.body("REPEAT", "UNTIL")?, self.expression()?);
                self.eats(";");
                self.expect("END_REPEAT").map(|()| statement)?
            }
            () if self.eats("EXIT") => Statement::Exit(place),
            () if self.eats("CONTINUE") => Statement::Continue(place),
            () if self.eats("RETURN") => Statement::Return,
            () if self.peek().kind == Kind::Address => return self.operand().map(|_| None),
            () => return Ok(None),
        }))
    }

    fn conditional(&mut self) -> Parsed<Statement> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.eats("ELSIF") {
            branches
                .push((self.expression()?, self.expect("THEN").and_then(|()| self.statements())?));
        }
        Ok(Statement::If(branches, self.otherwise("END_IF")?))
    }

    fn case(&mut self) -> Parsed<Statement> {
        let (selector, mut cases) = (self.expression()?, Vec::new());
        self.expect("OF")?;
        while !self.sees_any(&["ELSE", "END_CASE"]) {
            let label = |parser: &mut Self| -> Parsed<Label> {
                Ok((
                    parser.expression()?,
                    parser.eats("..").then(|| parser.expression()).transpose()?,
                ))
            };
            cases.push((self.listed(label)?, self.expect(":").and_then(|()| self.block(true))?));
        }
        Ok(Statement::Case(selector, cases, self.otherwise("END_CASE")?))
    }
}
