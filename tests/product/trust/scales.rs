//! Troughs, many decades, nearly collinear parameters, and units.

use serde_json::Value;

use super::reference::{assert_fits, slope};
use crate::support::{Folder, assert_near, curve, every, noise, number, run};

#[test]
fn a_forecast_climbs_out_of_a_trough_of_thirty_decades() {
    let fields = r#"time: (from: 0, to: 70), parameters: {"k": (min: 0)},
        states: {"x": (rate: "k * (t - 35) * x", initial: "500")},
        observe: {"y": (equals: "x", noise: Normal(sd: 2))},
        quantities: {"low": "x(35)", "end": "x(70)"}"#;
    let x = |k: f64, t: f64| 500.0 * (k * t * (0.5 * t - 35.0)).exp();
    let result = assert_fits(fields, every(0.1, 2.0), &[("k", 0.12)], &|p, t| {
        (x(p[0], t), 2.0)
    });
    let low = x(number(&result, "estimates/k"), 35.0);
    assert_near(&result, "estimates/low", low, 1e-4);
    assert_near(&result, "estimates/end", 500.0, 1e-4);
    assert_eq!(result["check"]["passed"], true);
}

/// Each rate turns about at `t = turn`, so the state is back at a half when the span ends.
#[test]
fn a_return_from_beyond_rounding_is_right_or_refused() {
    let decay: fn(f64) -> f64 = |t| 0.5 * (-t).exp();
    let rise: fn(f64) -> f64 = |t| 1.0 / (1.0 + (-t).exp());
    for (rate, y, turn, can_be_followed) in [
        ("-x", decay, 300.0, true),
        ("-x", decay, 1000.0, false),
        ("x * (1 - x)", rise, 12.0, true),
        ("x * (1 - x)", rise, 50.0, false),
    ] {
        let end = 2.0 * turn;
        let fields = format!(
            r#"time: (from: 0, to: {end}), parameters: {{"k": (start: 1)}}, quantities: {{"end": "x({end})"}},
            states: {{"x": (rate: "if(t < {turn}, k, -k) * {rate}", initial: "0.5")}},
            observe: {{"y": (equals: "x", noise: Normal(sd: 0.05))}}"#
        );
        let folder = Folder::with_model(&fields, &curve(every(0.5, 10.0), y));
        if can_be_followed {
            let result = folder.json("fit m.ron");
            assert_near(&result, "estimates/end", 0.5, 1e-4);
            assert_eq!(result["warnings"], serde_json::json!([]));
        } else {
            assert_eq!(folder.failure("fit m.ron")["check"]["passed"], false);
        }
    }
}

#[test]
fn growth_and_decay_over_forty_decades_are_lines_through_the_logs() {
    for rate in [-4.5, 4.5] {
        let fields = r#"parameters: {"r": ()}, states: {"x": (rate: "r * x")},
            observe: {"y": (equals: "x", noise: LogNormal(sd: 0.3))}"#;
        let log = |t: f64| rate * t + 0.3 * noise(t);
        let (best, error) = slope(every(1.0, 20.0).map(|t| (t, log(t))));
        let result = run(fields, &curve(every(1.0, 20.0), |t| log(t).exp()));
        assert_near(&result, "estimates/r", best, 1e-6);
        assert_near(&result, "wald/r/se", 0.3 * error, 1e-3);
    }
}

#[test]
fn a_steep_power_law_far_from_the_origin_is_not_singular() {
    let fields = r#"parameters: {"a": (min: 0), "n": ()},
        observe: {"y": (equals: "a * t^n", noise: LogNormal(sd: 0.01))}"#;
    let times = || every(2.0, 40.0).map(|t| 900.0 + t);
    let log = |t: f64| 7.0 * (t / 900.0).ln() + 0.01 * noise(t);
    let (best, error) = slope(times().map(|t| (t.ln(), log(t))));
    let result = run(fields, &curve(times(), |t| log(t).exp()));
    assert_near(&result, "estimates/n", best, 1e-5);
    assert_near(&result, "wald/n/se", 0.01 * error, 1e-3);
}

#[test]
fn a_parabola_in_calendar_years_has_the_curvature_of_a_centred_one() {
    let fields = r#"parameters: {"a": (), "b": (), "c": ()},
        observe: {"y": (equals: "a + b * t + c * t^2", noise: Normal(sd: 0.5))}"#;
    let years = || every(1.0, 20.0).map(|t| 2000.0 + t);
    let y = |t: f64| 30.0 + 0.05 * (t - 2004.0).powi(2) + 0.5 * noise(t);
    // About the middle year, the square is orthogonal to the line.
    let (best, error) = slope(years().map(|t| ((t - 2010.0).powi(2), y(t))));
    let result = run(fields, &curve(years(), y));
    assert_near(&result, "estimates/c", best, 1e-6);
    assert_near(&result, "wald/c/se", 0.5 * error, 1e-3);
}

/// Logistic growth with a cull, with time and size multiplied by these, and its rate divided by
/// `unit`.
fn in_units(time: f64, size: f64, unit: f64) -> Value {
    let fields = format!(
        r#"parameters: {{"r": (min: 0), "K": (min: 0)}}, observe: {{"y": (equals: "x")}},
        states: {{"x": (rate: "{unit:e} * r * x * (1 - x / K)")}},
        events: [(at: {:e}, set: {{"x": "x / 3"}})]"#,
        9.5 * time
    );
    let grown = |from: f64, t: f64| 40.0 / (1.0 + (40.0 / from - 1.0) * (-0.6 * t).exp());
    let x = |t: f64| {
        if t < 9.5 {
            grown(1.0, t)
        } else {
            grown(grown(1.0, 9.5) / 3.0, t - 9.5)
        }
    };
    let y = |t: f64| size * (x(t) + noise(t));
    let table = curve(every(time, 16.0 * time), |t| y((t / time).round()));
    Folder::with_model(&fields, &table).json("profile m.ron r K")
}

#[test]
fn units_change_no_estimate_or_interval() {
    let plain = in_units(1.0, 1.0, 1.0);
    for (time, size, unit) in [(1e9, 1e-9, 1.0), (1e-9, 1e9, 1.0), (3600.0, 1e-6, 1e7)] {
        let scaled = in_units(time, size, unit);
        for (name, factor) in [("r", (time * unit).recip()), ("K", size)] {
            for path in [
                "estimates/*",
                "wald/*/se",
                "profiles/*/lower",
                "profiles/*/upper",
            ] {
                let path = path.replace('*', name);
                assert_near(&scaled, &path, factor * number(&plain, &path), 1e-4);
            }
        }
        assert_eq!(scaled["warnings"], plain["warnings"]);
    }
}

#[test]
fn a_random_path_of_a_stiff_model_has_its_stationary_spread() {
    let fields = r#"states: {"x": (rate: "5000 * (3 - x)", initial: "0", discrepancy: 10)},
        observe: {"y": (equals: "x")}"#;
    let result = Folder::with_model(fields, "")
        .json("simulate m.ron --times 0:400:1 --discrepancy --no-noise");
    let square = |k: usize| (number(&result, &format!("columns/y/values/{k}")) - 3.0).powi(2);
    let sd = ((1..=400).map(square).sum::<f64>() / 400.0).sqrt();
    // An Ornstein-Uhlenbeck process has the sd 10 / sqrt(2 * 5000), which 400 draws give to 3.5%.
    assert!((sd / 0.1 - 1.0).abs() < 0.11, "{sd}");
}
