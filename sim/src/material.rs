//! Workpieces: entities that sit on spots and pass from one to the next.
//!
//! A spot is a port that several parts share. Like a signal, it shows every part what was on it
//! before the round; the orders that parts give take effect after the round.

mod contest;

use bevy_ecs::prelude::{Component, Entity, World};
use serde::{Deserialize, Serialize};

use crate::choice::Chooser;
use crate::codec::{Reader, Snapshot, put, take};
use crate::ids::ActorId;
use crate::model::Model;

/// A position where items can sit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot(pub(crate) u32);

impl Spot {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// Its name, which is also that of the signal that counts its pieces.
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

/// The number by which a trace follows a workpiece. It steers nothing.
#[derive(Component, Clone, Copy, Debug)]
struct Serial(u64);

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

const ALIVE: &str = "a spot holds only living items";

fn despawn(world: &mut World, entity: Entity) {
    world.despawn(entity);
    // The world keeps a note of every removal until it is told that a frame is over.
    world.clear_trackers();
}

#[derive(Debug)]
pub(crate) struct Material {
    held: Vec<Vec<Entity>>,
    pub(crate) contents: Vec<Contents>,
    /// Those of this round, each with the part that gave it, in the order of the parts.
    pub(crate) orders: Vec<(ActorId, Order)>,
    pub(crate) movements: Vec<Movement>,
    pieces_made: u64,
    /// Whether an order has been carried out since a search last asked.
    pub(crate) has_changed: bool,
}

impl Material {
    pub(crate) fn new(spots: usize) -> Self {
        Self {
            held: vec![Vec::new(); spots],
            contents: vec![Contents::default(); spots],
            orders: Vec::new(),
            movements: Vec::new(),
            pieces_made: 0,
            has_changed: false,
        }
    }

    /// Carries out the orders of a round and tells `changed` of each spot that they touched.
    pub(crate) fn commit(
        &mut self,
        world: &mut World,
        chooser: &mut dyn Chooser,
        mut changed: impl FnMut(Spot, Contents),
    ) {
        let mut orders = std::mem::take(&mut self.orders);
        let mut waiting = &mut orders[..];
        while !waiting.is_empty() {
            let count = contest::bring_next_to_front(waiting, &self.contents, chooser);
            let (own, others) = waiting.split_at_mut(count);
            for &mut (_, order) in own {
                let (spot, other) = self.obey(world, order);
                for spot in std::iter::once(spot).chain(other) {
                    self.look(world, spot);
                    changed(spot, self.contents[spot.index()]);
                }
            }
            waiting = others;
        }
        orders.clear();
        self.orders = orders;
        self.has_changed = true;
    }

    fn obey(&mut self, world: &mut World, order: Order) -> (Spot, Option<Spot>) {
        let spot = match order {
            Order::Create(spot, item) => {
                self.pieces_made += u64::from(item.is_piece);
                let entity = world.spawn((item, Serial(self.pieces_made))).id();
                self.held[spot.index()].push(entity);
                self.log(world, entity, None, Some(spot));
                spot
            }
            Order::Remove(spot) => {
                while let Some(entity) = self.held[spot.index()].pop() {
                    self.log(world, entity, Some(spot), None);
                    despawn(world, entity);
                }
                spot
            }
            Order::Move(from, to) => {
                for _ in 0..self.held[from.index()].len() {
                    let entity = self.held[from.index()].remove(0);
                    self.held[to.index()].push(entity);
                    self.log(world, entity, Some(from), Some(to));
                }
                return (from, Some(to));
            }
            Order::Swap(a, b) => {
                self.held.swap(a.index(), b.index());
                for (from, to) in [(a, b), (b, a)] {
                    for position in 0..self.held[to.index()].len() {
                        self.log(world, self.held[to.index()][position], Some(from), Some(to));
                    }
                }
                return (a, Some(b));
            }
            Order::Mark(spot, marks) | Order::Unmark(spot, marks) => {
                for &entity in &self.held[spot.index()] {
                    let mut item = world.get_mut::<Item>(entity).expect(ALIVE);
                    item.marks = if matches!(order, Order::Mark(..)) {
                        item.marks | marks
                    } else {
                        item.marks & !marks
                    };
                }
                spot
            }
            Order::Enter(spot, kind) | Order::Leave(spot, kind) => {
                let present = &mut self.contents[spot.index()].presences[kind];
                *present = present.saturating_add_signed(if matches!(order, Order::Enter(..)) {
                    1
                } else {
                    -1
                });
                spot
            }
        };
        (spot, None)
    }

    /// Notes a move. A piece that is moved twice in a row, as on an indexing table, is noted once.
    fn log(&mut self, world: &World, entity: Entity, from: Option<Spot>, to: Option<Spot>) {
        if world.get::<Item>(entity).expect(ALIVE).is_piece {
            let piece = world.get::<Serial>(entity).expect(ALIVE).0;
            match self
                .movements
                .iter_mut()
                .find(|earlier| earlier.piece == piece && earlier.from.is_some() && to.is_some())
            {
                Some(earlier) => earlier.to = to,
                None => self.movements.push(Movement { piece, from, to }),
            }
        }
    }

    fn look(&mut self, world: &World, spot: Spot) {
        let contents = &mut self.contents[spot.index()];
        *contents = Contents { presences: contents.presences, ..Contents::default() };
        for &entity in &self.held[spot.index()] {
            let item = world.get::<Item>(entity).expect(ALIVE);
            contents.pieces += u32::from(item.is_piece);
            contents.has_container |= !item.is_piece;
            contents.marks |= item.marks;
        }
    }

    /// Takes every item out of the world.
    pub(crate) fn clear(&mut self, world: &mut World) {
        self.held.iter_mut().flat_map(|held| held.drain(..)).for_each(|item| despawn(world, item));
    }

    pub(crate) fn save(&self, world: &World, snapshot: &mut Snapshot) {
        put(&mut snapshot.history, &self.pieces_made);
        for (held, contents) in self.held.iter().zip(&self.contents) {
            put(&mut snapshot.state, &(held.len(), contents.presences));
            for &entity in held {
                put(&mut snapshot.state, world.get::<Item>(entity).expect(ALIVE));
                put(&mut snapshot.history, &world.get::<Serial>(entity).expect(ALIVE).0);
            }
        }
    }

    /// Without a history, the pieces have no numbers.
    pub(crate) fn restore(&mut self, world: &mut World, reader: &mut Reader<'_>) {
        let number = |reader: &mut Reader<'_>| {
            if reader.history.is_empty() { 0 } else { take(&mut reader.history) }
        };
        self.orders.clear();
        self.movements.clear();
        self.pieces_made = number(reader);
        self.clear(world);
        for index in 0..self.held.len() {
            let (items, presences): (usize, _) = take(&mut reader.state);
            for _ in 0..items {
                let item: Item = take(&mut reader.state);
                self.held[index].push(world.spawn((item, Serial(number(reader)))).id());
            }
            self.contents[index].presences = presences;
            self.look(world, Spot(index as u32));
        }
    }
}
