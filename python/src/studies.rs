//! Whole jobs on a setup.

use cellc::{Compare, Content, Diagnostic, Error, Fit, Report, Stage, Sweep};
use pyo3::prelude::*;

use crate::inputs::{Measurement, Protocol, Setup};
use crate::watch::{OrRaise, Threads, Watch};

/// Numbers, or what a flag takes.
#[derive(FromPyObject)]
pub enum Values {
    Text(String),
    Numbers(Vec<f64>),
}

/// Its varied values, its last row, the cycle in which it stopped, and its problem.
type Row = (Vec<(String, f64)>, Vec<(String, Vec<f64>)>, Option<usize>, Option<String>);

#[pyfunction]
pub fn sweep(
    py: Python,
    setup: &Setup,
    protocol: &Protocol,
    vary: Vec<(String, Values)>,
    samples: Option<usize>,
    seed: u64,
) -> PyResult<Vec<Row>> {
    let sweep =
        vary.into_iter().fold(Sweep::new(setup.0.clone()), |sweep, (name, values)| match values {
            Values::Text(text) => sweep.vary(format!("{name}={text}")),
            Values::Numbers(numbers) => sweep.values(&name, numbers),
        });
    let sweep = samples.into_iter().fold(sweep, |sweep, count| sweep.samples(count, seed));
    let runs =
        Watch::over(py, Threads::Others, |watch| sweep.run_with(&protocol.0, watch))?.or_raise()?;
    let rows = runs.iter().map(|run| {
        let values = run.values().map(|(name, value)| (name.into(), value)).collect();
        let outputs = run.outputs().map(|(name, values)| (name.into(), values.into())).collect();
        (values, outputs, run.stop_cycle(), run.problem().map(String::from))
    });
    Ok(rows.collect())
}

/// It is `_studies.Search`.
#[derive(FromPyObject)]
pub struct Search {
    starts: usize,
    seed: u64,
    evaluations: usize,
    temperature_weight: f64,
    voltage_weight: f64,
    window: Vec<String>,
    balance: bool,
}

/// In the order of the fields of `cellc.Estimate`.
type Estimate = (String, f64, (f64, f64), bool);

#[pyfunction]
pub fn fit(
    py: Python,
    setup: &Setup,
    data: Vec<Measurement>,
    validate: Vec<Measurement>,
    bounds: Vec<(String, Values)>,
    search: Search,
) -> PyResult<(Vec<Estimate>, f64, Vec<f64>)> {
    let mut fit = data.into_iter().fold(Fit::new(setup.0.clone()), |fit, one| fit.data(one.0));
    fit = validate.into_iter().fold(fit, |fit, one| fit.validate(one.0));
    fit = search.window.iter().fold(fit, |fit, condition| fit.window(condition));
    fit = if search.balance { fit.balance() } else { fit };
    for (name, bounds) in bounds {
        fit = match bounds {
            Values::Text(text) => fit.bounds(&format!("{name}={text}")),
            Values::Numbers(ends) if ends.len() == 2 => fit.parameter(&name, ends[0], ends[1]),
            Values::Numbers(_) => {
                return refuse(format!("`{name}` needs a lower and an upper bound"));
            }
        };
    }
    let fit = fit
        .starts(search.starts, search.seed)
        .evaluations(search.evaluations)
        .temperature_weight(search.temperature_weight)
        .voltage_weight(search.voltage_weight);
    let found = Watch::over(py, Threads::Others, |watch| fit.run_with(watch))?.or_raise()?;
    let estimates = found
        .estimates()
        .iter()
        .map(|it| (it.name.clone(), it.value, it.interval.into(), it.is_determined));
    Ok((estimates.collect(), found.rmse(), found.errors().into()))
}

/// A model, an output, and the RMSE and the largest of its errors.
type Errors = (String, String, f64, f64);
/// The errors, each model's problem, and the cheapest.
type Comparison = (Vec<Errors>, Vec<(String, String)>, Option<String>);

#[pyfunction]
pub fn compare(
    py: Python,
    setup: &Setup,
    protocol: &Protocol,
    models: Vec<String>,
    tolerances: Vec<String>,
    reference_mesh: Vec<String>,
) -> PyResult<Comparison> {
    let mut compare = models.iter().fold(Compare::new(setup.0.clone()), Compare::model);
    compare = tolerances.iter().fold(compare, |compare, bound| compare.tolerance(bound));
    compare = reference_mesh.iter().fold(compare, |compare, mesh| compare.reference_mesh(mesh));
    let found = &Watch::over(py, Threads::Others, |watch| compare.run_with(&protocol.0, watch))?
        .or_raise()?;
    let errors = models.iter().flat_map(|model| {
        let own = |name: &str| {
            Some((model.clone(), name.into(), found.rmse(model, name)?, found.max(model, name)?))
        };
        found.outputs().filter_map(own)
    });
    let problems =
        models.iter().filter_map(|model| Some((model.clone(), found.problem(model)?.into())));
    Ok((errors.collect(), problems.collect(), found.cheapest().map(String::from)))
}

fn refuse<T>(why: String) -> PyResult<T> {
    Err(Error::from(Diagnostic::error(why))).or_raise()
}

/// What a job prints.
fn printed(py: Python, job: impl FnOnce(Report) -> Result<(), Error> + Send) -> PyResult<String> {
    let text = |watch: &Watch| watch.tables.lock().map(|text| text.clone()).unwrap_or_default();
    Watch::over(py, Threads::Callers, |watch| job(Report::new(watch)).map(|()| text(watch)))?
        .or_raise()
}

#[pyfunction]
pub fn inspect(
    py: Python,
    setup: &Setup,
    stage: &str,
    equations: Vec<String>,
    kernels: Vec<String>,
) -> PyResult<String> {
    let stages = [
        ("model", Stage::Model),
        ("latex", Stage::Latex),
        ("simplified", Stage::Simplified),
        ("jacobian", Stage::Jacobian),
        ("sparsity", Stage::Sparsity),
        ("loops", Stage::Loops),
        ("clif", Stage::Clif),
        ("asm", Stage::Asm),
    ];
    let Some(&(_, own)) = stages.iter().find(|(name, _)| *name == stage) else {
        return refuse(format!(
            "there is no stage `{stage}`, only {}",
            stages.map(|it| it.0).join(", ")
        ));
    };
    printed(py, |report| report.inspect(&setup.0, own, &equations, &kernels))
}

#[pyfunction]
pub fn parameter_file(
    py: Python,
    setup: &Setup,
    bpx: Option<std::path::PathBuf>,
) -> PyResult<String> {
    printed(py, |report| {
        bpx.iter()
            .try_fold(report, |it, path| it.file(Content::Bpx, path))?
            .parameter_file(&setup.0)
    })
}
