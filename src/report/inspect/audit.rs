//! How well the compiled Jacobian agrees with a numerical one.

use super::Inspector;
use super::text::{Text, indexed};
use crate::diagnostic::{Diagnostic, counted};
use crate::discretise::System;
use crate::solve::{Audit, Finding};
use crate::symbolic::number;

impl Inspector<'_> {
    fn element(&self, system: &System, block: usize, place: Option<usize>) -> String {
        let name = &system.equations.blocks[block].name;
        let Some((_, point)) = place.and_then(|place| system.layout.state.locate(place)) else {
            return format!("{name}[several]");
        };
        indexed(name, point.iter().map(|(axis, at)| format!("{}={}", self.axis(axis), at.start)))
    }

    /// The report, and an error if some entry is wrong.
    pub fn audit(&self, time: f64, audits: &[Audit]) -> (String, Option<Diagnostic>) {
        let (mut text, mut all) = (Text::default(), Vec::new());
        for ((title, system), audit) in self.all_systems().zip(audits) {
            let blocks = &system.equations.blocks;
            let shown = audit.findings.iter().filter(|((row, _), _)| self.shows(&blocks[*row]));
            let named = shown.map(|(&(row, column), finding)| {
                let of = self.element(system, row, Some(finding.row));
                let by = self.element(system, column, finding.column);
                (format!("∂({of})/∂({by})"), &blocks[row], finding)
            });
            let named: Vec<_> = named.collect();
            if named.is_empty() {
                continue;
            }
            text.heading(format!("{title} at t = {} s", number(time)));
            let rows = named.iter().map(|(entry, _, it)| {
                let verdict = if it.is_mismatch() { "MISMATCH" } else { "" }.into();
                [
                    entry.clone(),
                    number(it.compiled),
                    number(it.numerical),
                    format!("{:.0e}", it.error),
                    verdict,
                ]
            });
            text.table(["worst entry of each block", "compiled", "numerical", "error", ""], rows);
            let (columns, groups) =
                (counted(system.size(), "column"), counted(audit.groups, "group"));
            text.line(format!("{columns} in {groups}, {}", counted(audit.residuals, "residual")));
            all.extend(named);
        }
        text.gap();
        let worst = all.iter().max_by(|a, b| a.2.error.total_cmp(&b.2.error));
        let Some((entry, block, finding)) = worst.filter(|(.., finding)| finding.is_mismatch())
        else {
            let error = worst.map_or(0.0, |(.., finding)| finding.error);
            let limit = Finding::TOLERANCE;
            text.line(format!(
                "The Jacobians agree: the worst error is {error:.0e}, and the limit {limit:.0e}."
            ));
            return (text.0, None);
        };
        let mut error = Diagnostic::error(format!(
            "the Jacobians differ at t = {} s: {entry} is {} as compiled, and {} by differences",
            number(time),
            number(finding.compiled),
            number(finding.numerical)
        ));
        if let Some(unknown) = block.unknown(self.model) {
            error = error.at(&unknown.equation_span, "in this equation");
        }
        let note = "if the equation has no jump or infinite slope here, this is a fault in cellc";
        (text.0, Some(error.note(note)))
    }
}
