//! Reading a result back from its JSON.

use knotwork_infer::Finding;
use knotwork_model::InputError;
use serde::Deserialize;

use crate::shard::Shard;
use crate::stored::{damaged, parse};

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
