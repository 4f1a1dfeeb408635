//! A comparison, with its tables, files and plots.

use super::job::Job;
use crate::battery::Halt;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::report::comparison as report;
use crate::report::files::{Content, first_failure};
use crate::report::monitor::{Place, Progress};
use crate::report::plot::Format;
use crate::study::Template;
use crate::study::compare::{Breakdown, Comparison, ComparisonPlan, Contest};

pub fn report(plan: ComparisonPlan, template: &Template, job: Job) -> Result<(), Halt> {
    let (contest, files) = (Contest::new(plan)?, job.files());
    job.admit(Some(template), &contest.plan.schedule)?;
    contest
        .simulators
        .iter()
        .try_for_each(|simulator| files.spare_model(&simulator.program().loaded))?;
    job.tell(contest.warnings());
    let comparison = &contest.run(&|fraction, rate, time| {
        job.monitor.progress(Progress { fraction, place: Place::Comparison { rate, time } });
        Ok(())
    })?;
    let written = [
        Some(job.tables(&report::text(comparison))),
        files.plain(Content::Table).map(|file| file.fill(report::errors_csv(comparison))),
        files.plain(Content::Curves).map(|file| file.fill(report::curves_csv(comparison))),
        files
            .plain(Content::Statistics)
            .map(|file| file.fill(format!("{:#}\n", report::statistics(comparison)))),
        files.plot().map(|file| match file.format {
            Format::Html => file.fill(report::page(comparison).to_html()),
            _ => report::overview(comparison).save(&file),
        }),
    ];
    first_failure(written.into_iter().flatten().chain([warn(comparison, job)]))
}

/// Tells of all that fell short. A solve that failed fails the job.
fn warn(comparison: &Comparison, job: Job) -> Result<(), Halt> {
    if let Some(error) = comparison.validity.as_ref().err().and_then(|errors| errors.iter().next())
    {
        let warning = Diagnostic::warning("the conditions of validity are left out");
        job.tell([&warning.note(error.message())]);
    }
    let is_apart =
        |&model: &usize| comparison.outcomes[model].span().is_none_or(|span| span == 0.0);
    for name in comparison.rivals().filter(is_apart).map(|model| &comparison.models[model]) {
        let warning = Diagnostic::warning(format!("`{name}` shares no time with the reference"));
        job.tell([&warning
            .note("in one of the two, each step was skipped or ended before its second row")]);
    }
    let mut warnings = Diagnostics::default();
    warnings
        .extend(comparison.outcomes.iter().flat_map(|outcome| outcome.account.warnings.clone()));
    job.tell(warnings.iter());
    let mut result = Ok(());
    for found in comparison.breakdowns() {
        job.tell([&Diagnostic::warning(report::describe(found))]);
        if let (.., Breakdown::Failure(error)) = found {
            job.tell([error]);
            result = Err(Halt::Failed(Diagnostic::error("not every model could be solved")));
        }
    }
    result
}
