//! Whose orders go first when several parts want one spot in the same round.
//!
//! The orders of one part stay together and in order. Where the order of two parts can change the
//! outcome, it is a choice, so that their names decide nothing.

use super::{Contents, Order, Spot};
use crate::attribute::AttributeId;
use crate::choice::Chooser;
use crate::ids::ActorId;

/// What an order does to one spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Use {
    Take,
    Put,
    Mark,
    Unmark,
    Attach(AttributeId),
}

type Orders = [(ActorId, Order)];

fn uses(orders: &Orders) -> impl Iterator<Item = (Spot, Use)> {
    let of_order = |&(_, order): &(ActorId, Order)| match order {
        Order::Create(spot, _) => [Some((spot, Use::Put)), None],
        Order::Remove(spot) => [Some((spot, Use::Take)), None],
        Order::Move(from, to) => [Some((from, Use::Take)), Some((to, Use::Put))],
        // Each of its spots is put on too, which is added below.
        Order::Swap(one, other) => [Some((one, Use::Take)), Some((other, Use::Take))],
        Order::Mark(spot, _) => [Some((spot, Use::Mark)), None],
        Order::Unmark(spot, _) => [Some((spot, Use::Unmark)), None],
        Order::Attach(spot, attribute, _) => [Some((spot, Use::Attach(attribute))), None],
        // Presences add up in any order.
        Order::Enter(..) | Order::Leave(..) => [None, None],
    };
    let swapped = orders.iter().filter_map(|&(_, order)| match order {
        Order::Swap(one, other) => Some([(one, Use::Put), (other, Use::Put)]),
        _ => None,
    });
    orders.iter().flat_map(of_order).flatten().chain(swapped.flatten())
}

/// What decides whether the order of two parts can matter.
#[derive(Clone, Copy)]
pub(super) struct Spots<'a> {
    pub(super) contents: &'a [Contents],
    /// Whether parts can tell the order of the items on a spot, as they can by their attributes.
    pub(super) are_ordered: bool,
}

/// Whether it can matter which of two parts goes first.
fn clash(one: &Orders, other: &Orders, spots: Spots<'_>) -> bool {
    uses(one).any(|(spot, first)| {
        let is_empty = spots.contents[spot.index()].is_empty();
        uses(other).filter(|&(same, _)| same == spot).any(|(_, second)| match (first, second) {
            (Use::Put, Use::Put) => spots.are_ordered,
            (Use::Mark, Use::Mark) | (Use::Unmark, Use::Unmark) => false,
            (Use::Attach(one), Use::Attach(other)) => one == other && !is_empty,
            (Use::Attach(_), Use::Mark | Use::Unmark)
            | (Use::Mark | Use::Unmark, Use::Attach(_)) => false,
            (Use::Put, _) | (_, Use::Put) => true,
            _ => !is_empty,
        })
    })
}

/// Puts the orders of the part that goes next at the front, and tells how many they are.
pub(super) fn bring_next_to_front(
    orders: &mut Orders,
    spots: Spots<'_>,
    chooser: &mut dyn Chooser,
) -> usize {
    let by_part = || orders.chunk_by(|(one, _), (other, _)| one == other);
    let first = by_part().next().unwrap_or_default();
    if !by_part().skip(1).any(|other| clash(first, other, spots)) {
        return first.len();
    }
    // A part that clashes only with a rival of the first can still change what that rival does.
    let parts: Vec<&Orders> = by_part().collect();
    let mut contenders = vec![0];
    let mut looked_at = 0;
    while let Some(&part) = contenders.get(looked_at) {
        for other in 0..parts.len() {
            if !contenders.contains(&other) && clash(parts[part], parts[other], spots) {
                contenders.push(other);
            }
        }
        looked_at += 1;
    }
    contenders.sort_unstable();
    let winner = contenders[chooser.contest(first[0].0, contenders.len())];
    let count = parts[winner].len();
    let end = parts[..=winner].iter().map(|part| part.len()).sum();
    orders[..end].rotate_right(count);
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_orders_whose_sequence_can_matter_clash() {
        let [full, empty, left, right] = [0, 1, 2, 3].map(Spot);
        let mut contents = [Contents::default(); 4];
        contents[0].pieces = 1;
        let clashes_if = |are_ordered, one, other| {
            let spots = Spots { contents: &contents, are_ordered };
            clash(&[(ActorId(0), one)], &[(ActorId(1), other)], spots)
        };
        let clashes = |one, other| clashes_if(false, one, other);
        assert!(clashes_if(true, Order::Move(full, left), Order::Move(right, left)));
        assert!(clashes(Order::Move(full, left), Order::Move(full, right)));
        assert!(clashes(Order::Move(full, left), Order::Mark(full, 1)));
        assert!(clashes(Order::Move(full, empty), Order::Remove(empty)));
        assert!(clashes(Order::Swap(full, empty), Order::Remove(empty)));
        assert!(!clashes(Order::Move(empty, left), Order::Move(empty, right)));
        assert!(!clashes(Order::Move(full, left), Order::Move(right, left)));
        assert!(!clashes(Order::Move(full, left), Order::Enter(full, 0)));
    }
}
