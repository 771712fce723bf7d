//! Wald, profile, joint, bootstrap and sampled intervals against closed forms.

use crate::support::line::{A, B, FIELDS, SE_B, TABLE, se_at};
use crate::support::{Folder, Z95, assert_near, curve, every, number, run};

fn regression(parameters: &str, equals: &str, more: &str, table: &str) -> Folder {
    Folder::with_model(
        &format!(
            r#"parameters: {{{parameters}}}, observe: {{"y": (equals: "{equals}", noise: Normal(sd: Fixed(0.4)))}}, {more}"#
        ),
        table,
    )
}

#[test]
fn all_intervals_of_a_line_are_the_closed_form() {
    let result = run(
        &format!(
            r#"{FIELDS} uncertainty: (profile: ["b", "end"], joint: [("a", "b")], bootstrap: 3000)"#
        ),
        TABLE,
    );
    for (name, value, se) in [("b", B, SE_B), ("end", A + 10.0 * B, se_at(10.0))] {
        assert_near(&result, &format!("wald/{name}/se"), se, 1e-7);
        assert_near(
            &result,
            &format!("profiles/{name}/lower"),
            value - Z95 * se,
            1e-7,
        );
        assert_near(
            &result,
            &format!("profiles/{name}/upper"),
            value + Z95 * se,
            1e-7,
        );
        assert_near(
            &result,
            &format!("bootstrap/intervals/{name}/upper"),
            value + Z95 * se,
            0.15 * se / value,
        );
        assert!((17..=25).contains(&result["profiles"][name]["points"].as_array().unwrap().len()));
    }
    for (i, j) in (0..21).flat_map(|i| (0..21).map(move |j| (i, j))) {
        let (a, b) = (
            number(&result, &format!("joint/0/x/{i}")) - A,
            number(&result, &format!("joint/0/y/{j}")) - B,
        );
        let deviance = (6.0 * (a + 3.0 * b).powi(2) + 16.0 * b * b) / 0.16;
        assert!((number(&result, &format!("joint/0/deviance/{i}/{j}")) - deviance).abs() < 1e-6);
        assert!(
            deviance > 5.99 || ![i, j].iter().any(|k| [0, 20].contains(k)),
            "the region reaches the grid's edge"
        );
    }
}

#[test]
fn bands_hold_the_mean_and_a_new_observation() {
    let folder = Folder::with_model(&format!("{FIELDS} uncertainty: (bootstrap: 2000)"), TABLE);
    let result = folder.json("run m.ron --out out");
    let last = result["bootstrap"]["times"].as_array().unwrap().len() - 1;
    assert_near(
        &result,
        &format!("bootstrap/states/x/upper/{last}"),
        A + 10.0 * B + Z95 * se_at(10.0),
        0.006,
    );
    assert_near(
        &result,
        "bootstrap/predictions/y/upper/60",
        A + 3.0 * B + Z95 * se_at(3.0).hypot(0.4),
        0.01,
    );
}

#[test]
fn profiles_cope_with_zero_bounds_and_decades() {
    let ends = |parameters: &str, equals: &str, table: &str| {
        regression(parameters, equals, "", table).json("profile m.ron k")
    };
    let at_zero = ends(r#""k": ()"#, "k", "t,y\n0,0\n");
    assert_near(&at_zero, "profiles/k/lower", -0.4 * Z95, 1e-7);
    let on_bound = ends(r#""k": (min: 0)"#, "k", "t,y\n0,-0.3\n");
    assert_eq!(
        (
            &on_bound["profiles"]["k"]["lower_end"],
            number(&on_bound, "profiles/k/lower")
        ),
        (&"bound".into(), 0.0)
    );
    assert_near(
        &on_bound,
        "profiles/k/upper",
        (0.4 * Z95).hypot(0.3) - 0.3,
        1e-5,
    );
    assert!(
        on_bound["warnings"][0]
            .as_str()
            .unwrap()
            .contains("on a bound")
    );
    let decades = ends(
        r#""k": (start: 1, min: 1e-12, max: 1e12)"#,
        "0.1 * log10(k)",
        "t,y\n0,0\n",
    );
    assert_near(&decades, "profiles/k/upper", 10f64.powf(4.0 * Z95), 1e-3);
    assert_near(&decades, "profiles/k/lower", 10f64.powf(-4.0 * Z95), 1e-3);
}

#[test]
fn a_one_sided_profile_is_open_and_the_summary_says_so() {
    let folder = regression(
        r#""k": (start: 1, min: 0)"#,
        "3 / (1 + k)",
        "",
        "t,y\n0,0.5\n",
    );
    let result = folder.json("profile m.ron k");
    assert_eq!(
        (
            &result["profiles"]["k"]["upper_end"],
            &result["profiles"]["k"]["upper"]
        ),
        (&"open".into(), &serde_json::Value::Null)
    );
    assert_near(
        &result,
        "profiles/k/lower",
        3.0 / (0.5 + 0.4 * Z95) - 1.0,
        1e-5,
    );
    assert!(
        folder
            .text("profile m.ron k")
            .contains("The data set no upper limit: `k`")
    );
}

#[test]
fn only_a_product_is_identifiable() {
    let folder = regression(
        r#""a": (), "p": (min: 0), "q": (min: 0)"#,
        "a + p * q * t",
        r#"quantities: {"pq": "p * q"}"#,
        TABLE,
    );
    let result = folder.json("profile m.ron p pq");
    assert!(
        result["wald"]["p"]["se"].is_null() && result["warnings"].to_string().contains("singular")
    );
    assert_near(&result, "wald/pq/se", SE_B, 1e-4);
    assert_near(&result, "profiles/pq/upper", B + Z95 * SE_B, 1e-6);
    assert_eq!(
        [
            &result["profiles"]["p"]["lower_end"],
            &result["profiles"]["p"]["upper_end"]
        ],
        ["bound", "open"]
    );
}

#[test]
fn a_quantity_ends_where_the_bounds_stop_it() {
    let result = regression(
        r#""k": (min: 0)"#,
        "k",
        r#"quantities: {"q": "1 + 2 * k"}"#,
        "t,y\n0,0.3\n",
    )
    .json("profile m.ron q");
    assert_eq!(result["profiles"]["q"]["lower_end"], "bound");
    assert_near(&result, "profiles/q/lower", 1.0, 1e-4);
}

#[test]
fn a_better_optimum_on_the_way_restarts_the_fit() {
    // The deviance has a shallow dip near -0.5 and its true minimum, zero, at 0.5.
    let result = regression(
        r#""k": (start: -0.6)"#,
        "if(t > 0, 2 * k^2, 0.3 * k)",
        "",
        "t,y\n0,0.15\n1,0.5\n",
    )
    .json("profile m.ron k --starts 1");
    assert_near(&result, "estimates/k", 0.5, 1e-5);
    assert!(result["warnings"].to_string().contains("better"));
    let deviance = |k: f64| ((0.3 * k - 0.15).powi(2) + (2.0 * k * k - 0.5).powi(2)) / 0.16;
    let lower = number(&result, "profiles/k/lower");
    assert!(lower < -0.5 && (deviance(lower) - Z95 * Z95).abs() < 1e-3);
}

#[test]
fn a_dent_is_solved_again_from_the_other_side() {
    // For each k, n has a branch near -1 and one near 1. The first is better at the optimum; it
    // vanishes further out, by which time the second has long been the better.
    let equals = "if(t == 0, 0.2 * k, if(t == 1, 0.35 * (n^2 - 1), 0.25 * (n - 1) * (0.2 + k^2)^0.5 + 0 * k))";
    let equals = format!("{equals} + (t == 3) * (0.1 * (n + 1) - ({equals}))");
    let folder = regression(
        r#""k": (start: 0.1), "n": (start: -1)"#,
        &equals,
        "",
        "t,y\n0,0\n1,0\n2,0\n3,-0.1\n",
    );
    let result = folder.json("profile m.ron k --starts 1");
    let cost = |k: f64, n: f64| {
        [
            0.2 * k,
            0.35 * (n * n - 1.0),
            0.25 * (n - 1.0) * (0.2 + k * k).sqrt(),
            0.1 * (n + 1.0) + 0.1,
        ]
        .iter()
        .map(|r| r * r / 0.16)
        .sum::<f64>()
    };
    let truth = |k: f64| {
        (-2000..2000)
            .map(|n| cost(k, f64::from(n) / 1000.0))
            .fold(f64::INFINITY, f64::min)
            - number(&result, "objective")
    };
    let upper = number(&result, "profiles/k/upper");
    assert!((truth(upper) - Z95 * Z95).abs() < 1e-2, "{upper}");
}

#[test]
fn experiments_share_what_is_shared() {
    // Two groups with one slope and an intercept each: the analysis of covariance.
    let fields = r#"data: (file: "d.csv", time: "t", by: "g"), time: (from: 0), parameters: {"a": (each: true), "b": ()}, states: {"x": (rate: "b", initial: "a")},
        observe: {"y": (equals: "x", noise: Normal(sd: Fixed(1)))}, quantities: {"at2": "x(2)"}, uncertainty: (profile: ["a"])"#;
    let result = run(fields, "t,g,y\n1,u,1\n3,u,5\n0,v,10\n2,v,12\n");
    let expected = [
        ("b", 1.5, 0.25f64),
        ("a[u]", 0.0, 1.5),
        ("a[v]", 9.5, 0.75),
        ("at2[u]", 3.0, 0.5),
        ("at2[v]", 12.5, 0.75),
    ];
    for (name, value, variance) in expected {
        assert_near(&result, &format!("estimates/{name}"), value, 1e-7);
        assert_near(&result, &format!("wald/{name}/se"), variance.sqrt(), 1e-6);
    }
    assert_near(
        &result,
        "profiles/a[v]/upper",
        9.5 + Z95 * 0.75f64.sqrt(),
        1e-6,
    );
}

#[test]
fn sampling_a_line_accepts_everything_and_matches_the_closed_form() {
    let result = Folder::with_model(FIELDS, TABLE).json("sample m.ron --proposals 3000");
    assert_eq!(number(&result, "rto/acceptance"), 1.0);
    assert_near(&result, "rto/effective_sample_size", 3000.0, 1e-6);
    assert_near(&result, "rto/mean/b", B, 4.0 * SE_B / 3000f64.sqrt() / B);
    assert_near(&result, "rto/sd/end", se_at(10.0), 0.05);
}

#[test]
fn sampling_matches_numerical_integration_on_a_curved_posterior() {
    let data = [(0.5, 3.1), (1.0, 1.6), (2.0, 1.1), (4.0, 0.1)];
    let (mut mass, mut first, mut second) = (0.0, 0.0, 0.0);
    for (a, k) in
        (0..800).flat_map(|i| (0..800).map(move |j| (f64::from(i) / 50.0, f64::from(j) / 200.0)))
    {
        let misfit: f64 = data
            .iter()
            .map(|(t, y)| ((a * (-k * t).exp() - y) / 0.4).powi(2))
            .sum::<f64>()
            + ((k - 0.8) / 0.5).powi(2);
        let density = (-0.5 * misfit).exp();
        (mass, first, second) = (
            mass + density,
            first + density * k,
            second + density * k * k,
        );
    }
    let (mean, table) = (
        first / mass,
        data.iter().fold("t,y".to_owned(), |table, (t, y)| {
            format!("{table}\n{t},{y}")
        }),
    );
    let parameters = r#""a": (), "k": (prior: Normal(mean: 0.8, sd: 0.5))"#;
    let exact = r#"time: (from: 0), states: {"x": (rate: "-k * x", initial: "a")}"#;
    for (equals, more) in [("a * exp(-k * t)", ""), ("x", exact)] {
        let result =
            regression(parameters, equals, more, &table).json("sample m.ron --proposals 4000");
        assert_near(&result, "rto/mean/k", mean, 0.02);
        assert_near(
            &result,
            "rto/sd/k",
            (second / mass - mean * mean).sqrt(),
            0.06,
        );
        // The posterior is skewed enough that its mode would not pass for its mean.
        assert!(
            number(&result, "estimates/k") < 0.95 * mean && number(&result, "rto/acceptance") < 1.0
        );
    }
}

#[test]
fn what_an_interval_leaves_out_is_said() {
    let warnings =
        |fields: &str, table: &str| crate::support::run(fields, table)["warnings"].to_string();
    // With 6 values and 2 parameters, the exact interval is t(4) / z * sqrt(6 / 4) = 1.735 times as
    // wide as Wald's.
    let line = r#"parameters: {"a": (), "b": ()}, observe: {"y": (equals: "a + b * t")}"#;
    assert!(warnings(line, TABLE).contains("42% too narrow"));
    let forced = r#"time: (from: 0, to: 9), parameters: {"k": ()}, inputs: {"u": Linear("u")},
        states: {"x": (rate: "k * u", initial: "0")}, observe: {"y": (equals: "x", noise: Normal(sd: 1))}"#;
    assert!(warnings(forced, "t,y,u\n0,0,1\n2,3,2\n").contains("`u` is not measured"));
    assert_eq!(warnings(forced, "t,y,u\n0,0,1\n2,3,2\n9,,2\n"), "[]");
    let twins = r#"parameters: {"a": (start: 1)}, fit: (starts: 30), observe: {"y": (equals: "a^2", noise: Normal(sd: 1))}"#;
    assert!(warnings(twins, "t,y\n0,3\n1,5\n").contains("2 distinct optima"));
}

#[test]
fn a_flat_ridge_does_not_carry_the_fit_away() {
    let fields = FIELDS
        .replace(r#""b": ()"#, r#""p": (min: 0), "q": (min: 0)"#)
        .replace(r#"rate: "b""#, r#"rate: "p / q""#);
    let folder = Folder::with_model(&fields, TABLE);
    let (fit, profiled) = (
        folder.json("fit m.ron --starts 1"),
        folder.json("profile m.ron p --starts 1"),
    );
    assert_eq!(fit["estimates"], profiled["estimates"]);
    assert_eq!(profiled["profiles"]["p"]["upper_end"], "open");
    assert!(
        crate::support::number(&fit, "estimates/p") < 1e3
            && !profiled["warnings"].to_string().contains("not the best")
    );
}

/// The sd changes between rounds and the optimum does not, so the curvature must not keep the first
/// round's residuals.
#[test]
fn a_wald_interval_has_the_exact_curvature_at_the_estimated_sd() {
    let fields = r#"parameters: {"k": (min: 0)}, states: {"x": (rate: "-k * x", initial: "10")},
        observe: {"y": (equals: "x")}"#;
    for (wobble, phase) in [0.3, 1.5, 2.5]
        .into_iter()
        .flat_map(|wobble| (0..6).map(move |phase| (wobble, phase)))
    {
        let y = |t: f64| 10.0 * (-0.4 * t).exp() + wobble * (1.1 * t + f64::from(phase)).sin();
        let result =
            Folder::with_model(fields, &curve(every(0.5, 8.0), y)).json("fit m.ron --starts 1");
        let (k, sd) = (
            number(&result, "estimates/k"),
            number(&result, "sd/observe/y"),
        );
        let curvature = |t: f64| {
            let x = 10.0 * (-k * t).exp();
            t * t * x * (2.0 * x - y(t))
        };
        assert_near(
            &result,
            "wald/k/se",
            sd / every(0.5, 8.0).map(curvature).sum::<f64>().sqrt(),
            2e-5,
        );
    }
}

#[test]
fn the_library_profiles_a_good_fit_without_warnings() {
    let folder = Folder::with_model(FIELDS, TABLE);
    let profile = knotwork::Model::load(folder.path("m.ron"))
        .unwrap()
        .fit()
        .unwrap()
        .profile("b")
        .unwrap();
    assert_eq!(profile.warnings, Vec::<String>::new());
    assert!((profile.upper.unwrap() - (B + Z95 * SE_B)).abs() < 1e-4);
}

#[test]
fn a_held_parameter_with_an_infinite_slope_adds_nothing_to_an_interval() {
    let fields = FIELDS
        .replace(r#""a": ()"#, r#""a": (), "z": (min: 0, max: 0)"#)
        .replace("x(10)", "sqrt(z) + b");
    assert_near(&run(&fields, TABLE), "wald/end/se", SE_B, 1e-6);
}

/// One row of 4 and a prior with the median 1, both of sd one on logarithms: the logarithm of `p`
/// is Normal(ln 2, 1 / 2). With a flat prior on it instead, it is Normal(ln 4, 1).
#[test]
fn a_sample_follows_a_prior_on_logarithms() {
    let observe = r#"observe: {"y": (equals: "p", noise: LogNormal(sd: 1)),
        "z": (equals: "x", noise: Normal(sd: 1))}, quantities: {"log_p": "log(p)"}"#;
    let priors = [
        ("LogNormal(median: 1, sd: 1)", 2f64.ln()),
        ("LogUniform(min: 1e-4, max: 1e5)", 4f64.ln()),
    ];
    for (prior, mean) in priors {
        for discrepancy in ["Exact", "1"] {
            let fields = format!(
                r#"parameters: {{"p": (start: 2, prior: {prior})}}, {observe},
                states: {{"x": (rate: "0", discrepancy: {discrepancy})}}"#
            );
            let folder = Folder::with_model(&fields, "t,y,z\n0,4,1\n1,,2\n");
            let result = folder.json("sample m.ron --proposals 4000");
            assert_near(&result, "rto/mean/log_p", mean, 0.12);
        }
    }
}

#[test]
fn a_prediction_takes_the_sd_of_the_latest_row() {
    let fields = r#"time: (to: 6), parameters: {"m": (prior: Normal(mean: 0.5, sd: 1e-4))},
        observe: {"y": (equals: "m", noise: Normal(sd: Column("s")))}"#;
    let folder = Folder::with_model(fields, "t,y,s\n0,0.5,1\n1,0.5,2\n2,0.5,2\n3,0.5,8");
    let result = folder.json("bootstrap m.ron --replicates 4000");
    let last = result["bootstrap"]["times"].as_array().unwrap().len() - 1;
    for (place, sd) in [(0, 1.0), (last, 8.0)] {
        let path = format!("bootstrap/predictions/y/upper/{place}");
        assert_near(&result, &path, 0.5 + Z95 * sd, 0.07);
    }
    let result = folder.json("forecast m.ron --draws 4000");
    assert_near(
        &result,
        "forecast/y/summaries/0/upper",
        0.5 + Z95 * 8.0,
        0.07,
    );
}
