//! A goal laid out for the iteration: its sides and equalities, and the scales by which progress is judged.

use super::dormant::FAR;
use super::{Run, Solver};
use crate::Nlp;

/// How far a constraint may be off, relative to its scale.
const FEASIBILITY: f64 = 1e-8;
/// Inequalities are widened by this share of their tolerance, so that even `v >= 0` with `v` always 0 has an inside.
const RELAXATION: f64 = 0.1;
/// Without scales from the caller, functions are scaled down until their first gradient is no steeper than this.
const STEEPEST_GRADIENT: f64 = 100.0;
/// A lone barrier would push a flat direction out for ever; this slope against it keeps the way finite.
const ONE_SIDED_SLOPE: f64 = 1e-5;
const SIZED_SLOPE: f64 = 0.3;

/// `sign * (value - end) >= 0`, on an unknown or a row.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) index: u32,
    pub(super) sign: f32,
    pub(super) end: f64,
    /// One over the size of a typical change in the value.
    pub(super) scale: f64,
    /// The slope that is added to its barrier, for each unit of barrier weight.
    pub(super) pull: f64,
    pub(super) allowance: Allowance,
}

/// How far a constraint may be off.
#[derive(Clone, Copy, Default)]
pub(super) struct Allowance {
    tolerance: f64,
    pub(super) rounding: f64,
}

impl Allowance {
    pub(super) fn covers(self, miss: f64) -> bool {
        miss <= self.tolerance.max(self.rounding)
    }
}

impl Side {
    /// The sides of a range, one for each finite end.
    #[inline(always)]
    fn pair(
        index: usize,
        lower: f64,
        upper: f64,
        scale: f64,
        allowance: Allowance,
    ) -> impl Iterator<Item = Self> {
        let pull = if lower.is_finite() && upper.is_finite() {
            0.0
        } else {
            ONE_SIDED_SLOPE * scale
        };
        let side = Self {
            index: index as u32,
            sign: 1.0,
            end: lower,
            scale,
            pull,
            allowance,
        };
        [
            side,
            Self {
                sign: -1.0,
                end: upper,
                ..side
            },
        ]
        .into_iter()
        .filter(|side| side.end.is_finite())
    }

    #[inline(always)]
    pub(super) fn distance(&self, values: &[f64]) -> f64 {
        f64::from(self.sign) * (values[self.index as usize] - self.end)
    }

    #[inline(always)]
    pub(super) fn change(&self, changes: &[f64]) -> f64 {
        f64::from(self.sign) * changes[self.index as usize]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Equality {
    pub(super) row: usize,
    pub(super) target: f64,
    pub(super) scale: f64,
    pub(super) allowance: Allowance,
}

/// What a kept row is in this goal.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It is ignored, or has all its effect through `J'J`.
    Absent,
    Equality(usize),
    /// It has a loss or a barrier, whose curvature is in `weights`.
    Weighted,
}

#[derive(Default)]
pub(super) struct Frame {
    /// The sides of the unknowns' bounds, then those of the rows.
    pub(super) sides: Vec<Side>,
    pub(super) bound_sides: usize,
    pub(super) equalities: Vec<Equality>,
    pub(super) roles: Vec<Role>,
    pub(super) fixed: Vec<usize>,
    /// Rows' sides that are left out for now.
    pub(super) dormant: Vec<Side>,
    pub(super) is_misfit: bool,
    /// The objective's change when the unknowns change by their typical sizes, or a stand-in for it.
    pub(super) unit: f64,
    pub(super) first_objective: f64,
    /// The rounding error in the objective.
    pub(super) noise: f64,
}

impl Frame {
    pub(super) fn row_sides(&self) -> &[Side] {
        &self.sides[self.bound_sides..]
    }

    fn list_bounds(&mut self, goal: &Nlp, x: &[f64]) {
        self.sides.clear();
        self.fixed.clear();
        for (index, (&lower, &upper)) in goal.lower.iter().zip(&goal.upper).enumerate() {
            if lower == upper {
                self.fixed.push(index);
            } else if lower.is_finite() || upper.is_finite() {
                for mut side in Side::pair(
                    index,
                    lower,
                    upper,
                    1.0 / goal.size(index),
                    Allowance::default(),
                ) {
                    // Along a flat direction the barrier carries an unknown out until the pull holds it. Where its
                    // typical size is known, that should be within a few times that size, or of where it starts.
                    if goal.scale.is_some() && side.pull > 0.0 {
                        side.pull = side
                            .pull
                            .max(SIZED_SLOPE / goal.size(index).max(side.distance(x)));
                    }
                    self.sides.push(side);
                }
            }
        }
        self.bound_sides = self.sides.len();
    }

    fn list_limits(&mut self, goal: &Nlp, magnitudes: &[f64], values: &[f64], far: f64) {
        self.equalities.clear();
        for (limit, row) in goal
            .constraints
            .iter()
            .flat_map(|limit| limit.rows.clone().map(move |row| (limit, row)))
        {
            let magnitude = if magnitudes[row].is_normal() {
                magnitudes[row]
            } else {
                1.0
            };
            let (scale, tolerance) = match goal.scale {
                Some(_) => (1.0 / magnitude, 0.01 * FEASIBILITY * magnitude),
                None => (
                    (STEEPEST_GRADIENT / magnitude).clamp(1e-8, 1.0),
                    FEASIBILITY * magnitude.clamp(1e-12, 1.0),
                ),
            };
            let allowance = Allowance {
                tolerance,
                rounding: 0.0,
            };
            if limit.lower == limit.upper {
                self.equalities.push(Equality {
                    row,
                    target: limit.lower,
                    scale,
                    allowance,
                });
            } else {
                for side in Side::pair(
                    row,
                    limit.lower - RELAXATION * tolerance,
                    limit.upper + RELAXATION * tolerance,
                    scale,
                    allowance,
                ) {
                    if side.distance(values) * scale > far {
                        self.dormant.push(side)
                    } else {
                        self.sides.push(side)
                    }
                }
            }
        }
    }
}

impl Run<'_> {
    /// Lays out the goal, taking scales from the current point.
    pub(super) fn build_frame(&mut self) {
        let Solver {
            frame,
            course,
            work,
            current,
            by_index,
            by_row,
            ..
        } = &mut *self.state;
        let sizes = &mut by_index[..self.structure.unknowns];
        sizes
            .iter_mut()
            .enumerate()
            .for_each(|(index, size)| *size = self.goal.size(index));
        self.structure
            .functions
            .magnitudes(work, &current.x, sizes, by_row);
        frame.is_misfit = self.goal.is_misfit();
        frame.first_objective = current.objective;
        frame.list_bounds(self.goal, &current.x);
        frame.list_limits(
            self.goal,
            by_row,
            &current.values,
            if course.is_warm && self.goal.scale.is_some() {
                FAR
            } else {
                f64::INFINITY
            },
        );
        if frame.is_misfit {
            self.measure_misfit()
        } else {
            self.measure_cost()
        }
        self.assign_roles();
        // Near a known answer the typical sizes are about the unknowns, so their magnitudes serve for the noise too.
        if self.state.course.is_warm && self.state.frame.is_misfit && self.goal.scale.is_some() {
            self.noise_from_magnitudes()
        } else {
            self.measure_noise()
        }
    }

    /// The unit of a misfit is the mean curvature of its rows, for typical changes in the unknowns.
    fn measure_misfit(&mut self) {
        let Solver {
            frame,
            current,
            by_row: magnitudes,
            ..
        } = &mut *self.state;
        let (mut total, mut count) = (0.0, 0.0);
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    total += loss
                        .shape(current.values[row], target, weight)
                        .safe_curvature
                        * magnitudes[row].powi(2)
                },
            );
            count += term.rows.len() as f64;
        }
        frame.unit = if total.is_normal() {
            total / count
        } else {
            1.0
        };
    }

    fn measure_cost(&mut self) {
        self.state.by_row.fill(0.0);
        let Solver {
            frame,
            course,
            work,
            current,
            by_index,
            by_row,
            ..
        } = &mut *self.state;
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    by_row[row] = loss.shape(current.values[row], target, weight).slope
                },
            );
        }
        let gradient = &mut by_index[..self.structure.unknowns];
        self.structure
            .functions
            .transposed_product(work, &current.x, by_row, gradient);
        frame.fixed.iter().for_each(|&index| gradient[index] = 0.0);
        let steepest = gradient
            .iter()
            .enumerate()
            .map(|(index, slope)| slope.abs() * self.goal.size(index))
            .fold(0.0, f64::max);
        let variation: f64 = gradient
            .iter()
            .zip(&current.x)
            .map(|(slope, x)| slope.abs() * (1.0 + x.abs()))
            .sum();
        course.variation = if variation > 0.0 { variation } else { 1.0 };
        frame.unit = (steepest / STEEPEST_GRADIENT).clamp(1.0, 1e8);
    }

    fn assign_roles(&mut self) {
        let (frame, kept, couplings) = (
            &mut self.state.frame,
            &self.structure.kept,
            self.structure.functions.couplings(),
        );
        frame.roles.clear();
        frame.roles.resize(kept.len(), Role::Absent);
        let place = |row: usize| kept.partition_point(|&other| (other as usize) < row);
        for rows in self
            .goal
            .terms
            .iter()
            .map(|term| &term.rows)
            .chain(self.goal.constraints.iter().map(|limit| &limit.rows))
        {
            for k in (place(rows.start)..place(rows.end))
                .filter(|&k| !couplings[kept[k] as usize].is_folded())
            {
                frame.roles[k] = Role::Weighted;
            }
        }
        for (index, equality) in frame.equalities.iter().enumerate() {
            frame.roles[place(equality.row)] = Role::Equality(index);
        }
    }

    /// Estimates the rounding error in the objective, and in each constraint.
    pub(super) fn measure_noise(&mut self) {
        let Solver {
            work,
            current,
            by_row,
            ..
        } = &mut *self.state;
        self.structure
            .functions
            .magnitudes(work, &current.x, &current.x, by_row);
        self.noise_from_magnitudes();
    }

    fn noise_from_magnitudes(&mut self) {
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        let Solver {
            frame,
            current,
            multipliers,
            by_row: magnitudes,
            ..
        } = &mut *self.state;
        let error = |row: usize| {
            ROUNDING
                * (if magnitudes[row].is_finite() {
                    magnitudes[row]
                } else {
                    0.0
                } + current.values[row].abs())
        };
        let (mut bias, mut variance) = (f64::MIN_POSITIVE, 0.0);
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    let shape = loss.shape(current.values[row], target, weight);
                    bias += shape.safe_curvature * error(row).powi(2);
                    variance += (shape.slope * error(row)).powi(2);
                },
            );
        }
        let own = variance;
        for equality in &mut frame.equalities {
            equality.allowance.rounding = 4.0 * error(equality.row);
            variance += (multipliers[equality.row] * error(equality.row)).powi(2);
        }
        frame.sides[frame.bound_sides..]
            .iter_mut()
            .for_each(|side| side.allowance.rounding = 4.0 * error(side.index as usize));
        // Multipliers can grow without limit where constraints are degenerate, and must not excuse a real gain.
        frame.noise = bias
            + variance
                .sqrt()
                .min(1e3 * bias + 1e-9 * current.objective.abs().max(f64::from(!frame.is_misfit)))
                .max(own.sqrt())
            + ROUNDING * current.objective.abs();
    }
}
