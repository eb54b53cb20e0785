//! The data on tokens, and the terms that build it and match it.

use faultrig_sim::limits;
use serde::{Deserialize, Serialize};

/// Sorts are checked at load, so a value need not tell a symbol from a number, nor a tuple from a list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Value {
    Number(i64),
    Sequence(Vec<Value>),
}

impl Value {
    /// A token without data.
    pub(super) const PLAIN: Self = Self::Sequence(Vec::new());

    pub(super) fn number(&self) -> i64 {
        if let Self::Number(number) = *self { number } else { 0 }
    }

    fn items(&self) -> &[Self] {
        if let Self::Sequence(items) = self { items } else { &[] }
    }

    fn size(&self) -> usize {
        1 + self.items().iter().map(Self::size).sum::<usize>()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    In,
    Equal,
    Unequal,
    AtMost,
    AtLeast,
    Less,
    Greater,
    Add,
    Subtract,
    Multiply,
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Number(i64),
    Variable(usize),
    Feature(usize),
    Input(usize),
    Wildcard,
    Sequence(Vec<Term>),
    Spread(Box<Term>),
    Not(Box<Term>),
    Length(Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
}

/// The value of each variable of a rule, as far as it is known.
pub(super) type Bindings = Vec<Option<Value>>;

/// What a term can read besides variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Surroundings<'a> {
    pub(super) features: &'a [bool],
    pub(super) inputs: &'a [i64],
}

impl Term {
    /// Its value, or the limit that it is past.
    pub(super) fn value(
        &self,
        around: Surroundings<'_>,
        bindings: &Bindings,
    ) -> Result<Value, String> {
        let of = |term: &Self| term.value(around, bindings);
        Ok(Value::Number(match self {
            Self::Number(number) => *number,
            Self::Variable(slot) => {
                return Ok(bindings[*slot]
                    .clone()
                    .expect("an unbound variable is refused at load"));
            }
            Self::Feature(index) => around.features[*index].into(),
            Self::Input(index) => around.inputs[*index],
            Self::Wildcard | Self::Spread(_) => {
                unreachable!("these are refused at load outside a pattern and a list")
            }
            Self::Not(inner) => (of(inner)?.number() == 0).into(),
            Self::Length(inner) => of(inner)?.items().len() as i64,
            Self::Binary(operator, pair) => operator
                .apply(&of(&pair[0])?, &of(&pair[1])?)
                .ok_or("a number is past the limit of 64 bits")?,
            Self::Sequence(terms) => {
                let mut items = Vec::new();
                let mut size = 0;
                for term in terms {
                    let known = items.len();
                    match term {
                        Self::Spread(list) => items.extend_from_slice(of(list)?.items()),
                        _ => items.push(of(term)?),
                    }
                    size += items[known..].iter().map(Value::size).sum::<usize>();
                    if size > limits::TOKEN_VALUES {
                        return Err(format!(
                            "a token is past the limit of {} values",
                            limits::TOKEN_VALUES
                        ));
                    }
                }
                return Ok(Value::Sequence(items));
            }
        }))
    }

    /// Whether it reads one of some inputs.
    pub(super) fn reads(&self, is_among: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Input(input) => is_among(*input),
            Self::Sequence(terms) => terms.iter().any(|term| term.reads(is_among)),
            Self::Spread(inner) | Self::Not(inner) | Self::Length(inner) => inner.reads(is_among),
            Self::Binary(_, pair) => pair.iter().any(|term| term.reads(is_among)),
            _ => false,
        }
    }

    /// Whether a value fits this pattern. It binds the variables that were unknown, even if not.
    pub(super) fn matches(
        &self,
        value: &Value,
        around: Surroundings<'_>,
        bindings: &mut Bindings,
    ) -> bool {
        match self {
            Self::Wildcard => true,
            Self::Variable(slot) => bindings[*slot].get_or_insert_with(|| value.clone()) == value,
            Self::Spread(list) => list.matches(value, around, bindings),
            Self::Sequence(patterns) => {
                let mut items = value.items().to_vec();
                if let Some(at) =
                    patterns.iter().position(|pattern| matches!(pattern, Self::Spread(_)))
                {
                    let Some(spare) = (items.len() + 1).checked_sub(patterns.len()) else {
                        return false;
                    };
                    let spread = items.drain(at..at + spare).collect();
                    items.insert(at, Value::Sequence(spread));
                }
                items.len() == patterns.len()
                    && patterns
                        .iter()
                        .zip(&items)
                        .all(|(pattern, item)| pattern.matches(item, around, bindings))
            }
            _ => self.value(around, bindings).is_ok_and(|own| own == *value),
        }
    }
}

impl Operator {
    fn apply(self, left: &Value, right: &Value) -> Option<i64> {
        let a = left.number();
        let b = right.number();
        let truth = match self {
            Self::Add => return a.checked_add(b),
            Self::Subtract => return a.checked_sub(b),
            Self::Multiply => return a.checked_mul(b),
            Self::Or => a != 0 || b != 0,
            Self::And => a != 0 && b != 0,
            Self::In => right.items().contains(left),
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::AtMost => a <= b,
            Self::AtLeast => a >= b,
            Self::Less => a < b,
            Self::Greater => a > b,
        };
        Some(truth.into())
    }
}
