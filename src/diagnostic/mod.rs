//! Users' texts, places in them, and the messages that point there.

mod choice;
mod message;
mod source;
mod text;

pub use choice::{Choice, Wording, plain_wording};
pub use message::{Diagnostic, Diagnostics, counted, list, nearest};
pub use source::{Source, Span};
pub use text::Text;
