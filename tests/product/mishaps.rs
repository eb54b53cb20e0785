//! A kill, a full disk and a closed pipe.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::{fs, io};

use crate::harness::{Folder, Ran};

const TICKS: &str = "format = 1
    duration = '5ms'
    controller.n = { kind = 'nces', places.p = 0, transition.t = { to = 'p', after = '1ms' } }
    property.early.assert = 'always n.p < 3'
    property.sound.assert = 'always n.p >= 0'";

/// A folder with the results of a short run.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", TICKS);
    folder
        .faultrig(&["run", "s.toml", "--out", "out", "--junit", "out/junit.xml"])
        .assert_ends(1, &[]);
    folder
}

fn complete_files(folder: &Folder) -> BTreeMap<String, String> {
    let names = fs::read_dir(folder.path().join("out"))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| !name.contains(".partial."))
        .map(|name| (name.clone(), folder.read(&format!("out/{name}"))))
        .collect()
}

#[test]
fn a_kill_leaves_earlier_files_whole_and_the_traces_readable() {
    let folder = folder();
    let before = complete_files(&folder);
    let mut child = folder
        .command(&["run", "s.toml", "--out", "out", "--set", "duration=1000h"])
        .spawn()
        .unwrap();
    let partial = ["jsonl", "vcd", "csv"].map(|format| format!("out/s.trace.partial.{format}"));
    while partial.iter().any(|name| {
        fs::metadata(folder.path().join(name)).map_or(true, |file| file.len() < 100_000)
    }) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(complete_files(&folder), before);
    for name in partial {
        let whole = folder.read(&name);
        for cut in 20_000..20_012 {
            folder.write("cut", &whole[..cut]);
            let json =
                folder.faultrig(&["check", "cut", "--properties", "s.toml", "--json"]).json();
            assert_eq!(
                [&json["properties"][0]["verdict"], &json["properties"][1]["verdict"]],
                ["fail", "inconclusive"],
                "{name} at {cut}: {json}"
            );
        }
    }
}

#[test]
fn a_full_disk_is_named_and_leaves_earlier_files_whole() {
    let folder = folder();
    let before = complete_files(&folder);
    for command in ["run", "campaign", "verify"] {
        // With this limit, no file can take a byte.
        let script = "trap '' XFSZ; ulimit -f 0; exec \"$@\"";
        let arguments = [
            env!("CARGO_BIN_EXE_faultrig"),
            command,
            "s.toml",
            "--out",
            "out",
            "--junit",
            "out/junit.xml",
            "--set",
            "property.sound.assert=eventually n.t",
        ];
        let limit: &[&str] = if command == "verify" { &["--horizon", "5ms"] } else { &[] };
        let ran = Ran::of(
            Command::new("sh")
                .args(["-c", script, "sh"])
                .args(arguments)
                .args(limit)
                .current_dir(folder.path())
                .output()
                .unwrap(),
        );
        ran.assert_ends(3, &["cannot write `out/"]);
        assert_eq!(complete_files(&folder), before, "{command}");
    }
}

#[test]
fn no_command_minds_a_closed_pipe() {
    let folder = folder();
    for (arguments, status) in [
        ("run s.toml --json", 1),
        ("campaign s.toml --runs 10", 1),
        ("verify s.toml --horizon 5ms", 1),
        ("check out/s.trace.vcd --properties s.toml", 1),
        ("export s.toml --to dot", 0),
        ("describe", 0),
        ("schema", 0),
        ("completions bash", 0),
        ("new more", 0),
        ("run missing.toml", 2),
        ("--help", 0),
    ] {
        let closed = || Stdio::from(io::pipe().unwrap().1);
        let ended = folder
            .command(&arguments.split(' ').collect::<Vec<_>>())
            .stdout(closed())
            .stderr(closed())
            .status()
            .unwrap();
        assert_eq!(ended.code(), Some(status), "{arguments}");
    }
}
