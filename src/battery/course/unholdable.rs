//! Tells a quantity that no current can hold from a solver that cannot find the current.

use super::cell::Cell;
use crate::battery::cycler::Gauge;
use crate::battery::run::{Demand, Run};
use crate::battery::sink::Halt;
use crate::diagnostic::Diagnostic;
use crate::protocol::{Drive, Named, Step};
use crate::symbolic::number;

/// So many currents are tried on each side of 0.
const TRIALS: i32 = 16;

pub fn not_held(named: &Named, run: &Run) -> Diagnostic {
    let (name, value, time) = (named.name.text(), named.place.text(), number(run.time()));
    Diagnostic::error(format!(
        "no current was found that holds `{name}` at {value}, at t = {time} s"
    ))
}

/// The error for a held quantity that cannot jump, if it moves the same way at every current up to the
/// present one or 1C, in charge and in discharge. The run returns to the present current.
pub fn unholdable(step: &Step, which: usize, cell: &Cell, run: &mut Run) -> Option<Halt> {
    let (Drive::Held(named), program) = (&step.drive, run.program.clone()) else { return None };
    let place = *program.discretised().outputs.indices(program.probes.held[which].rate?).first()?;
    let start = run.gauge(Gauge::Current);
    let most = start.abs().max(cell.one_c());
    let rates = (-TRIALS..=TRIALS).map(|trial| {
        run.aim(Demand::current(most * f64::from(trial) / f64::from(TRIALS))).ok()?;
        Some(run.simulation.outputs_at(0.0)[place])
    });
    let rates: Option<Vec<_>> = rates.collect();
    run.approach(Demand::current(start), cell.limits[0]).ok()?;
    let rates = rates?;
    let (way, _) = [("rises", 1.0), ("falls", -1.0)]
        .into_iter()
        .find(|(_, sign)| rates.iter().all(|rate| sign * rate > 0.0))?;
    let most = number(most);
    let label = format!("this {way} at rest, and at every current up to {most} A either way");
    let help = "come to the value at a lower current, or rest before the hold";
    Some(Halt::Failed(not_held(named, run).at(&named.name, label).help(help)))
}
