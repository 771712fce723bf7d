//! Models that are built in code, from tables in memory.

use knotwork::{
    Column, Event, Input, Model, Noise, Parameter, Spread, State, StateDefaults, Table,
};

use crate::support::{SLOPE, VALUES, assert_near, assert_refused, line, table};

#[test]
fn the_builder_says_what_a_file_says() {
    let file = Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/models/doses.ron")).unwrap();
    let positive = Parameter::new().min(0.0);
    let built = Model::builder()
        .span(0.0, 48.0)
        .parameter("ka", positive.clone().log_normal_prior(1.0, 1.0))
        .parameter("V", positive.clone())
        .parameter("CL", positive.each())
        .input("dose", Input::constant("dose"))
        .state("gut", State::new("-ka * gut").initial("dose"))
        .state(
            "blood",
            State::new("ka * gut - CL / V * blood").initial("0"),
        )
        .event(
            Event::at(12.0)
                .every("12")
                .until(24.0)
                .set("gut", "gut + dose"),
        )
        .table("hour", include_str!("../../models/doses.csv"))
        .experiments_by("subject")
        .observe_with(
            "concentration",
            "blood / V",
            Noise::log_normal(Spread::estimate()),
        )
        .quantity("half_life", "log(2) * V / CL")
        .profile("CL")
        .bootstrap(200)
        .build()
        .unwrap();
    assert_eq!(built.names(), file.names());
    assert_eq!(built.intervals().profile, file.intervals().profile);
    assert_eq!(built.intervals().bootstrap, 200);
    let fit = built.fit().unwrap();
    for (name, expected) in file.fit().unwrap().estimates() {
        assert_near(fit.estimate(name).unwrap() / expected, 1.0, 1e-5);
    }
    assert_refused(fit.profile("CL"), "is a family");
}

#[test]
fn columns_hold_dates_labels_and_missing_values() {
    let days = [0.0, 2.0, 3.0, 0.0, 2.0, f64::NAN];
    let dates = [
        "2020-01-01",
        "2020-01-03",
        "2020-01-04",
        "2020-01-01",
        "2020-01-03",
        "",
    ];
    let written = Column::dates(dates).unwrap();
    let counted = Column::timestamps(days.map(|day| 1_577_836_800.0 + 86_400.0 * day)).unwrap();
    for times in [written, counted] {
        let table = Table::from_columns([
            ("date", times),
            ("site", Column::labels(["n", "n", "n", "s", "s", ""])),
            (
                "y",
                Column::numbers([1.0, 5.0, f64::NAN, 1.0, 7.0, f64::NAN]),
            ),
        ]);
        let model = Model::builder()
            .span_to("2020-01-11")
            .parameter("b", Parameter::new().each())
            .observe_with("y", "1 + b * t", Noise::normal(1.0))
            .data("date", &table.unwrap())
            .experiments_by("site")
            .build()
            .unwrap();
        assert_eq!(model.span(), (0.0, 10.0));
        assert_eq!(model.time("2020-01-05").unwrap(), 4.0);
        let fit = model.fit().unwrap();
        assert_near(fit.estimate("b[n]").unwrap(), 2.0, 1e-6);
        assert_near(fit.estimate("b[s]").unwrap(), 3.0, 1e-6);
    }
}

#[test]
fn arrays_come_from_lists_and_grids() {
    let indices = Column::numbers([1.0, 2.0]);
    let list = Table::from_columns([("i", indices.clone()), ("w", Column::numbers([3.0, 4.0]))]);
    let grid = Table::from_columns([("i", indices), ("2", Column::numbers([10.0, 100.0]))]);
    let model = line()
        .index("i", 1, 2)
        .array("w", &list.unwrap(), &["i"], "w")
        .grid("g", &grid.unwrap())
        .define("total", "sum(i, w[i] * g[i, 2])")
        .quantity("q", "b * total");
    let fit = model.build().unwrap().fit().unwrap();
    assert_near(fit.estimate("q").unwrap(), 430.0 * SLOPE, 1e-3);
}

#[test]
fn a_table_says_how_it_is_written() {
    let text = Table::from_bytes("t;y\n01/02/2020;1,500\n02/02/2020;2,500\n");
    let mean = |table: &Table| {
        let model = Model::builder().parameter("m", Parameter::new());
        model.observe("y", "m").data("t", table).build()
    };
    assert_refused(mean(&text), "decimal mark");
    let text = text.decimal(",").unwrap();
    assert_refused(mean(&text), "day-first");
    let model = mean(&text.date_format("day-first").unwrap()).unwrap();
    assert_eq!(model.span(), (0.0, 1.0));
    assert_near(model.fit().unwrap().estimate("m").unwrap(), 2.0, 1e-6);
}

#[test]
fn faults_in_code_are_named() {
    let misspelt = line().state("z", State::new("-ofset * z"));
    assert_refused(misspelt.clone().build(), "in `-ofset * z`");
    assert_refused(misspelt.build(), "did you mean `offset`");
    assert_refused(line().constant("offset", 1.0).build(), "twice");
    assert_refused(line().index("i", 1, 2).index("i", 1, 3).build(), "twice");
    assert_refused(line().span_to(f64::NAN).build(), "not a time");
    assert_refused(line().fit_until("last week").build(), "nor a date");
    assert_refused(line().event(Event::at(2.0)).build(), "sets no state");
    assert_refused(line().spline_degree(9).build(), "`degree` is 9");
    let negative = StateDefaults::new().discrepancy(-1.0);
    assert_refused(line().all_states(negative).build(), "not possible");
    assert_refused(Model::builder().build(), "no `data`");
}

#[test]
fn faults_in_columns_are_located() {
    let mut values = VALUES;
    values[2] = f64::INFINITY;
    assert_refused(
        line().data("t", &table(values)).build(),
        "row 3, column `y`",
    );
    assert_refused(line().observe("z", "x").build(), "no column `z`");
    let (one, two) = (Column::numbers([1.0]), Column::numbers([1.0, 2.0]));
    assert_refused(
        Table::from_columns([("t", one.clone()), ("y", two)]),
        "has 2 rows",
    );
    assert_refused(
        Table::from_columns([("t", one.clone()), ("t", one.clone())]),
        "more than one",
    );
    let labels = Table::from_columns([("t", one), ("y", Column::labels(["a"]))]).unwrap();
    assert_refused(line().data("t", &labels).build(), "holds labels");
    assert_refused(labels.sheet("first"), "no sheet");
    assert_refused(Column::dates(["2020-01-01", "2020-13-01"]), "row 2");
    assert_refused(Column::timestamps([1.6e18]), "nanoseconds");
}

#[test]
fn the_builder_says_what_a_forecast_needs() {
    let mut options = knotwork::ForecastOptions::default();
    options.horizon = Some(5.0);
    options.scenarios = vec![("half".to_owned(), vec![("cut".to_owned(), 0.5)])];
    let sd = Spread::auto().log_normal_prior("1 / usual", 1.0);
    let rate = Parameter::new().log_scale().start("usual");
    let model = Model::builder()
        .constant("cut", 1.0)
        .constant("usual", 4.0)
        .span_from("-usual")
        .parameter("rate", rate.wander_towards(sd, "usual", "10"))
        .state("C", State::new("cut * rate").initial("0"))
        .observe_cumulative("y", "C", Noise::poisson())
        .table("t", "t,y,on\n0,40,0\n2,45,2\n2,47,3\n7,71,7\n")
        .reported("on")
        .marginal()
        .forecast(&options)
        .build()
        .unwrap();
    assert_eq!(model.span(), (-4.0, 12.0));
    assert_eq!(model.names(), ["rate(-4)"]);
}

#[test]
fn a_long_table_with_limits_and_trials() {
    let table = Table::from_columns([
        (
            "week",
            Column::dates(["2024-W01", "2024-W02", "2024-W02", "2024-W03", "2024-W03"]).unwrap(),
        ),
        ("area", Column::labels(["N", "N", "N", "N", "S"])),
        (
            "measure",
            Column::labels(["level", "level", "positive", "positive", "positive"]),
        ),
        ("value", Column::labels(["BLQ", ">3", "4", "8", "0"])),
        (
            "tested",
            Column::numbers([f64::NAN, f64::NAN, 10.0, 30.0, 99.0]),
        ),
    ])
    .unwrap();
    let of = |measure: &str, equals: &str| {
        let all = knotwork::Observation::new(equals).column("value");
        all.rows_where("measure", &[measure])
    };
    let model = Model::builder()
        .parameter("m", Parameter::new())
        .parameter("p", Parameter::new().min(0.0).max(1.0))
        .constant_date("later", "2024-W03")
        .quantity("days", "later")
        .data("week", &table)
        .rows_where("area", &["N"])
        .observation(
            "level",
            of("level", "m").noise(Noise::normal(1.0)).lower_limit(2.0),
        )
        .observation(
            "positive",
            of("positive", "p").noise(Noise::binomial("tested")),
        )
        .build()
        .unwrap();
    let fit = model.fit().unwrap();
    for (name, expected) in [("m", 2.5), ("p", 0.3), ("days", 14.0)] {
        assert_near(fit.estimate(name).unwrap(), expected, 1e-6);
    }
}
