//! State as bytes: the snapshot of a rig, and how values are put into one and taken out again.

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

/// A rig between two steps, as bytes. It fits only rigs of the model that it came from.
///
/// Two snapshots are equal when the rigs will behave alike, whatever the time and the statistics.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// All that can influence what happens next.
    pub(crate) state: Vec<u8>,
    /// The rest: the time, statistics, the numbers of pieces, the ranks of timers.
    pub(crate) history: Vec<u8>,
}

impl Snapshot {
    /// A hash of the state that is the same on every machine.
    pub fn state_hash(&self) -> u64 {
        xxh3_64(&self.state)
    }
}

impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Eq for Snapshot {}

impl std::hash::Hash for Snapshot {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

/// What is left to read of a snapshot.
pub(crate) struct Reader<'a> {
    pub(crate) state: &'a [u8],
    pub(crate) history: &'a [u8],
}

pub(crate) fn put<T: Serialize>(bytes: &mut Vec<u8>, value: &T) {
    *bytes = postcard::to_extend(value, std::mem::take(bytes))
        .expect("the state of a part is plain data");
}

/// The bytes of a value, if it is the same again when it is taken out of them.
pub(crate) fn lossless_bytes<T: Serialize + DeserializeOwned + PartialEq>(
    value: &T,
) -> Option<Vec<u8>> {
    let bytes = postcard::to_allocvec(value).ok()?;
    let (again, rest) = postcard::take_from_bytes::<T>(&bytes).ok()?;
    (again == *value && rest.is_empty()).then_some(bytes)
}

pub(crate) fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> T {
    let (value, rest) =
        postcard::take_from_bytes(bytes).expect("a snapshot fits the model that it came from");
    *bytes = rest;
    value
}
