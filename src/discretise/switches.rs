//! The places where a model's formulas change piece as time alone goes on: a table, `step`, `abs`,
//! `min` or `max` of something that reads the time and no unknown. The middle of a smooth edge or
//! pulse counts too, since from afar nothing of it shows. A state with a fixed rate counts as time.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::jacobian::{BlockKind, UnknownBlock};
use super::lower::{Leaf, Lowering};
use super::memory::MemoryMap;
use super::system::Equations;
use crate::symbolic::{AxisSet, Binary, Bounds, Graph, NodeId, Op, Rate, Table, Unary, Values};

/// A switch that turns at another time in each of more cells than this is left to the error test.
/// To stop for each cell would cost the square of their number.
const MOST_CELLS: usize = 1024;
/// As a part of the terms that an argument is the sum of.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Debug)]
enum Kind {
    /// A jump, at 0 exactly.
    AtZero,
    /// A corner or the middle of a pulse. Its argument must pass 0 by more than its own rounding,
    /// since that of `max(a, b)` may be nothing else.
    NearZero,
    /// At each inner knot.
    Table(Arc<Table>),
}

#[derive(Clone, Debug)]
pub struct Switch {
    kind: Kind,
    argument: NodeId,
    bounds: Bounds,
}

/// The values of a switch's argument for which it keeps one formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub least: f64,
    pub most: f64,
}

impl Kind {
    fn piece(&self, argument: f64) -> Piece {
        let [least, most] = match self {
            _ if !argument.is_finite() => [f64::NEG_INFINITY, f64::INFINITY],
            Self::Table(table) => table.segment(argument),
            _ if argument > 0.0 => [0f64.next_up(), f64::INFINITY],
            _ => [f64::NEG_INFINITY, 0.0],
        };
        Piece { least, most }
    }
}

fn varies(graph: &Graph, node: NodeId) -> bool {
    graph.variation(node).rate == Rate::Step
}

/// The switches in time that `roots` are made of.
pub fn find<'a>(
    lowering: &mut Lowering,
    equations: &Equations,
    roots: impl IntoIterator<Item = (NodeId, &'a Bounds)>,
) -> Vec<Switch> {
    let time = lowering.leaves.iter().find(|(_, leaf, _)| *leaf == Leaf::Time);
    let graph = &mut lowering.graph;
    let is_clock = |(block, [start, _]): &(&UnknownBlock, &[NodeId; 2])| {
        matches!(block.kind, BlockKind::Differential(_))
            && !(varies(graph, block.equation)
                || varies(graph, *start)
                || graph.is_zero(block.equation))
    };
    let clocks: Vec<_> = equations.blocks.iter().zip(&equations.starts).filter(is_clock).collect();
    let time = match time {
        Some(&(time, ..)) => time,
        None if clocks.is_empty() => return Vec::new(),
        None => {
            let array = graph.declare("t", Rate::Step, AxisSet::EMPTY);
            graph.read(array)
        }
    };
    let readings = clocks.into_iter().map(|(block, &[start, _])| {
        let change = graph.mul(block.equation, time);
        (block.value, graph.add(start, change))
    });
    let (readings, (roots, bounds)): (_, (Vec<_>, Vec<_>)) =
        (readings.collect(), roots.into_iter().unzip());
    let roots = graph.substitute(&roots, &readings).into_iter().zip(bounds);
    let ticking = FxHashMap::from_iter([(time, graph.constant(1.0))]);
    let (mut of_time, mut switches) = (FxHashSet::from_iter([time]), Vec::new());
    for (node, bounds) in graph.demand(roots, |node| !varies(graph, node)) {
        let (op, operands) = (graph.op(node), graph.operands(node).to_vec());
        let is_known = |operand: &NodeId| of_time.contains(operand) || !varies(graph, *operand);
        if !(varies(graph, node) && op.is_pointwise() && operands.iter().all(is_known)) {
            continue;
        }
        of_time.insert(node);
        let mut slope = |node| graph.tangents(&[node], &ticking)[0];
        let (kind, arguments) = match op {
            _ if bounds.size() > MOST_CELLS => continue,
            Op::Unary(Unary::Step) => (Kind::AtZero, vec![operands[0]]),
            Op::Unary(Unary::Abs | Unary::Tanh | Unary::Atan | Unary::Cosh) => {
                (Kind::NearZero, vec![operands[0]])
            }
            Op::Unary(Unary::Exp) => (Kind::NearZero, vec![operands[0], slope(operands[0])]),
            Op::Binary(Binary::Div) => (Kind::NearZero, vec![slope(operands[1])]),
            Op::Binary(Binary::Pow) => {
                (Kind::NearZero, vec![slope(operands[0]), slope(operands[1])])
            }
            Op::Binary(Binary::Min | Binary::Max) => {
                (Kind::NearZero, vec![graph.binary(Binary::Sub, operands[0], operands[1])])
            }
            Op::Table(table, _) => {
                let table = Arc::clone(&graph.tables[table.index()]);
                (Kind::Table(table), vec![operands[0]])
            }
            _ => continue,
        };
        for argument in arguments.into_iter().filter(|&it| varies(graph, it)) {
            switches.push(Switch { kind: kind.clone(), argument, bounds: bounds.clone() });
        }
    }
    switches
}

/// The switches' arguments as functions of time, for the parameters that were in memory.
pub struct TimeSwitches {
    /// The time, and then each constant and each operation's result.
    registers: Vec<f64>,
    /// For each register, the size that it would have if none of its terms cancelled.
    sizes: Vec<f64>,
    /// With the registers of its result and its operands.
    operations: Vec<(Op, usize, [usize; 2])>,
    tables: Vec<Arc<Table>>,
    /// One for each cell of each switch, with the register of its argument.
    switches: Vec<(Kind, usize)>,
    /// The places in memory that the constants follow from, with their values then.
    sources: Vec<(usize, f64)>,
}

impl TimeSwitches {
    pub fn new(graph: &Graph, switches: &[Switch], map: &MemoryMap, memory: &[f64]) -> Self {
        let (mut registers, mut operations, mut cells) = (vec![0.0], Vec::new(), Vec::new());
        let (sources, mut known) = (RefCell::new(Vec::new()), FxHashMap::default());
        let read = |node, point: &Bounds| {
            let Some(storage) = map.storage_of(node).filter(|_| !varies(graph, node)) else {
                return 0.0;
            };
            let place = storage.offset + storage.bounds.position(|axis| point.start(axis));
            sources.borrow_mut().push((place, memory[place]));
            memory[place]
        };
        for Switch { kind, argument, bounds } in switches {
            let values = Values::of(graph, *argument, bounds, read);
            let nodes = graph.reachable_until([*argument], |node| !varies(graph, node));
            bounds.for_each_point(|point| {
                let key = |node: NodeId| {
                    let own = point.iter().filter(|(axis, _)| graph.axes(node).has(*axis));
                    (node, own.map(|(_, along)| along.start).collect::<Vec<_>>())
                };
                for &node in &nodes {
                    if known.contains_key(&key(node)) {
                        continue;
                    }
                    let mut register = registers.len();
                    registers.push(values.at(node, point));
                    match graph.operands(node) {
                        _ if !varies(graph, node) => {}
                        [] => register = 0,
                        operands @ [first, ..] => {
                            let ends = [*first, operands[operands.len() - 1]];
                            let operands = ends.map(|operand| known[&key(operand)]);
                            operations.push((graph.op(node), register, operands));
                        }
                    }
                    known.insert(key(node), register);
                }
                cells.push((kind.clone(), known[&key(*argument)]));
            });
        }
        let (tables, sources) = (graph.tables.clone(), sources.into_inner());
        let sizes = registers.iter().map(|value| value.abs()).collect();
        Self { registers, sizes, operations, tables, switches: cells, sources }
    }

    pub fn count(&self) -> usize {
        self.switches.len()
    }

    /// Whether the parameters are still those that it was made for.
    pub fn is_current(&self, memory: &[f64]) -> bool {
        self.sources.iter().all(|&(place, value)| memory[place] == value)
    }

    fn evaluate(&mut self, time: f64) {
        (self.registers[0], self.sizes[0]) = (time, time.abs());
        for &(op, result, operands) in &self.operations {
            let [a, b] = operands.map(|register| self.registers[register]);
            self.registers[result] = match op {
                Op::Unary(op) => op.apply(a),
                Op::Binary(op) => op.apply(a, b),
                Op::Table(table, what) => self.tables[table.index()].read(what, a),
                _ => f64::NAN,
            };
            let (value, [of_a, of_b]) = (self.registers[result], operands.map(|it| self.sizes[it]));
            self.sizes[result] = match op {
                Op::Binary(Binary::Add | Binary::Sub) => of_a + of_b,
                Op::Binary(Binary::Mul) => (of_a * b.abs()).max(of_b * a.abs()),
                Op::Binary(Binary::Div) => of_a / b.abs(),
                Op::Binary(Binary::Min | Binary::Max) if value == a => of_a,
                Op::Binary(Binary::Min | Binary::Max) => of_b,
                _ => value.abs(),
            };
        }
    }

    /// Each with how far it may be outside its piece and not have left it.
    pub fn arguments(&mut self, time: f64) -> impl Iterator<Item = (f64, f64)> {
        self.evaluate(time);
        self.switches.iter().map(|(kind, register)| {
            let size = self.sizes[*register];
            let is_lax = matches!(kind, Kind::NearZero) && size.is_finite();
            (self.registers[*register], if is_lax { ROUNDING * size } else { 0.0 })
        })
    }

    pub fn pieces(&mut self, time: f64) -> Vec<Piece> {
        self.evaluate(time);
        self.switches.iter().map(|(kind, register)| kind.piece(self.registers[*register])).collect()
    }
}
