//! Tells a cell that cannot give a power from a solver that cannot find it.

use super::cell::Cell;
use crate::battery::cycler::Gauge;
use crate::battery::run::{Demand, Run};

/// The current is raised by this factor at a time, from this fraction of 1C at the least.
const GROWTH: f64 = 1.05;
const LEAST_RATE: f64 = 1e-3;
const MOST_TRIALS: usize = 500;
/// A peak this little above the demand still explains a failure, since no step can follow the
/// solution right into its fold.
const SLACK: f64 = 5e-3;

/// Whether solutions at ever more current show the power to pass a peak that is below `watts`. It
/// starts from a solution, and returns to that one's current.
pub fn peaks_below(watts: f64, cell: &Cell, run: &mut Run) -> bool {
    let start = run.gauge(Gauge::Current);
    let (mut current, mut most) =
        (start.max(LEAST_RATE * cell.one_c()), start * run.gauge(Gauge::Voltage));
    let mut has_peaked = false;
    for _ in 0..MOST_TRIALS {
        current *= GROWTH;
        if run.aim(Demand::current(current)).is_err() {
            break;
        }
        let power = current * run.gauge(Gauge::Voltage);
        has_peaked = power < most;
        most = most.max(power);
        if has_peaked || most > (1.0 + SLACK) * watts {
            break;
        }
    }
    run.approach(Demand::current(start), cell.limits[0]).is_ok() && has_peaked
}
