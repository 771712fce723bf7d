//! `evaluate`: the likelihood at given values.

use std::f64::consts::TAU;

use crate::support::{Folder, assert_near, warns};

const FIELDS: &str = r#"parameters: {"k": (start: 0.5, min: 0, prior: Normal(mean: 1, sd: 2))},
    states: {"x": (rate: "-k * x", start: 8)}, observe: {"y": (equals: "x")},
    quantities: {"half_life": "log(2) / k"}"#;
const TABLE: &str = "t,y\n0,9\n1,5\n3,2\n";

fn squares(k: f64, first: f64) -> f64 {
    let square = |(t, y): (f64, f64)| (y - first * (-k * t).exp()).powi(2);
    [(0.0, 9.0), (1.0, 5.0), (3.0, 2.0)]
        .map(square)
        .iter()
        .sum()
}

#[test]
fn set_values_are_used_as_they_are_even_on_a_bound() {
    let folder = Folder::with_model(FIELDS, TABLE);
    for k in [0.3, 0.0] {
        let result = folder.json(&format!(
            "evaluate m.ron --set k={k} --set x=10 --set sd.y=0.7"
        ));
        let chi2 = squares(k, 10.0) / 0.49;
        let log_prior = -0.5 * (((k - 1.0) / 2.0).powi(2) + (TAU * 4.0).ln());
        assert_near(&result, "chi2", chi2, 1e-8);
        assert_near(
            &result,
            "log_likelihood",
            -0.5 * (chi2 + 3.0 * (TAU * 0.49).ln()),
            1e-8,
        );
        assert_near(&result, "log_prior", log_prior, 1e-12);
        assert_near(&result, "simulations/2", 10.0 * (-3.0 * k).exp(), 1e-8);
    }
}

#[test]
fn an_estimated_sd_takes_its_best_value_and_the_saved_result_reads_back() {
    let folder = Folder::with_model(FIELDS, TABLE);
    let result = folder.json("evaluate m.ron --out out");
    assert_near(
        &result,
        "sd/observe/y",
        (squares(0.5, 8.0) / 3.0).sqrt(),
        1e-8,
    );
    assert_near(&result, "chi2", 3.0, 1e-8);
    assert_near(&result, "values/half_life", 4f64.ln(), 1e-12);
    assert_eq!(folder.json("show out/result.json"), result);
    assert!(
        folder
            .text("show out/result.json")
            .contains("Log-likelihood")
    );
    assert!(folder.read("out/report.html").contains("half_life"));
}

#[test]
fn what_cannot_be_evaluated_or_had_to_be_guessed_is_said() {
    let fields = r#"parameters: {"k": ()}, states: {"x": (rate: "k * x^2", initial: "1")},
        observe: {"y": (equals: "x")}"#;
    let folder = Folder::with_model(fields, "t,y\n0,1\n1,1.1\n3,1.4\n");
    let result = folder.failure("evaluate m.ron --set k=1 --out out");
    assert!(
        result["message"].to_string().contains("blows up"),
        "{result}"
    );
    assert!(folder.text("show out/result.json").contains("not defined"));
    assert!(
        folder
            .refusal("evaluate m.ron --set x=2")
            .contains("cannot set")
    );
    assert!(
        folder
            .refusal("evaluate m.ron --starts 2")
            .contains("does not apply")
    );
    let unstated = Folder::with_model(&FIELDS.replace("start: 0.5, ", ""), TABLE);
    assert!(warns(&unstated.json("evaluate m.ron"), "no `start`"));
}

#[test]
fn an_initial_value_that_only_a_fit_can_meet_is_warned_of() {
    for (initial, is_unmet) in [("1 + x(1)", true), ("2", false)] {
        let fields = format!(
            r#"states: {{"x": (rate: "-x", initial: "{initial}", start: 3)}},
            observe: {{"y": (equals: "x", noise: Normal(sd: 1))}}"#
        );
        let result = Folder::with_model(&fields, "t,y\n0,2\n1,1\n").json("evaluate m.ron");
        assert_eq!(warns(&result, "met only by a fit"), is_unmet);
    }
}
