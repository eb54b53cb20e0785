//! How a part handles workpieces.

use super::Io;
use crate::attribute::{Attribute, AttributeValue};
use crate::codec::lossless_bytes;
use crate::material::{Item, Order, Spot};

/// Workpieces. As with signals, a part sees the spots as they were before the round, and what it
/// does to them takes effect after the round, in the order in which it did so. A spot is handled as a
/// whole, and what the built-in devices know of a piece, such as whether it is drilled, is not shown.
///
/// ```
/// # use faultrig_sim as faultrig;
/// use faultrig::{Attribute, Io, Spot};
///
/// #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Coats(u8);
///
/// fn paint_and_pass_on(booth: Spot, exit: Spot, coats: Attribute<Coats>, io: &mut Io<'_>) {
///     if io.pieces(booth) > 0 && io.is_free(exit) {
///         let so_far = io.attribute(booth, coats).map_or(0, |Coats(count)| *count);
///         io.set_attribute(booth, coats, Coats(so_far + 1));
///         io.move_pieces(booth, exit);
///     }
/// }
/// ```
impl Io<'_> {
    /// How many workpieces are on a spot.
    pub fn pieces(&self, spot: Spot) -> u32 {
        self.contents(spot).pieces
    }

    /// Whether a spot has neither a workpiece nor a container.
    pub fn is_free(&self, spot: Spot) -> bool {
        self.contents(spot).is_empty()
    }

    /// Brings a new workpiece into the plant. To the built-in devices it is a good, finished one.
    pub fn add_piece(&mut self, spot: Spot) {
        self.order(Order::Create(spot, Item { is_piece: true, marks: 0 }));
    }

    /// Puts all that is on one spot onto another, whatever is there already. If another part takes
    /// it in the same round, it is a choice who gets it, so look at `to` in the next reaction.
    pub fn move_pieces(&mut self, from: Spot, to: Spot) {
        if !self.is_free(from) || self.has_given_orders() {
            self.order(Order::Move(from, to));
        }
    }

    /// Takes all that is on a spot out of the plant.
    pub fn remove_pieces(&mut self, spot: Spot) {
        if !self.is_free(spot) || self.has_given_orders() {
            self.order(Order::Remove(spot));
        }
    }

    /// The value of an attribute, from the first workpiece or container on a spot that has one.
    pub fn attribute<T: AttributeValue>(&self, spot: Spot, _: Attribute<T>) -> Option<&T> {
        self.context.kernel.material.attached(spot).flatten().next()
    }

    /// Gives a value of an attribute to all that is on a spot.
    pub fn set_attribute<T: AttributeValue>(
        &mut self,
        spot: Spot,
        attribute: Attribute<T>,
        value: T,
    ) {
        let value = Some(value);
        let material = &self.context.kernel.material;
        if material.attached(spot).all(|had| had == value.as_ref()) && !self.has_given_orders() {
            return;
        }
        let Some(bytes) = lossless_bytes(&value) else {
            let name = std::any::type_name::<T>();
            return self.halt(format!(
                "a value of the attribute `{name}` is not the same once it has been stored"
            ));
        };
        let waiting = &mut self.context.kernel.material.attaching;
        let offset = waiting.len();
        waiting.extend(bytes);
        self.order(Order::Attach(spot, attribute.0, offset));
    }

    /// Whether this reaction may have changed a spot already. If not, an order that would change
    /// nothing is left out, since it would wake the part again and again.
    fn has_given_orders(&self) -> bool {
        let orders = &self.context.kernel.material.orders;
        orders.last().is_some_and(|&(part, _)| part == self.context.actor)
    }
}
