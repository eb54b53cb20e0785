//! Numbers for things that recur, so that each is stored once.

use std::hash::Hash;

use hashbrown::HashTable;
use indexmap::IndexSet;
use xxhash_rust::xxh3::xxh3_64;

/// The bytes that a hash table takes for each entry that it has room for, besides the entry. While
/// it grows, the old table is there too.
pub(super) fn table_bytes<T>(capacity: usize) -> usize {
    capacity * (size_of::<T>() + 1) * 2
}

/// Strings of bytes, numbered in the order of their first appearance.
#[derive(Debug, Default)]
pub(super) struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Each number with half of its hash.
    table: HashTable<(u32, u32)>,
}

fn widened(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

impl Strings {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn get(&self, id: u32) -> &[u8] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start..self.ends[id as usize]]
    }

    pub(super) fn id(&mut self, string: &[u8]) -> u32 {
        let half = xxh3_64(string) as u32;
        let is_same = |&(id, other): &(u32, u32)| other == half && self.get(id) == string;
        if let Some(&(id, _)) = self.table.find(widened(half), is_same) {
            return id;
        }
        let id = self.ends.len() as u32;
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(widened(half), (id, half), |&(_, half)| widened(half));
        id
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes.len()
            + size_of_val(&self.ends[..])
            + table_bytes::<(u32, u32)>(self.table.capacity())
    }
}

/// Values, numbered in the order of their first appearance.
#[derive(Clone, Debug)]
pub(super) struct Values<T>(IndexSet<T, hashbrown::DefaultHashBuilder>);

impl<T> Default for Values<T> {
    fn default() -> Self {
        Self(IndexSet::default())
    }
}

impl<T: Hash + Eq> Values<T> {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn id(&mut self, value: T) -> u32 {
        self.0.insert_full(value).0 as u32
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> std::ops::Index<u32> for Values<T> {
    type Output = T;

    fn index(&self, id: u32) -> &T {
        &self.0[id as usize]
    }
}
