//! Past a limit the refusal is quick; below it, large inputs work. Both are tried under caps on
//! memory and processor time.
#![cfg(target_os = "linux")]

use serde_json::Value;

use crate::support::line::{FIELDS, TABLE};
use crate::support::{Folder, assert_near, curve};

fn capped(folder: &Folder, arguments: &str) -> (Option<i32>, String, Value) {
    let output = folder.shell(&format!(
        "ulimit -v 4000000; ulimit -t 300; knotwork {arguments} --json --threads 1 --starts 1"
    ));
    (
        output.status.code(),
        String::from_utf8_lossy(&output.stderr).into_owned(),
        serde_json::from_slice(&output.stdout).unwrap_or_default(),
    )
}

fn solved(folder: &Folder) -> Value {
    let (status, message, result) = capped(folder, "run m.ron");
    assert_eq!(status, Some(0), "{message}");
    result
}

fn problem(fields: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.ron", format!("Problem({fields})"));
    folder
}

#[test]
fn each_limit_refuses_clearly() {
    let sparse = Folder::new();
    std::fs::File::create(sparse.path("m.ron"))
        .unwrap()
        .set_len(1 << 40)
        .unwrap();
    let indices = r#"indices: {"i": (from: 1, to: 900000), "j": (from: 1, to: 900000)}"#;
    let smooth = |spline: &str| {
        Folder::with_model(
            &format!("{FIELDS} all_states: (discrepancy: Fixed(1)), spline: ({spline})"),
            TABLE,
        )
    };
    let cases = [
        (sparse, "over the limit of 64 MB"),
        (
            problem(&format!(
                r#"variables: {{"x": ()}}, minimise: "{}x""#,
                "(".repeat(1_000_000)
            )),
            "nests more than",
        ),
        (
            problem(&format!("variables: {}", "[".repeat(1_000_000))),
            "Expected",
        ),
        (
            problem(r#"indices: {"i": (from: 1, to: 2000000000)}"#),
            "limit",
        ),
        (
            problem(&format!(r#"{indices}, variables: {{"x[i,j]": ()}}"#)),
            "limit of 1000000 names",
        ),
        (
            problem(&format!(
                r#"{indices}, variables: {{"x": ()}}, minimise: "x + sum(i, sum(j, 1))""#
            )),
            "limit",
        ),
        (smooth("basis: 100000000000"), "outside its limits"),
        (smooth("basis: 19000000"), "GB of memory"),
        (
            Folder::with_model(
                &format!("{FIELDS} uncertainty: (bootstrap: 1000001)"),
                TABLE,
            ),
            "outside its limits",
        ),
    ];
    for (folder, words) in cases {
        let (status, message, _) = capped(&folder, "run m.ron");
        assert!(
            status == Some(2) && message.contains(words) && message.len() < 3000,
            "{words}: {message}"
        );
    }
}

#[test]
fn a_sum_of_100_000_terms() {
    let terms: Vec<String> = (0..100_000)
        .map(|k| format!("cosh(x - {})", f64::from(k) / 99_999.0))
        .collect();
    assert_near(
        &solved(&problem(&format!(
            r#"variables: {{"x": ()}}, minimise: "{}""#,
            terms.join(" + ")
        ))),
        "estimates/x",
        0.5,
        1e-8,
    );
}

#[test]
fn a_chain_of_10_000_definitions_in_the_worst_order() {
    let chain: String = (1..=10_000)
        .rev()
        .map(|k| format!(r#""d{k}": "d{} * 1.0001 + 0 * t","#, k - 1))
        .collect();
    let fields = format!(
        r#"parameters: {{"d0": ()}}, define: {{{chain}}}, states: {{"x": (rate: "d10000", initial: "0")}}, observe: {{"y": (equals: "x", noise: Normal(sd: Fixed(1)))}}"#
    );
    assert_near(
        &solved(&Folder::with_model(&fields, "t,y\n0,0\n1,1\n")),
        "estimates/d0",
        1.0001f64.powi(-10_000),
        1e-8,
    );
}

#[test]
fn a_million_rows() {
    let table = curve((0..1_000_000).map(f64::from), |t| {
        3.0 + 1e-6 * t + if t % 2.0 == 0.0 { 0.5 } else { -0.5 }
    });
    let result = solved(&Folder::with_model(
        r#"parameters: {"a": (), "b": ()}, states: {"x": (rate: "b", initial: "a")}, observe: {"y": (equals: "x")}"#,
        &table,
    ));
    assert_near(&result, "estimates/b", 1e-6, 1e-4);
    assert_near(&result, "sd/observe/y", 0.5, 1e-6);
}

#[test]
fn a_program_is_refused_before_its_hessian_or_its_factor_is_built() {
    // Behind a condition the sum cannot be named, so its square has a dense Hessian.
    let dense = r#"indices: {"i": (from: 1, to: 20000)}, variables: {"x[i]": (start: 1)},
        minimise: "if(x[1] > 0, sum(i, x[i])^2, 0)""#;
    // Neighbours on three scattered rings leave no small separator, so the factor fills in.
    let mut rings = String::new();
    let (size, pairs) = (120_000_u64, 360_000);
    for k in 0..pairs {
        let other = (k % size * [7919, 104_729, 1_299_709][(k / size) as usize] + 1) % size;
        rings += &format!("o2\nv{}\nv{other}\n", k % size);
    }
    let folder = problem(dense);
    folder.write(
        "p.nl",
        format!(
            "g3 1 1 0\n{size} 0 1 0 0\n0 1\n0 0\n0 {size} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n\
             O0 0\no54\n{pairs}\n{rings}b\n{}",
            "3\n".repeat(size as usize)
        ),
    );
    for arguments in ["run m.ron", "run p.nl"] {
        let (status, message, _) = capped(&folder, arguments);
        assert_eq!(status, Some(2), "{message}");
        assert!(message.contains("GB of memory"), "{message}");
    }
}

#[test]
fn one_large_solve_gives_the_same_bits_on_any_number_of_threads() {
    // Each x is best halfway between y and its target, and y at the targets' mean. All terms add to
    // one row, and half of them to the column of y.
    let folder = problem(
        r#"indices: {"i": (from: 1, to: 50000)}, variables: {"x[i]": (), "y": ()},
        minimise: "sum(i, cosh(x[i] - y) + cosh(x[i] - i / 50001))""#,
    );
    let series = crate::support::repository("models/long_series.ron");
    folder.write("series.ron", std::fs::read(series).unwrap());
    folder.text(
        "simulate series.ron --times 0:999.9:0.1 --truth a=0.2 --truth b=0.2 --truth c=3 \
         --truth V=-1 --truth R=1 --table long_series.csv",
    );
    // Enough for the points to be placed in stretches, and the band to be factored from both ends.
    let fit = "fit series.ron --starts 1 --set spline.basis=20000 --set spline.points=70000";
    for (command, path, truth, error) in [
        ("run m.ron", "estimates/y", 0.5, 1e-9),
        (fit, "estimates/c", 3.0, 0.05),
    ] {
        let [one, three] = [1, 3].map(|count| folder.json(&format!("{command} --threads {count}")));
        assert_near(&one, path, truth, error);
        assert!(one == three, "{command}");
    }
}
