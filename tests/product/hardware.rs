//! `faultrig hil` against itself and against peers that these tests play, on loopback and
//! pseudo-terminals. The bytes are laid out as in the Modbus specifications.
//!
//! The runs take real time, but no test depends on speed: each waits for what it needs, and the
//! windows leave whole seconds to spare.

mod bench_file;
mod client;
mod evidence;
mod law;
mod mock_plc;
mod outputs;
mod peers;
mod rtu;
mod runs;
mod server;
