//! Solves for fields as one band, with the scalars as its border.
//!
//! A band has more fill than a sparse factorisation, but it runs in whole vectors. On every
//! plane that was tried, up to 384 × 192, that makes it several times quicker.

use std::sync::Arc;

use super::band::Band;
use super::dense::Dense;
use super::moves::Moves;
use super::tuning::{LARGEST_BAND, MOST_SCALARS, WIDEST_LINE};
use crate::discretise::{Nonzero, Pattern};
use crate::jit::{Vector, zeros};
use crate::parallel::LANES;
use crate::parallel::{Isa, vectorised};

/// Where each element goes: into the band, or after it into a scalar's column or row, or the corner.
pub struct BorderedLayout {
    band: Band,
    /// The unknowns in the order of the band, and those of the border.
    pub fields: Vec<u32>,
    pub scalars: Vec<u32>,
    /// The scalars, by number, that some field's equation reads, and those that read some field.
    columns: Vec<usize>,
    rows: Vec<usize>,
    /// From each element's source to its place.
    elements: Moves,
    /// From a vector of all unknowns to one in the order of the band and the border, and back.
    gather: Moves,
    scatter: Moves,
}

/// Each connected part, breadth first towards a far corner, so that neighbours are near in the order.
fn cuthill_mckee(neighbours: &[Vec<u32>], nodes: impl Iterator<Item = u32>) -> Vec<Vec<u32>> {
    let search = |start: u32, seen: &mut [bool]| {
        let (mut order, mut next) = (vec![start], 0);
        seen[start as usize] = true;
        while let Some(&node) = order.get(next) {
            let near = neighbours[node as usize].iter();
            order
                .extend(near.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)));
            next += 1;
        }
        order
    };
    let [mut scouted, mut placed] = [(); 2].map(|()| vec![false; neighbours.len()]);
    let mut parts = Vec::new();
    for node in nodes {
        if !placed[node as usize] {
            let far = search(node, &mut scouted).pop().unwrap_or(node);
            parts.push(search(far, &mut placed).into_iter().rev().collect());
        }
    }
    parts
}

/// The unknowns of the band, in its order, and those of the border.
fn divide(pattern: &Pattern, kept: &[u32], elements: &[Nonzero]) -> [Vec<u32>; 2] {
    let (mut is_field, mut neighbours) =
        (vec![false; pattern.size()], vec![Vec::new(); pattern.size()]);
    for diagonal in elements.iter().filter(|it| it.row == it.column) {
        is_field[diagonal.row as usize] = pattern.group_of(diagonal.row).axes > 0;
    }
    let is_field = |unknown: &u32| is_field[*unknown as usize];
    for Nonzero { row, column, .. } in elements {
        if is_field(row) && is_field(column) {
            neighbours[*row as usize].push(*column);
            neighbours[*column as usize].push(*row);
        }
    }
    let (mut fields, mut scalars): (Vec<_>, Vec<_>) = kept.iter().copied().partition(is_field);
    for mut part in cuthill_mckee(&neighbours, std::mem::take(&mut fields).into_iter()) {
        // A potential may be fixed only by a scalar's equation. Then its last pivot would be zero.
        if part.iter().all(|&unknown| !pattern.group_of(unknown).is_differential) {
            scalars.extend(part.pop());
        }
        fields.extend(part);
    }
    [fields, scalars]
}

impl BorderedLayout {
    /// For the `kept` unknowns of a pattern. `None` where a band does not suit them.
    pub fn new(pattern: &Pattern, kept: &[u32], elements: &[Nonzero]) -> Option<Self> {
        let [fields, scalars] = divide(pattern, kept, elements);
        let size = fields.len().next_multiple_of(LANES);
        let mut positions = vec![0; pattern.size()];
        for (&unknown, position) in fields.iter().zip(0..).chain(scalars.iter().zip(size..)) {
            positions[unknown as usize] = position;
        }
        let placed = || {
            elements.iter().map(|it| (positions[it.row as usize], positions[it.column as usize]))
        };
        let band = Band::new(size, placed().filter(|&(row, column)| row.max(column) < size));
        let is_plane = fields.iter().any(|&unknown| pattern.group_of(unknown).axes > 1);
        let most = if is_plane { LARGEST_BAND } else { LARGEST_BAND.min(WIDEST_LINE * size) };
        if band.length() > most || scalars.len() > MOST_SCALARS {
            return None;
        }

        let [mut columns, mut rows] = [(); 2].map(|()| vec![false; scalars.len()]);
        for (row, column) in placed().filter(|(row, column)| (*row < size) != (*column < size)) {
            let is_met = if row < size { &mut columns } else { &mut rows };
            is_met[row.max(column) - size] = true;
        }
        let [columns, rows] = [columns, rows]
            .map(|is_met| (0..scalars.len()).filter(|&i| is_met[i]).collect::<Vec<_>>());
        let rank = |list: &[usize], scalar: usize| list.partition_point(|&other| other < scalar);
        let places = placed().zip(elements).map(|((row, column), element)| {
            let after_band = match (row.checked_sub(size), column.checked_sub(size)) {
                (None, None) => return [element.source as usize, band.place(row, column)],
                (None, Some(scalar)) => rank(&columns, scalar) * size + row,
                (Some(scalar), None) => (columns.len() + rank(&rows, scalar)) * size + column,
                (Some(row), Some(column)) => {
                    (columns.len() + rows.len()) * size + row * scalars.len() + column
                }
            };
            [element.source as usize, band.length() + after_band]
        });
        let elements = Moves::new(&places.collect::<Vec<_>>(), 1);
        let moves = |pair: fn(usize, usize) -> [usize; 2], unknowns: &[u32]| {
            let pairs = unknowns.iter().map(|&i| pair(i as usize, positions[i as usize]));
            Moves::new(&pairs.collect::<Vec<_>>(), 1)
        };
        let gather =
            moves(|unknown, position| [unknown, position], &[&fields[..], &scalars].concat());
        let scatter = moves(|unknown, position| [position, unknown], &fields);
        Some(Self { elements, gather, scatter, band, fields, scalars, columns, rows })
    }

    pub fn bytes(&self) -> usize {
        size_of::<f64>() * self.lengths().iter().sum::<usize>()
    }

    /// Of the band, and of the border's columns and its rows.
    fn lengths(&self) -> [usize; 3] {
        let size = self.band.size();
        [self.band.length(), self.columns.len() * size, self.rows.len() * size]
    }
}

pub struct Bordered {
    layout: Arc<BorderedLayout>,
    /// As the layout lays them out. A factorisation solves the band for each of the border's columns.
    values: Vector,
    complement: Dense,
    /// A right side, in the order of the band and then of the border.
    ordered: Vector,
}

impl Bordered {
    pub fn new(layout: &Arc<BorderedLayout>) -> Self {
        let scalars = layout.scalars.len();
        Self {
            layout: Arc::clone(layout),
            values: zeros(layout.lengths().iter().sum::<usize>() + scalars * scalars),
            complement: Dense::new(scalars),
            ordered: zeros(layout.band.size() + scalars),
        }
    }

    /// Returns whether every pivot was sound.
    pub fn factorise(&mut self, sources: &[f64]) -> bool {
        let layout = &*self.layout;
        let (values, size) = (&mut *self.values, layout.band.size());
        values.fill(0.0);
        layout.elements.copy(sources, values);
        (layout.fields.len()..size).for_each(|pad| values[layout.band.place(pad, pad)] = 1.0);
        let [band, columns, rows] = layout.lengths();
        let (band, rest) = values.split_at_mut(band);
        let (columns, rest) = rest.split_at_mut(columns);
        let (rows, corner) = rest.split_at(rows);
        if !layout.band.factorise(band) {
            return false;
        }
        self.complement.values.copy_from_slice(corner);
        for (i, scalar) in layout.columns.iter().enumerate() {
            let column = &mut columns[i * size..][..size];
            layout.band.solve(band, column);
            for (j, row) in layout.rows.iter().enumerate() {
                self.complement.values[row * layout.scalars.len() + scalar] -=
                    dot(&rows[j * size..], column);
            }
        }
        self.complement.invert()
    }

    /// In place, for the layout's unknowns among all those of `vector`.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let layout = &*self.layout;
        let ([band, columns, _], size, ordered) =
            (layout.lengths(), layout.band.size(), &mut *self.ordered);
        let (band, rest) = self.values.split_at(band);
        let (columns, rows) = rest.split_at(columns);
        // The padding may hold what a failed solve left there.
        if let Some(last) = ordered[..size].last_chunk_mut() {
            *last = [0.0; LANES];
        }
        layout.gather.copy(vector, ordered);
        let (fields, scalars) = ordered.split_at_mut(size);
        layout.band.solve(band, fields);
        for (j, &row) in layout.rows.iter().enumerate() {
            scalars[row] -= dot(&rows[j * size..], fields);
        }
        for (row, &unknown) in layout.scalars.iter().enumerate() {
            vector[unknown as usize] = self.complement.row_times(row, scalars);
        }
        for (i, &scalar) in layout.columns.iter().enumerate() {
            subtract(fields, vector[layout.scalars[scalar] as usize], &columns[i * size..]);
        }
        layout.scatter.copy(fields, vector);
    }
}

/// Over the whole vectors that both have.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised!(|isa| {
        let mut sum = isa.splat(0.0);
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            sum = sum.plus(isa.wide(*a), isa.wide(*b));
        }
        sum.sum()
    })
}

fn subtract(target: &mut [f64], factor: f64, source: &[f64]) {
    vectorised!(|isa| {
        for (target, source) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0) {
            *target = isa.wide(*target).less(isa.splat(factor), isa.wide(*source)).lanes;
        }
    });
}
