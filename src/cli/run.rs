//! `faultrig run`

use std::path::{Path, PathBuf};

use faultrig_sim::Registry;

use super::console::Console;
use super::reporter::Reporter;
use super::{Changes, EXIT_STATUS, Reporting, Tracing};
use crate::error::Error;
use crate::outcome::Outcome;
use crate::output::OutFiles;
use crate::report::Report;
use crate::report::text::{self, BAD, GOOD, plain};
use crate::scenario::{Loader, discover};
use crate::wording::counted;

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    /// Scenario files, folders of them, or builtin:festo-enas
    #[arg(required = true, value_name = "SCENARIO|DIR")]
    paths: Vec<PathBuf>,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    tracing: Tracing,
}

pub(super) fn run(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let loader = arguments.changes.loader(registry);
    let paths =
        arguments.paths.iter().map(|path| discover(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let mut reporter = Reporter::new(&arguments.reporting, &loader, console)?;
    let is_list = paths.len() > 1 && !arguments.reporting.json;
    let mut wrong = 0;
    for path in &paths {
        let shown = path.to_string_lossy();
        let result = run_one(path, &loader, arguments, &mut reporter);
        match result {
            Ok((mut outcome, files)) if is_list => {
                reporter.note(&mut outcome, &files);
                wrong += u64::from(!outcome.ok());
                let mut line = format!("{}: {}", plain(&shown), text::conclusion(&outcome));
                for gap in text::gaps(&outcome.gaps) {
                    line += &format!("\n  {gap}");
                }
                reporter.console.print(&if outcome.ok() {
                    line
                } else {
                    format!("\n{}\n", outcome.summary())
                });
            }
            Ok((mut outcome, files)) => reporter.show(&mut outcome, &files),
            Err(error) => {
                wrong += 1;
                reporter.failed(&shown, &error);
                if is_list {
                    reporter.console.print(&format!("{}: {BAD}error{BAD:#}", plain(&shown)));
                }
            }
        }
    }
    if is_list {
        let all = counted(paths.len() as u64, "scenario");
        let total = if wrong == 0 {
            format!("\n{GOOD}ok{GOOD:#}: {all} as expected")
        } else {
            format!("\n{BAD}FAILED{BAD:#}: {wrong} of {all} not as expected")
        };
        reporter.console.print(&total);
    }
    reporter.finish()
}

fn run_one(
    path: &Path,
    loader: &Loader,
    arguments: &Arguments,
    reporter: &mut Reporter<'_>,
) -> Result<(Outcome, OutFiles), Error> {
    let scenario = loader.load(path)?;
    let mut files = reporter.files_for(&scenario.origin);
    files.traces.clone_from(&arguments.tracing.trace);
    let outcome = scenario.run_into(
        arguments.seed.unwrap_or(scenario.seed),
        Some(&files).filter(|files| files.is_asked_for()),
    )?;
    Ok((outcome, files))
}
