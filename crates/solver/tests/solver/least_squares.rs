//! Least squares on small problems with closed forms, by each kind of start and factorisation.

use std::ops::ControlFlow;

use knotwork_diff::Coupling;
use knotwork_solver::{
    Constraint, Loss, Nlp, Ordering, Point, Ridge, Settings, Solver, Start, Status, Term,
};

use crate::{pivoted, solve, solver};

/// The point of the unit circle nearest to (2, 1), with y at least 0.6: it is (0.8, 0.6).
fn circle(ordering: &Ordering) -> (Solver, Nlp) {
    let solver = solver(2, ordering, |x| {
        vec![
            (x[0], Coupling::Folded),
            (x[1], Coupling::Folded),
            (x[0] * x[0] + x[1] * x[1], Coupling::FoldedAndKept),
            (x[1], Coupling::Folded),
        ]
    });
    let terms = vec![Term {
        targets: vec![2.0, 1.0],
        ..Term::new(0..2, Loss::Square, 1.0)
    }];
    (
        solver,
        Nlp {
            terms,
            constraints: vec![
                Constraint::equal(2..3, 1.0),
                Constraint {
                    rows: 3..4,
                    lower: 0.6,
                    upper: f64::INFINITY,
                },
            ],
            ..Nlp::free(2)
        },
    )
}

#[test]
fn every_start_and_factorisation_finds_the_point_and_its_multipliers() {
    for ordering in [
        pivoted(),
        Ordering::Banded { border: vec![] },
        Ordering::Wide { border: vec![] },
    ] {
        for start in [Start::Cold, Start::Cautious] {
            let (mut solver, nlp) = circle(&ordering);
            let mut point = Point::new(vec![3.0, 3.0]);
            assert_eq!(
                solve(&mut solver, &nlp, &mut point, start).status,
                Status::Converged
            );
            let found = [
                point.x[0],
                point.x[1],
                point.row_multipliers[2],
                point.row_multipliers[3],
            ];
            assert!(
                found
                    .iter()
                    .zip([0.8, 0.6, 1.5, -1.0])
                    .all(|(found, expected)| (found - expected).abs() < 1e-6),
                "{ordering:?} {start:?}: {found:?}"
            );
        }
    }
}

#[test]
fn a_warm_start_at_the_answer_takes_one_step_and_stays_on_its_bound() {
    let (mut solver, nlp) = circle(&pivoted());
    let mut point = Point::new(vec![3.0, 3.0]);
    solve(&mut solver, &nlp, &mut point, Start::Cold);
    assert_eq!(
        solve(&mut solver, &nlp, &mut point, Start::Warm).iterations,
        1
    );
    assert!((point.x[1] - 0.6).abs() < 1e-8);
}

#[test]
fn iterations_allocate_nothing() {
    const SIZE: usize = 60;
    let [mut tiled, mut sparse] = [
        Ordering::Banded { border: vec![] },
        Ordering::Wide { border: vec![] },
    ]
    .map(|ordering| {
        solver(SIZE, &ordering, |x| {
            (0..SIZE)
                .map(|k| {
                    (
                        x[k].exp() + 0.1 * x[k / 2] * x[k.saturating_sub(40)].sin(),
                        Coupling::Folded,
                    )
                })
                .collect()
        })
    });
    let terms = vec![Term {
        targets: vec![0.5; SIZE],
        ..Term::new(0..SIZE, Loss::Square, 1.0)
    }];
    let bounded = Nlp {
        terms,
        lower: vec![-0.6; SIZE],
        ..Nlp::free(SIZE)
    };
    let (mut banded, nlp) = circle(&Ordering::Banded { border: vec![] });
    for (solver, nlp) in [
        (&mut tiled, &bounded),
        (&mut sparse, &bounded),
        (&mut banded, &nlp),
        (&mut circle(&pivoted()).0, &nlp),
    ] {
        let mut point = Point::new(vec![3.0; nlp.lower.len()]);
        solve(solver, nlp, &mut point, Start::Cold);
        point.x.fill(3.0);
        let mut iterations = 0;
        assert_eq!(
            allocation_counter::measure(
                || iterations = solve(solver, nlp, &mut point, Start::Cold).iterations
            )
            .count_total,
            0
        );
        assert!(iterations > 4);
    }
}

#[test]
fn each_loss_is_least_at_its_maximum_likelihood_estimate() {
    let data = [1.0, 4.0, 0.0, 7.0, 3.0];
    let positive = [1.0, 4.0, 2.0, 8.0, 0.5];
    let cases = [
        (Loss::Square, data, 3.0),
        (Loss::Poisson, data, 3.0),
        (Loss::NegativeBinomial { size: 2.0 }, data, 3.0),
        (Loss::LogSquare, positive, 2.0),
        (Loss::Student { df: 3.0 }, [1.0, 2.0, 3.0, 4.0, 5.0], 3.0),
    ];
    for (loss, targets, expected) in cases {
        let mut solver = solver(1, &pivoted(), |x| vec![(x[0].exp(), Coupling::Folded); 5]);
        let (nlp, mut point) = (
            Nlp {
                terms: vec![Term {
                    targets: targets.to_vec(),
                    ..Term::new(0..5, loss, 1.0)
                }],
                ..Nlp::free(1)
            },
            Point::new(vec![0.0]),
        );
        assert!(solve(&mut solver, &nlp, &mut point, Start::Cautious).converged());
        assert!((point.x[0].exp() - expected).abs() < 1e-7, "{loss:?}");
    }
}

#[test]
fn the_tangent_follows_the_implicit_function_theorem() {
    let (mut solver, mut nlp) = circle(&pivoted());
    let mut point = Point::new(vec![3.0, 3.0]);
    nlp.constraints.pop();
    solve(&mut solver, &nlp, &mut point, Start::Cold);
    // The optimum is sqrt(c / 5) times (2, 1), where c is the squared radius.
    let mut curvature = solver
        .curvature(&nlp, &point, false, Ridge::Relative(0.0))
        .unwrap();
    assert!(
        curvature
            .tangent(2)
            .iter()
            .zip([1.0, 0.5])
            .all(|(found, expected)| (found - expected / 5f64.sqrt()).abs() < 1e-8)
    );
}

#[test]
fn the_observer_can_interrupt() {
    let (mut solver, nlp) = circle(&pivoted());
    let mut point = Point::new(vec![3.0, 3.0]);
    let outcome = solver.solve(
        &nlp,
        &mut point,
        Start::Cold,
        Settings::default(),
        &mut |_| ControlFlow::Break(()),
    );
    assert_eq!(
        (outcome.status, outcome.iterations),
        (Status::Interrupted, 1)
    );
}
