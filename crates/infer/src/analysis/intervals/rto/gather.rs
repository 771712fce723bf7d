//! The Metropolis chain over finished proposals.

use statrs::statistics::Statistics;

use super::proposer::Proposal;
use crate::results::{Analysis, Interval};

/// With fewer effective samples than this, the chain's summaries are mostly noise.
const FEW: f64 = 50.0;

/// Proposals are independent of the chain, so each is accepted with the ratio of its weight to the
/// current one's.
pub(crate) fn gather(analysis: &mut Analysis, proposals: &[Proposal]) {
    let Some(mut sampling) = analysis.rto.take() else {
        return;
    };
    let (mut current, mut chain, mut log_weights, mut accepted): (Option<(f64, &[f64])>, _, _, _) =
        (None, Vec::new(), Vec::new(), 0);
    for proposal in proposals {
        match proposal {
            Proposal::Failed => sampling.failed += 1,
            Proposal::OutOfBounds => sampling.out_of_bounds += 1,
            Proposal::Made {
                log_weight,
                chance,
                estimates,
            } => {
                log_weights.push(*log_weight);
                if current.is_none_or(|(held, _)| chance.ln() <= log_weight - held) {
                    (current, accepted) = (Some((*log_weight, &estimates[..])), accepted + 1);
                }
            }
        }
        chain.extend(current.map(|(_, estimates)| estimates));
    }
    let heaviest = log_weights
        .iter()
        .copied()
        .fold(f64::NEG_INFINITY, f64::max);
    let moment = |power: f64| {
        log_weights
            .iter()
            .map(|log_weight| (power * (log_weight - heaviest)).exp())
            .sum::<f64>()
    };
    sampling.effective_sample_size = if chain.is_empty() {
        0.0
    } else {
        moment(1.0).powi(2) / moment(2.0)
    };
    sampling.acceptance = f64::from(accepted) / proposals.len().max(1) as f64;
    sampling.samples = analysis.by_name(chain.iter().copied());
    for (name, values) in &sampling.samples {
        sampling.mean.insert(name.clone(), values.mean());
        sampling.sd.insert(name.clone(), values.std_dev());
        sampling.intervals.insert(
            name.clone(),
            Interval::of_sample(values.iter().copied(), analysis.heading.level),
        );
    }
    if sampling.effective_sample_size < FEW {
        analysis.heading.warnings.push(format!(
            "the randomise-then-optimise chain has an effective sample size of {:.1}, too few to \
             trust; use more proposals, or the bootstrap",
            sampling.effective_sample_size
        ));
    }
    if sampling.failed > 0 {
        analysis.heading.warnings.push(format!(
            "{} randomise-then-optimise proposals had no solution, so the chain may miss a part of \
             the posterior; compare it with a profile",
            sampling.failed
        ));
    }
    analysis.rto = Some(sampling);
}
