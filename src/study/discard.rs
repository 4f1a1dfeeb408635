//! The sink of a solve that is only timed.

use crate::battery::{Halt, Row, Sink};

/// It ends the run once its function says that the user wants no more.
pub struct Discard<'a>(pub &'a (dyn Fn() -> bool + Sync));

impl Sink for Discard<'_> {
    fn row(&mut self, _: &Row) -> Result<(), Halt> {
        Ok(())
    }

    fn progress(&mut self, _: f64) -> Result<(), Halt> {
        if self.0() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}
