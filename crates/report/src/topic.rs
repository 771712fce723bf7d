//! The parts of a report. Each gathers the tables and the figures on one subject.

/// In the order of the page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    /// The figures that are never folded away. The first is drawn large.
    Answer,
    Forecast,
    Scenarios,
    Scores,
    Estimates,
    Values,
    Constraints,
    States,
    Fit,
    Discrepancy,
    Search,
}

impl Topic {
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Answer => "The answer",
            Self::Forecast => "The forecast in numbers",
            Self::Scenarios => "Scenarios",
            Self::Scores => "Scores in detail",
            Self::Estimates => "All estimates",
            Self::Values => "The values",
            Self::Constraints => "Constraints",
            Self::States => "What the model says over time",
            Self::Fit => "How well the model fits",
            Self::Discrepancy => "Where the equations miss",
            Self::Search => "How the answer was sought and checked",
        }
    }
}
