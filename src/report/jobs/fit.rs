//! A fit, with its tables, files and plot.

use std::sync::Mutex;
use std::time::Instant;

use serde_json::json;

use super::job::Job;
use crate::battery::{Halt, Schedule, Setup, export_bpx};
use crate::diagnostic::Diagnostic;
use crate::report::destination::Destination;
use crate::report::files::{Content, FitFormat, first_failure};
use crate::report::fit as report;
use crate::report::monitor::{Place, Progress};
use crate::report::statistics::statistics;
use crate::study::fit::{Findings, Fit, Problem};

fn solve(fit: &Fit, job: Job) -> Result<Findings, Halt> {
    let tally = Mutex::new((0, f64::INFINITY));
    let most = fit.problem.search.starts as f64 * fit.problem.search.evaluations as f64;
    let watch = |rmse: f64| {
        let Ok(mut tally) = tally.lock() else { return };
        let (count, rmse) = (tally.0 + 1, rmse.min(tally.1));
        *tally = (count, rmse);
        job.monitor.progress(Progress {
            fraction: count as f64 / most,
            place: Place::Points { count, rmse },
        });
    };
    let is_interrupted = || job.monitor.is_interrupted();
    fit.solve(&watch, &is_interrupted)
        .map_err(|error| if is_interrupted() { Halt::Interrupted } else { Halt::Failed(error) })
}

fn write(
    file: &Destination<FitFormat>,
    fit: &Fit,
    findings: &Findings,
    job: Job,
) -> Result<(), Halt> {
    match file.format {
        FitFormat::Results => {
            file.fill(format!("{:#}\n", report::json(findings, &fit.problem.measurements)))
        }
        FitFormat::Parameters => {
            let (text, warnings) = report::parameter_file(fit, findings)?;
            job.tell(&warnings);
            file.fill(text)
        }
    }
}

/// Writes a setup's sets and values as BPX, if a file is named for that.
pub fn write_bpx(setup: &Setup, job: Job) -> Result<(), Halt> {
    let Some(file) = job.files().plain(Content::Bpx) else { return Ok(()) };
    job.files().spare(&setup.parameters)?;
    let (text, remarks) = export_bpx(setup)?;
    job.tell(&remarks);
    file.fill(text)
}

pub fn report(problem: Problem, job: Job) -> Result<(), Halt> {
    job.files().spare(problem.measurements.iter().map(|measurement| &measurement.name))?;
    let start = Instant::now();
    let fit = Fit::new(problem)?;
    let (compile_time, measurements) = (start.elapsed(), &fit.problem.measurements);
    job.files().spare_model(&fit.simulator.program().loaded)?;
    for steps in measurements.iter().filter_map(|measurement| measurement.steps.clone()) {
        job.admit(None, &Schedule::protocol(steps))?;
    }
    job.tell(fit.warnings.iter());
    let findings = solve(&fit, job)?;
    let solve_time = start.elapsed() - compile_time;

    let points: usize = findings.attempts.iter().map(|attempt| attempt.evaluations).sum();
    job.monitor.status(&format!("{points} points in {:.2} s\n", solve_time.as_secs_f64()));
    let shown = job.tables(&report::summary(&findings, measurements));
    job.tell(&findings.warnings(measurements));
    let own = json!({ "evaluations": points });
    let mut fitted = fit.problem.setup.clone();
    fitted.settings.extend(findings.settings());
    let written = [
        Some(shown),
        Some(write_bpx(&fitted, job)),
        job.files()
            .plain(Content::Statistics)
            .map(|file| file.fill(statistics(&fit.simulator, compile_time, solve_time, own))),
        job.files().plot().map(|file| {
            report::figure(&fit.problem.setup.model, &findings, measurements).save(&file)
        }),
    ];
    let results = job
        .files()
        .all(Content::Fit, FitFormat::FORMATS)
        .map(|file| write(&file, &fit, &findings, job));
    first_failure(results.chain(written.into_iter().flatten()))?;
    if job.monitor.is_interrupted() {
        job.tell([&Diagnostic::remark("interrupted; the best point so far is kept")]);
        return Err(Halt::Interrupted);
    }
    Ok(())
}
