//! Turns what a target needs into what the compiler is asked for.

use super::cycler::Cycler;
use super::probes::Probes;
use super::setting::{pin, refuse_repeats};
use super::setup::SOC;
use super::target::Target;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::discretise::Request;
use crate::language::{Expr, Model, Quantity};
use crate::symbolic::Unary;

/// The axes that a mesh may name whether or not the model has them.
const STANDARD_AXES: [&str; 7] = ["x_n", "x_s", "x_p", "r_n", "r_p", "y", "z"];

/// Fits the model with what the target needs, and says what is to be computed of it.
pub fn request(
    model: &mut Model,
    cycler: Option<&Cycler>,
    target: &Target,
    outputs: Vec<Quantity>,
    warnings: &mut Diagnostics,
) -> Result<(Request, Probes), Diagnostics> {
    let mut request = target.numerics.options.request.clone();
    let has_axis =
        |name: &str| model.lines.iter().flat_map(|line| &line.regions).any(|it| it.name == name);
    request.mesh.retain(|it| has_axis(&it.region) || !STANDARD_AXES.contains(&it.region.as_str()));
    request.outputs = outputs;

    let mut by = target.sensitivities.clone();
    if !by.is_empty() {
        // A start from a voltage moves with the parameters, by way of the state of charge.
        by.extend(target.needs.finds_soc.then(|| Span::of(Choice::Soc, SOC)));
        warnings.extend(jump_in(model));
    }
    refuse_repeats(by.iter())?;
    request.sensitivities = Diagnostics::gather(by.iter().map(|name| pin(model, name)))?;

    let probes = Probes::fit(model, cycler, &target.needs, &mut request.outputs, warnings)?;
    let gauges = cycler.iter().flat_map(|cycler| &cycler.gauges);
    request.watched =
        gauges.chain(probes.held.iter().map(|held| &held.quantity)).cloned().collect();
    Ok((request, probes))
}

/// A warning for a model whose sensitivities leave something out.
fn jump_in(model: &Model) -> Option<Diagnostic> {
    let mut parts = model.unknowns.iter().flat_map(|it| model.parts(it.equation, |_| true));
    let jump = parts.find(|&id| matches!(model.expr(id), Expr::Unary(Unary::Step, _)))?;
    let warning = Diagnostic::warning("sensitivities take no account of when an equation jumps");
    Some(warning.at(&model.facts(jump).span, "").help("write the jump as a steep `tanh`"))
}
