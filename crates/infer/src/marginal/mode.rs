//! The most likely paths at given levels and parameters, and Laplace's approximation about them.
//!
//! A Gauss-Newton step is a backward pass, and then the equations run forward with its gains as
//! feedback. So every iterate obeys the equations, and an unstable system is held near the last one
//! (Li and Todorov, 2004).

use std::f64::consts::TAU;
use std::sync::Arc;

use knotwork_solver::trust_region::{Triangle, dot};

use super::backward::{Curvature, smooth};
use super::budget::Budget;
use super::mesh::Target;
use super::options::OPTIONS;
use super::path::{Following, Path, Pin, Setting, cell_cost, has_scale_formula};
use super::problem::Problem;
use super::projection::{Slab, project};
use super::secant::Secant;
use super::unknowns::{Role, Vague};
use crate::numbers::add_multiple;

/// One step moves no unknown by more than this many times its size.
const MAX_MOVE: f64 = 2.0;
/// A step is cut back to this fraction, this often.
const CUT: f64 = 0.35;
const MAX_CUTS: usize = 14;
/// Below this gain the integration's cuts stay, so that the cost is smooth.
const SETTLING: f64 = 1.0;

/// How closely to find a mode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Enough to compare levels.
    Rough,
    Fine,
    /// For a difference: as `Fine`, with the integration steps of the mode that it starts from.
    Difference,
}

/// Which unknowns are integrated out with the noise.
pub(super) struct Integrated {
    /// Their places.
    pub(super) places: Vec<usize>,
    /// For each unknown, its column among these.
    pub(super) columns: Vec<Option<usize>>,
    /// The parameters among them that a deviation must carry.
    carried: Vec<usize>,
}

impl Integrated {
    fn new(problem: &Problem, places: Vec<usize>) -> Self {
        let list = &problem.unknowns.list;
        let mut columns = vec![None; list.len()];
        let mut carried = Vec::new();
        for (column, &place) in places.iter().enumerate() {
            columns[place] = Some(column);
            if let Role::Parameter(index) = list[place].role
                && (problem.compiled.acts_later[index] || !problem.layout.pins.is_empty())
            {
                carried.push(index);
            }
        }
        carried.dedup();
        Self {
            places,
            columns,
            carried,
        }
    }
}

/// What a backward pass over all experiments gives.
struct Smoothed {
    factor: Triangle,
    /// Minus half the gradient by the integrated unknowns.
    pull: Vec<f64>,
    gain: f64,
    volume: f64,
}

#[derive(Clone)]
pub(crate) struct Mode {
    pub(crate) problem: Arc<Problem>,
    pub(super) integrated: Arc<Integrated>,
    pub(crate) x: Vec<f64>,
    pub(super) paths: Vec<Path>,
    pub(super) pins: Vec<Pin>,
    horizon: f64,
    /// The terms of the data, the noise, the priors and the pins.
    pub(super) cost: f64,
    /// Minus twice the logarithm of the marginal likelihood times the priors, with any pins; once
    /// solved.
    pub(crate) deviance: f64,
    /// The factor of the integrated unknowns' information; once solved.
    pub(super) factor: Triangle,
    secant: Secant,
    pub(super) budget: Arc<Budget>,
}

impl Mode {
    /// With paths that have yet to be made.
    pub(super) fn new(
        problem: Arc<Problem>,
        x: Vec<f64>,
        integrated: Vec<usize>,
        budget: Arc<Budget>,
    ) -> Self {
        let free = Pin {
            target: 0.0,
            sd: f64::INFINITY,
        };
        Self {
            integrated: Arc::new(Integrated::new(&problem, integrated)),
            paths: vec![Path::default(); problem.meshes.len()],
            pins: vec![free; problem.layout.pins.len()],
            horizon: f64::INFINITY,
            cost: f64::NAN,
            deviance: f64::NAN,
            factor: Triangle::diagonal(&[]),
            secant: Secant::default(),
            budget,
            problem,
            x,
        }
    }

    pub(super) fn setting<'a>(&'a self, experiment: usize, x: &'a [f64]) -> Setting<'a> {
        Setting {
            problem: &self.problem,
            experiment,
            x,
            carried: &self.integrated.carried,
            pins: &self.pins,
            budget: &self.budget,
            horizon: self.horizon,
        }
    }

    /// The paths at other unknowns, steered towards these. An error is the time at which one became
    /// undefined.
    fn followed(&self, x: Vec<f64>, how: Following) -> Result<Self, f64> {
        if self.budget.is_exhausted() {
            return Err(f64::NEG_INFINITY);
        }
        let follow = |(experiment, path): (usize, &Path)| {
            path.followed(self.setting(experiment, &x), &self.x, how)
        };
        let paths: Vec<Path> = self
            .paths
            .iter()
            .enumerate()
            .map(follow)
            .collect::<Result<_, _>>()?;
        let priors = self.problem.unknowns.prior_cost(&x) + self.vague_cost(&x);
        let cost = priors + paths.iter().map(|path| path.cost).sum::<f64>();
        if !cost.is_finite() {
            return Err(f64::NEG_INFINITY);
        }
        Ok(Self {
            problem: Arc::clone(&self.problem),
            integrated: Arc::clone(&self.integrated),
            x,
            paths,
            pins: self.pins.clone(),
            horizon: self.horizon,
            cost,
            deviance: f64::NAN,
            factor: Triangle::diagonal(&[]),
            secant: self.secant.clone(),
            budget: Arc::clone(&self.budget),
        })
    }

    /// The first mode, from paths without noise. Where those become undefined, as when an epidemic
    /// dies out that the data go on with, the earlier rows are fitted first, and the paths go on
    /// from there as a filter's do.
    pub(super) fn begun(mut self) -> Option<Self> {
        let how = Following {
            step: 0.0,
            is_anchored: false,
            adapts: true,
        };
        let mut reached = self.problem.model.span.0;
        for _ in 0..OPTIONS.path_iterations {
            match self.followed(self.x.clone(), how) {
                Ok(mode) if self.horizon == f64::INFINITY => return mode.solved(Effort::Rough),
                Ok(mode) => {
                    reached = self.horizon;
                    self = mode.solved(Effort::Rough)?;
                    self.horizon = f64::INFINITY;
                }
                Err(time) if time > reached => self.horizon = reached.midpoint(time),
                Err(_) => break,
            }
        }
        None
    }

    /// The mode at other values of the unknowns that are held.
    pub(crate) fn at(&self, x: Vec<f64>, effort: Effort) -> Option<Self> {
        let how = Following {
            step: 0.0,
            is_anchored: false,
            adapts: effort != Effort::Difference,
        };
        self.followed(x, how).ok()?.solved(effort)
    }

    /// The same, with only some of the unknowns given.
    pub(crate) fn moved(&self, places: &[usize], values: &[f64], effort: Effort) -> Option<Self> {
        let mut x = self.x.clone();
        for (&place, &value) in places.iter().zip(values) {
            x[place] = value;
        }
        self.at(x, effort)
    }

    /// The mode of a problem on other meshes, or with other unknowns integrated out.
    pub(super) fn recast(
        &self,
        problem: Arc<Problem>,
        integrated: Vec<usize>,
        effort: Effort,
    ) -> Option<Self> {
        let mut guide = Self::new(
            problem,
            self.x.clone(),
            integrated,
            Arc::clone(&self.budget),
        );
        guide.paths = (0..self.paths.len())
            .map(|experiment| {
                self.paths[experiment].remeshed(
                    self.setting(experiment, &self.x),
                    &guide.problem.meshes[experiment],
                )
            })
            .collect();
        let how = Following {
            step: 0.0,
            is_anchored: true,
            adapts: true,
        };
        let mut anchored = guide.followed(self.x.clone(), how).ok()?;
        anchored.smooth(Curvature::Information);
        anchored.at(self.x.clone(), effort)
    }

    fn solved(mut self, effort: Effort) -> Option<Self> {
        let tolerance = if effort == Effort::Rough {
            OPTIONS.rough_gain
        } else {
            OPTIONS.fine_gain
        };
        let (mut length, mut gain) = (1.0, f64::INFINITY);
        self.secant.restart();
        for _ in 0..OPTIONS.path_iterations {
            let mut smoothed = self.smooth(Curvature::ForSteps);
            let here = self.integrated.places.iter().map(|&place| self.x[place]);
            self.secant
                .mend(&mut smoothed.factor, here.collect(), &smoothed.pull);
            let (change, first_gain) = self.first_step(&smoothed);
            gain = smoothed.gain + first_gain;
            if gain.is_nan() || gain <= tolerance {
                break;
            }
            if gain > SETTLING {
                self.secant = Secant::default();
            }
            let adapts = effort != Effort::Difference && gain > SETTLING;
            let Some((better, next)) = self.line_search(&change, gain, length, adapts) else {
                break;
            };
            (self, length) = (better, next);
        }
        // Rounding or a kink can hide a small gain. A rough mode is only a start, or one draw of
        // many.
        let acceptable = if effort == Effort::Rough {
            SETTLING
        } else {
            OPTIONS.rough_gain
        };
        self.conclude();
        (gain <= acceptable && self.deviance.is_finite()).then_some(self)
    }

    /// A better point along a step, and the length to try first next time.
    fn line_search(
        &self,
        change: &[f64],
        gain: f64,
        first: f64,
        adapts: bool,
    ) -> Option<(Self, f64)> {
        let mut step = first;
        for _ in 0..MAX_CUTS {
            let mut x = self.x.clone();
            for (&place, change) in self.integrated.places.iter().zip(change) {
                let unknown = &self.problem.unknowns.list[place];
                x[place] = (x[place] + step * change).clamp(unknown.lower, unknown.upper);
            }
            let how = Following {
                step,
                is_anchored: false,
                adapts,
            };
            if let Ok(trial) = self.followed(x, how) {
                // The cost falls at first by twice the gain for each unit of the step.
                let share = (self.cost - trial.cost) / (2.0 * step * gain);
                if share > 0.05 {
                    // The least of the parabola through what is known.
                    let best = 0.5 * step / (1.0 - share).max(0.125);
                    return Some((trial, if best > 0.8 { 1.0 } else { best }));
                }
            }
            step *= CUT;
        }
        None
    }

    fn smooth(&mut self, curvature: Curvature) -> Smoothed {
        let (integrated, unknowns) = (
            Arc::clone(&self.integrated),
            Arc::clone(&self.problem.unknowns),
        );
        let roots: Vec<f64> = self
            .vague_priors(&self.x)
            .map(|prior| prior.width.recip())
            .collect();
        let mut smoothed = Smoothed {
            factor: Triangle::diagonal(&roots),
            pull: self.vague_priors(&self.x).map(|prior| prior.pull).collect(),
            gain: 0.0,
            volume: 0.0,
        };
        let (mut paths, mut own) = (std::mem::take(&mut self.paths), vec![0.0; roots.len()]);
        for (experiment, path) in paths.iter_mut().enumerate() {
            let remainder = smooth(path, self.setting(experiment, &self.x), curvature);
            smoothed.gain += remainder.gain;
            smoothed.volume += remainder.volume;
            for row in remainder.rows.chunks_exact(path.shape.row()) {
                self.add_first_slopes(experiment, path, &row[path.shape.noise..], &mut own);
                add_multiple(&mut smoothed.pull, row[row.len() - 1], &own);
                smoothed.factor.add_row(&mut own);
            }
        }
        self.paths = paths;
        for (column, &place) in integrated.places.iter().enumerate() {
            let (unknown, x) = (&unknowns.list[place], self.x[place]);
            if let Some(prior) = unknown.prior_row(x) {
                let stretch = prior.link_slope * unknown.stretch(x);
                own[column] = (0.5 * prior.curvature).sqrt() * stretch;
                smoothed.pull[column] -= 0.5 * prior.slope * stretch;
                smoothed.factor.add_row(&mut own);
            }
        }
        smoothed
    }

    /// Adds a linear form in a path's first deviation to one in the integrated unknowns.
    pub(super) fn add_first_slopes(
        &self,
        experiment: usize,
        path: &Path,
        form: &[f64],
        target: &mut [f64],
    ) {
        let setting = self.setting(experiment, &self.x);
        let of_states = path
            .first_slopes
            .iter()
            .map(|&(state, place, slope)| (place, form[state] * slope));
        let of_carried = setting
            .carried_places()
            .zip(form[path.shape.states..].iter().copied());
        for (place, slope) in of_states.chain(of_carried) {
            if let Some(column) = self.integrated.columns[place] {
                target[column] += slope;
            }
        }
    }

    /// The step in the integrated unknowns, damped until it is modest, and what it gains.
    fn first_step(&self, smoothed: &Smoothed) -> (Vec<f64>, f64) {
        let size = |&place: &usize| self.problem.unknowns.list[place].size(self.x[place]);
        let sizes: Vec<f64> = self.integrated.places.iter().map(size).collect();
        let mut change = self.bounded_step(&smoothed.factor, &smoothed.pull);
        let mut damping = 0.1;
        while change
            .iter()
            .zip(&sizes)
            .any(|(change, size)| change.abs() > MAX_MOVE * size)
        {
            let damped = smoothed
                .factor
                .damped(|k| damping / sizes[k], &vec![true; sizes.len()]);
            change = self.bounded_step(&damped, &smoothed.pull);
            damping *= 2.0;
        }
        let gain = dot(&smoothed.pull, &change);
        (change, gain)
    }

    fn bounded_step(&self, factor: &Triangle, pull: &[f64]) -> Vec<f64> {
        let mut whitened = factor.solve_transposed(pull.to_vec());
        let mut slabs = Vec::new();
        for (column, &place) in self.integrated.places.iter().enumerate() {
            let unknown = &self.problem.unknowns.list[place];
            if unknown.lower.is_finite() || unknown.upper.is_finite() {
                let unit = (0..pull.len()).map(|k| f64::from(k == column)).collect();
                slabs.push(Slab {
                    normal: factor.solve_transposed(unit),
                    lower: unknown.lower - self.x[place],
                    upper: unknown.upper - self.x[place],
                });
            }
        }
        project(&mut whitened, &slabs);
        factor.solve(whitened)
    }

    /// Finds the deviance: the whole of each term, and the volume of all that is integrated out.
    fn conclude(&mut self) {
        let smoothed = self.smooth(Curvature::Information);
        let mut deviance = self.cost + smoothed.volume;
        for (column, &place) in self.integrated.places.iter().enumerate() {
            let prior = self.problem.unknowns.list[place].prior;
            let normaliser = prior.map_or(-TAU.ln(), |prior| 2.0 * prior.sd.ln());
            deviance += 2.0 * smoothed.factor.pivot(column).abs().ln() + normaliser;
        }
        for (experiment, path) in self.paths.iter().enumerate() {
            let terms = self.setting(experiment, &self.x).terms();
            for (term, &cell) in terms.iter().zip(&path.cells) {
                if matches!(term.target, Target::Cell(_)) {
                    let counted = cell_cost(cell, has_scale_formula(&self.problem, term));
                    deviance -= 2.0 * cell.log_density() + counted;
                }
            }
        }
        (self.deviance, self.factor) = (deviance, smoothed.factor);
    }

    /// The vague prior of each integrated unknown.
    pub(super) fn vague_priors(&self, x: &[f64]) -> impl Iterator<Item = Vague> {
        let (list, places) = (&self.problem.unknowns.list, &self.integrated.places);
        places
            .iter()
            .map(|&place| list[place].vague_prior(x[place]))
    }

    pub(super) fn vague_cost(&self, x: &[f64]) -> f64 {
        self.vague_priors(x).map(|prior| prior.cost).sum()
    }

    /// The places of the free unknowns that are not integrated out.
    pub(crate) fn held(&self) -> Vec<usize> {
        let mut places = self.problem.unknowns.places(|_| true);
        places.retain(|&place| self.integrated.columns[place].is_none());
        places
    }

    /// Independent changes of one standard error in the integrated unknowns, each as long as `x`.
    pub(super) fn spread(&self) -> Vec<Vec<f64>> {
        let places = &self.integrated.places;
        let direction = |column: usize| {
            let mut direction = vec![0.0; self.x.len()];
            for (&place, change) in places.iter().zip(self.factor.inverse_column(column)) {
                direction[place] = change;
            }
            direction
        };
        (0..places.len()).map(direction).collect()
    }
}
