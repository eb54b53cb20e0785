//! A share of a campaign: its file, and how the files of all shares are put together.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultrig_sim::limits;
use faultrig_source::diagnostic::Diagnostic;
use serde::{Deserialize, Serialize};

use super::results::Results;
use crate::error::{Error, Status};
use crate::output::{folder_of, write_whole};

/// What the name of a file of results ends with.
pub(super) const ENDING: &str = "campaign.json";

/// The `index`th of `count` shares, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 1, count: 1 };

    fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= limits::SHARDS
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(index, count)| {
            Some((index.trim().parse().ok()?, count.trim().parse().ok()?))
        });
        numbers
            .map(|(index, count)| Self { index, count })
            .filter(|shard| shard.is_valid())
            .ok_or_else(|| {
                format!(
                    "a shard is I/N, as in 3/16, with I from 1 to N and N up to {}",
                    limits::SHARDS
                )
            })
    }
}

impl Results {
    /// Paths in its replays count from the folder of the file.
    pub(super) fn write(&self, path: &Path) -> Result<(), Error> {
        let mut stored = self.clone();
        let replays =
            stored.exhibits.iter_mut().flatten().filter_map(|exhibit| exhibit.replay.as_mut());
        for replay in replays {
            replay.move_into(folder_of(path));
        }
        write_whole(path, &serde_json::to_vec(&stored).expect("results are plain data"))
    }

    fn read(path: &Path) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Start {
            format: u32,
        }
        let bytes = std::fs::read(path).map_err(|cause| cause.to_string())?;
        let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
        let not_results = |cause| format!("it is not the results of a campaign: {cause}");
        let Start { format } = serde_json::from_slice(bytes).map_err(not_results)?;
        if format != Self::FORMAT {
            return Err(format!(
                "it has format {format}, but this version of faultrig reads only format {}",
                Self::FORMAT
            ));
        }
        let mut results: Self = serde_json::from_slice(bytes).map_err(not_results)?;
        let properties = results.headings.len();
        let is_whole = results.totals.properties.len() == properties
            && results.exhibits.len() == properties + 1;
        if !is_whole || !results.shard.is_none_or(Shard::is_valid) {
            return Err("it is damaged: its parts do not agree".into());
        }
        let replays =
            results.exhibits.iter_mut().flatten().filter_map(|exhibit| exhibit.replay.as_mut());
        for replay in replays {
            replay.move_out_of(folder_of(path));
        }
        Ok(results)
    }

    /// How this cannot be of the same campaign as `other`.
    fn differs_from(&self, other: &Self) -> Option<String> {
        let shards = |results: &Self| results.shard.unwrap_or(Shard::WHOLE).count;
        let runs = |results: &Self| {
            results.planned_runs.map_or("--time".into(), |runs| format!("--runs {runs}"))
        };
        Some(if self.fingerprint != other.fingerprint {
            format!(
                "is from another scenario, `{}`, or from other versions of its files or other options",
                self.scenario
            )
        } else if self.seed != other.seed {
            format!("has the seed {}, not {}", self.seed, other.seed)
        } else if shards(self) != shards(other) {
            format!("is one of {} shards, not of {}", shards(self), shards(other))
        } else if self.planned_runs != other.planned_runs {
            format!("was made with {}, not {}", runs(self), runs(other))
        } else if self.version != other.version {
            format!("was made by faultrig {}, not {}", self.version, other.version)
        } else {
            return None;
        })
    }
}

/// The files of shards in a folder and those below it, or the file itself.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(path).sort_by_file_name() {
        let entry = entry.map_err(|cause| {
            Error::bad_input(format!("cannot read `{}`: {cause}", path.display()))
        })?;
        let name = entry.file_name().to_string_lossy();
        if name.ends_with(ENDING) && name.contains(".shard-") {
            files.push(entry.into_path());
        }
    }
    if files.is_empty() {
        return Err(Error::bad_input(format!(
            "`{}` has no file NAME.shard-I-of-N.{ENDING}",
            path.display()
        )));
    }
    Ok(files)
}

/// The results of the whole campaign, if the files are each of its shards once. Only one file is
/// in memory at a time.
pub(super) fn merge(paths: &[PathBuf]) -> Result<Results, Error> {
    let files = paths.iter().map(|path| files_at(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let mut complaints = Vec::new();
    let mut campaigns = Vec::<Gathered>::new();
    for path in files {
        match Results::read(&path) {
            Err(cause) => complaints.push(format!("cannot read `{}`: {cause}", path.display())),
            Ok(results) => {
                let shard = results.shard.unwrap_or(Shard::WHOLE);
                if !results.complete {
                    complaints.push(format!(
                        "shard {shard} in `{}` was interrupted; run it again",
                        path.display()
                    ));
                }
                match campaigns
                    .iter_mut()
                    .find(|known| results.differs_from(&known.results).is_none())
                {
                    Some(known) => {
                        known.results.absorb(results);
                        known.files.entry(shard.index).or_default().push(path);
                    }
                    None => campaigns
                        .push(Gathered { results, files: [(shard.index, vec![path])].into() }),
                }
            }
        }
    }
    // The campaign that is meant is the one with the most shards here.
    campaigns.sort_by_key(|campaign| std::cmp::Reverse(campaign.files.len()));
    let mut campaigns = campaigns.into_iter();
    let meant = campaigns.next();
    if let Some(meant) = &meant {
        for stranger in campaigns {
            let how = stranger.results.differs_from(&meant.results).unwrap_or_default();
            complaints.extend(
                stranger.files.values().flatten().map(|path| format!("`{}` {how}", path.display())),
            );
        }
        complaints.extend(meant.gaps());
    }
    match meant.filter(|_| complaints.is_empty()) {
        Some(Gathered { results, .. }) => Ok(Results { shard: None, ..results }),
        None => Err(Error {
            diagnostics: complaints.into_iter().map(Diagnostic::error).collect(),
            status: Status::BadInput,
        }),
    }
}

/// The shards of one campaign.
struct Gathered {
    results: Results,
    files: BTreeMap<u64, Vec<PathBuf>>,
}

impl Gathered {
    /// The shards that are repeated or missing.
    fn gaps(&self) -> Vec<String> {
        const MOST_LISTED: usize = 100;
        let count = self.results.shard.unwrap_or(Shard::WHOLE).count;
        let repeated =
            self.files.iter().filter(|(_, files)| files.len() > 1).map(|(index, files)| {
                let files: Vec<String> =
                    files.iter().map(|path| format!("`{}`", path.display())).collect();
                format!("shard {index}/{count} is repeated: {}", files.join(", "))
            });
        let mut missing = (1..=count).filter(|index| !self.files.contains_key(index));
        let listed: Vec<String> =
            missing.by_ref().take(MOST_LISTED).map(|index| format!("{index}/{count}")).collect();
        let missing = match (&listed[..], missing.count()) {
            ([], _) => None,
            ([one], _) => Some(format!("shard {one} is missing; run it again with --shard {one}")),
            (_, 0) => {
                Some(format!("shards {} are missing; run each again by itself", listed.join(", ")))
            }
            (_, more) => Some(format!("shards {} and {more} more are missing", listed.join(", "))),
        };
        repeated.chain(missing).collect()
    }
}
