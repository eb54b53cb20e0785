//! Sorts, and the check that turns syntax into terms.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use faultrig_sim::Entry;

use super::syntax::{Form, Syntax, parse};
use super::term::{Operator, Term};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Sort<'a> {
    Condition,
    Integer,
    /// One that the net declares.
    Symbols(&'a str),
    Tuple(Vec<Sort<'a>>),
    List(Box<Sort<'a>>),
    /// That of the items of `[]`, and of what a reported mistake has left unknown.
    Any,
}

impl fmt::Display for Sort<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Condition => f.write_str("condition"),
            Self::Integer => f.write_str("integer"),
            Self::Symbols(name) => f.write_str(name),
            Self::Tuple(items) => {
                write!(f, "({})", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Self::List(item) => write!(f, "[{item}]"),
            Self::Any => f.write_str("_"),
        }
    }
}

impl Sort<'_> {
    /// The sort that is both, if there is one.
    fn meet(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Any, known) | (known, Self::Any) => Some(known.clone()),
            (Self::List(a), Self::List(b)) => Some(Self::List(a.meet(b)?.into())),
            (Self::Tuple(a), Self::Tuple(b)) if a.len() == b.len() => {
                a.iter().zip(b).map(|(a, b)| a.meet(b)).collect::<Option<_>>().map(Self::Tuple)
            }
            _ => (self == other).then(|| self.clone()),
        }
    }
}

/// The names that the terms of a net may use.
#[derive(Default)]
pub(super) struct Vocabulary<'a> {
    /// Each sort with its symbols. The value of a symbol is its position.
    pub(super) sorts: BTreeMap<&'a str, Vec<&'a str>>,
    /// Symbols, features and inputs.
    pub(super) names: BTreeMap<&'a str, (Term, Sort<'a>)>,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn sort(&self, entry: Entry<'a>) -> Sort<'a> {
        parse(entry).map_or(Sort::Any, |syntax| self.sort_of(&syntax, entry))
    }

    fn sort_of(&self, syntax: &Syntax<'a>, entry: Entry<'_>) -> Sort<'a> {
        let place = entry.span_of(syntax.bytes.clone());
        match &syntax.form {
            Form::Name("integer") => return Sort::Integer,
            Form::Name(name) if self.sorts.contains_key(name) => return Sort::Symbols(name),
            Form::Tuple(items) if !items.is_empty() => {
                return Sort::Tuple(items.iter().map(|item| self.sort_of(item, entry)).collect());
            }
            Form::List(items) if items.len() == 1 => {
                return Sort::List(self.sort_of(&items[0], entry).into());
            }
            Form::Name(name) => entry.problems().unknown(
                place,
                "sort",
                name,
                self.sorts.keys().copied().chain(["integer"]),
            ),
            _ => entry.problems().error(
                place,
                "expected a sort, such as `integer`, `Mode`, `(Mode, integer)` or `[Mode]`",
            ),
        }
        Sort::Any
    }
}

/// The variables that are bound at some point of a rule.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub(super) variables: BTreeMap<&'a str, (usize, Sort<'a>)>,
    pub(super) slots: usize,
    /// The slots that terms have read.
    pub(super) used: BTreeSet<usize>,
}

pub(super) struct Checker<'c, 'a> {
    pub(super) vocabulary: &'c Vocabulary<'a>,
    pub(super) scope: &'c mut Scope<'a>,
    pub(super) entry: Entry<'a>,
    /// Whether it checks a pattern, which binds what is not yet bound.
    pub(super) binds: bool,
}

impl<'a> Checker<'_, 'a> {
    /// The term that the entry spells. After a mistake it is a stand-in.
    pub(super) fn term(mut self, wanted: &Sort<'a>) -> Term {
        parse(self.entry).map_or(Term::Number(0), |syntax| self.check(&syntax, wanted).0)
    }

    fn reject(&self, syntax: &Syntax<'_>, message: impl Into<String>) -> (Term, Sort<'a>) {
        self.entry.problems().error(self.entry.span_of(syntax.bytes.clone()), message);
        (Term::Number(0), Sort::Any)
    }

    fn check(&mut self, syntax: &Syntax<'a>, wanted: &Sort<'a>) -> (Term, Sort<'a>) {
        let (term, found) = self.infer(syntax, wanted);
        match found.meet(wanted) {
            Some(sort) => (term, sort),
            None => self.reject(
                syntax,
                format!(
                    "type mismatch: this is of the sort `{found}`, but `{wanted}` is needed here"
                ),
            ),
        }
    }

    /// `hint` gives the sorts of the variables that it binds.
    fn infer(&mut self, syntax: &Syntax<'a>, hint: &Sort<'a>) -> (Term, Sort<'a>) {
        match &syntax.form {
            &Form::Number(number) => (Term::Number(number), Sort::Integer),
            &Form::Name(truth @ ("true" | "false")) => {
                (Term::Number((truth == "true").into()), Sort::Condition)
            }
            Form::Name(name) => self.vocabulary.names.get(name).cloned().unwrap_or_else(|| {
                let place = self.entry.span_of(syntax.bytes.clone());
                self.entry.problems().unknown(
                    place,
                    "symbol, feature or input",
                    name,
                    self.vocabulary.names.keys().copied(),
                );
                (Term::Number(0), Sort::Any)
            }),
            Form::Variable(name) => self.variable(syntax, name, hint),
            Form::Wildcard if self.binds => (Term::Wildcard, Sort::Any),
            Form::Wildcard => {
                self.reject(syntax, "`_` can stand only in the pattern of an input arc")
            }
            Form::Tuple(items) => {
                let hint = |index| {
                    if let Sort::Tuple(sorts) = hint {
                        sorts.get(index).unwrap_or(&Sort::Any)
                    } else {
                        &Sort::Any
                    }
                };
                let (terms, sorts) = items
                    .iter()
                    .enumerate()
                    .map(|(index, item)| self.check(item, hint(index)))
                    .unzip();
                (Term::Sequence(terms), Sort::Tuple(sorts))
            }
            Form::List(items) => self.list(items, hint),
            Form::Spread(list) => {
                let (term, sort) = self.check(list, &Sort::List(hint.clone().into()));
                (
                    Term::Spread(term.into()),
                    if let Sort::List(item) = sort { *item } else { Sort::Any },
                )
            }
            _ if self.binds => self.reject(
                syntax,
                "a pattern cannot calculate; bind a variable, and compare it in the `guard`",
            ),
            Form::Not(inner) => {
                (Term::Not(self.check(inner, &Sort::Condition).0.into()), Sort::Condition)
            }
            Form::Length(inner) => (
                Term::Length(self.check(inner, &Sort::List(Sort::Any.into())).0.into()),
                Sort::Integer,
            ),
            Form::Binary(operator, pair) => self.binary(*operator, pair),
        }
    }

    fn variable(
        &mut self,
        syntax: &Syntax<'a>,
        name: &'a str,
        hint: &Sort<'a>,
    ) -> (Term, Sort<'a>) {
        if self.binds && !self.scope.variables.contains_key(name) {
            self.scope.variables.insert(name, (self.scope.slots, hint.clone()));
            self.scope.slots += 1;
        }
        let Some((slot, sort)) = self.scope.variables.get(name).cloned() else {
            return self.reject(syntax, format!("the variable `{name}` is unbound: no pattern in `from`, `if` or `exactly` has it"));
        };
        self.scope.used.insert(slot);
        (Term::Variable(slot), sort)
    }

    fn list(&mut self, items: &[Syntax<'a>], hint: &Sort<'a>) -> (Term, Sort<'a>) {
        let mut spreads = items.iter().filter(|item| matches!(item.form, Form::Spread(_)));
        if let Some(second) = spreads.nth(1).filter(|_| self.binds) {
            self.reject(second, "a pattern can have only one `..` in a list");
        }
        let mut sort = if let Sort::List(item) = hint { (**item).clone() } else { Sort::Any };
        let mut terms = Vec::new();
        for item in items {
            let (term, narrowed) = self.check(item, &sort);
            terms.push(term);
            sort = narrowed;
        }
        (Term::Sequence(terms), Sort::List(sort.into()))
    }

    fn binary(&mut self, operator: Operator, [left, right]: &[Syntax<'a>; 2]) -> (Term, Sort<'a>) {
        let (operand, result) = match operator {
            Operator::Or | Operator::And => (Sort::Condition, Sort::Condition),
            Operator::In | Operator::Equal | Operator::Unequal => (Sort::Any, Sort::Condition),
            Operator::Add | Operator::Subtract | Operator::Multiply => {
                (Sort::Integer, Sort::Integer)
            }
            _ => (Sort::Integer, Sort::Condition),
        };
        let (left, sort) = self.check(left, &operand);
        let (right, _) = self
            .check(right, &if operator == Operator::In { Sort::List(sort.into()) } else { sort });
        (Term::Binary(operator, Box::new([left, right])), result)
    }
}
