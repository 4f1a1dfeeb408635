//! What kind of file a file is, as far as that shows without checking it.

use super::assemble::Assembler;
use super::ast::{ComponentBody, StatementKind};
use super::library::Origin;
use super::{File, Library};
use crate::diagnostic::Diagnostics;

/// The names by which a file can be told from others, found without checking it.
#[derive(Debug, Default)]
pub struct Outline {
    pub inputs: Vec<String>,
    pub open_components: Vec<String>,
    pub parameters: Vec<String>,
    /// Those that its components declare, as they are written there.
    pub inner_parameters: Vec<String>,
    /// The parameters to which it gives a value, or a default.
    pub settings: Vec<String>,
    /// The bundled files that it imports, directly or not.
    pub imports: Vec<String>,
    /// The files that it needs its model to import. With any, it is no model by itself.
    pub needs: Vec<String>,
    /// Whether it has no more than a parameter set may.
    pub is_parameter_set: bool,
}

pub fn outline(library: &mut Library, file: &File) -> Result<Outline, Diagnostics> {
    outline_with(library, file, &[])
}

/// The same with some options on, which may import what makes it a model.
pub fn outline_with(
    library: &mut Library,
    file: &File,
    options: &[String],
) -> Result<Outline, Diagnostics> {
    let assembly = Assembler::new(library, options).assemble_part(&file.body)?;
    let mut outline = Outline { is_parameter_set: true, ..Outline::default() };
    for origin in assembly.contents.files.iter().filter(|origin| **origin != file.origin) {
        if let Origin::Bundled(name) = origin {
            outline.imports.push(name.clone());
        }
    }
    for declaration in &assembly.sequence {
        if let StatementKind::Needs { files, excludes: false, .. } = &declaration.statement.kind {
            outline.needs.extend(files.iter().map(|file| file.text().into()));
            outline.is_parameter_set = false;
        }
    }
    for declaration in assembly.declarations.values().chain(&assembly.others) {
        let (kind, name) = (&declaration.statement.kind, declaration.name());
        outline.is_parameter_set &= matches!(
            kind,
            StatementKind::Set { .. }
                | StatementKind::Let { .. }
                | StatementKind::Param { .. }
                | StatementKind::DefaultMesh { .. }
        );
        if matches!(kind, StatementKind::Param { .. }) {
            outline.parameters.push(name.clone());
        }
        match kind {
            StatementKind::Input { .. } => outline.inputs.push(name),
            StatementKind::Component { body: ComponentBody::Open, .. } => {
                outline.open_components.push(name)
            }
            StatementKind::Component { body: ComponentBody::Inline(body), .. } => {
                let own = body.iter().filter_map(|statement| match &statement.kind {
                    StatementKind::Param { signature, .. } => Some(signature.name.text().into()),
                    _ => None,
                });
                outline.inner_parameters.extend(own);
            }
            StatementKind::Set { .. } | StatementKind::Param { default: Some(_), .. } => {
                outline.settings.push(name)
            }
            _ => {}
        }
    }
    Ok(outline)
}
