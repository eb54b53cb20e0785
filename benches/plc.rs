//! The drilling station's program at a scan of 10 ms: an hour of production, or 360,000 scans.

use faultrig::Loader;

fn main() {
    divan::main();
}

#[divan::bench(args = [false, true], sample_count = 20)]
fn an_hour_with_skipping(bencher: divan::Bencher<'_, '_>, skips: bool) {
    let loader = Loader::new()
        .set("duration=1h")
        .set("plant.stack.pieces=endless")
        .set(format!("controller.plc.skip_idle={skips}"));
    let scenario = loader
        .load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/plc/station.toml"))
        .expect("the scenario is valid");
    bencher.bench(|| scenario.run(0).expect("the run finishes"));
}
