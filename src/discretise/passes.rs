//! A model as array expressions, and the passes that take those to loops.

use super::discretised::Discretised;
use super::lower::Lowering;
use super::mesh::Mesh;
use super::request::{Request, Simplification};
use super::roots::Roots;
use super::{kernels, size, tangents};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::language::Model;
use crate::symbolic::{NodeId, simplify};

/// Its methods are the passes, in their order.
pub struct Arrays<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    request: &'a Request,
    lowering: Lowering<'a>,
    roots: Roots,
}

impl<'a> Arrays<'a> {
    pub fn lower(
        model: &'a Model,
        mesh: &'a Mesh,
        request: &'a Request,
    ) -> Result<Self, Diagnostics> {
        size::check_counts(model, mesh, request)?;
        let mut lowering = Lowering::new(model, mesh, &request.sensitivities);
        let roots = Roots::lower(&mut lowering, model, mesh, request)?;
        Ok(Self { model, mesh, request, lowering, roots })
    }

    /// This leaves less to differentiate.
    pub fn simplify_equations(&mut self) {
        self.simplify(Roots::evaluated_often);
        self.roots.residuals = self.roots.dynamic.equations();
    }

    pub fn differentiate(&mut self) -> Result<(), Diagnostic> {
        self.roots.steady.differentiate(&mut self.lowering.graph, self.model, self.mesh)?;
        self.roots.dynamic.differentiate(&mut self.lowering.graph, self.model, self.mesh)
    }

    /// Together with the equations, so that the two share terms.
    pub fn simplify_jacobian(&mut self) {
        self.simplify(|roots| roots.dynamic.with_entries());
    }

    /// By the parameters of the sensitivities, if there are any.
    pub fn differentiate_by_parameters(&mut self) {
        if self.request.sensitivities.is_empty() {
            return;
        }
        tangents::add_directions(
            &mut self.lowering,
            self.model,
            &mut self.roots,
            &self.request.sensitivities,
        );
        self.simplify(|roots| {
            roots.dynamic.tangents.iter_mut().flat_map(|it| &mut it.residuals).collect()
        });
    }

    pub fn schedule(self) -> Result<Discretised, Diagnostic> {
        kernels::build(
            self.lowering,
            self.model,
            self.mesh,
            self.roots,
            &self.request.sensitivities,
        )
    }

    fn simplify(&mut self, select: fn(&mut Roots) -> Vec<&mut NodeId>) {
        if self.request.simplification == Simplification::Egg {
            let nodes = select(&mut self.roots);
            let before: Vec<_> = nodes.iter().map(|node| **node).collect();
            let simplified = simplify(&mut self.lowering.graph, &before);
            nodes.into_iter().zip(&simplified.roots).for_each(|(node, new)| *node = *new);
            self.roots.rewrites.push((before, simplified));
        }
    }
}
