//! What a run finds, in the shape of its JSON. `docs/results.md` describes each key.

mod analysis;
mod backtest;
mod common;
mod curves;
mod evaluation;
mod forecast;
mod intervals;
pub(crate) mod real;
mod search;
mod studies;

pub use analysis::{Analysis, HeldOut, Multiplier, Multipliers, Round, Unseen};
pub use backtest::{Backtest, Calibration, Forecast, HorizonScores, Origin, Score};
pub use common::{FORMAT, Heading, Numbers, Sds};
pub use curves::{Cell, Curve, Curves, Excursion};
pub use evaluation::Evaluation;
pub use forecast::{
    Difference, Fan, Hub, Outlook, Paths, Peak, Rows, Scenario, SdSummaries, Summary,
};
pub(crate) use intervals::quantile;
pub use intervals::{Band, Bootstrap, End, Interval, Joint, Profile, ProfilePoint, Sampling, Wald};
pub use knotwork_solver::Status;
pub use search::{Attempt, Check, Optimum};
pub use studies::{Coverage, Covered, Simulated, SimulatedColumn, Sweep, SweepPoint};
