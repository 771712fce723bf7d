//! Condensed steps on a geometric series `x[k] = r x[k - 1]`, whose fit has a closed form.

use std::ops::ControlFlow;
use std::sync::Arc;

use knotwork_diff::{Coupling, System};
use knotwork_solver::{
    Condensed, Constraint, GivenUp, Loss, Nlp, Outcome, Point, Settings, Stairs, Term,
};

use crate::system;

const TERMS: usize = 3;
/// Their residuals at `r = 2`, which are 2, -2 and 0.5, are orthogonal to the slopes 1, 4 and 12.
const DATA: [f64; TERMS] = [0.0, 6.0, 7.5];

fn series() -> Arc<System> {
    system(TERMS + 1, |x| {
        let r = x[TERMS];
        let steps = (0..TERMS).map(|k| {
            (
                if k == 0 {
                    x[0] - r
                } else {
                    x[k] - r * x[k - 1]
                },
                Coupling::FoldedAndKept,
            )
        });
        x[..TERMS]
            .iter()
            .map(|&x| (x, Coupling::Folded))
            .chain(steps)
            .chain([(r, Coupling::Folded)])
            .collect()
    })
}

fn problem() -> (Condensed, Nlp, Point) {
    let goal = Nlp {
        terms: vec![Term {
            targets: DATA.to_vec(),
            ..Term::new(0..TERMS, Loss::Square, 1.0)
        }],
        constraints: vec![Constraint::equal(TERMS..2 * TERMS, 0.0)],
        ..Nlp::free(TERMS + 1)
    };
    let stairs = Stairs::analyse(series(), vec![TERMS]).unwrap();
    (
        Condensed::new(stairs),
        goal,
        Point::new([&DATA[..], &[1.0]].concat()),
    )
}

fn solve(condensed: &mut Condensed, goal: &Nlp, point: &mut Point) -> Result<Outcome, GivenUp> {
    condensed.solve(goal, point, Settings::default(), &mut |_| {
        ControlFlow::Continue(())
    })
}

fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < tolerance),
        "{found:?}, not {expected:?}"
    );
}

#[test]
fn they_find_the_optimum_its_multipliers_and_its_exact_curvature() {
    let (mut condensed, goal, mut point) = problem();
    assert!(
        solve(&mut condensed, &goal, &mut point)
            .unwrap()
            .converged()
    );
    assert_all_near(&point.x, &[2.0, 4.0, 8.0, 2.0], 1e-10);
    assert_all_near(
        &point.row_multipliers,
        &[4.0, -4.0, 1.0, 0.0, 2.0, -1.0],
        1e-5,
    );
    // The squared slopes sum to 161, and the residuals times the second derivatives 0, 2 and 12 add 2.
    let variances = condensed.variances(&goal, &point.x, &series()).unwrap();
    assert_all_near(
        &variances,
        &[1.0, 16.0, 144.0].map(|square| square / 326.0),
        1e-6,
    );
    point.x[0] += 1.0;
    assert!(condensed.variances(&goal, &point.x, &series()).is_none());
}

#[test]
fn they_give_up_and_keep_the_point_where_a_bound_or_a_limit_binds() {
    for is_bound in [true, false] {
        let (mut condensed, mut goal, mut point) = problem();
        if is_bound {
            goal.upper[TERMS] = 1.9;
        } else {
            goal.constraints.push(Constraint {
                rows: 2 * TERMS..2 * TERMS + 1,
                lower: 0.0,
                upper: 1.9,
            });
        }
        let before = point.x.clone();
        assert!(solve(&mut condensed, &goal, &mut point).is_err());
        assert_eq!(point.x, before);
    }
}

#[test]
fn a_fixed_unknown_stays_and_has_no_variance() {
    let (mut condensed, mut goal, mut point) = problem();
    (goal.lower[TERMS], goal.upper[TERMS], point.x[TERMS]) = (3.0, 3.0, 3.0);
    assert!(
        solve(&mut condensed, &goal, &mut point)
            .unwrap()
            .converged()
    );
    assert_all_near(&point.x, &[3.0, 9.0, 27.0, 3.0], 1e-12);
    assert_all_near(
        &condensed.variances(&goal, &point.x, &series()).unwrap(),
        &[0.0; 2 * TERMS + 1],
        1e-300,
    );
}

#[test]
fn equalities_that_leave_more_free_have_no_stairs() {
    assert!(Stairs::analyse(series(), Vec::new()).is_none());
}

#[test]
fn they_allocate_nothing() {
    let (mut condensed, goal, mut point) = problem();
    solve(&mut condensed, &goal, &mut point).unwrap();
    point.copy_from(&problem().2);
    let mut iterations = 0;
    let counts = allocation_counter::measure(|| {
        iterations = solve(&mut condensed, &goal, &mut point).unwrap().iterations
    });
    assert_eq!((counts.count_total, iterations > 3), (0, true));
}
