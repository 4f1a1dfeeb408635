//! Where the past is no guide: the start, a jump in the inputs, and a breakpoint in them.

use super::corrector::Corrector;
use super::history::History;
use super::times::{POINTS, Times};
use super::tuning::start::{FIRST_DRIFT, FIRST_ERROR, PROBE};
use crate::solve::machine::{Machine, Ramp};

/// Returns the size of the first step, and makes up a point before the start that gives the right slope.
pub fn first_step(
    corrector: &mut Corrector,
    history: &mut History,
    times: &mut Times,
    machine: &mut Machine,
    stop: f64,
) -> f64 {
    let (Corrector { newton, slopes: rates, excess: spare, change, .. }, now) =
        (corrector, times.at[0]);
    let [y, before, trial, ..] = &mut history.values;
    machine.set_clock(now);
    newton.residual(machine, y, rates);
    newton.space.mix(spare, rates, [0.0, 1.0], [0.0, 0.0]);
    let speed = newton.space.norm(spare, &newton.weights);

    // A probe along the states' slopes shows their curvature, and the other unknowns' slopes.
    let probe = (PROBE * (stop - now)).min(1.0 / speed);
    trial.copy_from_slice(y);
    newton.space.add(trial, spare, [probe; 2]);
    machine.set_clock(now + probe);
    newton.residual(machine, trial, change);
    newton.space.add(change, rates, [-1.0; 2]);
    newton.space.mix(spare, change, [0.0, 1.0 / probe], [0.0, 0.0]);
    let curvature = newton.space.norm(spare, &newton.weights);
    let drift = newton.algebraic_correction(machine, change);
    let size = (FIRST_ERROR / curvature).sqrt().min(FIRST_DRIFT * probe / drift.max(1.0));
    let size = if size > 0.0 { size.min(stop - now) } else { probe };

    before.copy_from_slice(y);
    newton.space.mix(before, rates, [1.0, -size], [1.0, 0.0]);
    newton.space.mix(
        before,
        change,
        [1.0, 0.0],
        [1.0, if drift.is_finite() { size / probe } else { 0.0 }],
    );
    *times = Times::default();
    [now - size, now].into_iter().for_each(|time| times.push(time));
    size
}

/// Takes up new slopes of the inputs, at a breakpoint, without losing the history.
///
/// The past is redrawn as if the new slopes had always held: an algebraic unknown's by a kink,
/// and a state's by a jump in its curvature. The error test judges how well that worked.
pub fn redraw_past(
    corrector: &mut Corrector,
    history: &mut History,
    times: &mut Times,
    order: usize,
    machine: &mut Machine,
    old: &mut Vec<Ramp>,
) {
    let Corrector { newton, factors: Some(factors), excess: before, change, .. } = corrector else {
        return;
    };
    let (now, rate, y) = (times.at[0], factors.rate, &history.values[0]);
    for values in [&mut *change, &mut *before] {
        machine.set_clock(now + 1.0 / rate);
        newton.residual(machine, y, values);
        std::mem::swap(&mut machine.inputs, old);
    }
    newton.space.mix(change, before, [-rate, rate], [-rate, rate]);
    newton.solve(machine, change);
    if newton.space.norm(change, &newton.weights).is_finite() {
        times.count = times.count.min(order + 2).min(POINTS - 1);
        for (past, time) in history.values.iter_mut().zip(times.at).take(times.count).skip(1) {
            let since = time - now;
            newton.space.add(past, change, [0.5 * rate * since * since, since]);
        }
    }
}
