//! The linear and quadratic parts of a program, for Clarabel.

use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};
use knotwork_model::Program;
use knotwork_solver::convex::Quadratic;
use knotwork_solver::{Point, Settings, Status};
use sprs::CsMat;

use super::Compiled;

/// The degree of anything that is not a polynomial of degree two or less.
const HIGHER: u32 = 3;

fn degrees(graph: &Graph, roots: &[Id]) -> Vec<u32> {
    let mut degrees = IdMap::<u32>::default();
    for id in graph.reachable(roots) {
        let degree = match graph.node(id) {
            Node::Constant(_) => 0,
            Node::Symbol(_) => 1,
            Node::Unary(Unary::Neg, a) => degrees[&a],
            Node::Binary(Binary::Add | Binary::Sub, a, b) => degrees[&a].max(degrees[&b]),
            Node::Binary(Binary::Mul, a, b) => degrees[&a] + degrees[&b],
            Node::Binary(Binary::Div, a, b) if degrees[&b] == 0 => degrees[&a],
            Node::Binary(Binary::Pow, a, b) if graph.as_constant(b) == Some(2.0) => 2 * degrees[&a],
            _ => HIGHER,
        };
        degrees.insert(id, degree.min(HIGHER));
    }
    roots.iter().map(|root| degrees[root]).collect()
}

fn is_linear(program: &Program) -> Vec<bool> {
    degrees(
        &program.graph,
        &program
            .constraints
            .iter()
            .map(|constraint| constraint.body)
            .collect::<Vec<_>>(),
    )
    .into_iter()
    .map(|degree| degree <= 1)
    .collect()
}

/// The bounds and linear constraints, with no objective; and the objective's gradient at zero.
fn linear_part(
    program: &Program,
    compiled: &Compiled,
    is_linear: &[bool],
) -> Option<(Quadratic, Vec<f64>)> {
    let (size, rows) = (program.variables.len(), program.constraints.len());
    let zero = vec![0.0; size];
    let (offsets, jacobian) = (
        compiled.system.evaluate(&zero),
        compiled.system.jacobian(&zero),
    );
    let is_sound = |row: usize| {
        offsets[row].is_finite()
            && jacobian
                .outer_view(row)
                .is_some_and(|entries| entries.data().iter().all(|value| value.is_finite()))
    };
    (0..rows)
        .all(|row| !is_linear[row] || is_sound(row))
        .then_some(())?;
    let limit = |(row, constraint): (usize, &knotwork_model::Constraint)| {
        if is_linear[row] {
            (
                constraint.lower - offsets[row],
                constraint.upper - offsets[row],
            )
        } else {
            (f64::NEG_INFINITY, f64::INFINITY)
        }
    };
    let quadratic = Quadratic {
        hessian: CsMat::zero((size, size)).into_csc(),
        gradient: zero,
        rows: jacobian.slice_outer(..rows).to_owned(),
        limits: program.constraints.iter().enumerate().map(limit).collect(),
        bounds: program
            .variables
            .iter()
            .map(|variable| (variable.min, variable.max))
            .collect(),
    };
    Some((quadratic, jacobian.outer_view(rows)?.to_dense().to_vec()))
}

/// Clarabel's verdict, if the program is linear or convex and quadratic.
pub(super) fn solve(
    program: &Program,
    compiled: &Compiled,
    settings: Settings,
) -> Option<(Status, Point, usize)> {
    let is_linear = is_linear(program);
    (degrees(&program.graph, &[program.objective])[0] <= 2 && !is_linear.contains(&false))
        .then_some(())?;
    let (feasibility, gradient) = linear_part(program, compiled, &is_linear)?;
    let mut objective = vec![0.0; compiled.system.rows()];
    objective[program.constraints.len()] = 1.0;
    let hessian = compiled.system.hessian(
        &feasibility.gradient,
        &objective,
        &vec![0.0; objective.len()],
    );
    hessian
        .data()
        .iter()
        .chain(&gradient)
        .all(|value| value.is_finite())
        .then_some(())?;
    let size = Some(crate::largest(
        hessian.data().iter().chain(&gradient).copied(),
    ))
    .filter(|size| *size > 0.0)
    .unwrap_or(1.0);
    let quadratic = Quadratic {
        hessian: hessian.map(|value| value / size),
        gradient: gradient.iter().map(|slope| slope / size).collect(),
        ..feasibility.clone()
    };
    quadratic.is_convex().then_some(())?;
    let (mut status, mut point, iterations) =
        quadratic.solve(settings.tolerance, settings.max_iterations);
    if matches!(status, Status::Unbounded | Status::Infeasible) {
        // A ray of descent proves nothing unless some point is feasible, and with a Hessian it may be rounding error.
        status = match feasibility.solve(1e-8, settings.max_iterations).0 {
            Status::Converged if status == Status::Unbounded && quadratic.hessian.nnz() == 0 => {
                Status::Unbounded
            }
            Status::Infeasible => Status::Infeasible,
            _ => Status::Stalled,
        };
        point.x.clone_from(&compiled.start);
    }
    point
        .row_multipliers
        .iter_mut()
        .chain(&mut point.bound_multipliers)
        .chain([&mut point.barrier])
        .for_each(|value| *value *= size);
    Some((status, point, iterations))
}

/// The point nearest to `start` that satisfies the bounds and linear constraints; `None` if provably none does.
pub(super) fn project(program: &Program, compiled: &Compiled, start: Vec<f64>) -> Option<Vec<f64>> {
    let is_linear = is_linear(program);
    let Some((linear, _)) = is_linear
        .contains(&true)
        .then(|| linear_part(program, compiled, &is_linear))
        .flatten()
    else {
        return Some(start);
    };
    let nearest = Quadratic {
        hessian: CsMat::eye_csc(start.len()),
        gradient: start.iter().map(|value| -value).collect(),
        ..linear
    };
    match nearest.solve(1e-8, 200) {
        (Status::Converged, point, _) => Some(point.x),
        (Status::Infeasible, ..) => None,
        _ => Some(start),
    }
}
