//! `cellc compare`.

use super::error::Error;
use super::protocol::Protocol;
use super::setup::Setup;
use crate::battery::{self, Halt};
use crate::diagnostic::{Choice, Diagnostics, Span};
use crate::report::Monitor;
use crate::study::compare::{self, ComparisonPlan, Contest, Tolerance};

/// Runs models beside a reference, and measures their errors and their cost.
///
/// ```
/// use cellc::{Compare, Protocol, Setup};
///
/// let compare = Compare::new(Setup::new("dfn")).model("spm").model("spme").tolerance("V=10mV");
/// let found = compare.run(&Protocol::steps(["Discharge at 1C for 10 minutes"])?)?;
/// assert!(found.rmse("spme", "V") < found.rmse("spm", "V"));
/// assert_eq!(found.cheapest(), Some("spme"));
/// # Ok::<(), cellc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Compare {
    reference: Setup,
    models: Vec<String>,
    finer: Vec<Span>,
    tolerances: Vec<Span>,
    rates: Vec<f64>,
}

/// The result of a [`Compare`].
pub struct Comparison(compare::Comparison);

impl Compare {
    /// The other models take all of the reference's choices. Its outputs are what is compared.
    pub fn new(reference: Setup) -> Self {
        let (models, finer, tolerances, rates) = Default::default();
        Self { reference, models, finer, tolerances, rates }
    }

    /// One more model to judge: a bundled one, or a path.
    pub fn model(mut self, model: impl Into<String>) -> Self {
        self.models.push(model.into());
        self
    }

    /// `--reference-mesh`: a mesh for the reference alone.
    pub fn reference_mesh(mut self, choices: &str) -> Self {
        self.finer.push(Span::of(Choice::ReferenceMesh, choices));
        self
    }

    /// `--tolerance`: a bound on the largest error, such as `"V=1mV"`.
    pub fn tolerance(mut self, bound: &str) -> Self {
        self.tolerances.push(Span::of(Choice::Tolerance, bound));
        self
    }

    /// `--rates`: a [`Report`](super::Report) also compares the voltage in a discharge at each of these.
    pub fn rates(mut self, rates: impl IntoIterator<Item = f64>) -> Self {
        self.rates.extend(rates);
        self
    }

    /// Compiles the models, and runs them side by side.
    pub fn run(&self, protocol: &Protocol) -> Result<Comparison, Error> {
        self.run_with(protocol, &())
    }

    /// The same, while a monitor hears its warnings and may interrupt it.
    pub fn run_with(
        &self,
        protocol: &Protocol,
        monitor: &dyn Monitor,
    ) -> Result<Comparison, Error> {
        let plan = ComparisonPlan { rates: Vec::new(), ..self.plan(protocol, Some(0))? };
        let contest = Contest::new(plan)?;
        contest.warnings().for_each(|warning| monitor.message(warning));
        let go_on =
            |_, _, _| if monitor.is_interrupted() { Err(Halt::Interrupted) } else { Ok(()) };
        Ok(Comparison(contest.run(&go_on)?))
    }

    pub(super) fn plan(
        &self,
        protocol: &Protocol,
        repeat: Option<usize>,
    ) -> Result<ComparisonPlan, Diagnostics> {
        let (reference, numerics) = (self.reference.files()?, self.reference.numerics()?);
        let others = self
            .models
            .iter()
            .map(|model| battery::Setup { model: model.clone(), ..reference.clone() });
        let schedule = protocol.0.schedule()?;
        schedule.refuse_skipping("a comparison")?;
        Ok(ComparisonPlan {
            setups: [reference.clone()].into_iter().chain(others).collect(),
            reference_numerics: numerics.clone().with_meshes(self.finer.iter().cloned())?,
            numerics,
            schedule,
            outputs: self.reference.outputs.clone(),
            tolerances: Diagnostics::gather(self.tolerances.iter().map(Tolerance::parse))?,
            rates: self.rates.clone(),
            repeat,
        })
    }
}

impl Comparison {
    fn place(&self, model: &str) -> Option<usize> {
        self.0.rivals().find(|&at| self.0.models[at] == model)
    }

    fn errors(&self, model: &str, output: &str) -> Option<&compare::Errors> {
        self.0.errors(self.place(model)?, self.0.variables.iter().position(|it| it.name == output)?)
    }

    /// The names of the quantities that were compared.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.0.variables.iter().map(|variable| variable.name.as_str())
    }

    /// A model's error in an output's unit, as a mean over volume and time, if it has that output.
    pub fn rmse(&self, model: &str, output: &str) -> Option<f64> {
        self.errors(model, output).map(|errors| errors.rmse)
    }

    /// The largest of those errors.
    pub fn max(&self, model: &str, output: &str) -> Option<f64> {
        self.errors(model, output).map(|errors| errors.max)
    }

    /// Why a model or the reference fell short, if it did. Its errors are then of the time before.
    pub fn problem(&self, model: &str) -> Option<&str> {
        let own = self.place(model).or((self.0.models[0] == model).then_some(0))?;
        self.0.breakdown(own).map(compare::Breakdown::message)
    }

    /// The model with the fewest states that meets the tolerances, if any are given.
    pub fn cheapest(&self) -> Option<&str> {
        self.0.cheapest().map(|at| self.0.models[at].as_str())
    }
}

impl std::fmt::Debug for Comparison {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Comparison").field("models", &self.0.models).finish_non_exhaustive()
    }
}
