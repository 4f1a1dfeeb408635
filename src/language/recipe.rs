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
}

/// A file that joins a model without being imported by it.
pub struct Effect {
    pub file: Rc<File>,
    /// The root's component that it joins, or `None` for the root itself.
    pub component: Option<String>,
}
