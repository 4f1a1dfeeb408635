//! The Jacobian's pattern as a picture, and the plan by which it is factorised.

use super::Inspector;
use super::text::Text;
use crate::diagnostic::counted;
use crate::discretise::{BlockKind, Group, System};
use crate::parallel::LANES;
use crate::report::plot::{Band, Pattern};
use crate::solve::Elimination;

/// How many dots a picture has to share among its blocks.
struct Resolution {
    total: usize,
    least: usize,
    /// Each block has a multiple of this.
    multiple: usize,
}

/// A Braille character has dots in two columns and four rows.
const TERMINAL: Resolution = Resolution { total: 96, least: 4, multiple: 4 };
const BRAILLE_BITS: [[u32; 2]; 4] = [[0, 3], [1, 4], [2, 5], [6, 7]];
const IMAGE: Resolution = Resolution { total: 420, least: Pattern::LEAST_DOTS, multiple: 1 };

/// A block's places in the state, with each copy of a component together. In memory the copies are
/// interleaved, which at this resolution would fill the whole block.
fn point_by_point(system: &System, slot: usize) -> Vec<usize> {
    let (state, bounds) = (&system.layout.state, &system.equations.blocks[slot].bounds);
    let mut places = vec![0; bounds.size()];
    bounds.for_each_point(|point| {
        let outermost_last = bounds.iter().rev();
        let position = outermost_last.fold(0, |position, (axis, along)| {
            position * along.len() + (point.start(axis) - along.start) as usize
        });
        places[position] = state.index(slot, point);
    });
    places
}

impl Inspector<'_> {
    /// A block's side goes as the root of its size, or the largest would leave no room for the rest.
    fn pattern(&self, title: &str, system: &System, resolution: &Resolution) -> Pattern {
        let blocks = &system.equations.blocks;
        let root = |block: usize| (blocks[block].bounds.size() as f64).sqrt();
        let per_root = resolution.total as f64 / (0..blocks.len()).map(root).sum::<f64>();
        let (mut rows, mut columns, mut height, mut width) = (Vec::new(), Vec::new(), 0, 0);
        // For each place in the state, its dots across, and its dots down if its row is shown.
        let mut dots_of = vec![(0..0, 0..0); system.layout.state.length];
        for (slot, block) in blocks.iter().enumerate() {
            let share =
                (per_root * root(slot)) as usize / resolution.multiple * resolution.multiple;
            let (dots, size, is_shown) =
                (share.max(resolution.least), block.bounds.size(), self.shows(block));
            for (i, place) in point_by_point(system, slot).into_iter().enumerate() {
                let (first, end) =
                    (i * dots / size, ((i + 1) * dots / size).max(i * dots / size + 1));
                let down = if is_shown { height + first..height + end } else { 0..0 };
                dots_of[place] = (width + first..width + end, down);
            }
            let band = Band { name: block.name.clone(), dots };
            rows.extend(is_shown.then(|| band.clone()));
            columns.push(band);
            (width, height) = (width + dots, height + if is_shown { dots } else { 0 });
        }
        let mut filled = vec![vec![false; width]; height];
        system.layout.sparsity.for_each(|row, column, _| {
            for line in &mut filled[dots_of[row].1.clone()] {
                line[dots_of[column].0.clone()].fill(true);
            }
        });
        Pattern {
            title: format!("{title}: {}", counted(system.size(), "unknown")),
            rows,
            columns,
            filled,
        }
    }

    /// The picture of the first system that has something to show.
    pub fn sparsity_plot(&self) -> Pattern {
        let first = self.systems().chain(self.all_systems()).next();
        let (title, system) = first.expect("there is always a dynamic system");
        self.pattern(title, system, &IMAGE)
    }

    pub fn sparsity(&self) -> String {
        let mut text = Text::default();
        for (title, system) in self.systems() {
            let pattern = self.pattern(title, system, &TERMINAL);
            let blocks = || (1..).zip(&system.equations.blocks);
            let shown = blocks().filter(|(_, block)| self.shows(block));
            text.heading(&pattern.title);
            draw(&mut text, &pattern, shown.map(|(number, _)| number));
            text.gap();
            let rows = blocks().map(|(number, block): (usize, _)| {
                let kind = match block.kind {
                    BlockKind::Differential(_) => "state",
                    BlockKind::Algebraic(_) => "algebraic",
                    BlockKind::Link => "link",
                };
                let entries =
                    system.equations.entries.iter().filter(|entry| entry.row + 1 == number);
                let values: usize = entries.map(|entry| entry.support.size()).sum();
                let [number, size, values] =
                    [number, block.bounds.size(), values].map(|n| n.to_string());
                [
                    number,
                    block.name.clone(),
                    kind.into(),
                    size,
                    values,
                    self.ranges(&block.bounds),
                    self.source_of(block),
                ]
            });
            text.table(["", "block", "kind", "size", "entries", "indices", "equation"], rows);
            text.heading("Elimination");
            self.write_plan(&mut text, system);
        }
        text.0
    }

    fn write_plan(&self, text: &mut Text, system: &System) {
        let (sparsity, blocks) = (&system.layout.sparsity, &system.equations.blocks);
        let is_dynamic = std::ptr::eq(system, &self.discretised.dynamic);
        let Some(plan) = (if is_dynamic { &self.program.plan } else { &self.program.steady_plan })
        else {
            return text.line("The whole matrix is factorised by a general LU with pivoting.");
        };
        let names = |own: &mut dyn Iterator<Item = usize>| {
            own.map(|block| blocks[block].name.as_str()).collect::<Vec<_>>().join(", ")
        };
        let mut write_levels = |place: String, elimination: &Elimination| {
            if elimination.levels.is_empty() {
                return;
            }
            text.line(place);
            for level in &elimination.levels {
                let (pivots, rounds) =
                    (counted(level.pivots, "pivot"), counted(level.rounds, "round"));
                text.line(format!(
                    "    {}: {pivots} in {rounds}",
                    names(&mut level.blocks.iter().copied())
                ));
            }
            let (products, in_vectors) = elimination.factorisation.products();
            text.line(format!(
                "    {}, of which {in_vectors} in vectors",
                counted(products, "product")
            ));
        };
        let (points, tiles) =
            (counted(sparsity.points, "point"), counted(sparsity.tiles(), "tile"));
        write_levels(
            format!("At each of {points}, in {tiles} of {LANES}, in a fixed order:"),
            &plan.tile,
        );
        write_levels("Once, in a fixed order:".into(), &plan.top);
        let mut write_rest = |method: &str, unknowns: &[u32]| {
            let is_among = |it: &&Group| unknowns.iter().any(|&i| it.range.contains(&(i as usize)));
            let names = names(&mut sparsity.top.groups.iter().filter(is_among).map(|it| it.block));
            if !unknowns.is_empty() {
                text.line(method);
                text.line(format!("    {names}: {}", counted(unknowns.len(), "unknown")));
            }
        };
        match &plan.band {
            Some(shape) => {
                write_rest("As a band:", &shape.fields);
                write_rest("The rest, as a dense matrix with pivoting:", &shape.scalars);
            }
            None => write_rest("The rest, by sparse LU with pivoting:", &plan.top.kept),
        }
    }
}

/// Columns are headed by their blocks' numbers, and rows end with those of `numbers` and their names.
fn draw(text: &mut Text, pattern: &Pattern, numbers: impl Iterator<Item = usize>) {
    let widths = || pattern.columns.iter().map(|band| band.dots / 2);
    let rule = |left: char, middle: &str, right: char| {
        let lines: Vec<_> = widths().map(|width| "─".repeat(width)).collect();
        format!("{left}{}{right}", lines.join(middle))
    };
    text.line(
        widths().zip(1..).map(|(width, number)| format!(" {number:<width$}")).collect::<String>(),
    );
    let mut lines = pattern.filled.chunks(BRAILLE_BITS.len());
    for (i, (band, number)) in pattern.rows.iter().zip(numbers).enumerate() {
        text.line(if i == 0 { rule('┌', "┬", '┐') } else { rule('├', "┼", '┤') });
        let mut label = format!("{number} {}", band.name);
        for dots in lines.by_ref().take(band.dots / BRAILLE_BITS.len()) {
            let mut characters = (0..).map(|column| braille(dots, 2 * column));
            let parts = widths().map(|width| characters.by_ref().take(width).collect::<String>());
            let parts: Vec<_> = parts.collect();
            text.line(format!("│{}│ {}", parts.join("│"), std::mem::take(&mut label)));
        }
    }
    text.line(rule('└', "┴", '┘'));
}

fn braille(rows: &[Vec<bool>], column: usize) -> char {
    let dots = rows.iter().zip(BRAILLE_BITS).flat_map(|(row, bits)| row[column..].iter().zip(bits));
    let code: u32 = dots.map(|(&is_filled, bit)| u32::from(is_filled) << bit).sum();
    char::from_u32(0x2800 + code).filter(|_| code > 0).unwrap_or(' ')
}
