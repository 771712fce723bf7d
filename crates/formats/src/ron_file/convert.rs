//! From a file's fields to a declaration.

use std::sync::Arc;

use knotwork_model::declaration::{
    ArrayEntry, DataEntry, Entries, ModelDeclaration, NoiseEntry, ObserveEntry, ParameterEntry,
    ProblemDeclaration, Spread, StateDefaults, StateEntry, Text, WanderEntry,
};
use knotwork_model::table::TableSource;
use knotwork_model::{InputError, Source};

use super::schema::{
    AllStatesFields, ArrayFields, DataFields, ModelFields, NoiseFields, ObserveFields,
    ParameterFields, ProblemFields, StateFields,
};
use crate::document::{ModelFile, ProblemFile};
use crate::table::{Layout, TableFile};

pub(super) fn model(source: Source, fields: ModelFields) -> Result<ModelFile, InputError> {
    let layout = match &fields.data {
        Some(data) => data_layout(&source, data)?,
        None => Layout::default(),
    };
    let declaration = ModelDeclaration {
        title: fields.title,
        time: fields.time,
        indices: fields.indices,
        arrays: arrays(&source, fields.arrays)?,
        constants: fields.constants,
        parameters: fields.parameters.map(parameter),
        define: fields.define,
        states: fields.states.map(state),
        all_states: all_states(fields.all_states),
        inputs: fields.inputs,
        events: fields.events,
        experiments: fields.experiments,
        data: fields.data.map(|fields| data(&source, fields, &layout)),
        observe: fields.observe.map(observe),
        spline: fields.spline,
        fit: fields.fit,
        quantities: fields.quantities,
        constraints: fields.constraints,
        uncertainty: fields.uncertainty,
        forecast: fields.forecast,
        extras: Default::default(),
    };
    Ok(ModelFile {
        source,
        declaration,
        layout,
        import: None,
    })
}

pub(super) fn problem(source: Source, fields: ProblemFields) -> Result<ProblemFile, InputError> {
    let declaration = ProblemDeclaration {
        title: fields.title,
        indices: fields.indices,
        arrays: arrays(&source, fields.arrays)?,
        constants: fields.constants.map(Into::into),
        variables: fields.variables.map(parameter),
        define: fields.define,
        minimise: fields.minimise,
        maximise: fields.maximise,
        constraints: fields.constraints,
        quantities: fields.quantities,
    };
    Ok(ProblemFile {
        source,
        declaration,
    })
}

/// Applies a setting of a layout, if it is written, and points at it if it is refused.
fn apply(
    source: &Source,
    written: Option<&Text>,
    set: impl FnOnce(&str) -> Result<(), InputError>,
) -> Result<(), InputError> {
    match written {
        Some(text) => set(text).map_err(|error| text.blame(source, error)),
        None => Ok(()),
    }
}

fn data_layout(source: &Source, fields: &DataFields) -> Result<Layout, InputError> {
    let mut layout = Layout::default();
    layout.sheet.clone_from(&fields.sheet);
    apply(source, fields.encoding.as_ref(), |label| {
        layout.set_encoding(label)
    })?;
    apply(source, fields.decimal.as_ref(), |mark| {
        layout.set_decimal(mark)
    })?;
    apply(source, fields.date_format.as_ref(), |name| {
        layout.set_date_format(name)
    })?;
    Ok(layout)
}

fn table(source: &Source, path: &Text, layout: Layout) -> Arc<dyn TableSource> {
    Arc::new(TableFile::named_in(source, path, layout))
}

fn data(source: &Source, fields: DataFields, layout: &Layout) -> DataEntry {
    DataEntry {
        table: fields.file.map(|path| table(source, &path, layout.clone())),
        design: None,
        time: fields.time,
        from: fields.from,
        until: fields.until,
        by: fields.by,
        reported: fields.reported,
        filter: fields.filter,
    }
}

fn arrays(
    source: &Source,
    written: Entries<ArrayFields>,
) -> Result<Entries<ArrayEntry>, InputError> {
    let mut arrays = Vec::new();
    for (name, fields) in written.0 {
        let mut layout = Layout::default();
        layout.sheet = fields.sheet;
        apply(source, fields.decimal.as_ref(), |mark| {
            layout.set_decimal(mark)
        })?;
        let entry = ArrayEntry {
            table: table(source, &fields.file, layout),
            label: fields.file,
            index: fields.index,
            value: fields.value,
        };
        arrays.push((name, entry));
    }
    Ok(Entries(arrays))
}

fn parameter(fields: ParameterFields) -> ParameterEntry {
    ParameterEntry {
        start: fields.start,
        min: fields.min,
        max: fields.max,
        prior: fields.prior,
        density_of: fields.density_of,
        truncated: fields.truncated,
        each: fields.each,
        scale: fields.scale,
        wander: fields.wander.map(|wander| WanderEntry {
            sd: wander.sd.map_or_else(Spread::auto, |written| written.0),
            towards: wander.towards,
            time: wander.time,
        }),
    }
}

fn state(fields: StateFields) -> StateEntry {
    StateEntry {
        rate: fields.rate,
        initial: fields.initial,
        own: StateDefaults {
            scale: fields.scale,
            discrepancy: fields.discrepancy.map(|written| written.0),
            min: fields.min,
            max: fields.max,
            start: fields.start,
        },
    }
}

fn all_states(fields: AllStatesFields) -> StateDefaults {
    StateDefaults {
        scale: fields.scale,
        discrepancy: fields.discrepancy.map(|written| written.0),
        min: fields.min,
        max: fields.max,
        start: fields.start,
    }
}

fn observe(fields: ObserveFields) -> ObserveEntry {
    let noise = match fields.noise {
        NoiseFields::Normal { sd } => NoiseEntry::Normal(sd.0),
        NoiseFields::LogNormal { sd } => NoiseEntry::LogNormal(sd.0),
        NoiseFields::Laplace { sd } => NoiseEntry::Laplace(sd.0),
        NoiseFields::LogLaplace { sd } => NoiseEntry::LogLaplace(sd.0),
        NoiseFields::Poisson => NoiseEntry::Poisson,
        NoiseFields::Binomial { trials } => NoiseEntry::Binomial(trials),
        NoiseFields::NegativeBinomial { dispersion } => NoiseEntry::NegativeBinomial(dispersion.0),
        NoiseFields::StudentT { sd, df } => NoiseEntry::StudentT { sd: sd.0, df },
    };
    ObserveEntry {
        column: fields.column,
        filter: fields.filter,
        lower_limit: fields.lower_limit,
        upper_limit: fields.upper_limit,
        equals: fields.equals,
        noise,
        cumulative: fields.cumulative,
        steady: fields.steady,
    }
}
