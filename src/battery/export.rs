//! Parameter sets and values as a BPX file.

use std::sync::Arc;

use super::catalogue::DEFAULT_PARAMETERS;
use super::driver::compile;
use super::setting::Setting;
use super::setup::{SOC, Setup, Start};
use super::simulator::Simulator;
use super::sink::Halt;
use super::target::Target;
use crate::bpx;
use crate::diagnostic::{Choice, Diagnostic};
use crate::language::{Parameters, with_room};

/// The limits of stoichiometry are where this model starts when it is empty and when it is full.
const MODEL: &str = "spm";

fn limits(setup: &Setup) -> Result<Vec<Setting>, Halt> {
    let outputs = ["particle_n.theta", "particle_p.theta"].map(String::from).into();
    let setup = Setup { model: MODEL.into(), start: Start::Soc(1.0), ..setup.clone() };
    let mut simulator = Simulator::new(compile(&setup, Target { outputs, ..Target::default() })?);
    let mut limits = Vec::new();
    for (soc, names) in [(0.0, ["bpx_least_n", "bpx_most_p"]), (1.0, ["bpx_most_n", "bpx_least_p"])]
    {
        simulator.start_from(&Start::Soc(soc))?;
        simulator.begin()?;
        simulator.run.read()?;
        let values = &simulator.run.readings().values;
        let own = names.into_iter().zip(&values[values.len() - 2..]);
        limits.extend(own.map(|(name, value)| Setting::new(Choice::Soc, name, *value)));
    }
    Ok(limits)
}

/// The text, and what to say of it. The setup's model plays no part.
pub fn export_bpx(setup: &Setup) -> Result<(String, Vec<Diagnostic>), Halt> {
    let (mut parameters, texts) = (setup.parameters.clone(), setup.texts.clone());
    parameters.extend(parameters.is_empty().then(|| DEFAULT_PARAMETERS.into()));
    let settings = setup.settings.iter().filter(|it| it.name.text() != SOC).cloned().collect();
    let mut own = Setup { parameters, texts, settings, ..Setup::new(bpx::EXPORT) };
    own.settings.extend(limits(&own)?);
    let loaded = own.load()?;

    let mut remarks = Vec::new();
    for setting in
        own.settings.iter().filter(|it| loaded.settings.iter().all(|kept| kept.name != it.name))
    {
        let warning =
            Diagnostic::warning(format!("BPX has no field for `{}`", setting.name.text()));
        remarks.push(warning.at(&setting.name, "this value is left out"));
    }
    let title = own.parameter_sets().join(", ");
    let (text, more) = with_room(|| bpx::write(Parameters::of(&Arc::new(loaded.model)), &title))?;
    remarks.extend(more);
    Ok((text, remarks))
}
