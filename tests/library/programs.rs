//! Programs from files, and inspection.

use knotwork::inspect::{MatrixKind, Selection};
use knotwork::{Document, Overrides, Program, SolveOptions};

use crate::support::{assert_near, assert_refused};

const NEAREST: &str = r#"Problem(
    constants: {"c": 1}, variables: {"x": (start: 1), "y": (start: 2)},
    minimise: "x^2 + y^2", constraints: ["x + 3 * y >= 10 * c"],
)"#;

#[test]
fn a_problem_file_is_changed_and_solved() {
    let mut overrides = Overrides::default();
    overrides.numbers = vec![("c".into(), 2.0)];
    let document = Document::parse(NEAREST, "", &overrides).unwrap();
    assert_refused(document.clone().into_model(), "not a `Model`");
    let program = document.into_program().unwrap();
    let solution = program.solve(&SolveOptions::default(), &()).unwrap();
    assert_near(solution.estimates["y"], 6.0, 1e-6);
    assert_eq!(program.check().unknowns(), 2);

    overrides.random_starts = true;
    assert_refused(Document::parse(NEAREST, "", &overrides), "does not apply");
}

#[test]
fn a_sol_file_answers_only_its_own_nl_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("circle.sol");
    let circle = Program::load(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/circle.nl"
    ))
    .unwrap();
    let solution = circle.solve(&SolveOptions::default(), &()).unwrap();
    circle.write_sol(&solution, &path).unwrap();
    assert!(
        std::fs::read_to_string(&path)
            .unwrap()
            .contains("objno 0 0")
    );

    let nearest = Program::parse(NEAREST, "").unwrap();
    let other = nearest.solve(&SolveOptions::default(), &()).unwrap();
    assert_refused(nearest.write_sol(&other, &path), "not from one");
    assert_refused(circle.write_sol(&other, &path), "another program");
}

#[test]
fn inspection_gives_derivatives_and_sparse_matrices() {
    let text =
        r#"Problem(variables: {"x": (start: 2), "y": (start: 5)}, constraints: ["x * y == 1"])"#;
    let mut inspection = Program::parse(text, "").unwrap().inspect().unwrap();
    let jacobian: knotwork::sprs::CsMat<f64> = inspection.matrix(MatrixKind::Jacobian);
    let mut entries = jacobian.data().to_vec();
    entries.retain(|entry| *entry != 0.0);
    assert_eq!(entries, [5.0, 2.0]);

    let mut selection = Selection::default();
    selection.by = vec!["x".into()];
    let derivatives = inspection.derivatives(&selection).unwrap();
    assert_eq!(derivatives.last().unwrap().expression, "y");
    assert!(inspection.check(None, &[]).unwrap().agrees());
    assert_refused(inspection.check(None, &[("z".into(), 1.0)]), "`z`");
}
