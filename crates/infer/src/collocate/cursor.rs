//! What a kernel's symbols are at one point: which unknowns, with which weights, and which data.

use indexmap::{IndexMap, IndexSet};
use knotwork_diff::Input;
use knotwork_model::{Model, Signal, Symbol, time_resolution};

use super::basis::Sample;
use super::layout::Layout;
use super::mesh::Kind;

/// A basis, and the time at which it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reading {
    pub(super) kind: Kind,
    /// That at which state 0 would be read, so that states which are read together share it.
    pub(super) when: Symbol,
    pub(super) from_left: bool,
}

/// The unknowns that an input is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Field {
    State(usize, Reading),
    Parameter(usize),
}

/// How an input is made from its field, which is named by its order of appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Recipe {
    pub(super) field: usize,
    pub(super) reading: Option<Reading>,
    pub(super) is_slope: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Datum {
    Symbol(Symbol),
    Constant(f64),
}

/// One list, as the kernel of its shape sees it.
pub(super) struct Instance {
    pub(super) list: usize,
    pub(super) fields: Vec<Field>,
    pub(super) data: Vec<Datum>,
}

/// What a kernel's inputs and data are read from.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub(crate) model: &'a Model,
    pub(crate) layout: &'a Layout,
    pub(crate) widths: &'a [f64],
    /// The fitted values of each series, for the kernels that hold them.
    pub(crate) observed: &'a [Vec<f64>],
}

/// The time of an event that `time` falls short of only by rounding, or else `time`.
fn aligned(model: &Model, time: f64) -> f64 {
    let next = model.events.partition_point(|event| event.at < time);
    let at = model.events.get(next).map(|event| event.at);
    at.filter(|at| at - time <= time_resolution(*at, model.span.0))
        .unwrap_or(time)
}

/// What a block needs to know of one point.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    site: Site<'a>,
    /// Whether its points are those of an equation, which lie on purpose just short of each jump.
    is_equation: bool,
    samples: Vec<(Reading, Sample)>,
    /// For each list of weights: its sample, whether it is of slopes, and its length.
    lists: Vec<(usize, bool, usize)>,
    /// For each field: its sample, if it is a state's, and its width.
    fields: Vec<(usize, usize)>,
    pub(super) columns: Vec<u32>,
    pub(super) weights: Vec<f64>,
    pub(super) data: Vec<f64>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(recipes: &[Recipe], site: Site<'a>) -> (Self, knotwork_diff::Layout) {
        let (mut readings, mut lists, mut fields) = (IndexSet::new(), IndexMap::new(), Vec::new());
        let mut layout = knotwork_diff::Layout::default();
        for recipe in recipes {
            let width = recipe.reading.map_or(1, |reading| {
                site.layout.meshes[0].basis(reading.kind).degree + 1
            });
            let sample = recipe
                .reading
                .map(|reading| readings.insert_full(reading).0);
            let weights = sample.map(|sample| {
                *lists
                    .entry((sample, recipe.is_slope, width))
                    .or_insert_with(|| {
                        layout.weights += width;
                        layout.weights - width
                    })
            });
            layout.inputs.push(Input {
                field: recipe.field,
                weights,
            });
            layout.widths.resize(recipe.field + 1, width);
            fields.resize(recipe.field + 1, (sample.unwrap_or(0), width));
        }
        let samples = readings
            .into_iter()
            .map(|reading| (reading, Sample::default()))
            .collect();
        (
            Self {
                site,
                is_equation: recipes.iter().any(|recipe| recipe.is_slope),
                samples,
                lists: lists.into_keys().collect(),
                fields,
                columns: Vec::new(),
                weights: Vec::new(),
                data: Vec::new(),
            },
            layout,
        )
    }

    /// Moves to the `point`th time of a list in an experiment.
    pub(super) fn move_to(
        &mut self,
        instance: &Instance,
        experiment: usize,
        point: usize,
        time: f64,
    ) {
        let Site {
            model,
            layout,
            widths,
            observed,
        } = self.site;
        let signals = &model.experiments[experiment].signals;
        let time_read = |symbol| {
            model
                .equations
                .time_read(symbol, signals, time)
                .unwrap_or(time)
        };
        for (reading, sample) in &mut self.samples {
            let mut time = time_read(reading.when).clamp(model.span.0, model.span.1);
            if !self.is_equation {
                time = aligned(model, time);
            }
            *sample = layout.meshes[experiment]
                .basis(reading.kind)
                .sample(time, reading.from_left);
        }
        self.weights.clear();
        for &(sample, is_slope, width) in &self.lists {
            let sample = &self.samples[sample].1;
            self.weights.extend_from_slice(if is_slope {
                &sample.slopes[..width]
            } else {
                &sample.values[..width]
            });
        }
        self.columns.clear();
        for (field, &(sample, width)) in instance.fields.iter().zip(&self.fields) {
            match *field {
                Field::Parameter(index) => self
                    .columns
                    .push(layout.parameter(experiment, index) as u32),
                Field::State(index, _) => self.columns.extend(
                    layout
                        .coefficients(experiment, index, self.samples[sample].1.first)
                        .take(width)
                        .map(|column| column as u32),
                ),
            }
        }
        let input_at = if self.is_equation {
            Signal::exactly_at
        } else {
            Signal::at
        };
        self.data.clear();
        self.data
            .extend(instance.data.iter().map(|datum| match *datum {
                Datum::Constant(value) => value,
                Datum::Symbol(symbol @ (Symbol::Input(input, _) | Symbol::InputAt(input, _))) => {
                    input_at(&signals[input], time_read(symbol))
                }
                Datum::Symbol(Symbol::Width(index)) => widths[index],
                Datum::Symbol(Symbol::Observed) => {
                    observed[instance.list * model.experiments.len() + experiment][point]
                }
                Datum::Symbol(_) => time,
            }));
    }
}
