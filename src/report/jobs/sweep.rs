//! A sweep into a file, whole or in shards.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde_json::json;

use super::job::Job;
use crate::battery::Halt;
use crate::diagnostic::{Diagnostic, Diagnostics, counted};
use crate::report::files::{Content, first_failure};
use crate::report::monitor::{Place, Progress};
use crate::report::statistics::statistics;
use crate::report::sweep::{self as report, Earlier, RowFile, Shards, Tally};
use crate::study::sweep::{Sweep, SweepPlan};

/// The runs' own warnings are much alike, so only the first few are passed on.
const MOST_WARNINGS: usize = 3;

/// Which part of a sweep's work to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SweepPart {
    /// All of it.
    Whole,
    /// None: only check that it can be split.
    Check {
        /// Into how many parts.
        shards: usize,
    },
    /// One shard. It goes into a folder beside the table.
    Shard {
        /// Which, from 1.
        number: usize,
        /// Of how many.
        shards: usize,
    },
    /// Join the shards into the table.
    Merge {
        /// How many there are.
        shards: usize,
    },
}

impl SweepPart {
    /// The most tasks that one array of Slurm's has by default.
    pub const MOST_TASKS: usize = Shards::MOST_TASKS;
}

/// Solves those of `runs` that have no row yet, and says how many they were.
fn solve(sweep: &Sweep, runs: Range<usize>, file: &mut RowFile, job: Job) -> Result<usize, Halt> {
    let (done, of, start) = (file.tally.rows, runs.len(), Instant::now());
    job.tell(&file.warning);
    if done > 0 {
        job.monitor.status(&format!("resuming after {done} of {of} runs\n"));
    }
    let (mut first_warnings, mut warned) = (Diagnostics::default(), 0);
    let solved =
        sweep.run(runs.start + done..runs.end, &|| job.monitor.is_interrupted(), |run, outcome| {
            file.append(&report::line(sweep, run, &outcome))?;
            if !outcome.warnings.is_empty() {
                warned += 1;
                let room = MOST_WARNINGS.saturating_sub(first_warnings.iter().count());
                let own = outcome.warnings.into_iter().take(room);
                first_warnings
                    .extend(own.map(|warning| warning.note(format!("this is in run {}", run + 1))));
            }
            let done = file.tally.rows;
            job.monitor.progress(Progress {
                fraction: done as f64 / of as f64,
                place: Place::Runs { done, of },
            });
            Ok(())
        });
    job.tell(first_warnings.iter());
    job.tell(&(warned > 1).then(|| Diagnostic::remark(format!("{warned} runs had warnings"))));
    if matches!(solved, Err(Halt::Interrupted)) {
        let hope =
            if file.destination.is_stream() { "" } else { "; the same command goes on from there" };
        job.tell([&Diagnostic::remark(format!(
            "interrupted after {} runs{hope}",
            file.tally.rows
        ))]);
    }
    solved?;
    job.monitor.status(&format!(
        "{} in {:.2} s\n",
        counted(of - done, "run"),
        start.elapsed().as_secs_f64()
    ));
    Ok(of - done)
}

/// Some failed runs are rows like any other. If all failed, the sweep did.
fn judge(tally: &Tally, job: Job) -> Result<(), Halt> {
    for (mishaps, fate) in [(&tally.cut_short, "were cut short"), (&tally.failed, "failed")] {
        let Some(why) = &mishaps.first_reason else { continue };
        let why = format!("the first: {why}");
        if tally.failed.count == tally.rows {
            return Err(Halt::Failed(Diagnostic::error("every run failed").note(why)));
        }
        let message = format!("{} of {} runs {fate}", mishaps.count, tally.rows);
        job.tell([&Diagnostic::warning(message).note(why).help("`Status` has each one's reason")]);
    }
    Ok(())
}

/// Returns the number of runs in the whole sweep.
pub fn report(plan: SweepPlan, part: SweepPart, earlier: Earlier, job: Job) -> Result<usize, Halt> {
    let (template, title, start) =
        (plan.template.clone(), plan.setup.model.clone(), Instant::now());
    let table = job
        .files()
        .plain(Content::Table)
        .ok_or_else(|| Diagnostic::error("a sweep needs a file for its table"))?;
    let (sweep, path) = (&Sweep::new(plan)?, &table.path);
    let compile_time = start.elapsed();
    job.files().spare_model(&sweep.simulator.program().loaded)?;
    job.admit(Some(&template), &sweep.schedule)?;
    job.files().spare(sweep.varying_profiles())?;
    job.tell(sweep.simulator.program().warnings.iter());
    let tally =
        if job.files().plot().is_some() { Tally::for_figure(sweep)? } else { Tally::new(sweep) };

    let (file, solved) = match part {
        SweepPart::Check { shards: count } => {
            return Ok(Shards::new(sweep, path, count).map(|_| sweep.runs)?);
        }
        SweepPart::Shard { number: shard, shards: count } => {
            let shards = Shards::new(sweep, path, count)?;
            let mut file = shards.open(shard, earlier)?;
            return solve(sweep, shards.runs(shard), &mut file, job).map(|_| sweep.runs);
        }
        SweepPart::Merge { shards: count } => {
            let file = Shards::new(sweep, path, count)?.merge(tally)?;
            job.monitor.status(&format!("{} runs from {count} shards\n", sweep.runs));
            (file, 0)
        }
        SweepPart::Whole => {
            let mut file = RowFile::open(sweep, path, earlier, tally)?;
            let solved = solve(sweep, 0..sweep.runs, &mut file, job)?;
            (file, solved)
        }
    };
    let times: [Duration; 2] = [compile_time, start.elapsed() - compile_time];
    let tally = file.finish()?;
    let own = json!({ "runs": sweep.runs, "resumed_runs": sweep.runs - solved, "failed_runs": tally.failed.count });
    let written = [
        job.files()
            .plain(Content::Statistics)
            .map(|file| file.fill(statistics(&sweep.simulator, times[0], times[1], own))),
        job.files()
            .plot()
            .map(|file| report::figure(&title, sweep, &tally, &job.wishes.panels).save(&file)),
    ];
    first_failure(written.into_iter().flatten().chain([judge(&tally, job)])).map(|()| sweep.runs)
}
