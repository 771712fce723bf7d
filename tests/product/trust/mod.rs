//! Converged must mean right: each kind of trouble, against an answer that is found without
//! Knotwork.

mod intervals;
mod likelihood;
mod optima;
mod reference;
mod scales;
mod switches;
