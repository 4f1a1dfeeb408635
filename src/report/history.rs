//! Keeps enough of a run to draw it, in memory that does not grow with its length.

use super::csv::TIME;
use super::field::{self, space_axis};
use super::life::Life;
use super::panels::PanelWish;
use super::plot::{Axis, Chart, Figure, Panel, Series, Style};
use crate::battery::{CELL_COLUMNS, Column, Measure, Row, heading};
use crate::study::compare::{average, shares};
use crate::study::{Misfit, Snapshots, Trace};

enum Track {
    /// A single number against time.
    Curve(Trace<f64>),
    /// A field along one axis against time.
    Snapshots(Snapshots),
    /// A field along more axes, at the last time.
    Latest(Vec<f64>),
    /// A number of each cell of a pack: its least and greatest against time, and all at the last time.
    Band(Trace<[f64; 2]>, Vec<f64>),
}

/// One curve of a panel that the user asked for: the column of each axis, or `None` for the time.
type Pair = ([Option<Column>; 2], Trace<[f64; 2]>);

impl Track {
    fn changes(&self) -> bool {
        match self {
            Self::Curve(trace) => trace.changes(),
            Self::Band(trace, _) => {
                let points = trace.points();
                points.iter().any(|(_, ends)| {
                    ends.iter().any(|end| (end - points[0].1[0]).abs() > 1e-10 * end.abs())
                })
            }
            _ => true,
        }
    }
}

pub struct History {
    tracks: Vec<(Column, Track)>,
    wished: Vec<(PanelWish, Vec<Pair>)>,
    end: f64,
    pub life: Life,
}

impl History {
    pub fn new(columns: &[Column], panels: &[PanelWish]) -> Self {
        let find = |name: Option<&String>| {
            columns.iter().find(|it| name.is_some_and(|name| it.is_called(name))).cloned()
        };
        let wished = panels.iter().map(|wish| {
            let pairs =
                wish.ys.iter().map(|y| ([find(wish.x.as_ref()), find(Some(y))], Trace::default()));
            (wish.clone(), pairs.collect())
        });
        // A measure is one number, which the tables have.
        let drawn = columns.iter().filter(|it| Measure::subject(&it.name) == it.name);
        let tracks = drawn.cloned().map(in_words).map(|mut column| {
            if column.is_of_each() && column.coordinates.iter().all(|along| along.is_counted) {
                let latest = vec![f64::NAN; column.range.len()];
                return (column, Track::Band(Trace::default(), latest));
            }
            column.coordinates.retain(|along| along.points.len() > 1);
            let track = match column.coordinates.len() {
                0 => Track::Curve(Trace::default()),
                1 => Track::Snapshots(Snapshots::default()),
                _ => Track::Latest(vec![f64::NAN; column.range.len()]),
            };
            (column, track)
        });
        Self {
            tracks: tracks.collect(),
            wished: wished.collect(),
            end: 0.0,
            life: Life::new(columns),
        }
    }

    pub fn row(&mut self, row: &Row) {
        self.end = row.time;
        self.life.row(row);
        for (axes, trace) in self.wished.iter_mut().flat_map(|(_, pairs)| pairs) {
            let value =
                |column: &Column| column.mean(row.values[column.range.clone()].iter().copied());
            trace.push(row.time, axes.each_ref().map(|axis| axis.as_ref().map_or(row.time, value)));
        }
        for (column, track) in &mut self.tracks {
            let values = &row.values[column.range.clone()];
            match track {
                Track::Curve(trace) => trace.push(row.time, values[0]),
                Track::Snapshots(snapshots) => snapshots.push(row.time, values),
                Track::Latest(latest) => latest.copy_from_slice(values),
                Track::Band(trace, latest) => {
                    trace.push(
                        row.time,
                        [f64::min, f64::max]
                            .map(|pick| values.iter().copied().fold(f64::NAN, pick)),
                    );
                    latest.copy_from_slice(values);
                }
            }
        }
    }

    /// A panel for each column, with its measurements if it has any. A number that never changes
    /// has none, unless it was `asked` for or measured, or nothing changes.
    pub fn figure(&self, title: String, asked: &[String], measured: &[Misfit]) -> Figure {
        if !self.wished.is_empty() {
            return Figure {
                title,
                panels: self
                    .wished
                    .iter()
                    .flat_map(|(wish, pairs)| as_wished(wish, pairs))
                    .collect(),
            };
        } else if let Some(life) = self.life.figure(&title, asked).filter(|_| measured.is_empty()) {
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
        let maps = shown.iter().filter_map(|(column, track)| match track {
            Track::Band(_, latest) if column.coordinates.len() > 1 => {
                Some(last_map(column, latest))
            }
            _ => None,
        });
        let panels = shown.iter().map(|(column, track)| match track {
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
            Track::Band(trace, _) => {
                let edges = [("highest", 1), ("lowest", 0)].map(|(name, side)| {
                    let (x, y) = trace
                        .points()
                        .iter()
                        .map(|(time, ends)| (time / seconds, ends[side]))
                        .unzip();
                    Series { style: Style::Edge, ..Series::line(name, x, y) }
                });
                let y = Axis::linear(&column.heading);
                Panel { title: String::new(), x: time_axis(), y, chart: Chart::Lines(edges.into()) }
            }
        });
        Figure { title, panels: panels.chain(maps).collect() }
    }
}

/// A field is drawn as its mean.
fn as_wished(wish: &PanelWish, pairs: &[Pair]) -> Vec<Panel> {
    fn heading(axis: &Option<Column>) -> &str {
        axis.as_ref().map_or(TIME, |column| &column.heading)
    }
    let curves = pairs.iter().map(|([_, column], trace)| {
        let (x, y) = trace.points().iter().map(|(_, [x, y])| (x, y)).unzip();
        let name = if pairs.len() > 1 { heading(column) } else { "" };
        (heading(column), vec![Series::line(name, x, y)])
    });
    wish.panels(heading(&pairs[0].0[0]), curves.collect())
}

/// A pack's own columns for its cells, in the words of the pack's.
fn in_words(column: Column) -> Column {
    let Some((_, title)) = CELL_COLUMNS.iter().find(|(name, _)| *name == column.name) else {
        return column;
    };
    Column { heading: heading(&format!("{title} of a cell"), &column.unit.text), ..column }
}

/// A field over its last two axes, averaged over any others.
fn last_map(column: &Column, values: &[f64]) -> Panel {
    let (others, shown) = column.coordinates.split_at(column.coordinates.len() - 2);
    let means: String = others.iter().map(|along| format!(", mean over {}", along.name)).collect();
    let name = column.heading.split(" [").next().unwrap_or_default();
    let (title, values) = (format!("{name} at the end{means}"), average(values, &shares(others)));
    field::map(title, column.heading.clone(), space_axis(&shown[0]), &shown[1], &values)
}
