//! The interface of a part, and how the kernel reaches one in the world.

use std::any::TypeId;
use std::sync::Arc;

use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::{Component, DetectChangesMut, Entity, QueryState, World};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::choice::Chooser;
use crate::io::{Context, Io};
use crate::model::{ActorId, FaultId, Model};
use crate::rig::kernel::Kernel;
use crate::rig::lookahead::fetch;
use crate::rig::snapshot::{put, take};

/// A device, a controller or a link.
///
/// The value itself holds what never changes: parameters and ports. All that does change is in
/// [`Part::State`], so the kernel can save, restore and compare it.
pub trait Part: Send + Sync + 'static {
    /// What the part remembers. States that behave alike should serialize alike, so keep hash
    /// maps and statistics out of it. It is stored without field names: serde's `flatten`,
    /// `untagged` and `skip_serializing_if` do not work here.
    type State: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// The state at the start of a run, and after a crash.
    fn initial(&self) -> Self::State;

    /// Called once at time 0, and then whenever an input changes, an event or a message arrives,
    /// a timer runs out, or a fault on the part starts or ends.
    fn react(&self, state: &mut Self::State, io: &mut Io<'_>);
}

#[derive(Component)]
struct Parameters<P: Part>(Arc<P>);

#[derive(Component)]
struct State<P: Part>(P::State);

/// The faults that now act on a part.
#[derive(Component, Default)]
pub(crate) struct ActiveFaults(pub(crate) Vec<FaultId>);

/// A part of any kind, from which each rig spawns its own entity.
pub(crate) trait Blueprint: Send + Sync {
    fn kind(&self) -> TypeId;
    fn spawn(&self, world: &mut World) -> Entity;
    fn dispatcher(&self, world: &mut World) -> Box<dyn Dispatcher>;
}

impl<P: Part> Blueprint for Arc<P> {
    fn kind(&self) -> TypeId {
        TypeId::of::<P>()
    }

    fn spawn(&self, world: &mut World) -> Entity {
        world
            .spawn((Parameters(self.clone()), State::<P>(self.initial()), ActiveFaults::default()))
            .id()
    }

    fn dispatcher(&self, world: &mut World) -> Box<dyn Dispatcher> {
        Box::new(Query::<P>(world.query()))
    }
}

/// Reaches the entities of one kind of part, through a cached query.
pub(crate) trait Dispatcher: Send {
    /// The context comes in pieces, because those travel in registers.
    fn react(
        &self,
        world: &mut World,
        entity: Entity,
        kernel: &mut Kernel,
        actor: ActorId,
        model: &Model,
        chooser: &mut dyn Chooser,
    );
    /// Asks for its components to be in the cache, or once they are for its parameters.
    fn fetch(&self, world: &World, entity: Entity, is_indirect: bool);
    fn reset(&mut self, world: &mut World, entity: Entity);
    fn save(&self, world: &World, entity: Entity, bytes: &mut Vec<u8>);
    fn restore(&mut self, world: &mut World, entity: Entity, bytes: &mut &[u8]);
}

type Components<P> = (&'static Parameters<P>, &'static mut State<P>, &'static ActiveFaults);

struct Query<P: Part>(QueryState<Components<P>>);

const SPAWNED: &str = "a part keeps the components that it was spawned with";

impl<P: Part> Dispatcher for Query<P> {
    fn react(
        &self,
        world: &mut World,
        entity: Entity,
        kernel: &mut Kernel,
        actor: ActorId,
        model: &Model,
        chooser: &mut dyn Chooser,
    ) {
        // SAFETY: The world is borrowed exclusively, so nothing else reaches these components, and
        // it is the one that the query was made for, as asserted. The safe `get_mut` also looks
        // for new archetypes each time, which a part never moves to, and reads the ticks, which
        // nothing here uses. That would take a twentieth of a step.
        #[expect(unsafe_code)]
        let query = unsafe {
            let (cell, tick) = (world.as_unsafe_world_cell(), Tick::new(0));
            self.0.validate_world(cell.id());
            self.0.query_unchecked_manual_with_ticks(cell, tick, tick)
        };
        let (part, mut state, faults) = query.get_inner(entity).expect(SPAWNED);
        let mut io = Io::new(Context { model, kernel, chooser, actor }, &faults.0);
        part.0.react(&mut state.bypass_change_detection().0, &mut io);
    }

    fn fetch(&self, world: &World, entity: Entity, is_indirect: bool) {
        let (part, state, faults) = self.0.get_manual(world, entity).expect(SPAWNED);
        if is_indirect {
            fetch(&*part.0);
        } else {
            fetch(part);
            fetch(state);
            fetch(faults);
        }
    }

    fn reset(&mut self, world: &mut World, entity: Entity) {
        let (part, mut state, _) = self.0.get_mut(world, entity).expect(SPAWNED);
        state.0 = part.0.initial();
    }

    fn save(&self, world: &World, entity: Entity, bytes: &mut Vec<u8>) {
        put(bytes, &world.get::<State<P>>(entity).expect(SPAWNED).0);
    }

    fn restore(&mut self, world: &mut World, entity: Entity, bytes: &mut &[u8]) {
        self.0.get_mut(world, entity).expect(SPAWNED).1.0 = take(bytes);
    }
}
