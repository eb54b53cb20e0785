//! A PLC that runs a program in Structured Text: read the inputs, run, write the outputs, once a scan.

use faultrig_sim::{Duration, Entry, Io, Output, Part, Setup, Timer};
use faultrig_source::problem::{Problems, quoted};
use faultrig_source::span::Span;
use serde::{Deserialize, Serialize};

use crate::st::code::{Address, Code, Root, Step};
use crate::st::compiler::Compiler;
use crate::st::lexer::Source;
use crate::st::machine::{Machine, Trap};
use crate::st::parser::Parser;
use crate::st::ports::{Inlet, Outlet};
use crate::st::syntax::{Library, Name, Section, Unit, UnitKind, Variable};
use crate::st::timer;
use crate::st::types::Type;

const SCAN: Timer = Timer::new(0);
/// As a number of idle scans: until an input changes.
const FOR_EVER: u64 = u64::MAX;

pub(crate) struct Plc {
    program: Program,
    scan: Duration,
    skips_idle: bool,
    at_rest: Output,
}

#[derive(Default)]
struct Program {
    code: Code,
    main: Vec<Step>,
    inlets: Vec<Inlet>,
    outlets: Vec<Outlet>,
    /// The first cell of each timer.
    timers: Vec<usize>,
    longest_preset_ns: i64,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    memory: Vec<i64>,
    /// How many of the next scans are known to change nothing, while the inputs stay as they are.
    idle_scans: u64,
    /// The memory as a scan found it.
    #[serde(skip)]
    before: Vec<i64>,
}

impl Plc {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A PLC with a program in Structured Text (IEC 61131-3). Its ports are the program's `VAR_INPUT`, `VAR_OUTPUT` and located variables; the other variables are signals too.");
        let file =
            setup.required("file", "The program, with its types, functions and function blocks.");
        let chosen =
            setup.optional("program", "the only one", "Which `PROGRAM` of the file to run.");
        let given = setup.optional("scan", "10ms", "The time from one scan to the next.");
        let scan = given
            .filter(|entry| entry.period().is_some())
            .and_then(Entry::duration)
            .unwrap_or(Duration::from_millis(10));
        let skips_idle = setup
            .optional(
                "skip_idle",
                "true",
                "Whether scans that can change nothing are left out. No result depends on it.",
            )
            .and_then(Entry::boolean)
            .unwrap_or(true);
        let at_rest =
            setup.internal("at-rest", false, "No scan will change anything until an input does.");
        setup.scans_while_not(at_rest);
        setup.can_crash();
        setup.ignore_case();
        let program = file.and_then(|file| {
            let source = Source::of(file);
            let compiler = Compiler::new(file.problems());
            let library = compiler.parse(&source, Parser::library)?;
            warn_of(&library, given.is_none().then_some(scan), file.problems());
            let main = main_unit(&library, file, chosen)?;
            Some(Program::new(compiler, library, &main, setup))
        });
        if program.is_none() {
            setup.excuse_all();
        }
        Self { program: program.unwrap_or_default(), scan, skips_idle, at_rest }
    }

    fn let_scans_pass(&self, scans: u64, state: &mut State) {
        let time_ns = i64::try_from(self.scan.as_nanos().saturating_mul(scans)).unwrap_or(i64::MAX);
        for &cell in &self.program.timers {
            timer::grow_older(&mut state.memory[cell..], time_ns, self.program.longest_preset_ns)
        }
        if state.idle_scans != FOR_EVER {
            state.idle_scans = state.idle_scans.saturating_sub(scans);
        }
    }

    fn run(&self, state: &mut State, io: &mut Io<'_>) -> Result<(), Trap> {
        let State { memory, before, idle_scans } = state;
        let Program { code, main, inlets, outlets, .. } = &self.program;
        for inlet in inlets {
            inlet.read(io, memory);
        }
        before.clone_from(memory);
        let soonest_ns = {
            let mut machine = Machine::new(code, memory);
            machine.run(main)?;
            machine.soonest_ns
        };
        *idle_scans = match soonest_ns {
            _ if memory != before => {
                for outlet in outlets.iter().filter(|outlet| memory[outlet.0] != before[outlet.0]) {
                    outlet.show(memory, io);
                }
                0
            }
            None => FOR_EVER,
            Some(_) if code.keeps_elapsed => 0,
            Some(left_ns) => (left_ns as u64).div_ceil(self.scan.as_nanos()) - 1,
        };
        Ok(())
    }
}

fn warn_of(library: &Library, default_scan: Option<Duration>, problems: &Problems) {
    for &place in &library.retained {
        problems.warn(place, "a `crash` restarts the PLC cold, so these variables are not retained")
    }
    for (&(place, interval_ns), scan) in library.intervals.iter().zip(default_scan) {
        if interval_ns as u64 != scan.as_nanos() {
            problems.warn(
                place,
                format!("the scan takes {scan}, not this; set `scan` in the scenario"),
            );
        }
    }
}

fn main_unit(library: &Library, file: Entry<'_>, chosen: Option<Entry<'_>>) -> Option<Unit> {
    let programs: Vec<&Unit> =
        library.units.iter().filter(|unit| unit.kind == UnitKind::Program).collect();
    let names = || programs.iter().map(|unit| unit.name.text.as_str());
    match (chosen, &programs[..]) {
        (None, [only]) => return Some((*only).clone()),
        (_, []) => file.reject_key("this file has no `PROGRAM`"),
        (None, _) => file.reject_key(format!(
            "this file has the programs {}; say which with `program`",
            quoted(names())
        )),
        (Some(entry), _) => match programs.iter().find(|unit| {
            entry.node().as_text().is_some_and(|name| name.to_uppercase() == unit.name.key)
        }) {
            Some(&unit) => return Some(unit.clone()),
            None => entry.unknown("program", entry.text()?, names()),
        },
    }
    None
}

impl Program {
    fn new(
        mut compiler: Compiler<'_>,
        library: Library,
        main: &Unit,
        setup: &mut Setup<'_, '_>,
    ) -> Self {
        let names: Vec<Name> = library
            .types
            .iter()
            .map(|ty| &ty.name)
            .chain(library.units.iter().map(|unit| &unit.name))
            .cloned()
            .collect();
        let globals = library.globals.clone();
        let mut variables = Vec::new();
        for variable in library
            .units
            .iter()
            .filter(|unit| unit.kind != UnitKind::Program)
            .flat_map(|unit| &unit.variables)
        {
            if let Some(address) = &variable.address {
                compiler.reject(
                    address.place,
                    "only a variable of the program or a global one can have an address",
                )
            }
        }
        compiler.add_library(library);
        for global in globals
            .iter()
            .chain(main.variables.iter().filter(|variable| variable.section == Section::Global))
        {
            variables.push((global, compiler.declare(global)));
            if compiler.globals.contains_key(&global.name.key) {
                compiler
                    .reject(global.name.place, format!("`{}` is declared twice", global.name.text));
            }
            compiler.globals.append(&mut compiler.scope);
        }
        for name in &names {
            _ = compiler.definition(name);
        }
        let mut program = Self::default();
        if let (Type::Record(record), initial, _) = compiler.definition(&main.name) {
            let frame = compiler.allocate(&initial, main.name.place);
            program.main.extend(record.routine.map(|routine| {
                Step::Run(routine, Address::new(Root::Memory, frame), main.name.place)
            }));
            for (variable, member) in main
                .variables
                .iter()
                .filter_map(|variable| Some((variable, record.member(&variable.name.key)?)))
            {
                match variable.section {
                    Section::InOut => compiler.reject(
                        variable.name.place,
                        "nothing calls a program, so it can have no `VAR_IN_OUT`",
                    ),
                    Section::Temporary => {}
                    _ => variables.push((variable, (member.ty.clone(), frame + member.offset))),
                }
            }
        }
        compiler.compile_units();
        program.longest_preset_ns = compiler.longest_preset_ns;
        let mut addresses: Vec<(&Name, &Variable)> = Vec::new();
        for (variable, (ty, cell)) in variables {
            if let Some(address) = &variable.address {
                for (_, other) in addresses
                    .iter()
                    .filter(|(known, _)| known.key == address.key && !address.key.ends_with('*'))
                {
                    compiler.reject(
                        address.place,
                        format!(
                            "`{}` has this address too, which is not supported",
                            other.name.text
                        ),
                    )
                }
                addresses.push((address, variable));
            }
            program.publish(variable, &ty, cell, &compiler.code.initial, setup);
        }
        Self { code: compiler.code, ..program }
    }

    fn publish(
        &mut self,
        variable: &Variable,
        ty: &Type,
        cell: usize,
        memory: &[i64],
        setup: &mut Setup<'_, '_>,
    ) {
        let is_at =
            |area| variable.address.as_ref().is_some_and(|address| address.key.starts_with(area));
        let name = &variable.name.text;
        if matches!(ty, Type::Unknown) {
            setup.excuse_all();
        } else if variable.section == Section::Input || is_at("%I") {
            self.inlets.extend(Inlet::declare(setup, name, ty, cell, memory));
        } else {
            self.outlets.extend(Outlet::declare(
                setup,
                name,
                ty,
                cell,
                memory,
                variable.section == Section::Output || is_at("%Q"),
            ));
        }
        ty.walk("", cell, &mut |_, ty, cell| {
            if matches!(ty, Type::Record(record) if record.timer.is_some()) {
                self.timers.push(cell);
                self.longest_preset_ns =
                    self.longest_preset_ns.max(memory.get(cell + timer::PT).copied().unwrap_or(0));
            }
            !matches!(ty, Type::Array(array) if array.item.scalar().is_some())
        });
    }
}

impl Part for Plc {
    type State = State;

    fn initial(&self) -> State {
        State { memory: self.program.code.initial.clone(), ..State::default() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        if io.expired(SCAN) {
            let was_idle = state.idle_scans > 0;
            self.let_scans_pass(1, state);
            let mut periods = 1;
            if was_idle && self.skips_idle {
                periods += io.skip_periods(self.scan, state.idle_scans.saturating_sub(1));
                self.let_scans_pass(periods - 1, state);
            } else if let Err(trap) = self.run(state, io) {
                let (place, message): (Span, String) = *trap;
                io.halt_at(place, message);
            }
            io.start(SCAN, Duration::from_nanos(self.scan.as_nanos() * periods).into());
        } else {
            state.idle_scans = 0;
            if !io.is_running(SCAN) {
                for outlet in &self.program.outlets {
                    outlet.show(&state.memory, io);
                }
                io.start(SCAN, Duration::ZERO.into());
            }
        }
        io.set(self.at_rest, state.idle_scans == FOR_EVER);
    }
}
