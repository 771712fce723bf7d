//! SBML models against closed forms, and what is refused of them.

use serde_json::Value;

use crate::support::{Folder, assert_near};

const CELL: &str = include_str!("../fixtures/cell.xml");

fn with_cell(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("cell.xml", text);
    folder
}

fn assert_column(result: &Value, column: &str, exact: impl Fn(f64) -> f64) {
    for time in 0..=3 {
        let path = format!("columns/{column}/values/{time}");
        assert_near(result, &path, exact(f64::from(time)), 1e-8);
    }
}

fn amount(t: f64) -> f64 {
    6.0 * (-0.3 * t).exp()
}

fn size(t: f64) -> f64 {
    2.0 + 0.5 * t
}

/// Nothing has happened yet at 1. Then the higher priority goes first, and at 2.5 the delayed event
/// sets what it worked out at the start.
fn counter(t: f64) -> f64 {
    [1.0, 1.0, 11.0, 6.0][t as usize]
}

#[test]
fn a_species_in_a_growing_compartment() {
    let columns = "S,amount(S),concentration(S),V,slope,first,t,k,n,decay";
    let result = with_cell(CELL).json(&format!(
        "simulate cell.xml --times 0:3:1 --columns {columns}"
    ));
    let level = |t| amount(t) / size(t);
    assert_column(&result, "S", level);
    assert_column(&result, "concentration(S)", level);
    assert_column(&result, "amount(S)", amount);
    assert_column(&result, "V", size);
    assert_column(&result, "slope", |t| -level(t) * (0.3 + 0.5 / size(t)));
    assert_column(&result, "decay", |t| 0.15 * amount(t));
    assert_column(&result, "first", |_| 10.0);
    assert_column(&result, "t", |_| 7.0);
    assert_column(&result, "k", |_| 100.0);
    assert_column(&result, "n", counter);
}

#[test]
fn an_event_that_is_not_persistent_lapses() {
    let text = CELL.replace(
        r#""false" persistent="true""#,
        r#""false" persistent="false""#,
    );
    let result = with_cell(&text).json("simulate cell.xml --times 0:3:1");
    assert_column(&result, "n", |t| if t > 1.0 { 11.0 } else { 1.0 });
}

#[test]
fn a_converted_model_runs_as_the_original_does() {
    let folder = with_cell(CELL);
    folder.text("convert cell.xml");
    let result = folder.json("simulate cell.ron --times 0:3:1 --columns S*V,n");
    assert_column(&result, "S*V", amount);
    assert_column(&result, "n", counter);
    assert!(
        folder
            .refusal("convert cell.xml")
            .contains("is there already")
    );
}

#[test]
fn it_reads_alike_however_it_was_saved() {
    let folder = Folder::new();
    let text = format!("\u{feff}{}", CELL.replace('\n', "\r\n"));
    folder.write(
        "cell.xml",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    assert_column(
        &folder.json("simulate cell.xml --times 0:3:1"),
        "n",
        counter,
    );
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    let package = r#"version="2" xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"><c:listOfModelDefinitions/>"#;
    let entity = r#"<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><!--"#;
    let nested = format!(
        "{}<cn>10</cn>{}",
        "<apply><abs/>".repeat(600),
        "</apply>".repeat(600)
    );
    let faults = [
        ("rateRule", "algebraicRule", "<rateRule", "`algebraicRule`"),
        (
            "symbols/rateOf",
            "symbols/delay",
            "symbols/rateOf",
            "`delay`",
        ),
        (
            r#"id="decay""#,
            r#"id="decay" fast="true""#,
            "id=\"decay",
            "`fast`",
        ),
        (r#"version="2">"#, package, "<sbml", "package `comp`"),
        (r#"level="3""#, r#"level="1""#, "<sbml", "level 1"),
        ("<!--", entity, "<!--", "document type"),
        ("<cn>10</cn>", &nested, "<cn>10", "limit of 500"),
        (
            "<times/><ci>a</ci>",
            "<ci>product</ci><ci>a</ci>",
            "<ci>product</ci><ci>k",
            "limit",
        ),
        (
            "<ci>S</ci><ci>t</ci>",
            "<ci>first</ci>",
            "<ci>S</ci><ci>t",
            "depend",
        ),
        (
            "<ci>S</ci><ci>t</ci>",
            "<ci>Q</ci>",
            "<ci>S</ci><ci>t",
            "`Q`",
        ),
        (
            "listOfEvents",
            "listOfEvent",
            "<listOfEvents",
            "`listOfEvent`",
        ),
    ];
    for (old, new, place, words) in faults {
        let line = CELL.lines().position(|line| line.contains(place)).unwrap() + 1;
        let message = with_cell(&CELL.replace(old, new)).refusal("simulate cell.xml --times 0:3:1");
        assert!(
            message.contains(&format!("line {line}:")) && message.contains(words),
            "{new}: {message}"
        );
    }
    assert!(
        with_cell(CELL)
            .refusal("fit cell.xml")
            .contains("has no data")
    );
}
