//! Running totals, uneven gaps, parameters that wander, and definitions over time.

use crate::support::{Folder, Z95, assert_near, line, number, run};

const TOTALS: &str = "t,y\n0,40\n2,47\n3,\n7,71\n13,92\n15,104\n18,110\n";

/// With a discrepancy too small to matter, the same model is fitted by collocation.
const DISCREPANCIES: [&str; 2] = ["Exact", "1e-3"];

fn steady_rate(discrepancy: &str, rest: &str) -> String {
    format!(
        r#"parameters: {{"rate": (min: 0)}},
        states: {{"C": (rate: "rate", initial: "0", discrepancy: {discrepancy})}}, {rest}"#
    )
}

fn totals(discrepancy: &str) -> Folder {
    let rest = r#"time: (to: 18), data: (file: "d.csv", time: "t", until: 13),
        observe: {"y": (equals: "C", noise: Poisson, cumulative: true)}"#;
    Folder::with_model(&steady_rate(discrepancy, rest), TOTALS)
}

fn column(table: &str, name: &str) -> Vec<f64> {
    let mut rows = table.lines().map(|line| Vec::from_iter(line.split(',')));
    let place = rows.next().unwrap().iter().position(|&own| own == name);
    rows.map(|row| row[place.unwrap()].parse().unwrap())
        .collect()
}

#[test]
fn a_running_total_gives_the_poisson_rate_and_goes_on_from_its_last_value() {
    for discrepancy in DISCREPANCIES {
        let folder = totals(discrepancy);
        let result = folder.json("run m.ron --out out");
        assert_near(&result, "estimates/rate", 4.0, 1e-5);
        assert_near(&result, "wald/rate/se", (4.0f64 / 13.0).sqrt(), 1e-3);
        // From 92, the totals to expect are 100 and 112.
        assert_near(&result, "unseen/y/mae", 3.0, 1e-4);
        let fitted = column(&folder.read("out/trajectory.csv"), "fitted y");
        assert!((fitted[0] - 40.0).abs() + (fitted[fitted.len() - 1] - 112.0).abs() < 1e-3);
    }
}

#[test]
fn a_simulated_total_is_written_as_a_total() {
    let folder = totals("Exact");
    let simulated = |flags: &str| {
        let table = folder.text(&format!(
            "simulate m.ron --truth rate=3 --no-noise --table - {flags}"
        ));
        Vec::from_iter(column(&table, "y").into_iter().map(f64::round))
    };
    assert_eq!(simulated(""), [40.0, 46.0, 61.0, 79.0, 85.0, 94.0]);
    assert_eq!(
        simulated("--set time.from=0 --times 2:6:2"),
        [6.0, 12.0, 18.0]
    );
}

#[test]
fn a_shift_by_an_input_counts_over_uneven_gaps() {
    let rest = r#"inputs: {"gap": Steps("gap")},
        observe: {"y": (equals: "C(t) - C(t - gap)", noise: Poisson)}"#;
    for discrepancy in DISCREPANCIES {
        let table = "t,y,gap\n2,7,2\n7,24,5\n13,21,6\n";
        let result = run(&steady_rate(discrepancy, rest), table);
        assert_near(&result, "estimates/rate", 4.0, 1e-5);
    }
}

#[test]
fn a_wandering_parameter_follows_the_kalman_filter() {
    let fields = r#"time: (from: 0), quantities: {"last": "k(4)"},
        parameters: {"k": (scale: Log, prior: LogNormal(median: 3, sd: 0.5),
            wander: (sd: 0.2, towards: 2, time: 5))},
        observe: {"y": (equals: "k", noise: LogNormal(sd: 0.1))}"#;
    let result = run(fields, "t,y\n1,2.9\n2,2.2\n3,2.6\n4,1.7\n");
    let (mut mean, mut variance, decay) = (1.5f64.ln(), 0.25, (-0.2f64).exp());
    for value in [2.9f64, 2.2, 2.6, 1.7] {
        variance = decay * decay * variance + 0.04 * 2.5 * (1.0 - decay * decay);
        let gain = variance / (variance + 0.01);
        mean = decay * mean + gain * ((value / 2.0).ln() - decay * mean);
        variance *= 1.0 - gain;
    }
    assert_near(&result, "estimates/last", 2.0 * mean.exp(), 0.01);
    assert_near(&result, "sd/discrepancy/k", 0.2, 1e-12);
    assert!(number(&result, "estimates/k(0)") > 2.0);
}

#[test]
fn a_definition_is_shown_over_time_with_its_band() {
    for discrepancy in DISCREPANCIES {
        let fields = format!(
            r#"{} all_states: (discrepancy: {discrepancy}), uncertainty: (bootstrap: 1000),
            define: {{"twice": "2 * x + t", "steady": "a + b"}}"#,
            line::FIELDS
        );
        let folder = Folder::with_model(&fields, line::TABLE);
        let result = folder.json("run m.ron --out out");
        let table = folder.read("out/trajectory.csv");
        let end = 2.0 * (line::A + 10.0 * line::B) + 10.0;
        assert!((column(&table, "twice").pop().unwrap() - end).abs() < 1e-3);
        assert!(!table.contains("steady"));
        let last = result["bootstrap"]["times"].as_array().unwrap().len() - 1;
        let upper = format!("bootstrap/definitions/twice/upper/{last}");
        assert_near(&result, &upper, end + Z95 * 2.0 * line::se_at(10.0), 0.01);
    }
}
