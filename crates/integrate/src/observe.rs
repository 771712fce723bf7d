//! Integrating an experiment as far as its readouts need, and evaluating those.

use knotwork_model::time_resolution;

use crate::dynamics::Dynamics;
use crate::failure::Failure;
use crate::readout::{Readout, Table};
use crate::settings::{Driver, Run};
use crate::trajectory::{Extreme, Trajectory};
use crate::walk::Walk;

/// A readout, and the values of `t` at which to evaluate it.
pub type Request<'a> = (&'a Readout, &'a [f64]);

/// What one integration found.
#[derive(Debug)]
pub struct Observed {
    /// One for each request.
    pub tables: Vec<Table>,
    /// The least and the greatest value of each state with a bound, if the run asked for those.
    pub extremes: Vec<Extreme>,
    /// The largest size of each state.
    pub peaks: Vec<f64>,
    /// The steps that were tried.
    pub steps: usize,
    /// Why it ended early, if it did. What it reached before that is sound.
    pub failure: Option<Failure>,
}

impl Dynamics {
    /// Integrates one experiment, and evaluates the requests along it.
    pub fn observe(&self, run: Run<'_>, requests: &[Request<'_>]) -> Observed {
        self.observe_driven(run, requests, &mut || Box::new(()))
    }

    /// The same under a driver. The integration may have to be repeated, and `driver` makes a new one each time.
    pub fn observe_driven<'d>(
        &self,
        run: Run<'_>,
        requests: &[Request<'_>],
        driver: &mut dyn FnMut() -> Box<dyn Driver + 'd>,
    ) -> Observed {
        let placed: Vec<_> = requests
            .iter()
            .map(|(readout, nows)| readout.place(self, &run, nows))
            .collect();
        let (mut states, mut times) = (Vec::new(), Vec::new());
        for placed in &placed {
            placed.list_readings(&mut states, &mut times);
        }
        let bounded = if run.finds_extremes {
            &self.bounded[..]
        } else {
            &[]
        };
        let mut sizes = self.sizes.clone();
        let mut steps = 0;
        loop {
            let trajectory = Trajectory::new(
                times.clone(),
                states.clone(),
                run.direction_sizes.len(),
                bounded,
            );
            let end = self.end(trajectory.last_time(), !bounded.is_empty());
            let mut driver = driver();
            let mut walk = Walk::new(
                self,
                Run {
                    max_steps: run.max_steps - steps,
                    ..run
                },
                &mut *driver,
                trajectory,
                &sizes,
            );
            let cause = end.and_then(|end| walk.run(end).err());
            steps += walk.steps;
            // A state that stays far below its typical size was followed too loosely, so its own size is tried next.
            let is_far_below = |&state: &usize| {
                walk.peaks[state] < run.accuracy.onset * sizes[state]
                    && sizes[state] == self.sizes[state]
            };
            let small: Vec<usize> = walk.unresolved_states().filter(is_far_below).collect();
            if cause.is_none() && !small.is_empty() {
                for state in small {
                    sizes[state] = walk.peaks[state];
                }
                continue;
            }
            return Observed {
                tables: placed
                    .iter()
                    .map(|placed| placed.evaluate(self, &run, &walk.trajectory))
                    .collect(),
                failure: cause.map(|cause| Failure {
                    time: walk.time,
                    cause,
                }),
                extremes: walk.trajectory.extremes,
                peaks: walk.peaks,
                steps,
            };
        }
    }

    /// How far to integrate, if at all.
    fn end(&self, last_reading: Option<f64>, is_whole_span: bool) -> Option<f64> {
        let (from, to) = self.span;
        match last_reading {
            Some(last) if last > to + time_resolution(to, from) => Some(last),
            _ if is_whole_span => Some(to),
            last => last.map(|last| last.clamp(from, to)),
        }
    }
}
