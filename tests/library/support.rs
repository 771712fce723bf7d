//! A straight line through noisy points, whose every interval has a closed form.

use knotwork::{Column, Error, Model, ModelBuilder, Noise, Parameter, State, Table};

pub(crate) const TIMES: [f64; 6] = [1.0, 2.0, 2.0, 3.0, 4.0, 6.0];
pub(crate) const VALUES: [f64; 6] = [3.1, 4.7, 5.3, 7.2, 8.8, 13.1];
/// The times have mean 3 and a sum of squares of 16 about it.
pub(crate) const SLOPE: f64 = 31.9 / 16.0;
pub(crate) const INTERCEPT: f64 = 42.2 / 6.0 - 3.0 * SLOPE;
pub(crate) const SLOPE_SE: f64 = 0.1;

pub(crate) fn table(values: [f64; 6]) -> Table {
    Table::from_columns([
        ("t", Column::numbers(TIMES)),
        ("y", Column::numbers(values)),
    ])
    .unwrap()
}

pub(crate) fn line() -> ModelBuilder {
    Model::builder()
        .span(0.0, 10.0)
        .constant("offset", 0.0)
        .parameter("a", Parameter::new().start(1.0))
        .parameter("b", Parameter::new().start(2.0))
        .state("x", State::new("b").initial("a"))
        .observe_with("y", "x + offset", Noise::normal(0.4))
        .data("t", &table(VALUES))
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    match result {
        Err(Error::Input { message, .. }) => assert!(message.contains(words), "{message}"),
        other => panic!("`{words}` was expected, not {other:?}"),
    }
}
