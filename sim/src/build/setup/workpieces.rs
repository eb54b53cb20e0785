//! What a kind of part declares in order to handle workpieces.

use std::any::TypeId;
use std::marker::PhantomData;

use super::Setup;
use crate::attribute::{Attribute, AttributeCodec, AttributeId, AttributeValue};
use crate::material::Spot;
use crate::signal::{Role, Type};

/// Workpieces.
impl Setup<'_, '_> {
    /// A spot that belongs to the part. A signal of the same name counts the pieces on it.
    pub fn spot(&mut self, name: &str, doc: &'static str) -> Spot {
        let count = self.declare(name, Type::Count, Role::Internal, 0, doc);
        self.outputs.pop();
        let spot = self.builder.use_spot(&self.qualified(name), self.part);
        self.builder.model.spots[spot.index()].count = Some(count);
        spot
    }

    /// A parameter that must name a spot of some part, such as `from = "feeder.out"`.
    pub fn required_spot(&mut self, key: &'static str, doc: &'static str) -> Spot {
        self.required(key, doc).map(|entry| self.spot_at(entry)).unwrap_or_default()
    }

    /// The attribute that workpieces have for values of the type `T`.
    pub fn attribute<T: AttributeValue>(&mut self) -> Attribute<T> {
        let known = &mut self.builder.model.attributes;
        let position = known.iter().position(|codec| codec.type_id == TypeId::of::<T>());
        let position = position.unwrap_or_else(|| {
            known.push(AttributeCodec::of::<T>());
            known.len() - 1
        });
        Attribute(AttributeId(position), PhantomData)
    }
}
