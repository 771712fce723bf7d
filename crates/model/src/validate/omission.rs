//! Filled cells that are left out of a fit, and what the user is told of them.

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
    /// The time of each, with a row of its experiment.
    pub(super) cells: Vec<(usize, f64)>,
}

impl Omission {
    pub(super) fn new(reason: Reason) -> Self {
        let cells = Vec::new();
        Self { reason, cells }
    }

    /// `place` names a time in the experiment of a row.
    pub(super) fn report(
        self,
        column: &str,
        place: impl Fn(usize, f64) -> String,
        skipped: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) {
        if self.cells.is_empty() {
            return;
        }
        let mut places = Vec::from_iter(
            self.cells
                .iter()
                .map(|&(row, time)| (time, place(row, time))),
        );
        places.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
        places.dedup();
        let listed = places.iter().take(MOST_LISTED);
        let mut at = Vec::from_iter(listed.map(|(_, place)| place.as_str())).join(", ");
        if places.len() > MOST_LISTED {
            at += &format!(" and {} more times", places.len() - MOST_LISTED);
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
                 value at {at} is left out, and so is the increase across the gap. Earlier \
                 increases are fitted as they stand, so amend those if you can; or empty a cell \
                 that is only a slip"
            )),
            Reason::CensoredTotal | Reason::NoTrials => None,
        });
    }
}
