//! A fit from many starts, in shards. Each shard is a fit from its own turn of the starts.

use serde::{Deserialize, Serialize};

use super::describe::add_optima;
use crate::estimate::{Optima, lower_failure};
use crate::results::{Analysis, Curves, Optimum, Status, real};

/// A shard that only lists its optima does not say how precise their deviances are.
const LISTED_MARGIN: f64 = 0.01;

/// One shard's fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(super) analysis: Analysis,
    pub(super) curves: Option<Curves>,
    /// What its attempts are measured from.
    #[serde(with = "real")]
    pub(super) deviance: f64,
    /// Where its starts ended. Older shards have only the list in their `analysis`.
    #[serde(default)]
    pub(super) optima: Option<Optima>,
}

impl Part {
    fn has_converged(&self) -> bool {
        self.analysis.heading.status == Status::Converged
    }

    /// Whether its search kept a converged start. That is so too where the fit then turned out to
    /// have run away.
    fn has_best(&self) -> bool {
        self.has_converged() || self.analysis.heading.status == Status::Unbounded
    }

    /// The start that it kept, from which its attempts are measured.
    fn kept_start(&self) -> usize {
        let mut attempts = self.analysis.attempts.iter();
        let kept = attempts.find(|own| own.deviance == 0.0);
        kept.map_or(usize::MAX, |own| own.start)
    }

    fn optima(&self, is_first: bool) -> Optima {
        let listed = || {
            let errors = self.analysis.wald.values().map(|wald| wald.se).collect();
            let list = self.listed_optima(is_first);
            Optima::from_list(&list, (self.deviance, LISTED_MARGIN), errors)
        };
        self.optima.clone().unwrap_or_else(listed)
    }

    /// Those of an older shard, which counts the first start too, and lists none if there is one.
    fn listed_optima(&self, is_first: bool) -> Vec<Optimum> {
        let (analysis, mut optima) = (&self.analysis, self.analysis.optima.clone());
        let attempts = analysis.attempts.iter();
        let mut ends = Vec::from_iter(attempts.filter(|own| own.status == Status::Converged));
        ends.dedup_by_key(|own| own.start);
        if optima.is_empty() && self.has_converged() {
            optima.push(Optimum {
                objective: analysis.objective,
                deviance: Some(0.0),
                starts: ends.len(),
                estimates: analysis.estimates.clone(),
            });
        }
        if let Some(shared) = ends.first().filter(|own| own.start == 0 && !is_first) {
            let ties = |deviance: f64| (deviance - shared.deviance).abs() <= LISTED_MARGIN;
            if let Some(own) = optima.iter_mut().find(|own| own.deviance.is_some_and(ties)) {
                own.starts = own.starts.saturating_sub(1);
            }
        }
        optima.retain(|own| own.starts > 0);
        optima
    }
}

/// The part that a whole run would keep, with its place: of those that tie for the least deviance,
/// the one from the earliest start.
fn best(parts: &[Part]) -> Option<(usize, &Part)> {
    let rank = |part: &Part| (!part.has_best(), part.deviance.is_nan());
    let order = |a: &&Part, b: &&Part| {
        rank(a)
            .cmp(&rank(b))
            .then(a.deviance.total_cmp(&b.deviance))
    };
    let least = parts.iter().min_by(order)?;
    let margin = |part: &Part| part.optima.as_ref().map_or(0.0, Optima::margin);
    let ties = |part: &Part| {
        part.has_best() && part.deviance - least.deviance <= margin(part).max(margin(least))
    };
    let all = parts.iter().enumerate();
    all.filter(|(_, part)| std::ptr::eq(*part, least) || ties(part))
        .min_by_key(|(_, part)| part.kept_start())
}

/// The warning of a failed start that came lower than the fit, unless the fit's own shard gave it.
fn outdone(whole: &Analysis, best: &Part) -> Option<String> {
    let warning = |analysis: &Analysis| {
        let attempts = analysis.attempts.iter();
        let failed = attempts.filter(|own| own.status != Status::Converged);
        let gain = failed.map(|own| -own.deviance).fold(0.0, f64::max);
        lower_failure(gain, analysis.heading.level)
    };
    warning(whole).filter(|_| best.has_converged() && warning(&best.analysis).is_none())
}

/// Makes `whole` the best of the parts, with the attempts and the optima of them all.
///
/// Every shard tries the first start, to learn what work a start needs. It is counted once.
pub(super) fn gather(whole: &mut Analysis, parts: &[Part]) {
    let Some((kept, best)) = best(parts) else {
        return;
    };
    let command = std::mem::take(&mut whole.heading.command);
    *whole = Analysis {
        curves: best.curves.clone(),
        attempts: Vec::new(),
        ..best.analysis.clone()
    };
    whole.heading.command = command;
    let mut optima = best.optima(kept == 0);
    for (index, part) in parts.iter().enumerate() {
        if index != kept {
            optima.absorb(&part.optima(index == 0));
        }
        let attempts = part.analysis.attempts.iter();
        for mut attempt in attempts.filter(|own| index == 0 || own.start > 0).cloned() {
            attempt.deviance += part.deviance - best.deviance;
            whole.attempts.push(attempt);
        }
    }
    whole.attempts.sort_by_key(|attempt| attempt.start);
    whole.heading.warnings.extend(outdone(whole, best));
    add_optima(whole, &optima);
}
