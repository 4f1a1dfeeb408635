//! Leaves samples out of a fit.

use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Direction, Unit};
use crate::measured::Spectrum;
use crate::protocol::Condition;
use crate::study::{Kind, Measurement};

/// What was measured of the quantity with this name, with its unit.
fn column<'a>(measurement: &'a Measurement, name: &str) -> Option<(&'a [f64], &'static str)> {
    let found = match (name, &measurement.kind) {
        ("t", _) => (&measurement.times[..], "s"),
        ("V", _) => (&measurement.voltages[..], "V"),
        ("T", _) => (measurement.temperatures.as_deref()?, "K"),
        ("f", Kind::Spectrum(spectrum)) => (&spectrum.frequencies[..], "Hz"),
        ("cycle", Kind::Fade(fade)) => (&fade.cycles[..], "1"),
        _ => return None,
    };
    Some(found).filter(|(values, _)| !values.is_empty())
}

/// Keeps the samples at which a condition holds, in each measurement that has its quantity.
pub fn apply(
    Condition { level, direction }: &Condition,
    all: &mut [Measurement],
) -> Result<(), Diagnostic> {
    let name = level.name.text();
    if all.iter().all(|one| column(one, name).is_none()) {
        let error = Diagnostic::error(format!("no measurement has `{name}`")).at(&level.name, "");
        return Err(
            error.note("a window is on the measured `V`, `T` or `t`, a spectrum's `f`, or `cycle`")
        );
    }
    for one in all {
        let Some((values, unit)) = column(one, name) else { continue };
        let bound = level.in_si(&Unit::named(unit).unwrap_or(Unit::si(Dimension::NONE)))?;
        let holds = |value: &f64| {
            if *direction == Direction::Above { *value > bound } else { *value < bound }
        };
        let is_kept: Vec<_> = values.iter().map(holds).collect();
        if !is_kept.contains(&true) {
            let message = format!("`{}` has no sample in the window", one.name);
            return Err(Diagnostic::error(message).at(&level.name.to(&level.place), ""));
        }
        if one.unwindowed.is_none() {
            one.unwindowed = Some(one.clone().into());
        }
        let kept = |all: &[f64]| {
            Vec::from_iter(all.iter().zip(&is_kept).filter(|it| *it.1).map(|it| *it.0))
        };
        one.times = kept(&one.times).into();
        let own = match &mut one.kind {
            Kind::InTime => one.temperatures.iter_mut().chain([&mut one.voltages]).collect(),
            Kind::Spectrum(Spectrum { frequencies, real, imaginary }) => {
                vec![frequencies, real, imaginary]
            }
            Kind::Fade(fade) => vec![&mut fade.cycles, &mut fade.capacities],
        };
        own.into_iter().for_each(|values| *values = kept(values));
    }
    Ok(())
}
