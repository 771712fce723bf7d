//! Scenarios where they meet experiments, steady states and lags.

use crate::support::{Folder, assert_near, curve, every, number};

#[test]
fn a_scenario_changes_a_constant_that_experiments_set() {
    let folder = Folder::with_model(
        r#"constants: {"c": 1}, experiments: {"a": (), "b": (set: {"c": "2"})},
        parameters: {"r": ()}, states: {"x": (rate: "c * r", initial: "0")},
        data: (file: "d.csv", time: "t", by: "g"),
        observe: {"y": (equals: "x", noise: Normal(sd: 1e-3))}"#,
        "t,g,y\n0,a,0\n1,a,10\n2,a,20\n0,b,0\n1,b,20\n2,b,40\n",
    );
    let result = folder.json("forecast m.ron --horizon 1 --scenario up:c=3 --scenario one:c=1");
    for (scenario, column, value) in [("up", "a", 50.0), ("up", "b", 70.0), ("one", "b", 50.0)] {
        let path = format!("outlook/scenarios/{scenario}/forecast/y[{column}]/summaries/0/median");
        assert_near(&result, &path, value, 1e-4);
    }
}

/// It rests at `r`, which is 10, and from time zero is `20 - 10 exp(-t / 10)`.
fn after_rest(cumulative: bool, events: &str) -> Folder {
    let fields = format!(
        r#"constants: {{"c": 1, "u": 1, "v": 0}}, parameters: {{"r": ()}},
        experiments: {{"rest": (), "b": (after: "rest", set: {{"c": "2"}})}},
        states: {{"x": (rate: "0.1 * (u * c * r + z - x)", initial: "0"),
            "z": (rate: "0", initial: "0")}}, events: [{events}],
        data: (file: "d.csv", time: "t", by: "g"),
        observe: {{"y": (equals: "x", noise: Normal(sd: 1e-3), cumulative: {cumulative})}}"#
    );
    let row = |t: f64| format!("{t},b,{}\n", 20.0 - 10.0 * (-0.1 * t).exp());
    let rows = String::from_iter(every(1.0, 4.0).map(row));
    Folder::with_model(&fields, &format!("t,g,y\n{rows}"))
}

#[test]
fn a_scenario_leaves_the_steady_state_that_an_experiment_began_at() {
    let at = |t: f64| 20.0 - 10.0 * (-0.1 * t).exp();
    // Only on the way to the steady state does `x` pass 5.
    for (events, change, value) in [
        ("", "u=0", at(4.0) * (-0.1_f64).exp()),
        (r#"(when: "x > 5", set: {"z": "10 * v"})"#, "v=1", at(5.0)),
        (
            r#"(when: "v * x * (6 - x) > 5", set: {"z": "10"})"#,
            "v=1",
            at(5.0),
        ),
    ] {
        let command = format!("forecast m.ron --horizon 1 --scenario s:{change}");
        let result = after_rest(false, events).json(&command);
        assert_near(
            &result,
            "outlook/scenarios/s/forecast/y[b]/summaries/0/median",
            value,
            1e-4,
        );
    }
}

#[test]
fn a_running_total_may_begin_at_a_steady_state() {
    assert_near(
        &after_rest(true, "").json("fit m.ron"),
        "estimates/r",
        10.0,
        1e-5,
    );
}

#[test]
fn a_lagged_total_goes_on_without_a_jump() {
    for (equals, rises) in [
        ("D(t - 2)", [10.0, 20.0, 25.0, 30.0]),
        ("D(t - lag)", [10.0, 20.0, 25.0, 30.0]),
        ("(D + D(t - 2)) / 2", [7.5, 15.0, 20.0, 25.0]),
        ("(D + D(t - 5)) / 2", [7.5, 15.0, 22.5, 30.0]),
    ] {
        let fields = format!(
            r#"time: (from: -6), constants: {{"share": 1}}, define: {{"D": "share * C"}},
            parameters: {{"r": (), "lag": (min: 2, max: 2)}},
            states: {{"C": (rate: "r", initial: "0")}},
            observe: {{"y": (equals: "{equals}", noise: Normal(sd: 1e-3), cumulative: true)}}"#
        );
        let folder = Folder::with_model(&fields, &curve(every(1.0, 8.0), |t| 10.0 * t));
        let result = folder.json("forecast m.ron --scenario half:share=0.5");
        for (k, rise) in rises.into_iter().enumerate() {
            let path = format!("outlook/scenarios/half/forecast/y/summaries/{k}/median");
            assert_near(&result, &path, 80.0 + rise, 1e-4);
        }
    }
}

#[test]
fn a_scenario_begins_where_the_last_row_s_week_ends() {
    for (state, fit) in [
        ("", ""),
        ("discrepancy: 1e-4", ""),
        ("discrepancy: 1e-4", "method: Marginal"),
    ] {
        let fields = format!(
            r#"constants: {{"k": 1, "share": 1}}, parameters: {{"r": ()}}, fit: ({fit}),
            states: {{"x": (rate: "k * r", initial: "0"), "C": (rate: "x", initial: "0", {state})}},
            observe: {{"y": (equals: "share * (C(t + 7) - C(t))", noise: Normal(sd: 1e-3))}}"#
        );
        let folder = Folder::with_model(&fields, &curve(every(7.0, 21.0), |t| 7.0 * (t + 3.5)));
        let result = folder.json("forecast m.ron --scenario stop:k=0 --scenario half:share=0.5");
        for (scenario, value) in [("stop", 7.0 * 28.0), ("half", 3.5 * 31.5)] {
            let path = format!("outlook/scenarios/{scenario}/forecast/y/summaries/0/median");
            assert_near(&result, &path, value, 1e-4);
        }
    }
}

#[test]
fn a_scenario_takes_a_date_in_any_spelling() {
    let folder = Folder::with_model(
        r#"constants: {"stop": "2024-02-01"}, parameters: {"r": ()},
        states: {"x": (rate: "if(t < stop, r, 0)", initial: "0")},
        observe: {"y": (equals: "x", noise: Normal(sd: 1e-3))}"#,
        "t,y\n2024-01-01,0\n2024-01-02,10\n2024-01-03,20\n",
    );
    for date in ["2024-01-08", "20240108", "2024-W02", "7"] {
        let flags = format!("--horizon 10 --every 10 --draws 50 --scenario soon:stop={date}");
        let result = folder.json(&format!("forecast m.ron {flags}"));
        let path = "outlook/scenarios/soon/forecast/y/summaries/0/median";
        assert_near(&result, path, 70.0, 1e-3);
    }
}

/// A hundred a day, of which the weeks up to t = 21 are counted, and the first two weeks to come.
fn weeks_to_come(column: &str, change: &str) -> [f64; 2] {
    let fields = format!(
        r#"time: (from: -14), constants: {{"share": 1, "k": 1}}, parameters: {{"r": ()}},
        define: {{"D": "share * C", "flow": "k * r"}}, states: {{"C": (rate: "flow", initial: "0")}},
        observe: {{"y": (noise: Normal(sd: 1e-3), {column})}}"#
    );
    let is_total = column.contains("cumulative");
    let table = curve(
        every(7.0, 21.0),
        |t| if is_total { 100.0 * t } else { 700.0 },
    );
    let command = format!("forecast m.ron --draws 50 --scenario s:{change}");
    let result = Folder::with_model(&fields, &table).json(&command);
    let median = |k| {
        number(
            &result,
            &format!("outlook/scenarios/s/forecast/y/summaries/{k}/median"),
        )
    };
    [0, 1].map(|k| median(k).round())
}

#[test]
fn a_week_s_increase_has_one_value_of_a_changed_share() {
    for equals in [
        "D - D(t - 7)",
        "D(t + 7) - D",
        "-D(t - 14) + D(t - 7)",
        "max(0, D - D(t - 7))",
    ] {
        let column = format!(r#"equals: "{equals}""#);
        assert_eq!(weeks_to_come(&column, "share=0.5"), [350.0; 2], "{equals}");
    }
    let total = r#"equals: "D(t + 7)", cumulative: true"#;
    assert_eq!(weeks_to_come(total, "share=0.5"), [2450.0, 2800.0]);
}

#[test]
fn a_flow_that_is_read_with_a_lag_changes_that_much_later() {
    let delayed = r#"equals: "3 * flow(t - 2) + 4 * flow(t - 9)""#;
    assert_eq!(weeks_to_come(delayed, "k=0.5"), [550.0, 350.0]);
    let net = r#"equals: "14 * flow(t - 2) - 7 * flow(t - 9)""#;
    assert_eq!(weeks_to_come(net, "k=0.5"), [0.0, 350.0]);
    let both = r#"equals: "(D - D(t - 7)) / 2 + 3.5 * flow(t - 9)""#;
    assert_eq!(weeks_to_come(both, "k=0.2,share=0.2"), [364.0, 84.0]);
    let mixed = r#"equals: "(C - C(t - 7) + 3 * flow(t - 2) + 4 * flow(t - 9)) / 2""#;
    assert_eq!(weeks_to_come(mixed, "k=0.5"), [450.0, 350.0]);
}

#[test]
fn a_total_that_would_jump_within_a_row_is_refused() {
    let fields = r#"constants: {"k": 1}, parameters: {"r": ()}, define: {"D": "k * C"},
        states: {"C": (rate: "k * r - C / 1e3", initial: "0")}, observe: {"y": (equals: "D(t + 7) - D")}"#;
    let folder = Folder::with_model(fields, "t,y\n0,7\n7,8\n14,6");
    assert!(
        folder
            .refusal("forecast m.ron --scenario s:k=0.5")
            .contains("at two")
    );
}

#[test]
fn a_scenario_leaves_the_model_s_own_conditions_alone() {
    let column = r#"equals: "if(t > 28, 0.5, 1) * (C(t + 7) - C)""#;
    assert_eq!(weeks_to_come(column, "share=1"), [700.0, 350.0]);
    let total = r#"equals: "if(t > 21, 2, 1) * C", cumulative: true"#;
    assert_eq!(weeks_to_come(total, "share=1"), [7000.0, 8400.0]);
}

#[test]
fn counts_differ_between_scenarios_by_the_effect_alone() {
    for (noise, value, mean, most) in [
        ("Poisson", 14, "a", 4.0),
        ("Binomial(trials: 1000)", 400, "a / 1000", 0.02),
    ] {
        let fields = format!(
            r#"constants: {{"c": 1}}, parameters: {{"a": (start: 100, min: 0)}},
            observe: {{"y": (equals: "c * {mean}", noise: {noise})}}"#
        );
        let folder = Folder::with_model(&fields, &curve(every(1.0, 200.0), |_| f64::from(value)));
        let result = folder.json("forecast m.ron --horizon 1 --scenario less:c=0.7");
        let path = "outlook/scenarios/less/difference/forecast/y/summaries/0";
        let [lower, upper] =
            ["lower", "upper"].map(|end| number(&result, &format!("{path}/{end}")));
        assert!(upper < 0.0 && upper - lower <= most, "{lower} to {upper}");
    }
}
