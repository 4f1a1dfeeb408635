//! From `.cell` text to a checked [`Model`]: every name resolved, every unit and domain agreed.
//!
//! `lexer` and `parser` make a syntax tree, `assemble` resolves imports, loops, options and
//! replacements in it, and `check` flattens the result into one list of equations.

mod assemble;
mod ast;
mod check;
mod declaration;
mod decode;
mod domain;
mod evaluate;
mod flatten;
mod lexer;
mod library;
mod limits;
mod model;
mod parameter;
mod parser;
mod print;
mod read;
#[cfg(test)]
mod tests;
mod units;

pub use check::{Outline, Recipe, check, outline};
pub use domain::{
    Boundary, Domain, Edge, Extent, Line, LineId, Method, Patch, PatchId, Shape, Side,
};
pub use flatten::{FlatStatement, Keyword, flatten};
pub use library::{File, Library, bundled};
pub use limits::with_room;
pub use model::{
    Condition, Event, Expr, ExprId, InputId, Model, Quantity, Role, Unknown, UnknownId,
};
pub use parameter::{Definition, ParamId, Parameter};
pub use parser::{parse_mesh, parse_quantity};
pub use print::{Style, write_equations};
pub use read::read_text;
pub use units::{Dimension, Unit};
