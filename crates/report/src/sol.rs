//! The `.sol` file through which AMPL, Pyomo and JuMP read a solution.

use std::fmt::Write;

use knotwork_infer::results::{Analysis, Status};
use knotwork_model::Program;

/// The text of the `.sol` file, in the layout of Gay, "Hooking Your Solver to AMPL" (1997).
///
/// `options` are those of the `.nl` file's first line.
pub fn sol_file(program: &Program, options: &[i64], analysis: &Analysis) -> String {
    let heading = &analysis.heading;
    let values = analysis
        .estimates
        .values()
        .chain(analysis.last_point.values());
    let duals: Vec<f64> = analysis
        .multipliers
        .iter()
        .flat_map(|multipliers| &multipliers.constraints)
        .map(|row| row.multiplier)
        .collect();
    let mut text = format!(
        "Knotwork {}: {}\n",
        heading.version,
        heading
            .message
            .as_ref()
            .or(heading.warnings.first())
            .map_or("optimal solution found", String::as_str)
    );
    let (constraints, variables) = (program.constraints.len(), program.variables.len());
    let _ = writeln!(text, "\nOptions\n{}", options.len());
    // A second option of 3 would promise a further number, the tolerance of a basis, which there is
    // none of.
    for (place, &option) in options.iter().enumerate() {
        let option = if place == 1 && option == 3 { 1 } else { option };
        let _ = writeln!(text, "{option}");
    }
    let _ = writeln!(
        text,
        "{constraints}\n{}\n{variables}\n{variables}",
        duals.len()
    );
    for value in duals.iter().chain(values) {
        let _ = writeln!(text, "{value:e}");
    }
    let code = match heading.status {
        // Ipopt's code for a point that is only acceptable.
        Status::Converged if !heading.warnings.is_empty() => 1,
        Status::Converged => 0,
        Status::Infeasible => 200,
        Status::Unbounded => 300,
        Status::IterationLimit => 400,
        Status::Interrupted => 401,
        _ => 500,
    };
    let _ = writeln!(text, "objno 0 {code}");
    // The bounds' multipliers go under Ipopt's names, which is where callers look for them.
    for (name, is_lower) in [("ipopt_zL_out", true), ("ipopt_zU_out", false)] {
        let multiplier = |variable: &knotwork_model::Parameter| {
            analysis
                .multipliers
                .as_ref()?
                .bounds
                .get(&variable.name)
                .copied()
        };
        let own = program
            .variables
            .iter()
            .enumerate()
            .filter(|(_, variable)| if is_lower { variable.min } else { variable.max }.is_finite());
        let entries: Vec<(usize, f64)> = own
            .filter_map(|(index, variable)| Some((index, multiplier(variable)?)))
            .collect();
        if !entries.is_empty() {
            let _ = writeln!(
                text,
                "suffix 4 {} {} 0 0\n{name}",
                entries.len(),
                name.len() + 1
            );
        }
        for (index, value) in entries {
            let _ = writeln!(
                text,
                "{index} {:e}",
                if (value > 0.0) == (is_lower != program.maximise) {
                    value
                } else {
                    0.0
                }
            );
        }
    }
    text
}
