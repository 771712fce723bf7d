//! Predictions of running totals, against the sums of their rows' noise.

use crate::support::{Folder, Z95, assert_near, curve, every, number, warns};

/// A total that is known to rise by 100 in a unit of time, with rows 2 apart. It is 1300.5 at the
/// last, at time 8, where the model's own is 800.
fn steady_rise(noise: &str) -> Folder {
    let fields = format!(
        r#"time: (to: 24), parameters: {{"r": (prior: Normal(mean: 100, sd: 1e-4))}},
        states: {{"C": (rate: "r", initial: "0")}},
        observe: {{"y": (equals: "C", noise: {noise}, cumulative: true)}}"#
    );
    let base = if noise.contains("Binomial") {
        500.0
    } else {
        500.5
    };
    Folder::with_model(&fields, &curve(every(2.0, 8.0), |t| base + 100.0 * t))
}

/// Each noise with the variance of a row whose mean is 200, and of one whose mean is 100.
const NOISES: [(&str, f64, f64); 3] = [
    ("Normal(sd: 3)", 9.0, 9.0),
    ("LogNormal(sd: 0.02)", 16.0, 4.0),
    ("NegativeBinomial(dispersion: 50)", 1000.0, 300.0),
];

#[track_caller]
fn assert_variance([lower, upper]: [f64; 2], variance: f64, case: &str) {
    let ratio = (upper - lower) / (2.0 * Z95 * variance.sqrt());
    assert!((ratio - 1.0).abs() < 0.07, "{case}: {ratio} times as wide");
}

#[test]
fn a_forecast_total_has_the_noise_of_its_rows_however_often_it_is_shown() {
    for (noise, whole, half) in NOISES {
        let folder = steady_rise(noise);
        for (step, place, variance) in [
            (0.5, 1, half),
            (0.5, 31, 8.0 * whole),
            (2.0, 7, 8.0 * whole),
            (3.0, 0, whole + half),
            (16.0, 0, 8.0 * whole),
        ] {
            let command = format!("forecast m.ron --horizon 16 --every {step} --draws 4000");
            let result = folder.json(&command);
            let end = |side| number(&result, &format!("forecast/y/summaries/{place}/{side}"));
            let case = format!("{noise}, every {step}");
            assert_variance(["lower", "upper"].map(end), variance, &case);
        }
    }
}

#[test]
fn a_bootstrap_band_of_a_total_has_the_noise_of_every_row_ahead() {
    for (noise, whole, _) in NOISES {
        let result = steady_rise(noise).json("bootstrap m.ron --replicates 2000");
        let last = result["bootstrap"]["times"].as_array().unwrap().len() - 1;
        let end = |side| number(&result, &format!("bootstrap/predictions/y/{side}/{last}"));
        assert_variance(["lower", "upper"].map(end), 8.0 * whole, noise);
    }
}

#[test]
fn the_band_of_a_fitted_total_lies_about_its_curve() {
    let folder = steady_rise("Normal(sd: 3)");
    folder.text("forecast m.ron --horizon 16 --out out");
    let table = folder.read("out/trajectory.csv");
    let mut rows = table.lines().map(|line| Vec::from_iter(line.split(',')));
    let header = rows.next().unwrap();
    let place = |name| header.iter().position(|own| *own == name).unwrap();
    let places = ["t", "fitted y", "fitted y median"].map(place);
    assert!(rows.clone().count() > 200);
    for row in rows {
        let [t, fitted, median] = places.map(|place| row[place].parse::<f64>().unwrap());
        for value in [fitted, median] {
            assert!((value - (500.5 + 100.0 * t)).abs() < 0.01, "{value} at {t}");
        }
    }
}

#[test]
fn a_monthly_total_has_one_row_in_each_calendar_month() {
    let fields = r#"parameters: {"r": (prior: Normal(mean: 100, sd: 1e-4))},
        states: {"C": (rate: "r", initial: "0")},
        observe: {"y": (equals: "C", noise: Normal(sd: 3), cumulative: true)}"#;
    let table = "t,y\n2021-04,0\n2021-05,3000\n2021-06,6100\n2021-07,9100";
    let result =
        Folder::with_model(fields, table).json("forecast m.ron --horizon 60 --draws 10000");
    // July and August are each a day longer than the median gap.
    for (place, variance) in [(0, 9.0), (1, 18.0)] {
        let end = |end: &str| number(&result, &format!("forecast/y/summaries/{place}/{end}"));
        assert_variance(["lower", "upper"].map(end), variance, "months");
    }
    let peak = number(&result, "outlook/peaks/y/size/median");
    assert!((3100.0..3103.0).contains(&peak), "{peak}");
}

#[test]
fn a_correction_is_not_fitted_as_a_slow_week() {
    // A hundred a day, less a correction on day 5. At 200 the totals of days 3 and 5 are level.
    for (noise, correction) in [
        ("Poisson", 170.0),
        ("Poisson", 200.0),
        ("LogNormal(sd: 0.1)", 170.0),
    ] {
        let fields = format!(
            r#"parameters: {{"r": ()}}, states: {{"C": (rate: "r", initial: "0")}},
            observe: {{"y": (equals: "C", noise: {noise}, cumulative: true)}}"#
        );
        let total = |t: f64| 100.0 * t - if t >= 5.0 { correction } else { 0.0 };
        let folder = Folder::with_model(&fields, &curve(every(1.0, 8.0), total));
        let result = folder.json("forecast m.ron --horizon 1");
        assert_near(&result, "estimates/r", 100.0, 1e-4);
        assert_near(&result, "forecast/y/summaries/0/median", total(9.0), 0.005);
        assert_eq!(result["warnings"].as_array().unwrap().len(), 1);
        assert!(warns(&result, "falls"));
        let band = folder.json("bootstrap m.ron --replicates 40");
        assert_eq!(band["bootstrap"]["converged"], 40);
        let scores = folder.json("backtest m.ron --cutoffs 5 --horizon 1");
        assert_near(&scores, "cutoffs/0/forecasts/0/median", total(6.0), 0.01);
        let simulated = folder.text("simulate m.ron --fitted --table -");
        assert!(!simulated.contains('>'), "{simulated}");
    }
}
