//! Figures of the fit itself: its columns, hidden states, residuals and discrepancies.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Band, Bootstrap, Cell, Curve, Curves};

use super::overview;
use super::section::{LIMIT, MAX_PLOTS, Section, along, axis_of, is_fitted, section};
use crate::format::percent;
use crate::plot::{Axis, BLACK, BLUE, GREY, Mark, ORANGE, Plot};
use crate::topic::Topic;

/// More rows than this are drawn as specks.
const MANY_ROWS: usize = 300;

/// Picks one of the bootstrap's lists of bands.
type Pick = fn(&Bootstrap) -> &IndexMap<String, Band>;

pub(super) fn sections(analysis: &Analysis) -> Vec<Section> {
    let Some(curves) = &analysis.curves else {
        return Vec::new();
    };
    let cells = curves.columns.iter().flat_map(|curve| &curve.cells);
    let last = cells
        .filter(is_fitted)
        .map(|cell| cell.time)
        .reduce(f64::max);
    let painter = Painter {
        curves,
        bootstrap: analysis.bootstrap.as_ref(),
        time: axis_of(curves),
        level: percent(analysis.heading.level),
        end_of_data: last.filter(|last| curves.times.last().is_some_and(|end| end > last)),
    };
    let mut sections = vec![painter.discrepancies()];
    if !overview::is_needed(curves) {
        let topic = match analysis.outlook {
            Some(_) => Topic::Fit,
            None => Topic::Answer,
        };
        sections.extend([painter.columns(topic), painter.residuals()]);
    }
    // A forecast shows these with its own bands.
    if curves.forecast.is_none() || analysis.bootstrap.is_some() {
        sections.extend([painter.hidden_states(), painter.definitions()]);
    }
    sections
}

struct Painter<'a> {
    curves: &'a Curves,
    bootstrap: Option<&'a Bootstrap>,
    time: Axis,
    level: String,
    /// The time of the last fitted row, if the curves go on past it.
    end_of_data: Option<f64>,
}

impl Painter<'_> {
    fn columns(&self, topic: Topic) -> Section {
        let note = match (self.bootstrap, self.end_of_data, topic) {
            (Some(_), ..) => format!(
                "If the model is right, each new value has a {} chance of falling in the light \
                 band. The dark band is the doubt about the curve alone.",
                self.level
            ),
            (None, Some(_), Topic::Answer) => "The best fit, carried on past the data. `knotwork \
                                               forecast` puts intervals around it."
                .to_owned(),
            _ => "The best fit, with the data.".to_owned(),
        };
        // Among many experiments, a column is shown only where it was measured.
        let mut columns = Vec::from_iter(&self.curves.columns);
        if columns.len() > MAX_PLOTS {
            columns.retain(|curve| !curve.cells.is_empty());
        }
        columns.sort_by_key(|curve| curve.cells.is_empty());
        section((topic, "The fit"), &note, columns, |curve| {
            let mut plot = self.plot(&curve.name, &curve.name);
            self.add_band(&mut plot, ("prediction", 0.15), curve, |all| {
                &all.predictions
            });
            self.add_curve(&mut plot, curve, |all| &all.means);
            add_fitted_rows(&mut plot, "data", curve, |cell| cell.value);
            let unseen = curve
                .cells
                .iter()
                .filter(|cell| cell.is_unseen && !cell.is_censored);
            let unseen = unseen.map(|cell| (cell.time, cell.value));
            plot.add("held-out data", Mark::Rings, ORANGE, unseen);
            plot
        })
    }

    fn hidden_states(&self) -> Section {
        let note = "The states that no column shows directly.";
        let hidden = self.curves.states.iter().filter(|curve| !curve.is_observed);
        section((Topic::States, "Hidden states"), note, hidden, |curve| {
            self.curve(curve, |all| &all.states)
        })
    }

    fn definitions(&self) -> Section {
        let (note, all) = ("Those that vary over time.", &self.curves.definitions);
        section((Topic::States, "Definitions"), note, all, |curve| {
            self.curve(curve, |all| &all.definitions)
        })
    }

    fn residuals(&self) -> Section {
        let note = "How far each fitted row is from the fit, in units of its noise. If the model \
                    is right, about 19 in 20 lie within ±2, with no long runs on one side.";
        section(
            (Topic::Fit, "Residuals"),
            note,
            overview::measured(self.curves),
            |curve| {
                let mut plot = self.plot(
                    &format!("Residuals of {}", curve.name),
                    &curve.residual_kind,
                );
                plot.add_levels("±2", &[-2.0, 2.0]);
                add_fitted_rows(&mut plot, "", curve, |cell| cell.residual);
                plot
            },
        )
    }

    fn discrepancies(&self) -> Section {
        let note = "How far each state's slope departs from its equation. Above zero, the data \
                    needed it to grow faster than the equation says. A fine ripple is the error of \
                    the curve's own mesh, and means nothing.";
        let all = &self.curves.discrepancies;
        section((Topic::Discrepancy, "Discrepancies"), note, all, |curve| {
            let mut plot = self.plot(&format!("Discrepancy of {}", curve.name), "slope − rate");
            plot.add_levels("", &[0.0]);
            plot.add(
                "",
                Mark::Line,
                ORANGE,
                along(&self.curves.times, &curve.values),
            );
            plot
        })
    }

    fn plot(&self, title: &str, value: &str) -> Plot {
        Plot::new(title, self.time.clone(), Axis::linear(value))
    }

    fn curve(&self, curve: &Curve, pick: Pick) -> Plot {
        let mut plot = self.plot(&curve.name, &curve.name);
        self.add_curve(&mut plot, curve, pick);
        plot
    }

    fn add_curve(&self, plot: &mut Plot, curve: &Curve, pick: Pick) {
        self.add_band(plot, ("of the fit", 0.3), curve, pick);
        plot.add(
            "fit",
            Mark::Line,
            BLUE,
            along(&self.curves.times, &curve.values),
        );
        let end = self.end_of_data.map(|time| (time, f64::NAN));
        plot.add("end of data", Mark::Upright, GREY, end);
    }

    fn add_band(&self, plot: &mut Plot, (label, opacity): (&str, f64), curve: &Curve, pick: Pick) {
        let Some((all, band)) = self
            .bootstrap
            .and_then(|all| Some((all, pick(all).get(&curve.name)?)))
        else {
            return;
        };
        let ends = along(&all.times, &band.lower).zip(&band.upper);
        let ranges = ends.map(|((time, lower), &upper)| [time, lower, upper]);
        plot.add_ranges(
            &format!("{} {label}", self.level),
            Mark::Band(opacity),
            BLUE,
            ranges,
        );
    }
}

fn add_fitted_rows(plot: &mut Plot, label: &str, curve: &Curve, value: fn(&Cell) -> f64) {
    let mark = if curve.cells.len() > MANY_ROWS {
        Mark::Specks
    } else {
        Mark::Dots
    };
    let points = |is_censored: bool| {
        let cells = curve.cells.iter().filter(is_fitted);
        let cells = cells.filter(move |cell| cell.is_censored == is_censored);
        cells.map(|cell| (cell.time, value(cell)))
    };
    plot.add(label, mark, BLACK, points(false));
    plot.add(LIMIT, Mark::Rings, GREY, points(true));
}
