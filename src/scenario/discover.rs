//! Which files in a folder are scenarios.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use faultrig_sim::config::Table;

use super::document::Reader;
use super::source::Origin;
use super::walk::walk;
use crate::error::Error;

/// The scenarios under a folder, sorted. Any other path stands for itself.
///
/// A bench, or a file that is only a piece of a scenario, is left out. When in doubt it is taken, since a
/// needless error is better than a scenario that silently never runs.
pub(crate) fn discover(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    let mut used = BTreeSet::new();
    for entry in walk(path) {
        let entry = entry.map_err(|cause| {
            Error::bad_input(format!("cannot read `{}`: {cause}", path.display()))
        })?;
        if entry.file_type().is_file()
            && entry
                .path()
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            let mut reader = Reader::default();
            let mut document = Table::new();
            let origin = Origin::File(entry.path().into());
            let own = origin
                .read()
                .ok()
                .and_then(|text| reader.add_layer(&mut document, origin.clone(), text));
            reader.instantiate(&mut document);
            used.extend(reader.sources.origins().skip(1).map(Origin::identity));
            let own = own.map(|mut own| {
                own.extend(document.remove_entry("format"));
                own
            });
            files.push((entry.into_path(), origin.identity(), own));
        }
    }
    let is_piece = |identity: &Origin, own: &Table| {
        let has = |keys: &[&str]| keys.iter().any(|&key| own.contains_key(key));
        let is_used = used.contains(identity);
        if has(&["link"]) && !has(&["plant", "controller", "property"]) {
            true
        } else if has(&["plant", "controller", "include", "property", "fault", "stimulus"]) {
            is_used && !has(&["format"])
        } else {
            is_used || has(&["kind", "places"])
        }
    };
    files.retain(|(_, identity, own)| !own.as_ref().is_some_and(|own| is_piece(identity, own)));
    if files.is_empty() {
        return Err(Error::bad_input(format!("there is no scenario in `{}`", path.display())));
    }
    Ok(files.into_iter().map(|(path, ..)| path).collect())
}

/// The same for a command that takes one scenario.
pub(crate) fn only_scenario(path: &Path) -> Result<PathBuf, Error> {
    <[PathBuf; 1]>::try_from(discover(path)?).map(|[only]| only).map_err(|all| {
        Error::bad_input(format!(
            "there are {} scenarios in `{}`; name one, such as `{}`",
            all.len(),
            path.display(),
            all[0].display()
        ))
    })
}
