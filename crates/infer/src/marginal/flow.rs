//! The states across one interval, with given noise, and their derivatives by what they start from.
//!
//! The steps are those of Dormand and Prince (1980). Their ends, as fractions of the interval, are
//! its *cuts*. The caller keeps those, so that the likelihood is smooth for as long as they stay
//! good.

use knotwork_diff::LANES;
use knotwork_integrate::{Evaluator, Formula};
use knotwork_model::{Scale, Signal, Symbol, time_resolution};

use super::mesh::Mesh;
use super::options::OPTIONS;
use super::problem::Problem;
use crate::numbers::add_multiple;

const STAGES: usize = 7;
const NODES: [f64; STAGES] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The last stage is at the step's result.
const WEIGHTS: [&[f64]; STAGES] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[
        19372.0 / 6561.0,
        -25360.0 / 2187.0,
        64448.0 / 6561.0,
        -212.0 / 729.0,
    ],
    &[
        9017.0 / 3168.0,
        -355.0 / 33.0,
        46732.0 / 5247.0,
        49.0 / 176.0,
        -5103.0 / 18656.0,
    ],
    &[
        35.0 / 384.0,
        0.0,
        500.0 / 1113.0,
        125.0 / 192.0,
        -2187.0 / 6784.0,
        11.0 / 84.0,
    ],
];
const ERRORS: [f64; STAGES] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339_200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
/// A state at rest may still err by the allowed fraction of this much of its size.
const AT_REST: f64 = 0.01;

/// New cuts aim at this share of the allowed error, so that they last; and old ones are too fine
/// below this share.
const AIM: f64 = 0.25;
const WASTEFUL: f64 = 0.003;

/// The two Legendre polynomials that are orthonormal on an interval of this length, at a fraction
/// of it.
pub(super) fn noise_shapes(length: f64, fraction: f64) -> [f64; 2] {
    let height = length.sqrt().recip();
    [height, height * 3f64.sqrt() * (2.0 * fraction - 1.0)]
}

/// An interval with its noise.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    from: f64,
    to: f64,
    /// Rates are read at least this far inside, so that a switch at either end has its value
    /// within.
    margin: f64,
    noise: &'a [f64],
}

/// The equations of one experiment at given parameters and levels.
///
/// Each state has a row: its value, and then any derivatives by the noise, the states and the
/// carried parameters.
pub(super) struct Flow<'a> {
    pub(super) problem: &'a Problem,
    pub(super) mesh: &'a Mesh,
    signals: &'a [Signal],
    pub(super) parameters: Vec<f64>,
    /// The level of each noisy state.
    pub(super) sds: Vec<f64>,
    /// For each parameter that is carried: its place among those, and its derivative by its
    /// unknown.
    pub(super) carried: Vec<Option<(usize, f64)>>,
    formula: &'a Formula,
    rates: Evaluator<'a>,
    width: usize,
    tolerance: f64,
    rows: Vec<f64>,
    point: Vec<f64>,
    stages: Vec<f64>,
    /// How many steps it has tried.
    pub(super) steps: usize,
}

impl<'a> Flow<'a> {
    /// With derivatives, if the parameters that they are taken by are given.
    pub(super) fn new(
        problem: &'a Problem,
        experiment: usize,
        x: &[f64],
        carried: Option<&[usize]>,
    ) -> Self {
        let (model, unknowns) = (&*problem.model, &problem.unknowns);
        let (formula, width) = match carried {
            None => (&problem.compiled.rates, 1),
            Some([]) => (
                &problem.compiled.by_states,
                1 + problem.noise_width() + model.states.len(),
            ),
            Some(list) => (
                &problem.compiled.by_all,
                1 + problem.noise_width() + model.states.len() + list.len(),
            ),
        };
        let mut columns = vec![None; model.parameters.len()];
        for (column, &parameter) in carried.into_iter().flatten().enumerate() {
            let place = unknowns.parameters[experiment][parameter];
            columns[parameter] =
                place.map(|place| (column, unknowns.list[place].stretch(x[place])));
        }
        let parameters = unknowns.parameter_values(model, x, experiment);
        let length = width * model.states.len();
        let level = |&(_, pool): &(usize, usize)| x[unknowns.first_level + pool].exp();
        Self {
            problem,
            mesh: &problem.meshes[experiment],
            signals: &model.experiments[experiment].signals,
            sds: problem.noisy.iter().map(level).collect(),
            carried: columns,
            formula,
            rates: evaluator(formula, &parameters),
            parameters,
            width,
            tolerance: problem.step_error(),
            rows: vec![0.0; length],
            point: vec![0.0; length],
            stages: vec![0.0; STAGES * length],
            steps: 0,
        }
    }

    /// A formula of the parameters and the present states, at one time.
    pub(super) fn evaluate<'f>(
        &self,
        formula: &'f Formula,
        time: f64,
        state: impl Fn(usize) -> f64,
    ) -> Evaluator<'f> {
        let mut values = evaluator(formula, &self.parameters);
        run(&mut values, self.signals, time, state);
        values
    }

    /// Crosses an interval by given cuts, and any jump at its end. Gives the worst error, in
    /// allowed errors.
    pub(super) fn cross(
        &mut self,
        interval: usize,
        start: &[f64],
        noise: &[f64],
        cuts: &[f64],
    ) -> f64 {
        let error = self.advance(interval, self.mesh.times[interval + 1], start, noise, cuts);
        if self.jump(interval + 1) {
            error
        } else {
            f64::INFINITY
        }
    }

    /// The same by old cuts if those are still good, and else by new ones. Appends the cuts, and
    /// says whether any do.
    pub(super) fn cross_closely(
        &mut self,
        interval: usize,
        start: &[f64],
        noise: &[f64],
        old: &[f64],
        cuts: &mut Vec<f64>,
    ) -> bool {
        let least = if old.len() > 1 { WASTEFUL } else { 0.0 };
        if !old.is_empty() && (least..=1.0).contains(&self.cross(interval, start, noise, old)) {
            cuts.extend_from_slice(old);
            return true;
        }
        let most = if old.is_empty() {
            OPTIONS.max_steps
        } else {
            OPTIONS.step_growth * (old.len() + 4)
        };
        let stretch = self.begin(interval, start, noise);
        let (mut reached, mut length) =
            (0.0, old.first().map_or(1.0, |first| (2.0 * first).min(0.5)));
        for _ in 0..most.min(OPTIONS.max_steps) {
            // The steps that are left are made equal, so that the last is no sliver.
            let left = ((1.0 - reached) / length).ceil();
            let next = if left <= 1.0 {
                1.0
            } else {
                reached + (1.0 - reached) / left
            };
            let error = self.try_step(stretch, reached, next);
            // The error goes as the fifth power of the length, and is allowed in proportion to it.
            let factor = if error.is_finite() {
                (AIM / error).powf(0.25)
            } else {
                0.0
            };
            length = (next - reached) * factor.clamp(0.1, 4.0);
            if error <= 1.0 {
                self.accept_step();
                cuts.push(next);
                reached = next;
                if reached == 1.0 {
                    return self.jump(interval + 1);
                }
            }
        }
        false
    }

    /// Goes from the start of an interval to a time inside it.
    pub(super) fn advance(
        &mut self,
        interval: usize,
        until: f64,
        start: &[f64],
        noise: &[f64],
        cuts: &[f64],
    ) -> f64 {
        let stretch = self.begin(interval, start, noise);
        let end = (until - stretch.from) / (stretch.to - stretch.from);
        let (mut reached, mut worst) = (0.0, 0.0f64);
        for &cut in cuts {
            let error = self.try_step(stretch, reached, cut.min(end));
            self.accept_step();
            if !error.is_finite() {
                return f64::INFINITY;
            }
            (reached, worst) = (cut, worst.max(error));
            if reached >= end {
                break;
            }
        }
        worst
    }

    fn begin<'n>(&mut self, interval: usize, start: &[f64], noise: &'n [f64]) -> Stretch<'n> {
        self.rows.fill(0.0);
        for (state, row) in self.rows.chunks_exact_mut(self.width).enumerate() {
            row[0] = start[state];
            if let Some(own) = row.get_mut(1 + noise.len() + state) {
                *own = 1.0;
            }
        }
        let (from, to) = (self.mesh.times[interval], self.mesh.times[interval + 1]);
        let stretch = Stretch {
            from,
            to,
            margin: 1e-10 * (to - from) + 10.0 * time_resolution(to, self.mesh.times[0]),
            noise,
        };
        self.point.copy_from_slice(&self.rows);
        self.find_rates(0, stretch, 0.0);
        stretch
    }

    /// Carries out any jump at a node, and says whether all is finite after that.
    fn jump(&mut self, node: usize) -> bool {
        if let Some(jump) = self.mesh.nodes[node].jump {
            let formula = &self.problem.compiled.jumps[jump];
            let values = self.evaluate(formula, self.mesh.times[node], |state| {
                self.rows[state * self.width]
            });
            self.point.copy_from_slice(&self.rows);
            let columns = self.columns();
            chain(
                formula,
                &values,
                &self.point,
                &mut self.rows,
                columns,
                &self.carried,
            );
        }
        self.rows.iter().all(|value| value.is_finite())
    }

    /// The states where the last crossing ended.
    pub(super) fn states(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().step_by(self.width).copied()
    }

    /// Appends their derivatives.
    pub(super) fn push_derivatives(&self, target: &mut Vec<f64>) {
        for row in self.rows.chunks_exact(self.width) {
            target.extend_from_slice(&row[1..]);
        }
    }

    /// The width of a row, and the column of the first carried parameter.
    fn columns(&self) -> (usize, usize) {
        (
            self.width,
            1 + self.problem.noise_width() + self.problem.model.states.len(),
        )
    }

    /// Sets the present point to the end of a step between two fractions, and gives its error.
    fn try_step(&mut self, stretch: Stretch<'_>, from: f64, to: f64) -> f64 {
        let (size, length) = (self.rows.len(), (to - from) * (stretch.to - stretch.from));
        self.steps += 1;
        for stage in 1..STAGES {
            self.point.copy_from_slice(&self.rows);
            for (earlier, weight) in WEIGHTS[stage].iter().enumerate() {
                add_multiple(
                    &mut self.point,
                    length * weight,
                    &self.stages[earlier * size..],
                );
            }
            self.find_rates(stage, stretch, from + NODES[stage] * (to - from));
        }
        let mut total = 0.0;
        for (index, state) in self.problem.model.states.iter().enumerate() {
            let at = index * self.width;
            let error: f64 = (0..STAGES)
                .map(|k| ERRORS[k] * self.stages[k * size + at])
                .sum();
            let (before, after) = (self.rows[at], self.point[at]);
            let own_size = match state.scale {
                Scale::Log => 1.0,
                Scale::Linear => after.abs() + 1e-6 * self.problem.sizes.states[index],
            };
            total += (length * error).abs() / ((after - before).abs() + AT_REST * own_size);
        }
        total / self.tolerance
    }

    fn accept_step(&mut self) {
        std::mem::swap(&mut self.rows, &mut self.point);
        self.stages.copy_within((STAGES - 1) * self.rows.len().., 0);
    }

    /// Sets a stage to the rates at the present point.
    fn find_rates(&mut self, stage: usize, stretch: Stretch<'_>, fraction: f64) {
        let (width, length) = (self.width, stretch.to - stretch.from);
        let inside = (stretch.from + fraction * length)
            .max(stretch.from + stretch.margin)
            .min(stretch.to - stretch.margin);
        run(&mut self.rates, self.signals, inside, |state| {
            self.point[state * width]
        });
        let columns = self.columns();
        let rates = &mut self.stages[stage * self.point.len()..][..self.point.len()];
        chain(
            self.formula,
            &self.rates,
            &self.point,
            rates,
            columns,
            &self.carried,
        );
        let shapes = noise_shapes(length, fraction);
        for (k, (&(state, _), sd)) in self.problem.noisy.iter().zip(&self.sds).enumerate() {
            let row = &mut rates[state * width..][..width];
            for (mode, shape) in shapes.iter().enumerate() {
                row[0] += sd * shape * stretch.noise[2 * k + mode];
                if let Some(slope) = row.get_mut(1 + 2 * k + mode) {
                    *slope += sd * shape;
                }
            }
        }
    }
}

pub(super) fn evaluator<'f>(formula: &'f Formula, parameters: &[f64]) -> Evaluator<'f> {
    formula.evaluator(|symbol| match symbol {
        Symbol::Parameter(index) => parameters[index],
        _ => f64::NAN,
    })
}

#[inline]
fn run(values: &mut Evaluator<'_>, signals: &[Signal], time: f64, state: impl Fn(usize) -> f64) {
    values.run(1, |_, symbol| {
        let value = match symbol {
            Symbol::State(index, _) => state(index),
            Symbol::Input(input, when) => signals[input].at(when.time(time)),
            _ => time,
        };
        [value; LANES]
    });
}

/// The rows of a formula that has a root for each state, by the chain rule from the rows of the
/// states.
#[inline]
fn chain(
    formula: &Formula,
    values: &Evaluator<'_>,
    states: &[f64],
    rows: &mut [f64],
    (width, first_carried): (usize, usize),
    carried: &[Option<(usize, f64)>],
) {
    rows.fill(0.0);
    for partial in &formula.partials {
        let (row, slope) = (
            &mut rows[partial.root * width..][..width],
            values.value(partial.output),
        );
        match partial.by {
            Symbol::State(state, _) => add_multiple(row, slope, &states[state * width..]),
            Symbol::Parameter(index) if let Some((column, stretch)) = carried[index] => {
                row[first_carried + column] += slope * stretch;
            }
            _ => {}
        }
    }
    for (root, row) in rows.chunks_exact_mut(width).enumerate() {
        row[0] = values.value(root);
    }
}
