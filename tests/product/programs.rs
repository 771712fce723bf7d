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

/// The `.nl` file that minimises `(expression - target)^2` over one variable.
fn matching(expression: &str, target: f64, start: f64, functions: &[&str]) -> String {
    let declared: String = functions.iter().map(|line| format!("{line}\n")).collect();
    format!(
        "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 {} 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n{declared}\
         O0 0\no5\no1\n{}\nn{target}\nn2\nx1\n0 {start}\nb\n3\nk0\nG0 1\n0 0\n",
        functions.len(),
        expression.replace(' ', "\n")
    )
}

#[test]
fn remainders_logistics_and_signed_powers_are_read() {
    let imported = ["F0 1 1 logistic", "F1 1 2 signpow"];
    let cases = [
        ("o4 v0 n3", 1.5, 7.0, &[][..], 7.5),
        ("o4 v0 n3", -1.5, -7.0, &[], -7.5),
        ("o0 v0 o55 v0 n3", -9.5, -7.0, &[], -7.5),
        ("o79 v0", 0.75, 0.0, &[], 3f64.ln()),
        ("o80 v0 n1.5", -8.0, -1.0, &[], -4.0),
        ("o80 v0 n1", -2.0, 0.0, &[], -2.0),
        ("f0 1 v0", 0.75, 0.0, &imported, 3f64.ln()),
        ("f1 2 v0 n1.5", -8.0, -1.0, &imported, -4.0),
    ];
    for (expression, target, start, functions, root) in cases {
        let folder = Folder::new();
        folder.write("p.nl", matching(expression, target, start, functions));
        assert_near(&folder.json("run p.nl"), "estimates/x0", root, 1e-7);
    }
}

#[test]
fn what_would_be_solved_wrongly_is_refused_by_name() {
    let plain = matching("v0", 1.0, 0.0, &[]);
    let cases = [
        (format!("{plain}S0 1 sosno\n0 -1\n"), "SOS"),
        (format!("{plain}S4 1 sos\n0 2\n"), "SOS"),
        (
            plain.replacen("\n0 1\n", "\n0 1 0 1 0 0\n", 1),
            "complementarity",
        ),
        (plain.replace("b\n3\n", "b\n5 1 1\n"), "complementarity"),
        (
            matching("f0 1 v0", 1.0, 0.0, &["F0 1 1 gsl_sf_erf"]),
            "gsl_sf_erf",
        ),
    ];
    let folder = Folder::new();
    for (text, name) in cases {
        folder.write("p.nl", text);
        assert!(folder.refusal("run p.nl").contains(name), "{name}");
        assert!(folder.refusal("p -AMPL").contains(name), "{name}");
    }
    folder.write(
        "p.nl",
        format!("{plain}S0 1 sosno\n0 0\nS4 1 scaling_factor\n0 2.5\n"),
    );
    assert_near(&folder.json("run p.nl"), "estimates/x0", 1.0, 1e-7);
}

#[test]
fn ampl_options_come_with_or_without_values() {
    let folder = Folder::new();
    folder.write("p.nl", matching("o44 v0", 2.0, 9.0, &[]));
    for (options, code) in [
        ("version max_iter=1", 400),
        ("halt_on_ampl_error max_iter 1 linear_solver ma27", 400),
        ("max_iter = 1e3 tol=1d-9 wantsol=1 print_level", 0),
        ("max_cpu_time=1e-9", 401),
        ("max_cpu_time=1e300 tol=?", 0),
    ] {
        folder.text(&format!("p -AMPL {options}"));
        let solution = folder.read("p.sol");
        assert!(
            solution.contains(&format!("objno 0 {code}\n")),
            "{options}: {solution}"
        );
    }
    for wrong in ["max_iter=1.5", "max_cpu_time=0", "objno=2"] {
        assert!(
            folder
                .refusal(&format!("p -AMPL {wrong}"))
                .contains("is not a value")
        );
    }
}

#[test]
fn functions_of_long_sums_take_newtons_own_steps() {
    // The equal start is on the optimum's line, along which the first objective is quadratic.
    let result = solve(
        r#"indices: {"i": (from: 1, to: 3000)}, variables: {"x[i]": (start: 1)},
        minimise: "log(sum(i, exp(x[i]))) + sum(i, x[i]^2) / 2""#,
    );
    assert_near(&result, "objective", 3000f64.ln() - 0.5 / 3000.0, 1e-12);
    assert!(result["iterations"].as_u64().unwrap() <= 2);
    // A sum within a sum, in a constraint: 400 (x - 400 x / 800)^2 <= 25 holds each x to a half.
    let result = solve(
        r#"indices: {"i": (from: 1, to: 400)}, variables: {"x[i]": (start: 0.1)},
        define: {"half_mean": "sum(i, x[i]) / 800"}, maximise: "sum(i, x[i])",
        constraints: ["sqrt(sum(i, (x[i] - half_mean)^2)) <= 5"]"#,
    );
    assert_near(&result, "estimates/x[7]", 0.5, 1e-8);
    assert_near(&result, "multipliers/constraints/0/multiplier", 40.0, 1e-6);
}

#[test]
fn a_large_constant_rounds_the_objective_only_once() {
    let result = solve(
        r#"indices: {"i": (from: 1, to: 2000)}, variables: {"x[i]": ()},
        minimise: "1e9 + 1e-3 * sum(i, cosh(x[i] - 1))""#,
    );
    assert_near(&result, "objective", 1e9 + 2.0, 1e-15);
}

#[test]
fn large_linear_programs_that_fail_are_named() {
    for (fields, status) in [
        (
            r#"minimise: "sum(i, x[i])", constraints: ["x[j + 1] - x[j] >= 1", "x[600] <= 598"]"#,
            "infeasible",
        ),
        (
            r#"maximise: "sum(i, x[i])", constraints: ["x[j + 1] - x[j] >= 1"]"#,
            "unbounded",
        ),
    ] {
        let folder = problem(&format!(
            r#"indices: {{"i": (from: 1, to: 600), "j": (from: 1, to: 599)}}, variables: {{"x[i]": (min: 0)}}, {fields}"#
        ));
        assert_eq!(folder.failure("run p.ron")["status"], status);
    }
}

#[test]
fn a_long_sum_stays_behind_its_condition() {
    let result = solve(
        r#"indices: {"i": (from: 1, to: 100)}, variables: {"x[i]": (start: -3), "y": (min: 0, max: 1)},
        minimise: "sum(i, (x[i] + 1)^2) + if(y > 2, sum(i, log(x[i]))^2, (y - 0.5)^2)""#,
    );
    assert_near(&result, "estimates/x[50]", -1.0, 1e-8);
}

#[test]
fn large_multipliers_gain_nothing_from_slack_in_the_constraints() {
    // The nearest convex sequence to a parabola that opens downward is level at its mean. A second
    // difference of -1e-9 would bend it by a thousandth.
    let result = solve(
        r#"indices: {"i": (from: -1500, to: 1500), "j": (from: -1499, to: 1499)}, variables: {"x[i]": ()},
        minimise: "sum(i, (x[i] + (i / 1500)^2)^2)", constraints: ["x[j - 1] - 2 * x[j] + x[j + 1] >= 0"]"#,
    );
    let squares = || (-1500..=1500).map(|i| (f64::from(i) / 1500.0).powi(2));
    let mean = squares().sum::<f64>() / 3001.0;
    let least: f64 = squares().map(|square| (square - mean).powi(2)).sum();
    assert_near(&result, "objective", least, 1e-5);
}

#[test]
fn equations_that_outnumber_their_unknowns_and_disagree_are_infeasible() {
    let folder = problem(
        r#"indices: {"i": (from: 1, to: 9)}, variables: {"a": (start: 1), "b": (start: 0.1)}, minimise: "0",
        constraints: ["a * exp(b * i) == 1 + i / 10"]"#,
    );
    assert_eq!(folder.failure("run p.ron")["status"], "infeasible");
}

#[test]
fn a_solve_that_stagnates_says_what_it_reached() {
    let near_miss = |gap: &str| {
        problem(&format!(
            r#"variables: {{"x": (start: 1)}}, minimise: "0", constraints: ["x^2 + {gap} == 0"]"#
        ))
    };
    let result = near_miss("3e-7").json("run p.ron");
    assert!(
        result["warnings"][0]
            .as_str()
            .unwrap()
            .contains("constraints hold to")
    );
    assert!((3e-7..1e-6).contains(&result["infeasibility"].as_f64().unwrap()));
    assert_eq!(
        near_miss("1e-4").failure("run p.ron")["status"],
        "infeasible"
    );
}
