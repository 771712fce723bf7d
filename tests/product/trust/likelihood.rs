//! Noise families, noise formulas and log scales.

use super::reference::assert_fits;
use crate::support::{Z95, assert_near, curve, every, noise, number, run, warns};

#[test]
fn laplace_noise_finds_the_line_of_least_absolute_error() {
    let fields = r#"parameters: {"b": ()}, states: {"x": (rate: "b")},
        observe: {"y": (equals: "x", noise: Laplace(sd: Estimate()))}"#;
    let y = |t: f64| 2.0 + 0.7 * t + 0.3 * noise(t) + if t == 11.0 { 25.0 } else { 0.0 };
    // The best line passes through two of the points.
    let mut best = (f64::INFINITY, 0.0);
    for from in every(1.0, 14.0) {
        for to in every(1.0, 14.0).filter(|to| *to > from) {
            let slope = (y(to) - y(from)) / (to - from);
            let errors = every(1.0, 14.0).map(|t| (y(t) - y(from) - slope * (t - from)).abs());
            let scale = errors.sum::<f64>() / 15.0;
            if scale < best.0 {
                best = (scale, slope);
            }
        }
    }
    let result = run(fields, &curve(every(1.0, 14.0), y));
    assert_near(&result, "estimates/b", best.1, 1e-4);
    assert_near(&result, "sd/observe/y", best.0, 1e-4);
    assert_near(
        &result,
        "log_likelihood",
        -15.0 * (1.0 + (2.0 * best.0).ln()),
        1e-5,
    );
}

#[test]
fn laplace_noise_with_an_estimated_scale_converges_from_every_start_and_has_a_profile() {
    let fields = r#"parameters: {"k": (min: 0)}, states: {"x": (rate: "-k * x")},
        observe: {"y": (equals: "x", noise: Laplace(sd: Estimate()))}, uncertainty: (profile: ["k"])"#;
    for seed in [100.0, 200.0, 300.0, 400.0] {
        let y = |t: f64| 5.0 * (-0.3 * t).exp() + 0.1 * noise(seed + t);
        // At any rate, the best curve passes through one of the points.
        let deviance = |k: f64| {
            let through = |at: f64| {
                let error = |t: f64| (y(t) - y(at) * (k * (at - t)).exp()).abs();
                every(0.5, 10.0).map(error).sum::<f64>()
            };
            42.0 * every(0.5, 10.0).map(through).fold(f64::MAX, f64::min).ln()
        };
        let result = run(fields, &curve(every(0.5, 10.0), y));
        let least = deviance(number(&result, "estimates/k"));
        assert!(every(1e-4, 0.1).all(|k| deviance(0.25 + k) > least - 1e-3));
        for side in ["lower", "upper"] {
            let rise = deviance(number(&result, &format!("profiles/k/{side}"))) - least;
            assert!((rise - Z95 * Z95).abs() < 0.01, "{seed}: {rise}");
        }
        assert!(!warns(&result, "did not converge"), "{result}");
    }
}

#[test]
fn an_sd_that_is_a_power_of_the_state() {
    let fields = r#"parameters: {"r": (), "c": (scale: Log), "power": (start: 1)},
        states: {"x": (rate: "r * x", initial: "2")},
        observe: {"y": (equals: "x", noise: Normal(sd: "c * x^power"))}"#;
    let truth = [("r", 0.3), ("c", 0.1), ("power", 0.7)];
    assert_fits(fields, every(0.1, 20.0), &truth, &|p, t| {
        let x = 2.0 * (p[0] * t).exp();
        (x, p[1] * x.powf(p[2]))
    });
}

#[test]
fn log_scales_change_no_estimate_and_keep_a_wald_interval_positive() {
    let fields = r#"parameters: {"r": (scale: Log), "K": (scale: Log)},
        states: {"x": (rate: "r * x * log(K / x)", initial: "0.01", scale: Log)},
        observe: {"y": (equals: "x", noise: Normal(sd: 4))}"#;
    let result = assert_fits(
        fields,
        every(0.5, 15.0),
        &[("r", 0.4), ("K", 60.0)],
        &|p, t| (p[1] * (0.01 / p[1]).powf((-p[0] * t).exp()), 4.0),
    );
    let rate = number(&result, "estimates/r");
    let factor = (Z95 * number(&result, "wald/r/se") / rate).exp();
    assert_near(&result, "wald/r/lower", rate / factor, 1e-9);
    assert_near(&result, "wald/r/upper", rate * factor, 1e-9);
}

#[test]
fn counts_of_zero_leave_a_rate_on_its_bound_with_an_upper_limit() {
    let fields = r#"time: (from: 0), parameters: {"rate": (min: 0)},
        states: {"C": (rate: "rate", initial: "0")}, uncertainty: (profile: ["rate"]),
        observe: {"y": (equals: "C(t) - C(t - 2)", noise: Poisson)}"#;
    let result = run(fields, &curve(every(2.0, 12.0).skip(1), |_| 0.0));
    assert_near(&result, "estimates/rate", 0.0, 1e-6);
    assert_near(&result, "profiles/rate/upper", Z95 * Z95 / 24.0, 1e-3);
}

/// With a total of `n` on the shape `exp(-t)`, the size is `n` over the sum of the shape.
#[test]
fn a_stray_count_where_the_mean_is_tiny_counts_as_one() {
    let fields = r#"time: (from: 0), parameters: {"size": (min: 0)},
        states: {"x": (rate: "-x", initial: "size"), "C": (rate: "x", initial: "0")},
        observe: {"y": (equals: "C(t) - C(t - 1)", noise: Poisson)}"#;
    let table = "t,y\n1,630\n2,236\n3,81\n4,33\n5,11\n10,0\n19,1\n";
    let times = [1.0, 2.0, 3.0, 4.0, 5.0, 10.0, 19.0];
    let shape: f64 = times
        .map(|t: f64| (1.0 - t).exp() - (-t).exp())
        .iter()
        .sum();
    let result = run(fields, table);
    assert_near(&result, "estimates/size", 992.0 / shape, 1e-5);
    assert_near(&result, "wald/size/se", 992f64.sqrt() / shape, 1e-3);
}
