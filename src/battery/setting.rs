//! What is given as `NAME=VALUE`: parameter values and meshes.

use crate::diagnostic::{Choice, Diagnostic, Span};
use crate::discretise::MeshChoice;
use crate::language::{
    Definition, Model, ParamId, Parameter, Parameters, Unit, parse_mesh, parse_quantity,
};

fn trimmed(span: &Span, from: usize, to: usize) -> Span {
    let text = &span.text()[from..to];
    let start = span.range.start + from + (text.len() - text.trim_start().len());
    Span::new(&span.source, start..start + text.trim().len())
}

/// The two sides of `NAME=VALUE`.
pub fn sides(span: &Span, example: &str) -> Result<[Span; 2], Diagnostic> {
    let equals = span.text().find('=').filter(|&at| !span.text()[..at].trim().is_empty());
    let error = || {
        Diagnostic::error("expected a name, `=` and a value")
            .at(span, "")
            .help(format!("for example, `{example}`"))
    };
    equals
        .map(|at| [trimmed(span, 0, at), trimmed(span, at + 1, span.text().len())])
        .ok_or_else(error)
}

/// A number for a parameter. Without a unit it is in the unit of the parameter's declaration.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Span,
    pub value: f64,
    pub unit: Option<Unit>,
    pub place: Span,
}

impl Setting {
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        let [name, place] = sides(span, "L_n=85um")?;
        let help = "give a number, with or without a unit; a formula goes in a parameter file";
        let (value, unit) = parse_quantity(&place).map_err(|error| error.help(help))?;
        Ok(Self { name, value, unit, place })
    }

    /// `origin` names where it comes from, for messages.
    pub fn new(origin: Choice, name: &str, value: f64) -> Self {
        let whole = Span::of(origin, &format!("{name}={value:?}"));
        let (name, place) =
            (trimmed(&whole, 0, name.len()), trimmed(&whole, name.len() + 1, whole.text().len()));
        Self { name, value, unit: None, place }
    }

    pub(super) fn in_si(parameter: &Parameter, value: f64, place: Span) -> Self {
        let unit = Some(Unit::si(parameter.unit.dimension));
        Self { name: Span::of(Choice::Set, &parameter.name), value, unit, place }
    }

    /// The value in SI.
    pub fn value_for(&self, model: &Model, id: ParamId) -> Result<f64, Diagnostic> {
        let parameter = model.parameter(id);
        let unit = self.unit.as_ref().unwrap_or(&parameter.unit);
        if unit.dimension != parameter.unit.dimension {
            let message = format!(
                "units clash: `{}` is in {}, but this is in {}",
                parameter.name, parameter.unit.text, unit.text
            );
            return Err(Diagnostic::error(message)
                .at(&self.place, "")
                .at(&parameter.declaration, "declared here"));
        }
        let value = unit.to_si(self.value);
        parameter.admit(value, Some(&self.place)).map(|()| value)
    }

    pub fn apply(&self, model: &mut Model, id: ParamId) -> Result<(), Diagnostic> {
        self.value_for(model, id).map(|value| model.give(id, value, &self.place))
    }

    /// Gives the value to a parameter that is a plain number in the compiled model.
    pub fn assign(&self, parameters: &mut Parameters) -> Result<(), Diagnostic> {
        let (model, id) = (parameters.model(), self.find(parameters.model())?);
        if !parameters.is_free(id) {
            return Err(is_no_number(model, id, &self.name));
        }
        self.value_for(model, id).map(|value| parameters.set(id, value, self.place.clone()))
    }

    /// The parameter that it names.
    pub fn find(&self, model: &Model) -> Result<ParamId, Diagnostic> {
        Self::parameter(model, &self.name)
    }

    pub fn parameter(model: &Model, name: &Span) -> Result<ParamId, Diagnostic> {
        model.find_parameter(name.text()).ok_or_else(|| unknown_parameter(model, name))
    }

    /// The error for a name that the model has no parameter of.
    pub fn unknown(&self, model: &Model) -> Diagnostic {
        unknown_parameter(model, &self.name)
    }
}

fn unknown_parameter(model: &Model, place: &Span) -> Diagnostic {
    let name = place.text();
    if let Some(stem) = name.strip_suffix('*').filter(|stem| model.find_parameter(stem).is_some()) {
        let error = Diagnostic::error(format!("the compiled model has no factor on `{stem}`"));
        return error
            .at(place, "")
            .help(("give it one from the start, with ", Choice::Set.with(format!("{name}=1"))));
    }
    let name = name.trim_end_matches('*');
    if model.spare_parameters.iter().any(|spare| spare.name == name) {
        return Diagnostic::error(format!("this model does not read `{name}`"))
            .at(place, "its value would make no difference")
            .help(("a fuller model may, or this one with ", Choice::Thermal));
    }
    let known = model
        .parameters
        .iter()
        .map(|parameter| &parameter.name)
        .chain(model.spare_parameters.iter().map(|spare| &spare.name));
    Diagnostic::error(format!("there is no parameter `{name}`"))
        .at(place, "")
        .suggest(name, known)
        .help((Choice::ListParameters.with("MODEL"), " lists a model's parameters"))
}

/// The parameter of this name, if a solution can be differentiated by it.
pub fn pin(model: &Model, name: &Span) -> Result<ParamId, Diagnostic> {
    let id = Setting::parameter(model, name)?;
    model.value_of(id).ok_or_else(|| {
        Diagnostic::error(format!(
            "`{}` is not one number, so nothing can be differentiated by it",
            name.text()
        ))
        .at(name, "")
        .help(("give it a value with ", Choice::Set.with(format!("{}=VALUE", name.text()))))
        .help(format!("to keep a function's shape, name a factor on it: `{}*`", name.text()))
    })?;
    Ok(id)
}

/// The parts of a text between the `separator`s, without the space around them.
pub fn split(span: &Span, separator: char) -> impl Iterator<Item = Span> {
    let mut next = span.range.start;
    span.text().split(separator).map(move |part| {
        let start = next + part.len() - part.trim_start().len();
        next += part.len() + separator.len_utf8();
        Span::new(&span.source, start..start + part.trim().len())
    })
}

/// Reads `x_n=35` or `r_p=spectral:6`.
pub fn mesh_choice(span: Span) -> Result<MeshChoice, Diagnostic> {
    let [name, size] = sides(&span, "x_n=35")?;
    Ok(MeshChoice { region: name.text().into(), method: parse_mesh(&size)?, span })
}

/// A name may be given only once.
pub fn refuse_repeats<'a>(names: impl Iterator<Item = &'a Span>) -> Result<(), Diagnostic> {
    let mut seen = rustc_hash::FxHashMap::default();
    for name in names {
        if let Some(old) = seen.insert(name.text(), name) {
            let error = Diagnostic::error(format!("`{}` is given twice", name.text()));
            return Err(error.at(name, "here").at(old, "and here"));
        }
    }
    Ok(())
}

pub(super) fn is_no_number(model: &Model, id: ParamId, name: &Span) -> Diagnostic {
    let what = match model.parameter(id).definition {
        Definition::Function => "is a function",
        Definition::Formula(_) => "follows a formula",
        Definition::Missing | Definition::Value(_) => "has no value",
    };
    Diagnostic::error(format!(
        "`{}` {what} in the compiled model, so a number cannot take its place",
        name.text()
    ))
    .at(name, "")
    .help((
        "make it a number from the start, with ",
        Choice::Set.with(format!("{}=VALUE", name.text())),
    ))
}
