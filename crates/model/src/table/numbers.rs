//! Columns of numbers, with either decimal mark and any thousands separator.

use super::Table;
use crate::InputError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn marks(self) -> (char, char) {
        if self == Self::Point {
            ('.', ',')
        } else {
            (',', '.')
        }
    }

    /// The cell's value, if it is a well-formed finite number under this convention.
    fn parse(self, cell: &str) -> Option<f64> {
        let (mark, thousands) = self.marks();
        let finite = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
        if self == Self::Point
            && let Some(value) = finite(cell)
        {
            return Some(value);
        }
        let cell = cell.replace('−', "-");
        let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(&cell);
        let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
        let groups: Vec<&str> = whole
            .split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'])
            .collect();
        if !is_grouped_well(&groups) {
            return None;
        }
        let point = if unsigned.contains(mark) { "." } else { "" };
        finite(&format!(
            "{}{}{point}{fraction}",
            &cell[..cell.len() - unsigned.len()],
            groups.concat()
        ))
    }
}

/// Groups of three, or in the Indian way of two before a last three.
fn is_grouped_well(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else {
        return true;
    };
    let all_digits = groups
        .iter()
        .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    let is_even = [3, 2].into_iter().any(|size| {
        (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size)
    });
    all_digits && is_even && !first.starts_with('0') && last.len() == 3
}

/// The one convention under which the cell is a number, if there is just one.
fn evidence(cell: &str) -> Option<Decimal> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match (Decimal::Point.parse(cell), Decimal::Comma.parse(cell)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

impl Table {
    /// The column's numbers, with NaN for each missing cell.
    pub(crate) fn numbers(&self, column: usize) -> Result<Vec<f64>, InputError> {
        let decimal = self.decimal_of(column)?;
        let number = |row: usize| match self.cell(row, column) {
            None => Ok(f64::NAN),
            Some(cell) => decimal.parse(cell).ok_or_else(|| {
                let help = match evidence(cell) {
                    Some(_) if self.decimal.is_some() => {
                        format!(
                            "`decimal` under `data` says that the mark is `{}`",
                            decimal.marks().0
                        )
                    }
                    Some(_) => format!(
                        "the other numbers have `{}` as their decimal mark",
                        decimal.marks().0
                    ),
                    None => {
                        "correct it, or leave the cell empty if the value is missing".to_owned()
                    }
                };
                self.cell_error(row, column, format!("`{cell}` is not a number"))
                    .help(help)
            }),
        };
        (0..self.rows()).map(number).collect()
    }

    pub(super) fn filled(&self, column: usize) -> impl Iterator<Item = (usize, &str)> + Clone {
        (0..self.rows()).filter_map(move |row| Some((row, self.cell(row, column)?)))
    }

    /// Whether the column's first filled cell is a number.
    pub(crate) fn starts_with_number(&self, column: usize) -> bool {
        self.filled(column).next().is_some_and(|(_, cell)| {
            Decimal::Point
                .parse(cell)
                .or(Decimal::Comma.parse(cell))
                .is_some()
        })
    }

    /// The column's own cells decide; then the other columns; then the separator, where that leaves no real doubt.
    pub(crate) fn decimal_of(&self, column: usize) -> Result<Decimal, InputError> {
        let shown_by = |column: usize| self.filled(column).find_map(|(_, cell)| evidence(cell));
        if let Some(decimal) = self.decimal.or_else(|| shown_by(column)) {
            return Ok(decimal);
        }
        let Some((row, cell)) = self
            .filled(column)
            .find(|(_, cell)| cell.contains(['.', ',']) && Decimal::Point.parse(cell).is_some())
        else {
            return Ok(Decimal::Point);
        };
        let mut others = (0..self.header.len()).filter_map(shown_by);
        if let Some(decimal) = others
            .next()
            .filter(|first| others.all(|other| other == *first))
        {
            return Ok(decimal);
        }
        // In a column of 950 and 1.050, the point most likely separates thousands.
        let has_hundreds = self
            .filled(column)
            .any(|(_, cell)| cell.len() == 3 && cell.bytes().all(|byte| byte.is_ascii_digit()));
        match (self.delimiter, cell.contains('.')) {
            (Some(b','), false) => Ok(Decimal::Point),
            (Some(b',' | b'\t' | b'|'), true) if !has_hundreds => Ok(Decimal::Point),
            _ => Err(self
                .cell_error(row, column, format!("`{cell}` may have a decimal mark or a thousands separator"))
                .help("say which is the decimal mark, with `decimal: \".\"` or `decimal: \",\"` under `data`")),
        }
    }
}
