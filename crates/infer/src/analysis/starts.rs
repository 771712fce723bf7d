//! A fit from many starts, in shards. Each shard is a fit from its own turn of the starts.

use serde::{Deserialize, Serialize};

use crate::results::{Analysis, Curves, Optimum, Status, real};

/// Optima of two shards whose deviances are this close count as one.
const SAME_DEVIANCE: f64 = 0.01;

/// Estimates that are this many standard errors apart are different answers.
const SAME_ESTIMATE: f64 = 1.0;

/// One shard's fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(super) analysis: Analysis,
    pub(super) curves: Option<Curves>,
    /// What its attempts and its optima are measured from.
    #[serde(with = "real")]
    pub(super) deviance: f64,
}

impl Part {
    fn has_converged(&self) -> bool {
        self.analysis.heading.status == Status::Converged
    }

    /// Its optima, of which a fit lists none if there is only one.
    fn optima(&self) -> Vec<Optimum> {
        let Analysis {
            optima,
            attempts,
            objective,
            estimates,
            ..
        } = &self.analysis;
        if !optima.is_empty() || !self.has_converged() {
            return optima.clone();
        }
        let converged = attempts
            .iter()
            .filter(|own| own.status == Status::Converged);
        let mut starts: Vec<usize> = converged.map(|own| own.start).collect();
        starts.dedup();
        vec![Optimum {
            objective: *objective,
            deviance: Some(0.0),
            starts: starts.len(),
            estimates: estimates.clone(),
        }]
    }
}

/// Makes `whole` the best of the parts, with the attempts and the optima of them all.
///
/// Every shard tries the first start, to learn what work a start needs. It is counted once.
pub(super) fn gather(whole: &mut Analysis, parts: &[Part]) {
    let rank = |part: &&Part| (!part.has_converged(), part.deviance.is_nan());
    let order = |a: &&Part, b: &&Part| {
        rank(a)
            .cmp(&rank(b))
            .then(a.deviance.total_cmp(&b.deviance))
    };
    let Some(best) = parts.iter().min_by(order) else {
        return;
    };
    let command = std::mem::take(&mut whole.heading.command);
    *whole = Analysis {
        curves: best.curves.clone(),
        attempts: Vec::new(),
        optima: Vec::new(),
        ..best.analysis.clone()
    };
    whole.heading.command = command;
    for (index, part) in parts.iter().enumerate() {
        let mut optima = part.optima();
        for attempt in &part.analysis.attempts {
            if index == 0 || attempt.start > 0 {
                let mut attempt = attempt.clone();
                attempt.deviance += part.deviance - best.deviance;
                whole.attempts.push(attempt);
            } else if attempt.status == Status::Converged
                && let Some(own) = optima.iter_mut().find(|own| ties(own, attempt.deviance))
            {
                own.starts = own.starts.saturating_sub(1);
            }
        }
        for optimum in optima.into_iter().filter(|own| own.starts > 0) {
            let deviance = optimum
                .deviance
                .map(|own| own + part.deviance - best.deviance);
            add(
                whole,
                Optimum {
                    deviance,
                    ..optimum
                },
            );
        }
    }
    whole.attempts.sort_by_key(|attempt| attempt.start);
    conclude(whole);
}

fn gap(optimum: &Optimum) -> f64 {
    optimum.deviance.unwrap_or(f64::INFINITY)
}

fn ties(optimum: &Optimum, deviance: f64) -> bool {
    (gap(optimum) - deviance).abs() <= SAME_DEVIANCE
}

fn add(whole: &mut Analysis, new: Optimum) {
    let agrees = |known: &Optimum| {
        whole.wald.iter().all(|(name, wald)| {
            match (wald.se, known.estimates.get(name), new.estimates.get(name)) {
                (Some(error), Some(a), Some(b)) => (a - b).abs() <= SAME_ESTIMATE * error,
                _ => true,
            }
        })
    };
    match whole
        .optima
        .iter()
        .position(|known| ties(known, gap(&new)) && agrees(known))
    {
        Some(place) => whole.optima[place].starts += new.starts,
        None => whole.optima.push(new),
    }
}

/// What one shard said of its own optima gives way to what holds of them all.
fn conclude(whole: &mut Analysis) {
    whole.optima.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
    let warnings = &mut whole.heading.warnings;
    warnings.retain(|warning| !warning.starts_with(crate::estimate::OPTIMA_WARNING));
    let [first, second, ..] = &whole.optima[..] else {
        return whole.optima.clear();
    };
    let counts = (whole.optima.len(), first.starts);
    warnings.extend(crate::estimate::optima_warning(
        counts,
        gap(second),
        whole.heading.level,
        Vec::new,
    ));
}
