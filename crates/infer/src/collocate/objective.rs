//! The nonlinear program of one solve, derived from the problem, the targets and the iterate.

use std::ops::Range;
use std::sync::Arc;

use knotwork_model::{Censored, Family, Model, Rule};
use knotwork_solver::{Loss, Nlp, Term};

use super::grid::Collocation;
use super::mesh::Kind;
use super::options::OPTIONS;
use super::problem::Problem;
use super::targets::{Iterate, Targets};
use super::terms::{SCALE, SCALE_ROOT, STANDARDISED};
use crate::likelihood::{
    Cell, Fitted, Ranges, column_size, family, pairs, prior_family, prior_rows,
};
use crate::start::typical_scale;

/// One state's defects in one experiment.
pub(super) struct Defects {
    pub(super) state: usize,
    pub(super) experiment: usize,
    pub(super) rows: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub(super) problem: &'a Problem,
    pub(super) targets: &'a Targets,
    pub(super) iterate: &'a Iterate,
}

impl<'a> Objective<'a> {
    pub(super) fn model(&self) -> &'a Model {
        &self.problem.model
    }

    pub(super) fn grid(&self) -> &'a Collocation {
        &self.iterate.grid
    }

    pub(super) fn experiments(&self) -> Range<usize> {
        0..self.model().experiments.len()
    }

    /// Its terms are those of the data, the priors, the discrepancies, and any penalties.
    pub(super) fn nlp(&self) -> Nlp {
        let mut nlp = self.bounds();
        nlp.terms = self.data_terms();
        nlp.terms.extend(self.prior_terms());
        nlp.terms.extend(self.defect_terms());
        if let Some((weight, scale)) = self
            .targets
            .relaxation
            .penalty_weight
            .zip(nlp.scale.as_ref())
        {
            nlp.terms.extend(self.penalties(weight, scale));
        }
        nlp.constraints = self.constraints();
        nlp
    }

    /// The means and scales of the fitted cells, given the values of all rows.
    pub(super) fn fitted(&self, values: &[f64]) -> Fitted {
        let mut fitted = Fitted::default();
        for (column, experiment) in pairs(self.model(), self.model().observations.len()) {
            let output = |output: usize| {
                values[self.grid().observations.get(column, experiment, output)].to_vec()
            };
            fitted.means.push(output(0));
            fitted.formulas.push(if self.has_formula(column) {
                output(SCALE)
            } else {
                Vec::new()
            });
        }
        fitted
    }

    fn has_formula(&self, column: usize) -> bool {
        let observation = &self.model().observations[column];
        observation.sd_formula.is_some() && !observation.family.is_count()
    }

    /// The sd or dispersion of a column; a guess where it is a formula, and one where it has none.
    fn scale(&self, column: usize) -> f64 {
        let observation = &self.model().observations[column];
        match observation.pool {
            Some(pool) => self.targets.sds[pool],
            None if observation.sd_formula.is_some() => {
                typical_scale(self.model(), column).max(f64::MIN_POSITIVE)
            }
            None => 1.0,
        }
    }

    fn data_terms(&self) -> Vec<Term> {
        let (model, data) = (self.model(), &self.targets.data);
        let mut terms = Vec::new();
        for (index, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
            let cutoff = self.targets.cutoffs.get(experiment);
            let times = model.experiments[experiment].series[column].fitted_times();
            let count = times.partition_point(|time| cutoff.is_none_or(|cutoff| time < cutoff));
            let emphasis = self.targets.relaxation.gaussian.as_ref();
            if let Some(emphasis) = emphasis
                && model.observations[column].family != Family::Normal
            {
                let term = self.plain_term(index, 0..count);
                terms.push(self.stand_in(term, column, emphasis.get(index)));
                continue;
            }
            // Exact values and ranges have different losses, so each run of either is a term.
            let has_range = |k: usize| data.range(index, k).is_some();
            let mut first = 0;
            while first < count {
                let end = (first..count).find(|&k| has_range(k) != has_range(first));
                let run = first..end.unwrap_or(count);
                let is_standardised = self.has_formula(column) && emphasis.is_none();
                first = run.end;
                match (has_range(run.start), is_standardised) {
                    (false, false) => terms.push(self.plain_term(index, run)),
                    (false, true) => terms.extend(self.standardised_terms(index, run)),
                    (true, _) => terms.push(self.range_term(index, run, is_standardised)),
                }
            }
        }
        terms
    }

    /// The column and the experiment of a series.
    fn owner(&self, series: usize) -> (usize, usize) {
        let experiments = self.model().experiments.len();
        (series / experiments, series % experiments)
    }

    /// The rows that hold one output for a run of a series's fitted cells.
    fn rows(&self, series: usize, output: usize, run: &Range<usize>) -> Range<usize> {
        let (column, experiment) = self.owner(series);
        let first = self
            .grid()
            .observations
            .get(column, experiment, output)
            .start;
        first + run.start..first + run.end
    }

    /// The sds or the trials of a run of cells, if the table gives them.
    fn row_scales(&self, series: usize, run: &Range<usize>) -> &'a [f64] {
        let (column, experiment) = self.owner(series);
        let series = &self.model().experiments[experiment].series[column];
        let first = series.fitted.start;
        series
            .scales
            .get(first + run.start..first + run.end)
            .unwrap_or_default()
    }

    /// For exact values, with a scale that is no formula.
    fn plain_term(&self, series: usize, run: Range<usize>) -> Term {
        let column = self.owner(series).0;
        let loss = |scale| {
            family::loss(
                self.model().observations[column].family,
                scale,
                OPTIONS.corner,
            )
        };
        let (own, weight) = loss(self.scale(column));
        let scales = self.row_scales(series, &run).iter();
        Term {
            factors: scales.map(|&scale| loss(scale).1).collect(),
            targets: self.targets.data.values[series][run.clone()].to_vec(),
            ..Term::new(self.rows(series, 0, &run), own, weight)
        }
    }

    /// For exact values, with an sd that is a formula.
    fn standardised_terms(&self, series: usize, run: Range<usize>) -> [Term; 2] {
        let family = self.model().observations[self.owner(series).0].family;
        let (loss, _) = family::loss(family.of_logs().unwrap_or(family), 1.0, OPTIONS.corner);
        [
            Term::new(self.rows(series, STANDARDISED, &run), loss, 1.0),
            Term::new(self.rows(series, SCALE_ROOT, &run), Loss::Square, 1.0),
        ]
    }

    /// For values that are known only by ranges. A standardised row is the distance of the mean
    /// from the limit, in sds.
    fn range_term(&self, series: usize, run: Range<usize>, is_standardised: bool) -> Term {
        let (column, data) = (self.owner(series).0, &self.targets.data);
        let (family, scales) = (
            self.model().observations[column].family,
            self.row_scales(series, &run),
        );
        let common = self.scale(column);
        let cell = |(place, k): (usize, usize)| Cell {
            family,
            scale: scales.get(place).copied().unwrap_or(common),
            mean: f64::NAN,
            value: data.values[series][k],
            range: data.range(series, k),
        };
        let standard = |cell: Cell| Cell {
            family: family.of_logs().unwrap_or(family),
            scale: 1.0,
            value: 0.0,
            range: cell.range.map(|Censored { lower, upper }| Censored {
                lower: lower - cell.value,
                upper: upper - cell.value,
            }),
            ..cell
        };
        let cells = run.clone().enumerate().map(cell);
        let (cells, term) = if is_standardised {
            let rows = self.rows(series, STANDARDISED, &run);
            (
                cells.map(standard).collect(),
                Term::new(rows, Loss::Square, 1.0),
            )
        } else {
            (cells.collect(), self.plain_term(series, run))
        };
        Term {
            charge: Some(Arc::new(Ranges(cells))),
            ..term
        }
    }

    fn stand_in(&self, term: Term, column: usize, emphasis: Option<&Vec<f64>>) -> Term {
        // Small values would otherwise outweigh the equations long before those are anywhere near
        // right.
        let least = 0.03 * term.targets.iter().copied().fold(0.0, f64::max);
        let factor = |(k, &value): (usize, &f64)| {
            let sd = family::rough_sd(
                self.model().observations[column].family,
                self.scale(column),
                value.max(least),
            );
            term.factors.get(k).unwrap_or(&1.0) * emphasis.map_or(1.0, |emphasis| emphasis[k]) / sd
        };
        Term {
            loss: Loss::Square,
            weight: 1.0,
            factors: term.targets.iter().enumerate().map(factor).collect(),
            ..term
        }
    }

    pub(super) fn prior_terms(&self) -> impl Iterator<Item = Term> {
        prior_rows(self.model())
            .zip(&self.targets.data.centres)
            .map(|((index, experiment, prior), &centre)| {
                let (loss, weight) = family::loss(prior_family(prior), prior.sd, OPTIONS.corner);
                Term {
                    targets: vec![centre],
                    ..Term::new(self.grid().priors.get(index, experiment, 0), loss, weight)
                }
            })
    }

    /// Of each state of a kind, in each experiment.
    pub(super) fn defects(&self, kind: Kind) -> Vec<Defects> {
        let mut defects = Vec::new();
        for (list, group) in self.problem.terms.dynamics[kind as usize]
            .groups
            .iter()
            .enumerate()
        {
            for (output, experiment) in pairs(self.model(), group.states.len()) {
                let rows = self.grid().dynamics[kind as usize].get(list, experiment, output);
                defects.push(Defects {
                    state: group.states[output],
                    experiment,
                    rows,
                });
            }
        }
        defects
    }

    /// In the order of [`Self::defects`].
    pub(super) fn defect_terms(&self) -> Vec<Term> {
        let meshes = self.grid().layout.meshes.iter();
        let lengths: Vec<_> = meshes
            .filter_map(|mesh| Some(mesh.part(Kind::Smooth)?.root_lengths(self.model().span)))
            .collect();
        let term = |(
            k,
            Defects {
                state,
                experiment,
                rows,
            },
        ): (usize, Defects)| {
            let (common, factors) = &lengths[experiment];
            let weight = self.model().states[state]
                .discrepancy
                .map_or(0.0, |pool| self.targets.sds[pool].recip());
            let targets = self
                .targets
                .defects
                .as_ref()
                .map_or(Vec::new(), |noise| noise[k].clone());
            Term {
                factors: factors.clone(),
                targets,
                ..Term::new(rows, Loss::Square, common * weight)
            }
        };
        self.defects(Kind::Smooth)
            .into_iter()
            .enumerate()
            .map(term)
            .collect()
    }

    /// What the discrepancies that vary add to the deviance. `count` says how many terms a state's
    /// defects stand for.
    pub(super) fn discrepancy_parts(&self, count: impl Fn(&Defects) -> usize) -> f64 {
        let part = |defects: &Defects| {
            let pool = self.model().states[defects.state]
                .discrepancy
                .filter(|&pool| self.model().pools[pool].rule != Rule::Fixed)?;
            Some(count(defects) as f64 * 2.0 * self.targets.sds[pool].ln())
        };
        self.defects(Kind::Smooth).iter().filter_map(part).sum()
    }

    /// The exact equations as penalties. A defect is measured against its state's size over the
    /// data's time scale; but where the mesh is much finer than that, or the state much faster,
    /// against what the equation's terms amount to.
    fn penalties(&self, weight: f64, scale: &[f64]) -> Vec<Term> {
        const FRACTION_OF_TERMS: f64 = 0.01;
        let Iterate { grid, point, sizes } = self.iterate;
        let mut magnitudes = vec![0.0; grid.system.rows()];
        grid.system
            .magnitudes(&mut Default::default(), &point.x, scale, &mut magnitudes);
        let total = weight * self.data_weight();
        let term = |Defects { state, rows, .. }: Defects| {
            let least = sizes.states[state] / sizes.time;
            let factors = magnitudes[rows.clone()]
                .iter()
                .map(|magnitude| (FRACTION_OF_TERMS * magnitude).max(least).recip())
                .collect();
            let weight = (total / rows.len() as f64).sqrt();
            Term {
                factors,
                ..Term::new(rows, Loss::Square, weight)
            }
        };
        self.defects(Kind::Exact).into_iter().map(term).collect()
    }

    /// What it costs to miss one series by its whole size.
    pub(super) fn data_weight(&self) -> f64 {
        let model = self.model();
        let of_column = |column: usize| {
            let size = column_size(model, column);
            let (family, common) = (model.observations[column].family, self.scale(column));
            let series = model.experiments.iter().map(|own| &own.series[column]);
            let scales = series.flat_map(|series| {
                let rows = series.fitted.clone();
                rows.map(move |k| series.scales.get(k).copied().unwrap_or(common))
            });
            let sds = scales.map(|scale| family::rough_sd(family, scale, size));
            sds.map(|sd| (size / sd).powi(2)).sum::<f64>()
        };
        let total: f64 = (0..model.observations.len())
            .map(of_column)
            .filter(|weight| weight.is_finite())
            .sum();
        let per_series = total / (model.observations.len() * model.experiments.len()) as f64;
        if per_series > 0.0 { per_series } else { 1.0 }
    }
}
