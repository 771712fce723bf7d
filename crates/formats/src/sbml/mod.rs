//! SBML, levels 2 and 3 core. A document is read into a network, which is then written as
//! equations.

mod equations;
mod load;
mod math;
mod mathml;
mod network;
mod phrase;
mod printer;
mod read;
mod roles;
mod xml;

pub(crate) use equations::{Occasion, Translator};
pub use load::read_sbml;
pub(crate) use math::{Formula, Math};
pub(crate) use network::{Kind, Network, Variable};
pub(crate) use phrase::Phrase;
pub(crate) use printer::Read;
pub(crate) use read::network;
