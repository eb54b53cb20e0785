//! A kind of part from outside, written with the public interface alone.

use faultrig::{DurationRange, Fault, Input, Io, Loader, Output, Part, Setup, Timer, Verdict};

use crate::harness::Folder;

const TICK: Timer = Timer::new(0);

struct Tank {
    tick: DurationRange,
    fill: Input,
    level: Output<f64>,
    leak: Fault<f64>,
}

impl Tank {
    fn new(setup: &mut Setup<'_, '_>) -> Self {
        Self {
            tick: setup.duration("tick", "1s", "The time for one litre."),
            fill: setup.input("fill", "Open the valve."),
            level: setup.output("level", 0.0, "Litres."),
            leak: setup.fault_with("leak", "It loses `litres` each tick.", |fields| {
                fields.required("litres").and_then(|entry| entry.number(0.0, 1.0)).unwrap_or(0.0)
            }),
        }
    }
}

impl Part for Tank {
    type State = f64;

    fn initial(&self) -> f64 {
        0.0
    }

    fn react(&self, litres: &mut f64, io: &mut Io<'_>) {
        if io.expired(TICK) {
            *litres += 1.0 - io.active(&self.leak).sum::<f64>();
            io.set(self.level, *litres);
        }
        if !io.get(self.fill) {
            io.cancel(TICK);
        } else if !io.is_running(TICK) {
            io.start(TICK, self.tick);
        }
    }
}

#[test]
fn a_registered_kind_has_parameters_wires_faults_and_properties() {
    let folder = Folder::new();
    let path = folder.write("s.toml", "format = 1\nplant.t = { kind = 'tank', tick = '2s' }\nwire.'t.fill' = 't.level < 2.5'
        fault.hole = { target = 't', kind = 'leak', litres = 0.5 }\nproperty.full.assert = 'eventually[0s, 6s] t.level >= 2.5'");
    let mut registry = faultrig::registry();
    registry.add("tank", Tank::new);
    let loader = Loader::new().registry(registry);
    assert_eq!(loader.load(&path).unwrap().run(0).unwrap().verdict("full"), Some(Verdict::Pass));
    let leaking = loader.inject("hole@1s").load(&path).unwrap().run(0).unwrap();
    assert_eq!(
        (leaking.verdict("full"), leaking.value("t.level").unwrap().as_f64()),
        (Some(Verdict::Fail), Some(2.5))
    );
}
