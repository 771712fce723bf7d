//! General nonlinear programs, and the AMPL convention.

use serde_json::Value;

use crate::support::{Folder, assert_near, repository};

fn problem(fields: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.ron", format!("Problem({fields})"));
    folder
}

fn solve(fields: &str) -> Value {
    problem(fields).json("run p.ron")
}

#[test]
fn convex_programs_go_to_clarabel_and_carry_multipliers() {
    let linear = solve(
        r#"variables: {"x": (min: 0, max: 3), "y": (min: 0)}, maximise: "3 * x + 2 * y", constraints: ["x + y <= 4"]"#,
    );
    assert_eq!(linear["solver"], "clarabel");
    [
        ("objective", 11.0),
        ("multipliers/constraints/0/multiplier", 2.0),
        ("multipliers/bounds/x", 1.0),
    ]
    .into_iter()
    .for_each(|(path, value)| assert_near(&linear, path, value, 1e-7));
    let quadratic = solve(
        r#"variables: {"x": (), "y": ()}, minimise: "x^2 + y^2", constraints: ["x + y == 2"]"#,
    );
    assert_eq!(quadratic["solver"], "clarabel");
    assert_near(
        &quadratic,
        "multipliers/constraints/0/multiplier",
        2.0,
        1e-7,
    );
    let concave = solve(r#"variables: {"x": (start: 0.1, min: -1, max: 2)}, minimise: "-x^2""#);
    assert_eq!(concave["solver"], "interior-point");
    assert_near(&concave, "estimates/x", 2.0, 1e-7);
}

#[test]
fn no_scaling_or_special_point_fakes_convergence() {
    let cases = [
        (r#""x": (start: 5)"#, "1e-14 * cosh(x - 1)", 1.0),
        (r#""x": (start: 5)"#, "1e14 * cosh(x - 1)", 1.0),
        (r#""x": (start: 5)"#, "1e6 + cosh(x - 1)", 1.0),
        (r#""x": (start: 1e9)"#, "cosh(x / 1e10 - 1)", 1e10),
        (r#""x": (start: 1e-30)"#, "x - 2 * sqrt(x)", 1.0),
        (r#""x": (start: 1e-12, min: 1e-12, max: 10)"#, "1 / x", 10.0),
        (r#""x": (), "y": (start: 1)"#, "x^4 - 2 * x^2 + y^2", 1.0),
        (r#""x": ()"#, "x - log(x)", 1.0),
        (
            r#""x": (), "y": (min: 0, max: 0)"#,
            "cosh(x - 1) + sqrt(y)",
            1.0,
        ),
    ];
    for (variables, objective, size) in cases {
        assert_near(
            &solve(&format!(
                r#"variables: {{{variables}}}, minimise: "{objective}", quantities: {{"size": "abs(x)"}}"#
            )),
            "estimates/size",
            size,
            1e-4,
        );
    }
}

#[test]
fn dependent_constraints_are_solved() {
    let result = solve(
        r#"variables: {"x": (start: 2), "y": (start: 1)}, minimise: "x + y", constraints: ["x^2 + y^2 == 2", "2 * x^2 + 2 * y^2 == 4"]"#,
    );
    assert_near(&result, "objective", -2.0, 1e-7);
}

#[test]
fn failures_are_named() {
    let cases = [
        (
            r#"minimise: "x", constraints: ["x + y >= 2", "x + y <= 1"]"#,
            "infeasible",
        ),
        (
            r#"minimise: "x", constraints: ["x^2 + y^2 <= 1", "x * y >= 3"]"#,
            "infeasible",
        ),
        (r#"minimise: "x + y", constraints: ["x <= y"]"#, "unbounded"),
        (r#"minimise: "y^2 - exp(x)""#, "unbounded"),
        (r#"minimise: "log(-1 - x^2) + y""#, "stalled"),
    ];
    for (fields, status) in cases {
        assert_eq!(
            problem(&format!(r#"variables: {{"x": (), "y": ()}}, {fields}"#)).failure("run p.ron")
                ["status"],
            status,
            "{fields}"
        );
    }
}

#[test]
fn a_large_sparse_program_hangs_as_a_catenary() {
    // A chain of 1,000 unit links between two level points 800 apart: a sinh(400 / a) = 500 gives a
    // = 338.2019.
    let fields = r#"indices: {"i": (from: 1, to: 1000)}, variables: {"x[0]": (min: 0, max: 0), "y[0]": (min: 0, max: 0), "dx[i]": (start: 0.8), "y[i]": (start: -100), "y[1000]": (min: 0, max: 0)},
        minimise: "sum(i, y[i])", constraints: ["dx[i]^2 + (y[i] - y[i - 1])^2 <= 1", "x[0] + sum(i, dx[i]) == 800"]"#;
    assert_near(
        &solve(fields),
        "estimates/y[500]",
        338.2019 * (1.0 - (400.0f64 / 338.2019).cosh()),
        1e-5,
    );
}

#[test]
fn the_ampl_convention_writes_a_solution_file() {
    let folder = Folder::new();
    std::fs::copy(
        repository("tests/fixtures/circle.nl"),
        folder.path("stub.nl"),
    )
    .unwrap();
    folder.text("stub -AMPL tol=1e-9 print_level 0");
    let solution = folder.read("stub.sol");
    let numbers: Vec<f64> = solution
        .lines()
        .filter_map(|line| line.parse().ok())
        .collect();
    assert_eq!(numbers[..8], [3.0, 1.0, 1.0, 0.0, 1.0, 1.0, 2.0, 2.0]);
    assert!(
        numbers[8..]
            .iter()
            .zip([-0.5, -1.0, -1.0])
            .all(|(found, expected)| (found - expected).abs() < 1e-7),
        "{solution}"
    );
    assert!(solution.contains("objno 0 0\n"));
    assert!(
        folder
            .command("stub.nl -AMPL")
            .env("knotwork_options", "max_iter=1")
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(folder.read("stub.sol").contains("objno 0 400\n"));
    assert!(folder.refusal("stub -AMPL tol=soon").contains("`soon`"));
}
