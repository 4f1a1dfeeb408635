//! A field as a heat map.

use super::plot::{Axis, Chart, HeatMap, Panel};
use crate::battery::Coordinate;

/// `x` is an axis with the edges of its cells. Among `values`, the points of `y` vary fastest.
pub fn map(
    title: String,
    label: String,
    x: (Axis, Vec<f64>),
    y: &Coordinate,
    values: &[f64],
) -> Panel {
    let (rows, (x, x_edges), (y, y_edges)) = (y.points.len(), x, space_axis(y));
    let values = (0..rows).flat_map(|row| values.iter().skip(row).step_by(rows)).copied().collect();
    Panel { title, x, y, chart: Chart::HeatMap(HeatMap { x_edges, y_edges, values, label }) }
}

/// An axis in a unit that suits its size, and the edges of its cells.
pub fn space_axis(along: &Coordinate) -> (Axis, Vec<f64>) {
    let is_tiny = along.unit == "m" && along.points.iter().all(|&point| point < 2e-3);
    let (scale, label) =
        if is_tiny { (1e6, format!("{} [µm]", along.name)) } else { (1.0, along.heading()) };
    let edges = faces(along).unwrap_or_else(|| edges(&along.points));
    (Axis::linear(label), edges.into_iter().map(|edge| edge * scale).collect())
}

/// Those of finite volumes on a straight line, where each cell's volume is its width.
fn faces(Coordinate { points, volumes, .. }: &Coordinate) -> Option<Vec<f64>> {
    let mut faces = vec![points.first()? - volumes.first()? / 2.0];
    for (point, width) in points.iter().zip(volumes) {
        let start = faces[faces.len() - 1];
        if (start + width / 2.0 - point).abs() > 1e-6 * width {
            return None;
        }
        faces.push(start + width);
    }
    Some(faces)
}

/// Midway between the points, and from the first to the last of them.
fn edges(points: &[f64]) -> Vec<f64> {
    let middles = points.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
    let [first, last] = [points.first(), points.last()].map(|end| end.copied());
    first.or(Some(0.0)).into_iter().chain(middles).chain(last).collect()
}
