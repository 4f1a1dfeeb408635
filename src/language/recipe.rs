//! The files and options that a model is made from.

use std::rc::Rc;

use super::File;

/// What to make a model from.
pub struct Recipe {
    pub root: Rc<File>,
    /// The files that give the root's open components their bodies.
    pub components: Vec<(String, Rc<File>)>,
    pub options: Vec<String>,
    pub effects: Vec<Effect>,
    /// Parameter files that the model's own `set` statements override.
    pub defaults: Vec<Rc<File>>,
    /// Parameter files that override those statements, and each the ones before it.
    pub parameters: Vec<Rc<File>>,
    pub tailoring: Tailoring,
}

/// What a user asks of a model's shape, beyond its text.
#[derive(Clone, Debug, Default)]
pub struct Tailoring {
    /// A new count for the root's counted axis of each name.
    pub counts: Vec<(String, usize)>,
    /// The parameters that are to differ among the members.
    pub varied: Vec<String>,
    /// Such as `left.R`: parameters of which an instance is to have its own.
    pub of_instances: Vec<String>,
}

/// A file that joins a model without being imported by it.
pub struct Effect {
    pub file: Rc<File>,
    /// The root's component that it joins, or `None` for the root itself.
    pub component: Option<String>,
}
