//! What Python gets back, as plain data. The arrays own the memory that the solver filled.

use cellc::{CycleSummary, StepSummary, Work};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::inputs::{Array, State};
use crate::watch::warn;

/// The name, the unit and the points of an axis.
type Axis = (String, String, Array);
/// The name, the unit, the heading, the axes, the values and the sensitivities.
type Output = (String, String, String, Vec<Axis>, Array, Vec<(String, Array)>);
/// In the order of the fields of `cellc.Step` and `cellc.Cycle`.
type Step = (usize, usize, String, f64, f64, f64, f64, f64, f64, String, bool, Vec<Measured>);
/// The name, the value and the cell.
type Measured = (String, f64, Option<String>);
type Cycle = (usize, f64, f64, f64, f64, f64, f64, f64, bool, bool, Vec<(String, f64)>);

/// It is `_solution.Parts`.
#[derive(IntoPyObject)]
pub struct Solution {
    outputs: Vec<Output>,
    step: Py<PyArray1<i64>>,
    steps: Vec<Step>,
    cycles: Vec<Cycle>,
    work: [(&'static str, usize); 5],
    state: Option<State>,
}

pub fn array(py: Python, values: Vec<f64>) -> Array {
    values.into_pyarray(py).unbind()
}

fn step(it: &StepSummary) -> Step {
    let StepSummary {
        number,
        cycle,
        start,
        duration,
        capacity,
        energy,
        voltage,
        peak_temperature,
        ..
    } = *it;
    let (text, ending) = (it.text.clone(), it.reason());
    (
        number,
        cycle,
        text,
        start,
        duration,
        capacity,
        energy,
        voltage,
        peak_temperature,
        ending,
        it.is_skipped,
        it.measures.iter().map(|it| (it.name.clone(), it.value, it.place.clone())).collect(),
    )
}

fn cycle(it: &CycleSummary) -> Cycle {
    let CycleSummary {
        number,
        start,
        duration,
        discharge,
        charge,
        peak_temperature,
        is_solved,
        is_finished,
        ..
    } = *it;
    let values = it.values().map(|(name, _, value)| (name.into(), value)).collect();
    let (given, taken) = (it.discharge_energy, it.charge_energy);
    (
        number,
        start,
        duration,
        discharge,
        charge,
        given,
        taken,
        peak_temperature,
        is_solved,
        is_finished,
        values,
    )
}

impl Solution {
    pub fn new(py: Python, own: cellc::Solution, state: Option<cellc::State>) -> PyResult<Self> {
        warn(py, own.warnings())?;
        let Work { steps, rejected_steps, residuals, jacobians, factorisations, .. } = own.work();
        let work = [
            ("steps", steps),
            ("rejected_steps", rejected_steps),
            ("residuals", residuals),
            ("jacobians", jacobians),
            ("factorisations", factorisations),
        ];
        let (steps, cycles) =
            (own.steps().iter().map(step).collect(), own.cycles().iter().map(cycle).collect());
        let step = PyArray1::from_iter(py, own.step_numbers().iter().map(|&it| it as i64)).unbind();
        let outputs = own.into_outputs().into_iter().map(|it| {
            let axes = it
                .coordinates
                .into_iter()
                .map(|axis| (axis.name, axis.unit, array(py, axis.points)));
            let slopes =
                it.sensitivities.into_iter().map(|(name, values)| (name, array(py, values)));
            (it.name, it.unit, it.heading, axes.collect(), array(py, it.values), slopes.collect())
        });
        Ok(Self { outputs: outputs.collect(), step, steps, cycles, work, state: state.map(State) })
    }
}
