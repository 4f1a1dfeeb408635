//! What is asked of a compilation, and the account of its time.

use std::time::{Duration, Instant};

use super::mesh::MeshChoice;
use crate::language::{ParamId, Quantity};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub mesh: Vec<MeshChoice>,
    pub outputs: Vec<Quantity>,
    /// Computed along with the events, after every step.
    pub watched: Vec<Quantity>,
    /// The parameters by which to differentiate the solution. Each must be one number.
    pub sensitivities: Vec<ParamId>,
    pub simplification: Simplification,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Simplification {
    #[default]
    Egg,
    None,
}

/// The time that each stage of a compilation took.
#[derive(Clone, Debug, Default)]
pub struct Timings(pub Vec<(&'static str, Duration)>);

impl Timings {
    pub fn stage<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some((_, total)) => *total += start.elapsed(),
            None => self.0.push((name, start.elapsed())),
        }
        result
    }
}
