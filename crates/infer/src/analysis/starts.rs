//! A fit from many starts, in shards. Each shard is a fit from its own turn of the starts.

use serde::{Deserialize, Serialize};

use super::describe::add_optima;
use crate::estimate::Optima;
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

/// Makes `whole` the best of the parts, with the attempts and the optima of them all.
///
/// Every shard tries the first start, to learn what work a start needs. It is counted once.
pub(super) fn gather(whole: &mut Analysis, parts: &[Part]) {
    let rank = |part: &Part| (!part.has_converged(), part.deviance.is_nan());
    let order = |(_, a): &(usize, &Part), (_, b): &(usize, &Part)| {
        let by_deviance = a.deviance.total_cmp(&b.deviance);
        rank(a).cmp(&rank(b)).then(by_deviance)
    };
    let Some((kept, best)) = parts.iter().enumerate().min_by(order) else {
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
    add_optima(whole, &optima);
}
