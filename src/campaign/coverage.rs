//! What the runs have reached: the account for the report, and a finer map that steers the search.

use std::collections::BTreeMap;

use faultrig_sim::model::{Model, Onset};
use faultrig_sim::signal::{Role, SignalId, Type};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::{Symbol, Time, limits};
use faultrig_verify::{Formula, Judgement, Verdict};
use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use super::space::Space;

/// A hash of two numbers.
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let wide = u128::from(a ^ 0x9e37_79b9_7f4a_7c15)
        * u128::from(b.wrapping_add(0x2545_f491_4f6c_dd1d) | 1 << 63);
    (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29)
}

/// Things of one sort, each with the number of runs that reached it.
pub(crate) type Counts = Vec<(String, u64)>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Coverage {
    pub(crate) faults: Counts,
    pub(crate) requests: Counts,
    pub(crate) modes: Counts,
    pub(crate) transitions: Counts,
    pub(crate) triggers: Counts,
    /// A bit for each two of `faults` that were active together, if pairs are counted: for the
    /// faults numbered `a < b`, bit `b * (b - 1) / 2 + a`, from the lowest bit of the first word on.
    pairs: Vec<u32>,
}

fn pair_bit(a: usize, b: usize) -> (usize, u32) {
    let bit = a.max(b) * (a.max(b) - 1) / 2 + a.min(b);
    (bit / 32, 1 << (bit % 32))
}

impl Coverage {
    /// The sorts by name, but for the pairs.
    pub(crate) fn sorts(&self) -> [(&'static str, &Counts); 5] {
        let Self { faults, requests, modes, transitions, triggers, .. } = self;
        [
            ("faults", faults),
            ("requests", requests),
            ("modes", modes),
            ("transitions", transitions),
            ("triggers", triggers),
        ]
    }

    /// Each two faults, and whether they were active together.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = ([&str; 2], bool)> {
        let faults = if self.pairs.is_empty() { &[][..] } else { &self.faults };
        (0..faults.len()).flat_map(move |b| {
            (0..b).map(move |a| {
                let (word, bit) = pair_bit(a, b);
                (
                    [&*faults[a].0, &*faults[b].0],
                    self.pairs.get(word).is_some_and(|word| word & bit != 0),
                )
            })
        })
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        let Self { faults, requests, modes, transitions, triggers, pairs } = self;
        for (own, (_, others)) in
            [faults, requests, modes, transitions, triggers].into_iter().zip(other.sorts())
        {
            for (own, other) in own.iter_mut().zip(others) {
                own.1 = own.1.saturating_add(other.1);
            }
        }
        for (own, other) in pairs.iter_mut().zip(&other.pairs) {
            *own |= other;
        }
    }
}

/// What a signal means to coverage, with its position among its sort.
#[derive(Clone, Copy, Debug)]
enum Mark {
    Fault(usize),
    Mode,
    Transition,
}

/// Watches runs, counts what they reach, and tells whether one has shown anything new.
#[derive(Debug)]
pub(super) struct Surveyor {
    pub(super) coverage: Coverage,
    /// By signal.
    marks: Vec<Option<Mark>>,
    modes: BTreeMap<(SignalId, i64), usize>,
    mode_signals: Vec<SignalId>,
    transitions: Vec<SignalId>,
    /// The property of each trigger.
    triggers: Vec<usize>,
    /// The index of the first actor that is a request.
    first_request: usize,
    /// The situations that the block has been in, by their hashes.
    situations: FixedBitSet,
    run: Run,
}

/// What is known of the run in progress.
#[derive(Debug, Default)]
struct Run {
    is_novel: bool,
    active: Vec<usize>,
    /// The faults that have begun, each once.
    begun: Vec<usize>,
    /// A hash of the active faults and the modes.
    context: u64,
    modes: Vec<usize>,
    requests: Vec<usize>,
    previous_actor: u64,
    previous_injection: Option<(u64, Time)>,
}

fn has_trigger(formula: &Formula) -> bool {
    matches!(formula.as_always(), Some((_, Formula::Implies(_))))
}

impl Surveyor {
    const SITUATIONS: usize = 1 << 16;

    pub(super) fn new(space: &Space) -> Self {
        let model = &*space.scenario.model;
        let explore = &space.explore;
        let signals = model.signals();
        let mut coverage = Coverage::default();
        let mut marks = vec![None; signals.count()];
        let is_explored =
            |actor| space.most_faults > 0 && explore.faults.binary_search(&actor).is_ok();
        let mut scheduled = 0;
        for (actor, fault) in model.faults() {
            if is_explored(actor) || !matches!(fault.onset, Onset::Dormant) {
                scheduled += usize::from(!is_explored(actor));
                marks[fault.active.index()] = Some(Mark::Fault(coverage.faults.len()));
                coverage.faults.push((fault.name.clone(), 0));
            }
        }
        let faults = coverage.faults.len();
        if scheduled + space.most_faults > 1 && (2..=limits::FAULTS_IN_PAIRS).contains(&faults) {
            coverage.pairs = vec![0; (faults * (faults - 1) / 2).div_ceil(32)];
        }
        let requests = explore.requests.iter().filter_map(|&actor| model.describe_stimulus(actor));
        coverage.requests = requests.map(|name| (name, 0)).collect();

        let mut modes = BTreeMap::new();
        let mut mode_signals = Vec::new();
        let mut transitions = Vec::new();
        for (id, signal) in signals.iter() {
            if signal.ty == Type::Symbol && signal.role == Role::Output {
                marks[id.index()] = Some(Mark::Mode);
                mode_signals.push(id);
                for &symbol in signal.domain.iter().filter(|&&symbol| symbol != Symbol::NONE) {
                    modes.insert((id, symbol.index() as i64), coverage.modes.len());
                    coverage
                        .modes
                        .push((format!("{} == {}", signal.name, signals.symbol_name(symbol)), 0));
                }
            } else if signals.is_transition(id) {
                marks[id.index()] = Some(Mark::Transition);
                transitions.push(id);
                coverage.transitions.push((signal.name.clone(), 0));
            }
        }
        let properties = space.scenario.properties.iter().enumerate();
        let triggers: Vec<usize> = properties
            .filter(|(_, property)| has_trigger(&property.formula))
            .map(|(index, _)| index)
            .collect();
        coverage.triggers = triggers
            .iter()
            .map(|&index| (space.scenario.properties[index].name.clone(), 0))
            .collect();
        Self {
            coverage,
            marks,
            modes,
            mode_signals,
            transitions,
            triggers,
            first_request: explore.requests.first().map_or(usize::MAX, |actor| actor.index()),
            situations: FixedBitSet::with_capacity(Self::SITUATIONS),
            run: Run::default(),
        }
    }

    /// Makes every situation new again, so that no block depends on another.
    pub(super) fn begin_block(&mut self) {
        self.situations.clear();
    }

    fn note(&mut self, a: u64, b: u64) {
        self.note_hashed(mix(a, b));
    }

    fn note_hashed(&mut self, hash: u64) {
        self.run.is_novel |= !self.situations.put(hash as usize % Self::SITUATIONS);
    }

    pub(super) fn observe(&mut self, model: &Model, step: &Step<'_>) {
        match step.cause {
            Cause::Initial => {
                for index in 0..self.mode_signals.len() {
                    self.enter_mode(self.mode_signals[index], step);
                }
            }
            Cause::Timer(actor, _) => {
                let number = actor.index() as u64;
                if let Some(request) = actor.index().checked_sub(self.first_request) {
                    self.run.requests.push(request);
                    self.inject(number, step.time);
                } else if model
                    .fault(actor)
                    .is_some_and(|fault| step.changes.contains(&fault.active))
                {
                    self.inject(number, step.time);
                }
                self.run.previous_actor = number;
            }
            Cause::Start | Cause::Outside => {}
        }
        for &id in step.changes {
            match self.marks[id.index()] {
                None => {}
                Some(Mark::Transition) => self.note_hashed(self.run.context ^ id.index() as u64),
                Some(Mark::Fault(fault)) => self.toggle_fault(fault),
                Some(Mark::Mode) if step.cause == Cause::Initial => {}
                Some(Mark::Mode) => {
                    self.run.context ^= mix(id.index() as u64, step.view.before[id.index()] as u64);
                    self.enter_mode(id, step);
                }
            }
        }
        for (fate, message) in step.traffic {
            let what = (message.kind.index() << 2 | *fate as usize) as u64;
            self.note(self.run.context, mix(what, message.from.index() as u64));
        }
    }

    fn enter_mode(&mut self, id: SignalId, step: &Step<'_>) {
        let value = step.view.now[id.index()];
        self.run.context ^= mix(id.index() as u64, value as u64);
        let mode = self.modes.get(&(id, value)).filter(|mode| !self.run.modes.contains(mode));
        self.run.modes.extend(mode.copied());
        self.note(self.run.context, u64::MAX);
    }

    /// Notes after which step a fault or a request has come, and how soon after the one before.
    fn inject(&mut self, actor: u64, time: Time) {
        self.note(!actor, self.run.previous_actor);
        if let Some((previous, then)) = self.run.previous_injection.replace((actor, time)) {
            let magnitude = ((time - then).as_nanos() >> 20).checked_ilog2().unwrap_or(0) / 2;
            self.note(mix(actor, previous), magnitude.into());
        }
    }

    fn toggle_fault(&mut self, fault: usize) {
        let Self { run, coverage, .. } = self;
        run.context ^= mix(u64::MAX, fault as u64);
        if let Some(position) = run.active.iter().position(|&active| active == fault) {
            run.active.swap_remove(position);
            return;
        }
        if !run.begun.contains(&fault) {
            run.begun.push(fault);
            coverage.faults[fault].1 += 1;
        }
        for (word, bit) in run.active.iter().map(|&other| pair_bit(fault, other)) {
            if let Some(word) = coverage.pairs.get_mut(word) {
                *word |= bit;
            }
        }
        run.active.push(fault);
    }

    /// Counts the run that ended with this step, and tells whether it was in a new situation.
    pub(super) fn end_run(&mut self, last: &Step<'_>, judgements: &[Judgement]) -> bool {
        let Run { is_novel, modes, mut requests, .. } = std::mem::take(&mut self.run);
        let coverage = &mut self.coverage;
        for mode in modes {
            coverage.modes[mode].1 += 1;
        }
        requests.sort_unstable();
        requests.dedup();
        for request in requests {
            coverage.requests[request].1 += 1;
        }
        for (id, (_, runs)) in self.transitions.iter().zip(&mut coverage.transitions) {
            *runs += u64::from(last.view.now[id.index()] > 0);
        }
        for (&property, (_, runs)) in self.triggers.iter().zip(&mut coverage.triggers) {
            let is_triggered =
                |judged: &Judgement| judged.verdict != Verdict::Untested || judged.cut_short > 0;
            *runs += u64::from(judgements.get(property).is_some_and(is_triggered));
        }
        is_novel
    }
}
