//! Turns the rows of a trace, in any format, into steps.

use std::collections::BTreeSet;

use faultrig_sim::evidence::Evidence;
use faultrig_sim::expr::View;
use faultrig_sim::signal::{SignalId, Signals, Type};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Time, limits};

use super::options::{Backwards, Options};
use super::text::Text;
use crate::error::Error;
use crate::format::Preface;

/// One signal of a trace.
#[derive(Debug)]
pub struct Column {
    /// As a formula names it.
    pub name: String,
    /// Another name, such as its heading with the unit.
    pub alias: Option<String>,
    /// What its values mean.
    pub ty: Type,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cell<'a> {
    /// Or a truth, or a number of occurrences.
    Whole(i64),
    Real(f64),
    Text(&'a str),
    Unknown,
}

/// A trace in one format.
pub trait Source {
    /// Its signals.
    fn columns(&self) -> &[Column];

    /// What faultrig has noted at its beginning. None for a trace from elsewhere.
    fn preface(&self) -> Option<&Preface>;

    /// What its messages call a row.
    fn row_word(&self) -> &'static str {
        "line"
    }

    /// Goes through it from the beginning. Gives how it ended, and when, if that is after its last step.
    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error>;
}

/// What a whole trace has turned out to be.
pub struct Played {
    /// How many follow the values at time 0.
    pub steps: u64,
    /// When it ends.
    pub end: Time,
    /// How it ends.
    pub ending: Ending,
    /// What else was found.
    pub notes: Notes,
}

/// What a source finds out on its way through the rows.
#[derive(Debug, Default)]
pub struct Notes {
    /// Of a run against hardware.
    pub evidence: Option<Evidence>,
    /// The first row whose time is no whole number of nanoseconds.
    pub first_rounded: Option<u64>,
    /// Whether it is known to have a scan that changed nothing.
    pub has_idle_scan: bool,
}

/// Where in its file a step is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Row {
    /// Of its row or line, counted from 1.
    pub number: u64,
    /// Whether the file says that no step before it was left out.
    pub follows_directly: bool,
}

/// Gives the steps of a trace, as often as it is asked to.
pub struct Playback<'a> {
    text: &'a Text,
    source: &'a dyn Source,
    options: &'a Options,
    signals: Signals,
    /// For each column its signal, and whether some property reads that.
    bindings: Vec<Option<(SignalId, bool)>>,
    knows_all_symbols: bool,
    /// The bytes of the texts that the trace has added to the symbols.
    text_bytes: usize,
}

/// Is shown each step with its row.
pub type Visit<'v> = dyn FnMut(&Signals, &Step<'_>, Row) + 'v;

impl<'a> Playback<'a> {
    /// Binds the columns to `signals`. A column that is among those `read` must fit its signal.
    pub fn new(
        text: &'a Text,
        source: &'a dyn Source,
        signals: Signals,
        read: &BTreeSet<SignalId>,
        knows_all_symbols: bool,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let mut bindings = Vec::new();
        let mut bound = BTreeSet::new();
        for Column { name, ty, alias } in source.columns() {
            let id = signals.find(name).or_else(|| signals.find(alias.as_ref()?));
            let mistake = id.and_then(|id| match (bound.insert(id), signals[id].ty == Type::Event, *ty == Type::Event) {
                (false, ..) => Some((format!("there are two columns `{name}`"), "rename one")),
                (_, true, false) => Some((format!("`{name}` is an event in the scenario, but not in the trace"), "in a CSV file, end its heading with ` [event]` if each cell counts occurrences")),
                (_, false, true) => Some((format!("`{name}` is an event in the trace, but not in the scenario"), "rename it")),
                _ => None,
            });
            let binding = id.map(|id| (id, read.contains(&id)));
            if let Some(((message, help), (_, true))) = mistake.as_ref().zip(binding) {
                return Err(text.error(message, Some(help)));
            }
            bindings.push(binding.filter(|_| mistake.is_none()));
        }
        Ok(Self { text, source, options, signals, bindings, knows_all_symbols, text_bytes: 0 })
    }

    /// Whether the trace has a column for a signal.
    pub fn has(&self, signal: SignalId) -> bool {
        self.bindings.iter().flatten().any(|&(id, _)| id == signal)
    }

    /// The signals, with the symbols that the trace has added.
    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// With `shows_all`, the columns that no property reads are played too, as far as they make sense.
    pub fn play(&mut self, shows_all: bool, visit: &mut Visit<'_>) -> Result<Played, Error> {
        let source = self.source;
        let count = self.signals.count();
        let mut sink = Sink {
            playback: self,
            shows_all,
            visit,
            now: vec![0; count],
            before: vec![0; count],
            changes: Vec::new(),
            steps: 0,
            origin_ns: None,
            time: Time::ZERO,
            row: 0,
            follows_directly: false,
            notes: Notes::default(),
        };
        let (ending, end_ns) = source.read(&mut sink)?;
        if sink.steps == 0 {
            return Err(sink.playback.text.error("it has no values", None));
        }
        end_ns.map(|end_ns| sink.advance(end_ns)).transpose()?;
        Ok(Played { steps: sink.steps - 1, end: sink.time, ending, notes: sink.notes })
    }
}

/// Takes the cells of a row, and then its time.
pub struct Sink<'s, 'a> {
    playback: &'s mut Playback<'a>,
    shows_all: bool,
    visit: &'s mut Visit<'s>,
    now: Vec<i64>,
    before: Vec<i64>,
    changes: Vec<SignalId>,
    steps: u64,
    /// What the file calls time 0.
    origin_ns: Option<i128>,
    time: Time,
    pub(crate) row: u64,
    /// Of the next step.
    pub(crate) follows_directly: bool,
    pub(crate) notes: Notes,
}

impl Sink<'_, '_> {
    pub(crate) fn error(&self, message: impl std::fmt::Display, help: Option<&str>) -> Error {
        self.playback.text.error_at((self.playback.source.row_word(), self.row), message, help)
    }

    /// Notes that the time of this row is no whole number of nanoseconds.
    pub(crate) fn note_rounding(&mut self) {
        self.notes.first_rounded.get_or_insert(self.row);
    }

    pub(crate) fn has_begun(&self) -> bool {
        self.steps > 0
    }

    /// Whether some property reads a column.
    pub(crate) fn reads(&self, column: usize) -> bool {
        self.playback.bindings[column].is_some_and(|(_, is_read)| is_read)
    }

    pub(crate) fn wants(&self, column: usize) -> bool {
        self.playback.bindings[column].is_some_and(|(_, is_read)| is_read || self.shows_all)
    }

    pub(crate) fn set(&mut self, column: usize, cell: Cell<'_>) -> Result<(), Error> {
        let Some((id, is_read)) = self.playback.bindings[column].filter(|_| self.wants(column))
        else {
            return Ok(());
        };
        match self.bare(id, cell) {
            Some(value) => {
                self.now[id.index()] = value;
                self.changes.push(id);
            }
            None if is_read => return Err(self.misfit(id, cell)),
            None => {}
        }
        Ok(())
    }

    fn bare(&mut self, id: SignalId, cell: Cell<'_>) -> Option<i64> {
        let Playback { signals, knows_all_symbols, options, text_bytes, .. } = &mut *self.playback;
        match (signals[id].ty, cell) {
            (Type::Event, Cell::Whole(occurrences @ 0..)) => {
                Some(self.now[id.index()].saturating_add(occurrences))
            }
            (Type::Event, Cell::Unknown) => Some(self.now[id.index()]),
            (Type::Bool, Cell::Whole(value @ (0 | 1)))
            | (Type::Integer | Type::Count, Cell::Whole(value)) => Some(value),
            (Type::Real, Cell::Whole(value)) => Some((value as f64).to_bits() as i64),
            (Type::Real, Cell::Real(value)) => Some(value.to_bits() as i64),
            (Type::Symbol, Cell::Text(name)) => {
                let is_allowed = |symbol: &_| {
                    !*knows_all_symbols || name == "none" || signals[id].domain.contains(symbol)
                };
                let known = signals.find_symbol(name).filter(is_allowed);
                let has_room = !*knows_all_symbols
                    && signals.symbol_names().len() < limits::TRACE_SYMBOLS
                    && *text_bytes + name.len() <= limits::TRACE_TEXT_BYTES;
                let add = || {
                    *text_bytes += name.len();
                    signals.intern(name)
                };
                known.or_else(|| has_room.then(add)).map(|symbol| symbol.index() as i64)
            }
            (_, Cell::Unknown) => options.unknown_as_zero.then_some(0),
            _ => None,
        }
    }

    fn misfit(&self, id: SignalId, cell: Cell<'_>) -> Error {
        let name = &self.playback.signals[id].name;
        let ty = self.playback.signals[id].ty;
        let found = match cell {
            Cell::Unknown => {
                return self.error(
                    format!("`{name}` has no value"),
                    Some("`--unknown-as-zero` takes it as false, 0 or none"),
                );
            }
            Cell::Text(_) if ty == Type::Symbol && !self.playback.knows_all_symbols => {
                return self.error(
                    format!(
                        "`{name}` is past the limit of {} different texts, of {} MiB together",
                        limits::TRACE_SYMBOLS,
                        limits::TRACE_TEXT_BYTES >> 20
                    ),
                    None,
                );
            }
            Cell::Whole(number) => number.to_string(),
            Cell::Real(number) => number.to_string(),
            Cell::Text(text) => text.into(),
        };
        let needed = match ty {
            Type::Bool => "true or false",
            Type::Symbol => "one of its symbols",
            Type::Real => "a number",
            Type::Integer | Type::Count | Type::Event => "a whole number",
        };
        self.error(format!("`{name}` is `{found}`, which is not {needed}"), None)
    }

    fn advance(&mut self, written_ns: i128) -> Result<(), Error> {
        let latest_ns = i128::from(self.time.as_nanos());
        let origin_ns = self.origin_ns.get_or_insert(written_ns);
        match self.playback.options.backwards {
            _ if written_ns - *origin_ns >= latest_ns => {}
            Some(Backwards::Hold) => return Ok(()),
            Some(Backwards::Continue) => *origin_ns = written_ns - latest_ns,
            None => return Err(self.error("time runs backwards", Some("sort the rows, or say what is meant with `--backwards hold` or `--backwards continue`"))),
        }
        let time = u64::try_from(written_ns - *origin_ns)
            .ok()
            .map(Time::from_nanos)
            .filter(|&time| time <= Time::MAX);
        self.time = time.ok_or_else(|| {
            self.error(
                format!("this is past the limit of {} years from the first row", limits::RUN_YEARS),
                Some("`--time-unit` says what the numbers count"),
            )
        })?;
        Ok(())
    }

    pub(crate) fn step(&mut self, written_ns: i128) -> Result<(), Error> {
        self.advance(written_ns)?;
        self.changes.sort_unstable();
        self.changes.dedup();
        if self.steps == 0 {
            for column in (0..self.playback.bindings.len())
                .filter(|&column| {
                    self.playback.bindings[column]
                        .is_some_and(|(id, _)| self.changes.binary_search(&id).is_err())
                })
                .collect::<Vec<_>>()
            {
                self.set(column, Cell::Unknown)?;
            }
            // The first values are no edges.
            for id in self.changes.iter().filter(|&&id| self.playback.signals[id].ty != Type::Event)
            {
                self.before[id.index()] = self.now[id.index()];
            }
        } else {
            self.changes.retain(|id| self.now[id.index()] != self.before[id.index()]);
        }
        let view = View { now: &self.now, before: &self.before };
        let cause = if self.steps == 0 { Cause::Initial } else { Cause::Outside };
        let step = Step {
            number: self.steps,
            time: self.time,
            cause,
            was_tie: false,
            view,
            changes: &self.changes,
            traffic: &[],
            movements: &[],
        };
        (self.visit)(
            &self.playback.signals,
            &step,
            Row { number: self.row, follows_directly: self.follows_directly },
        );
        for id in self.changes.drain(..) {
            self.before[id.index()] = self.now[id.index()];
        }
        self.steps += 1;
        Ok(())
    }
}
