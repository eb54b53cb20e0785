//! What becomes of the windows that are still open when a path reaches the horizon.

use faultrig_sim::Duration;

use super::{Key, Product};
use crate::space::budget::Stop;
use crate::space::linear::Phase;
use crate::space::path::{Delay, Hop, OpenWindow};
use crate::space::store::NodeId;
use crate::space::tableau::Position;
use crate::space::zone::{Guard, Zone};

impl Product<'_, '_> {
    /// When nothing more happens, the last state lasts for ever and every window is judged, as in
    /// a run. The horizon stops the clocks, so this goes through the phases without them.
    pub(super) fn rest_past_the_horizon(
        &mut self,
        node: NodeId,
        passing: Phase,
    ) -> Result<(), Stop> {
        let Key { state, automaton, .. } = self.store.key(node);
        let at_rest = self.machine.tables.states[state as usize].valuation;
        let last_phase = 2 * self.target.marks.len() as Phase;
        if passing == last_phase {
            return Ok(());
        }
        let mut automata = vec![automaton];
        for phase in passing..=last_phase {
            let position = if phase % 2 == 1 { Position::Instant } else { Position::Stretch };
            let mut next = Vec::new();
            for automaton in automata {
                next.extend(self.read(automaton, at_rest, phase, position)?.iter().map(|it| it.0));
            }
            next.sort_unstable();
            next.dedup();
            automata = next;
        }
        let hop = Hop { delay: Delay::Zero, label: None, state, phase: last_phase };
        for automaton in automata {
            for &successor in self.read(automaton, at_rest, last_phase, Position::Rest)?.iter() {
                self.reach(Some(node), hop, Position::Rest, successor, Zone::timeless(), &[]);
            }
        }
        Ok(())
    }

    /// Notes it if, from a node whose target may still be met, the horizon can come within a window.
    pub(super) fn note_open_window(&mut self, node: NodeId, zone: &Zone, passing: Phase) {
        if passing < self.target.anchor_phase() || !self.target.has_clock_in(passing) {
            return;
        }
        let menu = self.machine.tables.menu(self.store.key(node).state);
        let Some(horizon) = menu.horizon() else { return };
        let own_clock = menu.limits.len() + 1;
        let next_mark = self.target.marks[usize::from(passing) / 2];
        let at_horizon = [
            Guard::at_least(horizon.clock, horizon.range.max()),
            Guard::below(own_clock, next_mark),
        ];
        let waited = menu.wait(zone, false);
        let Some(zone) = waited.and_then(|it| it.within(menu.none_is_due().chain(at_horizon)))
        else {
            return;
        };
        let [_, longest] = zone.span(own_clock);
        let open_for = Duration::from_nanos(longest.as_nanos() - self.target.anchor.as_nanos());
        if self.cut_short.is_none_or(|(_, known)| open_for > known.open_for) {
            let window = OpenWindow { horizon: horizon.range.max(), next_mark, open_for };
            self.cut_short = Some((node, window));
        }
    }
}
