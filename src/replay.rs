//! Replays and recordings: files that repeat one run, and the choosers that make and follow them.

pub(crate) mod counterexample;
mod file;
mod player;
mod recorder;
mod recording;
pub(crate) mod round;
pub(crate) mod trial;

pub(crate) use self::file::{ReplayFile, write_recording, write_replay};
pub(crate) use self::player::Player;
pub(crate) use self::recorder::{Choices, Recorder};
