//! All that a model or a problem can say, before any name is resolved. `docs/model-file.md` gives
//! the meanings.
//!
//! Every reader and the builder produce these types. The simple ones can be filled through serde.

mod entries;
mod set;
mod text;
mod values;

pub use entries::{
    ArrayEntry, ChangeEntry, DataEntry, EventEntry, ExperimentEntry, Extras, FitEntry,
    ForecastEntry, IndexEntry, InputEntry, MethodEntry, ModelDeclaration, NoiseEntry, ObserveEntry,
    ParameterEntry, ProblemDeclaration, SplineEntry, StateDefaults, StateEntry, TimeEntry,
    UncertaintyEntry, WanderEntry,
};
pub use text::Text;
pub use values::{
    Amount, Bounded, Choices, Entries, EventTime, Filter, Moment, PriorEntry, Spread,
};
