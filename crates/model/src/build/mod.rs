//! From a parsed file to a validated model or program.

mod arrays;
mod data;
mod dynamics;
mod events;
mod families;
mod names;
mod parameters;
mod plans;
mod pools;
mod sheet;
mod timeline;

use knotwork_graph::Id;

use crate::file::{ModelFile, ProblemFile, Text};
use crate::{DataSource, InputError, Model, Program, Quantity, Source, Symbol};
use dynamics::Place;
use families::Families;
use names::Names;

type Result<T> = std::result::Result<T, InputError>;

/// Points an error at a field of the file, found by its name since numbers have no position of their own.
fn blame_field(source: &Source, field: &str, error: InputError) -> InputError {
    let is_field = |&(at, _): &(usize, &str)| {
        let line = source.text[..at].rsplit('\n').next().unwrap_or("");
        source.text[at + field.len()..]
            .trim_start()
            .starts_with(':')
            && !line.contains("//")
            && !line.ends_with(|c: char| c.is_alphanumeric() || c == '_')
    };
    let at = source
        .text
        .match_indices(field)
        .find(is_field)
        .map(|(at, _)| at..at + field.len());
    source.locate(
        error,
        at.or_else(|| source.text.find("Model(").map(|at| at..at + "Model".len()))
            .unwrap_or(0..0),
    )
}

fn title(source: &Source, written: Option<&String>) -> String {
    written.cloned().unwrap_or_else(|| {
        source
            .path()
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    })
}

pub(crate) fn model(source: &Source, file: &ModelFile, data: Option<&DataSource>) -> Result<Model> {
    let families = Families::new(source, &file.indices)?;
    let mut names = Names::new(source, &families, true);
    let parameters = parameters::declare(&mut names, &file.parameters)?;
    let (states, inputs, observed) = (
        families.expand(&file.states)?,
        families.expand(&file.inputs)?,
        families.expand_columns(&file.observe)?,
    );
    names.declare_symbols(&states, |index| Symbol::State(index, crate::When::NOW))?;
    names.declare_symbols(&inputs, |index| Symbol::Input(index, crate::When::NOW))?;
    let mut sources = vec![source.fingerprint.clone()];
    let quantities = names.declare_values(
        &file.constants,
        &file.arrays,
        &file.define,
        &file.quantities,
        &mut sources,
    )?;
    let mut pools = Vec::new();
    let observations = pools::observations(&mut names, &observed, &mut pools)?;
    let discrepancies = pools::discrepancies(source, file, &states, &mut pools)?;
    let built_states = dynamics::states(&mut names, file, &states, &discrepancies)?;
    let data = data::read(source, file, data, &observed, &observations, &inputs)?;
    sources.push(data.fingerprint);
    let mut model = Model {
        title: title(source, file.title.as_ref()),
        equations: crate::Equations::default(),
        span: data.timeline.span,
        calendar: data.timeline.calendar,
        parameters,
        states: built_states,
        inputs: inputs
            .iter()
            .map(|input| (input.name.clone(), input.substitute(input.entry.column())))
            .collect(),
        events: Vec::new(),
        moving_events: Vec::new(),
        observations,
        pools,
        experiments: data.experiments,
        spline: plans::spline(source, file, &data.timeline)?,
        fit: plans::fit(source, file)?,
        quantities: quantities
            .iter()
            .map(|(quantity, _)| quantity.clone())
            .collect(),
        constraints: Vec::new(),
        uncertainty: plans::uncertainty(source, file)?,
        reading: data.reading,
        warnings: data.warnings,
        text: source.text.clone(),
        sources,
    };
    let from = model.span.0;
    if file.time.from.is_none()
        && from != 0.0
        && model.states.iter().any(|state| state.initial.is_some())
    {
        model.warnings.push(format!(
        "`initial` holds at t = {from}, the first row, and not at time zero; say which you mean with `time: (from: ...)`"
    ));
    }
    events::add_events(&mut names, file, &data.timeline, &mut model)?;
    let constraints = names.constraints(&file.constraints)?;
    model.constraints = constraints
        .iter()
        .map(|(constraint, _)| constraint.clone())
        .collect();
    model.equations = names.equations;
    let mut written: Vec<(Id, &Text, Place)> = Vec::new();
    written.extend(
        quantities
            .iter()
            .map(|(quantity, text)| (quantity.value, *text, Place::Quantity)),
    );
    written.extend(
        constraints
            .iter()
            .map(|(constraint, text)| (constraint.body, *text, Place::Quantity)),
    );
    written.extend(
        model
            .observations
            .iter()
            .zip(&observed)
            .enumerate()
            .map(|(k, (built, member))| {
                (built.equals, &member.entry.equals, Place::Observation(k))
            }),
    );
    written.extend(
        model
            .states
            .iter()
            .zip(&states)
            .filter_map(|(built, member)| {
                Some((
                    built.initial?,
                    member.entry.initial.as_ref()?,
                    Place::Initial,
                ))
            }),
    );
    for (column, (built, member)) in model.observations.iter().zip(&observed).enumerate() {
        written.extend(
            built
                .sd_formula
                .map(|root| (root, member.key, Place::Observation(column))),
        );
    }
    written.iter().try_for_each(|&(root, text, place)| {
        dynamics::check_times(&model, root, place).map_err(|error| text.blame(source, error))
    })?;
    parameters::check_use(source, file, &mut model)?;
    plans::check_against_model(source, file, &mut model)?;
    Ok(model)
}

pub(crate) fn program(source: &Source, file: &ProblemFile) -> Result<Program> {
    let families = Families::new(source, &file.indices)?;
    let mut names = Names::new(source, &families, false);
    if let Some((name, _)) = file.variables.0.iter().find(|(_, entry)| {
        entry.prior.is_some() || entry.each || entry.scale != crate::Scale::Linear
    }) {
        return Err(name.blame(
            source,
            InputError::new("a variable takes only `start`, `min` and `max`")
                .help("`prior`, `each` and `scale` belong to a `Model`"),
        ));
    }
    let variables = parameters::declare(&mut names, &file.variables)?;
    if variables.is_empty() {
        return Err(blame_field(
            source,
            "variables",
            InputError::new("the problem has no variables").help("add `variables: {\"x\": ()}`"),
        ));
    }
    let mut sources = vec![source.fingerprint.clone()];
    let quantities = names.declare_values(
        &file.constants,
        &file.arrays,
        &file.define,
        &file.quantities,
        &mut sources,
    )?;
    let objective = match (&file.minimise, &file.maximise) {
        (Some(text), None) | (None, Some(text)) => names.formula(text, &[])?,
        (Some(_), Some(text)) => {
            return Err(text.blame(
                source,
                InputError::new("there are two objectives")
                    .help("keep one of `minimise` and `maximise`"),
            ));
        }
        (None, None) if file.constraints.is_empty() => {
            return Err(blame_field(
                source,
                "variables",
                InputError::new("there is nothing to solve")
                    .help("add `minimise`, `maximise` or `constraints`"),
            ));
        }
        (None, None) => names.equations.graph.constant(0.0),
    };
    Ok(Program {
        title: title(source, file.title.as_ref()),
        variables,
        objective,
        maximise: file.maximise.is_some(),
        constraints: names
            .constraints(&file.constraints)?
            .into_iter()
            .map(|(constraint, _)| constraint)
            .collect(),
        quantities: quantities
            .into_iter()
            .map(|(quantity, _)| quantity)
            .collect::<Vec<Quantity>>(),
        graph: names.equations.graph,
        sources,
    })
}
