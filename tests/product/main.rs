//! Tests of the product as users meet it: through scenario files, the library and the binary.

mod agents;
mod bad_input;
mod campaign;
mod check;
mod command_line;
mod coordination;
mod custom_part;
mod determinism;
mod devices;
mod faults;
mod function_blocks;
mod getting_started;
#[cfg(unix)]
mod hardware;
mod harness;
mod kinds;
mod layers;
mod line;
mod manual;
#[cfg(unix)]
mod mishaps;
mod nces;
mod nces_reference;
mod pick_and_place;
mod properties;
mod reconfiguration;
mod recursive;
mod scenario_files;
mod structured_text;
mod verdicts;
mod verify;
