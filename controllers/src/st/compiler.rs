//! The definitions, scopes and cells that all of the compiler shares.

mod layout;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use faultrig_sim::limits;
use faultrig_source::problem::Problems;
use faultrig_source::span::Span;

use super::Mistake;
use super::code::{Code, Root, Routine, Step};
use super::lexer::Source;
use super::parser::{Parser, parse};
use super::syntax::{Library, Name, Section, TypeSyntax, Unit, UnitKind, Variable};
use super::types::{Enumeration, Record, Type};

/// What a name stands for.
#[derive(Clone, Debug)]
pub(crate) enum Binding {
    Constant(i64),
    Cells { root: Root, offset: usize, is_constant: bool },
}

/// Variables by their keys.
pub(crate) type Scope = BTreeMap<String, (Name, Type, Binding)>;

/// A named type or unit. It is laid out when it is first needed.
enum Definition {
    Type(Variable),
    Unit(Unit),
    UnderWay,
    Done(Type, Vec<i64>, Option<UnitKind>),
}

pub(crate) struct Compiler<'p> {
    pub(super) problems: &'p Problems,
    pub(crate) code: Code,
    definitions: BTreeMap<String, (String, Definition)>,
    /// Units that are laid out but not compiled, each with its routine and its scope.
    pending: Vec<(Unit, Arc<Record>, Scope)>,
    depth: usize,
    pub(super) enumerations: Vec<Arc<Enumeration>>,
    pub(super) texts: Vec<String>,
    pub(crate) globals: Scope,
    /// Of the code that is being compiled.
    pub(crate) scope: Scope,
    pub(super) routine: Option<usize>,
    pub(super) loops: usize,
    /// Each call: who makes it, of whom, and where.
    pub(super) calls: Vec<(Option<usize>, usize, Span)>,
    /// The longest preset that is given to a timer, as far as constants tell.
    pub(crate) longest_preset_ns: i64,
    /// The keys of the variables that are read or written, and of those that are written.
    pub(crate) mentioned: [BTreeSet<String>; 2],
    /// Whether assignments convert between any numbers, as in a block of generic types.
    pub(crate) is_lenient: bool,
}

impl<'p> Compiler<'p> {
    pub(crate) fn new(problems: &'p Problems) -> Self {
        let (code, definitions, pending, enumerations, globals, scope, calls, mentioned) =
            Default::default();
        Self {
            problems,
            code,
            definitions,
            pending,
            depth: 0,
            enumerations,
            texts: vec![String::new()],
            globals,
            scope,
            routine: None,
            loops: 0,
            calls,
            longest_preset_ns: 0,
            mentioned,
            is_lenient: false,
        }
    }

    pub(crate) fn reject(&self, place: Span, message: impl Into<String>) {
        self.problems.error(place, message);
    }

    /// Reads a text, and reports what is wrong with it.
    pub(crate) fn parse<'s, T>(
        &self,
        source: &'s Source,
        read: impl FnOnce(&mut Parser<'s>) -> Result<T, Mistake>,
    ) -> Option<T> {
        parse(source, read).map_err(|(place, message)| self.reject(place, message)).ok()
    }

    /// Makes the types and units known, and with them the standard blocks that they do not replace.
    pub(crate) fn add_library(&mut self, Library { types, units, mentions_elapsed, .. }: Library) {
        self.code.keeps_elapsed = mentions_elapsed;
        let own: Vec<Name> = types
            .iter()
            .map(|ty| ty.name.clone())
            .chain(units.iter().map(|unit| unit.name.clone()))
            .collect();
        let enumerations: Vec<Name> = types
            .iter()
            .filter(|ty| matches!(ty.ty, TypeSyntax::Enumeration(_)))
            .map(|ty| ty.name.clone())
            .collect();
        for (name, definition) in own.iter().zip(
            types.into_iter().map(Definition::Type).chain(units.into_iter().map(Definition::Unit)),
        ) {
            if Type::named(&name.key).is_some()
                || self
                    .definitions
                    .insert(name.key.clone(), (name.text.clone(), definition))
                    .is_some()
            {
                self.reject(
                    name.place,
                    format!("`{}` is already the name of a type or a unit", name.text),
                );
            }
        }
        let standard = Source { text: include_str!("standard.st").into(), place: Span::default() };
        for unit in self.parse(&standard, Parser::library).unwrap_or_default().units {
            self.definitions
                .entry(unit.name.key.clone())
                .or_insert_with(|| (unit.name.text.clone(), Definition::Unit(unit)));
        }
        enumerations.iter().for_each(|name| _ = self.definition(name));
    }

    pub(crate) fn add_type(&mut self, declared: Variable) {
        let name = declared.name.clone();
        self.definitions
            .entry(name.key.clone())
            .or_insert((name.text.clone(), Definition::Type(declared)));
        self.definition(&name);
    }

    pub(crate) fn knows(&self, key: &str) -> bool {
        Type::named(key).is_some() || self.definitions.contains_key(key)
    }

    pub(super) fn defined_names(&self) -> impl Iterator<Item = &str> {
        self.definitions.values().map(|(name, _)| name.as_str())
    }

    /// A named type with its initial value, and what kind of unit it is.
    pub(crate) fn definition(&mut self, name: &Name) -> (Type, Vec<i64>, Option<UnitKind>) {
        let unknown = (Type::Unknown, vec![0], None);
        if let Some(ty) = Type::named(&name.key) {
            return (ty, vec![0], None);
        }
        let Some((_, slot)) = self.definitions.get_mut(&name.key) else {
            if ["DATE", "TOD", "TIME_OF_DAY", "DT", "DATE_AND_TIME", "CHAR", "WCHAR"]
                .contains(&&*name.key)
                || name.key.starts_with("ANY")
            {
                self.reject(name.place, format!("the type `{}` is not supported", name.text));
            } else {
                let elementary = Type::ELEMENTARY.map(|ty| ty.to_string());
                self.problems.unknown(
                    name.place,
                    "type",
                    &name.text,
                    self.defined_names().chain(elementary.iter().map(String::as_str)),
                );
            }
            return unknown;
        };
        let (definition, outer) =
            (std::mem::replace(slot, Definition::UnderWay), std::mem::take(&mut self.scope));
        let done = match definition {
            Definition::Done(ty, initial, kind) => (ty, initial, kind),
            Definition::Type(declared) => {
                let (ty, initial) = self.lay_out(&declared);
                (ty, initial, None)
            }
            Definition::Unit(unit) => {
                let (kind, record) = (unit.kind, self.unit(unit));
                (Type::Record(record.clone()), record.initial.clone(), Some(kind))
            }
            Definition::UnderWay => {
                self.reject(name.place, format!("`{}` contains itself", name.text));
                unknown
            }
        };
        self.scope = outer;
        self.definitions.entry(name.key.clone()).and_modify(|(_, slot)| {
            *slot = Definition::Done(done.0.clone(), done.1.clone(), done.2)
        });
        done
    }

    fn bind(
        &mut self,
        Variable { name, is_constant, section, .. }: &Variable,
        ty: &Type,
        initial: &[i64],
        root: Root,
        offset: usize,
    ) {
        let is_folded = *is_constant
            && ty.scalar().is_some()
            && !matches!(section, Section::Input | Section::InOut);
        let binding = if is_folded {
            Binding::Constant(initial[0])
        } else {
            Binding::Cells { root, offset, is_constant: *is_constant }
        };
        self.enter(name, ty, binding);
    }

    fn enter(&mut self, name: &Name, ty: &Type, binding: Binding) {
        if self.scope.insert(name.key.clone(), (name.clone(), ty.clone(), binding)).is_some() {
            self.reject(name.place, format!("`{}` is declared twice", name.text));
        }
    }

    fn fits(&self, cells: usize, place: Span) -> bool {
        if cells > limits::CELLS {
            self.reject(
                place,
                format!(
                    "this is past the limit of {} values in the variables of a part",
                    limits::CELLS
                ),
            );
        }
        cells <= limits::CELLS
    }

    /// Gives the first of some new cells.
    pub(crate) fn allocate(&mut self, initial: &[i64], place: Span) -> usize {
        let first = self.code.initial.len();
        if !self.fits(first + initial.len(), place) {
            return 0;
        }
        self.code.initial.extend(initial);
        first
    }

    pub(super) fn scratch(&mut self, cells: usize, place: Span) -> usize {
        let first = self.allocate(&vec![0; cells], place);
        match self.code.scratch.last_mut() {
            Some(last) if last.end == first => last.end += cells,
            _ => self.code.scratch.push(first..first + cells),
        }
        first
    }

    /// Gives a variable cells of its own and puts it in the scope. Gives its type and its first cell.
    pub(crate) fn declare(&mut self, variable: &Variable) -> (Type, usize) {
        let (ty, initial) = self.lay_out(variable);
        let cell = self.allocate(&initial, variable.name.place);
        self.bind(variable, &ty, &initial, Root::Memory, cell);
        (ty, cell)
    }

    /// Puts cells into the scope under a name.
    pub(crate) fn define(&mut self, name: &Name, ty: &Type, cell: usize, is_constant: bool) {
        self.enter(name, ty, Binding::Cells { root: Root::Memory, offset: cell, is_constant });
    }

    /// Compiles every unit that has been laid out.
    pub(crate) fn compile_units(&mut self) {
        while let Some((unit, record, scope)) = self.pending.pop() {
            (self.scope, self.routine) = (scope, record.routine);
            let body = record
                .timer
                .map_or_else(|| self.statements(&unit.body), |kind| vec![Step::Timer(kind)]);
            let temporaries =
                record.members.iter().filter(|member| member.section == Section::Temporary);
            let temporaries = temporaries
                .map(|member| {
                    (member.offset, record.initial[member.offset..][..member.ty.cells()].to_vec())
                })
                .collect();
            record
                .routine
                .into_iter()
                .zip([Routine { body, temporaries }])
                .for_each(|(index, routine)| self.code.routines[index] = routine);
        }
        (self.scope, self.routine) = (Scope::new(), None);
        let mut depths = vec![0; self.code.routines.len()];
        for _ in 0..=limits::CALL_DEPTH {
            for &(caller, callee, _) in &self.calls {
                depths[callee] = depths[callee].max(caller.map_or(0, |caller| depths[caller]) + 1);
            }
        }
        let is_too_deep = |routine: usize| depths[routine] > limits::CALL_DEPTH;
        let is_caller = |routine| self.calls.iter().any(|&(caller, ..)| caller == Some(routine));
        let mut suspects: Vec<_> = self
            .calls
            .iter()
            .filter(|&&(_, callee, _)| is_too_deep(callee))
            .take(limits::CALL_DEPTH)
            .collect();
        suspects.sort_by_key(|&&(caller, callee, _)| {
            (!caller.is_some_and(is_too_deep), !is_caller(callee))
        });
        if let Some(&&(.., place)) = suspects.first() {
            self.reject(place, format!("this call is recursive, which Structured Text forbids, or past the limit of {} levels", limits::CALL_DEPTH));
        }
    }
}
