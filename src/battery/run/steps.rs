//! The steps of a protocol: what each asks of the cycler, and how it ends.

use super::levels::Levels;
use super::{Halt, Runner};
use crate::battery::cycler::{Bound, Control, Cycler, Gauge};
use crate::battery::{Ending, StepSummary};
use crate::measured::ProfileKind;
use crate::protocol::{Current, Drive, Protocol, Step};
use crate::solve::{Cause, Fault};

/// A step with no duration is given up after a week, or after ten times the nominal capacity.
const PATIENCE: (f64, f64) = (7.0 * 86400.0, 10.0);
/// A new target is approached in strides, down to this fraction of the way.
const LEAST_STRIDE: f64 = 1e-4;
/// A level that is this near, in V or as a fraction of 1C, counts as reached at the start of a step.
const NEAR: f64 = 1e-7;

/// What a run knows of the cell, in SI.
pub struct Cell {
    pub cycler: Cycler,
    capacity: f64,
    pub limits: [f64; 2],
}

impl Cell {
    pub fn one_c(&self) -> f64 {
        self.capacity / 3600.0
    }

    /// The bound that an event stands for, if it is one of the cycler's.
    fn bound_of(&self, event: usize) -> Option<Bound> {
        self.cycler.events.iter().position(|&own| own == event).map(|i| Bound::ALL[i])
    }
}

/// A step that is under way.
struct Progress {
    control: Control,
    levels: Levels,
    peak_temperature: f64,
}

/// A stretch of a step over which the target is linear.
struct Segment {
    from: f64,
    to: f64,
    value: f64,
    slope: f64,
    /// Whether the target jumps at its start.
    jumps: bool,
}

fn segments(drive: &Drive) -> (Control, Box<dyn Iterator<Item = Segment> + '_>) {
    let (control, value) = match *drive {
        Drive::Rest => (Control::Current, 0.0),
        Drive::Current(Current::Amperes(amperes)) => (Control::Current, amperes),
        Drive::Current(Current::CRate(rate)) => (Control::Rate, rate),
        Drive::Power(watts) => (Control::Power, watts),
        Drive::Voltage(volts) => (Control::Voltage, volts),
        Drive::Resistance(ohms) => (Control::Load(ohms), 0.0),
        Drive::Profile(ref profile) => {
            let (times, values) = (&profile.times, &profile.values);
            let mut reached = None;
            let lasting = (1..times.len()).filter(|&i| times[i] > times[i - 1]).map(move |i| {
                let slope = (values[i] - values[i - 1]) / (times[i] - times[i - 1]);
                let jumps = reached.replace(values[i]) != Some(values[i - 1]);
                Segment { from: times[i - 1], to: times[i], value: values[i - 1], slope, jumps }
            });
            let control = match profile.kind {
                ProfileKind::Current => Control::Current,
                ProfileKind::Rate => Control::Rate,
                ProfileKind::Power => Control::Power,
                ProfileKind::Voltage => Control::Voltage,
            };
            return (control, Box::new(lasting));
        }
    };
    (
        control,
        Box::new(std::iter::once(Segment {
            from: 0.0,
            to: f64::INFINITY,
            value,
            slope: 0.0,
            jumps: true,
        })),
    )
}

impl Runner<'_> {
    pub(super) fn run_protocol(&mut self, protocol: &Protocol, every: f64) -> Result<(), Halt> {
        let Some(cycler) = self.simulator.cycler.clone() else { return Ok(()) };
        let value = |id| self.simulator.model.value_of(id).unwrap_or(f64::NAN);
        let cell =
            Cell { capacity: value(cycler.capacity), limits: cycler.limits.map(value), cycler };
        for (cycle, step) in protocol.iter() {
            self.open_step(step.period.unwrap_or(every));
            let before = [Gauge::Charge, Gauge::Energy]
                .map(|gauge| if self.number > 1 { self.gauge(gauge) } else { 0.0 });
            let (control, segments) = segments(&step.drive);
            let mut progress =
                Progress { control, levels: Levels::out_of_reach(), peak_temperature: f64::NAN };
            let outcome = self.run_step(&cell, step, &mut progress, segments);
            let is_skipped = self.last_row.is_none();
            let closed = if is_skipped || matches!(outcome, Err(Halt::Stopped)) {
                Ok(())
            } else {
                self.close_step()
            };
            let moved = |gauge, before: f64| {
                if is_skipped { 0.0 } else { (self.gauge(gauge) - before) / 3600.0 }
            };
            let summary = StepSummary {
                number: self.number,
                cycle,
                text: step.text.clone(),
                start: self.start,
                duration: self.elapsed(),
                capacity: moved(Gauge::Charge, before[0]),
                energy: moved(Gauge::Energy, before[1]),
                voltage: self.gauge(Gauge::Voltage),
                peak_temperature: progress.peak_temperature.max(self.gauge(Gauge::Temperature)),
                ending: outcome.as_ref().map_or(Ending::Unfinished, Ending::clone),
                is_skipped: is_skipped && outcome.is_ok(),
            };
            let told = self.sink.step(&summary);
            outcome.and(closed).and(told)?;
        }
        Ok(())
    }

    fn gauge(&self, gauge: Gauge) -> f64 {
        self.simulator.simulation.watched(gauge as usize)
    }

    fn run_step(
        &mut self,
        cell: &Cell,
        step: &Step,
        progress: &mut Progress,
        segments: impl Iterator<Item = Segment>,
    ) -> Result<Ending, Halt> {
        let mut end = step.duration.unwrap_or(f64::INFINITY);
        let mut timed_out = Ending::Duration;
        for segment in segments {
            if segment.from >= end {
                break;
            }
            if !segment.jumps {
                self.simulator.simulation.set_input(
                    cell.cycler.target,
                    segment.value,
                    segment.slope,
                );
                self.simulator.simulation.cross_breakpoint();
            } else if let Some(ending) = self.jump(cell, step, progress, &segment)? {
                return Ok(ending);
            }
            if segment.to.min(end).is_infinite() {
                let is_pushed = !matches!(step.drive, Drive::Rest | Drive::Voltage(_));
                let emptying = if is_pushed {
                    PATIENCE.1 * cell.capacity / self.gauge(Gauge::Current).abs()
                } else {
                    0.0
                };
                end = PATIENCE.0.max(emptying).min(1e9);
                timed_out = Ending::TimeLimit(end);
            }
            let stop = segment.to.min(end) - self.restarted;
            self.write_due_rows()?;
            while self.simulator.simulation.clock() < stop {
                let event = match self.simulator.simulation.step(stop) {
                    Ok(event) => event,
                    Err(fault) => return self.after_fault(cell, progress, &segment, &fault),
                };
                progress.peak_temperature =
                    progress.peak_temperature.max(self.gauge(Gauge::Temperature));
                if let Some(event) = event {
                    if !matches!(step.drive, Drive::Rest) {
                        self.overshoots[event] = self.simulator.simulation.margin(event);
                    }
                    return Ok(self.ending(cell, progress, event));
                }
                self.write_due_rows()?;
                self.sink.progress(self.start + self.elapsed())?;
            }
        }
        Ok(timed_out)
    }

    /// Restarts at a new target. Returns why the step ends there, if it does.
    fn jump(
        &mut self,
        cell: &Cell,
        step: &Step,
        progress: &mut Progress,
        segment: &Segment,
    ) -> Result<Option<Ending>, Halt> {
        self.restarted = segment.from;
        if let Err(fault) = self.approach(cell, progress.control, segment.value, segment.slope) {
            let is_too_much = progress.control == Control::Power
                && segment.value > 0.0
                && fault.cause != Cause::NotANumber;
            // On the way to a target that has no solution, the voltage may have passed a limit.
            self.set_levels(cell, step, progress);
            let passed = (0..cell.cycler.events.len())
                .find(|&i| self.simulator.simulation.margin(cell.cycler.events[i]) < 0.0);
            return match passed {
                _ if is_too_much => Ok(Some(Ending::PowerUnavailable)),
                Some(i) if progress.control != Control::Voltage => {
                    Ok(Some(self.ending(cell, progress, cell.cycler.events[i])))
                }
                _ => Err(self.failure(&fault)),
            };
        }
        if self.last_row.is_none() {
            self.set_levels(cell, step, progress);
        }
        progress.peak_temperature = progress.peak_temperature.max(self.gauge(Gauge::Temperature));
        let has_happened = |&event: &usize| {
            let margin = self.simulator.simulation.margin(event);
            match cell.bound_of(event) {
                Some(Bound::VoltageLow | Bound::VoltageHigh) => margin < NEAR,
                Some(Bound::CurrentLow | Bound::CurrentHigh) => margin < NEAR * cell.one_c(),
                // With no current, these margins are those of the current and not of the voltage.
                Some(Bound::Floor | Bound::Ceiling) => {
                    margin < if self.gauge(Gauge::Current).abs() > NEAR { NEAR } else { 0.0 }
                }
                // A rest is how a cell recovers, so it ends only if it makes an event worse.
                None => {
                    !matches!(step.drive, Drive::Rest)
                        && margin < self.overshoots[event] * 1.001 - 1e-9
                }
            }
        };
        let mut events = 0..self.simulator.model.events.len();
        Ok(events.find(has_happened).map(|event| self.ending(cell, progress, event)))
    }

    fn aim(&mut self, cell: &Cell, control: Control, value: f64, slope: f64) -> Result<(), Fault> {
        let simulation = &mut self.simulator.simulation;
        cell.cycler
            .weights
            .iter()
            .zip(control.weights())
            .for_each(|(&input, weight)| simulation.set_input(input, weight, 0.0));
        let (amount, rate) = if control == Control::Rate { (0.0, value) } else { (value, 0.0) };
        simulation.set_input(cell.cycler.target, amount, slope);
        simulation.set_input(cell.cycler.rates[0], rate, 0.0);
        simulation.restart()
    }

    /// Solves for a new target: at once if that works, and otherwise in strides from rest.
    fn approach(
        &mut self,
        cell: &Cell,
        control: Control,
        value: f64,
        slope: f64,
    ) -> Result<(), Fault> {
        // A power has a second solution at a low voltage, which a start from far away could find.
        let is_safe = control != Control::Power
            || (self.number > 1 || self.last_row.is_some())
                && self.gauge(Gauge::Voltage) >= cell.limits[0];
        if is_safe && self.aim(cell, control, value, slope).is_ok() {
            return Ok(());
        }
        self.aim(cell, Control::Current, 0.0, 0.0)?;
        let (at_rest, mut done, mut stride) =
            (control.weights()[1] * self.gauge(Gauge::Voltage), 0.0, 1.0);
        while done < 1.0 {
            let next = f64::min(done + stride, 1.0);
            match self.aim(cell, control, value + (1.0 - next) * (at_rest - value), slope) {
                Ok(()) => (done, stride) = (next, stride * 1.5),
                Err(fault) if stride < LEAST_STRIDE => return Err(fault),
                Err(_) => stride /= 4.0,
            }
        }
        Ok(())
    }

    fn set_levels(&mut self, cell: &Cell, step: &Step, progress: &mut Progress) {
        progress.levels =
            Levels::of(step, cell, self.gauge(Gauge::Current), self.gauge(Gauge::Voltage));
        progress.levels.impose(cell, &mut self.simulator.simulation);
    }

    fn ending(&self, cell: &Cell, progress: &Progress, event: usize) -> Ending {
        cell.bound_of(event)
            .map_or_else(|| self.event_ending(event), |bound| progress.levels.ending(bound))
    }

    /// At the most power that a cell can give, the solution folds back and no step can follow it.
    /// That is the cause if a little more current gives no more power.
    fn after_fault(
        &mut self,
        cell: &Cell,
        progress: &Progress,
        segment: &Segment,
        fault: &Fault,
    ) -> Result<Ending, Halt> {
        let (failure, current) = (self.failure(fault), self.gauge(Gauge::Current));
        if progress.control != Control::Power || current <= 0.0 {
            return Err(failure);
        }
        self.close_step()?;
        let power = segment.value + segment.slope * (self.elapsed() - segment.from);
        self.restarted = self.elapsed();
        let is_past_peak = self.aim(cell, Control::Current, 1.05 * current, 0.0).is_err()
            || 1.05 * current * self.gauge(Gauge::Voltage) < 1.005 * power;
        let _ = self.aim(cell, Control::Current, current, 0.0);
        if is_past_peak { Ok(Ending::PowerUnavailable) } else { Err(failure) }
    }
}
