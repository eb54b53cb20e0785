//! Gaps: the ways in which a true `pass` can still mislead.

mod scope;
mod windows;

use faultrig_source::problem::quoted;
use serde::{Deserialize, Serialize};

pub(crate) use self::windows::{WindowUse, WindowWatch};
use super::finding::Finding;
use crate::scenario::Property;
use crate::scenario::accept::Accept;

/// What sort of thing a command has not tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GapKind {
    /// A search did not try a dormant fault.
    FaultNotTried,
    /// A scheduled fault never began.
    FaultNeverBegan,
    /// `max_faults` is more than there are faults to try.
    MaxFaultsUnreachable,
    /// Nothing can drive an input that is read, or the peer never wrote it.
    InputNotDriven,
    /// A property is untested, and was not expected to be.
    PropertyUntested,
    /// At the end, a window had been open for more than twice as long as the slowest response took.
    WindowLeftOpen,
    /// No run was long enough for a window to close.
    WindowTooLong,
    /// A checked trace never has a symbol that a formula names.
    SymbolNeverSeen,
    /// The peer never read a change of an output.
    ChangeNotRead,
    /// A jump of a counter was taken as a reset, and not as events.
    CounterReset,
    /// A part leaves out some of what the real thing can do.
    LeftOut,
}

impl std::fmt::Display for GapKind {
    /// As it is named in JSON.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// Something that a command has not tested, though its verdicts may seem to cover it.
///
/// ```
/// use faultrig::{GapKind, Loader};
///
/// let scenario = Loader::new().inject("dr1-Down@1h").set("duration=1s").load("builtin:festo-enas")?;
/// let outcome = scenario.run(0)?;
/// let gap = outcome.gaps().iter().find(|gap| gap.kind == GapKind::FaultNeverBegan).unwrap();
/// assert_eq!(gap.names, ["dr1-Down"]);
/// # Ok::<(), faultrig::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gap {
    /// Its sort.
    pub kind: GapKind,
    /// The faults, signals, properties or keys concerned, as `[accept]` would name them.
    pub names: Vec<String>,
    /// What was not tested, and what to do about it.
    pub message: String,
}

/// A gap that the scenario says is meant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Accepted {
    pub(crate) kind: GapKind,
    pub(crate) names: Vec<String>,
    pub(crate) reason: String,
}

/// The gaps of one result. A campaign stores them, so a field may be added only with a default.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Gaps {
    accept: Accept,
    /// In the order of their kinds.
    pub(crate) open: Vec<Gap>,
    pub(crate) accepted: Vec<Accepted>,
    /// Whether an open one is a failure.
    #[serde(skip)]
    pub(crate) are_denied: bool,
}

impl Gaps {
    pub(crate) fn new(accept: Accept) -> Self {
        Self { accept, ..Self::default() }
    }

    /// Whether they keep the result from being a success.
    pub(crate) fn is_failure(&self) -> bool {
        self.are_denied && !self.open.is_empty()
    }

    /// Adds one gap for those of the names that are not accepted. `message` is given them as a list.
    pub(crate) fn add(
        &mut self,
        kind: GapKind,
        names: impl IntoIterator<Item = impl Into<String>>,
        message: impl FnOnce(&str) -> String,
    ) {
        let mut open = Vec::new();
        for name in names.into_iter().map(Into::into) {
            let Some(reason) = self.accept.reason_for(&name) else {
                open.push(name);
                continue;
            };
            match self.accepted.iter_mut().find(|it| it.kind == kind && it.reason == reason) {
                Some(accepted) => accepted.names.push(name),
                None => {
                    self.accepted.push(Accepted { kind, names: vec![name], reason: reason.into() })
                }
            }
        }
        if !open.is_empty() {
            let message = message(&quoted(open.iter().map(String::as_str)));
            let position = self.open.partition_point(|gap| gap.kind <= kind);
            self.open.insert(position, Gap { kind, names: open, message });
        }
    }

    /// Adds the properties that are untested without expecting it.
    pub(crate) fn add_untested<'a>(&mut self, findings: impl IntoIterator<Item = &'a Finding>) {
        let untested = findings.into_iter().filter(|finding| finding.is_doubtful());
        self.add(GapKind::PropertyUntested, untested.map(|finding| &finding.name), |names| {
            format!("nothing tested {names}; give the scenario what that takes, or write `expect = \"untested\"`")
        });
    }

    /// Adds what the verdicts of one run, or of one trace, leave open.
    pub(crate) fn add_of_one_run(
        &mut self,
        properties: &[Property],
        findings: &[Finding],
        windows: &[Vec<WindowUse>],
    ) {
        let of_a_run = properties.iter().zip(findings).filter(|(it, _)| it.formula.is_linear());
        self.add_untested(of_a_run.map(|(_, finding)| finding));
        for (finding, windows) in findings.iter().zip(windows) {
            self.add_windows(finding, windows);
        }
    }
}
