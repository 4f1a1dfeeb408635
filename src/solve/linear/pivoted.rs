//! LU factorisation with partial pivoting, for any matrix: faer's sparse one, or a dense one for
//! the few scalars that most models end with.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

/// Up to this size a dense matrix is the quicker.
const LARGEST_DENSE: usize = 16;

pub struct Pivoted {
    /// Where each of the given elements is added into `values`.
    places: Vec<usize>,
    /// The row of each of the `values`.
    rows: Vec<usize>,
    values: Vec<f64>,
    /// Rows are scaled to a largest element of 1, since their units have nothing in common.
    scales: Vec<f64>,
    row_order: Vec<usize>,
    sparse: Option<Box<Sparse>>,
}

struct Sparse {
    column_starts: Vec<usize>,
    column_order: [Vec<usize>; 2],
    row_inverse: Vec<usize>,
    lu: SimplicialLu<usize, f64>,
    stack: MemBuffer,
}

impl Pivoted {
    /// `elements` are rows and columns, and may repeat.
    pub fn new(size: usize, elements: &[(usize, usize)]) -> Self {
        let (scales, row_order) = (vec![0.0; size], vec![0; size]);
        if size <= LARGEST_DENSE {
            let places = elements.iter().map(|(row, column)| row * size + column).collect();
            let rows = (0..size * size).map(|place| place / size).collect();
            return Self {
                places,
                rows,
                values: vec![0.0; size * size],
                scales,
                row_order,
                sparse: None,
            };
        }
        let mut sorted: Vec<_> = elements.iter().map(|&(row, column)| (column, row)).collect();
        sorted.sort_unstable();
        sorted.dedup();
        let places = elements
            .iter()
            .map(|&(row, column)| sorted.partition_point(|&other| other < (column, row)))
            .collect();
        let rows: Vec<_> = sorted.iter().map(|&(_, row)| row).collect();
        let column_starts: Vec<_> =
            (0..=size).map(|column| sorted.partition_point(|&(other, _)| other < column)).collect();

        let needs = [
            amd::order_scratch::<usize>(size, rows.len()),
            simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size),
        ];
        let mut stack = MemBuffer::new(StackReq::any_of(&needs));
        let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &column_starts, None, &rows);
        // Pivots are mostly on the diagonal, for which a symmetric ordering makes the least fill.
        if amd::order(
            &mut order,
            &mut inverse,
            pattern,
            amd::Control::default(),
            MemStack::new(&mut stack),
        )
        .is_err()
        {
            (order, inverse) = ((0..size).collect(), (0..size).collect());
        }
        let sparse = Sparse {
            column_starts,
            column_order: [order, inverse],
            row_inverse: vec![0; size],
            lu: SimplicialLu::new(),
            stack,
        };
        Self {
            places,
            values: vec![0.0; rows.len()],
            rows,
            scales,
            row_order,
            sparse: Some(sparse.into()),
        }
    }

    pub fn is_dense(size: usize) -> bool {
        size <= LARGEST_DENSE
    }

    /// Takes a value for each element. Returns whether the matrix could be factorised.
    pub fn factorise(&mut self, values: impl Iterator<Item = f64>) -> bool {
        self.values.fill(0.0);
        self.places.iter().zip(values).for_each(|(&place, value)| self.values[place] += value);
        self.scales.fill(0.0);
        self.rows
            .iter()
            .zip(&self.values)
            .for_each(|(&row, value)| self.scales[row] = self.scales[row].max(value.abs()));
        self.scales.iter_mut().for_each(|scale| *scale = 1.0 / *scale);
        self.rows.iter().zip(&mut self.values).for_each(|(&row, value)| *value *= self.scales[row]);
        if !self.values.iter().chain(&self.scales).all(|value| value.is_finite()) {
            return false;
        }
        let size = self.scales.len();
        let Some(sparse) = &mut self.sparse else { return self.factorise_dense() };
        let pattern = SymbolicSparseColMatRef::new_checked(
            size,
            size,
            &sparse.column_starts,
            None,
            &self.rows,
        );
        let columns = PermRef::new_checked(&sparse.column_order[0], &sparse.column_order[1], size);
        let (matrix, stack) =
            (SparseColMatRef::new(pattern, &self.values), MemStack::new(&mut sparse.stack));
        simplicial::factorize_simplicial_numeric_lu(
            &mut self.row_order,
            &mut sparse.row_inverse,
            &mut sparse.lu,
            matrix,
            columns,
            stack,
        )
        .is_ok()
    }

    /// In place. `row_order` gets the row that each step swapped with.
    fn factorise_dense(&mut self) -> bool {
        let (size, a) = (self.scales.len(), &mut self.values);
        for k in 0..size {
            let best = (k..size)
                .max_by(|&i, &j| a[i * size + k].abs().total_cmp(&a[j * size + k].abs()))
                .unwrap_or(k);
            self.row_order[k] = best;
            (k..size).for_each(|column| a.swap(k * size + column, best * size + column));
            let inverse = 1.0 / a[k * size + k];
            if !inverse.is_finite() {
                return false;
            }
            a[k * size + k] = inverse;
            for row in k + 1..size {
                a[row * size + k] *= inverse;
                (k + 1..size).for_each(|column| {
                    a[row * size + column] -= a[row * size + k] * a[k * size + column]
                });
            }
        }
        true
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let (size, a) = (self.scales.len(), &self.values);
        vector.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        if let Some(sparse) = &mut self.sparse {
            let rows = PermRef::new_checked(&self.row_order, &sparse.row_inverse, size);
            let columns =
                PermRef::new_checked(&sparse.column_order[0], &sparse.column_order[1], size);
            let right = MatMut::from_column_major_slice_mut(&mut vector[..size], size, 1);
            return sparse.lu.solve_in_place_with_conj(
                rows,
                columns,
                Conj::No,
                right,
                Par::Seq,
                MemStack::new(&mut sparse.stack),
            );
        }
        for k in 0..size {
            vector.swap(k, self.row_order[k]);
            (k + 1..size).for_each(|row| vector[row] -= a[row * size + k] * vector[k]);
        }
        for k in (0..size).rev() {
            let known: f64 =
                (k + 1..size).map(|column| a[k * size + column] * vector[column]).sum();
            vector[k] = (vector[k] - known) * a[k * size + k];
        }
    }
}
