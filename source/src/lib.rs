//! What users write, and what is wrong with it. This crate serves the `faultrig` crate, which is
//! the stable interface.
//!
//! A file is decoded into [`text`]. Whatever is read from it carries a [`Span`](span::Span). A
//! reader notes each mistake as a [`problem`] and carries on, and in the end each problem becomes a
//! [`diagnostic`] with its line and column.

pub mod diagnostic;
pub mod limits;
pub mod problem;
pub mod span;
pub mod text;
pub mod xml;
