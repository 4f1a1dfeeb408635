//! Solves whole schedules, again and again, and compiles anew only where one needs more of the code.

use std::sync::Arc;

use super::columns::Column;
use super::course::Course;
use super::driver::compile_loaded;
use super::meter::Tallies;
use super::needs::Needs;
use super::program::Program;
use super::run::Run;
use super::schedule::Schedule;
use super::setting::Setting;
use super::setup::{SOC, Start, without_effect};
use super::sink::{Halt, Sink};
use super::state::State;
use super::target::Target;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Model, Parameters};

pub struct Simulator {
    /// The last one.
    pub run: Run,
    /// What each run begins with.
    parameters: Parameters,
    start: Start,
}

impl Simulator {
    pub fn new(program: impl Into<Arc<Program>>) -> Self {
        let program = program.into();
        Self::with(&program, program.parameters())
    }

    pub fn with(program: &Arc<Program>, parameters: Parameters) -> Self {
        Self { run: Run::new(program), parameters, start: program.loaded.setup.start.clone() }
    }

    /// Another with the same code and parameters, for use on one other thread.
    pub fn fork(&self) -> Self {
        let (parameters, start) = (self.parameters.clone(), self.start.clone());
        Self { run: Run::on_threads(self.program(), 1), parameters, start }
    }

    pub fn program(&self) -> &Arc<Program> {
        self.run.program()
    }

    pub fn model(&self) -> &Model {
        &self.program().model
    }

    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub fn start(&self) -> &Start {
        &self.start
    }

    /// With the coordinates of the last run.
    pub fn columns(&self) -> &[Column] {
        &self.run.readings.columns
    }

    /// A new value compiles nothing, unless it is the first for a parameter that was a formula or
    /// a function, or had no value. Whether the parameters suit each other is checked by the next run.
    pub fn set(&mut self, setting: &Setting) -> Result<(), Diagnostics> {
        let id = setting.find(self.model())?;
        let value = setting.value_for(self.model(), id)?;
        if setting.name.text() == SOC && matches!(self.start, Start::Voltage(_)) {
            self.start = Start::Initial;
        }
        if !self.parameters.is_free(id) {
            return self.compile_again(self.program().target.clone(), Some(setting));
        }
        self.parameters.set(id, value, setting.place.clone());
        Ok(())
    }

    /// To parameters of its own program, and that one's start.
    pub fn reset(&mut self, parameters: &Parameters) {
        self.parameters.clone_from(parameters);
        self.start = self.program().loaded.setup.start.clone();
    }

    /// A warning for each value that it was given and does not read.
    pub fn idle_values(&self) -> impl Iterator<Item = Diagnostic> {
        let idle = self.parameters.changes().filter(|(id, ..)| !self.program().reads(*id));
        idle.map(|(id, value, place)| {
            without_effect(&Setting::in_si(self.model().parameter(id), value, place.clone()))
        })
    }

    /// In place of the setup's.
    pub fn start_from(&mut self, start: &Start) -> Result<(), Diagnostics> {
        let mut target = self.program().target.clone();
        if target.needs.add_start(start) {
            self.compile_again(target, None)?;
        }
        if let Start::Soc(soc) = *start {
            self.set(&Setting::new(Choice::Soc, SOC, soc))?;
        }
        self.start = start.clone();
        Ok(())
    }

    /// Compiles what the schedule needs, if the code does not offer that yet.
    pub fn prepare(&mut self, schedule: &Schedule) -> Result<(), Diagnostics> {
        let target = &self.program().target;
        let mut needs = target.needs.clone();
        match needs.add(schedule) {
            true => self.compile_again(Target { needs, ..target.clone() }, None),
            false => Ok(()),
        }
    }

    /// Meets more needs in the middle of a run, which goes on from where it is.
    pub fn go_on_with(&mut self, add: impl FnOnce(&mut Needs) -> bool) -> Result<(), Halt> {
        let mut target = self.program().target.clone();
        if !add(&mut target.needs) {
            return Ok(());
        } else if !target.sensitivities.is_empty() {
            let error = Diagnostic::error(
                "this needs other code, to which a run cannot take its sensitivities",
            );
            return Err(error
                .help("have the setup prepare for the protocol before it is compiled")
                .into());
        }
        let (state, restarted) = (Start::Saved(self.run.save()?.into()), self.run.elapsed());
        let mut next = self.fork();
        next.compile_again(target, None)?;
        next.restore(&state)?;
        let (old, new) = (&self.run.past, &mut next.run.past);
        (new.mark, new.restarted, new.settings) = (old.mark, restarted, old.settings + 1);
        new.tallies = Tallies::clone(&old.tallies);
        new.tallies.clock = 0.0;
        new.warnings = self.run.warnings();
        *self = next;
        Ok(())
    }

    /// That in which the last run ended, or else the start.
    pub fn last_state(&mut self) -> Result<State, Halt> {
        if !self.run.past.is_started {
            self.begin()?;
        }
        self.run.with_team(Run::save)
    }

    /// Puts the run at its start.
    pub fn begin(&mut self) -> Result<(), Halt> {
        self.run.with_team(|run| run.begin(&self.parameters, &self.start))
    }

    /// Puts the run at another start, this once. If that is refused, the run is as it was.
    pub fn restore(&mut self, start: &Start) -> Result<(), Halt> {
        let mut target = self.program().target.clone();
        if !target.needs.add_start(start) {
            return self.run.with_team(|run| run.begin(&self.parameters, start));
        }
        let mut next = self.fork();
        next.compile_again(target, None)?;
        next.restore(start).map(|()| *self = next)
    }

    fn compile_again(&mut self, target: Target, more: Option<&Setting>) -> Result<(), Diagnostics> {
        let old = &self.program().loaded;
        let mut loaded = old.clone().offering(target.quantities())?;
        let changes = self.parameters.changes().map(|(id, value, place)| {
            Setting::in_si(self.model().parameter(id), value, place.clone())
        });
        for setting in old.settings.iter().cloned().chain(changes).chain(more.cloned()) {
            let id = setting.find(&loaded.model)?;
            setting.apply(&mut loaded.model, id)?;
            loaded.settings.retain(|old| old.name.text() != setting.name.text());
            loaded.settings.push(setting);
        }
        let program = Arc::new(compile_loaded(loaded, target)?);
        (self.parameters, self.run) = (program.parameters(), Run::new(&program));
        Ok(())
    }

    /// Solves from the start, and hands each row and each step's summary to `sink`.
    pub fn solve(&mut self, schedule: &Schedule, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.program().check(&self.parameters)?;
        schedule.check(self.program().is_battery())?;
        self.prepare(schedule)?;
        let mut course = Course::new(self.program(), schedule.clone())?;
        self.run.with_team(|run| {
            let begun = run.begin(&self.parameters, &self.start);
            if !matches!(begun, Err(Halt::Refused(_))) {
                sink.begin(&run.readings.columns)?;
            }
            begun.and_then(|()| course.go_on(run, sink, f64::INFINITY))?;
            run.past.warnings.extend(run.past.tallies.gaps(&run.program.meters));
            Ok(())
        })
    }
}
