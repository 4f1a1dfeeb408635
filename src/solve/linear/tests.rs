use super::band::Band;
use super::dense::Dense;
use super::sparse::Sparse;
use crate::battery::Setup;
use crate::battery::testing::Sample;
use crate::parallel::LANES;
use crate::parallel::testing::on_every_instruction_set;
use crate::symbolic::testing::{Random, assert_close};

fn product(elements: &[(usize, usize, f64)], vector: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; vector.len()];
    elements.iter().for_each(|&(row, column, value)| result[row] += value * vector[column]);
    result
}

#[test]
fn a_band_with_a_ragged_edge_gives_back_the_vector_that_it_was_multiplied_by() {
    on_every_instruction_set(|| {
        let random = &mut Random(1);
        for (blocks, half) in [(1, 0), (1, 7), (3, 1), (4, 5), (5, 8), (6, 9), (9, 30)] {
            let size = blocks * LANES;
            let mut elements = Vec::new();
            for row in 0..size {
                let (before, after) = (random.below(half + 1), random.below(half + 1));
                for column in row.saturating_sub(before)..size.min(row + after + 1) {
                    let diagonal = if row == column { 2.0 * half as f64 + 2.0 } else { 0.0 };
                    elements.push((row, column, diagonal + random.between(-1.0, 1.0)));
                }
            }
            let band = Band::new(size, elements.iter().map(|&(row, column, _)| (row, column)));
            let mut values = vec![0.0; band.length()];
            elements
                .iter()
                .for_each(|&(row, column, value)| values[band.place(row, column)] = value);
            assert!(band.factorise(&mut values));
            let expected: Vec<_> = (0..size).map(|_| random.between(1.0, 2.0)).collect();
            let mut found = product(&elements, &expected);
            band.solve(&values, &mut found);
            assert_close(&found, &expected, 1e-13, 0.0, &format!("{size} rows, {half} wide"));
        }
    });
}

#[test]
fn a_band_that_fixes_only_differences_is_found_to_be_singular() {
    on_every_instruction_set(|| {
        let size = 2 * LANES;
        let band = Band::new(size, (1..size).flat_map(|i| [(i, i - 1), (i - 1, i)]));
        let mut values = vec![0.0; band.length()];
        for i in 1..size {
            for (row, column, sign) in
                [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]
            {
                values[band.place(row, column)] += sign * (0.3 + 0.1 * i as f64);
            }
        }
        assert!(!band.factorise(&mut values));
    });
}

#[test]
fn the_pivoting_solvers_take_a_zero_diagonal_and_refuse_a_singular_matrix() {
    on_every_instruction_set(|| {
        for (corner, is_regular) in [(3e-9, true), (0.0, false)] {
            let rows = [[0.0, 2.0, 1.0], [4e12, 0.0, 1e12], [0.0, corner, 0.0]];
            let elements: Vec<_> = (0..9).map(|i| (i / 3, i % 3, rows[i / 3][i % 3])).collect();
            let mut dense = Dense::new(3);
            dense.values.copy_from_slice(rows.as_flattened());
            let mut sparse = Sparse::new(3, &(0..9).map(|i| (i / 3, i % 3)).collect::<Vec<_>>());
            assert_eq!(dense.invert(), is_regular);
            assert_eq!(sparse.factorise(rows.into_iter().flatten()), is_regular);
            if is_regular {
                let expected = [1.0, -2.0, 3.0];
                let mut found = product(&elements, &expected);
                assert_close(
                    &[0, 1, 2].map(|row| dense.row_times(row, &found)),
                    &expected,
                    1e-14,
                    0.0,
                    "dense",
                );
                sparse.solve(&mut found);
                assert_close(&found, &expected, 1e-14, 0.0, "sparse");
            }
        }
        let mut equal_rows = Sparse::new(2, &[(0, 0), (0, 1), (1, 0), (1, 1)]);
        assert!(!equal_rows.factorise([1.0, 2.0, 1.0, 2.0].into_iter()));
    });
}

#[test]
fn particles_share_their_factors_if_they_have_the_same_diffusivity() {
    let factors = |params: &str, shells: usize| {
        let setup = Setup { parameters: vec![params.into()], ..Setup::new("dfn") };
        let mesh = format!("x_n=9,x_s=2,x_p=11,r_n={shells},r_p={shells}");
        Sample::new(&setup, &mesh).program.plan.as_ref().unwrap().top.factors
    };
    // A shell has three factors. There are two kinds of particle, and twenty particles in all.
    let added_by_a_shell = |params| factors(params, 7) - factors(params, 6);
    assert_eq!(added_by_a_shell("chen2020"), 3 * 2);
    assert_eq!(added_by_a_shell("ecker2015"), 3 * 20);
}
