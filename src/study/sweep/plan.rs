//! What a sweep is to do.

use super::design::{Design, Levels};
use crate::battery::{Numerics, Setup};
use crate::language::Unit;
use crate::study::Template;

/// All that defines a sweep.
#[derive(Clone, Debug)]
pub struct SweepPlan {
    pub setup: Setup,
    pub template: Template,
    pub design: Design,
    pub outputs: Vec<String>,
    pub numerics: Numerics,
}

/// A name that varies.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// Of its values. A number in a step has none.
    pub unit: Option<Unit>,
    pub levels: Levels,
}
