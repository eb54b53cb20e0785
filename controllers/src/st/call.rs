//! Calls of the functions and function blocks that are written in Structured Text.

use faultrig_source::span::Span;

use super::code::{Address, Root, Step};
use super::compiler::Compiler;
use super::expression::{Access, Operand};
use super::functions;
use super::syntax::{Argument, Expression, Form, Section, UnitKind};
use super::types::{Member, Record, Type};

impl Compiler<'_> {
    /// A call that is a statement.
    pub(super) fn call(&mut self, callee: &Expression, arguments: &[Argument]) -> Vec<Step> {
        if matches!(&callee.form, Form::Name(name) if self.variable(name).is_none() || self.is_own_result(name))
        {
            let result = self.any_function(callee, arguments, &Type::Unknown, callee.place, false);
            if !result.is_unknown()
                && !matches!(&callee.form, Form::Name(name) if self.knows(&name.key))
            {
                self.reject(callee.place, "the result of this function is not used");
            }
            return result.expr.address().map(|address| address.before).unwrap_or_default();
        }
        let instance = self.operand(callee, &Type::Unknown);
        match (&instance.ty, instance.expr.address()) {
            (Type::Record(record), Some(frame)) if record.routine.is_some() => {
                self.invoke(record, &frame, arguments, callee.place)
            }
            (Type::Unknown, _) => Vec::new(),
            (ty, _) => {
                self.reject(
                    callee.place,
                    format!("type mismatch: this is `{ty}`, which cannot be called"),
                );
                Vec::new()
            }
        }
    }

    fn is_own_result(&mut self, name: &super::syntax::Name) -> bool {
        self.knows(&name.key)
            && self.definition(name).2 == Some(UnitKind::Function)
            && self.variable(name).is_some_and(|variable| !variable.ty.is_block())
    }

    /// A call whose result is needed.
    pub(super) fn function(
        &mut self,
        callee: &Expression,
        arguments: &[Argument],
        hint: &Type,
        place: Span,
    ) -> Operand {
        self.any_function(callee, arguments, hint, place, true)
    }

    fn any_function(
        &mut self,
        callee: &Expression,
        arguments: &[Argument],
        hint: &Type,
        place: Span,
        needs_result: bool,
    ) -> Operand {
        let Form::Name(name) = &callee.form else {
            return self.refuse(callee.place, "methods are not supported");
        };
        let (Type::Record(record), initial, Some(UnitKind::Function)) = (if self.knows(&name.key) {
            self.definition(name)
        } else {
            (Type::Unknown, Vec::new(), None)
        }) else {
            return self.standard(name, arguments, hint, place).unwrap_or_else(|| {
                if self.knows(&name.key) || self.variable(name).is_some() {
                    return self.refuse(name.place, format!("`{}` is no function; a function block is called by an instance, as a statement", name.text));
                }
                self.problems.unknown(name.place, "or unsupported function", &name.text, self.defined_names().chain(functions::names()));
                Operand::unknown(place)
            });
        };
        let frame = Address::new(Root::Memory, self.scratch(initial.len(), place));
        let mut before = vec![Step::Fill(frame.clone(), initial)];
        before.extend(self.invoke(&record, &frame, arguments, place));
        let ty = match record.member(&name.key) {
            Some(result) => result.ty.clone(),
            None if needs_result => {
                return self.refuse(place, format!("`{}` has no result", name.text));
            }
            None => Type::Unknown,
        };
        Operand::new(ty, Address { before, ..frame }.load(), place)
    }

    fn invoke(
        &mut self,
        record: &Record,
        frame: &Address,
        arguments: &[Argument],
        place: Span,
    ) -> Vec<Step> {
        let takes = |member: &&Member| matches!(member.section, Section::Input | Section::InOut);
        let (mut steps, mut outputs, mut given) = (Vec::new(), Vec::new(), Vec::new());
        let mut in_order = record.members.iter().filter(takes);
        for Argument { name, is_output, value } in arguments {
            let pins = record.members.iter().filter(|member| {
                if *is_output { member.section == Section::Output } else { takes(member) }
            });
            let member = name.as_ref().map_or_else(
                || in_order.next(),
                |name| pins.clone().find(|member| member.name.key == record.pin_key(&name.key)),
            );
            let Some(member) = member else {
                match name {
                    Some(name) => self.problems.unknown(
                        name.place,
                        if *is_output { "output" } else { "input" },
                        &name.text,
                        pins.map(|member| member.name.text.as_str()),
                    ),
                    None => {
                        self.reject(value.place, format!("`{}` has no more inputs", record.name))
                    }
                }
                continue;
            };
            if given.contains(&&member.name.key) {
                self.reject(value.place, format!("`{}` is given twice", member.name.text));
            }
            given.push(&member.name.key);
            let mut pin = Operand::member(frame, record, member, value.place);
            if *is_output {
                outputs.extend(self.assign(value, |_, _| pin));
                continue;
            }
            let value = self.operand(value, &member.ty);
            if member.section == Section::Input {
                pin.access = if member.is_constant { Access::Variable } else { pin.access };
                steps.extend(self.store(pin, value));
            } else if value.ty.is_like(&member.ty) {
                steps.extend(
                    self.writable(value, None)
                        .map(|target| Step::Refer(Box::new([frame.plus(member.offset), target]))),
                );
            } else {
                self.reject(
                    value.place,
                    format!(
                        "type mismatch: this is `{}`, but a variable of the type `{}` is needed",
                        value.ty, member.ty
                    ),
                );
            }
        }
        let is_by_position = arguments.iter().any(|argument| argument.name.is_none());
        if let Some(missing) = record.members.iter().filter(takes).find(|member| {
            (is_by_position || member.section == Section::InOut)
                && !given.contains(&&member.name.key)
        }) {
            self.reject(place, format!("this call does not give `{}`", missing.name.text));
        }
        self.calls.extend(record.routine.map(|routine| (self.routine, routine, place)));
        steps
            .into_iter()
            .chain(record.routine.map(|routine| Step::Run(routine, frame.clone(), place)))
            .chain(outputs)
            .collect()
    }
}
