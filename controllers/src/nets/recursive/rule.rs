//! Reads transitions and cut steps.

use std::collections::BTreeMap;

use faultrig_sim::config::Data;
use faultrig_sim::{Entry, Fields, limits};
use faultrig_source::span::Span;

use super::check::{Checker, Scope, Sort, Vocabulary};
use super::net::{Deed, Ending, Need, Rule, Tokens};
use super::term::{Operator, Term};

/// What the rules of a net may name.
#[derive(Default)]
pub(super) struct Declarations<'a> {
    pub(super) vocabulary: Vocabulary<'a>,
    /// Each with its number, and its sort if its tokens have data.
    pub(super) places: BTreeMap<&'a str, (u32, Option<Sort<'a>>)>,
    pub(super) features: Vec<(&'a str, usize)>,
    pub(super) events: Vec<(&'a str, usize)>,
    /// The inputs that take a symbol.
    pub(super) symbol_inputs: Vec<usize>,
}

impl<'a> Declarations<'a> {
    /// The transitions, and then the cut steps.
    pub(super) fn rules(
        &self,
        transitions: &[(&'a str, Entry<'a>)],
        cuts: &[(&'a str, Entry<'a>)],
    ) -> Vec<Rule> {
        let cut = |&(name, entry): &(&'a str, Entry<'a>)| {
            let (rule, scope) = self.conditions(name, &mut entry.fields(), false);
            (rule, (name, scope))
        };
        let (cuts, cut_scopes): (Vec<Rule>, BTreeMap<&str, Scope<'a>>) =
            cuts.iter().map(cut).unzip();
        let (mut rules, preemptions): (Vec<Rule>, Vec<_>) = transitions
            .iter()
            .map(|&(name, entry)| self.transition(name, entry, &cut_scopes))
            .unzip();
        let used: Vec<&str> = preemptions
            .iter()
            .flatten()
            .filter_map(|(_, index)| index.node().as_text())
            .chain(cut_scopes.keys().copied())
            .collect();
        for (index, entry) in transitions
            .iter()
            .filter_map(|(_, entry)| Some(entry.with(entry.node().get("ends")?)))
            .flat_map(Entry::entries)
        {
            if !used.contains(&index) {
                entry.problems().unknown(
                    entry.node().key_span,
                    "cut step or index of a preemption",
                    index,
                    used.iter().copied(),
                );
            }
        }
        for (position, entries) in preemptions.into_iter().enumerate() {
            let resolved = entries
                .into_iter()
                .filter_map(|(target, index)| preemption(&rules, target, index))
                .collect();
            if let Deed::Elementary { preempts, .. } = &mut rules[position].deed {
                *preempts = resolved;
            }
        }
        for rule in &mut rules {
            self.await_symbols(rule);
        }
        rules.extend(cuts);
        rules
    }

    /// No token can be made of an input that is `none`, so a transition that would do so waits.
    fn await_symbols(&self, rule: &mut Rule) {
        let (Deed::Elementary { gives: arcs, .. } | Deed::Abstract { starts: arcs, .. }) =
            &rule.deed
        else {
            return;
        };
        let is_read = |&&input: &&usize| {
            arcs.iter()
                .flat_map(|tokens| &tokens.term)
                .any(|term| term.reads(&|read| read == input))
        };
        let has_value = |&input| {
            Term::Binary(Operator::AtLeast, Box::new([Term::Input(input), Term::Number(0)]))
        };
        rule.guards.extend(self.symbol_inputs.iter().filter(is_read).map(has_value));
    }

    /// Also gives its `preempts`, which can be resolved only when all transitions are known.
    fn transition(
        &self,
        name: &str,
        entry: Entry<'a>,
        cuts: &BTreeMap<&str, Scope<'a>>,
    ) -> (Rule, Vec<(&'a str, Entry<'a>)>) {
        let mut fields = entry.fields();
        let (rule, mut scope) = self.conditions(name, &mut fields, true);
        let [gives, preempts, starts, ends] =
            ["to", "preempts", "starts", "ends"].map(|key| fields.optional(key));
        if starts.is_none() {
            if let Some(ends) = ends {
                ends.reject_key("only an abstract transition has `ends`, and this has no `starts`")
            }
            let deed = Deed::Elementary {
                gives: self.arcs(gives, &mut scope, false),
                preempts: Vec::new(),
            };
            return (Rule { deed, ..rule }, preempts.map(Entry::entries).unwrap_or_default());
        }
        if let Some(to) = gives {
            to.reject_key("an abstract transition has its outputs in `ends`, by termination index")
        }
        if let Some(preempts) = preempts {
            preempts.reject_key("only an elementary transition can preempt, and this has `starts`")
        }
        let starts = self.arcs(starts, &mut scope, false);
        let mut kept = Vec::new();
        let mut ending = |(index, entry): (&str, Entry<'a>)| {
            let of_cut = cuts.get(index).into_iter().flat_map(|cut| &cut.variables);
            let variables = of_cut
                .map(|(&name, (slot, sort))| (name, (rule.slots + slot, sort.clone())))
                .chain(scope.variables.clone())
                .collect();
            let mut both = Scope { variables, ..Scope::default() };
            let gives = self.arcs(Some(entry), &mut both, false);
            if gives
                .iter()
                .flat_map(|tokens| &tokens.term)
                .any(|term| term.reads(&|input| self.symbol_inputs.contains(&input)))
            {
                entry.reject("an ending cannot read a symbol input, which may be `none` by then");
            }
            kept.extend(both.used.range(..rule.slots));
            Ending {
                index: index.into(),
                gives,
                reads_cut: both.used.range(rule.slots..).next().is_some(),
            }
        };
        let endings =
            ends.map(Entry::entries).unwrap_or_default().into_iter().map(&mut ending).collect();
        (Rule { deed: Deed::Abstract { starts, endings, kept }, ..rule }, Vec::new())
    }

    /// All that a transition and a cut step have in common.
    fn conditions(&self, name: &str, fields: &mut Fields<'a>, consumes: bool) -> (Rule, Scope<'a>) {
        let mut rule = Rule { name: name.into(), ..Rule::default() };
        let mut scope = Scope::default();
        let consumed = consumes.then(|| fields.optional("from")).flatten();
        for (need, entry) in [
            (Need::Consumed, consumed),
            (Need::Present, fields.optional("if")),
            (Need::Alone, fields.optional("exactly")),
        ] {
            rule.needs.extend(
                self.arcs(entry, &mut scope, true).into_iter().map(|tokens| (need, tokens)),
            );
        }
        rule.needs.sort_by_key(|(_, tokens)| tokens.term.is_none());
        if rule.needs.get(limits::PATTERNS).is_some_and(|(_, tokens)| tokens.term.is_some()) {
            fields
                .entry()
                .reject_key(format!("its patterns are past the limit of {}", limits::PATTERNS));
        }
        let mut totals = BTreeMap::new();
        for (_, tokens) in rule.needs.iter().filter(|(need, _)| *need == Need::Alone) {
            *totals.entry(tokens.place).or_default() += u64::from(tokens.count);
        }
        let empty = fields
            .items("empty")
            .into_iter()
            .filter_map(|entry| Some((self.place(entry.text()?, entry.node().span, entry)?.0, 0)));
        rule.totals = totals.into_iter().chain(empty).collect();

        // A variable that only `unless` has stands for anything, and is of no use elsewhere.
        let mut negative = scope.clone();
        rule.absent = self.arcs(fields.optional("unless"), &mut negative, true);
        rule.slots = negative.slots;
        for (key, scope) in [("when", &mut Scope::default()), ("guard", &mut scope)] {
            rule.guards.extend(fields.optional(key).map(|entry| {
                Checker { vocabulary: &self.vocabulary, scope, entry, binds: false }
                    .term(&Sort::Condition)
            }));
        }
        rule.cause =
            fields.optional("on").and_then(|entry| entry.one_of("event input", &self.events));
        rule.update = fields.optional("update").map(|entry| self.update(entry)).unwrap_or_default();
        (rule, scope)
    }

    fn update(&self, entry: Entry<'_>) -> Vec<(usize, bool)> {
        let switch = |clause: &str| match clause.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["noop"] => None,
            [name, way @ ("on" | "off")] => {
                let found = self.features.iter().find(|(feature, _)| *feature == name);
                if found.is_none() {
                    entry.unknown("feature", name, self.features.iter().map(|&(name, _)| name));
                }
                Some((found?.1, way == "on"))
            }
            _ => {
                entry.reject(format!(
                    "expected a feature with `on` or `off`, as in `Dr1 off; Dr2 on`, found `{}`",
                    clause.trim()
                ));
                None
            }
        };
        entry.text().unwrap_or_default().split(';').filter_map(switch).collect()
    }

    fn place(&self, name: &str, at: Span, entry: Entry<'_>) -> Option<&(u32, Option<Sort<'a>>)> {
        let found = self.places.get(name);
        if found.is_none() {
            entry.problems().unknown(at, "place", name, self.places.keys().copied());
        }
        found
    }

    /// Arcs written as a name, a list of names, or a table of weights and terms.
    fn arcs(&self, entry: Option<Entry<'a>>, scope: &mut Scope<'a>, binds: bool) -> Vec<Tokens> {
        let Some(entry) = entry else { return Vec::new() };
        let mut arcs = Vec::new();
        let mut weights = BTreeMap::new();
        let listed: Vec<_> = match entry.node().as_table() {
            Some(_) => entry
                .entries()
                .into_iter()
                .map(|(name, label)| (name, label.node().key_span, Some(label)))
                .collect(),
            None => entry
                .items()
                .into_iter()
                .filter_map(|item| Some((item.text()?, item.node().span, None)))
                .collect(),
        };
        for (name, at, label) in listed {
            let Some(&(place, ref sort)) = self.place(name, at, entry) else { continue };
            match (sort, label) {
                (None, None) => *weights.entry(place).or_insert(0) += 1,
                (None, Some(weight)) => weights.extend(weight.integer(1, u32::MAX.into()).map(|weight| (place, weight as u32))),
                (Some(_), None) if binds => arcs.push(Tokens { place, term: Some(Term::Wildcard), count: 1 }),
                (Some(sort), None) => entry.problems().error(at, format!("the tokens of `{name}` are of the sort `{sort}`, so say which: `{{ {name} = \"...\" }}`")),
                (Some(sort), Some(label)) => {
                    for entry in label.items() {
                        if let Data::Integer(number) = entry.node().data {
                            entry.reject(format!("the tokens of `{name}` have data, so an arc has no weight; the token {number} is written \"{number}\""));
                            continue;
                        }
                        arcs.push(Tokens { place, term: Some(Checker { vocabulary: &self.vocabulary, scope, entry, binds }.term(sort)), count: 1 });
                    }
                }
            }
        }
        arcs.extend(weights.into_iter().map(|(place, count)| Tokens { place, term: None, count }));
        arcs
    }
}

fn preemption(rules: &[Rule], target: &str, index: Entry<'_>) -> Option<(usize, usize)> {
    let is_abstract = |rule: &&Rule| matches!(rule.deed, Deed::Abstract { .. });
    let Some(position) = rules.iter().position(|rule| rule.name == target && is_abstract(&rule))
    else {
        let known = rules.iter().filter(is_abstract).map(|rule| rule.name.as_str());
        index.problems().unknown(index.node().key_span, "abstract transition", target, known);
        return None;
    };
    let name = index.text()?;
    let endings = rules[position].endings();
    let ending = endings.iter().position(|ending| ending.index == name);
    match ending {
        None => index.reject(format!("`{target}` has no `ends.{name}`")),
        Some(ending) if endings[ending].reads_cut => index.reject(format!("`ends.{name}` of `{target}` reads a variable of the cut step, which a preemption leaves unbound")),
        Some(_) => {}
    }
    Some((position, ending?))
}
