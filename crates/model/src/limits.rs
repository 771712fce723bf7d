//! The sizes past which input is refused.

/// The size of a model file.
pub const MODEL_FILE_BYTES: u64 = 64 << 20;
/// The size of a table or an `.nl` file.
pub const DATA_FILE_BYTES: u64 = 1 << 30;
/// The depth of an XML or YAML document, and of an SBML formula with its functions written out.
pub const NESTING: usize = 500;
/// The cells of one sheet of a workbook.
pub const SHEET_CELLS: u64 = 50_000_000;
/// The limit in a count such as `<5`, up to which probabilities are summed.
pub(crate) const COUNT_LIMIT: f64 = 100_000.0;
/// The names that one file may declare, families counted in full; also the length of an index
/// range.
pub const NAMES: usize = 1_000_000;
/// The steps that expanding all families, sums and timed definitions may take.
pub(crate) const EXPANSION_STEPS: usize = 50_000_000;
/// The nodes of the expression graph.
pub(crate) const GRAPH_NODES: usize = 10_000_000;
/// The unknowns of one problem; also its collocation points.
pub const UNKNOWNS: usize = 20_000_000;
/// Bootstrap replicates, coverage replicates or samples.
pub const REPLICATES: usize = 1_000_000;
/// The repeats of one event.
pub const EVENTS: usize = 100_000;
/// Starts, and rounds of reweighting.
pub const REPEATS: usize = 10_000;
/// The seconds of a time limit: about thirty years.
pub const SECONDS: u64 = 1_000_000_000;
/// The times of one forecast.
pub(crate) const FORECAST_TIMES: usize = 10_000;
/// Its quantiles at each time.
pub(crate) const FORECAST_LEVELS: usize = 1000;
/// Its draws, unless it asks for another number.
pub const FORECAST_DRAWS: usize = 1000;
/// The values that one forecast draws, over all its times and columns.
pub const FORECAST_VALUES: usize = 100_000_000;
/// Its scenarios.
pub(crate) const SCENARIOS: usize = 100;
