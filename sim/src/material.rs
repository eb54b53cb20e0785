//! Workpieces: entities that sit on spots and pass from one to the next.
//!
//! A spot is a port that several parts share. Like a signal, it shows every part what was on it
//! before the round; the orders that parts give take effect after the round.

mod contest;
pub(crate) mod store;

use bevy_ecs::prelude::Component;
use serde::{Deserialize, Serialize};

pub use self::store::Workpiece;
use crate::attribute::AttributeId;
use crate::model::Model;

/// A position where workpieces can sit, which several parts may share.
///
/// A part gets one from [`Setup::spot`](crate::Setup::spot) or
/// [`Setup::required_spot`](crate::Setup::required_spot), and reacts whenever what is on it changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot(pub(crate) u32);

impl Spot {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// Its name, which is also that of the signal that counts its pieces.
    #[doc(hidden)]
    pub fn name(self, model: &Model) -> &str {
        &model.spots[self.index()].name
    }
}

/// A workpiece, or a container that travels with workpieces.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    /// Whether it is a workpiece. Only those are counted.
    pub is_piece: bool,
    /// What is known about it, as bits whose meaning the devices agree on.
    pub marks: u32,
}

/// What parts see of a spot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    /// How many workpieces are there.
    pub pieces: u32,
    /// Whether a container is there.
    pub has_container: bool,
    /// The marks that at least one item has.
    pub marks: u32,
    /// How many parts have each kind of presence there, such as a lowered tool. The devices agree
    /// on what each kind means.
    pub presences: [u8; 4],
}

impl Contents {
    /// Whether there is no item at all.
    pub fn is_empty(self) -> bool {
        self.pieces == 0 && !self.has_container
    }
}

/// What a part can do to spots.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    /// Brings a new item into the plant.
    Create(Spot, Item),
    /// Takes all that is on the spot out of the plant.
    Remove(Spot),
    /// Puts all that is on the first spot onto the second.
    Move(Spot, Spot),
    /// Exchanges what is on two spots.
    Swap(Spot, Spot),
    /// Sets marks on all that is on the spot.
    Mark(Spot, u32),
    /// Clears marks on all that is on the spot.
    Unmark(Spot, u32),
    /// Gives all that is on the spot the value of an attribute that waits at this offset.
    Attach(Spot, AttributeId, usize),
    /// Adds one presence of a kind.
    Enter(Spot, usize),
    /// Takes back one presence of a kind.
    Leave(Spot, usize),
}

/// The move of one workpiece within a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Movement {
    /// The number of the piece, counted from 1.
    pub piece: u64,
    /// Where it was, unless it is new.
    pub from: Option<Spot>,
    /// Where it is, unless it has left the plant.
    pub to: Option<Spot>,
}
