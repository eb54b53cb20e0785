//! The settings of one link.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use faultrig_sim::{Entry, Fields};

use super::point::Point;
use crate::serial::{Parity, SerialSettings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Tcp,
    Rtu,
    Line,
}

impl Kind {
    pub(super) fn is_modbus(self) -> bool {
        match self {
            Self::Tcp | Self::Rtu => true,
            Self::Line => false,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Transport {
    TcpClient(String, ClientSettings),
    RtuClient(SerialSettings, ClientSettings),
    Line(SerialSettings, ClientSettings),
    TcpServer(ListenerSettings, ServerSettings),
    RtuServer(SerialSettings, ServerSettings),
}

/// The functions with which a client writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writing {
    /// 15 and 16.
    Multiple,
    /// 5 and 6.
    Single,
    /// 23 where it can, and otherwise 15 and 16.
    Combined,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ClientSettings {
    pub(crate) unit: u8,
    pub(crate) timeout: Duration,
    pub(crate) poll: Duration,
    pub(crate) writing: Writing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ServerSettings {
    pub(crate) unit: Option<u8>,
    /// Whether an address that is not mapped reads as zero and ignores writes.
    pub(crate) fills_gaps: bool,
    /// How long to wait for the first request.
    pub(crate) wait: Duration,
}

#[derive(Clone, Debug)]
pub(crate) struct ListenerSettings {
    pub(crate) address: String,
    /// Empty for any.
    pub(crate) clients: Vec<IpAddr>,
    pub(crate) max_connections: usize,
    pub(crate) idle: Duration,
}

#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) name: String,
    pub(crate) transport: Transport,
    /// How long the peer may be silent.
    pub(crate) deadline: Duration,
    /// How long a pulse or a held value stays, at the least.
    pub(crate) pulse: Duration,
    /// How long an input may go unseen and still count as known, if the bench says so.
    pub(crate) blind: Option<Duration>,
    pub(crate) points: Arc<[Point]>,
}

impl Link {
    /// The default of `blind` for a server whose peer polls quickly.
    pub(crate) const SERVER_BLIND: Duration = Duration::from_millis(250);

    /// How long an input may go unseen and still count as known, given how long a poll usually took.
    pub(crate) fn blind(&self, usual_poll: Option<Duration>) -> Duration {
        let usual_poll = usual_poll.unwrap_or_default();
        self.blind.unwrap_or_else(|| match self.transport.client() {
            // One lost frame costs up to two timeouts.
            Some(client) => 2 * client.timeout + 3 * client.poll.max(usual_poll),
            None => Self::SERVER_BLIND.max(3 * usual_poll),
        })
    }
}

pub(super) fn duration(fields: &mut Fields<'_>, key: &'static str, default_ms: u64) -> Duration {
    fields
        .optional(key)
        .and_then(Entry::duration)
        .map_or(Duration::from_millis(default_ms), Duration::from)
}

/// A duration that must be longer than nothing.
pub(super) fn interval(fields: &mut Fields<'_>, key: &'static str, default: Duration) -> Duration {
    let Some((entry, given)) =
        fields.optional(key).and_then(|entry| Some((entry, Duration::from(entry.duration()?))))
    else {
        return default;
    };
    if given < Duration::from_micros(10) {
        entry.reject(format!("`{key}` must be at least 10us"));
    }
    given
}

impl Transport {
    pub(super) fn read(fields: &mut Fields<'_>, cycle: Duration) -> Option<(Kind, Self)> {
        let kinds =
            [("modbus-tcp", Kind::Tcp), ("modbus-rtu", Kind::Rtu), ("serial-line", Kind::Line)];
        let kind = fields.required("kind")?.one_of("kind of link", &kinds)?;
        let is_server = match kind {
            Kind::Line => fields.optional("role").map_or(Some(false), |role| {
                role.one_of("role of a serial line", &[("client", false)])
            })?,
            _ => fields.required("role")?.one_of("role", &[("client", false), ("server", true)])?,
        };
        let unit = kind.is_modbus().then(|| fields.optional("unit")).flatten();
        let units = if kind == Kind::Rtu { (i64::from(is_server), 247) } else { (0, 255) };
        let unit = unit.and_then(|unit| unit.integer(units.0, units.1)).map(|unit| unit as u8);
        let transport = match (kind, is_server) {
            (Kind::Tcp, true) => Self::TcpServer(read_listener(fields), read_server(fields, unit)),
            (_, true) => Self::RtuServer(read_serial(fields, kind), read_server(fields, unit)),
            (Kind::Tcp, false) => Self::TcpClient(
                fields
                    .required("address")
                    .and_then(|address| read_address(address, 502))
                    .unwrap_or_default(),
                read_client(fields, kind, unit, cycle),
            ),
            (Kind::Rtu, false) => {
                Self::RtuClient(read_serial(fields, kind), read_client(fields, kind, unit, cycle))
            }
            (Kind::Line, false) => {
                Self::Line(read_serial(fields, kind), read_client(fields, kind, unit, cycle))
            }
        };
        Some((kind, transport))
    }

    pub(crate) fn client(&self) -> Option<ClientSettings> {
        match self {
            Self::TcpClient(_, client) | Self::RtuClient(_, client) | Self::Line(_, client) => {
                Some(*client)
            }
            Self::TcpServer(..) | Self::RtuServer(..) => None,
        }
    }

    pub(crate) fn server(&self) -> Option<ServerSettings> {
        if let Self::TcpServer(_, server) | Self::RtuServer(_, server) = self {
            Some(*server)
        } else {
            None
        }
    }
}

fn read_client(
    fields: &mut Fields<'_>,
    kind: Kind,
    unit: Option<u8>,
    cycle: Duration,
) -> ClientSettings {
    let ways = [
        ("multiple", Writing::Multiple),
        ("single", Writing::Single),
        ("combined", Writing::Combined),
    ];
    let writing = kind
        .is_modbus()
        .then(|| fields.optional("write"))
        .flatten()
        .and_then(|way| way.one_of("way to write", &ways));
    ClientSettings {
        unit: unit.unwrap_or(1),
        timeout: interval(fields, "timeout", Duration::from_millis(500)),
        poll: interval(fields, "poll", cycle),
        writing: writing.unwrap_or(Writing::Multiple),
    }
}

fn read_server(fields: &mut Fields<'_>, unit: Option<u8>) -> ServerSettings {
    let unmapped = fields
        .optional("unmapped")
        .and_then(|entry| entry.one_of("treatment", &[("refuse", false), ("zero", true)]));
    ServerSettings {
        unit,
        fills_gaps: unmapped.unwrap_or(false),
        wait: duration(fields, "wait", 60_000),
    }
}

/// `host:port`, a host alone, or a port alone, which is on loopback.
fn read_address(entry: Entry<'_>, default_port: u16) -> Option<String> {
    let text = if entry.node().as_text().is_some() {
        entry.text()?.trim().to_owned()
    } else {
        entry.integer(0, 65_535)?.to_string()
    };
    if let Ok(port) = text.trim_start_matches(':').parse() {
        return Some(SocketAddr::from((Ipv4Addr::LOCALHOST, port)).to_string());
    }
    match (text.parse::<IpAddr>(), text.rsplit_once(':')) {
        (Ok(host), _) => Some(SocketAddr::from((host, default_port)).to_string()),
        (_, None) if !text.is_empty() => Some(format!("{text}:{default_port}")),
        (_, Some((_, port))) if port.parse::<u16>().is_ok() => Some(text),
        _ => {
            entry.reject(format!("`{text}` is not an address such as 127.0.0.1:502"));
            None
        }
    }
}

fn read_listener(fields: &mut Fields<'_>) -> ListenerSettings {
    let client = |entry: Entry<'_>| {
        entry
            .text()?
            .parse()
            .map_err(|_| entry.reject("expected an IP address such as 192.168.0.10"))
            .ok()
    };
    if let Some(empty) = fields.optional("clients").filter(|clients| clients.items().is_empty()) {
        empty.reject("with no client allowed, nothing could connect");
    }
    ListenerSettings {
        address: fields
            .optional("address")
            .and_then(|address| read_address(address, 502))
            .unwrap_or_else(|| "127.0.0.1:5020".into()),
        clients: fields.items("clients").into_iter().filter_map(client).collect(),
        max_connections: fields
            .optional("max_connections")
            .and_then(|most| most.integer(1, 256))
            .unwrap_or(8) as usize,
        idle: interval(fields, "idle", Duration::from_secs(30)),
    }
}

fn read_serial(fields: &mut Fields<'_>, kind: Kind) -> SerialSettings {
    let parities = [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];
    let baud =
        fields.optional("baud").and_then(|baud| baud.integer(50, 20_000_000)).unwrap_or(19_200)
            as u32;
    let mut settings = SerialSettings {
        port: fields.required("port").and_then(Entry::text).unwrap_or_default().into(),
        makes_pty: fields.optional("pty").and_then(Entry::boolean).unwrap_or(false),
        baud,
        parity: fields
            .optional("parity")
            .and_then(|parity| parity.one_of("parity", &parities))
            .unwrap_or(Parity::None),
        has_two_stop_bits: fields.optional("stop_bits").and_then(|bits| bits.integer(1, 2))
            == Some(2),
        dtr: fields.optional("dtr").and_then(Entry::boolean),
        settle: duration(fields, "settle", 0),
        echoes: None,
        // Modbus asks for 3.5 characters of 11 bits. USB adapters pause for 16 ms within a frame.
        frame_gap: Duration::from_secs_f64(3.5 * 11.0 / f64::from(baud))
            .max(Duration::from_millis(50)),
    };
    if kind == Kind::Rtu {
        settings.echoes = fields.optional("echo").and_then(Entry::boolean);
        settings.frame_gap = interval(fields, "frame_gap", settings.frame_gap);
    }
    settings
}
