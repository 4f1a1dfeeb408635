//! The two systems of equations that a model may have.

use crate::discretise::{Discretised, Kernels, System, SystemKernels};
use crate::jit::Compiled;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Dynamic,
    Steady,
}

impl Part {
    pub fn of(self, discretised: &Discretised) -> &System {
        match self {
            Self::Dynamic => &discretised.dynamic,
            Self::Steady => discretised.steady.as_ref().unwrap_or(&discretised.dynamic),
        }
    }

    pub fn kernels(self, all: &Kernels<Compiled>) -> Option<&SystemKernels<Compiled>> {
        if self == Self::Dynamic { Some(&all.dynamic) } else { all.steady.as_ref() }
    }
}
