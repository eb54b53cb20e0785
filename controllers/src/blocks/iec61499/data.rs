//! The types and cells of data pins, and the code that moves their values.
//!
//! A pin that receives has a buffer beside its variable. An event that leaves a block writes the buffers
//! at the other ends, and an event that arrives copies buffers into variables.

use std::collections::BTreeSet;

use faultrig_sim::limits;
use faultrig_source::span::Span;

use super::application::{Application, Body};
use super::library::Tag;
use crate::st::code::{Address, Expr, Root, Step};
use crate::st::compiler::Compiler;
use crate::st::lexer::Source;
use crate::st::parser::Parser;
use crate::st::scalar::Scalar;
use crate::st::syntax::{Name, Section, TypeSyntax, Variable};
use crate::st::types::Type;

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub(super) ty: Type,
    pub(super) cell: usize,
    /// The same as `cell`, if it does not receive.
    pub(super) buffer: usize,
}

pub(super) struct Data<'a> {
    pub(super) application: &'a Application<'a>,
    pub(super) compiler: Compiler<'a>,
    /// By pin. A pin of a subapplication that has a source shares the slot of that.
    pub(super) slots: Vec<Option<Slot>>,
    /// By pin, what writes its value to the buffers that it feeds.
    pub(super) sends: Vec<Vec<Step>>,
    /// By instance, its adapters as variables.
    pub(super) adapters: Vec<Vec<(Name, Type, usize)>>,
    loaded_types: BTreeSet<String>,
}

pub(super) fn is_generic(declaration: Tag<'_>) -> bool {
    declaration.optional("Type").is_some_and(|ty| ty.key == "ANY" || ty.key.starts_with("ANY_"))
}

impl<'a> Data<'a> {
    pub(super) fn new(application: &'a Application<'a>) -> Option<Self> {
        let pins = application.pins.len();
        let instances = application.instances.len();
        let mut data = Self {
            application,
            compiler: Compiler::new(application.problems()),
            slots: vec![None; pins],
            sends: vec![Vec::new(); pins],
            adapters: vec![Vec::new(); instances],
            loaded_types: BTreeSet::new(),
        };
        (0..instances).try_for_each(|instance| data.lay_out(instance))?;
        data.infer_types()?;
        for pin in data.pins(0..pins) {
            if application.is_transparent(pin) {
                data.slots[pin] = data.slots[data.origin(pin)].clone();
            }
        }
        let connected: Vec<_> =
            data.pins(0..pins).into_iter().map(|pin| data.connect(pin)).collect();
        (connected.iter().all(Option::is_some) && !application.problems().has_errors())
            .then_some(data)
    }

    /// The data pins among some.
    pub(super) fn pins(&self, pins: std::ops::Range<usize>) -> Vec<usize> {
        pins.filter(|&pin| !self.application.pins[pin].is_event).collect()
    }

    /// The pin whose variable gives this one its value, looking through subapplications.
    pub(super) fn origin(&self, pin: usize) -> usize {
        let upstream = |&pin: &usize| {
            self.application.pins[pin]
                .source
                .filter(|_| self.application.is_transparent(pin))
                .map(|(source, _)| source)
        };
        // On a ring of such pins any will do, as nothing ever writes it.
        std::iter::successors(Some(pin), upstream).take(self.slots.len() + 1).last().unwrap_or(pin)
    }

    /// Makes a data type known, if a file has it.
    pub(super) fn load_type(&mut self, name: &Name, depth: usize) -> Option<()> {
        if !self.application.library.has(&name.key, "DTP")
            || self.compiler.knows(&name.key)
            || depth > limits::CALL_DEPTH
            || !self.loaded_types.insert(name.key.clone())
        {
            return Some(());
        }
        let definition = self.application.library.find(name, "DTP")?;
        let Some(form) = definition.first("StructuredType|EnumeratedType") else {
            return definition.reject(format!(
                "the type `{}` is not supported: it is no structure and no enumeration",
                name.text
            ));
        };
        let ty = match form.kind() {
            "StructuredType" => TypeSyntax::Structure(
                form.at(&["VarDeclaration"])
                    .into_iter()
                    .map(|member| self.variable(member, depth + 1))
                    .collect::<Option<_>>()?,
            ),
            _ if form.first("EnumeratedValue").is_none() => {
                return form.reject("this enumeration has no values");
            }
            _ => TypeSyntax::Enumeration(
                form.at(&["EnumeratedValue"])
                    .into_iter()
                    .map(|value| Some((value.required("Name")?, None)))
                    .collect::<Option<_>>()?,
            ),
        };
        self.compiler.add_type(Variable::new(name.clone(), Section::Local, ty));
        Some(())
    }

    pub(super) fn variable(&mut self, declaration: Tag<'_>, depth: usize) -> Option<Variable> {
        let name = declaration.required("Name")?;
        let item = declaration.type_name()?;
        self.load_type(&item, depth)?;
        let mut variable = Variable::new(name, Section::Local, TypeSyntax::Named(item));
        if let Some(size) = declaration.value("ArraySize") {
            let bounds = if size.text.contains("..") {
                size.text
            } else {
                format!("0..({}) - 1", size.text)
            };
            let written = Source { text: format!("ARRAY[{bounds}] OF BOOL"), place: size.place };
            if let TypeSyntax::Array(bounds, _) = self
                .compiler
                .parse(&written, |parser| parser.typed(Name::default(), Section::Local))?
                .ty
            {
                variable.ty = TypeSyntax::Array(bounds, variable.ty.into());
            }
        }
        if let Some(initial) = declaration.value("InitialValue") {
            variable.initial = Some(self.compiler.parse(&initial, Parser::initial)?);
        }
        Some(variable)
    }

    /// Gives cells to the pins of an instance whose types are stated.
    fn lay_out(&mut self, instance: usize) -> Option<()> {
        let application = self.application;
        let pins = self.pins(application.instances[instance].pins.clone());
        let adapter_of = |pin: usize| application.pins[pin].adapter.as_ref();
        for group in pins.chunk_by(|&a, &b| {
            adapter_of(a).map(|name| &name.key) == adapter_of(b).map(|name| &name.key)
        }) {
            let Some(adapter) = adapter_of(group[0]) else {
                for &pin in group.iter().filter(|&&pin| !is_generic(application.pins[pin].tag)) {
                    let variable = self.variable(application.pins[pin].tag, 0)?;
                    let (ty, initial) = self.compiler.lay_out(&variable);
                    self.add_slot(pin, ty, &initial);
                }
                continue;
            };
            let members = group
                .iter()
                .map(|&pin| self.variable(application.pins[pin].tag, 0))
                .collect::<Option<_>>()?;
            let (ty, initial) = self.compiler.lay_out(&Variable::new(
                adapter.clone(),
                Section::Local,
                TypeSyntax::Structure(members),
            ));
            let (first, Type::Record(record)) =
                (self.compiler.allocate(&initial, adapter.place), &ty)
            else {
                return None;
            };
            for (&pin, member) in group.iter().zip(&record.members) {
                self.put_slot(
                    pin,
                    member.ty.clone(),
                    first + member.offset,
                    &initial[member.offset..][..member.ty.cells()],
                );
            }
            self.adapters[instance].push((adapter.clone(), ty, first));
        }
        (!application.problems().has_errors()).then_some(())
    }

    fn add_slot(&mut self, pin: usize, ty: Type, initial: &[i64]) {
        let cell = self.compiler.allocate(initial, self.application.pins[pin].name.place);
        self.put_slot(pin, ty, cell, initial);
    }

    fn put_slot(&mut self, index: usize, ty: Type, cell: usize, initial: &[i64]) {
        let pin = &self.application.pins[index];
        let receives = match self.application.instances[pin.instance].body {
            Body::Code(_) => pin.is_input,
            Body::Composite => true,
            Body::Subapplication => false,
        };
        let buffer = if receives { self.compiler.allocate(initial, pin.name.place) } else { cell };
        self.slots[index] = Some(Slot { ty, cell, buffer });
    }

    /// The type of what is given to a pin of a generic type, as far as it is known.
    fn given_type(&mut self, pin: usize) -> Option<Type> {
        let origin =
            self.application.pins[pin].source.map_or(pin, |(source, _)| self.origin(source));
        if let Some(slot) = &self.slots[origin] {
            return Some(slot.ty.clone());
        }
        let parameter = self
            .compiler
            .parse(self.application.pins[origin].parameter.as_ref()?, Parser::expression)?;
        Some(self.compiler.operand(&parameter, &Type::Unknown).ty)
    }

    /// The generic pins of an instance that have no type yet.
    fn open_pins(&self, instance: usize) -> Vec<usize> {
        let pins = self.pins(self.application.instances[instance].pins.clone());
        pins.into_iter()
            .filter(|&pin| self.slots[pin].is_none() && self.origin(pin) == pin)
            .collect()
    }

    /// An instance from which one gets a value whose type is not yet known.
    fn awaited_by(&self, instance: usize) -> Option<usize> {
        let pins = &self.application.pins;
        let mut origins = self
            .open_pins(instance)
            .into_iter()
            .filter(|&pin| pins[pin].is_input)
            .filter_map(|pin| Some(self.origin(pins[pin].source?.0)));
        origins.find(|&origin| self.slots[origin].is_none()).map(|origin| pins[origin].instance)
    }

    /// A generic input takes the type of what it is given, and the other generic pins of its block the
    /// type that those have in common. A time and its factor have the time in common.
    fn settle(&mut self, instance: usize) -> Option<()> {
        let pins = self.open_pins(instance);
        let given: Vec<Option<Type>> = pins.iter().map(|&pin| self.given_type(pin)).collect();
        let mut known = given.iter().flatten();
        let time = given.iter().flatten().find(|ty| ty.is(Scalar::Time));
        let first = known.next()?.clone();
        let common = known.try_fold(first, |common, ty| common.common(ty)).or(time.cloned())?;
        let is_real = pins.iter().any(|&pin| {
            self.application.pins[pin].tag.optional("Type").is_some_and(|ty| ty.key == "ANY_REAL")
        });
        let common = if is_real && common.is_integer() {
            Type::LREAL
        } else {
            self.compiler.settled(&common, &Type::Unknown)
        };
        for (pin, given) in pins.into_iter().zip(given) {
            let is_literal =
                |ty: &Type| matches!(ty, Type::AnyInteger | Type::AnyReal) && ty.goes_into(&common);
            let ty = given
                .filter(|given| !is_literal(given))
                .map_or(common.clone(), |given| self.compiler.settled(&given, &Type::Unknown));
            self.add_slot(pin, ty.clone(), &ty.initial());
        }
        Some(())
    }

    /// A block waits for its sources. On a ring of blocks that all wait, one goes by what it knows.
    fn infer_types(&mut self) -> Option<()> {
        let application = self.application;
        for first in 0..application.instances.len() {
            let mut chain = vec![first];
            while let Some(&instance) = chain.last() {
                let awaited = self.awaited_by(instance);
                let ring = awaited.map_or(Some(chain.len() - 1), |awaited| {
                    chain.iter().position(|&known| known == awaited)
                });
                let Some(ring) = ring else {
                    chain.extend(awaited);
                    continue;
                };
                let Some(settled) = (ring..chain.len()).find(|&at| {
                    self.open_pins(chain[at]).is_empty() || self.settle(chain[at]).is_some()
                }) else {
                    let instance = &application.instances[instance];
                    let message = format!(
                        "the generic pins of `{}` get no values of one type; give an input a parameter such as `INT#0`",
                        instance.prefix.trim_end_matches('.')
                    );
                    application.problems().error(instance.place, message);
                    return None;
                };
                chain.truncate(settled);
            }
        }
        (!application.problems().has_errors()).then_some(())
    }

    /// Joins a pin to its source. Its buffer starts with its parameter, or else with the source's initial value.
    fn connect(&mut self, index: usize) -> Option<()> {
        let application = self.application;
        let pin = &self.application.pins[index];
        if self.origin(index) != index {
            return Some(());
        }
        let Slot { ty, buffer, .. } = self.slots[index].clone()?;
        let mut initial = self.compiler.code.initial.get(buffer..buffer + ty.cells())?.to_vec();
        if let Some((source, place)) = pin.source.filter(|_| !application.is_transparent(index)) {
            let origin = self.origin(source);
            let from = self.slots[origin].clone()?;
            let send = self.transfer(&from, origin, index, place)?;
            self.sends[origin].push(send);
            initial =
                self.compiler.code.initial.get(from.cell..from.cell + from.ty.cells())?.to_vec();
            if let Some((from, to)) = from.ty.scalar().zip(ty.scalar()) {
                initial[0] = from.convert(to, initial[0]);
            }
        }
        if let Some(parameter) = &pin.parameter {
            let given = self.compiler.parse(parameter, Parser::initial)?;
            self.compiler.fill(&ty, &given, &mut initial);
        }
        self.compiler
            .code
            .initial
            .get_mut(buffer..buffer + initial.len())?
            .copy_from_slice(&initial);
        Some(())
    }

    fn transfer(&self, from: &Slot, origin: usize, target: usize, place: Span) -> Option<Step> {
        let application = self.application;
        let to = self.slots[target].as_ref()?;
        let is_lenient = [origin, target].iter().any(|&pin| is_generic(application.pins[pin].tag))
            && from.ty.is_number()
            && to.ty.is_number()
            && from.ty.is_real() == to.ty.is_real();
        if !from.ty.goes_into(&to.ty) && !is_lenient {
            self.compiler.reject(
                place,
                format!(
                    "type mismatch: `{}` is `{}`, but `{}` is `{}`",
                    application.path(origin),
                    from.ty,
                    application.path(target),
                    to.ty
                ),
            );
            return None;
        }
        Some(match from.ty.scalar().zip(to.ty.scalar()) {
            Some((own, other)) => Step::store(
                Address::new(Root::Memory, to.buffer),
                Expr::Global(from.cell).converted(own, other),
            ),
            None => Step::copy(to.buffer, from.cell, to.ty.cells()),
        })
    }

    /// The data pins that go with an event: those that it names, and, but in an adapter, those that no event names.
    pub(super) fn with(&self, event: usize) -> Vec<usize> {
        let pins = &self.application.pins;
        let own = &self.application.pins[event];
        let is_beside = |&pin: &usize| {
            pins[pin].is_input == own.is_input
                && pins[pin].adapter.as_ref().map(|name| &name.key)
                    == own.adapter.as_ref().map(|name| &name.key)
        };
        let (events, data): (Vec<usize>, Vec<usize>) = self.application.instances[own.instance]
            .pins
            .clone()
            .filter(is_beside)
            .partition(|&pin| pins[pin].is_event);
        let named = |event: usize| {
            pins[event].tag.at(&["With"]).into_iter().filter_map(|with| with.required("Var"))
        };
        let own_name = |pin: usize| pins[pin].name.text.rsplit('.').next().unwrap_or_default();
        let find = |name: Name| {
            let found = data.iter().copied().find(|&pin| own_name(pin).to_uppercase() == name.key);
            if found.is_none() {
                self.application.problems().unknown(
                    name.place,
                    "data pin",
                    &name.text,
                    data.iter().map(|&pin| own_name(pin)),
                );
            }
            found
        };
        let claimed: BTreeSet<String> =
            events.into_iter().flat_map(named).map(|name| name.key).collect();
        let is_free =
            |&pin: &usize| own.adapter.is_none() && !claimed.contains(&pins[pin].name.key);
        named(event).filter_map(find).chain(data.iter().copied().filter(is_free)).collect()
    }
}
