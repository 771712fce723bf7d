//! Profiles and the bootstrap of a line through the origin, against their closed forms.

use super::context::Request;
use crate::estimate::{Fit, normal_reach};
use crate::results::{Analysis, End};
use crate::testing::{assert_near, model};

const TABLE: &str = "t,y\n1,2.3\n2,3.6\n3,6.4\n4,7.9\n";
/// The sum of the squared times, the slope, and the sum of the squared residuals.
const TIMES: f64 = 30.0;
const SLOPE: f64 = 60.3 / TIMES;
const RESIDUALS: f64 = 121.62 - 60.3 * SLOPE;

fn analysed(sd: &str, uncertainty: &str) -> Analysis {
    let fields = format!(
        r#"time: (from: 0), parameters: {{"b": ()}}, states: {{"x": (rate: "b", initial: "0")}},
        observe: {{"y": (equals: "x", noise: Normal(sd: {sd}))}},
        quantities: {{"cube": "x(1)^3"}}, uncertainty: ({uncertainty})"#
    );
    let model = model(&fields, TABLE);
    let request = Request::of(&model);
    Fit::new(model, &())
        .unwrap()
        .analysed(&request, &())
        .unwrap()
}

#[test]
fn a_profile_with_a_known_sd_is_a_parabola_and_follows_a_transform() {
    let analysis = analysed("0.5", r#"profile: ["b", "cube"], level: 0.9"#);
    let (profile, error) = (&analysis.profiles["b"], 0.5 / TIMES.sqrt());
    assert_eq!([profile.lower_end, profile.upper_end], [End::Threshold; 2]);
    for point in &profile.points {
        assert_near(
            point.deviance,
            ((point.value - SLOPE) / error).powi(2),
            1e-6,
        );
    }
    let (cube, reach) = (&analysis.profiles["cube"], 1.644_853_627 * error);
    assert_near(profile.upper.unwrap(), SLOPE + reach, 1e-3 * error);
    assert_near(cube.lower.unwrap().cbrt(), SLOPE - reach, 1e-3 * error);
}

/// The deviance is then `n log(1 + TIMES (b - SLOPE)^2 / RESIDUALS)`.
#[test]
fn a_profile_re_estimates_an_unknown_sd_at_each_point() {
    let analysis = analysed("Estimate()", r#"profile: ["b"]"#);
    let reach = ((normal_reach(0.95).powi(2) / 4.0).exp_m1() * RESIDUALS / TIMES).sqrt();
    let ends = analysis.profiles["b"].interval().unwrap();
    assert_near(ends.lower, SLOPE - reach, 1e-3 * reach);
    assert_near(ends.upper, SLOPE + reach, 1e-3 * reach);
}

#[test]
fn bootstrap_slopes_have_the_sampling_distribution() {
    let bootstrap = analysed("0.5", "bootstrap: 999").bootstrap.unwrap();
    assert_eq!(bootstrap.converged, 999);
    let (samples, error) = (&bootstrap.samples["b"], 0.5 / TIMES.sqrt());
    let moment = |power: i32| {
        let terms = samples.iter().map(|b| ((b - SLOPE) / error).powi(power));
        terms.sum::<f64>() / 999.0
    };
    // Each tolerance is three Monte Carlo standard errors.
    assert_near(moment(1), 0.0, 0.095);
    assert_near(moment(2), 1.0, 0.135);
    let upper = bootstrap.intervals["b"].upper;
    assert_near((upper - SLOPE) / error, 1.96, 0.26);
    assert_near(bootstrap.intervals["cube"].upper.cbrt(), upper, 1e-6);
}

/// The posterior of `m` is half a standard normal, so its cube's 97.5% point is 2.2414^3.
#[test]
fn the_interval_of_a_sampled_name_is_that_of_its_samples() {
    let fields = r#"parameters: {"m": (min: 0)}, quantities: {"cube": "m^3"},
        observe: {"y": (equals: "m", noise: Normal(sd: 1))}"#;
    let request = Request {
        proposals: 4000,
        ..Request::default()
    };
    let fit = Fit::new(model(fields, "t,y\n1,0.01\n"), &()).unwrap();
    let ends = fit
        .analysed(&request, &())
        .unwrap()
        .interval("cube")
        .unwrap();
    assert_near(ends.upper.cbrt(), 2.2414, 0.2);
}
