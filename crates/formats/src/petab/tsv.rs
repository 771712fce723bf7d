//! PEtab's tables, whose cells are separated by tabs.

use std::rc::Rc;

use csv::StringRecord;
use knotwork_model::{Blank, InputError, Source, Template, list};

use crate::place::{Place, Result};

/// The columns that are read if a table has them.
const OPTIONAL: &str = "parameterScale lowerBound upperBound nominalValue objectivePriorType \
    objectivePriorParameters initializationPriorParameters priorDistribution priorParameters \
    observableTransformation noiseDistribution observablePlaceholders noisePlaceholders \
    preequilibrationConditionId simulationConditionId experimentId observableParameters \
    noiseParameters measurementType";

pub(super) struct Tsv {
    source: Rc<Source>,
    pub(super) header: StringRecord,
    rows: Vec<StringRecord>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) table: &'a Tsv,
    cells: &'a StringRecord,
}

/// The rows of several tables of one kind.
pub(super) fn rows(tables: &[Tsv]) -> impl Iterator<Item = Row<'_>> {
    tables
        .iter()
        .flat_map(|table| table.rows.iter().map(move |cells| Row { table, cells }))
}

impl Tsv {
    /// A table that must have these columns.
    pub(super) fn parse(source: Rc<Source>, needed: &[&str]) -> Result<Self> {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(b'\t')
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(source.text().as_bytes());
        let records = reader.records().map_while(std::result::Result::ok);
        let mut records = records.filter(|record| !record.as_slice().is_empty());
        let written = records.next().unwrap_or_default();
        let mut header: StringRecord = written.iter().map(|name| spelled(name, needed)).collect();
        header.set_position(written.position().cloned());
        let rows = records.collect();
        let table = Self {
            source,
            header,
            rows,
        };
        table.check_header(needed)?;
        rows_fit(&table)?;
        Ok(table)
    }

    fn check_header(&self, needed: &[&str]) -> Result<()> {
        let place = Row {
            table: self,
            cells: &self.header,
        }
        .place("");
        let names: Vec<&str> = self.header.iter().filter(|name| !name.is_empty()).collect();
        if let Some(name) = needed.iter().find(|name| !names.contains(name)) {
            let help = format!(
                "its first line must name the columns, with tabs between; it has {}",
                list(&names)
            );
            return Err(place
                .blame(InputError::new(format!("the table has no column `{name}`")).help(help)));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        match names.into_iter().find(|name| !seen.insert(*name)) {
            Some(name) => Err(place.error(format!("the table has more than one column `{name}`"))),
            None => Ok(()),
        }
    }
}

/// A heading as PEtab spells it, whatever its case. Those of conditions in version 1 are ids.
fn spelled<'a>(name: &'a str, needed: &[&'a str]) -> &'a str {
    let optional = if needed.len() > 1 {
        OPTIONAL
    } else {
        "conditionName"
    };
    let mut known = needed.iter().copied().chain(optional.split(' '));
    known
        .find(|known| known.eq_ignore_ascii_case(name))
        .unwrap_or(name)
}

/// Refuses a row with a cell that has no column, or with an open quote that has swallowed others.
fn rows_fit(table: &Tsv) -> Result<()> {
    for row in rows(std::slice::from_ref(table)) {
        if row
            .cells
            .iter()
            .skip(table.header.len())
            .any(|cell| !cell.is_empty())
        {
            return Err(row
                .place("")
                .error("this row has more cells than the header has names"));
        }
        if row
            .cells
            .iter()
            .any(|cell| cell.contains('\n') && cell.contains('\t'))
        {
            return Err(row
                .place("")
                .error("a quote opens in this row and swallows the rows below"));
        }
    }
    Ok(())
}

impl<'a> Row<'a> {
    fn index(self, column: &str) -> Option<usize> {
        self.table.header.iter().position(|name| name == column)
    }

    /// A cell, unless it is missing: absent, empty or `NaN`.
    pub(super) fn get(self, column: &str) -> Option<&'a str> {
        let cell = self.cells.get(self.index(column)?)?;
        (!cell.is_empty() && !cell.eq_ignore_ascii_case("nan")).then_some(cell)
    }

    pub(super) fn required(self, column: &str) -> Result<&'a str> {
        self.get(column).ok_or_else(|| {
            self.place(column)
                .error(format!("this row needs a value of `{column}`"))
        })
    }

    pub(super) fn number(self, column: &str) -> Result<Option<f64>> {
        self.get(column)
            .map(|_| self.required_number(column))
            .transpose()
    }

    pub(super) fn required_number(self, column: &str) -> Result<f64> {
        let text = self.required(column)?;
        text.parse()
            .map_err(|_| self.refuse(column, "a number with a decimal point"))
    }

    /// The error for a cell that is not what it must be.
    pub(super) fn refuse(self, column: &str, wanted: &str) -> InputError {
        let text = self.get(column).unwrap_or("");
        self.place(column)
            .error(format!("`{column}` is `{text}`, and must be {wanted}"))
    }

    /// For a row whose id in this column an earlier row has.
    pub(super) fn repeated(self, column: &str) -> InputError {
        let id = self.get(column).unwrap_or("");
        self.place(column).error(format!("`{id}` is listed twice"))
    }

    /// That of a cell; or of the whole row, if there is no such column.
    pub(super) fn place(self, column: &str) -> Place {
        let text = self.table.source.text();
        let start = self
            .cells
            .position()
            .map_or(0, |position| position.byte() as usize);
        let rest = text.get(start..).unwrap_or("").trim_start_matches('\n');
        let line = rest.split('\n').next().unwrap_or("");
        let cell = self
            .index(column)
            .and_then(|index| line.split('\t').nth(index))
            .unwrap_or(line);
        let start = cell
            .as_ptr()
            .addr()
            .saturating_sub(text.as_ptr().addr())
            .min(text.len());
        Place::new(&self.table.source, start..start + cell.len())
    }
}

/// Tables of one kind as a single one, with a blank in the column `old` of each row that has one.
/// That column is called `new`.
pub(super) fn template(
    file: &str,
    tables: &[Tsv],
    (old, new): (&str, &str),
    blanks: impl IntoIterator<Item = Option<Blank>>,
) -> Template {
    let all = tables.iter().flat_map(|table| &table.header).chain([old]);
    let columns: indexmap::IndexSet<&str> = all.filter(|name| !name.is_empty()).collect();
    let heading = |&name: &&str| {
        if name == old {
            new.to_owned()
        } else {
            as_cell(name)
        }
    };
    let mut text = columns.iter().map(heading).collect::<Vec<_>>().join("\t");
    let mut parts = Vec::new();
    for (row, mut blank) in rows(tables).zip(blanks) {
        for (index, &column) in columns.iter().enumerate() {
            text.push(if index == 0 { '\n' } else { '\t' });
            match blank.take_if(|_| column == old) {
                Some(blank) => parts.push((std::mem::take(&mut text), blank)),
                None => text.push_str(&as_cell(row.get(column).unwrap_or(""))),
            }
        }
    }
    Template {
        file: file.to_owned(),
        parts,
        end: text + "\n",
    }
}

/// Text that stays one cell, and that a spreadsheet will not run. Signed numbers and ids, and lists
/// of those, are values of PEtab and stay as they are.
fn as_cell(text: &str) -> String {
    let is_value = |c: char| c.is_ascii_alphanumeric() || "+-._; ".contains(c);
    let is_formula = text.starts_with(['=', '@'])
        || (text.starts_with(['+', '-']) && !text.chars().all(is_value));
    let guard = if is_formula { "'" } else { "" };
    if text.contains(['\t', '\n', '"']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
