//! dQ/dV and dV/dQ of measurements, as a file and a plot.

use std::path::Path;

use super::job::Job;
use crate::battery::Halt;
use crate::report::files::{Content, first_failure};
use crate::report::plot::{Axis, Chart, Figure, Panel, Series};
use crate::report::{Align, TextTable, csv};
use crate::study::Measurement;
use crate::study::differential::{Differential, differentiate};
use crate::symbolic::number;

const NUMBERS: [&str; 4] = ["Voltage [V]", "Capacity [A.h]", "dQ/dV [A.h/V]", "dV/dQ [V/A.h]"];
/// dV/dQ is drawn without this part of the capacity at each end, where it would take up the whole scale.
const STEEP_END: f64 = 0.04;

struct Curve<'a> {
    file: &'a str,
    /// From 1 in its file.
    number: usize,
    own: Differential,
}

impl Curve<'_> {
    fn labels(&self) -> [String; 3] {
        [
            csv::text(self.file),
            self.number.to_string(),
            if self.own.is_discharge { "discharge" } else { "charge" }.into(),
        ]
    }

    fn points(&self) -> impl Iterator<Item = [f64; 4]> {
        let Differential { voltage, capacity, dq_dv, .. } = &self.own;
        (0..voltage.len()).map(|i| {
            [
                voltage[i],
                capacity[i],
                dq_dv[i],
                if dq_dv[i] > 0.0 { 1.0 / dq_dv[i] } else { f64::NAN },
            ]
        })
    }
}

fn figure(curves: &[Curve], width: f64) -> Figure {
    let panel = |[x, y]: [usize; 2], margin: f64| {
        let series = curves.iter().map(|curve| {
            let ([_, number, direction], moved) = (curve.labels(), curve.own.moved);
            let file = Path::new(curve.file).file_name().unwrap_or_default().to_string_lossy();
            let inner = curve
                .points()
                .filter(|it| (margin * moved..=(1.0 - margin) * moved).contains(&it[1]));
            let (xs, ys) = inner.map(|point| (point[x], point[y])).unzip();
            Series::line(format!("{file}, {direction} {number}"), xs, ys)
        });
        Panel {
            title: String::new(),
            x: Axis::linear(NUMBERS[x]),
            y: Axis::linear(NUMBERS[y]),
            chart: Chart::Lines(series.collect()),
        }
    };
    let title = format!("Smoothed over {} mV", number(1e3 * width));
    Figure { title, panels: vec![panel([0, 2], 0.0), panel([1, 3], STEEP_END)] }
}

/// `width` is that of the smoothing, in V.
pub fn report(measurements: &[Measurement], width: f64, job: Job) -> Result<(), Halt> {
    job.files().spare(measurements.iter().map(|it| &it.name))?;
    let mut curves = Vec::new();
    for one in measurements {
        job.tell(&one.warnings);
        curves.extend(differentiate(one, width)?.into_iter().zip(1..).map(|(own, number)| Curve {
            file: &one.name,
            number,
            own,
        }));
    }
    let labels = ["File", "Curve", "Direction"];
    let mut table = TextTable::new(
        labels.into_iter().chain([NUMBERS[1], "Highest peak [V]"]).map(|it| (it, Align::Left)),
    );
    for curve in &curves {
        let peak = curve.points().max_by(|a, b| a[2].total_cmp(&b[2])).unwrap_or_default();
        table.row(curve.labels().into_iter().chain([curve.own.moved, peak[0]].map(number)));
    }
    let lines = curves.iter().flat_map(|curve| {
        curve.points().map(|it| csv::line(curve.labels().into_iter().chain(it.map(csv::exact))))
    });
    let text = [csv::line(labels.into_iter().chain(NUMBERS))].into_iter().chain(lines);
    let written = [
        job.files().plain(Content::Table).map(|file| file.fill(text.collect::<String>())),
        job.files().plot().map(|file| figure(&curves, width).save(&file)),
        Some(job.tables(&table.to_string())),
    ];
    first_failure(written.into_iter().flatten())
}
