//! The steps that validate a model, in order.

use knotwork_graph::Id;

use super::dynamics::{self, Place};
use super::families::{Families, Member};
use super::names::Names;
use super::{data, events, parameters, plans, pools};
use crate::declaration::{ModelDeclaration, ObserveEntry, StateEntry, Text};
use crate::error::Result;
use crate::{Equations, Model, Source, Symbol, When};

/// Resolves a model's names, reads its columns, and checks that it can be fitted.
pub fn model(source: &Source, declared: &ModelDeclaration) -> Result<Model> {
    let families = Families::new(source, &declared.indices)?;
    let mut names = Names::new(source, &families, true);
    let parameters = parameters::declare(&mut names, &declared.parameters)?;
    let states = families.expand(&declared.states)?;
    let inputs = families.expand(&declared.inputs)?;
    let observed = families.expand_columns(&declared.observe)?;
    names.declare_symbols(&states, |index| Symbol::State(index, When::NOW))?;
    names.declare_symbols(&inputs, |index| Symbol::Input(index, When::NOW))?;
    let mut sources = vec![source.fingerprint().clone()];
    let quantities = names.declare_values(
        &declared.constants,
        &declared.arrays,
        &declared.define,
        &declared.quantities,
        &mut sources,
    )?;
    let mut pools = Vec::new();
    let observations = pools::observations(&mut names, &observed, &mut pools)?;
    let discrepancies = pools::discrepancies(source, declared, &states, &mut pools)?;
    let built_states = dynamics::states(&mut names, declared, &states, &discrepancies)?;
    let data = data::read(source, declared, &observed, &observations, &inputs)?;
    sources.push(data.fingerprint);
    let mut model = Model {
        title: plans::title(source, declared.title.as_deref()),
        equations: Equations::default(),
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
        spline: plans::spline(source, declared, &data.timeline)?,
        fit: plans::fit(source, declared)?,
        quantities: Vec::new(),
        definitions: Vec::new(),
        forecast: None,
        scenarios: Vec::new(),
        constraints: Vec::new(),
        uncertainty: plans::uncertainty(source, declared)?,
        reading: data.reading,
        warnings: data.warnings,
        text: source.text().to_owned(),
        sources,
    };
    warn_of_late_start(declared, &mut model);
    events::add_events(&mut names, declared, &data.timeline, &mut model)?;
    let constraints = names.constraints(&declared.constraints)?;
    model.equations = names.equations;
    for (quantity, text) in quantities {
        check_times(source, &model, quantity.value, text, Place::Quantity)?;
        model.quantities.push(quantity);
    }
    for (constraint, text) in constraints {
        check_times(source, &model, constraint.body, text, Place::Quantity)?;
        model.constraints.push(constraint);
    }
    check_observed_and_initial_times(source, &model, &observed, &states)?;
    parameters::check_use(source, declared, &mut model)?;
    plans::check_against_model(source, declared, &mut model)?;
    Ok(model)
}

fn warn_of_late_start(declared: &ModelDeclaration, model: &mut Model) {
    let from = model.span.0;
    let has_initial = model.states.iter().any(|state| state.initial.is_some());
    if declared.time.from.is_none() && from != 0.0 && has_initial {
        model.warnings.push(format!(
            "`initial` holds at t = {from}, the first row, and not at time zero; say which you mean with \
             `time: (from: ...)`"
        ));
    }
}

fn check_times(source: &Source, model: &Model, root: Id, text: &Text, place: Place) -> Result<()> {
    dynamics::check_times(model, root, place).map_err(|error| text.blame(source, error))
}

fn check_observed_and_initial_times(
    source: &Source,
    model: &Model,
    observed: &[Member<'_, ObserveEntry>],
    states: &[Member<'_, StateEntry>],
) -> Result<()> {
    for (column, (built, member)) in model.observations.iter().zip(observed).enumerate() {
        let place = Place::Observation(column);
        check_times(source, model, built.equals, &member.entry.equals, place)?;
        if let Some(formula) = built.sd_formula {
            check_times(source, model, formula, member.key, place)?;
        }
    }
    for (built, member) in model.states.iter().zip(states) {
        if let (Some(root), Some(text)) = (built.initial, &member.entry.initial) {
            check_times(source, model, root, text, Place::Initial)?;
        }
    }
    Ok(())
}
