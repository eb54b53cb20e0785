//! Variables as signals.

use faultrig_sim::signal::SignalId;
use faultrig_sim::{Input, Io, Output, Setup, Symbol};

use super::scalar::{Scalar, Width, real, real_cell};
use super::types::Type;

/// A variable with more cells than this is a signal only if it is a port.
const MOST_SHOWN_CELLS: usize = 256;

const LONG: Scalar = Scalar::Integer(Width::LONG);
const SINGLE: Scalar = Scalar::Real { is_long: false };

/// Of an enumeration, each with its symbol.
type Values = Vec<(Symbol, i64)>;

#[derive(Debug)]
enum Port<B, I, R, S> {
    Bool(B),
    Integer(I, Scalar),
    /// Or a time, in milliseconds.
    Real(R, Scalar),
    Symbol(S, Values),
}

/// A cell that a signal goes into.
#[derive(Debug)]
pub(crate) struct Inlet(usize, Port<Input, Input<i64>, Input<f64>, Input<Symbol>>);

/// A cell that a signal shows.
#[derive(Debug)]
pub(crate) struct Outlet(pub(crate) usize, Port<Output, Output<i64>, Output<f64>, Output<Symbol>>);

/// Each single value within a variable, but for strings.
fn leaves(name: &str, ty: &Type, cell: usize) -> Vec<(String, Type, usize)> {
    let mut leaves = Vec::new();
    ty.walk(name, cell, &mut |name, ty, cell| {
        if matches!(ty, Type::Elementary(..) | Type::Enumeration(_)) {
            leaves.push((name.into(), ty.clone(), cell));
        }
        true
    });
    leaves
}

/// The values of an enumeration, and their symbols alone.
fn symbols(ty: &Type, setup: &mut Setup<'_, '_>) -> Option<(Values, Vec<Symbol>)> {
    let Type::Enumeration(enumeration) = ty else { return None };
    let symbols = enumeration.values.iter().map(|(name, value)| (setup.symbol(&name.text), *value));
    Some(symbols.map(|(symbol, value)| ((symbol, value), symbol)).unzip())
}

fn symbol_of(values: &[(Symbol, i64)], cell: i64) -> Symbol {
    values.iter().find(|&&(_, value)| value == cell).map_or(Symbol::NONE, |&(symbol, _)| symbol)
}

impl Inlet {
    /// Until something sets them, the inputs have the values of their cells in `memory`.
    pub(crate) fn declare(
        setup: &mut Setup<'_, '_>,
        name: &str,
        ty: &Type,
        cell: usize,
        memory: &[i64],
    ) -> Vec<Self> {
        let mut declare = |(name, ty, cell): (String, Type, usize)| {
            let initial = memory.get(cell).copied().unwrap_or(0);
            let port = match (symbols(&ty, setup), ty.scalar()?) {
                (Some((values, domain)), _) => Port::Symbol(
                    setup.preset_input(&name, symbol_of(&values, initial), &domain),
                    values,
                ),
                (_, Scalar::Bool) => Port::Bool(setup.preset_input(&name, initial != 0, &[])),
                (_, scalar @ Scalar::Integer(_)) => {
                    Port::Integer(setup.preset_input(&name, initial, &[]), scalar)
                }
                (_, scalar) => Port::Real(
                    setup.preset_input(
                        &name,
                        real(scalar.convert(Scalar::LONG_REAL, initial)),
                        &[],
                    ),
                    scalar,
                ),
            };
            if let Port::Real(input, SINGLE) = port {
                setup.single_precision(input);
            }
            Some(Self(cell, port))
        };
        leaves(name, ty, cell).into_iter().filter_map(&mut declare).collect()
    }

    pub(crate) fn id(&self) -> SignalId {
        match self.1 {
            Port::Bool(input) => input.into(),
            Port::Integer(input, _) => input.into(),
            Port::Real(input, _) => input.into(),
            Port::Symbol(input, _) => input.into(),
        }
    }

    /// A symbol that is `none` counts as the first of its enumeration.
    #[inline]
    pub(crate) fn read(&self, io: &mut Io<'_>, memory: &mut [i64]) {
        memory[self.0] = match &self.1 {
            Port::Bool(input) => io.get(*input).into(),
            Port::Integer(input, scalar) => {
                let (given, read) = (io.get(*input), LONG.convert(*scalar, io.get(*input)));
                if read != given {
                    io.warn(|| format!("an input is {given}, which its type does not hold, so it wraps to {read}"));
                }
                read
            }
            Port::Real(input, scalar) => {
                Scalar::LONG_REAL.convert(*scalar, real_cell(io.get(*input), true))
            }
            Port::Symbol(input, values) => {
                values.iter().find(|&&(symbol, _)| symbol == io.get(*input)).unwrap_or(&values[0]).1
            }
        };
    }
}

impl Outlet {
    pub(crate) fn declare(
        setup: &mut Setup<'_, '_>,
        name: &str,
        ty: &Type,
        cell: usize,
        memory: &[i64],
        is_port: bool,
    ) -> Vec<Self> {
        let mut declare = |(name, ty, cell): (String, Type, usize)| {
            let initial = memory.get(cell).copied().unwrap_or(0);
            let port = match (symbols(&ty, setup), ty.scalar()?) {
                (Some((values, domain)), _) => Port::Symbol(
                    setup.symbol_output(&name, symbol_of(&values, initial), &domain, ""),
                    values,
                ),
                (_, Scalar::Bool) => Port::Bool(setup.output(&name, initial != 0, "")),
                (_, scalar @ Scalar::Integer(_)) => {
                    Port::Integer(setup.output(&name, initial, ""), scalar)
                }
                (_, scalar) => Port::Real(
                    setup.output(&name, real(scalar.convert(Scalar::LONG_REAL, initial)), ""),
                    scalar,
                ),
            };
            if let Port::Real(output, SINGLE) = port {
                setup.single_precision(output);
            }
            let outlet = Self(cell, port);
            if !is_port {
                setup.make_internal(outlet.signal());
            }
            Some(outlet)
        };
        let leaves = if is_port || ty.cells() <= MOST_SHOWN_CELLS {
            leaves(name, ty, cell)
        } else {
            Vec::new()
        };
        leaves.into_iter().filter_map(&mut declare).collect()
    }

    pub(crate) fn signal(&self) -> SignalId {
        match self.1 {
            Port::Bool(output) => output.into(),
            Port::Integer(output, _) => output.into(),
            Port::Real(output, _) => output.into(),
            Port::Symbol(output, _) => output.into(),
        }
    }

    #[inline]
    pub(crate) fn show(&self, memory: &[i64], io: &mut Io<'_>) {
        self.show_value(memory[self.0], io);
    }

    #[inline]
    pub(crate) fn show_value(&self, cell: i64, io: &mut Io<'_>) {
        match &self.1 {
            Port::Bool(output) => io.set(*output, cell != 0),
            Port::Integer(output, _) => io.set(*output, cell),
            Port::Real(output, scalar) => {
                io.set(*output, real(scalar.convert(Scalar::LONG_REAL, cell)))
            }
            Port::Symbol(output, values) => io.set(*output, symbol_of(values, cell)),
        }
    }
}
