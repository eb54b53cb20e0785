//! Runs compiled code.

use faultrig_sim::limits;
use faultrig_source::span::Span;

use super::Mistake;
use super::code::{Address, Code, Expr, Loop, Root, Step};
use super::scalar::{Operator, Scalar, real, real_cell};
use super::timer::{self, TimerKind};

/// Boxed, so that results stay small enough for registers.
pub(crate) type Trap = Box<Mistake>;

/// How a run of steps has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Next,
    Exit,
    Continue,
    Return,
}

pub(crate) struct Machine<'m> {
    code: &'m Code,
    pub(crate) memory: &'m mut [i64],
    frame: usize,
    /// Loop iterations and calls so far.
    work: u32,
    /// The least time that a timer had left when it was called.
    pub(crate) soonest_ns: Option<i64>,
}

#[cold]
fn trap<T>(place: Span, message: String) -> Result<T, Trap> {
    Err(Box::new((place, message)))
}

impl Drop for Machine<'_> {
    fn drop(&mut self) {
        self.code.scratch.iter().for_each(|cells| self.memory[cells.clone()].fill(0));
    }
}

impl<'m> Machine<'m> {
    pub(crate) fn new(code: &'m Code, memory: &'m mut [i64]) -> Self {
        Self { code, memory, frame: 0, work: 0, soonest_ns: None }
    }

    pub(crate) fn run(&mut self, steps: &[Step]) -> Result<(), Trap> {
        self.steps(steps).map(drop)
    }

    /// Counts one more turn of something that might never end.
    #[inline]
    pub(crate) fn spend(&mut self, place: Span) -> Result<(), Trap> {
        self.work += 1;
        if self.work > limits::ITERATIONS {
            return trap(
                place,
                format!(
                    "this may be an endless loop: it is past the limit of {} iterations and calls",
                    limits::ITERATIONS
                ),
            );
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn value(&mut self, expr: &Expr) -> Result<i64, Trap> {
        match *expr {
            Expr::Local(offset) => Ok(self.memory[self.frame + offset]),
            Expr::Constant(value) => Ok(value),
            _ => self.combine(expr),
        }
    }

    /// What most of a program is, apart from the rest so that it is cheap to call.
    fn combine(&mut self, expr: &Expr) -> Result<i64, Trap> {
        match expr {
            Expr::Global(cell) => Ok(self.memory[*cell]),
            Expr::Not(inner) => Ok(self.value(inner)? ^ 1),
            Expr::Binary(Operator::And, _, pair) => {
                Ok(self.value(&pair.0[0])? & self.value(&pair.0[1])?)
            }
            Expr::Binary(Operator::Or, _, pair) => {
                Ok(self.value(&pair.0[0])? | self.value(&pair.0[1])?)
            }
            Expr::Binary(Operator::Equal, scalar, pair)
                if !matches!(scalar, Scalar::Real { .. }) =>
            {
                Ok((self.value(&pair.0[0])? == self.value(&pair.0[1])?).into())
            }
            _ => self.calculate(expr),
        }
    }

    #[inline(never)]
    fn calculate(&mut self, expr: &Expr) -> Result<i64, Trap> {
        match expr {
            Expr::Binary(operator, scalar, operands) => {
                let ([a, b], place) = &**operands;
                scalar
                    .apply(*operator, self.value(a)?, self.value(b)?)
                    .map_or_else(|| trap(*place, "division by zero".into()), Ok)
            }
            Expr::Load(address) => self.locate(address).map(|cell| self.memory[cell]),
            Expr::Convert(from, to, inner) => Ok(from.convert(*to, self.value(inner)?)),
            Expr::Function(function, is_long, inner) => {
                Ok(real_cell(function(real(self.value(inner)?)), *is_long))
            }
            Expr::Absolute(scalar, inner) => self.value(inner).map(|value| match scalar {
                Scalar::Integer(width) if width.is_signed => width.wrap(value.wrapping_abs()),
                Scalar::Real { .. } => value & i64::MAX,
                _ => value,
            }),
            Expr::Select(selection) => {
                let ((selector, place), alternatives) =
                    ((self.value(&selection.0[0])?, selection.1), &selection.0[1..]);
                match usize::try_from(selector).ok().and_then(|index| alternatives.get(index)) {
                    Some(chosen) => self.value(chosen),
                    None => trap(
                        place,
                        format!(
                            "the selector {selector} is out of the range 0..{}",
                            alternatives.len() - 1
                        ),
                    ),
                }
            }
            Expr::Constant(_) | Expr::Local(_) | Expr::Global(_) | Expr::Not(_) => self.value(expr),
        }
    }

    #[inline(always)]
    fn locate(&mut self, address: &Address) -> Result<usize, Trap> {
        let start = match address.root {
            Root::Memory => 0,
            Root::Frame => self.frame,
            Root::Reference(offset) => self.memory[self.frame + offset] as usize,
        };
        Ok(start + address.offset + if address.is_fixed() { 0 } else { self.indexed(address)? })
    }

    fn indexed(&mut self, address: &Address) -> Result<usize, Trap> {
        if !address.before.is_empty() {
            self.steps(&address.before)?;
        }
        address.indices.iter().try_fold(0, |offset, index| {
            let value = self.value(&index.value)?;
            match value
                .checked_sub(index.low)
                .and_then(|position| usize::try_from(position).ok())
                .filter(|&position| position < index.length)
            {
                Some(position) => Ok(offset + position * index.stride),
                None => trap(
                    index.place,
                    format!(
                        "the index {value} is out of the range {}..{}",
                        index.low,
                        index.low + index.length as i64 - 1
                    ),
                ),
            }
        })
    }

    fn steps(&mut self, steps: &[Step]) -> Result<Flow, Trap> {
        for step in steps {
            let flow = match step {
                Step::Put(offset, expr) => {
                    let value = self.value(expr)?;
                    self.memory[self.frame + offset] = value;
                    continue;
                }
                Step::Run(routine, frame, place) => {
                    self.call(*routine, frame, *place)?;
                    continue;
                }
                Step::Store(address, expr) => {
                    let value = self.value(expr)?;
                    self.memory[self.locate(address)?] = value;
                    continue;
                }
                Step::If(branches, otherwise) => {
                    let mut taken = otherwise;
                    for (condition, body) in branches {
                        if self.value(condition)? != 0 {
                            taken = body;
                            break;
                        }
                    }
                    if taken.is_empty() { Flow::Next } else { self.steps(taken)? }
                }
                Step::Case(selector, cases, otherwise) => {
                    let value = self.value(selector)?;
                    let case = cases.iter().find(|(ranges, _)| {
                        ranges.iter().any(|&[low, high]| (low..=high).contains(&value))
                    });
                    self.steps(case.map_or(otherwise, |(_, body)| body))?
                }
                other => self.step(other)?,
            };
            if flow != Flow::Next {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    fn call(&mut self, routine: usize, frame: &Address, place: Span) -> Result<(), Trap> {
        self.spend(place)?;
        let (routine, frame) = (&self.code.routines[routine], self.locate(frame)?);
        if let [Step::Timer(kind)] = routine.body[..] {
            self.time(kind, frame);
            return Ok(());
        }
        let outer = std::mem::replace(&mut self.frame, frame);
        self.steps(&routine.body)?;
        routine.temporaries.iter().for_each(|(offset, values)| {
            self.memory[frame + offset..][..values.len()].copy_from_slice(values)
        });
        self.frame = outer;
        Ok(())
    }

    #[inline(always)]
    fn time(&mut self, kind: TimerKind, frame: usize) {
        let cells = &mut self.memory[frame..][..timer::CELLS];
        if let Some(left_ns) = kind.call(cells, self.code.keeps_elapsed) {
            self.soonest_ns = Some(self.soonest_ns.map_or(left_ns, |ns| ns.min(left_ns)));
        }
    }

    #[inline(never)]
    fn step(&mut self, step: &Step) -> Result<Flow, Trap> {
        match step {
            Step::Copy(addresses, cells) => {
                let (from, to) = (self.locate(&addresses[1])?, self.locate(&addresses[0])?);
                self.memory.copy_within(from..from + cells, to);
            }
            Step::Fill(address, values) => {
                let to = self.locate(address)?;
                self.memory[to..][..values.len()].copy_from_slice(values);
            }
            Step::Refer(addresses) => {
                self.memory[self.locate(&addresses[0])?] = self.locate(&addresses[1])? as i64
            }
            Step::Timer(kind) => self.time(*kind, self.frame),
            Step::Loop(repetition) => return self.repeat(repetition),
            Step::Exit => return Ok(Flow::Exit),
            Step::Continue => return Ok(Flow::Continue),
            Step::Return => return Ok(Flow::Return),
            Step::Put(..) | Step::Run(..) | Step::Store(..) | Step::If(..) | Step::Case(..) => {
                unreachable!("`steps` has dealt with these")
            }
        }
        Ok(Flow::Next)
    }

    fn repeat(&mut self, Loop { condition, body, tail, place }: &Loop) -> Result<Flow, Trap> {
        while self.value(condition)? != 0 {
            self.spend(*place)?;
            match self.steps(body)? {
                Flow::Return => return Ok(Flow::Return),
                Flow::Next | Flow::Continue if self.steps(tail)? == Flow::Next => {}
                _ => break,
            }
        }
        Ok(Flow::Next)
    }
}
