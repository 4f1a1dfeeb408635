//! Backward differentiation formulas of orders 1 to 5, for index-1 systems `M y' = f(t, y)`.
//!
//! A step predicts, corrects, tests the error, and chooses the next order and size. Nothing in it
//! allocates. Sensitivities are the exact derivatives of each step, and have a looser test of their own.

mod contraction;
mod control;
mod corners;
mod corrector;
mod history;
mod start;
mod stepper;
mod times;
mod tuning;

pub use stepper::{Bdf, Curve};
