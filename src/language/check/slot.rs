//! All the statements that declare one parameter, or give it a value.

use std::rc::Rc;

use super::item::{Lazy, ScopeId};
use crate::language::ast::{self, Signature, StatementKind as S};
use crate::language::declaration::Declaration;
use crate::language::{ParamId, Unit};

pub type Placed = (ScopeId, Rc<Declaration>);

pub struct Slot {
    pub declarations: Vec<Placed>,
    /// Defaults, then `set`s. The last one holds.
    pub settings: Vec<Placed>,
    pub id: Lazy<ParamId>,
}

impl Slot {
    pub fn unit(&self) -> Option<&Unit> {
        signature(&self.declarations.first()?.1).unit.as_ref()
    }

    pub fn is_function(&self) -> bool {
        let mut all = self.declarations.iter().chain(self.settings.last());
        all.any(|(_, declaration)| signature(declaration).formals.is_some())
    }

    /// What follows the name in its declaration: any arguments, and the unit.
    pub fn written(&self) -> Option<String> {
        let formals = signature(&self.declarations.first()?.1).formals.as_ref().map(|formals| {
            let names: Vec<_> = formals.iter().map(|formal| formal.name.text()).collect();
            format!("({})", names.join(", "))
        });
        Some(format!("{}: {}", formals.unwrap_or_default(), self.unit()?.text))
    }
}

pub fn signature(declaration: &Declaration) -> &Signature {
    match &declaration.statement.kind {
        S::Param { signature, .. } | S::Set { signature, .. } => signature,
        _ => unreachable!("a parameter is declared or set"),
    }
}

pub fn setting_value(declaration: &Declaration) -> Option<&ast::Expr> {
    match &declaration.statement.kind {
        S::Param { default, .. } => default.as_ref(),
        S::Set { value, .. } => Some(value),
        _ => None,
    }
}

/// Whether it names, after `of`, what a function that is set for it is applied to.
pub fn is_applied(declaration: &Declaration) -> bool {
    matches!(declaration.statement.kind, S::Param { arguments: Some(_), .. })
}

/// The number of arguments of a function that is set for it, if one may be.
pub fn arity(declaration: &Declaration) -> Option<usize> {
    match &declaration.statement.kind {
        S::Param { arguments: Some(arguments), .. } => Some(arguments.len()),
        _ => signature(declaration).formals.as_ref().map(Vec::len),
    }
}
