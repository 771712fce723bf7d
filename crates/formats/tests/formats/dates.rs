//! Weeks, months, quarters, zones and clocks; and what a date means in a model file.

use knotwork_model::{InputError, Model};

use crate::support::{assert_refused, cells, model_of};

const OBSERVE: &str = r#""y": (equals: "a")"#;

/// A table with these times, between bars, in which `y` counts the rows.
fn table(times: &str) -> String {
    let rows = times.split('|').zip(1..);
    String::from("when,y") + &String::from_iter(rows.map(|(time, y)| format!("\n\"{time}\",{y}")))
}

fn read(times: &str, format: &str) -> Result<Model, InputError> {
    read_as("when", table(times), format)
}

fn read_as(time: &str, table: String, format: &str) -> Result<Model, InputError> {
    let format = Some(format).filter(|format| !format.is_empty());
    let field = format.map_or(String::new(), |format| format!("date_format: \"{format}\""));
    model_of([&format!("time: \"{time}\", {field}"), OBSERVE, ""], table)
}

#[test]
fn a_week_a_month_or_a_quarter_stands_at_its_first_day() {
    // ISO weeks are from Python's `date.fromisocalendar`, and the others from the MMWR's calendars.
    let iso = "2020-12-28=1 2021-01-04=2";
    let epi = "2014-12-28=1 2015-01-04=2";
    let months = "2020-12-01=1 2021-01-01=2";
    let quarters = "2020-10-01=1 2021-01-01=2";
    let cases = [
        ("2020-W53|2021-W01", "", iso),
        ("2020W53|2021w1", "", iso),
        ("Week 53, 2020|Week 1, 2021", "", iso),
        ("2020-W53-1|2021-W01-1", "", iso),
        ("202053|202101", "iso-week", iso),
        ("2020-W53|2021-W01", "%G-W%V", iso),
        ("2014-EW53|2015-EW01", "", epi),
        ("MMWR 2014 week 53|MMWR 2015 week 1", "", epi),
        ("2014-W53|2015-W01", "epi-week", epi),
        ("201453.0|201501.0", "epi-week", epi),
        ("201453|201501", "epi-week", epi),
        ("2020-12|2021-01", "", months),
        ("12/2020|1/2021", "", months),
        ("December 2020|Jan 2021", "", months),
        ("2020M12|2021M01", "", months),
        ("Dec-20|Jan-21", "month", months),
        ("202012|202101", "month", months),
        ("12.2020|01.2021", "%m.%Y", months),
        ("2020-Q4|2021Q1", "", quarters),
        ("Q4 2020|1st quarter 2021", "", quarters),
        ("202049|202050", "number", "202049=1 202050=2"),
    ];
    for (times, format, expected) in cases {
        assert_eq!(cells(&read(times, format).unwrap(), 0), expected, "{times}");
    }
}

#[test]
fn times_in_named_zones_are_put_on_one_clock() {
    // The clocks go forward between the two, which are exactly a day apart.
    for times in [
        "2020-03-28 12:00 CET|2020-03-29 13:00 CEST",
        "2020-03-28 12:00 Europe/Paris|2020-03-29 13:00 Europe/Paris",
        "2020-03-28T12:00:00+01:00[Europe/Paris]|2020-03-29T11:00:00Z",
        "28/03/2020 12:00 GMT|29/03/2020 13:00 BST",
        "Sat Mar 07 12:00:00 CST 2020|Sun Mar 08 13:00:00 CDT 2020",
        "3/13/2021 1:00 PM EST|3/14/2021 2:00 PM UTC-4",
        "2020-03-28 12:00 IST|2020-03-29 12:00 IST",
        "3/13/2021 1:00 PM Eastern Standard Time|3/14/2021 2:00 PM Eastern Daylight Time",
        "2020-03-28 12:00 Central European Time|2020-03-29 13:00 Central European Summer Time",
        "2020-03-28 12:00 (Greenwich Mean Time)|2020-03-29 13:00 (British Summer Time)",
        "Sat Mar 28 12:00 Japan Standard Time 2020|Sun Mar 29 12:00 Japan Standard Time 2020",
        "Sat Mar 28 2020 12:00:00 GMT+0100 (Central European Standard Time)|2020-03-29T11:00Z",
        "2020-03-28 12:00 Coordinated Universal Time|2020-03-29 13:00 CET",
        "2020-03-28 UTC|2020-03-29 UTC",
        "20200328T1200+0100|20200329T1300+0200",
        "2020-03-28T12-01|20200329T1300Z",
    ] {
        let model = read(times, "").unwrap();
        assert_eq!(model.experiments[0].series[0].times, [0.0, 1.0], "{times}");
    }
    let times = "28.3.2020 12h Europe/Paris|29.3.2020 13h Europe/Paris";
    let model = read(times, "%d.%m.%Y %Hh %Q").unwrap();
    assert_eq!(model.experiments[0].series[0].times, [0.0, 1.0]);
}

#[test]
fn what_is_ambiguous_or_wrong_is_called_what_it_is() {
    let cases = [
        ("202049|202050", "`202049` is ambiguous"),
        ("202001|202002", "or a month"),
        (
            "2020-07-01 12:00 Eastern Standard Time|2020-07-02 12:00 UTC",
            "time zone whose distance",
        ),
        ("2020-49|2020-50", "date_format: \"iso-week\""),
        ("Nov-20|Dec-20", "date_format: \"month\""),
        ("2014-W52|2014-W53", "epi-week"),
        ("2020-03-07 12:00 CST|2020-03-08 12:00 UTC", "time zone"),
        ("2020-01-31|2020-02", "months"),
        ("2020-01-01 20:00|21:00", "clock times"),
        ("2020-01-01|2020-02-30", "`2020-02-30` is not a date"),
        ("1O|20|30", "`1O` is not a number"),
        ("day 1|day 2", "neither a number nor a date"),
        ("20:00|23:00|01:00", "midnight"),
    ];
    for (times, words) in cases {
        assert_refused(read(times, ""), words);
    }
    for heading in ["year_week", "Meldewoche", "semana", "epiwk", "yearwk"] {
        let weekly = format!("{heading},y\n2020-11,1\n2020-12,2");
        for format in ["", "date_format: \"iso\""] {
            let data = format!("time: \"{heading}\", {format}");
            assert_refused(model_of([&data, OBSERVE, ""], &weekly), "ambiguous");
        }
    }
}

#[test]
fn a_time_may_lie_in_several_columns() {
    let table = "year,week,day,clock,y\n2020,53,2020-01-01,18:00,1\n2021,1,2020-01-02,06:00,2";
    let read = |data: &str| model_of([data, OBSERVE, ""], table).unwrap();
    let weeks = read(r#"time: "year + week", date_format: "epi-week""#);
    assert_eq!(cells(&weeks, 0), "2020-12-27=1 2021-01-03=2");
    assert_eq!(read(r#"time: "day + clock""#).span, (0.0, 0.5));
    assert!(read(r#"time: "week""#).warnings[0].contains("year + week"));
}

#[test]
fn each_experiment_has_its_own_clock() {
    let table = "when,who,y\n20:00,a,1\n26:00,a,2\n20:00,b,3\n23:00,b,4";
    let model = model_of([r#"time: "when", by: "who""#, OBSERVE, ""], table).unwrap();
    assert_eq!(model.experiments[0].series[0].times, [0.0, 0.25]);
    assert_eq!(model.experiments[1].series[0].times, [0.0, 0.125]);
}

#[test]
fn a_date_in_the_model_is_read_as_the_table_s_are() {
    let cases = [
        ("2020-W49|2020-W50|2020-W51", "epi-week", "2020-W50"),
        ("202049|202050|202051", "iso-week", "202050"),
        (
            "26/01/2020|02/02/2020|09/02/2020",
            "day-first",
            "02/02/2020",
        ),
        (
            "2020-01-01 12:00 CET|2020-01-08 12:00 CET|2020-01-08 12:30 CET",
            "iso",
            "2020-01-08 11:00Z",
        ),
    ];
    for (times, format, date) in cases {
        let data = format!(r#"time: "when", date_format: "{format}", until: "{date}""#);
        let others =
            format!(r#"constants: {{"c": "{date}"}}, quantities: {{"q": "c + '{date}'"}}"#);
        let model = model_of([&data, OBSERVE, &others], table(times)).unwrap();
        assert_eq!(model.experiments[0].series[0].fitted, 0..2, "{date}");
        assert_eq!(model.period(date).unwrap().0, 7.0);
        assert_eq!(
            model.equations.graph.as_constant(model.quantities[0].value),
            Some(14.0)
        );
    }
    let until = |date: &str| {
        let data = format!(r#"time: "when", until: "{date}""#);
        model_of(
            [&data, OBSERVE, ""],
            table("2020-01-31 06:00|2020-01-31 18:00|2020-02-01 00:00"),
        )
    };
    for (date, rows) in [
        ("2020-01-31", 2),
        ("2020-01", 2),
        ("2020-W05", 3),
        ("2020-01-31T06:00", 1),
    ] {
        assert_eq!(
            until(date).unwrap().experiments[0].series[0].fitted,
            0..rows,
            "{date}"
        );
    }
    assert_refused(until("01/02/2020"), "several ways");
}

#[test]
fn a_date_in_an_expression_is_no_subtraction() {
    let others = r#"quantities: {"bare": "2020-01-08", "sum": "1 + 2020-01-08",
        "spaced": "2020 - 01 - 08", "rate": "1/2000"}"#;
    let model = model_of(["time: \"when\"", OBSERVE, others], table("2020-01-01")).unwrap();
    let values = model
        .quantities
        .iter()
        .map(|own| model.equations.graph.as_constant(own.value));
    assert_eq!(Vec::from_iter(values.flatten()), [7.0, 8.0, 2011.0, 0.0005]);
}

#[test]
fn numbered_quarters_do_not_pass_for_months() {
    let rows = "2020,3|2020,4";
    assert_refused(joined("year + quarter", rows, ""), "or a quarter");
    assert_refused(read("2020-3|2020-4|2021-1", ""), "or a quarter");
    let quarters = joined("year + quarter", rows, "quarter");
    assert_eq!(cells(&quarters.unwrap(), 0), "2020-07-01=1 2020-10-01=2");
    for months in [
        joined("year + month", "2020,4|2021,1", ""),
        read("2020-04|2021-01", ""),
    ] {
        assert_eq!(cells(&months.unwrap(), 0), "2020-04-01=1 2021-01-01=2");
    }
}

#[test]
fn a_year_of_two_digits_is_never_misplaced_in_silence() {
    assert!(read("2020-W01|2020-W02", "year-first").is_ok());
    let early = read("0020-03-01", "%Y-%m-%d").unwrap();
    assert_eq!(cells(&early, 0), "0020-03-01=1");
    let timed = read("01/03/20 0020", "%d/%m/%Y %H%M").unwrap();
    assert_eq!(cells(&timed, 0), "2020-03-01T00:20:00=1");
    assert_refused(read("31/12/68|01/01/69", ""), "in 2068");
    assert_refused(read("20-Mar-01|20-Mar-02", "year-first"), "%y-%b-%d");
    for (times, format) in [
        ("20-Mar-01|20-Mar-02", "%y-%b-%d"),
        ("01/03/20|02/03/20", "%d/%m/%Y"),
        ("20-W09-7|20-W10-1", "%G-W%V-%u"),
        ("20-03-01|20-03-02", "year-first"),
        ("1 Mar 2020|2 Mar 2020", "year-first"),
    ] {
        assert_eq!(
            cells(&read(times, format).unwrap(), 0),
            "2020-03-01=1 2020-03-02=2"
        );
    }
}

/// A table whose time is joined from these columns, with these rows between bars.
fn joined(time: &str, rows: &str, format: &str) -> Result<Model, InputError> {
    let rows = String::from_iter(
        rows.split('|')
            .zip(1..)
            .map(|(row, y)| format!("\n{row},{y}")),
    );
    read_as(
        time,
        format!("{},y{rows}", time.replace(" + ", ",")),
        format,
    )
}

#[test]
fn joined_numbers_are_what_their_headings_say() {
    let (days, months) = ("2020-03-01=1 2020-03-02=2", "2020-03-01=1 2020-04-01=2");
    for (time, rows, format, expected) in [
        ("year + month + day", "2020,3,1|2020,3,2", "", days),
        ("year + month + studyday", "2020,3,1|2020,3,2", "", days),
        ("Tag + Monat + Jahr", "1,3,2020|2,3,2020", "", days),
        ("mo + dd + yr", "3,1,20|3,2,20", "", days),
        ("a + b + c", "2020,3,1|2020,3,2", "year-first", days),
        ("year + day", "2020,61|2020,62", "%Y %j", days),
        ("year + week + day", "2020,9,7|2020,10,1", "%G %V %u", days),
        ("onset_year + OnsetMonth", "2020,3|2020,4", "", months),
        ("month + year", "3.0,2020.0|4.0,2020.0", "", months),
        ("year + month", "2.02e+03,3E+00|2.02e+03,4E+00", "", months),
        ("year + month", "2020,3|2020,4", "iso", months),
        ("year + period", "2020,March|2020,April", "", months),
        ("year + period", "2020,3|2020,4", "month", months),
    ] {
        assert_eq!(
            cells(&joined(time, rows, format).unwrap(), 0),
            expected,
            "{time}"
        );
    }
    for (time, rows, format, words) in [
        ("year + day", "2020,3|2020,4", "", "a day of the year"),
        ("year + day", "2020,3|2020,4", "day-first", "%Y %j"),
        ("year + day", "2020,99|2020,100", "", "%Y %j"),
        ("year + day_of_month", "2020,3|2020,4", "", "ambiguous"),
        ("year + period", "2020,3|2020,4", "", "or a month"),
        ("year + week", "2020,3|2020,4", "iso", "iso-week"),
        ("year + week + day", "2020,9,7|2020,10,1", "", "%G %V %u"),
        ("year + day + month", "2020,1,3|2020,1,4", "", "%Y %d %m"),
        ("year + month + wday", "2020,3,1|2020,3,2", "", "ambiguous"),
        ("year + month + week", "2020,3,1|2020,3,2", "", "ambiguous"),
        (
            "year + month",
            "2020,12|2020,13",
            "",
            "`2020 13` is not a date",
        ),
        ("month + day", "3,1|3,2", "", "not dates of any one kind"),
    ] {
        assert_refused(joined(time, rows, format), words);
    }
}

#[test]
fn seasons_and_weeks_after_a_point_are_no_months_or_decimals() {
    assert_refused(read("2009-10|2010-11|2011-12", ""), "seasons");
    assert_refused(read("2011/12|2012/13", ""), "seasons");
    assert!(read("2010-11|2010-12", "").is_ok());
    let dotted = |format| read_as("week", "week,y\n2020.9,1\n2020.10,2".into(), format);
    assert_refused(dotted(""), "ambiguous");
    assert_eq!(
        cells(&dotted("iso-week").unwrap(), 0),
        "2020-02-24=1 2020-03-02=2"
    );
}

#[test]
fn what_may_be_a_slip_is_warned_of() {
    let warnings = |model: Result<Model, InputError>| model.unwrap().warnings.concat();
    let weeks = |rows| warnings(joined("year + week", rows, "iso-week"));
    assert!(weeks("2024,50|2024,51|2024,52|2024,1|2025,2|2025,3|2025,4").contains("2024-01-01"));
    assert!(weeks("2022,52|2022,1|2022,2|2022,3|2022,4").contains("2022-12-26"));
    assert_eq!(weeks("2024,51|2024,52|2025,1|2025,2"), "");
    assert_eq!(weeks("2024,51|2024,52|2024,1|2024,2|2024,3"), "");

    let headed = |format| warnings(read_as("epiweek", "epiweek,y\n2026-W01,1".into(), format));
    assert!(headed("").contains("read as ISO weeks") && headed("iso-week").is_empty());

    let with = |data: &str, quantity: &str| {
        let (data, others) = (
            format!("time: \"when\", {data}"),
            format!("quantities: {{\"q\": \"{quantity}\"}}"),
        );
        warnings(model_of(
            [&data, OBSERVE, &others],
            table("2020-03-20|2020-03-21"),
        ))
    };
    for date in ["21/03/2020", "2020-3-21", "2020-03"] {
        assert!(
            with("", &format!("a<{date}")).contains("arithmetic"),
            "{date}"
        );
        assert_eq!(with("", &format!("a<'{date}'")), "");
    }
    assert_eq!(
        with("until: 20200321", "1/2000 + 2020 - 03 + 2020-03-21"),
        ""
    );
    assert!(with("until: 2020", "a").contains("number of days"));
}
