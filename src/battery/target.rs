//! What a model is compiled for.

use super::measure::Measure;
use super::needs::Needs;
use super::numerics::Numerics;
use crate::diagnostic::Span;

/// What the code is to offer, and how it is to be made.
#[derive(Clone, Debug, Default)]
pub struct Target {
    /// Beside the model's standard ones. Each is a quantity, or a measure of one such as `max(T)`.
    pub outputs: Vec<String>,
    /// Whether the rows of a pack have each cell's current, voltage and temperature.
    pub keeps_cells: bool,
    /// The parameters by which to differentiate the solution.
    pub sensitivities: Vec<Span>,
    pub needs: Needs,
    pub numerics: Numerics,
}

impl Target {
    /// All that it names of the model's quantities.
    pub fn quantities(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|name| Measure::subject(name)).chain(self.needs.quantities())
    }
}
