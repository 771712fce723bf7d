//! What a binding for another language needs: fields as values, handles, and whole reports.

use knotwork::{Field, Model, Overrides, Report, SolveOptions, Symbols};
use serde_json::{Value, json};

use crate::support::{SLOPE, SLOPE_SE, VALUES, assert_near, assert_refused, line, table};

fn field(value: Value) -> Field {
    match value {
        Value::Null => Field::Absent,
        Value::Bool(flag) => Field::Flag(flag),
        Value::Number(number) => Field::Number(number.as_f64().unwrap()),
        Value::String(text) => Field::Text(text),
        Value::Array(items) => Field::List(items.into_iter().map(field).collect()),
        Value::Object(entries) => {
            let entries = entries.into_iter();
            Field::Map(entries.map(|(name, own)| (name, field(own))).collect())
        }
    }
}

#[test]
fn fields_in_memory_make_a_model() {
    let with_noise = |noise: Value| {
        let fields = json!({
            "time": {"from_": 0, "to": null},
            "parameters": {"a": {}, "b": {"scale": "Log"}},
            "states": {"x": {"rate": "b", "initial": "a"}},
            "data": {"time": "t"},
            "observe": {"y": {"equals": "x", "noise": noise}},
            "fit": {"starts": 1},
        });
        let mut overrides = Overrides::default();
        overrides.data = Some(table(VALUES));
        Model::from_fields(&field(fields), "", &overrides)
    };
    let fit = with_noise(json!({"Normal": {"sd": 0.4}}))
        .unwrap()
        .fit()
        .unwrap();
    assert_near(fit.estimate("b").unwrap(), SLOPE, 1e-6);
    assert_near(fit.standard_error("b").unwrap(), SLOPE_SE, 1e-6);
    assert_refused(
        with_noise(json!({"Normal": {"sigma": 0.4}})),
        "in `observe.y.noise`: unknown field `sigma`",
    );
}

#[test]
fn fields_in_memory_choose_rows_and_give_dates_and_trials() {
    let fields = json!({
        "constants": {"opening": "2020-01-03", "half": 0.5},
        "parameters": {"p": {"start": 0.5}},
        "data": {"file": "d.csv", "time": "date", "where": {"site": ["a", "b"]}},
        "observe": {"y": {
            "column": "value",
            "where": {"age": 1},
            "equals": "half * p",
            "noise": {"Binomial": {"trials": "n"}},
        }},
        "quantities": {"day": "opening + 0 * p"},
    });
    let folder = tempfile::tempdir().unwrap();
    let rows = "date,site,age,value,n\n2020-01-01,a,1,2,10\n2020-01-02,b,1,6,30\n\
        2020-01-02,b,2,9,9\n2020-01-02,c,1,9,9";
    std::fs::write(folder.path().join("d.csv"), rows).unwrap();

    let model = Model::from_fields(&field(fields), folder.path(), &Overrides::default());
    let fit = model.unwrap().fit().unwrap();
    assert_near(fit.estimate("p").unwrap(), 0.4, 1e-6);
    assert_near(fit.estimate("day").unwrap(), 2.0, 1e-12);
}

#[test]
fn a_report_passes_through_serde_with_its_curves() {
    let fit = line().build().unwrap().fit().unwrap();
    let report = Report::from(fit.analysis().clone());
    let copy: Report = serde_json::from_value(json!(report)).unwrap();
    assert!(copy.analysis().unwrap().curves.is_some());
    assert!(copy.files() == report.files());
}

#[test]
fn a_function_takes_any_number_of_rows() {
    let symbols = Symbols::new();
    let (x, y) = (symbols.symbol("x"), symbols.symbol("y"));
    let product = symbols.expression(symbols.handle(x * y));
    let function = symbols.compile(&[x, y], &[product, x - y, x]).unwrap();
    for rows in [0, 1, 8, 19] {
        let inputs: Vec<f64> = (0..2 * rows).map(|k| (k * k) as f64).collect();
        let outputs = |row: &[f64]| [row[0] * row[1], row[0] - row[1], row[0]];
        let expected: Vec<f64> = inputs.chunks(2).flat_map(outputs).collect();
        assert_eq!(function.call_rows(rows, &inputs).unwrap(), expected);
    }
    assert_refused(function.call_rows(2, &[1.0; 3]), "not 2 rows of 2");
}

#[test]
fn a_problem_becomes_a_program_with_its_symbols_names() {
    let symbols = Symbols::new();
    let x = symbols.symbol("x");
    let problem = symbols.minimise((x - 3.0).pow(2.0));
    let program = problem.program(&Overrides::default()).unwrap();
    let solution = program.solve(&SolveOptions::default(), &()).unwrap();
    assert_near(solution.estimates["x"], 3.0, 1e-6);

    let namesake = symbols.symbol("x");
    let both = symbols.minimise((x - 3.0).pow(2.0) + (namesake - 5.0).pow(2.0));
    assert_near(both.solve().unwrap().value(namesake - x), 2.0, 1e-6);
}
