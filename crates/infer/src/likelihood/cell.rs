//! One cell's term, whether its value is exact or known only by a range.

use knotwork_model::{Censored, Family};
use knotwork_solver::{Charge, Shape};

use super::censored::Noise;
use super::family;
use super::terms::Row;

/// One fitted cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub(crate) family: Family,
    /// Its sd, its dispersion or its number of trials.
    pub(crate) scale: f64,
    pub(crate) mean: f64,
    /// With a range, this is only its limit.
    pub(crate) value: f64,
    pub(crate) range: Option<Censored>,
}

impl Cell {
    fn noise(self) -> Noise {
        Noise {
            family: self.family,
            scale: self.scale,
            mean: self.mean,
        }
    }

    /// Its loss. With a range, that is its whole term.
    pub(crate) fn misfit(self) -> f64 {
        match self.range {
            Some(range) => self.noise().loss(range),
            None => family::misfit(self.family, self.scale, self.mean, self.value),
        }
    }

    /// The part of its term that depends on its scale and not on its mean.
    pub(crate) fn scale_part(self) -> f64 {
        match self.range {
            Some(_) => 0.0,
            None => family::scale_part(self.family, self.scale, self.value),
        }
    }

    pub(crate) fn log_density(self) -> f64 {
        match self.range {
            Some(_) => -0.5 * self.misfit(),
            None => family::log_density(self.family, self.scale, self.mean, self.value),
        }
    }

    /// The derivative of its whole term by the logarithm of its scale.
    pub(crate) fn scale_slope(self) -> f64 {
        match self.range {
            Some(range) => self.noise().scale_slope(range),
            None => family::scale_slope(self.family, self.scale, self.mean, self.value),
        }
    }

    /// A residual that is about standard normal if the model is right.
    pub(crate) fn residual(self) -> f64 {
        match self.range {
            Some(range) => self.noise().residual(range),
            None => family::residual(self.family, self.scale, self.mean, self.value),
        }
    }

    /// Of the values that it may have, the nearest to its mean.
    pub(crate) fn nearest(self) -> f64 {
        let Some(range) = self.range else {
            return self.value;
        };
        let trials = if self.family == Family::Binomial {
            self.scale
        } else {
            1.0
        };
        self.mean.clamp(range.lower / trials, range.upper / trials)
    }

    /// The row of its mean, with the corner of any `Laplace` noise rounded off this much.
    pub(crate) fn row(self, corner: f64) -> Row {
        match self.range {
            Some(range) => self.noise().row(range),
            None => Row::new(self.family, self.scale, corner, self.mean, self.value),
        }
    }

    /// For a scale that is a formula: its row, and its mixed derivative with the mean's.
    pub(crate) fn scale_row(self, corner: f64) -> (Row, f64) {
        const STEP: f64 = 1e-4;
        if self.range.is_some() && self.misfit() == 0.0 {
            return (Row::FLAT, 0.0);
        }
        let by_scale = |of: &dyn Fn(Self) -> f64| {
            let [above, below] = [STEP, -STEP].map(|step| {
                let scale = self.scale * step.exp();
                of(Self { scale, ..self })
            });
            (above - below) / (2.0 * STEP)
        };
        let (slope, curvature) = (self.scale_slope(), by_scale(&Self::scale_slope));
        let weight = match self.family {
            _ if self.range.is_some() => curvature.max(slope * slope / (2.0 * self.misfit())),
            Family::NegativeBinomial => (0.5 * slope * slope).min(4.0 * slope.abs()),
            Family::StudentT(df) => (4.0 * df / (df + 3.0)).max(slope.abs()),
            Family::Laplace | Family::LogLaplace => slope.abs().max(2.0),
            _ => slope.abs().max(4.0),
        };
        let row = Row {
            loss: 0.0,
            link: self.scale.ln(),
            link_slope: self.scale.recip(),
            slope,
            curvature,
            weight,
        };
        (row, by_scale(&|cell| cell.row(corner).slope))
    }
}

/// Cells with ranges, as the rows of a term whose values are their means.
#[derive(Debug)]
pub(crate) struct Ranges(pub(crate) Vec<Cell>);

impl Charge for Ranges {
    fn value(&self, place: usize, mean: f64) -> f64 {
        Cell {
            mean,
            ..self.0[place]
        }
        .row(0.0)
        .loss
    }

    fn shape(&self, place: usize, mean: f64) -> Shape {
        let cell = Cell {
            mean,
            ..self.0[place]
        };
        let row = cell.row(0.0);
        let square = row.link_slope * row.link_slope;
        Shape {
            slope: row.slope * row.link_slope,
            curvature: (row.curvature + row.slope * cell.noise().link_bend()) * square,
            safe_curvature: row.weight * square,
        }
    }
}
