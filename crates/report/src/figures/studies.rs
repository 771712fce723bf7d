//! Figures of sweeps, backtests, coverage studies and simulations.

use indexmap::IndexSet;
use knotwork_infer::results::{
    Backtest, Coverage, Interval, Origin, Score, Simulated, Sweep, SweepPoint,
};

use super::calibration;
use super::section::{Section, along, section, time_axis};
use crate::format::{percent, significant};
use crate::plot::{Axis, BLACK, BLUE, GREY, Mark, ORANGE, PALETTE, Plot, Scale};

/// Points joined by a line, with an interval at each where there is one.
fn course(
    title: String,
    x: &Axis,
    y: Axis,
    level: f64,
    points: Vec<(f64, f64, Option<Interval>)>,
) -> Plot {
    let mut plot = Plot::new(title, x.clone(), y);
    let ranges = points
        .iter()
        .map(|&(x, _, ends)| ends.map_or([f64::NAN; 3], |ends| [x, ends.lower, ends.upper]));
    plot.add_ranges(
        &format!("{} interval", percent(level)),
        Mark::Band(0.2),
        BLUE,
        ranges,
    );
    [Mark::Line, Mark::Dots]
        .into_iter()
        .for_each(|mark| plot.add("", mark, BLUE, points.iter().map(|&(x, y, _)| (x, y))));
    plot
}

/// At most as many items as there are colours, evenly spread.
fn few<T>(items: &[T]) -> impl Iterator<Item = (&T, crate::plot::Colour)> {
    items
        .iter()
        .step_by(items.len().div_ceil(PALETTE.len()).max(1))
        .zip(PALETTE)
}

pub(super) fn sweep(sweep: &Sweep) -> Vec<Section> {
    let (x, level) = (
        Axis::suited_to(&sweep.name, sweep.points.iter().map(|point| point.value)),
        sweep.heading.level,
    );
    let names = |of: fn(&SweepPoint) -> Vec<&String>| {
        sweep
            .points
            .iter()
            .flat_map(of)
            .collect::<IndexSet<&String>>()
    };
    let estimate = |name: &String| {
        let at = |point: &SweepPoint| {
            let profile = point
                .profiles
                .get(name)
                .and_then(|profile| profile.interval());
            (
                point.value,
                point.estimates.get(name).copied().unwrap_or(f64::NAN),
                profile.or_else(|| point.wald.get(name)?.interval()),
            )
        };
        course(
            format!("Estimate of {name}"),
            &x,
            Axis::linear(name),
            level,
            sweep.points.iter().map(at).collect(),
        )
    };
    let profiles = |name: &String| {
        let mut plot = Plot::new(
            format!("Profiles of {name}"),
            Axis::linear(name),
            Axis::linear("relative likelihood"),
        );
        for (point, colour) in few(&sweep.points) {
            let points = point
                .profiles
                .get(name)
                .into_iter()
                .flat_map(|profile| &profile.points);
            plot.add(
                &significant(point.value, 3),
                Mark::Line,
                colour,
                points.map(|point| (point.value, (-0.5 * point.deviance).exp())),
            );
        }
        plot
    };
    let unseen = |name: &String| {
        let errors = sweep.points.iter().map(|point| {
            (
                point.value,
                point.unseen.get(name).map_or(f64::NAN, |unseen| unseen.mae),
                None,
            )
        });
        course(
            format!("Unseen error of {name}"),
            &x,
            Axis::linear("mean absolute error"),
            level,
            errors.collect(),
        )
    };
    let l_curve = |kind: &str| {
        let log = |label: String| Axis {
            label,
            scale: Scale::Log,
        };
        let mut plot = Plot::new(
            format!("L-curve of the {kind}"),
            log("data misfit".to_owned()),
            log(format!("{kind} misfit")),
        );
        let place = |point: &SweepPoint| {
            point
                .misfit
                .get("data")
                .copied()
                .zip(point.misfit.get(kind).copied())
        };
        plot.add("", Mark::Line, GREY, sweep.points.iter().filter_map(place));
        few(&sweep.points).for_each(|(point, colour)| {
            plot.add(
                &significant(point.value, 3),
                Mark::Dots,
                colour,
                place(point),
            )
        });
        plot
    };
    vec![
        section(
            "Estimates",
            "With the profile interval where one was asked for, and else Wald's.",
            names(|point| point.estimates.keys().collect()),
            estimate,
        ),
        section(
            "Profiles",
            "One curve for each of the values in the legend.",
            names(|point| point.profiles.keys().collect()),
            profiles,
        ),
        section(
            "Error on unseen rows",
            "Rows that were left out of every fit.",
            names(|point| point.unseen.keys().collect()),
            unseen,
        ),
        section(
            "L-curves",
            "Unweighted root sums of squares. The corner, if there is one, balances the two.",
            ["model", "prior"],
            l_curve,
        ),
    ]
}

pub(super) fn backtest(backtest: &Backtest) -> Vec<Section> {
    let (time, level) = (
        time_axis(backtest.origin.as_deref(), []),
        backtest.heading.level,
    );
    let cutoff = Axis {
        label: "cut-off".to_owned(),
        ..time.clone()
    };
    let forecasts = |name: &String| {
        let mut plot = Plot::new(
            format!("Forecasts of {name}"),
            time.clone(),
            Axis::linear(name),
        );
        let own = |origin: &'_ Origin| {
            origin
                .forecasts
                .iter()
                .filter(|forecast| forecast.column == *name)
                .cloned()
                .collect::<Vec<_>>()
        };
        for (origin, colour) in few(&backtest.cutoffs) {
            plot.add_ranges(
                "",
                Mark::Band(0.12),
                colour,
                own(origin).iter().map(|forecast| {
                    [
                        forecast.time,
                        forecast.interval.lower,
                        forecast.interval.upper,
                    ]
                }),
            );
            plot.add(
                &origin.label,
                Mark::Line,
                colour,
                own(origin)
                    .iter()
                    .map(|forecast| (forecast.time, forecast.median.unwrap_or(forecast.predicted))),
            );
        }
        let observed: IndexSet<[u64; 2]> = backtest
            .cutoffs
            .iter()
            .flat_map(own)
            .map(|forecast| [forecast.time, forecast.observed].map(f64::to_bits))
            .collect();
        plot.add(
            "observed",
            Mark::Dots,
            BLACK,
            observed
                .into_iter()
                .map(|[time, value]| (f64::from_bits(time), f64::from_bits(value))),
        );
        plot
    };
    let scores = |name: &String| {
        let series = |of: fn(&Score) -> f64| {
            backtest
                .cutoffs
                .iter()
                .filter_map(move |origin| Some((origin.time, of(origin.scores.get(name)?))))
        };
        let mut plot = Plot::new(
            format!("Scores of {name}"),
            cutoff.clone(),
            Axis::suited_to("score", series(|score| score.wis).map(|(_, wis)| wis)),
        );
        plot.add(
            "mean absolute error",
            Mark::Line,
            ORANGE,
            series(|score| score.mae),
        );
        [Mark::Line, Mark::Dots].into_iter().for_each(|mark| {
            plot.add(
                "weighted interval score",
                mark,
                BLUE,
                series(|score| score.wis),
            )
        });
        plot
    };
    let estimate = |name: &String| {
        let points = backtest.cutoffs.iter().map(|origin| {
            (
                origin.time,
                origin.estimates.get(name).copied().unwrap_or(f64::NAN),
                origin.intervals.get(name).copied(),
            )
        });
        course(
            format!("Estimate of {name}"),
            &cutoff,
            Axis::suited_to(name, points.clone().map(|(_, value, _)| value)),
            level,
            points.collect(),
        )
    };
    vec![
        calibration::section_of(backtest),
        section(
            "Forecasts",
            "The median from each cut-off in the legend, with its prediction interval.",
            backtest.scores.keys(),
            forecasts,
        ),
        section(
            "Scores by cut-off",
            "Lower is better.",
            backtest.scores.keys(),
            scores,
        ),
        section(
            "Estimates by cut-off",
            "With the intervals of the draws behind each forecast.",
            backtest
                .cutoffs
                .iter()
                .flat_map(|origin| origin.estimates.keys())
                .collect::<IndexSet<_>>(),
            estimate,
        ),
    ]
}

pub(super) fn coverage(study: &Coverage) -> Vec<Section> {
    let plot = |(name, covered): (&String, &knotwork_infer::results::Covered)| {
        let shares: Vec<(&str, f64)> = covered.shares().collect();
        let methods = Axis {
            label: "method".to_owned(),
            scale: Scale::Names(
                shares
                    .iter()
                    .map(|(method, _)| (*method).to_owned())
                    .collect(),
            ),
        };
        let mut plot = Plot::new(
            format!("Coverage of {name}"),
            methods,
            Axis::linear("share that hold the truth"),
        );
        plot.add(
            "nominal",
            Mark::Level,
            ORANGE,
            [(f64::NAN, study.heading.level)],
        );
        let reach = |method: &str| 2.0 * covered.standard_error.get(method).unwrap_or(&0.0);
        plot.add_ranges(
            "± 2 standard errors",
            Mark::Whiskers,
            BLUE,
            shares.iter().enumerate().map(|(k, &(method, share))| {
                [
                    k as f64,
                    share - reach(method),
                    (share + reach(method)).min(1.0),
                ]
            }),
        );
        plot.add(
            "",
            Mark::Dots,
            BLUE,
            shares
                .iter()
                .enumerate()
                .map(|(k, &(_, share))| (k as f64, share)),
        );
        plot
    };
    vec![section(
        "Coverage",
        "An interval that could not be found counts as a miss.",
        &study.coverage,
        plot,
    )]
}

pub(super) fn simulation(simulated: &Simulated) -> Vec<Section> {
    vec![section(
        "Simulated data",
        "Each observed column.",
        &simulated.columns,
        |(name, column)| {
            let mut plot = Plot::new(
                name,
                time_axis(simulated.origin.as_deref(), column.times.iter().copied()),
                Axis::linear(name),
            );
            plot.add("", Mark::Dots, BLACK, along(&column.times, &column.values));
            plot
        },
    )]
}
