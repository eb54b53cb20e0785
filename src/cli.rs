//! The command line.

mod campaign;
mod check;
mod console;
mod describe;
mod export;
mod generate;
mod hil;
mod new;
mod progress;
mod reporter;
mod run;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};
use faultrig_sim::Registry;

use self::console::Console;
use crate::scenario::Loader;

#[derive(Debug, Parser)]
#[command(name = "faultrig", version, about, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 all as expected, 1 a property was not, 2 bad input, 3 the rig could not finish.";

#[derive(Debug, Subcommand)]
enum Command {
    /// Write a small project to start from
    New(new::Arguments),
    /// Simulate scenarios and judge their properties
    Run(run::Arguments),
    /// Search random fault schedules for one that breaks a property, and shrink it
    Campaign(campaign::Arguments),
    /// Put the shards of a campaign together
    Merge(campaign::MergeArguments),
    /// Explore every timing, order, choice and allowed fault
    Verify(verify::Arguments),
    /// Run a scenario in real time, with some of its parts replaced by hardware
    Hil(hil::Arguments),
    /// Judge properties on a trace that was recorded anywhere
    Check(check::Arguments),
    /// Write a scenario for another tool, as a drawing, or with its blocks as nets
    Export(export::Arguments),
    /// Write the scenario of a pick-and-place robot from its XML description
    Generate(generate::Arguments),
    /// Show the kinds of part, the reference of one kind, or the signals of a scenario
    Describe(describe::Arguments),
    /// Print the JSON Schema of scenario files, for editors
    Schema,
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// Changes to a scenario.
#[derive(Debug, Args)]
struct Changes {
    /// Schedule one of the scenario's faults: dr1-Down@20s, or dr1-Down@20s+5s to end it again
    #[arg(long, value_name = "FAULT@TIME")]
    inject: Vec<String>,
    /// Change one value of the scenario: plant.dr1.drill_time=3s
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Changes {
    fn loader(&self, registry: Registry) -> Loader {
        let loader = self.set.iter().fold(Loader::new().registry(registry), Loader::set);
        self.inject.iter().fold(loader, Loader::inject)
    }
}

/// What every command that judges takes.
#[derive(Debug, Args)]
struct Reporting {
    /// Count an untested property as a failure
    #[arg(long)]
    strict: bool,
    /// Count a gap that the scenario does not accept as a failure
    #[arg(long)]
    deny_gaps: bool,
    /// Print one JSON object for each scenario, and nothing else
    #[arg(long)]
    json: bool,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the report, replays, recordings, traces and results into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// What the commands that make one run take.
#[derive(Debug, Args)]
struct Tracing {
    /// The formats in which `--out` gets the trace
    #[arg(long, value_name = "FORMAT,...", value_delimiter = ',', default_value = "jsonl,vcd,csv")]
    trace: Vec<faultrig_traces::format::Format>,
}

/// Runs the whole command line, with these kinds of part.
pub fn main(registry: Registry) -> ExitCode {
    let mut console = Console::default();
    let result = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments, registry, &mut console),
        Command::Campaign(arguments) => campaign::campaign(&arguments, registry, &mut console),
        Command::Merge(arguments) => campaign::merge(&arguments, registry, &mut console),
        Command::Check(arguments) => check::check(&arguments, registry, &mut console),
        Command::New(arguments) => new::new(&arguments, &registry, &mut console),
        Command::Schema => {
            console.print(&format!("{:#}", crate::schema::schema(&registry)));
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "faultrig", &mut script);
            console.print(&String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::Verify(arguments) => verify::verify(&arguments, registry, &mut console),
        Command::Export(arguments) => export::export(&arguments, registry, &mut console),
        Command::Generate(arguments) => generate::generate(&arguments, &mut console),
        Command::Hil(arguments) => hil::hil(&arguments, registry, &mut console),
        Command::Describe(arguments) => describe::describe(&arguments, registry, &mut console),
    };
    if let Err(error) = result {
        console.fail(&error);
    }
    console.exit_code()
}

fn parse_count(text: &str) -> Result<u64, &'static str> {
    text.replace('_', "")
        .parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or("expected a whole number from 1 on")
}
