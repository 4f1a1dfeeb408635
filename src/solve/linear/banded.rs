//! LU factorisation of the fields over a plane as one band, with the scalars as its border.
//!
//! A band has more fill than a sparse factorisation, but its rows are whole vectors. Up to tens of
//! thousands of unknowns that makes it several times quicker.

use super::pivoted::Pivoted;
use super::tape::LEAST_PIVOT;
use crate::discretise::LANES;
use crate::jit::{Fma, end_of_vector, vectorised};

/// A band of more elements than this is left to the sparse solver.
const LARGEST_BAND: usize = 40_000_000;

struct Band {
    /// Row `i` holds the columns from `i - half`, and has room after its last for a whole vector.
    values: Vec<f64>,
    half: usize,
    /// For each pivot, how many rows below it, and columns after it, are not zero.
    reach: Vec<usize>,
    /// For each row, how many columns before the diagonal are not zero.
    lead: Vec<usize>,
    originals: Vec<f64>,
}

/// Where a given element goes.
#[derive(Clone, Copy)]
enum Place {
    Band(usize),
    /// A field's equation and a scalar, or a scalar's equation and a field.
    Column(usize),
    Row(usize),
    Corner(usize),
}

pub struct Banded {
    /// The position of each unknown: the fields in the band's order, and then the scalars.
    positions: Vec<usize>,
    places: Vec<Place>,
    band: Band,
    /// For each scalar, its column after the band has been solved for it, and its row.
    columns: Vec<f64>,
    rows: Vec<f64>,
    corner: Vec<f64>,
    complement: Pivoted,
    vector: Vec<f64>,
}

/// Breadth first, from a far corner of each connected part, so that neighbours are near in the order.
fn cuthill_mckee(neighbours: &[Vec<usize>], nodes: impl Iterator<Item = usize>) -> Vec<usize> {
    let search = |start: usize, seen: &mut [bool]| {
        let (mut order, mut next) = (vec![start], 0);
        seen[start] = true;
        while let Some(&node) = order.get(next) {
            order.extend(
                neighbours[node]
                    .iter()
                    .filter(|&&other| !std::mem::replace(&mut seen[other], true)),
            );
            next += 1;
        }
        order
    };
    let (mut scouted, mut placed, mut order) =
        (vec![false; neighbours.len()], vec![false; neighbours.len()], Vec::new());
    for node in nodes {
        if !placed[node] {
            let far = search(node, &mut scouted).pop().unwrap_or(node);
            order.extend(search(far, &mut placed).into_iter().rev());
        }
    }
    order
}

#[inline(always)]
fn dot(fma: Fma, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for l in 0..LANES {
            sums[l] = fma.of(a[l], b[l], sums[l]);
        }
        end_of_vector();
    }
    let total =
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    a_rest.iter().zip(b_rest).fold(total, |total, (a, b)| fma.of(*a, *b, total))
}

impl Band {
    fn width(&self) -> usize {
        2 * self.half + LANES
    }

    fn place(&self, row: usize, column: usize) -> usize {
        row * self.width() + self.half + column - row
    }

    /// Leaves the reciprocal of each pivot on the diagonal. Returns whether all were sound.
    fn factorise(&mut self) -> bool {
        let (width, half) = (self.width(), self.half);
        self.originals
            .iter_mut()
            .zip(self.values.chunks(width))
            .for_each(|(original, row)| *original = row[half]);
        vectorised(
            #[inline(always)]
            |fma| {
                for (k, &reach) in self.reach.iter().enumerate() {
                    let (pivot_row, below) = self.values[k * width..].split_at_mut(width);
                    if pivot_row[half].abs() <= LEAST_PIVOT * self.originals[k].abs()
                        || pivot_row[half].is_nan()
                    {
                        return false;
                    }
                    pivot_row[half] = 1.0 / pivot_row[half];
                    let upper = pivot_row[half + 1..][..reach.next_multiple_of(LANES)]
                        .as_chunks::<LANES>()
                        .0;
                    for (i, row) in below.chunks_exact_mut(width).take(reach).enumerate() {
                        let factor = row[half - i - 1] * pivot_row[half];
                        row[half - i - 1] = factor;
                        for (target, upper) in
                            row[half - i..].as_chunks_mut::<LANES>().0.iter_mut().zip(upper)
                        {
                            let (mut values, upper) = (*target, *upper);
                            for l in 0..LANES {
                                values[l] = fma.of(-factor, upper[l], values[l]);
                            }
                            *target = values;
                            end_of_vector();
                        }
                    }
                }
                true
            },
        )
    }

    fn solve(&self, vector: &mut [f64]) {
        let (rows, half) = (self.values.chunks_exact(self.width()).enumerate(), self.half);
        vectorised(
            #[inline(always)]
            |fma| {
                for ((i, row), &lead) in rows.clone().zip(&self.lead) {
                    vector[i] -= dot(fma, &row[half - lead..half], &vector[i - lead..]);
                }
                for ((i, row), &reach) in rows.zip(&self.reach).rev() {
                    vector[i] = (vector[i] - dot(fma, &row[half + 1..][..reach], &vector[i + 1..]))
                        * row[half];
                }
            },
        );
    }
}

impl Banded {
    /// `None` where there is no field, or a band does not suit.
    pub fn new(is_field: &[bool], elements: &[(usize, usize)]) -> Option<Self> {
        let mut neighbours = vec![Vec::new(); is_field.len()];
        for &(row, column) in
            elements.iter().filter(|(row, column)| is_field[*row] && is_field[*column])
        {
            neighbours[row].push(column);
            neighbours[column].push(row);
        }
        let order = cuthill_mckee(&neighbours, (0..is_field.len()).filter(|&i| is_field[i]));
        let (fields, scalars) = (order.len(), is_field.len() - order.len());
        let mut positions = vec![0; is_field.len()];
        for (position, unknown) in
            order.iter().copied().chain((0..is_field.len()).filter(|&i| !is_field[i])).enumerate()
        {
            positions[unknown] = position;
        }
        let first = |i: usize| {
            neighbours[order[i]].iter().map(|&other| positions[other]).fold(i, usize::min)
        };
        let lead: Vec<_> = (0..fields).map(|i| i - first(i)).collect();
        let half = lead.iter().copied().max()?;
        if fields * half > LARGEST_BAND / 2 || !Pivoted::is_dense(scalars) {
            return None;
        }
        let mut reach = vec![0; fields];
        (0..fields).for_each(|i| (i - lead[i]..i).for_each(|k| reach[k] = i - k));
        let mut band = Band { values: Vec::new(), half, reach, lead, originals: vec![0.0; fields] };
        band.values = vec![0.0; fields * band.width()];
        let places = elements.iter().map(|&(row, column)| {
            let (row, column) = (positions[row], positions[column]);
            match (row.checked_sub(fields), column.checked_sub(fields)) {
                (None, None) => Place::Band(band.place(row, column)),
                (None, Some(scalar)) => Place::Column(scalar * fields + row),
                (Some(scalar), None) => Place::Row(scalar * fields + column),
                (Some(row), Some(column)) => Place::Corner(row * scalars + column),
            }
        });
        let square: Vec<_> =
            (0..scalars * scalars).map(|place| (place / scalars, place % scalars)).collect();
        let (places, border) = (places.collect(), vec![0.0; scalars * fields]);
        let (complement, vector) = (Pivoted::new(scalars, &square), vec![0.0; positions.len()]);
        Some(Self {
            positions,
            places,
            band,
            columns: border.clone(),
            rows: border,
            corner: vec![0.0; square.len()],
            complement,
            vector,
        })
    }

    /// Takes a value for each element. Returns whether every pivot was sound.
    pub fn factorise(&mut self, values: impl Iterator<Item = f64>) -> bool {
        [&mut self.band.values, &mut self.columns, &mut self.rows, &mut self.corner]
            .into_iter()
            .for_each(|part| part.fill(0.0));
        for (place, value) in self.places.iter().zip(values) {
            *match *place {
                Place::Band(i) => &mut self.band.values[i],
                Place::Column(i) => &mut self.columns[i],
                Place::Row(i) => &mut self.rows[i],
                Place::Corner(i) => &mut self.corner[i],
            } += value;
        }
        let fields = self.band.lead.len();
        if !self.band.factorise() {
            return false;
        }
        self.columns.chunks_mut(fields).for_each(|column| self.band.solve(column));
        let products = self
            .rows
            .chunks(fields)
            .flat_map(|row| self.columns.chunks(fields).map(move |column| product(row, column)));
        self.complement
            .factorise(self.corner.iter().zip(products).map(|(corner, product)| corner - product))
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        self.positions
            .iter()
            .zip(&*vector)
            .for_each(|(&position, value)| self.vector[position] = *value);
        let (fields, scalars) = self.vector.split_at_mut(self.band.lead.len());
        self.band.solve(fields);
        scalars
            .iter_mut()
            .zip(self.rows.chunks(fields.len()))
            .for_each(|(scalar, row)| *scalar -= product(row, fields));
        self.complement.solve(scalars);
        for (scalar, column) in scalars.iter().zip(self.columns.chunks(fields.len())) {
            fields.iter_mut().zip(column).for_each(|(field, effect)| *field -= scalar * effect);
        }
        self.positions
            .iter()
            .zip(vector)
            .for_each(|(&position, value)| *value = self.vector[position]);
    }
}

fn product(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        |fma| dot(fma, a, b),
    )
}
