//! Forecasts from a right model cover at their stated rates, from ten rows as from a hundred.

use crate::support::{Folder, noise, number};

/// Each forecasts one step and four ahead, which err together, so they are counted as one trial.
const TRIALS: u32 = 160;

/// `series` gives the rows of a table at times 1, 2 and so on, from a stream of standard normal
/// numbers.
fn assert_covers(fields: &str, series: fn(&mut dyn FnMut() -> f64, usize) -> Vec<f64>) {
    for rows in [10, 100] {
        let (mut in_50, mut in_95) = (0.0, 0.0);
        for trial in 0..TRIALS {
            let mut key = f64::from(trial) * 1e6 + rows as f64 * 1e9;
            let mut normal = || {
                key += 1.0;
                noise(key)
            };
            let values = series(&mut normal, rows + 4);
            let lines = values[..rows]
                .iter()
                .zip(1..)
                .map(|(y, t)| format!("{t},{y}\n"));
            let result = Folder::with_model(fields, &format!("t,y\n{}", String::from_iter(lines)))
                .json(&format!(
                    "forecast m.ron --draws 400 --starts 1 --threads 1 --seed {trial}"
                ));
            for ahead in [0, 3] {
                let share = |interval: &str| {
                    let end = |side| {
                        number(
                            &result,
                            &format!("forecast/y/summaries/{ahead}/{interval}{side}"),
                        )
                    };
                    let is_inside = (end("lower")..=end("upper")).contains(&values[rows + ahead]);
                    0.5 * f64::from(is_inside) / f64::from(TRIALS)
                };
                in_50 += share("half/");
                in_95 += share("");
            }
        }
        println!("{rows} rows: {in_50:.3} and {in_95:.3}");
        for (found, stated) in [(in_50, 0.5), (in_95, 0.95f64)] {
            let error = (stated * (1.0 - stated) / f64::from(TRIALS)).sqrt();
            assert!(
                (found - stated).abs() < 2.5 * error,
                "{rows} rows: {found}, not {stated}"
            );
        }
    }
}

#[test]
fn an_exact_decay_with_an_unknown_sd() {
    let fields = r#"time: (from: 0), parameters: {"k": ()}, states: {"x": (rate: "-k * x")},
        observe: {"y": (equals: "x")}"#;
    assert_covers(fields, |normal, count| {
        let row = |t: usize| 10.0 * (-0.03 * t as f64).exp() + 0.3 * normal();
        (1..=count).map(row).collect()
    });
}

#[test]
fn a_random_walk_with_both_levels_unknown() {
    let fields = r#"states: {"x": (rate: "0", discrepancy: Auto)}, fit: (method: Marginal),
        observe: {"y": (equals: "x", noise: Normal(sd: Auto))}"#;
    assert_covers(fields, |normal, count| {
        let mut x = 20.0;
        let row = |_| {
            x += 0.7 * normal();
            x + normal()
        };
        (0..count).map(row).collect()
    });
}

#[test]
fn growth_at_a_rate_that_wanders_and_reverts() {
    let fields = r#"time: (from: 0), fit: (method: Marginal),
        parameters: {"r": (prior: Normal(mean: 0, sd: 0.1), wander: (sd: Auto, towards: 0, time: 4))},
        states: {"x": (rate: "r * x", scale: Log)},
        observe: {"y": (equals: "x", noise: LogNormal(sd: Auto))}"#;
    assert_covers(fields, |normal, count| {
        let (mut rate, mut logarithm, step) = (0.1 * normal(), 5.0, 0.02f64);
        let row = |_| {
            for _ in 0..50 {
                logarithm += rate * step;
                rate += -rate / 4.0 * step + 0.07 * step.sqrt() * normal();
            }
            (logarithm + 0.1 * normal()).exp()
        };
        (0..count).map(row).collect()
    });
}
