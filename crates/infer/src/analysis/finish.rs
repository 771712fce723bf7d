//! Joining the pieces of finished tasks into a result.

use super::finding::Finding;
use super::piece::Piece;
use super::work::Work;
use super::{intervals, starts, studies};
use crate::results::Status;

impl Work {
    /// The result. If any task is missing, it is marked as interrupted.
    pub fn finish(mut self) -> Finding {
        self.pieces.sort_by_key(|(index, _)| *index);
        let done = self.pieces.len();
        let has_starts = matches!(self.pieces.first(), Some((_, Piece::Starts(_))));
        let pieces = self.pieces.into_iter().map(|(_, piece)| piece);
        match &mut self.draft {
            Finding::Analysis(analysis) if has_starts => {
                let parts = pieces.filter_map(|piece| match piece {
                    Piece::Starts(part) => Some(*part),
                    _ => None,
                });
                starts::gather(analysis, &parts.collect::<Vec<_>>());
            }
            Finding::Analysis(analysis) => {
                analysis.curves = self.curves;
                let own = pieces.filter_map(|piece| match piece {
                    Piece::Interval(piece) => Some(piece),
                    _ => None,
                });
                intervals::gather(analysis, own);
            }
            Finding::Sweep(sweep) => studies::gather_sweep(sweep, pieces),
            Finding::Backtest(backtest) => studies::gather_backtest(backtest, pieces),
            Finding::Coverage(coverage) => studies::gather_coverage(coverage, pieces),
            Finding::Evaluation(_) | Finding::Simulated(_) => {}
        }
        if done < self.tasks {
            let heading = self.draft.heading_mut();
            heading.status = Status::Interrupted;
            heading.message = Some(format!(
                "interrupted after {done} of {} tasks; what is shown comes from those",
                self.tasks
            ));
        }
        self.draft
    }
}
