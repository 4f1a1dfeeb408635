//! A fit drawn over its measurements.

use super::millivolts;
use crate::measured::Spectrum;
use crate::report::plot::{Axis, Chart, Figure, Panel, Series, Style};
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
        let (whole, places) = (measurement.whole(), places_in_whole(measurement));
        let overlay = |measured: &[f64], pick: fn(&Curve) -> &Vec<f64>| {
            let markers = |name, counts: bool| {
                let shown = (0..measured.len()).step_by(measured.len().div_ceil(MOST_MARKERS));
                let own = shown.filter(|&i| places[i].is_some() == counts);
                let (times, values) = own.map(|i| (whole.times[i], measured[i])).unzip();
                Series::markers(name, times, values)
            };
            let line = |name, it: &Agreement| {
                Series::line(name, it.curve.times.clone(), pick(&it.curve).clone())
            };
            let left_out = Series { style: Style::Faint, ..markers("left out", false) };
            let others = before.map(|before| line("before", before)).into_iter();
            let others = others.chain(places.contains(&None).then_some(left_out));
            [line("fitted", fitted), markers("measured", true)].into_iter().chain(others).collect()
        };
        if !measurement.voltages.is_empty() {
            panels.push(panel("Voltage [V]", overlay(&whole.voltages, |it| &it.voltages)));
            let errors = places.iter().map(|it| it.map_or(f64::NAN, |i| 1e3 * fitted.errors[i]));
            let errors = Series::line("fitted", whole.times.to_vec(), errors.collect());
            panels.push(panel("Fitted less measured [mV]", vec![errors]));
        }
        if let (Some(measured), Some(_)) = (&whole.temperatures, fitted.temperature_rmse) {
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

/// For each sample that was measured, its place among those that count, if it is one.
fn places_in_whole(measurement: &Measurement) -> Vec<Option<usize>> {
    let mut kept = measurement.times.iter().enumerate().peekable();
    let each = measurement.whole().times.iter().map(|time| kept.next_if(|(_, own)| *own == time));
    each.map(|found| found.map(|(place, _)| place)).collect()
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
