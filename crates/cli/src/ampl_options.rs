//! The options of an AMPL call, as in Gay, "Hooking Your Solver to AMPL" (1997).

use std::time::Duration;

use knotwork::SolveOptions;

use crate::failure::Failure;
use crate::streams::note;

/// Ipopt's default `tol` stands for our default tolerance, and others in proportion.
const IPOPT_TOLERANCE: f64 = 1e-8;

const KNOWN: [&str; 8] = [
    "tol",
    "max_iter",
    "maxit",
    "max_cpu_time",
    "max_wall_time",
    "print_level",
    "outlev",
    "objno",
];

pub(crate) struct Options {
    pub(crate) settings: SolveOptions,
    pub(crate) print_level: f64,
}

/// Splits at blanks and around `=`. A quoted value is one word, spaces and all.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let (word, after) = match first {
            '=' => rest.split_at(1),
            '"' | '\'' => rest[1..].split_once(first).unwrap_or((&rest[1..], "")),
            _ => {
                let end = rest.find(|c: char| c == '=' || c.is_whitespace());
                rest.split_at(end.unwrap_or(rest.len()))
            }
        };
        words.push(word);
        rest = after.trim_start();
    }
    words
}

impl Options {
    /// From the environment, and then from the command line.
    pub(crate) fn read(arguments: &[&String]) -> Result<Self, Failure> {
        let variables = ["ipopt_options", "knotwork_options"].map(std::env::var);
        let given = arguments.iter().map(|word| word.as_str());
        let line = given.collect::<Vec<_>>().join(" ");
        let mut options = Self {
            settings: SolveOptions::default(),
            print_level: 1.0,
        };
        for text in variables.into_iter().flatten().chain([line]) {
            options.apply(&words(&text))?;
        }
        Ok(options)
    }

    /// An option is `name=value`, `name value`, or a name alone.
    fn apply(&mut self, mut words: &[&str]) -> Result<(), Failure> {
        while let [name, rest @ ..] = words {
            let (value, after) = match rest {
                ["=", value, after @ ..] => (*value, after),
                ["="] => ("", &[][..]),
                [_, "=", ..] => ("", rest),
                [value, after @ ..] if !KNOWN.contains(value) => (*value, after),
                _ => ("", rest),
            };
            self.set(name, value)?;
            words = after;
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), Failure> {
        if !KNOWN.contains(&name) {
            let name = name.escape_debug();
            note(&format!(
                "Knotwork has no option `{name}`, and goes on without it"
            ));
            return Ok(());
        }
        // These only ask what the option is.
        if matches!(value, "" | "?") {
            return Ok(());
        }
        let number: f64 = value.replace(['d', 'D'], "e").parse().unwrap_or(f64::NAN);
        let is_whole = number >= 0.0 && number.fract() == 0.0;
        match name {
            "tol" if number.is_finite() && number > 0.0 => {
                self.settings.tolerance =
                    SolveOptions::default().tolerance / IPOPT_TOLERANCE * number;
            }
            "max_iter" | "maxit" if is_whole => self.settings.max_iterations = number as usize,
            "max_cpu_time" | "max_wall_time" if number > 0.0 => {
                self.settings.time_limit = Duration::try_from_secs_f64(number).ok();
            }
            "print_level" | "outlev" if is_whole => self.print_level = number,
            "objno" if number == 1.0 => {}
            _ => {
                return Err(Failure::new(
                    format!("`{value}` is not a value for `{name}`"),
                    "`tol` and `max_cpu_time` are numbers above zero, `max_iter` and `print_level` \
                     are whole numbers, and `objno` can only be 1",
                ));
            }
        }
        Ok(())
    }
}
