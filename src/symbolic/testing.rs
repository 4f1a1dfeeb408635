//! Seeded random numbers and expressions, for the tests of every stage.

use std::sync::Arc;

use super::{
    Axis, Binary, Bounds, Graph, Interval, NodeId, Op, Rate, Table, TableId, TableRead, Unary,
    Values,
};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    /// From 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn choose<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }
}

/// Asserts that each pair agrees to `tolerance` of its size, or of `floor` if that is larger.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, floor: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        let is_same = a == b || (a.is_nan() && b.is_nan());
        let is_close = b.is_finite() && (a - b).abs() <= tolerance * b.abs().max(floor);
        assert!(is_same || is_close, "{what}: element {i} is {a:e}, not {b:e}");
    }
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

pub const AXES: [Axis; 2] = [Axis(0), Axis(1)];
/// The nodes that are tried for an expression, and so the furthest that it can shift an array.
const STEPS: i32 = 40;
/// No value is larger, so that rounding stays small.
const LARGEST: f64 = 50.0;

/// Expressions that share their parts, over arrays of every kind of variation.
pub struct Expressions {
    pub graph: Graph,
    /// Where the roots are wanted.
    pub bounds: Bounds,
    pub arrays: Vec<(NodeId, Bounds, Vec<f64>)>,
    pub roots: Vec<NodeId>,
}

/// A node, and roughly the least and the greatest of its values.
type Ranged = (NodeId, [f64; 2]);

impl Expressions {
    /// With arrays but no roots.
    pub fn bare(random: &mut Random, lengths: [i32; 2]) -> Self {
        let mut graph = Graph::default();
        graph.axis_names = vec!["i".into(), "j".into()];
        let table = Table::new(vec![-1.0, 0.3, 0.9, 2.0], vec![0.5, -0.2, 1.0, 0.7]).unwrap();
        graph.tables.push(Arc::new(table));
        let with_margin = |margin: i32, axes: &[usize]| -> Bounds {
            axes.iter().map(|&i| (AXES[i], Interval::new(-margin, lengths[i] + margin))).collect()
        };
        let mut arrays = Vec::new();
        for rate in [Rate::Setup, Rate::Step] {
            for axes in [&[][..], &[0], &[1], &[0, 1]] {
                let bounds = with_margin(STEPS, axes);
                let array = graph.declare(format!("a{}", arrays.len()), rate, bounds.axes());
                let values = (0..bounds.size()).map(|_| random.between(0.5, 1.5)).collect();
                arrays.push((graph.read(array), bounds, values));
            }
        }
        Self { graph, bounds: with_margin(0, &[0, 1]), arrays, roots: Vec::new() }
    }

    pub fn random(seed: u64, lengths: [i32; 2]) -> Self {
        let random = &mut Random(seed);
        let mut this = Self::bare(random, lengths);
        let mut pool: Vec<Ranged> =
            this.arrays.iter().map(|(node, ..)| (*node, [0.5, 1.5])).collect();
        pool.extend([-1.0, 0.7, 2.0].map(|value| (this.graph.constant(value), [value; 2])));
        for _ in 0..STEPS {
            let (a, b) = (random.choose(&pool[pool.len() - 6..]), random.choose(&pool));
            let (a, b) = if random.unit() < 0.5 { (a, b) } else { (b, a) };
            let grown = this.grow(random, a, b);
            pool.extend(grown.filter(|(_, range)| range.iter().all(|end| end.abs() < LARGEST)));
        }
        this.roots = pool.iter().rev().step_by(3).take(4).map(|(node, _)| *node).collect();
        this
    }

    /// Some operator on `a` and `b`, unless they leave the range where it is well conditioned.
    fn grow(&mut self, random: &mut Random, a: Ranged, b: Ranged) -> Option<Ranged> {
        let (graph, axis) = (&mut self.graph, random.choose(&AXES));
        let along = self.bounds.get(axis)?;
        let index = random.below(along.len()) as i32;
        let range = |function: &dyn Fn(f64, f64) -> f64| {
            let samples = |[low, high]: [f64; 2]| {
                (0..=8).map(move |i| low + (high - low) * f64::from(i) / 8.0)
            };
            let all = samples(a.1).flat_map(|x| samples(b.1).map(move |y| function(x, y)));
            all.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
        };
        let is_positive = |(_, [low, _]): Ranged| low > 0.1;
        Some(match random.below(20) {
            0 | 1 => (graph.shift(a.0, axis, random.choose(&[-1, 1])), a.1),
            2 => (graph.pick(a.0, axis, index), a.1),
            3 => (graph.sum(a.0, axis, along), a.1.map(|end| end * along.len() as f64)),
            4 => {
                let pieces =
                    [Interval::new(-STEPS, index), Interval::new(index, along.end + STEPS)];
                let node = graph.cases(axis, &[(pieces[0], a.0), (pieces[1], b.0)]);
                (node, [a.1[0].min(b.1[0]), a.1[1].max(b.1[1])])
            }
            5 => {
                let node = graph.apply(Op::Table(TableId::new(0), TableRead::Value), &[a.0]);
                (node, range(&|x, _| graph.tables[0].read(TableRead::Value, x)))
            }
            6..=9 => match random.choose(&Unary::ALL) {
                Unary::Sqrt | Unary::Ln if !is_positive(a) => return None,
                Unary::Step => {
                    let level = graph.plus(-0.987, a.0);
                    (graph.unary(Unary::Step, level), [0.0, 1.0])
                }
                op @ (Unary::Sin | Unary::Cos) => (graph.unary(op, a.0), [-1.0, 1.0]),
                op => (graph.unary(op, a.0), range(&|x, _| op.apply(x))),
            },
            kind => match if kind < 13 { Binary::Mul } else { random.choose(&Binary::ALL) } {
                Binary::Div if !is_positive(b) => return None,
                Binary::Pow if !is_positive(a) => return None,
                op => (graph.binary(op, a.0, b.0), range(&|x, y| op.apply(x, y))),
            },
        })
    }

    /// A node's value at each point of the bounds, straight from the graph.
    pub fn values(&self, node: NodeId) -> Vec<f64> {
        evaluate(&self.graph, node, &self.bounds, |node, point| {
            let (_, bounds, values) = self.arrays.iter().find(|(own, ..)| *own == node).unwrap();
            values[bounds.position(|axis| point.start(axis))]
        })
    }
}

pub fn evaluate(
    graph: &Graph,
    node: NodeId,
    bounds: &Bounds,
    read: impl Fn(NodeId, &Bounds) -> f64,
) -> Vec<f64> {
    let (values, mut all) = (Values::of(graph, node, bounds, read), Vec::new());
    bounds.for_each_point(|point| all.push(values.at(node, point)));
    all
}
