//! The likelihood of all cells, given the model's means for them.
//!
//! A *series* is one column in one experiment. Lists of series go by column, and within that by
//! experiment.

use knotwork_model::{Censored, Family, Model, Rule, Series};
use rand::rngs::ChaCha8Rng;

use super::cell::Cell;
use super::family::{draw, misfit};
use super::priors::{has_gaussian_priors, prior_family, prior_rows};
use super::scales::{best_scale, best_scale_with_prior, least_scale};
use super::terms::scale_varies;

/// Each of `count` columns or states, with each experiment.
pub(crate) fn pairs(
    model: &Model,
    count: usize,
) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
    let experiments = model.experiments.len();
    (0..count).flat_map(move |index| (0..experiments).map(move |experiment| (index, experiment)))
}

/// What a fit aims at: the model's own data, or a replicate of them.
#[derive(Clone, Debug)]
pub(crate) struct Data {
    /// The fitted values of each series.
    pub(crate) values: Vec<Vec<f64>>,
    /// The range of each that is known only by that. A list is empty if it has none.
    ranges: Vec<Vec<Option<Censored>>>,
    /// The centre of each of [`prior_rows`].
    pub(crate) centres: Vec<f64>,
}

/// What a model says of some cells of each series.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fitted {
    pub(crate) means: Vec<Vec<f64>>,
    /// The values of the scale's formula; none where it has none.
    pub(crate) formulas: Vec<Vec<f64>>,
}

impl Data {
    pub(crate) fn of(model: &Model) -> Self {
        let series = pairs(model, model.observations.len())
            .map(|(column, experiment)| &model.experiments[experiment].series[column]);
        let ranges = |series: &Series| {
            series
                .ranges
                .get(series.fitted.clone())
                .unwrap_or_default()
                .to_vec()
        };
        Self {
            ranges: series.clone().map(ranges).collect(),
            values: series
                .map(|series: &Series| series.fitted_values().to_vec())
                .collect(),
            centres: prior_rows(model).map(|(.., prior)| prior.centre).collect(),
        }
    }

    /// The range of the `k`th fitted value of a series, if it is known only by that.
    pub(crate) fn range(&self, series: usize, k: usize) -> Option<Censored> {
        self.ranges[series].get(k).copied().flatten()
    }

    /// Whether any fitted value of a series is known only by a range.
    pub(super) fn is_censored(&self, series: usize) -> bool {
        self.ranges[series].iter().any(Option::is_some)
    }

    /// Whether noise can be added to the data themselves, which randomised maximum likelihood does.
    pub(crate) fn is_gaussian(model: &Model) -> bool {
        let mut series = model.experiments.iter().flat_map(|each| &each.series);
        has_gaussian_priors(model)
            && !series.any(|own| own.fitted.clone().any(|row| own.range(row).is_some()))
            && model.observations.iter().all(|each| {
                matches!(each.family, Family::Normal | Family::LogNormal)
                    && each.sd_formula.is_none()
            })
    }

    /// New data, drawn around the means of `fitted` and around `centres`. Where the table has
    /// limits, a draw beyond one is known only by that.
    pub(crate) fn drawn(
        model: &Model,
        fitted: &Fitted,
        sds: &[f64],
        centres: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut data = Self::of(model);
        let is_gaussian = Self::is_gaussian(model);
        for series in 0..data.values.len() {
            let observation = &model.observations[series / model.experiments.len()];
            let redraw = |cell: Cell| match draw(cell.family, cell.scale, cell.mean, rng) {
                value if is_gaussian => (value, None),
                value => observation.reported(cell.range, value, cell.scale),
            };
            let cells = fitted.cells(model, &data, sds, series).map(redraw);
            let (values, ranges) = cells.unzip();
            (data.values[series], data.ranges[series]) = (values, ranges);
        }
        let priors = prior_rows(model).zip(centres);
        data.centres = priors
            .map(|((.., prior), &centre)| draw(prior_family(prior), prior.sd, centre, rng))
            .collect();
        data
    }
}

impl Fitted {
    /// The scale of a series at its `k`th mean, which belongs to the `row`th cell of the whole
    /// series.
    pub(crate) fn scale(
        &self,
        model: &Model,
        sds: &[f64],
        series: usize,
        k: usize,
        row: usize,
    ) -> f64 {
        let (column, experiment) = (
            series / model.experiments.len(),
            series % model.experiments.len(),
        );
        let given = self.formulas.get(series).and_then(|scales| scales.get(k));
        let given = given.or_else(|| model.experiments[experiment].series[column].scales.get(row));
        given
            .or_else(|| Some(&sds[model.observations[column].pool?]))
            .copied()
            .unwrap_or(1.0)
    }

    /// The cells of one series, if these are the means of the fitted cells.
    pub(crate) fn cells<'a>(
        &'a self,
        model: &'a Model,
        data: &'a Data,
        sds: &'a [f64],
        series: usize,
    ) -> impl Iterator<Item = Cell> + Clone + 'a {
        let (column, experiment) = (
            series / model.experiments.len(),
            series % model.experiments.len(),
        );
        let (family, first) = (
            model.observations[column].family,
            model.experiments[experiment].series[column].fitted.start,
        );
        self.means[series]
            .iter()
            .zip(&data.values[series])
            .enumerate()
            .map(move |(k, (&mean, &value))| Cell {
                family,
                scale: self.scale(model, sds, series, k, first + k),
                mean,
                value,
                range: data.range(series, k),
            })
    }

    /// The cells of one column.
    pub(crate) fn column<'a>(
        &'a self,
        model: &'a Model,
        data: &'a Data,
        sds: &'a [f64],
        column: usize,
    ) -> impl Iterator<Item = Cell> + Clone + 'a {
        let experiments = model.experiments.len();
        (column * experiments..(column + 1) * experiments)
            .flat_map(move |series| self.cells(model, data, sds, series))
    }

    /// The sum over all cells.
    pub(crate) fn total(
        &self,
        model: &Model,
        data: &Data,
        sds: &[f64],
        term: impl Fn(Cell) -> f64,
    ) -> f64 {
        (0..model.observations.len())
            .flat_map(|column| self.column(model, data, sds, column))
            .map(term)
            .sum()
    }

    /// The log-likelihood of the data, with all its constants.
    pub(crate) fn log_likelihood(&self, model: &Model, data: &Data, sds: &[f64]) -> f64 {
        self.total(model, data, sds, Cell::log_density)
    }

    /// What the scales that vary, and their priors, add to the losses to make the deviance.
    pub(crate) fn scale_parts(&self, model: &Model, data: &Data, sds: &[f64]) -> f64 {
        let varying = (0..model.observations.len()).filter(|&column| scale_varies(model, column));
        let cells = varying.flat_map(|column| self.column(model, data, sds, column));
        let priors = model.pools.iter().zip(sds).filter_map(|(pool, &sd)| {
            let prior = pool.prior?;
            Some(misfit(prior_family(prior), prior.sd, sd, prior.centre))
        });
        cells.map(Cell::scale_part).chain(priors).sum()
    }

    /// `sds` with each estimated scale of a column at its best, within its bounds. `accuracy` is
    /// that of the means.
    pub(crate) fn best_sds(
        &self,
        model: &Model,
        data: &Data,
        sds: &[f64],
        accuracy: f64,
    ) -> Vec<f64> {
        let mut columns = vec![Vec::new(); model.pools.len()];
        for (column, observation) in model.observations.iter().enumerate() {
            if let Some(pool) = observation
                .pool
                .filter(|&pool| model.pools[pool].rule == Rule::Estimate)
            {
                columns[pool].push(column);
            }
        }
        let mut best = sds.to_vec();
        for (pool, columns) in columns.iter().enumerate() {
            let cells = columns
                .iter()
                .flat_map(|&column| self.column(model, data, sds, column));
            if let Some(scale) = best_scale(cells.clone()) {
                let least = columns
                    .iter()
                    .map(|&column| least_scale(model, column, accuracy))
                    .fold(1e-150, f64::max);
                let with_prior = |prior| best_scale_with_prior(cells, scale.max(least), prior);
                best[pool] = model.pools[pool]
                    .prior
                    .map_or(scale, with_prior)
                    .max(least)
                    .clamp(model.pools[pool].min, model.pools[pool].max);
            }
        }
        best
    }
}
