//! The fitted values as a parameter file that stands on its own.

use std::path::Path;

use super::{Agreement, Findings, Fit};
use crate::battery::{DEFAULT_PARAMETERS, bundled_parameter_sets};
use crate::language::{Definition, Diagnostic, Parameter, Unit};
use crate::study::vary::SOC;
use crate::symbolic::number;

fn statement(name: &str, value: f64, unit: &Unit) -> String {
    // After a number, a space would end the unit.
    let unit = if unit.text == "1" { String::new() } else { unit.text.replace(' ', "") };
    format!("set {name} = {} {unit}", ryu::Buffer::new().format(value)).trim_end().into()
}

/// What a file in `folder` writes to import a parameter set, if it can.
fn import_name(set: &str, folder: &Path) -> Option<String> {
    if bundled_parameter_sets().iter().any(|bundled| bundled.name == set) {
        return Some(format!("params/{set}"));
    }
    let whole = Path::new(set).canonicalize().ok()?;
    let name = whole.strip_prefix(folder).unwrap_or(&whole).to_str()?;
    (name.ends_with(".cell") && !name.contains(['"', '\n'])).then(|| name.into())
}

impl Fit {
    /// The text of a file at `path`, and warnings of what it cannot hold. It imports the sets that
    /// the fit began with, and has the values of the settings and of the fit.
    pub fn parameter_file(&self, findings: &Findings, path: &Path) -> (String, Vec<Diagnostic>) {
        let (setup, model) = (&self.problem.setup, &self.simulator.model);
        let data: Vec<_> = self.problem.measurements.iter().map(|one| one.name.as_str()).collect();
        let rmse = number(1e3 * Agreement::rmse(&findings.fitted));
        let title =
            format!("`{}` fitted to {}, with an RMSE of {rmse} mV.", setup.model, data.join(", "));
        let mut lines = vec![format!("## {}\n", title.replace(char::is_control, " "))];
        let mut warnings = Vec::new();
        let mut lacks = |what: String, remedy: String| {
            warnings.push(Diagnostic::warning(format!("`{}` {what}", path.display())).help(remedy));
        };

        let whole = std::path::absolute(path).unwrap_or_default();
        let folder =
            whole.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
        let default = setup.parameters.is_empty().then_some(DEFAULT_PARAMETERS);
        let sets: Vec<_> = setup.parameters.iter().map(String::as_str).chain(default).collect();
        match sets.iter().map(|set| import_name(set, &folder)).collect::<Option<Vec<_>>>() {
            Some(names) => lines.extend(names.iter().map(|name| format!("import \"{name}\""))),
            None => lacks(
                "holds only what was fitted or set".into(),
                format!("put `--params {}` before it", sets.join(" --params ")),
            ),
        }
        lines.push(String::new());

        let is_fitted = |name: &str| findings.estimates.iter().any(|it| it.name == name);
        let is_set = |name: &str| setup.settings.iter().any(|setting| setting.name.text() == name);
        // A model's own `set` overrides the default set, but not a file that imports that.
        let is_models = |Parameter { origin, declaration, .. }: &Parameter| {
            origin.as_ref().zip(default).is_some_and(|(origin, default)| {
                origin.source != declaration.source && !origin.source.name.contains(default)
            })
        };
        for parameter in model.parameters.iter().filter(|it| !is_fitted(&it.name) && it.name != SOC)
        {
            let Parameter { name, unit, definition, .. } = parameter;
            match definition {
                _ if !is_set(name) && !is_models(parameter) => {}
                Definition::Value(value) => lines.push(statement(name, unit.of_si(*value), unit)),
                _ => lacks(
                    format!("imports a set that may replace the model's own `{name}`"),
                    format!("copy the model's `set {name}` into it"),
                ),
            }
        }
        for estimate in findings.estimates.iter().filter(|estimate| estimate.name != SOC) {
            let [low, high] = estimate.interval.map(number);
            let set = statement(&estimate.name, estimate.value, &estimate.unit);
            lines.push(format!("{set}    # 95% interval: {low} to {high}"));
        }
        if let Some(soc) = findings.estimates.iter().find(|estimate| estimate.name == SOC) {
            lines.push(format!("# The data start at `--soc {}`.", soc.value));
            lacks("sets no state of charge".into(), format!("run it with `--soc {}`", soc.value));
        }
        (lines.join("\n") + "\n", warnings)
    }
}
