//! Refuses a model that lacks a file which one of its files needs, or has one that it excludes.

use std::rc::Rc;

use super::pass::{Found, Import};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::language::Library;
use crate::language::ast::StatementKind as S;

pub fn unmet(library: &Library, found: &Found) -> Diagnostics {
    let mut errors = Diagnostics::default();
    for declaration in &found.assembly.sequence {
        let S::Needs { files, excludes, message } = &declaration.statement.kind else { continue };
        let mut faults = files.iter().filter_map(|file| fault(library, found, file, *excludes));
        errors.extend(faults.next().map(|error| match message {
            Some(why) => error.note(why.text()),
            None => error,
        }));
    }
    errors
}

/// It names the files that the user chose, through which the two at odds came in.
fn fault(library: &Library, found: &Found, request: &Span, excludes: bool) -> Option<Diagnostic> {
    let origin = match library.locate(request) {
        Ok(origin) => origin,
        Err(error) => return Some(error),
    };
    if found.assembly.contents.files.contains(&origin) != excludes {
        return None;
    }
    let own = found.imports.iter().find(|it| it.file.source == request.source);
    let other = found.imports.iter().find(|it| it.file.origin == origin);
    let is_one_choice = own.zip(other).is_some_and(|(a, b)| Rc::ptr_eq(&a.through, &b.through));
    let name = |import: &Import| match is_one_choice {
        true => import.file.stem().to_string(),
        false => import.through.stem().to_string(),
    };
    let own = own.map_or_else(|| request.source.name.clone(), name);
    let other = other.map_or_else(|| request.text().into(), name);
    let message = match excludes {
        true => format!("`{other}` cannot be combined with `{own}`"),
        false => format!("`{own}` needs a model that imports `{other}`"),
    };
    Some(Diagnostic::error(message).at(request, ""))
}
