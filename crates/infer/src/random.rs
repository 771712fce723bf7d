//! Random streams. Each task has its own, so that no result depends on threads or shards.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// What a stream is for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Start = 1,
    Replicate = 2,
    Simulation = 3,
    Proposal = 4,
    Acceptance = 5,
    Particle = 6,
    Path = 7,
    Rows = 8,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, index: usize) -> ChaCha8Rng {
    let mut key = [0; 32];
    for (bytes, word) in key.chunks_mut(8).zip([seed, purpose as u64, index as u64]) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    ChaCha8Rng::from_seed(key)
}

pub(crate) fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rand::RngExt::sample(rng, rand_distr::StandardNormal)
}
