//! What a kind of part records on workpieces: any type of its own, as a component of their entities.

use std::any::TypeId;
use std::marker::PhantomData;

use bevy_ecs::prelude::{Component, EntityRef, EntityWorldMut};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec::{put, take};

/// What the value of an [`Attribute`] must be able to do. Derive `Serialize`, `Deserialize` and
/// `PartialEq`, and a type has it.
///
/// A value is stored as the state of a part is, without field names. One that does not come back
/// equal, as with serde's `skip`, `flatten` or `untagged`, ends the run with an error.
pub trait AttributeValue: Serialize + DeserializeOwned + PartialEq + Send + Sync + 'static {}

impl<T: Serialize + DeserializeOwned + PartialEq + Send + Sync + 'static> AttributeValue for T {}

/// A value of the type `T` that a workpiece may carry, such as a grade or a weight.
///
/// It travels with the piece through every device, the built-in ones too, and is part of the
/// state that `verify` explores. All parts that ask [`Setup::attribute`](crate::Setup::attribute)
/// for one type share the attribute, so give each meaning a type of its own.
pub struct Attribute<T>(pub(crate) AttributeId, pub(crate) PhantomData<fn() -> T>);

impl<T> Clone for Attribute<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Attribute<T> {}

impl<T> std::fmt::Debug for Attribute<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Attribute<{}>", std::any::type_name::<T>())
    }
}

/// The position of an attribute among those of its model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AttributeId(pub(crate) usize);

/// The component that holds a value.
#[derive(Component)]
pub(crate) struct Attached<T: Send + Sync + 'static>(pub(crate) T);

/// How the kernel, which does not know the type of an attribute, saves and restores its values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AttributeCodec {
    pub(crate) type_id: TypeId,
    /// Appends the value that an item has, as an `Option`.
    pub(crate) save: fn(EntityRef<'_>, &mut Vec<u8>),
    /// Takes such an `Option` from the bytes, and gives the item its value.
    pub(crate) restore: fn(&mut EntityWorldMut<'_>, &mut &[u8]),
}

impl AttributeCodec {
    pub(crate) fn of<T: AttributeValue>() -> Self {
        Self {
            type_id: TypeId::of::<T>(),
            save: |item, bytes| put(bytes, &item.get::<Attached<T>>().map(|attached| &attached.0)),
            restore: |item, bytes| {
                if let Some(value) = take::<Option<T>>(bytes) {
                    item.insert(Attached(value));
                }
            },
        }
    }
}
