//! The links of a bench while a run lasts, and the pace of that run.

mod evidence;
mod probe;
mod worker;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use faultrig_sim::Time;
use faultrig_sim::boundary::Next;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::histogram::Histogram;
use faultrig_sim::signal::SignalId;
use faultrig_sim::step::{Cause, Step};

pub use self::probe::{Probed, probe};
pub use self::worker::LinkReport;
use self::worker::{Endpoint, Worker};
use crate::bench::Bench;
use crate::bench::link::Link;
use crate::image::Changes;
use crate::pacer::Pacer;
use crate::status::Trouble;

/// A peer that was heard this shortly before the end was there to the end.
const GRACE: Duration = Duration::from_millis(250);
/// How long the first poll of a slow peer is waited for, to have its values at time 0.
const LONGEST_FIRST_POLL: Duration = Duration::from_secs(1);

/// How a session went.
#[derive(Clone, Debug)]
pub struct Closed {
    /// Why the run did not go as planned; nothing if it did.
    pub troubles: Vec<Trouble>,
    /// When each signal was known, and how late its changes may have crossed.
    pub evidence: Evidence,
    /// The most simulated time by which an exchange with the hardware may have been off.
    pub uncertainty: faultrig_sim::Duration,
    /// How late each cycle began.
    pub lateness: Histogram,
    /// Cycles that did not begin before the next was due.
    pub overruns: u64,
    /// Each link.
    pub links: Vec<LinkReport>,
}

/// The open links of a bench. When it is dropped, the outputs go to their safe values.
pub struct Session {
    workers: Vec<Worker>,
    /// The link and the point of each signal that goes out.
    outputs: BTreeMap<SignalId, (usize, usize)>,
    cycle: Duration,
    linger: Duration,
    speed: f64,
    is_interrupted: Arc<AtomicBool>,
    opened: Instant,
    pacer: Option<Pacer>,
    /// The simulated time that the wall clock has reached.
    reached: Time,
    inputs: VecDeque<(Time, Vec<(SignalId, i64)>)>,
    trouble: Option<Trouble>,
}

impl Session {
    /// Opens every port before anything is said on one. Setting `is_interrupted` ends the run.
    pub fn open(
        bench: &Bench,
        speed: f64,
        is_interrupted: Arc<AtomicBool>,
    ) -> Result<Self, Trouble> {
        let endpoints = bench.links.iter().map(Endpoint::open).collect::<Result<Vec<_>, _>>()?;
        let outputs = bench.links.iter().enumerate().flat_map(|(worker, link)| {
            link.points
                .iter()
                .enumerate()
                .filter(|(_, point)| !point.comes_in)
                .map(move |(index, point)| (point.signal, (worker, index)))
        });
        Ok(Self {
            workers: bench
                .links
                .iter()
                .zip(endpoints)
                .map(|(link, endpoint)| Worker::spawn(bench, link, endpoint))
                .collect(),
            outputs: outputs.collect(),
            cycle: bench.cycle,
            linger: bench.linger,
            speed,
            is_interrupted,
            opened: Instant::now(),
            pacer: None,
            reached: Time::ZERO,
            inputs: VecDeque::new(),
            trouble: None,
        })
    }

    /// Each server's name, and where it listens.
    pub fn servers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.workers
            .iter()
            .filter_map(|worker| Some((worker.link.name.as_str(), worker.listens_on.as_deref()?)))
    }

    /// Waits until `is_ready` holds of each link, given when its peer was last heard.
    fn wait_until(
        &self,
        is_ready: impl Fn(&Worker, Option<Instant>) -> bool,
    ) -> Result<(), Trouble> {
        loop {
            let ready = self
                .workers
                .iter()
                .map(|worker| Ok(is_ready(worker, worker.last_contact(self.opened)?)));
            if ready.collect::<Result<Vec<bool>, Trouble>>()?.into_iter().all(|is_ready| is_ready) {
                return Ok(());
            }
            if self.is_interrupted.load(Ordering::Relaxed) {
                return Err(Trouble::interrupted());
            }
            std::thread::sleep(Duration::from_micros(500));
        }
    }

    /// The values at time 0 as far as they are known without serving: what each client has read,
    /// and zero in the registers of each server.
    pub fn assumed_inputs(&self) -> Result<Vec<(SignalId, i64)>, Trouble> {
        self.wait_until(|worker, contact| worker.listens_on.is_some() || contact.is_some())?;
        Ok(self.workers.iter().flat_map(|worker| worker.image.lock().first_values()).collect())
    }

    /// Whether the peer of some server has inputs to write.
    pub fn awaits_writes(&self) -> bool {
        let has_inputs = |worker: &Worker| worker.link.points.iter().any(|point| point.comes_in);
        self.workers.iter().any(|worker| worker.listens_on.is_some() && has_inputs(worker))
    }

    /// Serves the outputs that follow from the assumed inputs until each peer has written its true
    /// ones, or has had time enough to.
    pub fn await_writes(&mut self, assumed: &Step<'_>) {
        self.observe(assumed);
        for worker in &mut self.workers {
            if worker.listens_on.is_none() {
                worker.batch.clear();
            } else if worker.send().is_err() {
                return;
            }
        }
        let has_written = |worker: &Worker, _| {
            let image = worker.image.lock();
            let Some(first_contact) = image.status.first_contact else { return false };
            let has_polled = image.polls.count() > 0;
            let patience = if has_polled { Link::SERVER_BLIND } else { LONGEST_FIRST_POLL };
            image.inputs().all(|(_, inlet)| inlet.first.is_some())
                || first_contact.elapsed() > patience
        };
        // A trouble lasts, so the run meets it again and ends with it.
        let _ = self.wait_until(has_written);
    }

    /// The values at time 0: the first that each peer has given.
    pub fn first_inputs(&mut self) -> Vec<(SignalId, i64)> {
        self.workers.iter().flat_map(|worker| worker.image.lock().start()).collect()
    }

    /// Takes note of the outputs that a step has changed. They go out at the end of the cycle.
    pub fn observe(&mut self, step: &Step<'_>) {
        let is_initial = step.cause == Cause::Initial;
        let mut values = vec![Vec::new(); self.workers.len()];
        let all = self.outputs.keys().filter(|_| is_initial);
        for signal in all.chain(step.changes.iter().filter(|_| !is_initial)) {
            if let Some(&(worker, point)) = self.outputs.get(signal) {
                values[worker].push((point, step.view.now[signal.index()]));
            }
        }
        for (worker, values) in self.workers.iter_mut().zip(values) {
            if is_initial || !values.is_empty() {
                let due =
                    self.pacer.as_ref().map_or_else(Instant::now, |it| it.instant_at(step.time));
                worker.batch.push(Changes { due, values });
            }
        }
    }

    /// Serves the values at time 0, and starts the clock when every peer has been heard. Only then
    /// do the clients write.
    fn start(&mut self) -> Result<Pacer, Trouble> {
        self.workers
            .iter_mut()
            .filter(|worker| worker.listens_on.is_some())
            .try_for_each(Worker::send)?;
        self.wait_until(|_, contact| contact.is_some())?;
        self.workers
            .iter_mut()
            .filter(|worker| worker.listens_on.is_none())
            .try_for_each(Worker::send)?;
        let start =
            self.workers.iter().filter_map(|worker| worker.image.lock().status.first_contact).max();
        Ok(Pacer::new(start.unwrap_or(self.opened), self.cycle, self.speed))
    }

    /// Waits until the wall clock has reached the next thing to do. `timer` is when the rig's next
    /// timer is due. Without an `end`, the run is meant to last until it is interrupted.
    pub fn next(&mut self, timer: Option<Time>, end: Option<Time>, now: Time) -> Next {
        self.try_next(timer, end).unwrap_or_else(|trouble| {
            let is_planned =
                end.is_none() && self.pacer.is_some() && trouble == Trouble::interrupted();
            self.trouble = (!is_planned).then_some(trouble);
            let has_caught_up =
                self.inputs.is_empty() && timer.is_none_or(|due| due > self.reached);
            Next::End(if has_caught_up { self.reached } else { now })
        })
    }

    fn try_next(&mut self, timer: Option<Time>, end: Option<Time>) -> Result<Next, Trouble> {
        if self.pacer.is_none() {
            self.pacer = Some(self.start()?);
        }
        loop {
            if self.is_interrupted.load(Ordering::Relaxed) {
                return Err(Trouble::interrupted());
            }
            if let Some((time, values)) =
                self.inputs.pop_front_if(|(time, _)| timer.is_none_or(|due| due > *time))
            {
                return Ok(Next::Inputs(time, values));
            }
            if timer.is_some_and(|due| due <= self.reached) {
                return Ok(Next::Timer);
            }
            self.workers
                .iter_mut()
                .filter(|worker| !worker.batch.is_empty())
                .try_for_each(Worker::send)?;
            if self.reached >= end.unwrap_or(Time::MAX) {
                return Ok(Next::End(self.reached));
            }
            self.next_cycle(end.unwrap_or(Time::MAX))?;
        }
    }

    fn next_cycle(&mut self, end: Time) -> Result<(), Trouble> {
        let Some(pacer) = &mut self.pacer else { return Ok(()) };
        let reached = pacer.wait().min(end);
        let mut arrived = Vec::new();
        for worker in &self.workers {
            worker.last_contact(self.opened)?;
            arrived.extend(worker.incoming.try_iter().take(worker.incoming.len()));
        }
        arrived.sort_by_key(|incoming| incoming.at);
        for incoming in arrived {
            let time = pacer.time_at(incoming.at).max(self.reached);
            if time <= end {
                self.inputs.push_back((time, incoming.values));
                self.reached = time;
            }
        }
        self.reached = self.reached.max(reached);
        Ok(())
    }

    /// Makes sure that every peer was there to the end, and puts the outputs at their safe values.
    /// `end` is the time at which the run ended.
    pub fn close(mut self, end: Time) -> Closed {
        let ended = Instant::now();
        let pacer = self.pacer.take().unwrap_or_else(|| Pacer::new(ended, self.cycle, self.speed));
        let run = evidence::Run { pacer: &pacer, cycle: self.cycle, end };
        let mut evidence = Evidence::default();
        let mut tails = Vec::new();
        for worker in &self.workers {
            let mut image = worker.image.lock();
            run.add_link(&worker.link, &image, &mut evidence);
            tails.push(run.probe_tails(&mut image));
        }
        let mut troubles = Vec::from_iter(self.trouble.take());
        let was_recent = |_: &Worker, contact: Option<Instant>| {
            contact.is_some_and(|heard| heard + GRACE >= ended)
        };
        if troubles.is_empty() {
            std::thread::sleep(self.linger);
            troubles.extend(self.wait_until(was_recent).err());
        }
        self.workers.iter_mut().for_each(Worker::hang_up);
        troubles.extend(self.workers.iter_mut().filter_map(Worker::join));
        for (worker, tails) in self.workers.iter().zip(tails) {
            for tail in tails {
                tail.settle(&worker.image.lock(), &mut evidence);
            }
        }
        Closed {
            troubles,
            uncertainty: evidence.worst_uncertainty().max(pacer.simulated(self.cycle)),
            evidence,
            lateness: pacer.lateness,
            overruns: pacer.overruns,
            links: self.workers.iter().map(Worker::report).collect(),
        }
    }
}

impl std::fmt::Debug for Session {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session").field("reached", &self.reached).finish_non_exhaustive()
    }
}
