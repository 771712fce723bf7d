//! Simulation, sweeps, backtests, coverage, the cascade and `Auto`.

use crate::support::line::{A, B, FIELDS, TABLE, se_at};
use crate::support::{Folder, Z95, assert_near, curve, every, noise, number, run, warns};

fn column(result: &serde_json::Value, name: &str) -> Vec<f64> {
    serde_json::from_value(result["columns"][name]["values"].clone()).unwrap()
}

#[test]
fn simulation_follows_a_stiff_closed_form_through_an_event() {
    let fields = r#"parameters: {"k": (start: 1e6)}, states: {"a": (rate: "-0.5 * a", initial: "1"), "b": (rate: "0.5 * a - k * b", initial: "0")},
        events: [(at: 1.5, set: {"a": "2 * a"})], observe: {"y": (equals: "k * b")}"#;
    let result = Folder::with_model(fields, "").json("simulate m.ron --times 0:3:1 --no-noise");
    for (t, value) in column(&result, "y").into_iter().enumerate().skip(1) {
        assert!(
            (value / (if t > 1 { 1.0 } else { 0.5 } * (-0.5 * t as f64).exp() / (1.0 - 0.5e-6))
                - 1.0)
                .abs()
                < 1e-7
        );
    }
}

#[test]
fn a_discrepancy_wanders_by_its_sd() {
    let folder = Folder::with_model(
        r#"states: {"x": (rate: "0", initial: "0", discrepancy: Fixed(3))}, observe: {"y": (equals: "x")}"#,
        "",
    );
    let path = column(
        &folder.json("simulate m.ron --times 0:500:0.25 --no-noise --discrepancy"),
        "y",
    );
    let variance = path
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .sum::<f64>()
        / 2000.0;
    assert!((variance / (9.0 * 0.25) - 1.0).abs() < 0.1);
    assert!(
        folder
            .refusal("simulate m.ron --times 0:1:1")
            .contains("--truth sd.y")
    );
}

#[test]
fn a_simulated_table_with_subjects_and_inputs_fits_back_to_its_truth() {
    let folder = Folder::with_example("doses");
    let truth = folder.json(
        "simulate doses.ron --fitted --truth CL[B]=9 --truth sd.concentration=1e-4 --out made",
    );
    let result = folder.json("fit doses.ron --data made/data.csv --starts 1");
    assert_near(&result, "estimates/CL[B]", 9.0, 1e-3);
    assert_near(&result, "estimates/V", number(&truth, "truth/V"), 1e-3);
}

#[test]
fn a_sweep_of_a_prior_is_ridge_regression() {
    let fields = r#"parameters: {"m": (prior: Normal(mean: 0, sd: 1))}, data: (file: "d.csv", time: "t", until: 0), observe: {"y": (equals: "m", noise: Normal(sd: Fixed(1)))}, uncertainty: (profile: ["m"])"#;
    let result = Folder::with_model(fields, "t,y\n0,10\n1,3\n")
        .json("sweep m.ron parameters.m.prior.weight --from 0 --to 3 --steps 4");
    for (k, estimate) in [10.0, 5.0, 2.0, 1.0f64].into_iter().enumerate() {
        assert_near(&result, &format!("points/{k}/estimates/m"), estimate, 1e-8);
        assert_near(
            &result,
            &format!("points/{k}/profiles/m/upper"),
            estimate + Z95 * (estimate / 10.0).sqrt(),
            1e-6,
        );
        assert_near(
            &result,
            &format!("points/{k}/unseen/y/mae"),
            (estimate - 3.0).abs(),
            1e-7,
        );
        assert_near(
            &result,
            &format!("points/{k}/misfit/data"),
            10.0 - estimate,
            1e-7,
        );
    }
}

#[test]
fn a_backtest_sees_nothing_past_its_cut_off() {
    let result = Folder::with_model(FIELDS, &format!("{TABLE}10,1000\n"))
        .json("backtest m.ron --cutoffs 6 --replicates 2000");
    assert_near(
        &result,
        "cutoffs/0/forecasts/0/predicted",
        A + 10.0 * B,
        1e-8,
    );
    assert_near(
        &result,
        "cutoffs/0/forecasts/0/upper",
        A + 10.0 * B + Z95 * se_at(10.0).hypot(0.4),
        0.007,
    );
    assert_near(&result, "scores/y/mae", 1000.0 - A - 10.0 * B, 1e-8);
    assert_eq!(result["scores"]["y"]["coverage"], 0.0);
}

#[test]
fn intervals_of_a_line_cover_at_their_level() {
    let result = Folder::with_model(&format!("{FIELDS} uncertainty: (level: 0.8)"), TABLE)
        .json("coverage m.ron --replicates 400 --bootstrap 39");
    for method in ["wald", "profile", "bootstrap"] {
        assert_near(
            &result,
            &format!("coverage/end/{method}"),
            0.8,
            3.0 * 0.02 / 0.8,
        );
        assert_near(
            &result,
            &format!("coverage/end/standard_error/{method}"),
            0.02,
            0.15,
        );
    }
}

#[test]
fn the_cascade_approaches_the_exact_fit_as_lambda_grows() {
    let fields = r#"parameters: {"k": (min: 0)}, states: {"x": (rate: "-k * x")}, observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))}, spline: (basis: 30)"#;
    let folder = Folder::with_model(fields, &curve(every(0.5, 6.0), |t| 10.0 / (1.0 + t)));
    let (exact, sweep) = (
        folder.json("fit m.ron"),
        folder.json("sweep m.ron fit.lambda --values 1,100,10000"),
    );
    let gaps = [0, 1, 2].map(|k| {
        (number(&sweep, &format!("points/{k}/estimates/k")) / number(&exact, "estimates/k") - 1.0)
            .abs()
    });
    assert!(
        gaps[0] > 0.01 && gaps[1] < 0.1 * gaps[0] && gaps[2] < 1e-3,
        "{gaps:?}"
    );
    // Unlike the joint fit, it minimises the data's misfit alone.
    let joint = folder.json("sweep m.ron all_states.discrepancy --values 1");
    assert!(
        number(&sweep, "points/0/misfit/data") < 0.999 * number(&joint, "points/0/misfit/data")
    );
}

#[test]
fn auto_agrees_with_a_kalman_filter_on_a_noisy_random_walk() {
    let fields = |discrepancy: &str| {
        format!(
            r#"states: {{"x": (rate: "0", start: 0, discrepancy: {discrepancy})}}, observe: {{"y": (equals: "x", noise: Normal(sd: Fixed(1)))}}, spline: (degree: 1, basis: 201)"#
        )
    };
    let values = column(
        &Folder::with_model(&fields("Fixed(0.5)"), "")
            .json("simulate m.ron --times 0:200:1 --discrepancy"),
        "y",
    );
    let deviance = |sd: f64| {
        let step = |(mean, variance, deviance): (f64, f64, f64), y: &f64| {
            let (ahead, error) = (variance + sd * sd, y - mean);
            (
                mean + ahead / (ahead + 1.0) * error,
                ahead / (ahead + 1.0),
                deviance + (ahead + 1.0).ln() + error * error / (ahead + 1.0),
            )
        };
        values[1..].iter().fold((values[0], 1.0, 0.0), step).2
    };
    let best = (10..200)
        .map(|k| f64::from(k) / 100.0)
        .min_by(|a, b| deviance(*a).total_cmp(&deviance(*b)))
        .unwrap();
    let table = curve(every(1.0, 200.0), |t| values[t as usize]);
    assert_near(
        &run(&fields("Auto"), &table),
        "sd/discrepancy/x",
        best,
        0.16,
    );
}

/// A random walk's forecast is level, at the Kalman filter's last mean.
#[test]
fn auto_by_forward_prediction_takes_the_discrepancy_that_forecasts_best() {
    let fields = r#"states: {"x": (rate: "0", start: 0, discrepancy: Auto)}, spline: (degree: 1, basis: 100),
        observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))}, fit: (auto: Forward)"#;
    // A stiff walk is slow to leave the old level, and a loose one trusts the last, stray row.
    let y = |t: f64| match t as usize {
        ..50 => 0.3 * noise(t),
        69 | 79 | 89 => 7.0,
        _ => 4.0 + 0.3 * noise(t),
    };
    let squared_error = |sd: f64| {
        let (mut mean, mut variance, mut total) = (y(0.0), 1.0, 0.0);
        for t in every(1.0, 99.0).skip(1) {
            if [70.0, 80.0, 90.0].contains(&t) {
                let later = every(1.0, 99.0).skip(t as usize);
                total += later.map(|t| (y(t) - mean).powi(2)).sum::<f64>();
            }
            let ahead = variance + sd * sd;
            variance = ahead / (ahead + 1.0);
            mean += variance * (y(t) - mean);
        }
        total
    };
    let result = run(fields, &curve(every(1.0, 99.0), y));
    let chosen = number(&result, "sd/discrepancy/x");
    for power in [-3, -2, -1, 1, 2, 3] {
        let other = chosen * 3f64.powi(power);
        assert!(
            squared_error(chosen) < squared_error(other),
            "{chosen} against {other}"
        );
    }
}

#[test]
fn a_simulated_table_obeys_the_models_own_decimal_mark_and_date_format() {
    let fields = r#"data: (file: "d.csv", time: "t", decimal: ",", date_format: "%d.%m.%Y"),
        parameters: {"b": ()}, observe: {"y": (equals: "b * (t + 1)")}"#;
    let folder = Folder::with_model(fields, "t;y\n01.02.2024;1,5\n02.02.2024;2,5\n");
    folder.text("simulate m.ron --truth b=-1.125 --no-noise --table made.csv");
    assert_near(
        &folder.json("fit m.ron --data made.csv"),
        "estimates/b",
        -1.125,
        1e-9,
    );
}

#[test]
fn studies_pass_on_the_warnings_of_their_fits() {
    let fields = r#"constants: {"c": 1}, parameters: {"a": ()}, observe: {"y": (equals: "a + c * t", noise: Normal(sd: 0.1))}"#;
    let folder = Folder::with_model(fields, "t,y\n0,0\n1,1\n2,2\n3,3\n");
    for (command, label) in [
        ("sweep m.ron c --values 1,5", "at 5: "),
        ("backtest m.ron --set c=5 --cutoffs 2", "at 2: "),
    ] {
        let warnings = folder.json(command)["warnings"].to_string();
        assert!(
            warnings.contains(&format!("{label}the residuals are")) && !warnings.contains("at 1"),
            "{warnings}"
        );
    }
}

#[test]
fn a_table_simulated_from_spreadsheet_dates_reads_back() {
    let fields = r#"data: (file: "d.csv", time: "t", date_format: "spreadsheet"),
        parameters: {"b": ()}, observe: {"y": (equals: "b * (t + 1)")}"#;
    let folder = Folder::with_model(fields, "t,y\n45323,1\n45324,2\n");
    folder.text("simulate m.ron --truth b=3 --no-noise --table made.csv");
    assert_near(
        &folder.json("fit m.ron --data made.csv"),
        "estimates/b",
        3.0,
        1e-9,
    );
}

#[test]
fn coverage_of_a_marginal_fit_leaves_out_the_bootstrap() {
    let folder = Folder::with_model(
        r#"parameters: {"b": ()}, states: {"x": (rate: "b", discrepancy: 0.1)},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.4))}, fit: (method: Marginal)"#,
        TABLE,
    );
    let result = folder.json("coverage m.ron --replicates 3");
    assert_near(&result, "converged", 3.0, 0.0);
    assert!(result["coverage"]["b"]["bootstrap"].is_null());
}

#[test]
fn a_sweep_tells_close_values_apart() {
    let fields = r#"constants: {"year": 2019}, parameters: {"m": ()},
        observe: {"y": (equals: "m + year", noise: Normal(sd: 1))}"#;
    let folder = Folder::with_model(fields, "t,y\n1,2020\n2,2022\n");
    let text = folder.text("sweep m.ron year --values 2019.1,2019.2,2019.4");
    for label in [" 2019.1 ", " 2019.2 ", " 2019.4 "] {
        assert!(text.contains(label), "{text}");
    }
}

#[test]
fn a_study_says_when_it_left_the_model_s_own_randomness_out() {
    let fields = r#"parameters: {"a": (start: 1, wander: (sd: 0.1))}, fit: (method: Marginal),
        observe: {"y": (equals: "a", noise: Normal(sd: 1))}"#;
    let folder = Folder::with_model(fields, &curve(every(1.0, 8.0), noise));
    for command in ["simulate m.ron", "coverage m.ron --replicates 2"] {
        for (flag, is_left_out) in [("", true), ("--discrepancy", false)] {
            let result = folder.json(&format!("{command} {flag}"));
            assert_eq!(warns(&result, "add `--discrepancy`"), is_left_out);
        }
    }
}
