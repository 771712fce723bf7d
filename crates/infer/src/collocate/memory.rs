//! Refusing, before anything large is built, a problem that cannot fit in memory.

use knotwork_model::{Model, Symbol};

use super::mesh::{Kind, Mesh};
use super::terms::Terms;
use crate::error::Error;
use crate::memory;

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
    let advice = "lower `basis` and `points` under `spline`, or fit fewer rows or states";
    memory::require(unknowns, entries.max(rows), bytes, advice)
}
