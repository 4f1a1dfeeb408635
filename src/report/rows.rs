//! A run's rows as CSV or JSON, written as they come.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use super::Formats;
use super::csv::{self, STEP, TIME};
use crate::battery::{Column, Coordinate, Row};
use crate::symbolic::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Csv,
    /// An array with an object for each line of the CSV.
    Json,
}

impl Encoding {
    pub const FORMATS: Formats<Self> = &[("csv", Self::Csv), ("json", Self::Json), ("", Self::Csv)];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowLayout {
    /// A line for each time, and a column for each point of a field.
    Wide,
    /// A line for each time and point, and a column for each axis and each quantity.
    Long,
    /// A line for each time and cell of a pack, and a column for each point of a field within a cell.
    PerCell,
}

#[derive(Clone, Copy)]
enum Cell {
    /// Counts the rows, since two have the same time where one step meets the next.
    Count,
    Time,
    Step,
    Position(f64),
    /// Along a counted axis.
    Number(usize),
    Value(usize),
    Blank,
}

/// The headings, and the lines that each row of a run becomes.
type Layout = (Vec<String>, Vec<Vec<Cell>>);

/// One heading for each of a column's values: `c_e [mol/m^3] x=2.5e-6` for a point of a field.
fn headings(column: &Column) -> Vec<String> {
    column.coordinates.iter().fold(vec![column.heading.clone()], |stems, along| {
        let points = || along.points.iter().map(|&point| number(point));
        let each = |stem| points().map(move |point| format!("{stem} {}={point}", along.name));
        stems.iter().flat_map(each).collect()
    })
}

fn wide(columns: &[Column]) -> Layout {
    let own = [TIME, STEP].map(String::from).into_iter();
    let values = columns.iter().flat_map(|column| column.range.clone()).map(Cell::Value);
    let line = [Cell::Time, Cell::Step].into_iter().chain(values).collect();
    (own.chain(columns.iter().flat_map(headings)).collect(), vec![line])
}

/// Fields share a line where they share a point, and every line repeats the single numbers.
fn long(columns: &[Column]) -> Layout {
    let mut axes: Vec<Coordinate> = Vec::new();
    for along in columns.iter().flat_map(|column| &column.coordinates) {
        match axes.iter_mut().find(|axis| axis.heading() == along.heading()) {
            Some(axis) => axis.points.extend(&along.points),
            None => axes.push(along.clone()),
        }
    }
    // Two fields can have one point by different sums, and so differ in its last digits.
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-12 * a.abs();
    for axis in &mut axes {
        axis.points.sort_by(f64::total_cmp);
        axis.points.dedup_by(|a, b| is_near(*a, *b));
    }
    let single = |column: &Column| match column.coordinates[..] {
        [] => Cell::Value(column.range.start),
        _ => Cell::Blank,
    };
    let singles: Vec<_> = columns.iter().map(single).collect();
    let mut points = BTreeMap::<Vec<Option<usize>>, Vec<Cell>>::new();
    for (i, field) in columns.iter().enumerate().filter(|(_, c)| !c.coordinates.is_empty()) {
        let axis_of = |along: &Coordinate| axes.iter().position(|a| a.heading() == along.heading());
        let own_axes: Vec<_> = field.coordinates.iter().filter_map(axis_of).collect();
        for value in field.range.clone() {
            let (mut place, mut rest) = (vec![None; axes.len()], value - field.range.start);
            for (along, &axis) in field.coordinates.iter().zip(&own_axes).rev() {
                let point = along.points[rest % along.points.len()];
                let before = |&other: &f64| other < point && !is_near(point, other);
                place[axis] = Some(axes[axis].points.partition_point(before));
                rest /= along.points.len();
            }
            points.entry(place).or_insert_with(|| singles.clone())[i] = Cell::Value(value);
        }
    }
    if points.is_empty() {
        points.insert(Vec::new(), singles);
    }
    let lines = points.into_iter().map(|(place, values)| {
        let positions = place.into_iter().zip(&axes);
        let positions = positions
            .map(|(index, axis)| index.map_or(Cell::Blank, |i| Cell::Position(axis.points[i])));
        [Cell::Count, Cell::Time, Cell::Step].into_iter().chain(positions).chain(values).collect()
    });
    let headings = ["Row", TIME, STEP].map(String::from).into_iter();
    let headings = headings
        .chain(axes.iter().map(Coordinate::heading))
        .chain(columns.iter().map(|column| column.heading.clone()));
    (headings.collect(), lines.collect())
}

fn per_cell(columns: &[Column]) -> Layout {
    let counted = |column: &Column| {
        Vec::from_iter(column.coordinates.iter().filter(|it| it.is_counted).cloned())
    };
    let axes = columns.iter().map(counted).max_by_key(Vec::len).unwrap_or_default();
    let capital = |name: &str| {
        name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect()
    };
    let mut titles: Vec<String> = [TIME, STEP]
        .map(String::from)
        .into_iter()
        .chain(axes.iter().map(|it| capital(&it.name)))
        .collect();
    let mut places = vec![Vec::new()];
    for axis in &axes {
        let further =
            |place: Vec<usize>| (0..axis.points.len()).map(move |i| [&place[..], &[i]].concat());
        places = places.into_iter().flat_map(further).collect();
    }
    let start = |place: &Vec<usize>| {
        [Cell::Time, Cell::Step]
            .into_iter()
            .chain(place.iter().map(|i| Cell::Number(i + 1)))
            .collect()
    };
    let mut lines: Vec<Vec<_>> = places.iter().map(start).collect();
    for column in columns {
        let mut within = column.clone();
        within.coordinates.retain(|along| !along.is_counted);
        titles.extend(headings(&within));
        for (line, place) in lines.iter_mut().zip(&places) {
            let values = column.coordinates.iter().fold(vec![0], |starts, along| {
                let own = axes
                    .iter()
                    .position(|axis| axis.name == along.name)
                    .map(|i| place[i]..place[i] + 1);
                let (indices, count) = (own.unwrap_or(0..along.points.len()), along.points.len());
                starts
                    .into_iter()
                    .flat_map(|start| indices.clone().map(move |i| start * count + i))
                    .collect()
            });
            line.extend(values.into_iter().map(|i| Cell::Value(column.range.start + i)));
        }
    }
    (titles, lines)
}

pub struct RowWriter<W: Write> {
    target: BufWriter<W>,
    encoding: Encoding,
    /// What comes before each cell of a line.
    prefixes: Vec<String>,
    lines: Vec<Vec<Cell>>,
    rows: usize,
}

impl<W: Write> RowWriter<W> {
    pub fn begin(
        target: W,
        encoding: Encoding,
        shape: RowLayout,
        columns: &[Column],
    ) -> io::Result<Self> {
        let (headings, lines) = match shape {
            RowLayout::Wide => wide(columns),
            RowLayout::Long => long(columns),
            RowLayout::PerCell => per_cell(columns),
        };
        let prefix = |(i, heading): (usize, &String)| {
            let comma = if i == 0 { "" } else { "," };
            match encoding {
                Encoding::Csv => comma.into(),
                Encoding::Json => format!("{comma}{}:", serde_json::Value::from(heading.as_str())),
            }
        };
        let prefixes = headings.iter().enumerate().map(prefix).collect();
        let mut target = BufWriter::with_capacity(1 << 16, target);
        match encoding {
            Encoding::Csv => target.write_all(csv::line(&headings).as_bytes())?,
            Encoding::Json => target.write_all(b"[")?,
        }
        Ok(Self { target, encoding, prefixes, lines, rows: 0 })
    }

    pub fn row(&mut self, row: &Row) -> io::Result<()> {
        let (target, mut digits) = (&mut self.target, ryu::Buffer::new());
        for (i, line) in self.lines.iter().enumerate() {
            let (open, blank, close) = match self.encoding {
                Encoding::Csv => ("", "", "\n"),
                Encoding::Json if self.rows == 0 && i == 0 => ("\n{", "null", "}"),
                Encoding::Json => (",\n{", "null", "}"),
            };
            target.write_all(open.as_bytes())?;
            for (prefix, cell) in self.prefixes.iter().zip(line) {
                target.write_all(prefix.as_bytes())?;
                match *cell {
                    Cell::Count => write!(target, "{}", self.rows),
                    Cell::Number(number) => write!(target, "{number}"),
                    Cell::Step => write!(target, "{}", row.step),
                    Cell::Time => target.write_all(digits.format(row.time).as_bytes()),
                    Cell::Position(at) => target.write_all(digits.format(at).as_bytes()),
                    // JSON has no word for these.
                    Cell::Value(i)
                        if self.encoding == Encoding::Json && !row.values[i].is_finite() =>
                    {
                        target.write_all(blank.as_bytes())
                    }
                    Cell::Value(i) => target.write_all(digits.format(row.values[i]).as_bytes()),
                    Cell::Blank => target.write_all(blank.as_bytes()),
                }?;
            }
            target.write_all(close.as_bytes())?;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.target.flush()
    }

    /// Leaves a valid file, however few rows it has.
    pub fn finish(mut self) -> io::Result<()> {
        if self.encoding == Encoding::Json {
            self.target.write_all(b"\n]\n")?;
        }
        self.flush()
    }
}
