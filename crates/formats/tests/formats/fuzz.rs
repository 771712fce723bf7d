//! Seeded mutations of valid files: each must be read or refused, never panic. `FUZZ_ROUNDS` makes
//! a run longer.

use std::path::Path;

use knotwork_formats::{nl, read_petab, read_sbml};
use knotwork_model::{InputError, validate};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::validated;

const MODEL: &str = r#"Model(format: 1, time: (from: "2020-01-01", to: 20), indices: {"i": (from: 1, to: 2)},
 constants: {"N": 1e3}, parameters: {"k[i]": (start: 1, min: 0, prior: LogNormal(median: 1, sd: 2), each: true)},
 define: {"f": "sum(i, k[i] * x[i]^2) / N", "g": "if(0 < t <= 4 && u > 1, f, -exp(f))"}, inputs: {"u": Steps("u")},
 all_states: (discrepancy: Estimate(start: 1), min: 0), states: {"x[i]": (rate: "g", initial: "N / i"), "z": (rate: 0, discrepancy: SameAs("x[1]"))},
 events: [(at: "2020-01-03", set: {"z": "z + 1"})], data: (time: "t", by: "who", until: "2020-01-14"),
 observe: {"y": (equals: "x[1](t) - x[1](t - 1)", noise: StudentT(sd: Column("u"), df: 3))}, spline: (degree: 2, knots: [5, 9]),
 fit: (rounds: 2), quantities: {"q": "f(3)"}, constraints: ["0 <= k[i] <= z(2)"], uncertainty: (profile: ["k"], level: 0.9))"#;
const TABLE: &str = "A title\nt;who;y;u\n2 Jan 2020;a;1.234,5;1\n13/01/2020 6:30 pm;a;NA;2\n\"2020-01-15T01:00+02:00\";a;-3e2;2\n";
const PIECES: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "\"",
    ",",
    ";",
    ":",
    "\n",
    "\t",
    "-",
    "^",
    ".",
    "0",
    "1",
    "9999999999",
    "1e308",
    "1e-320",
    "inf",
    "NaN",
    "é",
    "😀",
    "\\",
    "\0",
    "#",
    "t",
    "i",
    "x[i]",
    "sum(i,",
    "0000-00-00",
    "-9999-01-01",
    "9999-12-31",
    "o54\n",
    "v9",
    "V0 1 0\n",
    "r#\"",
    "/*",
    "Some(",
    "None",
];

fn mutate(text: &str, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..=bytes.len());
        let end = (start + [0, 1, 1, 2, 5, 30][rng.random_range(0..6)]).min(bytes.len());
        let from = rng.random_range(0..text.len());
        let piece = match rng.random_range(0..8) {
            0 => vec![rng.random()],
            1 => Vec::new(),
            2 => text.as_bytes()[from..(from + 20).min(text.len())].to_vec(),
            _ => PIECES[rng.random_range(0..PIECES.len())].into(),
        };
        bytes.splice(start..end, piece);
    }
    bytes
}

/// The original must be accepted, and so must some mutants, or the run has not got past the first
/// check.
fn fuzz(seed: u64, original: &str, accepts: impl Fn(&[u8]) -> bool + std::panic::RefUnwindSafe) {
    assert!(accepts(original.as_bytes()));
    let (mut rng, rounds) = (
        ChaCha8Rng::seed_from_u64(seed),
        std::env::var("FUZZ_ROUNDS").map_or(10_000, |rounds| rounds.parse().unwrap()),
    );
    let survives = |bytes: Vec<u8>| {
        std::panic::catch_unwind(|| accepts(&bytes))
            .unwrap_or_else(|_| panic!("panicked on {:?}", String::from_utf8_lossy(&bytes)))
    };
    let accepted = (0..rounds)
        .filter(|_| survives(mutate(original, &mut rng)))
        .count();
    assert!(
        (rounds / 200..rounds).contains(&accepted),
        "{accepted} of {rounds} were accepted"
    );
}

fn reads(model: &[u8], table: &[u8]) -> bool {
    validated(model, table).is_ok()
}

#[test]
fn model_files() {
    fuzz(1, MODEL, |bytes| reads(bytes, TABLE.as_bytes()));
}

#[test]
fn expressions() {
    let problem = |text: &[u8]| {
        [br#"Problem(indices: {"i": (from: 1, to: 3)}, variables: {"x[i]": (), "t": ()}, minimise: ""#, text, br#"")"#]
            .concat()
    };
    let accepts = |text: &[u8]| validated(&problem(text), b"").is_ok();
    fuzz(
        2,
        "sum(i, x[i]**-2.5e-1) + if(!(t < 1 || t != 2), min(t, pi), -atan2(t, x[1 + 1]))",
        accepts,
    );
}

#[test]
fn tables() {
    fuzz(3, TABLE, |bytes| reads(MODEL.as_bytes(), bytes));
}

#[test]
fn nl_files() {
    fuzz(4, include_str!("example.nl"), |bytes| {
        nl::parse("a.nl".as_ref(), bytes).is_ok()
    });
}

#[test]
fn sbml_files() {
    let text = include_str!("../../../../tests/fixtures/cell.xml");
    fuzz(5, text, |bytes| read_sbml("m.xml".as_ref(), bytes).is_ok());
}

/// Mutates one file of a problem.
fn fuzz_petab(seed: u64, problem: &str, file: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/petab");
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name(), std::fs::read(entry.path()).unwrap())
    };
    let files: Vec<_> = std::fs::read_dir(&folder).unwrap().map(read).collect();
    let original = std::fs::read_to_string(folder.join(file)).unwrap();
    fuzz(seed, &original, |mutant| {
        let open = |path: &Path, _: u64| match files.iter().find(|(name, _)| name == path) {
            Some((name, _)) if name == file => Ok(mutant.to_vec()),
            Some((_, bytes)) => Ok(bytes.clone()),
            None => Err(InputError::new("there is no such file")),
        };
        let path = Path::new(problem);
        let read = read_petab(path, &open(path, 0).unwrap(), &open);
        read.and_then(|file| validate::model(&file.source, &file.declaration))
            .is_ok()
    });
}

#[test]
fn petab_problems_of_the_first_version() {
    let files = [
        "problem.yaml",
        "model.xml",
        "parameters.tsv",
        "conditions.tsv",
        "measurements.tsv",
    ];
    for (seed, file) in (10..).zip(files) {
        fuzz_petab(seed, "problem.yaml", file);
    }
}

#[test]
fn petab_problems_of_the_second_version() {
    for (seed, stem) in (20..).zip(["parameters", "conditions", "experiments", "observables"]) {
        fuzz_petab(seed, "problem-2.yaml", &format!("{stem}-2.tsv"));
    }
}
