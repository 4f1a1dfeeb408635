//! What can be said of models and parameter sets without running them.

pub mod check;
mod kind;
pub mod models;
pub mod new;
pub mod params;
