//! Rows of trimmed cells, packed into one string so that a million rows stay small.

#[derive(Default)]
pub(super) struct Grid {
    text: String,
    /// Where each cell ends in the text.
    ends: Vec<usize>,
    rows: Vec<Row>,
}

#[derive(Clone, Copy)]
struct Row {
    first_cell: usize,
    cells: u32,
    line: u32,
}

impl Grid {
    /// Adds a row, unless it is blank.
    pub(super) fn push(&mut self, line: usize, cells: impl Iterator<Item = impl AsRef<str>>) {
        let (first_cell, start) = (self.ends.len(), self.text.len());
        for cell in cells {
            self.text.push_str(
                cell.as_ref().trim_matches(|c: char| {
                    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
                }),
            );
            self.ends.push(self.text.len());
        }
        if self.text.len() == start {
            self.ends.truncate(first_cell);
        } else {
            self.rows.push(Row {
                first_cell,
                cells: (self.ends.len() - first_cell) as u32,
                line: line as u32,
            });
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.rows[row].line as usize
    }

    /// How many cells a row has, empty or not.
    pub(super) fn width(&self, row: usize) -> usize {
        self.rows[row].cells as usize
    }

    /// The cell, or nothing if the row is too short to have it.
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let Row {
            first_cell, cells, ..
        } = self.rows[row];
        let index = first_cell + column;
        if column < cells as usize {
            &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
        } else {
            ""
        }
    }

    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// `# a remark` is a comment, but `#1` may be a label and `#N/A` a value.
    pub(super) fn is_comment(&self, row: usize) -> bool {
        let first = self.cell(row, 0);
        first == "#"
            || first.starts_with("# ")
            || first.starts_with("//")
            || (first.starts_with('#') && self.row(row).skip(1).all(str::is_empty))
    }
}
