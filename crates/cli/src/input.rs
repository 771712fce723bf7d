//! Reading a command's file, as the common options change it.

use std::path::Path;

use knotwork::{Document, Model, Overrides, Table};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::values::Value;

/// The options that only a fit uses.
pub(crate) const SEARCH_OPTIONS: &[&str] = &["random-starts", "time-limit"];
/// The options that only a command that reads a model or a program uses.
pub(crate) const FILE_OPTIONS: &[&str] = &[
    "data",
    "set",
    "starts",
    "seed",
    "shard",
    "random-starts",
    "time-limit",
];

impl Common {
    /// Refuses the options that a command would otherwise ignore.
    pub(crate) fn forbid(&self, command: &str, options: &[&str]) -> Result<(), Failure> {
        let given = [
            ("out", self.out.is_some()),
            ("data", self.data.is_some()),
            ("set", !self.set.is_empty()),
            ("starts", self.starts.is_some()),
            ("random-starts", self.random_starts),
            ("time-limit", self.time_limit.is_some()),
            ("seed", self.seed.is_some()),
            ("shard", self.shard.is_some()),
            ("json", self.json),
        ];
        for (option, is_given) in given {
            if is_given && options.contains(&option) {
                let problem = format!("`--{option}` does not apply to {command}");
                return Err(Failure::new(problem, "leave it out"));
            }
        }
        Ok(())
    }

    pub(crate) fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        overrides.data = self.data.as_ref().map(Table::from_file);
        for (name, value) in self.set.iter().cloned() {
            match value {
                Value::Number(number) => overrides.numbers.push((name, number)),
                Value::Date(date) => overrides.dates.push((name, date)),
            }
        }
        overrides.starts = self.starts;
        overrides.seed = self.seed;
        overrides.random_starts = self.random_starts;
        overrides.time_limit = self.time_limit;
        overrides
    }
}

pub(crate) fn load_model(file: &Path, overrides: &Overrides) -> Result<Model, Failure> {
    match Document::load(file, overrides)? {
        Document::Model(model) => Ok(model),
        _ => Err(needs_model(file)),
    }
}

pub(crate) fn needs_model(file: &Path) -> Failure {
    let file = file.display();
    Failure::new(
        format!("this command needs a `Model` with data, and {file} is a nonlinear program"),
        "solve it with `knotwork run`",
    )
}
