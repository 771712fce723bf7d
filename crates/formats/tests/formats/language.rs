//! What `Auto`, `wander`, `cumulative`, `reported` and `forecast` are lowered to.

use knotwork_graph::Id;
use knotwork_model::{InputError, Model, Rule, Symbol};

use crate::support::validated;

const MODEL: &str = r#"Model(
    constants: {"N": 400, "step": 7, "cut": 1, "first": 0, "day": 30},
    parameters: {
        "R": (scale: Log, prior: LogNormal(median: "N / 100", sd: 2), max: "sqrt(N)",
        wander: (sd: Auto(prior: LogNormal(median: "1 / step", sd: 1)), towards: 2, time: "step")),
    },
    define: {"flow": "cut * R", "size": "2 * N"},
    states: {"C": (rate: "flow", initial: "first")},
    events: [(at: "day", set: {"C": "C + 1"})],
    data: (time: "t"),
    observe: {"y": (equals: "C - C(t - step)", noise: Normal(sd: Auto(max: "N")))},
    quantities: {"early": "flow(7)", "late": "flow(28)", "share": "cut"},
    forecast: (scenarios: {"half": {"cut": 0.5}}),
)"#;
const TABLE: &str = "t,y\n7,3\n14,5\n21,9\n";

fn read(file: &str, table: &str) -> Result<Model, InputError> {
    Ok(validated(file.as_bytes(), table.as_bytes())?.unwrap())
}

fn changed(old: &str, new: &str) -> Result<Model, InputError> {
    assert!(MODEL.contains(old), "{old}");
    read(&MODEL.replacen(old, new, 1), TABLE)
}

/// With every state at 6.
fn value(model: &Model, root: Id, time: f64) -> f64 {
    let symbol = |symbol| if symbol == Symbol::Time { time } else { 6.0 };
    model.equations.evaluate(root, symbol)
}

#[test]
fn a_wandering_parameter_is_a_state_whose_first_value_has_the_prior() {
    let model = read(MODEL, TABLE).unwrap();
    let (first, state) = (&model.parameters[0], &model.states[1]);
    assert!(first.is_first_value && first.name == "R(0)");
    assert_eq!(first.prior.unwrap().centre, 4.0);
    assert_eq!((&*state.name, state.min, state.max), ("R", 0.0, 20.0));
    let rate = 6.0 * (2.0f64 / 6.0).ln() / 7.0;
    assert!((value(&model, state.rate, 0.0) - rate).abs() < 1e-14);
    let pool = model.pools[state.discrepancy.unwrap()];
    assert_eq!(
        (pool.rule, pool.prior.unwrap().centre),
        (Rule::Auto, 1.0 / 7.0)
    );
    assert_eq!(model.pools[0].max, 400.0);
    assert_eq!(model.definitions.len(), 1);
}

#[test]
fn members_of_a_family_wander_apart_and_may_share_an_sd() {
    let file = r#"Model(indices: {"i": (from: 1, to: 3)}, all_states: (min: 5),
        parameters: {"k[i]": (start: "i", wander: (sd: SameAs("k[1]"))), "k[1]": (wander: ())},
        data: (time: "t"), observe: {"y": (equals: "sum(i, k[i])", noise: Poisson)})"#;
    let model = read(file, TABLE).unwrap();
    assert_eq!((model.pools.len(), model.pools[0].rule), (1, Rule::Auto));
    assert!(
        model
            .states
            .iter()
            .all(|state| state.discrepancy == Some(0) && state.min < 0.0)
    );
    let last = &model.parameters[2];
    assert_eq!((&*last.name, last.start), ("k[3](7)", Some(3.0)));
}

#[test]
fn the_span_runs_from_what_the_first_row_reads_to_the_end_of_the_forecast() {
    let model = read(MODEL, TABLE).unwrap();
    let plan = model.forecast.as_ref().unwrap();
    assert_eq!(
        (plan.every.length, plan.horizon, plan.draws),
        (7.0, 28.0, 1000)
    );
    assert_eq!((plan.levels.len(), plan.levels[11]), (23, 0.5));
    assert_eq!(model.span, (0.0, 49.0));
    assert!(model.warnings.is_empty(), "{:?}", model.warnings);
    let earlier = changed("data:", "time: (from: \"-2 * step\"), data:").unwrap();
    assert_eq!(earlier.span, (-14.0, 49.0));
}

#[test]
fn a_scenario_changes_its_constants_after_the_last_fitted_row() {
    let base = changed("\"cut\": 0.5", "\"cut\": 0.5, \"day\": 25, \"first\": 9").unwrap();
    let model = &base.scenarios[0].model;
    let rates = [21.0, 21.5].map(|time| value(model, model.states[0].rate, time));
    assert_eq!(rates, [6.0, 3.0]);
    let quantities = model
        .quantities
        .iter()
        .map(|each| value(model, each.value, 0.0));
    assert_eq!(Vec::from_iter(quantities), [6.0, 3.0, 0.5]);
    assert_eq!((base.events[0].at, model.events[0].at), (30.0, 25.0));
    assert_eq!(value(model, model.states[0].initial.unwrap(), 0.0), 0.0);
    assert!(
        base.warnings
            .concat()
            .contains("`first`, which nothing in the future reads")
    );
}

#[test]
fn each_fault_has_its_line_and_its_advice() {
    let cases = [
        ("N / 100", "R / 100", 4, "known before the fit"),
        ("N / 100", "M / 100", 4, "unknown name `M`"),
        ("N / 100", "-N", 4, "prior of `R` is impossible"),
        ("1 / step", "0 * step", 4, "prior of `R` is impossible"),
        ("towards: 2, ", "", 4, "both `towards` and `time`"),
        ("towards: 2", "towards: 0", 4, "above zero"),
        ("towards", "toward", 5, "did you mean `towards`"),
        (
            "Auto(max: \"N\")",
            "Auto(min: 2, max: 1)",
            11,
            "`min` at most `max`",
        ),
        ("Auto(max", "Auto(mx", 11, "did you mean `max`"),
        ("\"cut\": 0.5", "\"cutt\": 0.5", 13, "did you mean `cut`"),
        (
            "\"cut\": 0.5",
            "\"R\": 0.5",
            13,
            "multiply `R` by a constant",
        ),
        (
            "\"cut\": 0.5",
            "\"step\": 5",
            11,
            "`half` cannot be run: the time at which",
        ),
        ("\"cut\": 0.5", "\"day\": 5", 9, "only between times after"),
        ("(scenarios", "(horizon: 0, scenarios", 13, "above zero"),
        (
            "(scenarios",
            "(horizon: 1, every: 2, scenarios",
            13,
            "longer than",
        ),
        (
            "(scenarios",
            "(horizon: 1e9, scenarios",
            13,
            "limit of 10000 times",
        ),
        (
            "(scenarios",
            "(draws: 0, scenarios",
            13,
            "outside its limits",
        ),
        (
            "(scenarios",
            "(levels: [50], scenarios",
            13,
            "between 0 and 1",
        ),
    ];
    for (old, new, line, words) in cases {
        let error = changed(old, new).unwrap_err();
        let text = format!("{error} {}", error.advice().unwrap_or_default());
        assert!(
            text.contains(words) && error.line() == Some(line),
            "{new}: {error:?}"
        );
    }
}

fn total(data: &str, table: &str) -> Result<Model, InputError> {
    let file = format!(
        r#"Model(parameters: {{"k": ()}}, data: (time: "t", {data}),
        observe: {{"y": (equals: "k * t", noise: Poisson, cumulative: true)}})"#
    );
    read(&file, table)
}

/// What the first column is in each fitted row when `k` is 1, with its value there.
fn increments(model: &Model) -> Vec<(f64, f64)> {
    let experiment = &model.experiments[0];
    let mean = |&time: &f64| {
        let symbol = |symbol| match symbol {
            Symbol::Time => time,
            Symbol::Input(input, _) => experiment.signals[input].at(time),
            _ => 1.0,
        };
        model
            .equations
            .evaluate(model.observations[0].equals, symbol)
    };
    let series = &experiment.series[0];
    let means = series.fitted_times().iter().map(mean);
    means.zip(series.fitted_values().iter().copied()).collect()
}

#[test]
fn a_running_total_is_fitted_by_its_increments_between_filled_rows() {
    let table = "t,y\n7,71\n0,40\n2,47\n3,\n8,71\n";
    let model = total("", table).unwrap();
    assert_eq!(increments(&model), [(2.0, 7.0), (5.0, 24.0), (1.0, 0.0)]);
    assert_eq!(model.experiments[0].series[0].base, Some((0.0, 40.0)));
    let later = total("from: 1, until: 7", table).unwrap();
    assert_eq!(increments(&later), [(5.0, 24.0)]);
    let error = total("", "t,y\n0,4\n1,8\n1,9\n").unwrap_err();
    assert!(error.problem().contains("another row at the same time") && error.line() == Some(4));
}

#[test]
fn a_total_that_falls_loses_the_fewest_rows_and_says_which() {
    for (totals, kept, lost) in [
        ("4 9 8 12", vec![(2.0, 4.0), (1.0, 4.0)], "at 1 is"),
        ("4 9 0 12", vec![(1.0, 5.0), (2.0, 3.0)], "at 2 is"),
        ("4 9 12 8", vec![(3.0, 4.0)], "at 1, 2 is"),
    ] {
        let rows = totals
            .split(' ')
            .zip(0..)
            .map(|(y, t)| format!("\n{t},{y}"));
        let model = total("", &format!("t,y{}", String::from_iter(rows))).unwrap();
        assert_eq!(increments(&model), kept);
        assert!(model.warnings[0].contains(lost), "{:?}", model.warnings);
    }
    let towns = "t,y,g\n0,4,a\n1,9,a\n2,12,a\n0,4,b\n1,9,b\n2,8,b\n3,12,b\n";
    let warnings = total("by: \"g\"", towns).unwrap().warnings;
    assert!(warnings[0].contains("at 1 in `b` is"), "{warnings:?}");
    // What comes later corrects neither the fitted rows nor those known at a cut-off.
    let table = "t,y\n0,4\n1,9\n2,12\n3,8\n";
    let early = total("until: 2", table).unwrap();
    assert_eq!(increments(&early), [(1.0, 5.0), (1.0, 3.0)]);
    assert_eq!(early.warnings, [""; 0]);
    assert_eq!(
        increments(&total("", table).unwrap().known_at(2.0)),
        increments(&early)
    );
    assert_eq!(increments(&early.known_at(3.0)), [(3.0, 4.0)]);
}

#[test]
fn a_cut_off_sees_each_cell_as_it_was_then_reported() {
    let table = "t,y,on\n0,1,0\n1,9,1\n1,4,5\n2,6,6\n3,12,3\n3,8,4\n4,20,5\n";
    let model = total("reported: \"on\"", table).unwrap();
    let known = |cutoff| increments(&model.known_at(cutoff));
    assert_eq!(
        increments(&model),
        [(1.0, 3.0), (1.0, 2.0), (1.0, 2.0), (1.0, 12.0)]
    );
    assert_eq!(known(6.0), increments(&model));
    assert_eq!(known(3.0), [(1.0, 8.0), (2.0, 3.0)]);
    // The total of 8 shows that the earlier 9 was too high.
    assert_eq!(known(4.0), [(3.0, 7.0)]);
    assert_eq!(known(-1.0), []);
    assert_eq!(
        model.known_at(2.0).experiments[0].series[0].totals,
        [9.0, 6.0, 8.0, 20.0]
    );
    let error = total("reported: \"on\"", "t,y,on\n0,1,0\n1,2,\n").unwrap_err();
    assert!(error.problem().contains("no report date") && error.line() == Some(3));
}
