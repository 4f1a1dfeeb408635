//! A statement as it stands in a model: with its subscripts filled in, and with what it replaced.

use std::rc::Rc;

use super::ast::{Expr, ExprKind, Name, Statement, StatementKind as S, Target};
use crate::diagnostic::Span;

/// What each subscript variable stands for. With `k` as `n`, the name `c_max_k` is `c_max_n`.
#[derive(Clone, Debug, Default)]
pub struct Subscripts(Rc<[(String, String)]>);

impl Subscripts {
    /// Each of `more` hides a variable of the same name.
    pub fn with(&self, more: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut all: Vec<_> = more.into_iter().collect();
        let own = all.len();
        for pair in self.0.iter() {
            if all[..own].iter().all(|(variable, _)| *variable != pair.0) {
                all.push(pair.clone());
            }
        }
        Self(all.into())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn then(&self, outer: &Self) -> Self {
        outer.with(self.0.iter().cloned())
    }

    pub fn value<'a>(&'a self, variable: &'a str) -> &'a str {
        self.0.iter().find(|(name, _)| name == variable).map_or(variable, |(_, value)| value)
    }

    pub fn apply(&self, name: &Name) -> String {
        let mut parts = name.text().split('_');
        let stem = parts.next().unwrap_or_default().to_string();
        parts.fold(stem, |name, part| name + "_" + self.value(part))
    }

    /// The same for every name in an expression, whose spaces and brackets are left out.
    fn spell(&self, expr: &Expr) -> String {
        let parts = || expr.kind.children().into_iter().map(|child| self.spell(child));
        match &expr.kind {
            ExprKind::Name => self.apply(&expr.span),
            ExprKind::Member(owner, member) => {
                format!("{}.{}", self.spell(owner), self.apply(member))
            }
            ExprKind::Number(..) => expr.span.text().into(),
            ExprKind::Call { .. } => {
                let parts: Vec<_> = parts().collect();
                format!("{}({})", parts[0], parts[1..].join(", "))
            }
            _ => parts().collect::<Vec<_>>().join(" "),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub statement: Rc<Statement>,
    pub subscripts: Subscripts,
    /// The declaration that this one replaced.
    pub previous: Option<Rc<Declaration>>,
}

/// What a `replace` has in common with what it replaces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Name(String),
    Equation(String),
    Condition { subject: String, boundary: String },
    Mesh(String),
}

impl Key {
    pub fn describe(&self) -> String {
        match self {
            Self::Name(name) => format!("`{name}`"),
            Self::Equation(name) => format!("an equation for `{name}`"),
            Self::Condition { subject, boundary } => {
                format!("a condition on `{subject}` at `{boundary}`")
            }
            Self::Mesh(name) => format!("a mesh for `{name}`"),
        }
    }
}

impl Declaration {
    pub fn new(statement: &Rc<Statement>, subscripts: &Subscripts) -> Self {
        Self { statement: Rc::clone(statement), subscripts: subscripts.clone(), previous: None }
    }

    /// The place to mark in a message about it.
    pub fn head(&self) -> &Span {
        match &self.statement.kind {
            S::Component { name, .. }
            | S::Input { name, .. }
            | S::Axis { name, .. }
            | S::Patch { name, .. }
            | S::List { name, .. }
            | S::Term { name, .. }
            | S::Event { name, .. }
            | S::Mesh { axis: name, .. }
            | S::DefaultMesh { axis: name, .. }
            | S::Differential { state: name, .. }
            | S::Algebraic { unknown: name, .. }
            | S::Extend { component: name, .. }
            | S::Remove(Target::Name(name)) => name,
            S::Param { signature, .. }
            | S::Set { signature, .. }
            | S::Let { signature, .. }
            | S::Output { signature, .. } => &signature.name,
            S::Instance(instance) => &instance.name,
            S::Variable(variable) => &variable.name,
            _ => &self.statement.span,
        }
    }

    pub fn name(&self) -> String {
        self.subscripts.apply(self.head())
    }

    /// Whether there may be many of its kind for one name.
    pub fn may_repeat(&self) -> bool {
        matches!(
            self.statement.kind,
            S::Set { .. }
                | S::DefaultMesh { .. }
                | S::Require { .. }
                | S::Warn { .. }
                | S::Extend { .. }
                | S::Output { .. }
                | S::Param { .. }
        )
    }

    pub fn is_edit(&self) -> bool {
        self.statement.replaces || matches!(self.statement.kind, S::Remove(_))
    }

    pub fn key(&self) -> Key {
        match &self.statement.kind {
            S::Differential { .. } | S::Algebraic { .. } => Key::Equation(self.name()),
            S::Mesh { .. } => Key::Mesh(self.name()),
            S::Condition { subject, boundary, .. }
            | S::Remove(Target::Condition { subject, boundary }) => {
                let (subject, boundary) =
                    (self.subscripts.spell(subject), self.subscripts.spell(boundary));
                Key::Condition { subject, boundary }
            }
            _ => Key::Name(self.name()),
        }
    }
}
