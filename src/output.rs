//! Files that a command writes. Each appears whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Diagnostic, Error, Status};

fn cannot_write(path: &Path, cause: &io::Error, status: Status) -> Error {
    Error::new(status, Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a folder and checks that it takes files, before any work is done.
fn prepare_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    tempfile::tempfile_in(folder).map(drop)
}

/// Checks, before any work is done, that a file can be written at `path`.
pub(crate) fn prepare_file(path: &Path) -> Result<(), Error> {
    let prepared = match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(metadata) if !metadata.is_file() => Ok(()),
        _ => prepare_folder(folder_of(path)),
    };
    prepared.map_err(|cause| cannot_write(path, &cause, Status::BadInput))
}

/// Writes beside the file and then takes its place. A device or a pipe is written as it is.
pub(crate) fn write_whole(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let write = || {
        if fs::symlink_metadata(path).is_ok() && !path.is_file() {
            return fs::write(path, contents);
        }
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let mut draft = tempfile::Builder::new()
            .make_in(folder_of(&target), |draft| File::create_new(draft))?;
        draft.write_all(contents)?;
        draft.persist(target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| cannot_write(path, &cause, Status::Unfinished))
}

/// The folder of `--out`.
#[derive(Debug)]
pub(crate) struct OutFolder {
    path: PathBuf,
    /// In lower case, for file systems that ignore case.
    taken: BTreeSet<String>,
}

impl OutFolder {
    pub(crate) fn prepare(path: &Path) -> Result<Self, Error> {
        prepare_folder(path).map_err(|cause| cannot_write(path, &cause, Status::BadInput))?;
        Ok(Self { path: path.into(), taken: BTreeSet::new() })
    }

    /// Names for the files of one scenario, unlike those of the scenarios before it.
    pub(crate) fn files_for(&mut self, stem: &str) -> OutFiles {
        let mut stems =
            std::iter::once(stem.to_owned()).chain((2..).map(|number| format!("{stem}-{number}")));
        let stem = stems
            .find(|stem| self.taken.insert(stem.to_lowercase()))
            .expect("the numbers do not run out");
        OutFiles { folder: self.path.clone(), stem }
    }
}

/// Where the files of one scenario go.
#[derive(Debug)]
pub(crate) struct OutFiles {
    folder: PathBuf,
    stem: String,
}

impl OutFiles {
    pub(crate) fn path(&self, ending: &str) -> PathBuf {
        self.folder.join(format!("{}.{ending}", self.stem))
    }
}

/// A file too long to hold in memory. It grows under a name of its own, where a kill leaves it
/// readable and an earlier file of the final name unharmed.
#[derive(Debug)]
pub(crate) struct Stream {
    partial: PathBuf,
    complete: PathBuf,
}

impl Stream {
    pub(crate) fn create(
        files: &OutFiles,
        name: &str,
        extension: &str,
    ) -> Result<(Self, BufWriter<File>), Error> {
        let stream = Self {
            partial: files.path(&format!("{name}.partial.{extension}")),
            complete: files.path(&format!("{name}.{extension}")),
        };
        let file = File::create(&stream.partial).map_err(|cause| stream.error(&cause))?;
        Ok((stream, BufWriter::with_capacity(1 << 16, file)))
    }

    pub(crate) fn error(&self, cause: &io::Error) -> Error {
        cannot_write(&self.partial, cause, Status::Unfinished)
    }

    /// Gives the file its final name.
    pub(crate) fn complete(self) -> Result<PathBuf, Error> {
        fs::rename(&self.partial, &self.complete)
            .map_err(|cause| cannot_write(&self.complete, &cause, Status::Unfinished))?;
        Ok(self.complete)
    }
}
