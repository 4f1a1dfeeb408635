//! A fit drawn over its measurements.

use super::millivolts;
use crate::report::plot::{Axis, Chart, Figure, Panel, Series};
use crate::study::Measurement;
use crate::study::fit::{Agreement, Curve, Findings};

/// More markers than this would hide the lines.
const MOST_MARKERS: usize = 120;

/// For each measurement its voltage, the error of the fit, and its temperature if that was fitted.
pub fn figure(model: &str, findings: &Findings, measurements: &[Measurement]) -> Figure {
    let mut panels = Vec::new();
    for (i, (measurement, fitted)) in measurements.iter().zip(&findings.fitted).enumerate() {
        let name = std::path::Path::new(&measurement.name).file_name().unwrap_or_default();
        let panel = |label: &str, series| Panel {
            title: name.to_string_lossy().into(),
            x: Axis::linear("Time [s]"),
            y: Axis::linear(label),
            chart: Chart::Lines(series),
        };
        let overlay = |measured: &[f64], pick: fn(&Curve) -> &Vec<f64>| {
            let stride = measured.len().div_ceil(MOST_MARKERS);
            let thinned = |all: &[f64]| all.iter().copied().step_by(stride).collect();
            let line = |name, it: &Agreement| {
                Series::line(name, it.curve.times.clone(), pick(&it.curve).clone())
            };
            let markers =
                Series::markers("measured", thinned(&measurement.times), thinned(measured));
            let before = findings.before.iter().map(|before| line("before", &before[i]));
            [line("fitted", fitted), markers].into_iter().chain(before).collect()
        };
        panels.push(panel("Voltage [V]", overlay(&measurement.voltages, |it| &it.voltages)));
        let errors = fitted.errors.iter().map(|error| 1e3 * error).collect();
        let errors = Series::line("fitted", measurement.times.to_vec(), errors);
        panels.push(panel("Fitted less measured [mV]", vec![errors]));
        if let (Some(measured), Some(_)) = (&measurement.temperatures, fitted.temperature_rmse) {
            panels.push(panel("Temperature [K]", overlay(measured, |it| &it.temperatures)));
        }
    }
    let title = format!("{model}: RMSE {}", millivolts(Agreement::rmse(&findings.fitted)));
    Figure { title, panels }
}
