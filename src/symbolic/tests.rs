use std::cell::RefCell;

use egg::{ENodeOrVar, PatternAst, Var};
use rustc_hash::FxHashMap;

use super::rules::{ENode, Head, POINTWISE, Rule};
use super::testing::{AXES, Expressions, Random, assert_close, largest};
use super::*;

/// Builds a pattern from its leaves up.
fn fold<T: Copy>(
    pattern: &str,
    mut variable: impl FnMut(Var) -> T,
    mut apply: impl FnMut(Op, &[T]) -> T,
) -> T {
    let mut values: Vec<T> = Vec::new();
    for part in pattern.parse::<PatternAst<ENode>>().unwrap().iter() {
        values.push(match part {
            ENodeOrVar::Var(var) => variable(*var),
            ENodeOrVar::ENode(ENode { head: Head::Op(op), children }) => {
                let operands: Vec<_> = children.iter().map(|&id| values[usize::from(id)]).collect();
                apply(*op, &operands)
            }
            ENodeOrVar::ENode(leaf) => panic!("{leaf:?} in a pattern"),
        });
    }
    values[values.len() - 1]
}

fn compute(op: Op, operands: &[f64]) -> f64 {
    match op {
        Op::Const(bits) => f64::from_bits(bits),
        Op::Unary(op) => op.apply(operands[0]),
        Op::Binary(op) => op.apply(operands[0], operands[1]),
        other => panic!("{other:?} in a pattern"),
    }
}

/// Zeros are common among the values, so that a rule that cancels a factor would fail.
#[test]
fn both_sides_of_each_rule_have_the_same_value() {
    let mut random = Random(1);
    for Rule { name, pattern, replacement, .. } in POINTWISE {
        for _ in 0..500 {
            let mut values = FxHashMap::default();
            let [before, after] = [pattern, replacement].map(|side| {
                let mut draw = || if random.unit() < 0.2 { 0.0 } else { random.between(-4.0, 4.0) };
                fold(side, |var| *values.entry(var).or_insert_with(&mut draw), compute)
            });
            assert_close(&[after], &[before], 1e-13, 1.0, &format!("{name} at {values:?}"));
        }
    }
}

/// Every combination of the values at which arithmetic has its edges.
#[test]
fn no_rule_turns_a_finite_value_into_one_that_is_not() {
    let sizes = [0.0, 1e-100, 0.1, 1.0, 3.0, 400.0, 709.0, 1e100, f64::INFINITY];
    let edges = [sizes, sizes.map(|x| -x)].concat();
    for Rule { name, pattern, replacement, .. } in POINTWISE {
        let mut finite = 0;
        for draw in 0..edges.len().pow(3) {
            let mut values = FxHashMap::default();
            let [before, after] = [pattern, replacement].map(|side| {
                let value = |var| {
                    let edge = edges[draw / edges.len().pow(values.len() as u32) % edges.len()];
                    *values.entry(var).or_insert(edge)
                };
                fold(side, value, compute)
            });
            finite += usize::from(before.is_finite());
            assert!(after.is_finite() || !before.is_finite(), "{name} gives {after} at {values:?}");
        }
        assert!(finite > 0, "{name}");
    }
}

/// Returns the rules that were used, and whether the cost fell.
#[track_caller]
fn check_simplification(expressions: &mut Expressions, what: &str) -> (Vec<&'static str>, bool) {
    let simplified = simplify(&mut expressions.graph, &expressions.roots);
    for (&old, &new) in expressions.roots.iter().zip(&simplified.roots) {
        assert_close(&expressions.values(new), &expressions.values(old), 1e-10, 1.0, what);
    }
    let [before, after] = [&expressions.roots, &simplified.roots]
        .map(|roots| OperationCounts::of(&expressions.graph, roots).cost);
    assert!(after <= before, "{what}: the cost rose from {before} to {after}");
    (simplified.rules.into_keys().collect(), after < before)
}

#[test]
fn each_rule_fires_on_its_own_pattern_and_keeps_its_value() {
    let random = &mut Random(2);
    for Rule { name, pattern, .. } in POINTWISE {
        let mut has_fired = false;
        for _ in 0..300 {
            let (mut expressions, mut leaves) =
                (Expressions::bare(random, [2, 3]), FxHashMap::default());
            let graph = RefCell::new(&mut expressions.graph);
            // Operands of `*` are ordered by age, so a variable must be able to come after a product.
            let mut fresh = || {
                let array = expressions.arrays[random.below(10).min(7)].0;
                graph
                    .borrow_mut()
                    .unary(random.choose(&[Unary::Sin, Unary::Atan, Unary::Tanh]), array)
            };
            let leaf = |var| *leaves.entry(var).or_insert_with(&mut fresh);
            let root = fold(pattern, leaf, |op, operands| graph.borrow_mut().apply(op, operands));
            expressions.roots = vec![root];
            has_fired |= check_simplification(&mut expressions, name).0.contains(name);
        }
        assert!(has_fired, "`{name}` never fired");
    }
}

#[test]
fn a_factor_leaves_a_sum_only_if_it_is_the_same_all_along() {
    for factor in 0..8 {
        let mut expressions = Expressions::bare(&mut Random(3), [5, 3]);
        let (graph, arrays) = (&mut expressions.graph, &expressions.arrays);
        let is_constant = !graph.axes(arrays[factor].0).has(AXES[0]);
        let product = graph.mul(arrays[factor].0, arrays[7].0);
        expressions.roots = vec![graph.sum(product, AXES[0], Interval::new(0, 5))];
        let (_, is_cheaper) = check_simplification(&mut expressions, "a sum");
        assert_eq!(is_cheaper, is_constant, "array {factor}");
    }
}

#[test]
fn random_expressions_keep_their_values_and_never_cost_more() {
    let is_cheaper = |&seed: &u64| {
        check_simplification(&mut Expressions::random(seed, [3, 4]), &format!("seed {seed}")).1
    };
    let cheaper = (0..1000).filter(is_cheaper).count();
    assert!(cheaper > 100, "only {cheaper} were simplified at all");
}

#[test]
fn tangents_of_random_expressions_agree_with_central_differences() {
    const STEP: f64 = 1e-7;
    for seed in 0..300 {
        let mut expressions = Expressions::random(seed, [3, 2]);
        // The array that changes with every step moves along the one that does not.
        let (moved, direction) = (7, expressions.arrays[3].2.clone());
        let seeds = [(expressions.arrays[moved].0, expressions.arrays[3].0)].into_iter().collect();
        let tangents = expressions.graph.tangents(&expressions.roots, &seeds);
        for (root, tangent) in expressions.roots.clone().into_iter().zip(tangents) {
            let [up, down, _] = [STEP, -2.0 * STEP, STEP].map(|step| {
                let values = expressions.arrays[moved].2.iter_mut();
                values.zip(&direction).for_each(|(value, change)| *value += step * change);
                expressions.values(root)
            });
            let slopes: Vec<_> =
                up.iter().zip(&down).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
            let floor = largest(&up).max(1.0);
            assert_close(
                &expressions.values(tangent),
                &slopes,
                1e-6,
                floor,
                &format!("seed {seed}"),
            );
        }
    }
}
