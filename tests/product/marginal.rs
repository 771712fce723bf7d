//! The marginal likelihood, against a Kalman filter.

use serde_json::Value;

use crate::support::{Folder, Z95, assert_near, curve, every, noise, number, run, warns};

/// `dx = -k x dt + level dW` from 2, read with noise of this sd.
#[derive(Clone, Copy)]
struct Decay {
    k: f64,
    level: f64,
    sd: f64,
}

const TRUTH: Decay = Decay {
    k: 0.4,
    level: 0.8,
    sd: 0.3,
};

impl Decay {
    /// What is left of the state after a gap, and the variance that is added.
    fn transition(self, gap: f64) -> (f64, f64) {
        let left = (-self.k * gap).exp();
        (
            left,
            self.level.powi(2) * (1.0 - left * left) / (2.0 * self.k),
        )
    }

    /// Eighty rows at uneven times.
    fn rows(self) -> Vec<(f64, f64)> {
        let (mut t, mut x) = (0.0, 2.0);
        let row = |index: u32| {
            let gap = [0.5, 1.0, 0.25, 2.0][index as usize % 4];
            let (left, variance) = self.transition(gap);
            t += gap;
            x = left * x + variance.sqrt() * noise(t);
            (t, x + self.sd * noise(-t))
        };
        (0..80).map(row).collect()
    }

    /// The filter's log-likelihood, and its last mean and variance.
    fn filter(self, rows: &[(f64, f64)]) -> (f64, f64, f64) {
        let (mut last, mut mean, mut variance, mut sum) = (0.0, 2.0, 0.0, 0.0);
        for &(t, y) in rows {
            let (left, added) = self.transition(t - last);
            (last, mean, variance) = (t, left * mean, left * left * variance + added);
            let total = variance + self.sd * self.sd;
            sum -= 0.5 * ((y - mean).powi(2) / total + (std::f64::consts::TAU * total).ln());
            mean += variance / total * (y - mean);
            variance *= 1.0 - variance / total;
        }
        (sum, mean, variance)
    }

    /// The most likely levels at this rate, by a compass search.
    fn with_best_levels(mut self, rows: &[(f64, f64)]) -> Self {
        for halvings in 0..14 {
            let factor = (0.5f64.powi(halvings)).exp();
            let moves = [
                (factor, 1.0),
                (1.0 / factor, 1.0),
                (1.0, factor),
                (1.0, 1.0 / factor),
            ];
            while let Some(better) = moves
                .iter()
                .map(|(a, b)| Self {
                    level: a * self.level,
                    sd: b * self.sd,
                    ..self
                })
                .find(|trial| trial.filter(rows).0 > self.filter(rows).0 + 1e-9)
            {
                self = better;
            }
        }
        self
    }
}

fn table(rows: &[(f64, f64)]) -> String {
    let lines = rows.iter().map(|(t, y)| format!("{t},{y}\n"));
    format!("t,y\n{}", String::from_iter(lines))
}

fn fields(k: &str, level: &str, sd: &str, rest: &str) -> String {
    format!(
        r#"time: (from: 0), parameters: {{"k": ({k})}}, quantities: {{"last": "x(75)"}},
        states: {{"x": (rate: "-k * x", initial: "2", discrepancy: {level})}},
        observe: {{"y": (equals: "x", noise: Normal(sd: {sd}))}}, {rest}"#
    )
}

const MARGINAL: &str = "fit: (method: Marginal),";
const KNOWN_RATE: &str = "min: 0.4, max: 0.4";

fn found(result: &Value) -> Decay {
    Decay {
        k: number(result, "estimates/k"),
        level: number(result, "sd/discrepancy/x"),
        sd: number(result, "sd/observe/y"),
    }
}

#[test]
fn the_likelihood_its_optimum_and_its_profile_are_the_filters() {
    let (rows, rest) = (
        TRUTH.rows(),
        format!(r#"{MARGINAL} uncertainty: (profile: ["k"])"#),
    );
    let result = run(&fields("min: 0", "Auto", "Auto", &rest), &table(&rows));
    let (most, last, _) = found(&result).filter(&rows);
    assert!(
        (number(&result, "log_likelihood") - most).abs() < 0.02,
        "{most} {result}"
    );
    assert_near(&result, "estimates/last", last, 0.005);
    let fall = |k: f64| most - Decay { k, ..TRUTH }.with_best_levels(&rows).filter(&rows).0;
    for factor in [0.9, 1.0, 1.1] {
        assert!(fall(factor * found(&result).k) > -0.005);
    }
    for side in ["lower", "upper"] {
        let rise = 2.0 * fall(number(&result, &format!("profiles/k/{side}")));
        assert!((rise - Z95 * Z95).abs() < 0.05, "{side}: {rise}");
    }
}

#[test]
fn at_known_levels_a_state_has_the_filters_error_and_profile() {
    let (rows, rest) = (
        TRUTH.rows(),
        format!(r#"{MARGINAL} uncertainty: (profile: ["last"])"#),
    );
    let result = run(&fields(KNOWN_RATE, "0.8", "0.3", &rest), &table(&rows));
    let (_, mean, variance) = TRUTH.filter(&rows);
    assert_near(&result, "wald/last/se", variance.sqrt(), 0.005);
    let upper = number(&result, "profiles/last/upper");
    assert!(
        ((upper - mean) / variance.sqrt() - Z95).abs() < 0.02,
        "{result}"
    );
}

#[test]
fn auto_finds_the_best_levels_from_any_start_and_by_either_method() {
    let rows = TRUTH.rows();
    let best = TRUTH.with_best_levels(&rows);
    for method in [MARGINAL, ""] {
        for auto in ["Auto", "Auto(start: 1e-6)", "Auto(start: 1e4)"] {
            let result = run(&fields(KNOWN_RATE, auto, auto, method), &table(&rows));
            assert_near(&result, "sd/discrepancy/x", best.level, 0.01);
            assert_near(&result, "sd/observe/y", best.sd, 0.02);
        }
    }
}

#[test]
fn auto_obeys_its_bound_and_its_prior() {
    let rows = TRUTH.rows();
    let level = |auto: &str| {
        let result = run(&fields(KNOWN_RATE, auto, "0.3", MARGINAL), &table(&rows));
        number(&result, "sd/discrepancy/x")
    };
    assert!((level("Auto(max: 0.2)") - 0.2).abs() < 1e-9);
    let posterior = |level: f64| {
        Decay { level, ..TRUTH }.filter(&rows).0 - 0.5 * ((level / 0.2).ln() / 0.1).powi(2)
    };
    let mode = level("Auto(prior: LogNormal(median: 0.2, sd: 0.1))");
    assert!(
        [0.98, 1.02]
            .iter()
            .all(|by| posterior(by * mode) < posterior(mode))
    );
}

#[test]
fn a_level_that_the_data_do_not_need_is_warned_of() {
    // Errors that alternate are as unlike a random walk as any can be.
    let row = |t: f64| (t, 2.0 * (-0.4 * t).exp() + 0.3 * (-1f64).powf(t));
    let rows = Vec::from_iter((1..=75).map(f64::from).map(row));
    for method in [MARGINAL, ""] {
        let result = run(&fields(KNOWN_RATE, "Auto", "0.3", method), &table(&rows));
        assert!(warns(&result, "has collapsed"), "{result}");
        let result = run(
            &fields(KNOWN_RATE, "Auto", "0.3", method),
            &table(&TRUTH.rows()),
        );
        assert!(!warns(&result, "has collapsed"), "{result}");
    }
}

#[test]
fn increments_of_a_wandering_rate_have_the_likelihood_of_their_covariance() {
    let fields = r#"time: (from: 0), fit: (method: Marginal),
        parameters: {"r": (prior: Normal(mean: 5, sd: 2), wander: (sd: 0.7))},
        states: {"C": (rate: "r", initial: "0")},
        observe: {"y": (equals: "C(t) - C(t - 1)", noise: Normal(sd: 0.2))}"#;
    let values = [5.9, 6.8, 6.1, 4.7, 4.9, 3.2];
    let rows = Vec::from_iter((1..).map(f64::from).zip(values));
    // The means of a Brownian motion over days `i` and `j` covary by min(i, j) + 1/2, less 1/6 if
    // those are one day.
    let covariance = |i: usize, j: usize| {
        let own = f64::from(i == j);
        4.0 + 0.49 * (i.min(j) as f64 + 0.5 - own / 6.0) + 0.04 * own
    };
    let mut matrix =
        Vec::from_iter((0..6).map(|i| Vec::from_iter((0..6).map(|j| covariance(i, j)))));
    let (mut errors, mut expected) = (values.map(|value: f64| value - 5.0), 0.0);
    for k in 0..6 {
        let pivot = matrix[k].clone();
        expected -= 0.5 * (errors[k].powi(2) / pivot[k] + (std::f64::consts::TAU * pivot[k]).ln());
        for i in k + 1..6 {
            errors[i] -= pivot[i] / pivot[k] * errors[k];
            for (entry, above) in matrix[i].iter_mut().zip(&pivot) {
                *entry -= pivot[i] / pivot[k] * above;
            }
        }
    }
    assert_near(
        &run(fields, &table(&rows)),
        "log_likelihood",
        expected,
        1e-6,
    );
}

#[test]
fn a_forecast_and_a_scenario_go_on_from_the_filter() {
    let rows = TRUTH.rows();
    let fields = fields(KNOWN_RATE, "0.8", "0.3", r#"constants: {"push": 0},"#)
        .replace("-k * x", "push - k * x");
    let result = Folder::with_model(&fields, &table(&rows))
        .json("forecast m.ron --horizon 2 --every 2 --draws 20000 --scenario up:push=1");
    let ((_, mean, variance), (left, added)) = (TRUTH.filter(&rows), TRUTH.transition(2.0));
    let sd = (left * left * variance + added + 0.09).sqrt();
    let upper = number(&result, "forecast/y/summaries/0/upper");
    assert!(((upper - left * mean) / sd - Z95).abs() < 0.06, "{upper}");
    for end in ["lower", "upper"] {
        let path = format!("outlook/scenarios/up/difference/forecast/y/summaries/0/{end}");
        assert_near(&result, &path, (1.0 - left) / 0.4, 1e-3);
    }
}

#[test]
fn a_bound_that_the_smoother_would_break_is_never_ignored_in_silence() {
    let with_bound = |method| fields(KNOWN_RATE, "Auto, min: 0", "0.3", method);
    let table = table(&TRUTH.rows());
    assert!(warns(
        &run(&with_bound(MARGINAL), &table),
        "breaks its bounds"
    ));
    assert!(warns(
        &run(&with_bound(""), &table),
        "the splines' own basis"
    ));
}

#[test]
fn reweighting_that_takes_an_sd_to_zero_gives_way_to_auto() {
    let rows = TRUTH.rows();
    let result = run(&fields(KNOWN_RATE, "30", "Estimate()", ""), &table(&rows));
    assert!(warns(&result, "reweighting took an sd to zero"), "{result}");
}

#[test]
fn auto_gives_the_exact_fit_where_no_discrepancy_is_needed() {
    // An oral dose. Its rates have a twin, which large discrepancies and coarse splines both favour.
    let mut rows = String::from("id,t,y");
    for (id, k) in [(0.0, 0.1_f64), (1.0, 0.2)] {
        for (t, sign) in [0.5, 1.0, 2.0, 4.0, 8.0, 12.0, 16.0, 24.0]
            .into_iter()
            .zip([1.0, -1.0].repeat(4))
        {
            let level = 4.0 / (1.2 - k) * ((-k * t).exp() - (-1.2 * t).exp());
            rows += &format!("\n{id},{t},{}", level * (1.0 + 0.1 * sign));
        }
    }
    let fit = |discrepancy: &str| {
        let fields = format!(
            r#"time: (from: 0), data: (file: "d.csv", time: "t", by: "id"),
            parameters: {{"ka": (start: 1, min: 0), "V": (start: 20, min: 0),
                "CL": (start: 3, scale: Log, each: true)}},
            states: {{"gut": (rate: "-ka * gut", initial: "100"),
                "A": (rate: "ka * gut - CL / V * A", initial: "0", {discrepancy})}},
            observe: {{"y": (equals: "A / V", noise: LogNormal())}}"#
        );
        Folder::with_model(&fields, &rows).json("forecast m.ron --draws 50")
    };
    let (exact, auto) = (fit(""), fit("discrepancy: Auto"));
    assert_near(&exact, "estimates/V", 30.0, 0.05);
    assert_near(&auto, "estimates/V", number(&exact, "estimates/V"), 1e-5);
    for path in [
        "sd/discrepancy/A",
        "rounds/0/sd/discrepancy/A",
        "outlook/sd/discrepancy/A/median",
    ] {
        assert!(number(&auto, path) > 0.0, "{path}");
    }
}

#[test]
fn a_small_discrepancy_gives_nearly_the_exact_fit() {
    // Four rows to a period, where splines as fine as the data would rather not swing at all.
    let rows = curve(every(0.5, 20.0), |t| (3.0 * t).cos() + 0.05 * noise(t));
    let fit = |discrepancy: &str| {
        let fields = format!(
            r#"parameters: {{"w": (start: 2.95, min: 0)}}, observe: {{"y": (equals: "x")}},
            states: {{"x": (rate: "w * v", {discrepancy}), "v": (rate: "-w * x", {discrepancy})}}"#
        );
        run(&fields, &rows)
    };
    let exact = fit("");
    assert_near(&exact, "estimates/w", 3.0, 2e-3);
    for level in ["1e-3", "1e-5", "Auto(min: 1e-4, max: 1e-3)"] {
        let result = fit(&format!("discrepancy: {level}"));
        assert_near(&result, "estimates/w", number(&exact, "estimates/w"), 1e-4);
        assert_near(
            &result,
            "sd/observe/y",
            number(&exact, "sd/observe/y"),
            0.05,
        );
    }
}
