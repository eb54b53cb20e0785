//! Ten simulated minutes of the FESTO and EnAS line, with all its properties.

use faultrig::Loader;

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
