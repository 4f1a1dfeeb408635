//! Writes expressions for people, in the modeller's names.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Axis, Binary, Graph, Interval, NodeId, Op, TableRead, View};

/// A number in few characters, to six figures.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A formula that is longer than this is split at a temporary.
const LONGEST: usize = 70;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Product,
    Atom,
}

/// The text of some expressions. What is named, shared or long gets a definition of its own.
pub struct Notation {
    texts: FxHashMap<NodeId, (String, Precedence)>,
    /// Each node that has a definition, with its name and formula, operands first.
    pub definitions: Vec<(NodeId, String, String)>,
}

impl Notation {
    pub fn new(graph: &Graph, roots: &[NodeId]) -> Self {
        let nodes = graph.reachable(roots.iter().copied());
        let mut uses = FxHashMap::<NodeId, usize>::default();
        for &operand in nodes.iter().flat_map(|&node| graph.operands(node)).chain(roots) {
            *uses.entry(operand).or_default() += 1;
        }
        let mut this = Self { texts: FxHashMap::default(), definitions: Vec::new() };
        // An array keeps its bare name, which its values on faces and ends would share.
        let arrays = graph.arrays_read(roots.iter().copied()).into_iter();
        let mut taken: FxHashMap<String, usize> =
            arrays.map(|array| (graph.array_name(array).into(), 1)).collect();
        for node in nodes {
            let (text, precedence) = this.formula(graph, node);
            let is_short = graph.operands(node).is_empty() || text.len() < 16;
            let label = graph.label_of(node);
            if label.is_none() && (is_short || (uses[&node] == 1 && text.len() <= LONGEST)) {
                this.texts.insert(node, (text, precedence));
                continue;
            }
            // One quantity has a node for each place where it is needed: cells, faces and ends.
            let stem = label.map_or("%", |label| label);
            let count = taken.entry(stem.into()).and_modify(|count| *count += 1).or_insert(1);
            let name = match (label, *count) {
                (Some(_), 1) => stem.to_string(),
                (Some(_), count) => format!("{stem}#{count}"),
                (None, count) => format!("%{count}"),
            };
            this.texts.insert(node, (name.clone(), Precedence::Atom));
            this.definitions.push((node, name, text));
        }
        this
    }

    pub fn text(&self, node: NodeId) -> &str {
        &self.texts[&node].0
    }

    fn wrapped(&self, node: NodeId, least: Precedence) -> String {
        let (text, precedence) = &self.texts[&node];
        if *precedence < least { format!("({text})") } else { text.clone() }
    }

    fn formula(&self, graph: &Graph, node: NodeId) -> (String, Precedence) {
        use Precedence::{Atom, Product, Sum};
        let operands = graph.operands(node);
        let at = |i: usize, least| self.wrapped(operands[i], least);
        let name = |axis: Axis| &graph.axis_names[usize::from(axis.0)];
        let range = |along: Interval| format!("{}..{}", along.start, along.end);
        let text = match graph.op(node) {
            Op::Const(bits) => number(f64::from_bits(bits)),
            Op::Read(array) => graph.array_name(array).into(),
            Op::Unary(op) => format!("{}({})", op.name(), at(0, Sum)),
            Op::Binary(Binary::Mul) if graph.value(operands[0]) == Some(-1.0) => {
                return (format!("-{}", at(1, Product)), Product);
            }
            Op::Binary(Binary::Add) => return (format!("{} + {}", at(0, Sum), at(1, Sum)), Sum),
            Op::Binary(Binary::Sub) => {
                return (format!("{} - {}", at(0, Sum), at(1, Product)), Sum);
            }
            Op::Binary(Binary::Mul) => {
                return (format!("{} * {}", at(0, Product), at(1, Product)), Product);
            }
            Op::Binary(Binary::Div) => {
                return (format!("{} / {}", at(0, Product), at(1, Atom)), Product);
            }
            Op::Binary(Binary::Pow) => {
                return (format!("{}^{}", at(0, Atom), at(1, Atom)), Product);
            }
            Op::Binary(op) => format!("{}({}, {})", op.name(), at(0, Sum), at(1, Sum)),
            Op::Table(table, TableRead::Value) => format!("table{}({})", table.index(), at(0, Sum)),
            Op::Table(table, TableRead::Slope) => {
                format!("table{}'({})", table.index(), at(0, Sum))
            }
            Op::View(View::Shift { axis, by }) => format!("{}[{}{by:+}]", at(0, Atom), name(axis)),
            Op::View(View::Pick { axis, index }) => {
                format!("{}[{}={index}]", at(0, Atom), name(axis))
            }
            Op::View(View::Rename { from, to }) => {
                format!("{}[{}={}]", at(0, Atom), name(from), name(to))
            }
            Op::Sum(axis, over) => {
                format!("sum({}, {} in {})", at(0, Sum), name(axis), range(over))
            }
            Op::Cases(axis, pieces) => {
                let mut text = format!("{{{}", name(axis));
                for (i, &piece) in graph.pieces(pieces).iter().enumerate() {
                    let separator = if i == 0 { " in" } else { ";" };
                    let _ = write!(text, "{separator} {}: {}", range(piece), at(i, Sum));
                }
                text + "}"
            }
        };
        (text, Atom)
    }
}
