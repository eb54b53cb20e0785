//! Threads, shards and interruptions.

use std::fs;

use serde_json::Value;

use crate::harness::{Folder, Ran, project};

fn folder() -> Folder {
    let folder = Folder::new();
    for name in ["press.toml", "bouncing-switch.toml"] {
        folder.write(name, fs::read(project(&format!("scenarios/known-bad/{name}"))).unwrap());
    }
    folder
}

fn campaign(folder: &Folder, options: &str) -> Ran {
    let command = format!("campaign bouncing-switch.toml --runs 1900 --json {options}");
    folder.faultrig(&command.split_whitespace().collect::<Vec<_>>())
}

/// What a command printed, and every file in `out`, which is then removed.
fn all_of(folder: &Folder, ran: &Ran) -> (Value, Vec<(String, String)>) {
    let out = folder.path().join("out");
    let mut names: Vec<String> = fs::read_dir(&out)
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    let files = names.into_iter().map(|name| (folder.read(&format!("out/{name}")), name)).collect();
    fs::remove_dir_all(out).unwrap();
    (ran.json(), files)
}

#[test]
fn any_number_of_threads_or_shards_gives_the_same_results_and_files() {
    let folder = folder();
    let alone = all_of(&folder, &campaign(&folder, "--jobs 1 --out out"));
    assert!(alone.0["failing_runs"].as_u64().unwrap() > 0 && alone.1.len() == 4);
    assert_eq!(all_of(&folder, &campaign(&folder, "--jobs 5 --out out")), alone);
    // Of ten shards, two have no block.
    for shards in [3, 10] {
        for shard in 1..=shards {
            campaign(&folder, &format!("--shard {shard}/{shards} --out far/away{shards}/{shard}"));
        }
        let merged =
            folder.faultrig(&["merge", &format!("far/away{shards}"), "--json", "--out", "out"]);
        assert_eq!(all_of(&folder, &merged), alone);
    }
    assert_ne!(
        all_of(&folder, &campaign(&folder, "--seed 1 --out out")).0["steps"],
        alone.0["steps"]
    );
}

#[test]
fn merge_names_each_shard_that_is_missing_repeated_or_foreign() {
    let folder = folder();
    for options in [
        "--shard 1/5 --out a",
        "--shard 2/5 --out a",
        "--shard 2/5 --out a/again",
        "--shard 3/5 --out a --set duration=1min",
        "--shard 4/5 --out a --seed 9",
    ] {
        campaign(&folder, options);
    }
    folder.write(
        "a/cut.shard-5-of-5.campaign.json",
        &folder.read("a/bouncing-switch.shard-1-of-5.campaign.json")[..300],
    );
    folder.write("a/new.shard-5-of-5.campaign.json", r#"{ "format": 2 }"#);
    let causes = [
        "shard 2/5 is repeated: `a/again/bouncing-switch.shard-2-of-5.campaign.json`, `a/",
        "shard-3-of-5.campaign.json` is from another scenario",
        "shard-4-of-5.campaign.json` has the seed 9, not 0",
        "shards 3/5, 4/5, 5/5 are missing",
        "cut.shard-5-of-5.campaign.json`: it is not the results of a campaign",
        "it has format 2",
    ];
    folder.faultrig(&["merge", "a"]).assert_ends(2, &causes);
}

#[test]
fn results_of_format_1_still_merge() {
    let ran = Folder::new().faultrig(&["merge", &project("tests/stored/campaign-1"), "--json"]);
    let expected: Value =
        serde_json::from_slice(&fs::read(project("tests/stored/campaign-1/merged.json")).unwrap())
            .unwrap();
    let json = ran.json();
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&json[field], value, "{field}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_campaign_gives_its_results_so_far_and_is_no_success() {
    let folder = folder();
    let arguments = ["campaign", "press.toml", "--time", "1h", "--shard", "1/1", "--json"];
    let mut command = folder.command(&arguments);
    let child = command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    // It makes the folder of a shard once it is ready for the signal.
    while !folder.path().join("faultrig-out").exists() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let ran = Ran::of(child.wait_with_output().unwrap());
    ran.assert_ends(3, &["interrupted after"]);
    let json = ran.json();
    assert!(json["runs"].as_u64().unwrap() > 0 && json["complete"] == false && json["ok"] == false);
    folder.faultrig(&["merge", "faultrig-out"]).assert_ends(2, &["was interrupted"]);
}

#[test]
fn a_campaign_ends_when_its_time_is_up() {
    let json = folder().faultrig(&["campaign", "press.toml", "--time", "50ms", "--json"]).json();
    assert!(json["runs"].as_u64().unwrap() > 0 && json["complete"] == true);
}
