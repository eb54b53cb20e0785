//! A trace as a value change dump (IEEE 1364). A symbol is a `reg` that holds its text, as a string in Verilog does.
//!
//! Every step has a timestamp of its own, even where several are at one instant.

use std::collections::BTreeMap;
use std::io::{self, Write};

use ::vcd::{IdCode, TimescaleUnit, VarType};
use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{Type, Value};
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{Out, Writer, name_of, news};
use crate::format::{FORMAT, Preface};

/// How the `$version` begins. That of the format follows.
pub(crate) const VERSION: &str = "faultrig trace ";

/// How the comment before the last timestamp begins.
pub(crate) const ENDED_BY: &str = "ended by ";

/// How the comments begin that have the preface and the evidence, as percent-encoded JSON.
pub(crate) const PREFACE: &str = "preface ";
pub(crate) const EVIDENCE: &str = "evidence ";

/// What would end a word, begin a command or select a bit.
const SPECIAL: &AsciiSet = &CONTROLS.add(b' ').add(b'$').add(b'%').add(b'[').add(b']').add(b'\\');

fn word(text: &str) -> String {
    utf8_percent_encode(text, SPECIAL).to_string()
}

pub(super) struct Dump {
    out: ::vcd::Writer<Out>,
    /// By signal.
    codes: Vec<IdCode>,
}

impl Dump {
    pub(super) fn new(out: Out, model: &Model, preface: &Preface) -> io::Result<Self> {
        let mut out = ::vcd::Writer::new(out);
        let mut codes = vec![IdCode::FIRST; model.signals().count()];
        out.version(&format!("{VERSION}{FORMAT}"))?;
        if *preface != Preface::default() {
            out.comment(&format!("{PREFACE}{}", word(&serde_json::to_string(preface)?)))?;
        }
        out.timescale(1, TimescaleUnit::NS)?;
        let longest_symbol_bytes =
            model.signals().symbol_names().map(str::len).max().unwrap_or(1) as u32;
        let mut scopes = BTreeMap::<_, Vec<_>>::new();
        for (id, signal) in model.signals().iter().filter(|&(id, _)| model.is_computed(id)) {
            let part = model.owner(id).map(|part| model.actor_name(part));
            let own = part
                .and_then(|part| signal.name.strip_prefix(part)?.strip_prefix('.'))
                .filter(|own| !own.is_empty());
            scopes.entry(own.and(part)).or_default().push((
                id,
                own.unwrap_or(&signal.name),
                signal.ty,
            ));
        }
        out.add_module("rig")?;
        for (part, signals) in scopes {
            part.map(|part| out.add_module(&word(part))).transpose()?;
            for (id, name, ty) in signals {
                let (ty, bits) = match ty {
                    Type::Bool => (VarType::Wire, 1),
                    Type::Integer | Type::Count => (VarType::Integer, 64),
                    Type::Real => (VarType::Real, 64),
                    Type::Symbol => (VarType::Reg, 8 * longest_symbol_bytes),
                    Type::Event => (VarType::Event, 1),
                };
                codes[id.index()] = out.add_var(ty, bits, &word(name), None)?;
            }
            part.map(|_| out.upscope()).transpose()?;
        }
        out.upscope()?;
        out.enddefinitions().map(|()| Self { out, codes })
    }
}

impl Writer for Dump {
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()> {
        self.out.timestamp(step.time.as_nanos())?;
        news(model, step).try_for_each(|(id, bare)| {
            let out = &mut self.out;
            let code = self.codes[id.index()];
            match model.signals().value(id, bare) {
                _ if model.signals()[id].ty == Type::Event => {
                    (0..bare).try_for_each(|_| out.change_scalar(code, true))
                }
                Value::Bool(truth) => out.change_scalar(code, truth),
                Value::Integer(number) => out.change_vector(
                    code,
                    (0..(64 - number.leading_zeros()).max(1))
                        .rev()
                        .map(|bit| (number >> bit & 1 == 1).into()),
                ),
                // With an exponent where it needs one, since readers limit the length of a token.
                Value::Real(number) if number != 0.0 && !(1e-5..1e16).contains(&number.abs()) => {
                    writeln!(out.writer(), "r{number:e} {code}")
                }
                Value::Real(number) => out.change_real(code, number),
                Value::Symbol(name) => out.change_vector(
                    code,
                    name.bytes().chain(name.is_empty().then_some(0)).flat_map(|byte| {
                        (0..8).rev().map(move |bit| (byte >> bit & 1 == 1).into())
                    }),
                ),
            }
        })
    }

    fn end(&mut self, time: Time, ending: Ending, evidence: Option<&Evidence>) -> io::Result<()> {
        if let Some(evidence) = evidence {
            self.out.comment(&format!("{EVIDENCE}{}", word(&serde_json::to_string(evidence)?)))?;
        }
        self.out.comment(&format!("{ENDED_BY}{}", name_of(ending)))?;
        self.out.timestamp(time.as_nanos())?;
        self.out.flush()
    }
}
