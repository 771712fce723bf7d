//! Switches, events, shifts and pulses. The standard errors show that derivatives include the
//! jumps.

use super::reference::assert_fits;
use crate::support::{assert_near, curve, every, number, run};

const NOISE: &str = r#"observe: {"y": (equals: "x", noise: Normal(sd: 0.05))}"#;

/// What is left at `t` of a unit dose that was given `at` some time.
fn left(k: f64, at: f64, t: f64) -> f64 {
    if t >= at { (-k * (t - at)).exp() } else { 0.0 }
}

#[test]
fn an_infusion_stops_at_an_estimated_time() {
    let fields = format!(
        r#"parameters: {{"k": (min: 0), "stop": (min: 0, max: 12)}},
        states: {{"x": (rate: "if(t < stop, 2, 0) - k * x", initial: "0")}}, {NOISE}"#
    );
    assert_fits(
        &fields,
        every(0.5, 12.0),
        &[("k", 0.4), ("stop", 4.27)],
        &|p, t| {
            let on = t.min(p[1]);
            (
                2.0 / p[0] * (1.0 - (-p[0] * on).exp()) * left(p[0], on, t),
                0.05,
            )
        },
    );
}

#[test]
fn a_dose_is_given_at_an_estimated_time() {
    let fields = format!(
        r#"parameters: {{"k": (min: 0), "given": (min: 0, max: 10)}},
        states: {{"gut": (rate: "-2 * gut", initial: "0"), "x": (rate: "2 * gut - k * x", initial: "1")}},
        events: [(at: "given", set: {{"gut": "gut + 5"}})], {NOISE}"#
    );
    assert_fits(
        &fields,
        every(0.5, 12.0),
        &[("k", 0.3), ("given", 3.2)],
        &|p, t| {
            let absorbed = 10.0 / (2.0 - p[0]) * (left(p[0], p[1], t) - left(2.0, p[1], t));
            (left(p[0], 0.0, t) + absorbed, 0.05)
        },
    );
}

#[test]
fn doses_repeat_with_an_estimated_period_until_they_end() {
    let fields = format!(
        r#"parameters: {{"k": (min: 0), "period": (start: 3, min: 2.9, max: 3.5)}},
        states: {{"gut": (rate: "-2 * gut", initial: "0"), "x": (rate: "2 * gut - k * x", initial: "0")}},
        events: [(at: 1, every: "period", until: 12, set: {{"gut": "gut + 5"}})], {NOISE}"#
    );
    assert_fits(
        &fields,
        every(0.5, 20.0),
        &[("k", 0.3), ("period", 3.1)],
        &|p, t| {
            let dose = |at: f64| 10.0 / (2.0 - p[0]) * (left(p[0], at, t) - left(2.0, at, t));
            (every(1.0, 3.0).map(|n| dose(1.0 + n * p[1])).sum(), 0.05)
        },
    );
}

#[test]
fn a_culture_is_halved_whenever_it_reaches_a_level() {
    let fields = r#"parameters: {"r": (start: 0.295, min: 0), "level": (start: 4.2, min: 2, max: 9)},
        states: {"x": (rate: "r * x", initial: "1"), "fed": (rate: "x", initial: "0")},
        events: [(when: "x > level", set: {"x": "x / 2"})],
        observe: {"y": (equals: "fed", noise: Normal(sd: 0.05))}"#;
    assert_fits(
        fields,
        every(1.0, 20.0),
        &[("r", 0.3), ("level", 4.0)],
        &|p, t| {
            let halvings = ((p[0] * t - p[1].ln()) / 2f64.ln()).ceil().max(0.0);
            let x = (p[0] * t).exp() / halvings.exp2();
            ((x - 1.0 + halvings * p[1] / 2.0) / p[0], 0.05)
        },
    );
}

#[test]
fn a_tank_fills_more_slowly_above_an_estimated_level() {
    let fields = format!(
        r#"parameters: {{"fast": (min: 0), "slow": (min: 0), "level": (min: 0)}},
        states: {{"x": (rate: "if(x < level, fast, slow)", initial: "0")}}, {NOISE}"#
    );
    let truth = [("fast", 1.5), ("slow", 0.4), ("level", 6.4)];
    assert_fits(&fields, every(0.5, 12.0), &truth, &|p, t| {
        ((p[0] * t).min(p[2] + p[1] * (t - p[2] / p[0])), 0.05)
    });
}

#[test]
fn growth_began_an_estimated_time_before_the_first_row() {
    let fields = r#"time: (from: 0, to: 40), parameters: {"r": (min: 0), "lead": (min: 0)},
        states: {"x": (rate: "r * x * (1 - x / 50)", initial: "0.1")},
        observe: {"y": (equals: "x(t + lead)", noise: Normal(sd: 0.5))}"#;
    assert_fits(
        fields,
        every(1.0, 20.0),
        &[("r", 0.45), ("lead", 6.3)],
        &|p, t| (50.0 / (1.0 + 499.0 * (-p[0] * (t + p[1])).exp()), 0.5),
    );
}

#[test]
fn a_logistic_switch_is_too_sharp_for_its_exponential() {
    let fields = format!(
        r#"parameters: {{"b": (), "on": (start: 30, min: 0, max: 100)}},
        define: {{"z": "exp(200 * (t - on))"}},
        states: {{"x": (rate: "b * z / (1 + z)", initial: "1")}}, {NOISE}"#
    );
    assert_fits(
        &fields,
        every(4.0, 100.0),
        &[("b", 0.1), ("on", 42.0)],
        &|p, t| (1.0 + p[0] * (t - p[1]).max(0.0), 0.05),
    );
}

#[test]
fn no_short_pulse_is_stepped_over() {
    for pulse in [
        "if(abs(t - 61.3) < 0.001, 1500, 0)",
        "1500 / cosh((t - 61.3) / 0.001)^2",
        "3000 * max(0, 1 - abs(t - 61.3) / 0.001)",
        "3000 / sqrt(pi) * exp(-1e6 * (t - 61.3)^2)",
    ] {
        let fields = format!(
            r#"parameters: {{"k": (min: 0)}},
            states: {{"x": (rate: "{pulse} - k * x", initial: "2")}}, {NOISE}"#
        );
        assert_fits(&fields, every(10.0, 200.0), &[("k", 0.01)], &|p, t| {
            (2.0 * left(p[0], 0.0, t) + 3.0 * left(p[0], 61.3, t), 0.05)
        });
    }
}

#[test]
fn times_that_differ_by_rounding_are_one_time() {
    let fields = format!(
        r#"parameters: {{"k": (min: 0)}}, states: {{"x": (rate: "-k * x", initial: "1")}}, {NOISE},
        events: [(at: 0.1, every: "0.2", set: {{"x": "x + 1"}}), (at: 0.3, set: {{"x": "x + 2"}})]"#
    );
    let tenths = |t: f64| (10.0 * t).round();
    let y = |t: f64| {
        let dose = |at: f64| left(0.15, at, tenths(t));
        dose(0.0) + 2.0 * dose(3.0) + every(2.0, 10.0).map(|n| dose(n + 1.0)).sum::<f64>()
    };
    let early = every(0.1, 1.2).map(|t| if t > 0.0 { t.next_down() } else { t });
    let result = run(&fields, &curve(early, y));
    assert_near(&result, "estimates/k", 1.5, 1e-6);
    assert!(number(&result, "objective") < 1e-8);
}

#[test]
fn a_negative_state_is_cubed_by_a_parameter() {
    let fields = format!(
        r#"parameters: {{"k": (min: 0), "n": (min: 3, max: 3)}},
        states: {{"x": (rate: "-k * x^n", initial: "-2")}}, {NOISE}"#
    );
    assert_fits(&fields, every(0.5, 8.0), &[("k", 0.2)], &|p, t| {
        (-(0.25 + 2.0 * p[0] * t).powf(-0.5), 0.05)
    });
}

#[test]
fn a_switch_that_ends_on_a_row_has_one_standard_error_in_any_units() {
    let errors = [1.0, 3.7e4, 1.3e-3, 7.0, 0.61].map(|unit: f64| {
        // The highest row is too high for any tent, and holds the corner there.
        let y = |t: f64| 5.0 - (t / unit - 5.0).abs() + if t == 5.0 * unit { 0.5 } else { 0.0 };
        let fields = format!(
            r#"parameters: {{"up": (), "down": (), "T": (start: {})}},
            states: {{"x": (rate: "if(t < T, up, -down)", initial: "0")}},
            observe: {{"y": (equals: "x", noise: Normal(sd: 0.2))}}"#,
            4.5 * unit
        );
        let result = run(&fields, &curve(every(1.0, 8.0).map(|t| t * unit), y));
        assert!((number(&result, "estimates/T") / unit - 5.0).abs() < 1e-4);
        number(&result, "wald/T/se") / unit
    });
    assert!(
        errors
            .iter()
            .all(|error| (error / errors[0] - 1.0).abs() < 0.01),
        "{errors:?}"
    );
}

#[test]
fn an_event_reads_an_input_at_a_time_that_is_estimated() {
    // The input is 2 t, so each of these adds 2 p to the last three rows.
    let table = "t,u,y\n0,0,0\n3,6,0\n4,8,7\n5,10,7\n6,12,7";
    for event in [
        r#"at: "p", set: {"x": "x + u"}"#,
        r#"at: 3.5, set: {"x": "x + u(t + p - 3.5)"}"#,
    ] {
        let fields = format!(
            r#"inputs: {{"u": Linear("u")}}, parameters: {{"p": (min: 3.1, max: 3.9)}},
            states: {{"x": (rate: "0", initial: "0")}}, events: [({event})], {NOISE}"#
        );
        let result = run(&fields, table);
        assert_near(&result, "estimates/p", 3.5, 1e-7);
        assert_near(&result, "wald/p/se", 0.05 / (2.0 * 3f64.sqrt()), 1e-5);
    }
}

#[test]
fn events_of_every_kind_act_in_the_order_written() {
    for time in [0, 2] {
        let kinds = [
            format!("at: {time}"),
            r#"at: "p""#.to_owned(),
            r#"when: "t >= p", at_start: true"#.to_owned(),
        ];
        for choice in 0..27 {
            let [a, b, c] = [1, 3, 9].map(|place| &kinds[choice / place % 3]);
            // Each event appends a digit, so any other order needs another first value than 4.
            let fields = format!(
                r#"time: (from: 0), parameters: {{"first": (), "p": (min: {time}, max: {time})}},
                states: {{"x": (rate: "0 * p", initial: "first")}}, fit: (starts: 1), {NOISE},
                events: [({a}, set: {{"x": "10 * x + 1"}}), ({b}, set: {{"x": "10 * x + 2"}}),
                    ({c}, set: {{"x": "10 * x + 3"}})]"#
            );
            println!("{a}; {b}; {c}");
            let result = run(&fields, "t,y\n3,4123\n4,4123");
            assert_near(&result, "estimates/first", 4.0, 1e-7);
        }
    }
}

#[test]
fn an_experiments_own_change_goes_before_an_event() {
    for time in [0, 2] {
        let fields = format!(
            r#"data: (file: "d.csv", time: "t", by: "run"), time: (from: 0), {NOISE},
            parameters: {{"first": ()}}, states: {{"x": (rate: "0", initial: "first")}},
            events: [(at: {time}, set: {{"x": "x + 1"}})],
            experiments: {{"a": (changes: [(at: {time}, set: {{"x": "2 * x"}})])}}"#
        );
        let result = run(&fields, "t,run,y\n3,a,3\n4,a,3");
        assert_near(&result, "estimates/first", 1.0, 1e-7);
    }
}

#[test]
fn a_jump_is_seen_from_a_time_that_misses_it_by_rounding() {
    // In binary, 0.7 + 0.1 is short of 0.8, and 0.1 + 0.2 is past 0.3. Each case jumps by `d` once.
    let table = "t,u,y\n0,0,0\n0.7,0,2\n0.8,1,2\n1,1,2";
    let cases = [
        (r#"(at: 0.8, set: {"x": "x + d"})"#, "x(t + 0.1)"),
        ("", "x + d * u(t + 0.1)"),
        (
            r#"(at: 0.1, every: "0.7", set: {"x": "x + d * u"})"#,
            "x(t + 0.2)",
        ),
        (
            r#"(at: 0.1, every: "0.2", until: 0.4, set: {"x": "d * (t > 0.2)"})"#,
            "x(0.3) * (t > 0)",
        ),
    ];
    let routes = [
        ("", ""),
        ("discrepancy: 0.001", ""),
        ("discrepancy: 0.001", "method: Marginal"),
    ];
    for (events, equals) in cases {
        for (discrepancy, method) in routes {
            let fields = format!(
                r#"time: (from: 0, to: 1.4), inputs: {{"u": Steps("u")}}, parameters: {{"d": ()}},
                states: {{"x": (rate: "0", initial: "0", {discrepancy})}}, events: [{events}],
                observe: {{"y": (equals: "{equals}", noise: Normal(sd: 0.05))}}, fit: ({method})"#
            );
            println!("{fields}");
            let result = run(&fields, table);
            assert_near(&result, "estimates/d", 2.0, 1e-4);
            assert_near(&result, "wald/d/se", 0.05 / 3f64.sqrt(), 1e-2);
        }
    }
}
