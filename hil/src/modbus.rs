//! Modbus over TCP and over a serial line, as client and as server.
//!
//! The TCP client is tokio-modbus behind a timeout. Its servers and its RTU framing cannot be made
//! to survive noise, late replies and malformed requests, so those are written here.

mod client;
mod registers;
mod rtu;
mod rtu_client;
mod rtu_server;
mod tcp_client;
mod tcp_server;

pub(crate) use self::client::ModbusDevice;
pub(crate) use self::rtu_client::RtuClient;
pub(crate) use self::rtu_server::RtuServer;
pub(crate) use self::tcp_client::TcpClient;
pub(crate) use self::tcp_server::TcpServer;
use crate::address::Table;

pub(crate) const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

/// The most bits or registers that one request may read.
fn most_to_read(table: Table) -> u16 {
    if table.has_bits() { 2_000 } else { 125 }
}

/// The most bits or registers that function 15 or 16 may write.
fn most_to_write(table: Table) -> u16 {
    if table.has_bits() { 1_968 } else { 123 }
}

/// The most registers that function 23 may write.
const MOST_TO_WRITE_COMBINED: u16 = 121;

/// Bits or registers as they go over the wire, after their count of bytes.
fn pack(table: Table, words: &[u16]) -> Vec<u8> {
    let bytes: Vec<u8> = if table.has_bits() {
        words
            .chunks(8)
            .map(|bits| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | bit as u8))
            .collect()
    } else {
        words.iter().flat_map(|word| word.to_be_bytes()).collect()
    };
    [vec![bytes.len() as u8], bytes].concat()
}

/// How many bytes so many bits or registers take.
fn packed_length(table: Table, count: u16) -> usize {
    if table.has_bits() { usize::from(count).div_ceil(8) } else { 2 * usize::from(count) }
}
