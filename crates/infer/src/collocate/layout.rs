//! The order of the unknowns: by experiment, time and state, with parameters after the states that
//! they touch.
//!
//! The Newton matrix is then a band with a border.

use knotwork_model::Model;
use knotwork_solver::Ordering;

use super::basis::Basis;
use super::mesh::{Kind, Mesh};

/// With more states than this, the band is mostly empty and a fill-reducing order is better.
const MAX_BANDED_STATES: usize = 24;

pub(crate) struct Layout {
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) unknowns: usize,
    /// Each state's kind, and its rank among the states of that kind.
    states: Vec<(Kind, usize)>,
    /// For each experiment, kind and B-spline: the column of the first state's coefficient.
    coefficients: Vec<[Vec<u32>; 2]>,
    /// For each experiment and parameter.
    parameters: Vec<Vec<usize>>,
}

impl Layout {
    pub(crate) fn new(model: &Model, meshes: Vec<Mesh>) -> Self {
        let mut counts = [0; 2];
        let rank = |state| {
            let kind = Kind::of(state);
            counts[kind as usize] += 1;
            (kind, counts[kind as usize] - 1)
        };
        let states = model.states.iter().map(rank).collect();
        let mut layout = Self {
            meshes: Vec::new(),
            unknowns: 0,
            states,
            coefficients: Vec::new(),
            parameters: Vec::new(),
        };
        for mesh in &meshes {
            layout.place_coefficients(mesh, counts);
            let own = model
                .parameters
                .iter()
                .map(|parameter| layout.take(usize::from(parameter.each)))
                .collect();
            layout.parameters.push(own);
        }
        for index in (0..model.parameters.len()).filter(|&index| !model.parameters[index].each) {
            let column = layout.take(1);
            layout
                .parameters
                .iter_mut()
                .for_each(|columns| columns[index] = column);
        }
        Self { meshes, ..layout }
    }

    fn take(&mut self, count: usize) -> usize {
        self.unknowns += count;
        self.unknowns - count
    }

    /// Interleaves the two bases by the time at which each B-spline ends.
    fn place_coefficients(&mut self, mesh: &Mesh, counts: [usize; 2]) {
        let mut columns = [Vec::new(), Vec::new()];
        loop {
            let end = |kind: Kind| {
                let (basis, next) = (&mesh.part(kind)?.basis, columns[kind as usize].len());
                (next < basis.len()).then(|| (basis.support_end(next), kind as usize))
            };
            let Some((_, kind)) = Kind::ALL
                .into_iter()
                .filter_map(end)
                .min_by(|a, b| a.0.total_cmp(&b.0))
            else {
                break;
            };
            columns[kind].push(self.take(counts[kind]) as u32);
        }
        self.coefficients.push(columns);
    }

    pub(crate) fn parameter(&self, experiment: usize, parameter: usize) -> usize {
        self.parameters[experiment][parameter]
    }

    /// The column of each of a state's coefficients, from the `first` on.
    pub(crate) fn coefficients(
        &self,
        experiment: usize,
        state: usize,
        first: usize,
    ) -> impl Iterator<Item = usize> {
        let (kind, rank) = self.states[state];
        self.coefficients[experiment][kind as usize][first..]
            .iter()
            .map(move |&column| column as usize + rank)
    }

    pub(crate) fn basis(&self, experiment: usize, state: usize) -> &Basis {
        self.meshes[experiment].basis(self.states[state].0)
    }

    /// A state's value at a time.
    pub(crate) fn value(&self, x: &[f64], experiment: usize, state: usize, time: f64) -> f64 {
        let sample = self.basis(experiment, state).sample(time, false);
        self.coefficients(experiment, state, sample.first)
            .zip(sample.values)
            .map(|(column, weight)| weight * x[column])
            .sum()
    }

    /// The unknowns that are parameters, each once and in order.
    fn parameter_columns(&self) -> Vec<usize> {
        let mut columns = self.parameters.concat();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub(crate) fn ordering(&self) -> Ordering {
        let border = self.parameter_columns();
        if self.states.len() <= MAX_BANDED_STATES
            && self.parameters[0].len() <= 4 * MAX_BANDED_STATES
        {
            Ordering::Banded { border }
        } else {
            Ordering::Wide { border }
        }
    }

    /// The same curves and parameters as each vector, in a layout whose meshes hold all of this
    /// one's knots.
    pub(crate) fn transfer<const N: usize>(
        &self,
        vectors: [&[f64]; N],
        finer: &Self,
    ) -> [Vec<f64>; N] {
        let mut moved = vectors.map(|_| vec![0.0; finer.unknowns]);
        let mut add = |new: usize, weight: f64, old: usize| {
            moved
                .iter_mut()
                .zip(vectors)
                .for_each(|(moved, vector)| moved[new] += weight * vector[old]);
        };
        self.parameter_columns()
            .into_iter()
            .zip(finer.parameter_columns())
            .for_each(|(old, new)| add(new, 1.0, old));
        for (experiment, kind) in
            (0..self.meshes.len()).flat_map(|experiment| Kind::ALL.map(|kind| (experiment, kind)))
        {
            let [old, new] =
                [self, finer].map(|layout| &layout.coefficients[experiment][kind as usize]);
            let states = self.states.iter().filter(|(own, _)| *own == kind).count();
            for (k, &new) in new.iter().enumerate() {
                let basis = self.meshes[experiment].basis(kind);
                let sample = basis.refinement_weights(finer.meshes[experiment].basis(kind), k);
                for (&old, &weight) in old[sample.first..]
                    .iter()
                    .zip(&sample.values[..=basis.degree])
                {
                    (0..states)
                        .for_each(|rank| add(new as usize + rank, weight, old as usize + rank));
                }
            }
        }
        moved
    }
}
