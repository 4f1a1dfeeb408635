//! Which quantities are compared.

use super::verdict::{LIGHTS, Tolerance};
use crate::battery::{Loaded, heading};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics};
use crate::language::{Model, Quantity, Role, Unit};

/// The variables of the error table in Marquis et al. (2020).
const USUAL: [&str; 14] = [
    "V", "phi_cn", "phi_s_n", "phi_e", "phi_s_p", "phi_cp", "i_cell", "c_surf_n", "c_surf_p",
    "c_e", "i_e", "j", "eta_n", "eta_p",
];
const THERMAL: [&str; 7] = ["T", "T_mean", "q_ohm", "q_rxn", "q_rev", "q_cc", "q_total"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The user named it, so every model must have it.
    Asked,
    /// It is compared where both models have it.
    Usual,
    /// Only the traffic lights need it.
    Rating,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub unit: Unit,
    pub description: String,
    pub purpose: Purpose,
}

impl Variable {
    /// With its unit, such as `c_e [mol/m^3]`.
    pub fn heading(&self) -> String {
        heading(&self.name, &self.unit.text)
    }
}

fn is_thermal(model: &Model) -> bool {
    model.unknowns.iter().any(|unknown| unknown.name == "T" && unknown.role == Role::Differential)
}

fn usual(reference: &Loaded) -> Vec<&str> {
    let model = &reference.model;
    if reference.cycler.is_some() {
        return USUAL
            .into_iter()
            .chain(THERMAL.into_iter().filter(|_| is_thermal(model)))
            .collect();
    }
    let listed = model.quantities.iter().filter(|quantity| quantity.is_listed);
    let listed: Vec<_> = listed.map(|quantity| model.short_name(quantity)).collect();
    if listed.is_empty() {
        model.unknowns.iter().map(|u| u.name.as_str()).collect()
    } else {
        listed
    }
}

fn lacks(title: &str, model: &Model, name: &str) -> Diagnostic {
    Diagnostic::error(format!("`{title}` has no quantity `{name}` to compare"))
        .suggest(name, model.quantities.iter().map(|quantity| model.short_name(quantity)))
        .help((Choice::ListModels.with(title), " lists its outputs"))
}

pub fn choose(
    title: &str,
    reference: &Loaded,
    outputs: &[String],
    tolerances: &[Tolerance],
) -> Result<Vec<Variable>, Diagnostics> {
    let model = &reference.model;
    let bounded = |name: &str| tolerances.iter().any(|tolerance| tolerance.name() == name);
    let usual = if outputs.is_empty() { usual(reference) } else { Vec::new() };
    let usual = usual
        .into_iter()
        .map(|name| (name, if bounded(name) { Purpose::Asked } else { Purpose::Usual }));
    let asked = outputs.iter().map(String::as_str).chain(tolerances.iter().map(Tolerance::name));
    let rated = LIGHTS.iter().map(|light| light.variable);
    let rated = rated.filter(|name| is_thermal(model) || !THERMAL.contains(name));
    let wanted = usual
        .chain(asked.map(|name| (name, Purpose::Asked)))
        .chain(rated.filter(|_| reference.cycler.is_some()).map(|name| (name, Purpose::Rating)));

    let (mut variables, mut errors) = (Vec::<Variable>::new(), Diagnostics::default());
    for (name, purpose) in wanted {
        match model.quantity(name) {
            _ if variables.iter().any(|variable| variable.name == name) => {}
            Some(Quantity { unit, description, .. }) => {
                let (unit, description) = (unit.clone(), description.clone());
                variables.push(Variable { name: name.into(), unit, description, purpose });
            }
            None if purpose == Purpose::Asked => errors.push(lacks(title, model, name)),
            None => {}
        }
    }
    errors.or_ok(variables)
}

/// The names of the variables that a model can give.
pub fn offered(
    title: &str,
    model: &Model,
    variables: &[Variable],
) -> Result<Vec<String>, Diagnostics> {
    let (mut names, mut errors) = (Vec::new(), Diagnostics::default());
    for Variable { name, unit, purpose, .. } in variables {
        match model.quantity(name) {
            Some(own) if own.unit.dimension == unit.dimension => names.push(name.clone()),
            Some(own) => {
                let message = format!(
                    "units clash: `{name}` is in {} in `{title}`, but in {} in the reference",
                    own.unit.text, unit.text
                );
                errors.push(Diagnostic::error(message).at(&own.span, "defined here"));
            }
            None if *purpose == Purpose::Asked => errors.push(lacks(title, model, name)),
            None => {}
        }
    }
    if names.is_empty() && errors.is_empty() {
        let message = format!("`{title}` has none of the reference's outputs");
        errors.push(
            Diagnostic::error(message).help(("name one that both have with ", Choice::Output)),
        );
    }
    errors.or_ok(names)
}
