//! One run, with its rows written as they come.

use std::path::Path;
use std::time::Instant;

use super::derivatives::WithDerivatives;
use super::results::{Account, Results};
use super::timing::Timing;
use crate::battery::{
    ACCOUNTS, Agenda, Column, Halt, Loaded, Schedule, Setup, Simulator, Target, compile_loaded,
};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::protocol::Manner;
use crate::report::files::{Content, first_failure};
use crate::report::jobs::job::Job;
use crate::report::monitored::Monitored;
use crate::report::overlay::Overlay;
use crate::report::readings::{describe_misfit, temperature_gap};
use crate::study::mesh::{self, Rehearsal};
use crate::study::{Discard, Measurement, Template};

/// Beside a measurement, rows are this close by default, so that the plot shows what the samples do.
const PERIOD_WITH_DATA: f64 = 1.0;

pub struct Task<'a> {
    pub setup: &'a Setup,
    pub target: Target,
    pub template: &'a Template,
    /// With the factor on its current.
    pub measurement: Option<(&'a Measurement, f64)>,
}

impl Task<'_> {
    pub(super) fn title(&self) -> String {
        let names = [&self.setup.model].into_iter().chain(&self.setup.parameters);
        let stems = names.filter_map(|name| Path::new(name).file_name()?.to_str());
        stems.collect::<Vec<_>>().join(", ")
    }

    /// With no steps, a measurement that has a current is followed.
    pub(super) fn schedule(&self) -> Result<Schedule, Diagnostics> {
        let Some((measurement, _)) = self.measurement else { return self.template.schedule() };
        let own = measurement
            .following(Manner::default(), Vec::new())
            .or_else(|| measurement.steps.clone());
        let mut template = match own.filter(|_| self.template.is_usual) {
            Some(protocol) => self.template.with_steps(protocol),
            None => self.template.clone(),
        };
        template.every = template.every.or(Some(PERIOD_WITH_DATA));
        let schedule = template.schedule()?;
        schedule.refuse_skipping(Choice::Data)?;
        Ok(Schedule { at: Some(measurement.times.clone()), keeps_regular_rows: true, ..schedule })
    }

    /// Where the run may not be the experiment that the measurement is from.
    pub(super) fn mismatch(&self) -> Option<Diagnostic> {
        let (Measurement { name, profile, steps, .. }, scale) = self.measurement?;
        match !self.template.is_usual {
            false if profile.is_none() && steps.is_none() => Some(
                Diagnostic::warning(format!("`{name}` has no current"))
                    .note("it is compared with a 1C discharge")
                    .help(("say what drove the cell with ", Choice::Step)),
            ),
            true if scale != 1.0 => Some(
                Diagnostic::warning((Choice::ScaleCurrent, " does not change the steps"))
                    .help(format!("to follow a file, write `Follow FILE scaled by {scale}`")),
            ),
            _ => None,
        }
    }

    fn check(&self, schedule: &Schedule, loaded: &Loaded) -> Result<(), Diagnostic> {
        let (model, name) = (&loaded.model, &self.setup.model);
        let has_outputs = model.quantities.iter().any(|quantity| quantity.is_listed);
        if model.unknowns.is_empty() && !has_outputs && self.target.outputs.is_empty() {
            return Err(Diagnostic::error(format!("`{name}` has nothing to solve"))
                .note("it has no `state`, `unknown` or `output`")
                .help(("a parameter set is given with ", Choice::Params, ", after a model")));
        }
        if loaded.cycler.is_none() && self.measurement.is_some() {
            return Err(Diagnostic::error((
                format!("`{name}` is no battery, so it takes no "),
                Choice::Data,
            )));
        }
        if loaded.cycler.is_none()
            && self.template.is_usual
            && matches!(schedule.agenda, Agenda::Steps(_))
        {
            let message = format!("`{name}` is no battery, so it needs a time to run for");
            return Err(Diagnostic::error(message).help(("add ", Choice::Until.with("SECONDS"))));
        }
        schedule.check(loaded.cycler.is_some())
    }

    pub(super) fn compile(&self, schedule: &Schedule, job: Job) -> Result<Simulator, Halt> {
        let has = |content| job.files().plain(content).is_some();
        let (mut target, sums_cycles) = (self.target.clone(), has(Content::CycleSummary));
        if has(Content::PerCell) && self.setup.pack.is_none() {
            return Err(Diagnostic::error((Choice::PerCell, " needs a ", Choice::Pack)).into());
        }
        target.keeps_cells =
            self.setup.pack.is_some() && (has(Content::PerCell) || has(Content::Plot));
        target.needs.add(schedule);
        let accounts = ACCOUNTS.into_iter().filter(|_| sums_cycles);
        let mut loaded = self.setup.load_for(target.quantities().chain(accounts))?;
        if sums_cycles && loaded.cycler.is_none() {
            let name = &self.setup.model;
            return Err(Diagnostic::error((
                format!("`{name}` is no battery, so it takes no "),
                Choice::CycleSummary,
            ))
            .into());
        }
        self.check(schedule, &loaded)?;
        let rehearsals = vec![Rehearsal::run(schedule.clone())];
        mesh::settle(&mut loaded, &mut target, rehearsals, &|| job.monitor.is_interrupted())?;
        Ok(Simulator::new(compile_loaded(loaded, target)?))
    }

    /// The steps, where each quantity that they lack ended up, and the lines of the `misfits`.
    fn tables(&self, account: &Account, simulator: &Simulator, misfits: &[String]) -> String {
        let is_battery = simulator.program().is_battery();
        let is_derivative =
            |column: &Column| simulator.columns().iter().all(|it| it.name != column.name);
        let is_shown = |column: &&Column| {
            !is_battery || self.target.outputs.contains(&column.name) || is_derivative(column)
        };
        let parts = [
            account.summary.tables().filter(|_| is_battery),
            account.last_row.table(account.columns.iter().filter(is_shown)),
            (!misfits.is_empty()).then(|| misfits.join("\n") + "\n"),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }

    pub fn report(&self, job: Job) -> Result<(), Halt> {
        let (schedule, measured) = (self.schedule()?, self.measurement.map(|(it, _)| it));
        job.files().spare(measured.map(|it| &it.name))?;
        job.admit(Some(self.template), &schedule)?;
        let start = Instant::now();
        let mut simulator = self.compile(&schedule, job)?;
        let mut timing = Timing::new(start.elapsed(), job.wishes.is_profiled);
        job.files().spare_model(&simulator.program().loaded)?;
        job.tell(
            simulator.program().warnings.iter().chain(measured.iter().flat_map(|it| &it.warnings)),
        );
        job.tell(&self.mismatch());
        measured.iter().try_for_each(|it| it.terms.impose(&mut simulator))?;
        let mut misfits = measured.map_or(Vec::new(), |it| it.misfits(&simulator));

        let mut results = Results::new(job, simulator.program());
        let mut overlay = Overlay { misfits: &mut misfits, sink: &mut results };
        let mut monitored =
            Monitored::new(&mut overlay, job.monitor, &schedule, simulator.start().time());
        let mut sink = WithDerivatives::new(simulator.program(), &mut monitored);
        let solved = timing.solve(&mut simulator, &schedule, &mut sink);
        let lines: Vec<_> = misfits.iter().map(describe_misfit).collect();
        let title: Vec<_> = [self.title()].into_iter().chain(lines.first().cloned()).collect();
        let (account, closed) = results
            .finish(|history| history.figure(title.join(". "), &self.target.outputs, &misfits));
        let saved = match solved {
            Ok(()) | Err(Halt::Interrupted) => save(&mut simulator, job),
            Err(Halt::Stopped) => return closed,
            Err(_) => Ok(()),
        };
        let shown = job.tables(&self.tables(&account, &simulator, &lines));
        job.tell(&Vec::from_iter(account.summary.notes().chain(simulator.run.warnings())));
        if solved.is_ok() {
            job.tell(&misfits.get(1).and_then(temperature_gap));
            let loaded = &simulator.program().loaded;
            job.tell(&measured.and_then(|it| it.early_end(misfits.first()?, loaded)));
        }

        let repeated = saved.and(solved).and(first_failure([closed, shown])).and_then(|()| {
            let sink = &mut Discard(&|| job.monitor.is_interrupted());
            (1..job.wishes.repeat.unwrap_or(1))
                .try_for_each(|_| timing.solve(&mut simulator, &schedule, sink))
        });
        if matches!(repeated, Err(Halt::Interrupted)) {
            job.tell([&Diagnostic::remark("interrupted; the results so far are kept")]);
        }
        repeated?;
        if job.wishes.is_profiled {
            job.monitor.status(&format!("\n{}", timing.table(&simulator)));
        }
        job.files()
            .plain(Content::Statistics)
            .map_or(Ok(()), |file| file.fill(timing.json(&simulator)))
    }
}

fn save(simulator: &mut Simulator, job: Job) -> Result<(), Halt> {
    let Some(file) = job.files().plain(Content::State) else { return Ok(()) };
    let state = simulator.last_state()?;
    if file.is_stream() {
        file.fill(state.to_text())
    } else {
        state.write(&file.path).map_err(Halt::Failed)
    }
}
