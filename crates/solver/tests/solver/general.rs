//! General programs with known answers, one for each way in which a solve can end.

use std::ops::ControlFlow;

use knotwork_diff::Coupling::{Cost, Kept};
use knotwork_solver::{Constraint, Loss, Nlp, Point, Settings, Solver, Start, Status, Term};

use crate::{pivoted, solve, solver};

/// Minimises the first row.
fn minimise(unknowns: usize, constraints: Vec<Constraint>) -> Nlp {
    Nlp {
        terms: vec![Term::new(0..1, Loss::Linear, 1.0)],
        constraints,
        ..Nlp::free(unknowns)
    }
}

fn assert_near(found: &[f64], expected: &[f64]) {
    for (a, b) in found.iter().zip(expected) {
        assert!((a - b).abs() < 1e-6, "{found:?} is not {expected:?}");
    }
}

/// The largest product of three positive numbers whose squares sum to 9, with the first at most 1.
/// It is at (1, 2, 2).
fn largest_product() -> (Solver, Nlp) {
    let solver = solver(3, &pivoted(), |x| {
        let squares = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
        vec![(-(x[0] * x[1] * x[2]), Cost), (squares, Kept)]
    });
    let mut nlp = minimise(3, vec![Constraint::equal(1..2, 9.0)]);
    nlp.lower.fill(0.0);
    nlp.upper[0] = 1.0;
    (solver, nlp)
}

#[test]
fn cold_and_cautious_starts_find_the_point_and_its_multipliers() {
    let (mut solver, nlp) = largest_product();
    for start in [Start::Cold, Start::Cautious] {
        let mut point = Point::new(vec![0.5, 1.0, 3.0]);
        assert!(solve(&mut solver, &nlp, &mut point, start).converged());
        assert_near(&point.x, &[1.0, 2.0, 2.0]);
        assert_near(&point.row_multipliers, &[1.0, 0.5]);
        assert_near(&point.bound_multipliers, &[3.0, 0.0, 0.0]);
    }
}

#[test]
fn a_second_solve_repeats_the_first_and_allocates_nothing() {
    let (mut solver, nlp) = largest_product();
    let guess = [0.5, 1.0, 3.0];
    let mut point = Point::new(guess.to_vec());
    solve(&mut solver, &nlp, &mut point, Start::Cold);
    let first = point.x.clone();
    point.x.copy_from_slice(&guess);
    let allocations = allocation_counter::measure(|| {
        solve(&mut solver, &nlp, &mut point, Start::Cold);
    });
    assert_eq!(allocations.count_total, 0);
    assert_eq!(point.x, first);
}

#[test]
fn a_start_at_the_top_of_a_circle_ends_at_its_bottom() {
    let mut solver = solver(2, &pivoted(), |x| {
        vec![(x[1], Cost), (x[0] * x[0] + x[1] * x[1], Kept)]
    });
    let nlp = minimise(2, vec![Constraint::equal(1..2, 1.0)]);
    let mut point = Point::new(vec![0.0, 1.0]);
    assert!(solve(&mut solver, &nlp, &mut point, Start::Cold).converged());
    assert_near(&point.x, &[0.0, -1.0]);
}

#[test]
fn restoration_shows_that_a_line_misses_a_disc() {
    let mut solver = solver(2, &pivoted(), |x| {
        vec![
            (x[0], Cost),
            (x[0] * x[0] + x[1] * x[1], Kept),
            (x[0] + x[1], Kept),
        ]
    });
    let disc = Constraint {
        rows: 1..2,
        lower: f64::NEG_INFINITY,
        upper: 1.0,
    };
    let nlp = minimise(2, vec![disc, Constraint::equal(2..3, 3.0)]);
    let mut point = Point::new(vec![0.0, 0.0]);
    let mut has_restored = false;
    let outcome = solver.solve(
        &nlp,
        &mut point,
        Start::Cold,
        Settings::default(),
        &mut |progress| {
            has_restored |= progress.restoring;
            ControlFlow::Continue(())
        },
    );
    assert_eq!(outcome.status, Status::Infeasible);
    assert!(has_restored);
}

#[test]
fn a_parabola_that_opens_downward_is_unbounded() {
    let mut solver = solver(1, &pivoted(), |x| vec![(-(x[0] * x[0]), Cost)]);
    let mut point = Point::new(vec![1.0]);
    let outcome = solve(
        &mut solver,
        &minimise(1, Vec::new()),
        &mut point,
        Start::Cold,
    );
    assert_eq!(outcome.status, Status::Unbounded);
}

#[test]
fn the_iteration_limit_is_kept() {
    let (mut solver, nlp) = largest_product();
    let mut point = Point::new(vec![0.5, 1.0, 3.0]);
    let settings = Settings {
        max_iterations: 2,
        ..Settings::default()
    };
    let outcome = solver.solve(&nlp, &mut point, Start::Cold, settings, &mut |_| {
        ControlFlow::Continue(())
    });
    assert_eq!(outcome.status, Status::IterationLimit);
    assert_eq!(outcome.iterations, 2);
}
