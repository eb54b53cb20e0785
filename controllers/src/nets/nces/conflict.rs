//! The ways in which transitions that compete for tokens can fire together.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::limits;

use super::net::{Net, Origin};

/// Transitions that could each join a step, but not all together.
pub(super) struct Conflict<'a> {
    net: &'a Net,
    /// The places that cannot serve all who want their tokens.
    contested: BTreeSet<usize>,
    candidates: &'a [usize],
}

impl<'a> Conflict<'a> {
    /// `tokens` is what the step has not yet spoken for.
    pub(super) fn new(net: &'a Net, candidates: &'a [usize], tokens: &[u32]) -> Self {
        let mut demand = BTreeMap::new();
        for &(place, weight) in
            candidates.iter().flat_map(|&candidate| &net.transitions[candidate].takes)
        {
            *demand.entry(place).or_insert(0) += u64::from(weight);
        }
        let contested = demand
            .into_iter()
            .filter(|&(place, demand)| demand > tokens[place].into())
            .map(|(place, _)| place)
            .collect();
        Self { net, contested, candidates }
    }

    fn contested_places(&self, transition: usize) -> impl Iterator<Item = usize> + '_ {
        self.net.transitions[transition]
            .takes
            .iter()
            .map(|&(place, _)| place)
            .filter(|place| self.contested.contains(place))
    }

    /// Groups that share no contested place and no event arc. Each is decided by itself, so that
    /// twenty separate conflicts are twenty choices and not a million sets.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let mut rivals = BTreeMap::<usize, Vec<usize>>::new();
        for &candidate in self.candidates {
            for place in self.contested_places(candidate) {
                rivals.entry(place).or_default().push(candidate);
            }
        }
        let mut unplaced: BTreeSet<usize> = self.candidates.iter().copied().collect();
        let mut groups = Vec::new();
        while let Some(first) = unplaced.pop_first() {
            let mut group = vec![first];
            let mut visited = 0;
            while let Some(&member) = group.get(visited) {
                let competing: Vec<usize> = self
                    .contested_places(member)
                    .filter_map(|place| rivals.remove(&place))
                    .flatten()
                    .collect();
                let linked = self.net.transitions[member]
                    .causes
                    .iter()
                    .flatten()
                    .chain(&self.net.followers[member]);
                group.extend(competing.iter().chain(linked).filter(|other| unplaced.remove(other)));
                visited += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups
    }

    /// Every set of the group to which no more can be added, each once and in a fixed order.
    /// `None` past the limit.
    pub(super) fn outcomes(
        &self,
        group: &[usize],
        tokens: &[u32],
        occurs: &impl Fn(Origin) -> bool,
    ) -> Option<Vec<BTreeSet<usize>>> {
        let mut seen = BTreeSet::new();
        let mut outcomes = BTreeSet::new();
        let mut unfinished = vec![BTreeSet::new()];
        while let Some(set) = unfinished.pop() {
            let mut left = tokens.to_vec();
            for &(place, weight) in
                set.iter().flat_map(|&member: &usize| &self.net.transitions[member].takes)
            {
                left[place] -= weight;
            }
            let can_join = |candidate: &usize| {
                let transition = &self.net.transitions[*candidate];
                !set.contains(candidate)
                    && transition.fits(&left)
                    && transition.is_caused(|origin| occurs(origin) || set.contains(&origin))
            };
            let mut next: Vec<usize> = group.iter().copied().filter(can_join).collect();
            // One that takes nothing from a rival will join in any case, so no other order matters.
            if let Some(&harmless) =
                next.iter().find(|&&candidate| self.contested_places(candidate).next().is_none())
            {
                next = vec![harmless];
            }
            for &candidate in &next {
                let mut larger = set.clone();
                larger.insert(candidate);
                if seen.insert(larger.clone()) {
                    unfinished.push(larger);
                }
            }
            if seen.len() > limits::CONFLICT_SETS {
                return None;
            }
            if next.is_empty() {
                outcomes.insert(set);
            }
        }
        Some(outcomes.into_iter().collect())
    }
}
