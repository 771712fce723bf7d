//! Figures that sum up many starts, or many experiments, in one plot.

use knotwork_infer::results::{Analysis, Attempt, Cell, Status};

use super::section::{MAX_PLOTS, Section, section};
use crate::plot::{Axis, BLACK, BLUE, GREY, Mark, ORANGE, Plot, Scale};

/// Fewer attempts than this are read as easily from their table.
const FEWEST_ATTEMPTS: usize = 20;

pub(super) fn waterfall(analysis: &Analysis) -> Vec<Section> {
    let mut attempts: Vec<&Attempt> = analysis.attempts.iter().collect();
    if attempts.len() < FEWEST_ATTEMPTS {
        return Vec::new();
    }
    attempts.retain(|attempt| attempt.deviance.is_finite());
    attempts.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    let least = attempts.first().map_or(0.0, |attempt| attempt.deviance);
    let height = Axis {
        label: "1 + deviance".to_owned(),
        scale: Scale::Log,
    };
    let mut plot = Plot::new("Waterfall", Axis::linear("attempts, from the best"), height);
    let kinds = [
        ("dropped", Mark::Specks, GREY, (false, true)),
        ("did not converge", Mark::Rings, ORANGE, (false, false)),
        ("converged", Mark::Dots, BLUE, (true, false)),
    ];
    for (label, mark, colour, kind) in kinds {
        let ranked = attempts.iter().enumerate();
        let own = ranked.filter(|(_, own)| (own.status == Status::Converged, own.dropped) == kind);
        plot.add(
            label,
            mark,
            colour,
            own.map(|(rank, own)| (rank as f64 + 1.0, 1.0 + own.deviance - least)),
        );
    }
    let note = "How far above the lowest each attempt ended. A level step is an optimum that \
                several reached. If the lowest is no step, more starts may well find a better.";
    vec![section("The starts", note, [plot], |plot| plot)]
}

/// Every fitted value, where there are more series than have plots of their own.
pub(super) fn all_series(analysis: &Analysis) -> Vec<Section> {
    let columns = analysis.curves.iter().flat_map(|curves| &curves.columns);
    let series = columns.filter(|curve| !curve.cells.is_empty());
    if series.clone().count() <= MAX_PLOTS {
        return Vec::new();
    }
    let fitted = |cell: &&Cell| !cell.is_unseen;
    let cells: Vec<&Cell> = series
        .clone()
        .flat_map(|curve| &curve.cells)
        .filter(fitted)
        .collect();
    let axis = |label: &str| {
        Axis::suited_to(
            label,
            cells.iter().flat_map(|cell| [cell.value, cell.fitted]),
        )
    };
    let mut against = Plot::new("Fitted against observed", axis("observed"), axis("fitted"));
    let values = || cells.iter().map(|cell| cell.value);
    let ends = [values().reduce(f64::min), values().reduce(f64::max)];
    against.add(
        "equal",
        Mark::Dashes,
        GREY,
        ends.into_iter().flatten().map(|end| (end, end)),
    );
    against.add(
        "",
        Mark::Specks,
        BLACK,
        cells.iter().map(|cell| (cell.value, cell.fitted)),
    );

    let mut residuals = Plot::new(
        "Residuals of every series",
        Axis::linear("series"),
        Axis::linear("residual"),
    );
    residuals.add("±2", Mark::Level, GREY, [(f64::NAN, -2.0), (f64::NAN, 2.0)]);
    let points = series.enumerate().flat_map(|(index, curve)| {
        let cells = curve.cells.iter().filter(fitted);
        cells.map(move |cell| (index as f64 + 1.0, cell.residual))
    });
    residuals.add("", Mark::Specks, BLACK, points);
    let note =
        "A series is one column in one experiment. They go by column, and then by experiment.";
    vec![section(
        "All series at once",
        note,
        [against, residuals],
        |plot| plot,
    )]
}
