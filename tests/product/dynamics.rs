//! Fits to noise-free closed forms, which must return the truth.

use crate::support::{Folder, assert_near, curve, every, line, number, run};

const OBSERVE: &str = r#"observe: {"y": (equals: "x", noise: Normal(sd: Fixed(0.01)))},"#;

fn fit_k(state: &str, more: &str, table: &str) -> serde_json::Value {
    run(
        &format!(r#"parameters: {{"k": (min: 0)}}, states: {{"x": ({state})}}, {OBSERVE} {more}"#),
        table,
    )
}

#[test]
fn logistic_growth_over_six_decades_with_no_starts() {
    let fields = r#"time: (to: 60), parameters: {"r": (), "K": ()}, states: {"x": (rate: "r * x * (1 - x / K)")},
        observe: {"y": (equals: "x", noise: LogNormal(sd: Fixed(0.1)))}, quantities: {"first": "x(0)", "last": "x(60)"}"#;
    let result = run(
        fields,
        &curve(every(1.0, 30.0), |t| {
            1e9 / (1.0 + (1e6 - 1.0) * (-0.6 * t).exp())
        }),
    );
    for (name, truth) in [("r", 0.6), ("K", 1e9), ("first", 1e3), ("last", 1e9)] {
        assert_near(&result, &format!("estimates/{name}"), truth, 1e-5);
    }
}

#[test]
fn a_stiff_state_that_follows_its_forcing() {
    let (rate, k) = (1e5f64, 1.7);
    let exact = |t: f64| {
        k * rate * (rate * t.cos() + t.sin() - rate * (-rate * t).exp()) / (1.0 + rate * rate)
    };
    assert_near(
        &fit_k(
            r#"rate: "1e5 * (k * cos(t) - x)", initial: "0""#,
            "",
            &curve(every(0.5, 10.0), exact),
        ),
        "estimates/k",
        k,
        1e-6,
    );
}

#[test]
fn a_tank_that_drains_to_its_bound_under_a_root() {
    let result = fit_k(
        r#"rate: "-k * sqrt(x)", initial: "4", min: 0"#,
        "",
        &curve(every(0.5, 12.0), |t| (2.0 - 0.25 * t).max(0.0).powi(2)),
    );
    assert_near(&result, "estimates/k", 0.5, 1e-5);
}

#[test]
fn a_power_of_time_that_starts_at_zero() {
    assert_near(
        &fit_k(
            r#"rate: "t^k", initial: "0""#,
            "",
            &curve(every(0.5, 5.0), |t| t.powf(1.4) / 1.4),
        ),
        "estimates/k",
        0.4,
        1e-5,
    );
}

#[test]
fn a_bound_on_an_exact_state_binds_when_the_data_pull_past_it() {
    let result = fit_k(
        r#"rate: "k", initial: "0", max: 8"#,
        "",
        &curve(every(1.0, 5.0), |t| 2.0 * t),
    );
    assert_near(&result, "estimates/k", 1.6, 1e-5);
}

#[test]
fn a_constraint_binds() {
    let result = run(
        &format!(r#"{} constraints: ["x(10) - x(0) <= 19"]"#, line::FIELDS),
        line::TABLE,
    );
    assert_near(&result, "estimates/b", 1.9, 1e-7);
}

#[test]
fn a_switch_is_found_however_it_is_spelled() {
    let table = curve(every(1.0, 10.0), |t| 2.0 * (t - 4.3).max(0.0));
    for rate in [
        "if(t > 4.3, k, 0)",
        "k * (4.3 <= t)",
        "if(2 * t - 8.6 < 0, 0, k)",
        "k * (t^2 > 18.49)",
        "k * (1 + sign(t - 4.3)) / 2",
        "k * (abs(t - 14.3) < 10)",
    ] {
        for discrepancy in ["Exact", "Fixed(0.001)"] {
            assert_near(
                &fit_k(
                    &format!(r#"rate: "{rate}", initial: "0", discrepancy: {discrepancy}"#),
                    "",
                    &table,
                ),
                "estimates/k",
                2.0,
                1e-7,
            );
        }
    }
}

#[test]
fn doses_at_the_start_at_a_row_and_twice_at_once() {
    let exact = |t: f64| {
        [(0.0, 10.0), (3.0, 10.0), (4.5, 3.0)]
            .iter()
            .filter(|(at, _)| t >= *at)
            .map(|(at, dose)| dose * (-0.3 * (t - at)).exp())
            .sum()
    };
    let events = r#"events: [(at: 3, set: {"x": "x + 10"}), (at: 0, set: {"x": "x + 10"}), (at: 4.5, set: {"x": "x + 1"}), (at: 4.5, set: {"x": "x + 2"})]"#;
    for discrepancy in ["Exact", "Fixed(0.01)"] {
        assert_near(
            &fit_k(
                &format!(r#"rate: "-k * x", initial: "0", discrepancy: {discrepancy}"#),
                events,
                &curve(every(1.0, 10.0), exact),
            ),
            "estimates/k",
            0.3,
            1e-5,
        );
    }
}

#[test]
fn a_dose_at_the_start_sets_off_a_condition_as_a_later_one_does() {
    for at in [0.0, 0.5] {
        let fields = format!(
            r#"parameters: {{"k": ()}}, {OBSERVE} quantities: {{"alarms": "n(3)"}},
            states: {{"x": (rate: "-k * x", initial: 0), "n": (rate: 0, initial: 0)}},
            events: [(at: {at}, set: {{"x": "x + 10"}}), (when: "x > 5", set: {{"n": "n + 1"}})]"#
        );
        let exact = |t: f64| f64::from(t >= at) * 10.0 * (-0.3 * (t - at)).exp();
        let result = run(&fields, &curve(every(1.0, 5.0), exact));
        assert_near(&result, "estimates/k", 0.3, 1e-5);
        assert_near(&result, "estimates/alarms", 1.0, 1e-9);
    }
}

#[test]
fn inputs_hold_or_interpolate() {
    for (kind, table) in [
        ("Steps", "t,y,u\n0,0,1\n1,3,\n2,6,4\n3,18,4\n"),
        ("Linear", "t,y,u\n0,0,0\n1,1.5,\n2,6,2\n3,9,0\n"),
    ] {
        assert_near(
            &fit_k(
                r#"rate: "k * u", initial: "0""#,
                &format!(r#"inputs: {{"u": {kind}("u")}}"#),
                table,
            ),
            "estimates/k",
            3.0,
            1e-7,
        );
    }
}

#[test]
fn incidence_reads_a_state_at_two_times() {
    let fields = r#"time: (from: 0), parameters: {"k": ()}, states: {"x": (rate: "k * x", initial: "1")}, observe: {"y": (equals: "x(t) - x(t - 0.5)", noise: Normal(sd: Fixed(0.01)))}"#;
    assert_near(
        &run(
            fields,
            &curve(every(1.0, 8.0).skip(1), |t| {
                (0.4 * t).exp() - (0.4 * (t - 0.5)).exp()
            }),
        ),
        "estimates/k",
        0.4,
        1e-6,
    );
}

#[test]
fn any_degree_and_placed_knots() {
    let table = curve(every(0.25, 5.0), |t| (-0.7 * t).exp());
    for degree in 1..=5 {
        assert_near(
            &fit_k(
                r#"rate: "-k * x", initial: "1""#,
                &format!("spline: (degree: {degree})"),
                &table,
            ),
            "estimates/k",
            0.7,
            1e-3,
        );
        let spline = format!("spline: (degree: {degree}, knots: [0.3, 0.6, 1, 1.5, 2, 3, 4])");
        let result = fit_k(
            r#"rate: "-k * x", discrepancy: Fixed(0.1)"#,
            &spline,
            &table,
        );
        assert_eq!(result["unknowns"], 9 + degree);
        assert_near(&result, "estimates/k", 0.7, 0.1f64.powi(degree.min(3)));
    }
}

#[test]
fn a_rate_that_varies_beside_an_exact_state() {
    let fields = format!(
        r#"states: {{"x": (rate: "r * x", initial: "1"), "r": (rate: "0", discrepancy: Fixed(1))}}, {OBSERVE} quantities: {{"early": "r(2)", "late": "r(7)"}}"#
    );
    let result = run(
        &fields,
        &curve(every(0.25, 10.0), |t| (0.8 * t - 0.05 * t * t).exp()),
    );
    assert_near(&result, "estimates/early", 0.6, 1e-3);
    assert_near(&result, "estimates/late", 0.1, 1e-3);
}

#[test]
fn a_discrepancy_is_brownian_motion() {
    // Two readings of a random walk, one apart: its step takes the share 4 / (4 + 2) of their
    // difference.
    let fields = r#"states: {"x": (rate: "0", discrepancy: Fixed(2))}, observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))}, quantities: {"step": "x(1) - x(0)"}"#;
    let result = run(fields, "t,y\n0,1\n1,7\n");
    assert_near(&result, "estimates/step", 4.0, 1e-8);
    assert_near(&result, "objective", 6.0, 1e-8);
}

#[test]
fn chaos_with_a_hidden_state_from_no_start() {
    let fields = r#"parameters: {"s": (), "r": (), "b": ()}, states: {"x": (rate: "s * (y - x)"), "y": (rate: "x * (r - z) - y"), "z": (rate: "x * y - b * z")},
        observe: {"x": (equals: "x", noise: Normal(sd: Fixed(1))), "z": (equals: "z", noise: Normal(sd: Fixed(1)))}"#;
    let folder = Folder::with_model(fields, "");
    folder.text(
        "simulate m.ron --times 0:10:0.1 --truth s=10 --truth r=28 --truth b=2.5 --truth x=-8 --truth y=7 --truth \
         z=27 --no-noise --table made.csv",
    );
    let result = folder.json("fit m.ron --data made.csv --starts 1");
    [("s", 10.0), ("r", 28.0), ("b", 2.5)]
        .into_iter()
        .for_each(|(name, truth)| assert_near(&result, &format!("estimates/{name}"), truth, 1e-5));
}

#[test]
fn a_stiff_oscillator_with_sharp_fronts() {
    let fields = r#"parameters: {"q": (start: 1e-5, min: 0), "w": (start: 0.2, min: 0)},
        states: {"a": (rate: "77.27 * (b + a * (1 - q * a - b))", initial: "1"), "b": (rate: "(c - (1 + a) * b) / 77.27", initial: "2"), "c": (rate: "w * (a - c)", initial: "3")},
        observe: {"b": (equals: "b", noise: LogNormal(sd: Fixed(0.05))), "c": (equals: "c", noise: LogNormal(sd: Fixed(0.05)))}"#;
    let folder = Folder::with_model(fields, "");
    folder.text("simulate m.ron --times 0:100:2 --truth q=8.375e-6 --truth w=0.161 --no-noise --table made.csv");
    let result = folder.json("fit m.ron --data made.csv --starts 1");
    assert_near(&result, "estimates/q", 8.375e-6, 1e-4);
    assert_near(&result, "estimates/w", 0.161, 1e-4);
}

#[test]
fn several_starts_find_and_report_the_better_optimum_but_keep_a_tie() {
    let fields = |equals: &str| {
        format!(
            r#"parameters: {{"k": (start: -1)}}, observe: {{"y": (equals: "{equals}", noise: Normal(sd: Fixed(1)))}}, fit: (starts: 30)"#
        )
    };
    let result = run(&fields("if(t > 0, k^2, 0.3 * k)"), "t,y\n0,0.6\n1,4\n");
    assert_near(&result, "estimates/k", 2.0, 1e-6);
    assert!(number(&result, "optima/1/estimates/k") < 0.0);
    assert_near(
        &run(&fields("k^2"), "t,y\n0,3\n1,5\n"),
        "estimates/k",
        -2.0,
        1e-6,
    );
}

#[test]
fn a_failed_fit_shows_no_estimate() {
    let folder = Folder::with_model(
        &format!(
            r#"{} constraints: ["x(10) <= 0", "a >= 1", "b >= 0"]"#,
            line::FIELDS
        ),
        line::TABLE,
    );
    let result = folder.failure("run m.ron");
    assert_eq!(
        (&result["status"], &result["estimates"]),
        (&"infeasible".into(), &serde_json::json!({}))
    );
    assert!(result["message"].as_str().unwrap().contains("check"));
}

#[test]
fn one_start_does_not_settle_for_a_fit_that_misses_a_faint_experiment() {
    let fields = r#"parameters: {"w": (start: 1, each: true)}, inputs: {"A": Constant("A")},
        states: {"x": (rate: "v", initial: "A"), "v": (rate: "-w^2 * x", initial: "0")},
        data: (file: "d.csv", time: "t", by: "run"), observe: {"y": (equals: "x")}"#;
    let mut table = "run,A,t,y\n".to_owned();
    for (run, size, speed) in [("loud", 1.0, 1.2), ("faint", 0.1, 2.0)] {
        table.extend(
            every(0.75, 15.0).map(|t| format!("{run},{size},{t},{}\n", size * (speed * t).cos())),
        );
    }
    assert_near(
        &Folder::with_model(fields, &table).json("fit m.ron --starts 1"),
        "estimates/w[faint]",
        2.0,
        1e-5,
    );
}
