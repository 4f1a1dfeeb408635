//! The tests that use cellc from outside. They are one binary, so that the library is linked once.

mod api;
mod authoring;
mod bpx;
mod commands;
mod common;
mod compare;
mod diffusion;
mod errors;
mod fit;
mod hard_cases;
mod inspect;
mod layering;
mod limits;
mod listings;
mod manual;
mod pouch;
mod run_command;
mod sensitivities;
mod solver_traps;
mod stiff;
mod stored;
mod sweep;
mod variants;
