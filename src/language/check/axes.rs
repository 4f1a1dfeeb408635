//! Axes: regions, their joins into lines, and products of lines.

use std::rc::Rc;

use super::checker::{Checker, Unmeasured};
use super::item::{Checked, Context, Item, Lazy, ScopeId};
use crate::diagnostic::Diagnostic;
use crate::language::ast::{Expr, ExprKind, StatementKind as S};
use crate::language::declaration::{Declaration, Key};
use crate::language::domain::Region;
use crate::language::parameter::Requirement;
use crate::language::{Dimension, Domain, ExprId, Extent, Geometry, Line, LineId, Method, limits};
use crate::symbolic::Binary;

const GEOMETRIES: [(&str, Geometry); 5] = [
    ("line", Geometry::Straight),
    ("sphere", Geometry::Sphere),
    ("cylinder", Geometry::Cylinder),
    ("lumped", Geometry::Lumped),
    ("count", Geometry::Counted),
];
const DEFAULT_MESH: Method = Method::Volumes(20);

fn definition(declaration: &Declaration) -> Option<&Expr> {
    match &declaration.statement.kind {
        S::Axis { definition, .. } => Some(definition),
        _ => None,
    }
}

/// `line(L)` and its like.
struct Primitive<'a> {
    geometry: Geometry,
    start: Option<&'a Expr>,
    end: &'a Expr,
}

fn primitive(definition: &Expr) -> Option<Primitive<'_>> {
    let ExprKind::Call { callee, arguments, .. } = &definition.kind else { return None };
    match (callee.span.text(), &arguments[..]) {
        ("annulus", [start, end]) => {
            Some(Primitive { geometry: Geometry::Cylinder, start: Some(start), end })
        }
        (shape, [end]) => {
            let &(_, geometry) = GEOMETRIES.iter().find(|(name, _)| *name == shape)?;
            Some(Primitive { geometry, start: None, end })
        }
        _ => None,
    }
}

fn summands(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Binary(Binary::Add, a, b) => summands(a).into_iter().chain(summands(b)).collect(),
        _ => vec![expr],
    }
}

impl Checker<'_> {
    /// Makes the lines of a scope. A region takes its place in the longest join that names it.
    pub(super) fn declare_axes(&mut self, scope: ScopeId) {
        let assembly = Rc::clone(&self.scope(scope).assembly);
        let axes: Vec<_> =
            assembly.declarations.values().filter_map(|d| Some((d, definition(d)?))).collect();
        let mut joins: Vec<_> =
            axes.iter().filter(|(_, definition)| summands(definition).len() > 1).collect();
        joins.sort_by_key(|(_, definition)| std::cmp::Reverse(summands(definition).len()));
        for (join, definition) in joins {
            let names =
                summands(definition).into_iter().map(|part| join.subscripts.apply(&part.span));
            let regions: Option<Vec<_>> =
                names.map(|name| self.unplaced_region(scope, &name)).collect();
            if let Some(regions) = regions {
                self.add_line(scope, join.name(), &regions);
            }
        }
        for (axis, _) in &axes {
            if let Some(region) = self.unplaced_region(scope, &axis.name()) {
                self.add_line(scope, axis.name(), &[region]);
            }
        }
        let regions = axes.iter().filter(|(_, definition)| {
            primitive(definition).is_some_and(|it| it.geometry != Geometry::Counted)
        });
        let regions: Vec<_> = regions.map(|(axis, _)| axis.name()).collect();
        for (key, mesh) in &assembly.declarations {
            let Key::Mesh(name) = key else { continue };
            if !self.faults.messages.is_full() && !regions.contains(name) {
                let error =
                    Diagnostic::error(format!("there is no axis `{name}` of one region to mesh"));
                self.faults.messages.push(error.at(mesh.head(), "").suggest(name, &regions));
            }
        }
    }

    fn unplaced_region(&self, scope: ScopeId, name: &str) -> Option<Rc<Declaration>> {
        let entry = self
            .scope(scope)
            .entries
            .get(name)
            .filter(|entry| matches!(entry.item, Lazy::Waiting))?;
        primitive(definition(&entry.declaration)?).map(|_| Rc::clone(&entry.declaration))
    }

    fn add_line(&mut self, scope: ScopeId, name: String, declarations: &[Rc<Declaration>]) {
        if self.model.lines.len() == limits::LINES {
            let error = Diagnostic::error(format!(
                "a model can have at most {} separate axes",
                limits::LINES
            ));
            self.faults.is_incomplete = true;
            return self.faults.messages.push(error.at(declarations[0].head(), ""));
        }
        let line = LineId::new(self.model.lines.len());
        let geometry_of = |declaration| {
            definition(declaration).and_then(primitive).map_or(Geometry::Straight, |it| it.geometry)
        };
        let geometry = geometry_of(&declarations[0]);
        let mut regions = Vec::<Region>::new();
        for (i, declaration) in declarations.iter().enumerate() {
            let (name, span) = (declaration.name(), declaration.head().clone());
            let repeats = regions.iter().any(|region| region.name == name);
            if i > 0
                && (repeats
                    || matches!(geometry, Geometry::Lumped | Geometry::Counted)
                    || geometry_of(declaration) != Geometry::Straight)
            {
                let error =
                    Diagnostic::error(format!("`{name}` cannot be joined on here")).at(&span, "");
                self.faults.is_incomplete = true;
                self.faults
                    .messages
                    .push(error.note("each region after the first is a `line`, and is named once"));
            }
            let counted = definition(declaration)
                .and_then(primitive)
                .filter(|it| it.geometry == Geometry::Counted);
            let count = counted.map(|it| Method::Volumes(self.count_of(scope, &name, it.end)));
            let mesh = self.scope(scope).assembly.declarations.get(&Key::Mesh(name.clone()));
            let method = match mesh.map(|mesh| &mesh.statement.kind) {
                _ if geometry == Geometry::Lumped => Method::Volumes(1),
                Some(S::Mesh { method, .. }) => *method,
                _ => count.unwrap_or(DEFAULT_MESH),
            };
            let region = Extent { line, first: i, last: i };
            let item = Item::Axis(Domain::default().with(region));
            self.scopes[scope.index()].entries[&name].item = Lazy::Done(Ok(item));
            self.postponed.unmeasured.push(Unmeasured {
                region,
                scope,
                declaration: Rc::clone(declaration),
            });
            regions.push(Region { name, span, length: ExprId::new(0), method });
        }
        let depth = self.scope(scope).depth;
        self.model.lines.push(Line {
            name,
            geometry,
            dimension: Dimension::LENGTH,
            regions,
            start: None,
            depth,
        });
    }

    /// A `default mesh` takes the place of a bundled one, unless another file has the last word on one
    /// of its parameters. One that names no parameters outranks those that do.
    pub(super) fn apply_default_meshes(&mut self) {
        let others = self.scopes.iter().flat_map(|scope| &scope.assembly.others);
        let mut defaults: Vec<_> = others
            .filter_map(|it| match &it.statement.kind {
                S::DefaultMesh { method, parameters, .. } => Some((it, method, parameters)),
                _ => None,
            })
            .collect();
        defaults.sort_by_key(|(.., parameters)| parameters.is_empty());
        for (default, method, parameters) in defaults {
            let holds = parameters.iter().all(|name| {
                let last = self
                    .parameters
                    .get(&default.subscripts.apply(name))
                    .and_then(|it| it.settings.last());
                last.is_some_and(|(_, setting)| setting.head().source == default.head().source)
            });
            let name = default.name();
            for Unmeasured { region, scope, .. } in
                self.postponed.unmeasured.iter().filter(|_| holds)
            {
                let own = self.scope(*scope).assembly.declarations.get(&Key::Mesh(name.clone()));
                let is_bundled = own.is_some_and(|mesh| self.is_bundled(mesh.head()));
                let region = &mut self.model.lines[region.line.index()].regions[region.first];
                if is_bundled && region.name == name {
                    region.method = *method;
                }
            }
        }
    }

    pub(super) fn measure_axes(&mut self) {
        for Unmeasured { region, scope, declaration } in
            std::mem::take(&mut self.postponed.unmeasured)
        {
            if let Some(shape) = definition(&declaration).and_then(primitive) {
                let _ = self.measure(&self.context(scope, &declaration), region, &shape);
            }
        }
    }

    fn measure(&mut self, context: &Context, region: Extent, shape: &Primitive) -> Checked<()> {
        let (written, line) = (shape.end, region.line.index());
        let mut length = self.value(context, written)?;
        if let Some(count) = self.model.count(region.line) {
            // So each thing's coordinate is its number.
            self.model.lines[line].start = Some(self.constant(0.5, None, &written.span)?.id);
            length = self.constant(count as f64, Some(Dimension::NONE), &written.span)?;
        } else if let Some(inner) = shape.start {
            let (start, span) = (self.value(context, inner)?, inner.span.clone());
            let operands = [(&length, &written.span), (&start, &span)];
            length = self.combine(context, Binary::Sub, operands, &span.to(&written.span))?;
            self.model.lines[line].start = Some(start.id);
            let message = Some("the inner radius of an annulus must be above 0".into());
            self.model.requirements.push(Requirement { margin: start.id, message, span });
        }
        self.expect_field((&length, &written.span), &context.ambient, "the length of this axis")?;
        let facts = self.model.facts(length.id);
        if facts.changes_in_time || facts.reads_unknowns {
            let error =
                Diagnostic::error("the length of an axis must follow from the parameters alone");
            let help = "for a moving boundary, write the equations on `line(1)` and scale them";
            return self.report(error.at(&written.span, "").help(help));
        }
        if region.first > 0 {
            let wanted = self.model.line(region.line).dimension;
            self.expect_unit((&length, &written.span), wanted, "the region before it", None)?;
        }
        let line = &mut self.model.lines[line];
        line.dimension = length.dimension.unwrap_or(Dimension::NONE);
        line.regions[region.first].length = length.id;
        Ok(())
    }

    /// An axis by name, a join `a + b` of neighbouring regions, or a product `a * b`.
    pub(super) fn axis(&mut self, context: &Context, expr: &Expr) -> Checked<Domain> {
        self.descend(&expr.span, |this| this.axis_within_limits(context, expr))
    }

    fn axis_within_limits(&mut self, context: &Context, expr: &Expr) -> Checked<Domain> {
        let problem = match &expr.kind {
            ExprKind::Binary(op @ (Binary::Add | Binary::Mul), a, b) => {
                let (a, b) = (self.axis(context, a)?, self.axis(context, b)?);
                match (op, a.extents(), b.extents()) {
                    (Binary::Add, &[a], &[b]) if a.line == b.line && a.last + 1 == b.first => {
                        return Ok(Domain::default().with(Extent { last: b.last, ..a }));
                    }
                    (Binary::Add, ..) => {
                        "these regions do not follow each other in one joined axis".into()
                    }
                    _ if b.iter().any(|extent| a.along(extent.line).is_some()) => {
                        "the axes of a product must be different ones".into()
                    }
                    _ => return Ok(a.iter().chain(b.iter()).collect()),
                }
            }
            ExprKind::Name | ExprKind::Member(..) => match self.item(context, expr)? {
                Item::Axis(domain) => return Ok(domain),
                other => {
                    format!("expected an axis, but `{}` is {}", expr.span.text(), other.kind())
                }
            },
            ExprKind::Call { callee, arguments, .. }
                if callee.span.text() == "point" && arguments.is_empty() =>
            {
                return Ok(Domain::default());
            }
            _ => "expected an axis".into(),
        };
        let help = "an axis is declared as `line(L)`, `sphere(R)`, `cylinder(R)`, `annulus(r, R)`, `lumped(L)` or `count(N)`, \
                    as a join `a + b` or as a product `a * b`";
        self.report(Diagnostic::error(problem).at(&expr.span, "").help(help))
    }
}
