//! Messages between parts.

use serde::{Deserialize, Serialize};

use crate::ids::ActorId;
use crate::model::Model;
use crate::signal::Symbol;

/// A message, such as `request(Light2)`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    /// The sender.
    pub from: ActorId,
    /// The receiver.
    pub to: ActorId,
    /// Its type.
    pub kind: Symbol,
    /// What it says.
    pub arguments: Vec<Symbol>,
    /// The number of the exchange that it belongs to; 0 in a protocol without numbers.
    pub number: u64,
}

impl Message {
    /// Its type and arguments, for people.
    pub fn text(&self, model: &Model) -> String {
        let name = |&symbol: &Symbol| model.signals().symbol_name(symbol);
        if self.arguments.is_empty() {
            return name(&self.kind).into();
        }
        format!(
            "{}({})",
            name(&self.kind),
            self.arguments.iter().map(name).collect::<Vec<_>>().join(", ")
        )
    }
}

/// A part that messages are exchanged with, and the link that leads there.
///
/// A part gets one from [`Setup::peer`](crate::Setup::peer).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub(crate) link: ActorId,
    pub(crate) part: ActorId,
}

/// A message that has arrived at a part.
#[derive(Clone, Debug)]
pub struct Received(pub(crate) Message);

impl Received {
    /// Its type, as [`Setup::message_type`](crate::Setup::message_type) gave it.
    pub fn kind(&self) -> Symbol {
        self.0.kind
    }

    /// What it says.
    pub fn arguments(&self) -> &[Symbol] {
        &self.0.arguments
    }

    /// Whether this peer has sent it.
    pub fn is_from(&self, peer: Peer) -> bool {
        self.0.from == peer.part
    }
}

/// What happened to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    /// Its sender put it on a link.
    Sent,
    /// The link handed it to its receiver.
    Delivered,
    /// A fault on the link destroyed it.
    Lost,
}

/// The `latency` of a link that states none.
pub(crate) const LATENCY: &str = "1ms";
