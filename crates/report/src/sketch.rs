//! A fan chart in characters, for the terminal.

use knotwork_infer::results::{Fan, Interval, Rows, Summary};

use crate::format::{Clock, digits_for, rounded};
use crate::recent::recent_rows;

const WIDTH: usize = 64;
const HEIGHT: usize = 12;

const OUTER: char = '░';
const INNER: char = '▒';
const MEDIAN: char = '█';
const FITTED: char = '•';
const UNSEEN: char = 'o';

/// The lines of the chart of one column, with its legend. `level` names the outer interval.
pub(crate) fn sketch(fan: &Fan, rows: &Rows, clock: Clock, level: &str) -> Option<Vec<String>> {
    let mut canvas = Canvas::new(fan, rows)?;
    for column in 0..WIDTH {
        if let Some(summary) = canvas.summary_at(column, fan, rows) {
            canvas.fill(
                column,
                [summary.interval.lower, summary.interval.upper],
                OUTER,
            );
            canvas.fill(column, [summary.half.lower, summary.half.upper], INNER);
            canvas.fill(column, [summary.median; 2], MEDIAN);
        }
    }
    for (rows, mark) in [(&rows.fitted, FITTED), (&rows.unseen, UNSEEN)] {
        for &(time, value) in rows {
            if let Some(column) = place(time, canvas.times, WIDTH) {
                canvas.fill(column, [value; 2], mark);
            }
        }
    }
    let mut legend = format!("{FITTED} data  {MEDIAN} median  {INNER} 50%  {OUTER} {level}");
    if !rows.unseen.is_empty() {
        legend += &format!("  {UNSEEN} held-out data");
    }
    Some(canvas.lines(clock, &legend))
}

struct Canvas {
    times: [f64; 2],
    values: [f64; 2],
    /// From the bottom up.
    cells: [[char; WIDTH]; HEIGHT],
}

/// Which of `count` cells a value in the range falls into.
fn place(value: f64, [low, high]: [f64; 2], count: usize) -> Option<usize> {
    let share = (value - low) / (high - low);
    let is_inside = (0.0..=1.0).contains(&share);
    is_inside.then(|| (share * (count - 1) as f64).round() as usize)
}

impl Canvas {
    /// There is none if the forecast has no values, or all are the same.
    fn new(fan: &Fan, rows: &Rows) -> Option<Self> {
        let recent = recent_rows(rows, fan).iter();
        let (first, end) = (recent.clone().next()?.0, *fan.times.last()?);
        let ends = |summary: &Summary| {
            let Interval { lower, upper, .. } = summary.interval;
            [lower, upper]
        };
        let data = recent.chain(&rows.unseen).map(|row| row.1);
        let values = data.chain(fan.summaries.iter().flat_map(ends));
        let values = values.filter(|value| value.is_finite());
        let values = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?];
        (values[0] < values[1]).then_some(Self {
            times: [first, end],
            values,
            cells: [[' '; WIDTH]; HEIGHT],
        })
    }

    /// The forecast nearest in time to a column, unless the last fitted row is nearer.
    fn summary_at<'a>(&self, column: usize, fan: &'a Fan, rows: &Rows) -> Option<&'a Summary> {
        let [first, end] = self.times;
        let time = first + (end - first) * column as f64 / (WIDTH - 1) as f64;
        let distances = fan.times.iter().map(|own| (own - time).abs());
        let (distance, summary) = distances
            .zip(&fan.summaries)
            .min_by(|first, second| first.0.total_cmp(&second.0))?;
        (distance < time - rows.fitted.last()?.0).then_some(summary)
    }

    fn fill(&mut self, column: usize, ends: [f64; 2], mark: char) {
        if let [Some(low), Some(high)] = ends.map(|end| place(end, self.values, HEIGHT)) {
            (low..=high).for_each(|line| self.cells[line][column] = mark);
        }
    }

    fn lines(&self, clock: Clock, legend: &str) -> Vec<String> {
        let [low, high] = self.values;
        let digits = digits_for(low.abs().max(high.abs()), high - low, 3);
        let [low, high] = self.values.map(|value| rounded(value, digits as usize));
        let margin = low.len().max(high.len());
        let line = |(k, cells): (usize, &[char; WIDTH])| {
            let label = match k {
                0 => &low,
                _ if k == HEIGHT - 1 => &high,
                _ => "",
            };
            format!("{label:>margin$} │{}", String::from_iter(cells).trim_end())
        };
        let mut lines: Vec<String> = self.cells.iter().enumerate().rev().map(line).collect();
        let [first, end] = self.times.map(|time| clock.short(time));
        let rest = WIDTH.saturating_sub(first.len());
        lines.push(format!("{:margin$} └{}", "", "─".repeat(WIDTH)));
        lines.push(format!("{:margin$}  {first}{end:>rest$}", ""));
        lines.push(format!("{:margin$}  {legend}", ""));
        lines
    }
}
