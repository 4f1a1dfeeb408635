//! What kind of file a file is, as far as that shows without checking it.

use std::rc::Rc;

use super::assemble::Assembler;
use super::ast::{ComponentBody, StatementKind};
use super::declaration::Subscripts;
use super::{File, Library};
use crate::diagnostic::Diagnostics;

/// The names by which a file can be told from others, found without checking it.
#[derive(Debug, Default)]
pub struct Outline {
    pub inputs: Vec<String>,
    pub open_components: Vec<String>,
    pub parameters: Vec<String>,
    /// The parameters to which it gives a value, or a default.
    pub settings: Vec<String>,
    /// Whether it has no more than a parameter set may.
    pub is_parameter_set: bool,
}

pub fn outline(library: &mut Library, file: &File) -> Result<Outline, Diagnostics> {
    let mut assembler = Assembler::new(library, &[]);
    let assembly = assembler.assemble_parts(&[(Rc::clone(&file.body), Subscripts::default())])?;
    let mut outline = Outline { is_parameter_set: true, ..Outline::default() };
    for declaration in assembly.declarations.values().chain(&assembly.others) {
        let (kind, name) = (&declaration.statement.kind, declaration.name());
        outline.is_parameter_set &= matches!(
            kind,
            StatementKind::Set { .. } | StatementKind::Let { .. } | StatementKind::Param { .. }
        );
        if matches!(kind, StatementKind::Param { .. }) {
            outline.parameters.push(name.clone());
        }
        match kind {
            StatementKind::Input { .. } => outline.inputs.push(name),
            StatementKind::Component { body: ComponentBody::Open, .. } => {
                outline.open_components.push(name)
            }
            StatementKind::Set { .. } | StatementKind::Param { default: Some(_), .. } => {
                outline.settings.push(name)
            }
            _ => {}
        }
    }
    Ok(outline)
}
