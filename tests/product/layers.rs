//! The order of the modules within each crate, as docs/architecture.md gives it.

use std::collections::BTreeSet;
use std::fs;

use walkdir::WalkDir;

use crate::harness::project;

/// For each crate, its top-level modules. One may import only those before it. Modules that are
/// joined by `+` may also import each other.
const LAYERS: [(&str, &str); 8] = [
    ("source/src", "limits span text problem diagnostic xml"),
    (
        "sim/src",
        "limits ids time codec footprint progress histogram evidence signal signal_set port \
         attribute expr config datasheet model boundary influence choice material message step \
         trace kernel+io part handle rig build link",
    ),
    ("controllers/src", "st chance nets agents blocks plc"),
    ("plant-models/src", "axis health workpiece stations"),
    (
        "hil/src",
        "address format serial status lags pacer bench image host poller modbus line session",
    ),
    ("verify/src", "formula verdict language lasso monitor doubt space export"),
    ("traces/src", "error format write read"),
    (
        "src",
        "error wording output schema scenario robot outcome replay run campaign verification \
         hardware check report cli",
    ),
];

/// The names that follow `crate::` in a file, or the `super::` that comes to the same.
fn imports(source: &str, depth: usize) -> BTreeSet<String> {
    // Within a module of tests, `super` is the file itself.
    let (code, tests) = source.split_once("#[cfg(test)]").unwrap_or((source, ""));
    let up = "super::".repeat(depth);
    let mut names = BTreeSet::new();
    for (text, prefix) in [(code, "crate::"), (code, &up), (tests, "crate::")] {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for rest in lines.flat_map(|line| line.split(prefix).skip(1)) {
            let mut words = rest.split(|c: char| !c.is_alphanumeric() && c != '_');
            names.insert(words.next().unwrap().to_owned());
        }
    }
    names
}

#[test]
fn imports_are_found_in_code_and_not_in_comments() {
    let source = "use crate::a::B;\nuse super::c;\n// crate::d\nfn f() { crate::e::g() }";
    assert_eq!(Vec::from_iter(imports(source, 1)), ["a", "c", "e"]);
    assert_eq!(Vec::from_iter(imports(source, 2)), ["a", "e"]);
}

#[test]
fn each_module_imports_only_those_below_it() {
    let mut mistakes = Vec::new();
    for (folder, layers) in LAYERS {
        let layer_of = |module: &str| {
            layers.split_whitespace().position(|layer| layer.split('+').any(|it| it == module))
        };
        let root = project(folder);
        for entry in WalkDir::new(&root).min_depth(1).into_iter().map(Result::unwrap) {
            let path = entry.path().strip_prefix(&root).unwrap().to_str().unwrap();
            let module = path.split(['/', '\\', '.']).next().unwrap();
            if !path.ends_with(".rs") || ["lib", "main"].contains(&module) {
                continue;
            }
            let own = layer_of(module).unwrap_or_else(|| panic!("{folder}/{path} is in no layer"));
            for name in imports(&fs::read_to_string(entry.path()).unwrap(), entry.depth()) {
                // What is no module comes through the crate's root, and could be from anywhere.
                if layer_of(&name).is_none_or(|layer| layer > own) {
                    mistakes.push(format!("{folder}/{path} imports `{name}`"));
                }
            }
        }
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
}

#[test]
fn every_path_that_the_manual_gives_for_the_code_exists() {
    for page in ["docs/architecture.md", "CONTRIBUTING.md"] {
        let text = fs::read_to_string(project(page)).unwrap();
        let quoted = text.split('`').skip(1).step_by(2);
        let paths: Vec<&str> = quoted.filter(|it| it.contains('/') && !it.contains(' ')).collect();
        assert!(!paths.is_empty());
        for path in paths {
            assert!(fs::exists(project(path)).unwrap(), "{page}: {path}");
        }
    }
}

#[test]
fn the_manual_names_every_crate_and_every_layer_of_the_main_crate() {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    for (folder, _) in LAYERS {
        assert!(page.contains(&format!("`{}/`", folder.trim_end_matches("/src"))), "{folder}");
    }
    for module in LAYERS[7].1.split_whitespace() {
        assert!(page.contains(&format!("`{module}`")), "{module}");
    }
}
