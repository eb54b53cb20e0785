//! Lays out types, variables and units in cells.

use std::sync::Arc;

use faultrig_sim::limits;
use faultrig_source::span::Span;

use super::Compiler;
use crate::st::code::{Root, Routine};
use crate::st::syntax::{Expression, Form, Name, Section, TypeSyntax, Unit, UnitKind, Variable};
use crate::st::timer::{self, TIMERS};
use crate::st::types::{Array, Enumeration, Member, Record, Type};

impl Compiler<'_> {
    pub(super) fn unit(&mut self, unit: Unit) -> Arc<Record> {
        let mut record = Record { routine: Some(self.code.routines.len()), ..Record::default() };
        self.code.routines.push(Routine::default());
        record = self.record(&unit.name, &unit.variables, record);
        if let Some(member) = record.members.iter().find(|member| {
            unit.kind == UnitKind::Function
                && member.ty.is_block()
                && member.section != Section::InOut
        }) {
            self.reject(
                member.name.place,
                "a function keeps nothing between calls, so it cannot have a function block",
            );
        }
        record.timer = TIMERS
            .iter()
            .find(|(name, _)| *name == unit.name.key && unit.name.place == Span::default())
            .map(|&(_, kind)| kind);
        if record.timer.is_some() {
            record.initial.resize(timer::CELLS, 0);
            record.members.retain(|member| member.offset != timer::ET || self.code.keeps_elapsed);
        }
        let record = Arc::new(record);
        self.pending.push((unit, record.clone(), std::mem::take(&mut self.scope)));
        record
    }

    /// Adds variables to a record, and to the scope.
    fn record(&mut self, name: &Name, variables: &[Variable], mut record: Record) -> Record {
        record.name.clone_from(&name.text);
        for variable in variables {
            let ((ty, initial), offset) = (self.lay_out(variable), record.initial.len());
            let Variable { name, section, is_constant, .. } = variable.clone();
            let root = match section {
                Section::External => {
                    if !self
                        .globals
                        .get(&name.key)
                        .is_some_and(|(_, global, _)| global.is_like(&ty))
                    {
                        self.reject(
                            name.place,
                            format!(
                                "there is no global variable `{}` of the type `{ty}`",
                                name.text
                            ),
                        );
                    }
                    continue;
                }
                Section::Global => {
                    if self.globals.get(&name.key).is_none_or(|global| global.0.place != name.place)
                    {
                        self.reject(
                            name.place,
                            "only the program that runs can have a `VAR_GLOBAL`",
                        );
                    }
                    continue;
                }
                Section::InOut => Root::Reference(offset),
                _ => Root::Frame,
            };
            self.bind(variable, &ty, &initial, root, if root == Root::Frame { offset } else { 0 });
            record.initial.extend(if root == Root::Frame { initial } else { vec![0] });
            if !self.fits(record.initial.len(), name.place) {
                record.initial.truncate(offset);
                break;
            }
            record.depth = record.depth.max(ty.depth());
            record.members.push(Member { name, section, ty, offset, is_constant });
        }
        record
    }

    /// The type and the initial value of a variable.
    pub(crate) fn lay_out(&mut self, variable: &Variable) -> (Type, Vec<i64>) {
        let (ty, mut initial) = self.type_of(&variable.ty, &variable.name);
        variable.initial.iter().for_each(|given| self.fill(&ty, given, &mut initial));
        (ty, initial)
    }

    pub(super) fn type_of(&mut self, syntax: &TypeSyntax, owner: &Name) -> (Type, Vec<i64>) {
        self.depth += 1;
        let (mut ty, mut initial) = if self.depth > limits::CALL_DEPTH {
            (Type::Unknown, Vec::new())
        } else {
            self.type_within(syntax, owner)
        };
        if self.depth > limits::CALL_DEPTH || ty.depth() > limits::CALL_DEPTH {
            self.reject(
                owner.place,
                format!("types are nested past the limit of {} levels", limits::CALL_DEPTH),
            );
            (ty, initial) = (Type::Unknown, vec![0]);
        }
        self.depth -= 1;
        (ty, initial)
    }

    fn type_within(&mut self, syntax: &TypeSyntax, owner: &Name) -> (Type, Vec<i64>) {
        let ty = match syntax {
            TypeSyntax::Named(name) => {
                let (ty, initial, kind) = self.definition(name);
                if matches!(kind, Some(UnitKind::Function | UnitKind::Program)) {
                    self.reject(
                        name.place,
                        format!("`{}` is no type and no function block", name.text),
                    );
                }
                return (ty, initial);
            }
            TypeSyntax::Array(bounds, item) => {
                let (mut ty, mut initial) = self.type_of(item, owner);
                for [low, high] in bounds.iter().take(limits::CALL_DEPTH + 1).rev() {
                    let (place, [low, high]) =
                        (high.place, [low, high].map(|bound| self.constant(bound, &Type::DINT)));
                    let length = usize::try_from(high - low).map_or(0, |span| span + 1);
                    if length == 0 {
                        self.reject(place, "this is below the lower bound");
                    }
                    if length == 0 || !self.fits(length.saturating_mul(initial.len().max(1)), place)
                    {
                        return (Type::Unknown, vec![0]);
                    }
                    (ty, initial) = (
                        Type::Array(Array { low, length, item: ty }.into()),
                        initial.repeat(length),
                    );
                }
                return (ty, initial);
            }
            TypeSyntax::Enumeration(written) => {
                let mut values: Vec<(Name, i64)> = Vec::new();
                for (name, given) in written {
                    let value = given
                        .as_ref()
                        .map_or(values.last().map_or(0, |(_, last)| last + 1), |given| {
                            self.constant(given, &Type::DINT)
                        });
                    if values.iter().any(|(other, _)| other.key == name.key) {
                        self.reject(name.place, format!("`{}` is declared twice", name.text));
                    }
                    values.push((name.clone(), value));
                }
                self.enumerations.push(Enumeration { name: owner.text.clone(), values }.into());
                Type::Enumeration(self.enumerations[self.enumerations.len() - 1].clone())
            }
            TypeSyntax::Structure(members) => {
                let outer = std::mem::take(&mut self.scope);
                let record = self.record(owner, members, Record::default());
                self.scope = outer;
                Type::Record(record.into())
            }
        };
        let initial = ty.initial();
        (ty, initial)
    }

    /// Puts an initial value into the cells of its variable.
    pub(crate) fn fill(&mut self, ty: &Type, given: &Expression, cells: &mut [i64]) {
        match (&given.form, ty) {
            (_, Type::Unknown) => {}
            (Form::Array(items), Type::Array(array)) => {
                // The items of all dimensions may stand in one list.
                let mut item = &array.item;
                while let (Type::Array(inner), false) =
                    (item, matches!(items[0].1.form, Form::Array(_)))
                {
                    item = &inner.item;
                }
                let mut slots = cells.chunks_mut(item.cells().max(1));
                for value in items.iter().flat_map(|(times, value)| (0..*times).map(move |_| value))
                {
                    let Some(slot) = slots.next() else {
                        return self
                            .reject(value.place, format!("this is more than an `{ty}` holds"));
                    };
                    self.fill(item, value, slot);
                }
            }
            (Form::Structure(members), Type::Record(record)) => {
                for (name, value) in members {
                    if let Some(member) = self.member(record, name) {
                        self.fill(
                            &member.ty,
                            value,
                            &mut cells[member.offset..][..member.ty.cells()],
                        );
                    }
                }
            }
            (_, Type::Array(_) | Type::Record(_)) => self
                .reject(given.place, format!("type mismatch: this is no initial value for `{ty}`")),
            _ => cells[0] = self.constant(given, ty),
        }
    }

    /// A member that can be named from outside.
    pub(in crate::st) fn member(&self, record: &Record, name: &Name) -> Option<Member> {
        let found =
            record.member(&name.key).filter(|member| member.section != Section::InOut).cloned();
        if found.is_none() {
            self.problems.unknown(
                name.place,
                &format!("member of `{}`:", record.name),
                &name.text,
                record.members.iter().map(|member| member.name.text.as_str()),
            );
        }
        found
    }
}
