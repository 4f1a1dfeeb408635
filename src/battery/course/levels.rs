//! The levels at which a step ends: its own conditions, the run's, and the cell's limits where the
//! step is not exempt.

use super::cell::Cell;
use crate::battery::cycler::{Bound, Gauge};
use crate::battery::needs::{Purpose, counter_name};
use crate::battery::program::Program;
use crate::battery::run::Run;
use crate::battery::schedule::Schedule;
use crate::battery::summary::Ending;
use crate::diagnostic::Diagnostic;
use crate::language::Direction;
use crate::measured::ProfileKind;
use crate::protocol::{Condition, Counter, Current, Drive, Named, Step, Until};

/// A level that is this near counts as reached at the start of a step: in V, as a fraction of 1C,
/// or as a fraction of itself.
const NEAR: f64 = 1e-7;
/// A voltage is known no better than ten of the solver's tolerances, which count up to this.
const MOST_NEAR_VOLTS: f64 = 1e-4;
const OUT_OF_REACH: f64 = 1e10 * Named::LARGEST;

#[derive(Clone, Debug)]
struct Level {
    /// In SI.
    value: f64,
    /// A current that was given as a C-rate goes to the model as one, so that it follows the capacity.
    rate: Option<f64>,
    ending: Ending,
}

/// What one of the model's events stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Bound(Bound),
    /// By its place among the watched quantities.
    Watch(usize, Purpose),
    /// The modeller wrote it.
    Own,
}

impl Meaning {
    pub fn of(event: usize, program: &Program) -> Self {
        let bound =
            program.cycler().and_then(|cycler| cycler.events.iter().position(|&own| own == event));
        let mut watched = program.probes.watched.iter().enumerate();
        match (bound, watched.find(|(_, it)| it.watch.event == event)) {
            (Some(i), _) => Self::Bound(Bound::ALL[i]),
            (_, Some((i, watched))) => Self::Watch(i, watched.purpose),
            _ => Self::Own,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Levels {
    bounds: [Option<Level>; Bound::ALL.len()],
    watches: Vec<Option<Level>>,
    /// How far the cells' limits are moved outward, in V. Where a step frees one cell from a limit,
    /// a pack keeps it, but equal cells must be able to stand right at it.
    slack: f64,
    /// Whether the step holds the cell's limits, which then do not end it.
    is_clipped: bool,
}

/// Keeps whichever is met first.
fn tighten(old: &mut Option<Level>, direction: Direction, new: Level) {
    let is_tighter = |old: &Level| {
        if direction == Direction::Below { new.value > old.value } else { new.value < old.value }
    };
    if old.as_ref().is_none_or(is_tighter) {
        *old = Some(new);
    }
}

fn near_volts(run: &Run) -> f64 {
    (10.0 * run.program.tolerances.relative).clamp(NEAR, MOST_NEAR_VOLTS)
}

fn toward(level: f64, now: f64) -> Direction {
    if level < now { Direction::Below } else { Direction::Above }
}

/// Whether the step fixes the voltage, which the cell's limits then leave alone.
fn holds_voltage(drive: &Drive) -> bool {
    match drive {
        Drive::Profile(profile, _) => profile.kind == ProfileKind::Voltage,
        _ => matches!(drive, Drive::Voltage(_)),
    }
}

impl Levels {
    /// With only the conditions that stop the whole run.
    pub fn new(program: &Program, schedule: &Schedule) -> Result<Self, Diagnostic> {
        let mut this = Self {
            bounds: Default::default(),
            watches: vec![None; program.probes.watched.len()],
            slack: 0.0,
            is_clipped: false,
        };
        schedule
            .watched_stops()
            .try_for_each(|stop| this.add_condition(program, stop, Purpose::Stop))?;
        Ok(this)
    }

    /// A condition with no direction takes one from the run as it is at the step's start.
    pub fn add_step(&mut self, step: &Step, cell: &Cell, run: &Run) -> Result<(), Diagnostic> {
        let [current, voltage] = [Gauge::Current, Gauge::Voltage].map(|gauge| run.gauge(gauge));
        self.is_clipped = step.drive.is_clipped();
        if cell.is_pack && (holds_voltage(&step.drive) || matches!(step.drive, Drive::Held(_))) {
            self.slack = 2.0 * MOST_NEAR_VOLTS;
        }
        if !holds_voltage(&step.drive) || cell.is_pack {
            self.add(Bound::Floor, cell.limits[0], None, Ending::LowerLimit(cell.limits[0]));
            self.add(Bound::Ceiling, cell.limits[1], None, Ending::UpperLimit(cell.limits[1]));
        }
        for until in &step.until {
            match *until {
                Until::Voltage(level, direction) => {
                    let usual = match step.drive {
                        Drive::Rest | Drive::Profile(..) => toward(level, voltage),
                        _ => toward(0.0, current),
                    };
                    let (bound, limit) = match direction.unwrap_or(usual) {
                        Direction::Below => (Bound::VoltageLow, Bound::Floor),
                        Direction::Above => (Bound::VoltageHigh, Bound::Ceiling),
                    };
                    self.add(bound, level, None, Ending::Voltage(level));
                    if cell.is_pack {
                        self.slack = self.slack.max(2.0 * near_volts(run));
                    } else if !self.is_clipped {
                        self.bounds[limit as usize] = None;
                    }
                }
                Until::Current(size, direction) => {
                    let usual = match step.drive {
                        // The current of a hold dies away, so one that starts smaller would never end.
                        Drive::Voltage(_) | Drive::Held(_) => Direction::Below,
                        _ => toward(size.amperes(cell.one_c()), current.abs()),
                    };
                    let sides: &[_] = match direction.unwrap_or(usual) {
                        Direction::Below if current >= 0.0 => &[(Direction::Below, 1.0)],
                        Direction::Below => &[(Direction::Above, -1.0)],
                        Direction::Above => &[(Direction::Below, -1.0), (Direction::Above, 1.0)],
                    };
                    for &(side, sign) in sides {
                        self.add_current(side, size, sign, cell, size.amperes(cell.one_c()));
                    }
                }
                Until::SignedCurrent(level, direction) => {
                    let amperes = level.amperes(cell.one_c());
                    self.add_current(
                        direction.unwrap_or(toward(amperes, current)),
                        level,
                        1.0,
                        cell,
                        amperes,
                    );
                }
                Until::Moved(counter, amount) => {
                    let (gauge, ending) = match counter {
                        Counter::Charge => (Gauge::Charge, Ending::Charge(amount / 3600.0)),
                        Counter::Energy => (Gauge::Energy, Ending::Energy(amount / 3600.0)),
                    };
                    for (side, change) in [(Direction::Below, -amount), (Direction::Above, amount)]
                    {
                        let place = run.program.probes.watching(
                            counter_name(counter),
                            side,
                            Purpose::Moved,
                        );
                        let level = Level {
                            value: run.gauge(gauge) + change,
                            rate: None,
                            ending: ending.clone(),
                        };
                        tighten(&mut self.watches[place], side, level);
                    }
                }
                Until::Condition(ref condition) => {
                    self.add_condition(&run.program, condition, Purpose::Ending)?
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, bound: Bound, value: f64, rate: Option<f64>, ending: Ending) {
        tighten(&mut self.bounds[bound as usize], bound.direction(), Level { value, rate, ending });
    }

    fn add_current(&mut self, side: Direction, size: Current, sign: f64, cell: &Cell, shown: f64) {
        let bound = if side == Direction::Below { Bound::CurrentLow } else { Bound::CurrentHigh };
        let rate = if let Current::CRate(rate) = size { Some(sign * rate) } else { None };
        self.add(bound, sign * size.amperes(cell.one_c()), rate, Ending::Current(shown));
    }

    pub fn add_condition(
        &mut self,
        program: &Program,
        condition: &Condition,
        purpose: Purpose,
    ) -> Result<(), Diagnostic> {
        let Condition { level, direction } = condition;
        let place = program.probes.watching(level.name.text(), *direction, purpose);
        let value = level.in_si(&program.probes.watched[place].unit)?;
        let ending = if purpose == Purpose::Stop { Ending::Stop } else { Ending::Condition }(
            condition.text(),
        );
        tighten(&mut self.watches[place], *direction, Level { value, rate: None, ending });
        Ok(())
    }

    /// Sets the inputs, and has the events looked at afresh. While a limit `is_held`, it ends nothing.
    pub fn impose(&self, is_held: bool, run: &mut Run) {
        let Run { program, simulation, .. } = run;
        let far =
            |direction| if direction == Direction::Below { -OUT_OF_REACH } else { OUT_OF_REACH };
        for (cycler, bound) in
            program.cycler().into_iter().flat_map(|it| Bound::ALL.map(|bound| (it, bound)))
        {
            let rate_input = match bound {
                Bound::CurrentLow => Some(cycler.rates[1]),
                Bound::CurrentHigh => Some(cycler.rates[2]),
                _ => None,
            };
            let is_limit = matches!(bound, Bound::Floor | Bound::Ceiling);
            let (amount, rate) =
                match self.bounds[bound as usize].as_ref().filter(|_| !(is_held && is_limit)) {
                    None => (far(bound.direction()), 0.0),
                    Some(Level { rate: Some(rate), .. }) => (0.0, *rate),
                    // The model has its limits, and the input only shifts them.
                    Some(_) if is_limit => (self.slack.copysign(far(bound.direction())), 0.0),
                    Some(Level { value, .. }) => (*value, 0.0),
                };
            simulation.set_input(cycler.levels[bound as usize], amount, 0.0);
            rate_input.into_iter().for_each(|input| simulation.set_input(input, rate, 0.0));
        }
        for (watched, level) in program.probes.watched.iter().zip(&self.watches) {
            let value = level.as_ref().map_or(far(watched.watch.direction), |level| level.value);
            simulation.set_input(watched.watch.level, value, 0.0);
        }
        simulation.arm();
    }

    /// Has what the step moves count from where it starts, wherever the parameters put that.
    pub fn anchor(&self, run: &mut Run) {
        let watched = run.program.probes.watched.iter().zip(&self.watches);
        let moved = watched.filter(|(it, level)| it.purpose == Purpose::Moved && level.is_some());
        run.simulation.anchor(&moved.map(|(it, _)| it.watch).collect::<Vec<_>>());
    }

    fn level(&self, meaning: Meaning) -> Option<&Level> {
        match meaning {
            Meaning::Bound(bound) => self.bounds[bound as usize].as_ref(),
            Meaning::Watch(place, _) => self.watches[place].as_ref(),
            Meaning::Own => None,
        }
    }

    /// Why an event that has happened ends the step. It is an error if the event had no level.
    pub fn ending(&self, event: usize, run: &Run) -> Result<Ending, Diagnostic> {
        let own = &run.program.model.events[event];
        let meaning = Meaning::of(event, &run.program);
        // The voltage leaves all bounds on its way to being no number.
        if !matches!(meaning, Meaning::Bound(_)) {
            run.simulation.check_defined(&run.program.model, event)?;
        }
        match meaning {
            Meaning::Own => {
                let message = own.message.clone().unwrap_or_else(|| format!("the event `{}` happened", own.name));
                Ok(if own.is_final { Ending::FinalEvent(message) } else { Ending::Event(message) })
            }
            meaning => self.level(meaning).map(|level| level.ending.clone()).ok_or_else(|| {
                let time = crate::symbolic::number(run.time());
                let message = format!("the solve failed at t = {time} s: a quantity is no number, or beyond all bounds");
                Diagnostic::error(message).at(&own.span, "this one")
            }),
        }
    }

    /// The first event whose condition holds already, just after a jump.
    pub fn met_at_once(&self, cell: &Cell, is_rest: bool, run: &Run) -> Option<usize> {
        let near_volts = near_volts(run);
        (0..run.program.model.events.len()).find(|&event| {
            let (margin, meaning) =
                (run.simulation.margin(event), Meaning::of(event, &run.program));
            match meaning {
                Meaning::Bound(Bound::VoltageLow | Bound::VoltageHigh) => margin < near_volts,
                Meaning::Bound(Bound::CurrentLow | Bound::CurrentHigh) => {
                    margin < NEAR * cell.one_c()
                }
                Meaning::Bound(Bound::Floor | Bound::Ceiling) if self.is_clipped => false,
                // With no current, these margins are those of the current and not of the voltage.
                Meaning::Bound(Bound::Floor | Bound::Ceiling) => {
                    margin < if run.gauge(Gauge::Current).abs() > NEAR { near_volts } else { 0.0 }
                }
                Meaning::Watch(_, Purpose::Ending) => {
                    margin < NEAR * self.level(meaning).map_or(0.0, |it| it.value.abs())
                }
                Meaning::Watch(..) => margin < 0.0,
                // A rest is how a cell recovers, so it ends only if it makes an event worse.
                Meaning::Own => !is_rest && margin < run.past.overshoots[event] * 1.001 - 1e-9,
            }
        })
    }

    /// The condition that stops the whole run, if one holds.
    pub fn stop_met(&self, run: &Run) -> Option<Ending> {
        let watched = run.program.probes.watched.iter().zip(&self.watches);
        let mut met = watched.filter(|(it, _)| {
            it.purpose == Purpose::Stop && run.simulation.margin(it.watch.event) <= 0.0
        });
        met.find_map(|(_, level)| Some(level.as_ref()?.ending.clone()))
    }
}
