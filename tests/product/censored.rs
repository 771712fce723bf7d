//! Values that are known only by a limit, and positives among trials, on each route that reads a
//! likelihood.

use serde_json::Value;

use crate::support::{Folder, Z95, assert_near, number, run, warns};

const TABLE: &str = "t,n,y\n\
    1,40,>35\n2,55,>35\n3,61,29\n4,48,31\n5,70,17\n6,52,20\n\
    7,44,9\n8,38,13\n9,50,<5\n10,66,6\n11,45,<5\n12,58,<5";

/// For each noise: the rate of decay, the upper end of its profile, and the log-likelihood. They
/// are from Nelder and Mead's method on the `logpdf`, `logcdf` and `logsf` of `scipy.stats`.
const SCIPY: [(&str, [f64; 3]); 7] = [
    ("Normal()", [0.259083, 0.378994, -21.38730]),
    (
        "Normal(sd: \"s * sqrt(x)\")",
        [0.273066, 0.379646, -20.91215],
    ),
    ("LogNormal()", [0.283270, 0.381971, -21.54339]),
    ("StudentT(df: 4)", [0.257505, 0.383674, -22.04322]),
    ("Poisson", [0.278998, 0.355885, -21.39089]),
    (
        "NegativeBinomial(dispersion: 8)",
        [0.319637, 0.446046, -23.10844],
    ),
    ("Binomial(trials: \"n\")", [0.337480, 0.406019, -30.08780]),
];

#[test]
fn every_way_of_fitting_agrees_with_scipy() {
    // So small a discrepancy leaves the equation all but exact.
    let routes = [
        ("", "", 2e-5),
        ("discrepancy: 0.003", "", 1e-3),
        ("discrepancy: 0.003", "method: Marginal", 2e-3),
    ];
    for (noise, [rate, upper, log_likelihood]) in SCIPY {
        let scale = if noise.contains("s *") {
            r#""s": (min: 0.01)"#
        } else {
            ""
        };
        let equals = if noise.starts_with("Binomial") {
            "1 - exp(-x / 40)"
        } else {
            "x"
        };
        for (discrepancy, method, tolerance) in routes {
            println!("{noise} {discrepancy} {method}");
            let fields = format!(
                r#"time: (from: 0), parameters: {{"k": (min: 0), "A": (min: 0), {scale}}},
                states: {{"x": (rate: "-k * x", initial: "A", {discrepancy})}},
                observe: {{"y": (equals: "{equals}", noise: {noise})}},
                fit: (starts: 1, {method}), uncertainty: (profile: ["k"])"#
            );
            let result = run(&fields, TABLE);
            assert_near(&result, "estimates/k", rate, tolerance);
            assert_near(&result, "profiles/k/upper", upper, 10.0 * tolerance);
            assert_near(&result, "log_likelihood", log_likelihood, tolerance);
        }
    }
}

/// A constant mean `m`, for a column with these cells.
fn constant(noise: &str, cells: &str) -> Folder {
    let rows = cells
        .split(' ')
        .zip(0..)
        .map(|(cell, t)| format!("\n{t},{cell}"));
    let fields = format!(
        r#"parameters: {{"m": (start: 0.5)}}, observe: {{"y": (equals: "m", noise: {noise})}}"#
    );
    Folder::with_model(&fields, &format!("t,y{}", String::from_iter(rows)))
}

fn bootstrap_sd(result: &Value) -> f64 {
    let end = |side: &str| number(result, &format!("bootstrap/intervals/m/{side}"));
    (end("upper") - end("lower")) / (2.0 * Z95)
}

#[test]
fn a_standard_error_allows_for_the_sd_that_censored_values_leave_in_doubt() {
    // From the inverse of the Tobit model's Hessian in the mean and the sd, and with the sd known.
    for (noise, error) in [
        ("Normal()", 0.396_088),
        ("Normal(sd: 0.7173024)", 0.279_114),
    ] {
        let result = constant(noise, "<1 1.2 <1 <1 1.9 <1 <1 1.4 <1 <1").json("fit m.ron");
        assert_near(&result, "estimates/m", 0.644_288, 1e-5);
        assert_near(&result, "wald/m/se", error, 1e-5);
    }
}

#[test]
fn a_collocated_standard_error_allows_for_the_sd_of_each_censored_column() {
    // Each column is the one above, with an sd of its own, so the information doubles.
    let cells = "<1 1.2 <1 <1 1.9 <1 <1 1.4 <1 <1".split(' ').zip(0..);
    let rows = String::from_iter(cells.map(|(cell, t)| format!("\n{t},{cell},{cell}")));
    let fields = r#"parameters: {"m": (start: 0.5)}, quantities: {"twice": "2 * x(9)"},
        states: {"x": (rate: "0", initial: "m", discrepancy: 0.0001)},
        observe: {"y": (equals: "x"), "z": (equals: "x")}"#;
    let result = run(fields, &format!("t,y,z{rows}"));
    assert_near(&result, "wald/m/se", 0.396_088 / 2f64.sqrt(), 1e-4);
    assert_near(&result, "wald/twice/se", 0.396_088 * 2f64.sqrt(), 1e-4);
}

#[test]
fn a_share_of_trials_has_its_textbook_answers() {
    let folder = constant("Binomial(trials: 50)", "0 50 12 18 20 20");
    let result = folder.json("bootstrap m.ron --replicates 2000");
    let error = (0.4f64 * 0.6 / 300.0).sqrt();
    assert_near(&result, "estimates/m", 0.4, 1e-7);
    assert_near(&result, "wald/m/se", error, 1e-5);
    assert!((bootstrap_sd(&result) / error - 1.0).abs() < 0.06);
    // Pearson's statistic is the sum of (y - 20)^2 / 12.
    assert_near(
        &folder.json("evaluate m.ron --set m=0.4"),
        "chi2",
        1368.0 / 12.0,
        1e-9,
    );
    // The next share has the variance of 50 new trials, and that of the estimate.
    let next = folder.json("forecast m.ron --horizon 1 --draws 4000");
    let end = |side: &str| number(&next, &format!("forecast/y/summaries/0/{side}"));
    let sd = (0.24f64 / 50.0 + error * error).sqrt();
    assert!(((end("upper") - end("lower")) / (2.0 * Z95 * sd) - 1.0).abs() < 0.1);
}

#[test]
fn replicates_are_censored_as_the_table_is() {
    // With only the side of zero known, the estimate is the probit of the share above. Its variance
    // is pi / 2 times that of a mean, which uncensored replicates would have.
    let folder = constant("Normal(sd: 1)", &["<0 >0"; 50].join(" "));
    let result = folder.json("bootstrap m.ron --replicates 1000");
    let error = (std::f64::consts::FRAC_PI_2 / 100.0).sqrt();
    assert_near(&result, "estimates/m", 0.0, 1e-6);
    assert_near(&result, "wald/m/se", error, 1e-5);
    assert!((bootstrap_sd(&result) / error - 1.0).abs() < 0.12);
    let evaluation = folder.json("evaluate m.ron --set m=0");
    assert_near(&evaluation, "log_likelihood", 100.0 * 0.5f64.ln(), 1e-12);
    // Each residual is a quartile of the normal distribution.
    assert_near(
        &evaluation,
        "chi2",
        100.0 * 0.674_489_750_196f64.powi(2),
        1e-8,
    );
    assert!(
        folder
            .refusal("sample m.ron")
            .contains("known only by a limit")
    );
}

#[test]
fn simulated_counts_are_suppressed_as_the_table_s_are() {
    let folder = constant("Poisson", &["<5 9"; 500].join(" "));
    let table = folder.text("simulate m.ron --truth m=5 --table -");
    let cells: Vec<&str> = table
        .lines()
        .skip(1)
        .map(|row| row.split_once(',').unwrap().1)
        .collect();
    let (hidden, shown): (Vec<&str>, Vec<&str>) = cells.iter().partition(|cell| **cell == "<5");
    // A Poisson count with mean 5 is below 5 with probability 0.4405.
    assert!((hidden.len() as f64 / 1000.0 - 0.4405).abs() < 0.05);
    assert!(shown.iter().all(|cell| cell.parse::<u32>().unwrap() >= 5));
}

#[test]
fn a_limit_is_never_scored_as_a_value() {
    let folder = constant("Poisson", "6 8 <5 7 9 <5 7 <5");
    let result = folder.json("backtest m.ron --cutoffs 4 --draws 50");
    let origin = &result["cutoffs"][0];
    assert_eq!(origin["forecasts"].as_array().unwrap().len(), 1);
    assert!(warns(origin, "known only by a limit"));
    assert_eq!(
        folder.json("run m.ron --set data.until=4")["unseen"]["y"]["rows"],
        1
    );
    let high = constant("Poisson", "6 8 >9 7").json("forecast m.ron --draws 50");
    assert!(warns(&high, "the peak of `y`"));
    assert_near(&high, "outlook/rows/y/censored/0/1", 10.0, 0.0);
}

#[test]
fn a_value_before_the_dose_is_below_any_limit() {
    let fields = r#"parameters: {"k": (min: 0)}, states: {"x": (rate: "k", initial: "0")},
        observe: {"y": (equals: "x", noise: LogNormal(sd: 0.1), lower_limit: 0.5)}"#;
    assert_near(
        &run(fields, "t,y\n0,BLQ\n1,2\n2,16"),
        "estimates/k",
        4.0,
        1e-6,
    );
}

#[test]
fn a_held_out_row_that_is_censored_is_not_judged_by_its_limit() {
    let folder = Folder::with_model(
        r#"data: (file: "d.csv", time: "t", until: 2), time: (from: 0, to: 5),
        parameters: {"m": ()}, observe: {"y": (equals: "m", noise: Normal(sd: 0.1))}"#,
        "t,y\n0,1.1\n1,0.9\n2,1\n3,<5\n4,1.05\n5,3\n",
    );
    for command in ["bootstrap m.ron", "forecast m.ron"] {
        let result = folder.json(command);
        assert_near(&result, "held_out/rows", 2.0, 0.0);
        assert_near(&result, "held_out/inside", 1.0, 0.0);
    }
}

#[test]
fn nothing_at_all_is_simulated_as_below_the_limit() {
    let folder = Folder::with_model(
        r#"parameters: {"a": (start: 1)},
        observe: {"y": (equals: "a * t", noise: LogNormal(sd: 0.01), lower_limit: 0.2)}"#,
        "t,y\n0,BLQ\n1,1\n2,2",
    );
    assert!(
        folder
            .text("simulate m.ron --table -")
            .starts_with("t,y\n0,<0.2\n")
    );
}
