//! The states' derivatives over one step, with a direction in each lane.
//!
//! They solve the stage equations with the rates `J S + df/dp`, so they are the derivatives of the
//! computed states themselves. Those equations are linear. After a correction `d` by the factors of
//! `J0`, the defect at each node is just `h (J - J0) d`. So only the entries of `J` that change
//! over the step cost any further work, and a linear model needs one correction.

use knotwork_diff::{LANES, Lanes, Simd};
use knotwork_model::Symbol;

use crate::course::Course;
use crate::dynamics::Dynamics;
use crate::formula::Evaluator;
use crate::newton::{Convergence, Newton};
use crate::packs::{Complexes, Worst, ZERO, combine, pairwise, plus};
use crate::states::States;
use crate::tableau::{PAIRS, STAGES, Weights};

/// How many directions are carried together.
pub(crate) const WIDTH: usize = LANES;

/// Sensitivities only steer a fit and give its curvature, so they may be this many times less
/// accurate.
const SENSITIVITY_ERROR: f64 = 30.0;

/// Their iteration ends within this fraction of that.
const ITERATION_ERROR: f64 = 1e-2;

/// A derivative of a rate by a parameter.
struct Forcing {
    state: usize,
    output: usize,
    /// One in the parameter's lane.
    unit: Lanes,
}

pub(crate) struct Block {
    /// For each state, its derivatives at the start of the step.
    pub(crate) start: Vec<Lanes>,
    changes: Vec<[Lanes; STAGES]>,
    /// The changes over the last accepted step.
    previous: Vec<[Lanes; STAGES]>,
    /// In order of their states.
    forcings: Vec<Forcing>,
    /// The reciprocal of each direction's size.
    scales: Lanes,
}

/// Entries of a matrix at each point, by rows.
#[derive(Default)]
struct Rows {
    /// Where each row starts, and then where the last one ends.
    starts: Vec<usize>,
    entries: Vec<(usize, [f64; LANES])>,
}

/// What the blocks of one step share.
pub(crate) struct Stepper {
    /// `h J`, and `h (J - J0)` where that is not zero.
    slopes: Rows,
    deviations: Rows,
    /// The error allowed to each state's derivative by a direction of size one.
    floors: Vec<f64>,
    /// A block's values at the nodes, and then its last correction.
    nodes: Vec<[Lanes; STAGES]>,
    weights: Vec<Lanes>,
    sides: Vec<[Complexes<WIDTH>; PAIRS]>,
    probes: Vec<[Complexes<WIDTH>; 2]>,
}

/// What a step is taken with.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub(crate) simd: Simd,
    pub(crate) newton: &'a Newton<'a>,
    /// The dynamics' `linearisation`, at the points of the states' step.
    pub(crate) values: &'a Evaluator<'a>,
    pub(crate) tolerance: f64,
    /// What gives each node's change from the previous step's, if there is one to continue.
    pub(crate) prediction: Option<&'a [Weights; STAGES]>,
}

impl Block {
    /// For the lanes of a course from `first` on, of which all have these sizes.
    pub(crate) fn new(dynamics: &Dynamics, course: &Course, sizes: &[f64], first: usize) -> Self {
        let mut forcings = Vec::new();
        for partial in &dynamics.linearisation.partials {
            if let Symbol::Parameter(index) = partial.by
                && let Some(lane) =
                    course.seeds[index].filter(|lane| (first..first + WIDTH).contains(lane))
            {
                let mut unit = ZERO;
                unit.0[lane - first] = 1.0;
                forcings.push(Forcing {
                    state: partial.root,
                    output: partial.output,
                    unit,
                });
            }
        }
        forcings.sort_by_key(|forcing| forcing.state);
        let changes = vec![[ZERO; STAGES]; dynamics.sizes.len()];
        Self {
            start: vec![ZERO; changes.len()],
            previous: changes.clone(),
            changes,
            forcings,
            scales: Lanes(std::array::from_fn(|lane| {
                sizes.get(first + lane).map_or(1.0, |size| size.recip())
            })),
        }
    }

    /// A state's derivatives where [`crate::tableau::Tableau::values_at`] gave the weights.
    #[inline(always)]
    pub(crate) fn at(&self, simd: Simd, state: usize, weights: &Weights) -> Lanes {
        let change = combine(simd, ZERO, weights, &self.changes[state]);
        plus(simd, self.start[state], 1.0, &change)
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, simd: Simd, weights: &Weights) {
        for state in 0..self.start.len() {
            self.start[state] = self.at(simd, state, weights);
        }
        std::mem::swap(&mut self.changes, &mut self.previous);
    }
}

impl Rows {
    #[inline(always)]
    fn row(&self, row: usize) -> &[(usize, [f64; LANES])] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.starts.clear();
        self.starts.push(0);
    }

    /// `sums`, and a row's product with `nodes` at each node.
    #[inline(always)]
    fn product(
        &self,
        simd: Simd,
        row: usize,
        nodes: &[[Lanes; STAGES]],
        mut sums: [Lanes; STAGES],
    ) -> [Lanes; STAGES] {
        for (column, slopes) in self.row(row) {
            let other = &nodes[*column];
            for stage in 0..STAGES {
                sums[stage] = plus(simd, sums[stage], slopes[stage], &other[stage]);
            }
        }
        sums
    }
}

impl Stepper {
    /// For this many states.
    pub(crate) fn new(count: usize) -> Self {
        Self {
            slopes: Rows::default(),
            deviations: Rows::default(),
            floors: vec![0.0; count],
            nodes: vec![[ZERO; STAGES]; count],
            weights: vec![ZERO; count],
            sides: vec![[Complexes::ZERO; PAIRS]; count],
            probes: vec![[Complexes::ZERO; 2]; count],
        }
    }

    /// Takes up the step that the states have just taken.
    #[inline(always)]
    pub(crate) fn prepare(&mut self, step: Step<'_>, dynamics: &Dynamics, states: &States) {
        let (simd, lengths) = (step.simd, [step.newton.length; LANES]);
        self.slopes.clear();
        self.deviations.clear();
        let mut couplings = dynamics
            .couplings
            .iter()
            .zip(&step.newton.jacobian)
            .peekable();
        for (state, floor) in self.floors.iter_mut().enumerate() {
            *floor = SENSITIVITY_ERROR * states.allowed(state, step.tolerance);
            while let Some((coupling, &used)) = couplings.next_if(|(own, _)| own.row == state) {
                let slopes = *step.values.output(coupling.linearised);
                self.slopes
                    .entries
                    .push((coupling.column, simd.times(lengths, slopes)));
                if slopes[..STAGES] != [used; STAGES] {
                    let deviations = simd.plus_product(slopes, [-1.0; LANES], [used; LANES]);
                    self.deviations
                        .entries
                        .push((coupling.column, simd.times(lengths, deviations)));
                }
            }
            self.slopes.starts.push(self.slopes.entries.len());
            self.deviations.starts.push(self.deviations.entries.len());
        }
    }

    /// Steps a block. Gives its error in allowed errors, or NaN if its equations were not solved.
    #[inline(always)]
    pub(crate) fn step(&mut self, step: Step<'_>, block: &mut Block) -> f64 {
        let is_linear = self.deviations.entries.is_empty();
        let prediction = step.prediction.filter(|_| !is_linear);
        self.guess(step.simd, block, prediction);
        self.first_defects(step, block, prediction.is_some());
        let mut convergence =
            Convergence::new(ITERATION_ERROR, SENSITIVITY_ERROR * step.tolerance, 1);
        let mut is_first = true;
        loop {
            let size = self.correct(step, block, std::mem::take(&mut is_first));
            match convergence.judge(if is_linear { 0.0 * size } else { size }) {
                Some(true) => return self.error(step, block),
                Some(false) => return f64::NAN,
                None => {}
            }
            for state in 0..self.sides.len() {
                self.sides[state] = if self.deviations.row(state).is_empty() {
                    [Complexes::ZERO; PAIRS]
                } else {
                    in_eigenvectors(
                        step,
                        &self
                            .deviations
                            .product(step.simd, state, &self.nodes, [ZERO; STAGES]),
                    )
                };
            }
        }
    }

    #[inline(always)]
    fn guess(&mut self, simd: Simd, block: &mut Block, prediction: Option<&[Weights; STAGES]>) {
        for (state, nodes) in self.nodes.iter_mut().enumerate() {
            for stage in 0..STAGES {
                let change = match prediction {
                    Some(weights) => combine(simd, ZERO, &weights[stage], &block.previous[state]),
                    None => ZERO,
                };
                block.changes[state][stage] = change;
                nodes[stage] = plus(simd, block.start[state], 1.0, &change);
            }
        }
    }

    /// `h (J S + df/dp) - D Z` at the nodes.
    #[inline(always)]
    fn first_defects(&mut self, step: Step<'_>, block: &Block, has_changes: bool) {
        let (simd, mut forcings) = (step.simd, block.forcings.iter().peekable());
        for (state, changes) in block.changes.iter().enumerate() {
            let mut defects = self
                .slopes
                .product(simd, state, &self.nodes, [ZERO; STAGES]);
            while let Some(forcing) = forcings.next_if(|own| own.state == state) {
                let unit = plus(simd, ZERO, step.newton.length, &forcing.unit);
                for (defect, &slope) in defects.iter_mut().zip(step.values.output(forcing.output)) {
                    *defect = plus(simd, *defect, slope, &unit);
                }
            }
            if has_changes {
                for (defect, slopes) in defects.iter_mut().zip(&step.newton.tableau.slopes) {
                    *defect = plus(simd, *defect, -1.0, &combine(simd, ZERO, slopes, changes));
                }
            }
            self.sides[state] = in_eigenvectors(step, &defects);
        }
    }

    /// Answers the defects. Gives the correction's size, in allowed errors.
    #[inline(always)]
    fn correct(&mut self, step: Step<'_>, block: &mut Block, is_first: bool) -> f64 {
        let (simd, newton) = (step.simd, step.newton);
        newton.pattern.solve(
            simd,
            &newton.factors,
            &mut self.sides,
            #[inline(always)]
            |entry, pair| Complexes::splat(entry.lane(pair)),
        );
        let mut worst = Worst::NONE;
        for (state, sides) in self.sides.iter().enumerate() {
            let corrections = at_nodes(step, sides);
            for (change, correction) in block.changes[state].iter_mut().zip(&corrections) {
                *change = plus(simd, *change, 1.0, correction);
            }
            if is_first {
                let (start, change) = (block.start[state], &block.changes[state][STAGES - 1]);
                let sizes = pairwise(
                    start,
                    change,
                    #[inline(always)]
                    |start, change| {
                        let (first, last) = (start.abs(), (start + change).abs());
                        if first > last { first } else { last }
                    },
                );
                let floors = plus(simd, ZERO, self.floors[state], &block.scales);
                let allowed = plus(simd, floors, SENSITIVITY_ERROR * step.tolerance, &sizes);
                self.weights[state] = pairwise(allowed, &ZERO, |allowed, _| allowed.recip());
            }
            let mut squares = [0.0; WIDTH];
            for correction in &corrections {
                let relative = simd.times(correction.0, self.weights[state].0);
                squares = simd.plus_product(squares, relative, relative);
            }
            worst.note(simd, Lanes(squares));
            self.nodes[state] = corrections;
        }
        (worst.value() / STAGES as f64).sqrt()
    }

    /// The error within the step, measured at the probes as that of the states is.
    #[inline(always)]
    fn error(&mut self, step: Step<'_>, block: &Block) -> f64 {
        let (simd, newton, tableau) = (step.simd, step.newton, step.newton.tableau);
        for (state, nodes) in self.nodes.iter_mut().enumerate() {
            (nodes[0], nodes[1]) = (
                block.start[state],
                block.at(simd, state, &tableau.values[STAGES + 1]),
            );
        }
        let mut forcings = block.forcings.iter().peekable();
        for (state, changes) in block.changes.iter().enumerate() {
            let mut rises = [ZERO; 2];
            for (column, slopes) in self.slopes.row(state) {
                for (probe, rise) in rises.iter_mut().enumerate() {
                    *rise = plus(
                        simd,
                        *rise,
                        slopes[STAGES + probe],
                        &self.nodes[*column][probe],
                    );
                }
            }
            while let Some(forcing) = forcings.next_if(|own| own.state == state) {
                for (rise, slope) in rises
                    .iter_mut()
                    .zip(&step.values.output(forcing.output)[STAGES..])
                {
                    *rise = plus(simd, *rise, newton.length * slope, &forcing.unit);
                }
            }
            for (probe, rise) in rises.iter_mut().enumerate() {
                *rise = plus(
                    simd,
                    *rise,
                    -1.0,
                    &combine(simd, ZERO, &tableau.slopes[STAGES + probe], changes),
                );
            }
            let first = pairwise(
                rises[0],
                &ZERO,
                |own, zero| if own.is_finite() { own } else { zero },
            );
            self.probes[state] = [
                Complexes {
                    re: first.0,
                    im: ZERO.0,
                },
                Complexes {
                    re: rises[1].0,
                    im: ZERO.0,
                },
            ];
        }
        newton.pattern.solve(
            simd,
            &newton.factors,
            &mut self.probes,
            #[inline(always)]
            |entry, _| Complexes::splat(entry.lane(0)),
        );
        let mut worst = Worst::NONE;
        for (probes, weights) in self.probes.iter().zip(&self.weights) {
            for probe in probes {
                worst.note(simd, Lanes(probe.squares(simd, weights.0)));
            }
        }
        worst.value().sqrt()
    }
}

/// `T^-1 defects`
#[inline(always)]
fn in_eigenvectors(step: Step<'_>, defects: &[Lanes; STAGES]) -> [Complexes<WIDTH>; PAIRS] {
    let mut sides = [Complexes::ZERO; PAIRS];
    for (side, covector) in sides.iter_mut().zip(&step.newton.tableau.covectors) {
        for (weight, defect) in covector.iter().zip(defects) {
            side.re = step
                .simd
                .plus_product(side.re, [weight.re; WIDTH], defect.0);
            side.im = step
                .simd
                .plus_product(side.im, [weight.im; WIDTH], defect.0);
        }
    }
    sides
}

/// `T sides`
#[inline(always)]
fn at_nodes(step: Step<'_>, sides: &[Complexes<WIDTH>; PAIRS]) -> [Lanes; STAGES] {
    let [real, imaginary] = &step.newton.tableau.columns.vectors;
    let mut nodes = [ZERO; STAGES];
    for (pair, side) in sides.iter().enumerate() {
        for (stage, node) in nodes.iter_mut().enumerate() {
            *node = plus(step.simd, *node, real[pair].0[stage], &Lanes(side.re));
            *node = plus(step.simd, *node, imaginary[pair].0[stage], &Lanes(side.im));
        }
    }
    nodes
}
