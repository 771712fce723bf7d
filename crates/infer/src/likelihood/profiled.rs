//! The scales that standard errors may not take as known.
//!
//! The expected information of exact values has no term between a scale and a mean, so most scales
//! can be held. That of a censored value has one: a lower mean with more noise puts as many values
//! beyond the limit. With such a scale at its best, the Hessian loses `h h' / c` (a Schur
//! complement), for the mixed derivatives `h` and the scale's own curvature `c`.

use knotwork_model::{Model, Rule};

use super::data::{Data, Fitted, pairs};
use super::scales::{least_scale, scale_prior_curvature};

/// The deviance's second derivatives that involve the logarithm of one pool's scale.
pub(crate) struct ScaleCurvature {
    /// By that alone.
    pub(crate) own: f64,
    /// For each series of the pool: its column, its experiment, and the mixed derivative with each
    /// of its means.
    pub(crate) mixed: Vec<(usize, usize, Vec<f64>)>,
}

impl Data {
    /// The pools of censored columns whose scales are estimated, and not on a bound. `accuracy` is
    /// that of the means.
    pub(crate) fn censored_pools(&self, model: &Model, sds: &[f64], accuracy: f64) -> Vec<usize> {
        let mut pools = Vec::new();
        for (series, (column, _)) in pairs(model, model.observations.len()).enumerate() {
            let Some(pool) = model.observations[column].pool else {
                continue;
            };
            let (own, sd) = (&model.pools[pool], sds[pool]);
            let least = least_scale(model, column, accuracy);
            let is_free = own.rule == Rule::Estimate && own.min.max(least) < sd && sd < own.max;
            if is_free && self.is_censored(series) && !pools.contains(&pool) {
                pools.push(pool);
            }
        }
        pools
    }
}

impl Fitted {
    /// With the corner of any `Laplace` noise rounded off this much.
    pub(crate) fn scale_curvature(
        &self,
        model: &Model,
        data: &Data,
        sds: &[f64],
        pool: usize,
        corner: f64,
    ) -> ScaleCurvature {
        let prior = model.pools[pool].prior;
        let mut own = prior.map_or(0.0, |prior| scale_prior_curvature(prior, sds[pool]));
        let mut mixed = Vec::new();
        let all = pairs(model, model.observations.len()).enumerate();
        for (series, (column, experiment)) in
            all.filter(|(_, (column, _))| model.observations[*column].pool == Some(pool))
        {
            let mut by_means = Vec::new();
            for cell in self.cells(model, data, sds, series) {
                let (of_scale, by_link) = cell.scale_row(corner);
                own += of_scale.curvature;
                by_means.push(by_link * cell.row(corner).link_slope);
            }
            mixed.push((column, experiment, by_means));
        }
        ScaleCurvature { own, mixed }
    }
}
