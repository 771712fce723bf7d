//! A result of any kind.

use serde::{Deserialize, Serialize};

use crate::results::{Analysis, Backtest, Coverage, Evaluation, Heading, Simulated, Sweep};

/// A result of any kind.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    /// A fit, or a program's solution.
    Analysis(Box<Analysis>),
    /// The likelihood at given values.
    Evaluation(Evaluation),
    /// A sweep.
    Sweep(Sweep),
    /// A backtest.
    Backtest(Backtest),
    /// A coverage study.
    Coverage(Coverage),
    /// Simulated data.
    Simulated(Simulated),
}

macro_rules! heading_of {
    ($finding:expr, $($borrow:tt)+) => {
        match $finding {
            Finding::Analysis(result) => $($borrow)+ result.heading,
            Finding::Evaluation(result) => $($borrow)+ result.heading,
            Finding::Sweep(result) => $($borrow)+ result.heading,
            Finding::Backtest(result) => $($borrow)+ result.heading,
            Finding::Coverage(result) => $($borrow)+ result.heading,
            Finding::Simulated(result) => $($borrow)+ result.heading,
        }
    };
}

impl Finding {
    /// The text of its result file.
    // This crate is fully optimised and `report` is not. There, a large result took twice as long.
    pub fn to_json(&self) -> String {
        let json = match self {
            Self::Analysis(result) => serde_json::to_string_pretty(result),
            Self::Evaluation(result) => serde_json::to_string_pretty(result),
            Self::Sweep(result) => serde_json::to_string_pretty(result),
            Self::Backtest(result) => serde_json::to_string_pretty(result),
            Self::Coverage(result) => serde_json::to_string_pretty(result),
            Self::Simulated(result) => serde_json::to_string_pretty(result),
        };
        json.expect("results hold only maps with text keys") + "\n"
    }

    /// Its status and provenance.
    pub fn heading(&self) -> &Heading {
        heading_of!(self, &)
    }

    /// The same, to change.
    pub fn heading_mut(&mut self) -> &mut Heading {
        heading_of!(self, &mut)
    }
}
