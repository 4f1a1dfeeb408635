//! The derivatives of all that the kernels compute, along each of some parameters.
//!
//! A direction moves its parameter by that parameter's own size, so the derivative of an unknown has
//! the unknown's unit and can be held to the same tolerance.

use rustc_hash::FxHashMap;

use super::lower::{Leaf, Lowering};
use super::roots::Roots;
use super::system::{Equations, SystemTangent};
use crate::language::{Model, ParamId, Role};
use crate::symbolic::{Bounds, Graph, NodeId, Rate};

type Seeds = FxHashMap<NodeId, NodeId>;

fn stand_in(graph: &mut Graph, name: &str, rate: Rate, bounds: &Bounds) -> NodeId {
    let array = graph.declare(name, rate, bounds.axes());
    graph.read(array)
}

/// Adds the system's own unknowns to `seeds`.
fn differentiate(
    graph: &mut Graph,
    equations: &mut Equations,
    residuals: &[NodeId],
    seeds: &mut Seeds,
    by: &str,
) {
    let starts: Vec<_> = equations.starts.iter().map(|start| start[0]).collect();
    let (starts, residuals) = (graph.tangents(&starts, seeds), graph.tangents(residuals, seeds));
    let mut unknowns = Vec::new();
    for block in equations.unknowns() {
        unknowns.push(stand_in(
            graph,
            &format!("∂{}/∂{by}", block.name),
            Rate::Step,
            &block.bounds,
        ));
        seeds.insert(block.value, unknowns[unknowns.len() - 1]);
    }
    equations.tangents.push(SystemTangent { unknowns, starts, residuals });
}

pub fn add_directions(
    lowering: &mut Lowering,
    model: &Model,
    roots: &mut Roots,
    parameters: &[ParamId],
) {
    let Lowering { graph, leaves, .. } = lowering;
    let primal = leaves.clone();
    for (direction, &parameter) in parameters.iter().enumerate() {
        let by = &model.parameter(parameter).name;
        let mut seed = |seeds: &mut Seeds, graph: &mut Graph, wanted: &dyn Fn(&Leaf) -> bool| {
            for (node, leaf, bounds) in primal.iter().filter(|(_, leaf, _)| wanted(leaf)) {
                let name = format!(
                    "∂{}/∂{by}",
                    crate::symbolic::Notation::new(graph, &[*node]).text(*node)
                );
                let change = stand_in(graph, &name, graph.variation(*node).rate, bounds);
                leaves.push((
                    change,
                    Leaf::Tangent { of: leaf.clone().into(), direction },
                    bounds.clone(),
                ));
                seeds.insert(*node, change);
            }
        };
        let mut seeds = Seeds::default();
        seed(&mut seeds, graph, &|leaf| {
            [Leaf::Param(parameter), Leaf::Nudge(parameter), Leaf::Time].contains(leaf)
        });
        let steady = roots.steady.equations();
        differentiate(graph, &mut roots.steady, &steady, &mut seeds.clone(), by);
        seed(
            &mut seeds,
            graph,
            &|leaf| matches!(leaf, Leaf::Unknown(id) if model.unknown(*id).role == Role::Steady),
        );
        differentiate(graph, &mut roots.dynamic, &roots.residuals, &mut seeds, by);

        // The inputs move only where the time of an event or of a row does.
        seed(&mut seeds, graph, &|leaf| matches!(leaf, Leaf::Input(_)));
        for (fields, tangents) in [
            (&roots.events, &mut roots.event_tangents),
            (&roots.outputs, &mut roots.output_tangents),
        ] {
            tangents.push(
                graph.tangents(
                    &fields.iter().map(|(_, field)| field.node).collect::<Vec<_>>(),
                    &seeds,
                ),
            );
        }
    }
}
