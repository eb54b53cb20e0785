//! `faultrig campaign` and `faultrig merge`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use faultrig_sim::{Duration, Registry};
use indicatif::ProgressBar;

use super::console::Console;
use super::progress::{bar, interruption, while_ticking};
use super::reporter::Reporter;
use super::{Changes, EXIT_STATUS, Reporting, parse_count};
use crate::campaign::{self, Campaign, CampaignOutcome, Pulse, Shard};
use crate::error::Error;
use crate::scenario::{Loader, Origin, only_scenario};
use crate::wording::grouped;

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    /// A scenario file, or builtin:festo-enas
    scenario: PathBuf,
    /// How many runs to make, in all shards together
    #[arg(long, value_name = "N", default_value_t = Campaign::RUNS, value_parser = parse_count)]
    runs: u64,
    /// Or for how long to go on: 30s, 5min
    #[arg(long, value_name = "DURATION", conflicts_with = "runs")]
    time: Option<Duration>,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many threads to use; by default, one for each core
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Make only this share of the runs, for `merge` to put together: 3/16
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Draw on every fault that the parts, signals and links support
    #[arg(long)]
    all_faults: bool,
    /// Draw every time uniformly, and learn nothing from earlier runs
    #[arg(long)]
    uniform: bool,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reporting: Reporting,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXIT_STATUS)]
pub(super) struct MergeArguments {
    /// The results of each shard, or folders that hold them
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reporting: Reporting,
}

pub(super) fn campaign(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let loader = arguments.changes.loader(registry);
    let reporter = Reporter::new(&arguments.reporting, &loader, console)?;
    let campaign = Campaign {
        runs: arguments.time.is_none().then_some(arguments.runs),
        time: arguments.time.map(Into::into),
        seed: arguments.seed,
        jobs: arguments.jobs,
        has_all_faults: arguments.all_faults,
        is_uniform: arguments.uniform,
        shard: arguments.shard,
        out: None,
    };
    let outcome = only_scenario(&arguments.scenario).and_then(|path| loader.load(path)).and_then(
        |scenario| {
            let pulse = Pulse { is_interrupted: interruption(true)?, ..Pulse::default() };
            if arguments.shard.is_some() {
                reporter.require_folder()?;
            }
            let bar =
                bar(campaign.own_runs().or(campaign.time.map(|time| time.as_millis() as u64)));
            while_ticking(
                &bar,
                || show(&bar, &campaign, &pulse),
                || campaign.search(&scenario, &pulse),
            )
        },
    );
    report(outcome, &arguments.scenario, reporter)
}

fn show(bar: &ProgressBar, campaign: &Campaign, pulse: &Pulse) {
    let runs = pulse.runs.load(Relaxed);
    let elapsed = bar.elapsed();
    bar.set_position(if campaign.time.is_some() { elapsed.as_millis() as u64 } else { runs });
    let doing = if pulse.is_shrinking.load(Relaxed) { ", shrinking" } else { "" };
    bar.set_message(format!(
        "{} runs, {} a second, {} failing{doing}",
        grouped(runs),
        grouped((runs as f64 / elapsed.as_secs_f64()) as u64),
        grouped(pulse.failing_runs.load(Relaxed))
    ));
}

pub(super) fn merge(
    arguments: &MergeArguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let reporter = Reporter::new(&arguments.reporting, &Loader::new().registry(registry), console)?;
    report(campaign::merge(&arguments.paths), &arguments.paths[0], reporter)
}

fn report(
    outcome: Result<CampaignOutcome, Error>,
    given: &Path,
    mut reporter: Reporter<'_>,
) -> Result<(), Error> {
    match outcome {
        Ok(mut outcome) => {
            let files = reporter.files_for(&Origin::of(Path::new(&outcome.results.scenario)));
            let written = outcome.write(&files);
            let outcome_files = outcome.own_files(&files);
            reporter.show_written(&mut outcome, &outcome_files, written);
        }
        Err(error) => reporter.failed(&given.to_string_lossy(), &error),
    }
    reporter.finish()
}
