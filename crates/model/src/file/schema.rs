//! The fields of a model file. `docs/model-file.md` gives their meanings.

use serde::Deserialize;

use super::{Entries, EventTime, Moment, Spread, Text};
use crate::Scale;

#[derive(Debug, Deserialize)]
pub(crate) enum Document {
    Model(Box<ModelFile>),
    Problem(Box<ProblemFile>),
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ModelFile {
    pub(crate) format: Option<u32>,
    pub(crate) title: Option<String>,
    pub(crate) time: TimeEntry,
    pub(crate) indices: Entries<IndexEntry>,
    pub(crate) arrays: Entries<ArrayEntry>,
    pub(crate) constants: Entries<f64>,
    pub(crate) parameters: Entries<ParameterEntry>,
    pub(crate) define: Entries<Text>,
    pub(crate) states: Entries<StateEntry>,
    pub(crate) all_states: StateDefaults,
    pub(crate) inputs: Entries<InputEntry>,
    pub(crate) events: Vec<EventEntry>,
    pub(crate) data: Option<DataEntry>,
    pub(crate) observe: Entries<ObserveEntry>,
    pub(crate) spline: SplineEntry,
    pub(crate) fit: FitEntry,
    pub(crate) quantities: Entries<Text>,
    pub(crate) constraints: Vec<Text>,
    pub(crate) uncertainty: UncertaintyEntry,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ProblemFile {
    pub(crate) format: Option<u32>,
    pub(crate) title: Option<String>,
    pub(crate) indices: Entries<IndexEntry>,
    pub(crate) arrays: Entries<ArrayEntry>,
    pub(crate) constants: Entries<f64>,
    pub(crate) variables: Entries<ParameterEntry>,
    pub(crate) define: Entries<Text>,
    #[serde(alias = "minimize")]
    pub(crate) minimise: Option<Text>,
    #[serde(alias = "maximize")]
    pub(crate) maximise: Option<Text>,
    pub(crate) constraints: Vec<Text>,
    pub(crate) quantities: Entries<Text>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TimeEntry {
    pub(crate) from: Option<Moment>,
    pub(crate) to: Option<Moment>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IndexEntry {
    pub(crate) from: i32,
    pub(crate) to: i32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ArrayEntry {
    pub(crate) file: Text,
    #[serde(default)]
    pub(crate) index: Vec<Text>,
    pub(crate) value: Option<Text>,
    pub(crate) sheet: Option<String>,
    pub(crate) decimal: Option<Text>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ParameterEntry {
    pub(crate) start: Option<f64>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    pub(crate) prior: Option<PriorEntry>,
    pub(crate) each: bool,
    pub(crate) scale: Scale,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum PriorEntry {
    Normal { mean: f64, sd: f64 },
    LogNormal { median: f64, sd: f64 },
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StateEntry {
    pub(crate) rate: Text,
    pub(crate) initial: Option<Text>,
    pub(crate) scale: Option<Scale>,
    pub(crate) discrepancy: Option<Spread>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    pub(crate) start: Option<f64>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StateDefaults {
    pub(crate) scale: Option<Scale>,
    pub(crate) discrepancy: Option<Spread>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    pub(crate) start: Option<f64>,
}

#[derive(Debug, Deserialize)]
pub(crate) enum InputEntry {
    Constant(Text),
    Steps(Text),
    Linear(Text),
}

impl InputEntry {
    pub(crate) fn column(&self) -> &Text {
        let (Self::Constant(column) | Self::Steps(column) | Self::Linear(column)) = self;
        column
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EventEntry {
    pub(crate) at: Option<EventTime>,
    pub(crate) every: Option<Text>,
    pub(crate) until: Option<Moment>,
    pub(crate) when: Option<Text>,
    pub(crate) set: Entries<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataEntry {
    pub(crate) file: Option<Text>,
    pub(crate) time: Text,
    pub(crate) from: Option<Moment>,
    pub(crate) until: Option<Moment>,
    pub(crate) by: Option<Text>,
    pub(crate) sheet: Option<String>,
    pub(crate) date_format: Option<Text>,
    pub(crate) decimal: Option<Text>,
    pub(crate) encoding: Option<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ObserveEntry {
    pub(crate) equals: Text,
    #[serde(default)]
    pub(crate) noise: NoiseEntry,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum NoiseEntry {
    Normal {
        #[serde(default)]
        sd: Spread,
    },
    LogNormal {
        #[serde(default)]
        sd: Spread,
    },
    Laplace {
        #[serde(default)]
        sd: Spread,
    },
    Poisson,
    NegativeBinomial {
        #[serde(default)]
        dispersion: Spread,
    },
    StudentT {
        #[serde(default)]
        sd: Spread,
        df: f64,
    },
}

impl Default for NoiseEntry {
    fn default() -> Self {
        Self::Normal {
            sd: Spread::default(),
        }
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SplineEntry {
    pub(crate) degree: Option<usize>,
    pub(crate) basis: Option<usize>,
    pub(crate) points: Option<usize>,
    pub(crate) knots: Option<Vec<Moment>>,
    pub(crate) tolerance: Option<f64>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FitEntry {
    pub(crate) rounds: Option<usize>,
    pub(crate) starts: Option<usize>,
    pub(crate) method: Option<MethodEntry>,
    pub(crate) auto: Option<crate::Criterion>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum MethodEntry {
    Joint,
    Cascade { lambda: f64 },
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct UncertaintyEntry {
    pub(crate) profile: Vec<Text>,
    pub(crate) joint: Vec<(Text, Text)>,
    pub(crate) bootstrap: usize,
    pub(crate) seed: Option<u64>,
    pub(crate) level: Option<f64>,
}
