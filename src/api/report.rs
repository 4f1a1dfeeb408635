//! The whole jobs of the command line.

use std::path::Path;

use super::compare::Compare;
use super::error::{Error, unless_stopped};
use super::fit::Fit;
use super::measurement::Measurement;
use super::protocol::Protocol;
use super::setup::Setup;
use super::sweep::Sweep;
use crate::battery::{DEFAULT_PARAMETERS, write_parameters};
use crate::diagnostic::{Diagnostic, Text};
use crate::report::describe::new::Seed;
use crate::report::describe::{check, models, new, params};
use crate::report::jobs::inspect::{Stage, Subject};
use crate::report::jobs::run::Task;
use crate::report::jobs::sweep::Part;
use crate::report::jobs::{self, Job, Wishes};
use crate::report::sweep::Earlier;
use crate::report::{Content, Monitor};

/// Does what one `cellc` command does. It writes files as results come, in memory that does not
/// grow with them, and gives its tables and messages to a [`Monitor`].
///
/// ```
/// use cellc::{Content, Protocol, Report, Setup};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let (rows, plot) = (folder.path().join("rows.csv"), folder.path().join("run.svg"));
/// let report = Report::new(&()).file(Content::Rows, &rows)?.file(Content::Plot, &plot)?;
/// report.run(&Setup::new("spm"), &Protocol::default(), None)?;
/// assert!(rows.exists() && plot.exists());
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Report<'a> {
    monitor: &'a dyn Monitor,
    wishes: Wishes,
}

impl<'a> Report<'a> {
    /// With no files yet.
    pub fn new(monitor: &'a dyn Monitor) -> Self {
        Self { monitor, wishes: Wishes::default() }
    }

    /// A file to write, or stdout for `-`. It is checked now, and left alone until there are results.
    pub fn file(mut self, content: Content, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.wishes.files.claim(content, path.as_ref())?;
        Ok(self)
    }

    /// `--repeat`: how many solves to time.
    pub fn repeat(mut self, count: usize) -> Self {
        self.wishes.repeat = Some(count);
        self
    }

    /// `--profile`: says where the time of a run went.
    pub fn profile(mut self) -> Self {
        self.wishes.is_profiled = true;
        self
    }

    fn job(&self) -> Job<'_> {
        Job { wishes: &self.wishes, monitor: self.monitor }
    }

    fn print(&self, text: impl Into<Text>) -> Result<(), Error> {
        unless_stopped(self.job().tables(&text.into().worded(self.monitor.wording())))
    }

    /// `cellc run`, with or without a measurement to compare the run with.
    pub fn run(
        &self,
        setup: &Setup,
        protocol: &Protocol,
        data: Option<&Measurement>,
    ) -> Result<(), Error> {
        let (checked, mut files) = (data.map(Measurement::checked).transpose()?, setup.files()?);
        files.start = checked.as_ref().and_then(|it| it.start.clone()).unwrap_or(files.start);
        let measurement = checked.as_ref().zip(data.map(|data| data.scale));
        let task =
            Task { setup: &files, target: setup.target()?, template: &protocol.0, measurement };
        unless_stopped(task.report(self.job()))
    }

    /// `cellc sweep`, into the file for its [`Table`](Content::Table). Returns the number of its runs.
    pub fn sweep(&self, sweep: &Sweep, protocol: &Protocol, part: Part) -> Result<usize, Error> {
        self.wishes.files.spare(&sweep.rows)?;
        let (earlier, mut runs) =
            (if sweep.restarts { Earlier::Discard } else { Earlier::Keep }, 0);
        unless_stopped(
            jobs::sweep::report(sweep.plan(protocol)?, part, earlier, self.job())
                .map(|all| runs = all),
        )?;
        Ok(runs)
    }

    /// `cellc fit`
    pub fn fit(&self, fit: &Fit) -> Result<(), Error> {
        self.wishes
            .files
            .spare(fit.data.iter().filter_map(|data| data.steps.as_ref()?.0.file()))?;
        unless_stopped(jobs::fit::report(fit.problem()?, self.job()))
    }

    /// `cellc compare`
    pub fn compare(&self, compare: &Compare, protocol: &Protocol) -> Result<(), Error> {
        unless_stopped(jobs::compare::report(
            compare.plan(protocol, self.wishes.repeat)?,
            &protocol.0,
            self.job(),
        ))
    }

    /// `cellc inspect`, for the named equations and kernels, or for all.
    pub fn inspect(
        &self,
        setup: &Setup,
        stage: Stage,
        equations: &[String],
        kernels: &[String],
    ) -> Result<(), Error> {
        let subject =
            Subject { setup: &setup.files()?, target: setup.target()?, equations, kernels };
        unless_stopped(subject.show(stage, self.job()).and_then(|text| self.job().tables(&text)))
    }

    /// `cellc inspect --check-jacobian`, at a time of the run or else at its end.
    pub fn check_jacobian(
        &self,
        setup: &Setup,
        protocol: &Protocol,
        equations: &[String],
        at: Option<f64>,
    ) -> Result<(), Error> {
        let subject =
            Subject { setup: &setup.files()?, target: setup.target()?, equations, kernels: &[] };
        unless_stopped(subject.audit(&protocol.0, at, self.job()))
    }

    /// `cellc check`. If the setup's model is a parameter set, an effect or a transverse model, it is
    /// checked with the `partner`, or else with the DFN.
    pub fn check(&self, setup: &Setup, partner: Option<&str>) -> Result<(), Error> {
        self.monitor.status(
            &(check::check(&setup.files()?, partner, setup.numerics()?, self.monitor)? + "\n"),
        );
        Ok(())
    }

    /// `cellc new`
    pub fn new_file(&self, path: impl AsRef<Path>, seed: Seed) -> Result<(), Error> {
        self.monitor
            .status(&(new::write(path.as_ref(), seed)?.worded(self.monitor.wording()) + "\n"));
        Ok(())
    }

    /// `cellc models`
    pub fn bundled_models(&self) -> Result<(), Error> {
        self.print(models::bundled())
    }

    /// `cellc params`
    pub fn bundled_sets(&self) -> Result<(), Error> {
        self.print(params::bundled())
    }

    /// `cellc models MODEL`: its outputs, or `all` its quantities, and its axes and options.
    pub fn outputs(&self, setup: &Setup, all: bool) -> Result<(), Error> {
        let loaded = setup.files()?.load()?;
        self.job().tell(loaded.warnings.iter());
        self.print(models::describe(&loaded.model, all))
    }

    /// `cellc params --model MODEL`
    pub fn parameters(&self, setup: &Setup) -> Result<(), Error> {
        let loaded = setup.files()?.load()?;
        self.job().tell(loaded.warnings.iter());
        self.print(params::table(&loaded.model))
    }

    /// `cellc params SET`: the setup's sets and values as one `.cell` file. Its model plays no part.
    pub fn parameter_file(&self, setup: &Setup) -> Result<(), Error> {
        let mut files = setup.files()?;
        files.parameters.extend(files.parameters.is_empty().then(|| DEFAULT_PARAMETERS.into()));
        self.print(write_parameters(&files)?)
    }

    /// Fills the file for a [`Script`](Content::Script).
    pub fn script(&self, text: &[u8]) -> Result<(), Error> {
        let file = self.wishes.files.plain(Content::Script);
        unless_stopped(
            file.ok_or_else(|| Diagnostic::error("no file is named for a script"))?.fill(text),
        )
    }
}
