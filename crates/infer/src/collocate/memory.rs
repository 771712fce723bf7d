//! Refusing, before anything large is built, a problem that cannot fit in memory.

use knotwork_model::{Model, Symbol, limits};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::mesh::{Kind, Mesh};
use super::terms::Terms;
use crate::error::Error;

/// Below this, asking the system how much memory it has would cost more than it could save.
const SURELY_FITS: f64 = 2e8;
const BYTES_PER_ROW: f64 = 90.0;
const BYTES_PER_UNKNOWN: f64 = 130.0;
/// A slot, and about one entry each of the matrix and its factor.
const BYTES_PER_ENTRY: f64 = 14.0;

pub(super) fn check(model: &Model, terms: &Terms, meshes: &[Mesh]) -> Result<(), Error> {
    let (mut unknowns, mut rows, mut entries) = (model.parameters.len() as f64, 0.0, 0.0);
    for kind in Kind::ALL {
        let dynamics = &terms.dynamics[kind as usize];
        let parts = || meshes.iter().filter_map(|mesh| mesh.part(kind));
        let Some(width) = parts().next().map(|part| part.basis.degree as f64 + 1.0) else {
            continue;
        };
        let total =
            |count: &dyn Fn(&super::mesh::Part) -> usize| parts().map(count).sum::<usize>() as f64;
        let (coefficients, points, pieces) = (
            total(&|part| part.basis.len()),
            total(&|part| part.count()),
            total(&|part| part.basis.pieces().count()),
        );
        for (group, list) in dynamics.groups.iter().zip(&dynamics.stencils.lists) {
            unknowns += coefficients * group.states.len() as f64;
            rows += points * list.len() as f64;
            let weight = |symbol: Symbol| match symbol {
                Symbol::State(..) => width,
                other => f64::from(matches!(other, Symbol::Parameter(_))),
            };
            let columns = |roots: &[_]| {
                terms
                    .equations
                    .used(roots)
                    .into_iter()
                    .map(weight)
                    .sum::<f64>()
                    + width
            };
            let own: Vec<f64> = list[..group.states.len()]
                .iter()
                .map(|(defect, _)| columns(&[*defect]))
                .collect();
            let all = columns(&list.iter().map(|(root, _)| *root).collect::<Vec<_>>()) - width;
            entries += 0.5
                * pieces
                * own
                    .iter()
                    .map(|columns| columns * columns)
                    .sum::<f64>()
                    .min(all * (all + 1.0));
            entries += if kind == Kind::Exact {
                3.0 * points * own.iter().sum::<f64>()
            } else {
                0.0
            };
        }
    }
    let bytes = BYTES_PER_UNKNOWN * unknowns + BYTES_PER_ROW * rows + BYTES_PER_ENTRY * entries;
    let is_past_limit =
        unknowns > limits::UNKNOWNS as f64 || entries.max(rows) > f64::from(i32::MAX);
    match (bytes > SURELY_FITS).then(available) {
        Some(available) if is_past_limit || bytes > available => Err(Error::TooLarge {
            unknowns: unknowns as u64,
            bytes: bytes as u64,
            available: available as u64,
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
