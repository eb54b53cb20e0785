//! Reads the sorts, features, inputs and places of a net, and has its rules and ports made.

use faultrig_sim::config::Data;
use faultrig_sim::{Entry, Setup};

use super::check::{Checker, Scope, Sort, Vocabulary};
use super::net::Net;
use super::ports::{Ports, Publisher, Source};
use super::rule::Declarations;
use super::syntax::is_name;
use super::term::{Surroundings, Term, Value};
use super::thread::{Marking, Thread};

type Entries<'a> = Vec<(&'a str, Entry<'a>)>;

pub(super) fn read(setup: &mut Setup<'_, '_>) -> (Net, Ports) {
    let [sorts, features, inputs, places, transitions, cuts, outputs] =
        ["sorts", "features", "inputs", "places", "transition", "cut", "outputs"]
            .map(|key| setup.fields().entries(key));
    let shown = setup.fields().items("show");
    let mut reader = Reader::default();
    reader.sorts(sorts);
    // Before the features and the inputs have names, since an initial token cannot depend on them.
    reader.places(places);
    reader.features(features);
    let (sources, events) = reader.inputs(inputs, setup);
    let Reader { mut net, declared } = reader;
    net.rules = declared.rules(&transitions, &cuts);
    let ports = Publisher::new(setup, &net, outputs).publish(&declared, &shown, (sources, events));
    (net, ports)
}

#[derive(Default)]
struct Reader<'a> {
    net: Net,
    declared: Declarations<'a>,
}

impl<'a> Reader<'a> {
    fn name(&mut self, name: &'a str, meaning: (Term, Sort<'a>), reject: impl Fn(String)) {
        if !is_name(name) {
            reject(format!(
                "a term could not spell `{name}`: it must be letters, digits and `_`, and no keyword"
            ));
        } else if self.declared.vocabulary.names.insert(name, meaning).is_some() {
            reject(format!("`{name}` is already the name of a symbol, a feature or an input"));
        }
    }

    fn sorts(&mut self, sorts: Entries<'a>) {
        for (sort, entry) in sorts {
            if !is_name(sort) || ["condition", "event"].contains(&sort) {
                entry.reject_key(format!("a sort cannot be called `{sort}`"));
            }
            let mut symbols = Vec::new();
            for (symbol, item) in
                entry.items().into_iter().filter_map(|item| Some((item.text()?, item)))
            {
                self.name(
                    symbol,
                    (Term::Number(symbols.len() as i64), Sort::Symbols(sort)),
                    |message| item.reject(message),
                );
                symbols.push(symbol);
            }
            self.declared.vocabulary.sorts.insert(sort, symbols);
        }
    }

    fn features(&mut self, features: Entries<'a>) {
        for (index, (name, entry)) in features.into_iter().enumerate() {
            self.name(name, (Term::Feature(index), Sort::Condition), |message| {
                entry.reject_key(message)
            });
            self.declared.features.push((name, index));
            self.net.initial.features.push(entry.boolean().unwrap_or(false));
        }
    }

    fn inputs(
        &mut self,
        inputs: Entries<'a>,
        setup: &mut Setup<'_, '_>,
    ) -> (Vec<Source>, Vec<faultrig_sim::EventInput>) {
        let mut sources = Vec::new();
        let mut events = Vec::new();
        for (name, entry) in inputs {
            let sorts = &self.declared.vocabulary.sorts;
            let types: Vec<(&str, &str)> = ["condition", "event", "integer"]
                .into_iter()
                .chain(sorts.keys().copied())
                .map(|ty| (ty, ty))
                .collect();
            let (source, sort) = match entry.one_of("type of input", &types) {
                Some("event") => {
                    self.declared.events.push((name, events.len()));
                    events.push(setup.event_input(name, ""));
                    continue;
                }
                Some("condition") => (Source::Condition(setup.input(name, "")), Sort::Condition),
                Some("integer") => (Source::Integer(setup.input(name, "")), Sort::Integer),
                Some(sort) => {
                    self.declared.symbol_inputs.push(sources.len());
                    let symbols: Vec<_> =
                        sorts[sort].iter().map(|symbol| setup.symbol(symbol)).collect();
                    (
                        Source::Symbol(setup.symbol_input(name, &symbols, ""), symbols),
                        Sort::Symbols(sort),
                    )
                }
                None => (Source::Condition(setup.input(name, "")), Sort::Any),
            };
            self.name(name, (Term::Input(sources.len()), sort), |message| {
                entry.reject_key(message)
            });
            sources.push(source);
        }
        (sources, events)
    }

    fn places(&mut self, places: Entries<'a>) {
        let mut marking = Marking::default();
        for (place, (name, entry)) in (0..).zip(places) {
            let [sort, tokens, capacity] = match entry.node().as_table() {
                Some(_) => {
                    let mut fields = entry.fields();
                    ["sort", "tokens", "capacity"].map(|key| fields.optional(key))
                }
                None => [None, Some(entry), None],
            };
            let vocabulary = &self.declared.vocabulary;
            let sort = sort.map(|sort| vocabulary.sort(sort));
            match (&sort, tokens) {
                (_, None) => {}
                (None, Some(count)) => {
                    _ = marking.add(
                        place,
                        Value::PLAIN,
                        count.integer(0, u32::MAX.into()).unwrap_or(0) as u32,
                    )
                }
                (Some(_), Some(tokens)) if matches!(tokens.node().data, Data::Integer(_)) => {
                    tokens.reject("these tokens have data, so they are listed and not counted")
                }
                (Some(sort), Some(tokens)) => tokens
                    .items()
                    .into_iter()
                    .filter_map(|entry| token(entry, sort, vocabulary))
                    .for_each(|token| _ = marking.add(place, token, 1)),
            }
            let capacity = capacity
                .and_then(|capacity| capacity.integer(1, u32::MAX.into()))
                .map(|capacity| capacity as u32);
            if let Some(capacity) =
                capacity.filter(|&capacity| marking.total(place) > capacity.into())
            {
                entry.reject_key(format!(
                    "`{name}` starts with more tokens than its capacity of {capacity}"
                ));
            }
            self.net.places.push((name.into(), capacity));
            self.declared.places.insert(name, (place, sort));
        }
        self.net.initial.root = Some(Thread { marking, ..Thread::default() });
    }
}

fn token<'a>(entry: Entry<'a>, sort: &Sort<'a>, vocabulary: &Vocabulary<'a>) -> Option<Value> {
    if let (&Data::Integer(number), Sort::Integer) = (&entry.node().data, sort) {
        return Some(Value::Number(number));
    }
    let term = Checker { vocabulary, scope: &mut Scope::default(), entry, binds: false }.term(sort);
    term.value(Surroundings::default(), &Vec::new()).map_err(|limit| entry.reject(limit)).ok()
}
