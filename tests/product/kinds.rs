//! What the loader and the commands do for a kind of part from outside: its files, and what it cannot do.

use faultrig::{
    Attribute, Campaign, Error, Io, Loader, Output, Part, Scenario, Setup, Spot, Verdict, Verifier,
};
use serde::{Deserialize, Serialize};

use crate::harness::Folder;

struct Idle;

impl Part for Idle {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), _: &mut Io<'_>) {}
}

/// Loads `parts/p.toml` through a scenario in another folder. Its part is of the kind that `build` makes.
fn load(folder: &Folder, keys: &str, build: fn(&mut Setup<'_, '_>)) -> Result<Scenario, Error> {
    let mut registry = faultrig::registry();
    registry.add("own", move |setup| {
        build(setup);
        Idle
    });
    folder.write("parts/p.toml", format!("[plant.p]\nkind = 'own'\n{keys}"));
    let text = "format = 1\nduration = '1s'\ninclude = ['parts/p.toml']";
    Loader::new().registry(registry).load(folder.write("s.toml", text))
}

fn sum_of_bytes(setup: &mut Setup<'_, '_>) {
    let path = setup.optional("file", "none", "").or(setup.optional("image", "none", ""));
    let bytes = path.and_then(|path| setup.file_bytes(path)).unwrap_or_default();
    setup.output("sum", bytes.into_iter().map(i64::from).sum::<i64>(), "");
}

#[test]
fn a_kind_gets_the_bytes_of_a_file_beside_the_table_that_names_it() {
    let folder = Folder::new();
    folder.write("parts/data.bin", [0, 1, 255]);
    for key in ["file", "image"] {
        let scenario = load(&folder, &format!("{key} = 'data.bin'"), sum_of_bytes).unwrap();
        assert_eq!(scenario.run(0).unwrap().value("p.sum").unwrap(), 256);
        let missing = load(&folder, &format!("{key} = 'gone.bin'"), sum_of_bytes).unwrap_err();
        assert!(missing.to_string().contains("p.toml:3"), "{missing}");
    }
}

#[test]
fn a_kind_that_only_reads_its_file_key_gets_the_text_and_never_a_binary() {
    let folder = Folder::new();
    let length = |setup: &mut Setup<'_, '_>| {
        let text = setup.required("file", "").and_then(|file| file.text()).unwrap_or_default();
        setup.output("length", text.len() as i64, "");
    };
    folder.write("parts/a.txt", "four");
    let outcome = load(&folder, "file = 'a.txt'", length).unwrap().run(0).unwrap();
    assert_eq!(outcome.value("p.length").unwrap(), 4);
    folder.write("parts/a.txt", [b'a', 0]);
    let error = load(&folder, "file = 'a.txt'", length).unwrap_err();
    assert!(error.to_string().contains("NUL bytes"), "{error}");
}

#[test]
fn a_kind_gets_the_files_of_a_folder_in_order() {
    let folder = Folder::new();
    for (name, text) in [("b.num", "2"), ("a/deep.NUM", "1"), ("c.txt", "9")] {
        folder.write(&format!("parts/library/{name}"), text);
    }
    let digits = |setup: &mut Setup<'_, '_>| {
        let library = setup.required("library", "").unwrap();
        let files = setup.files_in(library, &["num"]).unwrap();
        let digits: String = files.iter().filter_map(|(_, file)| file.text()).collect();
        setup.output("digits", digits.parse::<i64>().unwrap(), "");
    };
    let outcome = load(&folder, "library = 'library'", digits).unwrap().run(0).unwrap();
    assert_eq!(outcome.value("p.digits").unwrap(), 12);
}

#[test]
fn the_fingerprint_of_a_campaign_changes_with_a_file_of_a_kind() {
    let fingerprint = |bytes: [u8; 2]| {
        let folder = Folder::new();
        folder.write("parts/data.bin", bytes);
        let scenario = load(&folder, "image = 'data.bin'", sum_of_bytes).unwrap();
        Campaign::new().runs(1).out(folder.path()).run(&scenario).unwrap();
        let results: serde_json::Value =
            serde_json::from_str(&folder.read("s.campaign.json")).unwrap();
        results["fingerprint"].as_str().unwrap().to_owned()
    };
    assert_eq!(fingerprint([0, 1]), fingerprint([0, 1]));
    assert_ne!(fingerprint([0, 1]), fingerprint([1, 0]));
}

#[test]
fn a_command_refuses_by_name_a_part_that_cannot_do_what_it_needs() {
    let folder = Folder::new();
    let looping = "[controller.n]\nkind = 'nces'\ntransition.t.after = '100ms'\n[replay]\nsteps = 2\nloop_from = 1";
    let unsaved: fn(&mut Setup<'_, '_>) = |setup| setup.cannot_be_saved("it is foreign code");
    let unexplored: fn(&mut Setup<'_, '_>) = |setup| setup.cannot_be_explored("it is analogue");
    for (build, words, can_loop) in [
        (unsaved, "`p` cannot be saved, which `verify` needs: it is foreign code", false),
        (unexplored, "`p` cannot be explored, which `verify` needs: it is analogue", true),
    ] {
        let scenario = load(&folder, "", build).unwrap();
        assert!(scenario.run(0).unwrap().ok());
        assert!(Campaign::new().runs(5).run(&scenario).unwrap().ok());
        let error = Verifier::new().run(&scenario).unwrap_err();
        assert_eq!((error.diagnostics()[0].message.as_str(), error.exit_status()), (words, 2));
        assert_eq!(load(&folder, looping, build).unwrap().run(0).is_ok(), can_loop);
    }
}

#[test]
fn no_replay_refers_to_a_file_that_has_another_text() {
    let folder = Folder::new();
    let text = "format = 1\nduration = '1s'\nproperty.p.assert = 'always false'";
    let path = folder.write("s.toml", text.replace("false", "true"));
    for (is_saved, errors) in [(false, true), (true, false)] {
        if is_saved {
            folder.write("s.toml", text);
        }
        let scenario = Loader::new().load_str(text, &path).unwrap();
        assert_eq!(Verifier::new().out(folder.path()).run(&scenario).is_err(), errors);
        assert_eq!(Campaign::new().runs(1).out(folder.path()).run(&scenario).is_err(), errors);
        assert!(!Verifier::new().run(&scenario).unwrap().ok());
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Label {
    number: i64,
    /// Any value but 0 is lost when it is stored.
    #[serde(skip)]
    lost: i64,
}

/// It labels one new piece and puts it on a shelf, and shows the first label there. Its further
/// orders change nothing, and so must not keep it awake.
struct Labeller {
    number: i64,
    lost: i64,
    tray: Spot,
    shelf: Spot,
    label: Attribute<Label>,
    first: Output<i64>,
}

impl Part for Labeller {
    type State = bool;

    fn initial(&self) -> bool {
        false
    }

    fn react(&self, has_begun: &mut bool, io: &mut Io<'_>) {
        if !std::mem::replace(has_begun, true) {
            io.add_piece(self.tray);
        }
        io.set_attribute(self.tray, self.label, Label { number: self.number, lost: self.lost });
        io.move_pieces(self.tray, self.shelf);
        io.set(self.first, io.attribute(self.shelf, self.label).map_or(0, |label| label.number));
    }
}

fn labellers(parts: &str) -> Scenario {
    let mut registry = faultrig::registry();
    registry.add("labeller", |setup| {
        let mut number = |key| setup.optional(key, "0", "").and_then(|it| it.integer(0, 9));
        Labeller {
            number: number("number").unwrap_or(0),
            lost: number("lost").unwrap_or(0),
            tray: setup.spot("tray", ""),
            shelf: setup.required_spot("to", ""),
            label: setup.attribute(),
            first: setup.output("first", 0, ""),
        }
    });
    let text = format!("format = 1\nplant.shelf.kind = 'stand'\n{parts}");
    Loader::new().registry(registry).load_str(&text, "s.toml").unwrap()
}

#[test]
fn either_of_two_pieces_that_come_in_one_round_may_be_the_first_on_their_spot() {
    let scenario = labellers(
        "plant.a = { kind = 'labeller', number = 1, to = 'shelf.slot' }
        plant.b = { kind = 'labeller', number = 2, to = 'shelf.slot' }
        property.one.assert = 'always a.first != 1'
        property.two.assert = 'always a.first != 2'",
    );
    let outcome = Verifier::new().run(&scenario).unwrap();
    assert_eq!(["one", "two"].map(|name| outcome.verdict(name)), [Some(Verdict::Fail); 2]);
}

#[test]
fn an_attribute_that_would_lose_a_field_ends_the_run() {
    let scenario =
        labellers("plant.a = { kind = 'labeller', number = 1, lost = 1, to = 'shelf.slot' }");
    let error = scenario.run(0).unwrap_err().to_string();
    assert!(error.contains("`a`") && error.contains("Label"), "{error}");
}
