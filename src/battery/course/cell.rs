//! What a protocol knows of the cell.

use crate::battery::run::Run;

/// In SI. A model that is no battery has NaN for all of them.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub capacity: f64,
    /// `V_min` and `V_max`, times the cells in series.
    pub limits: [f64; 2],
    pub is_pack: bool,
}

impl Cell {
    pub fn of(run: &Run) -> Self {
        let Some(cycler) = run.program.cycler() else {
            return Self { capacity: f64::NAN, limits: [f64::NAN; 2], is_pack: false };
        };
        let pack = run.program.loaded.setup.pack;
        let (series, parallel) = pack.map_or((1, 1), |it| (it.series, it.parallel));
        let times =
            |count: usize, id| count as f64 * run.parameters.effective(id).unwrap_or(f64::NAN);
        let limits = cycler.limits.map(|id| times(series, id));
        Self { capacity: times(parallel, cycler.capacity), limits, is_pack: pack.is_some() }
    }

    pub fn one_c(&self) -> f64 {
        self.capacity / 3600.0
    }
}
