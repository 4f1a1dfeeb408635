//! Writes the levels of one loop around its body.
//!
//! One level runs over vectors, with its place in `rax`. Its last step overlaps the one before instead
//! of leaving a remainder. Along any other level the arrays' pointers move, and come back at its end.

use smallvec::SmallVec;

use super::allocate::{Addresses, write_body};
use super::encode::{
    Assembler, Condition, General, Lanes, Operand, RAX, RCX, RDX, Vex, WithNumber, WithOperand, Ymm,
};
use super::frame::{self, POINTERS};
use super::select::{Node, Place, Selector, Value};
use crate::discretise::{Access, Buffer, Level, Loop, Store};
use crate::jit::target::{Target, contiguous_level, work};
use crate::parallel::LANES;

const BYTES: usize = size_of::<f64>();
/// The most registers that hold totals, or what stays the same through a loop.
const MOST_TOTALS: usize = 8;
const MOST_HOISTED: usize = 6;
/// A longer body has a better use for its registers than to hoist.
const LONGEST_HOISTING: usize = 48;

/// The level that runs over vectors.
#[derive(Clone, Copy)]
struct Vectors {
    level: usize,
    lanes: Lanes,
    /// The elements that it takes at each step. The last vector of those may overlap the others.
    step: usize,
}

impl Vectors {
    fn choose(nest: &Loop) -> Option<Self> {
        let level = contiguous_level(nest)?;
        let Level { count, is_lanes, .. } = nest.levels[level];
        let lanes = if count >= Lanes::Four as usize { Lanes::Four } else { Lanes::Two };
        let copies = match work(nest, level) {
            _ if sums_across(nest, level) && lanes != Lanes::Four => return None,
            _ if sums_across(nest, level) => 1,
            // Each total waits for its own last addition, so a sum needs more of them in flight.
            ..=4 if nest.sums && count <= 24 => 6,
            ..=4 if nest.sums => 4,
            ..=40 if is_lanes => 2,
            ..=12 => 2,
            _ => 1,
        };
        Some(Self { level, lanes, step: count.min(copies * lanes as usize) })
    }

    /// How far along each vector of a step is.
    fn copies(self) -> impl Iterator<Item = usize> {
        let lanes = self.lanes as usize;
        (0..self.step).step_by(lanes).map(move |further| further.min(self.step - lanes))
    }
}

/// Whether the level that is summed is itself the one that runs over vectors.
fn sums_across(nest: &Loop, level: usize) -> bool {
    nest.sums && level + 1 == nest.levels.len()
}

/// Arrays share a pointer if they are in one buffer, and move alike on all levels but the vectors'.
type Track = (Buffer, SmallVec<[usize; 4]>);

struct Pointers {
    vectors: Option<Vectors>,
    /// Whether the vectors take more than one step.
    is_indexed: bool,
    tracks: Vec<Track>,
}

impl Pointers {
    fn track(&self, access: &Access) -> Track {
        let mut strides = SmallVec::from_slice(&access.strides);
        self.vectors.inspect(|vectors| strides[vectors.level] = 0);
        (access.buffer, strides)
    }
}

impl Addresses for Pointers {
    fn lanes(&self) -> Lanes {
        self.vectors.map_or(Lanes::One, |vectors| vectors.lanes)
    }

    fn is_vector(&self, place: Place) -> bool {
        self.vectors.is_some_and(|vectors| place.access.strides[vectors.level] == 1)
    }

    fn address(&self, place: Place) -> Operand {
        let (track, is_vector) = (self.track(place.access), self.is_vector(place));
        let number = self.tracks.iter().position(|it| *it == track).expect("it has a pointer");
        let offset = place.access.offset + if is_vector { place.further } else { 0 };
        Operand::Memory {
            base: POINTERS[number],
            is_indexed: is_vector && self.is_indexed,
            displacement: (offset * BYTES) as i32,
        }
    }
}

struct Writer<'a> {
    nest: &'a Loop,
    pointers: Pointers,
    body: Vec<Node<'a>>,
    /// For a sum across vectors, the body for the elements that whole vectors leave over.
    head: Vec<Node<'a>>,
    /// The first registers hold the totals, or else these values.
    totals: Vec<Place<'a>>,
    hoisted: Vec<Value>,
}

/// Returns how many pointers it took, or `None` if one store alone needs more room than there is.
pub fn write_loop(
    code: &mut Assembler,
    nest: &Loop,
    stores: &[Store],
    target: Target,
) -> Option<usize> {
    let writer = Writer::new(nest, stores, target);
    let pointers = writer.pointers.tracks.len();
    if pointers <= POINTERS.len() && writer.totals.len() <= MOST_TOTALS {
        return writer.write(code).map(|()| pointers);
    }
    let (first, second) = stores.split_at(Some(stores.len() / 2).filter(|&half| half > 0)?);
    Some(write_loop(code, nest, first, target)?.max(write_loop(code, nest, second, target)?))
}

fn in_bytes(elements: usize) -> Option<i32> {
    i32::try_from(elements.checked_mul(BYTES)?).ok()
}

impl<'a> Writer<'a> {
    fn new(nest: &'a Loop, stores: &'a [Store], target: Target) -> Self {
        let vectors = Vectors::choose(nest);
        let copies = vectors.map_or(vec![0], |vectors| vectors.copies().collect());
        let select = |mask| {
            let mut selector = Selector::new(nest, vectors.map(|it| it.level), target);
            for (copy, &further) in copies.iter().enumerate() {
                selector.go_further(further);
                for (store, total) in stores.iter().zip(copy * stores.len()..) {
                    match nest.sums {
                        true => selector.add_to(Ymm(total as u8), store.value, mask),
                        false => selector.store(&store.to, store.value),
                    }
                }
            }
            selector.nodes
        };
        let (body, across) = (select(None), vectors.filter(|it| sums_across(nest, it.level)));
        let head = across.map_or(Vec::new(), |Vectors { level, step, .. }| {
            let left_over = nest.levels[level].count % step;
            select(Some(std::array::from_fn(|lane| if lane < left_over { u64::MAX } else { 0 })))
        });
        let places = |&further| stores.iter().map(move |it| Place { access: &it.to, further });
        let totals = copies.iter().flat_map(places).filter(|_| nest.sums).collect();

        let is_indexed = vectors.is_some_and(|it| it.step < nest.levels[it.level].count);
        let mut pointers = Pointers { vectors, is_indexed, tracks: Vec::new() };
        let loads = body.iter().filter_map(|node| match node {
            Node::Load(place) => Some(place.access),
            _ => None,
        });
        for access in loads.chain(stores.iter().map(|store| &store.to)) {
            let track = pointers.track(access);
            if !pointers.tracks.contains(&track) {
                pointers.tracks.push(track);
            }
        }
        let hoists = !nest.sums && !nest.levels.is_empty() && body.len() <= LONGEST_HOISTING;
        let is_fixed = |&value: &Value| match body[value] {
            Node::Load(place) => place.access.strides.iter().all(|&stride| stride == 0),
            node => matches!(node, Node::Constant(_)),
        };
        let hoisted = (0..body.len()).filter(is_fixed).take(MOST_HOISTED * usize::from(hoists));
        Self { nest, pointers, hoisted: hoisted.collect(), body, head, totals }
    }

    fn write(&self, code: &mut Assembler) -> Option<()> {
        frame::load_pointers(code, self.pointers.tracks.iter().map(|(buffer, _)| *buffer));
        for (&value, number) in self.hoisted.iter().zip(0..) {
            match self.body[value] {
                Node::Load(place) => self.pointers.load(code, Ymm(number), place),
                Node::Constant(bits) => {
                    let lanes = self.pointers.lanes();
                    code.vector(Vex::LOAD, lanes, Ymm(number), Ymm(0), Operand::Constant(bits));
                }
                _ => unreachable!("only loads and constants are hoisted"),
            }
        }
        self.level(code, 0)
    }

    fn level(&self, code: &mut Assembler, level: usize) -> Option<()> {
        if level == self.nest.levels.len() {
            return write_body(code, &self.body, &self.pointers, &self.hoisted, self.totals.len());
        }
        let is_summed = self.nest.sums && level + 1 == self.nest.levels.len();
        let totals = || self.totals.iter().zip(0..).filter(|_| is_summed);
        for (_, number) in totals() {
            code.vector(Vex::XOR, Lanes::Two, Ymm(number), Ymm(number), Ymm(number).into());
        }
        match self.pointers.vectors.filter(|vectors| vectors.level == level) {
            Some(vectors) if is_summed => self.sum_across(code, vectors)?,
            Some(vectors) => self.over_vectors(code, vectors)?,
            None => self.one_by_one(code, level)?,
        }
        totals().for_each(|(&place, number)| self.pointers.store(code, place, Ymm(number)));
        Some(())
    }

    fn one_by_one(&self, code: &mut Assembler, level: usize) -> Option<()> {
        let count = self.nest.levels[level].count;
        let is_innermost = level + 1 == self.nest.levels.len();
        let counter = if is_innermost { RDX.into() } else { frame::counter(level)? };
        let tracks = self.pointers.tracks.iter().zip(POINTERS);
        let moving: Vec<_> = tracks.filter(|((_, strides), _)| strides[level] > 0).collect();
        code.with_number(WithNumber::SET, counter, count.try_into().ok()?);
        let top = code.bytes.len();
        self.level(code, level + 1)?;
        for &((_, strides), pointer) in &moving {
            code.with_number(WithNumber::ADD, pointer, in_bytes(strides[level])?);
        }
        code.with_number(WithNumber::SUB, counter, 1);
        code.jump_back(Condition::NotZero, top)?;
        for &((_, strides), pointer) in moving.iter().filter(|_| level > 0) {
            code.with_number(
                WithNumber::SUB,
                pointer,
                in_bytes(strides[level].checked_mul(count)?)?,
            );
        }
        Some(())
    }

    fn over_vectors(&self, code: &mut Assembler, vectors: Vectors) -> Option<()> {
        let Level { count, is_lanes, .. } = self.nest.levels[vectors.level];
        if !self.pointers.is_indexed {
            return self.level(code, vectors.level + 1);
        }
        let is_whole = is_lanes && LANES.is_multiple_of(vectors.step);
        let counter = if is_whole { RAX } else { RCX };
        code.with_number(WithNumber::SET, counter, 0);
        let top = code.bytes.len();
        if !is_whole {
            code.with_number(WithNumber::SET, RAX, in_bytes(count - vectors.step)?);
            code.with_operand(WithOperand::COMPARE, RAX, counter);
            code.with_operand(WithOperand::LOAD_IF_ABOVE, RAX, counter);
        }
        self.step_on(code, vectors, counter, top)
    }

    /// The elements that whole vectors leave over come first. Each total ends in its first lane.
    fn sum_across(&self, code: &mut Assembler, vectors: Vectors) -> Option<()> {
        code.with_number(WithNumber::SET, RAX, 0);
        write_body(code, &self.head, &self.pointers, &[], self.totals.len())?;
        let left_over = self.nest.levels[vectors.level].count % vectors.step;
        code.with_number(WithNumber::SET, RAX, in_bytes(left_over)?);
        self.step_on(code, vectors, RAX, code.bytes.len())?;
        let spare = Ymm(self.totals.len() as u8);
        for total in (0..spare.0).map(Ymm) {
            code.vector(Vex::SWAP_HALVES, Lanes::Four, spare, total, total.into());
            code.vector(Vex::ADD, Lanes::Two, total, total, spare.into());
            code.vector(Vex::ADD_NEIGHBOURS, Lanes::Two, total, total, total.into());
        }
        Some(())
    }

    /// One step of the vectors, and the jump back to `top` for the next.
    fn step_on(
        &self,
        code: &mut Assembler,
        Vectors { level, step, .. }: Vectors,
        counter: General,
        top: usize,
    ) -> Option<()> {
        self.level(code, level + 1)?;
        code.with_number(WithNumber::ADD, counter, in_bytes(step)?);
        code.with_number(WithNumber::COMPARE, counter, in_bytes(self.nest.levels[level].count)?);
        code.jump_back(Condition::Below, top)
    }
}
