//! Intervals that must say what sets their ends, or that they have none.

use crate::support::{Folder, Z95, assert_near, curve, every, line, noise, number, run, warns};

/// Only the product of `gain` and `supply` is determined.
const PRODUCT: &str = r#"parameters: {"gain": (min: 0.5, max: 2), "supply": (min: 0), "k": (min: 0)},
    states: {"x": (rate: "supply - k * x", initial: "0")}, quantities: {"both": "gain * supply"},
    observe: {"y": (equals: "gain * x", noise: Normal(sd: 0.1))}"#;

fn product() -> Folder {
    let y = |t: f64| 6.0 * (1.0 - (-0.5 * t).exp()) + 0.1 * noise(t);
    Folder::with_model(PRODUCT, &curve(every(0.5, 10.0), y))
}

#[test]
fn an_end_that_another_bound_sets_names_it() {
    let result = product().json("profile m.ron supply both");
    for (side, gain) in [("lower", 2.0), ("upper", 0.5)] {
        let end = number(&result, &format!("profiles/both/{side}")) / gain;
        assert_near(&result, &format!("profiles/supply/{side}"), end, 1e-3);
        let limited_by = format!("{side}_limited_by");
        assert_eq!(result["profiles"]["supply"][&limited_by], "gain");
        assert!(result["profiles"]["both"][&limited_by].is_null());
    }
}

#[test]
fn a_bootstrap_gives_an_undetermined_name_no_interval_and_still_a_report() {
    let folder = product();
    let result = folder.json("bootstrap m.ron --replicates 199 --out out");
    let intervals = &result["bootstrap"]["intervals"];
    assert!(intervals["gain"]["lower"].is_null() && intervals["supply"]["upper"].is_null());
    assert!(warns(&result, "no bootstrap interval"));
    let width = number(intervals, "both/upper") - number(intervals, "both/lower");
    assert_near(&result, "wald/both/se", width / (2.0 * Z95), 0.2);
    assert_eq!(folder.json("show out/result.json"), result);
    let summary = folder.text("show out/result.json");
    for text in [
        summary,
        folder.read("out/report.html"),
        folder.read("out/estimates.csv"),
    ] {
        assert!(text.contains("supply") && !text.contains("NaN"), "{text}");
    }
}

#[test]
fn an_end_is_a_jump_where_the_deviance_leaps_past_the_threshold() {
    let fields = r#"parameters: {"m": (start: 0)}, uncertainty: (profile: ["m"]),
        observe: {"y": (equals: "m + if(m > 0.3, 5, 0) - if(m < -0.1, 0.2, 0)", noise: Normal(sd: 1))}"#;
    let result = run(fields, "t,y\n0,-1\n1,1\n2,-1\n3,1\n");
    let profile = &result["profiles"]["m"];
    assert_eq!(
        [&profile["lower_end"], &profile["upper_end"]],
        ["threshold", "jump"]
    );
    assert_near(profile, "lower", 0.2 - Z95 / 2.0, 1e-3);
    assert_near(profile, "upper", 0.3, 1e-3);
}

#[test]
fn coverage_refits_from_the_files_start_and_as_many_others_as_it_asks_for() {
    let fields = r#"parameters: {"k": (start: -3)}, fit: (starts: 20),
        observe: {"y": (equals: "k^2 + 0.2 * k * t", noise: Normal(sd: 0.05))}"#;
    let folder = Folder::with_model(fields, &curve(every(1.0, 3.0), |_| 9.0));
    let study = "coverage m.ron --stated --truth k=3 --replicates 10 --bootstrap 0";
    let bias = |flags: &str| number(&folder.json(&format!("{study} {flags}")), "coverage/k/bias");
    assert!(bias("").abs() < 0.01);
    assert!(bias("--starts 1") < -5.0);
}

#[test]
fn a_bound_that_has_nothing_to_do_with_a_profile_is_not_blamed_for_it() {
    let fields = r#"parameters: {"a": (), "b": (min: 0)}, uncertainty: (profile: ["a"]),
        observe: {"y": (equals: "a + b * t", noise: Normal(sd: 1))}"#;
    // The times have mean zero, so the slope, which is held at zero, says nothing of the level.
    let result = run(fields, "t,y\n-1,7\n0,5\n1,3\n");
    let profile = &result["profiles"]["a"];
    assert!(profile["lower_limited_by"].is_null() && profile["upper_limited_by"].is_null());
}

/// The line's intercept and slope, with a state that may stray from it by `discrepancy`.
fn nearly_exact_line(parameters: &str, slope: &str, discrepancy: f64) -> serde_json::Value {
    let fields = format!(
        r#"time: (from: 0), parameters: {{"a": (), {parameters}}}, spline: (basis: 40),
        states: {{"x": (rate: "{slope}", initial: "a", discrepancy: {discrepancy:e})}},
        observe: {{"y": (equals: "x", noise: Normal(sd: 0.4))}}"#
    );
    run(&fields, line::TABLE)
}

#[test]
fn a_tiny_discrepancy_has_the_standard_errors_of_the_exact_equation() {
    for discrepancy in [1e-4, 1e-5, 1e-6] {
        let result = nearly_exact_line(r#""b": ()"#, "b", discrepancy);
        assert_near(&result, "wald/a/se", line::se_at(0.0), 1e-5);
        assert_near(&result, "wald/b/se", line::SE_B, 1e-5);
    }
}

#[test]
fn a_ridge_is_still_found_beside_a_tiny_discrepancy() {
    let result = nearly_exact_line(r#""b": (), "c": ()"#, "b + c", 1e-5);
    assert!(warns(&result, "`b`, `c`: not determined"), "{result}");
    assert_near(&result, "wald/a/se", line::se_at(0.0), 1e-3);
}

#[test]
fn a_discrepancy_below_rounding_is_named_as_the_cause() {
    let result = nearly_exact_line(r#""b": ()"#, "b", 1e-8);
    assert!(warns(&result, "rounding hides the data"), "{result}");
    assert!(!warns(&result, "not determined"));
}
