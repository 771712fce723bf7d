//! Fits, intervals and studies, with progress and cancellation.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use knotwork::{
    BacktestOptions, CoverageOptions, Error, Intervals, Monitor, Overrides, Progress,
    SimulateOptions, Status,
};

use crate::support::{
    INTERCEPT, SLOPE, SLOPE_SE, VALUES, assert_near, assert_refused, line, table,
};

#[test]
fn a_fit_has_standard_errors_trajectories_and_every_interval() {
    let fit = line().build().unwrap().fit().unwrap();
    assert_near(fit.standard_error("b").unwrap(), SLOPE_SE, 1e-6);
    let curves = fit.curves();
    assert_eq!(curves.times.last(), Some(&10.0));
    for (time, value) in curves.times.iter().zip(&curves.state("x").unwrap().values) {
        assert_near(*value, INTERCEPT + SLOPE * time, 1e-5);
    }
    assert_eq!(curves.column("y").unwrap().cells.len(), 6);

    let mut intervals = Intervals::default();
    intervals.profile = vec!["b".into()];
    intervals.joint = vec![("a".into(), "b".into())];
    intervals.bootstrap = 400;
    intervals.proposals = 400;
    let analysis = fit.analyse(&intervals).run(&()).unwrap();
    let upper = SLOPE + 1.959_964 * SLOPE_SE;
    assert_near(analysis.profiles["b"].upper.unwrap(), upper, 1e-3);
    assert_eq!(analysis.joint[0].names, ["a", "b"]);
    assert_near(analysis.rto.unwrap().intervals["b"].upper, upper, 0.05);
    let bootstrap = analysis.bootstrap.unwrap();
    assert_near(bootstrap.intervals["b"].upper, upper, 0.05);
    // The standard error of the line at t = 10 is 0.4 (1/6 + 49/16)^(1/2).
    let band = bootstrap.states["x"].upper.last().unwrap();
    assert_near(*band, INTERCEPT + 10.0 * SLOPE + 1.96 * 0.7188, 0.35);
}

#[test]
fn overrides_make_another_model() {
    let model = line().build().unwrap();
    let mut overrides = Overrides::default();
    overrides.data = Some(table(VALUES.map(|value| 2.0 * value)));
    overrides.numbers = vec![("offset".into(), 1.0)];
    overrides.seed = Some(7);
    let fit = model.with(&overrides).unwrap().fit().unwrap();
    assert_near(fit.estimate("a").unwrap(), 2.0 * INTERCEPT - 1.0, 1e-5);
    assert_eq!(fit.analysis().heading.seed, 7);
    assert_near(model.fit().unwrap().estimate("a").unwrap(), INTERCEPT, 1e-5);
    assert_eq!(model.check().unwrap().start("b"), Some(2.0));
}

#[test]
fn simulated_data_fit_back_to_their_truth() {
    let model = line().build().unwrap();
    let mut options = SimulateOptions::default();
    options.truth = vec![("b".into(), -3.0)];
    options.times = Some(vec![0.0, 5.0, 10.0]);
    options.noise = false;
    let simulation = model.simulate(&options, &()).unwrap();
    assert_near(simulation.result().columns["y"].values[2], -29.0, 1e-6);
    let mut overrides = Overrides::default();
    overrides.data = Some(simulation.table());
    let fit = model.with(&overrides).unwrap().fit().unwrap();
    assert_near(fit.estimate("b").unwrap(), -3.0, 1e-5);

    let designed = line().design("t", &[4.0]).build().unwrap();
    options.times = None;
    let simulation = designed.simulate(&options, &()).unwrap();
    assert_near(simulation.result().columns["y"].values[0], -11.0, 1e-6);
}

#[test]
fn studies_have_typed_results() {
    let model = line().build().unwrap();
    let sweep = model.sweep("offset", &[0.0, 2.0]).run(&()).unwrap();
    assert_near(sweep.points[1].estimates["a"], INTERCEPT - 2.0, 1e-5);

    let mut options = BacktestOptions::default();
    options.cutoffs = vec![3.0];
    options.draws = 20;
    let backtest = model.backtest(&options).run(&()).unwrap();
    // The first four rows have mean 5.075 at t = 2, and slope 2.05.
    assert_near(backtest.cutoffs[0].forecasts[0].predicted, 9.175, 1e-5);

    let mut options = CoverageOptions::default();
    options.replicates = 100;
    options.bootstrap = 0;
    let study = model.coverage(&options).run(&()).unwrap();
    assert_near(study.coverage["b"].truth, SLOPE, 1e-5);
    assert_near(study.coverage["b"].wald.unwrap(), 0.95, 0.08);
}

/// Asks to stop after ten tasks.
#[derive(Default)]
struct Impatient {
    announced: AtomicUsize,
    done: AtomicUsize,
}

impl Monitor for Impatient {
    fn is_interrupted(&self) -> bool {
        self.done.load(Ordering::Relaxed) >= 10
    }

    fn progress(&self, progress: &Progress<'_>) {
        match progress {
            Progress::Batch { tasks, .. } => self.announced.store(*tasks, Ordering::Relaxed),
            Progress::TaskDone => {
                self.done.fetch_add(1, Ordering::Relaxed);
            }
            _ => {}
        }
    }
}

#[test]
fn a_monitor_sees_progress_and_stops_the_work() {
    let model = line().bootstrap(5000).build().unwrap();
    let (fit, monitor) = (model.fit().unwrap(), Impatient::default());
    let analysis = fit.analyse(&model.intervals()).run(&monitor).unwrap();
    assert_eq!(monitor.announced.into_inner(), 5000);
    assert_eq!(analysis.heading.status, Status::Interrupted);
    assert!((10..5000).contains(&analysis.bootstrap.unwrap().converged));

    let stopped = model.fit_with(&AtomicBool::new(true));
    assert!(matches!(
        stopped,
        Err(Error::NoSolution {
            status: Status::Interrupted,
            ..
        })
    ));
}

#[test]
fn impossible_requests_are_refused() {
    let model = line().build().unwrap();
    let mut intervals = Intervals::default();
    assert_refused(
        model.analyse(&intervals).run_shard(3, 2, &()),
        "no shard 3 of 2",
    );
    intervals.profile = vec!["c".into()];
    assert_refused(model.analyse(&intervals).run(&()), "`c` is not a parameter");
    intervals.joint = vec![("a".into(), "a".into())];
    assert_refused(model.analyse(&intervals).run(&()), "two different");
    intervals.bootstrap = usize::MAX;
    assert_refused(model.analyse(&intervals).run(&()), "limit");
    assert_refused(model.sweep("offset", &[]).run(&()), "at least one");
    assert_refused(model.sweep("ofset", &[1.0]).run(&()), "cannot set");

    let mut overrides = Overrides::default();
    overrides.time_limit = Some(Duration::MAX);
    assert_refused(model.with(&overrides), "time limit");
    overrides.starts = Some(0);
    assert_refused(model.with(&overrides), "0 starts");

    let mut options = BacktestOptions::default();
    options.cutoffs = vec![f64::NAN];
    assert_refused(model.backtest(&options).run(&()), "finite");
}

#[test]
fn a_simulation_at_other_times_starts_when_the_table_does() {
    let text = r#"Model(parameters: {"k": (start: 0.5)}, states: {"x": (rate: "-k * x", initial: "10")},
        data: (file: "d.csv", time: "t"), observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))})"#;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d.csv"), "t,y\n-2,10\n0,4\n1,2\n").unwrap();
    let model = knotwork::Model::parse(text, folder.path()).unwrap();
    let mut options = SimulateOptions::default();
    options.noise = false;
    options.times = Some(vec![0.0, 4.0]);
    let simulation = model.simulate(&options, &()).unwrap();
    assert_near(
        simulation.result().columns["y"].values[1],
        10.0 * (-3f64).exp(),
        1e-6,
    );
    options.times = Some(vec![-3.0, 0.0]);
    assert!(
        model
            .simulate(&options, &())
            .unwrap_err()
            .to_string()
            .contains("begin before")
    );
}
