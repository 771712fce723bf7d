//! The bases of one experiment, and the times at which its equations are imposed.

use knotwork_model::{Experiment, Model, State};

use knotwork_integrate::{Break, Schedule, radau_rule};

use super::basis::Basis;

const SMOOTH_DEGREE: usize = 3;
const EXACT_DEGREE: usize = 5;

/// How a state is represented.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// With a discrepancy: a smooth spline.
    Smooth,
    /// Without: continuous piecewise polynomials, which can satisfy the equation at every Radau
    /// point.
    Exact,
}

impl Kind {
    pub(crate) const ALL: [Self; 2] = [Self::Smooth, Self::Exact];

    pub(crate) fn of(state: &State) -> Self {
        if state.discrepancy.is_some() {
            Self::Smooth
        } else {
            Self::Exact
        }
    }

    pub(crate) fn occurs_in(self, model: &Model) -> bool {
        model.states.iter().any(|state| Self::of(state) == self)
    }

    /// Whether any state of this kind is set by the event.
    pub(crate) fn jumps_at(self, model: &Model, event: usize) -> bool {
        model.events[event]
            .set
            .iter()
            .any(|&(state, _)| Self::of(&model.states[state]) == self)
    }
}

/// Where equations are imposed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Placement {
    /// This many points from one end of the span to the other.
    Uniform(usize),
    /// These nodes and weights in each piece.
    Nodes(Vec<(f64, f64)>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub(crate) basis: Basis,
    pub(crate) placement: Placement,
}

impl Part {
    pub(crate) fn count(&self) -> usize {
        match &self.placement {
            Placement::Uniform(count) => *count,
            Placement::Nodes(nodes) => nodes.len() * self.basis.pieces().count(),
        }
    }

    /// Visits each point's time, and the length of time that it stands for.
    pub(crate) fn for_points(&self, (from, to): (f64, f64), mut visit: impl FnMut(f64, f64)) {
        match &self.placement {
            Placement::Uniform(count) => {
                let step = (to - from) / (count - 1) as f64;
                (0..*count).for_each(|k| visit((from + step * k as f64).min(to), step));
            }
            Placement::Nodes(nodes) => self.for_nodes(nodes, visit),
        }
    }

    /// The root of each point's length of time, as a common factor and, unless the grid is uniform,
    /// one for each.
    pub(crate) fn root_lengths(&self, span: (f64, f64)) -> (f64, Vec<f64>) {
        if let Placement::Uniform(count) = self.placement {
            return (((span.1 - span.0) / (count - 1) as f64).sqrt(), Vec::new());
        }
        let mut roots = Vec::new();
        self.for_points(span, |_, length| roots.push(length.sqrt()));
        (1.0, roots)
    }

    /// A node at the end of its piece is moved just inside, so that it sees its own side of any
    /// switch there.
    pub(crate) fn for_nodes(&self, nodes: &[(f64, f64)], mut visit: impl FnMut(f64, f64)) {
        for (from, to) in self.basis.pieces() {
            let (length, margin) = (
                to - from,
                (1e-9 * (to - from)).max(16.0 * f64::EPSILON * from.abs().max(to.abs())),
            );
            nodes.iter().for_each(|(node, weight)| {
                visit(
                    (from + node * length).min(to - margin).max(from + margin),
                    weight * length,
                )
            });
        }
    }
}

/// One part for each kind of state that the model has.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mesh([Option<Part>; 2]);

impl Mesh {
    /// The first mesh: as the file asks, or else as fine as the data. Unless the file places the
    /// knots, more are added on the pulses that the rates have at these parameters.
    pub(crate) fn new(
        model: &Model,
        experiment: usize,
        schedule: &Schedule<'_>,
        parameters: &[f64],
    ) -> Self {
        let (times, breaks) = (
            distinct_times(&model.experiments[experiment]),
            schedule.breaks(experiment),
        );
        let with_pulses = |part: Part, multiplicity: usize| {
            let knots = schedule.pulse_knots(experiment, parameters, part.basis.pieces());
            Part {
                basis: part.basis.with_knots(
                    knots
                        .into_iter()
                        .flat_map(|knot| std::iter::repeat_n(knot, multiplicity)),
                ),
                ..part
            }
        };
        let mut smooth = Kind::Smooth
            .occurs_in(model)
            .then(|| smooth_part(model, &times, &breaks));
        if model.spline.is_open() {
            smooth = smooth.map(|part| with_pulses(part, 1));
        }
        let exact = Kind::Exact
            .occurs_in(model)
            .then(|| exact_part(model, &times, &breaks, smooth.as_ref()));
        let exact = exact.map(|part| {
            let degree = part.basis.degree;
            with_pulses(part, degree)
        });
        Self([smooth, exact])
    }

    pub(crate) fn part(&self, kind: Kind) -> Option<&Part> {
        self.0[kind as usize].as_ref()
    }

    /// The basis of a kind of state that the model has.
    pub(crate) fn basis(&self, kind: Kind) -> &Basis {
        &self
            .part(kind)
            .expect("a mesh has a part for each kind of state in its model")
            .basis
    }

    /// The mesh with each piece of one part cut into `parts(piece)`.
    pub(crate) fn split(&self, kind: Kind, parts: impl Fn(usize) -> usize) -> Self {
        let mut mesh = self.clone();
        if let Some(Part { basis, .. }) = &mut mesh.0[kind as usize] {
            *basis = basis.split(if kind == Kind::Exact { basis.degree } else { 1 }, parts);
        }
        mesh
    }
}

/// The times of the fitted cells, each once, in order.
pub(crate) fn distinct_times(experiment: &Experiment) -> Vec<f64> {
    let mut times: Vec<f64> = experiment
        .series
        .iter()
        .flat_map(|series| series.fitted_times())
        .copied()
        .collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

fn uniform((from, to): (f64, f64), pieces: usize) -> impl Iterator<Item = f64> {
    (1..pieces).map(move |k| from + (to - from) * k as f64 / pieces as f64)
}

fn smooth_part(model: &Model, times: &[f64], breaks: &[Break]) -> Part {
    let plan = &model.spline;
    let degree = plan.degree.unwrap_or(SMOOTH_DEGREE);
    let (from, to) = model.span;
    let covered = times
        .last()
        .zip(times.first())
        .map_or(0.0, |(last, first)| last - first);
    let by_data = ((0.5 * times.len() as f64 * ((to - from) / covered).min(8.0)) as usize).max(16);
    let pieces = plan.basis.map_or_else(
        || {
            by_data.min(
                plan.points
                    .map_or(usize::MAX, |points| (points / (degree + 1)).max(1)),
            )
        },
        |basis| basis - degree,
    );
    let sharp: Vec<Break> = breaks
        .iter()
        .copied()
        .filter(|found| found.is_sharp)
        .collect();
    let (knots, clearance) = match &plan.knots {
        Some(knots) => (knots.clone(), 1e-9 * (to - from)),
        None => (
            uniform(model.span, pieces).collect(),
            0.3 * (to - from) / pieces as f64,
        ),
    };
    let basis = Basis::new(
        degree,
        model.span,
        with_breaks(model, Kind::Smooth, degree, knots, &sharp, clearance),
    );
    Part {
        basis,
        placement: plan.points.map_or_else(
            || Placement::Nodes(radau_rule(degree + 1)),
            Placement::Uniform,
        ),
    }
}

fn exact_part(model: &Model, times: &[f64], breaks: &[Break], smooth: Option<&Part>) -> Part {
    let plan = &model.spline;
    let degree = plan
        .degree
        .filter(|_| smooth.is_none())
        .unwrap_or(EXACT_DEGREE);
    let mut joints: Vec<f64> = match (smooth, &plan.knots, plan.basis) {
        (Some(smooth), ..) => smooth
            .basis
            .pieces()
            .skip(1)
            .map(|(from, _)| from)
            .collect(),
        (_, Some(knots), _) => knots.clone(),
        (.., Some(basis)) => uniform(model.span, (basis - 1).div_ceil(degree)).collect(),
        _ => joints_from_data(model.span, times, EXACT_DEGREE.div_ceil(degree)),
    };
    let (from, to) = model.span;
    let clearance = 1e-9 * (to - from);
    joints.retain(|&joint| from + clearance < joint && joint < to - clearance);
    joints.dedup_by(|later, earlier| *later - *earlier < 1e-3 * clearance);
    let knots = joints
        .into_iter()
        .flat_map(|joint| std::iter::repeat_n(joint, degree))
        .collect();
    Part {
        basis: Basis::new(
            degree,
            model.span,
            with_breaks(model, Kind::Exact, degree, knots, breaks, clearance),
        ),
        placement: Placement::Nodes(radau_rule(degree)),
    }
}

/// Joints at every few data times, since people measure most often where things change fastest; and
/// no long gaps.
fn joints_from_data((from, to): (f64, f64), times: &[f64], density: usize) -> Vec<f64> {
    let count = times.len();
    let pieces = (density * (count / 4).clamp(6, 100 + count / 40)).min(count.max(1));
    let mut ends: Vec<f64> = (1..=pieces)
        .filter_map(|k| times.get((k * count / pieces).saturating_sub(1)))
        .copied()
        .collect();
    ends.push(to);
    let longest = 1.5 * (to - from) / pieces.max(4) as f64;
    let (mut joints, mut last) = (Vec::new(), from);
    for end in ends {
        joints.extend(uniform(
            (last, end),
            ((end - last) / longest).ceil() as usize,
        ));
        joints.push(end);
        last = end;
    }
    joints
}

/// `knots`, less those within `clearance` of a break, with each break repeated enough to allow its
/// kink or jump.
fn with_breaks(
    model: &Model,
    kind: Kind,
    degree: usize,
    mut knots: Vec<f64>,
    breaks: &[Break],
    clearance: f64,
) -> Vec<f64> {
    let is_clear = |knot: f64| {
        breaks
            .get(breaks.partition_point(|found| found.time < knot - clearance))
            .is_none_or(|next| next.time > knot + clearance)
    };
    knots.retain(|&knot| is_clear(knot));
    knots.extend(
        breaks
            .iter()
            .flat_map(|found| std::iter::repeat_n(found.time, degree)),
    );
    knots.extend(
        (0..model.events.len())
            .filter(|&event| kind.jumps_at(model, event))
            .map(|event| model.events[event].at),
    );
    knots.sort_by(f64::total_cmp);
    knots
}
