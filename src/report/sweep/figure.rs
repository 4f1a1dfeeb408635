//! The results of a sweep against what it varied.

use crate::battery::heading;
use crate::report::csv::TIME;
use crate::report::panels::PanelWish;
use crate::report::plot::{Axis, Chart, Figure, HeatMap, Panel, Scale, Series};
use crate::study::Spacing;
use crate::study::sweep::{Sweep, Variable};
use crate::symbolic::number;

const MOST_PANELS: usize = 12;
/// With more values than this of each of two names, a heat map is clearer than lines.
const MOST_LINES: usize = 6;

/// Lines for one name or a small grid of two, heat maps for a large one, and otherwise points.
pub fn figure(model: &str, sweep: &Sweep, tally: &super::Tally, wishes: &[PanelWish]) -> Figure {
    let (Sweep { variables, runs, .. }, all) = (sweep, &tally.series);
    let mut moving: Vec<_> = variables.iter().filter(|it| it.levels.values.len() > 1).collect();
    if moving.is_empty() {
        moving.extend(variables.first());
    }
    let mut results: Vec<_> = all.iter().filter(|one| differ(&one.values)).collect();
    if results.is_empty() {
        results.extend(all);
    }
    let panels =
        results.iter().flat_map(|super::Series { heading, values, .. }| match moving[..] {
            [one] => vec![panel(one, heading, vec![along(one, 0, values)])],
            [a, b] if a.levels.stride != b.levels.stride => vec![grid(a, b, heading, values)],
            _ => moving.iter().map(|each| scatter(each, heading, values)).collect(),
        });
    let caveat = match tally.cut_short.count {
        0 => String::new(),
        count => format!(", {count} of them cut short"),
    };
    Figure {
        title: format!("{model}: the end of each of {runs} runs{caveat}"),
        panels: match wishes {
            [] => panels.take(MOST_PANELS).collect(),
            _ => wishes
                .iter()
                .filter_map(|it| as_wished(it, sweep, &moving, all))
                .flatten()
                .collect(),
        },
    }
}

/// The runs are joined along the name that has the most values, with a line for each value of a second.
fn as_wished(
    wish: &PanelWish,
    sweep: &Sweep,
    moving: &[&Variable],
    all: &[super::Series],
) -> Option<Vec<Panel>> {
    let find = |name: &String| {
        let varied = sweep.variables.iter().find(|it| it.name == *name);
        let own = varied
            .map(|it| (axis(it).label, (0..sweep.runs).map(|run| it.levels.at(run)).collect()));
        own.or_else(|| {
            let column = sweep.simulator.columns().iter().find(|it| it.is_called(name));
            let found =
                all.iter().find(|it| it.heading == column.map_or(TIME, |it| &it.heading))?;
            Some((found.heading.clone(), found.values.clone()))
        })
    };
    let along_it = *moving.iter().rev().max_by_key(|it| it.levels.values.len())?;
    let (x_heading, xs): (_, Vec<f64>) = find(wish.x.as_ref().unwrap_or(&along_it.name))?;
    let ys: Vec<_> = wish.ys.iter().filter_map(find).collect();
    let others: Vec<_> = moving.iter().filter(|it| it.name != along_it.name).collect();
    let lines = match others[..] {
        [] => Some(vec![(String::new(), 0)]),
        [other] if other.levels.stride != along_it.levels.stride => {
            let (values, firsts) = rising(other);
            Some(
                values
                    .iter()
                    .map(|it| format!("{} = {}", axis(other).label, number(*it)))
                    .zip(firsts)
                    .collect(),
            )
        }
        _ => None,
    };
    let mut curves = Vec::new();
    for (heading, values) in &ys {
        let mut series = Vec::new();
        let own = if ys.len() > 1 { heading } else { "" };
        series.extend(lines.is_none().then(|| Series::markers(own, xs.clone(), values.clone())));
        series.extend(lines.iter().flatten().map(|(name, first)| Series {
            name: format!("{own} {name}").trim().into(),
            x: along(along_it, *first, &xs).y,
            ..along(along_it, *first, values)
        }));
        curves.push((heading.as_str(), series));
    }
    Some(wish.panels(&x_heading, curves))
}

/// Whether they differ by more than a solver's error, which the voltage at a cut-off does not.
fn differ(values: &[f64]) -> bool {
    let [least, most] =
        [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
    most - least > 1e-5 * most.abs().max(least.abs())
}

fn axis(variable: &Variable) -> Axis {
    let label = heading(&variable.name, variable.unit.as_ref().map_or("1", |unit| &unit.text));
    match variable.levels.spacing {
        Spacing::Linear => Axis::linear(label),
        Spacing::Logarithmic => Axis::log(label),
    }
}

fn panel(x: &Variable, heading: &str, series: Vec<Series>) -> Panel {
    Panel {
        title: String::new(),
        x: axis(x),
        y: Axis::linear(heading),
        chart: Chart::Lines(series),
    }
}

fn scatter(x: &Variable, heading: &str, values: &[f64]) -> Panel {
    let places = (0..values.len()).map(|run| x.levels.at(run)).collect();
    panel(x, heading, vec![Series::markers("", places, values.into())])
}

/// The values in rising order, and for each how many runs after the first value's it comes.
fn rising(variable: &Variable) -> (Vec<f64>, Vec<usize>) {
    let offsets = (0..).step_by(variable.levels.stride);
    let mut pairs: Vec<_> = variable.levels.values.iter().copied().zip(offsets).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs.into_iter().unzip()
}

fn along(x: &Variable, first: usize, values: &[f64]) -> Series {
    let (places, offsets) = rising(x);
    let series = if places.len() == 1 { Series::markers } else { Series::line };
    series("", places, offsets.iter().map(|offset| values[first + offset]).collect())
}

fn grid(a: &Variable, b: &Variable, heading: &str, values: &[f64]) -> Panel {
    let (x, y) = if a.levels.values.len() >= b.levels.values.len() { (a, b) } else { (b, a) };
    let (heights, firsts) = rising(y);
    let rows = firsts.iter().map(|&first| along(x, first, values));
    if heights.len() <= MOST_LINES {
        let name = |height| format!("{} = {}", axis(y).label, number(height));
        let lines = rows.zip(heights).map(|(row, height)| Series { name: name(height), ..row });
        return panel(x, heading, lines.collect());
    }
    let map = HeatMap {
        x_edges: edges(&rising(x).0, axis(x).scale),
        y_edges: edges(&heights, axis(y).scale),
        values: rows.flat_map(|row| row.y).collect(),
        label: heading.into(),
    };
    Panel { title: String::new(), x: axis(x), y: axis(y), chart: Chart::HeatMap(map) }
}

/// Midway between neighbours, of which there are two or more, and as far again at each end.
fn edges(centres: &[f64], scale: Scale) -> Vec<f64> {
    let blend = |a: f64, b: f64, share: f64| match scale {
        Scale::Linear => a + share * (b - a),
        Scale::Log => a * (b / a).powf(share),
    };
    let last = centres.len() - 1;
    let inner = centres.windows(2).map(|pair| blend(pair[0], pair[1], 0.5));
    let ends = [blend(centres[0], centres[1], -0.5), blend(centres[last], centres[last - 1], -0.5)];
    [ends[0]].into_iter().chain(inner).chain([ends[1]]).collect()
}
