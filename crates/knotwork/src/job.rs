//! Work that can be run whole, or in shards on several machines.

use std::fmt;

use knotwork_infer::results::{Analysis, Backtest, Coverage, Sweep};
use knotwork_infer::{Context, Finding, Share, Work};
use knotwork_model::limits;

use crate::engine::Relay;
use crate::error::{Error, refusal};
use crate::monitor::Monitor;
use crate::shard::Shard;

type Start<'a> = dyn Fn(Context<'_>) -> Result<Work, Error> + Send + Sync + 'a;

/// A fit or a study that has yet to run, and that yields a `T`.
///
/// A fit that fails or is interrupted is no error here: the `heading` of the result has a status
/// and a message.
#[must_use = "a job does nothing until it is run"]
pub struct Job<'a, T> {
    start: Box<Start<'a>>,
    result: fn(Finding) -> T,
    /// Shards that differ in this are not of one run.
    recipe: String,
}

impl<T> Job<'_, T> {
    /// Does all the work, on all threads. Pass `&()` to watch nothing.
    pub fn run(&self, monitor: &dyn Monitor) -> Result<T, Error> {
        let work = (self.start)(Context::whole(&Relay(monitor)))?;
        Ok((self.result)(work.finish()))
    }

    /// Does part `index` of `count`, counted from one, for [`Report::merge`](crate::Report::merge)
    /// to join.
    pub fn run_shard(
        &self,
        index: usize,
        count: usize,
        monitor: &dyn Monitor,
    ) -> Result<Shard, Error> {
        if !(1..=count).contains(&index) || count > limits::REPLICATES {
            return Err(refusal(
                format!("there is no shard {index} of {count}"),
                format!(
                    "shards are counted from 1, and there may be {}",
                    limits::REPLICATES
                ),
            ));
        }
        let share = Share { index, count };
        let monitor = &Relay(monitor);
        let work = (self.start)(Context { monitor, share })?;
        Ok(Shard(knotwork_report::Shard::new(
            share,
            work,
            &self.recipe,
        )))
    }
}

impl<T> fmt::Debug for Job<'_, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Job").finish_non_exhaustive()
    }
}

/// A result that a job can yield.
pub(crate) trait Yield {
    fn from_finding(finding: Finding) -> Self;
}

impl Yield for Analysis {
    fn from_finding(finding: Finding) -> Self {
        let Finding::Analysis(analysis) = finding else {
            unreachable!("a fit yields an analysis")
        };
        *analysis
    }
}

macro_rules! study_yields {
    ($($kind:ident),*) => {$(
        impl Yield for $kind {
            fn from_finding(finding: Finding) -> Self {
                let Finding::$kind(result) = finding else {
                    unreachable!("a study yields a result of its own kind")
                };
                result
            }
        }
    )*};
}

study_yields!(Sweep, Backtest, Coverage);

pub(crate) fn job<'a, T: Yield>(
    recipe: String,
    start: impl Fn(Context<'_>) -> Result<Work, Error> + Send + Sync + 'a,
) -> Job<'a, T> {
    Job {
        start: Box::new(start),
        result: T::from_finding,
        recipe,
    }
}

/// Sets how many threads all later work uses; the default is one for each core. Results do not
/// depend on it.
///
/// It fails once any work has started the threads, or if it has been called before.
pub fn set_threads(count: usize) -> Result<(), Error> {
    if count == 0 {
        return Err(refusal("work needs at least one thread", ""));
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .use_current_thread();
    pool.build_global()
        .map_err(|error| refusal(format!("cannot use {count} threads: {error}"), ""))
}
