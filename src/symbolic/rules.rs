//! The e-graph's language, its analysis and its rewrite rules.
//!
//! The operands of `+` and `*` are kept in one order, the one that varies less first, so there is no
//! rule for commutativity. A rule that regroups has a guard that lets it fire only where something
//! can then be hoisted. No rule cancels a factor, since `x / x` is not 1 at 0.

use std::sync::LazyLock;

use egg::{Analysis, Applier, DidMerge, ENodeOrVar, FromOp, Id, Language, Pattern, PatternAst};
use egg::{Rewrite, Searcher, Subst, Symbol, Var};
use smallvec::SmallVec;

use super::{Binary, NodeId, Op, Rate, Unary, Variation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    Op(Op),
    /// A node that the e-graph does not look into.
    Leaf(NodeId),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ENode {
    pub head: Head,
    pub children: SmallVec<[Id; 4]>,
}

impl ENode {
    pub fn new(op: Op, children: &[Id]) -> Self {
        Self { head: Head::Op(op), children: children.into() }
    }
}

impl Language for ENode {
    type Discriminant = Head;

    fn discriminant(&self) -> Head {
        self.head
    }

    fn matches(&self, other: &Self) -> bool {
        self.head == other.head
    }

    fn children(&self) -> &[Id] {
        &self.children
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.children
    }
}

impl FromOp for ENode {
    type Error = String;

    fn from_op(word: &str, children: Vec<Id>) -> Result<Self, String> {
        let binary = || Binary::ALL.into_iter().find(|op| op.name() == word).map(Op::Binary);
        let constant = || word.parse().ok().map(|value: f64| Op::Const(value.to_bits()));
        let op = Unary::named(word).map(Op::Unary).or_else(binary).or_else(constant);
        op.map(|op| Self::new(op, &children)).ok_or_else(|| format!("no operator `{word}`"))
    }
}

/// Tracks what each class varies with. Holds that of each leaf, by node.
#[derive(Debug, Default)]
pub struct Varies(pub rustc_hash::FxHashMap<NodeId, Variation>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Facts {
    pub variation: Variation,
    pub value: Option<f64>,
}

pub type EGraph = egg::EGraph<ENode, Varies>;

impl Analysis<ENode> for Varies {
    type Data = Facts;

    fn make(egraph: &mut EGraph, node: &ENode, _: Id) -> Facts {
        let operands = node.children.iter().map(|&child| egraph[child].data.variation);
        match node.head {
            Head::Leaf(leaf) => Facts { variation: egraph.analysis.0[&leaf], value: None },
            Head::Op(op) => Facts {
                variation: op.variation(operands.fold(Variation::NONE, Variation::union)),
                value: if let Op::Const(bits) = op { Some(f64::from_bits(bits)) } else { None },
            },
        }
    }

    /// No rule drops a variable, so merged classes have the same facts.
    fn merge(&mut self, _: &mut Facts, _: Facts) -> DidMerge {
        DidMerge(false, false)
    }
}

/// Adds an operation with its constants folded and its operands in order.
pub fn add(egraph: &mut EGraph, op: Op, children: &[Id]) -> Id {
    let (Op::Binary(binary), &[a, b]) = (op, children) else {
        return egraph.add(ENode::new(op, children));
    };
    let key = |id| (egraph[id].data.variation.rank(), egraph.find(id));
    let (a, b) = if binary.commutes() && key(b) < key(a) { (b, a) } else { (a, b) };
    match (binary, egraph[a].data.value, egraph[b].data.value) {
        (_, Some(x), Some(y)) => {
            egraph.add(ENode::new(Op::Const(binary.apply(x, y).to_bits()), &[]))
        }
        (Binary::Mul, Some(1.0), _) | (Binary::Add, Some(0.0), _) => b,
        _ => egraph.add(ENode::new(op, &[a, b])),
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Guard {
    Always,
    /// These variables together are computed less often than the whole.
    Hoists(&'static [&'static str]),
    /// The first is computed less often than the whole, and the second is not.
    Separates(&'static str, &'static str),
    /// None of them is computed less often than the whole, so merging them loses no hoisting.
    Alike(&'static [&'static str]),
}

use Guard::{Alike, Always, Hoists, Separates};

/// Name, pattern, replacement, guard.
pub const POINTWISE: &[(&str, &str, &str, Guard)] = &[
    ("gather-factors", "(* ?j (* ?k ?a))", "(* (* ?j ?k) ?a)", Hoists(&["?j", "?k"])),
    ("lift-left-factor", "(* (* ?k ?a) ?b)", "(* ?k (* ?a ?b))", Separates("?k", "?a")),
    ("lift-right-factor", "(* ?b (* ?k ?a))", "(* ?k (* ?a ?b))", Separates("?k", "?b")),
    ("invert-divisor", "(/ ?a ?k)", "(* (/ 1 ?k) ?a)", Always),
    ("lift-from-numerator", "(/ (* ?k ?a) ?b)", "(* ?k (/ ?a ?b))", Separates("?k", "?a")),
    ("lift-from-divisor", "(/ ?a (* ?k ?b))", "(* (/ 1 ?k) (/ ?a ?b))", Separates("?k", "?b")),
    ("gather-terms", "(+ ?j (+ ?k ?a))", "(+ (+ ?j ?k) ?a)", Hoists(&["?j", "?k"])),
    ("factor-sum", "(+ (* ?k ?a) (* ?k ?b))", "(* ?k (+ ?a ?b))", Always),
    ("factor-difference", "(- (* ?k ?a) (* ?k ?b))", "(* ?k (- ?a ?b))", Always),
    ("collect-sum", "(+ (* ?j ?a) (* ?k ?a))", "(* (+ ?j ?k) ?a)", Always),
    ("collect-difference", "(- (* ?j ?a) (* ?k ?a))", "(* (- ?j ?k) ?a)", Always),
    ("double", "(+ ?a ?a)", "(* 2 ?a)", Always),
    ("merge-exponentials", "(* (exp ?a) (exp ?b))", "(exp (+ ?a ?b))", Alike(&["?a", "?b"])),
    ("cosh-from-sinh", "(cosh ?a)", "(sqrt (+ 1 (* (sinh ?a) (sinh ?a))))", Always),
];

struct Guarded {
    replacement: PatternAst<ENode>,
    /// Each list of variables, and whether they must be hoistable together or must not.
    conditions: Vec<(Vec<Var>, bool)>,
}

impl Guarded {
    fn new(replacement: &str, guard: Guard) -> Self {
        let vars =
            |names: &[&str]| names.iter().map(|name| name.parse().expect("a variable")).collect();
        let conditions = match guard {
            Always => Vec::new(),
            Hoists(together) => vec![(vars(together), true)],
            Separates(outer, inner) => vec![(vars(&[outer]), true), (vars(&[inner]), false)],
            Alike(each) => each.iter().map(|name| (vars(&[name]), false)).collect(),
        };
        Self { replacement: replacement.parse().expect("a pattern"), conditions }
    }
}

impl Applier<ENode, Varies> for Guarded {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        subst: &Subst,
        _: Option<&PatternAst<ENode>>,
        _: Symbol,
    ) -> Vec<Id> {
        let whole = egraph[class].data.variation;
        let holds = |(vars, wanted): &(Vec<Var>, bool)| {
            let parts = vars.iter().map(|&var| egraph[subst[var]].data.variation);
            (parts.fold(Variation::NONE, Variation::union) != whole) == *wanted
        };
        if whole.rate != Rate::Step || !self.conditions.iter().all(holds) {
            return Vec::new();
        }
        let mut ids = SmallVec::<[Id; 12]>::new();
        for part in self.replacement.iter() {
            ids.push(match part {
                ENodeOrVar::Var(var) => subst[*var],
                ENodeOrVar::ENode(ENode { head: Head::Op(op), children }) => {
                    let children = children.iter().map(|&child| ids[usize::from(child)]);
                    add(egraph, *op, &children.collect::<SmallVec<[_; 2]>>())
                }
                ENodeOrVar::ENode(_) => unreachable!("patterns have no leaves"),
            });
        }
        if egraph.union(class, ids[ids.len() - 1]) { vec![class] } else { Vec::new() }
    }
}

/// `sum(k * a) = k * sum(a)` where `k` is the same along the axis, and likewise for a view.
/// A pattern cannot say "any axis", so this rule searches and applies itself.
struct LiftThroughLinear;

impl LiftThroughLinear {
    fn instances(egraph: &EGraph, class: Id) -> Vec<(Op, Id, Id)> {
        let mut found = Vec::new();
        for node in &egraph[class].nodes {
            let Head::Op(op @ (Op::Sum(..) | Op::View(_))) = node.head else { continue };
            let along =
                |id: Id| op.axis().is_some_and(|axis| egraph[id].data.variation.axes.has(axis));
            let inner = egraph[node.children[0]].nodes.iter();
            for product in inner.filter(|inner| inner.head == Head::Op(Op::Binary(Binary::Mul))) {
                let (a, b) = (product.children[0], product.children[1]);
                let splits = [(a, b), (b, a)].into_iter().filter(|&(factor, _)| !along(factor));
                found.extend(splits.map(|(factor, rest)| (op, factor, rest)));
            }
        }
        found
    }
}

impl Searcher<ENode, Varies> for LiftThroughLinear {
    fn search_eclass_with_limit(
        &self,
        egraph: &EGraph,
        eclass: Id,
        _: usize,
    ) -> Option<egg::SearchMatches<'_, ENode>> {
        let matches = || egg::SearchMatches { eclass, substs: vec![Subst::default()], ast: None };
        (!Self::instances(egraph, eclass).is_empty()).then(matches)
    }

    fn vars(&self) -> Vec<Var> {
        Vec::new()
    }
}

impl Applier<ENode, Varies> for LiftThroughLinear {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        _: &Subst,
        _: Option<&PatternAst<ENode>>,
        _: Symbol,
    ) -> Vec<Id> {
        let mut changed = Vec::new();
        for (op, factor, rest) in Self::instances(egraph, class) {
            let inner = add(egraph, op, &[rest]);
            let lifted = add(egraph, Op::Binary(Binary::Mul), &[factor, inner]);
            if egraph.union(class, lifted) {
                changed.push(class);
            }
        }
        changed
    }
}

pub static RULES: LazyLock<Vec<Rewrite<ENode, Varies>>> = LazyLock::new(|| {
    let pointwise = POINTWISE.iter().map(|&(name, pattern, replacement, guard)| {
        let pattern: Pattern<ENode> = pattern.parse().expect("a pattern");
        Rewrite::new(name, pattern, Guarded::new(replacement, guard))
    });
    let linear = Rewrite::new("lift-through-linear", LiftThroughLinear, LiftThroughLinear);
    pointwise.chain([linear]).map(|rule| rule.expect("a rule binds its variables")).collect()
});
