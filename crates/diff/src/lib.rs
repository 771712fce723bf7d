//! Exact sparse derivatives, compiled once and mapped over many points.
//!
//! A [`Kernel`] holds a few expressions and their derivatives as register tapes. A [`Block`] maps
//! one kernel over points whose inputs are short weighted sums of the unknowns. A [`System`] is a
//! list of blocks: a vector function with the products and matrices that a Newton method needs. It
//! stores no Jacobian: each pass recomputes what it uses, which is cheaper than the memory traffic
//! of keeping it. A [`Composition`], for general programs, does store one.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod assemble;
mod block;
mod builder;
mod composition;
mod compress;
mod derive;
mod dual;
mod jacobian;
mod kernel;
mod lanes;
mod pass;
mod products;
mod rows;
mod scaled;
mod simd;
mod sink;
mod system;
mod tape;
pub mod threads;
mod workspace;

pub use block::{Block, Input, Layout, MAX_WIDTH};
pub use builder::BlockBuilder;
pub use composition::{Composition, Stage};
pub use compress::Compressed;
pub use derive::{Entry, hessian, jacobian, rounding_errors};
pub use dual::{HyperDual, second_order};
pub use kernel::{Coupling, Kernel};
pub use lanes::{Aligned, LANES, Lanes};
pub use rows::Affine;
pub use simd::{Simd, vectorised};
pub use system::{Part, Slots, System};
pub use tape::{Machine, Tape};
pub use workspace::Workspace;
