//! Tables with clutter, long tables and wide ones.

use std::io::Write;

use knotwork_model::{InputError, Model};

use crate::support::{assert_refused, cells, model_of};

const ROWS: &str = "2024-01-01,3\n2024-01-08,6\n";
const CELLS: &str = "2024-01-01=3 2024-01-08=6";

fn read(filter: &str, table: impl AsRef<[u8]>) -> Result<Model, InputError> {
    let data = format!("time: \"date\", where: {{{filter}}}");
    model_of([&data, r#""cases": (equals: "a")"#, ""], table)
}

#[track_caller]
fn assert_skips(table: &str, skipped: &str) {
    let model = read("", table).unwrap_or_else(|error| panic!("{table}: {error}"));
    assert_eq!(cells(&model, 0), CELLS, "{table}");
    assert_eq!(model.reading.skipped.join("; "), skipped, "{table}");
    assert_eq!(model.warnings, [""; 0]);
}

#[test]
fn units_totals_and_notes_are_skipped_and_listed() {
    let cases = [
        ("#date,#cases\n", "", "line 2 (tags or units)"),
        (
            ",persons\nyyyy-mm-dd,per week\n",
            "",
            "lines 2 to 3 (tags or units)",
        ),
        ("days,1\n", "", "line 2 (tags or units)"),
        ("Total,9\n", "January total,9\n", "lines 2, 5 (totals)"),
        ("", "2024 Total,9\n", "line 4 (totals)"),
        ("", ",9\n", "line 4 (totals)"),
        ("", "date,cases\n", "line 4 (the header again)"),
        (
            "",
            "Source: ministry, 2024, p. 3\n1 provisional data\n",
            "lines 4 to 5 (notes)",
        ),
        ("", "\nExtracted,2024-02-01\n", "line 5 (notes)"),
    ];
    for (above, below, skipped) in cases {
        assert_skips(&format!("date,cases\n{above}{ROWS}{below}"), skipped);
    }
    for cell in [
        "6*",
        "6 †",
        "6¹",
        "6 p",
        "6 ep",
        "6 (p)",
        "6[a]",
        "6 [note 2]",
    ] {
        let table = format!("Weekly cases by date\ndate,cases*\n2024-01-01,3\n2024-01-08,{cell}");
        assert_skips(
            &table,
            "line 1 (above the header); footnote marks in `cases*`, on line 4",
        );
    }
}

#[test]
fn a_row_that_may_be_data_is_never_skipped() {
    for (below, words) in [
        ("Jnue 5 2024,12", "`Jnue 5 2024` is not a date"),
        ("Unknown,12", "`Unknown` is not a date"),
        (",8", "values but no time"),
        ("South\n2024-01-01,7", "`South` is not a date"),
        ("2024-01-15,10³", "not a number"),
        ("2024-01-15,200 ppb", "not a number"),
        ("2024-01-15,6 (12)", "not a number"),
        ("2024-01-15,6k", "not a number"),
        ("=A3+7,=B3*2", "formula"),
    ] {
        assert_refused(read("", format!("date,cases\n{ROWS}{below}")), words);
    }
    // Decimal commas without quotes make each row one cell longer, as row names do.
    assert_refused(read("", "date,cases\n1,2,5\n2,3,5"), "more cells");
}

#[test]
fn tables_as_r_writes_them() {
    let names = "the first column (row names, with no heading)";
    assert_skips(
        "\"date\" \"cases\"\n\"a b\" 2024-01-01 3\n\"7\" 2024-01-08 6",
        names,
    );
    assert_skips(
        "\"date\",\"cases\"\n\"1\",2024-01-01,3\n\"2\",2024-01-08,6",
        names,
    );
    assert_skips("date\tcases\n1\t2024-01-01\t3\n2\t2024-01-08\t6", names);
    assert_skips(
        "        date cases\n1 2024-01-01     3\n2 2024-01-08     6",
        names,
    );
    assert_skips(
        "\"\",\"date\",\"cases\"\n\"1\",2024-01-01,3\n\"2\",2024-01-08,6",
        "",
    );
    assert_skips(
        "date cases\n2024-01-01 00:00:00 3\n2024-01-08 00:00:00 6",
        "",
    );
}

#[test]
fn gzip_is_known_by_its_bytes() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    write!(encoder, "date,cases\n{ROWS}").unwrap();
    let bytes = encoder.finish().unwrap();
    assert_eq!(cells(&read("", &bytes).unwrap(), 0), CELLS);
    assert_refused(read("", &bytes[..bytes.len() - 12]), "cannot read");
}

#[test]
fn where_and_column_read_a_long_table() {
    let table = "date,area,age,measure,value\n2024-01-01,North,01,cases,3\n\
        2024-01-08,North*,01,cases,6\n2024-01-01,North,02,cases,70\n\
        2024-01-01,North,01,level,high\nsoon,South,01,cases,lots\n2024-01-08,north,01,cases,9";
    let read = |area: &str, observe: &str| {
        let data = format!(r#"time: "date", where: {{"area": {area}}}"#);
        model_of(
            [&data, observe, r#"indices: {"i": (from: 1, to: 2)}"#],
            table,
        )
    };
    let one = r#""y": (column: "value", where: {"measure": "Cases", "age": 1}, equals: "a")"#;
    let model = read("\"North\"", one).unwrap();
    assert_eq!(cells(&model, 0), CELLS);
    assert_eq!(
        model.reading.skipped,
        ["2 of 6 rows, which `where` leaves out"]
    );
    assert!(model.warnings[0].contains("not those with `north`"));
    let both = read(r#"["North", "north"]"#, one).unwrap();
    assert_eq!(cells(&both, 0), format!("{CELLS} 2024-01-08=9"));
    let family =
        r#""y[i]": (column: "value", where: {"measure": "cases", "age": "i"}, equals: "a")"#;
    assert_eq!(
        cells(&read("\"North\"", family).unwrap(), 1),
        "2024-01-01=70"
    );
    assert_refused(read("\"Nroth\"", one), "did you mean `North`");
}

#[test]
fn a_label_is_matched_however_its_accents_are_stored_and_a_near_miss_is_named() {
    let table = "date,re\u{301}gion,cases\n2024-01-01,Zu\u{308}rich,3\n2024-01-08,Zürich,6\n\
        2024-01-15,Zürich.,9\n2024-01-22,Ｚürich,9";
    let model = read(r#""région": "Zürich""#, table).unwrap();
    assert_eq!(cells(&model, 0), CELLS);
    assert_eq!(model.warnings.len(), 2);
}

#[test]
fn the_spaces_in_a_date_do_not_pass_for_the_separator() {
    for [missing, first, second] in [
        ["Week 52, 2023", "Week 1, 2024", "Week 2, 2024"],
        ["Dec 25 2023", "Jan 1 2024", "Jan 8 2024"],
    ] {
        let table = format!("date\tcases\n{missing}\tNA\n{first}\t3\n{second}\t6");
        assert_eq!(cells(&read("", &table).unwrap(), 0), CELLS, "{table}");
    }
}

#[test]
fn a_wide_table_has_a_column_for_each_date() {
    for table in [
        "measure,2024-01-01,2024-01-08\ndeaths,0,1\ncases,3,6",
        "Weekly\n\ndate;1 Jan 2024;8 Jan 2024;Total\ncases;3;6;9\nSource: the ministry",
        "\"\",\"X2024.01.01\",\"X2024.01.08\"\n\"1\",3,6",
        "2024-W01,2024-W02\n3,6",
    ] {
        assert_eq!(cells(&read("", table).unwrap(), 0), CELLS, "{table}");
    }
    let years = "Country,2018 [YR2018],2019 [YR2019],2020 [YR2020]\nChad,3,..,6";
    assert_eq!(cells(&read("", years).unwrap(), 0), "2018=3 2020=6");
    let falling = "geo\\time\t2020 \t2019 \t2018 \nAT\t6 p\t: \t3 ";
    assert_eq!(cells(&read("", falling).unwrap(), 0), "2018=3 2020=6");
    let table = "province,country,lat,1/22/20,1/23/20\n,Italy,41.8,1,2\nHubei,China,30.9,4,5\n\
        Anhui,China,31,7,8x";
    let italy = read(r#""country": "Italy""#, table).unwrap();
    assert_eq!(cells(&italy, 0), "2020-01-22=1 2020-01-23=2");
    assert_refused(
        read(r#""country": "China""#, table),
        "row 4, column `1/23/20`",
    );
    let china = read(r#""country": "China""#, table.replace('x', "")).unwrap();
    assert!(china.warnings[0].contains("taken for replicates"));
    assert_refused(
        read("", "m,2024-01-01,2024-01-32,2024-02-01\ncases,1,2,3"),
        "not a date",
    );
}

#[test]
fn the_measures_of_a_wide_table_share_their_rows() {
    let table = "site,measure,1,5,10,All\nA,positive,1,4,9,14\nB,tested,8,8,8,24\n\
        A,tested,10,10,10,30\nB,positive,0,2,8,10";
    let observe = r#""positive": (equals: "a", noise: Binomial(trials: "tested"))"#;
    let model = model_of([r#"time: "age", by: "site""#, observe, ""], table).unwrap();
    assert_eq!(cells(&model, 0), "1=0.1 5=0.4 10=0.9");
    assert_eq!(model.experiments[1].series[0].values, [0.0, 0.25, 1.0]);
}

#[test]
fn the_times_of_a_wide_table_are_found_under_titles_and_by_their_label() {
    for table in [
        "Source,ONS\nRegion,2024-W01,2024-W02,2024-W03\nNorth,3,6,",
        "Source,WDI,\n\nUpdated,2024-06-28,\n\nName,Code,2024-01-01,2024-01-08,\nChad,TCD,3,6,",
        "Sex,,Total\nTIME,2024-W01,,2024-W02,,2024-W03,\nGEO,,,,,,\nBelgium,3,p,6,,:,",
        "Week number,1,2,3\ndate,01-Jan-24,08-Jan-24,15-Jan-24\ncases,3,6,",
    ] {
        let model = read("", table).unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(cells(&model, 0), CELLS, "{table}");
    }
    let plate = "Cycle,1,2,3\ndate,0,600,1200\nTemp,37,37.1,37\ncases,1,2,4";
    assert_eq!(cells(&read("", plate).unwrap(), 0), "0=1 600=2 1200=4");
}

#[test]
fn a_wide_table_has_one_measure_under_each_time_and_one_header() {
    for times in [
        "2018,,2019,,2020,",
        "2018-Q1,2018-Q1,2018-Q2,2018-Q2,2018-Q3,2018-Q3",
    ] {
        let table = format!(
            "Country,{times}\n{}\nAustria,9,1,8,2,7,3",
            ",rate,cases".repeat(3)
        );
        assert_refused(read("", table), "several columns");
    }
    let blocks = "Region,2019,2020,2021\nNorth,1,2,3\nRegion,2022,2023,2024\nSouth,1,2,3";
    assert_refused(read("", blocks), "a second table");
}
