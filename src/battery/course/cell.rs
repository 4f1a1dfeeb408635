//! What a protocol knows of the cell.

use crate::battery::run::Run;

/// In SI. A model that is no battery has NaN for all of them.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub capacity: f64,
    pub limits: [f64; 2],
}

impl Cell {
    pub fn of(run: &Run) -> Self {
        let Some(cycler) = run.program.cycler() else {
            return Self { capacity: f64::NAN, limits: [f64::NAN; 2] };
        };
        let value = |id| run.parameters.value_of(id).unwrap_or(f64::NAN);
        Self { capacity: value(cycler.capacity), limits: cycler.limits.map(value) }
    }

    pub fn one_c(&self) -> f64 {
        self.capacity / 3600.0
    }
}
