//! Building a model in code. It writes the text of a model file, so the two ways cannot drift apart.

use crate::{Error, Model};

/// Fields as they stand between the brackets of a model file. A later one replaces an earlier of the same name.
#[derive(Clone, Debug, Default)]
struct Fields(Vec<(&'static str, String)>);

impl Fields {
    fn with(mut self, name: &'static str, value: String) -> Self {
        self.0.retain(|(other, _)| *other != name);
        self.0.push((name, value));
        self
    }

    fn text(&self) -> String {
        format!(
            "({})",
            self.0
                .iter()
                .map(|(name, value)| format!("{name}: {value}"))
                .collect::<Vec<_>>()
                .join(", ")
        )
    }
}

macro_rules! bounds_and_start {
    () => {
        /// Its least value.
        pub fn min(self, min: f64) -> Self {
            Self(self.0.with("min", format!("{min:?}")))
        }

        /// Its greatest value.
        pub fn max(self, max: f64) -> Self {
            Self(self.0.with("max", format!("{max:?}")))
        }

        /// A first guess.
        pub fn start(self, start: f64) -> Self {
            Self(self.0.with("start", format!("{start:?}")))
        }
    };
}

/// A parameter, for [`ModelBuilder::parameter`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Parameter(Fields);

impl Parameter {
    /// With no bounds or prior, and a start that suits the data.
    pub fn new() -> Self {
        Self::default()
    }

    bounds_and_start!();

    /// A normal prior.
    pub fn normal_prior(self, mean: f64, sd: f64) -> Self {
        Self(
            self.0
                .with("prior", format!("Normal(mean: {mean:?}, sd: {sd:?})")),
        )
    }
}

/// A state, for [`ModelBuilder::state`].
#[derive(Clone, Debug)]
#[must_use]
pub struct State(Fields);

impl State {
    /// A state that follows this rate exactly, from an estimated first value.
    pub fn new(rate: &str) -> Self {
        Self(Fields::default().with("rate", format!("{rate:?}")))
    }

    /// Its value at the start of the span.
    pub fn initial(self, expression: &str) -> Self {
        Self(self.0.with("initial", format!("{expression:?}")))
    }

    /// Lets it stray from its equation by this sd for each root unit of time.
    pub fn discrepancy(self, sd: f64) -> Self {
        Self(self.0.with("discrepancy", format!("Fixed({sd:?})")))
    }

    bounds_and_start!();
}

/// The common parts of a model, with expressions written as in a model file. For the rest, use [`Model::parse`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    fields: Fields,
    /// Each entry of each map: the map's name, and the entry's text.
    entries: Vec<(&'static str, String)>,
    table: Option<String>,
}

impl ModelBuilder {
    fn entry(mut self, map: &'static str, name: &str, value: String) -> Self {
        self.entries.push((map, format!("{name:?}: {value}")));
        self
    }

    /// The span. One that runs past the data makes a forecast.
    pub fn span(self, from: f64, to: f64) -> Self {
        Self {
            fields: self
                .fields
                .with("time", format!("(from: {from:?}, to: {to:?})")),
            ..self
        }
    }

    /// A named number.
    pub fn constant(self, name: &str, value: f64) -> Self {
        self.entry("constants", name, format!("{value:?}"))
    }

    /// A number to estimate.
    pub fn parameter(self, name: &str, parameter: Parameter) -> Self {
        self.entry("parameters", name, parameter.0.text())
    }

    /// A function of time with a differential equation.
    pub fn state(self, name: &str, state: State) -> Self {
        self.entry("states", name, state.0.text())
    }

    /// A column that measures an expression, with normal noise of an estimated sd.
    pub fn observe(self, column: &str, equals: &str) -> Self {
        self.entry("observe", column, format!("(equals: {equals:?})"))
    }

    /// An expression to report, such as `x(10)`.
    pub fn quantity(self, name: &str, expression: &str) -> Self {
        self.entry("quantities", name, format!("{expression:?}"))
    }

    /// The data, as the text of a CSV file, and the name of its time column.
    pub fn table(self, time_column: &str, csv: &str) -> Self {
        Self {
            fields: self.fields.with("data", format!("(time: {time_column:?})")),
            table: Some(csv.to_owned()),
            ..self
        }
    }

    /// Checks the model.
    pub fn build(self) -> Result<Model, Error> {
        let map = |fields: Fields, map: &'static str| {
            let entries: Vec<&str> = self
                .entries
                .iter()
                .filter(|(own, _)| *own == map)
                .map(|(_, entry)| entry.as_str())
                .collect();
            fields.with(map, format!("{{\n{}\n}}", entries.join(",\n")))
        };
        let fields = ["constants", "parameters", "states", "observe", "quantities"]
            .into_iter()
            .fold(self.fields.clone(), map);
        Model::from_text(
            &format!("Model{}", fields.text()),
            "model".as_ref(),
            self.table,
        )
    }
}
