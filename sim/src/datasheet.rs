//! What a kind of part says about itself while it is built.

use crate::signal::{Role, Type};

/// The parameters, ports and faults of a kind of part.
#[derive(Clone, Debug, Default)]
pub struct Datasheet {
    /// What the part is.
    pub summary: &'static str,
    /// The keys of its table.
    pub parameters: Vec<Parameter>,
    /// Those keys again, and those that only the manual describes.
    pub keys: Vec<&'static str>,
    /// Its signals, with its parameters at their defaults.
    pub ports: Vec<Port>,
    /// Its kinds of fault, each with what it does.
    pub faults: Vec<(&'static str, &'static str)>,
}

/// A key of a part's table.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The key.
    pub key: &'static str,
    /// What holds when it is left out. A key without a default is required.
    pub default: Option<&'static str>,
    /// What it means.
    pub doc: &'static str,
}

/// A signal of a part.
#[derive(Clone, Debug)]
pub struct Port {
    /// Its name within the part.
    pub name: String,
    /// What its values mean.
    pub ty: Type,
    /// Who drives it.
    pub role: Role,
    /// What it means.
    pub doc: &'static str,
}
