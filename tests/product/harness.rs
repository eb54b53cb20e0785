//! Ways to run a scenario from a test.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use faultrig::{Loader, Outcome, Scenario};
use faultrig_sim::choice::Seeded;
use faultrig_sim::rig::Rig;
use proptest::collection::vec;
use proptest::prelude::{ProptestConfig, Strategy};
use proptest::test_runner::{RngSeed, TestCaseResult, TestRunner};
use serde_json::Value;

/// A cylinder that arrives at the very instant at which its watchdog, `n.late`, runs out.
pub(crate) const RACE: &str = "plant.c = { kind = 'cylinder', stroke = '1s' }
    controller.n = { kind = 'nces', inputs.x = 'condition', places.p = 1, transition.late = { from = 'p', unless = 'x', after = '1s' } }
    wire = { 'c.extend' = true, 'n.x' = 'c.at_end' }";

/// Each file of `scenarios/known-bad` with the property that its flaw breaks.
pub(crate) const KNOWN_BAD: [(&str, &str); 10] = [
    ("bouncing-switch", "presses-only-when-clamped"),
    ("cold-restart", "presses-only-when-clamped"),
    ("crossing-requests", "composition-is-allowed"),
    ("deaf-moment", "stops-when-told"),
    ("lost-message", "composition-is-allowed"),
    ("no-watchdog", "clamps-or-says-so"),
    ("tight-cycle", "keeps-the-beat"),
    ("tight-watchdog", "no-false-alarm"),
    ("trusts-one-switch", "presses-only-when-clamped"),
    ("two-faults-within-200ms", "a-sound-pump-runs"),
];

pub(crate) fn known_bad(name: &str) -> Scenario {
    Loader::new().load(project(&format!("scenarios/known-bad/{name}.toml"))).unwrap()
}

pub(crate) fn cases(cases: u32) -> ProptestConfig {
    let cases =
        std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Tries a law on seeded random cases, and tells how many those were.
pub(crate) fn for_each_case<S: Strategy>(
    count: u32,
    strategy: S,
    law: impl Fn(S::Value) -> TestCaseResult,
) -> usize {
    let config = ProptestConfig { max_shrink_iters: 200, ..cases(count) };
    let tried = config.cases as usize;
    if let Err(failure) = TestRunner::new(config).run(&strategy, law) {
        panic!("{failure}");
    }
    tried
}

/// Counts the cases that have put a law to the test, so that it cannot pass on `inconclusive` alone.
#[derive(Default)]
pub(crate) struct Tally(Cell<usize>);

impl Tally {
    pub(crate) fn add(&self, count: usize) {
        self.0.set(self.0.get() + count);
    }

    #[track_caller]
    pub(crate) fn assert_at_least(&self, least: usize) {
        println!("{} decided, of the {least} that are needed", self.0.get());
        assert!(self.0.get() >= least, "too few cases were decided");
    }
}

/// The path of a file of the project.
pub(crate) fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A folder that is removed afterwards.
pub(crate) struct Folder(tempfile::TempDir);

/// What the binary did.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    pub(crate) fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:#?}"))
    }

    #[track_caller]
    pub(crate) fn assert_ends(&self, status: i32, stderr_has: &[&str]) {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        for words in stderr_has {
            assert!(self.stderr.contains(words), "no `{words}` in:\n{}", self.stderr);
        }
    }
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// The binary, about to run in this folder.
    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_faultrig"));
        command.args(arguments).current_dir(self.path()).env_remove("CLICOLOR_FORCE");
        command
    }

    pub(crate) fn faultrig(&self, arguments: &[&str]) -> Ran {
        Ran::of(self.command(arguments).output().unwrap())
    }
}

/// Loads a scenario, which is given without its `format`.
pub(crate) fn load(text: &str) -> Scenario {
    Loader::new().load(Folder::new().write("test.toml", format!("format = 1\n{text}"))).unwrap()
}

pub(crate) fn run(text: &str) -> Outcome {
    load(text).run(0).unwrap()
}

/// The value of a number or the count of an event at the end.
pub(crate) fn number(outcome: &Outcome, signal: &str) -> u64 {
    outcome
        .value(signal)
        .and_then(|value| value.as_u64())
        .unwrap_or_else(|| panic!("`{signal}` is no number"))
}

/// Each change of a signal after time 0, as `time=value`; for an event, the value is its count.
pub(crate) fn changes(scenario: &Scenario, seed: u64, signal: &str) -> String {
    changes_within(u64::MAX, scenario, seed, signal)
}

/// The same for a model that never comes to rest.
pub(crate) fn changes_within(seconds: u64, scenario: &Scenario, seed: u64, signal: &str) -> String {
    let model = scenario.model();
    let id = model.signals().find(signal).unwrap();
    let mut chooser = Seeded::new(model, seed);
    let mut rig = Rig::new(model.clone(), &mut chooser).unwrap();
    let mut changes = Vec::new();
    while rig.next_time().is_some_and(|next| next.as_nanos() / 1_000_000_000 < seconds) {
        rig.step(&mut chooser).unwrap();
        let step = rig.last_step();
        if step.changes.contains(&id) {
            changes.push(format!(
                "{}={}",
                step.time,
                model.signals().value(id, step.view.now[id.index()])
            ));
        }
    }
    changes.join(" ")
}

/// Stimuli that set an input, from `time=value` pairs.
pub(crate) fn sets(input: &str, plan: &str) -> String {
    let stimulus = |pair: &str| {
        let (at, value) = pair.split_once('=').unwrap();
        format!("[[stimulus]]\nat = '{at}'\nset = {{ '{input}' = {value} }}\n")
    };
    plan.split_whitespace().map(stimulus).collect()
}

/// Stimuli that fire an event at each of the times.
pub(crate) fn fires(input: &str, times: &str) -> String {
    times
        .split_whitespace()
        .map(|at| format!("[[stimulus]]\nat = '{at}'\nfire = '{input}'\n"))
        .collect()
}

/// Loads a scenario, given without its `format`, with other files beside it.
pub(crate) fn load_with(files: &[(&str, &str)], text: &str) -> Result<Scenario, String> {
    let folder = Folder::new();
    for (name, contents) in files {
        _ = folder.write(name, contents);
    }
    Loader::new()
        .load(folder.write("test.toml", format!("format = 1\n{text}")))
        .map_err(|error| error.to_string())
}

/// Checks that loading or running fails, with all these words.
#[track_caller]
pub(crate) fn assert_refused(loaded: Result<Scenario, String>, words: &[&str]) {
    let error = loaded
        .and_then(|scenario| scenario.run(0).map_err(|error| error.to_string()))
        .expect_err(words[0]);
    assert!(words.iter().all(|word| error.contains(word)), "not all of {words:?} are in:\n{error}");
}

/// A text with some of its words and signs dropped, doubled, swapped or replaced by others of it.
pub(crate) fn mutants(text: &str) -> impl Strategy<Value = String> + use<> {
    let mut pieces: Vec<String> = Vec::new();
    for c in text.chars() {
        match pieces.last_mut() {
            Some(last)
                if c.is_alphanumeric() && last.ends_with(char::is_alphanumeric)
                    || c.is_whitespace() =>
            {
                last.push(c)
            }
            _ => pieces.push(c.into()),
        }
    }
    const ODD: [&str; 8] =
        ["99999999999999999999", "-1", "0", "\u{e9}", "((((", "&#0;", "2000000", ""];
    vec((0..pieces.len(), 0..pieces.len(), 0..5), 1..4).prop_map(move |edits| {
        let mut mutant = pieces.clone();
        for (at, other, how) in edits {
            match how {
                0 => mutant[at].clear(),
                1 => mutant[at] = pieces[at].repeat(2 + other % 2 * 300),
                2 => mutant.swap(at, other),
                3 => mutant[at].clone_from(&pieces[other]),
                _ => mutant[at] = ODD[other % ODD.len()].into(),
            }
        }
        mutant.concat()
    })
}

/// A text as editors save it: with a byte-order mark, with CRLF, as UTF-16 and as Windows-1252.
pub(crate) fn encodings(text: &str) -> [Vec<u8>; 5] {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let windows_1252 = text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows_1252,
    ]
}
