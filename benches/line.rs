//! Ten simulated minutes of the FESTO and EnAS line, with all its properties.

use faultrig::{Campaign, Loader};

fn main() {
    divan::main();
}

fn path(scenario: &str) -> String {
    format!("{}/scenarios/festo-enas/{scenario}.toml", env!("CARGO_MANIFEST_DIR"))
}

#[divan::bench(args = ["light1", "high", "dr1-down"])]
fn run(bencher: divan::Bencher<'_, '_>, scenario: &str) {
    let scenario = Loader::new().load(path(scenario)).expect("the scenario is valid");
    bencher.bench(|| scenario.run(0).expect("the run finishes"));
}

#[divan::bench]
fn load(bencher: divan::Bencher<'_, '_>) {
    let path = path("dr1-down");
    bencher.bench(|| Loader::new().load(&path).expect("the scenario is valid"));
}

/// 250 runs of ten minutes on one core. With no fault, each lasts to its end: 150,000 s in all.
#[divan::bench(sample_count = 5)]
fn campaign(bencher: divan::Bencher<'_, '_>) {
    let loader = Loader::new().set("explore.max_faults=0");
    let scenario = loader.load("builtin:festo-enas").expect("the scenario is valid");
    bencher.bench(|| Campaign::new().runs(250).jobs(1).run(&scenario).expect("the campaign runs"));
}
