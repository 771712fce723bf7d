//! What a result leads with, and its verdict.

use serde_json::Value;

use crate::support::line::{FIELDS, TABLE};
use crate::support::{Folder, Z95, assert_near, number, warns};

#[test]
fn json_is_the_same_with_and_without_files() {
    let plans = r#"uncertainty: (profile: ["b"], bootstrap: 40), forecast: (draws: 50),
        data: (file: "d.csv", time: "t", until: 4),"#;
    let folder = Folder::with_model(&format!("{FIELDS} {plans}"), TABLE);
    folder.text("new --example epidemic");
    for command in [
        "run m.ron",
        "fit m.ron",
        "evaluate m.ron",
        "profile m.ron a b --joint",
        "bootstrap m.ron",
        "sample m.ron --proposals 20",
        "forecast m.ron",
        "forecast epidemic.ron --draws 50",
        "backtest m.ron --cutoffs 3 --draws 50",
        "sweep m.ron data.until --values 3,4",
        "coverage m.ron --replicates 2 --bootstrap 9",
        "simulate m.ron --fitted",
    ] {
        let alone = folder.text(&format!("{command} --json"));
        assert!(
            alone == folder.text(&format!("{command} --json --out out")),
            "{command}"
        );
        assert!(alone == folder.read("out/result.json"), "{command}");
    }
}

#[test]
fn the_quantities_come_first_with_one_interval_and_then_the_verdict() {
    let folder = Folder::with_model(FIELDS, TABLE);
    let summary = folder.text("fit m.ron --out out");
    let lines = summary.lines().filter(|line| !line.is_empty());
    let lines = Vec::from_iter(lines.map(|line| Vec::from_iter(line.split_whitespace()).join(" ")));
    // 20.99 ± 1.96 × 0.719, from the closed form.
    assert_eq!(
        lines[1..3],
        ["name estimate 95% interval", "end 21.0 19.6 to 22.4"]
    );
    assert_eq!(lines[4], "No problem found");
    let page = folder.read("out/report.html");
    let (first, _) = page.split_once("<details").unwrap();
    for words in ["<svg", "19.6 to 22.4", "No problem found"] {
        assert!(first.contains(words), "{words}");
    }
    assert!(!first.contains("Residuals") && page.contains("Residuals"));
}

/// A level of 10 that is known to within 0.5, under noise of sd 1, and then these rows.
fn level_and_then(later: &str) -> Folder {
    Folder::with_model(
        r#"time: (from: 0, to: 8), parameters: {"m": ()},
        data: (file: "d.csv", time: "t", until: 4),
        observe: {"y": (equals: "m", noise: Normal(sd: 1))}"#,
        &format!("t,y\n1,9.5\n2,10.5\n3,9.5\n4,10.5\n{later}"),
    )
}

#[test]
fn held_out_rows_test_the_intervals_and_are_no_cause_for_a_warning() {
    for command in ["bootstrap m.ron", "forecast m.ron"] {
        for (later, inside, verdict) in [
            ("5,11.1\n6,8.9\n7,10.2\n8,9.9\n", 4, "No problem found"),
            ("5,11.1\n6,14.2\n7,5.5\n8,20.1\n", 1, "Use with care"),
        ] {
            let folder = level_and_then(later);
            let result = folder.json(command);
            assert!(result["held_out"]["rows"] == 4 && result["held_out"]["inside"] == inside);
            assert_eq!(result["warnings"], Value::Array(Vec::new()));
            assert!(folder.text(command).contains(verdict), "{command}");
        }
    }
}

#[test]
fn a_forecast_is_tested_on_more_rows_than_its_chart_shows() {
    let row = |t: u32| format!("{t},{}\n", if t.is_multiple_of(4) { 30.5 } else { 10.5 });
    let folder = level_and_then(&String::from_iter((5..405).map(row)));
    for (step, rows, inside) in [(1, 400, 300), (2, 200, 100)] {
        let result = folder.json(&format!("forecast m.ron --horizon 400 --every {step}"));
        assert_eq!(result["held_out"]["rows"], rows);
        assert_eq!(result["held_out"]["inside"], inside);
    }
}

/// The lowest end of the bootstrap's band and of the forecast, under noise of sd 5.
fn lowest_ends(equals: &str, table: &str) -> [f64; 2] {
    let fields = format!(
        r#"time: (to: 8), parameters: {{"m": ()}}, uncertainty: (bootstrap: 999), forecast: (),
        observe: {{"y": (equals: "{equals}", noise: Normal(sd: 5))}}"#
    );
    let result = Folder::with_model(&fields, table).json("run m.ron");
    let band = result["bootstrap"]["predictions"]["y"]["lower"].as_array();
    let last = band.unwrap().last().unwrap().as_f64().unwrap();
    [last, number(&result, "forecast/y/summaries/3/lower")]
}

#[test]
fn bands_stop_at_zero_for_counts_and_for_nothing_else() {
    assert_eq!(lowest_ends("m", "t,y\n1,2\n2,0\n3,1\n4,1\n"), [0.0, 0.0]);
    let reach = Z95 * 5.0 * 1.25f64.sqrt();
    for (equals, table, centre) in [
        ("m", "t,y\n1,1.5\n2,0.5\n3,1\n4,1\n", 1.0),
        ("m - 3 * t", "t,y\n1,9\n2,6\n3,3\n4,0\n", -12.0),
    ] {
        for end in lowest_ends(equals, table) {
            assert!((end - (centre - reach)).abs() < 1.5, "{equals}: {end}");
        }
    }
}

#[test]
fn a_forecast_is_not_warned_of_what_it_allows_for() {
    let fields = r#"parameters: {"m": ()}, observe: {"y": (equals: "m")}"#;
    let folder = Folder::with_model(fields, "t,y\n1,9.5\n2,10.5\n3,9.5\n4,10.5\n");
    assert!(warns(&folder.json("fit m.ron"), "too narrow"));
    let forecast = folder.json("forecast m.ron");
    assert!(!warns(&forecast, "too narrow"));
    assert_near(&forecast, "forecast/y/summaries/0/median", 10.0, 0.02);
}
