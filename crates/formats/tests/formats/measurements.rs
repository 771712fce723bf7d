//! Cells that give a limit or a range, and counts that are corrections.

use knotwork_model::{Censored, InputError, Model};

use crate::support::{assert_refused, cells, model_of};

/// A column with one exact value, and then this cell.
fn read(fields: &str, cell: &str) -> Result<Model, InputError> {
    let observe = format!(r#""y": (equals: "a", {fields})"#);
    model_of(
        ["time: \"t\"", &observe, ""],
        format!("t;y;loq\n0;7;\n1;{cell};0,3"),
    )
}

#[test]
fn each_way_to_write_a_limit() {
    let (below, above) = (Censored::at_most, Censored::at_least);
    let counts = "noise: Poisson";
    let cases = [
        ("", "<0.2", below(0.2)),
        ("", "≤ 0,2", below(0.2)),
        ("", "<-1", below(-1.0)),
        ("", ">80*", above(80.0)),
        ("", "BLQ (<0.2)", below(0.2)),
        ("", "<LOQ (0.2)", below(0.2)),
        ("lower_limit: 0.5", "BLQ", below(0.5)),
        ("lower_limit: 0.5", "<LLOQ", below(0.5)),
        ("lower_limit: \"loq\"", "n.d.", below(0.3)),
        ("upper_limit: 90", "ALQ", above(90.0)),
        (counts, "<5", below(4.0)),
        (counts, "<=5", below(5.0)),
        (counts, ">80", above(81.0)),
        (counts, "≥80", above(80.0)),
        (
            counts,
            "1-4",
            Censored {
                lower: 1.0,
                upper: 4.0,
            },
        ),
        ("noise: Poisson, lower_limit: 10", "Suppressed", below(9.0)),
    ];
    for (fields, cell, range) in cases {
        let model = read(fields, cell).unwrap_or_else(|error| panic!("{cell}: {error}"));
        assert_eq!(
            model.experiments[0].series[0].ranges,
            [None, Some(range)],
            "{cell}"
        );
    }
    let zero = read(counts, "<1").unwrap();
    assert_eq!(
        (&*cells(&zero, 0), zero.experiments[0].series[0].range(1)),
        ("0=7 1=0", None)
    );
}

#[test]
fn a_limit_that_is_missing_or_impossible_is_refused() {
    let cases = [
        ("", "BLQ", "lower_limit"),
        ("lower_limit: 1", "ALQ", "upper_limit"),
        ("", "1-4", "only a count"),
        ("noise: LogNormal()", "<0", "not above zero"),
        ("noise: Poisson", "<0", "not a count"),
        ("noise: Poisson", "-1,5", "not a count"),
        ("noise: Poisson", "<1e9", "too large a limit"),
        (
            "noise: Binomial(trials: 9)",
            ">9",
            "more than the row's 9 trials",
        ),
        (
            "noise: Binomial(trials: \"loq\")",
            "1",
            "whole number of trials",
        ),
        (
            "noise: Binomial(trials: 9), cumulative: true",
            "8",
            "running total",
        ),
        (
            "lower_limit: 5, upper_limit: 2",
            "3",
            "cannot have 2 as a limit",
        ),
    ];
    for (fields, cell, words) in cases {
        assert_refused(read(fields, cell), words);
    }
}

#[test]
fn a_limit_holds_for_a_whole_column_unless_a_value_lies_beyond_it() {
    let limits = |fields, cell| read(fields, cell).unwrap().observations[0].limits.clone();
    assert_eq!(limits("", "<5"), [Censored::at_most(5.0)]);
    assert_eq!(limits("", "<7"), [Censored::at_most(7.0)]);
    assert_eq!(limits("", "<8"), []);
    assert_eq!(limits("lower_limit: 6", "<5"), [Censored::at_most(6.0)]);
}

#[test]
fn a_negative_count_is_left_out_with_a_warning() {
    let model = read("noise: NegativeBinomial()", "-3").unwrap();
    assert_eq!(cells(&model, 0), "0=7");
    assert_eq!(model.reading.skipped, ["`y` at 1 (a negative count)"]);
    assert!(model.warnings[0].contains("correction"));
    assert_eq!(cells(&read("", "-3").unwrap(), 0), "0=7 1=-3");
}

#[test]
fn a_total_that_starts_again_is_no_correction() {
    let observe = r#""y": (equals: "a * t", noise: Poisson, cumulative: true)"#;
    let read = |last: &str| {
        model_of(
            [r#"time: "t""#, observe, ""],
            format!("t,y\n0,10\n1,20\n2,30\n3,40\n4,50\n{last}"),
        )
    };
    assert_refused(read("5,0"), "`0` is below most");
    assert_refused(read("5,4\n6,9"), "`4` is below most");
    assert!(read("5,0\n6,60").is_ok() && read("5,29").is_ok());
}
