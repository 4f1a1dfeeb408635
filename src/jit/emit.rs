//! Writes loops as Cranelift's intermediate code.
//!
//! One level of each loop runs over pairs of `f64`, unrolled if the body is short. Its last step
//! overlaps the one before instead of leaving a remainder, so the code is the same for any length.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{BlockArg, ConstantData, Endianness, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;

use super::target::{Target, Width, contiguous_level, work};
use crate::discretise::{Access, Buffer, Instruction, Loop};
use crate::parallel::LANES;
use crate::symbolic::{Binary, Unary};

const BYTES: usize = size_of::<f64>();
/// More values than this that stay the same through a loop would only be spilled and reloaded.
const MOST_HOISTED: usize = 8;

/// The level that runs over vectors, and how many it takes at each step.
#[derive(Clone, Copy)]
struct Vectors {
    level: usize,
    copies: usize,
}

fn choose_vectors(nest: &Loop, width: Width) -> Option<Vectors> {
    let level = contiguous_level(nest).filter(|_| width != Width::Scalar)?;
    let copies = match work(nest, level) {
        _ if nest.sums && nest.levels.len() == 1 => 1,
        // Each total waits for its own last addition, so a sum needs more of them in flight.
        ..=4 if nest.sums && nest.levels[level].count >= 12 => 6,
        ..=12 if nest.levels[level].is_lanes => 4,
        ..=4 if nest.sums && nest.levels[level].count >= 8 => 4,
        ..=12 if nest.levels[level].count >= 4 => 2,
        _ => 1,
    };
    Some(Vectors { level, copies })
}

pub fn emit_loop(builder: &mut FunctionBuilder, frame: Value, nest: &Loop, target: Target) {
    let vectors = choose_vectors(nest, target.width);
    let values = vec![vec![None; nest.body.len()]; vectors.map_or(1, |vectors| vectors.copies)];
    let mut emitter = Emitter {
        builder,
        nest,
        target,
        vectors,
        products: target.fusable(nest),
        values,
        pointers: FxHashMap::default(),
        hoisted: 0,
    };
    for access in nest.accesses() {
        emitter.pointers.entry((access.buffer, &[])).or_insert_with(|| {
            let place = access.buffer as usize * size_of::<usize>();
            emitter.builder.ins().load(I64, MemFlagsData::trusted(), frame, place as i32)
        });
    }
    emitter.level(0);
}

struct Emitter<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    nest: &'a Loop,
    target: Target,
    vectors: Option<Vectors>,
    products: Vec<Option<[usize; 2]>>,
    /// For each unrolled copy, the value of each instruction that has been written.
    values: Vec<Vec<Option<Value>>>,
    /// The address at which arrays with these strides on the outer levels have arrived.
    pointers: FxHashMap<(Buffer, &'a [usize]), Value>,
    hoisted: usize,
}

impl<'a> Emitter<'a, '_> {
    fn level(&mut self, level: usize) {
        let (nest, copies) = (self.nest, self.values.len());
        let stores =
            || (0..copies).flat_map(|copy| nest.stores.iter().map(move |store| (copy, store)));
        if level == nest.levels.len() {
            for (copy, store) in stores() {
                let value = self.value(store.value, copy);
                self.store(&store.to, copy, value);
            }
            return;
        }
        self.hoist(level);
        if !nest.sums || level + 1 < nest.levels.len() {
            self.repeat(level, &[], |this, _| {
                this.level(level + 1);
                Vec::new()
            });
            return;
        }
        if self.vectors.is_some_and(|vectors| vectors.level == level) {
            return self.sum_in_pairs();
        }
        let zeros = vec![self.constant(0); stores().count()];
        let totals = self.repeat(level, &zeros, |this, totals| {
            stores()
                .zip(totals)
                .map(|((copy, store), &total)| this.added(total, Binary::Add, store.value, copy))
                .collect()
        });
        for ((copy, store), total) in stores().zip(totals) {
            self.store(&store.to, copy, total);
        }
    }

    /// With an odd count the last pair overlaps the one before, so its first half counts for nothing.
    fn sum_in_pairs(&mut self) {
        let stores = &self.nest.stores;
        let zeros = vec![self.constant(0); 2 * stores.len()];
        // Each total lags one pair behind, so that the last pair can be treated after the loop.
        let carried = self.repeat(0, &zeros, |this, carried| {
            let each = stores.iter().zip(carried.chunks(2));
            each.flat_map(|(store, pair)| {
                [this.builder.ins().fadd(pair[0], pair[1]), this.value(store.value, 0)]
            })
            .collect()
        });
        let kept = if self.nest.levels[0].count.is_multiple_of(2) { u64::MAX } else { 0 };
        let mask = self.pair([kept, u64::MAX]);
        for (store, pair) in stores.iter().zip(carried.chunks(2)) {
            let last = self.builder.ins().band(pair[1], mask);
            let halves = self.builder.ins().fadd(pair[0], last);
            let [first, second] = [0, 1].map(|lane| self.builder.ins().extractlane(halves, lane));
            let total = self.builder.ins().fadd(first, second);
            self.store(&store.to, 0, total);
        }
    }

    /// Loads, ahead of a level, what stays the same all through it.
    fn hoist(&mut self, level: usize) {
        for (i, instruction) in self.nest.body.iter().enumerate() {
            let is_fixed = match instruction {
                Instruction::Const(_) => true,
                Instruction::Load(access) => {
                    access.strides[level..].iter().all(|&stride| stride == 0)
                }
                _ => false,
            };
            if is_fixed && self.values[0][i].is_none() && self.hoisted < MOST_HOISTED {
                self.hoisted += 1;
                (0..self.values.len()).for_each(|copy| _ = self.value(i, copy));
            }
        }
    }

    /// Writes one level, with values that are carried round it. Returns their last values.
    fn repeat(
        &mut self,
        level: usize,
        carried: &[Value],
        body: impl FnOnce(&mut Self, &[Value]) -> Vec<Value>,
    ) -> Vec<Value> {
        let count = self.nest.levels[level].count;
        let step = self
            .vectors
            .filter(|vectors| vectors.level == level)
            .map_or(1, |vectors| 2 * vectors.copies);
        let mut strides: Vec<_> =
            self.nest.accesses().map(|access| access.strides[level]).filter(|&s| s > 0).collect();
        strides.sort_unstable();
        strides.dedup();
        if step == count {
            self.advance_pointers(level, &[]);
            return body(self, carried);
        }
        if strides.is_empty() {
            strides.push(1);
        }

        let (top, after) = (self.builder.create_block(), self.builder.create_block());
        let starts: Vec<_> = strides
            .iter()
            .map(|_| self.builder.ins().iconst(I64, 0))
            .chain(carried.iter().copied())
            .collect();
        let types: Vec<_> =
            starts.iter().map(|&value| self.builder.func.dfg.value_type(value)).collect();
        let parameters: Vec<_> =
            types.into_iter().map(|ty| self.builder.append_block_param(top, ty)).collect();
        self.builder.ins().jump(top, &arguments(&starts));
        self.builder.switch_to_block(top);

        let (counters, carried) = parameters.split_at(strides.len());
        let mut offsets: Vec<_> = strides.iter().copied().zip(counters.iter().copied()).collect();
        if step > 1 && !(self.nest.levels[level].is_lanes && LANES.is_multiple_of(step)) {
            let last = self.builder.ins().iconst(I64, ((count - step) * BYTES) as i64);
            offsets[0].1 = self.builder.ins().umin(offsets[0].1, last);
        }
        self.advance_pointers(level, &offsets);
        let results = body(self, carried);

        let advanced = strides.iter().zip(counters).map(|(stride, &counter)| {
            self.builder.ins().iadd_imm_s(counter, (stride * step * BYTES) as i64)
        });
        let next: Vec<_> = advanced.chain(results.iter().copied()).collect();
        let goes_on = self.builder.ins().icmp_imm_s(
            IntCC::SignedLessThan,
            next[0],
            (strides[0] * count * BYTES) as i64,
        );
        self.builder.ins().brif(goes_on, top, &arguments(&next), after, &[]);
        self.builder.switch_to_block(after);
        results
    }

    fn advance_pointers(&mut self, level: usize, offsets: &[(usize, Value)]) {
        for access in self.nest.accesses() {
            let outer = self.pointers[&(access.buffer, &access.strides[..level])];
            let offset = offsets.iter().find(|(stride, _)| *stride == access.strides[level]);
            self.pointers.entry((access.buffer, &access.strides[..=level])).or_insert_with(|| {
                match offset {
                    Some(&(_, offset)) => self.builder.ins().iadd(outer, offset),
                    None => outer,
                }
            });
        }
    }

    fn is_vector(&self, access: &Access) -> bool {
        self.vectors.is_some_and(|vectors| access.strides[vectors.level] == 1)
    }

    fn address(&self, access: &'a Access, copy: usize) -> (Value, i32) {
        let depth =
            access.strides.iter().rposition(|&stride| stride > 0).map_or(0, |level| level + 1);
        let offset = access.offset + if self.is_vector(access) { 2 * copy } else { 0 };
        (self.pointers[&(access.buffer, &access.strides[..depth])], (offset * BYTES) as i32)
    }

    fn store(&mut self, access: &'a Access, copy: usize, value: Value) {
        let (pointer, offset) = self.address(access, copy);
        self.builder.ins().store(MemFlagsData::new().with_notrap(), value, pointer, offset);
    }

    fn load(&mut self, access: &'a Access, copy: usize) -> Value {
        let (pointer, offset) = self.address(access, copy);
        let ty = if self.is_vector(access) { F64X2 } else { F64 };
        let value = self.builder.ins().load(ty, MemFlagsData::new().with_notrap(), pointer, offset);
        if self.vectors.is_some() && ty == F64 {
            self.builder.ins().splat(F64X2, value)
        } else {
            value
        }
    }

    fn constant(&mut self, bits: u64) -> Value {
        if self.vectors.is_none() {
            return self.builder.ins().f64const(f64::from_bits(bits));
        }
        self.pair([bits; 2])
    }

    fn pair(&mut self, bits: [u64; 2]) -> Value {
        let pair = self
            .builder
            .func
            .dfg
            .constants
            .insert(ConstantData::from(bits.map(u64::to_le_bytes).concat()));
        self.builder.ins().vconst(F64X2, pair)
    }

    /// Writes an instruction just before its first use, which keeps few values alive at once.
    fn value(&mut self, index: usize, copy: usize) -> Value {
        if let Some(known) = self.values[copy][index] {
            return known;
        }
        let value = match self.nest.body[index] {
            Instruction::Load(ref access) if self.is_vector(access) || copy == 0 => {
                self.load(access, copy)
            }
            Instruction::Const(bits) if copy == 0 => self.constant(bits),
            Instruction::Load(_) | Instruction::Const(_) => self.value(index, 0),
            Instruction::Unary(op, a) => {
                let a = self.value(a, copy);
                self.unary(op, a)
            }
            Instruction::Binary(op, a, b) => self.binary(op, a, b, copy),
        };
        self.values[copy][index] = Some(value);
        value
    }

    fn unary(&mut self, op: Unary, a: Value) -> Value {
        match op {
            Unary::Abs => self.builder.ins().fabs(a),
            Unary::Sqrt => self.builder.ins().sqrt(a),
            Unary::Step => {
                let (zero, one) = (self.constant(0), self.constant(1f64.to_bits()));
                // Without AVX, Cranelift folds an unaligned load into a comparison that faults on it.
                let a = if self.target.has_fma { a } else { self.builder.ins().fadd(a, zero) };
                let is_above = self.builder.ins().fcmp(FloatCC::GreaterThan, a, zero);
                if self.vectors.is_none() {
                    return self.builder.ins().select(is_above, one, zero);
                }
                let mask = self.as_mask(is_above);
                self.builder.ins().band(mask, one)
            }
            _ => unreachable!("`{}` is a call", op.name()),
        }
    }

    /// `min` or `max` with a constant. As a comparison and a choice it is one instruction, where
    /// Cranelift's own takes eight to pass on a NaN from either side.
    fn limited(&mut self, op: Binary, value: Value, limit: Value) -> Value {
        let (low, high) = if op == Binary::Min { (limit, value) } else { (value, limit) };
        let is_past = self.builder.ins().fcmp(FloatCC::LessThan, low, high);
        if self.vectors.is_none() {
            return self.builder.ins().select(is_past, limit, value);
        }
        let mask = self.as_mask(is_past);
        self.builder.ins().bitselect(mask, limit, value)
    }

    fn as_mask(&mut self, comparison: Value) -> Value {
        self.builder.ins().bitcast(
            F64X2,
            MemFlagsData::new().with_endianness(Endianness::Little),
            comparison,
        )
    }

    /// `total` plus or minus an instruction's value.
    fn added(&mut self, total: Value, op: Binary, term: usize, copy: usize) -> Value {
        if let Some([a, b]) = self.products[term] {
            let (b, a) = (self.value(b, copy), self.value(a, copy));
            let a = if op == Binary::Sub { self.builder.ins().fneg(a) } else { a };
            return self.builder.ins().fma(a, b, total);
        }
        let term = self.value(term, copy);
        if op == Binary::Sub {
            self.builder.ins().fsub(total, term)
        } else {
            self.builder.ins().fadd(total, term)
        }
    }

    fn binary(&mut self, op: Binary, a: usize, b: usize, copy: usize) -> Value {
        if matches!(op, Binary::Add | Binary::Sub) {
            if self.products[a].is_some() && self.products[b].is_none() {
                let b = self.value(b, copy);
                let b = if op == Binary::Sub { self.builder.ins().fneg(b) } else { b };
                return self.added(b, Binary::Add, a, copy);
            }
            let a = self.value(a, copy);
            return self.added(a, op, b, copy);
        }
        let is_constant = |index: usize| self.nest.body[index].is_number();
        if matches!(op, Binary::Min | Binary::Max) && (is_constant(a) || is_constant(b)) {
            let (limit, value) = if is_constant(a) { (a, b) } else { (b, a) };
            let (value, limit) = (self.value(value, copy), self.value(limit, copy));
            return self.limited(op, value, limit);
        }
        let (b, a) = (self.value(b, copy), self.value(a, copy));
        let ins = self.builder.ins();
        match op {
            Binary::Mul => ins.fmul(a, b),
            Binary::Div => ins.fdiv(a, b),
            Binary::Min => ins.fmin(a, b),
            Binary::Max => ins.fmax(a, b),
            _ => unreachable!("`{}` is a call", op.name()),
        }
    }
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| BlockArg::Value(value)).collect()
}
