//! On seeded random expressions: rewriting keeps values, and derivatives, sparsity and SIMD agree
//! with other methods.

use std::sync::Arc;

use knotwork_diff::{
    BlockBuilder, Coupling, HyperDual, Input, Kernel, Layout, System, Tape, Workspace, hessian,
    jacobian, second_order,
};
use knotwork_graph::{Binary, Graph, Id, Node, Unary, rewrite};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const SYMBOLS: usize = 4;

/// Each node takes its arguments from the few before it, so that there is both depth and sharing.
fn random_expression(graph: &mut Graph, rng: &mut ChaCha8Rng) -> Id {
    use Binary::{Add, Atan2, Div, Less, Max, Min, Mul, Pow, Sub};
    let mut nodes: Vec<Id> = [2.0, 1.0, 0.5, -3.0]
        .into_iter()
        .map(|value| graph.constant(value))
        .collect();
    nodes.extend((0..SYMBOLS).map(|symbol| graph.symbol(symbol)));
    for _ in 0..rng.random_range(3..16) {
        let [a, b, c] =
            [4, 8, nodes.len()].map(|reach| nodes[nodes.len() - 1 - rng.random_range(0..reach)]);
        nodes.push(match rng.random_range(0..12) {
            0 | 1 => graph.unary(Unary::ALL[rng.random_range(0..Unary::ALL.len())], a),
            2 => graph.unary(Unary::Neg, a),
            3 => graph.binary([Pow, Min, Max, Atan2][rng.random_range(0..4)], a, c),
            4 => {
                let condition = graph.binary(Less, b, c);
                graph.select(condition, a, c)
            }
            _ => graph.binary([Add, Sub, Mul, Mul, Div][rng.random_range(0..5)], a, b),
        });
    }
    nodes[nodes.len() - 1]
}

/// Runs `check` on many expressions, each at a point where no part of it is huge or nearly cancels.
fn for_expressions(seed: u64, mut check: impl FnMut(&mut Graph, Id, [f64; SYMBOLS])) {
    let (mut rng, mut checked) = (ChaCha8Rng::seed_from_u64(seed), 0);
    while checked < 2000 {
        let mut graph = Graph::new();
        let (root, point) = (
            random_expression(&mut graph, &mut rng),
            [(); SYMBOLS].map(|()| rng.random_range(-2.0..2.0)),
        );
        let parts = graph.evaluate(&graph.reachable(&[root]), |symbol| point[symbol]);
        let is_tame =
            |value: &f64| value.is_nan() || *value == 0.0 || (1e-2..1e2).contains(&value.abs());
        if parts.iter().all(is_tame) && parts[parts.len() - 1].is_finite() {
            check(&mut graph, root, point);
            checked += 1;
        }
    }
}

fn assert_close(found: f64, expected: f64, tolerance: f64, context: impl Fn() -> String) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{found} is not {expected}: {}",
        context()
    );
}

fn describe(graph: &Graph, root: Id, point: &[f64]) -> String {
    format!(
        "{} at {point:?}",
        knotwork_graph::print::one_line(graph, root, &["a", "b", "c", "d"].map(String::from))
    )
}

#[test]
fn rewriting_keeps_values_costs_no_more_and_repeats() {
    let mut improved = 0;
    for_expressions(1, |graph, root, point| {
        let roots: Vec<Id> = [root]
            .into_iter()
            .chain(
                jacobian(graph, &[root], &[0, 1, 2, 3])
                    .iter()
                    .map(|entry| entry.value),
            )
            .collect();
        let rewritten = rewrite(graph, &roots).roots;
        assert_eq!(rewritten, rewrite(graph, &roots).roots);
        improved += usize::from(graph.operations(&rewritten) < graph.operations(&roots));
        let [before, after] =
            [&roots, &rewritten].map(|roots| graph.evaluate(roots, |symbol| point[symbol]));
        for (before, after) in before
            .into_iter()
            .zip(after)
            .filter(|(before, _)| before.is_finite())
        {
            assert_close(after, before, 1e-10, || describe(graph, root, &point));
        }
    });
    assert!(improved > 200, "only {improved} were improved");
}

/// At a kink or an infinite slope, each method may pick its own convention.
fn has_no_derivative(graph: &Graph, id: Id, point: [f64; SYMBOLS]) -> bool {
    let value = |id: Id| graph.evaluate(&[id], |symbol| point[symbol])[0];
    match graph.node(id) {
        Node::Unary(Unary::Sqrt | Unary::Abs, x) => value(x) == 0.0,
        Node::Unary(Unary::Asin | Unary::Acos | Unary::Acosh, x) => value(x).abs() == 1.0,
        Node::Binary(Binary::Min | Binary::Max, a, b) => value(a) == value(b),
        Node::Binary(Binary::Atan2, y, x) => value(y) == 0.0 && value(x) == 0.0,
        Node::Binary(Binary::Pow, base, exponent) => {
            value(base) <= 0.0 && graph.as_constant(exponent).is_none_or(|n| n.fract() != 0.0)
        }
        _ => false,
    }
}

#[test]
fn derivatives_agree_with_hyper_duals_and_none_is_missed() {
    let mut compared = 0;
    for_expressions(2, |graph, root, point| {
        if graph
            .reachable(&[root])
            .into_iter()
            .any(|id| has_no_derivative(graph, id, point))
        {
            return;
        }
        let (first, second) = (
            jacobian(graph, &[root], &[0, 1, 2, 3]),
            hessian(graph, root, &[0, 1, 2, 3]),
        );
        let at = |entries: &[knotwork_diff::Entry], row, column| {
            entries
                .iter()
                .find(|entry| (entry.row, entry.column) == (row, column))
                .map_or(0.0, |entry| {
                    graph.evaluate(&[entry.value], |symbol| point[symbol])[0]
                })
        };
        for (i, j) in (0..SYMBOLS).flat_map(|i| (i..SYMBOLS).map(move |j| (i, j))) {
            let truth = second_order(graph, &[root], |symbol| HyperDual {
                value: point[symbol],
                first: [i, j].map(|k| f64::from(k == symbol)),
                second: 0.0,
            })[0];
            if truth
                .first
                .iter()
                .chain([&truth.second])
                .all(|value| value.abs() < 1e6)
            {
                assert_close(at(&first, 0, i), truth.first[0], 1e-8, || {
                    describe(graph, root, &point)
                });
                assert_close(at(&second, i, j), truth.second, 1e-7, || {
                    describe(graph, root, &point)
                });
                compared += 1;
            }
        }
    });
    assert!(compared > 10_000, "only {compared} were compared");
}

#[test]
fn vector_and_scalar_evaluation_agree() {
    for_expressions(3, |graph, root, point| {
        let points: Vec<[f64; SYMBOLS]> = (0..19)
            .map(|k| point.map(|value| value + 1e-9 * f64::from(k)))
            .collect();
        let inputs: Vec<Id> = (0..SYMBOLS).map(|symbol| graph.symbol(symbol)).collect();
        let mut builder = BlockBuilder::new(
            Arc::new(Kernel::new(
                graph,
                &[(root, Coupling::Cost)],
                &inputs,
                &[],
                false,
            )),
            Layout::direct(SYMBOLS),
            points.len(),
        );
        (0..points.len()).for_each(|k| {
            builder.push(
                &[0, 1, 2, 3].map(|column| (SYMBOLS * k + column) as u32),
                &[],
                &[],
            )
        });
        let mut system = System::new(SYMBOLS * points.len());
        system.add_block(builder.finish());
        let tape = Tape::compile(graph, &[root], SYMBOLS);
        for (point, found) in points.iter().zip(system.evaluate(points.as_flattened())) {
            assert_eq!(found, tape.evaluate(point)[0]);
            assert_close(
                found,
                graph.evaluate(&[root], |symbol| point[symbol])[0],
                1e-11,
                || describe(graph, root, point),
            );
        }
    });
}

#[test]
fn a_branch_not_taken_and_a_power_of_zero_leave_no_nan() {
    let mut graph = Graph::new();
    let [x, n] = [0, 1].map(|symbol| graph.symbol(symbol));
    let [guarded, power] = graph.with_operators(|sketch| {
        let (x, n) = (sketch.expr(x), sketch.expr(n));
        [
            (x * -1.0).less(0.0).select(x.sqrt() * n, 3.0 * x),
            (x + 4.0).pow(n),
        ]
        .map(|root| sketch.id(root))
    });
    let first = jacobian(&mut graph, &[guarded, power], &[0, 1]);
    let second = [
        hessian(&mut graph, guarded, &[0, 1]),
        hessian(&mut graph, power, &[1]),
    ]
    .concat();
    let values = |entries: &[knotwork_diff::Entry]| {
        graph.evaluate(
            &entries.iter().map(|entry| entry.value).collect::<Vec<_>>(),
            |symbol| [-4.0, 2.5][symbol],
        )
    };
    assert_eq!(values(&first), [3.0, 0.0, 0.0, 0.0]);
    assert_eq!(values(&second), [0.0; 3]);
}

/// A block with weighted, overlapping fields and cells of uneven length, against the same rows
/// written out in full.
#[test]
fn assembly_agrees_with_the_unrolled_graph() {
    const UNKNOWNS: usize = 12;
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let mut graph = Graph::new();
    let formula = |graph: &mut Graph, leaves: [Id; 5]| {
        graph.with_operators(|sketch| {
            let [value, slope, other, parameter, datum] = leaves.map(|id| sketch.expr(id));
            [
                slope * value - parameter * (other * datum).sin(),
                value * other * other + parameter.exp(),
            ]
            .map(|root| sketch.id(root))
        })
    };
    let leaves = [0, 1, 2, 3, 4].map(|k| graph.symbol(UNKNOWNS + k));
    let outputs = formula(&mut graph, leaves).map(|root| (root, Coupling::Folded));
    let inputs = [(0, Some(0)), (0, Some(4)), (1, Some(8)), (2, None)]
        .map(|(field, weights)| Input { field, weights });
    let mut builder = BlockBuilder::new(
        Arc::new(Kernel::new(
            &graph,
            &outputs,
            &leaves[..4],
            &leaves[4..],
            true,
        )),
        Layout {
            widths: vec![4, 3, 1],
            inputs: inputs.to_vec(),
            weights: 11,
        },
        80,
    );
    let mut rows = [Vec::new(), Vec::new()];
    for _ in 0..21 {
        let (a, b) = (rng.random_range(0..8), rng.random_range(0..9));
        let columns = [a, a + 1, a + 2, a + 3, b, b + 1, b + 2, 11];
        for _ in 0..rng.random_range(1..11) {
            let numbers: [f64; 12] = std::array::from_fn(|_| rng.random_range(-1.0..1.0));
            builder.push(&columns, &numbers[..11], &numbers[11..]);
            let mut sum = |columns: &[u32], weights: &[f64]| {
                let terms: Vec<Id> = columns
                    .iter()
                    .map(|&column| graph.symbol(column as usize))
                    .collect();
                graph.with_operators(|sketch| {
                    sketch.id(terms
                        .iter()
                        .zip(weights)
                        .map(|(&term, &weight)| sketch.expr(term) * weight)
                        .reduce(|a, b| a + b)
                        .unwrap())
                })
            };
            let sums = [
                sum(&columns[..4], &numbers),
                sum(&columns[..4], &numbers[4..]),
                sum(&columns[4..7], &numbers[8..]),
                sum(&[11], &[1.0]),
                graph.constant(numbers[11]),
            ];
            rows.iter_mut()
                .zip(formula(&mut graph, sums))
                .for_each(|(rows, root)| rows.push(root));
        }
    }
    let (mut system, rows) = (System::new(UNKNOWNS), rows.concat());
    system.add_block(builder.finish());
    let mut draw = |count: usize| {
        (0..count)
            .map(|_| rng.random_range(-1.0..1.0))
            .collect::<Vec<f64>>()
    };
    let (x, u, v, multipliers, weights) = (
        draw(UNKNOWNS),
        draw(UNKNOWNS),
        draw(UNKNOWNS),
        draw(rows.len()),
        draw(rows.len()),
    );
    let truth = second_order(&graph, &rows, |k| HyperDual {
        value: x[k],
        first: [u[k], v[k]],
        second: 0.0,
    });
    let (mut product, mut transposed) = (vec![0.0; rows.len()], vec![0.0; UNKNOWNS]);
    system.product(&mut Workspace::default(), &x, &u, &mut product);
    system.transposed_product(&mut Workspace::default(), &x, &multipliers, &mut transposed);
    let (values, jacobian) = (system.evaluate(&x), system.jacobian(&x));
    for (row, truth) in truth.iter().enumerate() {
        assert_close(values[row], truth.value, 1e-13, || "value".into());
        assert_close(product[row], truth.first[0], 1e-13, || "product".into());
        assert_close(
            jacobian
                .outer_view(row)
                .unwrap()
                .iter()
                .map(|(column, value)| value * v[column])
                .sum(),
            truth.first[1],
            1e-13,
            || "Jacobian".into(),
        );
    }
    let total = |term: &dyn Fn(usize, &HyperDual) -> f64| {
        truth
            .iter()
            .enumerate()
            .map(|(row, truth)| term(row, truth))
            .sum::<f64>()
    };
    assert_close(
        transposed.iter().zip(&u).map(|(a, b)| a * b).sum(),
        total(&|row, truth| multipliers[row] * truth.first[0]),
        1e-12,
        || "transposed product".into(),
    );
    let form = system
        .hessian(&x, &multipliers, &weights)
        .iter()
        .map(|(value, (i, j))| value * (u[i] * v[j] + if i == j { 0.0 } else { u[j] * v[i] }))
        .sum();
    assert_close(
        form,
        total(&|row, truth| {
            multipliers[row] * truth.second + weights[row] * truth.first[0] * truth.first[1]
        }),
        1e-12,
        || "matrix".into(),
    );
}
