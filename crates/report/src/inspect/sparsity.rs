//! A sparse matrix as a picture, or for other tools.

use std::fmt::Write;

use plotters::prelude::*;
use sprs::CsMat;

/// The Matrix Market coordinate format. A symmetric matrix is given by its upper triangle.
pub fn matrix_market(matrix: &CsMat<f64>, is_symmetric: bool, is_pattern: bool) -> String {
    let (field, symmetry) = (
        if is_pattern { "pattern" } else { "real" },
        if is_symmetric { "symmetric" } else { "general" },
    );
    let mut text = format!(
        "%%MatrixMarket matrix coordinate {field} {symmetry}\n{} {} {}\n",
        matrix.rows(),
        matrix.cols(),
        matrix.nnz()
    );
    for (value, (row, column)) in matrix {
        // The format stores the lower triangle.
        let (row, column) = if is_symmetric {
            (column + 1, row + 1)
        } else {
            (row + 1, column + 1)
        };
        let _ = if is_pattern {
            writeln!(text, "{row} {column}")
        } else {
            writeln!(text, "{row} {column} {value:e}")
        };
    }
    text
}

/// Which cells of a coarse grid hold an entry, row by row.
fn occupied(matrix: &CsMat<f64>, is_symmetric: bool, most: (usize, usize)) -> Vec<Vec<bool>> {
    let (rows, columns) = (matrix.rows().min(most.0), matrix.cols().min(most.1));
    let mut cells = vec![vec![false; columns]; rows];
    for (_, (row, column)) in matrix {
        for (row, column) in [(row, column), (column, row)]
            .into_iter()
            .take(1 + usize::from(is_symmetric))
        {
            cells[row * rows / matrix.rows()][column * columns / matrix.cols()] = true;
        }
    }
    cells
}

/// The pattern as SVG, or else in characters.
pub fn picture(matrix: &CsMat<f64>, name: &str, is_symmetric: bool, is_svg: bool) -> String {
    const SIDE: usize = 600;
    let caption = format!(
        "{name}: {} by {}, {} entries{}",
        matrix.rows(),
        matrix.cols(),
        matrix.nnz(),
        if is_symmetric { " in one triangle" } else { "" }
    );
    if !is_svg {
        let lines = occupied(matrix, is_symmetric, (36, 72))
            .into_iter()
            .map(|row| {
                row.into_iter()
                    .map(|is_set| if is_set { '#' } else { '.' })
                    .collect::<String>()
            });
        return lines.fold(caption, |text, line| text + "\n" + &line) + "\n";
    }
    let (cells, mut svg) = (
        occupied(matrix, is_symmetric, (SIDE / 2, SIDE / 2)),
        String::new(),
    );
    let draw = |area: DrawingArea<SVGBackend<'_>, plotters::coord::Shift>| {
        area.fill(&WHITE)?;
        area.draw(&Text::new(caption, (10, 10), ("sans-serif", 19)))?;
        let corner = |row: usize, column: usize| {
            (
                10 + (column * SIDE / cells[0].len()) as i32,
                40 + (row * SIDE / cells.len()) as i32,
            )
        };
        for (row, line) in cells.iter().enumerate() {
            let mut column = 0;
            for run in line.chunk_by(|a, b| a == b) {
                if run[0] {
                    area.draw(&Rectangle::new(
                        [corner(row, column), corner(row + 1, column + run.len())],
                        RGBColor(0, 114, 178).filled(),
                    ))?;
                }
                column += run.len();
            }
        }
        area.draw(&Rectangle::new(
            [(10, 40), (10 + SIDE as i32, 40 + SIDE as i32)],
            BLACK,
        ))
    };
    draw(
        SVGBackend::with_string(&mut svg, (SIDE as u32 + 20, SIDE as u32 + 50)).into_drawing_area(),
    )
    .expect("a string takes any write");
    svg
}
