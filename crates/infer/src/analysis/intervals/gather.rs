//! Filling in an analysis from its finished tasks.

use knotwork_model::list_first;

use super::piece::Piece;
use super::{bootstrap, joint, rto};
use crate::analysis::held_out;
use crate::results::Analysis;

/// The pieces are in the order of their tasks.
pub(crate) fn gather(analysis: &mut Analysis, pieces: impl Iterator<Item = Piece>) {
    let (mut replicates, mut proposals) = (Vec::new(), Vec::new());
    for piece in pieces {
        match piece {
            Piece::Side(side) => side.add_to(analysis),
            Piece::JointLine(line) => line.add_to(analysis),
            Piece::Replicate(replicate) => replicates.push(replicate),
            Piece::Proposal(proposal) => proposals.push(proposal),
            Piece::Forecast(forecast) => forecast.add_to(analysis),
        }
    }
    bootstrap::gather(analysis, replicates);
    rto::gather(analysis, &proposals);
    joint::warn(analysis);
    warn_of_drift(analysis);
    if analysis.outlook.is_none() {
        analysis.held_out = held_out::of_bootstrap(analysis);
    }
}

/// Intervals hold the sds, so they know nothing of how an estimate moves from one round to the
/// next.
fn warn_of_drift(analysis: &mut Analysis) {
    let [.., before, last] = &analysis.rounds[..] else {
        return;
    };
    if before.sd.discrepancy == last.sd.discrepancy {
        return;
    }
    let has_drifted = |name: &&String| {
        let mut values = analysis
            .rounds
            .iter()
            .rev()
            .take(3)
            .filter_map(|round| round.estimates.get(*name));
        analysis
            .interval(name)
            .is_some_and(|interval| values.any(|value| !interval.holds(*value)))
    };
    let drifted: Vec<&str> = last
        .estimates
        .keys()
        .filter(has_drifted)
        .map(String::as_str)
        .collect();
    if !drifted.is_empty() {
        let names = list_first(&drifted, 3);
        analysis.heading.warnings.push(format!(
            "{names}: the drift between rounds of reweighting is wider than the interval; use \
             `discrepancy: Auto`, or sweep `fit.rounds` to see how far it goes"
        ));
    }
}
