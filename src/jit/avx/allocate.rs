//! Gives the values of a loop's body registers, and writes its instructions.
//!
//! A body has no branches, so the value that gives up its register is the one that is needed last
//! (Belady's rule). Arrays and constants are read again, and only results go to the stack.

use super::encode::{Assembler, Lanes, Operand, RSP, VECTOR_BYTES, VECTOR_REGISTERS, Vex, Ymm};
use super::select::{Node, Place, Value};

/// The stack has this many vectors for results, at its bottom.
pub const SPILL_SLOTS: usize = 112;

/// Where a loop is in its arrays.
pub trait Addresses {
    fn lanes(&self) -> Lanes;
    fn address(&self, place: Place) -> Operand;
    /// Whether it has a number for each lane, and not one for all.
    fn is_vector(&self, place: Place) -> bool;

    fn load(&self, code: &mut Assembler, target: Ymm, place: Place) {
        let op = match self.lanes() {
            _ if self.is_vector(place) => Vex::LOAD,
            Lanes::Four => Vex::SPLAT_FOUR,
            Lanes::Two | Lanes::One => Vex::SPLAT_TWO,
        };
        code.vector(op, self.lanes(), target, Ymm(0), self.address(place));
    }

    fn store(&self, code: &mut Assembler, place: Place, value: Ymm) {
        let (op, lanes) = match self.is_vector(place) {
            true => (Vex::STORE, self.lanes()),
            false => (Vex::STORE_ONE, Lanes::One),
        };
        code.vector(op, lanes, value, Ymm(0), self.address(place));
    }
}

#[derive(Clone, Default)]
struct Whereabouts {
    register: Option<Ymm>,
    slot: Option<usize>,
    /// The nodes that have yet to read it, the next last.
    readers: Vec<usize>,
}

struct Allocator<'a, A> {
    code: &'a mut Assembler,
    nodes: &'a [Node<'a>],
    addresses: &'a A,
    values: Vec<Whereabouts>,
    /// What each register holds. Those below `reserved` are not given out.
    held: [Option<Value>; VECTOR_REGISTERS],
    reserved: usize,
    free_slots: Vec<usize>,
}

/// The first registers hold the values in `hoisted`, and the next `totals` are the caller's.
/// `None` if the stack has too little room.
pub fn write_body(
    code: &mut Assembler,
    nodes: &[Node],
    addresses: &impl Addresses,
    hoisted: &[Value],
    totals: usize,
) -> Option<()> {
    let mut values = vec![Whereabouts::default(); nodes.len()];
    for (reader, node) in nodes.iter().enumerate().rev() {
        node.operands().into_iter().for_each(|operand| values[operand].readers.push(reader));
    }
    hoisted.iter().zip(0..).for_each(|(&value, number)| values[value].register = Some(Ymm(number)));
    let (reserved, free_slots) = (hoisted.len() + totals, (0..SPILL_SLOTS).rev().collect());
    let mut allocator =
        Allocator { code, nodes, addresses, values, held: [None; _], reserved, free_slots };
    (0..nodes.len()).try_for_each(|node| allocator.write(node))
}

fn on_stack(slot: usize) -> Operand {
    Operand::at(RSP, (slot * VECTOR_BYTES) as i32)
}

impl<A: Addresses> Allocator<'_, A> {
    fn write(&mut self, node: Value) -> Option<()> {
        match self.nodes[node] {
            Node::Load(_) | Node::Constant(_) => {}
            Node::Root(a) => {
                let a = self.operand(a)?;
                self.compute(node, Vex::SQRT, (Ymm(0), a))?;
            }
            Node::Binary(op, operands) => {
                let operands = self.pair(operands, op.commutes())?;
                self.compute(node, op, operands)?;
            }
            Node::Fused(op, term, factors) => {
                let factors = self.pair(factors, true)?;
                let target = self.overwritable(term)?;
                self.emit(op, target, factors);
                self.release(node);
                self.assign(node, target);
            }
            Node::Store(place, value) => {
                let value = self.in_register(value)?;
                self.addresses.store(self.code, place, value);
                self.release(node);
            }
            Node::Add(total, term) => {
                let term = self.operand(term)?;
                self.emit(Vex::ADD, total, (total, term));
                self.release(node);
            }
            Node::AddProduct(total, factors) => {
                let factors = self.pair(factors, true)?;
                self.emit(Vex::ADD_PRODUCT, total, factors);
                self.release(node);
            }
        }
        // Only now, or a spill for the node's result could overwrite one of its operands.
        for operand in self.nodes[node].operands() {
            let Whereabouts { slot, readers, .. } = &mut self.values[operand];
            self.free_slots.extend(slot.take_if(|_| readers.is_empty()));
        }
        Some(())
    }

    fn emit(&mut self, op: Vex, target: Ymm, (first, second): (Ymm, Operand)) {
        self.code.vector(op, self.addresses.lanes(), target, first, second);
    }

    /// The result may take the register of one of its operands.
    fn compute(&mut self, node: Value, op: Vex, operands: (Ymm, Operand)) -> Option<()> {
        self.release(node);
        let target = self.vacate()?;
        self.emit(op, target, operands);
        self.assign(node, target);
        Some(())
    }

    fn assign(&mut self, value: Value, register: Ymm) {
        self.held[usize::from(register.0)] = Some(value);
        self.values[value].register = Some(register);
    }

    /// Frees the registers of the operands that this node was the last to read.
    fn release(&mut self, node: Value) {
        for operand in self.nodes[node].operands() {
            let Whereabouts { register, readers, .. } = &mut self.values[operand];
            readers.pop();
            if let Some(register) = register.filter(|_| readers.is_empty()) {
                self.held[usize::from(register.0)] = None;
            }
        }
    }

    /// A register that holds nothing. The operands of the node in hand are needed soonest, so they stay.
    fn vacate(&mut self) -> Option<Ymm> {
        let needed = |value: Value| self.values[value].readers.last().copied();
        let number = (self.reserved..VECTOR_REGISTERS)
            .max_by_key(|&number| self.held[number].and_then(needed).unwrap_or(usize::MAX))?;
        let register = Ymm(number as u8);
        if let Some(value) = self.held[number].take() {
            self.values[value].register = None;
            let has_home = matches!(self.nodes[value], Node::Load(_) | Node::Constant(_));
            if !has_home && self.values[value].slot.is_none() {
                let slot = self.free_slots.pop()?;
                self.values[value].slot = Some(slot);
                self.emit(Vex::STORE, register, (Ymm(0), on_stack(slot)));
            }
        }
        Some(register)
    }

    /// Where an instruction can read it as it is.
    fn as_it_is(&self, value: Value) -> Option<Operand> {
        let Whereabouts { register, slot, .. } = self.values[value];
        register.map(Operand::from).or(slot.map(on_stack)).or(match self.nodes[value] {
            Node::Constant(bits) => Some(Operand::Constant(bits)),
            Node::Load(place) if self.addresses.is_vector(place) => {
                Some(self.addresses.address(place))
            }
            _ => None,
        })
    }

    fn copy(&mut self, value: Value) -> Option<Ymm> {
        let target = self.vacate()?;
        match (self.as_it_is(value), self.nodes[value]) {
            (Some(source), _) => self.emit(Vex::LOAD, target, (Ymm(0), source)),
            (None, Node::Load(place)) => self.addresses.load(self.code, target, place),
            (None, _) => unreachable!("a result is in a register or on the stack"),
        }
        Some(target)
    }

    fn in_register(&mut self, value: Value) -> Option<Ymm> {
        if self.values[value].register.is_none() {
            let register = self.copy(value)?;
            self.assign(value, register);
        }
        self.values[value].register
    }

    fn is_last_use(&self, value: Value) -> bool {
        self.values[value].readers.len() == 1
    }

    /// What will be read again is worth a register.
    fn operand(&mut self, value: Value) -> Option<Operand> {
        let direct = self.as_it_is(value).filter(|_| self.is_last_use(value));
        direct.or_else(|| self.in_register(value).map(Operand::from))
    }

    /// Only the second operand of an instruction can be in memory.
    fn pair(&mut self, [a, b]: [Value; 2], commutes: bool) -> Option<(Ymm, Operand)> {
        let can_stay = self.values[a].register.is_none() && self.as_it_is(a).is_some();
        let [a, b] = if commutes && can_stay && self.is_last_use(a) { [b, a] } else { [a, b] };
        Some((self.in_register(a)?, self.operand(b)?))
    }

    fn overwritable(&mut self, value: Value) -> Option<Ymm> {
        let own = self.values[value].register.filter(|it| usize::from(it.0) >= self.reserved);
        own.filter(|_| self.is_last_use(value)).or_else(|| self.copy(value))
    }
}
