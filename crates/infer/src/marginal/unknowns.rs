//! All that is unknown of a model besides its noise, as one vector, each entry on its own scale.

use knotwork_model::{Family, Model, Prior, Rule, Scale};

use super::newton::Coordinate;
use super::options::OPTIONS;
use crate::likelihood::{MAX_DISPERSION, MIN_DISPERSION, Row, least_scale, prior_family};
use crate::numbers::{distinct, sorted};
use crate::start::{Sizes, Values};

/// A level below this fraction of its largest sensible value would measure only our own errors.
const LEAST_LEVEL: f64 = 1e-8;

/// A typical discrepancy moves its state by this share of its size from one row to the next.
const TYPICAL_SHARE: f64 = 0.1;
/// One step of Newton's method moves an unknown by at most this many times its size.
const REACH: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The first value of a state that has no `initial`.
    FirstValue(usize),
    Parameter(usize),
    /// The value of a pool.
    Level(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub(crate) role: Role,
    pub(crate) scale: Scale,
    /// Its bounds and its typical size, on that scale.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    size: f64,
    pub(crate) prior: Option<Prior>,
}

/// A vague prior at one point: its term, minus half that term's slope, and the sd of the Gaussian
/// that touches it.
pub(super) struct Vague {
    pub(super) cost: f64,
    pub(super) pull: f64,
    pub(super) width: f64,
}

impl Unknown {
    fn new(role: Role, scale: Scale, bounds: (f64, f64), size: f64, prior: Option<Prior>) -> Self {
        let is_log = scale == Scale::Log || prior.is_some_and(|prior| prior.on_logs);
        let scale = if is_log { Scale::Log } else { Scale::Linear };
        let lower = if is_log { bounds.0.max(0.0) } else { bounds.0 };
        Self {
            role,
            scale,
            lower: scale.apply(lower),
            upper: scale.apply(bounds.1),
            size,
            prior,
        }
    }

    pub(crate) fn is_free(&self) -> bool {
        self.lower < self.upper
    }

    pub(crate) fn is_level(&self) -> bool {
        matches!(self.role, Role::Level(_))
    }

    /// The change that counts as large at `x`.
    pub(crate) fn size(&self, x: f64) -> f64 {
        match self.scale {
            Scale::Log => 1.0,
            Scale::Linear => x.abs().max(self.size).min(self.upper - self.lower),
        }
    }

    /// The derivative of its value by `x`.
    pub(crate) fn stretch(&self, x: f64) -> f64 {
        match self.scale {
            Scale::Log => x.exp(),
            Scale::Linear => 1.0,
        }
    }

    /// What stands in for a prior when it is integrated out without one: flat over many times its
    /// size, and scale-free beyond. It keeps the mode and the volume finite where the data say
    /// nothing, and elsewhere moves the mode by about the square of the standard error over the
    /// width.
    pub(super) fn vague_prior(&self, x: f64) -> Vague {
        let (centre, size) = match self.scale {
            Scale::Log => (self.size.ln(), 1.0),
            Scale::Linear => (0.0, self.size.min(self.upper - self.lower)),
        };
        let (offset, reach) = (x - centre, OPTIONS.vague_size * size);
        let width = offset.hypot(reach);
        match self.prior {
            Some(_) => Vague {
                cost: 0.0,
                pull: 0.0,
                width: f64::INFINITY,
            },
            None => Vague {
                cost: 2.0 * (width / reach).ln(),
                pull: -offset / (width * width),
                width,
            },
        }
    }

    /// The term of its prior.
    pub(crate) fn prior_row(&self, x: f64) -> Option<Row> {
        let (prior, value) = (self.prior?, self.scale.invert(x));
        Some(Row::new(
            prior_family(prior),
            prior.sd,
            0.0,
            value,
            prior.centre,
        ))
    }
}

#[derive(Debug)]
pub(crate) struct Unknowns {
    /// First values, then parameters, then one level for each pool. A fixed pool has equal bounds.
    pub(crate) list: Vec<Unknown>,
    /// For each experiment and parameter, its place, unless its bounds fix it.
    pub(super) parameters: Vec<Vec<Option<usize>>>,
    /// For each experiment and state, the place of its first value, if that is unknown.
    pub(super) first_values: Vec<Vec<Option<usize>>>,
    pub(crate) first_level: usize,
    /// For each pool of discrepancies: the level at which a state changes by its size from one row
    /// to the next.
    pub(super) ceilings: Vec<Option<f64>>,
    /// For each pool, a value that owes nothing to any fit and changes with the units as the pool
    /// does.
    pub(crate) typical_levels: Vec<f64>,
}

/// The usual time from one fitted row to the next.
pub(crate) fn row_gap(model: &Model) -> f64 {
    let mut gaps = Vec::new();
    for experiment in &model.experiments {
        let all = experiment.series.iter();
        let times = distinct(all.flat_map(|series| series.fitted_times()).copied());
        gaps.extend(times.windows(2).map(|pair| pair[1] - pair[0]));
    }
    let gaps = sorted(gaps);
    let span = model.span.1 - model.span.0;
    gaps.get(gaps.len() / 2).copied().unwrap_or(span)
}

fn ceilings(model: &Model, sizes: &Sizes) -> Vec<Option<f64>> {
    let root = row_gap(model).sqrt();
    let mut ceilings = vec![None; model.pools.len()];
    for (state, &size) in model.states.iter().zip(&sizes.states) {
        let size = if state.scale == Scale::Log { 1.0 } else { size };
        if let Some(pool) = state.discrepancy {
            ceilings[pool] = Some((size / root).max(ceilings[pool].unwrap_or(0.0)));
        }
    }
    ceilings
}

/// Whether a pool is the dispersion of counts, which falls as their noise grows.
pub(super) fn is_dispersion(model: &Model, pool: usize) -> bool {
    let mut columns = model.observations.iter();
    columns.any(|each| each.pool == Some(pool) && each.family == Family::NegativeBinomial)
}

/// The range within which a pool's level is sought.
fn level_bounds(model: &Model, pool: usize, ceiling: Option<f64>, first: f64) -> (f64, f64) {
    let own = &model.pools[pool];
    let column = model
        .observations
        .iter()
        .position(|each| each.pool == Some(pool));
    let (least, most) = match (column, ceiling) {
        _ if own.rule == Rule::Fixed => return (first, first),
        _ if is_dispersion(model, pool) => (MIN_DISPERSION, MAX_DISPERSION),
        (Some(column), _) => (least_scale(model, column, LEAST_LEVEL), f64::INFINITY),
        (None, Some(ceiling)) => (LEAST_LEVEL * ceiling, f64::INFINITY),
        (None, None) => return (first, first),
    };
    (least.clamp(own.min, own.max), most.clamp(own.min, own.max))
}

/// The sd that the second differences of some columns' rows would have if they were all noise.
fn roughness(model: &Model, pool: usize) -> Option<f64> {
    let mut squares = Vec::new();
    for (column, own) in model
        .observations
        .iter()
        .enumerate()
        .filter(|(_, own)| own.pool == Some(pool))
    {
        let scale = if own.family.is_on_logs() {
            Scale::Log
        } else {
            Scale::Linear
        };
        for experiment in &model.experiments {
            for rows in experiment.series[column].fitted_values().windows(3) {
                squares.push(
                    (scale.apply(rows[0]) - 2.0 * scale.apply(rows[1]) + scale.apply(rows[2]))
                        .powi(2),
                );
            }
        }
    }
    Some((squares.iter().sum::<f64>() / (6 * squares.len()) as f64).sqrt()).filter(|sd| *sd > 0.0)
}

fn typical_level(model: &Model, pool: usize, ceiling: Option<f64>, first: f64) -> f64 {
    let own = &model.pools[pool];
    let found = match (own.prior, ceiling) {
        _ if own.rule == Rule::Fixed || is_dispersion(model, pool) => None,
        (Some(prior), _) if prior.centre > 0.0 => Some(prior.centre),
        (_, Some(ceiling)) => Some(TYPICAL_SHARE * ceiling),
        (_, None) => roughness(model, pool),
    };
    found.unwrap_or(first)
}

impl Unknowns {
    /// `sds` has the values of the fixed pools.
    pub(crate) fn new(model: &Model, sizes: &Sizes, sds: &[f64]) -> Self {
        let experiments = model.experiments.len();
        let mut list = Vec::new();
        let mut first_values = vec![vec![None; model.states.len()]; experiments];
        for places in &mut first_values {
            for (index, state) in model.states.iter().enumerate() {
                if state.initial.is_none() {
                    places[index] = Some(list.len());
                    let (role, bounds) = (Role::FirstValue(index), (state.min, state.max));
                    list.push(Unknown::new(
                        role,
                        state.scale,
                        bounds,
                        sizes.states[index],
                        None,
                    ));
                }
            }
        }
        let mut parameters = vec![vec![None; model.parameters.len()]; experiments];
        for (index, own) in model.parameters.iter().enumerate() {
            for (experiment, places) in parameters.iter_mut().enumerate() {
                if own.min == own.max {
                    continue;
                }
                if own.each || experiment == 0 {
                    let (role, size) = (Role::Parameter(index), sizes.parameters[index]);
                    list.push(Unknown::new(
                        role,
                        own.scale,
                        (own.min, own.max),
                        size,
                        own.prior,
                    ));
                }
                places[index] = Some(list.len() - 1);
            }
        }
        let (first_level, ceilings) = (list.len(), ceilings(model, sizes));
        for (pool, own) in model.pools.iter().enumerate() {
            let bounds = level_bounds(model, pool, ceilings[pool], sds[pool]);
            list.push(Unknown::new(
                Role::Level(pool),
                Scale::Log,
                bounds,
                1.0,
                own.prior,
            ));
        }
        Self {
            list,
            parameters,
            first_values,
            first_level,
            typical_levels: (0..sds.len())
                .map(|pool| typical_level(model, pool, ceilings[pool], sds[pool]))
                .collect(),
            ceilings,
        }
    }

    /// The vector nearest to these values and levels.
    pub(crate) fn vector(&self, values: &Values, sds: &[f64]) -> Vec<f64> {
        let mut natural = vec![0.0; self.first_level];
        let places = self.parameters.iter().chain(&self.first_values).flatten();
        let given = values
            .parameters
            .iter()
            .chain(&values.first_values)
            .flatten();
        for (place, &value) in places.zip(given) {
            if let Some(place) = *place {
                natural[place] = value;
            }
        }
        natural.extend(sds);
        let scaled = |(unknown, value): (&Unknown, f64)| {
            let x = Some(unknown.scale.apply(value)).filter(|x| x.is_finite());
            let x = x.unwrap_or_else(|| unknown.scale.apply(unknown.size));
            x.clamp(unknown.lower, unknown.upper)
        };
        self.list.iter().zip(natural).map(scaled).collect()
    }

    fn value(&self, x: &[f64], place: usize) -> f64 {
        self.list[place].scale.invert(x[place])
    }

    /// The parameters of one experiment.
    pub(super) fn parameter_values(&self, model: &Model, x: &[f64], experiment: usize) -> Vec<f64> {
        let places = self.parameters[experiment].iter().zip(&model.parameters);
        places
            .map(|(place, own)| place.map_or(own.min, |place| self.value(x, place)))
            .collect()
    }

    pub(crate) fn values(&self, model: &Model, x: &[f64]) -> Values {
        let first = |places: &Vec<Option<usize>>| {
            let value = |place: &Option<usize>| place.map_or(0.0, |place| self.value(x, place));
            places.iter().map(value).collect()
        };
        Values {
            parameters: (0..model.experiments.len())
                .map(|experiment| self.parameter_values(model, x, experiment))
                .collect(),
            first_values: self.first_values.iter().map(first).collect(),
        }
    }

    /// The value of each pool.
    pub(crate) fn sds(&self, x: &[f64]) -> Vec<f64> {
        x[self.first_level..].iter().map(|x| x.exp()).collect()
    }

    /// The sum of the priors' terms.
    pub(crate) fn prior_cost(&self, x: &[f64]) -> f64 {
        let terms = self.list.iter().zip(x);
        terms
            .filter_map(|(unknown, &x)| Some(unknown.prior_row(x)?.loss))
            .sum()
    }

    /// Some of the unknowns as Newton's method sees them.
    pub(crate) fn coordinates(&self, places: &[usize], x: &[f64]) -> Vec<Coordinate> {
        let coordinate = |&place: &usize| Coordinate {
            lower: self.list[place].lower,
            upper: self.list[place].upper,
            reach: REACH * self.list[place].size(x[place]),
        };
        places.iter().map(coordinate).collect()
    }

    /// The places of the free unknowns of some kind.
    pub(crate) fn places(&self, is_kind: impl Fn(&Unknown) -> bool) -> Vec<usize> {
        let is_meant = |place: &usize| self.list[*place].is_free() && is_kind(&self.list[*place]);
        (0..self.list.len()).filter(is_meant).collect()
    }
}
