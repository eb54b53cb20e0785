//! The `[recording.evidence]` table: when the rig knew each real signal.

use faultrig_sim::evidence::{Crossing, Evidence, Lag, Unknown};
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Signals};
use faultrig_sim::{Entry, Fields, Time};

pub(super) fn read(entry: Entry<'_>, signals: &Signals) -> Evidence {
    let mut fields = entry.fields();
    let mut crossings =
        |key| fields.items(key).into_iter().map(|item| read_crossing(item, signals)).collect();
    Evidence { inputs: crossings("inputs"), outputs: crossings("outputs") }
}

fn read_crossing(entry: Entry<'_>, signals: &Signals) -> Crossing {
    let mut fields = entry.fields();
    let name = |item: Entry<'_>| {
        let id = signals.resolve(item.text()?, item.node().span, item.problems())?;
        Some(signals[id].name.clone())
    };
    let lag = |item: Entry<'_>| {
        let mut fields = item.fields();
        let by = fields.required("by").and_then(Entry::duration);
        let (from, to) = read_stretch(&mut fields)?;
        Some(Lag { from, to, by: by? })
    };
    let unknown =
        |item: Entry<'_>| read_stretch(&mut item.fields()).map(|(from, to)| Unknown { from, to });
    Crossing {
        signals: fields.items("signals").into_iter().filter_map(name).collect(),
        lags: fields.items("lags").into_iter().filter_map(lag).collect(),
        unknown: fields.items("unknown").into_iter().filter_map(unknown).collect(),
        ..Crossing::default()
    }
}

fn read_stretch(fields: &mut Fields<'_>) -> Option<(Time, Time)> {
    let from = fields.required("from").and_then(Entry::duration);
    let to = fields.required("to").and_then(Entry::duration);
    let stretch = (Time::ZERO + from?, Time::ZERO + to?);
    if stretch.0 > stretch.1 {
        fields.entry().reject("this ends before it begins");
    }
    Some(stretch)
}

/// Works out what each input affects. A recording does not store that, since its scenario may change.
pub(crate) fn add_effects(evidence: &mut Evidence, model: &Model) {
    let signals = model.signals();
    let ids = |crossing: &Crossing| -> Vec<SignalId> {
        crossing.signals.iter().filter_map(|name| signals.find(name)).collect()
    };
    let names = |ids: &[SignalId]| ids.iter().map(|&id| signals[id].name.clone()).collect();
    let groups: Vec<Vec<SignalId>> = evidence.inputs.iter().map(ids).collect();
    for (input, influence) in evidence.inputs.iter_mut().zip(model.influence_of(&groups)) {
        input.affects = names(&influence.affected);
        if !input.unknown.is_empty() {
            input.remembered_by = names(&influence.remembering);
        }
    }
    for output in evidence.outputs.iter_mut().filter(|output| !output.unknown.is_empty()) {
        output.sources = names(&Vec::from_iter(model.wired_to(ids(output))));
    }
}
