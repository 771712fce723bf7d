//! The likelihood of all cells, given the model's means for them.
//!
//! A *series* is one column in one experiment. Lists of series go by column, and within that by
//! experiment.

use knotwork_model::{Family, Model, Rule, Series};
use rand::rngs::ChaCha8Rng;

use super::family::{draw, log_density, misfit, scale_part};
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

/// One fitted cell.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub(crate) family: Family,
    pub(crate) scale: f64,
    pub(crate) mean: f64,
    pub(crate) value: f64,
}

impl Cell {
    pub(crate) fn misfit(self) -> f64 {
        misfit(self.family, self.scale, self.mean, self.value)
    }
}

impl Data {
    pub(crate) fn of(model: &Model) -> Self {
        let series = pairs(model, model.observations.len())
            .map(|(column, experiment)| &model.experiments[experiment].series[column]);
        Self {
            values: series
                .map(|series: &Series| series.fitted_values().to_vec())
                .collect(),
            centres: prior_rows(model).map(|(.., prior)| prior.centre).collect(),
        }
    }

    /// Whether noise can be added to the data themselves, which randomised maximum likelihood does.
    pub(crate) fn is_gaussian(model: &Model) -> bool {
        has_gaussian_priors(model)
            && model.observations.iter().all(|each| {
                matches!(each.family, Family::Normal | Family::LogNormal)
                    && each.sd_formula.is_none()
            })
    }

    /// New data, drawn around the means of `fitted` and around `centres`.
    pub(crate) fn drawn(
        model: &Model,
        fitted: &Fitted,
        sds: &[f64],
        centres: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut data = Self::of(model);
        for series in 0..data.values.len() {
            let cells = fitted.cells(model, &data, sds, series);
            data.values[series] = cells
                .map(|cell| draw(cell.family, cell.scale, cell.mean, rng))
                .collect();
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
        let given = given.or_else(|| model.experiments[experiment].series[column].sds.get(row));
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
        self.total(model, data, sds, |cell| {
            log_density(cell.family, cell.scale, cell.mean, cell.value)
        })
    }

    /// What the scales that vary, and their priors, add to the losses to make the deviance.
    pub(crate) fn scale_parts(&self, model: &Model, data: &Data, sds: &[f64]) -> f64 {
        let varying = (0..model.observations.len()).filter(|&column| scale_varies(model, column));
        let cells = varying.flat_map(|column| self.column(model, data, sds, column));
        let priors = model.pools.iter().zip(sds).filter_map(|(pool, &sd)| {
            let prior = pool.prior?;
            Some(misfit(prior_family(prior), prior.sd, sd, prior.centre))
        });
        cells
            .map(|cell| scale_part(cell.family, cell.scale, cell.value))
            .chain(priors)
            .sum()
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
            let cells = cells.map(|cell| (cell.family, cell.mean, cell.value));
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
