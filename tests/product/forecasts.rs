//! Forecasts as users get them: quantiles, peaks, scenarios, the hubs' file, and backtests.

use serde_json::Value;

use crate::support::line::{A, B, FIELDS, TABLE, se_at};
use crate::support::{Folder, Z95, assert_near, number, warns};

/// The upper quartile of the standard normal.
const Z50: f64 = 0.674_489_750_196;

/// A line whose slope a scenario can scale.
const SCALED: &str = r#"time: (from: 0), constants: {"c": 1}, parameters: {"a": (), "b": ()},
    define: {"twice": "2 * x"}, states: {"x": (rate: "c * b", initial: "a")},
    observe: {"y": (equals: "x", noise: Normal(sd: Fixed(0.4)))},"#;

/// Weekly rows that are known to be 10 with an sd of 2.
const LEVEL: &str = r#"title: "Isle", parameters: {"m": (prior: Normal(mean: 10, sd: 1e-4))},
    observe: {"y": (equals: "m", noise: Normal(sd: Fixed(2)))},"#;
const WEEKS: &str = "t,y\n2023-10-21,9\n2023-10-28,12\n2023-11-04,8\n2023-11-11,10\n";

#[track_caller]
fn assert_within(result: &Value, path: &str, expected: f64, reach: f64) {
    let found = number(result, path);
    let is_near = (found - expected).abs() <= reach;
    assert!(is_near, "{path} is {found}, not {expected}");
}

#[test]
fn the_quantiles_of_a_line_are_those_of_its_normal_prediction() {
    let result = Folder::with_model(FIELDS, TABLE)
        .json("forecast m.ron --horizon 6 --every 3 --draws 20000 --levels 0.25,0.5,0.975");
    assert_eq!(result["forecast"]["y"]["times"].to_string(), "[9.0,12.0]");
    for (k, t) in [9.0, 12.0].into_iter().enumerate() {
        let (mean, sd) = (A + B * t, se_at(t).hypot(0.4));
        for (key, z) in [
            (format!("quantiles/{k}/0"), -Z50),
            (format!("quantiles/{k}/1"), 0.0),
            (format!("quantiles/{k}/2"), Z95),
            (format!("summaries/{k}/lower"), -Z95),
            (format!("summaries/{k}/half/upper"), Z50),
        ] {
            assert_within(
                &result,
                &format!("forecast/y/{key}"),
                mean + z * sd,
                0.07 * sd,
            );
        }
    }
    let upper = A + 10.0 * B + Z95 * se_at(10.0);
    assert_within(&result, "outlook/estimates/end/upper", upper, 0.05);
}

#[test]
fn a_peak_is_to_come_as_often_as_a_later_row_beats_the_highest_so_far() {
    let result = Folder::with_model(LEVEL, WEEKS).json("forecast m.ron --horizon 21 --draws 10000");
    // Each of three rows stays under 12 with the chance that a standard normal is under 1.
    let to_come = 1.0 - 0.841_344_746_f64.powi(3);
    assert_within(&result, "outlook/peaks/y/to_come", to_come, 0.02);
    assert_within(&result, "outlook/peaks/y/at_end", to_come / 3.0, 0.015);
    assert_within(&result, "outlook/peaks/y/size/median", 12.0, 0.0);
    assert_within(&result, "outlook/peaks/y/time/median", 7.0, 0.0);
}

#[test]
fn a_scenario_differs_from_the_base_case_draw_by_draw() {
    let result = Folder::with_model(SCALED, TABLE)
        .json("forecast m.ron --horizon 4 --every 4 --draws 10000 --scenario half:c=0.5");
    // Half the slope for four units of time takes off 2 b, whose sd is 0.2. The noise cancels.
    let path = "outlook/scenarios/half/difference/forecast/y/summaries/0";
    assert_within(&result, &format!("{path}/median"), -2.0 * B, 0.01);
    assert_within(
        &result,
        &format!("{path}/upper"),
        -2.0 * B + Z95 * 0.2,
        0.02,
    );
    let path = "outlook/scenarios/half/forecast/y/summaries/0/median";
    assert_within(&result, path, A + 8.0 * B, 0.04);
}

#[test]
fn a_scenario_moves_an_event_of_a_state_with_a_discrepancy() {
    let fields = r#"constants: {"day": 2.5}, parameters: {"a": ()},
        states: {"x": (rate: "0", initial: "a", discrepancy: 0.01)},
        events: [(at: "day", set: {"x": "x + 5"})],
        observe: {"y": (equals: "x", noise: Normal(sd: 0.1))}"#;
    let result = Folder::with_model(fields, "t,y\n0,1\n1,1\n2,1")
        .json("forecast m.ron --horizon 3 --every 1 --draws 100 --scenario late:day=4.5");
    for (k, difference) in [-5.0, -5.0, 0.0].into_iter().enumerate() {
        let path = format!("outlook/scenarios/late/difference/forecast/y/summaries/{k}/median");
        assert_within(&result, &path, difference, 1e-9);
    }
}

#[test]
fn a_state_keeps_to_its_bound_up_to_the_last_time() {
    let fields = r#"parameters: {"a": ()},
        states: {"x": (rate: "0", initial: "a", discrepancy: 1, min: 0)},
        observe: {"y": (equals: "x", noise: Normal(sd: 0.001))}"#;
    let result = Folder::with_model(fields, "t,y\n0,0.5\n1,0.5\n2,0.5")
        .json("forecast m.ron --horizon 2 --every 1 --draws 400 --levels 0.05");
    // Well over a twentieth of the draws are on the bound.
    for k in 0..2 {
        assert_within(&result, &format!("forecast/y/quantiles/{k}/0"), 0.0, 0.005);
    }
}

#[test]
fn the_hubs_file_has_their_columns_dates_and_horizons() {
    let folder = Folder::with_model(LEVEL, WEEKS);
    let result = folder.json("forecast m.ron --out plain");
    let plain = folder.read("plain/hubverse.csv");
    let lines: Vec<&str> = plain.lines().collect();
    let header =
        "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value";
    assert_eq!((lines[0], lines.len()), (header, 1 + 4 * 23));
    let (labels, value) = lines[1 + 23 + 1].rsplit_once(',').unwrap();
    assert_eq!(labels, "2023-11-11,y,2,2023-11-25,Isle,quantile,0.025");
    assert_near(
        &result,
        "forecast/y/quantiles/1/1",
        value.parse().unwrap(),
        1e-12,
    );

    let labels = "--target y=admissions --location 06 --reference-date 2023-11-18";
    folder.text(&format!("forecast m.ron {labels} --out named"));
    let first = "\n2023-11-18,admissions,0,2023-11-18,06,quantile,0.01,";
    assert!(folder.read("named/hubverse.csv").contains(first));
}

#[test]
fn the_result_is_the_same_with_files_in_shards_and_shown_again() {
    let folder = Folder::with_model(SCALED, TABLE);
    let command = "forecast m.ron --draws 200 --scenario half:c=0.5";
    let summary = folder.text(&format!("{command} --out whole"));
    let whole = folder.read("whole/result.json");
    assert_eq!(folder.text(&format!("{command} --json --threads 1")), whole);
    assert!(summary.starts_with(&folder.text("show whole/result.json")));
    for index in 1..=2 {
        folder.text(&format!("{command} --shard {index}/2 --out parts"));
    }
    folder.text("merge parts --out merged");
    for file in folder.read("whole/.knotwork-files").lines() {
        let [whole, merged] = ["whole", "merged"].map(|out| folder.read(&format!("{out}/{file}")));
        assert!(whole == merged, "{file}");
    }
}

#[test]
fn run_forecasts_where_the_file_asks_with_bands_and_with_names_as_text() {
    let plan = r#"forecast: (horizon: 4, scenarios: {"=<b>": {"c": 0.5}})"#;
    let folder = Folder::with_model(&format!("{SCALED} {plan}"), TABLE);
    assert!(folder.json("fit m.ron").get("forecast").is_none());
    folder.text("run m.ron --out out");
    let table = folder.read("out/trajectory.csv");
    let last = |name: &str| -> f64 {
        let header = table.lines().next().unwrap();
        let place = header.split(',').position(|own| own == name).unwrap();
        let cell = table.lines().last().unwrap().split(',').nth(place);
        cell.unwrap().parse().unwrap()
    };
    assert_eq!(last("t"), 10.0);
    assert!((last("twice upper") - 2.0 * (A + 10.0 * B + Z95 * se_at(10.0))).abs() < 0.4);
    assert!((last("'=<b>: x median") - (A + 8.0 * B)).abs() < 0.1);
    assert!(
        folder
            .read("out/hubverse-scenarios.csv")
            .contains("\n'=<b>,6,y,1,7,")
    );
    let page = folder.read("out/report.html");
    assert!(page.find("Forecast of y").unwrap() < page.find("<table>").unwrap());
    assert!(page.contains(r#"aria-label="twice""#) && !page.contains("<b>"));
}

#[test]
fn a_forecast_that_makes_no_sense_is_refused() {
    let folder = Folder::with_model(SCALED, TABLE);
    for (flags, complaint) in [
        ("--horizon -1", "above zero"),
        ("--levels 0.5,1.5", "level"),
        ("--scenario c=2", "NAME:CONSTANT=VALUE"),
        ("--scenario s:k=2", "`k`"),
        ("--scenario s:c=2 --scenario s:c=3", "two scenarios"),
        ("--target z=cases", "not an observed column"),
        ("--reference-date 6.5", "whole number of steps"),
        ("--horizon 1000 --every 1 --draws 1000000", "limit"),
    ] {
        let refusal = folder.refusal(&format!("forecast m.ron {flags}"));
        assert!(refusal.contains(complaint), "{flags}: {refusal}");
    }
}

#[test]
fn a_backtest_scores_by_horizon_and_against_a_flat_line() {
    let folder = Folder::with_model(LEVEL, "t,y\n1,10\n2,10\n3,10\n4,12\n5,16\n");
    let result = folder.json("backtest m.ron --cutoffs 2,3 --horizon 2 --draws 20000");
    // The rows lie 0 and 1 sd out at the first horizon, and 1 and 3 at the second.
    for (path, expected) in [
        ("horizons/0/from", 1.0),
        ("horizons/0/overall/coverage_50", 0.5),
        ("horizons/0/overall/coverage_95", 1.0),
        ("horizons/1/scores/y/coverage_50", 0.0),
        ("horizons/1/scores/y/coverage_95", 0.5),
        ("calibration/4/nominal", 0.5),
        ("calibration/4/observed", 0.25),
        ("cutoffs/1/forecasts/1/baseline_wis", 6.0),
        (
            "cutoffs/1/forecasts/1/baseline_log_wis",
            (17.0_f64 / 11.0).ln(),
        ),
        ("failed", 0.0),
    ] {
        assert_within(&result, path, expected, 1e-12);
    }
    // The scores of a standard normal's 23 quantiles at 0, 1 and 3. The flat line misses by 10.
    let total = 2.0 * (0.2131 + 2.0 * 0.5344 + 2.2519);
    assert_near(&result, "overall/wis", total / 4.0, 0.02);
    assert_near(&result, "overall/relative_wis", total / 10.0, 0.02);
}

#[test]
fn a_backtest_scores_a_cumulative_column_on_its_totals() {
    let fields = r#"parameters: {"r": (scale: Log)}, states: {"C": (rate: "r", initial: "0")},
        observe: {"y": (equals: "C", noise: Poisson, cumulative: true)},"#;
    let folder = Folder::with_model(fields, "t,y\n0,500\n1,600\n3,800\n4,900\n6,1110\n9,1400\n");
    let result = folder.json("backtest m.ron --cutoffs 4 --draws 5000");
    // Five units of time add a negative binomial count, of mean 500 and variance 500 (1 + 5 / 4).
    for (key, expected, reach) in [
        ("observed", 1400.0, 0.0),
        ("predicted", 1400.0, 0.01),
        ("median", 1400.0, 3.0),
        ("upper", 1400.0 + Z95 * 1125_f64.sqrt(), 6.0),
        ("baseline_wis", 0.0, 1e-9),
    ] {
        assert_within(
            &result,
            &format!("cutoffs/0/forecasts/1/{key}"),
            expected,
            reach,
        );
    }
}

#[test]
fn a_cut_off_that_fails_is_counted_and_shown() {
    // No `k` is large enough for the first row alone.
    let fields = r#"parameters: {"k": (min: 0.01)},
        observe: {"y": (equals: "t / k", noise: Normal(sd: Fixed(0.4)))},"#;
    let folder = Folder::with_model(fields, "t,y\n1,-0.3\n2,1.1\n4,2.0\n6,2.9\n");
    let result = folder.json("backtest m.ron --cutoffs 1,4");
    assert!(result["failed"] == 1 && result["cutoffs"][0]["message"].is_string());
    assert_eq!(result["overall"]["forecasts"], 1);
    assert!(
        folder
            .text("backtest m.ron --cutoffs 1,4")
            .contains("failed cut-off")
    );
}

/// The data say nothing of `p`, so its draws have the quartiles of its prior.
#[test]
fn a_forecast_draws_from_a_prior_without_a_centre() {
    let rayleigh = [0.75f64, 0.25].map(|above| 2.0 * (-2.0 * above.ln()).sqrt());
    let priors = [
        ("Uniform(min: 1, max: 5)", [2.0, 4.0]),
        ("LogUniform(min: 1, max: 16)", [2.0, 8.0]),
        // Half the quartiles of chi-squared with six degrees of freedom.
        ("Gamma(shape: 3, scale: 1)", [1.7273, 3.9204]),
        ("Rayleigh(scale: 2)", rayleigh),
    ];
    for (prior, [lower, upper]) in priors {
        for scale in ["Linear", "Log"] {
            let fields = format!(
                r#"parameters: {{"m": (), "p": (start: 3, scale: {scale}, prior: {prior})}},
                observe: {{"y": (equals: "m + 1e-9 * p", noise: Normal(sd: 1))}}"#
            );
            let folder = Folder::with_model(&fields, "t,y\n0,1\n1,2\n");
            let result = folder.json("forecast m.ron --draws 40000");
            assert_near(&result, "outlook/estimates/p/half/lower", lower, 0.06);
            assert_near(&result, "outlook/estimates/p/half/upper", upper, 0.06);
        }
    }
}

#[test]
fn rows_that_go_by_months_are_forecast_by_the_calendar() {
    let months = "2020-11 2020-12 2021-01";
    for (rows, flags, expected) in [
        (
            months,
            "",
            "1,2021-02-28 2,2021-03-31 3,2021-04-30 4,2021-05-31",
        ),
        (months, "--horizon 30", "1,2021-02-28"),
        (
            months,
            "--every 90 --horizon 180",
            "1,2021-04-30 2,2021-07-31",
        ),
        (
            months,
            "--every 14 --horizon 30",
            "1,2021-01-15 2,2021-01-29",
        ),
        (
            months,
            "--horizon 60 --reference-date 2021-03",
            "-1,2021-02-28 0,2021-03-31",
        ),
        (
            "2020-Q1 2020-Q2",
            "--horizon 180",
            "1,2020-09-30 2,2020-12-31",
        ),
        (
            "2020-12-31 2021-01-31 2021-02-28",
            "--horizon 60",
            "1,2021-03-31 2,2021-04-30",
        ),
        ("2022-07-15 2023-07-15", "--horizon 365", "1,2024-07-15"),
        (
            "2021-01-04 2021-02-01 2021-03-01",
            "--horizon 56",
            "1,2021-03-29 2,2021-04-26",
        ),
    ] {
        let table = format!("t,y\n{},10", rows.replace(' ', ",10\n"));
        let folder = Folder::with_model(LEVEL, &table);
        folder.text(&format!(
            "forecast m.ron --draws 50 --levels 0.5 --out o {flags}"
        ));
        let file = folder.read("o/hubverse.csv");
        let step = |line: &str| Vec::from_iter(line.split(','))[2..4].join(",");
        let steps = Vec::from_iter(file.lines().skip(1).map(step));
        assert_eq!(steps.join(" "), expected, "{rows} {flags}");
    }
}

#[test]
fn a_forecast_keeps_to_the_bounds_of_exact_states() {
    // The mean of four rows is 10, with a standard error of 1, so half of its posterior is cut off.
    let fields = r#"states: {"x": (rate: "0", max: 10)}, quantities: {"level": "x(0)"},
        observe: {"y": (equals: "x", noise: Normal(sd: 2))}"#;
    let folder = Folder::with_model(fields, "t,y\n0,9\n1,11\n2,9\n3,11");
    let tied = fields.replace(
        r#"rate: "0", max: 10"#,
        r#"rate: "0", max: 10, initial: "a""#,
    );
    folder.write(
        "tied.ron",
        format!(r#"Model(parameters: {{"a": ()}}, data: (file: "d.csv", time: "t"), {tied})"#),
    );
    for file in ["m.ron", "tied.ron"] {
        let result = folder.json(&format!("forecast {file} --draws 4000"));
        // A free first value simply has the bound as its own.
        assert_eq!(warns(&result, "`x` rule out"), file == "tied.ron");
        // The median of a half-normal is 0.674.
        assert_near(
            &result,
            "outlook/estimates/level/median",
            10.0 - 0.674,
            0.01,
        );
    }
}

#[test]
fn a_bound_that_only_a_scenario_passes_leaves_the_forecast_alone() {
    let fields = |bound: &str| {
        format!(
            r#"constants: {{"drain": 0}}, parameters: {{"k": (start: 5, min: 0)}},
            states: {{"x": (rate: "-k * x - drain", initial: "0", {bound})}},
            events: [(at: 0.05, set: {{"x": "100"}})], observe: {{"y": (equals: "x", noise: Normal(sd: 5))}}"#
        )
    };
    let table = "t,y\n0,0\n0.1,70\n0.2,33\n0.3,15\n0.4,8";
    let command = "forecast m.ron --horizon 5000 --every 2500 --draws 200 --scenario s:drain=1";
    let [free, bounded] =
        ["", "min: 0"].map(|bound| Folder::with_model(&fields(bound), table).json(command));
    for end in ["lower", "upper"] {
        let path = format!("outlook/estimates/k/{end}");
        assert_near(&bounded, &path, number(&free, &path), 0.02);
    }
    assert!(warns(&bounded, "takes `x` out of bounds") && !warns(&bounded, "rule out"));
}
