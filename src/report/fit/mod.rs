//! What a fit found, as text, JSON, a figure and a parameter file.

mod figure;
mod parameter_file;

use serde_json::{Map, Value, json};

pub use figure::figure;
pub use parameter_file::parameter_file;

use super::{Align, TextTable};
use crate::study::Measurement;
use crate::study::fit::{Agreement, Estimate, Findings};
use crate::symbolic::number;

/// Pairs whose estimates are more correlated than this are listed.
const CORRELATED: f64 = 0.95;

fn rmse(agreement: &Agreement) -> f64 {
    Agreement::rmse(std::slice::from_ref(agreement))
}

fn by_name<T: Into<Value>>(findings: &Findings, values: impl Iterator<Item = T>) -> Value {
    let names = findings.estimates.iter().map(|estimate| estimate.name.clone());
    names.zip(values.map(Into::into)).collect::<Map<_, _>>().into()
}

pub fn json(findings: &Findings, measurements: &[Measurement]) -> Value {
    let estimates = || findings.estimates.iter();
    let names = |is_listed: fn(&&Estimate) -> bool| -> Vec<_> {
        estimates().filter(is_listed).map(|estimate| &estimate.name).collect()
    };
    let named = |values: &Vec<f64>| by_name(findings, values.iter().copied());
    let files = measurements.iter().zip(&findings.fitted).map(|(measurement, agreement)| {
        json!({
            "file": measurement.name,
            "samples": measurement.samples(),
            "samples_past_end": agreement.unreached,
            "rmse_V": rmse(agreement),
            "rmse_K": agreement.temperature_rmse,
        "relative_rmse": agreement.relative.as_ref().map(|(rmse, _)| rmse),
        })
    });
    let (files, seen) = (Vec::from_iter(files), seen(measurements));
    let starts = findings.attempts.iter().map(|attempt| {
        json!({
            "from": named(&attempt.from),
            "to": named(&attempt.to),
            "rmse_V": attempt.rmse,
            "evaluations": attempt.evaluations,
            "converged": attempt.has_converged,
        })
    });
    let groups: Vec<_> = findings.confounded.iter().map(|group| findings.names(group)).collect();
    json!({
        "parameters": by_name(findings, estimates().map(|it| it.value)),
        "rmse_V": findings.rmse(),
        "rmse_before_V": findings.before.as_deref().map(|all| Agreement::rmse(&all[..seen])),
        "units": by_name(findings, estimates().map(|it| it.unit.text.as_str())),
        "confidence_95": by_name(findings, estimates().map(|it| it.interval.to_vec())),
        "undetermined": names(|it| !it.is_determined),
        "indistinguishable": groups,
        "at_bound": names(|it| it.is_at_bound),
        "correlations": by_name(findings, findings.correlations.iter().map(named)),
        "files": files[..seen],
    "validation": files[seen..],
        "starts": starts.collect::<Vec<_>>(),
    })
}

fn millivolts(volts: f64) -> String {
    if volts.is_nan() { "-".into() } else { format!("{:.3} mV", 1e3 * volts) }
}

/// How many were not held out.
fn seen(measurements: &[Measurement]) -> usize {
    measurements.partition_point(|it| !it.terms.is_held_out)
}

fn error(all: &[Agreement]) -> String {
    match all {
        [Agreement { relative: Some((part, _)), .. }] => format!("{:.3}%", 100.0 * part),
        [Agreement { errors, temperature_rmse: Some(kelvin), .. }] if errors.is_empty() => {
            format!("{kelvin:.3} K")
        }
        _ => millivolts(Agreement::rmse(all)),
    }
}

pub fn summary(findings: &Findings, measurements: &[Measurement]) -> String {
    let mut table =
        TextTable::new(["Parameter", "Value", "95% interval", ""].map(|it| (it, Align::Left)));
    for estimate in &findings.estimates {
        let Estimate { name, unit, value, interval: [low, high], .. } = estimate;
        let remark = match (estimate.is_determined, estimate.is_at_bound) {
            (false, _) => "not fixed by the data",
            (true, true) => "at a bound",
            (true, false) => "",
        };
        let interval = format!("{} to {}", number(*low), number(*high));
        table.row([name.clone(), unit.show(unit.to_si(*value)), interval, remark.into()]);
    }
    let mut text = table.to_string();
    for (i, row) in findings.correlations.iter().enumerate() {
        for (j, value) in row.iter().enumerate().skip(i + 1).filter(|(_, it)| it.abs() > CORRELATED)
        {
            text +=
                &format!("correlated: {} ({value:.3})\n", findings.names(&[i, j]).join(" and "));
        }
    }

    let aligns = [Align::Left, Align::Right, Align::Right, Align::Left];
    let mut table = TextTable::new(["Data", "RMSE", "Before", ""].into_iter().zip(aligns));
    let mut add = |name: &str, range: std::ops::Range<usize>, remark: Option<String>| {
        let of = |all: &[Agreement]| error(&all[range.clone()]);
        let before = findings.before.as_deref().map_or("-".into(), of);
        table.row([name.into(), of(&findings.fitted), before, remark.unwrap_or_default()]);
    };
    for (i, (measurement, agreement)) in measurements.iter().zip(&findings.fitted).enumerate() {
        let heat = agreement.temperature_rmse.map(|rmse| format!("temperature RMSE {rmse:.3} K"));
        let first = measurement.steps.as_ref().filter(|steps| steps.len() == 1);
        let step = first.and_then(|steps| steps.cursor().next()).map(|(_, step)| step.text.clone());
        let role = if measurement.terms.is_held_out { " (not fitted)" } else { "" };
        add(&format!("{}{role}", measurement.name), i..i + 1, heat.or(step));
        if i > 0 && i + 1 == seen(measurements) && !findings.rmse().is_nan() {
            add("all", 0..i + 1, None);
        }
    }

    let ends: Vec<_> = findings.attempts.iter().map(|attempt| millivolts(attempt.rmse)).collect();
    let ends = if findings.rmse().is_nan() {
        String::new()
    } else {
        format!("\nfrom each start: {}\n", ends.join(", "))
    };
    format!("{text}\n{table}{ends}")
}
