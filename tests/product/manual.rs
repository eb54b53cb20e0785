//! The examples of the README and the manual.
//!
//! A `toml` block that begins with `# NAME.toml` is saved under that name, and so is a block `csv NAME`. In a `console` block,
//! each `$ faultrig` command is run and must print what follows it, where `...` stands for any
//! lines, or for the rest of one.

use std::fs;

use walkdir::WalkDir;
use wildmatch::WildMatchPattern;

use crate::harness::{Folder, project};

fn check_page(path: &str) -> usize {
    let folder = Folder::new();
    for file in WalkDir::new(project("scenarios"))
        .into_iter()
        .map(Result::unwrap)
        .filter(|entry| entry.file_type().is_file())
    {
        folder.write(
            file.path().strip_prefix(project("")).unwrap().to_str().unwrap(),
            fs::read(file.path()).unwrap(),
        );
    }
    let mut commands = 0;
    for block in fs::read_to_string(path).unwrap().split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", text) => {
                let name = text
                    .lines()
                    .next()
                    .and_then(|line| line.strip_prefix("# "))
                    .filter(|name| name.ends_with(".toml"));
                folder.write(
                    name.unwrap_or_else(|| panic!("{path}: a toml block has no name")),
                    text,
                );
            }
            (info, text) if let Some(name) = info.strip_prefix("csv ") => {
                _ = folder.write(name, text)
            }
            ("console", text) => {
                for example in format!("\n{text}").split("\n$ ").skip(1) {
                    check_command(&folder, example, path);
                    commands += 1;
                }
            }
            _ => {}
        }
    }
    commands
}

fn check_command(folder: &Folder, example: &str, page: &str) {
    let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
    let arguments = command
        .strip_prefix("faultrig ")
        .or(command.strip_prefix("cargo run --release -- "))
        .unwrap();
    let ran = folder.faultrig(&arguments.split_whitespace().collect::<Vec<_>>());
    let printed = ran.stderr + &ran.stdout;
    let pattern: Vec<&str> = expected
        .trim_end()
        .lines()
        .map(|line| if line.trim() == "..." { "\u{1}" } else { line })
        .collect();
    let pattern = pattern
        .join("\n")
        .replace(" ...\n", " \u{1}\n")
        .replace("\u{1}\n\u{1}", "\u{1}")
        .replace("\u{1}\n", "\u{1}");
    assert!(
        WildMatchPattern::<'\u{1}', '\u{2}'>::new(&pattern).matches(printed.trim_end()),
        "{page}: `{command}` printed:\n{printed}"
    );
}

#[test]
fn every_example_prints_what_the_page_says() {
    let pages = fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let commands: usize = pages
        .chain([project("README.md")])
        .filter(|page| page.ends_with(".md"))
        .map(|page| check_page(&page))
        .sum();
    assert!(commands >= 8, "only {commands} examples were found");
}

#[test]
fn the_reference_of_the_kinds_is_what_describe_prints() {
    let page = fs::read_to_string(project("docs/devices.md")).unwrap();
    let (_, reference) = page
        .split_once(
            "<!-- The rest is the output of `faultrig describe`. `just docs` renews it. -->\n\n",
        )
        .unwrap();
    assert!(
        reference == Folder::new().faultrig(&["describe"]).stdout,
        "docs/devices.md is out of date: run `just docs`"
    );
}
