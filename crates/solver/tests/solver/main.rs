//! The solver's tests, and what builds their problems.

mod factors;
mod general;
mod least_squares;
mod trust_region;

use std::ops::ControlFlow;
use std::sync::Arc;

use knotwork_diff::{BlockBuilder, Coupling, Kernel, Layout, System};
use knotwork_graph::{Expr, Id, Sketch};
use knotwork_solver::{Nlp, Ordering, Outcome, Point, Settings, Solver, Start, Structure};

fn system(
    unknowns: usize,
    rows: impl for<'a> Fn(&[Expr<'a>]) -> Vec<(Expr<'a>, Coupling)>,
) -> Arc<System> {
    let sketch = Sketch::default();
    let x: Vec<Expr<'_>> = (0..unknowns).map(|_| sketch.symbol("x")).collect();
    let outputs: Vec<(Id, Coupling)> = rows(&x)
        .into_iter()
        .map(|(row, coupling)| (sketch.id(row), coupling))
        .collect();
    let inputs: Vec<Id> = x.iter().map(|&x| sketch.id(x)).collect();
    let kernel = Kernel::new(&sketch.graph(), &outputs, &inputs, &[], false);
    let mut builder = BlockBuilder::new(Arc::new(kernel), Layout::direct(unknowns), 1);
    builder.push(&(0..unknowns as u32).collect::<Vec<_>>(), &[], &[]);
    let mut system = System::new(unknowns);
    system.add_block(builder.finish());
    Arc::new(system)
}

fn solver(
    unknowns: usize,
    ordering: &Ordering,
    rows: impl for<'a> Fn(&[Expr<'a>]) -> Vec<(Expr<'a>, Coupling)>,
) -> Solver {
    Solver::new(Structure::analyse(system(unknowns, rows), ordering))
}

fn pivoted() -> Ordering {
    Ordering::Pivoted { pairs: Vec::new() }
}

fn solve(solver: &mut Solver, nlp: &Nlp, point: &mut Point, start: Start) -> Outcome {
    solver.solve(nlp, point, start, Settings::default(), &mut |_| {
        ControlFlow::Continue(())
    })
}
