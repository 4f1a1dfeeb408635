//! A fit drawn over its measurements.

use super::millivolts;
use crate::measured::Spectrum;
use crate::report::plot::{Axis, Chart, Figure, Panel, Series};
use crate::report::{csv, spectrum};
use crate::study::fit::{Agreement, Curve, Findings};
use crate::study::{Kind, Measurement};

/// More markers than this would hide the lines.
const MOST_MARKERS: usize = 120;

/// For each measurement its voltage, the error of the fit, and its temperature if that was fitted.
pub fn figure(model: &str, findings: &Findings, measurements: &[Measurement]) -> Figure {
    let mut panels = Vec::new();
    for (i, (measurement, fitted)) in measurements.iter().zip(&findings.fitted).enumerate() {
        let name = std::path::Path::new(&measurement.name).file_name().unwrap_or_default();
        let before = findings.before.as_ref().map(|all| &all[i]);
        if let Some(own) =
            apart_from_time(&name.to_string_lossy(), &measurement.kind, fitted, before)
        {
            panels.extend(own);
            continue;
        }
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
            let before = before.map(|before| line("before", before));
            [line("fitted", fitted), markers].into_iter().chain(before).collect()
        };
        if !measurement.voltages.is_empty() {
            panels.push(panel("Voltage [V]", overlay(&measurement.voltages, |it| &it.voltages)));
            let errors = fitted.errors.iter().map(|error| 1e3 * error).collect();
            let errors = Series::line("fitted", measurement.times.to_vec(), errors);
            panels.push(panel("Fitted less measured [mV]", vec![errors]));
        }
        if let (Some(measured), Some(_)) = (&measurement.temperatures, fitted.temperature_rmse) {
            panels.push(panel("Temperature [K]", overlay(measured, |it| &it.temperatures)));
        }
    }
    let title = if findings.rmse().is_nan() {
        model.into()
    } else {
        format!("{model}: RMSE {}", millivolts(findings.rmse()))
    };
    Figure { title, panels }
}

/// The panels of a spectrum or a fade.
fn apart_from_time(
    title: &str,
    kind: &Kind,
    fitted: &Agreement,
    before: Option<&Agreement>,
) -> Option<Vec<Panel>> {
    let named = [("fitted", Some(fitted)), ("before", before)].into_iter();
    let values = named.filter_map(|(name, it)| Some((name, it?.relative.clone()?.1)));
    match kind {
        Kind::InTime => None,
        Kind::Spectrum(measured) => {
            let own = values.map(|(name, mut real)| {
                let imaginary = real.split_off(real.len() / 2);
                (name, Spectrum { frequencies: measured.frequencies.clone(), real, imaginary })
            });
            let own: Vec<_> = own.collect();
            Some(spectrum::panels(
                title,
                &Vec::from_iter(own.iter().map(|(name, it)| (*name, it))),
                Some(measured),
            ))
        }
        Kind::Fade(fade) => {
            let lines = values.map(|(name, own)| Series::line(name, fade.cycles.clone(), own));
            let markers = Series::markers("measured", fade.cycles.clone(), fade.capacities.clone());
            let y = Axis::linear(if fade.is_relative { "Capacity [%]" } else { "Capacity [A.h]" });
            let chart = Chart::Lines(lines.chain([markers]).collect());
            Some(vec![Panel { title: title.into(), x: Axis::linear(csv::CYCLE), y, chart }])
        }
    }
}
