//! The times at which the equations change piece: a knot of a table in time, or the turn of a `step`,
//! `abs`, `min` or `max` of time. The solver starts afresh at each, since nothing before it
//! foretells it, and the error test of a short step after long ones would not notice even a kink.
//! The middle of a smooth pulse in time is one too.

use super::crossing::{Pace, Scan};
use super::machine::Machine;
use super::tuning::breakpoints::{GAP, SHORTEST_TIME};
use crate::discretise::{Discretised, Piece, TimeSwitches};

pub struct Breakpoints {
    switches: TimeSwitches,
    pieces: Vec<Piece>,
    /// Of how far each switch is from either end of its piece, in the model's time.
    scan: Scan,
    next: Option<f64>,
}

/// Kernels round otherwise than the scan does, so they are kept this far from a breakpoint.
fn gap(time: f64) -> f64 {
    GAP * time.max(SHORTEST_TIME)
}

fn switches_of(machine: &Machine) -> TimeSwitches {
    let Discretised { graph, switches, memory, .. } = &machine.program.discretised;
    TimeSwitches::new(graph, switches, memory, &machine.memory)
}

fn write_margins(
    pieces: &[Piece],
    arguments: impl Iterator<Item = (f64, f64)>,
    margins: &mut [f64],
) {
    let each = pieces.iter().zip(arguments).zip(margins.as_chunks_mut().0);
    for ((piece, (argument, slack)), margins) in each {
        *margins = match argument.is_finite() {
            true => [argument - piece.least + slack, piece.most - argument + slack],
            false => [f64::INFINITY; 2],
        };
    }
}

impl Breakpoints {
    /// `None` if the model has none.
    pub fn new(machine: &Machine) -> Option<Self> {
        let switches = switches_of(machine);
        let length = 2 * switches.count();
        let scan = Scan::new(length, std::iter::once(0..length).collect(), Pace::Unknown, 0.0);
        (length > 0).then(|| Self { switches, pieces: Vec::new(), scan, next: None })
    }

    /// Starts at the machine's origin, with its present parameters.
    pub fn restart(&mut self, machine: &mut Machine) {
        if !self.switches.is_current(&machine.memory) {
            self.switches = switches_of(machine);
        }
        self.enter(machine, machine.origin);
    }

    /// Takes the pieces that hold just after `time`.
    fn enter(&mut self, machine: &mut Machine, time: f64) {
        let after = time + gap(time);
        let pieces = self.switches.pieces(after);

        write_margins(&pieces, self.switches.arguments(after), self.scan.start(after));
        (self.pieces, self.next, machine.window) = (pieces, None, [after, f64::INFINITY]);
    }

    /// Whether the clock has come to a breakpoint.
    pub fn is_due(&self, machine: &Machine, clock: f64) -> bool {
        self.next.is_some_and(|time| time - gap(time) <= machine.origin + clock)
    }

    /// Passes the breakpoint that is due.
    pub fn cross(&mut self, machine: &mut Machine) {
        self.enter(machine, self.scan.time());
    }

    /// Looks as far as `horizon` on the clock, and returns `stop` or the breakpoint before it.
    pub fn limit(&mut self, machine: &mut Machine, horizon: f64, stop: f64) -> f64 {
        let Self { switches, pieces, scan, next } = self;
        let horizon = machine.origin + horizon.min(stop);
        let margins = |time, margins: &mut [f64]| {
            write_margins(pieces, switches.arguments(time), margins);
        };
        if next.is_none() && scan.advance(horizon + gap(horizon), margins) {
            *next = Some(scan.time());
        }
        let Some(time) = *next else { return stop };
        machine.window[1] = time - gap(time);
        if time + gap(time) < machine.origin + stop { time - machine.origin } else { stop }
    }
}
