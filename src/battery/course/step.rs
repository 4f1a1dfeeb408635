//! One step under way: what it asks of the cycler, and how it ends.

use std::sync::Arc;

use super::cell::Cell;
use super::levels::{Levels, Meaning};
use super::power::peaks_below;
use super::rows::Rows;
use super::segments::{Segment, Segments};
use super::unholdable::{not_held, unholdable};
use crate::battery::cycler::{Bound, Control, Gauge};
use crate::battery::needs::{CURRENT, Purpose};
use crate::battery::pack::EXTREME_VOLTAGES;
use crate::battery::run::{Demand, ROUNDING, Run, Shortfall};
use crate::battery::schedule::PATIENCE;
use crate::battery::sink::{Halt, Sink};
use crate::battery::summary::Ending;
use crate::diagnostic::Diagnostic;
use crate::language::Direction;
use crate::protocol::{Drive, Step};
use crate::solve::Fault;
use crate::symbolic::number;

/// A step with no duration may also take the time to move this many nominal capacities, up to a limit in s.
const PATIENT_CAPACITIES: f64 = 10.0;
const LONGEST_WAIT: f64 = 1e9;
/// A hold beyond the cell's limits that takes more than this C-rate is a slip of the pen.
const ABSURD_RATE: f64 = 1e6;
/// A quantity that cannot jump must start within this part of the value at which it is to be held.
const HOLD_GAP: f64 = 1e-3;
/// A clipped profile is taken up again once it asks for this C-rate less than the limit gives. The
/// gap keeps the two from taking turns.
const CLIP_GAP: f64 = 1e-4;
/// If they still do, within this many seconds, the gap doubles each time. So the step always goes on.
const BRIEF_CLIP: f64 = 1e-6;

/// What a step works with.
pub struct Bench<'a> {
    pub run: &'a mut Run,
    pub rows: &'a mut Rows,
    pub sink: &'a mut dyn Sink,
}

#[derive(Clone, Debug)]
pub struct Underway {
    pub step: Arc<Step>,
    pub peak_temperature: f64,
    pub levels: Levels,
    /// The cell of a pack that ended it, if one did.
    pub place: Option<String>,
    cell: Cell,
    /// The run's count of settings when the cell was last looked at.
    settings: u64,
    segments: Segments,
    segment: Option<Segment>,
    /// How far into the step its time is up.
    end: f64,
    /// The limit that is being held, while a clipped profile asks for more.
    clipped_at: Option<Bound>,
    /// How far into the step the last clip began, and its gap.
    last_clip: (f64, f64),
}

type Ended = Result<Option<Ending>, Halt>;

impl Underway {
    pub fn new(step: Arc<Step>, levels: Levels, run: &Run) -> Result<Self, Diagnostic> {
        Ok(Self {
            segments: Segments::of(&step.drive, &run.program)?,
            end: step.duration.unwrap_or(f64::INFINITY),
            cell: Cell::of(run),
            settings: run.past.settings,
            peak_temperature: f64::NAN,
            segment: None,
            clipped_at: None,
            last_clip: (f64::NEG_INFINITY, CLIP_GAP),
            place: None,
            step,
            levels,
        })
    }

    /// Returns how it ended, or `None` if the run's time reached `pause` first.
    pub fn go_on(&mut self, bench: &mut Bench, pause: f64) -> Ended {
        loop {
            let (segment, ending) = match self.segment {
                Some(segment) if self.is_current(bench.run) => (segment, None),
                // A parameter has been set during a pause.
                Some(segment) => {
                    (segment, self.jump(bench, segment.demand_at(bench.run.elapsed()), None)?)
                }
                None => match self.segments.next().filter(|segment| segment.from < self.end) {
                    Some(segment) => (segment, self.enter(bench, segment)?),
                    None => return Ok(Some(self.time_is_up(bench.run))),
                },
            };
            if ending.is_some() {
                return Ok(ending);
            }
            let stop = segment.to.min(self.end);
            let (pause, slack) = (pause - bench.run.past.mark, ROUNDING * pause);
            let pauses = pause + slack < stop;
            if let Some(ending) = self.advance(bench, segment, if pauses { pause } else { stop })? {
                return Ok(Some(ending));
            } else if pauses {
                return Ok(None);
            }
            self.segment = None;
        }
    }

    fn is_current(&self, run: &Run) -> bool {
        run.past.is_settled && self.settings == run.past.settings
    }

    fn enter(&mut self, bench: &mut Bench, segment: Segment) -> Ended {
        self.segment = Some(segment);
        let (demand, mut ending) = (segment.demand_at(segment.from), None);
        if segment.jumps || !self.is_current(bench.run) {
            // With no rounding, so that rows stay where they are.
            bench.run.past.restarted = segment.from - bench.run.simulation.clock();
            ending = self.jump(bench, demand, None)?;
        } else if let Some(limit) = self.clipped_at {
            self.await_return(bench.run, limit, demand);
        } else {
            bench.run.veer(demand);
        }
        if ending.is_none() && self.step.longest().is_none() && self.end.is_infinite() {
            let is_pushed =
                !matches!(self.step.drive, Drive::Rest | Drive::Voltage(_) | Drive::Profile(..));
            let emptying =
                PATIENT_CAPACITIES * self.cell.capacity / bench.run.gauge(Gauge::Current).abs();
            self.end = PATIENCE.max(if is_pushed { emptying } else { 0.0 }).min(LONGEST_WAIT);
        }
        Ok(ending)
    }

    fn time_is_up(&self, run: &mut Run) -> Ending {
        let Step { text, duration, .. } = &*self.step;
        match (self.step.longest(), *duration) {
            (None, _) => return Ending::TimeLimit(self.end),
            (Some(lasted), Some(asked)) if lasted < asked => {
                let message = format!(
                    "`{text}` lasts {} s, where its file ends, and not {} s",
                    number(lasted),
                    number(asked)
                );
                let help =
                    "to go through the file again and again, write `repeatedly` after its name";
                run.past.warnings.push(Diagnostic::warning(message).help(help));
            }
            _ => {}
        }
        Ending::Duration
    }

    /// Takes the solver's steps up to a time within `segment`.
    fn advance(&mut self, bench: &mut Bench, segment: Segment, stop: f64) -> Ended {
        bench.rows.write_due(bench.run, bench.sink)?;
        while bench.run.simulation.clock() < bench.run.clock_at(stop) {
            let event = match bench.run.simulation.step(bench.run.clock_at(stop)) {
                Ok(event) => event,
                Err(fault) => return self.after_fault(bench, segment, &fault).map(Some),
            };
            self.note_temperature(bench.run);
            if let Some(event) = event {
                let demand = segment.demand_at(bench.run.elapsed());
                if let Some(ending) = self.at_event(bench, event, demand)? {
                    return Ok(Some(ending));
                }
            }
            bench.rows.write_due(bench.run, bench.sink)?;
            bench.sink.progress(bench.run.time())?;
        }
        Ok(None)
    }

    fn note_temperature(&mut self, run: &Run) {
        if run.program.is_battery() {
            self.peak_temperature = self.peak_temperature.max(run.gauge(Gauge::Temperature));
        }
    }

    fn at_event(&mut self, bench: &mut Bench, event: usize, demand: Demand) -> Ended {
        let meaning = Meaning::of(event, &bench.run.program);
        if matches!(meaning, Meaning::Watch(_, Purpose::Clip)) || self.clips(meaning).is_some() {
            bench.rows.write_due(bench.run, bench.sink)?;
            bench.run.simulation.pass_event();
            return match self.clips(meaning) {
                Some(limit) => self.clip(bench.run, limit, demand),
                None => self.jump(bench, demand, self.clipped_at),
            };
        }
        if !self.is_rest(bench.run) {
            bench.run.past.overshoots[event] = bench.run.simulation.margin(event);
        }
        self.ending(event, bench.run)
    }

    fn is_rest(&self, run: &Run) -> bool {
        self.step.drive == Drive::Rest && run.program.is_battery()
    }

    fn ending(&mut self, event: usize, run: &mut Run) -> Ended {
        let mut ending = self.levels.ending(event, run).map_err(Halt::Failed)?;
        let (model, code) = (&run.program.model, run.program.discretised());
        let point = code.events.locate(run.simulation.nearest(event));
        let place = point.map(|(_, point)| code.mesh.place(model, &point)).unwrap_or_default();
        self.place = (!place.is_empty()).then(|| model.place_name(&place));
        let side = usize::from(matches!(ending, Ending::UpperLimit(_)));
        if let (Ending::LowerLimit(volts) | Ending::UpperLimit(volts), Some(cycler)) =
            (&mut ending, run.program.cycler())
            && self.cell.is_pack
        {
            let member =
                model.member_at(|line| place.iter().find(|it| it.0 == line).map_or(0, |it| it.1));
            *volts =
                run.parameters.of_member(member).effective(cycler.limits[side]).unwrap_or(f64::NAN);
            let is_hold = matches!(self.step.drive, Drive::Voltage(_));
            run.past.warnings.extend(is_hold.then(|| unequal_cells(side, *volts)));
        }
        Ok(Some(ending))
    }

    /// Restarts at a new demand. Returns why the step ends there, if it does. The voltage is at a limit
    /// that has just been `released`, give or take its error, so only a further move clips it again.
    fn jump(&mut self, bench: &mut Bench, demand: Demand, released: Option<Bound>) -> Ended {
        let (run, is_first) = (&mut *bench.run, !bench.rows.has_any());
        self.clipped_at = None;
        if std::mem::replace(&mut self.settings, run.past.settings) != run.past.settings {
            self.cell = Cell::of(run);
        }
        let met = match demand.control {
            _ if !run.program.is_battery() => {
                run.restart().map_err(|fault| Shortfall { fault, is_on_the_way: false })
            }
            Control::Held(which) if run.program.probes.held[which].rate.is_some() => {
                run.settle()?;
                if (run.held(which) - demand.value).abs()
                    > HOLD_GAP * demand.value.abs().max(HOLD_GAP.powi(2))
                {
                    return self.out_of_grasp(run, which, is_first);
                }
                // Heat is the same for a charge as for a discharge, so the way there is not through rest.
                if let Err(fault) = run.aim(demand) {
                    let failure = self.failure(run, &fault);
                    return Err(unholdable(&self.step, which, &self.cell, run).unwrap_or(failure));
                }
                Ok(())
            }
            _ => run.approach(demand, self.cell.limits[0]),
        };
        match met {
            Err(Shortfall { fault, is_on_the_way: false }) => return Err(self.failure(run, &fault)),
            Err(Shortfall { fault, .. }) => return self.fell_short(run, demand, &fault, is_first),
            Ok(()) => self.refuse_absurd(run)?,
        }
        self.impose_levels(run, is_first)?;
        self.note_temperature(run);
        let events = run.program.cycler().into_iter().flat_map(|cycler| cycler.events);
        let mut passed = events.filter(|&event| run.simulation.margin(event) < 0.0);
        let limit = passed.find_map(|event| self.clips(Meaning::of(event, &run.program)));
        match limit.filter(|limit| Some(*limit) != released) {
            Some(limit) => self.clip(run, limit, demand),
            None => self.ending_at_once(self.is_rest(run), run),
        }
    }

    fn ending_at_once(&mut self, is_rest: bool, run: &mut Run) -> Ended {
        let met = self.levels.met_at_once(&self.cell, is_rest, run);
        met.map_or(Ok(None), |event| self.ending(event, run))
    }

    /// The step's own levels are fixed when it first has a solution.
    fn impose_levels(&mut self, run: &mut Run, is_first: bool) -> Result<(), Diagnostic> {
        if is_first && run.program.is_battery() {
            self.levels.add_step(&self.step, &self.cell, run)?;
        }
        self.levels.impose(false, run);
        if is_first {
            self.levels.anchor(run);
        }
        Ok(())
    }

    /// The run is at the last solution that was found on the way to `demand`.
    fn fell_short(
        &mut self,
        run: &mut Run,
        demand: Demand,
        fault: &Fault,
        is_first: bool,
    ) -> Ended {
        let (failure, is_discharge) =
            (self.failure(run, fault), run.gauge(Gauge::Current) >= 0.0 && demand.value > 0.0);
        self.impose_levels(run, is_first)?;
        let bounds = run.program.cycler().into_iter().flat_map(|cycler| cycler.events);
        let passed = bounds.into_iter().find(|&event| run.simulation.margin(event) < 0.0);
        let limit = Meaning::Bound(if is_discharge { Bound::Floor } else { Bound::Ceiling });
        match passed {
            _ if self.clips(limit).is_some() && passed.is_some() => {
                self.clips(limit).map_or(Err(failure), |limit| self.clip(run, limit, demand))
            }
            _ if demand.control == Control::Power
                && is_discharge
                && peaks_below(demand.value, &self.cell, run) =>
            {
                Ok(Some(Ending::PowerUnavailable))
            }
            // The demand lies further on, so it is beyond what was passed on the way.
            Some(event) if demand.control != Control::Voltage => self.ending(event, run),
            _ => Err(failure),
        }
    }

    /// At the most power that a cell can give, the solution folds back and no step can follow it.
    fn after_fault(
        &mut self,
        bench: &mut Bench,
        segment: Segment,
        fault: &Fault,
    ) -> Result<Ending, Halt> {
        let (failure, demand) =
            (self.failure(bench.run, fault), segment.demand_at(bench.run.elapsed()));
        if demand.control != Control::Power || demand.value <= 0.0 || self.clipped_at.is_some() {
            return Err(failure);
        }
        bench.rows.close_step(bench.run, bench.sink)?;
        if peaks_below(demand.value, &self.cell, bench.run) {
            Ok(Ending::PowerUnavailable)
        } else {
            Err(failure)
        }
    }

    fn failure(&self, run: &Run, fault: &Fault) -> Halt {
        let error = run.explain(fault);
        Halt::Failed(match &self.step.drive {
            Drive::Held(named) => not_held(named, run)
                .at(&named.name, "the current may not be able to steer this")
                .note(error.message()),
            _ => self.beside_limits(error),
        })
    }

    fn beside_limits(&self, error: Diagnostic) -> Diagnostic {
        let [low, high] = self.cell.limits;
        match self.step.drive {
            Drive::Voltage(volts) if !(low..=high).contains(&volts) => {
                let [volts, low, high] = [volts, low, high].map(number);
                error.note(format!(
                    "the step holds {volts} V, and the cell's limits are {low} V and {high} V"
                ))
            }
            _ => error,
        }
    }

    fn refuse_absurd(&self, run: &Run) -> Result<(), Halt> {
        let is_doubtful = match self.step.drive {
            Drive::Voltage(volts) => !(self.cell.limits[0]..=self.cell.limits[1]).contains(&volts),
            ref other => matches!(other, Drive::Held(_)),
        };
        if !is_doubtful || run.gauge(Gauge::Current).abs() <= ABSURD_RATE * self.cell.one_c() {
            return Ok(());
        }
        let message =
            format!("`{}` would take a current of over {}C", self.step.text, number(ABSURD_RATE));
        Err(Halt::Failed(self.beside_limits(Diagnostic::error(message))))
    }

    /// A quantity that cannot jump is not where it is to be held. That is no fault if the step is over anyway.
    fn out_of_grasp(&mut self, run: &mut Run, which: usize, is_first: bool) -> Ended {
        self.impose_levels(run, is_first)?;
        let (Drive::Held(named), None) =
            (&self.step.drive, self.levels.met_at_once(&self.cell, true, run))
        else {
            return self.ending_at_once(true, run);
        };
        let (name, value, unit) =
            (named.name.text(), named.place.text(), &run.program.probes.held[which].quantity.unit);
        let side = if named.in_si(unit)? > run.held(which) { ">" } else { "<" };
        let message = format!(
            "the current cannot steer `{name}` to {value} at once: it is at {}",
            unit.show(run.held(which))
        );
        Err(Halt::Failed(
            Diagnostic::error(message)
                .at(&named.name, "the current changes only how fast this moves")
                .help(format!(
                    "bring it there first, with a step that ends `until {name} {side} {value}`"
                )),
        ))
    }

    /// The limit that an event stands for, if the step is to hold that and go on.
    fn clips(&self, meaning: Meaning) -> Option<Bound> {
        let is_clipped = self.step.drive.is_clipped();
        match meaning {
            Meaning::Bound(limit @ (Bound::Floor | Bound::Ceiling)) if is_clipped => Some(limit),
            _ => None,
        }
    }

    fn volts_at(&self, limit: Bound) -> f64 {
        self.cell.limits[usize::from(limit == Bound::Ceiling)]
    }

    /// Holds a limit in place of `demand`.
    fn clip(&mut self, run: &mut Run, limit: Bound, demand: Demand) -> Ended {
        let hold = Demand { control: Control::Voltage, value: self.volts_at(limit), slope: 0.0 };
        run.approach(hold, self.cell.limits[0]).map_err(|short| run.failure(&short.fault))?;
        self.clipped_at = Some(limit);
        self.levels.impose(true, run);
        let ((began, gap), now) = (self.last_clip, run.elapsed());
        self.last_clip = (now, if now - began < BRIEF_CLIP { 2.0 * gap } else { CLIP_GAP });
        let ending = self.ending_at_once(false, run);
        self.await_return(run, limit, demand);
        run.simulation.arm();
        ending
    }

    /// Watches for the time at which the limit would give more current than `demand` asks for.
    fn await_return(&self, run: &mut Run, limit: Bound, demand: Demand) {
        let amperes = match demand.control {
            Control::Rate => self.cell.one_c(),
            Control::Power => 1.0 / self.volts_at(limit),
            _ => 1.0,
        };
        let (side, sign) =
            if limit == Bound::Floor { (Direction::Above, 1.0) } else { (Direction::Below, -1.0) };
        let probes = &run.program.probes;
        let input = probes.watched[probes.watching(CURRENT, side, Purpose::Clip)].watch.level;
        let level = amperes * demand.value + sign * self.last_clip.1 * self.cell.one_c();
        run.simulation.set_input(input, level, amperes * demand.slope);
    }
}

/// For a hold of a pack's voltage that one cell has ended, at its lower or its upper limit.
fn unequal_cells(side: usize, volts: f64) -> Diagnostic {
    let (name, volts) = (EXTREME_VOLTAGES[side], number(volts));
    Diagnostic::remark(format!(
        "where cells differ, one meets its limit before the pack does; `Hold {name} at {volts} V` holds that cell"
    ))
}
