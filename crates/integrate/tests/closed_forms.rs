//! Trajectories and their sensitivities, against closed forms and the differences of those.

use std::f64::consts::PI;

use knotwork_formats::{Document, read_ron};
use knotwork_integrate::{Accuracy, Cause, Dynamics, Observed, Readout, Run, Sizes};
use knotwork_model::{Model, validate};

const ACCURACY: Accuracy = Accuracy {
    tolerance: 1e-9,
    depth: 1e-100,
    onset: 1e-9,
};

/// A model that begins at time zero, and whose state `x` is observed at these times.
fn model(fields: &str, times: &[f64]) -> Model {
    let text = format!(
        r#"Model(time: (from: 0), data: (time: "t"), observe: {{"y": (equals: "x")}}, {fields})"#
    );
    let Ok(Document::Model(mut file)) = read_ron("m.ron".as_ref(), text.as_bytes()) else {
        panic!("{text} is no model")
    };
    file.declaration.data.as_mut().unwrap().design = Some(times.to_vec());
    validate::model(&file.source, &file.declaration).unwrap()
}

fn starts(model: &Model) -> Vec<f64> {
    let parameters = model.parameters.iter();
    parameters.map(|each| each.start.unwrap()).collect()
}

/// Integrates from the parameters' starts.
fn observe(model: &Model, times: &[f64]) -> Observed {
    let (parameters, ones) = (starts(model), vec![1.0; model.states.len()]);
    let sizes = Sizes {
        parameters: &parameters,
        states: &ones,
    };
    let dynamics = Dynamics::new(model, sizes);
    let roots = [model.observations[0].equals];
    let readout = Readout::new(model, &dynamics, &mut dynamics.equations().clone(), &roots);
    let run = Run {
        experiment: 0,
        parameters: &parameters,
        first_values: &ones,
        direction_sizes: &parameters,
        accuracy: ACCURACY,
        finds_extremes: true,
        max_steps: 100_000,
    };
    dynamics.observe(run, &[(&readout, times)])
}

/// Compares `x`, and its derivative by each parameter, with `exact(parameters, t)`. Gives the
/// steps.
#[track_caller]
fn assert_follows(fields: &str, times: &[f64], exact: impl Fn(&[f64], f64) -> f64) -> usize {
    let model = model(fields, times);
    let (parameters, observed) = (starts(&model), observe(&model, times));
    assert_eq!(observed.failure, None);
    for (row, &t) in times.iter().enumerate() {
        let (found, x) = (observed.tables[0].value(row, 0), exact(&parameters, t));
        assert!((found / x - 1.0).abs() < 1e-7, "x({t}) is {found}, not {x}");
        for (k, &value) in parameters.iter().enumerate() {
            let moved = |factor: f64| {
                let mut parameters = parameters.clone();
                parameters[k] *= factor;
                exact(&parameters, t)
            };
            let slope = (moved(1.0 + 1e-6) - moved(1.0 - 1e-6)) / (2e-6 * value);
            let found = observed.tables[0].gradient(row, 0)[k];
            assert!(
                (found - slope).abs() < 1e-6 * (slope.abs() + (x / value).abs()),
                "the slope of x({t}) by parameter {k} is {found}, not {slope}"
            );
        }
    }
    observed.steps
}

#[test]
fn logistic_growth_from_a_first_value_that_is_a_parameter() {
    let fields = r#"parameters: {"r": (start: 0.7), "K": (start: 90), "x0": (start: 0.02)},
        states: {"x": (rate: "r * x * (1 - x / K)", initial: "x0")}"#;
    assert_follows(fields, &[0.0, 0.3, 5.0, 12.0, 40.0], |p, t| {
        p[1] / (1.0 + (p[1] / p[2] - 1.0) * (-p[0] * t).exp())
    });
}

#[test]
fn an_oscillator_keeps_its_phase_over_fifty_periods() {
    let fields = r#"parameters: {"w": (start: 2)},
        states: {"x": (rate: "v", initial: "1"), "v": (rate: "-w^2 * x", initial: "0")}"#;
    assert_follows(fields, &[1.0, 50.0 * PI + 0.4], |p, t| (p[0] * t).cos());
}

#[test]
fn stiffness_of_a_billion_takes_few_steps() {
    let fields = r#"parameters: {"fast": (start: 1e9), "slow": (start: 0.5)},
        states: {"a": (rate: "-slow * a", initial: "1"), "x": (rate: "fast * (a - x)", initial: "0")}"#;
    let steps = assert_follows(fields, &[1e-9, 1e-3, 1.0, 10.0], |p, t| {
        p[0] / (p[0] - p[1]) * ((-p[1] * t).exp() - (-p[0] * t).exp())
    });
    assert!(steps < 500, "{steps}");
}

#[test]
fn a_trough_of_sixty_decades_keeps_its_relative_accuracy() {
    let fields = r#"parameters: {"k": (start: 7)},
        states: {"x": (rate: "-k * sin(t / 10) * x", initial: "1")}"#;
    assert_follows(fields, &[10.0, 10.0 * PI, 50.0, 62.0], |p, t| {
        (10.0 * p[0] * ((t / 10.0).cos() - 1.0)).exp()
    });
}

#[test]
fn a_pulse_of_a_millionth_of_the_span_is_found() {
    for shape in [
        "exp(-((t - at) / 1e-3)^2) / (1e-3 * sqrt(pi))",
        "if(t > at - 1e-3 && t < at + 1e-3, 500, 0)",
    ] {
        let fields = format!(
            r#"constants: {{"at": 637.1}}, parameters: {{"k": (start: 0.002), "dose": (start: 3)}},
            states: {{"x": (rate: "dose * {shape} - k * x", initial: "1")}}"#
        );
        assert_follows(&fields, &[600.0, 1000.0], |p, t| {
            (-p[0] * t).exp() + f64::from(t > 637.1) * p[1] * (-p[0] * (t - 637.1)).exp()
        });
    }
}

#[test]
fn a_periodic_switch_is_found_after_many_near_misses() {
    // The wave, whose crests are at n + 1/8, first passes the level in its 187th period.
    let width = |n: i32| {
        let level = |t: f64| (1.6 - 0.001 * (f64::from(n) + 0.125 + t)) / 2f64.sqrt();
        let edge = |side: f64| (0..50).fold(0.0, |t, _| level(side * t).acos() / (2.0 * PI));
        edge(-1.0) + edge(1.0)
    };
    let time_above: f64 = (186..300).map(width).sum();
    for level in ["1.6 - 0.001 * t", "level"] {
        let fields = format!(
            r#"parameters: {{"k": (start: 2)}}, states: {{"level": (rate: "-0.001", initial: "1.6"),
            "x": (rate: "if(sin(2 * pi * t) + cos(2 * pi * t) > {level}, k, 0)", initial: "0")}}"#
        );
        assert_follows(&fields, &[300.0], |p, _| p[0] * time_above);
    }
}

#[test]
fn a_switch_at_a_parameter_moves_with_it() {
    let fields = r#"parameters: {"T": (start: 3.3), "r": (start: 0.4)},
        states: {"x": (rate: "if(t < T, r, -1) * x", initial: "2")}"#;
    assert_follows(fields, &[1.0, 4.0, 9.0], |p, t| {
        2.0 * (p[1] * t.min(p[0]) - (t - p[0]).max(0.0)).exp()
    });
}

#[test]
fn repeated_doses_move_with_their_first_time_and_their_period() {
    let fields = r#"parameters: {"first": (start: 0.7), "gap": (start: 2.1), "k": (start: 0.3)},
        states: {"x": (rate: "-k * x", initial: "1")},
        events: [(at: "first", every: "gap", set: {"x": "x + 2"})]"#;
    assert_follows(fields, &[0.5, 1.0, 6.0, 20.0], |p, t| {
        let given = (0..20).map(|n| p[0] + f64::from(n) * p[1]);
        let left = given
            .filter(|at| *at <= t)
            .map(|at| (-p[2] * (t - at)).exp());
        (-p[2] * t).exp() + 2.0 * left.sum::<f64>()
    });
}

#[test]
fn a_ball_bounces_at_times_that_depend_on_every_parameter() {
    let fields = r#"parameters: {"g": (start: 9.8), "kept": (start: 0.8), "height": (start: 5)},
        states: {"x": (rate: "v", initial: "height"), "v": (rate: "-g", initial: "0")},
        events: [(when: "x < 0", set: {"v": "-kept * v"})]"#;
    assert_follows(fields, &[0.5, 1.5, 3.0, 5.2], |p, t| {
        let mut speed = (2.0 * p[0] * p[2]).sqrt();
        let mut since = t + speed / p[0];
        while since > 2.0 * speed / p[0] {
            since -= 2.0 * speed / p[0];
            speed *= p[1];
        }
        since * (speed - 0.5 * p[0] * since)
    });
}

#[test]
fn the_peak_of_a_bounded_state_is_found_between_rows() {
    let fields = r#"parameters: {"k": (start: 0.25)},
        states: {"x": (rate: "exp(-k * t) - k * x", initial: "0", max: 10)}"#;
    let observed = observe(&model(fields, &[20.0]), &[20.0]);
    let peak = observed
        .extremes
        .iter()
        .find(|each| each.is_maximum)
        .unwrap();
    // The state is t exp(-k t), whose peak is 1 / (e k).
    assert!((peak.value - 4.0 / 1f64.exp()).abs() < 1e-8, "{peak:?}");
    assert!(
        (peak.gradient[0] + 16.0 / 1f64.exp()).abs() < 1e-5,
        "{peak:?}"
    );
}

#[test]
fn a_peak_at_a_switch_or_an_event_moves_with_it() {
    // Each peak is T a, or that and a dose of one.
    for (rate, events, height) in [
        ("if(t < T, a, -1)", "", 6.0),
        ("a", r#"(at: "T", set: {"x": "-20"})"#, 6.0),
        (
            "if(x < 6.5 && t < 3.5, a, -0.1)",
            r#"(at: "T", set: {"x": "x + 1"})"#,
            7.0,
        ),
    ] {
        let fields = format!(
            r#"parameters: {{"T": (start: 3), "a": (start: 2)}}, events: [{events}],
            states: {{"x": (rate: "{rate}", initial: "0", max: 10)}}"#
        );
        let extremes = observe(&model(&fields, &[4.0]), &[4.0]).extremes;
        let peak = extremes.iter().find(|each| each.is_maximum).unwrap();
        let found = [peak.value, peak.gradient[0], peak.gradient[1]];
        for (found, exact) in found.into_iter().zip([height, 2.0, 3.0]) {
            assert!((found - exact).abs() < 1e-8, "{rate}: {peak:?}");
        }
    }
}

#[test]
fn a_failure_has_its_time_and_cause_and_keeps_what_came_before() {
    for (rate, cause, half_way) in [
        ("k * x^2", Cause::BlowUp, 2.0),
        ("if(x > 0, -k, k)", Cause::Chatter, 0.5),
    ] {
        let fields = format!(
            r#"parameters: {{"k": (start: 0.5)}}, states: {{"x": (rate: "{rate}", initial: "1")}}"#
        );
        let observed = observe(&model(&fields, &[1.0, 3.0]), &[1.0, 3.0]);
        let failure = observed.failure.unwrap();
        assert_eq!(failure.cause, cause);
        assert!((failure.time - 2.0).abs() < 1e-6, "{failure:?}");
        assert!((observed.tables[0].value(0, 0) - half_way).abs() < 1e-8);
        assert!(observed.tables[0].value(1, 0).is_nan());
    }
}

/// `x` rises at one until a while after it reaches `a`, and then takes `b` times the value that it
/// had on reaching it.
#[test]
fn a_delayed_event_with_the_values_of_its_trigger() {
    let fields = r#"parameters: {"a": (start: 1.5), "b": (start: 0.2), "wait": (start: 0.7)},
        states: {"x": (rate: "1", initial: "0")},
        events: [(when: "x > a", delay: "wait", reads_at_trigger: true, set: {"x": "b * x"})]"#;
    assert_follows(fields, &[2.0, 3.0], |p, t| {
        if t < p[0] + p[2] {
            t
        } else {
            p[1] * p[0] + t - p[0] - p[2]
        }
    });
}

/// More directions than one block holds.
#[test]
fn eleven_parameters() {
    let names: Vec<String> = (1..=11).map(|k| format!("k{k}")).collect();
    let entries: Vec<String> = names
        .iter()
        .zip(1..)
        .map(|(name, k)| format!(r#""{name}": (start: 0.{k})"#))
        .collect();
    let terms: Vec<String> = names
        .iter()
        .zip(1..)
        .map(|(name, k)| format!("{name} / {k}"))
        .collect();
    let fields = format!(
        r#"parameters: {{{}}}, states: {{"x": (rate: "-({}) * x^2", initial: "1")}}"#,
        entries.join(", "),
        terms.join(" + ")
    );
    assert_follows(&fields, &[1.0, 30.0], |p, t| {
        let rate: f64 = p.iter().zip(1..).map(|(own, k)| own / f64::from(k)).sum();
        1.0 / (1.0 + rate * t)
    });
}

/// `sin + cos` of `2 pi t` is above a level `c` for `acos(c / sqrt 2) / pi` of each period. Here the
/// level falls slowly, so that the first flip follows ever nearer misses.
#[test]
fn no_flip_is_lost_among_near_misses() {
    // In the last two, a state makes it the business of each step.
    for (periods, fall, one) in [
        (365, 0.2, "1"),
        (100_000, 0.186, "1"),
        (365, 0.2, "one"),
        (100_000, 0.186, "one"),
    ] {
        let step = fall / f64::from(periods);
        let fields = format!(
            r#"parameters: {{"k": (start: 1)}}, states: {{"one": (rate: "0", initial: "1"),
            "x": (rate: "if(sin(2 * pi * t) + cos(2 * pi * t) > {one} * level, k, 0)", initial: "0")}},
            define: {{"level": "1.6 - {step} * t"}}"#
        );
        let share = |n: u32| {
            let end = |sign: f64| {
                let after = |width: f64| {
                    let level = 1.6 - step * (f64::from(n) + 0.125 + sign * width);
                    (level / 2f64.sqrt()).min(1.0).acos() / (2.0 * PI)
                };
                (0..50).fold(0.0, |width, _| after(width))
            };
            end(-1.0) + end(1.0)
        };
        let total: f64 = (0..periods).map(share).sum();
        assert_follows(&fields, &[f64::from(periods)], |p, _| p[0] * total);
    }
}
