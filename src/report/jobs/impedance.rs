//! A spectrum, with its file and its plots.

use std::time::Instant;

use super::job::Job;
use crate::battery::{Halt, Setup, Simulator, Target, compile_loaded, missing_double_layer};
use crate::measured::Spectrum;
use crate::report::files::{Content, first_failure};
use crate::report::plot::Figure;
use crate::report::{Align, TextTable, spectrum, statistics};
use crate::study::mesh::{self, Rehearsal};
use crate::symbolic::number;

/// The terminal shows about this many frequencies.
const SHOWN: usize = 15;

fn table(own: &Spectrum) -> String {
    let mut table = TextTable::new(spectrum::HEADINGS.map(|it| (it, Align::Right)));
    own.points()
        .step_by(own.frequencies.len().div_ceil(SHOWN))
        .for_each(|point| table.row(point.map(number)));
    table.to_string()
}

/// `measured` is a spectrum to compare with, and its name.
pub fn report(
    setup: &Setup,
    mut target: Target,
    frequencies: &[f64],
    measured: Option<(&str, &Spectrum)>,
    job: Job,
) -> Result<(), Halt> {
    job.files().spare(measured.map(|(name, _)| name))?;
    let start = Instant::now();
    let (mut loaded, rehearsals) =
        (setup.load_for(target.quantities())?, vec![Rehearsal::spectrum(frequencies)]);
    mesh::settle(&mut loaded, &mut target, rehearsals, &|| job.monitor.is_interrupted())?;
    let mut simulator = Simulator::new(compile_loaded(loaded, target)?);
    let (compile_time, is_interrupted) = (start.elapsed(), &|| job.monitor.is_interrupted());
    job.files().spare_model(&simulator.program().loaded)?;
    job.tell(simulator.program().warnings.iter().chain(&missing_double_layer(&simulator)));

    let (mut own, mut times) = (Spectrum::default(), Vec::new());
    for _ in 0..job.wishes.repeat.unwrap_or(1) {
        let start = Instant::now();
        own = simulator.impedance(frequencies, is_interrupted)?;
        times.push(start.elapsed());
    }
    times.sort_unstable();
    job.tell(simulator.run.warnings().iter());

    let (mut text, mut title) = (table(&own), setup.model.clone());
    if let Some((_, measured)) = measured {
        let there = simulator.impedance(&measured.frequencies, is_interrupted)?;
        let errors = there
            .points()
            .zip(measured.points())
            .map(|([_, a, b], [_, c, d])| ((a - c).hypot(b - d) / c.hypot(d)).powi(2));
        let count = measured.frequencies.len();
        let line = format!(
            "RMS error: {:.2}% of |Z|, over {count} frequencies",
            100.0 * (errors.sum::<f64>() / count as f64).sqrt()
        );
        (text, title) = (format!("{text}\n{line}\n"), format!("{title}. {line}"));
    }
    let panels = || {
        spectrum::panels("", &[(measured.map_or("", |_| "model"), &own)], measured.map(|it| it.1))
    };
    let solve_time = times.get(times.len() / 2).copied().unwrap_or_default();
    let written = [
        job.files().plain(Content::Table).map(|file| file.fill(spectrum::to_csv(&own))),
        job.files().plot().map(|file| Figure { title, panels: panels() }.save(&file)),
        job.files().plain(Content::Statistics).map(|file| {
            file.fill(statistics(&simulator, compile_time, solve_time, serde_json::json!({})))
        }),
        Some(job.tables(&text)),
    ];
    first_failure(written.into_iter().flatten())
}
