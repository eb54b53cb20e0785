//! Checks statements and turns them into code.

use super::code::{Address, Case, Expr, Loop, Root, Step};
use super::compiler::Compiler;
use super::expression::{Access, Operand};
use super::lexer::Source;
use super::parser::Parser;
use super::scalar::{Operator, Scalar};
use super::syntax::{Expression, Form, Label, Statement};
use super::types::Type;

impl Compiler<'_> {
    /// An algorithm of a function block, whose variables are in the scope.
    pub(crate) fn algorithm(&mut self, source: &Source) -> Vec<Step> {
        let (variables, body) = self.parse(source, Parser::algorithm).unwrap_or_default();
        let (outer, mut steps) = (self.scope.clone(), Vec::new());
        for variable in &variables {
            let (ty, cell) = self.declare(variable);
            if let Some(initial) = self.code.initial.get_mut(cell..cell + ty.cells()) {
                steps.push(Step::Fill(Address::new(Root::Memory, cell), initial.to_vec()));
                initial.fill(0);
                self.code.scratch.push(cell..cell + ty.cells());
            }
        }
        steps.extend(self.statements(&body));
        self.scope = outer;
        steps
    }

    pub(crate) fn expression(&mut self, source: &Source, ty: &Type) -> Expr {
        self.parse(source, Parser::expression)
            .map_or(Expr::Constant(0), |expression| self.typed(&expression, ty))
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) -> Vec<Step> {
        statements.iter().flat_map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, statement: &Statement) -> Vec<Step> {
        let step = match statement {
            Statement::Assign(target, value) => {
                return self
                    .assign(target, |compiler, ty| compiler.assigned(value, ty))
                    .into_iter()
                    .collect();
            }
            Statement::Call(callee, arguments) => return self.call(callee, arguments),
            Statement::For(head, by, body) => {
                return self.count(head, by.as_ref(), body);
            }
            Statement::If(branches, otherwise) => {
                let branches = branches
                    .iter()
                    .map(|(condition, body)| {
                        (self.typed(condition, &Type::BOOL), self.statements(body))
                    })
                    .collect();
                Step::If(branches, self.statements(otherwise))
            }
            Statement::Case(selector, cases, otherwise) => {
                let Operand { ty, expr, place, .. } = self.operand(selector, &Type::Unknown);
                if !ty.is_integer() && !matches!(ty, Type::Enumeration(_)) {
                    self.reject(place, format!("type mismatch: this is `{ty}`, but `CASE` needs an integer or an enumeration"));
                }
                Step::Case(expr, self.cases(cases, &ty), self.statements(otherwise))
            }
            Statement::While(condition, body) => Step::Loop(
                Loop {
                    condition: self.typed(condition, &Type::BOOL),
                    body: self.repeated(body),
                    tail: Vec::new(),
                    place: condition.place,
                }
                .into(),
            ),
            Statement::Repeat(body, until) => {
                let tail = vec![Step::If(
                    vec![(self.typed(until, &Type::BOOL), vec![Step::Exit])],
                    Vec::new(),
                )];
                Step::Loop(
                    Loop {
                        condition: Expr::Constant(1),
                        body: self.repeated(body),
                        tail,
                        place: until.place,
                    }
                    .into(),
                )
            }
            Statement::Exit(place) | Statement::Continue(place) if self.loops == 0 => {
                self.reject(*place, "this is not within a loop");
                return Vec::new();
            }
            Statement::Exit(_) => Step::Exit,
            Statement::Continue(_) => Step::Continue,
            Statement::Return => Step::Return,
        };
        vec![step]
    }

    /// The result of `TRUNC` goes into any integer.
    fn assigned(&mut self, value: &Expression, ty: &Type) -> Operand {
        let is_truncated = matches!(&value.form, Form::Call(callee, _) if matches!(&callee.form, Form::Name(name) if name.key == "TRUNC"));
        let operand = self.operand(value, ty);
        match operand.ty.width().zip(ty.width()).filter(|_| is_truncated) {
            Some((from, to)) => Operand::new(
                ty.clone(),
                operand.expr.converted(Scalar::Integer(from), Scalar::Integer(to)),
                operand.place,
            ),
            None => operand,
        }
    }

    fn repeated(&mut self, body: &[Statement]) -> Vec<Step> {
        self.loops += 1;
        let steps = self.statements(body);
        self.loops -= 1;
        steps
    }

    fn cases(&mut self, cases: &[(Vec<Label>, Vec<Statement>)], ty: &Type) -> Vec<Case> {
        let mut case = |(labels, body): &(Vec<Label>, Vec<Statement>)| {
            let ranges = labels
                .iter()
                .map(|(low, high)| {
                    [low, high.as_ref().unwrap_or(low)].map(|end| self.constant(end, ty))
                })
                .collect();
            (ranges, self.statements(body))
        };
        cases.iter().map(&mut case).collect()
    }

    /// The end and the step are worked out once, before the loop.
    fn count(
        &mut self,
        [counter, from, to]: &[Expression; 3],
        by: Option<&Expression>,
        body: &[Statement],
    ) -> Vec<Step> {
        let mut steps: Vec<Step> =
            self.assign(counter, |compiler, ty| compiler.operand(from, ty)).into_iter().collect();
        let Operand { ty, expr: current, place, .. } = self.operand(counter, &Type::Unknown);
        if !ty.is_integer() {
            self.reject(
                place,
                format!("type mismatch: this is `{ty}`, but `FOR` needs an integer"),
            );
        }
        let [end, stride] = [Some(to), by].map(|given| {
            match given.map_or(Expr::Constant(1), |given| self.typed(given, &ty)) {
                fixed @ Expr::Constant(_) => fixed,
                other => {
                    let cell = self.scratch(1, place);
                    steps.push(Step::store(Address::new(Root::Memory, cell), other));
                    Expr::Global(cell)
                }
            }
        });
        let binary = |operator, a: &Expr, b: &Expr| {
            Expr::binary(
                operator,
                ty.scalar().unwrap_or(Scalar::Bool),
                [a.clone(), b.clone()],
                place,
            )
        };
        let (is_down, [up, down]) = (
            binary(Operator::Less, &stride, &Expr::Constant(0)),
            [Operator::AtMost, Operator::AtLeast].map(|operator| binary(operator, &current, &end)),
        );
        let condition = match is_down.constant() {
            Some(0) => up,
            Some(_) => down,
            None => Expr::Select(Box::new((vec![is_down, up, down], place))),
        };
        let tail = current
            .clone()
            .address()
            .map(|address| Step::store(address, binary(Operator::Add, &current, &stride)))
            .into_iter()
            .collect();
        steps.push(Step::Loop(Loop { condition, body: self.repeated(body), tail, place }.into()));
        steps
    }

    pub(super) fn assign(
        &mut self,
        target: &Expression,
        value: impl FnOnce(&mut Self, &Type) -> Operand,
    ) -> Option<Step> {
        let mut root = target;
        while let Form::Member(owner, _) | Form::Index(owner, _) | Form::Bit(owner, _) = &root.form
        {
            root = owner;
        }
        if let Form::Name(name) = &root.form {
            self.mentioned[1].insert(name.key.clone());
        }
        let Form::Bit(owner, bit) = &target.form else {
            let target = self.operand(target, &Type::Unknown);
            let value = value(self, &target.ty);
            return self.store(target, value);
        };
        let (owner, value) = (self.operand(owner, &Type::Unknown), value(self, &Type::BOOL));
        let ((mask, scalar), place) = (self.bit_of(&owner, *bit), target.place);
        let set = Expr::binary(Operator::Or, scalar, [owner.expr.clone(), mask.clone()], place);
        let cleared = Expr::binary(Operator::Xor, scalar, [set.clone(), mask], place);
        let value = Operand::new(
            owner.ty.clone(),
            Expr::Select(Box::new((vec![self.coerce(value, &Type::BOOL), cleared, set], place))),
            place,
        );
        self.store(owner, value)
    }

    /// The address of what is about to be written, with the constant that it gets, if it does.
    pub(super) fn writable(&mut self, target: Operand, constant: Option<i64>) -> Option<Address> {
        match target.access {
            Access::ReadOnly => {
                self.reject(target.place, "this is no variable that can be written")
            }
            Access::Preset => {
                self.longest_preset_ns = self.longest_preset_ns.max(constant.unwrap_or(i64::MAX))
            }
            Access::Variable => {}
        }
        target.expr.address()
    }

    pub(super) fn store(&mut self, target: Operand, value: Operand) -> Option<Step> {
        let (ty, place) = (target.ty.clone(), target.place);
        let value = self.coerce(value, &ty);
        let address = self.writable(target, value.constant())?;
        if ty.is_block() {
            self.reject(place, "a function block cannot be copied; pass it as `VAR_IN_OUT`");
        }
        Some(if ty.scalar().is_some() {
            Step::store(address, value)
        } else {
            Step::Copy(Box::new([address, value.address()?]), ty.cells())
        })
    }
}
