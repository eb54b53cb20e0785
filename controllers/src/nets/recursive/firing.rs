//! Which rules can fire in which threads, and what comes of it.

use faultrig_sim::limits;

use super::net::{Deed, Need, Net, Rule, Tokens};
use super::term::{Bindings, Surroundings, Value};
use super::thread::{Marking, State, Thread};

/// Why the net cannot go on.
#[derive(Debug)]
pub(super) enum Trouble {
    Mistake(String),
    Limit(String),
}

/// One rule in one thread, with one choice of tokens.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Firing {
    /// From the root, the position of each thread among its siblings.
    path: Vec<usize>,
    pub(super) rule: usize,
    bindings: Bindings,
    consumed: Vec<(u32, Value, u32)>,
    /// What the user should know, if it fires.
    pub(super) doubt: Option<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Situation<'s> {
    pub(super) net: &'s Net,
    pub(super) state: &'s State,
    pub(super) inputs: &'s [i64],
}

/// The search for the ways in which the patterns of a rule match a marking.
struct Search<'s> {
    rule: &'s Rule,
    marking: &'s Marking,
    around: Surroundings<'s>,
    /// The token of each need so far.
    chosen: Vec<&'s Value>,
    tries: usize,
}

impl Rule {
    fn trouble(&self, limit: String) -> Trouble {
        Trouble::Limit(format!("in `{}`, {limit}", self.name))
    }

    /// Whether there are tokens enough, whatever their data.
    fn has_tokens(&self, marking: &Marking) -> bool {
        self.needs.iter().all(|(_, tokens)| marking.total(tokens.place) >= tokens.count.into())
            && self.totals.iter().all(|&(place, total)| marking.total(place) == total)
    }
}

impl<'s> Search<'s> {
    /// The needs that have a pattern come first.
    fn patterns(&self) -> impl Iterator<Item = (&'s (Need, Tokens), &'s Value)> {
        self.rule.needs.iter().zip(self.chosen.iter().copied())
    }

    fn extend(
        &mut self,
        bindings: &Bindings,
        found: &mut impl FnMut(&Self, &Bindings),
    ) -> Result<(), String> {
        let next = self
            .rule
            .needs
            .get(self.chosen.len())
            .and_then(|(need, tokens)| Some((*need, tokens.place, tokens.term.as_ref()?)));
        let Some((need, place, pattern)) = next else {
            if self.allows(bindings)? {
                found(self, bindings);
            }
            return Ok(());
        };
        for (token, count) in self.marking.tokens(place) {
            self.tries += 1;
            if self.tries > limits::BINDINGS {
                return Err(format!(
                    "the ways to match its patterns are past the limit of {}",
                    limits::BINDINGS
                ));
            }
            let is_same = |&((other, tokens), chosen): &(&(Need, Tokens), &Value)| {
                (*other, tokens.place, chosen) == (need, place, token)
            };
            let mut bindings = bindings.clone();
            if self.patterns().filter(is_same).count() < count as usize
                && pattern.matches(token, self.around, &mut bindings)
            {
                self.chosen.push(token);
                self.extend(&bindings, found)?;
                self.chosen.pop();
            }
        }
        Ok(())
    }

    fn allows(&self, bindings: &Bindings) -> Result<bool, String> {
        let is_absent = |Tokens { place, term, count }: &Tokens| match term {
            Some(pattern) => !self
                .marking
                .tokens(*place)
                .any(|(token, _)| pattern.matches(token, self.around, &mut bindings.clone())),
            None => self.marking.total(*place) < u64::from(*count),
        };
        for guard in &self.rule.guards {
            if guard.value(self.around, bindings)?.number() == 0 {
                return Ok(false);
            }
        }
        Ok(self.rule.absent.iter().all(is_absent))
    }

    fn consumed(&self) -> Vec<(u32, Value, u32)> {
        let needs =
            self.rule.needs.iter().enumerate().filter(|(_, (need, _))| *need == Need::Consumed);
        let token =
            |index| self.chosen.get(index).map_or(Value::PLAIN, |&token: &&Value| token.clone());
        let mut consumed: Vec<_> =
            needs.map(|(index, (_, tokens))| (tokens.place, token(index), tokens.count)).collect();
        consumed.sort();
        consumed
    }
}

impl Situation<'_> {
    fn around(&self) -> Surroundings<'_> {
        Surroundings { features: &self.state.features, inputs: self.inputs }
    }

    /// Each firing once, in an order that depends on the state alone.
    pub(super) fn firings(
        &self,
        is_wanted: impl Fn(&Rule) -> bool,
    ) -> Result<Vec<Firing>, Trouble> {
        let wanted: Vec<usize> =
            (0..self.net.rules.len()).filter(|&rule| is_wanted(&self.net.rules[rule])).collect();
        let mut firings = Vec::new();
        if let Some(root) = &self.state.root {
            self.collect(root, &mut Vec::new(), &wanted, &mut firings)?;
        }
        firings.sort();
        firings.dedup();
        if self.net.places.iter().any(|(_, capacity)| capacity.is_some()) {
            firings
                .retain(|firing| self.after(firing).ok().is_none_or(|state| self.has_room(&state)));
        }
        Ok(firings)
    }

    fn has_room(&self, state: &State) -> bool {
        let mut has_room = true;
        let mut visit = |Thread { marking, .. }: &Thread, _| {
            let fits = |(place, ..): (u32, _, _)| {
                self.net.places[place as usize]
                    .1
                    .is_none_or(|capacity| marking.total(place) <= capacity.into())
            };
            has_room &= marking.iter().all(fits);
        };
        if let Some(root) = &state.root {
            root.walk(0, &mut visit);
        }
        has_room
    }

    fn collect(
        &self,
        thread: &Thread,
        path: &mut Vec<usize>,
        wanted: &[usize],
        firings: &mut Vec<Firing>,
    ) -> Result<(), Trouble> {
        for &index in wanted {
            let rule = &self.net.rules[index];
            let is_its_thread =
                !rule.needs.is_empty() || path.is_empty() != matches!(rule.deed, Deed::Cut);
            if !is_its_thread || !rule.has_tokens(&thread.marking) {
                continue;
            }
            let mut search = Search {
                rule,
                marking: &thread.marking,
                around: self.around(),
                chosen: Vec::new(),
                tries: 0,
            };
            let mut found = |search: &Search<'_>, bindings: &Bindings| {
                let doubt = self.doubt(rule, thread);
                firings.push(Firing {
                    path: path.clone(),
                    rule: index,
                    bindings: bindings.clone(),
                    consumed: search.consumed(),
                    doubt,
                });
            };
            search
                .extend(&vec![None; rule.slots], &mut found)
                .map_err(|limit| rule.trouble(limit))?;
        }
        for (position, child) in thread.children.iter().enumerate() {
            if position == 0 || *child != thread.children[position - 1] {
                path.push(position);
                self.collect(child, path, wanted, firings)?;
                path.pop();
            }
        }
        Ok(())
    }

    fn doubt(&self, rule: &Rule, thread: &Thread) -> Option<String> {
        let origin =
            &self.net.rules[thread.origin.as_ref().filter(|_| matches!(rule.deed, Deed::Cut))?.0];
        let (origin, cut, is_foreseen) = (
            &origin.name,
            &rule.name,
            origin.endings().iter().any(|ending| ending.index == rule.name),
        );
        (!is_foreseen).then(|| format!("the cut step `{cut}` has ended a thread of `{origin}`, which has no `ends.{cut}`, so nothing came of it"))
    }

    pub(super) fn after(&self, firing: &Firing) -> Result<State, Trouble> {
        let rule = &self.net.rules[firing.rule];
        let mut state = self.state.clone();
        match (&mut state.root, &rule.deed) {
            (_, Deed::Cut) if firing.path.is_empty() => state.root = None,
            (root, _) => root
                .iter_mut()
                .try_for_each(|root| self.fire(firing, root, &firing.path))
                .map_err(|limit| rule.trouble(limit))?,
        }
        for &(feature, is_on) in &rule.update {
            state.features[feature] = is_on;
        }
        if let (Deed::Abstract { .. }, Some(root)) = (&rule.deed, &state.root) {
            let mut threads = 0;
            root.walk(0, &mut |_, depth| threads += usize::from(depth > 0));
            if firing.path.len() >= limits::THREAD_DEPTH || threads > limits::THREADS {
                let limit = if threads > limits::THREADS {
                    format!("{} threads", limits::THREADS)
                } else {
                    format!("{} levels of thread depth", limits::THREAD_DEPTH)
                };
                return Err(Trouble::Mistake(format!(
                    "the recursion through `{}` may be unbounded: it is past the limit of {limit}",
                    rule.name
                )));
            }
        }
        Ok(state)
    }

    fn fire(&self, firing: &Firing, thread: &mut Thread, path: &[usize]) -> Result<(), String> {
        let rule = &self.net.rules[firing.rule];
        if path.is_empty() {
            for (place, token, count) in &firing.consumed {
                thread.marking.remove(*place, token, *count);
            }
        }
        match (path, &rule.deed) {
            (&[position], Deed::Cut) => {
                let (origin, mut bindings) =
                    thread.children.remove(position).origin.unwrap_or_default();
                bindings.extend_from_slice(&firing.bindings);
                if let Some(ending) =
                    self.net.rules[origin].endings().iter().find(|ending| ending.index == rule.name)
                {
                    self.put(&ending.gives, &bindings, &mut thread.marking)?;
                }
            }
            ([position, further @ ..], _) => {
                self.fire(firing, &mut thread.children[*position], further)?
            }
            ([], Deed::Elementary { gives, preempts }) => {
                self.put(gives, &firing.bindings, &mut thread.marking)?;
                self.preempt(preempts, thread)?;
            }
            ([], Deed::Abstract { starts, kept, .. }) => {
                let mut bindings = vec![None; rule.slots];
                for &slot in kept {
                    bindings[slot].clone_from(&firing.bindings[slot]);
                }
                let mut child =
                    Thread { origin: Some((firing.rule, bindings)), ..Thread::default() };
                self.put(starts, &firing.bindings, &mut child.marking)?;
                thread.children.push(child);
            }
            ([], Deed::Cut) => {}
        }
        thread.children.sort();
        Ok(())
    }

    fn preempt(&self, preempts: &[(usize, usize)], parent: &mut Thread) -> Result<(), String> {
        for mut child in std::mem::take(&mut parent.children) {
            let hit = child.origin.as_ref().and_then(|(origin, bindings)| {
                Some((preempts.iter().find(|(rule, _)| rule == origin)?, bindings))
            });
            match hit {
                Some((&(origin, ending), bindings)) => self.put(
                    &self.net.rules[origin].endings()[ending].gives,
                    bindings,
                    &mut parent.marking,
                )?,
                None => {
                    self.preempt(preempts, &mut child)?;
                    parent.children.push(child);
                }
            }
        }
        parent.children.sort();
        Ok(())
    }

    fn put(
        &self,
        arcs: &[Tokens],
        bindings: &Bindings,
        marking: &mut Marking,
    ) -> Result<(), String> {
        arcs.iter().try_for_each(|Tokens { place, term, count }| {
            let token = term
                .as_ref()
                .map_or(Ok(Value::PLAIN), |term| term.value(self.around(), bindings))?;
            let past = || {
                format!(
                    "the place `{}` is past the limit of {} tokens",
                    self.net.places[*place as usize].0,
                    u32::MAX
                )
            };
            marking.add(*place, token, *count).ok_or_else(past)
        })
    }
}
