//! The cylinder loop in NeXosim. Arguments: pairs, simulated seconds. Prints the strokes made.

use std::error::Error;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use nexosim::model::{Context, Model, schedulable};
use nexosim::ports::Output;
use nexosim::simulation::{Mailbox, SimInit};
use nexosim::time::MonotonicTime;
use serde::{Deserialize, Serialize};

static STROKES: AtomicU64 = AtomicU64::new(0);

#[derive(Default, Serialize, Deserialize)]
struct Cylinder {
    is_at_end: Output<bool>,
}

#[Model]
impl Cylinder {
    fn set_off(&mut self, is_going_out: bool, context: &Context<Self>) {
        let stroke = Duration::from_micros(fastrand::u64(300_000..=700_000));
        context
            .schedule_event(stroke, schedulable!(Self::arrive), is_going_out)
            .expect("the stroke ends in the future");
    }

    #[nexosim(schedulable)]
    async fn arrive(&mut self, is_at_end: bool) {
        STROKES.fetch_add(1, Relaxed);
        self.is_at_end.send(is_at_end).await;
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Controller {
    extend: Output<bool>,
}

#[Model]
impl Controller {
    #[nexosim(init)]
    async fn init(&mut self) {
        self.react(false).await;
    }

    async fn react(&mut self, is_at_end: bool) {
        self.extend.send(!is_at_end).await;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    let mut bench = SimInit::with_num_threads(1);
    for pair in 0..arguments[1].parse::<usize>()? {
        let (mut cylinder, mut controller) = (Cylinder::default(), Controller::default());
        let (to_cylinder, to_controller) = (Mailbox::new(), Mailbox::new());
        cylinder.is_at_end.connect(Controller::react, &to_controller);
        controller.extend.connect(Cylinder::set_off, &to_cylinder);
        bench = bench.add_model(cylinder, to_cylinder, &format!("cylinder{pair}"));
        bench = bench.add_model(controller, to_controller, &format!("controller{pair}"));
    }
    bench.init(MonotonicTime::EPOCH)?.step_until(Duration::from_secs_f64(arguments[2].parse()?))?;
    println!("{}", STROKES.load(Relaxed));
    Ok(())
}
