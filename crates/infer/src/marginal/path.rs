//! One experiment's path up to its last term, with the linear model of all that is near it.
//!
//! A *deviation* from the path at a node has the states, then the carried parameters, then the
//! slots.

use knotwork_model::{Family, Symbol};
use knotwork_solver::trust_region::dot;

use super::budget::Budget;
use super::flow::{Flow, evaluator};
use super::mesh::{Holder, Mesh, Target, Term};
use super::problem::Problem;
use crate::likelihood::Cell;

/// The corner of `Laplace` noise is rounded off within this fraction of its scale.
pub(super) const CORNER: f64 = 0.05;

/// The sizes of the parts of a deviation, and of the noise on one interval.
#[derive(Clone, Copy, Default)]
pub(super) struct Shape {
    pub(super) noise: usize,
    pub(super) states: usize,
    pub(super) carried: usize,
    pub(super) slots: usize,
}

impl Shape {
    pub(super) fn first_slot(self) -> usize {
        self.states + self.carried
    }

    pub(super) fn deviation(self) -> usize {
        self.first_slot() + self.slots
    }

    /// The width of a row of a transition.
    pub(super) fn transition(self) -> usize {
        self.noise + self.first_slot()
    }

    /// The width of a row of the smoother: the noise, a deviation, and the right side.
    pub(super) fn row(self) -> usize {
        self.noise + self.deviation() + 1
    }
}

/// A pseudo-observation of an estimand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pin {
    pub(super) target: f64,
    /// Infinite while the estimand is free.
    pub(super) sd: f64,
}

#[derive(Clone, Default)]
pub(super) struct Path {
    pub(super) shape: Shape,
    /// The states at each node that was reached, on their scales.
    pub(super) states: Vec<f64>,
    /// For each interval: its noise, its cuts, and where those end in their list.
    pub(super) noise: Vec<f64>,
    pub(super) cuts: Vec<f64>,
    pub(super) cut_ends: Vec<usize>,
    /// The level of each noisy state.
    pub(super) sds: Vec<f64>,
    /// For each interval, the derivatives of the states at its end.
    pub(super) transitions: Vec<f64>,
    /// The derivatives of the first values: of which state, by which unknown, and how much.
    pub(super) first_slopes: Vec<(usize, usize, f64)>,
    /// For each term: its cell, and the derivatives of that cell's mean and scale by the deviation.
    pub(super) cells: Vec<Cell>,
    pub(super) slopes: Vec<f64>,
    /// For each interval: the smoother's rows that give its noise from the deviation at its start.
    pub(super) gains: Vec<f64>,
    /// The terms of the data and of the noise, but for what does not depend on the path.
    pub(super) cost: f64,
}

/// How a new path follows an old one.
#[derive(Clone, Copy)]
pub(super) struct Following {
    /// The fraction of the smoother's step to take.
    pub(super) step: f64,
    /// Whether each interval starts from the old path, and not from where the last one ended.
    pub(super) is_anchored: bool,
    /// Whether the cuts may change.
    pub(super) adapts: bool,
}

/// What a path is made from.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) problem: &'a Problem,
    pub(super) experiment: usize,
    pub(super) x: &'a [f64],
    /// The parameters that the deviation carries.
    pub(super) carried: &'a [usize],
    pub(super) pins: &'a [Pin],
    /// Later terms are left out.
    pub(super) horizon: f64,
    pub(super) budget: &'a Budget,
}

impl<'a> Setting<'a> {
    pub(super) fn mesh(&self) -> &'a Mesh {
        &self.problem.meshes[self.experiment]
    }

    pub(super) fn terms(&self) -> &'a [Term] {
        self.mesh().terms_until(self.horizon)
    }

    /// The unknown of each carried parameter.
    pub(super) fn carried_places(&self) -> impl Iterator<Item = usize> {
        let places = &self.problem.unknowns.parameters[self.experiment];
        self.carried
            .iter()
            .filter_map(|&parameter| places[parameter])
    }
}

impl Path {
    pub(super) fn intervals(&self) -> usize {
        self.cut_ends.len()
    }

    /// About the work of making it in so many steps, and of a backward pass over it.
    pub(super) fn operations(&self, steps: usize) -> usize {
        let shape = self.shape;
        let of_step = 100 + shape.states * shape.transition();
        steps * of_step + self.intervals() * shape.noise * shape.row() * shape.deviation() / 3
    }

    pub(super) fn cuts_of(&self, interval: usize) -> &[f64] {
        let first = interval
            .checked_sub(1)
            .map_or(0, |last| self.cut_ends[last]);
        &self.cuts[first..self.cut_ends[interval]]
    }

    pub(super) fn states_at(&self, node: usize) -> &[f64] {
        &self.states[node * self.shape.states..][..self.shape.states]
    }

    pub(super) fn noise_on(&self, interval: usize) -> &[f64] {
        &self.noise[interval * self.shape.noise..][..self.shape.noise]
    }

    pub(super) fn transition(&self, interval: usize) -> &[f64] {
        let size = self.shape.states * self.shape.transition();
        &self.transitions[interval * size..][..size]
    }

    /// The smoother's rows for an interval, if it has any.
    pub(super) fn gain(&self, interval: usize) -> Option<&[f64]> {
        let size = self.shape.noise * self.shape.row();
        self.gains.get(interval * size..(interval + 1) * size)
    }

    /// Solves an interval's rows for the change in its noise. `change` comes with what to add to
    /// their right sides, of which `step` counts.
    pub(super) fn respond(
        &self,
        interval: usize,
        deviation: &[f64],
        step: f64,
        change: &mut [f64],
    ) {
        let (count, width) = (self.shape.noise, self.shape.row());
        let rows = self.gain(interval).unwrap_or_default().chunks_exact(width);
        for (k, row) in rows.enumerate().rev() {
            let known = dot(&row[k + 1..count], &change[k + 1..]) + dot(&row[count..], deviation);
            change[k] = (change[k] + step * row[width - 1] - known) / row[k];
        }
    }

    /// Fills the slots of a deviation as a node is left.
    pub(super) fn remember(&self, mesh: &Mesh, node: usize, deviation: &mut [f64]) {
        for &(slot, state) in &mesh.nodes[node].copies {
            deviation[self.shape.first_slot() + slot] = deviation[state];
        }
    }

    /// The path at a new setting, steered towards this one, which was made at `old_x`. An error is
    /// the time at which it became undefined.
    pub(super) fn followed(
        &self,
        setting: Setting<'_>,
        old_x: &[f64],
        how: Following,
    ) -> Result<Self, f64> {
        let mut flow = Flow::new(
            setting.problem,
            setting.experiment,
            setting.x,
            Some(setting.carried),
        );
        let mut path = Self::begun(setting, &flow, self);
        let mut deviation = vec![0.0; path.shape.deviation()];
        for (change, place) in deviation[path.shape.states..]
            .iter_mut()
            .zip(setting.carried_places())
        {
            *change = setting.x[place] - old_x[place];
        }
        let mut noise = vec![0.0; path.shape.noise];
        for interval in 0..setting.terms().last().map_or(0, |term| term.node) {
            noise.fill(0.0);
            let is_known = interval < self.intervals();
            if is_known {
                let pairs = path
                    .states_at(interval)
                    .iter()
                    .zip(self.states_at(interval));
                for (change, (new, old)) in deviation.iter_mut().zip(pairs) {
                    *change = new - old;
                }
                self.steer(interval, &deviation, how.step, &path.sds, &mut noise);
                path.remember(setting.mesh(), interval, &mut deviation);
            }
            let old = is_known.then_some(self);
            if !path.extend(&mut flow, &noise, old, how) {
                setting.budget.spend(path.operations(flow.steps));
                return Err(setting.mesh().times[interval + 1]);
            }
        }
        setting.budget.spend(path.operations(flow.steps));
        path.add_terms(setting, &flow)?;
        Ok(path)
    }

    /// The noise of an interval at other levels: what keeps the same forcing, and answers a
    /// deviation.
    fn steer(&self, interval: usize, deviation: &[f64], step: f64, sds: &[f64], noise: &mut [f64]) {
        self.respond(interval, deviation, step, noise);
        for (k, (new, old)) in noise.iter_mut().zip(self.noise_on(interval)).enumerate() {
            *new = (*new + old) * self.sds[k / 2] / sds[k / 2];
        }
    }

    /// With its first values, and room for as much as `like` has.
    fn begun(setting: Setting<'_>, flow: &Flow<'_>, like: &Self) -> Self {
        let Setting {
            problem,
            experiment,
            x,
            ..
        } = setting;
        let (unknowns, formula) = (&problem.unknowns, &problem.compiled.first_values);
        let own = &unknowns.first_values[experiment];
        let values = flow.evaluate(formula, problem.model.span.0, |state| {
            own[state].map_or(f64::NAN, |place| x[place])
        });
        let mut first_slopes = Vec::new();
        for partial in &formula.partials {
            let slope = values.value(partial.output);
            match partial.by {
                Symbol::State(state, _) if let Some(place) = own[state] => {
                    first_slopes.push((partial.root, place, slope));
                }
                Symbol::Parameter(index)
                    if let Some(place) = unknowns.parameters[experiment][index] =>
                {
                    first_slopes.push((
                        partial.root,
                        place,
                        slope * unknowns.list[place].stretch(x[place]),
                    ));
                }
                _ => {}
            }
        }
        let mut states = Vec::with_capacity(like.states.len());
        states.extend((0..own.len()).map(|state| values.value(state)));
        Self {
            shape: Shape {
                noise: problem.noise_width(),
                states: own.len(),
                carried: setting.carried.len(),
                slots: setting.mesh().slots,
            },
            states,
            noise: Vec::with_capacity(like.noise.len()),
            cuts: Vec::with_capacity(like.cuts.len()),
            cut_ends: Vec::with_capacity(like.cut_ends.len()),
            sds: flow.sds.clone(),
            transitions: Vec::with_capacity(like.transitions.len()),
            first_slopes,
            ..Self::default()
        }
    }

    /// Crosses the next interval, and says whether that could be done.
    fn extend(
        &mut self,
        flow: &mut Flow<'_>,
        noise: &[f64],
        old: Option<&Self>,
        how: Following,
    ) -> bool {
        let interval = self.intervals();
        let start = &self.states[interval * self.shape.states..];
        let cuts = old.map_or(&[][..], |old| old.cuts_of(interval));
        let is_crossed = if how.adapts || cuts.is_empty() {
            flow.cross_closely(interval, start, noise, cuts, &mut self.cuts)
        } else {
            self.cuts.extend_from_slice(cuts);
            flow.cross(interval, start, noise, cuts).is_finite()
        };
        self.cut_ends.push(self.cuts.len());
        match old.filter(|_| how.is_anchored) {
            Some(old) => self.states.extend_from_slice(old.states_at(interval + 1)),
            None => self.states.extend(flow.states()),
        }
        flow.push_derivatives(&mut self.transitions);
        self.noise.extend_from_slice(noise);
        self.cost += dot(noise, noise);
        is_crossed
    }

    fn add_terms(&mut self, setting: Setting<'_>, flow: &Flow<'_>) -> Result<(), f64> {
        let (readouts, size) = (&setting.problem.compiled.readouts, self.shape.deviation());
        let sds = setting.problem.unknowns.sds(setting.x);
        let mut evaluators: Vec<_> = readouts.iter().map(|_| None).collect();
        self.slopes = vec![0.0; 2 * size * setting.terms().len()];
        for (k, term) in setting.terms().iter().enumerate() {
            let formula = &readouts[term.probe.readout];
            let values = evaluators[term.probe.readout]
                .get_or_insert_with(|| evaluator(formula, &flow.parameters));
            term.probe.run(values, &self.states, self.shape.states);
            let slopes = &mut self.slopes[2 * size * k..][..2 * size];
            for partial in &formula.partials {
                let source = formula
                    .varying
                    .iter()
                    .position(|symbol| *symbol == partial.by);
                let (column, stretch) =
                    match (source.map(|source| term.holders[source]), partial.by) {
                        (Some(Holder::State(state)), _) => (state, 1.0),
                        (Some(Holder::Slot(slot)), _) => (self.shape.first_slot() + slot, 1.0),
                        (_, Symbol::Parameter(index))
                            if let Some((column, stretch)) = flow.carried[index] =>
                        {
                            (self.shape.states + column, stretch)
                        }
                        _ => continue,
                    };
                slopes[partial.root * size + column] += stretch * values.value(partial.output);
            }
            let cell = cell(setting, term, &sds, |root| values.value(root));
            self.cost += cell_cost(cell, has_scale_formula(setting.problem, term));
            self.cells.push(cell);
            if !self.cost.is_finite() || !slopes.iter().all(|slope| slope.is_finite()) {
                return Err(setting.mesh().times[term.node]);
            }
        }
        Ok(())
    }
}

pub(super) fn has_scale_formula(problem: &Problem, term: &Term) -> bool {
    let column = problem.model.observations.get(term.probe.readout);
    column.is_some_and(|column| column.sd_formula.is_some())
}

/// A term's cell, given the roots of its readout.
fn cell(setting: Setting<'_>, term: &Term, sds: &[f64], root: impl Fn(usize) -> f64) -> Cell {
    let (model, column) = (&setting.problem.model, term.probe.readout);
    let (family, scale, value, range) = match term.target {
        Target::Pin(pin) => (
            Family::Normal,
            setting.pins[pin].sd,
            setting.pins[pin].target,
            None,
        ),
        Target::Cell(row) => {
            let observation = &model.observations[column];
            let series = &model.experiments[setting.experiment].series[column];
            let given = observation
                .sd_formula
                .map(|_| root(1))
                .or(series.scales.get(row).copied());
            let scale = given.or(observation.pool.map(|pool| sds[pool]));
            let (scale, range) = (scale.unwrap_or(1.0), series.range(row));
            (observation.family, scale, series.values[row], range)
        }
    };
    Cell {
        family,
        scale,
        mean: root(0),
        value,
        range,
    }
}

/// The part of a cell's term that depends on the path.
pub(super) fn cell_cost(cell: Cell, has_scale_formula: bool) -> f64 {
    let loss = cell.row(CORNER).loss;
    if has_scale_formula {
        loss + cell.scale_part()
    } else {
        loss
    }
}
