//! From a model to a sparse system: bases, meshes, kernels, and the rows that they make.

mod basis;
mod collocation;
mod cursor;
mod layout;
mod memory;
mod mesh;
mod radau;
mod refine;
mod roots;
mod stencil;
mod switches;
mod terms;

use basis::Basis;
pub(crate) use collocation::{Collocation, Probe};
pub(crate) use layout::Layout;
pub(crate) use mesh::{Kind, Mesh, distinct_times};
pub(crate) use refine::{MeshErrors, mesh_errors};
pub(crate) use roots::round_off;
pub(crate) use stencil::Rows;
pub(crate) use switches::breaks;
pub(crate) use terms::{Guard, Terms};
