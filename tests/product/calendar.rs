//! Tables whose rows are weeks, months and quarters, in forecasts and backtests.

use crate::support::{Folder, assert_near, number, warns};

const DAYS: [u32; 14] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 29];

/// Ten a day, in each month from January 2023 to February 2024.
fn monthly(is_total: bool) -> String {
    let row = |k: usize| {
        let days: u32 = DAYS[if is_total { 0 } else { k }..=k].iter().sum();
        format!("\n{}-{:02},{}", 2023 + k / 12, k % 12 + 1, 10 * days)
    };
    String::from("t,y") + &String::from_iter((0..DAYS.len()).map(row))
}

fn steady(state: &str, column: &str) -> String {
    format!(
        r#"parameters: {{"r": ()}}, states: {{"C": (rate: "r", initial: "0", {state})}},
        observe: {{"y": (noise: Normal(sd: 0.01), {column})}}"#
    )
}

fn assert_medians(folder: &Folder, expected: [f64; 4]) {
    let result = folder.json("forecast m.ron --draws 50");
    assert_near(&result, "estimates/r", 10.0, 1e-4);
    for (k, value) in expected.into_iter().enumerate() {
        assert_near(
            &result,
            &format!("forecast/y/summaries/{k}/median"),
            value,
            1e-3,
        );
    }
}

#[test]
fn each_month_and_quarter_counts_its_own_days() {
    let (new, to_come) = (
        r#"equals: "C(t + days_in_month) - C(t)""#,
        [310.0, 300.0, 310.0, 300.0],
    );
    let rough = steady("discrepancy: 1e-3", new);
    for fields in [
        steady("", new),
        rough.clone(),
        rough + ", fit: (method: Marginal)",
    ] {
        assert_medians(&Folder::with_model(&fields, &monthly(false)), to_come);
    }
    let total = steady("", r#"equals: "C(t + days_in_month)", cumulative: true"#);
    let folder = Folder::with_model(&total, &monthly(true));
    assert_medians(&folder, [4560.0, 4860.0, 5170.0, 5470.0]);
    let quarters = steady("", r#"equals: "C(t + days_in_quarter) - C(t)""#);
    let folder = Folder::with_model(&quarters, "t,y\n2023-Q1,900\n2023-Q2,910\n2023-Q3,920");
    assert_medians(&folder, [920.0, 910.0, 910.0, 920.0]);
}

#[test]
fn a_rate_may_be_by_the_month() {
    let fields = r#"parameters: {"r": ()}, states: {"C": (rate: "r / days_in_month", initial: "0")},
        observe: {"y": (equals: "C", noise: Normal(sd: 0.01))}"#;
    let result =
        Folder::with_model(fields, "t,y\n2023-12,0\n2024-02,6\n2024-03,9").json("fit m.ron");
    assert_near(&result, "estimates/r", 3.0, 1e-6);
}

#[test]
fn a_backtest_goes_by_calendar_months() {
    let fields = steady("", r#"equals: "C(t + days_in_month) - C(t)""#);
    let folder = Folder::with_model(&fields, &monthly(false));
    let command = "backtest m.ron --from 2023-01 --to 2023-12 --every 30 --horizon 30 --draws 20";
    let result = folder.json(command);
    let cutoffs = result["cutoffs"].as_array().unwrap();
    assert_eq!(cutoffs.len(), 12);
    for (k, cutoff) in cutoffs.iter().enumerate() {
        assert_eq!(cutoff["label"], format!("2023-{:02}-01", k + 1));
        assert_eq!(cutoff["forecasts"].as_array().unwrap().len(), 1);
        assert_near(
            cutoff,
            "forecasts/0/median",
            f64::from(10 * DAYS[k + 1]),
            1e-3,
        );
    }
    let twice = folder.json("backtest m.ron --cutoffs 2023-06,2023-Q2 --draws 20");
    assert_eq!(twice["cutoffs"].as_array().unwrap().len(), 1);
}

#[test]
fn cutoffs_stay_where_they_are_asked_for() {
    let fields = r#"parameters: {"a": ()}, observe: {"y": (equals: "a", noise: Normal(sd: 1))}"#;
    let table = |days: &dyn Fn(u32) -> Vec<u32>| {
        let rows = |k: usize| days(DAYS[k]).into_iter().map(move |day| (k + 1, day));
        let row = |(month, day)| format!("\n2023-{month:02}-{day:02},1");
        String::from("t,y") + &String::from_iter((0..12).flat_map(rows).map(row))
    };
    let ends = Folder::with_model(fields, &table(&|last| vec![last]));
    let daily = Folder::with_model(fields, &table(&|last| Vec::from_iter(1..=last)));
    for (folder, from, to, expected) in [
        (&ends, "06-15", "08-15", "06-15 07-15 08-15"),
        (&ends, "06", "08", "06-30 07-31 08-31"),
        (&ends, "02-28", "04-30", "02-28 03-31 04-30"),
        (&daily, "01", "03", "01-31 02-28 03-31"),
    ] {
        let range = format!("--from 2023-{from} --to 2023-{to} --every 30");
        let result = folder.json(&format!("backtest m.ron {range} --horizon 30 --draws 20"));
        let cutoffs = result["cutoffs"].as_array().unwrap().iter();
        let labels = Vec::from_iter(cutoffs.map(|own| &own["label"].as_str().unwrap()[5..]));
        assert_eq!(labels.join(" "), expected);
    }
    let weekly = daily.json("backtest m.ron --from 2023-02 --to 2023-03 --every 7 --draws 20");
    assert_eq!(weekly["cutoffs"][4]["label"], "2023-03-28");
    let result = ends.json("backtest m.ron --horizon 90 --draws 20");
    assert_eq!(result["horizons"].as_array().unwrap().len(), 3);
}

#[test]
fn default_cutoffs_pass_over_a_gap() {
    let fields = r#"parameters: {"a": ()}, observe: {"y": (equals: "a", noise: Normal(sd: 1))}"#;
    let folder = Folder::with_model(fields, "t,y\n0,1\n1,2\n2,1\n3,2\n10,1\n11,2\n12,1");
    let result = folder.json("backtest m.ron --horizon 1 --draws 20");
    assert_eq!(number(&result, "cutoffs/0/time"), 10.0);
}

#[test]
fn a_hub_s_file_names_each_week_by_its_last_day() {
    let fields = steady("", r#"equals: "C(t + 7) - C(t)""#);
    let folder = Folder::with_model(&fields, "t,y\n2024-EW48,70\n2024-EW49,70");
    for (flag, row) in [
        ("", "2024-12-07,y,1,2024-12-14,"),
        ("--reference-date 2024-12-14", "2024-12-14,y,0,2024-12-14,"),
        ("--reference-date 2024-EW50", "2024-12-14,y,0,2024-12-14,"),
    ] {
        folder.text(&format!("forecast m.ron --draws 20 --out out {flag}"));
        let file = folder.read("out/hubverse.csv");
        assert!(file.lines().nth(1).unwrap().starts_with(row), "{file}");
    }
}

#[test]
fn rows_that_are_not_a_step_apart_are_warned_of() {
    let fields = steady("", r#"equals: "C(t) - C(t - 7)""#);
    for (table, is_odd) in [(&*monthly(false), true), ("t,y\n7,70\n14,70\n21,70", false)] {
        let result = Folder::with_model(&fields, table).json("forecast m.ron --every 7 --draws 20");
        assert_eq!(warns(&result, "its rows are"), is_odd);
    }
}

#[test]
fn a_constant_that_is_a_date_takes_another_in_digits() {
    let fields = r#"constants: {"c": "2020-W50"}, parameters: {"a": ()}, quantities: {"q": "c"},
        data: (file: "d.csv", time: "t", date_format: "epi-week"), observe: {"y": (equals: "a")}"#;
    let folder = Folder::with_model(fields, "t,y\n202052,1\n202053,2\n202101,4");
    for (value, time) in [("202101", 14.0), ("20201221", 1.0), ("5", 5.0)] {
        assert_near(
            &folder.json(&format!("fit m.ron --set c={value}")),
            "estimates/q",
            time,
            0.0,
        );
    }
}

#[test]
fn a_row_is_named_by_its_period_in_a_report_and_in_a_simulated_table() {
    let fields = steady("", r#"equals: "C(t + 7) - C(t)""#);
    for (first, second, row) in [
        ("2020-W53", "2021-W01", "y, week to 17 Jan 2021"),
        ("2020-EW53", "2021-EW01", "y, week to 16 Jan 2021"),
        ("Dec 2023", "Jan 2024", "y, month to 29 Feb 2024"),
        ("2023-Q4", "2024-Q1", "y, quarter to 30 Jun 2024"),
    ] {
        let table = format!("t,y\n{first},70\n{second},70");
        let folder = Folder::with_model(&fields, &table);
        let text = folder.text("forecast m.ron --draws 20");
        assert!(text.contains(row), "{text}");
        let simulated = folder.text("simulate m.ron --truth r=10 --no-noise --table -");
        let times = simulated
            .lines()
            .map(|line| line.split(',').next().unwrap());
        assert_eq!(Vec::from_iter(times), ["t", first, second]);
    }
}
