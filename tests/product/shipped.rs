//! Every file in `models/` runs, finds its stated truth, and takes no more iterations than it used
//! to.

use crate::support::{Folder, assert_near, number, repository};

/// A model, the most iterations that its first start may take, and true values of some of its
/// estimates.
type Expectation = (&'static str, f64, &'static [(&'static str, f64)]);

#[rustfmt::skip]
const EXPECTED: &[Expectation] = &[
    ("doses", 20.0, &[("ka", 1.2), ("V", 30.0), ("CL[A]", 3.0), ("CL[C]", 6.0)]),
    ("epidemic", 6.0, &[]),
    ("hs071", 22.0, &[]),
    ("logistic", 11.0, &[("r", 0.6), ("K", 100.0), ("x0", 2.0)]),
    ("long_series", 12.0, &[("a", 0.2), ("b", 0.2), ("c", 3.0)]),
    ("outbreak", 75.0, &[("beta", 0.5), ("cut", 0.4), ("I0", 20.0)]),
    ("patches", 42.0, &[("beta[1]", 0.45), ("beta[50]", 0.45), ("rho[99]", 0.3)]),
    ("predator_prey", 52.0, &[("growth", 0.55), ("predation", 0.028), ("death", 0.8)]),
    ("prior_sweep", 115.0, &[("delta", 0.2), ("mu", 0.015)]),
    ("samoa", 96.0, &[]),
    ("samoa_death_rate", 145.0, &[]),
    ("samoa_forecast", 9.0, &[]),
    ("sir", 26.0, &[("beta", 1.3), ("alpha", 0.2)]),
    ("window", 34.0, &[("beta", 0.4), ("gamma", 0.25), ("alpha", 0.15)]),
];

#[test]
fn every_model_runs() {
    let files = std::fs::read_dir(repository("models"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = files
        .filter_map(|file| Some(file.strip_suffix(".ron")?.to_owned()))
        .collect();
    names.sort();
    assert_eq!(
        names,
        EXPECTED.iter().map(|(name, ..)| *name).collect::<Vec<_>>()
    );
    for &(name, iterations, truths) in EXPECTED {
        let folder = Folder::with_example(name);
        for command in folder
            .read(&format!("{name}.ron"))
            .lines()
            .filter_map(|line| line.strip_prefix("//   knotwork simulate "))
        {
            folder.text(&format!("simulate {command}"));
        }
        let result = folder.json(&format!("run {name}.ron --starts 1 --out out"));
        assert!(
            number(&result, "iterations") <= iterations,
            "{name} took {} iterations",
            result["iterations"]
        );
        assert!(
            result["bootstrap"].is_null() || result["bootstrap"]["failed"] == 0,
            "{name}"
        );
        assert!(folder.read("out/report.html").len() < 2_000_000, "{name}");
        for (estimate, truth) in truths {
            assert_near(
                &result,
                &format!("estimates/{estimate}"),
                *truth,
                3.0 * number(&result, &format!("wald/{estimate}/se")) / truth,
            );
        }
    }
}

/// The reference values were computed with CasADi and Ipopt.
#[test]
fn samoa_matches_an_independent_solver_and_shows_its_drift() {
    let result = Folder::with_example("samoa").json("fit samoa.ron");
    for (path, value) in [
        ("objective", 1251.809),
        ("estimates/Rc", 1.88235),
        ("estimates/total_cases", 5944.71),
        ("estimates/total_deaths", 122.718),
    ] {
        assert_near(&result, path, value, 1e-4);
    }
    assert!(result["warnings"].to_string().contains("drift"));
}

#[test]
fn samoas_forecasts_hold_what_came_later() {
    let result = Folder::with_example("samoa_forecast")
        .json("backtest samoa_forecast.ron --from 2019-11-25 --to 2019-12-15 --every 4");
    assert!(result["failed"] == 0 && result["overall"]["forecasts"] == 559);
    assert!(number(&result, "overall/coverage_95") >= 0.88);
    assert!(number(&result, "overall/wis") < 200.0);
}

#[test]
fn the_members_of_a_family_share_a_kernel() {
    let folder = Folder::with_example("patches");
    folder.text("simulate patches.ron --times 0:120:60 --table patches.csv");
    assert_eq!(
        folder.json("inspect patches.ron")["kernels"][0]["members"],
        90
    );
}
