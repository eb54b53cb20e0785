//! `faultrig check`

use std::path::PathBuf;

use faultrig_sim::Registry;
use faultrig_traces::read::options::Options;

use super::console::Console;
use super::reporter::Reporter;
use super::{EXIT_STATUS, Reporting};
use crate::error::Error;
use crate::scenario::{Loader, Origin};

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    /// A trace in CSV, VCD or JSON Lines
    trace: PathBuf,
    /// A scenario, or a file with only `[property]` tables
    #[arg(long, value_name = "FILE")]
    properties: PathBuf,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    options: Options,
}

pub(super) fn check(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let loader = Loader::new().registry(registry);
    let mut reporter = Reporter::new(&arguments.reporting, &loader, console)?;
    let files = reporter.files_for(&Origin::of(&arguments.trace));
    match crate::check::check(
        &arguments.trace,
        &arguments.properties,
        &arguments.options,
        &loader,
        files.is_asked_for(),
    ) {
        Ok(mut checked) => reporter.show(&mut checked, &files),
        Err(error) => reporter.failed(&arguments.trace.to_string_lossy(), &error),
    }
    reporter.finish()
}
