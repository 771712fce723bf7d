//! How much memory there is, so that a problem that cannot fit is refused before it is built.

use knotwork_model::limits;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::Error;

/// Below this, asking the system how much memory it has would cost more than it could save.
const SURELY_FITS: f64 = 2e8;

/// Refuses a problem of more bytes than are available, or of more unknowns or entries than can be
/// numbered.
pub(crate) fn require(
    unknowns: f64,
    entries: f64,
    bytes: f64,
    advice: &'static str,
) -> Result<(), Error> {
    let is_past_limit = unknowns > limits::UNKNOWNS as f64 || entries > f64::from(i32::MAX);
    match (bytes > SURELY_FITS).then(available) {
        Some(available) if is_past_limit || bytes > available => Err(Error::TooLarge {
            unknowns: unknowns as u64,
            bytes: bytes as u64,
            available: available as u64,
            advice,
        }),
        _ => Ok(()),
    }
}

fn available() -> f64 {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    )
    .ok();
    let limits = [
        system.as_ref().map(System::available_memory),
        system
            .and_then(|system| system.cgroup_limits())
            .map(|limits| limits.total_memory),
        address_space(),
    ];
    limits
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .map_or(f64::INFINITY, |bytes| bytes as f64)
}

#[cfg(unix)]
fn address_space() -> Option<u64> {
    rlimit::Resource::AS.get().ok().map(|(soft, _)| soft)
}

#[cfg(not(unix))]
fn address_space() -> Option<u64> {
    None
}
