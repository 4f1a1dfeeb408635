//! The conditions of a measurement, and how much it counts.

use crate::battery::{Setting, Simulator, Start};
use crate::diagnostic::{Choice, Diagnostics};
use crate::language::Model;

/// The part that a measurement plays, beside its numbers.
#[derive(Clone, Debug)]
pub struct Terms {
    /// Where the cell began, if the measurement has a start of its own.
    pub start: Option<Start>,
    /// Of the cell at the start and of its surroundings, in K.
    pub temperature: Option<f64>,
    /// What a fit multiplies its squared errors by.
    pub weight: f64,
    /// Whether a fit is only judged by it.
    pub is_held_out: bool,
}

impl Default for Terms {
    fn default() -> Self {
        Self { start: None, temperature: None, weight: 1.0, is_held_out: false }
    }
}

impl Terms {
    /// The parameters that a measurement's temperature is given to, where a model has them.
    pub const TEMPERATURES: [&str; 3] = ["T_0", "T_amb", "_T_fixed"];

    pub fn settings(&self, model: &Model) -> Vec<Setting> {
        let has =
            |name: &&str| model.find_parameter(name).is_some_and(|id| model.value_of(id).is_some());
        let names = Self::TEMPERATURES.into_iter().filter(has);
        names
            .filter_map(|name| Some(Setting::new(Choice::Ambient, name, self.temperature?)))
            .collect()
    }

    pub fn impose(&self, simulator: &mut Simulator) -> Result<(), Diagnostics> {
        self.settings(simulator.model()).iter().try_for_each(|setting| simulator.set(setting))?;
        self.start.iter().try_for_each(|start| simulator.start_from(start))
    }
}
