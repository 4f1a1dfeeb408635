//! What a comparison found.

use super::feed::{Account, Breakdown};
use super::tally::{Errors, Portrait};
use super::validity::Validity;
use super::variables::Variable;
use crate::diagnostic::Diagnostics;

/// One model's part in one comparison.
pub struct Outcome {
    pub account: Account,
    pub states: usize,
    /// How many unknowns are solved for once, before time starts.
    pub steady: usize,
    /// For each variable. `None` in the reference, and where there was nothing to compare.
    pub errors: Vec<Option<Errors>>,
}

impl Outcome {
    /// An event that the reference meets as well belongs to the cell, and is no fault of the model.
    pub fn breakdown(&self, reference: &Self) -> Option<&Breakdown> {
        self.account.breakdown.as_ref().filter(|own| match (own, &reference.account.breakdown) {
            (Breakdown::Event { .. }, Some(other)) => own.message() != other.message(),
            _ => true,
        })
    }

    /// How much time it shared with the reference, in s.
    pub fn span(&self) -> Option<f64> {
        self.errors.iter().flatten().next().map(|errors| errors.span)
    }
}

/// A discharge at one C-rate. Its only variable is the voltage.
pub struct Trial {
    pub rate: f64,
    pub outcomes: Vec<Outcome>,
}

/// In each list of models, the reference comes first.
pub struct Comparison {
    pub models: Vec<String>,
    pub variables: Vec<Variable>,
    pub outcomes: Vec<Outcome>,
    /// The reference's field, for each variable.
    pub portraits: Vec<Portrait>,
    pub trials: Vec<Trial>,
    /// Each tolerance, as a place among the variables and a value in that one's unit.
    pub bounds: Vec<(usize, f64)>,
    pub validity: Result<Option<Validity>, Diagnostics>,
}

impl Comparison {
    /// The places of the models other than the reference.
    pub fn rivals(&self) -> std::ops::Range<usize> {
        1..self.models.len()
    }

    pub fn errors(&self, model: usize, variable: usize) -> Option<&Errors> {
        self.outcomes[model].errors[variable].as_ref()
    }

    pub fn breakdown(&self, model: usize) -> Option<&Breakdown> {
        self.outcomes[model].breakdown(&self.outcomes[0])
    }

    pub fn meets_tolerances(&self, model: usize) -> bool {
        let is_within = |&(variable, bound): &(usize, f64)| {
            self.errors(model, variable).is_some_and(|errors| errors.max <= bound)
        };
        self.breakdown(0).is_none()
            && self.breakdown(model).is_none()
            && self.bounds.iter().all(is_within)
    }

    /// The model with the fewest states that meets the tolerances, if any are given. A clock would
    /// not give the same answer twice.
    pub fn cheapest(&self) -> Option<usize> {
        let fit = self.rivals().filter(|&at| !self.bounds.is_empty() && self.meets_tolerances(at));
        fit.min_by_key(|&at| (self.outcomes[at].states, self.outcomes[at].steady))
    }

    /// Every run that fell short: its model, its C-rate if it is one of the trials, and why.
    pub fn breakdowns(&self) -> impl Iterator<Item = (&str, Option<f64>, &Breakdown)> {
        let trials = self.trials.iter().map(|trial| (Some(trial.rate), &trial.outcomes));
        [(None, &self.outcomes)].into_iter().chain(trials).flat_map(|(rate, outcomes)| {
            self.models.iter().zip(outcomes).filter_map(move |(name, outcome)| {
                Some((name.as_str(), rate, outcome.account.breakdown.as_ref()?))
            })
        })
    }
}
