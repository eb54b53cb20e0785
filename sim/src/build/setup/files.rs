//! How a kind of part reads the files that its table names.

use super::Setup;
use crate::config::{Entry, Node};

/// The loader's side of the files that kinds ask for. Each method reports what goes wrong.
pub trait Files {
    /// The file that a value names, as a string whose span is all of that file.
    fn text(&self, path: Entry<'_>) -> Option<&Node>;
    /// The same as bytes.
    fn bytes(&self, path: Entry<'_>) -> Option<Vec<u8>>;
    /// The name and the text of each file with one of the extensions under a folder.
    fn texts_in(&self, folder: Entry<'_>, extensions: &[&str]) -> Option<Vec<(String, &Node)>>;
}

/// For a kind that is built only for its reference.
pub(crate) struct NoFiles;

impl Files for NoFiles {
    fn text(&self, _: Entry<'_>) -> Option<&Node> {
        None
    }

    fn bytes(&self, _: Entry<'_>) -> Option<Vec<u8>> {
        None
    }

    fn texts_in(&self, _: Entry<'_>, _: &[&str]) -> Option<Vec<(String, &Node)>> {
        None
    }
}

/// Files. A path counts from the scenario file that has it, or from the working folder if it was
/// given with `--set`. What is read this way is found again by a replay, and counts towards the
/// fingerprint by which shards are matched. A method that returns `None` has reported why.
///
/// ```
/// # use faultrig_sim as faultrig;
/// fn read_curve(setup: &mut faultrig::Setup<'_, '_>) -> Option<Vec<f64>> {
///     let path = setup.required("curve", "A file with one number on each line.")?;
///     let file = setup.file(path)?;
///     let numbers: Result<_, _> = file.text()?.lines().map(str::parse::<f64>).collect();
///     numbers.map_err(|cause| file.reject(cause.to_string())).ok()
/// }
/// ```
impl<'a> Setup<'_, 'a> {
    /// The file that a parameter names, as a value whose [`text`](Entry::text) is that of the file.
    /// It is decoded as scenarios are, and [`Entry::reject_at`] reports a mistake at its line.
    ///
    /// Under the key `file`, a name that ends in `.toml` is a definition of the part, which the
    /// loader merges into its table. So use another key for a TOML file of your own.
    pub fn file(&mut self, path: Entry<'a>) -> Option<Entry<'a>> {
        self.builder.files.text(path).map(|node| path.with(node))
    }

    /// The bytes of the file that a parameter names.
    pub fn file_bytes(&mut self, path: Entry<'a>) -> Option<Vec<u8>> {
        self.builder.files.bytes(path)
    }

    /// The files at any depth under the folder that a parameter names, if they have one of these
    /// extensions. Hidden ones are left out, and links are followed.
    /// Each comes with its name, without its folder, and is as [`Setup::file`] gives it. They are in the
    /// order of their paths. Given such a file in place of a path, it looks in that file's folder.
    pub fn files_in(
        &mut self,
        folder: Entry<'a>,
        extensions: &[&str],
    ) -> Option<Vec<(String, Entry<'a>)>> {
        let texts = self.builder.files.texts_in(folder, extensions)?;
        Some(texts.into_iter().map(|(name, node)| (name, folder.with(node))).collect())
    }
}
