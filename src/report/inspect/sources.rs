//! Finds the line of a model that a node, or a name in the generated code, comes from.

use rustc_hash::FxHashMap;

use crate::diagnostic::Span;
use crate::discretise::Discretised;
use crate::language::Model;
use crate::symbolic::NodeId;

/// What the compiler puts before a name, for an array that serves it.
const PREFIXES: [&str; 3] = ["operand of ", "initial ", "scale of "];

pub struct Sources<'a> {
    names: FxHashMap<&'a str, &'a Span>,
    equations: FxHashMap<&'a str, &'a Span>,
    nodes: Vec<Option<&'a Span>>,
}

impl<'a> Sources<'a> {
    pub fn new(model: &'a Model, discretised: &'a Discretised) -> Self {
        let Discretised { graph, origins, dynamic, steady, .. } = discretised;
        let mut names = FxHashMap::default();
        names.extend(model.labels.iter().map(|(&id, name)| (&**name, &model.facts(id).span)));
        names.extend(model.events.iter().map(|it| (&*it.name, &it.span)));
        names.extend(model.quantities.iter().map(|it| (&*it.name, &it.span)));
        names.extend(model.inputs.iter().map(|(name, span)| (&**name, span)));
        let parameters = model.parameters.iter();
        names.extend(
            parameters.map(|it| (&*it.name, it.origin.as_ref().unwrap_or(&it.declaration))),
        );
        names.extend(model.unknowns.iter().map(|it| (&*it.name, &it.span)));
        let equations: FxHashMap<_, _> =
            model.unknowns.iter().map(|it| (&*it.name, &it.equation_span)).collect();

        // What the compiler made belongs to the first of its users that the modeller wrote.
        let mut nodes = vec![None; graph.len()];
        for system in steady.iter().chain([dynamic]) {
            let blocks = &system.equations.blocks;
            let entries = system.equations.entries.iter().map(|it| (it.value, &blocks[it.row]));
            for (node, block) in entries.chain(blocks.iter().map(|block| (block.equation, block))) {
                nodes[node.index()] = equations.get(&*block.name).copied();
            }
        }
        for node in (0..graph.len()).rev().map(NodeId::new) {
            let named = graph.label_of(node).and_then(|name| names.get(&**name)).copied();
            let own = named.or(origins.get(&node).map(|&id| &model.facts(id).span));
            let span = own.or(nodes[node.index()]);
            nodes[node.index()] = span;
            for operand in graph.operands(node) {
                nodes[operand.index()] = span.or(nodes[operand.index()]);
            }
        }
        Self { names, equations, nodes }
    }

    pub fn of_node(&self, node: NodeId) -> Option<&'a Span> {
        self.nodes.get(node.index()).copied().flatten()
    }

    pub fn of_name(&self, name: &str) -> Option<&'a Span> {
        let name = PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
        let row = name.strip_prefix("∂(").and_then(|rest| Some(rest.split_once(")/")?.0));
        match (name.strip_prefix('%'), row.or(name.strip_prefix("equation "))) {
            (Some(number), _) => self.of_node(NodeId::new(number.parse().ok()?)),
            (_, Some(row)) => self.equations.get(row).or(self.names.get(row)).copied(),
            _ => self.names.get(name).copied(),
        }
    }
}
