//! One model beside several measurements, each of which has a run of its own.

use super::task::Task;
use crate::battery::{Halt, Row, Sink};
use crate::diagnostic::{Choice, Diagnostic};
use crate::report::History;
use crate::report::files::Content;
use crate::report::jobs::job::Job;
use crate::report::monitored::Monitored;
use crate::report::overlay::Overlay;
use crate::report::plot::{Figure, Panel};
use crate::report::readings::describe_misfit;

impl Sink for History {
    fn row(&mut self, row: &Row) -> Result<(), Halt> {
        History::row(self, row);
        Ok(())
    }
}

/// The tasks differ only in their measurements.
pub fn report_several(tasks: &[Task], job: Job) -> Result<(), Halt> {
    if !job.files().has_only(Content::Plot) {
        let error = Diagnostic::error((
            "with several ",
            Choice::Data,
            " files there is only a plot to write",
        ));
        return Err(error.note("each of them has a run of its own").into());
    }
    let (mut simulator, mut panels, mut text) = (None, Vec::new(), String::new());
    for task in tasks {
        let (schedule, Some((measured, _))) = (task.schedule()?, task.measurement) else {
            continue;
        };
        job.files().spare([&measured.name])?;
        job.admit(Some(task.template), &schedule)?;
        if simulator.is_none() {
            let first = simulator.insert(task.compile(&schedule, job)?);
            job.files().spare_model(&first.program().loaded)?;
            job.tell(first.program().warnings.iter());
        }
        let Some(own) = &mut simulator.as_ref().map(|it| it.fork()) else { continue };
        job.tell(measured.warnings.iter().chain(&task.mismatch()));
        measured.terms.impose(own)?;
        own.begin()?;
        let (mut misfits, mut history) =
            (measured.misfits(own), History::new(own.columns(), &job.wishes.panels));
        let mut overlay = Overlay { misfits: &mut misfits, sink: &mut history };
        own.solve(&schedule, &mut Monitored::unscheduled(&mut overlay, job.monitor))?;
        let early = misfits.first().and_then(|it| measured.early_end(it, &own.program().loaded));
        job.tell(own.run.warnings().iter().chain(&early));

        text.extend(
            misfits
                .iter()
                .map(|misfit| format!("{}: {}\n", measured.name, describe_misfit(misfit))),
        );
        let is_measured =
            |panel: &Panel| misfits.iter().any(|it| it.column.heading == panel.y.label);
        let drawn = history.figure(String::new(), &[], &misfits).panels.into_iter();
        let drawn = drawn.filter(|panel| is_measured(panel) || !job.wishes.panels.is_empty());
        panels.extend(drawn.map(|panel| Panel { title: measured.name.clone(), ..panel }));
    }
    job.files()
        .plot()
        .map_or(Ok(()), |file| Figure { title: tasks[0].title(), panels }.save(&file))?;
    job.tables(&text)
}
