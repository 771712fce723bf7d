//! The tiled factorisation against faer's, on bands that end anywhere in a tile.

use knotwork_diff::Coupling;
use knotwork_solver::{Constraint, Loss, Nlp, Ordering, Point, Ridge, Start, Term};

use crate::{solve, solver};

/// The optimum, the log-determinant and one solve of a band with a border, a fixed unknown and some
/// equalities.
fn figures(size: usize, reach: usize, equalities: usize, ordering: &Ordering) -> Vec<f64> {
    let mut solver = solver(size, ordering, |x| {
        let wobble = |k: usize| 0.3 * (k as f64).sin();
        let losses = (0..size).map(|k| {
            (
                x[k] + wobble(k) * x[k.saturating_sub(reach)].sin() + 0.1 * x[size - 1],
                Coupling::Folded,
            )
        });
        losses
            .chain((0..equalities).map(|k| {
                (
                    x[5 * k] + x[5 * k + 1] * x[5 * k + 2],
                    Coupling::FoldedAndKept,
                )
            }))
            .collect()
    });
    let targets = (0..size).map(|k| 0.5 * (k as f64).cos()).collect();
    let mut nlp = Nlp {
        terms: vec![Term {
            targets,
            ..Term::new(0..size, Loss::Square, 1.0)
        }],
        constraints: vec![Constraint::equal(size..size + equalities, 0.2)],
        ..Nlp::free(size)
    };
    (nlp.lower[3], nlp.upper[3]) = (0.1, 0.1);
    let mut point = Point::new(vec![0.0; size]);
    assert!(solve(&mut solver, &nlp, &mut point, Start::Cold).converged());
    let mut curvature = solver
        .curvature(&nlp, &point, false, Ridge::Relative(0.0))
        .unwrap();
    let mut vector: Vec<f64> = (0..size).map(|k| (k as f64).sqrt()).collect();
    curvature.solve(&mut vector);
    [point.x, vec![curvature.log_determinant()], vector].concat()
}

#[test]
fn tiles_agree_with_a_sparse_factor() {
    for (size, reach, equalities) in
        (70..78).flat_map(|size| [(size, 2, 0), (size, 5, 9), (size, 31, 0), (size, 40, 9)])
    {
        let border = vec![size - 1];
        let [tiled, sparse] = [
            Ordering::Banded {
                border: border.clone(),
            },
            Ordering::Wide { border },
        ]
        .map(|ordering| figures(size, reach, equalities, &ordering));
        let worst = tiled
            .iter()
            .zip(&sparse)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max);
        assert!(
            worst < 1e-9,
            "{size} unknowns, reach {reach}, {equalities} equalities: off by {worst}"
        );
    }
}
