//! The requests with which a client writes and reads a map.

use std::ops::Range;
use std::time::Instant;

use tokio_modbus::{ExceptionCode, Request, Response};

use super::{MOST_TO_WRITE_COMBINED, most_to_read, most_to_write, packed_length};
use crate::address::{Address, Table};
use crate::bench::link::Writing;
use crate::bench::point::Point;
use crate::poller::{Device, Exchange, Failure};

/// What became of a request that got through.
#[derive(Debug)]
pub(crate) enum Reply {
    Response(Response),
    Exception(ExceptionCode),
    /// It was a broadcast.
    None,
}

/// A way to get a request to a server and its reply back.
pub(crate) trait Caller: Send {
    fn call(&mut self, request: &Request<'static>) -> Result<Reply, String>;

    /// Makes sure that there is a connection, where there can be one.
    fn connect(&mut self) -> Result<(), String> {
        Ok(())
    }
}

/// Neighbouring points that one request covers.
#[derive(Clone, Debug)]
struct Block {
    start: Address,
    count: u16,
    points: Range<usize>,
}

/// Merges neighbours, and splits at gaps and at the limit. The points are sorted by address.
fn blocks(points: &[Point], comes_in: bool, most: impl Fn(Table) -> u16) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    for (index, point) in points.iter().enumerate().filter(|(_, point)| point.comes_in == comes_in)
    {
        let Address { table, number } = point.address;
        match blocks.last_mut() {
            Some(last)
                if last.start.table == table
                    && last.start.number.checked_add(last.count) == Some(number)
                    && last.count + point.span() <= most(table) =>
            {
                last.count += point.span();
                last.points.end = index + 1;
            }
            _ => blocks.push(Block {
                start: point.address,
                count: point.span(),
                points: index..index + 1,
            }),
        }
    }
    blocks
}

pub(crate) struct ModbusDevice<C> {
    caller: C,
    writing: Writing,
    reads: Vec<Block>,
    writes: Vec<Block>,
}

impl<C: Caller> ModbusDevice<C> {
    pub(crate) fn new(caller: C, points: &[Point], writing: Writing) -> Self {
        let most = |table: Table| {
            if writing == Writing::Combined && !table.has_bits() {
                MOST_TO_WRITE_COMBINED
            } else {
                most_to_write(table)
            }
        };
        Self {
            caller,
            writing,
            reads: blocks(points, true, most_to_read),
            writes: blocks(points, false, most),
        }
    }

    fn write_requests(
        &self,
        Address { table, number }: Address,
        words: Vec<u16>,
    ) -> Vec<Request<'static>> {
        let single = |(word, number)| {
            if table.has_bits() {
                Request::WriteSingleCoil(number, word != 0)
            } else {
                Request::WriteSingleRegister(number, word)
            }
        };
        match self.writing {
            Writing::Single => words.into_iter().zip(number..=u16::MAX).map(single).collect(),
            _ if table.has_bits() => vec![Request::WriteMultipleCoils(
                number,
                words.iter().map(|&bit| bit != 0).collect(),
            )],
            _ => vec![Request::WriteMultipleRegisters(number, words.into())],
        }
    }

    /// Sends a request about a block, and gives what it read.
    fn call(
        &mut self,
        request: &Request<'static>,
        block: &Block,
        points: &[Point],
        exchange: &mut Exchange,
    ) -> Result<Vec<u16>, Failure> {
        let about = || {
            format!(
                "function {} for `{}` at {}",
                request.function_code().value(),
                points[block.points.start].name,
                block.start
            )
        };
        let began = Instant::now();
        let response = match self.caller.call(request)? {
            Reply::None => return Ok(Vec::new()),
            Reply::Response(response) => response,
            Reply::Exception(code) => {
                let is_final = matches!(
                    code,
                    ExceptionCode::IllegalFunction
                        | ExceptionCode::IllegalDataAddress
                        | ExceptionCode::IllegalDataValue
                );
                return Err(Failure {
                    cause: format!(
                        "the peer refused {}: exception {} ({code})",
                        about(),
                        u8::from(code)
                    ),
                    is_final,
                });
            }
        };
        exchange.round_trips.push(began.elapsed());
        words_of(request, response)
            .ok_or_else(|| format!("the reply does not fit {}", about()).into())
    }
}

/// What a response has read, if it is the one that the request calls for.
fn words_of(request: &Request<'_>, response: Response) -> Option<Vec<u16>> {
    let acknowledged = |is_same: bool| is_same.then(Vec::new);
    match (request, response) {
        (&Request::ReadCoils(_, count), Response::ReadCoils(bits))
        | (&Request::ReadDiscreteInputs(_, count), Response::ReadDiscreteInputs(bits)) => {
            (bits.len() == 8 * packed_length(Table::Coil, count))
                .then(|| bits.into_iter().map(u16::from).collect())
        }
        (&Request::ReadInputRegisters(_, count), Response::ReadInputRegisters(words))
        | (&Request::ReadHoldingRegisters(_, count), Response::ReadHoldingRegisters(words))
        | (
            &Request::ReadWriteMultipleRegisters(_, count, ..),
            Response::ReadWriteMultipleRegisters(words),
        ) => (words.len() == usize::from(count)).then_some(words),
        (&Request::WriteSingleCoil(at, bit), Response::WriteSingleCoil(echo_at, echo)) => {
            acknowledged((at, bit) == (echo_at, echo))
        }
        (&Request::WriteSingleRegister(at, word), Response::WriteSingleRegister(echo_at, echo)) => {
            acknowledged((at, word) == (echo_at, echo))
        }
        (Request::WriteMultipleCoils(at, bits), Response::WriteMultipleCoils(echo_at, count)) => {
            acknowledged((*at, bits.len()) == (echo_at, count.into()))
        }
        (
            Request::WriteMultipleRegisters(at, words),
            Response::WriteMultipleRegisters(echo_at, count),
        ) => acknowledged((*at, words.len()) == (echo_at, count.into())),
        _ => None,
    }
}

impl<C: Caller> Device for ModbusDevice<C> {
    fn exchange(&mut self, points: &[Point], exchange: &mut Exchange) -> Result<(), Failure> {
        self.caller.connect()?;
        let reads = if exchange.reads { self.reads.clone() } else { Vec::new() };
        let mut partners = reads
            .iter()
            .filter(|block| {
                self.writing == Writing::Combined && block.start.table == Table::Holding
            })
            .count();
        let (mut postponed, mut refusal) = (Vec::new(), None);
        for block in if exchange.writes { self.writes.clone() } else { Vec::new() } {
            let words_at = |index: usize| {
                let (format, raw) = (points[index].format, exchange.values[index]);
                (0..format.width()).map(move |position| format.word(raw, position))
            };
            let words: Vec<u16> = block.points.clone().flat_map(words_at).collect();
            if block.start.table == Table::Holding && partners > 0 {
                partners -= 1;
                postponed.push((block.start.number, words));
                continue;
            }
            for request in self.write_requests(block.start, words) {
                // One address that the peer refuses must not keep the others from their safe values.
                match self.call(&request, &block, points, exchange) {
                    Err(failure) if failure.is_final => refusal = refusal.or(Some(failure)),
                    other => drop(other?),
                }
            }
        }
        refusal.map_or(Ok(()), Err)?;

        for block in reads {
            let Block { start: Address { table, number }, count, .. } = block;
            let request = match (table, postponed.pop_if(|_| table == Table::Holding)) {
                (_, Some((write_at, words))) => {
                    Request::ReadWriteMultipleRegisters(number, count, write_at, words.into())
                }
                (Table::Coil, _) => Request::ReadCoils(number, count),
                (Table::Discrete, _) => Request::ReadDiscreteInputs(number, count),
                (Table::Input, _) => Request::ReadInputRegisters(number, count),
                (Table::Holding | Table::Channel, _) => {
                    Request::ReadHoldingRegisters(number, count)
                }
            };
            let words = self.call(&request, &block, points, exchange)?;
            for index in block.points {
                exchange.values[index] = points[index]
                    .format
                    .join(&words[usize::from(points[index].address.number - number)..]);
            }
        }
        Ok(())
    }
}
