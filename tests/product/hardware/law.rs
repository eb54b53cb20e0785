//! Against a peer that polls at random, stalls and refuses, no verdict contradicts that of the same
//! scenario with the peer's true signals.
//!
//! The true signals are stimuli of the scenario. `run` obeys them. In `hil` the link takes their
//! place, and the peer plays them by its own clock.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::Value;

use super::mock_plc::{Link, on_each, run};
use super::runs::assert_replays;
use crate::harness::{Folder, fires, sets};

const DURATION_MS: u64 = 4_000;

fn below(rng: &mut TestRng, bound: u64) -> u64 {
    rng.next_u64() % bound
}

/// The times at which a bit flips. It stays for longer than the rig can miss unawares.
fn flips(rng: &mut TestRng, first_ms: u64) -> Vec<u64> {
    let next = |at: &u64| Some(at + 400 + 200 * below(rng, 5));
    std::iter::successors(Some(first_ms), next).take_while(|&at| at < DURATION_MS - 400).collect()
}

fn stimuli(signal: &str, flips: &[u64]) -> String {
    let changes = flips.iter().enumerate().map(|(index, at)| format!("{at}ms={} ", index % 2 == 0));
    sets(signal, &changes.collect::<String>())
}

/// Changes are at whole tenths of a second and windows end between those, so no verdict hangs on
/// how well the clocks of the two processes agree.
fn property(rng: &mut TestRng) -> String {
    let from = 50 + 100 * below(rng, 25);
    let length = 100 + 100 * below(rng, 8);
    let reach = length + 50;
    let goal = ["sim.x", "not sim.x", "rose(sim.x)"][below(rng, 3) as usize];
    let trigger = ["sim.go", "rose(sim.y)", "fell(sim.y)"][below(rng, 3) as usize];
    match below(rng, 6) {
        0 => format!("always[{from}ms, {}ms] not ({goal})", from + length),
        1 => format!("eventually[{from}ms, {}ms] {goal}", from + length),
        2 => format!("always ({trigger} -> eventually[0s, {reach}ms] {goal})"),
        3 => format!("always ({trigger} -> always[0s, {reach}ms] not ({goal}))"),
        4 => format!("always ({trigger} -> eventually[150ms, {}ms] {goal})", reach + 100),
        _ => format!("always ({trigger} -> once[0s, {reach}ms] {goal})"),
    }
}

fn verdicts(json: &Value) -> Vec<&str> {
    let properties = json["properties"].as_array().unwrap();
    properties.iter().skip(1).map(|property| property["verdict"].as_str().unwrap()).collect()
}

/// Gives how many verdicts were `pass`, and how many `fail`.
fn try_one(link: Link, seed: u8) -> [usize; 2] {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed ^ (link as u8) << 6; 32]);
    // The two signals never change at one time, so that their order can be seen.
    let all_flips = [flips(&mut rng, 400), flips(&mut rng, 700)];
    let formulas: Vec<String> = (0..40).map(|_| property(&mut rng)).collect();
    let properties = formulas.iter().enumerate();
    let scenario = format!("duration = '{DURATION_MS}ms'\ncontroller.sim.inputs.y = 'condition'\n")
        + &properties.map(|(index, it)| format!("property.p{index:02}.assert = '{it}'\n")).collect::<String>()
        + &stimuli("sim.x", &all_flips[0])
        + &stimuli("sim.y", &all_flips[1])
        + &fires("sim.go", &format!("{}ms", 500 + 200 * below(&mut rng, 10)))
        // A later stimulus keeps `run` from judging the last state for ever, which `hil` cannot.
        + &fires("sim.go", "1h");

    let slowest_poll_ms = 10 + below(&mut rng, 30);
    let mut stall = Some((below(&mut rng, DURATION_MS - 1_000), 100 + below(&mut rng, 600)));
    let settings = if Link::CLIENTS.contains(&link) { "timeout = '100ms'\n" } else { "" };
    let settings =
        format!("{settings}blind = '300ms'\nmap = {{ 'sim.x' = 'coil 0', 'sim.y' = 'coil 1' }}");
    let folder = Folder::new();
    let measured = run(&folder, link, &scenario, &settings, move |scan| {
        scan.bits = all_flips
            .each_ref()
            .map(|flips| flips.iter().filter(|&&at| at <= scan.time_ms).count() % 2 == 1);
        scan.pause_ms = below(&mut rng, slowest_poll_ms);
        scan.is_busy = scan.time_ms > 0 && below(&mut rng, 50) == 0;
        if let Some((_, length_ms)) =
            stall.take_if(|&mut (at_ms, _)| 0 < scan.time_ms && at_ms <= scan.time_ms)
        {
            scan.pause_ms = length_ms;
        }
    })
    .json();
    assert_replays(&folder, &measured);
    let truth = folder.faultrig(&["run", "s.toml", "--json"]).json();
    for ((measured, truth), formula) in
        verdicts(&measured).into_iter().zip(verdicts(&truth)).zip(&formulas)
    {
        let contradicts =
            (measured == "fail") != (truth == "fail") && ["pass", "fail"].contains(&measured);
        assert!(
            !contradicts,
            "{formula}: {measured}, but truly {truth}\n{scenario}\n{}",
            folder.read("out/s.recording.toml")
        );
    }
    ["pass", "fail"]
        .map(|wanted| verdicts(&measured).into_iter().filter(|&it| it == wanted).count())
}

#[test]
fn no_verdict_contradicts_the_true_signals_of_a_peer_that_stalls_and_refuses() {
    let rounds =
        std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(3);
    on_each(Link::ALL, |link| {
        let counts: Vec<[usize; 2]> = (0..rounds).map(|seed| try_one(link, seed)).collect();
        let passes: usize = counts.iter().map(|[passes, _]| passes).sum();
        let failures: usize = counts.iter().map(|[_, failures]| failures).sum();
        assert!(passes >= 10 && failures >= 10, "too few were decided: {counts:?}");
    });
}
