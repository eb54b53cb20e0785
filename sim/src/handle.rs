//! The entity of a part, and the handle by which the kernel reaches its components.
//!
//! A query would look up where the entity is at every reaction, which takes a fifth of a step. But a
//! part never moves in its world, so a handle looks once and keeps the addresses. This is the only
//! unsafe code of the project.

#![expect(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use bevy_ecs::prelude::{Component, Entity, World};

use crate::choice::Chooser;
use crate::codec::{put, take};
use crate::footprint::Footprint;
use crate::ids::{ActorId, FaultId};
use crate::io::{Context, Io};
use crate::kernel::Kernel;
use crate::model::Model;
use crate::part::Part;

// These three are private, so no other code can reach them or add an entity to their tables.

#[derive(Component)]
struct Parameters<P: Part>(Arc<P>);

#[derive(Component)]
struct State<P: Part>(P::State);

/// The faults that now act on a part.
#[derive(Component, Default)]
struct ActiveFaults(Vec<FaultId>);

/// Makes a world with the parts of a model, and a handle for each.
///
/// The handles point into that world. Their owner, the rig, keeps it for as long as it has them,
/// and despawns nothing from it but workpieces.
pub(crate) fn spawn_parts(model: &Model) -> (World, Vec<Box<dyn Handle>>) {
    let (mut world, blueprints) = (World::new(), || {
        model.parts.iter().map(|part| {
            &part.blueprint.downcast_ref::<Blueprint>().expect("a part has a blueprint").0
        })
    });
    // A table moves as it grows, so all are spawned before any address is taken.
    let entities: Vec<Entity> = blueprints().map(|part| part.spawn(&mut world)).collect();
    let handles = blueprints().zip(entities).map(|(part, entity)| part.handle(&world, entity));
    let handles = handles.collect();
    (world, handles)
}

/// A part of any kind, from which each rig spawns its own entity.
pub(crate) struct Blueprint(Box<dyn Spawn>);

impl Blueprint {
    pub(crate) fn of(part: impl Part) -> Self {
        Self(Box::new(Arc::new(part)))
    }
}

trait Spawn: Send + Sync {
    fn spawn(&self, world: &mut World) -> Entity;
    fn handle(&self, world: &World, entity: Entity) -> Box<dyn Handle>;
}

impl<P: Part> Spawn for Arc<P> {
    fn spawn(&self, world: &mut World) -> Entity {
        let state = State::<P>(self.initial());
        world.spawn((Parameters(self.clone()), state, ActiveFaults::default())).id()
    }

    fn handle(&self, world: &World, entity: Entity) -> Box<dyn Handle> {
        Box::new(Components {
            part: world.get::<Parameters<P>>(entity).expect(SPAWNED).0.clone(),
            state: Address::of(world, entity),
            faults: Address::of(world, entity),
            has_faults: false,
        })
    }
}

const SPAWNED: &str = "a part has the components that it was spawned with";

/// The one way to a component of a part, which it owns as a `Box` would.
struct Address<C>(NonNull<C>);

// SAFETY: A component is `Send`, and nothing else reaches this one.
unsafe impl<C: Component> Send for Address<C> {}

impl<C: Component> Address<C> {
    fn of(world: &World, entity: Entity) -> Self {
        // Untyped, since a pointer made from a reference would be good only while that lasts.
        let pointer = world.component_id::<C>().and_then(|id| world.get_by_id(entity, id));
        Self(NonNull::from(pointer.expect(SPAWNED)).cast())
    }

    #[inline(always)]
    fn get(&self) -> &C {
        // SAFETY: By the contract of `spawn_parts` the component is still there, and all access to
        // it borrows this value.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    fn get_mut(&mut self) -> &mut C {
        // SAFETY: As in `get`.
        unsafe { self.0.as_mut() }
    }
}

/// The entity of a part of any kind.
pub(crate) trait Handle: Send {
    /// The context comes in pieces, because those travel in registers.
    fn react(
        &mut self,
        kernel: &mut Kernel,
        actor: ActorId,
        model: &Model,
        chooser: &mut dyn Chooser,
    );
    /// Enters a fault among those that act on it, or takes it out.
    fn list_fault(&mut self, id: FaultId, is_active: bool);
    fn reset(&mut self);
    fn save(&self, bytes: &mut Vec<u8>);
    fn restore(&mut self, bytes: &mut &[u8]);
    fn footprint(&self, footprint: &mut Footprint);
}

struct Components<P: Part> {
    part: Arc<P>,
    state: Address<State<P>>,
    faults: Address<ActiveFaults>,
    /// It saves a look at a list that is nearly always empty.
    has_faults: bool,
}

impl<P: Part> Handle for Components<P> {
    fn react(
        &mut self,
        kernel: &mut Kernel,
        actor: ActorId,
        model: &Model,
        chooser: &mut dyn Chooser,
    ) {
        let faults = if self.has_faults { &self.faults.get().0[..] } else { &[] };
        let mut io = Io::new(Context { model, kernel, chooser, actor }, faults);
        self.part.react(&mut self.state.get_mut().0, &mut io);
    }

    fn list_fault(&mut self, id: FaultId, is_active: bool) {
        let listed = &mut self.faults.get_mut().0;
        listed.retain(|&other| other != id);
        listed.extend(is_active.then_some(id));
        self.has_faults = !listed.is_empty();
    }

    fn reset(&mut self) {
        self.state.get_mut().0 = self.part.initial();
    }

    fn save(&self, bytes: &mut Vec<u8>) {
        put(bytes, &self.state.get().0);
    }

    fn restore(&mut self, bytes: &mut &[u8]) {
        self.state.get_mut().0 = take(bytes);
    }

    fn footprint(&self, footprint: &mut Footprint) {
        footprint.add(self);
        self.part.footprint(&self.state.get().0, footprint);
    }
}
