//! PEtab problems against closed forms. In their model `A` and `B` turn into each other.

use std::f64::consts::{LN_10, TAU};

use crate::support::{Folder, assert_near, number, warns};

const SLOW: f64 = 0.2;
const FAST: f64 = 1.5;
const BACK: f64 = 0.6;

/// `A` after a time, from its first value and the total that is conserved.
fn level(first: f64, total: f64, forward: f64, t: f64) -> f64 {
    let rest = total * BACK / (forward + BACK);
    rest + (first - rest) * (-(forward + BACK) * t).exp()
}

/// The model's value for each row of the first version's measurements.
fn simulations() -> [f64; 6] {
    let rest = level(3.0, 4.0, SLOW, f64::INFINITY);
    [
        level(3.0, 4.0, FAST, 0.5),
        level(3.0, 4.0, FAST, 2.0),
        rest,
        level(rest, rest, FAST, 1.0),
        3.0 * (rest - level(rest, rest, FAST, f64::INFINITY)),
        4.0 - level(3.0, 4.0, SLOW, 1.0),
    ]
}

fn normal(error: f64, sd: f64) -> f64 {
    -0.5 * ((error / sd).powi(2) + (TAU * sd * sd).ln())
}

fn column(table: &str, name: &str) -> Vec<f64> {
    let mut rows = table
        .lines()
        .map(|line| line.split('\t').collect::<Vec<_>>());
    let place = rows
        .next()
        .unwrap()
        .iter()
        .position(|own| *own == name)
        .unwrap();
    rows.map(|cells| cells[place].parse().unwrap()).collect()
}

#[test]
fn the_first_version() {
    let folder = Folder::with_petab();
    let result = folder.json("evaluate problem.yaml --out out");
    let (means, values) = (simulations(), [1.8, 1.2, 2.9, 1.1, 6.5, 1.1]);
    let plain = [0.1, 0.2, 0.1, 0.1].into_iter().enumerate();
    let plain: f64 = plain.map(|(k, sd)| normal(values[k] - means[k], sd)).sum();
    let on_logs = |k: usize| normal((values[k] / means[k]).log10(), 0.1) - (values[k] * LN_10).ln();
    assert_near(
        &result,
        "log_likelihood",
        plain + on_logs(4) + on_logs(5),
        1e-8,
    );
    assert_near(&result, "log_prior", normal(SLOW.log10() + 1.0, 2.0), 1e-12);
    let written = column(&folder.read("out/petab/simulations.tsv"), "simulation");
    assert_eq!(written.len(), means.len());
    assert!(
        written
            .iter()
            .zip(means)
            .all(|(own, mean)| (own / mean - 1.0).abs() < 1e-8)
    );
}

#[test]
fn the_second_version() {
    let result = Folder::with_petab().json("evaluate problem-2.yaml");
    let dosed = level(level(3.0, 4.0, SLOW, f64::INFINITY), 4.0, FAST, 1.0) + 2.0;
    let rows = [
        (dosed, 3.1, 0.1),
        (level(dosed, 6.0, FAST, 1.0), 2.2, 0.1),
        (level(3.0, 4.0, FAST, 1.0), 1.3, 0.2),
    ];
    let density = |(mean, value, share): (f64, f64, f64)| {
        -(value / mean).ln().abs() / (share * mean) - (2.0 * share * mean * value).ln()
    };
    assert_near(
        &result,
        "log_likelihood",
        rows.into_iter().map(density).sum(),
        1e-8,
    );
    let exponential = (0.5 * (-0.5 * FAST).exp() / (1.0 - (-5f64).exp())).ln();
    assert_near(&result, "log_prior", exponential - 2f64.ln(), 1e-10);
}

#[test]
fn a_converted_problem_has_the_same_likelihood() {
    let folder = Folder::with_petab();
    for stem in ["problem", "problem-2"] {
        folder.text(&format!("convert {stem}.yaml"));
        let [read, converted] =
            ["yaml", "ron"].map(|ending| folder.json(&format!("evaluate {stem}.{ending}")));
        for key in ["log_likelihood", "log_prior", "chi2"] {
            assert_near(&converted, key, number(&read, key), 1e-12);
        }
    }
}

#[test]
fn a_fit_recovers_the_truth_and_writes_it_as_petab() {
    let folder = Folder::with_petab();
    let table = folder.read("measurements.tsv");
    let mut lines: Vec<String> = table.lines().map(str::to_owned).collect();
    for (line, mean) in lines[1..].iter_mut().zip(simulations()) {
        let mut cells: Vec<String> = line.split('\t').map(str::to_owned).collect();
        cells[4] = mean.to_string();
        *line = cells.join("\t");
    }
    folder.write("measurements.tsv", lines.join("\n"));
    folder.write(
        "parameters.tsv",
        folder
            .read("parameters.tsv")
            .replace("parameterScaleNormal\t-1;2", "\t"),
    );
    folder.json("fit problem.yaml --starts 1 --set slow=1 --set fast=0.5 --set k2=2 --out out");
    let written = column(&folder.read("out/petab/parameters.tsv"), "nominalValue");
    assert_eq!(written.len(), 4);
    for (found, truth) in written.into_iter().zip([SLOW, FAST, BACK, 3.0]) {
        assert!((found / truth - 1.0).abs() < 1e-6, "{found} is not {truth}");
    }
}

#[test]
fn tables_read_alike_however_they_were_saved() {
    let folder = Folder::with_petab();
    let clean = number(&folder.json("evaluate problem.yaml"), "log_likelihood");
    let shouted = folder
        .read("observables.tsv")
        .replace("observableT", "OBSERVABLET");
    folder.write("observables.tsv", shouted);
    for name in ["problem.yaml", "measurements.tsv", "conditions.tsv"] {
        let text = format!("\u{feff}{}\r\n", folder.read(name).replace('\n', "\r\n"));
        folder.write(
            name,
            text.encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<u8>>(),
        );
    }
    assert_near(
        &folder.json("evaluate problem.yaml"),
        "log_likelihood",
        clean,
        0.0,
    );
}

/// With next to no discrepancy, the fit is that of the exact equations.
#[test]
fn a_converted_problem_takes_a_discrepancy() {
    let folder = Folder::with_petab();
    let mut table =
        "observableId\tsimulationConditionId\ttime\tmeasurement\tnoiseParameters".to_owned();
    for (condition, forward) in [("low", SLOW), ("high", FAST)] {
        for t in [0.3, 1.0, 2.0, 4.0] {
            table += &format!(
                "\na\t{condition}\t{t}\t{}\t0.001",
                level(3.0, 4.0, forward, t)
            );
        }
    }
    folder.write("measurements.tsv", table);
    folder.text("convert problem.yaml");
    let result =
        folder.json("fit problem.ron --starts 1 --set all_states.discrepancy=1e-4 --set fast=1");
    assert_eq!(result["solver"], "interior-point");
    assert_near(&result, "estimates/fast", FAST, 0.01);
    assert_near(&result, "estimates/slow", SLOW, 0.01);
}

#[test]
fn a_fault_is_shown_in_its_own_file() {
    let faults = [
        ("problem.yaml", "[model.xml]", "[lost.xml]", 4, "cannot"),
        ("problem.yaml", "[model.xml]", "&a [*a]", 4, "alias"),
        ("problem.yaml", "version: 1", "version: 3", 1, "version 3"),
        ("measurements.tsv", "washed\t1", "washd\t1", 5, "`washed`"),
        ("measurements.tsv", "6.5", "-6.5", 6, "`-6.5`"),
        ("measurements.tsv", "1.8", "1,8", 2, "`1,8`"),
        ("measurements.tsv", "gain", "", 6, "observableParameter1_b"),
        (
            "measurements.tsv",
            "noiseParameters",
            "measurementType",
            2,
            "`quantitative`",
        ),
        ("observables.tsv", "* B", "* C", 3, "`C`"),
        ("observables.tsv", "* B", "* (B", 3, "expected"),
        (
            "conditions.tsv",
            "washed\tfast\t0",
            "washed\tA\t0",
            4,
            "`k1`",
        ),
        ("conditions.tsv", "\tk1", "\tk_1", 3, "`k_1`"),
        ("parameters.tsv", "-1;2", "-1;-2", 2, "objectivePriorType"),
    ];
    for (file, old, new, line, words) in faults {
        let folder = Folder::with_petab();
        folder.write(file, folder.read(file).replace(old, new));
        let message = folder.refusal("evaluate problem.yaml");
        assert!(
            message.contains(&format!("{file}, line {line}:")) && message.contains(words),
            "{new}: {message}"
        );
    }
}

#[test]
fn a_period_lost_to_a_slip_in_an_id_is_warned_of() {
    let (folder, table) = (Folder::with_petab(), "experiments-2.tsv");
    assert!(!warns(
        &folder.json("evaluate problem-2.yaml"),
        "experiment"
    ));
    folder.write(table, folder.read(table).replace("stepped\t1", "steped\t1"));
    assert!(warns(&folder.json("evaluate problem-2.yaml"), "`steped`"));
}
