//! Keeps enough of a run to draw it, in memory that does not grow with its length.

use super::field::{self, space_axis};
use super::life::Life;
use super::plot::{Axis, Chart, Figure, Panel, Series};
use crate::battery::{Column, Row};
use crate::study::compare::{average, shares};
use crate::study::{Misfit, Snapshots, Trace};

enum Track {
    /// A single number against time.
    Curve(Trace<f64>),
    /// A field along one axis against time.
    Snapshots(Snapshots),
    /// A field along more axes, at the last time.
    Latest(Vec<f64>),
}

impl Track {
    fn changes(&self) -> bool {
        let Self::Curve(trace) = self else { return true };
        trace.changes()
    }
}

pub struct History {
    tracks: Vec<(Column, Track)>,
    end: f64,
    pub life: Life,
}

impl History {
    pub fn new(columns: &[Column]) -> Self {
        let tracks = columns.iter().cloned().map(|mut column| {
            column.coordinates.retain(|along| along.points.len() > 1);
            let track = match column.coordinates.len() {
                0 => Track::Curve(Trace::default()),
                1 => Track::Snapshots(Snapshots::default()),
                _ => Track::Latest(vec![f64::NAN; column.range.len()]),
            };
            (column, track)
        });
        Self { tracks: tracks.collect(), end: 0.0, life: Life::new(columns) }
    }

    pub fn row(&mut self, row: &Row) {
        self.end = row.time;
        self.life.row(row);
        for (column, track) in &mut self.tracks {
            let values = &row.values[column.range.clone()];
            match track {
                Track::Curve(trace) => trace.push(row.time, values[0]),
                Track::Snapshots(snapshots) => snapshots.push(row.time, values),
                Track::Latest(latest) => latest.copy_from_slice(values),
            }
        }
    }

    /// A panel for each column, with its measurements if it has any. A number that never changes
    /// has none, unless it was `asked` for or measured, or nothing changes.
    pub fn figure(&self, title: String, asked: &[String], measured: &[Misfit]) -> Figure {
        if let Some(life) = self.life.figure(&title, asked).filter(|_| measured.is_empty()) {
            return life;
        }
        let misfit = |column: &Column| measured.iter().find(|it| it.column.range == column.range);
        let is_telling = |(column, track): &&(Column, Track)| {
            track.changes() || asked.contains(&column.name) || misfit(column).is_some()
        };
        let mut shown: Vec<_> = self.tracks.iter().filter(is_telling).collect();
        if shown.is_empty() {
            shown.extend(&self.tracks);
        }
        let (seconds, unit) = if self.end > 4.0 * 3600.0 { (3600.0, "h") } else { (1.0, "s") };
        let time_axis = || Axis::linear(format!("Time [{unit}]"));
        let panels = shown.into_iter().map(|(column, track)| match track {
            Track::Curve(trace) => {
                let (own, points) = (misfit(column), trace.points());
                let (x, y) = points.iter().map(|&(time, value)| (time / seconds, value)).unzip();
                let mut series = vec![Series::line(own.map_or("", |_| "model"), x, y)];
                series.extend(own.map(|Misfit { times, values, .. }| {
                    let times = times.iter().map(|time| time / seconds).collect();
                    Series::markers("measured", times, values.to_vec())
                }));
                let y = Axis::linear(&column.heading);
                Panel { title: String::new(), x: time_axis(), y, chart: Chart::Lines(series) }
            }
            Track::Snapshots(snapshots) => {
                let (mut edges, values) = snapshots.map();
                edges.iter_mut().for_each(|time| *time /= seconds);
                let (x, y) = ((time_axis(), edges), &column.coordinates[0]);
                field::map(String::new(), column.heading.clone(), x, y, &values)
            }
            Track::Latest(values) => last_map(column, values),
        });
        Figure { title, panels: panels.collect() }
    }
}

/// A field over its last two axes, averaged over any others.
fn last_map(column: &Column, values: &[f64]) -> Panel {
    let (others, shown) = column.coordinates.split_at(column.coordinates.len() - 2);
    let means: String = others.iter().map(|along| format!(", mean over {}", along.name)).collect();
    let (title, values) =
        (format!("{} at the end{means}", column.name), average(values, &shares(others)));
    field::map(title, column.heading.clone(), space_axis(&shown[0]), &shown[1], &values)
}
