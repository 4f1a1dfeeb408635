//! Chooses the instructions for the body of a loop, as if there were registers without end.

use smallvec::{SmallVec, smallvec};

use super::encode::{Constant, Vex, Ymm};
use crate::discretise::{Access, Instruction, Loop};
use crate::jit::target::Target;
use crate::symbolic::{Binary, Unary};

/// The number of a node.
pub type Value = usize;

/// The elements of an array that the loop is at, and then so many further along its vectors.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub access: &'a Access,
    pub further: usize,
}

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Load(Place<'a>),
    Constant(Constant),
    Root(Value),
    Binary(Vex, [Value; 2]),
    /// A term, and two factors.
    Fused(Vex, Value, [Value; 2]),
    Store(Place<'a>, Value),
    /// These two add to a total that has a register to itself.
    Add(Ymm, Value),
    AddProduct(Ymm, [Value; 2]),
}

impl Node<'_> {
    pub fn operands(&self) -> SmallVec<[Value; 3]> {
        match *self {
            Self::Load(_) | Self::Constant(_) => smallvec![],
            Self::Root(a) | Self::Store(_, a) | Self::Add(_, a) => smallvec![a],
            Self::Binary(_, [a, b]) | Self::AddProduct(_, [a, b]) => smallvec![a, b],
            Self::Fused(_, term, [a, b]) => smallvec![term, a, b],
        }
    }
}

pub struct Selector<'a> {
    nest: &'a Loop,
    /// For each instruction of the loop, its factors if it is a product to fuse into its one use.
    products: Vec<Option<[usize; 2]>>,
    /// The level that runs over vectors.
    level: Option<usize>,
    /// The node of each instruction, in the copy of the body that is being written.
    values: Vec<Option<Value>>,
    further: usize,
    pub nodes: Vec<Node<'a>>,
}

impl<'a> Selector<'a> {
    pub fn new(nest: &'a Loop, level: Option<usize>, target: Target) -> Self {
        let (products, values) = (target.fusable(nest), vec![None; nest.body.len()]);
        Self { nest, products, level, values, further: 0, nodes: Vec::new() }
    }

    /// Begins a copy of the body for the elements that are this much further. What is the same for all is kept.
    pub fn go_further(&mut self, further: usize) {
        self.further = further;
        for (value, instruction) in self.values.iter_mut().zip(&self.nest.body) {
            let is_shared = match instruction {
                Instruction::Load(access) => self.level.is_none_or(|it| access.strides[it] == 0),
                other => matches!(other, Instruction::Const(_)),
            };
            *value = value.filter(|_| is_shared);
        }
    }

    pub fn store(&mut self, access: &'a Access, instruction: usize) {
        let value = self.value(instruction);
        self.push(Node::Store(Place { access, further: self.further }, value));
    }

    /// With a mask, only the lanes that it keeps count.
    pub fn add_to(&mut self, total: Ymm, instruction: usize, mask: Option<Constant>) {
        let node = match (self.products[instruction], mask) {
            (Some(factors), None) => Node::AddProduct(total, factors.map(|it| self.value(it))),
            (None, None) => Node::Add(total, self.value(instruction)),
            (_, Some(mask)) => {
                let operands = [self.value(instruction), self.push(Node::Constant(mask))];
                Node::Add(total, self.push(Node::Binary(Vex::AND, operands)))
            }
        };
        self.push(node);
    }

    fn push(&mut self, node: Node<'a>) -> Value {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn constant(&mut self, bits: u64) -> Value {
        self.push(Node::Constant([bits; _]))
    }

    /// Writes an instruction just before its first use, which keeps few values alive at once.
    fn value(&mut self, instruction: usize) -> Value {
        if let Some(known) = self.values[instruction] {
            return known;
        }
        let node = match self.nest.body[instruction] {
            Instruction::Load(ref access) => Node::Load(Place { access, further: self.further }),
            Instruction::Const(bits) => Node::Constant([bits; _]),
            Instruction::Unary(op, a) => self.unary(op, a),
            Instruction::Binary(op @ (Binary::Add | Binary::Sub), a, b) => self.sum(op, a, b),
            Instruction::Binary(Binary::Mul, a, b) => self.binary(Vex::MUL, a, b),
            Instruction::Binary(Binary::Div, a, b) => self.binary(Vex::DIV, a, b),
            Instruction::Binary(Binary::Min, a, b) => self.extreme(Vex::MIN, a, b),
            Instruction::Binary(Binary::Max, a, b) => self.extreme(Vex::MAX, a, b),
            Instruction::Binary(op, ..) => unreachable!("`{}` is a call", op.name()),
        };
        let value = self.push(node);
        self.values[instruction] = Some(value);
        value
    }

    fn unary(&mut self, op: Unary, a: usize) -> Node<'a> {
        let a = self.value(a);
        match op {
            Unary::Sqrt => Node::Root(a),
            Unary::Abs => Node::Binary(Vex::AND, [a, self.constant(!(-0f64).to_bits())]),
            Unary::Step => {
                let zero = self.constant(0);
                let is_above = self.push(Node::Binary(Vex::IS_LESS, [zero, a]));
                Node::Binary(Vex::AND, [is_above, self.constant(1f64.to_bits())])
            }
            _ => unreachable!("`{}` is a call", op.name()),
        }
    }

    fn binary(&mut self, op: Vex, a: usize, b: usize) -> Node<'a> {
        Node::Binary(op, [self.value(a), self.value(b)])
    }

    fn sum(&mut self, op: Binary, a: usize, b: usize) -> Node<'a> {
        let (fused, term, factors) = match (op, self.products[a], self.products[b]) {
            (Binary::Add, _, Some(factors)) => (Vex::ADD_PRODUCT, a, factors),
            (Binary::Add, Some(factors), None) => (Vex::ADD_PRODUCT, b, factors),
            (Binary::Add, None, None) => return self.binary(Vex::ADD, a, b),
            (_, _, Some(factors)) => (Vex::SUB_PRODUCT, a, factors),
            (_, Some(factors), None) => (Vex::SUB_FROM_PRODUCT, b, factors),
            (_, None, None) => return self.binary(Vex::SUB, a, b),
        };
        Node::Fused(fused, self.value(term), factors.map(|it| self.value(it)))
    }

    /// The instruction passes on a NaN from its second operand only, so one in the first is put back.
    fn extreme(&mut self, op: Vex, a: usize, b: usize) -> Node<'a> {
        let [a, b] = if self.nest.body[b].is_number() { [b, a] } else { [a, b] };
        let extreme = self.binary(op, a, b);
        if self.nest.body[a].is_number() {
            return extreme;
        }
        let is_nan = self.binary(Vex::IS_UNORDERED, a, a);
        Node::Binary(Vex::OR, [self.push(extreme), self.push(is_nan)])
    }
}
