//! A comparison as line plots and heat maps.

use crate::battery::heading;
use crate::report::csv::TIME;
use crate::report::field::{self, space_axis};
use crate::report::plot::{Axis, Chart, Figure, Panel, Series};
use crate::study::compare::{Comparison, Errors};
use crate::symbolic::number;

/// A logarithmic axis has nowhere to put errors that are all 0.
fn error_panel(title: String, x: Axis, unit: &str, series: Vec<Series>) -> Panel {
    let label = heading("Error", unit);
    let is_exact = series.iter().flat_map(|series| &series.y).all(|&error| error == 0.0);
    let y = if is_exact { Axis::linear(label) } else { Axis::log(label) };
    Panel { title, x, y, chart: Chart::Lines(series) }
}

/// A line for each rival that has one.
fn lines(
    comparison: &Comparison,
    variable: usize,
    points: impl Fn(&Errors) -> Vec<(f64, f64)>,
) -> Vec<Series> {
    let each = comparison.rivals().map(|model| {
        // An empty line keeps the colours of the others the same in every panel.
        let points = comparison.errors(model, variable).map(&points).unwrap_or_default();
        let (x, y) = points.into_iter().unzip();
        Series::line(&comparison.models[model], x, y)
    });
    each.collect()
}

/// The variable's mean, and its largest error, against time.
fn in_time(comparison: &Comparison, at: usize) -> [Panel; 2] {
    let variable = &comparison.variables[at];
    let all = || comparison.rivals().filter_map(|model| comparison.errors(model, at));
    let mut means = lines(comparison, at, |errors| {
        errors.history.iter().map(|(time, gap)| (*time, gap.model_mean)).collect()
    });
    let longest = all().max_by(|a, b| a.span.total_cmp(&b.span));
    let history = longest.iter().flat_map(|errors| &errors.history);
    let (x, y) = history.map(|(time, gap)| (*time, gap.reference_mean)).unzip();
    means.push(Series::line(format!("{} (reference)", comparison.models[0]), x, y));
    let is_field = all().any(|errors| !errors.profiles.is_empty());
    let name = &variable.name;
    let titles = match is_field {
        true => [format!("{name}, averaged over space"), format!("ε_t of {name}")],
        false => [name.clone(), format!("Error of {name}")],
    };
    let [title, error_title] = titles;
    let errors = lines(comparison, at, |errors| {
        errors.history.iter().map(|(time, gap)| (*time, gap.largest)).collect()
    });
    let (x, y) = (Axis::linear(TIME), Axis::linear(variable.heading()));
    [
        Panel { title, x: x.clone(), y, chart: Chart::Lines(means) },
        error_panel(error_title, x, &variable.unit.text, errors),
    ]
}

/// The largest error along each axis that any of the models gives the variable.
fn in_space(comparison: &Comparison, at: usize) -> Vec<Panel> {
    let all = comparison.rivals().filter_map(|model| comparison.errors(model, at));
    let mut axes: Vec<_> =
        all.flat_map(|errors| &errors.profiles).map(|own| (&own.axis, &own.unit)).collect();
    axes.sort();
    axes.dedup();
    let variable = &comparison.variables[at];
    let panels = axes.into_iter().map(|(axis, unit)| {
        let series = lines(comparison, at, |errors| {
            let own = errors.profiles.iter().filter(|profile| profile.axis == *axis);
            own.flat_map(|own| own.points.iter().copied().zip(own.errors.iter().copied())).collect()
        });
        let title = format!("ε_{axis} of {}", variable.name);
        error_panel(title, Axis::linear(heading(axis, unit)), &variable.unit.text, series)
    });
    panels.collect()
}

/// The reference's field along its last axis through time, and on its last two when it is least even.
fn heat_maps(comparison: &Comparison, at: usize) -> Vec<Panel> {
    let Some(portrait) = comparison.portraits.get(at) else { return Vec::new() };
    let Some((last, others)) = portrait.axes().split_last() else { return Vec::new() };
    let (reference, variable) = (&comparison.models[0], &comparison.variables[at]);
    let (edges, values) = portrait.history.map();
    // There is no map of a single row or column.
    let map = |title, x, values: &[f64]| {
        let is_area = last.points.len() > 1 && values.len() > last.points.len();
        is_area.then(|| field::map(title, variable.heading(), x, last, values))
    };
    let title = format!("{reference}: less its mean over {}", last.name);
    let history = map(title, (Axis::linear(TIME), edges), &values);
    let instant = others.first().zip(portrait.least_even.as_ref());
    let instant = instant.and_then(|(across, (time, values))| {
        map(format!("{reference} at {} s", number(*time)), space_axis(across), values)
    });
    history.into_iter().chain(instant).collect()
}

pub fn of_variable(comparison: &Comparison, at: usize) -> Figure {
    let lines = in_time(comparison, at).into_iter().chain(in_space(comparison, at));
    Figure { title: String::new(), panels: lines.chain(heat_maps(comparison, at)).collect() }
}

fn against_rate(comparison: &Comparison) -> Panel {
    let series = comparison.rivals().map(|model| {
        let points = comparison.trials.iter().map(|trial| {
            let own = &trial.outcomes[model];
            let errors = own.errors[0].as_ref();
            let errors = errors.filter(|_| own.breakdown(&trial.outcomes[0]).is_none());
            (trial.rate, errors.map_or(f64::NAN, |errors| errors.max))
        });
        let (x, y) = points.unzip();
        Series::line(&comparison.models[model], x, y)
    });
    error_panel("Largest error of V".into(), Axis::linear("C-rate"), "V", series.collect())
}

/// The first variable, and the voltage error against C-rate.
pub fn overview(comparison: &Comparison) -> Figure {
    let mut figure = of_variable(comparison, 0);
    figure.panels.extend((!comparison.trials.is_empty()).then(|| against_rate(comparison)));
    figure
}
