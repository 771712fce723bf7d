//! What to find besides the estimates.

use std::collections::HashSet;

use knotwork_infer::HubLabels;
use knotwork_model::{Model, limits};

use crate::error::{Error, input, refusal, require_count};

/// What to find besides the estimates and their Wald intervals. The default is the curves alone.
///
/// [`Model::intervals`](crate::Model::intervals) gives those that a model itself asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Intervals {
    /// The parameters and quantities to profile. A family's name stands for all its members.
    pub profile: Vec<String>,
    /// The pairs of single names to profile together.
    pub joint: Vec<(String, String)>,
    /// The number of bootstrap replicates, which also give the bands.
    pub bootstrap: usize,
    /// The number of randomise-then-optimise proposals.
    pub proposals: usize,
    /// Whether to make the forecast that the model asks for, in its file or by
    /// [`Overrides::forecast`](crate::Overrides::forecast).
    pub forecast: bool,
    /// How to label that forecast in the file for a forecast hub.
    pub hub: HubLabels,
    /// Whether to keep the trajectories, which the figures of a report are drawn from. Without
    /// them a bootstrap has no bands.
    pub curves: bool,
}

impl Default for Intervals {
    fn default() -> Self {
        Self {
            profile: Vec::new(),
            joint: Vec::new(),
            bootstrap: 0,
            proposals: 0,
            forecast: false,
            hub: HubLabels::default(),
            curves: true,
        }
    }
}

impl Intervals {
    /// The same request, checked against a model, with each name single and given once.
    pub(crate) fn resolved(&self, model: &Model) -> Result<Self, Error> {
        require_count("replicates", self.bootstrap, 0, limits::REPLICATES)?;
        require_count("proposals", self.proposals, 0, limits::REPLICATES)?;
        let members = |name: &str| model.resolve_estimate(name).map_err(input);
        for (first, second) in &self.joint {
            if first == second
                || members(first)? != [first.as_str()]
                || members(second)? != [second.as_str()]
            {
                return Err(refusal(
                    "a joint profile needs two different single names",
                    "name one member of a family, as in `k[1]`",
                ));
            }
        }
        Ok(Self {
            profile: resolve_names(model, &self.profile)?,
            ..self.clone()
        })
    }
}

/// The estimates that the names mean, each once.
pub(crate) fn resolve_names(model: &Model, names: &[String]) -> Result<Vec<String>, Error> {
    let all: HashSet<String> = model.estimands().into_iter().map(|one| one.name).collect();
    let mut resolved = Vec::new();
    for name in names {
        if all.contains(name) {
            resolved.push(name.clone());
        } else {
            resolved.extend(model.resolve_estimate(name).map_err(input)?);
        }
    }
    let mut seen = HashSet::new();
    resolved.retain(|name| seen.insert(name.clone()));
    Ok(resolved)
}
