//! The end of a line, which counts what arrives and says what is wrong with it.

use faultrig_sim::material::{Order, Spot};
use faultrig_sim::{EventOutput, Io, Part, Setup, Tally};

use crate::workpiece::{BAD, BLANK, CAPPED, DAMAGED, REDRILLED};

#[derive(Debug)]
pub(crate) struct Storage {
    inlet: Spot,
    pieces: Tally,
    tins: Tally,
    done: EventOutput,
    /// Each event with the marks that give rise to it.
    flaws: [(u32, EventOutput); 3],
    open_tin: EventOutput,
}

impl Storage {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Takes in all that is put on its spot `inlet`, without limit.");
        let storage = Self {
            inlet: setup.spot("inlet", "The spot where loads arrive. It is emptied at once."),
            pieces: setup.tally("pieces", "Pieces stored."),
            tins: setup.tally("tins", "Tins stored."),
            done: setup.event_output("done", "A load has been stored."),
            flaws: [
                (
                    BAD | DAMAGED,
                    setup.internal_event("bad", "The load has a bad or damaged piece."),
                ),
                (
                    BLANK,
                    setup.internal_event(
                        "undrilled",
                        "The load has a piece without a finished hole.",
                    ),
                ),
                (
                    REDRILLED,
                    setup.internal_event(
                        "redrilled",
                        "The load has a piece that was drilled twice.",
                    ),
                ),
            ],
            open_tin: setup.internal_event("open_tin", "The load is a tin without its cap."),
        };
        setup.headline(storage.pieces);
        setup.product(storage.pieces);
        storage
    }
}

impl Part for Storage {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        let load = io.contents(self.inlet);
        if load.is_empty() {
            return;
        }
        io.order(Order::Remove(self.inlet));
        io.add(self.pieces, load.pieces);
        io.add(self.tins, load.has_container.into());
        io.fire(self.done);
        for &(_, flaw) in self.flaws.iter().filter(|(marks, _)| load.marks & marks != 0) {
            io.fire(flaw);
        }
        if load.has_container && load.marks & CAPPED == 0 {
            io.fire(self.open_tin);
        }
    }
}
