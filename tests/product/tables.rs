//! Tables and dates, as the command meets them.

use crate::support::{Folder, assert_near, number, run, warns};

const LONG: &str = "week,area,measure,value,tested\n#date,#area,#measure,#value,#tested\n\
    202052,N,cases,<5,\n202052,N,positive,3,40\n202052,S,cases,90,\n\
    202053,N,cases,9*,\n202053,N,positive,11,50\n202101,N,cases,21,\n202101,N,positive,30,60\n\
    Total,,,164,150\n";
const FIELDS: &str = r#"parameters: {"r": (), "c": (min: 0)}, states: {"x": (rate: "r * x")},
    data: (file: "d.csv", time: "week", date_format: "epi-week", where: {"area": "N"}),
    observe: {
        "cases": (column: "value", where: {"measure": "cases"}, equals: "x", noise: Poisson),
        "positive": (column: "value", where: {"measure": "positive"}, equals: "x / (x + c)",
            noise: Binomial(trials: "tested")),
    }"#;

#[test]
fn check_and_the_result_say_what_was_skipped() {
    let folder = Folder::with_model(FIELDS, LONG);
    let expected = [
        "line 2 (tags or units)",
        "line 10 (totals)",
        "footnote marks in `value`, on line 6",
        "1 of 7 rows, which `where` leaves out",
    ];
    for command in ["check m.ron", "run m.ron", "evaluate m.ron"] {
        assert_eq!(folder.json(command)["skipped"], serde_json::json!(expected));
        assert!(folder.text(command).contains("(totals)"), "{command}");
    }
}

#[test]
fn a_simulated_table_is_one_that_its_model_reads() {
    let folder = Folder::with_model(FIELDS, LONG);
    let simulate = "simulate m.ron --truth r=0.3 --truth x=0.1 --truth c=3";
    folder.text(&format!("{simulate} --table new.csv"));
    let (drawn, read) = (
        folder.json(simulate),
        folder.json("check m.ron --data new.csv"),
    );
    assert!(folder.read("new.csv").contains("2020-EW52,N,cases,<5,"));
    for (column, name) in ["cases", "positive"].into_iter().enumerate() {
        let values = (0..3).map(|row| number(&drawn, &format!("columns/{name}/values/{row}")));
        assert_near(&read, &format!("columns/{column}/sum"), values.sum(), 0.0);
    }
}

#[cfg(unix)]
#[test]
fn a_table_may_come_from_standard_input() {
    let folder = Folder::with_model(FIELDS, LONG);
    let output = folder.shell("gzip <d.csv | knotwork run m.ron --data - --json");
    let piped: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(piped["estimates"], folder.json("run m.ron")["estimates"]);
    assert_eq!(piped["inputs"][1]["file"], "standard input");
}

#[test]
fn a_date_means_the_same_everywhere_and_rows_held_out_cause_no_warning() {
    let table = "t,y\n2024-03-01 00:00,1.1\n2024-03-02 00:00,2.9\n2024-03-03 00:00,5.2\n\
        2024-03-03 18:00,6.1\n2024-03-04 12:00,30\n";
    let fields = |until: &str| {
        format!(
            r#"constants: {{"then": "2024-03-01"}}, parameters: {{"b": ()}},
            states: {{"x": (rate: "b")}}, data: (file: "d.csv", time: "t", {until}),
            observe: {{"y": (equals: "x", noise: Normal(sd: 0.5))}},
            quantities: {{"dated": "x('2024-03-03')", "counted": "x(2)", "named": "x(then)"}}"#
        )
    };
    let until = Folder::with_model(&fields("until: \"2024-03-03\""), table).json("run m.ron");
    assert_eq!(until["warnings"], serde_json::json!([]));
    let (slope, at) = (
        number(&until, "estimates/b"),
        number(&until, "estimates/counted"),
    );
    assert_near(&until, "estimates/dated", at, 0.0);
    let folder = Folder::with_model(&fields(""), table);
    let set = folder.json("run m.ron --set data.until=2024-03-03 --set then=2024-03-03");
    assert_near(&set, "estimates/named", at, 1e-9);
    for cutoffs in [
        "--cutoffs 2024-03-03",
        "--cutoffs 2024-W09",
        "--from 2024-03-03 --to 2024-03-03",
    ] {
        let backtest = folder.json(&format!("backtest m.ron {cutoffs} --draws 20"));
        assert_near(&backtest, "cutoffs/0/estimates/b", slope, 1e-6);
    }
}

#[test]
fn a_simulated_table_keeps_each_value_s_trials_label_and_date() {
    let folder = Folder::with_model(
        r#"parameters: {"p": (min: 0, max: 1, start: 0.5)},
        data: (file: "d.csv", time: "t", by: "g", date_format: "%Y-%d-%m"),
        observe: {"y": (equals: "p", noise: Binomial(trials: "n")),
            "z": (equals: "p", noise: Binomial(trials: "n"))}"#,
        "t,g,y,z,n\n2020-01-03,+a,5,,10\n2020-01-03,+a,,500,1000\n2020-02-03,+a,5,5,10",
    );
    folder.text("simulate m.ron --no-noise --table s.csv");
    let (own, again) = (
        folder.json("fit m.ron"),
        folder.json("fit m.ron --data s.csv"),
    );
    assert_near(&again, "wald/p/se", (0.25_f64 / 1030.0).sqrt(), 1e-5);
    let [checked, simulated] =
        ["d", "s"].map(|file| folder.json(&format!("check m.ron --data {file}.csv")));
    for key in ["from", "to", "experiments"] {
        assert_eq!(checked[key], simulated[key]);
    }
    // The fit is perfect, and its starts differ only by rounding.
    assert_eq!(own["warnings"], serde_json::json!([]));
}

#[test]
fn a_starter_model_fits_the_measures_and_not_the_time() {
    for (table, name) in [
        ("year,month,n\n2020,7,1\n2020,8,2\n2020,9,4", "r_n"),
        (
            "date,age,n\n2020-07-01,0-4,1\n2020-08-01,0-4,2\n2020-09-01,0-4,4",
            "r_n",
        ),
        (
            "Province,Country,Lat,1/30/20,1/31/20,2/1/20\n,Italy,41.9,1,2,4\n,Spain,40.5,3,6,12",
            "r_value",
        ),
    ] {
        let folder = Folder::new();
        folder.write("d.csv", table);
        folder.text("new d.csv");
        let result = folder.json("fit d.ron");
        assert_eq!(result["estimates"].as_object().unwrap().len(), 1);
        let days = if name == "r_n" { 31.0 } else { 1.0 };
        assert_near(
            &result,
            &format!("estimates/{name}"),
            2_f64.ln() / days,
            1e-5,
        );
    }
    let folder = Folder::new();
    folder.write("d.csv", "t,conc\n0,BLQ\n1,2\n2,4");
    folder.text("new d.csv");
    assert!(folder.refusal("check d.ron").contains("lower_limit"));
}

#[test]
fn a_dose_that_initial_would_misplace_is_warned_of() {
    let warnings = |time: &str, rows: &str| {
        let fields = format!(
            r#"{time} parameters: {{"k": ()}}, inputs: {{"dose": Constant("amt")}},
            states: {{"x": (rate: "-k * x", initial: "dose")}},
            data: (file: "d.csv", time: "t", by: "id"),
            observe: {{"y": (equals: "x", noise: LogNormal(sd: 1))}}"#
        );
        let table = format!("id,t,amt,y\n{}", rows.replace('|', "\n"));
        Folder::with_model(&fields, &table).json("fit m.ron")["warnings"].to_string()
    };
    let clock = "a,0:30,8,4|a,1:00,8,2|a,1:30,8,1";
    assert!(warnings("", clock).contains("holds at 0:30"));
    assert!(warnings("time: (from: 0),", clock).contains("holds at 0:30"));
    assert_eq!(warnings(r#"time: (from: "0:00"),"#, clock), "[]");

    let dosed = "a,2024-05-06 08:00,8,|a,2024-05-06 10:00,,4|a,2024-05-06 12:00,,2";
    let from = r#"time: (from: "2024-05-06 08:00"),"#;
    assert!(warnings("", dosed).contains("given at 2024-05-06T08:00"));
    assert_eq!(warnings(from, dosed), "[]");
    let later = dosed.replace("a,2024-05-06", "b,2024-05-07");
    let own = format!(r#"{from} experiments: {{"a": (), "b": (from: "2024-05-07 08:00")}},"#);
    for (rows, words) in [
        (later.clone(), "`dose[b]` is given at 2024-05-07T08:00"),
        (
            later.replace("08:00,8,", "08:00,8,8"),
            "the rows of `b` begin",
        ),
    ] {
        let both = format!("{dosed}|{rows}");
        assert!(warnings(from, &both).contains(words));
        assert_eq!(warnings(&own, &both), "[]");
    }
    // A size on every row is no dose, and an experiment may say that it begins with the rest.
    let sized = "a,2024-05-06,8,|a,2024-05-07,8,4|a,2024-05-08,8,2";
    assert!(!warnings("", sized).contains("`initial`"));
    let together = format!(r#"{from} experiments: {{"a": (), "b": (from: "2024-05-06 08:00")}},"#);
    assert!(!warnings(&together, &format!("{dosed}|{later}")).contains("`initial`"));
}

#[test]
fn dashes_that_may_be_zeros_are_warned_of() {
    let fields = r#"parameters: {"a": (min: 0)}, observe: {"y": (equals: "a", noise: Poisson)}"#;
    for (cells, is_in_doubt) in [
        (["-", "1"], true),
        (["-", "0"], false),
        (["NA", "1"], false),
    ] {
        let table = format!("t,y\n0,2\n1,{}\n2,{}", cells[0], cells[1]);
        assert_eq!(warns(&run(fields, &table), "a dash in 1"), is_in_doubt);
    }
}
