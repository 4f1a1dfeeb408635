//! A run that Python steps.

use std::sync::{Mutex, PoisonError};

use cellc::Drive;
use pyo3::prelude::*;

use crate::inputs::{Array, Protocol, State};
use crate::results::{Solution, array};
use crate::watch::{OrRaise, Threads, Watch};

/// The lock only makes it `Sync`. Python lets one thread at a time borrow it.
#[pyclass(module = "cellc._core")]
pub struct Run(Mutex<cellc::Run>);

impl Run {
    pub fn new(run: cellc::Run) -> Self {
        Self(Mutex::new(run))
    }

    fn own(&mut self) -> &mut cellc::Run {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Run {
    /// Takes up the first of the drives that is given.
    fn advance(
        &mut self,
        py: Python,
        seconds: f64,
        current: Option<f64>,
        rate: Option<f64>,
        voltage: Option<f64>,
        power: Option<f64>,
    ) -> PyResult<Option<String>> {
        let run = self.own();
        let drives = [
            current.map(Drive::Current),
            rate.map(Drive::Rate),
            voltage.map(Drive::Voltage),
            power.map(Drive::Power),
        ];
        drives.into_iter().flatten().take(1).try_for_each(|drive| run.drive(drive)).or_raise()?;
        let ending =
            Watch::over(py, Threads::of(run.threads()), |watch| run.advance_with(seconds, watch))?;
        Ok(ending.or_raise()?.map(|ending| ending.to_string()))
    }

    fn follow(&mut self, protocol: &Protocol) -> PyResult<()> {
        self.own().follow(&protocol.0).or_raise()
    }

    fn set(&mut self, name: &str, value: f64) -> PyResult<()> {
        self.own().set(name, value).or_raise()
    }

    fn time(&mut self) -> f64 {
        self.own().time()
    }

    fn read(&mut self, py: Python, name: &str) -> PyResult<Reading> {
        Ok(match *self.own().values(name).or_raise()? {
            [number] => Reading::Number(number),
            ref field => Reading::Field(array(py, field.into())),
        })
    }

    fn save(&mut self) -> PyResult<State> {
        self.own().save().map(State).or_raise()
    }

    fn restore(&mut self, state: &State) -> PyResult<()> {
        self.own().restore(&state.0).or_raise()
    }

    fn take_solution(&mut self, py: Python) -> PyResult<Solution> {
        let run = self.own();
        Solution::new(py, run.take_solution(), run.save().ok())
    }
}

#[derive(IntoPyObject)]
enum Reading {
    Number(f64),
    Field(Array),
}
