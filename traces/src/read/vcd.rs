//! Reads a value change dump.

use std::collections::{HashMap, HashSet};
use std::io::{self, BufRead, ErrorKind, Read};

use ::vcd::{Command, IdCode, Parser, ReferenceIndex, SimulationCommand, Value, VarType, Vector};
use faultrig_sim::limits;
use faultrig_sim::signal::Type;
use faultrig_sim::trace::Ending;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;

use super::playback::{Cell, Column, Sink, Source};
use super::text::Text;
use crate::error::Error;
use crate::format::Preface;
use crate::write::vcd::{ENDED_BY, EVIDENCE, PREFACE, VERSION};

pub(super) struct Dump<'t> {
    text: &'t Text,
    columns: Vec<Column>,
    /// For each code its columns, and the width at which its values are signed, if they are.
    codes: HashMap<IdCode, (Vec<usize>, Option<u32>)>,
    /// Nanoseconds in a tick, as a fraction.
    tick: (i128, i128),
    /// Whether faultrig wrote it.
    is_own: bool,
    preface: Preface,
}

/// The commands of a dump, each within the limit on a row.
struct Commands<'t, R> {
    text: &'t Text,
    parser: Parser<R>,
}

fn commands(text: &Text) -> Result<Commands<'_, impl BufRead>, Error> {
    // The parser takes the end of the file for a cut unless a space comes before it.
    Ok(Commands { text, parser: Parser::new(text.reader()?.chain(&b"\n"[..])) })
}

impl<R: BufRead> Commands<'_, R> {
    fn next(&mut self) -> Option<io::Result<Command>> {
        self.text.begin_row(0);
        self.parser.next()
    }

    fn error(&self, cause: &io::Error) -> Error {
        // The parser's own errors have their line.
        if cause.kind() == ErrorKind::Other {
            self.text.error_at(("line", self.parser.line()), cause, None)
        } else {
            self.text.error(cause, None)
        }
    }

    /// Whether a list of values begins further on.
    fn has_another_listing(&mut self) -> Result<bool, Error> {
        loop {
            match self.next() {
                None => return Ok(false),
                Some(Ok(Command::Begin(_))) => return Ok(true),
                Some(Err(cause)) if cause.kind() == ErrorKind::Other => {
                    return Err(self.error(&cause));
                }
                Some(_) => {}
            }
        }
    }

    /// What one of faultrig's own comments holds, if it begins with this word.
    fn note<T: DeserializeOwned>(&self, comment: &str, word: &str) -> Result<Option<T>, Error> {
        let Some(encoded) = comment.trim().strip_prefix(word) else { return Ok(None) };
        let note = serde_json::from_str(&percent_decode_str(encoded).decode_utf8_lossy());
        note.map(Some).map_err(|cause| {
            self.text.error_at(
                ("line", self.parser.line()),
                format!("the {word}is damaged: {cause}"),
                None,
            )
        })
    }
}

impl<'t> Dump<'t> {
    pub(super) fn open(text: &'t Text) -> Result<Self, Error> {
        let mut commands = commands(text)?;
        let mut scopes: Vec<String> = Vec::new();
        let mut tick = None;
        let mut name_bytes = 0;
        let mut dump = Self {
            text,
            columns: Vec::new(),
            codes: HashMap::new(),
            tick: (1, 1),
            is_own: false,
            preface: Preface::default(),
        };
        loop {
            if name_bytes > limits::TRACE_TEXT_BYTES {
                let message = format!(
                    "its names are past the limit of {} MiB together",
                    limits::TRACE_TEXT_BYTES >> 20
                );
                return Err(text.error_at(("line", commands.parser.line()), message, None));
            }
            match commands
                .next()
                .transpose()
                .map_err(|cause| commands.error(&cause))?
                .ok_or_else(|| text.error("it has no `$enddefinitions`", None))?
            {
                Command::Enddefinitions => break,
                Command::Version(version) => {
                    dump.is_own = version
                        .trim()
                        .strip_prefix(VERSION)
                        .map(|format| text.require_format(format))
                        .transpose()?
                        .is_some()
                }
                Command::Timescale(count, unit) => {
                    tick = Some((i128::from(count) * 1_000_000_000, unit.divisor().into()))
                }
                Command::Comment(comment) if dump.is_own => {
                    if let Some(preface) = commands.note(&comment, PREFACE)? {
                        dump.preface = preface;
                    }
                }
                Command::ScopeDef(_, name) => {
                    name_bytes += name.len();
                    scopes.push(dump.decoded(&name));
                }
                Command::Upscope => drop(scopes.pop()),
                Command::VarDef(ty, bits, code, name, index) => {
                    let bit = if let Some(ReferenceIndex::BitSelect(bit)) = index {
                        format!("[{bit}]")
                    } else {
                        String::new()
                    };
                    let range = name.rsplit_once('[').filter(|(_, range)| range.contains(':'));
                    let name = dump.decoded(range.map_or(&name, |(name, _)| name)) + &bit;
                    let path: Vec<String> = scopes.iter().cloned().chain([name]).collect();
                    name_bytes += path.iter().map(|name| name.len() + 1).sum::<usize>();
                    dump.add(&path, ty, bits, code);
                }
                _ => {}
            }
        }
        dump.tick = tick.ok_or_else(|| text.error("it has no `$timescale`", None))?;
        // Where the outermost scopes are all that tells signals apart, they stay.
        let mut names: Vec<&str> = dump.columns.iter().map(|column| column.name.as_str()).collect();
        names.sort_unstable();
        if names.windows(2).any(|pair| pair[0] == pair[1]) {
            for column in &mut dump.columns {
                column.name = column.alias.take().unwrap_or_default();
            }
        }
        Ok(dump)
    }

    fn decoded(&self, word: &str) -> String {
        if self.is_own { percent_decode_str(word).decode_utf8_lossy().into() } else { word.into() }
    }

    fn add(&mut self, path: &[String], declared: VarType, bits: u32, code: IdCode) {
        let ty = match declared {
            VarType::Event => Type::Event,
            VarType::Real => Type::Real,
            VarType::String => Type::Symbol,
            VarType::Reg if self.is_own => Type::Symbol,
            _ if bits == 1 => Type::Bool,
            _ => Type::Count,
        };
        self.codes
            .entry(code)
            .or_insert((Vec::new(), (declared == VarType::Integer).then_some(bits)))
            .0
            .push(self.columns.len());
        self.columns.push(Column {
            name: path[usize::from(path.len() > 1)..].join("."),
            alias: Some(path.join(".")),
            ty,
        });
    }

    fn holds(&self, code: IdCode, ty: Type) -> bool {
        self.codes.get(&code).is_some_and(|(columns, _)| self.columns[columns[0]].ty == ty)
    }

    fn set<'c>(
        &self,
        code: IdCode,
        cell: impl Fn(Option<u32>) -> Cell<'c>,
        sink: &mut Sink<'_, '_>,
    ) -> Result<(), Error> {
        let (columns, signed_bits) = self
            .codes
            .get(&code)
            .ok_or_else(|| sink.error(format!("no variable has the code `{code}`"), None))?;
        columns.iter().try_for_each(|&column| sink.set(column, cell(*signed_bits)))
    }
}

fn text_of(bits: &Vector) -> String {
    let bits: Vec<Value> = bits.iter().collect();
    let bytes = bits
        .rchunks(8)
        .rev()
        .map(|bits| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit == Value::V1)));
    String::from_utf8_lossy(&bytes.skip_while(|&byte| byte == 0).collect::<Vec<_>>()).into()
}

fn number<'c>(bits: impl IntoIterator<Item = Value>, signed_bits: Option<u32>) -> Cell<'c> {
    let mut number = 0_i128;
    for bit in bits {
        if matches!(bit, Value::X | Value::Z) {
            return Cell::Unknown;
        }
        number = number.saturating_mul(2).saturating_add((bit == Value::V1).into());
    }
    let is_negative = |&bits: &u32| (2..=64).contains(&bits) && number >> (bits - 1) == 1;
    let number = signed_bits.filter(is_negative).map_or(number, |bits| number - (1 << bits));
    i64::try_from(number).map_or(Cell::Real(number as f64), Cell::Whole)
}

impl Source for Dump<'_> {
    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn preface(&self) -> Option<&Preface> {
        self.is_own.then_some(&self.preface)
    }

    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error> {
        let mut commands = commands(self.text)?;
        let mut time_ns = None;
        let mut ending = None;
        let mut has_news = false;
        let mut changed = HashSet::new();
        let mut is_listing = false;
        // A step is whole only once the next timestamp has come, so what a kill has cut is left out.
        while let Some(command) = commands.next() {
            let line = commands.parser.line();
            let command = match command {
                Err(cause)
                    if self.is_own
                        && cause.kind() != ErrorKind::Other
                        && (cause.kind() == ErrorKind::UnexpectedEof
                            || commands.next().is_none()) =>
                {
                    break;
                }
                command => command.map_err(|cause| commands.error(&cause))?,
            };
            let step_row = std::mem::replace(&mut sink.row, line);
            if let Command::ChangeScalar(code, _)
            | Command::ChangeVector(code, _)
            | Command::ChangeReal(code, _)
            | Command::ChangeString(code, _) = command
            {
                has_news = true;
                // A pulse of no length is two steps. At the start, the last value stands.
                if !self.is_own && sink.has_begun() && !changed.insert(code) {
                    time_ns.map(|time_ns| sink.step(time_ns)).transpose()?;
                    changed = HashSet::from([code]);
                }
            }
            match command {
                Command::Timestamp(ticks) => {
                    let scaled = i128::from(ticks).saturating_mul(self.tick.0);
                    let next_ns = scaled / self.tick.1;
                    if scaled % self.tick.1 != 0 {
                        sink.note_rounding();
                    }
                    // Values before the first timestamp are those of time 0.
                    if let Some(time_ns) = time_ns.or((has_news && next_ns > 0).then_some(0)) {
                        sink.row = step_row;
                        sink.step(time_ns)?;
                    }
                    changed.clear();
                    time_ns = Some(next_ns);
                    sink.row = line;
                    if let Some(ending) = ending {
                        return Ok((ending, time_ns));
                    }
                    continue;
                }
                Command::Comment(comment) if self.is_own => {
                    ending = comment.trim().strip_prefix(ENDED_BY).and_then(Ending::named);
                    if let Some(evidence) = commands.note(&comment, EVIDENCE)? {
                        sink.notes.evidence = Some(evidence);
                    }
                }
                // Nothing is known from here on, and a gap leaves the rest in doubt.
                Command::Begin(SimulationCommand::Dumpoff) => {
                    sink.step(time_ns.unwrap_or(0))?;
                    let resumes = commands.has_another_listing()?;
                    return Ok((if resumes { Ending::Error } else { Ending::Duration }, None));
                }
                Command::Begin(_) => is_listing = !self.is_own,
                Command::End(_) => is_listing = false,
                // A list of all values names the events too, whether they occur or not.
                Command::ChangeScalar(code, _) if is_listing && self.holds(code, Type::Event) => {}
                Command::ChangeScalar(code, bit) => {
                    self.set(code, |_| number([bit], None), sink)?
                }
                Command::ChangeVector(code, bits) if self.holds(code, Type::Symbol) => {
                    let text = text_of(&bits);
                    self.set(code, |_| Cell::Text(&text), sink)?;
                }
                Command::ChangeVector(code, bits) => {
                    self.set(code, |signed_bits| number(bits.iter(), signed_bits), sink)?
                }
                Command::ChangeReal(code, value) => self.set(code, |_| Cell::Real(value), sink)?,
                Command::ChangeString(code, text) => self.set(code, |_| Cell::Text(&text), sink)?,
                _ => {}
            }
            sink.row = step_row;
        }
        if self.is_own {
            return Ok((Ending::Error, None));
        }
        time_ns.or(has_news.then_some(0)).map(|time_ns| sink.step(time_ns)).transpose()?;
        Ok((Ending::Duration, None))
    }
}
