//! Reads and compiles the table of a reconfigurable function block.

use faultrig_sim::{Entry, Fields};

use super::{Block, OFF, Selection, Slave, SlaveState, Variable};
use crate::blocks::chart::{Action, Arrow, Chart, ChartState};
use crate::chance;
use crate::st::code::Expr;
use crate::st::compiler::Compiler;
use crate::st::lexer::Source;
use crate::st::syntax::{self, Name, Section, TypeSyntax};
use crate::st::types::Type;

pub(super) fn block(fields: &mut Fields<'_>) -> Block {
    let mut reader =
        Reader { compiler: Compiler::new(fields.entry().problems()), block: Block::default() };
    for (name, values) in fields.entries("enumerations") {
        reader.enumeration(key_name(name, values), values);
    }
    for (key, section) in
        [("inputs", Section::Input), ("outputs", Section::Output), ("variables", Section::Local)]
    {
        for (name, ty) in fields.entries(key) {
            reader.variable(key_name(name, ty), section, ty);
        }
    }
    reader.events(fields.entries("event_inputs"));
    reader.block.event_outputs =
        fields.items("event_outputs").into_iter().filter_map(value_name).collect();
    let slaves = fields.required("slave").map(Entry::entries).unwrap_or_default();
    let names: Vec<Name> = slaves.iter().map(|&(name, table)| key_name(name, table)).collect();
    for selection in fields.items("select") {
        reader.selection(selection, &names);
    }
    for (name, (_, table)) in names.iter().zip(slaves) {
        reader.slave(name.clone(), table);
    }

    let Reader { mut compiler, mut block } = reader;
    let initial = fields.optional("initial").and_then(|entry| position("slave", entry, &names));
    block.active = compiler
        .allocate(&[initial.map_or(OFF, |slave| slave as i64)], fields.entry().node().key_span);
    if let Some(Slave { chart, initial, .. }) = initial.map(|slave| &block.slaves[slave]) {
        compiler.code.initial[chart.cell] = *initial as i64;
    }
    Block { code: compiler.code, ..block }
}

fn checked(name: Name, entry: Entry<'_>) -> Name {
    if !name.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || !name.text.chars().all(|c| c.is_alphanumeric() || c == '_')
        || name.text == "none"
    {
        entry.problems().error(name.place, "a name in a block is made of letters, digits and `_`, begins with no digit, and is not `none`");
    }
    name
}

fn key_name(key: &str, entry: Entry<'_>) -> Name {
    checked(Name::new(key, entry.node().key_span), entry)
}

fn value_name(entry: Entry<'_>) -> Option<Name> {
    Some(checked(Name::new(entry.text()?, entry.node().span), entry))
}

/// Where among some names the one of an entry is.
fn position<'n>(
    what: &str,
    entry: Entry<'_>,
    names: impl IntoIterator<Item = &'n Name>,
) -> Option<usize> {
    entry.one_of(
        what,
        &names.into_iter().map(|name| name.text.as_str()).zip(0..).collect::<Vec<_>>(),
    )
}

struct Reader<'p> {
    compiler: Compiler<'p>,
    block: Block,
}

impl Reader<'_> {
    fn enumeration(&mut self, name: Name, entry: Entry<'_>) {
        let values: Vec<_> =
            entry.items().into_iter().filter_map(value_name).map(|value| (value, None)).collect();
        if values.is_empty() {
            return entry.reject("this enumeration has no values");
        }
        if self.compiler.knows(&name.key) {
            return entry.reject_key(format!("`{}` is already the name of a type", name.text));
        }
        self.compiler.add_type(syntax::Variable::new(
            name,
            Section::Local,
            TypeSyntax::Enumeration(values),
        ));
    }

    fn variable(&mut self, name: Name, section: Section, entry: Entry<'_>) {
        let source = Source::of(entry);
        let declared = self.compiler.parse(&source, |parser| parser.typed(name.clone(), section));
        if section == Section::Input
            && declared.as_ref().is_some_and(|declared| declared.initial.is_some())
        {
            entry.reject("an input has no initial value; wire it to one");
        }
        let (ty, initial) =
            declared.map_or((Type::Unknown, vec![0]), |declared| self.compiler.lay_out(&declared));
        let cell = self.compiler.allocate(&initial, name.place);
        self.compiler.define(&name, &ty, cell, section == Section::Input);
        self.block.variables.push(Variable { name, section, ty, cell });
    }

    /// An input that no event names goes with every event.
    fn events(&mut self, entries: Vec<(&str, Entry<'_>)>) {
        let inputs: Vec<&Name> = self
            .block
            .variables
            .iter()
            .take_while(|variable| variable.section == Section::Input)
            .map(|variable| &variable.name)
            .collect();
        let event = |(name, with): (&str, Entry<'_>)| {
            (
                key_name(name, with),
                with.items()
                    .into_iter()
                    .filter_map(|input| position("input", input, inputs.iter().copied()))
                    .collect(),
            )
        };
        let mut events: Vec<(Name, Vec<usize>)> = entries.into_iter().map(event).collect();
        let free: Vec<usize> = (0..inputs.len())
            .filter(|input| !events.iter().any(|(_, with)| with.contains(input)))
            .collect();
        for (_, with) in &mut events {
            with.extend(&free);
        }
        self.block.event_inputs = events;
    }

    fn event_input(&self, entry: Entry<'_>) -> Option<usize> {
        position("event input", entry, self.block.event_inputs.iter().map(|(name, _)| name))
    }

    fn event_outputs(&self, entries: Vec<Entry<'_>>) -> Vec<usize> {
        entries
            .into_iter()
            .filter_map(|entry| position("event output", entry, &self.block.event_outputs))
            .collect()
    }

    fn guard(&mut self, fields: &mut Fields<'_>) -> Expr {
        fields.optional("if").map_or(Expr::Constant(1), |guard| {
            self.compiler.expression(&Source::of(guard), &Type::BOOL)
        })
    }

    /// The variables that have been named since the last call, and those that have been written.
    fn take_mentions(&mut self) -> [Vec<usize>; 2] {
        let variables = &self.block.variables;
        std::mem::take(&mut self.compiler.mentioned).map(|keys| {
            (0..variables.len())
                .filter(|&variable| keys.contains(&variables[variable].name.key))
                .collect()
        })
    }

    fn selection(&mut self, entry: Entry<'_>, names: &[Name]) {
        let mut fields = entry.fields();
        let event = fields.required("on").and_then(|on| self.event_input(on));
        let guard = self.guard(&mut fields);
        let [reads, _] = self.take_mentions();
        let Some(chosen) = fields.required("slave") else { return };
        let (slaves, probabilities) = match chosen.node().as_table() {
            None => (position("slave", chosen, names).into_iter().collect(), vec![1.0]),
            Some(_) => {
                let find = |(name, entry): (&str, Entry<'_>)| {
                    names.iter().position(|known| known.text == name).or_else(|| {
                        entry.problems().unknown(
                            entry.node().key_span,
                            "slave",
                            name,
                            names.iter().map(|name| name.text.as_str()),
                        );
                        None
                    })
                };
                (
                    chosen.entries().into_iter().filter_map(find).collect(),
                    chance::distribution(
                        chosen,
                        chosen.entries().into_iter().map(|(_, entry)| Some(entry)),
                    ),
                )
            }
        };
        self.block.selections.extend(event.map(|event| Selection {
            event,
            guard,
            reads,
            slaves,
            probabilities,
            place: chosen.node().key_span,
        }));
    }

    fn slave(&mut self, name: Name, entry: Entry<'_>) {
        let mut fields = entry.fields();
        let tables = fields.required("state").map(Entry::entries).unwrap_or_default();
        let names: Vec<Name> = tables.iter().map(|&(name, table)| key_name(name, table)).collect();
        let initial =
            if names.len() == 1 { fields.optional("initial") } else { fields.required("initial") };
        let initial = initial.and_then(|initial| position("state", initial, &names)).unwrap_or(0);
        let (states, of_chart) = names
            .iter()
            .zip(tables)
            .map(|(name, (_, table))| self.state(name, table, &names))
            .unzip();
        let chart = Chart { states: of_chart, cell: self.compiler.allocate(&[OFF], name.place) };
        let then = self.event_outputs(fields.items("then"));
        self.block.slaves.push(Slave { name, chart, states, initial, then });
    }

    fn state(&mut self, name: &Name, entry: Entry<'_>, names: &[Name]) -> (SlaveState, ChartState) {
        let mut fields = entry.fields();
        let algorithm = fields
            .optional("do")
            .map(|code| Action::Run(self.compiler.algorithm(&Source::of(code))));
        let [mentions, writes] = self.take_mentions();
        let actions = algorithm
            .into_iter()
            .chain(self.event_outputs(fields.items("emit")).into_iter().map(Action::Emit))
            .collect();
        let mut arrow = |entry: Entry<'_>| {
            let mut fields = entry.fields();
            let on = fields.optional("on");
            let guard = self.guard(&mut fields);
            let event = on.and_then(|on| self.event_input(on));
            if let Some((on, _)) =
                on.zip(event).filter(|&(_, event)| self.block.is_reconfiguration(event))
            {
                on.reject("this is a reconfiguration event, which only the controller gets");
            }
            Some(Arrow {
                event,
                guard,
                to: position("state", fields.required("to")?, names)?,
                place: entry.node().span,
            })
        };
        let arrows = fields.items("next").into_iter().filter_map(&mut arrow).collect();
        let [tests, _] = self.take_mentions();
        (SlaveState { name: name.clone(), mentions, writes, tests }, ChartState { actions, arrows })
    }
}
