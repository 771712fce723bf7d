//! Rows of text and numbers as CSV.

use knotwork_graph::print::number;

use crate::File;

/// A table in which no text can act as a spreadsheet formula.
pub(crate) struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    pub(crate) fn new(header: &[&str]) -> Self {
        let mut sheet = Self(csv::Writer::from_writer(Vec::new()));
        sheet.row(header, []);
        sheet
    }

    /// Text cells, then numbers. A number that is not finite is left empty.
    pub(crate) fn row(&mut self, labels: &[&str], numbers: impl IntoIterator<Item = f64>) {
        self.write(
            labels
                .iter()
                .copied()
                .map(as_text)
                .chain(numbers.into_iter().map(as_number)),
        );
    }

    pub(crate) fn write(&mut self, cells: impl Iterator<Item = String>) {
        self.0
            .write_record(cells)
            .expect("rows are as long as their header, and memory takes any write");
    }

    pub(crate) fn finish(self, name: impl Into<String>) -> File {
        File::new(name, self.0.into_inner().unwrap_or_default())
    }
}

pub(crate) fn as_number(value: f64) -> String {
    if value.is_finite() {
        number(value)
    } else {
        String::new()
    }
}

/// A cell that a spreadsheet will not take for a formula.
pub(crate) fn as_text(text: &str) -> String {
    let is_formula = text
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<f64>().is_err();
    if is_formula {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
