//! What a program's solution says.

use indexmap::IndexSet;
use knotwork_infer::results::Analysis;

use super::contents::Contents;
use crate::block::table;
use crate::format::{counted, significant};
use crate::topic::Topic;

pub(super) fn of_program(analysis: &Analysis) -> Contents {
    let mut names: IndexSet<&String> = analysis.quantities.iter().collect();
    names.extend(analysis.estimates.keys());
    let row = |name: &String| {
        let value = analysis.estimates.get(name)?;
        Some(vec![name.clone(), significant(*value, 8)])
    };
    let values = table(&["name", "value"], names.into_iter().filter_map(row));
    let mut contents = Contents {
        lead: Some(format!(
            "The objective at the optimum is {}.",
            significant(analysis.objective, 8)
        )),

        ..Contents::default()
    };
    contents.trust.remarks.push(format!(
        "Converged in {} ({}, {}). The largest violation of a constraint is {}.",
        counted(analysis.iterations, "iteration"),
        analysis.solver,
        counted(analysis.unknowns, "unknown"),
        significant(analysis.infeasibility, 2)
    ));
    let caveat = "Unless the program is convex, another start may reach a better optimum.";
    contents.trust.remarks.push(caveat.to_owned());
    contents.answer(Topic::Values, values);
    let constraints = analysis.multipliers.iter().flat_map(|all| &all.constraints);
    let rows = constraints.map(|row| {
        let [value, multiplier] = [row.value, row.multiplier].map(|each| significant(each, 6));
        vec![row.constraint.clone(), value, multiplier]
    });
    let header = ["constraint", "value", "multiplier"];
    contents.print(Topic::Constraints, table(&header, rows));
    contents
}
