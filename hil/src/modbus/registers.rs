//! The answer of a server to one request, as the Modbus application protocol lays it down.

use std::time::Instant;

use tokio_modbus::ExceptionCode::{
    self, IllegalDataAddress, IllegalDataValue, IllegalFunction, ServerDeviceFailure,
};

use super::{MOST_TO_WRITE_COMBINED, most_to_read, most_to_write, pack, packed_length};
use crate::address::{Address, Table};
use crate::bench::link::ServerSettings;
use crate::bench::point::Point;
use crate::image::{Image, Received};

/// Bits or registers, from an address on.
#[derive(Clone, Copy, Debug)]
struct Span {
    start: Address,
    count: u16,
}

/// What a request wants: first to write, then to read.
#[derive(Debug, Default)]
struct Wish {
    write: Option<(Span, Vec<u16>)>,
    read: Option<Span>,
}

fn span(table: Table, header: &[u8], most: u16) -> Result<Span, ExceptionCode> {
    let &[a, b, c, d] = header else { return Err(IllegalDataValue) };
    let start = Address { table, number: u16::from_be_bytes([a, b]) };
    let count = u16::from_be_bytes([c, d]);
    if (1..=most).contains(&count) { Ok(Span { start, count }) } else { Err(IllegalDataValue) }
}

/// An address, a quantity, a count of bytes, and the bytes.
fn written(table: Table, data: &[u8], most: u16) -> Result<(Span, Vec<u16>), ExceptionCode> {
    let (header, bytes) = data.split_at_checked(5).ok_or(IllegalDataValue)?;
    let span = span(table, &header[..4], most)?;
    if bytes.len() != usize::from(header[4]) || bytes.len() != packed_length(table, span.count) {
        return Err(IllegalDataValue);
    }
    let word = |at: usize| {
        if table.has_bits() {
            (bytes[at / 8] >> (at % 8) & 1).into()
        } else {
            u16::from_be_bytes([bytes[2 * at], bytes[2 * at + 1]])
        }
    };
    Ok((span, (0..span.count.into()).map(word).collect()))
}

fn parse(function: u8, data: &[u8]) -> Result<Wish, ExceptionCode> {
    let read =
        |table| Ok(Wish { read: Some(span(table, data, most_to_read(table))?), write: None });
    let write = |write| Ok(Wish { write: Some(write), read: None });
    let single = |table, at: [u8; 2], word| {
        write((
            Span { start: Address { table, number: u16::from_be_bytes(at) }, count: 1 },
            vec![word],
        ))
    };
    match (function, data) {
        (1, _) => read(Table::Coil),
        (2, _) => read(Table::Discrete),
        (3, _) => read(Table::Holding),
        (4, _) => read(Table::Input),
        (5, &[a, b, on @ (0 | 0xFF), 0]) => single(Table::Coil, [a, b], (on != 0).into()),
        (6, &[a, b, c, d]) => single(Table::Holding, [a, b], u16::from_be_bytes([c, d])),
        (5 | 6, _) => Err(IllegalDataValue),
        (15, _) => write(written(Table::Coil, data, most_to_write(Table::Coil))?),
        (16, _) => write(written(Table::Holding, data, most_to_write(Table::Holding))?),
        (23, _) => {
            let (read, write) = data.split_at_checked(4).ok_or(IllegalDataValue)?;
            let read = span(Table::Holding, read, most_to_read(Table::Holding))?;
            Ok(Wish {
                read: Some(read),
                write: Some(written(Table::Holding, write, MOST_TO_WRITE_COMBINED)?),
            })
        }
        _ => Err(IllegalFunction),
    }
}

/// For each address of a span, its point and its position within that, if it is mapped.
fn locate(
    points: &[Point],
    Span { start, count }: Span,
    fills_gaps: bool,
) -> Result<Vec<Option<(usize, u16)>>, ExceptionCode> {
    let last = start.number.checked_add(count - 1).ok_or(IllegalDataAddress)?;
    let find = |number: u16| {
        let index = points
            .partition_point(|point| point.address <= Address { number, ..start })
            .checked_sub(1)?;
        let point = Some(&points[index]).filter(|point| point.address.table == start.table)?;
        Some((index, number - point.address.number))
            .filter(|&(_, position)| position < point.span())
    };
    (start.number..=last)
        .map(find)
        .map(
            |found| if found.is_some() || fills_gaps { Ok(found) } else { Err(IllegalDataAddress) },
        )
        .collect()
}

/// The points among some places, each once.
fn points_at(places: &[Option<(usize, u16)>]) -> Vec<usize> {
    let mut indices: Vec<usize> = places.iter().flatten().map(|&(index, _)| index).collect();
    indices.dedup();
    indices
}

/// The first of the points of which the places have only a piece.
fn torn_point(points: &[Point], places: &[Option<(usize, u16)>]) -> Option<usize> {
    let starts_within = places.first()?.filter(|&(_, position)| position > 0);
    let ends_within =
        places.last()?.filter(|&(index, position)| position + 1 < points[index].span());
    starts_within.or(ends_within).map(|(index, _)| index)
}

/// The values that a request writes.
fn written_values(
    span: Span,
    words: &[u16],
    image: &mut Image,
    fills_gaps: bool,
    began: Instant,
) -> Result<Vec<Received>, ExceptionCode> {
    let places = locate(&image.points, span, fills_gaps)?;
    // Half of a 32-bit value would be a wrong value.
    if let Some(torn) = torn_point(&image.points, &places) {
        image.status.torn.insert(torn);
        return Err(IllegalDataAddress);
    }
    let mut values = Vec::new();
    for (offset, place) in places.into_iter().enumerate() {
        let Some((index, 0)) = place else { continue };
        let point = &image.points[index];
        if !point.comes_in {
            return Err(IllegalDataAddress);
        }
        values.push(Received { index, raw: point.format.join(&words[offset..]), asked: began });
    }
    Ok(values)
}

/// Does all that a request asks or nothing, and gives the data of the response.
fn fulfil(
    function: u8,
    data: &[u8],
    image: &mut Image,
    fills_gaps: bool,
    began: Instant,
) -> Result<Vec<u8>, ExceptionCode> {
    let wish = parse(function, data)?;
    let points = image.points.clone();
    let places = match wish.read {
        Some(span) => locate(&points, span, fills_gaps)?,
        None => Vec::new(),
    };
    let values = match wish.write {
        Some((span, words)) => written_values(span, &words, image, fills_gaps, began)?,
        None => Vec::new(),
    };
    let outputs: Vec<usize> =
        points_at(&places).into_iter().filter(|&index| !points[index].comes_in).collect();
    let written = values.iter().map(|value| value.index);
    image.begin_request(&written.chain(outputs.iter().copied()).collect::<Vec<_>>(), began);
    image.receive(values);
    let Some(read) = wish.read else { return Ok(data[..4].into()) };

    let word = |place: &Option<(usize, u16)>| {
        let Some((index, position)) = *place else { return 0 };
        let raw = if points[index].comes_in {
            image.inlets[index].latest.map_or(0, |latest| latest.raw)
        } else {
            image.outputs.value(index)
        };
        points[index].format.word(raw, position)
    };
    let words: Vec<u16> = places.iter().map(word).collect();
    let now = Instant::now();
    let mapped: Vec<(usize, u16)> = places.into_iter().flatten().collect();
    for of_point in mapped.chunk_by(|(one, _), (other, _)| one == other) {
        let (index, _) = of_point[0];
        if points[index].comes_in {
            continue;
        }
        if of_point.len() < points[index].span().into() {
            image.status.torn.insert(index);
            if !of_point.iter().any(|&(_, word)| image.outputs.deliver_piece(index, word)) {
                continue;
            }
        }
        image.outputs.deliver(index, outputs[0], now);
        image.outputs.note_reader(index, image.connection);
    }
    Ok(pack(read.start.table, &words))
}

/// The response to a function with its data, which arrived at `began`.
pub(super) fn respond(
    pdu: &[u8],
    image: &mut Image,
    settings: ServerSettings,
    began: Instant,
) -> Vec<u8> {
    let (&function, data) = pdu.split_first().unwrap_or((&0, &[]));
    // After a fatal error some value may be wrong.
    let is_sound = image.status.fatal.is_none() || image.is_safe;
    match if is_sound {
        fulfil(function, data, image, settings.fills_gaps, began)
    } else {
        Err(ServerDeviceFailure)
    } {
        Ok(data) => {
            image.status.contact(began);
            image.status.round_trip.record(began.elapsed().into());
            [vec![function], data].concat()
        }
        Err(code) => {
            let at = data
                .first_chunk()
                .map(|&at| format!(" at address {}", u16::from_be_bytes(at)))
                .unwrap_or_default();
            image.status.error(format!(
                "the rig refused function {function}{at}: exception {} ({code})",
                u8::from(code)
            ));
            vec![function | 0x80, code.into()]
        }
    }
}
