//! A hash-consed expression graph, with a parser, value-preserving rewriting and printers.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is
//! stable; this one changes with it.

mod error;
mod expr;
mod graph;
mod interval;
mod lexer;
mod lower;
mod operator;
mod overflow;
mod parser;
pub mod print;
mod rewrite;
mod shape;
mod terms;
mod walk;

pub use error::SyntaxError;
pub use expr::{Expr, Operand, Sketch};
pub use graph::{Graph, Id, IdMap, Node};
pub use interval::{Interval, IntervalExtension};
pub use lower::{Scope, builtin_names, indexed_name, lower};
pub use operator::{Binary, Unary};
pub use overflow::without_overflow;
pub use parser::{MAX_DEPTH, Relation, Syntax, is_name, parse};
pub use rewrite::{Rewritten, rewrite};
pub use shape::{Member, group_by_shape};
pub use terms::{Sum, divide_terms, split_sum};
pub use walk::Walker;
