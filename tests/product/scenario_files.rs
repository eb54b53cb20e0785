//! Includes, encodings and folders.

use serde_json::json;

use crate::harness::{Folder, encodings, project};

const BASE: &str = "format = 1\nname = 'base'\n[plant.c]\nkind = 'cylinder'\nstroke = '1s'\n[[stimulus]]\nat = '1s'\nset.c.extend = true
    [fault.f]\ntarget = 'c'\nkind = 'jam'\nwhen = 'c.moving'\nafter = '100ms'\nfor = '1s'\n";

#[test]
fn includes_merge_table_by_table_each_file_once() {
    let folder = Folder::new();
    folder.write("lib/base.toml", BASE);
    folder.write("lib/slow.toml", "include = ['base.toml']\nplant.c.stroke = '2s'");
    folder.write("lib/other.toml", "include = ['./base.toml']\nplant.d.kind = 'stand'");
    folder.write("top.toml", "format = 1\ninclude = ['lib/slow.toml', 'lib\\other.toml']\nfault.f.at = '10s'\n[[stimulus]]\nat = '20s'\nset.c.retract = true");
    let json = folder.faultrig(&["run", "top.toml", "--json"]).json();
    // Two stimuli, one arrival, and the start and the end of the fault.
    assert_eq!(
        (&json["name"], &json["steps"], &json["end_ns"]),
        (&json!("top"), &json!(5), &json!(20_000_000_000_u64))
    );
    let alone = folder.faultrig(&["run", "lib/slow.toml", "--json"]).json();
    assert_eq!(alone["end_ns"], 4_000_000_000_u64);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let text = std::fs::read_to_string(project("scenarios/pusher.toml"))
        .unwrap()
        .replace("A pusher", "Schieber für Tür 3 €");
    let folder = Folder::new();
    let result = |bytes: Vec<u8>| {
        folder.write("größe 1/s.toml", bytes);
        folder.faultrig(&["run", "größe 1/s.toml", "--json"]).json()
    };
    let expected = result(text.clone().into());
    assert!(expected["name"].as_str().unwrap().starts_with("Schieber für Tür 3 €"));
    for saved in encodings(&text) {
        assert_eq!(result(saved), expected);
    }
}

#[test]
fn a_folder_runs_every_scenario_under_it_and_none_of_their_pieces() {
    let folder = Folder::new();
    folder.write("s/a.toml", "format = 1\ninclude = ['piece.toml', 'deep/b.toml']");
    folder.write("s/piece.toml", "controller.n = { kind = 'nces', file = 'net.toml' }");
    folder.write(
        "s/net.toml",
        "format = 1\ntransition.t.after = '1s'\ntransition.t.from = 'p'\nplaces.p = 1",
    );
    folder.write("s/deep/b.toml", BASE);
    folder.write("s/notes.txt", "");
    let ran = folder.faultrig(&["run", "s", "--json"]);
    let scenarios: Vec<_> = ran
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["scenario"].clone())
        .collect();
    assert_eq!((ran.status, scenarios), (0, vec![json!("s/a.toml"), json!("s/deep/b.toml")]));

    folder.write("s/forgot-format.toml", "plant.c.kind = 'stand'");
    let ran = folder.faultrig(&["run", "s"]);
    ran.assert_ends(2, &["forgot-format.toml"]);
    assert!(ran.stdout.contains("1 of 3 scenarios"));
    folder.write("empty/notes.txt", "");
    folder.faultrig(&["run", "empty"]).assert_ends(2, &["no scenario"]);
}

#[test]
fn a_scenario_that_takes_its_format_from_an_include_is_no_mere_piece() {
    let folder = Folder::new();
    folder.write(
        "bad.toml",
        "include = 'builtin:festo-enas'\nproperty.p.assert = 'always not dr1.done'",
    );
    folder.write("variant.toml", "include = 'bad.toml'\nduration = '1s'");
    folder.faultrig(&["run", "."]).assert_ends(1, &[]);
}

#[test]
fn programs_blocks_and_nets_mean_the_same_however_they_were_saved() {
    let program = "PROGRAM P // Tür\nVAR Größe : INT; END_VAR\nGröße := 3;\nEND_PROGRAM";
    let block = "<?xml version='1.0' encoding='UTF-16'?>\n<FBType><SimpleFB><InternalVars>\n<VarDeclaration Name='Größe' Type='INT' InitialValue='3'/></InternalVars></SimpleFB></FBType>";
    let net = "<pnml><net id='n' type='http://www.pnml.org/version-2009/grammar/ptnet'><page id='a'>\n<place id='Größe'><initialMarking><text>\n3</text></initialMarking></place></page></net></pnml>";
    let folder = Folder::new();
    for (kind, text) in [("st", program), ("iec61499", block), ("pnml", net)] {
        folder.write("s.toml", format!("format = 1\ncontroller.p = {{ kind = '{kind}', file = 'für uns/ä b' }}\nproperty.p.assert = 'eventually p.Größe == 3'"));
        for saved in encodings(text) {
            folder.write("für uns/ä b", saved);
            folder.faultrig(&["run", "s.toml", "--strict"]).assert_ends(0, &[]);
        }
    }
}

#[test]
fn a_bench_means_the_same_however_it_was_saved() {
    let folder = Folder::new();
    for saved in encodings(
        "format = 1\nreplaces = ['cycle']\n[link.'Tür 1']\nkind = 'modbus-tcp'\nrole = 'server'\naddress = '127.0.0.1:0'\nmap.'cycle.schön' = 'coil:0'\n",
    ) {
        folder.write("ä b.toml", saved);
        let ran = folder.faultrig(&[
            "hil",
            &project("scenarios/pusher.toml"),
            "--bench",
            "ä b.toml",
            "--probe",
        ]);
        ran.assert_ends(2, &["unknown signal `cycle.schön`", "ä b.toml:7:5"]);
    }
}
