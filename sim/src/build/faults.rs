//! The `[fault]` tables.

use faultrig_source::problem::{quoted, suggest};

use super::{Builder, Compile};
use crate::config::{Entry, Fields};
use crate::ids::{ActorId, FaultId};
use crate::limits;
use crate::model::explore::FaultKind;
use crate::model::{Actor, Effect, FaultSpec, Onset, Recurrence, Tap};
use crate::signal::{Role, Signal, SignalId, Type};
use crate::time::{Duration, DurationRange};

const SIGNAL_FAULTS: [&str; 4] = ["stuck", "inverted", "delayed", "chatter"];

/// A fault whose target has yet to read its settings.
pub(crate) struct FaultDraft<'a> {
    name: &'a str,
    active: SignalId,
    target: Option<Entry<'a>>,
    pub(crate) kind: Option<Entry<'a>>,
    pub(crate) fields: Fields<'a>,
    pub(crate) effect: Option<Effect>,
}

/// Reads `times`, `repeat`, and what follows the first time in a list `at`.
fn read_recurrence(fields: &mut Fields<'_>, lasts: Option<DurationRange>) -> Recurrence {
    // A user's own kind of fault may have had a setting of either name first.
    let mut unclaimed =
        |key| if fields.asked().contains(&key) { None } else { fields.optional(key) };
    let times_entry = unclaimed("times");
    let repeat_entry = unclaimed("repeat");
    let list_entry = fields.optional("at").filter(|at| at.items().len() > 1);
    let times = times_entry.and_then(|times| times.integer(1, limits::FAULT_TIMES as i64));
    let repeat = repeat_entry.and_then(Entry::period);
    let recurs = [times_entry.filter(|_| times > Some(1)), repeat_entry, list_entry];
    if fields.optional("for").is_none()
        && let Some(entry) = recurs.into_iter().flatten().next()
    {
        entry.reject_key(
            "a fault that lasts for good cannot come again; say how long it lasts with `for`",
        );
    }
    if let Some(entry) = repeat_entry
        && let Some(repeat) = repeat
        && let Some(lasts) = lasts
        && repeat.min() <= lasts.max()
    {
        entry.reject(format!(
            "`repeat` counts from one beginning to the next, so it must be longer than the {} that the fault can last",
            lasts.max()
        ));
    }
    if let Some(entry) = repeat_entry
        && list_entry.is_some()
    {
        entry.reject_key("a fault comes again at the times in its `at` or by `repeat`, not both");
    }
    let intervals = list_entry.map(|list| read_intervals(list, lasts.unwrap_or_default()));
    Recurrence {
        times: times.map(|times| times as u32),
        repeat,
        intervals: intervals.unwrap_or_default(),
    }
}

fn read_intervals(list: Entry<'_>, lasts: DurationRange) -> Vec<Duration> {
    let items = list.items();
    if items.len() > limits::FAULT_TIMES {
        list.reject_key(format!("this has more than the limit of {} times", limits::FAULT_TIMES));
    }
    let times: Vec<_> =
        items.into_iter().filter_map(|item| Some((item, item.duration()?))).collect();
    let mut intervals = Vec::new();
    for (&(_, earlier), &(item, later)) in times.iter().zip(times.iter().skip(1)) {
        match later.as_nanos().checked_sub(earlier.as_nanos()).map(Duration::from_nanos) {
            None => item.reject("the times of a fault must be in order"),
            Some(interval) => {
                if interval < lasts.min() {
                    let message =
                        "the fault still lasts from the time before, so it does not begin here";
                    item.problems().warn(item.node().span, message);
                }
                intervals.push(interval);
            }
        }
    }
    intervals
}

impl<'a> Builder<'a> {
    pub(super) fn draft_faults(&mut self, entries: Vec<(&'a str, Entry<'a>)>) {
        for (id, &(name, entry)) in (0..).map(FaultId).zip(&entries) {
            let mut fields = entry.fields();
            let (target, kind) =
                if ["target", "kind"].iter().any(|key| entry.node().get(key).is_some()) {
                    (fields.required("target"), fields.required("kind"))
                } else {
                    // Most often this schedules an included fault, under a misspelt name.
                    let others =
                        entries.iter().filter(|(_, other)| other.node().get("target").is_some());
                    let message =
                        format!("unknown fault `{name}`: a new one needs a `target` and a `kind`");
                    entry.problems().error_with_help(
                        entry.node().key_span,
                        message,
                        suggest(name, others.map(|&(name, _)| name)),
                    );
                    (None, None)
                };
            if let Some(part) = target
                .and_then(Entry::text)
                .and_then(|name| self.directory.find_part(&name.replace('`', "")))
            {
                self.faults_by_part.entry(part).or_default().push(id);
            }
            let active = self.add_signal(
                Signal::new(format!("active({name})"), Type::Bool, Role::Internal),
                None,
            );
            self.model
                .actors
                .push(Actor { name: format!("fault.{name}"), span: entry.node().key_span });
            self.faults.push(FaultDraft { name, active, target, kind, fields, effect: None });
        }
    }

    /// Reports the faults on a part that are of no kind that it has declared.
    pub(super) fn reject_unclaimed_faults(&self, part: ActorId, kinds: &[FaultKind]) {
        let name = self.directory.parts[part.index()].0;
        let drafts =
            self.faults_by_part.get(&part).into_iter().flatten().map(|id| &self.faults[id.index()]);
        for entry in drafts.filter(|draft| draft.effect.is_none()).filter_map(|draft| draft.kind) {
            let Some(kind) = entry.text() else { continue };
            let help = if SIGNAL_FAULTS.contains(&kind) {
                Some(format!(
                    "`{kind}` acts on a signal, so the target must be `{name}.` and one of its inputs or outputs"
                ))
            } else {
                suggest(kind, kinds.iter().map(|kind| kind.name))
            };
            entry.problems().error_with_help(
                entry.node().span,
                format!("`{name}` has no fault of the kind `{kind}`"),
                help,
            );
        }
    }

    pub(super) fn finish_faults(&mut self, compile: Compile) {
        for (id, mut draft) in (0..).map(FaultId).zip(std::mem::take(&mut self.faults)) {
            let onset = self.read_onset(&mut draft.fields, compile);
            let lasts = draft.fields.optional("for").and_then(Entry::range);
            let recurrence = read_recurrence(&mut draft.fields, lasts);
            let Some(effect) = draft.effect.or_else(|| self.read_tap(&mut draft)) else {
                draft.fields.abandon();
                continue;
            };
            if let Effect::Tap(signal, _) = effect {
                self.model.routes[signal.index()].taps.push(id);
            }
            if let Onset::When(..) = onset {
                self.model.conditional_faults.push(id);
            }
            let text = |entry: Option<Entry<'a>>| entry.and_then(Entry::text).unwrap_or_default();
            let mut description = format!("{} {}", text(draft.target), text(draft.kind));
            if let Effect::Tap(signal, Tap::Stuck(value)) = effect
                && self.model.signals[signal].ty != Type::Event
            {
                description += &format!(" at {}", self.model.signals.value(signal, value));
            }
            self.model.faults.push(FaultSpec {
                name: draft.name.into(),
                description,
                active: draft.active,
                onset,
                lasts,
                recurrence,
                effect,
            });
        }
    }

    fn read_onset(&mut self, fields: &mut Fields<'a>, compile: Compile) -> Onset {
        let at = fields.optional("at");
        let when = fields.optional("when");
        let after = fields.optional("after");
        if let (Some(after), None) = (after, when) {
            after.reject_key(
                "`after` counts from the moment that `when` holds, but there is no `when`",
            );
        }
        match (at, when) {
            (None, None) => Onset::Dormant,
            (Some(at), None) => {
                let first = at.items().first().copied().unwrap_or(at);
                first.range().map_or(Onset::Dormant, Onset::At)
            }
            (None, Some(when)) => {
                let delay = after.and_then(Entry::range).unwrap_or_default();
                self.steering(when, None, compile)
                    .map_or(Onset::Dormant, |condition| Onset::When(condition, delay))
            }
            (Some(_), Some(when)) => {
                when.reject_key("a fault starts `at` a time or `when` a condition holds, not both");
                Onset::Dormant
            }
        }
    }

    /// Reads a fault that no part has claimed as a fault on a signal.
    fn read_tap(&self, draft: &mut FaultDraft<'a>) -> Option<Effect> {
        let target = draft.target?;
        let signals = &self.model.signals;
        let name = target.node().as_text()?;
        if !name.contains('.') {
            self.directory.resolve_part(&name.replace('`', ""), target.node().span);
            return None;
        }
        let id = signals.resolve(name, target.node().span, target.problems())?;
        let Signal { ty, role, name: source, .. } = &signals[id];
        if !matches!(role, Role::Input | Role::Output) {
            target.reject(format!(
                "`{name}` is inside its part; a signal fault needs an input or an output"
            ));
            return None;
        }
        if *source != name.trim().replace('`', "") {
            target
                .reject(format!("`{name}` is wired to `{source}` inside its part, where no fault can come between them"));
            return None;
        }
        let kind = draft.kind?;
        let unfit = |needs: &str| {
            kind.reject(format!(
                "type mismatch: this fault needs {needs}, but `{name}` is {}",
                ty.a()
            ));
            None
        };
        let tap = match (kind.text()?, ty) {
            ("stuck", Type::Event) => match draft
                .fields
                .optional("value")
                .map_or(Some(0), |value| signals.constant(id, value))?
            {
                0 => Tap::Stuck(0),
                _ => {
                    return unfit(
                        "a condition to be stuck at true; to silence an event, leave `value` out",
                    );
                }
            },
            ("stuck", _) => Tap::Stuck(signals.constant(id, draft.fields.required("value")?)?),
            ("inverted", Type::Bool | Type::Count) => Tap::Inverted,
            ("inverted", _) => return unfit("a condition"),
            ("delayed", _) => Tap::Delayed(draft.fields.required("by")?.range()?),
            ("chatter", Type::Bool | Type::Count | Type::Event) => Tap::Chatter(
                draft
                    .fields
                    .optional("every")
                    .map_or(Some(Duration::from_millis(10).into()), Entry::period)?,
            ),
            ("chatter", _) => return unfit("a condition or an event"),
            (other, _) => {
                let help = suggest(other, SIGNAL_FAULTS).filter(|help| help.starts_with("did"));
                let message = format!(
                    "a signal has no fault of the kind `{other}`, only {}",
                    quoted(SIGNAL_FAULTS)
                );
                kind.problems().error_with_help(kind.node().span, message, help);
                return None;
            }
        };
        Some(Effect::Tap(id, tap))
    }
}
