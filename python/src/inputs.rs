//! What Python hands in.

use std::path::PathBuf;

use cellc::{Columns, Error, Optimisation, Profiles, Start};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::watch::OrRaise;

pub type Array = Py<PyArray1<f64>>;
type Numbers<'py> = PyReadonlyArray1<'py, f64>;

/// A number, or the text of one with its unit.
#[derive(Clone, FromPyObject)]
pub enum Value {
    Number(f64),
    Text(String),
}

#[derive(Clone, FromPyObject)]
pub enum Beginning {
    Soc(Value),
    State(State),
}

impl Beginning {
    pub fn start(&self) -> Result<Start, Error> {
        match self {
            Self::Soc(Value::Number(soc)) => Ok(Start::Soc(*soc)),
            Self::Soc(Value::Text(text)) => text.parse(),
            Self::State(state) => Ok(Start::State(state.0.clone())),
        }
    }
}

/// What may differ from one use of a model to the next. It is `_choices.Choices`.
#[derive(Clone, Default, FromPyObject)]
pub struct Choices {
    pub values: Vec<(String, Value)>,
    pub start: Option<Beginning>,
    pub outputs: Vec<String>,
    pub sensitivities: Vec<String>,
}

impl Choices {
    pub fn applied_to(&self, setup: &cellc::Setup) -> Result<cellc::Setup, Error> {
        let setup = self.values.iter().fold(setup.clone(), |setup, (name, value)| match value {
            Value::Number(number) => setup.set(name, *number),
            Value::Text(text) => setup.assign(&format!("{name}={text}")),
        });
        let setup = self.outputs.iter().fold(setup, cellc::Setup::output);
        let setup = self.sensitivities.iter().fold(setup, cellc::Setup::sensitivity);
        self.start.iter().try_fold(setup, |setup, start| Ok(setup.start(start.start()?)))
    }
}

/// It is `_choices.Recipe`.
#[derive(FromPyObject)]
pub struct Recipe {
    model: String,
    files: Vec<(String, String)>,
    params: Vec<String>,
    effects: Vec<String>,
    transverse: Option<String>,
    pack: Option<String>,
    cells: Option<String>,
    spread: Vec<String>,
    seed: u64,
    mesh: Vec<String>,
    rtol: f64,
    atol: f64,
    max_step: Option<f64>,
    threads: Option<usize>,
    without: Vec<String>,
    choices: Choices,
}

#[pyclass(frozen, module = "cellc._core")]
pub struct Setup(pub cellc::Setup);

#[pymethods]
impl Setup {
    #[new]
    fn new(recipe: Recipe) -> PyResult<Self> {
        use cellc::Setup as Own;
        let mut setup = Own::new(recipe.model).tolerances(recipe.rtol, recipe.atol);
        setup = recipe.files.into_iter().fold(setup, |setup, (path, text)| setup.file(path, text));
        setup = recipe.params.into_iter().fold(setup, Own::params);
        setup = recipe.effects.into_iter().fold(setup, Own::with);
        setup = recipe.transverse.into_iter().fold(setup, Own::transverse);
        setup = recipe.pack.iter().fold(setup, |setup, size| setup.pack(size));
        setup = recipe.cells.into_iter().fold(setup.seed(recipe.seed), Own::cells);
        setup = recipe.spread.iter().fold(setup, |setup, deviation| setup.spread(deviation));
        setup = recipe.mesh.into_iter().fold(setup, Own::mesh);
        setup = recipe.max_step.into_iter().fold(setup, Own::max_step);
        setup = recipe.threads.into_iter().fold(setup, Own::threads);
        for name in recipe.without {
            setup = setup.without(match name.as_str() {
                "egg" => Optimisation::Egg,
                "vectors" => Optimisation::Vectors,
                "structure" => Optimisation::Structure,
                _ => {
                    return Err(PyValueError::new_err(format!(
                        "there is no optimisation `{name}`"
                    )));
                }
            });
        }
        recipe.choices.applied_to(&setup).map(Self).or_raise()
    }

    fn choose(&self, choices: Choices) -> PyResult<Self> {
        choices.applied_to(&self.0).map(Self).or_raise()
    }
}

/// A run's variables by name, with its time. Any model with the same states on the same mesh can go
/// on from it. `str` gives the text of its file.
#[derive(Clone, PartialEq)]
#[pyclass(frozen, eq, from_py_object, module = "cellc")]
pub struct State(pub cellc::State);

#[pymethods]
impl State {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        text.parse().map(Self).or_raise()
    }

    /// Reads a file that `write` or `cellc run --save-state` wrote.
    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<Self> {
        cellc::State::read(path).map(Self).or_raise()
    }

    /// The file is either whole afterwards, or as it was.
    fn write(&self, path: PathBuf) -> PyResult<()> {
        self.0.write(path).or_raise()
    }

    /// In s.
    #[getter]
    fn t(&self) -> f64 {
        self.0.time()
    }

    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_string(),)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<cellc.State at {} s>", self.0.time())
    }
}

fn columns(text: &str) -> Result<Columns, Error> {
    if text.is_empty() { Ok(Columns::default()) } else { text.parse() }
}

#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "cellc._core")]
pub struct Measurement(pub cellc::Measurement);

#[derive(FromPyObject)]
enum Table<'py> {
    Path(PathBuf),
    Columns(Vec<(String, Numbers<'py>)>),
    Spectrum(Numbers<'py>, Numbers<'py>, Numbers<'py>),
    Fade(Numbers<'py>, Numbers<'py>),
}

#[pymethods]
impl Measurement {
    #[new]
    fn new(
        name: &str,
        table: Table,
        named: &str,
        scale: f64,
        start: Option<Beginning>,
        steps: Option<&Protocol>,
    ) -> PyResult<Self> {
        let listed = |numbers: Numbers| numbers.as_array().to_vec();
        let own = match table {
            Table::Path(path) => {
                columns(named).and_then(|it| cellc::Measurement::read_with(path, &it))
            }
            Table::Columns(all) => {
                let all = all.into_iter().map(|(heading, values)| (heading, listed(values)));
                cellc::Measurement::from_columns(name, all.collect())
            }
            Table::Spectrum(frequencies, real, imaginary) => Ok(cellc::Measurement::spectrum(
                listed(frequencies),
                listed(real),
                listed(imaginary),
            )),
            Table::Fade(cycles, capacities) => {
                Ok(cellc::Measurement::fade(listed(cycles), listed(capacities)))
            }
        };
        let own = steps
            .iter()
            .fold(own.or_raise()?.scale_current(scale), |own, it| own.steps(it.0.clone()));
        start.iter().try_fold(own, |own, start| Ok(own.start(start.start()?))).map(Self).or_raise()
    }

    fn counting(&self, weight: f64, ambient: Option<f64>) -> Self {
        Self(ambient.into_iter().fold(self.0.clone().weight(weight), cellc::Measurement::ambient))
    }

    /// In the order of the fields of `cellc.Differential`.
    fn dqdv(&self, py: Python, smooth: f64) -> PyResult<Vec<(bool, [Array; 3])>> {
        let each = self.0.dqdv(smooth).or_raise()?.into_iter().map(|it| {
            (
                it.is_discharge,
                [it.voltage, it.capacity, it.dq_dv].map(|it| PyArray1::from_vec(py, it).unbind()),
            )
        });
        Ok(each.collect())
    }
}

#[derive(FromPyObject)]
enum Steps {
    Listed(Vec<String>),
    Text(String),
    File(PathBuf),
    Until(f64),
}

/// It is `_steps.Agenda`.
#[derive(FromPyObject)]
pub struct Agenda<'py> {
    steps: Option<Steps>,
    profiles: Vec<(String, Measurement)>,
    columns: String,
    cycles: usize,
    every: Option<f64>,
    times: Option<Numbers<'py>>,
    stop: Vec<String>,
    skip_cycles: bool,
}

#[pyclass(frozen, module = "cellc._core")]
pub struct Protocol(pub cellc::Protocol);

#[pymethods]
impl Protocol {
    #[new]
    fn new(agenda: Agenda) -> PyResult<Self> {
        use cellc::Protocol as Own;
        let profiles = Profiles::default().columns(columns(&agenda.columns).or_raise()?);
        let profiles =
            agenda.profiles.into_iter().fold(profiles, |all, (name, it)| all.given(&name, it.0));
        let own = match agenda.steps {
            None => Ok(Own::default()),
            Some(Steps::Listed(steps)) => Own::steps_with(steps, &profiles),
            Some(Steps::Text(text)) => Own::parse(&text, &profiles),
            Some(Steps::File(path)) => Own::read_with(path, &profiles),
            Some(Steps::Until(seconds)) => Ok(Own::until(seconds)),
        };
        let mut own =
            agenda.every.into_iter().fold(own.or_raise()?.cycles(agenda.cycles), Own::every);
        own = agenda.times.iter().fold(own, |own, times| own.times(times.as_array().to_vec()));
        own = agenda.stop.iter().fold(own, |own, condition| own.stop(condition));
        Ok(Self(if agenda.skip_cycles { own.skip_cycles() } else { own }))
    }
}
