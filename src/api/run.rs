//! A run that its caller steps.

use std::fmt;

use super::error::Error;
use super::program::{Parameters, Program};
use super::protocol::Protocol;
use super::solution::{Collector, Solution};
use super::state::State;
use crate::battery::{Course, Ending, Halt, Linearisation, Setting, Simulator, Start};
use crate::diagnostic::{Choice, Diagnostic};
use crate::protocol::{self, Current};
use crate::report::{Monitor, Monitored};
use crate::symbolic::number;

/// The time between the rows of a drive, in s.
const PERIOD: f64 = 10.0;

/// What a cycler holds constant. Current and power are positive in discharge.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Drive {
    /// In A.
    Current(f64),
    /// The current as a C-rate.
    Rate(f64),
    /// In V.
    Voltage(f64),
    /// In W.
    Power(f64),
}

/// A [`Program`](super::Program), its [`Parameters`](super::Parameters) and a state, which its
/// caller drives, advances and reads. At first the cell rests.
///
/// ```
/// use cellc::{Drive, Setup};
///
/// let mut run = Setup::new("spme").params("chen2020").soc(0.5).program()?.start()?;
/// let half = run.save()?;
/// while run.get("V")? < 4.0 {
///     let room = 4.1 - run.get("V")?;
///     run.drive(Drive::Current(-10.0 * room))?;
///     run.advance(1.0)?;
/// }
/// assert!(run.get("Q")? < 0.0);
/// run.restore(&half)?;
/// assert_eq!((run.time(), run.get("Q")?), (0.0, 0.0));
/// # Ok::<(), cellc::Error>(())
/// ```
pub struct Run {
    simulator: Simulator,
    /// What drives it, if anything has yet, and the constant drive that this is, if it is one.
    course: Option<(Course, Option<Drive>)>,
    collector: Collector,
}

impl Program {
    /// A run with its own parameters, where the setup starts.
    pub fn start(&self) -> Result<Run, Error> {
        self.parameters().start()
    }
}

impl Parameters {
    /// A run with these values, where the setup starts.
    pub fn start(&self) -> Result<Run, Error> {
        Run::new(Simulator::with(&self.program.0, self.values.clone()))
    }
}

impl Run {
    pub(super) fn new(mut simulator: Simulator) -> Result<Self, Error> {
        simulator.begin()?;
        Ok(Self { collector: Collector::of(&simulator), simulator, course: None })
    }

    /// Drives the cell in this way from now on, until it meets a voltage limit or an event.
    pub fn drive(&mut self, drive: Drive) -> Result<(), Error> {
        if self
            .course
            .as_ref()
            .is_some_and(|(course, own)| *own == Some(drive) && !course.is_over())
        {
            return Ok(());
        }
        let (value, unit, own) = match drive {
            Drive::Current(amperes) => {
                (amperes, " A", protocol::Drive::Current(Current::Amperes(amperes)))
            }
            Drive::Rate(rate) => (rate, "C", protocol::Drive::Current(Current::CRate(rate))),
            Drive::Voltage(volts) => (volts, " V", protocol::Drive::Voltage(volts)),
            Drive::Power(watts) => (watts, " W", protocol::Drive::Power(watts)),
        };
        if !self.simulator.program().is_battery() {
            Err(Diagnostic::error("this model is no battery, so nothing drives it"))?;
        } else if !value.is_finite() {
            Err(Diagnostic::error(format!("a cell cannot be driven at {value}{unit}")))?;
        }
        let (text, own) = match (drive, value) {
            (Drive::Voltage(_), _) => (format!("Hold at {}{unit}", number(value)), own),
            (_, 0.0) => ("Rest".into(), protocol::Drive::Rest),
            (_, ..0.0) => (format!("Charge at {}{unit}", number(-value)), own),
            _ => (format!("Discharge at {}{unit}", number(value)), own),
        };
        let course = Course::endless(self.simulator.program(), text, own, PERIOD)?;
        self.take_up(course, Some(drive))
    }

    /// Follows a protocol from now on. It compiles only if the protocol watches, holds or sets
    /// a name that the setup was not [prepared](super::Setup::prepare) for.
    pub fn follow(&mut self, protocol: &Protocol) -> Result<(), Error> {
        let schedule = protocol.0.schedule()?;
        schedule.check(self.simulator.program().is_battery())?;
        if schedule.at.is_some() {
            Err(Diagnostic::error(("a run that is stepped takes no ", Choice::Times)))?;
        }
        self.end_course()?;
        self.simulator.go_on_with(|needs| needs.add(&schedule))?;
        self.take_up(Course::new(self.simulator.program(), schedule)?, None)
    }

    fn end_course(&mut self) -> Result<(), Halt> {
        let Some((course, _)) = &mut self.course else { return Ok(()) };
        self.simulator.run.with_team(|run| course.end(run, &mut self.collector))
    }

    fn take_up(&mut self, course: Course, drive: Option<Drive>) -> Result<(), Error> {
        self.end_course()?;
        let steps = self.course.as_ref().map_or(0, |(old, _)| old.step_number());
        self.course = Some((course.after_step(steps), drive));
        Ok(())
    }

    /// Goes on for some seconds, which may be infinite under a protocol. If the drive or the
    /// protocol is over by then, this stops there and says how its last step ended.
    pub fn advance(&mut self, seconds: f64) -> Result<Option<Ending>, Error> {
        self.advance_with(seconds, &())
    }

    /// The same, while a monitor may interrupt it. That ends the drive or the protocol.
    pub fn advance_with(
        &mut self,
        seconds: f64,
        monitor: &dyn Monitor,
    ) -> Result<Option<Ending>, Error> {
        if self.course.is_none() {
            let rest = Course::endless(
                self.simulator.program(),
                "Rest".into(),
                protocol::Drive::Rest,
                PERIOD,
            )?;
            self.take_up(rest, Some(Drive::Current(0.0)))?;
        }
        let Some((course, drive)) = &mut self.course else { return Ok(None) };
        if !(seconds >= 0.0 && (drive.is_none() || seconds <= Course::LONGEST_ADVANCE)) {
            let note = format!(
                "under a constant drive it takes from 0 to {} s",
                number(Course::LONGEST_ADVANCE)
            );
            Err(Diagnostic::error(format!("a run cannot advance by {seconds} s")).note(note))?;
        }
        let pause = self.simulator.run.time() + seconds;
        let sink = &mut Monitored::unscheduled(&mut self.collector, monitor);
        self.simulator.run.with_team(|run| course.go_on(run, sink, pause))?;
        Ok(course.is_over().then(|| course.last_ending().clone()))
    }

    /// Gives a parameter a value from now on, in the unit of its declaration.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let (setting, model) = (Setting::new(Choice::Set, name, value), self.simulator.model());
        let id = setting.find(model)?;
        let value = setting.value_for(model, id)?;
        if !self.simulator.parameters().is_free(id) {
            self.simulator.go_on_with(|needs| needs.add_setting(&setting.name))?;
        }
        Ok(self.simulator.run.with_team(|run| run.set(&setting.name, value, &setting.place))?)
    }

    /// How many it works on.
    pub fn threads(&self) -> usize {
        self.simulator.run.threads()
    }

    /// In s.
    pub fn time(&self) -> f64 {
        self.simulator.run.time()
    }

    /// An output as it is now, with all its points, as in [`Solution::values`].
    pub fn values(&mut self, output: &str) -> Result<&[f64], Error> {
        let columns = self.simulator.columns();
        let Some(range) = columns.iter().find(|it| it.is_called(output)).map(|it| it.range.clone())
        else {
            let error = Diagnostic::error(format!("the run does not keep `{output}`"))
                .suggest(output, columns.iter().map(|it| &it.name));
            return Err(error
                .help(("a quantity of the model is kept with ", Choice::Output))
                .into());
        };
        self.simulator.run.with_team(|run| run.read())?;
        Ok(&self.simulator.run.readings().values[range])
    }

    /// The same, for an output that is one number.
    pub fn get(&mut self, output: &str) -> Result<f64, Error> {
        match *self.values(output)? {
            [value] => Ok(value),
            ref field => {
                Err(Diagnostic::error(format!("`{output}` has {} values, not one", field.len()))
                    .into())
            }
        }
    }

    /// The state as it is now.
    pub fn save(&mut self) -> Result<State, Error> {
        Ok(State(self.simulator.run.with_team(|run| run.save())?.into()))
    }

    /// Goes to a state, its time included. The cell then rests, and the rows so far are dropped.
    /// If the state does not fit, nothing changes.
    pub fn restore(&mut self, state: &State) -> Result<(), Error> {
        self.simulator.restore(&Start::Saved(state.0.clone()))?;
        (self.course, self.collector) = (None, Collector::of(&self.simulator));
        Ok(())
    }

    /// The equations to first order about the present state, from the exact Jacobian.
    pub fn linearise(&mut self) -> Result<Linearisation, Error> {
        Ok(self.simulator.run.with_team(|run| run.linearise())?)
    }

    /// Takes the rows and the finished steps since the start, or since they were last taken.
    pub fn take_solution(&mut self) -> Solution {
        std::mem::replace(&mut self.collector, Collector::of(&self.simulator))
            .finish(&self.simulator)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("time", &self.time()).finish_non_exhaustive()
    }
}
