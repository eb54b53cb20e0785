//! `until` and `since` with windows that open now, over stretches of constant input.

use super::stream::{Stream, Truth};
use crate::verdict::Moment;

/// The positions from `start` up to `end`, over which both operands are constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub(super) start: Moment,
    pub(super) end: Moment,
    /// The left operand.
    pub(super) hold: Truth,
    /// The right operand.
    pub(super) goal: Truth,
}

/// A window `[0, ns]`, or `[0, ns)` if it is not closed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    pub(super) ns: u64,
    pub(super) is_closed: bool,
}

impl Reach {
    /// The first position whose window, looking ahead, includes `target`.
    fn first_to_see(self, target: Moment) -> Moment {
        match target.ns.checked_sub(self.ns) {
            _ if target == Moment::NEVER => Moment::NEVER,
            None => Moment::START,
            Some(ns) if self.is_closed && !target.is_stretch() => Moment::at(ns),
            Some(ns) => Moment::after(ns),
        }
    }

    /// The first position whose window, looking back, includes nothing before `end`.
    fn first_past(self, end: Moment) -> Moment {
        let ns = end.ns.saturating_add(self.ns);
        if self.is_closed && end.step != 0 { Moment::after(ns) } else { Moment::at(ns) }
    }
}

/// An operator with two truth values. Its output is decided as far as its input allows.
#[derive(Clone, Copy, Debug)]
pub(super) enum Temporal {
    /// What it has not decided yet is where the left operand held and the right has not come.
    Until(Option<Reach>),
    /// With the position up to which the latest instant of the right operand counts.
    Since(Option<Reach>, Moment),
}

impl Temporal {
    /// Takes the next piece, in which an operand counts as true if it is at least `threshold`.
    pub(super) fn take(&mut self, piece: Piece, threshold: Truth, out: &mut Stream) {
        let Piece { start, end, .. } = piece;
        let hold = piece.hold >= threshold;
        let goal = piece.goal >= threshold;
        match self {
            Self::Until(reach) => {
                let expired_before =
                    |target| reach.map_or(Moment::START, |reach| reach.first_to_see(target));
                if goal {
                    out.extend(expired_before(start).min(start), false);
                    // An open stretch has no first instant: to reach one, the left operand must hold into it.
                    out.extend(start, hold || !start.is_stretch());
                    out.extend(end, true);
                } else if hold && end != Moment::NEVER {
                    out.extend(expired_before(end), false);
                } else {
                    out.extend(end, false);
                }
            }
            Self::Since(reach, counts_until) => {
                out.extend(
                    if goal {
                        end
                    } else if hold {
                        end.min(*counts_until)
                    } else {
                        start
                    },
                    true,
                );
                out.extend(end, false);
                // Nor has an open stretch a last instant.
                if goal && (hold || end.step != 0) {
                    *counts_until = reach.map_or(Moment::NEVER, |reach| reach.first_past(end));
                } else if !hold {
                    *counts_until = Moment::START;
                }
            }
        }
    }

    /// Takes the last pieces of a run that was cut short at `limit`, and decides all up to there.
    pub(super) fn cut_short(
        self,
        pieces: &[Piece],
        limit: Moment,
        is_demanded: bool,
        out: &mut Stream,
    ) {
        if let Self::Until(None) = self {
            return cut_open_until(pieces, limit, is_demanded, out);
        }
        // The operator is monotone, so its value is the highest threshold at which it is true.
        let decided = out.known();
        let mut lanes = [Truth::True, Truth::Held, Truth::Unjudged, Truth::Open].map(|threshold| {
            let mut operator = self;
            let mut lane = Stream::default();
            lane.extend(decided, false);
            for &piece in pieces {
                operator.take(piece, threshold, &mut lane);
            }
            lane.extend(limit, Truth::Unjudged >= threshold);
            (threshold, lane)
        });
        while out.known() < limit {
            let mut end = limit;
            let mut value = Truth::False;
            for (threshold, lane) in &mut lanes {
                if let Some((lane_end, is_true)) = lane.read(out.known()) {
                    end = end.min(lane_end);
                    value = value.max(is_true.min(*threshold));
                }
            }
            out.extend(end, value);
        }
    }
}

/// An `until` without a window, worked backwards from an end where it is still open.
///
/// Once it has had one judged chance, a chance that was cut short does not excuse it. By negation,
/// an `always` that has held so far is not put in doubt by a window that was cut short.
///
/// Where the property demands it, a goal that has only held so far does not meet it: whatever was
/// going on when time ran out would otherwise satisfy `eventually always`.
fn cut_open_until(pieces: &[Piece], limit: Moment, is_demanded: bool, out: &mut Stream) {
    let excused = |value, was_judged| {
        if value == Truth::Unjudged && was_judged { Truth::Open } else { value }
    };
    let mut on_entry = Truth::Open;
    let mut was_judged = false;
    let mut values = Vec::with_capacity(pieces.len());
    for piece in pieces.iter().rev() {
        was_judged |= piece.goal != Truth::Unjudged;
        let goal = if is_demanded && piece.goal == Truth::Held { Truth::Open } else { piece.goal };
        let within = goal.max(piece.hold.min(on_entry));
        on_entry = if piece.start.is_stretch() { within.min(piece.hold) } else { within };
        values.push((piece.end, excused(within, was_judged)));
    }
    out.extend(pieces.first().map_or(limit, |first| first.start), excused(on_entry, true));
    for (end, value) in values.into_iter().rev() {
        out.extend(end, value);
    }
}
