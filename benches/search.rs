//! How many runs a campaign needs for its first failure, steered and uniform.

use faultrig::{Campaign, Loader, Scenario};

const SEEDS: u64 = 10;
const MOST_RUNS: u64 = 100_000;

/// The number of the first run that fails, counted from 1.
fn runs_to_failure(campaign: &Campaign, scenario: &Scenario) -> Option<u64> {
    [1_000, 10_000, MOST_RUNS].into_iter().find_map(|runs| {
        let outcome = campaign.clone().runs(runs).run(scenario).expect("the campaign runs");
        Some(outcome.to_json()["first_failing_run"].as_u64()? + 1)
    })
}

/// The median and the worst of all seeds.
fn figures(campaign: &Campaign, scenario: &Scenario) -> String {
    let runs = (1..=SEEDS).map(|seed| runs_to_failure(&campaign.clone().seed(seed), scenario));
    let mut runs: Vec<u64> = runs.map(|runs| runs.unwrap_or(u64::MAX)).collect();
    runs.sort_unstable();
    let shown = |runs: u64| if runs > MOST_RUNS { "none".into() } else { runs.to_string() };
    format!("{} | {}", shown(runs[runs.len() / 2]), shown(runs[runs.len() - 1]))
}

fn main() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/known-bad");
    let files = std::fs::read_dir(folder).expect("the folder exists").flatten();
    let mut paths: Vec<_> = files.map(|file| file.path()).collect();
    paths.sort();
    println!("| scenario | steered, median | worst | uniform, median | worst |");
    println!("| --- | --- | --- | --- | --- |");
    for path in paths.iter().filter(|path| !path.ends_with("press.toml")) {
        let scenario = Loader::new().load(path).expect("the scenario is valid");
        let name = path.file_stem().unwrap_or_default().display();
        let [steered, uniform] = [Campaign::new(), Campaign::new().uniform()]
            .map(|campaign| figures(&campaign, &scenario));
        println!("| `{name}` | {steered} | {uniform} |");
    }
}
