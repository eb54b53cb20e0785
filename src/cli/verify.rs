//! `faultrig verify`

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use faultrig_sim::{Duration, Registry};
use faultrig_verify::Pulse;
use indicatif::HumanBytes;

use super::console::Console;
use super::progress::{bar, interruption, while_ticking};
use super::reporter::Reporter;
use super::{Changes, EXIT_STATUS, Reporting, parse_count};
use crate::error::Error;
use crate::report::text::plain;
use crate::scenario::{Scenario, only_scenario};
use crate::verification::Verifier;
use crate::wording::grouped;

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    /// A scenario, or a place/transition net in PNML
    #[arg(value_name = "SCENARIO|NET.pnml")]
    scenario: PathBuf,
    /// Stop a search that has found more states than this
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_states: Option<u64>,
    /// Stop a search that holds more than this: 4GiB. By default, two thirds of what is free
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
    /// Look no further than this time
    #[arg(long, value_name = "DURATION")]
    horizon: Option<Duration>,
    /// Assume weak fairness for every property
    #[arg(long)]
    fair: bool,
    /// Find the transitions that are not live
    #[arg(long)]
    liveness: bool,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reporting: Reporting,
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let size = parse_size::parse_size(text)
        .ok()
        .filter(|&bytes| bytes > 0 && text.ends_with(char::is_alphabetic));
    size.ok_or("expected a size with its unit, such as 500MB or 4GiB")
}

pub(super) fn verify(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let loader = arguments.changes.loader(registry);
    let mut reporter = Reporter::new(&arguments.reporting, &loader, console)?;
    let verifier = Verifier {
        max_states: arguments.max_states,
        max_bytes: arguments.max_memory,
        horizon: arguments.horizon,
        is_fair: arguments.fair,
        asks_liveness: arguments.liveness,
        out: None,
    };
    let outcome = only_scenario(&arguments.scenario).and_then(|path| loader.load(path)).and_then(
        |scenario| {
            let pulse = Pulse { is_interrupted: interruption(true)?, ..Pulse::default() };
            let bar = bar(None);
            while_ticking(
                &bar,
                || bar.set_message(progress(&scenario, &pulse)),
                || verifier.search(&scenario, &pulse),
            )
        },
    );
    match outcome {
        Ok(mut outcome) => {
            let files = reporter.files_for(&outcome.scenario.origin);
            let written = outcome.write(&files);
            reporter.show_written(&mut outcome, &files, written);
        }
        Err(error) => reporter.failed(&arguments.scenario.to_string_lossy(), &error),
    }
    reporter.finish()
}

fn progress(scenario: &Scenario, pulse: &Pulse) -> String {
    let property =
        pulse.property.load(Relaxed).checked_sub(1).map(|index| &scenario.properties[index].name);
    let states = grouped(pulse.states.load(Relaxed));
    let bytes = HumanBytes(pulse.bytes.load(Relaxed));
    format!("{}: {states} states, {bytes}", plain(property.map_or("the model", String::as_str)))
}
