//! The fields of a file, where they differ from a declaration's: it names its tables, and has short
//! forms of spreads.

use knotwork_model::declaration::{
    Amount, Bounded, Entries, EventEntry, ExperimentEntry, Filter, FitEntry, ForecastEntry,
    IndexEntry, InputEntry, Moment, PriorEntry, SplineEntry, Spread, Text, TimeEntry,
    UncertaintyEntry,
};
use knotwork_model::{Measure, Scale};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::syntax::{explain, options};

#[derive(Debug, Deserialize)]
pub(super) enum Root {
    Model(Box<ModelFields>),
    Problem(Box<ProblemFields>),
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ModelFields {
    pub(super) format: Option<u32>,
    pub(super) title: Option<String>,
    pub(super) time: TimeEntry,
    pub(super) indices: Entries<IndexEntry>,
    pub(super) arrays: Entries<ArrayFields>,
    pub(super) constants: Entries<Moment>,
    pub(super) parameters: Entries<ParameterFields>,
    pub(super) define: Entries<Text>,
    pub(super) states: Entries<StateFields>,
    pub(super) all_states: AllStatesFields,
    pub(super) inputs: Entries<InputEntry>,
    pub(super) events: Vec<EventEntry>,
    pub(super) experiments: Entries<ExperimentEntry>,
    pub(super) data: Option<DataFields>,
    pub(super) observe: Entries<ObserveFields>,
    pub(super) spline: SplineEntry,
    pub(super) fit: FitEntry,
    pub(super) quantities: Entries<Text>,
    pub(super) constraints: Vec<Text>,
    pub(super) uncertainty: UncertaintyEntry,
    pub(super) forecast: Option<ForecastEntry>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProblemFields {
    pub(super) format: Option<u32>,
    pub(super) title: Option<String>,
    pub(super) indices: Entries<IndexEntry>,
    pub(super) arrays: Entries<ArrayFields>,
    pub(super) constants: Entries<f64>,
    pub(super) variables: Entries<ParameterFields>,
    pub(super) define: Entries<Text>,
    #[serde(alias = "minimize")]
    pub(super) minimise: Option<Text>,
    #[serde(alias = "maximize")]
    pub(super) maximise: Option<Text>,
    pub(super) constraints: Vec<Text>,
    pub(super) quantities: Entries<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ArrayFields {
    pub(super) file: Text,
    #[serde(default)]
    pub(super) index: Vec<Text>,
    pub(super) value: Option<Text>,
    pub(super) sheet: Option<String>,
    pub(super) decimal: Option<Text>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ParameterFields {
    pub(super) start: Option<Amount>,
    pub(super) min: Option<Amount>,
    pub(super) max: Option<Amount>,
    pub(super) prior: Option<PriorEntry>,
    pub(super) density_of: Option<Measure>,
    pub(super) truncated: bool,
    pub(super) each: bool,
    pub(super) scale: Scale,
    pub(super) wander: Option<WanderFields>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WanderFields {
    pub(super) sd: Option<WrittenSpread>,
    pub(super) towards: Option<Text>,
    pub(super) time: Option<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StateFields {
    pub(super) rate: Text,
    pub(super) initial: Option<Text>,
    pub(super) scale: Option<Scale>,
    pub(super) discrepancy: Option<WrittenSpread>,
    pub(super) min: Option<Amount>,
    pub(super) max: Option<Amount>,
    pub(super) start: Option<Amount>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AllStatesFields {
    pub(super) scale: Option<Scale>,
    pub(super) discrepancy: Option<WrittenSpread>,
    pub(super) min: Option<Amount>,
    pub(super) max: Option<Amount>,
    pub(super) start: Option<Amount>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DataFields {
    pub(super) file: Option<Text>,
    pub(super) time: Text,
    pub(super) from: Option<Moment>,
    pub(super) until: Option<Moment>,
    pub(super) by: Option<Text>,
    pub(super) reported: Option<Text>,
    #[serde(default, rename = "where")]
    pub(super) filter: Filter,
    pub(super) sheet: Option<String>,
    pub(super) date_format: Option<Text>,
    pub(super) decimal: Option<Text>,
    pub(super) encoding: Option<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ObserveFields {
    pub(super) equals: Text,
    pub(super) column: Option<Text>,
    #[serde(default, rename = "where")]
    pub(super) filter: Filter,
    pub(super) lower_limit: Option<Amount>,
    pub(super) upper_limit: Option<Amount>,
    #[serde(default)]
    pub(super) noise: NoiseFields,
    #[serde(default)]
    pub(super) cumulative: bool,
    #[serde(default)]
    pub(super) steady: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum NoiseFields {
    Normal {
        #[serde(default)]
        sd: WrittenSpread,
    },
    LogNormal {
        #[serde(default)]
        sd: WrittenSpread,
    },
    Laplace {
        #[serde(default)]
        sd: WrittenSpread,
    },
    LogLaplace {
        #[serde(default)]
        sd: WrittenSpread,
    },
    Poisson,
    NegativeBinomial {
        #[serde(default)]
        dispersion: WrittenSpread,
    },
    Binomial {
        trials: Amount,
    },
    StudentT {
        #[serde(default)]
        sd: WrittenSpread,
        df: f64,
    },
}

impl Default for NoiseFields {
    fn default() -> Self {
        Self::Normal {
            sd: WrittenSpread::default(),
        }
    }
}

/// A spread as it is written. A bare number is `Fixed`, and text in quotes is a formula.
#[derive(Debug, Default)]
pub(super) struct WrittenSpread(pub(super) Spread);

/// The spreads that are written by name.
#[derive(Deserialize)]
#[serde(rename = "Spread", deny_unknown_fields)]
enum NamedSpread {
    Fixed(Amount),
    Estimate {
        start: Option<Amount>,
        min: Option<Amount>,
        max: Option<Amount>,
    },
    SameAs(Text),
    Column(Text),
    Auto {
        prior: Option<PriorEntry>,
        start: Option<Amount>,
        min: Option<Amount>,
        max: Option<Amount>,
    },
    Exact,
}

impl From<NamedSpread> for Spread {
    fn from(named: NamedSpread) -> Self {
        match named {
            NamedSpread::Fixed(Amount::Number(value)) => Self::Fixed(value),
            NamedSpread::Fixed(Amount::Formula(text)) => Self::Formula(text),
            NamedSpread::Estimate { start, min, max } => {
                Self::Estimate(Bounded { start, min, max })
            }
            NamedSpread::SameAs(name) => Self::SameAs(name),
            NamedSpread::Column(name) => Self::Column(name),
            NamedSpread::Auto {
                prior,
                start,
                min,
                max,
            } => Self::Auto(Bounded { start, min, max }, prior),
            NamedSpread::Exact => Self::Exact,
        }
    }
}

impl<'de> Deserialize<'de> for WrittenSpread {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Fields in memory have no raw text, and their reader knows the short forms.
        if !deserializer.is_human_readable() {
            return NamedSpread::deserialize(deserializer).map(|named| Self(named.into()));
        }
        let raw = <&ron::value::RawValue>::deserialize(deserializer)?;
        let text = raw.trim().get_ron();
        if let Ok(value) = ron::from_str(text) {
            return Ok(Self(Spread::Fixed(value)));
        }
        if text.starts_with('"') {
            let formula = ron::from_str(text).map_err(D::Error::custom)?;
            return Ok(Self(Spread::Formula(formula)));
        }
        if text == "Auto" {
            return Ok(Self(Spread::auto()));
        }
        let mut inner =
            ron::Deserializer::from_str_with_options(text, &options()).map_err(D::Error::custom)?;
        NamedSpread::deserialize(&mut inner)
            .map(|named| Self(named.into()))
            .map_err(|error| {
                let error = explain(&error);
                let advice = error
                    .advice()
                    .unwrap_or("write `Auto`, `Fixed(1)` or `Estimate()`");
                D::Error::custom(format!("{error} in `{text}`: {advice}"))
            })
    }
}
