//! The statistics of a job that has one model.

use std::time::Duration;

use serde_json::{Value, json};

use crate::battery::{Simulator, compilations};

/// The keys that all such jobs have, and then those of the object `own`.
pub fn statistics(simulator: &Simulator, compile: Duration, solve: Duration, own: Value) -> String {
    let mut all = json!({
        "states": simulator.program().discretised().dynamic.size(),
        "compilations": compilations(),
        "compile_s": compile.as_secs_f64(),
        "solve_s": solve.as_secs_f64(),
    });
    own.as_object().into_iter().flatten().for_each(|(key, value)| all[key] = value.clone());
    format!("{all:#}\n")
}
