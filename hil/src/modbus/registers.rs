//! The answer of a server to one request, as the Modbus application protocol lays it down.

use std::time::Instant;

use tokio_modbus::ExceptionCode::{
    self, IllegalDataAddress, IllegalDataValue, IllegalFunction, ServerDeviceFailure,
};

use super::{MOST_TO_WRITE_COMBINED, most_to_read, most_to_write, pack, packed_length};
use crate::address::{Address, Table};
use crate::bench::link::ServerSettings;
use crate::bench::point::Point;
use crate::image::Image;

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
    let (start, count) =
        (Address { table, number: u16::from_be_bytes([a, b]) }, u16::from_be_bytes([c, d]));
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

/// Does all that a request asks or nothing, and gives the data of the response.
fn fulfil(
    function: u8,
    data: &[u8],
    image: &mut Image,
    fills_gaps: bool,
) -> Result<Vec<u8>, ExceptionCode> {
    let (wish, points) = (parse(function, data)?, image.points.clone());
    let read = wish
        .read
        .map(|span| Ok((span.start.table, locate(&points, span, fills_gaps)?)))
        .transpose()?;
    if let Some((span, words)) = wish.write {
        let mut values = Vec::new();
        for (at, (index, position)) in locate(&points, span, fills_gaps)?
            .into_iter()
            .enumerate()
            .filter_map(|(at, found)| Some((at, found?)))
        {
            // Half of a 32-bit value would be a wrong value.
            let own = at
                .checked_sub(position.into())
                .and_then(|first| words.get(first..first + usize::from(points[index].span())));
            let own = own.filter(|_| points[index].comes_in).ok_or(IllegalDataAddress)?;
            values.extend((position == 0).then(|| (index, points[index].format.join(own))));
        }
        image.receive(values, false);
    }
    let Some((table, places)) = read else { return Ok(data[..4].into()) };
    let words: Vec<u16> = places
        .iter()
        .map(|place| {
            place.map_or(0, |(index, position)| {
                points[index].format.word(image.offer(index), position)
            })
        })
        .collect();
    places.into_iter().flatten().for_each(|(index, _)| image.mark_read(index));
    Ok(pack(table, &words))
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
        fulfil(function, data, image, settings.fills_gaps)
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
