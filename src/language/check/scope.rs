//! The names of the model itself, of one instance of a component, or of a parameter file.

use std::rc::Rc;

use indexmap::IndexMap;

use super::item::{Item, Lazy, ScopeId};
use crate::diagnostic::Span;
use crate::language::Domain;
use crate::language::assemble::Assembly;
use crate::language::declaration::Declaration;

/// A line of the user's that bundled statements read, and what to say of it.
pub type Suspect = (Span, String);

pub struct Entry {
    pub declaration: Rc<Declaration>,
    pub item: Lazy<Item>,
    /// For a bundled definition, the user's lines that it reads.
    pub suspects: Vec<Suspect>,
    /// The statements that read it, each with its scope.
    pub readers: Vec<(ScopeId, Rc<Declaration>)>,
}

pub struct Scope {
    /// What its names start with in the flat model, such as `cell.particle_n.`.
    pub prefix: String,
    /// Where a name that it lacks is looked for: the scope in which its component is written.
    pub outer: Option<ScopeId>,
    /// The statement that made it, in its own scope.
    pub made_by: Option<(ScopeId, Rc<Declaration>)>,
    pub ambient: Domain,
    pub depth: usize,
    /// In a parameter file any parameter can be read without being declared.
    pub is_parameter_file: bool,
    pub assembly: Rc<Assembly>,
    pub entries: IndexMap<String, Entry>,
    /// The names of its inputs, in order.
    pub inputs: Vec<String>,
}
