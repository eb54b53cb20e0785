//! `faultrig hil`

use std::path::PathBuf;

use faultrig_sim::Registry;
use serde_json::json;

use super::console::{Console, notify};
use super::progress::interruption;
use super::reporter::Reporter;
use super::{Changes, EXIT_STATUS, Reporting, Tracing};
use crate::error::Error;
use crate::hardware::Mounted;
use crate::report::text::{columns, plain};

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    /// The scenario, unchanged
    scenario: PathBuf,
    /// The file that says which parts are real, and where their signals are
    #[arg(long, value_name = "BENCH.toml")]
    bench: PathBuf,
    /// Read each mapped input once and print it; write nothing
    #[arg(long, conflicts_with_all = ["junit", "out"])]
    probe: bool,
    /// Simulated seconds for each real second
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_speed)]
    speed: f64,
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

fn parse_speed(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|speed| (0.001..=1e6).contains(speed))
        .ok_or("expected a number from 0.001 to 1000000")
}

pub(super) fn hil(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let loader = arguments.changes.loader(registry);
    let mut reporter = Reporter::new(&arguments.reporting, &loader, console)?;
    let scenario = loader.load(&arguments.scenario);
    let result = scenario
        .and_then(|scenario| Mounted::new(scenario, &arguments.bench, arguments.speed))
        .and_then(|mounted| {
            if arguments.probe {
                probe(&mounted, arguments.reporting.json, reporter.console)
            } else {
                run(&mounted, arguments, &mut reporter)
            }
        });
    if let Err(error) = result {
        reporter.failed(&arguments.scenario.to_string_lossy(), &error);
    }
    reporter.finish()
}

fn run(mounted: &Mounted, arguments: &Arguments, reporter: &mut Reporter<'_>) -> Result<(), Error> {
    reporter.require_folder()?;
    let mut files = reporter.files_for(&mounted.scenario.origin);
    files.traces.clone_from(&arguments.tracing.trace);
    let seed = arguments.seed.unwrap_or(mounted.scenario.seed);
    // Even a second signal must not end the process before the outputs are safe.
    let mut outcome =
        mounted.run(seed, &files, interruption(false)?, &|text| notify(&plain(&text)))?;
    reporter.show(&mut outcome, &files);
    Ok(())
}

fn probe(mounted: &Mounted, is_json: bool, console: &mut Console) -> Result<(), Error> {
    let signals = mounted.scenario.model.signals();
    let inputs = faultrig_hil::probe(&mounted.bench)?;
    let value =
        |input: &faultrig_hil::Probed| input.value.map(|bare| signals.value(input.signal, bare));
    if is_json {
        let inputs = inputs.iter().map(|input| json!({ "link": input.link, "signal": signals[input.signal].name, "address": input.address, "value": value(input) }));
        let scenario = mounted.scenario.origin.to_string();
        console.print(&json!({ "format": crate::report::json::FORMAT, "scenario": scenario, "ok": true, "properties": [], "inputs": inputs.collect::<Vec<_>>() }));
        return Ok(());
    }
    let rows = inputs.iter().map(|input| {
        let value = value(input)
            .map_or("(a server cannot ask; its client writes this)".into(), |value| {
                value.to_string()
            });
        [&input.link, &signals[input.signal].name, &input.address, &value]
            .map(|cell| plain(cell))
            .into()
    });
    let heading = ["link", "signal", "address", "value"].map(String::from).into();
    console.print(&columns(&std::iter::once(heading).chain(rows).collect::<Vec<_>>()).join("\n"));
    Ok(())
}
