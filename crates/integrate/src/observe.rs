//! Integrating an experiment as far as its readouts need, and evaluating those.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use knotwork_model::time_resolution;

use crate::dynamics::Dynamics;
use crate::failure::Failure;
use crate::readout::{Readout, Table};
use crate::settings::{Driver, Run};
use crate::steady::{Origin, negligible};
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
    /// The steps that were tried, but for those to a steady state that it began at.
    pub steps: usize,
    /// Why it ended early, if it did. What it reached before that is sound.
    pub failure: Option<Failure>,
}

/// The steady states that have been found, for other experiments to begin at. It serves one
/// accuracy, and runs that all want derivatives or all do not.
#[derive(Default)]
pub struct Equilibria(Mutex<Vec<Arc<Equilibrium>>>);

impl Equilibria {
    fn known(&self) -> MutexGuard<'_, Vec<Arc<Equilibrium>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The steps that they took to find.
    pub fn steps(&self) -> usize {
        let known = self.known();
        known
            .iter()
            .filter_map(|own| Some(own.followed.get()?.steps))
            .sum()
    }

    fn entry(&self, run: &Run<'_>) -> Arc<Equilibrium> {
        let (course, values) = (run.experiment, [run.parameters, run.first_values].concat());
        let mut known = self.known();
        let place = known
            .iter()
            .position(|own| own.course == course && own.values == values);
        let place = place.unwrap_or_else(|| {
            known.push(Arc::new(Equilibrium {
                course,
                values,
                followed: OnceLock::new(),
            }));
            known.len() - 1
        });
        Arc::clone(&known[place])
    }
}

struct Equilibrium {
    course: usize,
    /// The parameters and the first values that it was found from.
    values: Vec<f64>,
    followed: OnceLock<Followed>,
}

/// One course, integrated.
struct Followed {
    trajectory: Trajectory,
    peaks: Vec<f64>,
    /// Whether each event's condition holds at the end.
    holds: Vec<bool>,
    steps: usize,
    failure: Option<Failure>,
}

/// Makes a driver. An integration may have to be repeated, and needs a new one each time.
type Drivers<'a, 'd> = &'a mut dyn FnMut() -> Box<dyn Driver + 'd>;

impl Dynamics {
    /// Integrates one experiment, and evaluates the requests along it.
    pub fn observe(&self, run: Run<'_>, requests: &[Request<'_>]) -> Observed {
        self.observe_among(run, requests, &Equilibria::default())
    }

    /// The same for one of several experiments, which share their steady states.
    pub fn observe_among(
        &self,
        run: Run<'_>,
        requests: &[Request<'_>],
        equilibria: &Equilibria,
    ) -> Observed {
        self.observe_driven(run, requests, equilibria, &mut || Box::new(()))
    }

    /// The same under a driver, of which `driver` makes a new one for each try.
    pub fn observe_driven(
        &self,
        run: Run<'_>,
        requests: &[Request<'_>],
        equilibria: &Equilibria,
        driver: Drivers<'_, '_>,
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
        let empty = Trajectory::new(times, states, self.lanes(&run).len(), bounded);
        let origin = match self.end(empty.last_time(), !bounded.is_empty()) {
            Some(_) => self.origin(run, equilibria),
            None => Ok(None),
        };
        let mut followed = match origin {
            Ok(origin) => self.follow(run, origin.as_ref(), &empty, driver),
            Err(failure) => Followed {
                trajectory: empty,
                peaks: vec![0.0; self.sizes.len()],
                holds: Vec::new(),
                steps: 0,
                failure: Some(failure),
            },
        };
        for extreme in &mut followed.trajectory.extremes {
            let mut gradient = vec![0.0; run.direction_sizes.len()];
            for (&direction, &entry) in self.lanes(&run).iter().zip(&extreme.gradient) {
                gradient[direction] = entry;
            }
            extreme.gradient = gradient;
        }
        Observed {
            tables: placed
                .iter()
                .map(|placed| placed.evaluate(self, &run, &followed.trajectory))
                .collect(),
            extremes: followed.trajectory.extremes,
            peaks: followed.peaks,
            steps: followed.steps,
            failure: followed.failure,
        }
    }

    /// The directions that a run carries.
    fn lanes(&self, run: &Run<'_>) -> &[usize] {
        if run.direction_sizes.is_empty() {
            &[]
        } else {
            &self.courses[run.experiment].lanes
        }
    }

    /// The steady state that a run begins at, if any.
    fn origin(&self, run: Run<'_>, equilibria: &Equilibria) -> Result<Option<Origin>, Failure> {
        let Some(course) = self.courses[run.experiment].after else {
            return Ok(None);
        };
        let earlier = Run {
            experiment: course,
            ..run
        };
        let equilibrium = equilibria.entry(&earlier);
        let followed = equilibrium.followed.get_or_init(|| {
            let (states, lanes) = ((0..self.sizes.len()).collect(), self.lanes(&earlier).len());
            let empty = Trajectory::new(vec![f64::INFINITY], states, lanes, &[]);
            self.follow(earlier, None, &empty, &mut || Box::new(()))
        });
        match followed.failure {
            Some(failure) => Err(failure),
            None => Ok(Some(followed.as_origin(
                &run,
                self.lanes(&earlier),
                self.lanes(&run),
            ))),
        }
    }

    /// Fills in a copy of the `empty` trajectory.
    fn follow(
        &self,
        run: Run<'_>,
        origin: Option<&Origin>,
        empty: &Trajectory,
        driver: Drivers<'_, '_>,
    ) -> Followed {
        let lanes = self.lanes(&run).iter();
        let lane_sizes: Vec<f64> = lanes.map(|&lane| run.direction_sizes[lane]).collect();
        let end = self.end(empty.last_time(), !empty.extremes.is_empty());
        let (mut sizes, mut steps) = (self.sizes.clone(), 0);
        loop {
            let own = Run {
                max_steps: run.max_steps - steps,
                direction_sizes: &lane_sizes,
                ..run
            };
            let mut driver = driver();
            let mut walk = Walk::new(self, own, &mut *driver, empty.clone(), &sizes);
            let cause = end.and_then(|end| walk.run(origin, end).err());
            steps += walk.steps;
            // A state that stays far below its typical size was followed too loosely, so its own
            // size is tried next.
            let is_far_below = |&state: &usize| {
                walk.peaks[state] < run.accuracy.onset * sizes[state]
                    && sizes[state] == self.sizes[state]
            };
            let small: Vec<usize> = walk.unresolved_states().filter(is_far_below).collect();
            if cause.is_some() || small.is_empty() {
                return Followed {
                    failure: cause.map(|cause| Failure {
                        time: walk.time,
                        cause,
                    }),
                    trajectory: walk.trajectory,
                    peaks: walk.peaks,
                    holds: walk.triggers.holds,
                    steps,
                };
            }
            for state in small {
                sizes[state] = walk.peaks[state];
            }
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

impl Followed {
    /// Its steady state, with the derivatives moved from its `own` lanes to those of another run.
    fn as_origin(&self, run: &Run<'_>, own: &[usize], lanes: &[usize]) -> Origin {
        let count = self.peaks.len();
        let readings = (0..count).filter_map(|state| self.trajectory.read(state, f64::INFINITY));
        let places: Vec<Option<usize>> = lanes
            .iter()
            .map(|lane| own.binary_search(lane).ok())
            .collect();
        let moved = |gradient: &[f64]| {
            let entry = |place: &Option<usize>| place.map_or(0.0, |place| gradient[place]);
            places.iter().map(entry).collect::<Vec<f64>>()
        };
        let (states, gradients): (Vec<f64>, _) = readings
            .map(|reading| (reading.value, moved(reading.gradient)))
            .unzip();
        let is_extinct =
            |(value, peak): (&f64, &f64)| value.abs() <= negligible(run.accuracy) * peak;
        Origin {
            is_extinct: states.iter().zip(&self.peaks).map(is_extinct).collect(),
            states,
            gradients,
            holds: self.holds.clone(),
        }
    }
}
