//! `cellc._core`: the public Rust interface, in the shapes that the package's Python wants.

#![forbid(unsafe_code)]

mod inputs;
mod model;
mod results;
mod run;
mod studies;
mod watch;

#[pyo3::pymodule]
mod _core {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::inputs::{Measurement, Protocol, Setup, State};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::run::Run;
    #[pymodule_export]
    use crate::studies::{compare, fit, inspect, parameter_file, sweep};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The `cellc` command. Returns its exit code.
    #[pyfunction]
    fn main(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| cellc::cli::main_of_script(words))
    }
}
