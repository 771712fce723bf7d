//! PEtab, versions 1 and 2: an SBML model, with tables of parameters, conditions and measurements.

mod experiments;
mod files;
mod formula;
mod ids;
mod load;
mod measurements;
mod observables;
mod parameters;
mod tsv;
mod yaml;

pub use files::Opener;
pub use load::read_petab;
