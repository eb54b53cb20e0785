//! A run that a program takes step by step.

use faultrig_sim::rig::Rig;
use faultrig_sim::{Time, Workpiece};

use crate::error::Error;
use crate::replay::Player;
use crate::scenario::Scenario;

/// A run in progress, for a program that steps it and looks at it. It takes the steps that
/// [`Scenario::run`] takes with the same seed, and judges no property.
///
/// ```
/// let text = "format = 1
///     plant.door = { kind = 'cylinder', stroke = '2s' }
///     stimulus = [{ at = '1s', set = { 'door.extend' = true } }]";
/// let mut simulation = faultrig::Loader::new().load_str(text, "door.toml")?.start(0)?;
/// let mut log = Vec::new();
/// while simulation.step()? {
///     if simulation.changes().contains(&"door.position") {
///         log.push(format!("{} {}", simulation.time(), simulation.value("door.position").unwrap()));
///     }
/// }
/// assert_eq!(log, ["1s \"moving\"", "3s \"end\""]);
/// # Ok::<(), faultrig::Error>(())
/// ```
#[derive(Debug)]
pub struct Simulation {
    scenario: Scenario,
    rig: Rig,
    player: Player,
    /// Why it cannot go on, once it cannot.
    halt: Option<Error>,
}

impl Scenario {
    /// Begins a run with a seed. It stands at its values at time 0.
    pub fn start(&self, seed: u64) -> Result<Simulation, Error> {
        self.require_closed()?;
        let mut player = Player::new(self, seed);
        let rig = Rig::new(self.model.clone(), &mut player).map_err(|halt| self.halted(halt))?;
        Ok(Simulation { scenario: self.clone(), rig, player, halt: None })
    }
}

impl Simulation {
    /// The time of the next step, unless the run is over.
    pub fn next_time(&self) -> Option<Time> {
        let last_step = self.scenario.script.as_ref().and_then(|script| script.steps);
        if last_step == Some(self.rig.last_step().number) {
            return None;
        }
        let end = self.scenario.duration.map_or(Time::MAX, |duration| Time::ZERO + duration);
        self.rig.next_time().filter(|&next| next <= end)
    }

    /// Takes the next step, and tells whether there was one.
    pub fn step(&mut self) -> Result<bool, Error> {
        if let Some(halt) = &self.halt {
            return Err(halt.clone());
        }
        if self.next_time().is_none() {
            return Ok(false);
        }
        let stepped = self.rig.step(&mut self.player);
        stepped.map_err(|halt| self.halt.insert(self.scenario.halted(halt)).clone())
    }

    /// Takes every step up to and including a time.
    pub fn run_until(&mut self, time: Time) -> Result<(), Error> {
        while self.next_time().is_some_and(|next| next <= time) {
            self.step()?;
        }
        Ok(())
    }

    /// The time of the latest step.
    pub fn time(&self) -> Time {
        self.rig.last_step().time
    }

    /// The value of a signal; of an event, how often it has occurred.
    pub fn value(&self, signal: &str) -> Option<serde_json::Value> {
        self.scenario.value_among(self.rig.last_step().view.now, signal)
    }

    /// The signals that the latest step has changed and the events that occurred in it, sorted.
    pub fn changes(&self) -> Vec<&str> {
        let model = &self.scenario.model;
        let changed = self.rig.last_step().changes.iter().filter(|&&id| model.is_computed(id));
        let mut names: Vec<&str> = changed.map(|&id| model.signals()[id].name.as_str()).collect();
        names.sort_unstable();
        names
    }

    /// The workpieces that are in the plant, by their numbers.
    ///
    /// ```
    /// use faultrig::{Duration, Loader, Time};
    ///
    /// let mut simulation = Loader::new().load("builtin:festo-enas")?.start(0)?;
    /// simulation.run_until(Time::ZERO + Duration::from_millis(10_000))?;
    /// let first = simulation.workpieces()[0];
    /// assert_eq!(first.number(), 1);
    /// assert!(first.history().any(|(_, spot)| spot == "feeder.out"));
    /// # Ok::<(), faultrig::Error>(())
    /// ```
    pub fn workpieces(&self) -> Vec<Workpiece<'_>> {
        self.rig.workpieces()
    }
}
