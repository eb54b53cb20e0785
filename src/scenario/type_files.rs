//! The files in which 4diac keeps the types of function blocks.

use std::path::{Path, PathBuf};

use faultrig_sim::limits;

use super::walk::walk;

const EXTENSIONS: [&str; 4] = ["fbt", "sub", "adp", "dtp"];

/// All such files under a folder, sorted, or what keeps them from being listed.
pub(super) fn type_files(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let root = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let mut files = Vec::new();
    for (seen, entry) in walk(root).enumerate() {
        if seen == limits::TYPE_SEARCH {
            return Err(format!(
                "`{}` is past the limit of {seen} files and folders to look through; name those with the types in `types`",
                root.display()
            ));
        }
        let entry = entry
            .map_err(|cause| format!("cannot look for types in `{}`: {cause}", root.display()))?;
        let is_type = entry.path().extension().is_some_and(|own| {
            EXTENSIONS.iter().any(|extension| own.eq_ignore_ascii_case(extension))
        });
        if is_type && entry.file_type().is_file() {
            files.push(entry.path().strip_prefix(".").unwrap_or(entry.path()).into());
        }
    }
    Ok(files)
}
