//! The requests with which a client writes and reads a map.

use std::ops::Range;
use std::time::Instant;

use tokio_modbus::{ExceptionCode, Request, Response};

use super::{MOST_TO_WRITE_COMBINED, most_to_read, most_to_write, packed_length};
use crate::address::{Address, Table};
use crate::bench::link::Writing;
use crate::bench::point::Point;
use crate::poller::{Carried, Device, Exchange, Failure, Severity, Writes};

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
    /// Adds to `mishaps` what went wrong and was made good by a retry.
    fn call(
        &mut self,
        request: &Request<'static>,
        mishaps: &mut Vec<String>,
    ) -> Result<Reply, String>;

    /// Is told that the latest reply does not fit its request.
    fn note_misfit(&mut self) {}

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

impl Block {
    fn of_one(points: &[Point], index: usize) -> Self {
        let point = &points[index];
        Self { start: point.address, count: point.span(), points: index..index + 1 }
    }

    /// The bits or registers to write.
    fn words(&self, points: &[Point], exchange: &Exchange) -> Vec<u16> {
        let words_at = |index: usize| {
            let format = points[index].format;
            let raw = exchange.values[index];
            (0..format.width()).map(move |position| format.word(raw, position))
        };
        self.points.clone().flat_map(words_at).collect()
    }

    fn note_carried(&self, asked: Instant, exchange: &mut Exchange) {
        let carried = Carried { request: self.points.start, asked };
        exchange.carried[self.points.clone()].fill(Some(carried));
    }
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
            _ => blocks.push(Block::of_one(points, index)),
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
        let most = |table: Table| match writing {
            // Each point is a block of its own, so that one that fails leaves out no other.
            Writing::Single => 1,
            Writing::Combined if !table.has_bits() => MOST_TO_WRITE_COMBINED,
            Writing::Combined | Writing::Multiple => most_to_write(table),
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
        let response = match self.caller.call(request, &mut exchange.mishaps)? {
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
                    severity: if is_final { Severity::Final } else { Severity::Refused },
                });
            }
        };
        exchange.round_trips.push(began.elapsed());
        words_of(request, response).ok_or_else(|| {
            self.caller.note_misfit();
            let cause = format!("the reply does not fit {}", about());
            Failure { cause, severity: Severity::Refused }
        })
    }

    /// Writes a block. With functions 5 and 6 it takes a request for each bit or register.
    fn write(
        &mut self,
        block: &Block,
        points: &[Point],
        exchange: &mut Exchange,
    ) -> Result<(), Failure> {
        let asked = Instant::now();
        for request in self.write_requests(block.start, block.words(points, exchange)) {
            self.call(&request, block, points, exchange)?;
        }
        block.note_carried(asked, exchange);
        Ok(())
    }

    /// Reads a block, and with function 23 first writes another in the same request.
    fn read(
        &mut self,
        block: &Block,
        written: Option<&Block>,
        points: &[Point],
        exchange: &mut Exchange,
    ) -> Result<(), Failure> {
        let Block { start: Address { table, number }, count, .. } = *block;
        let request = match (table, written) {
            (_, Some(written)) => {
                let words = written.words(points, exchange).into();
                Request::ReadWriteMultipleRegisters(number, count, written.start.number, words)
            }
            (Table::Coil, _) => Request::ReadCoils(number, count),
            (Table::Discrete, _) => Request::ReadDiscreteInputs(number, count),
            (Table::Input, _) => Request::ReadInputRegisters(number, count),
            (Table::Holding | Table::Channel, _) => Request::ReadHoldingRegisters(number, count),
        };
        let asked = Instant::now();
        let words = self.call(&request, block, points, exchange)?;
        for index in block.points.clone() {
            let offset = usize::from(points[index].address.number - number);
            exchange.values[index] = points[index].format.join(&words[offset..]);
        }
        block.note_carried(asked, exchange);
        if let Some(written) = written {
            written.note_carried(asked, exchange);
        }
        Ok(())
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
        let mut writes = match exchange.writes {
            Writes::Nothing => Vec::new(),
            Writes::All => self.writes.clone(),
            Writes::Only(index) => vec![Block::of_one(points, index)],
        };
        let can_combine = |block: &Block| {
            self.writing == Writing::Combined && block.start.table == Table::Holding
        };
        let partners = reads.iter().filter(|block| can_combine(block)).count();
        let mut combined: Vec<Block> =
            writes.extract_if(.., |block| can_combine(block)).take(partners).collect();

        let mut worst: Option<Failure> = None;
        for block in writes.iter().chain(&reads) {
            let result = if points[block.points.start].comes_in {
                let written = combined.pop_if(|_| block.start.table == Table::Holding);
                self.read(block, written.as_ref(), points, exchange)
            } else {
                self.write(block, points, exchange)
            };
            // A request that the peer refuses must not keep the others from getting through.
            let Err(failure) = result else { continue };
            let is_silent = failure.severity == Severity::Silent;
            if worst.as_ref().is_none_or(|worst| failure.severity > worst.severity) {
                worst = Some(failure);
            }
            // Each further request would wait out its timeout too.
            if is_silent {
                break;
            }
        }
        worst.map_or(Ok(()), Err)
    }
}
