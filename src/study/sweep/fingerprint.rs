//! A number by which a sweep knows the files that it left unfinished.
//!
//! It is taken from what the user gave, never from cellc's own structures, so that every release
//! finds the same one. `tests/stored` holds it to that: a new choice may add to it only when it is used.

use super::{SweepPlan, Variable};
use crate::battery::{Agenda, Digest, Schedule, Setup, Start};
use crate::language::Model;

/// `schedule` is that of one of the runs.
pub fn fingerprint(
    plan: &SweepPlan,
    model: &Model,
    variables: &[Variable],
    schedule: &Schedule,
) -> u64 {
    let SweepPlan { setup, template, outputs, numerics, design: _ } = plan;
    let Setup {
        model: name,
        transverse,
        options,
        parameters,
        start,
        settings,
        pack,
        differences,
        ..
    } = setup;
    let mut digest = Digest::default();
    digest.texts([name].into_iter().chain(transverse));
    [options, parameters, outputs].into_iter().for_each(|names| digest.texts(names));
    digest.numbers(start.soc().as_slice());
    match start {
        Start::Voltage(volts) => digest.numbers(&[*volts]),
        Start::Saved(state) => digest.texts([state.to_text()]),
        Start::Initial | Start::Soc(_) => {}
    }
    digest.texts(settings.iter().flat_map(|it| [it.name.text(), it.place.text()]));
    pack.iter().for_each(|pack| digest.numbers(&[pack.series as f64, pack.parallel as f64]));
    for spread in &differences.spreads {
        digest.texts([spread.name.text(), spread.place.text(), &differences.seed.to_string()]);
    }
    let mut files: Vec<_> = model.files.iter().map(|file| &file.text).collect();
    files.sort();
    digest.texts(files);

    digest.texts(numerics.options.request.mesh.iter().map(|choice| choice.span.text()));
    digest.numbers(&[numerics.accuracy.rtol, numerics.accuracy.atol, template.cycles as f64]);
    numerics.goal.iter().for_each(|goal| digest.numbers(&[goal.volts, goal.relative]));
    numerics.accuracy.max_step.iter().for_each(|step| digest.numbers(&[*step]));
    digest.texts(template.texts().iter().map(|source| &source.text));
    schedule.stops.iter().for_each(|stop| digest.texts([stop.text()]));
    schedule.skips.then(|| digest.texts(["skip cycles"]));
    if let Agenda::Until(end) = &schedule.agenda {
        digest.numbers(&[*end]);
    }
    for profile in schedule.profiles() {
        digest.numbers(&profile.times);
        digest.numbers(&profile.values);
    }
    for Variable { name, levels, .. } in variables {
        digest.texts([name, &levels.stride.to_string()]);
        digest.numbers(&levels.values);
    }
    digest.0
}
