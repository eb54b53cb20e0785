//! What a kind of part declares in order to send and receive messages.

use super::Setup;
use crate::config::Entry;
use crate::message::Peer;
use crate::signal::Symbol;

/// Messages.
impl<'a> Setup<'_, 'a> {
    /// A type of message that the part sends or receives. The faults of a link can then name it.
    pub fn message_type(&mut self, name: &'static str) -> Symbol {
        self.builder.directory.message_types.insert(name);
        self.symbol(name)
    }

    /// The part that `part` names, as reached over the part of the kind `link` that `link` names.
    pub fn peer(&mut self, link: Entry<'a>, part: Entry<'a>) -> Option<Peer> {
        let part = self.builder.directory.resolve_part(part.text()?, part.node().span);
        let (link, _) = self.link(link)?;
        let talker = (part?, link);
        if !self.builder.model.talkers.contains(&talker) {
            self.builder.model.talkers.push(talker);
        }
        Some(Peer { link, part: part? })
    }
}
