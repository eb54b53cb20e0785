//! State classes: keys for the discrete part, each with zones.

use std::hash::Hash;

use hashbrown::HashMap;

use super::intern::table_bytes;
use super::zone::{Bound, Zone};

pub(super) type NodeId = u32;

const NO_NODE: NodeId = NodeId::MAX;

#[derive(Clone, Copy, Debug)]
struct Node<K> {
    key: K,
    /// The next with the same key.
    next: NodeId,
    /// The one that stands for it, which is itself until a larger one has come.
    heir: NodeId,
    /// Where its zone ends, and that of the next node begins.
    end: usize,
}

/// When a class counts as known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sharing {
    /// When the same one is. Every path in the graph is then one of the model.
    Equal,
    /// When one that includes it is. Every path of the model is then one in the graph.
    Included,
    /// The same, and two classes whose union is a class become that one. The states are still exactly
    /// those of the model, but not each is reached by the path that its class was.
    Joined,
}

/// Nodes are numbered in the order in which they were found.
#[derive(Debug)]
pub(super) struct Store<K> {
    sharing: Sharing,
    nodes: Vec<Node<K>>,
    bounds: Vec<Bound>,
    newest: HashMap<K, NodeId>,
}

impl<K: Copy + Eq + Hash> Store<K> {
    pub(super) fn new(sharing: Sharing) -> Self {
        Self { sharing, nodes: Vec::new(), bounds: Vec::new(), newest: HashMap::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn key(&self, node: NodeId) -> K {
        self.nodes[node as usize].key
    }

    fn bounds_of(&self, node: NodeId) -> &[Bound] {
        let start = node.checked_sub(1).map_or(0, |before| self.nodes[before as usize].end);
        &self.bounds[start..self.nodes[node as usize].end]
    }

    pub(super) fn zone(&self, node: NodeId) -> Zone {
        Zone::from_bounds(self.bounds_of(node))
    }

    /// The node that stands for this one.
    pub(super) fn heir(&self, mut node: NodeId) -> NodeId {
        while self.nodes[node as usize].heir != node {
            node = self.nodes[node as usize].heir;
        }
        node
    }

    /// The node for a class, and whether it is new.
    pub(super) fn insert(&mut self, key: K, mut zone: Zone) -> (NodeId, bool) {
        let (new, newest) =
            (self.nodes.len() as NodeId, self.newest.get(&key).copied().unwrap_or(NO_NODE));
        let mut same_key = std::iter::successors(Some(newest), |&node| {
            self.nodes.get(node as usize).map(|node| node.next)
        })
        .take_while(|&node| node != NO_NODE);
        let is_known = |&node: &NodeId| match self.sharing {
            Sharing::Equal => zone.bounds() == self.bounds_of(node),
            _ => zone.is_within(self.bounds_of(node)),
        };
        if let Some(known) = same_key.find(is_known) {
            return (known, false);
        }
        let mut next = newest;
        while self.sharing == Sharing::Joined && self.inherit(&mut next, &mut zone, new) {}
        self.bounds.extend_from_slice(zone.bounds());
        self.nodes.push(Node { key, next, heir: new, end: self.bounds.len() });
        self.newest.insert(key, new);
        (new, true)
    }

    /// Takes out of a list the nodes that `zone` includes or is joined with. Tells whether it has grown.
    fn inherit(&mut self, first: &mut NodeId, zone: &mut Zone, heir: NodeId) -> bool {
        let (mut previous, mut node, mut has_grown) = (None, *first, false);
        while node != NO_NODE {
            let (other, next) = (self.bounds_of(node), self.nodes[node as usize].next);
            let mut is_taken = zone.includes(other);
            if !is_taken && let Some(union) = zone.joined(other) {
                (*zone, is_taken, has_grown) = (union, true, true);
            }
            if is_taken {
                self.nodes[node as usize].heir = heir;
                *previous.map_or(&mut *first, |previous: NodeId| {
                    &mut self.nodes[previous as usize].next
                }) = next;
            } else {
                previous = Some(node);
            }
            node = next;
        }
        has_grown
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
            + size_of_val(&self.bounds[..])
            + table_bytes::<(K, NodeId)>(self.newest.capacity())
    }
}
