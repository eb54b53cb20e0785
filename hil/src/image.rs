//! A link's copy of its signals, between the simulation on one side and the wire on the other.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use faultrig_sim::limits;
use faultrig_sim::signal::{SignalId, Type};

use crate::bench::point::Point;
use crate::format::Raw;
use crate::status::Status;

/// Bare values from the simulation, each with the index of its point. The first batch has them all.
pub(crate) type Outgoing = Vec<(usize, i64)>;

/// What came in together: bare values, and for events numbers of occurrences.
#[derive(Debug)]
pub(crate) struct Incoming {
    pub(crate) at: Instant,
    pub(crate) values: Vec<(SignalId, i64)>,
}

#[derive(Debug, Default)]
struct Cell {
    raw: Raw,
    /// Whether the peer has yet to read the value.
    is_unread: bool,
    /// When it was first read.
    read_at: Option<Instant>,
    /// The values that follow it, each once the one before has been read.
    held: VecDeque<Raw>,
    /// How often the event has occurred, of which the pulses have been made.
    pulses: i64,
    missed: u64,
}

#[derive(Debug)]
pub(crate) struct Image {
    pub(crate) points: Arc<[Point]>,
    cells: Vec<Cell>,
    /// How long a held value stays after it has been read.
    dwell: Duration,
    /// Whether the simulation has given its outputs. Until then none may reach the peer.
    pub(crate) is_live: bool,
    /// Whether the outputs have gone to their safe values.
    pub(crate) is_safe: bool,
    pub(crate) status: Status,
    to_simulation: Sender<Incoming>,
}

impl Image {
    pub(crate) fn new(
        points: Arc<[Point]>,
        dwell: Duration,
        to_simulation: Sender<Incoming>,
    ) -> Self {
        let cells = points.iter().map(|_| Cell::default()).collect();
        Self {
            points,
            cells,
            dwell,
            is_live: false,
            is_safe: false,
            status: Status::default(),
            to_simulation,
        }
    }

    fn fail(&mut self, cause: String) {
        self.status.fatal.get_or_insert(cause);
    }

    pub(crate) fn apply(&mut self, batch: Outgoing) {
        for (index, bare) in batch {
            if let Err(cause) = self.change(index, bare) {
                self.fail(cause);
            }
        }
        self.is_live = true;
    }

    fn change(&mut self, index: usize, bare: i64) -> Result<(), String> {
        let (point, cell) = (&self.points[index], &mut self.cells[index]);
        if point.is_pulse() {
            let new = bare - std::mem::replace(&mut cell.pulses, bare);
            cell.held.extend((0..new).take(limits::HELD_CHANGES).flat_map(|_| [1, 0]));
        } else {
            let raw = point.encode(bare)?;
            if raw == cell.held.back().copied().unwrap_or(cell.raw) {
                return Ok(());
            } else if point.holds && self.is_live {
                cell.held.push_back(raw);
            } else {
                // A counter loses nothing when it is read late.
                cell.missed += u64::from(cell.is_unread && point.ty != Type::Event);
                (cell.raw, cell.is_unread) = (raw, self.is_live);
            }
        }
        if cell.held.len() > limits::HELD_CHANGES {
            return Err(format!(
                "more than the limit of {} changes of `{}` wait to be read",
                limits::HELD_CHANGES,
                point.name
            ));
        }
        Ok(())
    }

    /// The value to give the peer now.
    pub(crate) fn offer(&mut self, index: usize) -> Raw {
        let cell = &mut self.cells[index];
        if !cell.is_unread
            && cell.read_at.is_none_or(|at| cell.held.is_empty() || at.elapsed() >= self.dwell)
            && let Some(next) = cell.held.pop_front()
        {
            (cell.raw, cell.is_unread) = (next, true);
        }
        cell.raw
    }

    /// Notes that the peer has got what was offered.
    pub(crate) fn mark_read(&mut self, index: usize) {
        let cell = &mut self.cells[index];
        if std::mem::take(&mut cell.is_unread) {
            cell.read_at = Some(Instant::now());
        }
    }

    /// Takes in values that the peer gave together, and passes on those that are news. With
    /// `is_fresh` there is no telling what happened before, so counters only get their base.
    pub(crate) fn receive(&mut self, raws: impl IntoIterator<Item = (usize, Raw)>, is_fresh: bool) {
        let mut values = Vec::new();
        for (index, raw) in raws {
            let (point, cell) = (&self.points[index], &mut self.cells[index]);
            let before = std::mem::replace(&mut cell.raw, raw);
            if point.ty == Type::Event {
                let ahead = if point.is_pulse() {
                    raw & !before
                } else {
                    raw.wrapping_sub(before) & point.counter_mask()
                };
                // A counter that has gone backwards was reset.
                if ahead != 0 && !is_fresh && ahead <= point.counter_mask() / 2 {
                    values.push((point.signal, ahead.into()));
                }
            } else if raw != before || is_fresh {
                match point.decode(raw) {
                    Ok(bare) => values.push((point.signal, bare)),
                    Err(cause) => return self.fail(cause),
                }
            }
        }
        if !values.is_empty()
            && self
                .to_simulation
                .try_send(Incoming { at: Instant::now(), values })
                .is_err_and(|error| error.is_full())
        {
            self.fail(format!(
                "the simulation is more than the limit of {} changes behind",
                limits::LINK_BACKLOG
            ));
        }
    }

    /// Puts every output at its safe value, and forgets what was held.
    pub(crate) fn go_safe(&mut self) {
        self.is_safe = true;
        for (point, cell) in
            self.points.iter().zip(&mut self.cells).filter(|(point, _)| !point.comes_in)
        {
            cell.missed += (cell.held.len() / (1 + usize::from(point.is_pulse()))) as u64;
            cell.held.clear();
            let safe = point.safe.unwrap_or(cell.raw);
            (cell.raw, cell.is_unread) = (safe, safe != cell.raw || cell.is_unread);
        }
    }

    pub(crate) fn is_all_read(&self) -> bool {
        self.cells.iter().all(|cell| !cell.is_unread)
    }

    /// The signals with changes that the peer never read, and how many.
    pub(crate) fn missed(&self) -> Vec<(String, u64)> {
        self.points
            .iter()
            .zip(&self.cells)
            .filter(|(_, cell)| cell.missed > 0)
            .map(|(point, cell)| (point.name.clone(), cell.missed))
            .collect()
    }
}
