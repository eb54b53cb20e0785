//! Structured Text (IEC 61131-3), for PLC programs and for the algorithms of function blocks.
//!
//! Text becomes [`syntax`], and the [`compiler`] turns that into [`code`] in which every variable is
//! one or more cells of a flat memory. The language has no recursion, so each call has its frame at a fixed place.

mod call;
pub(crate) mod code;
pub(crate) mod compiler;
mod declarations;
mod expression;
pub(crate) mod functions;
pub(crate) mod lexer;
pub(crate) mod machine;
pub(crate) mod parser;
pub(crate) mod ports;
pub(crate) mod scalar;
mod statement;
pub(crate) mod syntax;
pub(crate) mod timer;
pub(crate) mod types;

use faultrig_source::span::Span;

/// What is wrong, and where. It stops the reading of a text, or a run.
pub(crate) type Mistake = (Span, String);
