//! Fits a model with the instruments that a run [needs](Needs), and finds them again by name.

use super::columns::no_such_quantity;
use super::cycler::{Cycler, Gauge};
use super::needs::{Needs, Purpose};
use super::pack::{EXTREME_VOLTAGES, LOWEST_ANODE};
use super::setting::{Setting, is_no_number};
use crate::diagnostic::{Choice, Diagnostic, Diagnostics, Span};
use crate::language::{
    Definition, Direction, Expr, InputId, Model, ParamId, Quantity, Response, Takeover, Unit, Watch,
};

/// A held quantity that cannot jump returns to its value with this time constant, in s.
const LAG: f64 = 60.0;
/// Each adds an input and an expression to every step of the solver.
const MOST_NEEDS: usize = 100;

#[derive(Clone, Debug)]
pub struct Watched {
    pub name: String,
    pub unit: Unit,
    pub purpose: Purpose,
    pub watch: Watch,
}

#[derive(Clone, Debug)]
pub struct Held {
    name: String,
    pub quantity: Quantity,
    pub weight: InputId,
    /// If the current moves only its rate of change, the place of that among the outputs.
    pub rate: Option<usize>,
}

/// How a parameter takes a number during a run.
#[derive(Clone, Copy, Debug)]
pub enum Settable {
    Free(ParamId),
    Formula(ParamId, Takeover),
    /// The model does not read it.
    Idle,
}

#[derive(Clone, Debug, Default)]
pub struct Probes {
    pub watched: Vec<Watched>,
    pub held: Vec<Held>,
    settable: Vec<(String, Settable)>,
}

impl Probes {
    /// `read` are the quantities that the run writes, to which it adds those that it reads itself.
    pub fn fit(
        model: &mut Model,
        cycler: Option<&Cycler>,
        needs: &Needs,
        read: &mut Vec<Quantity>,
        warnings: &mut Diagnostics,
    ) -> Result<Self, Diagnostics> {
        if needs.watched.len() + needs.held.len() + needs.set.len() > MOST_NEEDS {
            let message = format!("a protocol may watch, hold and set at most {MOST_NEEDS} names");
            return Err(Diagnostic::error(message).into());
        }
        let mut wanted: Vec<_> = needs.watched.iter().collect();
        wanted.sort_by_key(|(.., purpose)| *purpose);
        let watched = Diagnostics::gather(wanted.into_iter().map(|(name, direction, purpose)| {
            let quantity = find(model, name)?;
            let (watch, name) = (model.watch(&quantity, *direction), name.text().into());
            Ok(Watched { name, unit: quantity.unit, purpose: *purpose, watch })
        }))?;
        let holds =
            cycler.into_iter().flat_map(|cycler| needs.held.iter().map(move |name| (cycler, name)));
        let held =
            Diagnostics::gather(holds.map(|(cycler, name)| hold(model, cycler, name, read)))?;

        // A factor must be in the model before that is searched for what it reads.
        for stem in needs.set.iter().filter_map(|name| name.text().strip_suffix('*')) {
            model.find_parameter(stem).into_iter().for_each(|id| model.add_factor(id));
        }
        let lasting = (!needs.set.is_empty())
            .then(|| model.lasting_parameters(read.iter().map(|it| it.value)));
        let settable = Diagnostics::gather(needs.set.iter().map(|name| {
            let settable = settable(model, name)?;
            if settable.id().is_none_or(|id| lasting.iter().all(|all| !all.contains(&id))) {
                warnings.push(without_effect(model, name, settable));
            }
            Ok((name.text().into(), settable))
        }))?;
        Ok(Self { watched, held, settable })
    }

    /// The place among the watched of one that was needed.
    pub fn watching(&self, name: &str, direction: Direction, purpose: Purpose) -> usize {
        let is_it = |it: &Watched| {
            (&*it.name, it.watch.direction, it.purpose) == (name, direction, purpose)
        };
        self.watched.iter().position(is_it).expect("a run's needs are met before it starts")
    }

    /// The place among the held of one that was needed.
    pub fn holding(&self, name: &str) -> usize {
        self.held
            .iter()
            .position(|it| it.name == name)
            .expect("a run's needs are met before it starts")
    }

    /// A parameter that is a plain number can be set whether or not that was foreseen.
    pub fn setting(&self, model: &Model, name: &Span) -> Result<Settable, Diagnostic> {
        if let Some((_, settable)) = self.settable.iter().find(|(own, _)| own == name.text()) {
            return Ok(*settable);
        }
        let id = Setting::parameter(model, name)?;
        let is_free = matches!(model.parameter(id).definition, Definition::Value(_));
        is_free.then_some(Settable::Free(id)).ok_or_else(|| is_no_number(model, id, name))
    }
}

impl Settable {
    pub fn id(self) -> Option<ParamId> {
        match self {
            Self::Free(id) | Self::Formula(id, _) => Some(id),
            Self::Idle => None,
        }
    }
}

fn find(model: &Model, name: &Span) -> Result<Quantity, Diagnostic> {
    let missing = || no_such_quantity(model, name.text(), "").at(name, "");
    model.quantity(name.text()).cloned().ok_or_else(missing)
}

fn hold(
    model: &mut Model,
    cycler: &Cycler,
    name: &Span,
    read: &mut Vec<Quantity>,
) -> Result<Held, Diagnostic> {
    let (quantity, text) = (find(model, name)?, name.text());
    let refuse =
        |why: String| Diagnostic::error(why).at(name, "").at(&quantity.span, "defined here");
    if !quantity.domain.is_empty() {
        let axes = model.domain_name(&quantity.domain);
        let error = refuse(format!(
            "`{text}` varies along {axes}, and the current can hold only one number"
        ));
        let name_one = (
            "name one number in a file for ",
            Choice::With,
            ", as in `let held = mean(FIELD, AXIS)` or `let held = FIELD at AXIS.end`",
        );
        let [lowest, highest] = EXTREME_VOLTAGES;
        let of_a_pack = model.options.iter().any(|option| option == highest).then(|| {
            format!("a pack has `{highest}` and `{lowest}` of its cells, and `{LOWEST_ANODE}`")
        });
        return Err(of_a_pack.into_iter().fold(error, Diagnostic::help).help(name_one));
    }
    let (current, response) = match *model.expr(cycler.gauges[Gauge::Current as usize].value) {
        Expr::Unknown(current) => (Some(current), model.response(quantity.value, current)),
        _ => (None, Response::None),
    };
    let Some(current) = current.filter(|_| response != Response::None) else {
        let error =
            refuse(format!("the current cannot steer `{text}`, which does not depend on it"));
        let is_temperature =
            quantity.unit.dimension == cycler.gauges[Gauge::Temperature as usize].unit.dimension;
        return Err(if is_temperature {
            error.help(("the cell warms only with ", Choice::Thermal))
        } else {
            error
        });
    };
    let is_gradual = response == Response::Gradual;
    let weight = model.steer(current, &quantity, is_gradual.then_some(LAG));
    let rate = is_gradual.then_some(read.len());
    read.extend(is_gradual.then(|| model.rate_of(&quantity)));
    Ok(Held { name: text.into(), quantity, weight, rate })
}

fn settable(model: &mut Model, name: &Span) -> Result<Settable, Diagnostic> {
    let stem = name.text().trim_end_matches('*');
    let is_spare = model.spare_parameters.iter().any(|spare| spare.name == stem);
    if is_spare && model.find_parameter(name.text()).is_none() {
        return Ok(Settable::Idle);
    }
    let id = Setting::parameter(model, name)?;
    if let Definition::Value(_) = model.parameter(id).definition {
        return Ok(Settable::Free(id));
    }
    let takeover = model.value_of(id).and_then(|_| model.allow_takeover(id));
    takeover.map(|it| Settable::Formula(id, it)).ok_or_else(|| is_no_number(model, id, name))
}

fn without_effect(model: &Model, name: &Span, settable: Settable) -> Diagnostic {
    let warning =
        Diagnostic::warning(format!("setting `{}` has no effect on this run", name.text()));
    let starts = || model.unknowns.iter().flat_map(|it| model.parameters_in(it.initial));
    match settable.id() {
        Some(id) if starts().any(|own| own == id) => {
            warning.at(name, "it gives only initial values")
        }
        _ => warning
            .at(name, "the model does not read it")
            .help(("a fuller model may, or this one with ", Choice::Thermal)),
    }
}
