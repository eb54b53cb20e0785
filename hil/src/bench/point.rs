//! One entry of a link's map: a signal, its address, and how its values travel.

use faultrig_sim::config::Data;
use faultrig_sim::signal::{SignalId, Signals, Type, as_single_prints};
use faultrig_sim::{Entry, Fields, SignalValue, Symbol};

use crate::address::{Address, Table};
use crate::format::{Format, Raw, SHAPES, Shape};

/// The default of `max_rate`: an event in each scan of a fast PLC.
const MAX_RATE: f64 = 1_000.0;

#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub(crate) signal: SignalId,
    pub(crate) name: String,
    pub(crate) ty: Type,
    pub(crate) comes_in: bool,
    pub(crate) address: Address,
    pub(crate) format: Format,
    /// The number that stands for each symbol, with the symbol's bare value. `none` is 0 unless
    /// that is taken.
    codes: Vec<(i64, i64)>,
    /// Whether each change waits until the peer has read the one before.
    holds: bool,
    /// The most events in a second that a counter can have counted.
    pub(crate) max_rate: f64,
    /// What it is left at; with `None`, its last value.
    pub(crate) safe: Option<Raw>,
}

/// What the map of a link takes from the link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Defaults {
    pub(super) remote_io: u16,
    pub(super) holds: bool,
}

impl Point {
    pub(super) fn read(
        signal: SignalId,
        comes_in: bool,
        entry: Entry<'_>,
        signals: &Signals,
        defaults: Defaults,
    ) -> Option<Self> {
        let mut fields = entry.node().as_table().map(|_| entry.fields());
        let at = fields.as_mut().map_or(Some(entry), |fields| fields.required("at"));
        let mut option =
            |key| fields.as_mut().and_then(|fields: &mut Fields<'_>| fields.optional(key));
        let [shape, words, bytes, scale, offset, symbols, hold, safe, max_rate] =
            ["type", "words", "bytes", "scale", "offset", "symbols", "hold", "safe", "max_rate"]
                .map(&mut option);
        let text = if let Data::Integer(number) = at?.node().data {
            number.to_string()
        } else {
            at?.text()?.into()
        };
        let (address, is_double) = Address::parse(&text, defaults.remote_io)
            .map_err(|cause| at.map(|at| at.reject(cause)))
            .ok()?;

        let name = signals[signal].name.clone();
        let ty = signals[signal].ty;
        let stated = shape.map(|shape| shape.one_of("type", &SHAPES).ok_or(())).transpose().ok()?;
        let shape = choose_shape(ty, address.table, stated, is_double)
            .map_err(|cause| entry.reject(format!("wrong type for `{name}` at {address}: {cause}")))
            .ok()?;
        let is_low_first = |order: Option<Entry<'_>>| {
            order
                .and_then(|order| {
                    order.one_of("order", &[("high-first", false), ("low-first", true)])
                })
                .unwrap_or(false)
        };
        let number = |entry: Option<Entry<'_>>| entry.and_then(|entry| entry.number(-1e30, 1e30));
        let format = Format {
            shape,
            low_word_first: is_low_first(words),
            low_byte_first: is_low_first(bytes),
            scale: number(scale).unwrap_or(1.0),
            offset: number(offset).unwrap_or(0.0),
        };
        let is_register = matches!(address.table, Table::Input | Table::Holding);
        let is_analog =
            !address.table.has_bits() && matches!(ty, Type::Integer | Type::Count | Type::Real);
        for (key, applies, rule) in [
            (words, is_register, "only registers have an order"),
            (bytes, is_register, "only registers have an order"),
            (scale, is_analog && format.scale != 0.0, "only a number can be scaled, and not by 0"),
            (offset, is_analog, "only a number can have an offset"),
            (symbols, ty == Type::Symbol, "only a signal that takes symbols has `symbols`"),
            (hold, !comes_in, "only what the rig drives can be held"),
            (
                max_rate,
                comes_in && ty == Type::Event && shape != Shape::Bit,
                "only a counter that comes in has a `max_rate`",
            ),
            (
                safe,
                !comes_in && ty != Type::Event,
                "only a value that the rig drives has a safe value",
            ),
        ] {
            key.filter(|_| !applies).inspect(|key| key.reject_key(rule));
        }
        if is_register && address.number.checked_add(format.width() - 1).is_none() {
            entry.reject(format!("`{name}` runs past the last register"));
            return None;
        }

        let holds = hold.and_then(Entry::boolean).unwrap_or(defaults.holds);
        let mut point = Self {
            signal,
            name,
            ty,
            comes_in,
            address,
            format,
            codes: read_codes(signal, symbols, signals),
            holds,
            max_rate: max_rate.and_then(|rate| rate.number(1.0, 1e12)).unwrap_or(MAX_RATE),
            safe: None,
        };
        point.safe = match safe {
            _ if point.is_counter() => None,
            Some(safe) if safe.node().as_text() == Some("keep") => None,
            Some(safe) => Some(
                point
                    .encode(signals.constant(signal, safe)?)
                    .map_err(|cause| safe.reject(cause))
                    .ok()?,
            ),
            None => Some(0),
        };
        Some(point)
    }

    /// An event on a bit. Anywhere else an event is a counter.
    pub(crate) fn is_pulse(&self) -> bool {
        self.ty == Type::Event && self.format.shape == Shape::Bit
    }

    /// Whether it goes out, and each change waits for the peer. A counter loses nothing without that.
    pub(crate) fn is_held(&self) -> bool {
        self.holds && !self.comes_in && !self.is_counter()
    }

    pub(crate) fn is_counter(&self) -> bool {
        self.ty == Type::Event && !self.is_pulse()
    }

    /// The highest value of a counter, after which it wraps.
    pub(crate) fn counter_mask(&self) -> Raw {
        Raw::MAX >> (32 - 16 * self.format.width())
    }

    /// How many addresses it takes.
    pub(crate) fn span(&self) -> u16 {
        if self.address.table == Table::Channel { 1 } else { self.format.width() }
    }

    /// The raw form of a bare value; for an event, of its count.
    pub(crate) fn encode(&self, bare: i64) -> Result<Raw, String> {
        let value = match self.ty {
            Type::Event => return Ok(bare as Raw & self.counter_mask()),
            Type::Real => Some(f64::from_bare(bare)),
            Type::Symbol => {
                self.codes.iter().find(|&&(_, symbol)| symbol == bare).map(|&(code, _)| code as f64)
            }
            Type::Bool | Type::Integer | Type::Count => Some(bare as f64),
        };
        let value = value.ok_or_else(|| {
            format!("`{}` is `none`, for which its `symbols` have no number", self.name)
        })?;
        self.format.encode(value).ok_or_else(|| {
            format!(
                "the value {value} of `{}` does not fit its type at {}",
                self.name, self.address
            )
        })
    }

    /// The bare value of a raw one.
    pub(crate) fn decode(&self, raw: Raw) -> Result<i64, String> {
        let value = self.format.decode(raw);
        let bare = match self.ty {
            _ if !value.is_finite() => None,
            Type::Bool => Some((value != 0.0).into()),
            // The peer's 0.1 is to be the 0.1 of a formula, whichever precision the signal has.
            Type::Real if self.format.is_bare_single() => Some(as_single_prints(value).to_bare()),
            Type::Real => Some(value.to_bare()),
            Type::Integer | Type::Event => Some(value.round() as i64),
            Type::Count => u32::try_from(value.round() as i64).ok().map(i64::from),
            Type::Symbol => self
                .codes
                .iter()
                .find(|&&(code, _)| code as f64 == value)
                .map(|&(_, symbol)| symbol),
        };
        bare.ok_or_else(|| {
            format!("{} holds {value}, which is no value of `{}`", self.address, self.name)
        })
    }
}

fn choose_shape(
    ty: Type,
    table: Table,
    stated: Option<Shape>,
    is_double: bool,
) -> Result<Shape, String> {
    let shape = match (table, ty, stated) {
        (_, _, Some(shape)) => shape,
        (Table::Coil | Table::Discrete, ..) | (Table::Channel, Type::Bool, _) => Shape::Bit,
        (Table::Channel, ..) => Shape::I32,
        (_, Type::Bool, _) => return Err("a condition goes on a coil or a discrete input; to give it a whole register, state `type = \"u16\"`".into()),
        (_, Type::Real, _) => Shape::F32,
        _ if is_double => Shape::I32,
        (_, Type::Integer, _) => Shape::I16,
        _ => Shape::U16,
    };
    match (shape, table, ty) {
        (Shape::Bit, Table::Input | Table::Holding, _) => {
            Err("a register holds a number, not a bit".into())
        }
        (Shape::Bit, _, Type::Integer | Type::Real | Type::Symbol) => {
            Err(format!("{} needs more than a bit", ty.a()))
        }
        (Shape::Bit, ..) | (Shape::I32, Table::Channel, _) => Ok(shape),
        (_, Table::Coil | Table::Discrete, _) => Err("this table holds single bits".into()),
        (_, Table::Channel, _) => Err("a channel carries `bool` or `i32`".into()),
        (Shape::F32, _, Type::Event) => Err("a counter is a whole number".into()),
        _ => Ok(shape),
    }
}

/// 1, 2, ... in the order of the symbols' names.
pub(super) fn default_codes(
    signal: SignalId,
    signals: &Signals,
) -> impl Iterator<Item = (i64, Symbol)> {
    let mut domain = signals[signal].domain.clone();
    domain.sort_by_key(|&symbol| signals.symbol_name(symbol));
    (1..).zip(domain)
}

/// The stated numbers, or else the default ones.
fn read_codes(signal: SignalId, stated: Option<Entry<'_>>, signals: &Signals) -> Vec<(i64, i64)> {
    let defaults = default_codes(signal, signals);
    let mut codes: Vec<(i64, i64)> = Vec::new();
    match stated {
        None => codes.extend(defaults.map(|(code, symbol)| (code, symbol.to_bare()))),
        Some(stated) => {
            for (name, code) in stated.entries() {
                let symbol =
                    signals.resolve_symbol(signal, name, code.node().key_span, code.problems());
                let number = code.integer(i32::MIN.into(), u32::MAX.into());
                if codes.iter().any(|&(other, _)| Some(other) == number) {
                    code.reject("two symbols have this number");
                }
                codes.extend(number.zip(symbol));
            }
            let names = defaults.map(|(_, symbol)| signals.symbol_name(symbol));
            for missing in names.filter(|&name| stated.node().get(name).is_none()) {
                stated.reject(format!("`{missing}` has no number"));
            }
        }
    }
    if codes.iter().all(|&(code, _)| code != 0) {
        codes.push((0, 0));
    }
    codes
}
