//! A scratch folder to run the command in, and closed forms that several tests share.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_knotwork");
pub(crate) const Z95: f64 = 1.959_963_984_540_054;

pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `m.ron`, a model with these fields and data from `d.csv`, whose time column is `t`.
    pub(crate) fn with_model(fields: &str, table: &str) -> Self {
        let data = if fields.contains("data:") {
            ""
        } else {
            r#"data: (file: "d.csv", time: "t"),"#
        };
        let folder = Self::new();
        folder.write("m.ron", format!("Model({data} {fields})"));
        folder.write("d.csv", table);
        folder
    }

    pub(crate) fn with_example(name: &str) -> Self {
        let folder = Self::new();
        folder.text(&format!("new --example {name}"));
        folder
    }

    /// Holds `problem.yaml` and `problem-2.yaml`, in the two versions of PEtab.
    pub(crate) fn with_petab() -> Self {
        let folder = Self::new();
        folder.add_petab();
        folder
    }

    pub(crate) fn add_petab(&self) {
        self.add_fixtures("petab");
    }

    /// Copies in the files of a folder of `tests/fixtures`.
    pub(crate) fn add_fixtures(&self, name: &str) {
        for entry in std::fs::read_dir(repository("tests/fixtures").join(name)).unwrap() {
            let entry = entry.unwrap();
            std::fs::copy(entry.path(), self.0.path().join(entry.file_name())).unwrap();
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    /// Runs a line of shell, with the command on the path.
    #[cfg(unix)]
    pub(crate) fn shell(&self, line: &str) -> Output {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        Command::new("sh")
            .args(["-ec", line])
            .env("PATH", path)
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    fn ending(&self, arguments: &str, status: i32) -> [String; 2] {
        let Output {
            status: found,
            stdout,
            stderr,
        } = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "knotwork {arguments}: {stderr}");
        [stdout, stderr]
    }

    /// What a successful command prints.
    pub(crate) fn text(&self, arguments: &str) -> String {
        self.ending(arguments, 0)[0].clone()
    }

    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    /// The result of a command that finds no solution.
    pub(crate) fn failure(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.ending(&format!("{arguments} --json"), 1)[0]).unwrap()
    }

    /// The message with which bad input is refused.
    pub(crate) fn refusal(&self, arguments: &str) -> String {
        self.ending(arguments, 2)[1].clone()
    }
}

pub(crate) fn run(fields: &str, table: &str) -> Value {
    Folder::with_model(fields, table).json("run m.ron")
}

/// The number at a path such as `estimates/k`.
#[track_caller]
pub(crate) fn number(result: &Value, path: &str) -> f64 {
    result
        .pointer(&format!("/{path}"))
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no number at {path} in {result}"))
}

#[track_caller]
pub(crate) fn assert_near(result: &Value, path: &str, expected: f64, tolerance: f64) {
    let found = number(result, path);
    assert!(
        (found - expected).abs() <= tolerance * if expected == 0.0 { 1.0 } else { expected.abs() },
        "{path} is {found}, not {expected}"
    );
}

/// A table of `t` and `y`, without noise.
pub(crate) fn curve(times: impl IntoIterator<Item = f64>, y: impl Fn(f64) -> f64) -> String {
    times.into_iter().fold("t,y".to_owned(), |table, t| {
        table + &format!("\n{t:e},{:e}", y(t))
    })
}

pub(crate) fn every(step: f64, last: f64) -> impl Iterator<Item = f64> {
    (0..=(last / step).round() as u32).map(move |k| f64::from(k) * step)
}

/// A standard normal number that depends on nothing but `key`: SplitMix64, then Box and Muller.
pub(crate) fn noise(key: f64) -> f64 {
    let uniform = |stream: u64| {
        let mut z = key
            .to_bits()
            .wrapping_add(stream.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) as f64 + 1.0) / 2f64.powi(64)
    };
    (-2.0 * uniform(1).ln()).sqrt() * (std::f64::consts::TAU * uniform(2)).cos()
}

/// Whether any warning of a result has these words.
pub(crate) fn warns(result: &Value, words: &str) -> bool {
    result["warnings"].to_string().contains(words)
}

/// A straight line through noisy points, whose every interval has a closed form.
pub(crate) mod line {
    pub(crate) const TABLE: &str = "t,y\n1,3.1\n2,4.7\n2,5.3\n3,7.2\n4,8.8\n6,13.1\n";
    pub(crate) const FIELDS: &str = r#"time: (from: 0, to: 10), parameters: {"a": (), "b": ()}, states: {"x": (rate: "b", initial: "a")},
        observe: {"y": (equals: "x", noise: Normal(sd: Fixed(0.4)))}, quantities: {"end": "x(10)"},"#;
    /// The times have mean 3 and a sum of squares of 16 about it.
    pub(crate) const B: f64 = 31.9 / 16.0;
    pub(crate) const A: f64 = 42.2 / 6.0 - 3.0 * B;
    pub(crate) const SE_B: f64 = 0.1;

    pub(crate) fn se_at(t: f64) -> f64 {
        0.4 * (1.0 / 6.0 + (t - 3.0).powi(2) / 16.0).sqrt()
    }
}
