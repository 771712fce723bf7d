//! A summary for the terminal.

use comfy_table::{CellAlignment, Table, presets};

use crate::block::{Block, Tone};
use crate::format::{plain, shortened};

/// The title and blocks as plain text; with `colour`, the title, verdict and warnings stand out.
pub fn render_text(title: &str, blocks: &[Block], colour: bool) -> String {
    let paint = |code: &str, text: &str| {
        if colour {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    };
    let mut parts = vec![paint("1", &plain(title))];
    parts.extend(blocks.iter().map(|block| match block {
        Block::Text { text } => plain(text),
        Block::Verdict {
            tone,
            headline,
            reasons,
        } => {
            let code = match tone {
                Tone::Clear => "1;32",
                Tone::Caution => "1;33",
                Tone::Failure => "1;31",
            };
            let reasons = reasons
                .iter()
                .map(|reason| format!("\n- {}", plain(reason)));
            paint(code, headline) + &String::from_iter(reasons)
        }
        Block::Warning { text } => format!("{} {}", paint("1;33", "warning:"), plain(text)),
        Block::Sketch { lines } => Vec::from_iter(lines.iter().map(|line| plain(line))).join("\n"),
        Block::Table { rows } => table(rows),
    }));
    parts.join("\n\n") + "\n"
}

fn table(rows: &[Vec<String>]) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).add_rows(
        rows.iter()
            .map(|row| row.iter().map(|cell| shortened(cell, 400))),
    );
    for (index, column) in table.column_iter_mut().enumerate().skip(1) {
        let is_numeric = rows[1..]
            .iter()
            .any(|row| row[index].starts_with(|c: char| c.is_ascii_digit() || c == '-'));
        column.set_cell_alignment(if is_numeric {
            CellAlignment::Right
        } else {
            CellAlignment::Left
        });
    }
    table.trim_fmt()
}
