//! Evaluates the groups that a model's `option validity` defines. No solve is needed.

use crate::battery::{Setting, Setup};
use crate::diagnostic::{Choice, Diagnostics};

/// The option, and the component whose outputs are the groups.
const OPTION: &str = "validity";
const TYPICAL_CURRENT: &str = "I_typ";

/// A group that must be much less than 1.
#[derive(Clone, Debug)]
pub struct Condition {
    pub name: String,
    pub meaning: String,
    /// `None` if the cell lacks one of its parameters.
    pub value: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Validity {
    /// In A.
    pub current: f64,
    pub conditions: Vec<Condition>,
}

/// At `current`, or at the model's own typical current if that is 0. `None` with no such option.
pub fn evaluate(
    setup: &Setup,
    options: &[String],
    current: f64,
) -> Result<Option<Validity>, Diagnostics> {
    if !options.iter().any(|option| option == OPTION) {
        return Ok(None);
    }
    let mut setup = setup.clone();
    setup.options.push(OPTION.into());
    if current > 0.0 {
        setup.settings.insert(0, Setting::new(Choice::Set, TYPICAL_CURRENT, current));
    }
    let model = setup.load()?.model;
    let groups = model.quantities.iter().filter(|quantity| quantity.is_listed);
    let conditions = groups.filter_map(|group| {
        Some(Condition {
            name: group.name.strip_prefix(OPTION)?.strip_prefix('.')?.into(),
            meaning: group.description.clone(),
            value: model.evaluate(group.value).filter(|value| value.is_finite()),
        })
    });
    let set = model.find_parameter(TYPICAL_CURRENT).and_then(|id| model.value_of(id));
    Ok(Some(Validity { current: set.unwrap_or(current), conditions: conditions.collect() }))
}
