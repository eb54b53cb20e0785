//! Structured Text as it was written.

use faultrig_source::span::Span;

use super::scalar::Operator;

#[derive(Clone, Debug, Default)]
pub(crate) struct Name {
    pub(crate) text: String,
    /// In upper case, since names ignore case.
    pub(crate) key: String,
    pub(crate) place: Span,
}

impl Name {
    pub(crate) fn new(text: &str, place: Span) -> Self {
        Self { text: text.into(), key: text.to_uppercase(), place }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) place: Span,
    pub(crate) form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Bool(bool),
    Integer(i128),
    Real(f64),
    Time(i64),
    Text(String),
    Name(Name),
    /// `INT#5` or `Mode#Idle`
    Typed(Name, Box<Expression>),
    Member(Box<Expression>, Name),
    Bit(Box<Expression>, u64),
    Index(Box<Expression>, Vec<Expression>),
    Call(Box<Expression>, Vec<Argument>),
    Not(Box<Expression>),
    Negate(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    /// An initial value: each item with how often it is repeated.
    Array(Vec<(u64, Expression)>),
    /// An initial value.
    Structure(Vec<(Name, Expression)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub(crate) name: Option<Name>,
    /// Whether it is written with `=>`.
    pub(crate) is_output: bool,
    pub(crate) value: Expression,
}

/// One value, or a range of them.
pub(crate) type Label = (Expression, Option<Expression>);

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Assign(Expression, Expression),
    Call(Expression, Vec<Argument>),
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    Case(Expression, Vec<(Vec<Label>, Vec<Statement>)>, Vec<Statement>),
    /// Its counter, its first and last values, its step and its body.
    For(Box<[Expression; 3]>, Option<Expression>, Vec<Statement>),
    While(Expression, Vec<Statement>),
    Repeat(Vec<Statement>, Expression),
    Exit(Span),
    Continue(Span),
    Return,
}

#[derive(Clone, Debug)]
pub(crate) enum TypeSyntax {
    Named(Name),
    Array(Vec<[Expression; 2]>, Box<TypeSyntax>),
    Enumeration(Vec<(Name, Option<Expression>)>),
    Structure(Vec<Variable>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Input,
    Output,
    InOut,
    Local,
    Temporary,
    Global,
    External,
}

/// A variable, a member or a named type.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: Name,
    pub(crate) section: Section,
    pub(crate) is_constant: bool,
    /// What follows `AT`.
    pub(crate) address: Option<Name>,
    pub(crate) ty: TypeSyntax,
    pub(crate) initial: Option<Expression>,
}

impl Variable {
    pub(crate) fn new(name: Name, section: Section, ty: TypeSyntax) -> Self {
        Self { name, section, is_constant: false, address: None, ty, initial: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnitKind {
    Program,
    Function,
    Block,
}

/// A program organisation unit. The result of a function is its first variable.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub(crate) kind: UnitKind,
    pub(crate) name: Name,
    pub(crate) variables: Vec<Variable>,
    pub(crate) body: Vec<Statement>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Library {
    pub(crate) types: Vec<Variable>,
    pub(crate) globals: Vec<Variable>,
    pub(crate) units: Vec<Unit>,
    /// The `INTERVAL` of each task.
    pub(crate) intervals: Vec<(Span, i64)>,
    /// Where it says `RETAIN`.
    pub(crate) retained: Vec<Span>,
    /// Whether the word `ET` stands anywhere.
    pub(crate) mentions_elapsed: bool,
}
