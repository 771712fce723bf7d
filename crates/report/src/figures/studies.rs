//! Figures of sweeps, coverage studies and simulations.

use indexmap::IndexSet;
use knotwork_infer::results::{Coverage, Simulated, SimulatedColumn, Sweep, SweepPoint};

use super::section::{LIMIT, Section, along, course, few, section, time_axis};
use crate::format::percent;
use crate::plot::{Axis, BLACK, BLUE, GREEN, GREY, Mark, ORANGE, Plot};
use crate::summary::{chief_name, sweep_label};
use crate::topic::Topic;

/// A plot of coverage has room for this many names.
const NAMES_A_PLOT: usize = 4;

pub(super) fn sweep(sweep: &Sweep) -> Vec<Section> {
    let points = || sweep.points.iter();
    let x = Axis::suited_to(&sweep.name, points().map(|point| point.value));
    let estimated = IndexSet::<_>::from_iter(points().flat_map(|own| own.estimates.keys()));
    let profiled = IndexSet::<_>::from_iter(points().flat_map(|own| own.profiles.keys()));
    let held_out = IndexSet::<_>::from_iter(points().flat_map(|own| own.unseen.keys()));
    let chief = chief_name(sweep);
    let others = estimated.into_iter().filter(|name| Some(*name) != chief);
    let note = "Each dot is a fit. The interval is a profile's where one was asked for, and else \
                Wald's.";
    let estimate = |name: &String| estimates(sweep, &x, name);
    vec![
        section((Topic::Answer, "Estimate"), note, chief, estimate),
        section(
            (Topic::Estimates, "The other estimates"),
            note,
            others,
            estimate,
        ),
        section(
            (Topic::Estimates, "Profiles"),
            "One curve for each of the values in the legend.",
            profiled,
            |name| profiles(sweep, name),
        ),
        section(
            (Topic::Fit, "Error on held-out data"),
            "Rows that were left out of every fit.",
            held_out,
            |name| errors(sweep, &x, name),
        ),
        section(
            (Topic::Fit, "L-curves"),
            "How far each fit is from the data, against how far it is from the equations or the \
             priors, with no weights. The corner, if there is one, balances the two.",
            ["model", "prior"],
            |kind| l_curve(sweep, kind),
        ),
    ]
}

fn estimates(sweep: &Sweep, x: &Axis, name: &str) -> Plot {
    let at = |point: &SweepPoint| {
        let ends = match point.profiles.get(name) {
            Some(profile) => profile.interval(),
            None => point.wald.get(name).and_then(|wald| wald.interval()),
        };
        let value = point.estimates.get(name).copied().unwrap_or(f64::NAN);
        (point.value, value, ends)
    };
    let plot = Plot::new(format!("Estimate of {name}"), x.clone(), Axis::linear(name));
    course(plot, sweep.heading.level, sweep.points.iter().map(at))
}

fn profiles(sweep: &Sweep, name: &str) -> Plot {
    let height = Axis::linear("relative likelihood");
    let mut plot = Plot::new(format!("Profiles of {name}"), Axis::linear(name), height);
    let label = sweep_label(sweep, 3);
    for (fit, colour) in few(&sweep.points) {
        let points = fit
            .profiles
            .get(name)
            .into_iter()
            .flat_map(|own| &own.points);
        let likelihoods = points.map(|point| (point.value, (-0.5 * point.deviance).exp()));
        plot.add(&label(fit), Mark::Line, colour, likelihoods);
    }
    plot
}

fn errors(sweep: &Sweep, x: &Axis, name: &str) -> Plot {
    let height = Axis::linear("mean absolute error");
    let mut plot = Plot::new(format!("Held-out error of {name}"), x.clone(), height);
    let error = |fit: &SweepPoint| {
        (
            fit.value,
            fit.unseen.get(name).map_or(f64::NAN, |own| own.mae),
        )
    };
    plot.add_joined("", BLUE, sweep.points.iter().map(error));
    plot
}

fn l_curve(sweep: &Sweep, kind: &str) -> Plot {
    let (x, y) = (
        Axis::log("data misfit"),
        Axis::log(&format!("{kind} misfit")),
    );
    let mut plot = Plot::new(format!("L-curve of the {kind}"), x, y);
    let place = |fit: &SweepPoint| Some((*fit.misfit.get("data")?, *fit.misfit.get(kind)?));
    plot.add("", Mark::Line, GREY, sweep.points.iter().filter_map(place));
    let label = sweep_label(sweep, 3);
    for (fit, colour) in few(&sweep.points) {
        plot.add(&label(fit), Mark::Dots, colour, place(fit));
    }
    plot
}

pub(super) fn coverage(study: &Coverage) -> Section {
    let all = Vec::from_iter(study.coverage.iter().filter(|_| study.converged > 0));
    let level = study.heading.level;
    let methods = [
        ("wald", "Wald", BLUE),
        ("profile", "profile", ORANGE),
        ("bootstrap", "bootstrap", GREEN),
    ];
    let note = "An honest interval lies on the dashes, to within its whiskers of two standard \
                errors. One that could not be found counts as a miss.";
    section(
        (Topic::Answer, "Coverage"),
        note,
        all.chunks(NAMES_A_PLOT),
        |group| {
            let names = Axis::names("", group.iter().map(|(name, _)| (*name).clone()));
            let mut plot = Plot::new("Coverage", names, Axis::linear("share that hold the truth"));
            plot.add_levels(&percent(level), &[level]);
            for ((method, label, colour), shift) in methods.into_iter().zip([-0.15, 0.0, 0.15]) {
                let marks = group.iter().enumerate().filter_map(|(k, (_, covered))| {
                    let (_, share) = covered.shares().find(|(own, _)| *own == method)?;
                    Some((k as f64 + shift, share))
                });
                let whisker = |(x, share): (f64, f64)| {
                    let [lower, upper] = wilson(share, study.converged as f64);
                    [x, lower, upper]
                };
                plot.add(label, Mark::Dots, colour, marks.clone());
                plot.add_ranges(label, Mark::Whiskers, colour, marks.map(whisker));
            }
            plot
        },
    )
}

/// Wilson's interval of two standard errors. Unlike Wald's, it has a width at a share of one.
fn wilson(share: f64, trials: f64) -> [f64; 2] {
    let reach = 2.0 * (trials * share * (1.0 - share) + 1.0).sqrt();
    [-reach, reach].map(|side| (trials * share + 2.0 + side) / (trials + 4.0))
}

pub(super) fn simulation(simulated: &Simulated) -> Section {
    let plot = |(name, column): (&String, &SimulatedColumn)| {
        let time = time_axis(simulated.origin.as_deref(), column.times.iter().copied());
        let mut plot = Plot::new(name, time, Axis::linear(name));
        let points = |is_censored: bool| {
            let all = along(&column.times, &column.values).enumerate();
            let own =
                all.filter(move |(k, _)| column.censored.binary_search(k).is_ok() == is_censored);
            own.map(|(_, point)| point)
        };
        plot.add("", Mark::Dots, BLACK, points(false));
        plot.add(LIMIT, Mark::Rings, GREY, points(true));
        plot
    };
    let note = "The simulated values are also in `data.csv`.";
    section(
        (Topic::Answer, "Simulated data"),
        note,
        &simulated.columns,
        plot,
    )
}
