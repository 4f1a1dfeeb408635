//! From `.cell` text to a checked [`Model`]: every name resolved, every unit and domain agreed.
//!
//! `lexer` and `parser` make a syntax tree, `assemble` resolves imports, loops, options and
//! replacements in it, and `check` flattens the result into one list of equations.

mod assemble;
mod ast;
mod check;
mod copies;
mod declaration;
mod decode;
mod domain;
mod evaluate;
mod facts;
mod ids;
mod instrument;
mod lexer;
mod library;
mod limits;
mod members;
mod model;
mod outline;
mod parameter;
mod parser;
mod print;
mod read;
mod recipe;
#[cfg(test)]
mod tests;
mod units;
mod validate;
mod values;

pub use check::{check, offered_options};
pub use domain::{
    Boundary, Domain, Edge, Extent, Geometry, Line, LineId, Method, Patch, PatchId, Region, Side,
};
pub use ids::{ExprId, InputId, UnknownId};
pub use instrument::{Direction, Response, Takeover, Watch};
pub use library::{File, Library, bundled};
pub use limits::{MEMBERS as MOST_MEMBERS, with_room};
pub use model::{Condition, Event, Expr, Model, Quantity, Role, Unknown, Warning};
pub use outline::{Outline, outline, outline_with};
pub use parameter::{Definition, ParamId, Parameter, Variation};
pub use parser::{parse_mesh, parse_quantity, parse_unit};
pub use print::{Excerpt, Keyword, Override, Style, excerpts, write_equations, write_sets};
pub use read::{Export, read_export, read_text};
pub use recipe::{Effect, Recipe, Tailoring};
pub use units::{Dimension, Unit};
pub use values::Parameters;
