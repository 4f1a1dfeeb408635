//! Parameter sets and values as a BPX file.

use std::sync::Arc;

use super::catalogue::{DEFAULT_PARAMETERS, bundled_effects};
use super::driver::compile;
use super::setting::Setting;
use super::setup::{SOC, Setup, Start};
use super::simulator::Simulator;
use super::sink::Halt;
use super::target::Target;
use crate::bpx;
use crate::diagnostic::{Choice, Diagnostic};
use crate::language::{Parameters, with_room};
use crate::symbolic::number;

/// The limits of stoichiometry are where this model starts when it is empty and when it is full.
const MODEL: &str = "spm";

/// Those limits, and the stoichiometry at a `start` that is not the set's own.
fn stoichiometries(setup: &Setup, start: &Start) -> Result<Vec<Setting>, Halt> {
    let outputs = ["particle_n.theta", "particle_p.theta"].map(String::from).into();
    let setup = Setup { model: MODEL.into(), start: Start::Soc(1.0), ..setup.clone() };
    let mut simulator = Simulator::new(compile(&setup, Target { outputs, ..Target::default() })?);
    let limits: [(_, &[&str]); 2] = [
        (Start::Soc(0.0), &["bpx_least_n", "bpx_most_p"]),
        (Start::Soc(1.0), &["bpx_most_n", "bpx_least_p"]),
    ];
    let own = start.soc().map(|_| (start.clone(), &["_theta_start"][..]));
    let mut found = Vec::new();
    for (start, names) in limits.into_iter().chain(own) {
        simulator.start_from(&start)?;
        simulator.begin()?;
        simulator.run.read()?;
        let values = &simulator.run.readings().values;
        let own = names.iter().zip(&values[values.len() - 2..]);
        found.extend(own.map(|(name, value)| Setting::new(Choice::Soc, name, *value)));
    }
    Ok(found)
}

/// The effects of a setup, which are equations.
fn effects(setup: &Setup) -> impl Iterator<Item = String> {
    let bundled = bundled_effects();
    let is_effect =
        move |name: &&String| name.ends_with(".cell") || bundled.iter().any(|it| it.name == *name);
    setup.options.iter().filter(is_effect).map(|name| format!("the effect `{name}`"))
}

/// The text, and what to say of it. The setup's model plays no part.
pub fn export_bpx(setup: &Setup) -> Result<(String, Vec<Diagnostic>), Halt> {
    let (mut parameters, texts) = (setup.parameters.clone(), setup.texts.clone());
    parameters.extend(parameters.is_empty().then(|| DEFAULT_PARAMETERS.into()));
    let mut own = Setup { parameters, texts, ..Setup::new(bpx::EXPORT) };
    let (socs, settings): (Vec<_>, Vec<_>) =
        setup.settings.iter().cloned().partition(|it| it.name.text() == SOC);
    let start = socs.last().map_or(setup.start.clone(), |soc| Start::Soc(soc.value));

    let model = own.load()?.model;
    let has_field =
        |it: &Setting| model.find_parameter(it.name.text().trim_end_matches('*')).is_some();
    // With a model, a name that no bundled file knows may be that model's own. Without, it is a slip.
    let is_passed_on = |it: &&Setting| has_field(it) || setup.model.is_empty();
    own.settings = settings.iter().filter(is_passed_on).cloned().collect();
    own.settings.extend(stoichiometries(&own, &start)?);

    let values = settings.iter().filter(|it| !has_field(it)).map(|it| {
        let unit = it.unit.as_ref().map_or(String::new(), |unit| format!(" {}", unit.text));
        format!("`{} = {}{unit}`", it.name.text(), number(it.value))
    });
    let (title, lost) = (own.parameter_sets().join(", "), values.chain(effects(setup)).collect());
    let model = own.load()?.model;
    Ok(with_room(|| bpx::write(Parameters::of(&Arc::new(model)), &title, lost))?)
}
