//! The parts of a rig as entities, and the handles by which the kernel reaches their components.
//!
//! A query would look up where the entity is at every reaction, which takes a fifth of a step. But a
//! part never moves in its world, so a handle looks once and keeps the addresses. This is the only
//! unsafe code of the project.
//!
//! # Why it is sound
//!
//! An address stays good for as long as nothing changes the structure of its world. [`Parts`] owns
//! both the world and the handles in private fields, and does not touch the world again once the
//! addresses are taken. It lends a handle only as a `dyn Handle`, which cannot be moved out or
//! swapped, so no handle outlives its world. Workpieces are in a world of their own.

#![expect(unsafe_code)]

use std::ops::{Index, IndexMut};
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

/// The parts of one rig, by their [`ActorId`].
pub(crate) struct Parts {
    handles: Vec<Box<dyn Handle>>,
    /// It is only kept, since the handles point into it.
    _world: Box<World>,
}

impl Parts {
    pub(crate) fn spawn(model: &Model) -> Self {
        let mut world = Box::new(World::new());
        // A table moves as it grows, so all are spawned before any address is taken.
        let mut spawned = Vec::new();
        for part in &model.parts {
            let Blueprint(blueprint) =
                part.blueprint.downcast_ref().expect("the builder gives each part a blueprint");
            spawned.push((blueprint, blueprint.spawn(&mut world)));
        }
        let mut handles = Vec::new();
        for (blueprint, entity) in spawned {
            handles.push(blueprint.handle(&mut world, entity));
        }
        Self { handles, _world: world }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &dyn Handle> {
        self.handles.iter().map(|handle| &**handle)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut (dyn Handle + 'static)> {
        self.handles.iter_mut().map(|handle| &mut **handle)
    }

    /// Lists the memory that it takes to reach a part and to have it react.
    pub(crate) fn footprint(&self, part: ActorId, footprint: &mut Footprint) {
        let handle = &self.handles[part.index()];
        footprint.add(handle);
        handle.footprint(footprint);
    }
}

impl Index<ActorId> for Parts {
    type Output = dyn Handle;

    #[inline(always)]
    fn index(&self, part: ActorId) -> &Self::Output {
        &*self.handles[part.index()]
    }
}

impl IndexMut<ActorId> for Parts {
    #[inline(always)]
    fn index_mut(&mut self, part: ActorId) -> &mut Self::Output {
        &mut *self.handles[part.index()]
    }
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
    fn handle(&self, world: &mut World, entity: Entity) -> Box<dyn Handle>;
}

impl<P: Part> Spawn for Arc<P> {
    fn spawn(&self, world: &mut World) -> Entity {
        let state = State::<P>(self.initial());
        world.spawn((Parameters(self.clone()), state, ActiveFaults::default())).id()
    }

    fn handle(&self, world: &mut World, entity: Entity) -> Box<dyn Handle> {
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
    fn of(world: &mut World, entity: Entity) -> Self {
        // Untyped, since a pointer made from a reference would be good only while that lasts.
        let id = world.component_id::<C>().expect(SPAWNED);
        let component = world.get_mut_by_id(entity, id).expect(SPAWNED);
        Self(NonNull::from(component.into_inner()).cast())
    }

    #[inline(always)]
    fn get(&self) -> &C {
        // SAFETY: `Parts` keeps the world unchanged for as long as this value exists, so the
        // component is still there. All access to it borrows this value.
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

/// `tests/interop/run` also runs these under valgrind.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::PartSpec;

    /// Its state is on the heap, so that a stale address shows as a bad read or a bad free.
    struct Notebook(String);

    impl Part for Notebook {
        type State = String;

        fn initial(&self) -> String {
            self.0.clone()
        }

        fn react(&self, _: &mut String, _: &mut Io<'_>) {}
    }

    /// Its state has no size, and its entities are in another table.
    struct Blank;

    impl Part for Blank {
        type State = ();

        fn initial(&self) {}

        fn react(&self, (): &mut (), _: &mut Io<'_>) {}
    }

    /// Notebooks with their numbers as their text, and after each a blank.
    fn spawn(notebooks: u32) -> Parts {
        let mut model = Model::default();
        for number in 0..notebooks {
            for blueprint in [Blueprint::of(Notebook(number.to_string())), Blueprint::of(Blank)] {
                model.parts.push(PartSpec {
                    kind: String::new(),
                    blueprint: Box::new(blueprint),
                    signals: (0, 0),
                    outputs: Vec::new(),
                    fault_kinds: Vec::new(),
                    shape: None,
                    is_probed: false,
                    is_real: false,
                });
            }
        }
        Parts::spawn(&model)
    }

    fn read(parts: &Parts, notebook: u32) -> String {
        let mut bytes = Vec::new();
        parts[ActorId(2 * notebook)].save(&mut bytes);
        take(&mut &bytes[..])
    }

    fn write(parts: &mut Parts, notebook: u32, text: &str) {
        let mut bytes = Vec::new();
        put(&mut bytes, &text);
        parts[ActorId(2 * notebook)].restore(&mut &bytes[..]);
    }

    #[test]
    fn each_handle_reaches_its_own_part_though_the_tables_grew_while_they_were_spawned() {
        let mut parts = spawn(1_000);
        for notebook in (0..1_000).step_by(2) {
            write(&mut parts, notebook, "written");
        }
        for notebook in 0..1_000 {
            let expected = if notebook % 2 == 0 { "written".into() } else { notebook.to_string() };
            assert_eq!(read(&parts, notebook), expected);
        }
    }

    #[test]
    fn the_handles_stay_good_when_the_parts_move_to_another_thread() {
        let mut parts = spawn(3);
        let mut parts = std::thread::spawn(move || {
            write(&mut parts, 1, "from afar");
            parts[ActorId(2)].list_fault(FaultId(0), true);
            Box::new(parts)
        })
        .join()
        .unwrap();
        assert_eq!(read(&parts, 1), "from afar");
        for part in parts.iter_mut() {
            part.reset();
        }
        assert_eq!(read(&parts, 1), "1");
    }

    #[test]
    fn two_rigs_share_nothing_and_either_may_go_first() {
        let mut one = spawn(2);
        let mut other = spawn(2);
        write(&mut one, 0, "one");
        std::mem::swap(&mut one, &mut other);
        drop(one);
        assert_eq!([read(&other, 0), read(&other, 1)], ["one", "1"]);
    }
}
