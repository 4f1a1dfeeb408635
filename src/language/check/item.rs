//! What checking a name or an expression gives, and where one stands.

use std::rc::Rc;

use crate::language::declaration::{Declaration, Subscripts};
use crate::language::{Boundary, Dimension, Domain, ExprId, ParamId};
use crate::symbolic::typed_id;

typed_id!(ScopeId);

/// Proof that a fault has been reported.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Checked<T> = Result<T, Reported>;

/// Whether something that is worked out on demand has been.
#[derive(Clone)]
pub enum Lazy<T> {
    Waiting,
    Underway,
    Done(Checked<T>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Typed {
    pub id: ExprId,
    /// `None` for a bare 0, which suits any unit.
    pub dimension: Option<Dimension>,
    pub domain: Domain,
}

/// What a name can stand for.
#[derive(Clone)]
pub enum Item {
    Value(Typed),
    Function(Rc<Declaration>, ScopeId),
    /// A parameter that is declared with arguments.
    FunctionParam(ParamId, Option<Rc<Declaration>>),
    Axis(Domain),
    Boundary(Boundary),
    Instance(ScopeId),
    Component,
    Event,
}

impl Item {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Value(_) => "a quantity",
            Self::Function(..) | Self::FunctionParam(..) => "a function",
            Self::Axis(_) => "an axis",
            Self::Boundary(_) => "a boundary",
            Self::Instance(_) => "an instance of a component",
            Self::Component => "a component",
            Self::Event => "an event",
        }
    }
}

/// Where an expression stands.
#[derive(Clone)]
pub struct Context {
    pub scope: ScopeId,
    pub declaration: Rc<Declaration>,
    pub locals: Vec<(String, Typed)>,
    /// The axes along which the enclosing components are replicated.
    pub ambient: Domain,
    /// The instance whose own parameters are read here, if one has any.
    pub instance: Option<ScopeId>,
    /// Whether it is in the value of a parameter.
    pub is_formula: bool,
}

impl Context {
    pub fn subscripts(&self) -> &Subscripts {
        &self.declaration.subscripts
    }
}
