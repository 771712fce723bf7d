//! The `knotwork STUB -AMPL` convention, by which AMPL, Pyomo and JuMP call a solver.

use knotwork::{Program, SolveOptions};

use crate::failure::Failure;
use crate::output::print;
use crate::streams::note;
use crate::terminal::Terminal;
use crate::verdict::Verdict;

/// Ipopt's default `tol` stands for our default tolerance, and others in proportion.
const IPOPT_TOLERANCE: f64 = 1e-8;
/// From this `print_level` up, each iteration is logged.
const LOGGING_LEVEL: u32 = 5;

/// Callers also probe a solver with a lone `-v`.
pub(crate) fn is_call(words: &[String]) -> bool {
    words.iter().any(|word| word == "-AMPL") || words == ["-v"]
}

struct Options {
    settings: SolveOptions,
    print_level: u32,
}

/// Options come as `name=value` or `name value`, from the environment and then from the command
/// line.
fn options(words: &[&String]) -> Result<Options, Failure> {
    let from_environment = ["ipopt_options", "knotwork_options"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok());
    let text = from_environment
        .chain(words.iter().map(|word| (*word).clone()))
        .collect::<Vec<_>>()
        .join(" ")
        .replace('=', " ");
    // A quoted value is one word, spaces and all.
    let mut words = text.split('"').enumerate().flat_map(|(k, part)| {
        if k % 2 == 1 {
            vec![part]
        } else {
            part.split_whitespace().collect()
        }
    });
    let mut options = Options {
        settings: SolveOptions::default(),
        print_level: 1,
    };
    while let Some(name) = words.next() {
        let value = words.next().unwrap_or("");
        let bad = || {
            Failure::new(
                format!("`{value}` is not a value for `{name}`"),
                "`tol` is a number above zero; `max_iter` and `print_level` are whole numbers",
            )
        };
        match name {
            "tol" => {
                let tol: f64 = value.parse().map_err(|_| bad())?;
                if !tol.is_finite() || tol <= 0.0 {
                    return Err(bad());
                }
                options.settings.tolerance =
                    SolveOptions::default().tolerance / IPOPT_TOLERANCE * tol;
            }
            "max_iter" => options.settings.max_iterations = value.parse().map_err(|_| bad())?,
            "print_level" => options.print_level = value.parse().map_err(|_| bad())?,
            _ => note(&format!(
                "Knotwork has no option `{}`, and goes on without it",
                name.escape_debug()
            )),
        }
    }
    Ok(options)
}

pub(crate) fn run(words: &[String]) -> Result<Verdict, Failure> {
    if words == ["-v"] {
        return print(format!(
            "Knotwork {}, an ASL-compatible solver\n",
            env!("CARGO_PKG_VERSION")
        ))
        .map(|()| Verdict::Success);
    }
    let words: Vec<&String> = words
        .iter()
        .filter(|word| !["-AMPL", "-s"].contains(&word.as_str()))
        .collect();
    let (stub, rest) = words
        .split_first()
        .ok_or_else(|| Failure::new("`-AMPL` needs a file", "as in `knotwork model.nl -AMPL`"))?;
    let stub = stub.strip_suffix(".nl").unwrap_or(stub);
    let Options {
        settings,
        print_level,
    } = options(rest)?;
    let program = Program::load(format!("{stub}.nl"))?;
    let is_verbose = print_level >= LOGGING_LEVEL;
    let analysis = program.solve(&settings, &Terminal::new(is_verbose, true))?;
    program.write_sol(&analysis, format!("{stub}.sol"))?;
    if print_level > 0 {
        print(format!(
            "Knotwork: {} after {} iterations, objective {}\n",
            analysis.heading.status, analysis.iterations, analysis.objective
        ))?;
    }
    // By the convention, a failed solve is reported in the .sol file and not by the exit status.
    Ok(Verdict::Success)
}
