//! The sink of a solve that is only timed.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::battery::{Halt, Row, Sink};

/// It stops the run once its flag is raised.
pub struct Discard<'a>(pub &'a AtomicBool);

impl Sink for Discard<'_> {
    fn row(&mut self, _: &Row) -> Result<(), Halt> {
        Ok(())
    }

    fn progress(&mut self, _: f64) -> Result<(), Halt> {
        if self.0.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }
}
