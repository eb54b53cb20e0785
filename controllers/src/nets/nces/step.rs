//! The choice of the transitions that fire together in one step of a net.

use faultrig_sim::{Io, limits};
use faultrig_source::problem::quoted;

use super::conflict::Conflict;
use super::net::{Net, Origin};

/// How the spontaneous transitions of a step are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Firing {
    /// Like `Maximal`, again and again within one step of the rig, until the net is quiet.
    Reactive,
    /// A set to which none can be added.
    Maximal,
    /// One.
    Single,
    /// Any set that is not empty.
    Subsets,
}

/// A step being put together. It keeps its buffers from one step to the next.
#[derive(Debug, Default)]
pub(super) struct Step {
    /// The event inputs that arrived, then the transitions that fire.
    pub(super) origins: Vec<Origin>,
    occurs: Vec<bool>,
    /// The marking less what the step takes.
    pub(super) tokens: Vec<u32>,
    /// For each transition with branches that fires, the one that was drawn.
    pub(super) drawn: Vec<(usize, usize)>,
    candidates: Vec<usize>,
    /// Set by a conflict, and cleared by whoever wants to know of the next.
    pub(super) had_conflict: bool,
}

impl Step {
    pub(super) fn begin(&mut self, net: &Net, marking: &[u32]) {
        self.occurs.resize(net.followers.len(), false);
        for origin in self.origins.drain(..) {
            self.occurs[origin] = false;
        }
        self.tokens.clear();
        self.tokens.extend_from_slice(marking);
    }

    pub(super) fn occurs(&self, origin: Origin) -> bool {
        self.occurs[origin]
    }

    /// Adds an event input that has arrived.
    pub(super) fn include(&mut self, origin: Origin) {
        self.occurs[origin] = true;
        self.origins.push(origin);
    }

    fn fire(&mut self, net: &Net, transition: usize) {
        for &(place, weight) in &net.transitions[transition].takes {
            self.tokens[place] -= weight;
        }
        self.include(transition);
    }

    /// Picks from the spontaneous transitions that are ready, then adds the forced ones that follow.
    pub(super) fn complete(
        &mut self,
        net: &Net,
        firing: Firing,
        spontaneous: &[usize],
        is_ready: impl Fn(usize) -> bool,
        io: &mut Io<'_>,
    ) {
        match firing {
            _ if spontaneous.is_empty() => {}
            Firing::Single => self.fire(net, spontaneous[io.choose(spontaneous.len())]),
            Firing::Subsets => {
                let arrived = self.origins.len();
                for (position, &transition) in spontaneous.iter().enumerate() {
                    let is_last_hope =
                        self.origins.len() == arrived && position + 1 == spontaneous.len();
                    if net.transitions[transition].fits(&self.tokens)
                        && (is_last_hope || io.choose(2) == 0)
                    {
                        self.fire(net, transition);
                    }
                }
            }
            Firing::Reactive | Firing::Maximal if let [only] = *spontaneous => self.fire(net, only),
            Firing::Reactive | Firing::Maximal => {
                self.candidates.extend_from_slice(spontaneous);
                self.fire_most(net, firing, io);
            }
        }

        // All that could follow if there were tokens enough for everyone.
        let certain = self.origins.len();
        let mut visited = 0;
        while let Some(&origin) = self.origins.get(visited) {
            for &follower in &net.followers[origin] {
                if !self.occurs[follower]
                    && is_ready(follower)
                    && net.transitions[follower].is_caused(|cause| self.occurs[cause])
                {
                    self.include(follower);
                }
            }
            visited += 1;
        }
        if self.origins.len() == certain {
            return;
        }
        for follower in self.origins.drain(certain..) {
            self.occurs[follower] = false;
            self.candidates.push(follower);
        }
        self.fire_most(net, firing, io);
    }

    /// Draws the branches of a complete step, and adds the tokens that it gives.
    pub(super) fn give(&mut self, net: &Net, io: &mut Io<'_>) {
        self.drawn.clear();
        for &origin in &self.origins {
            let Some(transition) = net.transitions.get(origin) else { continue };
            let branch = (!transition.branches.is_empty())
                .then(|| io.choose_weighted(&transition.probabilities));
            self.drawn.extend(branch.map(|branch| (origin, branch)));
            for &(place, weight) in transition
                .gives
                .iter()
                .chain(branch.iter().flat_map(|&branch| &transition.branches[branch].gives))
            {
                match self.tokens[place].checked_add(weight) {
                    Some(tokens) => self.tokens[place] = tokens,
                    None => io.halt_at_limit(format!(
                        "the place `{}` is past the limit of {} tokens",
                        net.places[place].name,
                        u32::MAX
                    )),
                }
            }
        }
    }

    /// Fires the candidates, or if they are in conflict a set of them to which none can be added.
    fn fire_most(&mut self, net: &Net, firing: Firing, io: &mut Io<'_>) {
        let mut candidates = std::mem::take(&mut self.candidates);
        let before = self.origins.len();
        let all_fit = candidates.iter().all(|&candidate| {
            let fits = net.transitions[candidate].fits(&self.tokens);
            if fits {
                self.fire(net, candidate);
            }
            fits
        });
        if !all_fit {
            for undone in self.origins.drain(before..) {
                self.occurs[undone] = false;
                for &(place, weight) in &net.transitions[undone].takes {
                    self.tokens[place] += weight;
                }
            }
            self.resolve(net, &candidates, firing, io);
        }
        candidates.clear();
        self.candidates = candidates;
    }

    fn resolve(&mut self, net: &Net, candidates: &[usize], firing: Firing, io: &mut Io<'_>) {
        self.had_conflict = true;
        let conflict = Conflict::new(net, candidates, &self.tokens);
        for group in conflict.groups() {
            let names =
                || quoted(group.iter().map(|&member| net.transitions[member].name.as_str()));
            let Some(mut outcomes) =
                conflict.outcomes(&group, &self.tokens, &|origin| self.occurs[origin])
            else {
                return io.halt_at_limit(format!(
                    "the conflict of {} has more than the limit of {} sets",
                    names(),
                    limits::CONFLICT_SETS
                ));
            };
            if outcomes.len() > 1 && firing == Firing::Reactive {
                io.warn(|| format!("the transitions {} are in conflict; the seed decides, where a real controller would always decide one way", names()));
            }
            let chosen = outcomes.swap_remove(io.choose(outcomes.len()));
            for transition in chosen {
                self.fire(net, transition);
            }
        }
    }
}
