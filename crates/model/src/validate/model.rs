//! The steps that validate a model, in order.

use knotwork_graph::Id;

use super::dynamics::{self, Place};
use super::families::{Families, Member};
use super::names::{Change, Names};
use super::opening::{self, Opened};
use super::timeline::{Ends, Timeline};
use super::{
    constraints, data, definitions, events, experiments, forecast, gaps, late_starts, parameters,
    plans, pools, scenarios, span, totals, wander,
};
use crate::declaration::{
    InputEntry, ModelDeclaration, ObserveEntry, ParameterEntry, StateEntry, Text,
};
use crate::error::Result;
use crate::{Equations, Fingerprint, Model, Quantity, Source, Symbol, When};

/// The entries of a declaration, with each family written out.
struct Members<'a> {
    parameters: Vec<Member<'a, ParameterEntry>>,
    states: Vec<Member<'a, StateEntry>>,
    inputs: Vec<Member<'a, InputEntry>>,
    observed: Vec<Member<'a, ObserveEntry>>,
}

/// Resolves a model's names, reads its columns, and checks that it can be fitted.
pub fn model(source: &Source, declared: &ModelDeclaration) -> Result<Model> {
    let families = Families::new(source, &declared.indices)?;
    let mut model = build(&mut Names::new(source, &families, true), declared)?;
    parameters::check_use(source, declared, &mut model)?;
    plans::check_against_model(source, declared, &mut model)?;
    let changed = |change: Change| {
        let mut names = Names::new(source, &families, true);
        names.change = Some(change);
        let model = build(&mut names, declared)?;
        Ok((model, names.change.unwrap_or_default()))
    };
    scenarios::add(source, &families, declared, &mut model, changed)?;
    Ok(model)
}

fn build<'a>(names: &mut Names<'a>, declared: &'a ModelDeclaration) -> Result<Model> {
    let source = names.source;
    names.settings.note(source, &declared.experiments)?;
    let members = declare(names, declared)?;
    // The table comes first, since an expression may hold a date.
    let opened = opening::open(source, declared, &members.observed, &members.inputs)?;
    names.dating = opened.dating.clone();
    let mut sources = vec![source.fingerprint().clone()];
    sources.extend_from_slice(&declared.extras.sources);
    let quantities = names.declare_values(
        &declared.constants,
        &declared.arrays,
        &declared.define,
        &declared.quantities,
        &mut sources,
    )?;
    let (mut model, mut timeline) = read(names, declared, &members, &opened, sources)?;
    experiments::add(names, declared, &timeline, &mut model)?;
    model.forecast = forecast::plan(names, declared, &model)?;
    span::widen(&names.equations, declared, &mut model);
    model
        .warnings
        .extend(forecast::odd_spacing(&names.equations, &model));
    timeline.span = model.span;
    let is_read_later = model.experiments.iter().any(|own| !own.protocol.is_plain())
        || declared.observe.0.iter().any(|(_, own)| own.steady);
    if is_read_later && model.span.0 == model.span.1 && declared.time.to.is_none() {
        // The way to a steady state needs some unit of time to begin with.
        model.span.1 += model.span.0.abs().max(1.0);
        timeline.span = model.span;
    }
    if !model.states.is_empty() {
        let length = timeline.check_length();
        length.map_err(|error| source.blame_field("time", error))?;
    }
    gaps::warn(declared, &members.inputs, &mut model);
    let late = late_starts::warning(
        &names.equations,
        declared,
        (&opened, &members.inputs),
        &model,
    );
    model.warnings.extend(late);
    wander::name_first_values(&mut model);
    model.spline = plans::spline(source, declared, &timeline)?;
    events::add_events(names, declared, &timeline, &mut model)?;
    names.change_columns_after_last_row(&mut model)?;
    names.spare_equilibria(&mut model);
    totals::observe_increments(names, &mut model);
    model.definitions = definitions::over_time(names, &model);
    add_numbers(names, declared, quantities, &mut model)?;
    check_observed_and_initial_times(source, &model, &members)?;
    model.warnings.append(&mut names.warnings);
    Ok(model)
}

/// Names the parameters, states and inputs. Parameters that wander follow the states.
fn declare<'a>(names: &mut Names<'a>, declared: &'a ModelDeclaration) -> Result<Members<'a>> {
    let families = names.families;
    let members = Members {
        parameters: families.expand(&declared.parameters)?,
        states: families.expand(&declared.states)?,
        inputs: families.expand(&declared.inputs)?,
        observed: families.expand_columns(&declared.observe)?,
    };
    let meanings = wander::meanings(&members.parameters, members.states.len());
    names.declare_symbols(&members.parameters, |index| meanings[index])?;
    names.declare_symbols(&members.states, |index| Symbol::State(index, When::NOW))?;
    names.declare_symbols(&members.inputs, |index| Symbol::Input(index, When::NOW))?;
    names.settings.first_input = members.inputs.len();
    Ok(members)
}

/// The model as far as it is known before its span is final.
fn read<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    members: &Members<'a>,
    opened: &Opened<'_>,
    mut sources: Vec<Fingerprint>,
) -> Result<(Model, Timeline)> {
    let source = names.source;
    let parameters = parameters::build(names, &members.parameters)?;
    let wanderers = wander::find(&members.parameters);
    let mut pools = Vec::new();
    let mut observations = pools::observations(names, &members.observed, &mut pools)?;
    let levels = pools::discrepancies(names, declared, &members.states, &wanderers, &mut pools)?;
    let (of_states, of_wanderers) = levels.split_at(members.states.len());
    let mut states = dynamics::states(names, declared, &members.states, of_states)?;
    for (wanderer, &pool) in wanderers.iter().zip(of_wanderers) {
        states.push(wanderer.state(names, states.len(), pool)?);
    }
    let ends = Ends::new(names, &declared.time)?;
    let (observed, inputs) = (&members.observed, &members.inputs);
    let data = data::read(source, opened, &ends, observed, &mut observations, inputs)?;
    sources.push(data.fingerprint);
    let model = Model {
        title: plans::title(source, declared.title.as_deref()),
        equations: Equations::default(),
        span: data.timeline.span,
        calendar: data.timeline.dating.calendar,
        parameters,
        states,
        inputs: inputs
            .iter()
            .map(|input| (input.name.clone(), input.substitute(input.entry.column())))
            .collect(),
        events: Vec::new(),
        moving_events: Vec::new(),
        observations,
        pools,
        experiments: data.experiments,
        equilibria: Vec::new(),
        spline: Default::default(),
        fit: plans::fit(source, declared)?,
        quantities: Vec::new(),
        definitions: Vec::new(),
        forecast: None,
        scenarios: Vec::new(),
        constraints: Vec::new(),
        uncertainty: plans::uncertainty(source, declared)?,
        reading: data.reading,
        warnings: [declared.extras.warnings.clone(), data.warnings].concat(),
        templates: declared.extras.templates.clone(),
        text: source.text().to_owned(),
        sources,
    };
    Ok((model, data.timeline))
}

/// Adds the quantities and the constraints, after which the equations are complete.
fn add_numbers<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    mut quantities: Vec<(Quantity, &Text)>,
    model: &mut Model,
) -> Result<()> {
    let source = names.source;
    let mut constraints = constraints::build(names, &declared.constraints)?;
    for (quantity, _) in &mut quantities {
        quantity.value = names.after_change(quantity.value);
    }
    for (constraint, _) in &mut constraints {
        constraint.body = names.before_change(constraint.body);
    }
    model.equations = std::mem::take(&mut names.equations);
    for (quantity, text) in quantities {
        check_times(source, model, quantity.value, text, Place::Quantity)?;
        model.quantities.push(quantity);
    }
    for (constraint, text) in constraints {
        check_times(source, model, constraint.body, text, Place::Quantity)?;
        model.constraints.push(constraint);
    }
    Ok(())
}

fn check_times(source: &Source, model: &Model, root: Id, text: &Text, place: Place) -> Result<()> {
    dynamics::check_times(model, root, place).map_err(|error| text.blame(source, error))
}

fn check_observed_and_initial_times(
    source: &Source,
    model: &Model,
    members: &Members<'_>,
) -> Result<()> {
    for (column, member) in members.observed.iter().enumerate() {
        let (built, place) = (&model.observations[column], Place::Observation(column));
        check_times(source, model, built.equals, &member.entry.equals, place)?;
        if let Some(formula) = built.sd_formula {
            check_times(source, model, formula, member.key, place)?;
        }
    }
    for (built, member) in model.states.iter().zip(&members.states) {
        if let (Some(root), Some(text)) = (built.initial, &member.entry.initial) {
            check_times(source, model, root, text, Place::Initial)?;
        }
    }
    Ok(())
}
