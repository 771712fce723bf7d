//! How far to trust a result, and why.

use knotwork_infer::results::{Heading, Status};
use serde::Serialize;

use crate::block::{Block, Tone};
use crate::format::sentence;

/// Intervals are clearly too narrow if they hold under this share of the values that they should.
/// The errors of neighbouring rows go together, so a binomial test would cry wolf.
const FAIR_SHARE: f64 = 0.75;

/// Whether intervals at this `level` that held this `share` of some rows have failed their test.
pub(super) fn is_too_narrow(share: f64, level: f64) -> bool {
    share < FAIR_SHARE * level
}

#[derive(Default, Serialize)]
pub(crate) struct Trust {
    /// There is none where nothing speaks for the result or against it.
    pub(crate) verdict: Option<Verdict>,
    /// Sentences on what speaks against it.
    pub(crate) doubts: Vec<String>,
    /// The run's own.
    pub(crate) warnings: Vec<String>,
    /// Sentences on what speaks for it, and on what is assumed.
    pub(crate) remarks: Vec<String>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Verdict {
    tone: Tone,
    headline: &'static str,
}

impl Trust {
    /// Files a finding under the doubts or the remarks.
    pub(super) fn weigh(&mut self, is_doubt: bool, finding: String) {
        if is_doubt {
            self.doubts.push(finding);
        } else {
            self.remarks.push(finding);
        }
    }

    /// Adds how the run ended, and gives the verdict.
    pub(super) fn conclude(&mut self, heading: &Heading, has_answers: bool) {
        self.warnings.clone_from(&heading.warnings);
        self.doubts
            .splice(0..0, heading.message.as_deref().map(sentence));
        let (tone, headline) = match heading.status {
            Status::Converged if self.doubts.len() + self.warnings.len() > 0 => {
                (Tone::Caution, "Use with care")
            }
            Status::Converged if self.remarks.is_empty() => return,
            Status::Converged => (Tone::Clear, "No problem found"),
            _ if has_answers => (Tone::Caution, "Incomplete"),
            _ => (Tone::Failure, "No answer"),
        };
        self.verdict = Some(Verdict { tone, headline });
    }

    /// For the terminal.
    pub(super) fn into_block(self) -> Option<Block> {
        let Verdict { tone, headline } = self.verdict?;
        let warnings = self.warnings.iter().map(|text| format!("warning: {text}"));
        let reasons = self.doubts.into_iter().chain(warnings).chain(self.remarks);
        Some(Block::Verdict {
            tone,
            headline,
            reasons: reasons.collect(),
        })
    }
}
