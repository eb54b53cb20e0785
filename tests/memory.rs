//! Long runs and campaigns need constant memory. This is a program of its own, so that no other test shares
//! the allocator that it counts with.

use faultrig::{Campaign, Loader};

#[global_allocator]
static ALLOCATOR: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// The most bytes that loading and running hold at once, and the pieces stored.
fn peak_bytes(duration: &str) -> (usize, u64) {
    ALLOCATOR.reset_peak_usage();
    let scenario = Loader::new()
        .set(format!("duration={duration}"))
        .set("plant.feeder.pieces=endless")
        .set("property.windows.assert=always (dr1.done -> eventually[0s, 1min] (storage.done and once[0s, 10s] j1.done))")
        .set("property.open-for-ever.assert=always (dr1.done -> always not dr2.done)")
        .set("property.steps.assert=always (dr1.done -> next not dr1.done)")
        .load("builtin:festo-enas")
        .unwrap();
    let outcome = scenario.run(0).unwrap();
    assert!(outcome.ok(), "{outcome}");
    (ALLOCATOR.peak_usage(), outcome.value("storage.pieces").unwrap().as_u64().unwrap())
}

fn peak_bytes_of_campaign(runs: u64) -> usize {
    let scenario = Loader::new()
        .load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/known-bad/press.toml"))
        .unwrap();
    ALLOCATOR.reset_peak_usage();
    assert_eq!(Campaign::new().runs(runs).jobs(1).run(&scenario).unwrap().runs(), runs);
    ALLOCATOR.peak_usage()
}

#[test]
fn memory_grows_neither_with_time_nor_with_runs() {
    let few = peak_bytes_of_campaign(1_000);
    let many = peak_bytes_of_campaign(30_000);
    // That is less than a byte for each further run.
    assert!(many < few + 20_000, "30,000 runs took {many} bytes, 1,000 took {few}");

    let (hour, _) = peak_bytes("1h");
    let (week, pieces) = peak_bytes("7d");
    // A piece takes about 8 s, so a line that ran all week has made some 75,000.
    assert!(pieces > 70_000, "only {pieces} pieces");
    // A rare moment may lengthen a buffer once. This is less than a byte for every 70 pieces.
    assert!(week < hour + 1_000, "a week took {week} bytes, an hour {hour}");
}
