//! The way through a folder.

use std::path::Path;

use walkdir::{DirEntry, WalkDir};

/// All that is under a folder and not hidden, in the order of the names. Links are followed.
pub(super) fn walk(folder: &Path) -> impl Iterator<Item = walkdir::Result<DirEntry>> {
    let is_visible = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
    };
    WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().filter_entry(is_visible)
}
