//! Users' texts, places in them, and the messages that point there.

mod message;
mod source;

pub use message::{Diagnostic, Diagnostics, counted, list, nearest};
pub use source::{Source, Span};
