//! Results as CSV.

use knotwork_infer::Finding;
use knotwork_infer::results::{Analysis, Backtest, Coverage, Curves, Interval, Sweep};
use knotwork_model::Calendar;

use crate::bands::Bands;
use crate::sheet::Sheet;
use crate::{File, hubverse};

fn ends(interval: Option<Interval>) -> [f64; 2] {
    interval.map_or([f64::NAN; 2], |interval| [interval.lower, interval.upper])
}

fn or_blank(value: Option<f64>) -> f64 {
    value.unwrap_or(f64::NAN)
}

pub(crate) fn of_finding(finding: &Finding) -> Vec<File> {
    match finding {
        Finding::Analysis(analysis)
            if analysis.estimates.is_empty() && analysis.curves.is_none() =>
        {
            Vec::new()
        }
        Finding::Analysis(analysis) => [
            Some(estimates(analysis)),
            analysis.curves.as_ref().map(trajectory),
            samples(analysis),
        ]
        .into_iter()
        .flatten()
        .chain(hubverse::files(analysis))
        .chain(
            analysis
                .curves
                .iter()
                .flat_map(|curves| own_format(&curves.tables)),
        )
        .collect(),
        Finding::Sweep(sweep) => vec![of_sweep(sweep)],
        Finding::Backtest(backtest) => vec![of_backtest(backtest)],
        Finding::Coverage(coverage) => vec![of_coverage(coverage)],
        Finding::Evaluation(evaluation) => own_format(&evaluation.tables).collect(),
        Finding::Simulated(_) => Vec::new(),
    }
}

/// A shard may have been edited, so only a plain name in the folder for them is believed.
fn own_format(tables: &[(String, String)]) -> impl Iterator<Item = File> {
    let is_plain = |name: &str| {
        let stem = name
            .strip_prefix("petab/")
            .and_then(|name| name.strip_suffix(".tsv"));
        stem.is_some_and(knotwork_graph::is_name)
    };
    let plain = tables.iter().filter(move |(name, _)| is_plain(name));
    plain.map(|(name, text)| File::new(name, text.as_str()))
}

/// The intervals of posterior samples and of a forecast's draws have columns only if there are any.
fn estimates(analysis: &Analysis) -> File {
    let sample = analysis.rto.as_ref().map(|rto| &rto.intervals);
    let forecast = analysis.outlook.as_ref().map(|outlook| &outlook.estimates);
    let mut header = vec![
        "name",
        "estimate",
        "se",
        "wald_lower",
        "wald_upper",
        "profile_lower",
        "profile_upper",
        "bootstrap_lower",
        "bootstrap_upper",
    ];
    header.extend(sample.iter().flat_map(|_| ["sample_lower", "sample_upper"]));
    header.extend(
        forecast
            .iter()
            .flat_map(|_| ["forecast_lower", "forecast_upper"]),
    );
    let mut sheet = Sheet::new(&header);
    for (name, &value) in &analysis.estimates {
        let (wald, profile) = (analysis.wald.get(name), analysis.profiles.get(name));
        let bootstrap = analysis
            .bootstrap
            .as_ref()
            .and_then(|own| own.intervals.get(name));
        let mut pairs = vec![
            [value, or_blank(wald.and_then(|wald| wald.se))],
            ends(wald.and_then(|wald| wald.interval())),
            profile
                .map_or([None; 2], |own| [own.lower, own.upper])
                .map(or_blank),
            ends(bootstrap.copied()),
        ];
        pairs.extend(sample.map(|all| ends(all.get(name).copied())));
        pairs.extend(forecast.map(|all| ends(all.get(name).map(|own| own.interval))));
        sheet.row(&[name], pairs.concat());
    }
    sheet.finish("estimates.csv")
}

/// One row for each time; one column for each state, fitted column and definition.
fn trajectory(curves: &Curves) -> File {
    let calendar = curves.origin.as_deref().and_then(Calendar::starting);
    let fitted: Vec<String> = curves
        .columns
        .iter()
        .map(|curve| format!("fitted {}", curve.name))
        .collect();
    let bands = Bands::new(curves);
    let band_names = bands.header();
    let names = curves
        .states
        .iter()
        .map(|curve| &curve.name)
        .chain(&fitted)
        .chain(curves.definitions.iter().map(|curve| &curve.name))
        .chain(&band_names)
        .map(String::as_str);
    let mut sheet = Sheet::new(
        &calendar
            .map(|_| "date")
            .into_iter()
            .chain(["t"])
            .chain(names)
            .collect::<Vec<_>>(),
    );
    for (k, &time) in curves.times.iter().enumerate() {
        let date = calendar.map(|calendar| calendar.format(time));
        sheet.row(
            date.as_deref().as_slice(),
            [time].into_iter().chain(
                curves
                    .states
                    .iter()
                    .chain(&curves.columns)
                    .chain(&curves.definitions)
                    .map(|curve| or_blank(curve.values.get(k).copied()))
                    .chain(bands.at(time)),
            ),
        );
    }
    sheet.finish("trajectory.csv")
}

fn samples(analysis: &Analysis) -> Option<File> {
    let methods = [
        (
            "bootstrap",
            analysis
                .bootstrap
                .as_ref()
                .map(|bootstrap| &bootstrap.samples),
        ),
        ("rto", analysis.rto.as_ref().map(|rto| &rto.samples)),
    ];
    let mut sheet = Sheet::new(&["method", "name", "sample", "value"]);
    for (method, samples) in methods {
        for (name, values) in samples.into_iter().flatten() {
            values
                .iter()
                .enumerate()
                .for_each(|(k, &value)| sheet.row(&[method, name], [k as f64 + 1.0, value]));
        }
    }
    methods
        .iter()
        .any(|(_, samples)| samples.is_some())
        .then(|| sheet.finish("samples.csv"))
}

fn of_sweep(sweep: &Sweep) -> File {
    let mut sheet = Sheet::new(&[
        "status",
        "name",
        "value",
        "objective",
        "estimate",
        "se",
        "profile_lower",
        "profile_upper",
    ]);
    for point in &sweep.points {
        for (name, &estimate) in &point.estimates {
            let profile = point.profiles.get(name);
            let spread = [
                point.wald.get(name).and_then(|wald| wald.se),
                profile.and_then(|profile| profile.lower),
                profile.and_then(|profile| profile.upper),
            ];
            sheet.row(
                &[&point.status.to_string(), name],
                [point.value, point.objective, estimate]
                    .into_iter()
                    .chain(spread.map(or_blank)),
            );
        }
        if point.estimates.is_empty() {
            sheet.row(
                &[&point.status.to_string(), ""],
                [point.value].into_iter().chain([f64::NAN; 5]),
            );
        }
    }
    sheet.finish("sweep.csv")
}

fn of_backtest(backtest: &Backtest) -> File {
    let mut sheet = Sheet::new(&[
        "cutoff",
        "column",
        "t",
        "observed",
        "predicted",
        "lower",
        "upper",
        "wis",
        "horizon",
        "median",
        "log_wis",
        "baseline_wis",
        "baseline_log_wis",
    ]);
    for origin in &backtest.cutoffs {
        for forecast in &origin.forecasts {
            sheet.row(
                &[&origin.label, &forecast.column],
                [
                    forecast.time,
                    forecast.observed,
                    forecast.predicted,
                    forecast.interval.lower,
                    forecast.interval.upper,
                    forecast.wis,
                    or_blank(forecast.horizon),
                    or_blank(forecast.median),
                    or_blank(forecast.log_wis),
                    or_blank(forecast.baseline_wis),
                    or_blank(forecast.baseline_log_wis),
                ],
            );
        }
    }
    sheet.finish("backtest.csv")
}

fn of_coverage(study: &Coverage) -> File {
    let mut sheet = Sheet::new(&["name", "method", "truth", "coverage", "standard_error"]);
    for (name, covered) in &study.coverage {
        for (method, share) in covered.shares() {
            sheet.row(
                &[name, method],
                [
                    covered.truth,
                    share,
                    or_blank(covered.standard_error.get(method).copied()),
                ],
            );
        }
    }
    sheet.finish("coverage.csv")
}
