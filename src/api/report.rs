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
use crate::diagnostic::{Choice, Diagnostic, Span, Text};
use crate::report::describe::new::NewFile;
use crate::report::describe::{check, models, new, params};
use crate::report::jobs::inspect::{Stage, Subject};
use crate::report::jobs::run::{Task, report_several};
use crate::report::jobs::sweep::SweepPart;
use crate::report::jobs::{self, Job, Wishes};
use crate::report::panels::PanelWish;
use crate::report::sweep::Earlier;
use crate::report::{Content, Monitor};
use crate::study::{self, Kind};

/// Does what one `cellc` command does. It writes files as results come, in memory that does not
/// grow with them, and gives its tables and messages to a [`Monitor`].
///
/// ```
/// use cellc::{Content, Protocol, Report, Setup};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let (rows, plot) = (folder.path().join("rows.csv"), folder.path().join("run.svg"));
/// let report = Report::new(&()).file(Content::Rows, &rows)?.file(Content::Plot, &plot)?;
/// report.run(&Setup::new("spm"), &Protocol::default(), &[])?;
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

    /// `--panel`: one panel of the plot of a run or a sweep, as in `"V, V_anode vs Q"` or `"log E vs log I"`.
    pub fn panel(mut self, panel: &str) -> Result<Self, Error> {
        self.wishes.panels.push(PanelWish::parse(panel)?);
        Ok(self)
    }

    fn job(&self) -> Job<'_> {
        Job { wishes: &self.wishes, monitor: self.monitor }
    }

    fn print(&self, text: impl Into<Text>) -> Result<(), Error> {
        unless_stopped(self.job().tables(&text.into().worded(self.monitor.wording())))
    }

    /// `cellc run`, beside any number of measurements. Of several, each has a run of its own.
    pub fn run(
        &self,
        setup: &Setup,
        protocol: &Protocol,
        data: &[Measurement],
    ) -> Result<(), Error> {
        let setup = self.with_panels(setup.clone(), &[]);
        let checked = data.iter().map(Measurement::of_voltage).collect::<Result<Vec<_>, _>>()?;
        let (mut files, target) = (setup.files()?, setup.target()?);
        files.start = checked.iter().find_map(|it| it.terms.start.clone()).unwrap_or(files.start);
        let task = |measurement| Task {
            setup: &files,
            target: target.clone(),
            template: &protocol.0,
            measurement,
        };
        let tasks: Vec<_> =
            checked.iter().zip(data).map(|(own, given)| task(Some((own, given.scale)))).collect();
        unless_stopped(match &tasks[..] {
            [] => task(None).report(self.job()),
            [one] => one.report(self.job()),
            several => report_several(several, self.job()),
        })
    }

    /// With an output for all that the panels name, but for what is `varied`.
    fn with_panels(&self, setup: Setup, varied: &[&str]) -> Setup {
        let names = self.wishes.panels.iter().flat_map(PanelWish::names);
        names.filter(|name| !varied.contains(&name.as_str())).fold(setup, Setup::output)
    }

    /// `cellc impedance`, into the file for its [`Table`](Content::Table). The frequencies are as in
    /// `"1e-3:1e3:61"`, or else those of the measured spectrum, or else those.
    pub fn impedance(
        &self,
        setup: &Setup,
        frequencies: Option<&str>,
        data: Option<&Measurement>,
    ) -> Result<(), Error> {
        let checked = data.map(Measurement::checked).transpose()?;
        let measured = checked.as_ref().map(|own| match &own.kind {
            Kind::Spectrum(spectrum) => Ok((own.name.as_str(), spectrum)),
            _ => Err(Diagnostic::error(format!("`{}` is no spectrum", own.name)).note(
                "that has columns such as `Frequency [Hz]`, `Re(Z) [Ohm]` and `-Im(Z) [Ohm]`",
            )),
        });
        let measured = measured.transpose()?;
        self.job().tell(checked.iter().flat_map(|it| &it.warnings));
        let frequencies = match (frequencies, measured) {
            (None, Some((_, spectrum))) => spectrum.frequencies.clone(),
            (text, _) => {
                study::frequencies(&Span::of(Choice::Frequencies, text.unwrap_or("1e-3:1e3:61")))?
            }
        };
        unless_stopped(jobs::impedance::report(
            &setup.files()?,
            setup.target()?,
            &frequencies,
            measured,
            self.job(),
        ))
    }

    /// `cellc dqdv`, into the file for its [`Table`](Content::Table). See [`Measurement::dqdv`].
    pub fn dqdv(&self, data: &[Measurement], smooth: f64) -> Result<(), Error> {
        let checked = data.iter().map(Measurement::of_voltage).collect::<Result<Vec<_>, _>>()?;
        unless_stopped(jobs::differential::report(&checked, smooth, self.job()))
    }

    /// `cellc sweep`, into the file for its [`Table`](Content::Table). Returns the number of its runs.
    pub fn sweep(
        &self,
        sweep: &Sweep,
        protocol: &Protocol,
        part: SweepPart,
    ) -> Result<usize, Error> {
        self.wishes.files.spare(&sweep.rows)?;
        let (earlier, mut runs) =
            (if sweep.restarts { Earlier::Discard } else { Earlier::Keep }, 0);
        let mut plan = sweep.plan(protocol)?;
        let varied: Vec<_> = plan.design.all().map(|it| it.name().text()).collect();
        plan.outputs = self.with_panels(sweep.setup.clone(), &varied).outputs;
        unless_stopped(jobs::sweep::report(plan, part, earlier, self.job()).map(|all| runs = all))?;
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
    pub fn new_file(&self, path: impl AsRef<Path>, content: NewFile) -> Result<(), Error> {
        self.monitor
            .status(&(new::write(path.as_ref(), content)?.worded(self.monitor.wording()) + "\n"));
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
    pub fn output_table(&self, setup: &Setup, all: bool) -> Result<(), Error> {
        let loaded = setup.files()?.load()?;
        self.job().tell(loaded.warnings.iter());
        self.print(models::describe(&loaded.model, all))
    }

    /// `cellc params --model MODEL`
    pub fn parameter_table(&self, setup: &Setup) -> Result<(), Error> {
        let loaded = setup.files()?.load()?;
        self.job().tell(loaded.warnings.iter());
        self.print(params::table(&loaded.model))
    }

    /// `cellc params SET`: the setup's sets and values as one `.cell` file, or in the file for
    /// [`Bpx`](Content::Bpx) if there is one. Its model plays no part.
    pub fn parameter_file(&self, setup: &Setup) -> Result<(), Error> {
        let mut files = setup.files()?;
        if self.wishes.files.plain(Content::Bpx).is_some() {
            return unless_stopped(jobs::fit::write_bpx(&files, self.job()));
        }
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
