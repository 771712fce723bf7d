//! Figures of the fit itself: the data and the forecast, hidden states, residuals, discrepancies
//! and rounds.

use knotwork_infer::results::{Analysis, Band, Cell, Curve, Curves, Numbers, Round};

use super::section::{MAX_PLOTS, Section, along, section, time_axis};
use crate::format::percent;
use crate::plot::{Axis, BLACK, BLUE, GREY, Mark, ORANGE, PALETTE, Plot, Scale};

pub(super) fn axis(curves: &Curves) -> Axis {
    time_axis(
        curves.origin.as_deref(),
        curves
            .columns
            .iter()
            .take(1)
            .flat_map(|curve| &curve.cells)
            .map(|cell| cell.time),
    )
}

pub(super) fn curves(analysis: &Analysis) -> Vec<Section> {
    let Some(curves) = &analysis.curves else {
        return Vec::new();
    };
    let (time, level, bootstrap) = (
        axis(curves),
        percent(analysis.heading.level),
        analysis.bootstrap.as_ref(),
    );
    let last_fitted = curves
        .columns
        .iter()
        .flat_map(|curve| &curve.cells)
        .filter(|cell| !cell.is_unseen)
        .map(|cell| cell.time)
        .reduce(f64::max);
    let forecast_start =
        last_fitted.filter(|last| curves.times.last().is_some_and(|end| end > last));
    let add_band = |plot: &mut Plot, label: &str, opacity: f64, band: Option<&Band>| {
        let ends = bootstrap
            .zip(band)
            .into_iter()
            .flat_map(|(bootstrap, band)| along(&bootstrap.times, &band.lower).zip(&band.upper));
        plot.add_ranges(
            &format!("{level} {label}"),
            Mark::Band(opacity),
            BLUE,
            ends.map(|((time, lower), &upper)| [time, lower, upper]),
        );
    };
    let add_curve = |plot: &mut Plot, curve: &Curve| {
        plot.add("fit", Mark::Line, BLUE, along(&curves.times, &curve.values));
        plot.add(
            "end of fitted data",
            Mark::Upright,
            GREY,
            forecast_start.map(|time| (time, f64::NAN)),
        );
    };
    let column = |curve: &Curve| {
        let mut plot = Plot::new(&curve.name, time.clone(), Axis::linear(&curve.name));
        add_band(
            &mut plot,
            "prediction",
            0.15,
            bootstrap.and_then(|bootstrap| bootstrap.predictions.get(&curve.name)),
        );
        add_band(
            &mut plot,
            "of the fit",
            0.3,
            bootstrap.and_then(|bootstrap| bootstrap.means.get(&curve.name)),
        );
        add_curve(&mut plot, curve);
        add_cells(&mut plot, curve, true, |cell| cell.value);
        plot
    };
    let state = |curve: &Curve| {
        let mut plot = Plot::new(
            format!("State {}", curve.name),
            time.clone(),
            Axis::linear(&curve.name),
        );
        add_band(
            &mut plot,
            "of the fit",
            0.3,
            bootstrap.and_then(|bootstrap| bootstrap.states.get(&curve.name)),
        );
        add_curve(&mut plot, curve);
        plot
    };
    let definition = |curve: &Curve| {
        let mut plot = Plot::new(&curve.name, time.clone(), Axis::linear(&curve.name));
        let band = bootstrap.and_then(|bootstrap| bootstrap.definitions.get(&curve.name));
        add_band(&mut plot, "of the fit", 0.3, band);
        add_curve(&mut plot, curve);
        plot
    };
    let residuals = |curve: &Curve| {
        let mut plot = Plot::new(
            format!("Residuals of {}", curve.name),
            time.clone(),
            Axis::linear(&curve.residual_kind),
        );
        plot.add("±2", Mark::Level, GREY, [(f64::NAN, -2.0), (f64::NAN, 2.0)]);
        add_cells(&mut plot, curve, false, |cell| cell.residual);
        plot
    };
    let discrepancy = |curve: &Curve| {
        let mut plot = Plot::new(
            format!("Discrepancy of {}", curve.name),
            time.clone(),
            Axis::linear("slope − rate"),
        );
        plot.add("", Mark::Level, GREY, [(f64::NAN, 0.0)]);
        plot.add("", Mark::Line, ORANGE, along(&curves.times, &curve.values));
        plot
    };
    // A forecast shows these with its own bands.
    let is_wanted = curves.forecast.is_none() || bootstrap.is_some();
    // Among many series, those that were measured come first.
    let mut columns: Vec<&Curve> = curves.columns.iter().collect();
    if columns.len() > MAX_PLOTS {
        columns.sort_by_key(|curve| curve.cells.is_empty());
    }
    vec![
        section(
            "Fit and forecast",
            "Each observed column. Unseen rows took no part in the fit. Bands, where shown, are pointwise and come \
             from the bootstrap.",
            columns.iter().copied(),
            column,
        ),
        section(
            "Hidden states",
            "The states that no column shows directly.",
            curves
                .states
                .iter()
                .filter(|curve| is_wanted && !curve.is_observed),
            state,
        ),
        section(
            "Definitions",
            "Those that vary over time.",
            curves.definitions.iter().filter(|_| is_wanted),
            definition,
        ),
        section(
            "Residuals",
            "Of the fitted rows. If the noise is as declared, about 19 in 20 lie within ±2, with no pattern.",
            columns.iter().copied(),
            residuals,
        ),
        section(
            "Where the model is wrong",
            "How far each state's slope departs from its equation. Above zero, the data needed it to grow faster than \
             the equation says. A ripple from knot to knot is the spline's own error, which a larger basis removes.",
            &curves.discrepancies,
            discrepancy,
        ),
    ]
}

fn add_cells(plot: &mut Plot, curve: &Curve, with_unseen: bool, value: impl Fn(&Cell) -> f64) {
    let cells = |is_unseen: bool| {
        curve
            .cells
            .iter()
            .filter(move |cell| cell.is_unseen == is_unseen)
            .map(|cell| (cell.time, value(cell)))
    };
    plot.add(
        "fitted rows",
        if curve.cells.len() > 300 {
            Mark::Specks
        } else {
            Mark::Dots
        },
        BLACK,
        cells(false),
    );
    plot.add(
        "unseen rows",
        Mark::Rings,
        ORANGE,
        cells(true).filter(|_| with_unseen),
    );
}

/// Picks one of a round's lists of numbers.
type Pick = fn(&Round) -> &Numbers;

pub(super) fn rounds(analysis: &Analysis) -> Vec<Section> {
    let rounds = &analysis.rounds;
    let Some(last) = rounds.last().filter(|_| rounds.len() > 1) else {
        return Vec::new();
    };
    let axis = Axis {
        label: "round".to_owned(),
        scale: Scale::Names((1..=rounds.len()).map(|round| round.to_string()).collect()),
    };
    let history = |numbers: Pick, name: &str| {
        rounds
            .iter()
            .enumerate()
            .map(|(k, round)| {
                (
                    k as f64,
                    numbers(round).get(name).copied().unwrap_or(f64::NAN),
                )
            })
            .collect::<Vec<_>>()
    };
    let spreads = |(title, numbers): (&str, Pick)| {
        let mut plot = Plot::new(
            title,
            axis.clone(),
            Axis {
                label: "sd".to_owned(),
                scale: Scale::Log,
            },
        );
        // Pooled names move as one, so they share a line.
        let mut lines: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
        for (name, points) in numbers(last)
            .keys()
            .map(|name| (name, history(numbers, name)))
        {
            match lines.iter_mut().find(|(_, known)| *known == points) {
                Some((label, _)) => *label += &format!(", {name}"),
                None => lines.push((name.clone(), points)),
            }
        }
        lines
            .into_iter()
            .zip(PALETTE)
            .for_each(|((label, points), colour)| plot.add(&label, Mark::Line, colour, points));
        plot
    };
    let estimate = |name: &String| {
        let mut plot = Plot::new(format!("{name} by round"), axis.clone(), Axis::linear(name));
        let band = analysis.interval(name).into_iter().flat_map(|ends| {
            [-0.4, rounds.len() as f64 - 0.6].map(|x| [x, ends.lower, ends.upper])
        });
        plot.add_ranges(
            &format!("final {} interval", percent(analysis.heading.level)),
            Mark::Band(0.2),
            BLUE,
            band,
        );
        [Mark::Line, Mark::Dots].into_iter().for_each(|mark| {
            plot.add(
                "estimate",
                mark,
                BLUE,
                history(|round| &round.estimates, name),
            )
        });
        plot
    };
    let kinds: [(&str, Pick); 2] = [
        ("Sds of the columns", |round| &round.sd.observe),
        ("Discrepancies", |round| &round.sd.discrepancy),
    ];
    let moves = |name: &&String| {
        (rounds[0].estimates.get(*name).unwrap_or(&f64::NAN) / last.estimates[*name] - 1.0).abs()
            > 1e-4
    };
    vec![
        section(
            "Sds from round to round",
            "The values that each round used.",
            kinds,
            spreads,
        ),
        section(
            "Estimates from round to round",
            "Intervals hold the sds of the last round. Drift beyond the interval is uncertainty that it does not show.",
            last.estimates.keys().rev().filter(moves),
            estimate,
        ),
    ]
}
