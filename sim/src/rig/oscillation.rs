//! Who and what keeps a step from settling.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_source::problem::quoted;

use crate::ids::ActorId;
use crate::kernel::Kernel;
use crate::limits;
use crate::model::Model;
use crate::signal::SignalId;
use crate::step::Halt;

pub(super) struct OscillationDetector {
    parts: BTreeSet<ActorId>,
    /// Of each part, the inputs that have yet to change, with their values.
    steady: BTreeMap<ActorId, Vec<(SignalId, i64)>>,
    changing: BTreeSet<SignalId>,
}

impl OscillationDetector {
    fn new(model: &Model, kernel: &Kernel) -> Self {
        let mut steady = BTreeMap::<_, Vec<_>>::new();
        for (id, _) in model.signals.iter() {
            if let Some(reader) = model.routes[id.index()].reader {
                steady.entry(reader).or_default().push((id, kernel.store.value(id)));
            }
        }
        Self { parts: BTreeSet::new(), steady, changing: BTreeSet::new() }
    }

    /// Takes in a round that is about to begin, and fails at the limit.
    #[cold]
    pub(super) fn note(
        so_far: &mut Option<Box<Self>>,
        model: &Model,
        kernel: &Kernel,
        round: &[ActorId],
    ) -> Result<(), Halt> {
        let Self { parts, steady, changing } =
            &mut **so_far.get_or_insert_with(|| Self::new(model, kernel).into());
        parts.extend(round);
        for part in round {
            let Some(inputs) = steady.get_mut(part) else { continue };
            let changed = inputs.extract_if(.., |&mut (id, was)| kernel.store.value(id) != was);
            changing.extend(changed.map(|(id, _)| id));
        }
        if kernel.round < limits::ROUNDS {
            return Ok(());
        }
        let mut message = format!(
            "the step at {} never settles: a zero-delay loop through {} is past the limit of {} rounds",
            kernel.now,
            quoted(parts.iter().map(|&part| model.actor_name(part))),
            limits::ROUNDS,
        );
        // A loop through spots or messages changes no input.
        if !changing.is_empty() {
            let names = quoted(changing.iter().map(|&id| model.signals[id].name.as_str()));
            message += &format!("; it keeps changing {names}");
        }
        Err(Halt { message, actor: round[0], span: None, is_limit: false })
    }
}
