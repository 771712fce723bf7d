//! Gathering the named expressions of a model or a program.

use std::sync::Arc;

use knotwork_graph::is_name;
use knotwork_model::{Constraint, Model, Program, Quantity, Symbol};

use super::inspection::{Inspection, Kernel, Rows};
use crate::collocate::{Kind, Terms, along_data};
use crate::error::Error;
use crate::estimate::Problems;
use crate::program::Compiled;

fn quantities(quantities: &[Quantity]) -> Kernel {
    let outputs = quantities.iter().map(|own| (own.name.clone(), own.value));
    Kernel::new("quantities", outputs)
}

/// A kernel for each shape of the equations' defects.
fn defects(model: &Model, terms: &Terms) -> Vec<Kernel> {
    let mut kernels = Vec::new();
    for (kind, name) in Kind::ALL.into_iter().zip(["defects", "exact-defects"]) {
        let dynamics = &terms.dynamics[kind as usize];
        for (number, lists) in dynamics.stencils.sharing().enumerate() {
            let states = dynamics.groups[lists[0]].states.iter();
            let labels = states.map(|&state| format!("defect({})", model.states[state].name));
            let roots = dynamics.stencils.lists[lists[0]]
                .iter()
                .map(|&(root, _)| root);
            let name = match number {
                0 => name.to_owned(),
                _ => format!("{name}-{}", number + 1),
            };
            kernels.push(Kernel {
                members: lists.len(),
                ..Kernel::new(&name, labels.zip(roots))
            });
        }
    }
    kernels
}

/// What the objective and the constraints of a fit are made of.
fn model_kernels(model: &Model, terms: &Terms) -> Vec<Kernel> {
    let observations = model
        .observations
        .iter()
        .map(|own| (own.column.clone(), own.equals));
    let constraints = model
        .constraints
        .iter()
        .map(|own| (own.label.clone(), own.body));
    let mut kernels = defects(model, terms);
    kernels.push(Kernel::new("observations", observations));
    kernels.push(Kernel::new("constraints", constraints));
    kernels.retain(|kernel| !kernel.outputs.is_empty());
    kernels
}

/// The other expressions of a model that can be asked for.
fn model_expressions(model: &Model) -> Vec<Kernel> {
    let states = || model.states.iter();
    let initial = states().filter_map(|own| Some((format!("initial({})", own.name), own.initial?)));
    vec![
        Kernel::new("rates", states().map(|own| (own.name.clone(), own.rate))),
        Kernel::new("initial", initial),
        quantities(&model.quantities),
    ]
}

impl Inspection {
    /// Of a model, on its first mesh.
    pub fn of_model(model: &Model) -> Result<Self, Error> {
        let problems = Problems::new(Arc::new(model.clone()));
        let problem = problems.collocated()?;
        let (terms, layout) = (&problem.terms, &problem.first.layout);
        let start = along_data(model, layout, &problems.guess);
        let middle = model.span.0.midpoint(model.span.1);
        let value = |symbol: Symbol| match symbol {
            Symbol::Parameter(index) => start[layout.parameter(0, index)],
            Symbol::State(state, when) => layout.value(
                &start,
                0,
                state,
                when.time(middle).clamp(model.span.0, model.span.1),
            ),
            Symbol::Before(state) | Symbol::Slope(state) => layout.value(&start, 0, state, middle),
            Symbol::Input(input, when) => model.experiments[0].signals[input].at(when.time(middle)),
            Symbol::Width(index) => problem.widths[index],
            _ => middle,
        };
        let meanings = || terms.equations.meanings();
        let is_unknown =
            |symbol| !matches!(symbol, Symbol::Time | Symbol::Input(..) | Symbol::Width(_));
        let kernels = model_kernels(model, terms);
        Ok(Self {
            graph: terms.equations.graph.clone(),
            names: meanings().map(|symbol| model.symbol_name(symbol)).collect(),
            point: meanings().map(value).collect(),
            is_unknown: meanings().map(is_unknown).collect(),
            named: [model_expressions(model), kernels.clone()].concat(),
            kernels,
            rows: Rows::Model(Arc::clone(&problem.first.system)),
            structure: Arc::clone(problem.first.structure()),
            start,
        })
    }

    /// Of a program, unless its derivatives are too many to write out.
    pub fn of_program(program: &Program) -> Result<Self, Error> {
        let mut compiled = Compiled::new(program)?;
        if compiled.system.intermediates() > 0 {
            compiled.system = Compiled::without_intermediates(program)?.system;
        }
        let label = |(k, row): (usize, &Constraint)| {
            let name = is_name(&row.label).then(|| row.label.clone());
            (name.unwrap_or_else(|| format!("c{k}")), row.body)
        };
        let mut kernels = vec![
            Kernel::new("objective", [("objective".to_owned(), program.objective)]),
            Kernel::new(
                "constraints",
                program.constraints.iter().enumerate().map(label),
            ),
        ];
        kernels.retain(|kernel| !kernel.outputs.is_empty());
        Ok(Self {
            graph: program.graph.clone(),
            names: program.names(),
            point: compiled.start.clone(),
            is_unknown: vec![true; compiled.start.len()],
            named: [kernels.clone(), vec![quantities(&program.quantities)]].concat(),
            kernels,
            rows: Rows::Program(compiled.system),
            structure: compiled.structure,
            start: compiled.start,
        })
    }
}
