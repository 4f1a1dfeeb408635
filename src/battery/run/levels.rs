//! The levels at which a step ends: its own conditions, and the cell's limits where it is not exempt.

use super::steps::Cell;
use crate::battery::Ending;
use crate::battery::cycler::Bound;
use crate::protocol::{Current, Direction, Drive, Step, Until};
use crate::solve::Simulation;

#[derive(Clone, Copy)]
struct Level {
    /// In SI.
    value: f64,
    /// A level that was given as a C-rate goes to the model as one, so that it follows the capacity.
    rate: Option<f64>,
}

pub struct Levels([Level; Bound::ALL.len()]);

impl Levels {
    pub fn out_of_reach() -> Self {
        Self(Bound::ALL.map(|bound| Level { value: bound.out_of_reach(), rate: None }))
    }

    /// A condition with no direction takes one from the `current` and `voltage` at the step's start.
    pub fn of(step: &Step, cell: &Cell, current: f64, voltage: f64) -> Self {
        let mut this = Self::out_of_reach();
        if !matches!(step.drive, Drive::Voltage(_)) {
            this.tighten(Bound::Floor, cell.limits[0], None);
            this.tighten(Bound::Ceiling, cell.limits[1], None);
        }
        for until in &step.until {
            match *until {
                Until::Voltage(level, direction) => {
                    let usual = match step.drive {
                        Drive::Rest | Drive::Profile(_) => toward(level, voltage),
                        _ => toward(0.0, current),
                    };
                    this.add_voltage(level, direction.unwrap_or(usual));
                }
                Until::Current(size, direction) => {
                    let usual = match step.drive {
                        Drive::Power(watts) if watts > 0.0 => Direction::Above,
                        Drive::Profile(_) => toward(size.amperes(cell.one_c()), current.abs()),
                        _ => Direction::Below,
                    };
                    let sides: &[_] = match direction.unwrap_or(usual) {
                        Direction::Below if current >= 0.0 => &[(Bound::CurrentLow, 1.0)],
                        Direction::Below => &[(Bound::CurrentHigh, -1.0)],
                        Direction::Above => &[(Bound::CurrentLow, -1.0), (Bound::CurrentHigh, 1.0)],
                    };
                    for &(bound, sign) in sides {
                        let rate =
                            if let Current::CRate(rate) = size { Some(sign * rate) } else { None };
                        this.tighten(bound, sign * size.amperes(cell.one_c()), rate);
                    }
                }
            }
        }
        this
    }

    fn add_voltage(&mut self, level: f64, direction: Direction) {
        let (bound, exempt) = match direction {
            Direction::Below => (Bound::VoltageLow, Bound::Floor),
            Direction::Above => (Bound::VoltageHigh, Bound::Ceiling),
        };
        self.tighten(bound, level, None);
        self.0[exempt as usize].value = exempt.out_of_reach();
    }

    fn tighten(&mut self, bound: Bound, value: f64, rate: Option<f64>) {
        let old = &mut self.0[bound as usize];
        if (value - old.value) * bound.out_of_reach() < 0.0 {
            *old = Level { value, rate };
        }
    }

    /// Sets the cycler's inputs, and has the events looked at afresh.
    pub fn impose(&self, cell: &Cell, simulation: &mut Simulation) {
        let [_, low_rate, high_rate] = cell.cycler.rates;
        for (bound, Level { value, rate }) in Bound::ALL.into_iter().zip(self.0) {
            let (origin, rate_input) = match bound {
                Bound::VoltageLow | Bound::VoltageHigh => (0.0, None),
                Bound::CurrentLow => (0.0, Some(low_rate)),
                Bound::CurrentHigh => (0.0, Some(high_rate)),
                Bound::Floor => (cell.limits[0], None),
                Bound::Ceiling => (cell.limits[1], None),
            };
            let amount = if rate.is_some() { 0.0 } else { value - origin };
            simulation.set_input(cell.cycler.levels[bound as usize], amount, 0.0);
            if let Some(input) = rate_input {
                simulation.set_input(input, rate.unwrap_or(0.0), 0.0);
            }
        }
        simulation.arm();
    }

    pub fn ending(&self, bound: Bound) -> Ending {
        let level = self.0[bound as usize].value;
        match bound {
            Bound::VoltageLow | Bound::VoltageHigh => Ending::Voltage(level),
            Bound::CurrentLow | Bound::CurrentHigh => Ending::Current(level.abs()),
            Bound::Floor => Ending::LowerLimit(level),
            Bound::Ceiling => Ending::UpperLimit(level),
        }
    }
}

fn toward(level: f64, now: f64) -> Direction {
    if level < now { Direction::Below } else { Direction::Above }
}
