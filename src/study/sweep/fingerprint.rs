//! A number by which a sweep knows the files that it left unfinished.
//!
//! It is taken from what the user gave, never from cellc's own structures, so that every release
//! finds the same one. `tests/stored` holds it to that: a new choice may add to it only when it is used.

use super::{Plan, Variable};
use crate::battery::{Schedule, Setup};
use crate::language::Model;
use crate::study::profiles;

/// FNV-1a. The standard library's hasher may change from one version of Rust to the next.
struct Digest(u64);

impl Digest {
    fn add(&mut self, bytes: impl IntoIterator<Item = u8>) {
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        self.0 = bytes.into_iter().fold(self.0, mix);
    }

    /// No text has the bytes that end a text and a list.
    fn texts<S: AsRef<str>>(&mut self, texts: impl IntoIterator<Item = S>) {
        texts.into_iter().for_each(|text| self.add(text.as_ref().bytes().chain([0xfe])));
        self.add([0xff]);
    }

    fn numbers(&mut self, numbers: &[f64]) {
        let counted = [numbers.len() as f64].into_iter().chain(numbers.iter().copied());
        self.add(counted.flat_map(f64::to_le_bytes));
    }
}

/// `schedule` is that of one of the runs.
pub fn fingerprint(plan: &Plan, model: &Model, variables: &[Variable], schedule: &Schedule) -> u64 {
    let Plan { setup, template, outputs, numerics, design: _ } = plan;
    let Setup { model: name, transverse, options, parameters, soc, settings } = setup;
    let mut digest = Digest(0xcbf2_9ce4_8422_2325);
    digest.texts([name].into_iter().chain(transverse));
    [options, parameters, outputs].into_iter().for_each(|names| digest.texts(names));
    digest.numbers(soc.as_slice());
    digest.texts(settings.iter().flat_map(|it| [it.name.text(), it.place.text()]));
    let mut files: Vec<_> = model.files.iter().map(|file| &file.text).collect();
    files.sort();
    digest.texts(files);

    digest.texts(numerics.options.request.mesh.iter().map(|choice| choice.span.text()));
    digest.numbers(&[numerics.accuracy.rtol, numerics.accuracy.atol, template.cycles as f64]);
    numerics.accuracy.max_step.iter().for_each(|step| digest.numbers(&[*step]));
    digest.texts(template.texts().iter().map(|source| &source.text));
    if let Schedule::Until { end, .. } = schedule {
        digest.numbers(&[*end]);
    }
    for profile in profiles(schedule) {
        digest.numbers(&profile.times);
        digest.numbers(&profile.values);
    }
    for Variable { name, levels, .. } in variables {
        digest.texts([name, &levels.stride.to_string()]);
        digest.numbers(&levels.values);
    }
    digest.0
}
