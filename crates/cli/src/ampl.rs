//! The `knotwork STUB -AMPL` convention, by which AMPL, Pyomo and JuMP call a solver.

use knotwork::Program;

use crate::ampl_options::Options;
use crate::failure::Failure;
use crate::output::print;

use crate::terminal::Terminal;
use crate::verdict::Verdict;

/// From this `print_level` up, each iteration is logged.
const LOGGING_LEVEL: f64 = 5.0;

/// Callers also probe a solver with a lone `-v`.
pub(crate) fn is_call(words: &[String]) -> bool {
    words.iter().any(|word| word == "-AMPL") || words == ["-v"]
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
        .filter(|word| !["-AMPL", "-s", "-e"].contains(&word.as_str()))
        .collect();
    let (stub, rest) = words
        .split_first()
        .ok_or_else(|| Failure::new("`-AMPL` needs a file", "as in `knotwork model.nl -AMPL`"))?;
    let stub = stub.strip_suffix(".nl").unwrap_or(stub);
    let Options {
        settings,
        print_level,
    } = Options::read(rest)?;
    let program = Program::load(format!("{stub}.nl"))?;
    let is_verbose = print_level >= LOGGING_LEVEL;
    let analysis = program.solve(&settings, &Terminal::new(is_verbose, true))?;
    program.write_sol(&analysis, format!("{stub}.sol"))?;
    if print_level > 0.0 {
        print(format!(
            "Knotwork: {} after {} iterations, objective {}\n",
            analysis.heading.status, analysis.iterations, analysis.objective
        ))?;
    }
    // By the convention, a failed solve is reported in the .sol file and not by the exit status.
    Ok(Verdict::Success)
}
