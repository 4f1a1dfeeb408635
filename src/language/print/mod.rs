//! Writes a checked model out: its flat list of continuous equations, as text or as LaTeX.

mod formulas;
mod sets;
mod style;

use std::collections::BTreeSet;

pub use sets::{Excerpt, Keyword, Override, excerpts, write_sets};
pub use style::Style;

use super::domain::Region;
use super::{Condition, Definition, Event, Expr, ExprId, Geometry, Model, Role, Unknown};
use crate::diagnostic::Span;
use crate::symbolic::Binary;
use formulas::{Formulas, boundary_name, negated};
use style::Formula;

/// A sum is broken into lines of about this many characters.
const LINE_WIDTH: usize = 80;
/// In text, where a line's remark starts if there is room.
const REMARK_COLUMN: usize = 64;

const PREAMBLE: &str = r"\documentclass[fleqn]{article}
\usepackage[a4paper, landscape, margin=15mm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\begin{document}
";

/// `left` and then `right`, with a remark and the place where it was written.
struct Line<'a> {
    left: String,

    right: Formula,
    remark: String,
    span: &'a Span,
}

fn equality(left: String, right: Formula, span: &Span) -> Line<'_> {
    Line { left: left + " = ", right, remark: String::new(), span }
}

/// With no names, the whole model. Otherwise the equations of those unknowns, and all that they use.
pub fn write_equations(model: &Model, only: &[String], style: Style) -> String {
    let is_chosen = |unknown: &&Unknown| only.is_empty() || only.contains(&unknown.name);
    let unknowns: Vec<_> = model.unknowns.iter().filter(is_chosen).collect();
    let events = if only.is_empty() { &model.events[..] } else { &[] };
    let regions =
        || model.lines.iter().flat_map(|line| line.regions.iter().map(move |it| (line, it)));
    let regions = || regions().filter(|_| only.is_empty());
    let roots = unknowns.iter().flat_map(|unknown| [unknown.equation, unknown.initial]);
    let roots = roots.chain(events.iter().map(|event| event.margin));
    let parts = parts_with_conditions(model, roots.chain(regions().map(|(_, it)| it.length)));
    let printer = Printer { model, style, formulas: Formulas::new(model, style, &parts) };

    let conditions = model.conditions.iter().filter(|it| parts.binary_search(&it.subject).is_ok());
    let sections = [
        ("Equations", unknowns.iter().map(|unknown| printer.equation(unknown)).collect()),
        ("Boundary conditions", conditions.map(|it| printer.condition(it)).collect()),
        ("Initial values and first guesses", unknowns.iter().map(|it| printer.start(it)).collect()),
        ("Events", events.iter().map(|event| printer.event(event)).collect()),
        ("Axes", regions().map(|(line, it)| printer.axis(line, it)).collect()),
        ("Definitions", printer.definitions()),
        ("Parameters", printer.parameters(&parts)),
    ];
    let sections = sections.iter().filter(|(_, lines)| !lines.is_empty());
    let sections: Vec<_> = sections.map(|(title, lines)| section(style, title, lines)).collect();
    let body = sections.join("\n");
    style.either(body.clone(), format!("{PREAMBLE}\n{body}\n\\end{{document}}\n"))
}

/// In order, all that the roots are made of, and all that the conditions on any of it are.
fn parts_with_conditions(model: &Model, roots: impl Iterator<Item = ExprId>) -> Vec<ExprId> {
    let (mut pending, mut found): (Vec<_>, _) = (roots.collect(), BTreeSet::new());
    while let Some(root) = pending.pop() {
        for part in model.parts(root, |id| !found.contains(&id)) {
            if found.insert(part) {
                pending.extend(model.conditions_on(part).map(|condition| condition.value));
            }
        }
    }
    found.into_iter().collect()
}

struct Printer<'a> {
    model: &'a Model,
    style: Style,
    formulas: Formulas<'a>,
}

impl<'a> Printer<'a> {
    /// Two sides whose difference this is.
    fn sides(&self, id: ExprId) -> (String, Formula) {
        match *self.model.expr(id) {
            Expr::Binary(Binary::Sub, a, b) => {
                (self.formulas.of(a).text(), self.formulas.of(b).clone())
            }
            _ => (self.formulas.of(id).text(), self.style.number(0.0)),
        }
    }

    fn equation(&self, unknown: &'a Unknown) -> Line<'a> {
        let Unknown { name, equation, domain, .. } = unknown;
        let (left, right) = match unknown.role {
            Role::Differential => {
                (self.style.rate(name).text(), self.formulas.of(*equation).clone())
            }
            Role::Algebraic | Role::Steady => self.sides(*equation),
        };
        let purpose = match unknown.role {
            Role::Differential => String::new(),
            Role::Algebraic => format!("for {name}"),
            Role::Steady => format!("once, for {name}"),
        };
        let remark = match domain.is_empty() {
            true => purpose,
            false => format!("{purpose} on {}", self.model.domain_name(domain)).trim_start().into(),
        };
        Line { remark, ..equality(left, right, &unknown.equation_span) }
    }

    fn condition(&self, condition: &'a Condition) -> Line<'a> {
        let subject = self.formulas.of(condition.subject);
        let outward = self.style.call("outward", &[subject.text()]);
        let place = boundary_name(self.model, &condition.boundary);
        let left = self.style.at(if condition.outward { &outward } else { subject }, &place);
        equality(left.text(), self.formulas.of(condition.value).clone(), &condition.span)
    }

    fn start(&self, unknown: &'a Unknown) -> Line<'a> {
        let value = self.formulas.of(unknown.initial).clone();
        let remark = if unknown.role == Role::Differential { "" } else { "a guess" }.into();
        Line { remark, ..equality(self.style.words(&unknown.name), value, &unknown.span) }
    }

    /// Says that `margin` is above zero.
    fn comparison(&self, margin: ExprId) -> String {
        match *self.model.expr(margin) {
            Expr::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
                let [a, b] = [a, b].map(|part| self.style.bracketed(&self.comparison(part)));
                let word = self.style.words(if op == Binary::Min { " and " } else { " or " });
                format!("{a}{word}{b}")
            }
            _ => {
                let (greater, lesser) = self.sides(margin);
                format!("{} < {greater}", lesser.text())
            }
        }
    }

    fn event(&self, event: &'a Event) -> Line<'a> {
        let when = match negated(self.model, event.margin) {
            Some(margin) => self.comparison(margin),
            None => format!("{} < 0", self.formulas.of(event.margin).text()),
        };
        let left = self.style.words(&format!("{} when ", event.name));
        Line { left, right: Formula::atom(when), remark: String::new(), span: &event.span }
    }

    fn axis(&self, line: &super::Line, region: &'a Region) -> Line<'a> {
        let shape = match line.geometry {
            Geometry::Straight => "line",
            Geometry::Cylinder if line.start.is_some() => "annulus of thickness",
            Geometry::Cylinder => "cylinder",
            Geometry::Counted => "count",
            Geometry::Sphere => "sphere",
            Geometry::Lumped => "lumped",
        };
        let axis = self.style.call(shape, &[self.formulas.of(region.length).text()]);
        let remark =
            if line.regions.len() > 1 { format!("part of {}", line.name) } else { String::new() };
        Line { remark, ..equality(self.style.words(&region.name), axis, &region.span) }
    }

    fn definitions(&self) -> Vec<Line<'a>> {
        let model = self.model;
        let lines = self.formulas.definitions.iter().map(|(id, name, formula)| {
            let quantity = model.quantities.iter().find(|quantity| quantity.name == *name);
            let origin = match *model.expr(*id) {
                Expr::Applied(param, _) => model.parameter(param).origin.as_ref(),
                _ => None,
            };
            let span = quantity.map(|it| &it.span).or(origin).unwrap_or(&model.facts(*id).span);
            equality(self.style.words(name), formula.clone(), span)
        });
        lines.collect()
    }

    fn parameters(&self, parts: &[ExprId]) -> Vec<Line<'a>> {
        let used = parts.iter().filter_map(|&id| match *self.model.expr(id) {
            Expr::Param(param) | Expr::Applied(param, _) => Some(param),
            _ => None,
        });
        let lines = used.collect::<BTreeSet<_>>().into_iter().filter_map(|id| {
            let parameter = self.model.parameter(id);
            let (value, remark) = match parameter.definition {
                Definition::Function => return None,
                Definition::Missing => (self.style.name("?"), "no value is given".into()),
                Definition::Formula(formula) => (self.formulas.of(formula).clone(), String::new()),
                Definition::Value(value) => {
                    let unit = parameter.unit.dimension.to_string();
                    (self.style.number(value), if unit == "1" { String::new() } else { unit })
                }
            };
            let span = parameter.origin.as_ref().unwrap_or(&parameter.declaration);
            Some(Line { remark, ..equality(self.style.words(&parameter.name), value, span) })
        });
        lines.collect()
    }
}

/// A formula's terms, in rows that fit the page.
fn rows(style: Style, formula: &Formula) -> Vec<String> {
    let mut rows = Vec::<String>::new();
    for term in &formula.terms {
        match rows.last_mut().filter(|row| style.width(row) + style.width(term) < LINE_WIDTH) {
            Some(row) => row.extend([" ", term]),
            None => rows.push(term.clone()),
        }
    }
    rows
}

fn section(style: Style, title: &str, lines: &[Line]) -> String {
    let lines = lines.iter().map(|Line { left, right, remark, span }| {
        let mut rows = rows(style, right);
        rows[0] = format!("{left}{}", rows[0]);
        let separator = if remark.is_empty() { "" } else { "; " };
        match style {
            Style::Text => {
                rows[0] = format!("{:REMARK_COLUMN$}  # {remark}{separator}{span}", rows[0]);
                rows.join("\n    ")
            }
            Style::Latex if remark.is_empty() => format!("&{}", rows.join(" \\\\\n&\\qquad ")),
            Style::Latex => {
                format!(r"&{} \qquad {}", rows.join(" \\\\\n&\\qquad "), style.words(remark))
            }
        }
    });
    let body = lines.collect::<Vec<_>>().join(style.either("\n", " \\\\\n"));
    let latex = format!("\\section*{{{title}}}\n\\begin{{align*}}\n{body}\n\\end{{align*}}\n");
    style.either(format!("## {title}\n{body}\n"), latex)
}
