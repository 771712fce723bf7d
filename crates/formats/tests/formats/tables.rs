//! One table, saved in every way that people save tables, reads as one.

use knotwork_model::InputError;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::support::validated;

const CLEAN: &str = "date,cases,décès\n2019-10-09,950.5,\n2019-10-13,1234,0\n2019-10-13,1250,2\n\
    2019-11-02,1234567.25,3\n";

/// The times and values of both columns.
type Cells = Vec<(Vec<f64>, Vec<f64>)>;

fn read_with(bytes: &[u8], options: &str) -> Result<Cells, InputError> {
    let text = format!(
        r#"Model(time: (from: "2019-10-01"), parameters: {{"a": ()}}, data: (time: "date", {options}), observe: {{"cases": (equals: "a"), "décès": (equals: "a")}})"#
    );
    let model = validated(text.as_bytes(), bytes)?.unwrap();
    Ok(model.experiments[0]
        .series
        .iter()
        .map(|series| (series.times.clone(), series.values.clone()))
        .collect())
}

fn assert_reads_clean(form: &str, bytes: &[u8]) {
    let expected = vec![
        (
            vec![8.0, 12.0, 12.0, 32.0],
            vec![950.5, 1234.0, 1250.0, 1234567.25],
        ),
        (vec![12.0, 12.0, 32.0], vec![0.0, 2.0, 3.0]),
    ];
    assert_eq!(
        read_with(bytes, "").unwrap_or_else(|error| panic!("{form}: {error}")),
        expected,
        "{form}"
    );
}

fn with_dates(dates: [&str; 3]) -> String {
    ["2019-10-09", "2019-10-13", "2019-11-02"]
        .into_iter()
        .zip(dates)
        .fold(CLEAN.to_owned(), |table, (iso, date)| {
            table.replace(iso, &format!("\"{date}\""))
        })
}

fn refusal(table: &str) -> String {
    let error = read_with(table.as_bytes(), "").unwrap_err();
    format!("{error} {}", error.advice().unwrap_or(""))
}

#[test]
fn encodings_and_line_endings() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    assert_reads_clean("clean", CLEAN.as_bytes());
    assert_reads_clean("byte-order mark", marked.as_bytes());
    assert_reads_clean("UTF-16LE", &utf16(&marked, u16::to_le_bytes));
    assert_reads_clean("UTF-16BE", &utf16(&marked, u16::to_be_bytes));
    assert_reads_clean("UTF-16 unmarked", &utf16(CLEAN, u16::to_le_bytes));
    assert_reads_clean("Windows-1252", &encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    assert_reads_clean("Mac Roman", &encoding_rs::MACINTOSH.encode(CLEAN).0);
    assert_reads_clean("CRLF", CLEAN.replace('\n', "\r\n").as_bytes());
    assert_reads_clean("CR", CLEAN.replace('\n', "\r").as_bytes());
    assert_reads_clean("no last newline", CLEAN.trim_end().as_bytes());
}

#[test]
fn separators_and_numbers() {
    let semicolons = CLEAN.replace(',', ";");
    let forms = [
        CLEAN.replace(',', "\t"),
        format!("sep=;\n{semicolons}"),
        semicolons.replace('.', ","),
        semicolons
            .replace('.', ",")
            .replace("1234567", "1.234.567")
            .replace("1234;", "1.234;"),
        semicolons
            .replace('.', ",")
            .replace("1234567", "1\u{202f}234\u{202f}567")
            .replace("1250", "1 250"),
        CLEAN
            .replace("1234567.25", "\"1,234,567.25\"")
            .replace("1250", "\"1,250\""),
        CLEAN
            .replace("950.5", "\"950,5\"")
            .replace("1234567.25", "\"1234567,25\""),
        CLEAN
            .replace("1234567", "1'234'567")
            .replace("950.5", "9.505E+02"),
    ];
    forms
        .iter()
        .for_each(|form| assert_reads_clean(form, form.as_bytes()));
}

#[test]
fn clutter_and_missing_marks() {
    let lines: Vec<&str> = CLEAN.lines().collect();
    let mut forms = vec![
        format!(
            "Measles, by date; as reported\n# checked 3 times, in 2019\n\n,,\n{CLEAN}\n\nSource: \
             the ministry\n"
        ),
        CLEAN.replace('\n', ",,\n\n"),
        CLEAN
            .replace("date,cases,décès", " Date , CASES ,\"Décès\"")
            .replace(",12", " , 12"),
        [
            lines[0],
            lines[4],
            lines[3],
            "# a remark, 1",
            lines[1],
            lines[2],
        ]
        .join("\n"),
    ];
    forms.extend(
        ["NA", "NaN", "nan", ".", "-", "#N/A", " ", ": c"]
            .map(|mark| CLEAN.replace("950.5,", &format!("950.5,{mark}"))),
    );
    forms
        .iter()
        .for_each(|form| assert_reads_clean(form, form.as_bytes()));
}

#[test]
fn spellings_of_dates() {
    let forms = [
        ["9/10/2019", "13/10/2019", "2/11/2019"],
        ["10/9/2019", "10/13/2019", "11/2/2019"],
        ["09.10.19", "13.10.19", "02.11.19"],
        ["9 Oct 2019", "13 October 2019", "Sat, 2nd Nov 2019"],
        ["Oct 9, 2019", "October 13, 2019", "Nov. 2, 2019"],
        ["09-Oct-19", "13-OCT-19", "02-Nov-19"],
        ["2019/10/09", "2019/10/13", "2019/11/2"],
        ["20191009", "20191013", "20191102"],
        ["43747", "43751", "43771"],
        [
            "2019-10-09 00:00:00",
            "2019-10-13T00:00:00Z",
            "2019-11-02 00:00",
        ],
        [
            "10/9/2019 12:00:00 AM",
            "10/13/2019 12:00 AM",
            "11/2/2019 0:00",
        ],
    ];
    forms
        .map(with_dates)
        .iter()
        .for_each(|form| assert_reads_clean(form, form.as_bytes()));
    let timed = read_with(
        with_dates(["2019-10-09 06:00", "13/10/2019 6:00 pm", "43771.5"])
            .replace("43771.5", "2 Nov 2019 12:00")
            .as_bytes(),
        "",
    )
    .unwrap();
    assert_eq!(timed[0].0, [8.25, 12.75, 12.75, 32.5]);
}

#[test]
fn a_workbook_with_a_title_and_another_sheet() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 1, "Measles").unwrap();
    for (line, row) in CLEAN.lines().zip(2..) {
        for (cell, column) in line
            .split(',')
            .zip(1..)
            .filter(|(cell, _)| !cell.is_empty())
        {
            match (cell.parse::<f64>(), ExcelDateTime::parse_from_str(cell)) {
                (Ok(number), _) => sheet.write(row, column, number),
                (_, Ok(date)) if cell.starts_with('2') => sheet.write_with_format(
                    row,
                    column,
                    &date,
                    &Format::new().set_num_format("dd/mm/yyyy"),
                ),
                _ => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
    let bytes = workbook.save_to_buffer().unwrap();
    assert_reads_clean("xlsx", &bytes);
    assert!(
        read_with(&bytes, "sheet: \"Third\"")
            .unwrap_err()
            .advice()
            .unwrap()
            .contains("Sheet2")
    );
}

#[test]
fn what_is_ambiguous_names_the_field_that_settles_it() {
    let dates = with_dates(["10/10/2019", "11/10/2019", "12/11/2019"]);
    assert!(refusal(&dates).contains("date_format"));
    assert_eq!(
        read_with(dates.as_bytes(), "date_format: \"day-first\"").unwrap()[0].0,
        [9.0, 10.0, 10.0, 42.0]
    );
    assert_eq!(
        read_with(dates.as_bytes(), "date_format: \"%m/%d/%Y\"").unwrap()[0].0,
        [9.0, 40.0, 40.0, 71.0]
    );
    let numbers = "date;cases;décès\n2019-10-09;1.234;1\n";
    assert!(refusal(numbers).contains("decimal"));
    assert_eq!(
        read_with(numbers.as_bytes(), "decimal: \",\"").unwrap()[0].1,
        [1234.0]
    );
    assert_eq!(
        read_with(numbers.as_bytes(), "decimal: \".\"").unwrap()[0].1,
        [1.234]
    );
}

#[test]
fn damage_is_refused_by_row_and_column() {
    let cases = [
        (CLEAN.replace("1250", "12S0"), "row 4, column `cases`"),
        (CLEAN.replace("1250", "inf"), "row 4, column `cases`"),
        (CLEAN.replace("1250", "\"12,50\""), "row 4, column `cases`"),
        (
            CLEAN.replace("2019-11-02", "2019-11-31"),
            "row 5, column `date`",
        ),
        (CLEAN.replace("2019-11-02", ""), "row 5, column `date`"),
        (
            CLEAN.replace("1250", "1,250"),
            "line 4: this row has more cells",
        ),
        (CLEAN.replace(",0\n", ",\"0\n"), "line 3: a quote opens"),
        (
            CLEAN.replace("décès", "décès,cases"),
            "more than one column `cases`",
        ),
    ];
    for (table, words) in cases {
        assert!(refusal(&table).contains(words), "{}", refusal(&table));
    }
}
