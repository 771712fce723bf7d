//! Where a fit begins: typical sizes, first guesses, and random starts around those.

mod guess;
mod magnitudes;
mod values;

pub(crate) use guess::{Guess, first_sds};
pub(crate) use magnitudes::{Sizes, sizes, typical_scale};
pub(crate) use values::Values;
