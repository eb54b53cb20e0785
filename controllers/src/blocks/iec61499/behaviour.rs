//! Compiles what a basic or a simple block does, for one instance of it.

use std::collections::BTreeMap;

use super::data::{Data, is_generic};
use super::library::Tag;
use crate::blocks::chart::{Action, Arrow, Chart, ChartState};
use crate::st::code::{Expr, Step};
use crate::st::lexer::Source;
use crate::st::syntax::{Name, Variable};
use crate::st::types::Type;

/// A chart with the variables to show beside the pins, each with its name, its type and its first cell.
pub(super) type Behaviour = (Chart, Vec<(String, Type, usize)>);

pub(super) fn compile(data: &mut Data<'_>, instance: usize, body: Tag<'_>) -> Option<Behaviour> {
    let mut shown = declare(data, instance, body)?;
    let cell = data.compiler.allocate(&[0], body.place());
    let mut reader = Reader { data, instance, algorithms: BTreeMap::new() };
    for algorithm in body.at(&["Algorithm"]) {
        let name = algorithm.required("Name")?;
        let steps = reader.algorithm(algorithm, &name)?;
        if reader.algorithms.insert(name.key.clone(), (name.text.clone(), steps)).is_some() {
            return algorithm.reject(format!("`{}` is declared twice", name.text));
        }
    }
    let states = match body.kind() {
        "SimpleFB" => reader.simple(body)?,
        _ => {
            let tags = body.at(&["ECC", "ECState"]);
            let names: Vec<Name> =
                tags.iter().map(|state| state.required("Name")).collect::<Option<_>>()?;
            if names.is_empty() {
                return body.reject("this block has no `ECC` with a state");
            }
            shown.push(("ECC".into(), Type::listing("ECC", names.clone()), cell));
            reader.chart(body, &tags, &names)?
        }
    };
    Some((Chart { states, cell }, if body.is_built_in() { Vec::new() } else { shown }))
}

/// Makes the scope that of the instance. Gives its internal variables.
fn declare(
    data: &mut Data<'_>,
    instance: usize,
    body: Tag<'_>,
) -> Option<Vec<(String, Type, usize)>> {
    let application = data.application;
    data.compiler.scope.clear();
    data.compiler.is_lenient = false;
    for index in data.pins(application.instances[instance].pins.clone()) {
        let pin = &application.pins[index];
        let slot = data.slots[index].as_ref()?;
        if pin.adapter.is_none() {
            data.compiler.define(&pin.name, &slot.ty, slot.cell, false);
            data.compiler.is_lenient |= is_generic(pin.tag);
        }
    }
    for (name, ty, cell) in &data.adapters[instance] {
        data.compiler.define(name, ty, *cell, false);
    }
    if let Some(inner) = body.at(&["InternalFBs", "FB"]).first() {
        return inner.reject("a block within a basic block is not supported");
    }
    let mut internals = Vec::new();
    for (group, is_constant) in [("InternalConstVars", true), ("InternalVars", false)] {
        for declaration in body.at(&[group, "VarDeclaration"]) {
            let variable = Variable { is_constant, ..data.variable(declaration, 0)? };
            let (ty, cell) = data.compiler.declare(&variable);
            internals.push((variable.name.text, ty, cell));
        }
    }
    Some(internals)
}

struct Reader<'r, 'a> {
    data: &'r mut Data<'a>,
    instance: usize,
    algorithms: BTreeMap<String, (String, Vec<Step>)>,
}

impl Reader<'_, '_> {
    fn algorithm(&mut self, algorithm: Tag<'_>, name: &Name) -> Option<Vec<Step>> {
        let Some(code) = algorithm.first("ST") else {
            let other = algorithm.all().find(|other| other.kind() != "Attribute");
            let language = other.map_or("no language".into(), |other| {
                other.optional("Language").map_or(other.kind().into(), |language| language.text)
            });
            return algorithm.reject(format!("the algorithm `{}` is written in {language}, and only Structured Text is supported", name.text));
        };
        let source = code.value("Text").unwrap_or_else(|| code.content());
        self.load_types(&source)?;
        Some(self.data.compiler.algorithm(&source))
    }

    /// Makes the data types known that some code may name.
    fn load_types(&mut self, source: &Source) -> Option<()> {
        let scope: Vec<String> = self.data.compiler.scope.keys().cloned().collect();
        let words = source
            .text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .map(|word| Name::new(word, source.place));
        words
            .filter(|word| !scope.contains(&word.key))
            .try_for_each(|word| self.data.load_type(&word, 0))
    }

    fn events(&self, is_input: bool) -> Vec<usize> {
        let application = self.data.application;
        application.instances[self.instance]
            .pins
            .clone()
            .filter(|&pin| {
                application.pins[pin].is_event && application.pins[pin].is_input == is_input
            })
            .collect()
    }

    fn event(&self, name: &str, is_input: bool) -> Option<usize> {
        self.events(is_input)
            .into_iter()
            .find(|&pin| self.data.application.pins[pin].name.key == name.trim().to_uppercase())
    }

    fn actions(&mut self, state: Tag<'_>) -> Option<Vec<Action>> {
        let mut actions = Vec::new();
        let application = self.data.application;
        for action in state.at(&["ECAction"]) {
            if let Some(name) = action.optional("Algorithm") {
                let Some((_, steps)) = self.algorithms.get(&name.key) else {
                    application.problems().unknown(
                        name.place,
                        "algorithm",
                        &name.text,
                        self.algorithms.values().map(|(name, _)| name.as_str()),
                    );
                    return None;
                };
                actions.push(Action::Run(steps.clone()));
            }
            if let Some(name) = action.optional("Output") {
                let Some(event) = self.event(&name.text, false) else {
                    application.problems().unknown(
                        name.place,
                        "event output",
                        &name.text,
                        self.events(false)
                            .into_iter()
                            .map(|pin| application.pins[pin].name.text.as_str()),
                    );
                    return None;
                };
                actions.push(Action::Emit(event));
            }
            if action.is_built_in() && action.value("Start").or(action.value("Stop")).is_some() {
                let time = action
                    .value("Start")
                    .map(|time| self.data.compiler.expression(&time, &Type::TIME));
                actions.push(Action::Time(time));
            }
        }
        Some(actions)
    }

    fn chart(
        &mut self,
        body: Tag<'_>,
        tags: &[Tag<'_>],
        names: &[Name],
    ) -> Option<Vec<ChartState>> {
        let state =
            |&tag: &Tag<'_>| Some(ChartState { actions: self.actions(tag)?, arrows: Vec::new() });
        let mut states: Vec<ChartState> = tags.iter().map(state).collect::<Option<_>>()?;
        let problems = self.data.application.problems();
        for transition in body.at(&["ECC", "ECTransition"]) {
            let [from, to] = ["Source", "Destination"].map(|end| {
                let name = transition.required(end)?;
                let found = names.iter().position(|known| known.text == name.text);
                found.or_else(|| {
                    problems.unknown(
                        name.place,
                        "state",
                        &name.text,
                        names.iter().map(|name| name.text.as_str()),
                    );
                    None
                })
            });
            let (event, guard) = self.condition(
                &transition
                    .value("Condition")
                    .or_else(|| transition.reject("this `ECTransition` has no `Condition`"))?,
            )?;
            states[from?].arrows.push(Arrow { event, guard, to: to?, place: transition.place() });
        }
        Some(states)
    }

    /// `1`, `EV`, `EV[guard]`, `[guard]`, `EV&guard`, `EV AND guard` or a bare guard.
    fn condition(&mut self, source: &Source) -> Option<(Option<usize>, Expr)> {
        let text = &source.text;
        let word = text.len()
            - text.trim_start_matches(|c: char| c.is_alphanumeric() || "_.".contains(c)).len();
        let event = self.event(&text[..word], true);
        let rest = if event.is_some() { text[word..].trim_start() } else { text };
        let start = text.len() - rest.len();
        let end = text.len();
        let guard = match rest.as_bytes() {
            [] => return Some((event, Expr::Constant(1))),
            [b'[', .., b']'] => source.slice(start + 1, end - 1),
            [b'&', ..] if event.is_some() => source.slice(start + 1, end),
            [b'A' | b'a', b'N' | b'n', b'D' | b'd', b' ' | b'(', ..] if event.is_some() => {
                source.slice(start + 3, end)
            }
            _ => source.slice(start, end),
        };
        self.load_types(&guard)?;
        Some((event, self.data.compiler.expression(&guard, &Type::BOOL)))
    }

    /// Each event runs the algorithm of its name, or the only one, and is answered by the output in its position.
    fn simple(&mut self, body: Tag<'_>) -> Option<Vec<ChartState>> {
        let mut states = vec![ChartState::default()];
        let outputs = self.events(false);
        let place = body.place();
        for (position, event) in self.events(true).into_iter().enumerate() {
            let name = &self.data.application.pins[event].name;
            let listed = body
                .at(&["ECState"])
                .into_iter()
                .find(|state| state.optional("Name").is_some_and(|state| state.key == name.key));
            let only = self.algorithms.values().next().filter(|_| self.algorithms.len() == 1);
            let actions = match (listed, self.algorithms.get(&name.key).or(only)) {
                (Some(state), _) => self.actions(state)?,
                (None, Some((_, steps))) => std::iter::once(Action::Run(steps.clone()))
                    .chain(
                        outputs
                            .get(position)
                            .or(outputs.first())
                            .map(|&output| Action::Emit(output)),
                    )
                    .collect(),
                (None, None) => {
                    return body.reject(format!(
                        "this simple block has no algorithm for the event `{}`",
                        name.text
                    ));
                }
            };
            states[0].arrows.push(Arrow {
                event: Some(event),
                guard: Expr::Constant(1),
                to: position + 1,
                place,
            });
            states.push(ChartState {
                actions,
                arrows: vec![Arrow { event: None, guard: Expr::Constant(1), to: 0, place }],
            });
        }
        Some(states)
    }
}
