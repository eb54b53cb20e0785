//! The workpieces of one rig, as entities of a `bevy_ecs` world of their own.
//!
//! Each has an [`Item`], a serial number and a history, and a component for each attribute that a
//! part has given it. What is on each spot is also kept in order, since the order of a query is
//! not the same after a snapshot has been restored.

use std::collections::VecDeque;

use bevy_ecs::prelude::{Component, Entity, EntityRef, World};

use super::{Contents, Item, Movement, Order, Spot, contest};
use crate::attribute::{Attached, AttributeCodec};
use crate::choice::Chooser;
use crate::codec::{Reader, Snapshot, put, take};
use crate::ids::ActorId;
use crate::limits;
use crate::model::Model;
use crate::time::Time;

/// The number by which a trace follows a workpiece. It steers nothing.
#[derive(Component, Clone, Copy, Debug)]
struct Serial(u64);

/// When a workpiece came onto each of its latest spots, the oldest first. It steers nothing.
#[derive(Component, Debug, Default)]
struct History(VecDeque<(Time, u32)>);

/// A workpiece that is in the plant, as an observer of a run sees it.
#[derive(Clone, Copy)]
pub struct Workpiece<'a> {
    model: &'a Model,
    entity: EntityRef<'a>,
    serial: u64,
    history: &'a History,
}

impl<'a> Workpiece<'a> {
    /// Its number in the trace, counted from 1 in the order in which the pieces came in.
    pub fn number(&self) -> u64 {
        self.serial
    }

    /// The name of the spot that it is on.
    pub fn spot(&self) -> &'a str {
        self.history().last().map_or("", |(_, spot)| spot)
    }

    /// The latest 64 spots that it has been on, each with when it came there, the oldest first.
    pub fn history(&self) -> impl Iterator<Item = (Time, &'a str)> + use<'a> {
        let model = self.model;
        self.history.0.iter().map(move |&(time, spot)| (time, Spot(spot).name(model)))
    }

    /// The value of the [`Attribute`](crate::Attribute) of this type, if a part has given it one.
    pub fn attribute<T: Send + Sync + 'static>(&self) -> Option<&'a T> {
        self.entity.get::<Attached<T>>().map(|attached| &attached.0)
    }
}

impl std::fmt::Debug for Workpiece<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "piece {} on {}", self.number(), self.spot())
    }
}

const ALIVE: &str = "a spot holds only living items";

/// The world, with the attributes that its entities may have. It is costly to make, so it passes
/// from one run of a rig to the next.
#[derive(Debug)]
pub(crate) struct Items {
    world: World,
    attributes: Vec<AttributeCodec>,
}

impl Items {
    fn despawn(&mut self, entity: Entity) {
        self.world.despawn(entity);
        // The world keeps a note of every removal until it is told that a frame is over.
        self.world.clear_trackers();
    }

    fn item(&self, entity: Entity) -> Item {
        *self.world.get(entity).expect(ALIVE)
    }
}

#[derive(Debug)]
pub(crate) struct Material {
    /// None until the first item comes, so that a plant without workpieces makes no world.
    items: Option<Box<Items>>,
    /// What is on each spot, in the order in which it came.
    held: Vec<Vec<Entity>>,
    pub(crate) contents: Vec<Contents>,
    /// Those of this round, each with the part that gave it, in the order of the parts.
    pub(crate) orders: Vec<(ActorId, Order)>,
    /// The values of this round's `Order::Attach`, as bytes.
    pub(crate) attaching: Vec<u8>,
    pub(crate) movements: Vec<Movement>,
    pieces_made: u64,
    /// Whether an order has been carried out since a search last asked.
    pub(crate) has_changed: bool,
}

impl Material {
    pub(crate) fn new(model: &Model) -> Self {
        let spots = model.spots.len();
        Self {
            items: None,
            held: vec![Vec::new(); spots],
            contents: vec![Contents::default(); spots],
            orders: Vec::new(),
            attaching: Vec::new(),
            movements: Vec::new(),
            pieces_made: 0,
            has_changed: false,
        }
    }

    /// Takes over the world of the run before, and empties it.
    pub(crate) fn reuse_world_of(&mut self, mut earlier: Self) {
        earlier.clear();
        self.items = earlier.items;
    }

    fn items(&self) -> &Items {
        self.items.as_ref().expect(ALIVE)
    }

    fn items_mut(&mut self) -> &mut Items {
        self.items.as_mut().expect(ALIVE)
    }

    fn spawn(&mut self, model: &Model, spot: Spot, item: Item, serial: u64) -> Entity {
        let items = self.items.get_or_insert_with(|| {
            Box::new(Items { world: World::new(), attributes: model.attributes.clone() })
        });
        let entity = items.world.spawn((item, Serial(serial), History::default())).id();
        self.held[spot.index()].push(entity);
        entity
    }

    /// The value of an attribute on each item of a spot, in the order in which they came.
    pub(crate) fn attached<T: Send + Sync + 'static>(
        &self,
        spot: Spot,
    ) -> impl Iterator<Item = Option<&T>> {
        let held = self.held[spot.index()].iter();
        held.map(|&entity| self.items().world.get::<Attached<T>>(entity).map(|it| &it.0))
    }

    /// The workpieces that are in the plant, by their numbers.
    pub(crate) fn workpieces<'a>(&'a self, model: &'a Model) -> Vec<Workpiece<'a>> {
        let Some(Items { world, .. }) = self.items.as_deref() else { return Vec::new() };
        let Some(mut query) = world.try_query::<(EntityRef<'_>, &Item, &Serial, &History)>() else {
            return Vec::new();
        };
        let mut pieces = Vec::new();
        for (entity, item, &Serial(serial), history) in query.iter(world) {
            if item.is_piece {
                pieces.push(Workpiece { model, entity, serial, history });
            }
        }
        pieces.sort_by_key(Workpiece::number);
        pieces
    }

    /// Carries out the orders of a round and tells `changed` of each spot that they touched.
    pub(crate) fn commit(
        &mut self,
        model: &Model,
        now: Time,
        chooser: &mut dyn Chooser,
        mut changed: impl FnMut(Spot, Contents),
    ) {
        let mut orders = std::mem::take(&mut self.orders);
        let mut waiting = &mut orders[..];
        while !waiting.is_empty() {
            let are_ordered = !model.attributes.is_empty();
            let spots = contest::Spots { contents: &self.contents, are_ordered };
            let count = contest::bring_next_to_front(waiting, spots, chooser);
            let (own, others) = waiting.split_at_mut(count);
            for &mut (_, order) in own {
                let (spot, other) = self.obey(model, now, order);
                for spot in std::iter::once(spot).chain(other) {
                    self.count_contents(spot);
                    changed(spot, self.contents[spot.index()]);
                }
            }
            waiting = others;
        }
        orders.clear();
        self.orders = orders;
        self.attaching.clear();
        self.has_changed = true;
    }

    /// Gives the spot that the order has touched, and the other if there are two.
    fn obey(&mut self, model: &Model, now: Time, order: Order) -> (Spot, Option<Spot>) {
        match order {
            Order::Create(spot, item) => {
                if item.is_piece {
                    self.pieces_made += 1;
                }
                let entity = self.spawn(model, spot, item, self.pieces_made);
                self.note_move(now, entity, None, Some(spot));
                (spot, None)
            }
            Order::Remove(spot) => {
                while let Some(entity) = self.held[spot.index()].pop() {
                    self.note_move(now, entity, Some(spot), None);
                    self.items_mut().despawn(entity);
                }
                (spot, None)
            }
            Order::Move(from, to) => {
                for _ in 0..self.held[from.index()].len() {
                    let entity = self.held[from.index()].remove(0);
                    self.held[to.index()].push(entity);
                    self.note_move(now, entity, Some(from), Some(to));
                }
                (from, Some(to))
            }
            Order::Swap(one, other) => {
                self.held.swap(one.index(), other.index());
                for (from, to) in [(one, other), (other, one)] {
                    for position in 0..self.held[to.index()].len() {
                        self.note_move(now, self.held[to.index()][position], Some(from), Some(to));
                    }
                }
                (one, Some(other))
            }
            Order::Mark(spot, marks) => self.change_marks(spot, |old| old | marks),
            Order::Unmark(spot, marks) => self.change_marks(spot, |old| old & !marks),
            Order::Attach(spot, attribute, offset) => {
                for &entity in &self.held[spot.index()] {
                    let Items { world, attributes } = &mut **self.items.as_mut().expect(ALIVE);
                    let mut value = &self.attaching[offset..];
                    (attributes[attribute.0].restore)(&mut world.entity_mut(entity), &mut value);
                }
                (spot, None)
            }
            Order::Enter(spot, kind) => self.change_presence(spot, kind, 1),
            Order::Leave(spot, kind) => self.change_presence(spot, kind, -1),
        }
    }

    fn change_marks(&mut self, spot: Spot, change: impl Fn(u32) -> u32) -> (Spot, Option<Spot>) {
        for &entity in &self.held[spot.index()] {
            let world = &mut self.items.as_mut().expect(ALIVE).world;
            let mut item = world.get_mut::<Item>(entity).expect(ALIVE);
            item.marks = change(item.marks);
        }
        (spot, None)
    }

    fn change_presence(&mut self, spot: Spot, kind: usize, by: i8) -> (Spot, Option<Spot>) {
        let present = &mut self.contents[spot.index()].presences[kind];
        *present = present.saturating_add_signed(by);
        (spot, None)
    }

    /// A piece that is moved twice in one step, as on an indexing table, is noted once.
    fn note_move(&mut self, now: Time, entity: Entity, from: Option<Spot>, to: Option<Spot>) {
        let mut item = self.items.as_mut().expect(ALIVE).world.entity_mut(entity);
        if !item.get::<Item>().expect(ALIVE).is_piece {
            return;
        }
        let &Serial(piece) = item.get().expect(ALIVE);
        let History(history) = item.get_mut::<History>().expect(ALIVE).into_inner();
        let goes_on = |it: &&mut Movement| it.piece == piece && it.from.is_some() && to.is_some();
        match self.movements.iter_mut().find(goes_on) {
            Some(earlier) => {
                earlier.to = to;
                history.pop_back();
            }
            None => self.movements.push(Movement { piece, from, to }),
        }
        if let Some(spot) = to {
            if history.len() == limits::PIECE_HISTORY {
                history.pop_front();
            }
            history.push_back((now, spot.0));
        }
    }

    /// Brings what parts see of a spot up to date.
    fn count_contents(&mut self, spot: Spot) {
        let presences = self.contents[spot.index()].presences;
        let mut contents = Contents { presences, ..Contents::default() };
        for &entity in &self.held[spot.index()] {
            let item = self.items().item(entity);
            if item.is_piece {
                contents.pieces += 1;
            } else {
                contents.has_container = true;
            }
            contents.marks |= item.marks;
        }
        self.contents[spot.index()] = contents;
    }

    /// Takes every item out of the world.
    fn clear(&mut self) {
        let Some(items) = &mut self.items else { return };
        for entity in self.held.iter_mut().flat_map(|held| held.drain(..)) {
            items.despawn(entity);
        }
    }

    /// Appends all that can influence what happens next.
    pub(crate) fn save_state(&self, bytes: &mut Vec<u8>) {
        for (held, contents) in self.held.iter().zip(&self.contents) {
            put(bytes, &(held.len(), contents.presences));
            for &entity in held {
                let items = self.items();
                put(bytes, &items.item(entity));
                for attribute in &items.attributes {
                    (attribute.save)(items.world.entity(entity), bytes);
                }
            }
        }
    }

    /// Puts back what `save_state` gave. The pieces then have no numbers and no history.
    pub(crate) fn restore_state(&mut self, model: &Model, bytes: &mut &[u8]) {
        self.orders.clear();
        self.attaching.clear();
        self.movements.clear();
        self.pieces_made = 0;
        self.clear();
        for spot in (0..self.held.len() as u32).map(Spot) {
            let (count, presences): (usize, _) = take(bytes);
            for _ in 0..count {
                let entity = self.spawn(model, spot, take(bytes), 0);
                let Items { world, attributes } = self.items_mut();
                for attribute in &*attributes {
                    (attribute.restore)(&mut world.entity_mut(entity), bytes);
                }
            }
            self.contents[spot.index()].presences = presences;
            self.count_contents(spot);
        }
    }

    pub(crate) fn save(&self, snapshot: &mut Snapshot) {
        self.save_state(&mut snapshot.state);
        put(&mut snapshot.history, &self.pieces_made);
        for &entity in self.held.iter().flatten() {
            let item = self.items().world.entity(entity);
            let Serial(serial) = item.get().expect(ALIVE);
            let History(history) = item.get().expect(ALIVE);
            put(&mut snapshot.history, &(serial, history));
        }
    }

    pub(crate) fn restore(&mut self, model: &Model, reader: &mut Reader<'_>) {
        self.restore_state(model, &mut reader.state);
        self.pieces_made = take(&mut reader.history);
        for &entity in self.held.iter().flatten() {
            let (serial, history) = take(&mut reader.history);
            let world = &mut self.items.as_mut().expect(ALIVE).world;
            world.entity_mut(entity).insert((Serial(serial), History(history)));
        }
    }
}
