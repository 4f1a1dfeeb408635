//! The syntax tree. `parser` has the grammar.

use std::rc::Rc;

use super::{Method, Unit, limits};
use crate::diagnostic::Span;
use crate::symbolic::Binary;

/// A name is the text of its span.
pub type Name = Span;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The height of the tree, which the parser limits so that no later pass runs out of stack.
    pub height: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64, Option<Box<Unit>>),
    List(Vec<f64>, Option<Box<Unit>>),
    Name,
    Member(Box<Expr>, Name),
    Call {
        callee: Box<Expr>,
        primes: usize,
        arguments: Vec<Expr>,
    },
    Negate(Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Rate(Box<Expr>),
    At(Box<Expr>, Box<Expr>),
    On(Box<Expr>, Box<Expr>),
    Cases(Vec<Expr>),
    /// The value of the enclosing `let` that makes the two sides equal.
    Where(Box<Expr>, Box<Expr>),
}

impl ExprKind {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Self::Number(..) | Self::List(..) | Self::Name => Vec::new(),
            Self::Member(a, _) | Self::Negate(a) | Self::Rate(a) => vec![a],
            Self::Binary(_, a, b)
            | Self::Compare(_, a, b)
            | Self::And(a, b)
            | Self::Or(a, b)
            | Self::At(a, b)
            | Self::On(a, b)
            | Self::Where(a, b) => vec![a, b],
            Self::Call { callee, arguments, .. } => {
                [&**callee].into_iter().chain(arguments).collect()
            }
            Self::Cases(pieces) => pieces.iter().collect(),
        }
    }
}

pub type Body = Rc<[Rc<Statement>]>;

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    pub replaces: bool,
}

#[derive(Debug)]
pub struct Formal {
    pub name: Name,
    pub unit: Option<Unit>,
}

/// A name, its arguments if it is a function, and its unit if one is stated.
#[derive(Debug)]
pub struct Signature {
    pub name: Name,
    pub formals: Option<Vec<Formal>>,
    pub unit: Option<Unit>,
}

/// One end of the values that a parameter may take, in the parameter's own unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    pub comparison: Comparison,
    pub value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    State,
    Unknown,
    Steady,
}

#[derive(Debug)]
pub struct Variable {
    pub kind: VariableKind,
    pub name: Name,
    pub unit: Unit,
    pub on: Option<Expr>,
    pub initial: Option<Expr>,
    pub scale: Option<Expr>,
}

#[derive(Debug)]
pub enum ComponentBody {
    Inline(Body),
    File(Span),
    /// To be given by whoever uses the file.
    Open,
}

#[derive(Debug)]
pub struct Instance {
    pub name: Name,
    pub component: Name,
    pub subscript: Option<Name>,
    pub arguments: Vec<(Option<Name>, Expr)>,
    pub on: Option<Expr>,
}

/// What a `remove` names.
#[derive(Debug)]
pub enum Target {
    Name(Name),
    Condition { subject: Expr, boundary: Expr },
}

#[derive(Debug)]
pub enum StatementKind {
    Import(Span),
    Option {
        names: Vec<Name>,
        /// The options that it switches on.
        needs: Vec<Name>,
        body: Body,
    },
    /// Statements that count only in a model that imports a file.
    With {
        file: Span,
        body: Body,
    },
    /// Files that the model must import or, with `excludes`, must not.
    Needs {
        files: Vec<Span>,
        excludes: bool,
        message: Option<Span>,
    },
    /// Adds subscripts to a list that `for` can go through.
    List {
        name: Name,
        members: Vec<Name>,
    },
    /// `name += value` or `name -= value`.
    Term {
        name: Name,
        op: Binary,
        value: Expr,
    },
    For {
        variables: Vec<Name>,
        rows: Vec<Vec<Name>>,
        body: Body,
    },
    Extend {
        component: Name,
        /// The subscript of the instances that it is for, if not for all.
        only: Option<Name>,
        body: Body,
    },
    Remove(Target),
    Component {
        name: Name,
        subscript: Option<Name>,
        body: ComponentBody,
    },
    Instance(Instance),
    Param {
        signature: Signature,
        limits: Vec<Limit>,
        /// What it is applied to, if it is set to a function.
        arguments: Option<Vec<Expr>>,
        /// The counted axes along which it may differ.
        on: Option<Expr>,
        default: Option<Expr>,
    },
    Set {
        signature: Signature,
        value: Expr,
    },
    Input {
        name: Name,
        unit: Unit,
    },
    Let {
        signature: Signature,
        value: Expr,
    },
    Output {
        signature: Signature,
        value: Option<Expr>,
        optional: bool,
    },
    Variable(Variable),
    Axis {
        name: Name,
        definition: Expr,
    },
    /// A parameter set's own choice for a bundled mesh, while its values of some parameters hold.
    DefaultMesh {
        axis: Name,
        method: Method,
        parameters: Vec<Name>,
    },
    Mesh {
        axis: Name,
        method: Method,
    },
    Patch {
        name: Name,
        on: Expr,
        centre: [Expr; 2],
        width: Expr,
    },
    /// `left` is a multiple of `d/dt state`, or of the rate of a product or difference that has it.
    Differential {
        state: Name,
        left: Expr,
        right: Expr,
    },
    Algebraic {
        unknown: Name,
        left: Expr,
        right: Expr,
    },
    Condition {
        subject: Expr,
        boundary: Expr,
        value: Expr,
    },
    Event {
        name: Name,
        condition: Expr,
        message: Option<Span>,
        is_final: bool,
    },
    Warn {
        condition: Expr,
        message: Span,
        optional: bool,
    },
    Require {
        condition: Expr,
        message: Option<Span>,
    },
}

impl StatementKind {
    pub fn can_replace(&self) -> bool {
        !matches!(
            self,
            Self::Import(_)
                | Self::Option { .. }
                | Self::With { .. }
                | Self::Needs { .. }
                | Self::List { .. }
                | Self::Term { .. }
                | Self::For { .. }
                | Self::Extend { .. }
                | Self::Remove(_)
                | Self::Require { .. }
                | Self::Warn { .. }
                | Self::Set { .. }
                | Self::DefaultMesh { .. }
                | Self::Output { value: None, .. }
        )
    }
}

impl Statement {
    /// The `##` comment at the end of its last line, or else on the lines just above it.
    pub fn description(&self) -> String {
        let (text, range) = (&self.span.source.text, &self.span.range);
        let after = &text[range.end..text.floor_char_boundary(range.end + limits::QUOTE)];
        if let Some(trailing) = after.lines().next().unwrap_or_default().trim().strip_prefix("##") {
            return trailing.trim().into();
        }
        let from = text.ceil_char_boundary(range.start.saturating_sub(limits::QUOTE));
        let mut above = text[from..range.start].rsplit('\n');
        // What is above a line describes the statement that starts it.
        if above.next().is_some_and(|before| !before.trim().is_empty()) {
            return String::new();
        }
        let mut lines: Vec<_> = above.map_while(|line| line.trim().strip_prefix("##")).collect();
        lines.reverse();
        lines.iter().map(|line| line.trim()).collect::<Vec<_>>().join(" ")
    }
}
