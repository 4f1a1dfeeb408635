//! LU factorisation of any matrix, by faer's sparse solver with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

pub struct Sparse {
    /// Where each of the given elements is added into `values`.
    places: Vec<usize>,
    /// The row of each of the `values`.
    rows: Vec<usize>,
    values: Vec<f64>,
    /// Rows are scaled to a largest element of 1, since their units have nothing in common.
    scales: Vec<f64>,
    row_order: Vec<usize>,
    column_starts: Vec<usize>,
    column_order: [Vec<usize>; 2],
    row_inverse: Vec<usize>,
    lu: SimplicialLu<usize, f64>,
    stack: MemBuffer,
}

impl Sparse {
    /// `elements` are rows and columns, and may repeat.
    pub fn new(size: usize, elements: &[(usize, usize)]) -> Self {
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
            simplicial::solve_in_place_scratch::<usize, f64>(size, 1, Par::Seq),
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
        Self {
            places,
            values: vec![0.0; rows.len()],
            rows,
            scales: vec![0.0; size],
            row_order: vec![0; size],
            column_starts,
            column_order: [order, inverse],
            row_inverse: vec![0; size],
            lu: SimplicialLu::new(),
            stack,
        }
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

        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &self.column_starts, None, &self.rows);
        let columns = PermRef::new_checked(&self.column_order[0], &self.column_order[1], size);
        let (matrix, stack) =
            (SparseColMatRef::new(pattern, &self.values), MemStack::new(&mut self.stack));
        simplicial::factorize_simplicial_numeric_lu(
            &mut self.row_order,
            &mut self.row_inverse,
            &mut self.lu,
            matrix,
            columns,
            stack,
        )
        .is_ok()
            && self.has_pivots()
    }

    /// faer reports a pivot that is missing from the pattern, but not one whose value is zero.
    fn has_pivots(&self) -> bool {
        let upper = self.lu.u_factor_unsorted();
        (0..self.scales.len()).all(|k| {
            let mut column = upper.row_idx_of_col(k).zip(upper.val_of_col(k));
            column.any(|(row, value)| row == k && value.is_normal())
        })
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let size = self.scales.len();
        vector.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);

        let rows = PermRef::new_checked(&self.row_order, &self.row_inverse, size);
        let columns = PermRef::new_checked(&self.column_order[0], &self.column_order[1], size);
        let right = MatMut::from_column_major_slice_mut(&mut vector[..size], size, 1);
        self.lu.solve_in_place_with_conj(
            rows,
            columns,
            Conj::No,
            right,
            Par::Seq,
            MemStack::new(&mut self.stack),
        );
    }
}
