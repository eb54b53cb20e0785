//! `faultrig new`

use std::path::PathBuf;

use faultrig_sim::Registry;

use super::console::Console;
use crate::error::Error;
use crate::output::{prepare_file, write_whole};
use crate::report::text::plain;
use crate::schema::schema;

const SCENARIO: &str = include_str!("../../scenarios/starter.toml");

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The folder, which is made if it is missing; by default, this one
    folder: Option<PathBuf>,
}

pub(super) fn new(
    arguments: &Arguments,
    registry: &Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let folder = arguments.folder.clone().unwrap_or_default();
    let files = [
        ("scenario.toml", format!("#:schema faultrig.schema.json\n{SCENARIO}")),
        ("faultrig.schema.json", format!("{:#}\n", schema(registry))),
    ];
    let files = files.map(|(name, text)| (folder.join(name), text));
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::bad_input(format!(
            "`{}` is there already; name another folder",
            path.display()
        )));
    }
    files.iter().try_for_each(|(path, text)| {
        prepare_file(path).and_then(|()| write_whole(path, text.as_bytes()))
    })?;
    let path = plain(&files[0].0.to_string_lossy());
    let is_bare =
        !path.starts_with('-') && path.chars().all(|c| c.is_alphanumeric() || "_-./".contains(c));
    let word = if is_bare {
        path.clone()
    } else {
        format!(
            "'{}{}'",
            if path.starts_with('-') { "./" } else { "" },
            path.replace('\'', r"'\''")
        )
    };
    console.print(&format!("Wrote {path}, and beside it a schema for your editor. Try:\n\n  faultrig run {word} --inject clamp-jams@100ms --out out\n  faultrig campaign {word}\n  faultrig verify {word}"));
    Ok(())
}
