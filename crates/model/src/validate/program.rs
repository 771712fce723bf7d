//! The steps that validate a nonlinear program, in order.

use knotwork_graph::Id;

use super::families::Families;
use super::names::Names;
use super::{constraints, parameters, plans};
use crate::declaration::ProblemDeclaration;
use crate::error::Result;
use crate::{InputError, Program, Scale, Source, Symbol};

/// Resolves a program's names, and checks that there is something to solve.
pub fn program(source: &Source, declared: &ProblemDeclaration) -> Result<Program> {
    let families = Families::new(source, &declared.indices)?;
    let mut names = Names::new(source, &families, false);
    for (name, entry) in &declared.variables.0 {
        if entry.prior.is_some()
            || entry.each
            || entry.wander.is_some()
            || entry.scale != Scale::Linear
        {
            let error = InputError::new("a variable takes only `start`, `min` and `max`")
                .help("`prior`, `each`, `scale` and `wander` belong to a `Model`");
            return Err(name.blame(source, error));
        }
    }
    let members = families.expand(&declared.variables)?;
    names.declare_symbols(&members, Symbol::Parameter)?;
    if members.is_empty() {
        let error =
            InputError::new("the problem has no variables").help("add `variables: {\"x\": ()}`");
        return Err(source.blame_field("variables", error));
    }
    let mut sources = vec![source.fingerprint().clone()];
    let quantities = names.declare_values(
        &declared.constants,
        &declared.arrays,
        &declared.define,
        &declared.quantities,
        &mut sources,
    )?;
    let variables = parameters::build(&mut names, &members)?;
    let objective = objective(&mut names, declared)?;
    let constraints = constraints::build(&mut names, &declared.constraints)?;
    Ok(Program {
        title: plans::title(source, declared.title.as_deref()),
        variables,
        objective,
        maximise: declared.maximise.is_some(),
        constraints: constraints.into_iter().map(|(built, _)| built).collect(),
        quantities: quantities.into_iter().map(|(built, _)| built).collect(),
        graph: names.equations.graph,
        sources,
    })
}

fn objective<'a>(names: &mut Names<'a>, declared: &'a ProblemDeclaration) -> Result<Id> {
    match (&declared.minimise, &declared.maximise) {
        (Some(text), None) | (None, Some(text)) => names.formula(text, &[]),
        (Some(_), Some(text)) => {
            let error = InputError::new("there are two objectives")
                .help("keep one of `minimise` and `maximise`");
            Err(text.blame(names.source, error))
        }
        (None, None) if declared.constraints.is_empty() => {
            let error = InputError::new("there is nothing to solve")
                .help("add `minimise`, `maximise` or `constraints`");
            Err(names.source.blame_field("variables", error))
        }
        (None, None) => Ok(names.equations.graph.constant(0.0)),
    }
}
