//! A compiled model. Other outputs, starts or endings need other code, which it compiles once and keeps.

use std::mem::{Discriminant, discriminant};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cellc::{Error, Monitor, Parameters, Program, Quantity, Simulator, Start};
use pyo3::prelude::*;

use crate::inputs::{Choices, Measurement, Protocol, Setup, Value};
use crate::results::Solution;
use crate::run::Run;
use crate::watch::{OrRaise, Threads, Watch, exception, warn};

const MOST_KEPT: usize = 16;

/// The choices that make a difference to the code.
#[derive(Default, PartialEq)]
struct Key {
    outputs: Vec<String>,
    sensitivities: Vec<String>,
    start: Option<Discriminant<Start>>,
    /// The parameters that are given a number, and are none in the model itself.
    made_numbers: Vec<String>,
    /// The protocol, if the mesh is chosen for it.
    meshed_for: Option<String>,
}

struct Kept {
    key: Key,
    program: Program,
    /// The last that was used, and its process. A fork has none of its threads.
    idle: Option<(Simulator, u32)>,
}

#[pyclass(frozen, module = "cellc._core")]
pub struct Model {
    setup: cellc::Setup,
    program: Program,
    chooses_mesh: bool,
    /// The one that was used last comes last.
    kept: Mutex<Vec<Kept>>,
}

fn assign(parameters: &mut Parameters, (name, value): &(String, Value)) -> Result<(), Error> {
    match value {
        Value::Number(number) => parameters.set(name, *number),
        Value::Text(text) => parameters.assign(&format!("{name}={text}")),
    }
}

impl Kept {
    fn parameters(&self, choices: &Choices) -> Result<Parameters, Error> {
        let mut parameters = self.program.parameters();
        choices
            .values
            .iter()
            .try_for_each(|value| assign(&mut parameters, value))
            .map(|()| parameters)
    }
}

impl Model {
    fn kept(&self) -> MutexGuard<'_, Vec<Kept>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A simulator with these choices, and the code that it is to be put back with.
    fn take(
        &self,
        choices: &Choices,
        protocol: Option<&cellc::Protocol>,
        monitor: &Watch,
    ) -> Result<(Simulator, Kept), Error> {
        let (start, mut own) =
            (choices.start.as_ref().map(|it| it.start()).transpose()?, choices.clone());
        own.values.retain(|value| assign(&mut self.program.parameters(), value).is_err());
        let key = Key {
            outputs: own.outputs.clone(),
            sensitivities: own.sensitivities.clone(),
            start: start.as_ref().map(discriminant),
            made_numbers: own.values.iter().map(|(name, _)| name.clone()).collect(),
            meshed_for: protocol.filter(|_| self.chooses_mesh).map(|it| format!("{it:?}")),
        };
        let suits = |kept: &Kept| {
            kept.key == key
                && protocol.is_none_or(|it| kept.program.is_prepared_for(it))
                && kept.parameters(choices).is_ok()
        };
        let found = self
            .kept()
            .iter_mut()
            .rfind(|kept| suits(kept))
            .map(|it| (it.program.clone(), it.idle.take()));
        let (program, idle) = match found {
            Some(found) => found,
            None => {
                let setup =
                    protocol.into_iter().fold(own.applied_to(&self.setup)?, cellc::Setup::prepare);
                let program = setup.program()?;
                let is_new = |it: &&_| {
                    self.program
                        .warnings()
                        .all(|old| old.message() != cellc::Diagnostic::message(it))
                };
                program.warnings().filter(is_new).for_each(|warning| monitor.message(warning));
                (program, None)
            }
        };
        let mut parameters = program.parameters();
        // What is refused here is a name that the model does not read, of which it has warned.
        choices.values.iter().for_each(|value| _ = assign(&mut parameters, value));
        let mut simulator = match idle {
            Some((simulator, process)) if process == std::process::id() => simulator,
            inherited => {
                std::mem::forget(inherited);
                parameters.simulator()
            }
        };
        simulator.reset(&parameters);
        start.into_iter().try_for_each(|start| simulator.start_at(start))?;
        Ok((simulator, Kept { key, program, idle: None }))
    }

    fn put_back(&self, simulator: Simulator, own: Kept) {
        let mut kept = self.kept();
        kept.retain(|it| it.key != own.key || it.program != own.program);
        let surplus = (kept.len() + 1).saturating_sub(MOST_KEPT);
        kept.drain(..surplus);
        kept.push(Kept { idle: Some((simulator, std::process::id())), ..own });
    }

    /// Has a simulator with these choices do some work, without the GIL.
    fn lend<T: Send>(
        &self,
        py: Python,
        choices: &Choices,
        protocol: Option<&cellc::Protocol>,
        work: impl FnOnce(&mut Simulator, &Watch) -> T + Send,
    ) -> PyResult<T> {
        let (mut simulator, kept) =
            Watch::over(py, Threads::Callers, |it| self.take(choices, protocol, it))?.or_raise()?;
        let result =
            Watch::over(py, Threads::of(simulator.threads()), |watch| work(&mut simulator, watch));
        self.put_back(simulator, kept);
        result
    }
}

/// A name, its unit and its description.
type Described<'a> = (&'a str, &'a str, &'a str);

fn described(Quantity { name, unit, description, .. }: Quantity<'_>) -> Described<'_> {
    (name, unit, description)
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, setup: &Setup, chooses_mesh: bool) -> PyResult<Self> {
        let program = py.detach(|| setup.0.program()).or_raise()?;
        warn(py, program.warnings())?;
        let setup =
            program.files().fold(setup.0.clone(), |setup, (path, text)| setup.file(path, text));
        let kept = Kept { key: Key::default(), program: program.clone(), idle: None };
        Ok(Self { setup, program, chooses_mesh, kept: Mutex::new(vec![kept]) })
    }

    fn setup(&self) -> Setup {
        Setup(self.setup.clone())
    }

    fn states(&self) -> usize {
        self.program.states()
    }

    fn files(&self) -> Vec<(&str, &str)> {
        self.program.files().collect()
    }

    fn outputs(&self) -> Vec<Described<'_>> {
        self.program.output_names().map(described).collect()
    }

    fn parameters(&self) -> Vec<(Described<'_>, Option<f64>)> {
        let values = self.program.parameters();
        self.program.parameter_names().map(|it| (described(it), values.get(it.name))).collect()
    }

    /// The rows as far as they go, and the error that ended them, if one did.
    fn solve(
        &self,
        py: Python,
        choices: Choices,
        protocol: &Protocol,
    ) -> PyResult<(Solution, Option<PyErr>)> {
        let solved = self.lend(py, &choices, Some(&protocol.0), |simulator, watch| {
            simulator
                .solve_with(&protocol.0, watch)
                .map(|solution| (solution, simulator.save().ok()))
        })?;
        match solved {
            Ok((solution, state)) => Ok((Solution::new(py, solution, state)?, None)),
            Err(error) => {
                let rows = error.partial_solution().ok_or_else(|| exception(&error))?;
                Ok((Solution::new(py, rows.clone(), None)?, Some(exception(&error))))
            }
        }
    }

    fn rmse(&self, py: Python, choices: Choices, data: &Measurement) -> PyResult<f64> {
        self.lend(py, &choices, None, |simulator, watch| simulator.rmse(&data.0, watch))?.or_raise()
    }

    /// The real and the imaginary parts.
    fn impedance(
        &self,
        py: Python,
        choices: Choices,
        frequencies: Vec<f64>,
    ) -> PyResult<[Vec<f64>; 2]> {
        let own = self.lend(py, &choices, None, |simulator, watch| {
            simulator.impedance_with(&frequencies, watch)
        })?;
        own.map(|it| [it.real, it.imaginary]).or_raise()
    }

    fn start(&self, py: Python, choices: Choices) -> PyResult<Run> {
        let run = Watch::over(py, Threads::Callers, |watch| {
            let (simulator, kept) = self.take(&choices, None, watch)?;
            self.put_back(kept.program.parameters().simulator(), kept);
            simulator.into_run()
        });
        run?.map(Run::new).or_raise()
    }
}
