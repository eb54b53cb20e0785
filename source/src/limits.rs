//! The bounds on input files. The manual lists them with all the others.

/// Bytes in one input file.
pub const FILE_BYTES: u64 = 16 << 20;
/// Levels of nesting in an XML file.
pub const XML_DEPTH: usize = 100;
