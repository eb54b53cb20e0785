//! Files that a command writes. Each appears whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use faultrig_source::diagnostic::Diagnostic;
use faultrig_traces::format::Format;

use crate::error::{Error, Status};

pub(crate) const DEFAULT_FOLDER: &str = "faultrig-out";

fn cannot_write(path: &Path, cause: &io::Error, status: Status) -> Error {
    Error::new(status, Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())))
}

pub(crate) fn folder_of(path: &Path) -> &Path {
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
        fs::create_dir_all(folder_of(path))?;
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let mut draft = tempfile::Builder::new()
            .make_in(folder_of(&target), |draft| File::create_new(draft))?;
        draft.write_all(contents)?;
        draft.persist(target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| cannot_write(path, &cause, Status::Unfinished))
}

/// Names that differ even on a file system that ignores case.
#[derive(Clone, Debug, Default)]
struct Names(BTreeSet<String>);

impl Names {
    fn claim(&mut self, wanted: &str) -> String {
        let mut names = std::iter::once(wanted.to_owned())
            .chain((2..).map(|number| format!("{wanted}-{number}")));
        names.find(|name| self.0.insert(name.to_lowercase())).expect("the numbers do not run out")
    }
}

/// The folder of `--out`.
#[derive(Debug)]
pub(crate) struct OutFolder {
    path: PathBuf,
    is_asked_for: bool,
    stems: Names,
}

impl OutFolder {
    pub(crate) fn prepare(path: &Path) -> Result<Self, Error> {
        let folder = Self { path: path.into(), is_asked_for: true, stems: Names::default() };
        folder.check().map(|()| folder)
    }

    /// Where files go that must not be lost though no folder was named. It is made when one is written.
    pub(crate) fn by_default() -> Self {
        Self { path: DEFAULT_FOLDER.into(), is_asked_for: false, stems: Names::default() }
    }

    /// Makes the folder, and sees that it takes files.
    pub(crate) fn check(&self) -> Result<(), Error> {
        prepare_folder(&self.path)
            .map_err(|cause| cannot_write(&self.path, &cause, Status::BadInput))
    }

    /// Names for the files of one scenario, unlike those of the scenarios before it.
    pub(crate) fn files_for(&mut self, stem: &str) -> OutFiles {
        let folder = self.path.clone();
        let stem = self.stems.claim(stem);
        OutFiles {
            folder,
            stem,
            is_asked_for: self.is_asked_for,
            replays: Names::default(),
            traces: Vec::new(),
        }
    }
}

/// Where the files of one scenario go.
#[derive(Clone, Debug)]
pub(crate) struct OutFiles {
    folder: PathBuf,
    stem: String,
    is_asked_for: bool,
    replays: Names,
    /// The formats in which a run writes its trace.
    pub(crate) traces: Vec<Format>,
}

impl OutFiles {
    pub(crate) fn path(&self, ending: &str) -> PathBuf {
        self.folder.join(format!("{}.{ending}", self.stem))
    }

    /// Whether the user has named the folder, and so wants all that there is.
    pub(crate) fn is_asked_for(&self) -> bool {
        self.is_asked_for
    }

    /// The files of one share of the work.
    pub(crate) fn within(&self, share: &str) -> Self {
        Self { stem: format!("{}.{share}", self.stem), ..self.clone() }
    }

    /// A path for the replay of a property, whatever its name.
    pub(crate) fn replay_of(&mut self, property: &str) -> PathBuf {
        const MOST_CHARS: usize = 40;
        let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
        let name =
            self.replays.claim(&property.chars().take(MOST_CHARS).map(safe).collect::<String>());
        self.path(&format!("{name}.replay.toml"))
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
