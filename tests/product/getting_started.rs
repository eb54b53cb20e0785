//! `new` and `completions`.

use crate::harness::Folder;

#[test]
fn a_new_project_passes_every_command_and_overwrites_nothing() {
    let folder = Folder::new();
    let made = folder.faultrig(&["new", "Tom's rig"]);
    assert!(made.stdout.contains(r"faultrig verify 'Tom'\''s rig/scenario.toml'"), "{made:#?}");
    for command in ["run", "campaign", "verify"] {
        let ran = folder.faultrig(&[command, "Tom's rig", "--strict"]);
        assert_eq!((ran.status, &*ran.stderr), (0, ""), "{}", ran.stdout);
    }
    folder.write("Tom's rig/scenario.toml", "mine");
    folder.faultrig(&["new", "Tom's rig"]).assert_ends(2, &["is there already"]);
    assert_eq!(folder.read("Tom's rig/scenario.toml"), "mine");
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            Folder::new().faultrig(&["completions", shell]).stdout.contains("max-states"),
            "{shell}"
        );
    }
}

/// The keys of the kinds come from their datasheets. Those of the other tables are written by hand.
#[test]
fn the_schema_has_the_keys_that_the_loader_reads() {
    let folder = Folder::new();
    let schema = folder.faultrig(&["schema"]).json();
    let door = "plant.door.kind = 'cylinder'";
    for (pointer, table) in [
        ("", "qqqqqqqq = 1"),
        ("/properties/explore", "explore.qqqqqqqq = 1"),
        ("/definitions/property", "property.p = { assert = 'true', qqqqqqqq = 1 }"),
        (
            "/definitions/stimulus",
            "stimulus = [{ at = '1s', set.'door.extend' = true, qqqqqqqq = 1 }]",
        ),
        (
            "/definitions/fault",
            "fault.f = { target = 'door.extend', kind = 'stuck', value = true, qqqqqqqq = 1 }",
        ),
    ] {
        folder.write("s.toml", format!("format = 1\n{door}\n{table}"));
        let refusal = folder.faultrig(&["run", "s.toml", "--json"]).json();
        let help = refusal["errors"][0]["help"].as_str().unwrap();
        let mut read: Vec<&str> = help.split('`').skip(1).step_by(2).collect();
        read.sort_unstable();
        let keys = schema.pointer(pointer).unwrap()["properties"].as_object().unwrap().keys();
        // `each` is gone before a table is read.
        let described: Vec<&str> = keys.map(String::as_str).filter(|&key| key != "each").collect();
        assert_eq!(read, described, "{pointer}");
    }
}
