//! A compiled model: all that its runs share. It never changes.

use std::sync::Arc;

use super::accounts::Accounts;
use super::columns::{self, Chosen, Column};
use super::cycle::Entry;
use super::cycler::Cycler;
use super::meter::Meter;
use super::probes::Probes;
use super::setup::{Loaded, without_effect};
use super::target::Target;
use super::timings::Timings;
use crate::diagnostic::{Diagnostics, Span};
use crate::discretise::Discretised;
use crate::language::{Definition, Model, ParamId, Parameters, Quantity};
use crate::solve::{self, Tolerances};

pub struct Program {
    /// What it was compiled from and for, in case a run needs more of it.
    pub loaded: Loaded,
    pub target: Target,
    /// With its probes.
    pub model: Arc<Model>,
    pub code: Arc<solve::Executable>,
    pub warnings: Diagnostics,
    pub timings: Timings,
    pub(super) probes: Probes,
    pub(super) tolerances: Tolerances,
    pub(super) table: Table,
    pub(super) accounts: Accounts,
    /// Those that were asked for come first.
    pub(super) meters: Vec<Meter>,
}

/// What a row holds.
pub(super) struct Table {
    /// With no coordinates, since those follow from the parameters.
    pub columns: Vec<Column>,
    /// `None` for a measure.
    pub quantities: Vec<Option<Quantity>>,
    /// The place among the outputs of each value of a row.
    pub sources: Vec<usize>,
}

impl Table {
    pub fn new(chosen: &[Chosen], discretised: &Discretised) -> Self {
        let columns = columns::lay_out(chosen, discretised);
        let places = |(slot, column): (usize, &Column)| {
            discretised.outputs.indices(slot).into_iter().take(column.range.len())
        };
        Self {
            quantities: chosen
                .iter()
                .map(|it| it.measure.is_none().then(|| it.quantity.clone()))
                .collect(),
            sources: columns.iter().enumerate().flat_map(places).collect(),
            columns,
        }
    }
}

impl Program {
    /// Refuses its own values if the model rules them out, and warns of settings that nothing reads.
    pub(super) fn checked(mut self) -> Result<Self, Diagnostics> {
        self.check(&self.parameters())?;
        let is_idle =
            |name: &Span| self.model.find_parameter(name.text()).is_some_and(|id| !self.reads(id));
        let idle: Vec<_> = self
            .loaded
            .settings
            .iter()
            .filter(|it| is_idle(&it.name))
            .map(without_effect)
            .collect();
        self.warnings.extend(idle);
        Ok(self)
    }

    /// The model's own values.
    pub fn parameters(&self) -> Parameters {
        Parameters::of(&self.model)
    }

    pub fn discretised(&self) -> &Discretised {
        &self.code.discretised
    }

    /// `None` for a model that is no battery.
    pub(super) fn cycler(&self) -> Option<&Cycler> {
        self.loaded.cycler.as_ref()
    }

    pub fn is_battery(&self) -> bool {
        self.cycler().is_some()
    }

    /// What each cycle's summary has beside its totals.
    pub fn cycle_entries(&self) -> &[Entry] {
        &self.accounts.entries
    }

    /// The heading of each measure that the steps' summaries have.
    pub fn measure_headings(&self) -> impl Iterator<Item = String> {
        self.meters.iter().map(|meter| columns::heading(&meter.name, &meter.unit.text))
    }

    /// The parameters by which each row is differentiated.
    pub fn sensitivities(&self) -> &[ParamId] {
        &self.discretised().memory.directions[..self.target.sensitivities.len()]
    }

    /// The parameters that a protocol reads itself.
    fn ratings(&self) -> impl Iterator<Item = ParamId> {
        self.cycler()
            .into_iter()
            .flat_map(|cycler| cycler.limits.into_iter().chain([cycler.capacity]))
    }

    /// Whether a parameter's value can make a difference to a run.
    pub fn reads(&self, id: ParamId) -> bool {
        let mut direct = self.discretised().memory.parameters.iter().copied().chain(self.ratings());
        direct.any(|own| match self.model.parameter(own).definition {
            Definition::Formula(formula) => {
                own == id || self.model.parameters_in(formula).contains(&id)
            }
            _ => own == id || self.model.parameter(own).factor == Some(id),
        })
    }

    /// A parameter's value, if the user gave it one by name and did not leave it to the files.
    pub(super) fn given(&self, parameters: &Parameters, id: ParamId) -> Option<f64> {
        let name = &self.model.parameter(id).name;
        let is_given = parameters.changes().any(|(own, ..)| own == id)
            || self.loaded.settings.iter().any(|it| it.name.text() == name);
        parameters.value_of(id).filter(|_| is_given)
    }

    /// Refuses parameters that the model rules out.
    pub fn check(&self, parameters: &Parameters) -> Result<(), Diagnostics> {
        self.model.require_values(self.ratings())?;
        self.discretised().memory.check(parameters)
    }
}
