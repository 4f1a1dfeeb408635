//! The e-graph's language, its analysis and its rewrite rules.
//!
//! The operands of `+` and `*` are kept in one order, the one that varies less first, so there is no
//! rule for commutativity. A rule that regroups has a guard that lets it fire only where something
//! can then be hoisted. No rule cancels a factor, since `x / x` is not 1 at 0. None makes a finite
//! value infinite: it inverts only what the parameters decide, and multiplies no two exponentials.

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
    pub may_overflow: bool,
}

pub type EGraph = egg::EGraph<ENode, Varies>;

impl Analysis<ENode> for Varies {
    type Data = Facts;

    fn make(egraph: &mut EGraph, node: &ENode, _: Id) -> Facts {
        let operands = node.children.iter().map(|&child| egraph[child].data.variation);
        let may_overflow = node.children.iter().any(|&child| egraph[child].data.may_overflow);
        let (variation, value) = match node.head {
            Head::Leaf(leaf) => (egraph.analysis.0[&leaf], None),
            Head::Op(Op::Const(bits)) => (Variation::NONE, Some(f64::from_bits(bits))),
            Head::Op(op) => (op.variation(operands.fold(Variation::NONE, Variation::union)), None),
        };
        Facts { variation, value, may_overflow }
    }

    /// No rule drops a variable, so merged classes vary alike.
    fn merge(&mut self, kept: &mut Facts, other: Facts) -> DidMerge {
        kept.may_overflow |= other.may_overflow;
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

/// What must hold of some of a pattern's variables.
#[derive(Clone, Copy, Debug)]
pub enum Guard {
    /// Together they are computed less often than the whole.
    Hoisted,
    /// None is, so merging them loses no hoisting.
    Inner,
    /// Time does not move them. Whatever decays gets so small that its reciprocal is infinite.
    Fixed,
    /// At most one can overflow, so that their product cannot where the whole does not.
    Tame,
}

use Guard::{Fixed, Hoisted, Inner, Tame};

pub struct Rule {
    pub name: &'static str,
    pub pattern: &'static str,
    pub replacement: &'static str,
    /// Each with its variables, between spaces.
    guards: &'static [(Guard, &'static str)],
}

const fn rule(
    name: &'static str,
    [pattern, replacement]: [&'static str; 2],
    guards: &'static [(Guard, &'static str)],
) -> Rule {
    Rule { name, pattern, replacement, guards }
}

const LIFTS_PAST_A: &[(Guard, &str)] = &[(Hoisted, "?k"), (Inner, "?a"), (Tame, "?a ?b")];
const LIFTS_PAST_B: &[(Guard, &str)] = &[(Hoisted, "?k"), (Inner, "?b"), (Tame, "?a ?b")];

pub const POINTWISE: &[Rule] = &[
    rule(
        "gather-factors",
        ["(* ?j (* ?k ?a))", "(* (* ?j ?k) ?a)"],
        &[(Hoisted, "?j ?k"), (Tame, "?j ?k")],
    ),
    rule("lift-left-factor", ["(* (* ?k ?a) ?b)", "(* ?k (* ?a ?b))"], LIFTS_PAST_A),
    rule("lift-right-factor", ["(* ?b (* ?k ?a))", "(* ?k (* ?a ?b))"], LIFTS_PAST_B),
    rule("invert-divisor", ["(/ ?a ?k)", "(* (/ 1 ?k) ?a)"], &[(Fixed, "?k")]),
    rule("lift-from-numerator", ["(/ (* ?k ?a) ?b)", "(* ?k (/ ?a ?b))"], LIFTS_PAST_A),
    rule(
        "lift-from-divisor",
        ["(/ ?a (* ?k ?b))", "(* (/ 1 ?k) (/ ?a ?b))"],
        &[(Fixed, "?k"), (Hoisted, "?k"), (Inner, "?b"), (Tame, "?a ?b")],
    ),
    rule("gather-terms", ["(+ ?j (+ ?k ?a))", "(+ (+ ?j ?k) ?a)"], &[(Hoisted, "?j ?k")]),
    rule("factor-sum", ["(+ (* ?k ?a) (* ?k ?b))", "(* ?k (+ ?a ?b))"], &[]),
    rule("factor-difference", ["(- (* ?k ?a) (* ?k ?b))", "(* ?k (- ?a ?b))"], &[]),
    rule("collect-sum", ["(+ (* ?j ?a) (* ?k ?a))", "(* (+ ?j ?k) ?a)"], &[]),
    rule("collect-difference", ["(- (* ?j ?a) (* ?k ?a))", "(* (- ?j ?k) ?a)"], &[]),
    rule("double", ["(+ ?a ?a)", "(* 2 ?a)"], &[]),
    rule("merge-exponentials", ["(* (exp ?a) (exp ?b))", "(exp (+ ?a ?b))"], &[(Inner, "?a ?b")]),
    // The square would overflow long before `cosh` does, and by then the 1 beside it is lost.
    rule(
        "cosh-from-sinh",
        ["(cosh ?a)", "(max (abs (sinh ?a)) (sqrt (+ 1 (min (* (sinh ?a) (sinh ?a)) 1e32))))"],
        &[],
    ),
];

impl Guard {
    fn holds(self, whole: Variation, mut parts: impl Iterator<Item = Facts>) -> bool {
        match self {
            Hoisted => parts.fold(Variation::NONE, |all, a| all.union(a.variation)) != whole,
            Inner => parts.all(|a| a.variation == whole),
            Fixed => {
                parts.all(|a| a.variation.rate != Rate::Step && a.value.is_none_or(f64::is_normal))
            }
            Tame => parts.filter(|a| a.may_overflow).count() <= 1,
        }
    }
}

struct Guarded {
    replacement: PatternAst<ENode>,
    guards: Vec<(Guard, Vec<Var>)>,
}

impl Guarded {
    fn new(rule: &Rule) -> Self {
        let vars = |names: &str| names.split(' ').map(|a| a.parse().expect("a variable")).collect();
        let guards = rule.guards.iter().map(|&(guard, names)| (guard, vars(names))).collect();
        Self { replacement: rule.replacement.parse().expect("a pattern"), guards }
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
        let holds = |(guard, vars): &(Guard, Vec<Var>)| {
            guard.holds(whole, vars.iter().map(|&var| egraph[subst[var]].data))
        };
        if whole.rate != Rate::Step || !self.guards.iter().all(holds) {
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
    let pointwise = POINTWISE.iter().map(|rule| {
        let pattern: Pattern<ENode> = rule.pattern.parse().expect("a pattern");
        Rewrite::new(rule.name, pattern, Guarded::new(rule))
    });
    let linear = Rewrite::new("lift-through-linear", LiftThroughLinear, LiftThroughLinear);
    pointwise.chain([linear]).map(|rule| rule.expect("a rule binds its variables")).collect()
});
