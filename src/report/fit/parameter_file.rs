//! The fitted values as a parameter file that stands on its own.

use crate::battery::{DEFAULT_PARAMETERS, SOC, Setup, Start, write_overridden};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Definition, Override, Parameter, Unit};
use crate::report::csv::exact;
use crate::study::Terms;
use crate::study::fit::{Findings, Fit};
use crate::symbolic::number;

fn statement(name: &str, value: f64, unit: &Unit, beside: String) -> Override {
    // After a number, a space would end the unit.
    let unit = if unit.text == "1" { String::new() } else { unit.text.replace(' ', "") };
    let value = format!("{} {unit}", exact(value)).trim_end().into();
    Override { name: name.into(), value, beside }
}

/// The sets that the fit began with, with its settings and its results in place of their own
/// values. The warnings say what such a file cannot hold.
pub fn parameter_file(
    fit: &Fit,
    findings: &Findings,
) -> Result<(String, Vec<Diagnostic>), Diagnostics> {
    let (setup, parameters) = (&fit.problem.setup, &fit.simulator.model().parameters);
    let is_default = |parameter: &Parameter| {
        let file = format!("params/{DEFAULT_PARAMETERS}.cell");
        parameter.origin.as_ref().is_some_and(|origin| origin.source.name.ends_with(&file))
    };
    let has_default = setup.parameters.is_empty() && parameters.iter().any(is_default);
    let mut sets = setup.parameters.clone();
    sets.extend(has_default.then(|| DEFAULT_PARAMETERS.into()));

    // A model's own `set` overrides the default set, but not a file that is a copy of that.
    let is_models = |parameter: &Parameter| {
        let (origin, declaration) = (&parameter.origin, &parameter.declaration);
        let is_elsewhere = origin.as_ref().is_some_and(|it| it.source != declaration.source);
        has_default && is_elsewhere && !is_default(parameter)
    };
    let is_set = |name: &str| setup.settings.iter().any(|setting| setting.name.text() == name);
    let has_temperatures = fit.problem.measurements.iter().any(|it| it.terms.temperature.is_some());
    let is_measured =
        |name: &str| has_temperatures && Terms::TEMPERATURES.contains(&name) && !is_set(name);
    let (mut statements, mut warnings) = (Vec::new(), Vec::new());
    for parameter in parameters {
        let Parameter { name, unit, definition, .. } = parameter;
        match (findings.estimates.iter().find(|it| it.name == *name), definition) {
            _ if name == SOC => {}
            (Some(_), _) if name.contains('.') => {
                warnings.push(Diagnostic::warning(format!(
                    "a parameter file cannot hold `{name}`, which is one instance's"
                )));
            }
            _ if name.contains('.') || is_measured(name) => {}
            (Some(estimate), _) => {
                let [low, high] = estimate.interval.map(number);
                let beside = format!("    # fitted; 95% interval {low} to {high}");
                statements.push(statement(name, estimate.value, unit, beside));
            }
            _ if !(is_set(name) || is_models(parameter)) => {}
            (_, Definition::Value(value)) => {
                statements.push(statement(name, unit.of_si(*value), unit, String::new()));
            }
            _ => warnings.push(
                Diagnostic::warning(format!("the parameter file may replace the model's `{name}`"))
                    .help(format!("if it has a `set {name}`, delete that")),
            ),
        }
    }
    let fitted_soc = findings.estimates.iter().find(|it| it.name == SOC).map(|it| it.value);
    let given = match setup.start {
        Start::Soc(soc) => Some(soc.to_string()),
        Start::Voltage(volts) => Some(format!("{volts}V")),
        Start::Initial | Start::Saved(_) => None,
    };
    if let Some(soc) = fitted_soc.map(|soc| soc.to_string()).or(given) {
        let mut warning =
            Diagnostic::warning("the parameter file does not set the state of charge")
                .help(("run it with ", Choice::Soc.with(soc)));
        for limit in ["V_min", "V_max"].into_iter().filter(|limit| is_set(limit)) {
            warning = warning.help((Choice::Soc, format!(" counts from the file's own limits: restore its `{limit}`, and give yours with "), Choice::Set));
        }
        warnings.push(warning);
    }

    let data: Vec<_> = fit.problem.seen().iter().map(|one| one.name.as_str()).collect();
    let rmse = Some(findings.rmse()).filter(|it| !it.is_nan());
    let rmse = rmse.map(|volts| format!(", with an RMSE of {} mV", number(1e3 * volts)));
    let title =
        format!("`{}` fitted to {}{}.", setup.model, data.join(", "), rmse.unwrap_or_default());
    let body = write_overridden(&Setup { parameters: sets, ..setup.clone() }, statements)?;
    Ok((format!("## {}\n\n{body}", title.replace(char::is_control, " ")), warnings))
}
