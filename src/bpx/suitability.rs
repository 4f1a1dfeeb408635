//! Whether a model can represent what a file holds.

use super::read::Coverage;
use super::{Bpx, SECOND_KINDS};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span, list};
use crate::language::{Definition, Model};

impl Bpx {
    /// The path and place of the particles that have this subscript, if they are a second kind.
    fn second_kind(&self, subscript: &str) -> Option<(&str, &Span)> {
        let (_, node) = self.0.second_kinds.iter().find(|(own, _)| own == subscript)?;
        Some((&node.path, &node.key_span))
    }

    /// What is doubtful in the file, or in its use with this model.
    pub fn warnings(&self, model: &Model) -> impl Iterator<Item = Diagnostic> {
        self.0.warnings.iter().cloned().chain(self.unread_electrodes(model))
    }

    /// A warning for a model that has no particles, such as an equivalent circuit.
    fn unread_electrodes(&self, model: &Model) -> Option<Diagnostic> {
        let potential = self.0.given.get("bpx_ocp_p")?;
        model.find_parameter("U_ref_p").is_none().then(|| {
            let name = &potential.node.span.source.name;
            Diagnostic::warning(format!("the model does not read the electrodes of `{name}`"))
                .help((Choice::ListParameters.with("MODEL FILE"), " lists the values that it uses"))
        })
    }

    /// Says why a model that has an electrolyte cannot run, in place of a long list of parameters.
    pub fn check_coverage(&self, model: &Model) -> Result<(), Diagnostic> {
        let conductivity = model.find_parameter("kappa").map(|id| model.parameter(id).definition);
        let any = self.0.given.values().next().filter(|_| self.0.coverage == Coverage::Spm);
        let Some(any) = any.filter(|_| conductivity == Some(Definition::Missing)) else {
            return Ok(());
        };
        let name = &any.node.span.source.name;
        Err(Diagnostic::error(format!(
            "`{name}` is for the SPM only, but this model has an electrolyte"
        ))
        .note("the file has no `Electrolyte`, `Separator`, porosity or conductivity")
        .help((
            "use a model without one, or give what is missing in a second ",
            Choice::Params,
            " file",
        )))
    }
}

/// Refuses a blended electrode whose second kind of particle the model would pass over.
pub fn refuse_unread_blend(
    mut variants_that_set: impl FnMut(&str) -> Vec<&'static str>,
    model: &Model,
    files: &[Bpx],
) -> Result<(), Diagnostics> {
    let mut errors = Diagnostics::default();
    // A model with no particles there, such as a half cell, has no use for either kind.
    let has_first =
        |kind: &&str| model.find_parameter(&format!("eps_active_{}", &kind[..1])).is_some();
    for kind in SECOND_KINDS.into_iter().filter(has_first) {
        let name = format!("eps_active_{kind}");
        let Some(spare) = model.spare_parameters.iter().find(|spare| spare.name == name) else {
            continue;
        };
        let origin = files.iter().find_map(|file| file.second_kind(kind));
        let (path, place) = origin.unwrap_or((&name, &spare.span));
        let message = format!(
            "`{path}` makes a blended electrode, but the model has only one kind of particle there"
        );
        let help = match &variants_that_set(&name)[..] {
            [] => format!("no bundled model has a `Particle[{kind}]`; add one in a variant"),
            models => {
                format!("use {}, or a model of your own with a `Particle[{kind}]`", list(models))
            }
        };
        errors.push(Diagnostic::error(message).at(place, "the second kind").help(help));
    }
    errors.or_ok(())
}
