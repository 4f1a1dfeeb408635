//! Sizes the first step after a corner in the inputs, from how such steps have gone before.
//!
//! Diffusion answers a corner with a fractional power of the time, which the past does not foretell. So
//! the step's error is taken to be `roughness * kink * size^POWER`, and the roughness is learnt.

use super::tuning::corners::*;
use crate::solve::machine::Ramp;

#[derive(Clone, Copy, Debug, Default)]
pub struct Corners {
    roughness: Option<f64>,
    /// The change in the inputs' slopes, until the step after it has been tried.
    kink: Option<f64>,
}

impl Corners {
    /// Returns the longest step that should follow.
    pub fn turn(&mut self, old: &[Ramp], new: &[Ramp]) -> f64 {
        let kink = old.iter().zip(new).map(|(old, new)| (new.slope - old.slope).abs()).sum();
        self.kink = Some(kink);
        self.roughness.map_or(f64::INFINITY, |it| (AIM / (it * kink)).powf(POWER.recip()))
    }

    /// Takes the error of any step that was tried.
    pub fn learn(&mut self, size: f64, error: f64) {
        let Some(kink) = self.kink.take() else { return };
        let (found, old) = (error / (kink * size.powf(POWER)), self.roughness);
        // A step that passes may have its error from elsewhere, if the corner was expected to add little.
        let is_telling = error > 1.0 || old.is_some_and(|old| found < SURPRISE * old);
        if is_telling && found.is_finite() {
            let ratio = |old: f64| (found / old).clamp(SURPRISE.powi(-2), SURPRISE.powi(2));
            self.roughness = Some(old.map_or(found, |old| old * ratio(old).powf(LEARNING)));
        }
    }
}
