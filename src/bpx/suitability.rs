//! Whether a model can represent what a file holds.

use super::read::{Bpx, Coverage};
use super::schema::SECOND_KINDS;
use super::write::is_export;
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::language::{Definition, Model};

/// Each cut-off, the parameter for the voltage at that limit of stoichiometry, and what the cell is there.
const CUT_OFFS: [(&str, &str, &str); 2] =
    [("bpx_lower_voltage", "_V_empty", "empty"), ("bpx_upper_voltage", "_V_full", "full")];
/// In V.
const CUT_OFF_TOLERANCE: f64 = 0.02;

impl Bpx {
    /// The path and place of the particles that have this subscript, if they are a second kind.
    fn second_kind(&self, subscript: &str) -> Option<(&str, &Span)> {
        let (_, node) = self.0.second_kinds.iter().find(|(own, _)| own == subscript)?;
        Some((&node.path, &node.key_span))
    }

    /// What is doubtful in the file, or in its use with this model.
    pub fn warnings(&self, model: &Model) -> impl Iterator<Item = Diagnostic> {
        let own = [self.unread_electrodes(model), self.unread_branches(model)];
        let cut_offs = CUT_OFFS.into_iter().map(|limit| self.disagreement(limit, model));
        self.0.warnings.iter().cloned().chain(own.into_iter().chain(cut_offs).flatten())
    }

    fn unread_branches(&self, model: &Model) -> Option<Diagnostic> {
        let (_, branch) =
            self.0.given.iter().find(|(name, _)| name.starts_with("bpx_lithiation"))?;
        let is_unread =
            model.find_parameter("U_ref_p").is_some() && model.find_parameter("U_gap_p").is_none();
        is_unread.then(|| {
            Diagnostic::warning("the file describes hysteresis, and the model has none")
                .at(&branch.node.key_span, "")
                .note("it takes the file's `OCP [V]` or, if that is one number, the middle of the branches")
                .help(("add ", Choice::With.with("hysteresis")))
        })
    }

    /// A warning if the limits of stoichiometry, which define the state of charge, do not give a cut-off.
    fn disagreement(
        &self,
        (field, parameter, end): (&str, &str, &str),
        model: &Model,
    ) -> Option<Diagnostic> {
        let node = &self.0.given.get(field)?.node;
        let (cut_off, found) = (node.number()?, model.value_of(model.find_parameter(parameter)?)?);
        ((found - cut_off).abs() > CUT_OFF_TOLERANCE).then(|| {
            let message = format!(
                "the limits of stoichiometry give {found:.3} V when the cell is {end}, which is not its cut-off"
            );
            Diagnostic::warning(message).at(&node.span, "").note("the state of charge goes by those limits")
        })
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

    /// Says why a model cannot run with the file, in place of a long list of parameters.
    pub fn check_coverage(&self, model: &Model) -> Result<(), Diagnostic> {
        if is_export(model) {
            return Ok(());
        }
        self.check_electrolyte(model).and_then(|()| self.check_heat_capacity(model))
    }

    fn check_heat_capacity(&self, model: &Model) -> Result<(), Diagnostic> {
        let lacks =
            |name| model.find_parameter(name).is_some_and(|id| model.value_of(id).is_none());
        let any = self.0.given.values().next().filter(|_| self.0.coverage != Coverage::Partial);
        let Some(any) = any.filter(|_| lacks("rho") && lacks("rho_cn")) else { return Ok(()) };
        let name = &any.node.span.source.name;
        Err(Diagnostic::error(format!(
            "`{name}` gives no heat capacity, which a thermal model needs"
        ))
        .note("its `Cell` needs both `Density [kg.m-3]` and `Specific heat capacity [J.K-1.kg-1]`")
        .help(("or give their product in J/(m^3*K) with ", Choice::Set.with("rho=..."))))
    }

    fn check_electrolyte(&self, model: &Model) -> Result<(), Diagnostic> {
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
pub fn refuse_unread_blend(model: &Model, files: &[Bpx]) -> Result<(), Diagnostics> {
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
        let refuse = |why: &str| {
            Diagnostic::error(format!("`{path}` makes a blended electrode, {why}"))
                .at(place, "the second kind")
        };
        errors.push(if is_export(model) {
            refuse("which cellc cannot write as BPX").help("a `.cell` parameter file can hold it")
        } else {
            refuse("but the model has only one kind of particle there")
                .help(("add ", Choice::With.with(format!("blend_{}", &kind[..1]))))
        });
    }
    errors.or_ok(())
}
