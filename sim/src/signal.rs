//! The table of signals: their names, types and symbols.
//!
//! At run time a value is a bare `i64` whose meaning its [`Type`] gives.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use faultrig_source::problem::Problems;
use faultrig_source::span::Span;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// The index of a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalId(pub(crate) u32);

impl SignalId {
    /// Its position in a slice of values.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A name used as a value, such as the mode `Light2`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Symbol(pub(crate) u32);

impl Symbol {
    /// `none`, the value of a symbol signal that nothing has set.
    pub const NONE: Self = Self(0);

    /// Its position among all symbols, which is also its bare value.
    #[doc(hidden)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the values of a signal mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// 0 or 1.
    Bool,
    /// A whole number.
    Integer,
    /// Tokens or pieces: a whole number that also serves as the condition "there is one".
    Count,
    /// The bits of an `f64`.
    Real,
    /// The index of a [`Symbol`].
    Symbol,
    /// Occurrences since the start of the run. The event is true while this goes up.
    Event,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bool => "condition",
            Self::Integer => "integer",
            Self::Count => "count",
            Self::Real => "real",
            Self::Symbol => "symbol",
            Self::Event => "event",
        })
    }
}

impl Type {
    /// The one that displays so.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Bool, Self::Integer, Self::Count, Self::Real, Self::Symbol, Self::Event]
            .into_iter()
            .find(|ty| ty.to_string() == name)
    }

    /// The name with its article, for messages.
    pub fn a(self) -> String {
        let article = if matches!(self, Self::Integer | Self::Event) { "an" } else { "a" };
        format!("{article} {self}")
    }
}

/// Who drives a signal, and what may be done to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Read by its part; driven by a wire or a stimulus.
    Input,
    /// Driven by its part.
    Output,
    /// The truth about a part. No fault can falsify it.
    Internal,
    /// A statistic. It is no part of the state unless a wire or a `when` reads it.
    Tally,
    /// Like `Internal`, but computed only when some formula reads it.
    Probe,
}

/// One signal.
#[derive(Clone, Debug)]
pub struct Signal {
    /// `part.name`, without backticks.
    pub name: String,
    /// What its values mean.
    pub ty: Type,
    /// Who drives it.
    pub role: Role,
    /// The symbols that it can take, besides `none`.
    pub domain: Vec<Symbol>,
    /// Its value before anything has happened.
    pub initial: i64,
    /// Whether it is a real of single precision, as a `REAL` of a PLC is.
    pub is_single: bool,
    /// Whether the summary of a run shows it.
    pub is_headline: bool,
    /// Whether it counts finished pieces.
    pub is_product: bool,
}

impl Signal {
    /// A signal that starts as false, zero or `none`.
    pub fn new(name: String, ty: Type, role: Role) -> Self {
        Self {
            name,
            ty,
            role,
            domain: Vec::new(),
            initial: 0,
            is_single: false,
            is_headline: false,
            is_product: false,
        }
    }
}

/// A value with its type, for showing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value<'a> {
    /// A condition.
    Bool(bool),
    /// A whole number, or how often an event has occurred.
    Integer(i64),
    /// A real.
    Real(f64),
    /// A symbol.
    Symbol(&'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
            Self::Symbol(value) => value.fmt(f),
        }
    }
}

/// The number with the fewest digits that is the same in single precision: 0.1, not 0.10000000149.
pub fn as_single_prints(number: f64) -> f64 {
    (number as f32).to_string().parse().unwrap_or(number)
}

/// All signals and symbols of a model.
#[derive(Clone, Debug)]
pub struct Signals {
    signals: Vec<Signal>,
    by_name: HashMap<String, SignalId>,
    /// Those whose parts ignore case, by their [`folded`] names.
    by_folded_name: HashMap<String, SignalId>,
    /// Each symbol's name and the hash of that name.
    symbols: Vec<(String, u64)>,
    symbols_by_name: HashMap<String, Symbol>,
    /// Parts and ports that could not be built. Naming one is no further mistake.
    unbuilt: BTreeSet<String>,
}

/// With all in upper case but the name of the part.
fn folded(name: &str) -> String {
    name.split_once('.')
        .map_or(name.into(), |(part, rest)| format!("{part}.{}", rest.to_uppercase()))
}

impl Default for Signals {
    fn default() -> Self {
        let mut table = Self {
            signals: Vec::new(),
            by_name: HashMap::new(),
            by_folded_name: HashMap::new(),
            symbols: Vec::new(),
            symbols_by_name: HashMap::new(),
            unbuilt: BTreeSet::new(),
        };
        table.intern("none");
        table.add(Signal::new("deadlock".into(), Type::Bool, Role::Probe));
        table
    }
}

impl std::ops::Index<SignalId> for Signals {
    type Output = Signal;

    fn index(&self, id: SignalId) -> &Signal {
        &self.signals[id.index()]
    }
}

impl std::ops::IndexMut<SignalId> for Signals {
    fn index_mut(&mut self, id: SignalId) -> &mut Signal {
        &mut self.signals[id.index()]
    }
}

impl Signals {
    /// True when nothing more can happen.
    pub const DEADLOCK: SignalId = SignalId(0);

    /// Adds a signal. A name that is taken keeps its first meaning.
    pub fn add(&mut self, signal: Signal) -> SignalId {
        let id = SignalId(self.signals.len() as u32);
        self.alias(signal.name.clone(), id);
        self.signals.push(signal);
        id
    }

    /// Gives a signal a second name, unless that is taken.
    pub fn alias(&mut self, name: String, id: SignalId) {
        self.by_name.entry(name).or_insert(id);
    }

    pub(crate) fn ignore_case_of(&mut self, id: SignalId) {
        self.by_folded_name.entry(folded(&self[id].name)).or_insert(id);
    }

    /// Whether a name that leads to the signal is a second one.
    pub(crate) fn is_alias(&self, name: &str, id: SignalId) -> bool {
        self[id].name != name && self.by_name.contains_key(name)
    }

    pub(crate) fn mark_unbuilt(&mut self, part: &str) {
        self.unbuilt.insert(part.into());
    }

    /// Whether the name is, or lies within, a part whose own mistake has been reported.
    pub(crate) fn is_unbuilt(&self, name: &str) -> bool {
        let name = name.strip_prefix("enabled(").unwrap_or(name);
        self.unbuilt.contains(name)
            || name.split('.').next().is_some_and(|part| self.unbuilt.contains(part))
    }

    /// The number of signals.
    pub fn count(&self) -> usize {
        self.signals.len()
    }

    /// Every signal, by index.
    pub fn iter(&self) -> impl Iterator<Item = (SignalId, &Signal)> {
        (0..).map(SignalId).zip(&self.signals)
    }

    /// The signal of this name.
    pub fn find(&self, name: &str) -> Option<SignalId> {
        let in_another_case = || {
            if self.by_folded_name.is_empty() {
                None
            } else {
                self.by_folded_name.get(&folded(name))
            }
        };
        self.by_name.get(name).or_else(in_another_case).copied()
    }

    /// Whether the signal is the event of a transition of a net.
    pub fn is_transition(&self, id: SignalId) -> bool {
        self[id].ty == Type::Event && self.find(&format!("enabled({})", self[id].name)).is_some()
    }

    /// The signal that a user named, with or without backticks. Reports it when there is none.
    pub fn resolve(&self, name: &str, span: Span, problems: &Problems) -> Option<SignalId> {
        let name = name.trim().replace('`', "");
        let found = self.find(&name);
        if found.is_none() && !self.is_unbuilt(&name) {
            let names = || self.signals.iter().map(|signal| signal.name.as_str());
            let part = name.split('.').next();
            let same_part: Vec<&str> =
                names().filter(|known| known.split('.').next() == part).collect();
            let known = if same_part.is_empty() {
                names().filter(|known| !known.ends_with(')')).collect()
            } else {
                same_part
            };
            problems.unknown(span, "signal", &name, known);
        }
        found
    }

    /// The signal `function(argument)`, such as `active(dr1-Down)`. `what` names the argument in the error.
    pub fn resolve_call(
        &self,
        function: &str,
        what: &str,
        argument: &str,
        span: Span,
        problems: &Problems,
    ) -> Option<SignalId> {
        let found = self.find(&format!("{function}({argument})"));
        if found.is_none() && !self.is_unbuilt(argument) {
            let known = self.signals.iter().filter_map(|signal| {
                signal.name.strip_prefix(function)?.strip_prefix('(')?.strip_suffix(')')
            });
            problems.unknown(span, what, argument, known);
        }
        found
    }

    /// The symbol of this name, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(&symbol) = self.symbols_by_name.get(name) {
            return symbol;
        }
        let symbol = Symbol(self.symbols.len() as u32);
        self.symbols.push((name.into(), xxh3_64(name.as_bytes())));
        self.symbols_by_name.insert(name.into(), symbol);
        symbol
    }

    /// The symbol of this name, if there is one.
    pub fn find_symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols_by_name.get(name).copied()
    }

    /// The name of every symbol, by index.
    pub fn symbol_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.symbols.iter().map(|(name, _)| name.as_str())
    }

    /// The name of a symbol.
    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.0 as usize].0
    }

    pub(crate) fn symbol_key(&self, symbol: Symbol) -> u64 {
        self.symbols[symbol.0 as usize].1
    }

    /// The value of a symbol that the signal can take. Reports any other.
    pub fn resolve_symbol(
        &self,
        id: SignalId,
        name: &str,
        span: Span,
        problems: &Problems,
    ) -> Option<i64> {
        let domain = || self[id].domain.iter().copied().chain([Symbol::NONE]);
        let found = domain().find(|&symbol| self.symbol_name(symbol) == name);
        if found.is_none() {
            let help = faultrig_source::problem::suggest(
                name,
                domain().map(|symbol| self.symbol_name(symbol)),
            );
            problems.error_with_help(
                span,
                format!("`{name}` is not a value of `{}`", self[id].name),
                help,
            );
        }
        found.map(|symbol| i64::from(symbol.0))
    }

    /// What a bare value of a signal means.
    pub fn value(&self, id: SignalId, bare: i64) -> Value<'_> {
        match self[id].ty {
            Type::Bool => Value::Bool(bare != 0),
            Type::Integer | Type::Count | Type::Event => Value::Integer(bare),
            Type::Real if self[id].is_single => {
                Value::Real(as_single_prints(f64::from_bits(bare as u64)))
            }
            Type::Real => Value::Real(f64::from_bits(bare as u64)),
            Type::Symbol => Value::Symbol(self.symbol_name(Symbol(bare as u32))),
        }
    }
}
