//! Writes a loop as a few lines of pseudocode.

use rustc_hash::FxHashMap;

use super::Inspector;
use super::slice::uses;
use super::text::Text;
use crate::discretise::{Access, Buffer, Call, Instruction, Level, Loop};
use crate::symbolic::{Binary, Op, TableRead, number};

/// A formula that is longer than this gets a line of its own.
const LONGEST: usize = 60;
/// The precedence of what never needs brackets.
const ATOM: u8 = 3;

fn buffer_name(buffer: Buffer) -> &'static str {
    match buffer {
        Buffer::Memory => "memory",
        Buffer::State => "state",
        Buffer::Values => "values",
        Buffer::Extra => "extra",
        Buffer::TileMemory => "tile.memory",
        Buffer::TileState => "tile.state",
        Buffer::TileValues => "tile.values",
        Buffer::TileExtra => "tile.extra",
        Buffer::Scratch => "scratch",
    }
}

fn counter(level: usize) -> String {
    "ijklmn".get(level..=level).map_or_else(|| format!("i{level}"), String::from)
}

fn element(Access { buffer, offset, strides }: &Access) -> String {
    let steps = strides.iter().enumerate().map(|(level, stride)| match stride {
        0 => String::new(),
        1 => format!(" + {}", counter(level)),
        _ => format!(" + {stride} * {}", counter(level)),
    });
    format!("{}[{offset}{}]", buffer_name(*buffer), steps.collect::<String>())
}

pub fn call_text(call: &Call) -> String {
    let array = |i: usize| {
        let start = call.offset + i * call.length;
        format!("{}[{start}..{}]", buffer_name(call.buffer), start + call.length)
    };
    let routine = match call.op {
        Op::Unary(op) => op.name().into(),
        Op::Table(table, TableRead::Value) => format!("table{}", table.index()),
        Op::Table(table, TableRead::Slope) => format!("table{}'", table.index()),
        _ => "pow".into(),
    };
    let operands: Vec<_> = (0..call.operands()).map(array).collect();
    format!("{} = {routine}({})", array(call.operands()), operands.join(", "))
}

fn binary(op: Binary, a: &(String, u8), b: &(String, u8)) -> (String, u8) {
    let own = match op {
        Binary::Add | Binary::Sub => 1,
        Binary::Mul | Binary::Div => 2,
        _ => return (format!("{}({}, {})", op.name(), a.0, b.0), ATOM),
    };
    let wrapped = |(text, precedence): &(String, u8), least| {
        if *precedence < least { format!("({text})") } else { text.clone() }
    };
    (format!("{} {} {}", wrapped(a, own), op.name(), wrapped(b, own + 1)), own)
}

impl Inspector<'_> {
    /// `for i in 0..16 (r), j in 0..20 (x)`
    pub(super) fn loop_heading(&self, nest: &Loop) -> String {
        let level = |(i, Level { axes, count, .. }): (usize, &Level)| {
            let axes: Vec<_> = axes.iter().map(|&axis| self.axis(axis)).collect();
            format!("{} in 0..{count} ({})", counter(i), axes.join(" * "))
        };
        let levels: Vec<_> = nest.levels.iter().enumerate().map(level).collect();
        if levels.is_empty() { "once".into() } else { format!("for {}", levels.join(", ")) }
    }

    /// A name, and where it comes from.
    fn traced(&self, name: &str) -> String {
        self.sources.of_name(name).map_or_else(|| name.into(), |span| format!("{name}; {span}"))
    }

    /// Writes what the `needed` stores take. Returns the number of instructions in that.
    pub(super) fn write_loop(&self, text: &mut Text, nest: &Loop, needed: &[bool]) -> usize {
        text.line(format!("{}:", self.loop_heading(nest)));
        let uses = uses(nest, needed);
        let (mut texts, mut taken) =
            (Vec::<(String, u8)>::new(), FxHashMap::<&str, usize>::default());
        for (i, instruction) in nest.body.iter().enumerate() {
            let formula = match *instruction {
                _ if uses[i] == 0 => (String::new(), ATOM),
                Instruction::Load(ref access) => (element(access), ATOM),
                Instruction::Const(bits) => (number(f64::from_bits(bits)), ATOM),
                Instruction::Unary(op, a) => (format!("{}({})", op.name(), texts[a].0), ATOM),
                Instruction::Binary(op, a, b) => binary(op, &texts[a], &texts[b]),
            };
            let is_short = matches!(instruction, Instruction::Const(_))
                || (uses[i] == 1 && formula.0.len() <= LONGEST);
            let label = nest.names[i].as_deref();
            if uses[i] == 0 || (label.is_none() && is_short) {
                texts.push(formula);
                continue;
            }
            let name =
                match label.map(|it| (it, *taken.entry(it).and_modify(|n| *n += 1).or_insert(1))) {
                    Some((label, 1)) => label.into(),
                    Some((label, count)) => format!("{label}#{count}"),
                    None => format!("%v{i}"),
                };
            let source =
                label.and_then(|label| self.sources.of_name(label)).map(ToString::to_string);
            text.remarked(format!("    {name} = {}", formula.0), source.unwrap_or_default());
            texts.push((name, ATOM));
        }
        let stores = nest.stores.iter().zip(needed).filter(|(_, is_needed)| **is_needed);
        for (store, _) in stores.clone() {
            let value = match (&texts[store.value].0, nest.sums) {
                (term, true) => format!("sum({term}, {})", counter(nest.levels.len() - 1)),
                (value, false) => value.clone(),
            };
            text.remarked(
                format!("    {} = {value}", element(&store.to)),
                self.traced(&store.name),
            );
        }
        stores.count() + uses.iter().filter(|&&uses| uses > 0).count()
    }
}
