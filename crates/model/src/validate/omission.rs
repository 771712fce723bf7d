//! Filled cells that are left out of a fit, and what the user is told of them.

use super::timeline::Timeline;

/// How many times a message lists.
const MOST_LISTED: usize = 5;

#[derive(Clone, Copy)]
pub(super) enum Reason {
    NegativeCount,
    CorrectedTotal,
    CensoredTotal,
    NoTrials,
}

/// The cells of one column that are left out for one reason.
pub(super) struct Omission {
    reason: Reason,
    pub(super) times: Vec<f64>,
}

impl Omission {
    pub(super) fn new(reason: Reason) -> Self {
        let times = Vec::new();
        Self { reason, times }
    }

    pub(super) fn report(
        mut self,
        column: &str,
        timeline: &Timeline,
        skipped: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) {
        if self.times.is_empty() {
            return;
        }
        self.times.sort_by(f64::total_cmp);
        self.times.dedup();
        let listed = self.times.iter().take(MOST_LISTED);
        let mut at = Vec::from_iter(listed.map(|&time| timeline.show(time))).join(", ");
        if self.times.len() > MOST_LISTED {
            at += &format!(" and {} more times", self.times.len() - MOST_LISTED);
        }
        let what = match self.reason {
            Reason::NegativeCount => "a negative count",
            Reason::CorrectedTotal => "a total that another corrects",
            Reason::CensoredTotal => "a total that is known only by a limit",
            Reason::NoTrials => "no trials",
        };
        skipped.push(format!("`{column}` at {at} ({what})"));
        warnings.extend(match self.reason {
            Reason::NegativeCount => Some(format!(
                "`{column}` is negative at {at}, which is taken for a correction and left out; the \
                 earlier counts that it corrects are fitted as they stand, so amend those if you \
                 can"
            )),
            Reason::CorrectedTotal => Some(format!(
                "the running total `{column}` falls, which is taken for a negative correction; its \
                 value at {at} is left out, so that the rest rise to the last. To choose \
                 otherwise, empty the cells that are wrong"
            )),
            Reason::CensoredTotal | Reason::NoTrials => None,
        });
    }
}
