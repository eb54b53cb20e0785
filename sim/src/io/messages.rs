//! How a part sends and receives messages.

use super::Io;
use crate::message::{Message, Peer, Received};
use crate::signal::Symbol;

/// Messages. They take the latency of their link, and its faults can lose, delay or repeat them.
///
/// ```
/// # use faultrig_sim as faultrig;
/// use faultrig::{Io, Peer, Symbol};
///
/// fn answer(partner: Peer, ping: Symbol, pong: Symbol, io: &mut Io<'_>) {
///     for message in io.messages() {
///         if message.kind() == ping && message.is_from(partner) {
///             io.send_to(partner, pong, message.arguments());
///         }
///     }
/// }
/// ```
impl Io<'_> {
    /// Sends a message of a type, with some symbols as its arguments.
    pub fn send_to(&mut self, peer: Peer, kind: Symbol, arguments: &[Symbol]) {
        let message = Message {
            from: self.context.actor,
            to: peer.part,
            kind,
            arguments: arguments.to_vec(),
            number: 0,
        };
        self.send(peer.link, message);
    }

    /// Takes the messages that have just arrived. Those that a reaction does not take are gone.
    pub fn messages(&mut self) -> Vec<Received> {
        self.receive().into_iter().map(Received).collect()
    }
}
