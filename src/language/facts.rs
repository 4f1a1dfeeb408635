//! What follows from an expression's parts.

use super::domain::{Domain, Extent};
use super::model::{Expr, Facts, Model, Role};
use super::parameter::Definition;
use crate::diagnostic::Span;

impl Model {
    pub(super) fn facts_of(&self, expr: &Expr, span: &Span) -> Facts {
        let model = self;
        let mut facts = Facts {
            span: span.clone(),
            domain: Domain::default(),
            flux: Domain::default(),
            changes_in_time: false,
            reads_unknowns: false,
            reads_parameters: false,
            needs_boundary: false,
            height: 1,
            order: 0,
        };
        let children = expr.children();
        for child in children.iter().map(|&child| model.facts(child)) {
            let mut own = child.domain.clone();
            if let Expr::Cases(pieces) = expr {
                own = own.without(pieces[0].0.line);
            }
            facts.domain = facts.domain.meet(&own).unwrap_or(own);
            facts.flux = facts.flux.meet(&child.flux).unwrap_or_default();
            facts.changes_in_time |= child.changes_in_time;
            facts.reads_unknowns |= child.reads_unknowns;
            facts.needs_boundary |= child.needs_boundary;
            facts.reads_parameters |= child.reads_parameters;
            facts.height = facts.height.max(child.height + 1);
            facts.order = facts.order.max(child.order);
        }
        facts.order +=
            usize::from(matches!(expr, Expr::Derivative(..) | Expr::Grad(..) | Expr::Div(..)));
        match expr {
            Expr::Param(id) | Expr::Applied(id, _) => {
                facts.reads_parameters = true;
                if let Definition::Formula(formula) = model.parameter(*id).definition {
                    facts.height = model.facts(formula).height + 1;
                    facts.domain = facts.domain.spread_over(&model.facts(formula).domain);
                }
            }
            Expr::Varied(..) => facts.domain = facts.domain.spread_over(&model.members),
            Expr::Beside(.., edge) => facts.domain = facts.domain.with(edge.extent()),
            Expr::Time | Expr::Input(_) => facts.changes_in_time = true,
            Expr::Unknown(id) | Expr::Rate(id) => {
                facts.domain = model.unknown(*id).domain.clone();
                facts.changes_in_time = model.unknown(*id).role != Role::Steady;
                facts.reads_unknowns = true;
            }
            Expr::Coordinate(line) => facts.domain = facts.domain.with(model.whole(*line)),
            Expr::Covers(boundary) => {
                facts.domain =
                    model.domain_of(boundary).iter().map(|part| model.whole(part.line)).collect();
            }
            Expr::Cases(pieces) => {
                let last = pieces[pieces.len() - 1].0.last;
                facts.domain = facts.domain.with(Extent { last, ..pieces[0].0 });
            }
            Expr::Grad(_, along) => {
                (facts.domain, facts.flux) = (facts.domain.spread_over(along), along.clone())
            }
            Expr::Div(_, along) => {
                (facts.domain, facts.flux) = (facts.domain.spread_over(along), Domain::default())
            }
            Expr::Initial(_) => facts.changes_in_time = false,
            Expr::Centred(_) => facts.flux = Domain::default(),
            Expr::Outward(_) => (facts.flux, facts.needs_boundary) = (Domain::default(), true),
            Expr::At(_, edge) => {
                facts.domain = facts.domain.without(edge.line);
                (facts.flux, facts.needs_boundary) = (facts.flux.without(edge.line), false);
            }
            Expr::Integral(_, extent) | Expr::Mean(_, extent) => {
                facts.domain = facts.domain.without(extent.line)
            }
            Expr::BoundaryIntegral(_, boundary) => {
                let lines = model.domain_of(boundary);
                facts.domain =
                    lines.iter().fold(facts.domain, |rest, gone| rest.without(gone.line));
                facts.needs_boundary = false;
            }
            _ => {}
        }
        // The length of a line may vary along other lines, as a particle's radius does along x.
        let measured = match expr {
            Expr::Coordinate(line)
            | Expr::Integral(_, Extent { line, .. })
            | Expr::Mean(_, Extent { line, .. }) => vec![*line],
            Expr::Grad(_, along) | Expr::Div(_, along) => {
                along.iter().map(|extent| extent.line).collect()
            }
            _ => Vec::new(),
        };
        for region in measured.into_iter().flat_map(|line| &model.line(line).regions) {
            facts.domain =
                facts.domain.meet(&model.facts(region.length).domain).unwrap_or(facts.domain);
        }
        facts
    }
}
