//! What is done with a fit or a model: intervals, curves, simulations and studies, as tasks that
//! threads and shards can share.

mod context;
mod curves;
mod describe;
mod evaluate;
mod finding;
mod finish;
mod held_out;
mod intervals;
mod outlook;
mod piece;
mod random_paths;
mod record;
mod run;
mod sample;
pub mod simulate;
mod starts;
pub mod studies;
#[cfg(test)]
mod tests;
mod totals;
mod trial;
mod work;

pub use context::{Context, HubLabels, Request, Share};
pub use describe::{Outline, outline};
pub use evaluate::evaluate;
pub use finding::Finding;
pub use run::analyse;
pub use work::Work;
