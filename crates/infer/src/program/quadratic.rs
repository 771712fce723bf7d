//! The linear and quadratic parts of a program, for Clarabel.

use knotwork_graph::{Binary, Graph, Id, Node, Unary};
use knotwork_model::Program;
use knotwork_solver::convex::{Quadratic, Solution};
use knotwork_solver::{Point, Settings, Status};
use sprs::CsMat;

use super::compile::{Compiled, bodies};
use super::options::SearchOptions;

/// The degree of anything that is not a polynomial of degree two or less.
const HIGHER: u32 = 3;

fn degrees(graph: &Graph, roots: &[Id]) -> Vec<u32> {
    let mut degrees: Vec<u32> = Vec::with_capacity(graph.size());
    for id in graph.ids() {
        let of = |id: Id| degrees[id.index()];
        let degree = match graph.node(id) {
            Node::Constant(_) => 0,
            Node::Symbol(_) => 1,
            Node::Unary(Unary::Neg, a) => of(a),
            Node::Binary(Binary::Add | Binary::Sub, a, b) => of(a).max(of(b)),
            Node::Binary(Binary::Mul, a, b) => of(a) + of(b),
            Node::Binary(Binary::Div, a, b) if of(b) == 0 => of(a),
            Node::Binary(Binary::Pow, a, b) if graph.as_constant(b) == Some(2.0) => 2 * of(a),
            _ => HIGHER,
        };
        degrees.push(degree.min(HIGHER));
    }
    roots.iter().map(|root| degrees[root.index()]).collect()
}

/// Whether each constraint is linear.
fn linearity(program: &Program) -> Vec<bool> {
    let degrees = degrees(&program.graph, &bodies(program));
    degrees.into_iter().map(|degree| degree <= 1).collect()
}

fn are_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// What a program's values and first derivatives at zero say of it.
struct LinearPart {
    /// The bounds and the linear constraints, with no objective.
    constraints: Quadratic,
    /// The objective's gradient.
    gradient: Vec<f64>,
}

/// Gives `None` if a coefficient of a linear constraint is not a number.
fn linear_part(program: &Program, compiled: &Compiled, is_linear: &[bool]) -> Option<LinearPart> {
    let size = program.variables.len();
    let rows = program.constraints.len();
    let zero = vec![0.0; size];
    let offsets = compiled.system.evaluate(&zero);
    // No linear row reads an intermediate, so their columns can be cut off.
    let jacobian = compiled.system.jacobian(&zero).into_csc();
    let jacobian = jacobian.slice_outer(..size).to_csr();
    let mut row_bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); rows];
    for (row, constraint) in program.constraints.iter().enumerate() {
        if !is_linear[row] {
            continue;
        }
        let offset = offsets[row];
        if !offset.is_finite() || !are_finite(jacobian.outer_view(row)?.data()) {
            return None;
        }
        row_bounds[row] = (constraint.lower - offset, constraint.upper - offset);
    }
    let bounds = program.variables.iter().map(|x| (x.min, x.max));
    let constraints = Quadratic {
        hessian: CsMat::zero((size, size)).into_csc(),
        gradient: zero,
        rows: jacobian.slice_outer(..rows).to_owned(),
        row_bounds,
        bounds: bounds.collect(),
    };
    let gradient = jacobian.outer_view(rows)?.to_dense().to_vec();
    Some(LinearPart {
        constraints,
        gradient,
    })
}

fn objective_hessian(compiled: &Compiled) -> CsMat<f64> {
    let system = &compiled.system;
    let mut multipliers = vec![0.0; system.couplings().len() - 1];
    multipliers.push(1.0);
    system.hessian(&vec![0.0; system.unknowns()], &multipliers)
}

/// Clarabel's verdict, if the program is linear or convex and quadratic.
pub(super) fn solve(
    program: &Program,
    compiled: &Compiled,
    settings: &Settings,
    options: &SearchOptions,
) -> Option<Solution> {
    // Clarabel would need the dense Hessian that intermediates avoid.
    if compiled.system.intermediates() > 0 {
        return None;
    }
    let is_linear = linearity(program);
    if is_linear.contains(&false) || degrees(&program.graph, &[program.objective])[0] > 2 {
        return None;
    }
    let LinearPart {
        constraints,
        gradient,
    } = linear_part(program, compiled, &is_linear)?;
    let hessian = objective_hessian(compiled);
    if !are_finite(hessian.data()) || !are_finite(&gradient) {
        return None;
    }
    let largest = crate::numbers::largest(hessian.data().iter().chain(&gradient).copied());
    let scale = if largest > 0.0 { largest } else { 1.0 };
    let quadratic = Quadratic {
        hessian: hessian.map(|value| value / scale),
        gradient: gradient.iter().map(|slope| slope / scale).collect(),
        ..constraints.clone()
    };
    if !quadratic.is_convex() {
        return None;
    }
    let mut solution = quadratic.solve(settings.tolerance, settings.max_iterations);
    if matches!(solution.status, Status::Unbounded | Status::Infeasible) {
        let feasibility = constraints.solve(options.feasibility_tolerance, settings.max_iterations);
        solution.status = confirm(solution.status, feasibility.status, &quadratic);
        solution.point.x.clone_from(&compiled.start);
    }
    scale_multipliers(&mut solution.point, scale);
    Some(solution)
}

/// Checks a verdict against that on the constraints alone. A ray of descent proves nothing unless
/// some point is feasible, and with a Hessian it may be rounding error.
fn confirm(verdict: Status, feasibility: Status, quadratic: &Quadratic) -> Status {
    match (verdict, feasibility) {
        (_, Status::Infeasible) => Status::Infeasible,
        (Status::Unbounded, Status::Converged) if quadratic.hessian.nnz() == 0 => Status::Unbounded,
        _ => Status::Stalled,
    }
}

fn scale_multipliers(point: &mut Point, scale: f64) {
    for multiplier in point
        .row_multipliers
        .iter_mut()
        .chain(&mut point.bound_multipliers)
    {
        *multiplier *= scale;
    }
    point.barrier *= scale;
}

/// The point nearest to `start` that satisfies the bounds and the linear constraints, or `start`
/// itself if that cannot be found. Gives `None` if provably no point does.
pub(super) fn project(
    program: &Program,
    compiled: &Compiled,
    start: Vec<f64>,
    options: &SearchOptions,
) -> Option<Vec<f64>> {
    let is_linear = linearity(program);
    if !is_linear.contains(&true) {
        return Some(start);
    }
    let Some(linear) = linear_part(program, compiled, &is_linear) else {
        return Some(start);
    };
    let distance = Quadratic {
        hessian: CsMat::eye_csc(start.len()),
        gradient: start.iter().map(|value| -value).collect(),
        ..linear.constraints
    };
    let nearest = distance.solve(options.feasibility_tolerance, usize::MAX);
    match nearest.status {
        Status::Converged => Some(nearest.point.x),
        Status::Infeasible => None,
        _ => Some(start),
    }
}
