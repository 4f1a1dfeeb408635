//! The discretised equations before and after simplification, and the Jacobian's entries.

use super::Inspector;
use super::text::{Text, indexed};
use crate::diagnostic::counted;
use crate::discretise::{BlockKind, Entry, UnknownBlock};
use crate::symbolic::{Index, NodeId, Notation, OperationCounts};

const PASSES: [&str; 2] =
    ["the equations, events and outputs", "the equations together with their Jacobian"];

impl Inspector<'_> {
    /// The definitions that `roots` need.
    fn define(&self, text: &mut Text, roots: &[NodeId]) -> Notation {
        let notation = Notation::new(&self.discretised.graph, roots);
        for (node, name, formula) in &notation.definitions {
            let is_named = self.discretised.graph.label_of(*node).is_some();
            let source = self.sources.of_node(*node).filter(|_| is_named);
            text.remarked(
                format!("{name} = {formula}"),
                source.map(|it| it.to_string()).unwrap_or_default(),
            );
        }
        text.gap();
        notation
    }

    fn remark(&self, block: &UnknownBlock, over: &crate::symbolic::Bounds) -> String {
        let parts = [self.ranges(over), self.source_of(block)];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
    }

    fn write_equations(&self, text: &mut Text, title: &str, equations: &[(&UnknownBlock, NodeId)]) {
        if equations.is_empty() {
            return;
        }
        text.heading(title);
        let notation =
            self.define(text, &equations.iter().map(|(_, node)| *node).collect::<Vec<_>>());
        for &(block, node) in equations {
            let left = match block.kind {
                BlockKind::Differential(_) => format!("d/dt {}", block.name),
                _ => format!("solve {}: 0", block.name),
            };
            text.remarked(
                format!("{left} = {}", notation.text(node)),
                self.remark(block, &block.bounds),
            );
        }
    }

    pub fn simplified(&self) -> String {
        let (discretised, mut text) = (self.discretised, Text::default());
        let counts = |roots: &[NodeId]| OperationCounts::of(&discretised.graph, roots);
        let written = &discretised.as_written;
        let simplified = discretised.rewrites.first().map_or(written, |(_, pass)| &pass.roots);
        let [before, after]: [Vec<_>; 2] = [written, simplified].map(|nodes| {
            let blocks = discretised.dynamic.equations.unknowns().iter();
            blocks.zip(nodes.iter().copied()).filter(|(block, _)| self.shows(block)).collect()
        });
        let steady = discretised.steady.iter().flat_map(|system| system.equations.unknowns());
        let steady: Vec<_> =
            steady.filter(|it| self.shows(it)).map(|it| (it, it.equation)).collect();
        self.write_equations(
            &mut text,
            "Steady equations, which are solved once and not simplified",
            &steady,
        );
        self.write_equations(&mut text, "Before simplification", &before);
        if before.is_empty() || discretised.rewrites.is_empty() {
            return text.0;
        }
        self.write_equations(&mut text, "After simplification", &after);

        text.heading("Operations at each evaluation, before -> after");
        let row = |name: &str, [old, new]: [OperationCounts; 2]| {
            [
                name.to_string(),
                format!("{} -> {}", old.arithmetic, new.arithmetic),
                format!("{} -> {}", old.divisions_and_roots, new.divisions_and_roots),
                format!("{} -> {}", old.transcendentals, new.transcendentals),
                format!("{:.0} -> {:.0}", old.cost, new.cost),
            ]
        };
        let pairs = before.iter().zip(&after);
        let each = pairs
            .map(|((block, old), (_, new))| row(&block.name, [old, new].map(|it| counts(&[*it]))));
        let all = [&before, &after]
            .map(|it| counts(&it.iter().map(|(_, node)| *node).collect::<Vec<_>>()));
        let together = (before.len() > 1).then(|| row("together", all));
        let headings = ["equation", "arithmetic", "divisions and roots", "transcendental", "cost"];
        text.table(headings, each.chain(together));

        for ((roots, pass), what) in discretised.rewrites.iter().zip(PASSES) {
            text.heading(format!("Rules over the whole model: {what}"));
            text.line(format!("before: {}", counts(roots)));
            text.line(format!("after:  {}", counts(&pass.roots)));
            let rules =
                pass.rules.iter().map(|(rule, count)| [rule.to_string(), count.to_string()]);
            if !pass.rules.is_empty() {
                text.table(["rule", "equalities found"], rules);
            }
        }
        text.0
    }

    /// `∂(c[x])/∂(c[x+1])`
    fn derivative(&self, blocks: &[UnknownBlock], entry: &Entry) -> String {
        let (row, column) = (&blocks[entry.row], &blocks[entry.column]);
        let rows = row.bounds.iter().map(|(axis, _)| self.axis(axis).to_string());
        let columns = entry.indices.iter().map(|&(own, index)| match index {
            Index::Along { axis, offset } | Index::Summed { column: axis, offset, .. } => {
                match offset {
                    0 => self.axis(axis).to_string(),
                    _ => format!("{}{offset:+}", self.axis(axis)),
                }
            }
            Index::Fixed(index) => format!("{}={index}", self.axis(own)),
        });
        format!("∂({})/∂({})", indexed(&row.name, rows), indexed(&column.name, columns))
    }

    pub fn jacobian(&self) -> String {
        let mut text = Text::default();
        for (title, system) in self.systems() {
            let blocks = &system.equations.blocks;
            let mut entries: Vec<_> =
                system.equations.entries.iter().filter(|it| self.shows(&blocks[it.row])).collect();
            entries.sort_by_key(|entry| (entry.row, entry.column));
            let roots: Vec<_> = entries.iter().map(|entry| entry.value).collect();
            text.heading(title);
            let notation = self.define(&mut text, &roots);
            for own in entries.chunk_by(|a, b| a.row == b.row) {
                let block = &blocks[own[0].row];
                let what = match block.kind {
                    BlockKind::Differential(_) => "the rate of",
                    BlockKind::Algebraic(_) => "the equation for",
                    BlockKind::Link => "the link",
                };
                text.remarked(format!("# {what} {}", block.name), self.source_of(block));
                for entry in own {
                    let (left, right) =
                        (self.derivative(blocks, entry), notation.text(entry.value));
                    text.remarked(format!("{left} = {right}"), self.ranges(&entry.support));
                }
                text.gap();
            }
            let counts = OperationCounts::of(&self.discretised.graph, &roots);
            text.line(format!("{}: {counts}", counted(entries.len(), "formula")));
        }
        text.0
    }
}
