//! A result as JSON, and back.

use knotwork_infer::Finding;
use knotwork_model::InputError;
use serde::Deserialize;

use crate::shard::Shard;
use crate::stored::{damaged, parse};

/// A result as its JSON.
pub fn to_json(finding: &Finding) -> String {
    let json = match finding {
        Finding::Analysis(result) => serde_json::to_string_pretty(result),
        Finding::Evaluation(result) => serde_json::to_string_pretty(result),
        Finding::Sweep(result) => serde_json::to_string_pretty(result),
        Finding::Backtest(result) => serde_json::to_string_pretty(result),
        Finding::Coverage(result) => serde_json::to_string_pretty(result),
        Finding::Simulated(result) => serde_json::to_string_pretty(result),
    };
    json.expect("results hold only maps with text keys") + "\n"
}

/// Reads a result file, or a shard as the partial result that it holds.
pub fn read_result(name: &str, bytes: &[u8]) -> Result<Finding, InputError> {
    let value = parse(name, bytes)?;
    let has = |key: &str| value.get(key).is_some();
    if has("shard") {
        return Shard::of_json(name, &value).map(Shard::finish);
    }
    let finding = if has("chi2") {
        Deserialize::deserialize(&value).map(Finding::Evaluation)
    } else if has("points") {
        Deserialize::deserialize(&value).map(Finding::Sweep)
    } else if has("cutoffs") {
        Deserialize::deserialize(&value).map(Finding::Backtest)
    } else if has("coverage") {
        Deserialize::deserialize(&value).map(Finding::Coverage)
    } else if has("truth") {
        Deserialize::deserialize(&value).map(Finding::Simulated)
    } else {
        Deserialize::deserialize(&value).map(Finding::Analysis)
    };
    finding.map_err(|error| damaged(name, &error))
}
