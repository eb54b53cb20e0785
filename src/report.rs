//! Results for people and for programs.

pub(crate) mod datasheet;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod text;
mod timing;
