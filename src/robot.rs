//! Pick-and-place robots: from the description of one to its scenario.

mod description;
mod manager;
mod scenario;

use std::path::Path;

use self::description::Robot;
use crate::error::Error;
use crate::scenario::read_foreign_file;

/// The text of the scenario for the robot that an XML file describes.
pub(crate) fn generate(path: &Path) -> Result<String, Error> {
    read_foreign_file(path, Robot::read).map(|robot| robot.scenario())
}
