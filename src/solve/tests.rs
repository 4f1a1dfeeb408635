use super::linear::{LinearSolver, Matrix};
use super::machine::Machine;
use super::part::Part;
use super::*;
use crate::battery::Setup;
use crate::battery::testing::{SUITE, Sample};
use crate::discretise::BlockKind;
use crate::jit::zeros;
use crate::parallel::Team;
use crate::parallel::testing::on_every_instruction_set;
use crate::symbolic::testing::{Random, assert_close, largest};

fn machine(sample: &Sample) -> Machine {
    let mut machine = Machine::new(sample.program.clone(), sample.model.inputs.len(), Team(1));
    machine.memory.copy_from_slice(&sample.memory);
    machine
}

#[test]
fn jacobians_of_the_bundled_models_agree_with_finite_differences() {
    for sample in SUITE.iter() {
        let discretised = &sample.program.discretised;
        let steady = discretised.steady.iter().map(|system| {
            let mut random = Random(1);
            (Part::Steady, (0..system.layout.state.length).map(|_| random.unit()).collect())
        });
        for (part, state) in steady.chain([(Part::Dynamic, sample.state.clone())]) {
            let audit = Audit::of(&mut machine(sample), part, &state);
            let blocks = part.of(discretised).equations.unknowns();
            assert!(audit.findings.len() >= blocks.len(), "{}", sample.name);
            for (&(row, column), finding) in &audit.findings {
                let (row, column) = (&blocks[row].name, &blocks[column].name);
                assert!(
                    finding.error < 1e-5,
                    "`{row}` by `{column}` of {}: {finding:?}",
                    sample.name
                );
            }
        }
    }
}

/// The test above is worth only as much as this.
#[test]
fn the_audit_finds_an_entry_that_is_wrong_missing_or_no_number() {
    let setup = Setup { options: vec!["thermal".into()], ..Setup::new("spme-cc1d") };
    let sample = Sample::new(&setup, "x_n=3,x_s=2,x_p=3,r_n=4,r_p=4,z=5");
    let (system, [_, jacobian]) = (&sample.program.discretised.dynamic, sample.linearised());
    assert!(system.equations.blocks.len() > system.equations.unknowns().len(), "it has no link");
    let (mut machine, blocks) = (machine(&sample), &system.equations.blocks);
    let mut is_noticed = |slot: usize, factor: f64| {
        let mut wrong = jacobian.clone();
        system.layout.jacobian.indices(slot).into_iter().for_each(|i| wrong[i] *= factor);
        let audit = Audit::against(&mut machine, Part::Dynamic, &sample.state, &wrong);
        audit.findings.values().any(Finding::is_mismatch)
    };
    assert!(!is_noticed(0, 1.0));
    let mut through_links = 0;
    for (slot, entry) in system.equations.entries.iter().enumerate() {
        let (row, column) = (&blocks[entry.row], &blocks[entry.column]);
        let what = format!("`{}` by `{}`", row.name, column.name);
        assert!(is_noticed(slot, f64::NAN), "{what}");
        // What runs through a link adds to other entries, of which it may be a negligible part.
        if row.kind == BlockKind::Link || column.kind == BlockKind::Link {
            through_links += usize::from(is_noticed(slot, 1.01));
        } else if entry.row == entry.column {
            assert!(is_noticed(slot, 0.0) && is_noticed(slot, 1.01), "{what}");
        }
    }
    assert!(through_links >= 3, "{through_links}");
}

/// The solution by each of the nested and the general method, and whether the first fell back.
fn solve_both_ways(sample: &Sample, matrix: Matrix, right: &[f64]) -> ([Vec<f64>; 2], bool) {
    let (layout, [_, jacobian]) = (&sample.program.discretised.dynamic.layout, sample.linearised());
    assert!(sample.program.plan.is_some(), "{}", sample.name);
    let mut solvers =
        [sample.program.plan.as_ref(), None].map(|plan| LinearSolver::new(layout, plan, Team(2)));
    let solutions = solvers.each_mut().map(|solver| {
        assert!(solver.factorise(layout, matrix, &jacobian), "{matrix:?} of {}", sample.name);
        let mut vector = zeros(right.len());
        vector.copy_from_slice(right);
        solver.solve(layout, &mut vector);
        vector.to_vec()
    });
    (solutions, solvers[0].uses_general)
}

#[test]
fn the_nested_solve_agrees_with_the_general_one() {
    let suite = &*SUITE;
    on_every_instruction_set(|| {
        for sample in suite.iter() {
            let (system, [residual, _]) =
                (&sample.program.discretised.dynamic, sample.linearised());
            for matrix in
                [Matrix::Algebraic, Matrix::Step { rate: 0.01 }, Matrix::Step { rate: 1e4 }]
            {
                let ([nested, general], fell_back) = solve_both_ways(sample, matrix, &residual);
                assert!(!fell_back, "{matrix:?} of {}", sample.name);
                for (slot, block) in system.equations.unknowns().iter().enumerate() {
                    let [found, expected]: [Vec<_>; 2] = [&nested, &general].map(|all| {
                        system.layout.state.indices(slot).into_iter().map(|i| all[i]).collect()
                    });
                    let what = format!("`{}` by {matrix:?} of {}", block.name, sample.name);
                    assert!(expected.iter().all(|value| value.is_finite()), "{what}");
                    assert_close(&found, &expected, 1e-5, largest(&expected), &what);
                }
            }
        }
    });
}

#[test]
fn a_zero_pivot_falls_back_on_the_general_solve() {
    on_every_instruction_set(|| {
        for (k, is_zero) in [(0.0, true), (2.0, false)] {
            let sample = Sample::of_text(&format!(
                "param k: 1 = {k}
            axis x = line(1 m)
            mesh x = 20
            unknown a: 1 on x = 0
            unknown b: 1 on x = 0
            solve a: k * a + b = 0
            solve b: a + k * b = 0"
            ));
            let state = &sample.program.discretised.dynamic.layout.state;
            let vector = |[a, b]: [f64; 2]| {
                let mut vector = vec![0.0; state.length];
                for (slot, value) in [a, b].into_iter().enumerate() {
                    state.indices(slot).into_iter().for_each(|i| vector[i] = value);
                }
                vector
            };
            let right = vector([k * 3.0 + 5.0, 3.0 + k * 5.0]);
            let ([solution, _], fell_back) = solve_both_ways(&sample, Matrix::Algebraic, &right);
            assert_eq!(fell_back, is_zero);
            assert_close(&solution, &vector([3.0, 5.0]), 1e-14, 0.0, "the solution");
        }
    });
}
