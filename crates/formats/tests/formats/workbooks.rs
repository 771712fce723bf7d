//! Workbooks whose cells do not hold what they show.

use std::io::{Cursor, Read, Write};

use knotwork_model::{InputError, Model};
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use crate::support::{assert_refused, cells, model_of};

/// A sheet with these times in this format under `when`, and the numbers from one up under `y`.
fn workbook(times: &[f64], format: &str, change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["when", "y", "other"]).unwrap();
    let format = Format::new().set_num_format(format);
    for (&time, row) in times.iter().zip(1..) {
        sheet.write_with_format(row, 0, time, &format).unwrap();
        sheet.write(row, 1, row).unwrap();
    }
    change(sheet);
    workbook.save_to_buffer().unwrap()
}

/// The same workbook, with some of its XML replaced.
fn edited(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        let name = part.enclosed_name().unwrap();
        let options = zip::write::SimpleFileOptions::default();
        copy.start_file(name.display(), options).unwrap();
        copy.write_all(text.replace(old, new).as_bytes()).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

fn read(data: &str, bytes: &[u8]) -> Result<Model, InputError> {
    let data = format!("time: \"when\", {data}");
    model_of([&data, r#""y": (equals: "a")"#, ""], bytes)
}

#[test]
fn serial_numbers_count_from_the_workbook_s_own_epoch() {
    for (format, data) in [
        ("0", "date_format: \"spreadsheet\""),
        ("0", "until: \"2030-01-01\""),
        ("yyyy-mm-dd", ""),
    ] {
        let bytes = workbook(&[42429.0], format, |_| {});
        assert_eq!(cells(&read(data, &bytes).unwrap(), 0), "2016-02-29=1");
        let bytes = edited(&bytes, "<workbookPr ", "<workbookPr date1904=\"1\" ");
        assert_eq!(cells(&read(data, &bytes).unwrap(), 0), "2020-03-01=1");
    }
}

#[test]
fn a_clock_passes_midnight_only_if_its_cells_do() {
    assert_refused(
        read("", &workbook(&[0.75, 0.0, 0.25], "hh:mm", |_| {})),
        "midnight",
    );
    let model = read("", &workbook(&[0.75, 1.0, 1.25], "hh:mm", |_| {})).unwrap();
    assert_eq!(model.experiments[0].series[0].times, [0.0, 0.25, 0.5]);
}

#[test]
fn a_formula_needs_its_saved_value_where_it_is_read() {
    let with = |column: u16, result: &str| {
        workbook(&[0.0, 1.0], "0", |sheet| {
            sheet
                .write(2, column, Formula::new("=B2*5").set_result(result))
                .unwrap();
        })
    };
    assert_eq!(cells(&read("", &with(1, "5")).unwrap(), 0), "0=1 1=5");
    let blank = |bytes: &[u8]| edited(bytes, "</f><v>0</v>", "</f><v/>");
    for column in [0, 1] {
        // Libraries leave the value out, or save a zero in its place.
        assert_refused(read("", &blank(&with(column, "0"))), "`=B2*5` is a formula");
        assert_refused(read("", &with(column, "0")), "`=B2*5` is a formula");
    }
    let calculated = edited(&with(1, "0"), " fullCalcOnLoad=\"1\"", "");
    assert_eq!(cells(&read("", &calculated).unwrap(), 0), "0=1 1=0");
    assert_eq!(
        cells(&read("", &blank(&with(2, "0"))).unwrap(), 0),
        "0=1 1=2"
    );
}

#[test]
fn a_merged_label_belongs_to_all_its_rows() {
    let bytes = workbook(&[0.0, 1.0, 2.0], "0", |sheet| {
        sheet
            .merge_range(1, 2, 2, 2, "North", &Format::new())
            .unwrap();
    });
    let model = read(r#"where: {"other": "North"}"#, &bytes).unwrap();
    assert_eq!(cells(&model, 0), "0=1 1=2");
}

#[test]
fn dates_that_were_half_converted_are_refused() {
    let with_text = |serials: &[f64]| {
        let bytes = workbook(serials, "yyyy-mm-dd", |sheet| {
            sheet.write(3, 0, "13/03/2020").unwrap();
        });
        read("", &bytes)
    };
    // 11 and 12 March, read as 3 November and 3 December.
    assert_refused(with_text(&[44138.0, 44168.0, 0.0]), "swapped");
    let mixed = with_text(&[43889.0, 43902.0, 0.0]).unwrap();
    assert_eq!(cells(&mixed, 0), "2020-02-28=1 2020-03-12=2 2020-03-13=3");
}
