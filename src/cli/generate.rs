//! `faultrig generate`

use std::path::PathBuf;

use super::console::Console;
use crate::error::Error;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The robot's cylinders and trays, in XML. The scenario goes to standard output
    description: PathBuf,
}

pub(super) fn generate(arguments: &Arguments, console: &mut Console) -> Result<(), Error> {
    console.print(&crate::robot::generate(&arguments.description)?);
    Ok(())
}
