//! Shard files, and joining them.

use std::collections::BTreeMap;
use std::path::Path;

use knotwork_infer::results::{FORMAT, Heading};
use knotwork_infer::{Finding, Share, Work};
use knotwork_model::{Fingerprint, InputError};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::stored::{damaged, parse};

/// One machine's part of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shard {
    format: u32,
    shard: Share,
    /// A digest of the changes to the model and of the job's options. Older shards have none.
    #[serde(default)]
    recipe: Option<String>,
    work: Work,
}

impl Shard {
    /// The shard that holds this work, which was done as `recipe` spells out.
    pub fn new(shard: Share, work: Work, recipe: &str) -> Self {
        Self {
            format: FORMAT,
            shard,
            recipe: Some(Fingerprint::of(Path::new(""), recipe.as_bytes()).sha256),
            work,
        }
    }

    /// Reads a shard file.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self, InputError> {
        let value = parse(name, bytes)?;
        if value.get("shard").is_none() {
            return Err(InputError::new(format!("{name} is not a shard"))
                .help("shards are written by `--shard I/N`"));
        }
        Self::of_json(name, &value)
    }

    pub(crate) fn of_json(name: &str, value: &Value) -> Result<Self, InputError> {
        // Its lists follow the order of the names in its maps. The first keys of its heading show
        // whether some tool has changed that order.
        let is_reordered = |draft: &serde_json::Map<String, Value>| {
            let place = |key: &str| draft.keys().position(|own| own == key);
            let places = place("format").zip(place("status"));
            places.is_some_and(|(format, status)| status != format + 1)
        };
        let drafts = value["work"]["draft"].as_object().into_iter();
        let mut drafts = drafts.flat_map(|kinds| kinds.values().filter_map(Value::as_object));
        if drafts.any(is_reordered) {
            return Err(InputError::new(format!(
                "the keys of {name} have been sorted or reordered"
            ))
            .help("use the file as Knotwork wrote it, since their order has a meaning"));
        }
        let shard = Self::deserialize(value).map_err(|error| damaged(name, &error))?;
        let is_possible = (1..=shard.shard.count).contains(&shard.shard.index)
            && shard.shard.count <= knotwork_model::limits::REPLICATES;
        if is_possible {
            Ok(shard)
        } else {
            Err(InputError::new(format!(
                "{name} is damaged: there is no shard {} of {}",
                shard.shard.index, shard.shard.count
            )))
        }
    }

    /// The status and provenance of the work that all shards share.
    pub fn heading(&self) -> &Heading {
        self.work.draft.heading()
    }

    /// The same, to change.
    pub fn heading_mut(&mut self) -> &mut Heading {
        self.work.draft.heading_mut()
    }

    /// Whether it holds all the tasks that fall to it.
    pub fn is_complete(&self) -> bool {
        self.work.done().eq(self.shard.tasks(self.work.tasks))
    }

    /// The partial result that it holds.
    pub(crate) fn finish(self) -> Finding {
        self.work.finish()
    }

    /// Its file's name and text.
    pub fn file(&self) -> crate::File {
        let json = serde_json::to_string(self).expect("shards hold only maps with text keys");
        crate::File::new(
            format!("shard-{}-of-{}.json", self.shard.index, self.shard.count),
            json + "\n",
        )
    }

    /// How this shard differs from one of the same run, if it does.
    fn mismatch(&self, other: &Self) -> Option<&'static str> {
        let objective = |work: &Work| {
            if let Finding::Analysis(analysis) = &work.draft {
                analysis.objective
            } else {
                0.0
            }
        };
        let fits_differ = (objective(&self.work) - objective(&other.work)).abs()
            > 1e-6 * objective(&self.work).abs();
        let (own, theirs) = (self.work.draft.heading(), other.work.draft.heading());
        let hashes = |inputs: &[Fingerprint]| {
            inputs
                .iter()
                .map(|input| input.sha256.clone())
                .collect::<Vec<_>>()
        };
        let recipes = self.recipe.as_ref().zip(other.recipe.as_ref());
        let checks = [
            (self.shard.count != other.shard.count, "number of shards"),
            (own.version != theirs.version, "version of Knotwork"),
            (
                hashes(&own.inputs) != hashes(&theirs.inputs),
                "model file or data",
            ),
            (own.seed != theirs.seed, "seed"),
            (
                own.command != theirs.command || self.work.tasks != other.work.tasks,
                "command",
            ),
            (fits_differ, "fit"),
            (
                recipes.is_some_and(|(own, theirs)| own != theirs),
                "options",
            ),
        ];
        checks
            .into_iter()
            .find(|(differs, _)| *differs)
            .map(|(_, what)| what)
    }
}

/// Joins named shards into the result of the whole run.
pub fn merge(shards: Vec<(String, Shard)>) -> Result<Finding, InputError> {
    let mut by_index: BTreeMap<usize, (String, Shard)> = BTreeMap::new();
    for (name, shard) in shards {
        let Share { index, count } = shard.shard;
        if let Some((first, other)) = by_index.values().next()
            && let Some(what) = shard.mismatch(other)
        {
            return Err(InputError::new(format!(
                "mismatched shards: {name} and {first} differ in their {what}"
            ))
            .help("merge only the shards of one run"));
        }
        if !shard.is_complete() {
            return Err(InputError::new(format!(
                "shard {index} of {count}, in {name}, is incomplete"
            ))
            .help(format!(
                "it was interrupted; run `--shard {index}/{count}` again"
            )));
        }
        if let Some((first, _)) = by_index.insert(index, (name.clone(), shard)) {
            return Err(InputError::new(format!(
                "shard {index} of {count} is repeated, in {first} and {name}"
            ))
            .help("leave one out"));
        }
    }
    let count = by_index
        .values()
        .next()
        .map(|(_, shard)| shard.shard.count)
        .ok_or_else(|| {
            InputError::new("there are no shards to merge")
                .help("name shard files, or the folder that holds them")
        })?;
    let missing: Vec<String> = (1..=count)
        .filter(|index| !by_index.contains_key(index))
        .map(|index| index.to_string())
        .collect();
    let whole = by_index
        .into_values()
        .map(|(_, shard)| shard.work)
        .reduce(|mut whole, work| {
            whole.absorb(work);
            whole
        });
    match whole.filter(|_| missing.is_empty()) {
        Some(whole) => Ok(whole.finish()),
        None => Err(InputError::new(format!(
            "of {count} shards, these are missing: {}",
            missing.join(", ")
        ))
        .help("run them, and merge again")),
    }
}
