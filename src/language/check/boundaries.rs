//! Boundary conditions: each one by itself, and then whether there are just enough of them.

use super::checker::Checker;
use super::item::{Checked, Context, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::language::ast;
use crate::language::{Boundary, Condition, Edge, Expr, ExprId, Model, Role};

impl Checker<'_> {
    pub(super) fn condition(
        &mut self,
        context: &Context,
        written: &ast::Expr,
        place: &ast::Expr,
        given: &ast::Expr,
    ) -> Checked<()> {
        let (subject, boundary, value) = (
            self.value(context, written),
            self.boundary(context, place),
            self.value(context, given),
        );
        let (subject, boundary, value) = (subject?, boundary?, value?);
        let (id, outward) = match *self.model.expr(subject.id) {
            Expr::Outward(flux) => (flux, true),
            _ => (subject.id, false),
        };
        self.expect_placed(
            &Typed { id, ..subject.clone() },
            outward,
            &boundary,
            [&written.span, &place.span],
        )?;
        let what = format!("`{}`", written.span.text());
        self.expect_unit(
            (&value, &given.span),
            subject.dimension.unwrap_or_default(),
            &what,
            Some(&written.span),
        )?;
        let lines = self.model.domain_of(&boundary);
        let flows = &self.model.facts(value.id).flux;
        if !flows.is_empty() && !flows.has_same_lines(&lines) {
            self.expect_cells(&value, &given.span, &format!("the condition on {what}"))?;
        }
        let mut reach = subject.domain.meet(&context.ambient).unwrap_or(subject.domain);
        reach = reach.spread_over(&lines);
        self.expect_served((&value, &given.span), &reach, &format!("the condition on {what}"))?;
        let span = context.declaration.statement.span.clone();
        if let Boundary::Edge(edge) = boundary
            && self.model.is_centre(edge)
        {
            if matches!(self.model.expr(id), Expr::Unknown(_))
                || self.constant_value(&value) != Some(0.0)
            {
                let error =
                    Diagnostic::error("the centre of a sphere or cylinder takes no condition")
                        .at(&span, "");
                return self.report(
                    error.note("by symmetry, nothing flows through it").help("remove this line"),
                );
            }
            return Ok(());
        }
        self.model.conditions.push(Condition {
            subject: id,
            outward,
            boundary,
            value: value.id,
            span,
        });
        Ok(())
    }

    fn expect_placed(
        &mut self,
        subject: &Typed,
        outward: bool,
        boundary: &Boundary,
        [span, place]: [&Span; 2],
    ) -> Checked<()> {
        let (model, name) = (&self.model, span.text());
        let facts = model.facts(subject.id);
        let is_unknown = matches!(model.expr(subject.id), Expr::Unknown(_));
        let reach = if facts.flux.is_empty() { &facts.domain } else { &facts.flux };
        let is_end = |edge: &Edge| {
            reach.along(edge.line).is_some_and(|extent| extent.edges().contains(edge))
        };
        let error = if !model.edges_of(boundary).iter().all(is_end) {
            let ends = reach
                .iter()
                .map(|extent| format!("`{0}.start` and `{0}.end`", model.extent_name(extent)));
            let ends: Vec<_> = ends.collect();
            let error =
                Diagnostic::error(format!("`{}` is not a boundary of `{name}`", place.text()))
                    .at(place, "");
            error.help(if ends.is_empty() {
                format!("`{name}` is on no axis")
            } else {
                format!("it ends at {}", ends.join(", "))
            })
        } else if !is_unknown
            && !outward
            && (reach.extents().len() > 1 && !facts.flux.is_empty()
                || !matches!(boundary, Boundary::Edge(_)))
        {
            Diagnostic::error("on this boundary a flux needs a direction")
                .at(span, "")
                .help(format!("write `outward({name})`"))
        } else {
            return Ok(());
        };
        self.report(error)
    }

    pub(super) fn check_boundaries(&mut self) {
        let (model, is_whole) = (&self.model, self.faults.messages.is_empty());
        for (div, span) in
            self.postponed.divergences.iter().filter(|_| !self.faults.lacks_condition)
        {
            let Expr::Div(flux, along) = model.expr(*div) else { continue };
            let edges = along.iter().flat_map(|extent| extent.edges());
            let open =
                edges.filter(|&edge| !model.is_centre(edge) && !is_determined(model, *flux, edge));
            self.faults.messages.extend(open.map(|edge| missing(model, *flux, edge, span)));
        }
        for (i, condition) in model.conditions.iter().enumerate() {
            self.faults.messages.extend(surplus(model, condition, &model.conditions[..i]));
            self.faults
                .messages
                .extend(unused(model, condition, &self.postponed.divergences).filter(|_| is_whole));
        }
        for unknown in model.unknowns.iter().filter(|unknown| unknown.role == Role::Steady) {
            let parts = model.parts(unknown.equation, |_| true).into_iter();
            let values =
                parts.flat_map(|part| model.conditions_on(part)).map(|c| (c.value, &c.span));
            let mut all =
                [(unknown.equation, &unknown.equation_span), (unknown.initial, &unknown.span)]
                    .into_iter()
                    .chain(values);
            if let Some((_, span)) = all.find(|(expr, _)| model.facts(*expr).changes_in_time) {
                let error = Diagnostic::error(format!(
                    "`{}` is steady, but this changes in time",
                    unknown.name
                ));
                self.faults.messages.push(
                    error
                        .at(span, "")
                        .help("declare it with `unknown`, to solve for it at every step"),
                );
            }
        }
    }
}

fn short_name(model: &Model, expr: ExprId) -> Option<&str> {
    model.labels.get(&expr).and_then(|label| label.rsplit('.').next())
}

fn condition_at(model: &Model, subject: ExprId, edge: Edge) -> Option<&Condition> {
    model.conditions_on(subject).find(|condition| condition.boundary.spans(edge))
}

/// Whether the conditions say what crosses `edge`.
fn is_determined(model: &Model, flux: ExprId, edge: Edge) -> bool {
    let is_settled = |id| {
        let ends_here =
            model.facts(id).flux.along(edge.line).is_some_and(|own| own.edges().contains(&edge));
        !ends_here || condition_at(model, id, edge).is_some()
    };
    let is_grad = |id| matches!(model.expr(id), Expr::Grad(..));
    let parts = model.parts(flux, |id| !is_settled(id) && !is_grad(id));
    let open = parts.into_iter().filter(|&id| is_grad(id) && !is_settled(id));
    open.flat_map(|grad| model.unknowns_under(grad, edge.line)).all(|unknown| {
        let ends_here = model
            .facts(unknown)
            .domain
            .along(edge.line)
            .is_some_and(|own| own.edges().contains(&edge));
        ends_here && condition_at(model, unknown, edge).is_some()
    })
}

fn missing(model: &Model, flux: ExprId, edge: Edge, span: &Span) -> Diagnostic {
    let place = model.edge_name(edge);
    let name =
        short_name(model, flux).map_or_else(|| model.facts(flux).span.text().into(), String::from);
    let subject = match model.facts(flux).flux.extents().len() {
        1 if short_name(model, flux).is_some() || matches!(model.expr(flux), Expr::Grad(..)) => {
            name.clone()
        }
        1 => format!("({name})"),
        _ => format!("outward({name})"),
    };
    let unknown = model
        .unknowns_under(flux, edge.line)
        .first()
        .and_then(|&unknown| short_name(model, unknown));
    let or_value = unknown
        .map(|unknown| format!(", or the value, `{unknown} at {place} = ...`"))
        .unwrap_or_default();
    Diagnostic::error(format!("`{name}` has no boundary condition at `{place}`"))
        .at(span, "this needs to know what flows through there")
        .help(format!("give the flux, `{subject} at {place} = ...`{or_value}"))
}

fn surplus(model: &Model, condition: &Condition, earlier: &[Condition]) -> Option<Diagnostic> {
    let same = |other: &&Condition| {
        other.subject == condition.subject && other.boundary == condition.boundary
    };
    let implied = || {
        let Boundary::Edge(edge) = condition.boundary else { return None };
        let is_flux = |id| !model.facts(id).flux.is_empty();
        let inner = model.parts(condition.subject, is_flux).into_iter().skip(1);
        let mut inner = inner.filter(|&id| matches!(model.expr(id), Expr::Grad(..)));
        let unknowns = model.unknowns_under(condition.subject, edge.line);
        let values: Option<Vec<_>> =
            unknowns.iter().map(|&unknown| condition_at(model, unknown, edge)).collect();
        let by_gradient = || {
            inner.find_map(|grad| condition_at(model, grad, edge)).filter(|_| unknowns.len() == 1)
        };
        values.and_then(|values| values.first().copied()).or_else(by_gradient)
    };
    let other = earlier.iter().find(same).or_else(implied)?;
    let error = Diagnostic::error("this boundary has one condition too many")
        .at(&condition.span, "this one")
        .at(&other.span, "already follows from this one");
    Some(error.help("give the flux or the value, not both; a variant drops one with `remove`"))
}

/// A condition on a field that is no unknown means something only if that field is a flux carried along.
fn unused(
    model: &Model,
    condition: &Condition,
    divergences: &[(ExprId, Span)],
) -> Option<Diagnostic> {
    let subject = condition.subject;
    let is_plain =
        model.facts(subject).flux.is_empty() && !matches!(model.expr(subject), Expr::Unknown(_));
    let is_diverged =
        || divergences.iter().any(|(div, _)| model.expr(*div).children()[0] == subject);
    (is_plain && !is_diverged()).then(|| {
        Diagnostic::error("a boundary condition is on an unknown or on a flux")
            .at(&condition.span, "this is on neither")
            .help("solve it for the unknown, and write `unknown at ... = ...`")
    })
}
