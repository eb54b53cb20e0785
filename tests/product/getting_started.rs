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
