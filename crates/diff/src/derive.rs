//! Derivatives as graphs, by symbolic reverse sweeps. An entry that is not listed is zero
//! everywhere.

use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::scaled::{Scaled, with_signs_outside};

/// One entry of a sparse matrix of expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// Its expression.
    pub value: Id,
}

/// The derivative of each of `roots` by each of `symbols`, row by row.
pub fn jacobian(graph: &mut Graph, roots: &[Id], symbols: &[usize]) -> Vec<Entry> {
    let columns: FxHashMap<usize, usize> = symbols.iter().copied().zip(0..).collect();
    let roots = &with_signs_outside(graph, roots);
    let nodes = graph.reachable(roots);
    let product = chain_product(graph, &nodes);
    let mut varying = FxHashSet::default();
    for id in nodes {
        let is_variable = graph
            .as_symbol(id)
            .is_some_and(|symbol| columns.contains_key(&symbol));
        if is_variable
            || graph
                .node(id)
                .children()
                .any(|child| varying.contains(&child))
        {
            varying.insert(id);
        }
    }
    let mut entries = Vec::new();
    for (row, &root) in roots
        .iter()
        .enumerate()
        .filter(|(_, root)| varying.contains(root))
    {
        let first = entries.len();
        for (symbol, value) in (Sweep {
            graph,
            varying: &varying,
            product,
            adjoints: IdMap::default(),
        })
        .run(root)
        {
            entries.push(Entry {
                row,
                column: columns[&symbol],
                value,
            });
        }
        entries[first..].sort_by_key(|entry| entry.column);
    }
    entries
}

/// The second derivatives of `root` by `symbols`, on and above the diagonal.
pub fn hessian(graph: &mut Graph, root: Id, symbols: &[usize]) -> Vec<Entry> {
    let gradient = jacobian(graph, &[root], symbols);
    let slopes: Vec<Id> = gradient.iter().map(|entry| entry.value).collect();
    let entries = jacobian(graph, &slopes, symbols)
        .into_iter()
        .map(|entry| Entry {
            row: gradient[entry.row].column,
            ..entry
        });
    entries.filter(|entry| entry.row <= entry.column).collect()
}

/// For each of `roots`, about how far rounding moves it as `symbols` vary, in units of the machine
/// epsilon.
///
/// This is the running error bound of Higham (2002, section 3.3): each operation adds the size of
/// its result to the errors of its arguments, each times the size of the slope by that argument.
pub fn rounding_errors(graph: &mut Graph, roots: &[Id], symbols: &[usize]) -> Vec<Id> {
    let symbols: FxHashSet<usize> = symbols.iter().copied().collect();
    let zero = graph.constant(0.0);
    let mut errors = IdMap::<Id>::default();
    for id in graph.reachable(roots) {
        let node = graph.node(id);
        let varies = graph
            .as_symbol(id)
            .is_some_and(|symbol| symbols.contains(&symbol));
        let error = if varies || node.children().any(|child| errors[&child] != zero) {
            rounding_error(graph, id, &errors)
        } else {
            zero
        };
        errors.insert(id, error);
    }
    roots.iter().map(|root| errors[root]).collect()
}

fn rounding_error(graph: &mut Graph, id: Id, errors: &IdMap<Id>) -> Id {
    let one = graph.constant(1.0);
    let slopes = match graph.node(id) {
        Node::Select(condition, yes, no) => {
            return graph.select(condition, errors[&yes], errors[&no]);
        }
        Node::Constant(_) | Node::Symbol(_) => Vec::new(),
        Node::Unary(op, a) => vec![(a, unary_slope(graph, op, a, id))],
        Node::Binary(Binary::Mul | Binary::Chain, a, b) => vec![(a, b), (b, a)],
        Node::Binary(Binary::Div, a, b) => {
            vec![
                (a, graph.binary(Binary::Div, one, b)),
                (b, graph.binary(Binary::Div, id, b)),
            ]
        }
        Node::Binary(Binary::Pow, a, n) => {
            let scaled = graph.binary(Binary::Mul, n, id);
            vec![(a, graph.binary(Binary::Div, scaled, a))]
        }
        Node::Binary(_, a, b) => vec![(a, one), (b, one)],
    };
    let mut error = graph.unary(Unary::Abs, id);
    for (argument, slope) in slopes {
        let size = graph.unary(Unary::Abs, slope);
        let passed_on = graph.binary(Binary::Chain, size, errors[&argument]);
        error = graph.binary(Binary::Add, error, passed_on);
    }
    error
}

/// How to multiply by the slopes of these nodes, so that a zero factor wins over an infinite slope.
pub(crate) fn chain_product(graph: &Graph, nodes: &[Id]) -> Binary {
    if nodes.iter().any(|&id| can_hide_infinity(graph, id)) {
        Binary::Chain
    } else {
        Binary::Mul
    }
}

/// Whether a finite value may have an infinite or undefined partial derivative somewhere beneath
/// it.
fn can_hide_infinity(graph: &Graph, id: Id) -> bool {
    match graph.node(id) {
        Node::Select(..) | Node::Binary(Binary::Chain | Binary::Min | Binary::Max, ..) => true,
        Node::Unary(op, _) => matches!(op, Unary::Sqrt | Unary::Asin | Unary::Acos | Unary::Acosh),
        Node::Binary(Binary::Pow, _, exponent) => {
            graph.as_constant(exponent).is_none_or(|n| n.fract() != 0.0)
        }
        _ => false,
    }
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    varying: &'a FxHashSet<Id>,
    product: Binary,
    adjoints: IdMap<Scaled>,
}

impl Sweep<'_> {
    fn run(mut self, root: Id) -> Vec<(usize, Id)> {
        let one = self.graph.constant(1.0);
        self.adjoints.insert(root, Scaled::of(one));
        let mut gradient = Vec::new();
        for id in self.graph.reachable(&[root]).into_iter().rev() {
            let Some(adjoint) = self.adjoints.remove(&id) else {
                continue;
            };
            if adjoint.coefficient == 0.0 || self.graph.is_zero(adjoint.value) {
                continue;
            }
            match self.graph.node(id) {
                Node::Constant(_) => {}
                Node::Symbol(symbol) => gradient.push((symbol, adjoint.build(self.graph))),

                Node::Unary(op, a) => {
                    let slope = unary_slope(self.graph, op, a, id);
                    self.pass_scaled(a, adjoint, slope);
                }
                Node::Binary(op, a, b) => self.binary(op, a, b, id, adjoint),
                Node::Select(condition, yes, no) => self.branches(condition, yes, no, adjoint),
            }
        }
        gradient
    }

    fn pass(&mut self, child: Id, share: Scaled) {
        if self.varying.contains(&child) {
            let sum = match self.adjoints.get(&child) {
                Some(so_far) => so_far.plus(share, self.graph),
                None => share,
            };
            self.adjoints.insert(child, sum);
        }
    }

    fn multiplied(&mut self, adjoint: Scaled, slope: Id) -> Scaled {
        let constant = self.graph.as_constant(slope);
        match self.graph.node(slope) {
            _ if let Some(factor) = constant.filter(|c| c.is_finite()) => adjoint.times(factor),
            Node::Unary(Unary::Neg, inner) => self.multiplied(adjoint.times(-1.0), inner),
            _ => Scaled {
                value: self.graph.binary(self.product, adjoint.value, slope),
                ..adjoint
            },
        }
    }

    fn pass_scaled(&mut self, child: Id, adjoint: Scaled, slope: Id) {
        let share = self.multiplied(adjoint, slope);
        self.pass(child, share);
    }

    fn branches(&mut self, condition: Id, yes: Id, no: Id, adjoint: Scaled) {
        let zero = self.graph.constant(0.0);
        for (child, [first, second]) in [(yes, [adjoint.value, zero]), (no, [zero, adjoint.value])]
        {
            let value = self.graph.select(condition, first, second);
            self.pass(child, Scaled { value, ..adjoint });
        }
    }

    fn binary(&mut self, op: Binary, a: Id, b: Id, value: Id, adjoint: Scaled) {
        match op {
            Binary::Add | Binary::Sub => {
                self.pass(a, adjoint);
                self.pass(b, adjoint.times(if op == Binary::Add { 1.0 } else { -1.0 }));
            }
            Binary::Mul | Binary::Chain => {
                self.pass_scaled(a, adjoint, b);
                self.pass_scaled(b, adjoint, a);
            }
            Binary::Div => {
                // Both slopes are the same in every sweep, and so are computed once.
                let one = self.graph.constant(1.0);
                let reciprocal = self.graph.binary(Binary::Div, one, b);
                let by_divisor = self.graph.binary(self.product, value, reciprocal);
                self.pass_scaled(a, adjoint, reciprocal);
                self.pass_scaled(b, adjoint.times(-1.0), by_divisor);
            }
            Binary::Pow => self.power(a, b, value, adjoint),
            Binary::Min | Binary::Max => {
                let (low, high) = if op == Binary::Min { (a, b) } else { (b, a) };
                let takes_first = self.graph.binary(Binary::LessOrEqual, low, high);
                self.branches(takes_first, a, b, adjoint);
            }
            Binary::Atan2 => {
                let [by_a, by_b] = self.graph.with_operators(|sketch| {
                    let (a, b) = (sketch.expr(a), sketch.expr(b));
                    [b, -a].map(|top| sketch.id(top / (a * a + b * b)))
                });
                self.pass_scaled(a, adjoint, by_a);
                self.pass_scaled(b, adjoint, by_b);
            }
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::And | Binary::Or => {}
        }
    }

    fn power(&mut self, base: Id, exponent: Id, value: Id, adjoint: Scaled) {
        let one = self.graph.constant(1.0);
        let lowered = self.graph.binary(Binary::Sub, exponent, one);
        let lower_power = self.graph.binary(Binary::Pow, base, lowered);
        if let Some(power) = self.graph.as_constant(exponent) {
            return self.pass_scaled(base, adjoint.times(power), lower_power);
        }
        let by_base = self.graph.binary(self.product, exponent, lower_power);
        self.pass_scaled(base, adjoint, by_base);
        if self.varying.contains(&exponent) {
            // At a zero base the value is zero and the logarithm infinite; the chain product gives
            // the limit, zero.
            let logarithm = self.graph.unary(Unary::Log, base);
            let by_exponent = self.graph.binary(Binary::Chain, value, logarithm);
            self.pass_scaled(exponent, adjoint, by_exponent);
        }
    }
}

/// The derivative of `y = op(x)`. Second derivatives come from differentiating these.
fn unary_slope(graph: &mut Graph, op: Unary, x: Id, y: Id) -> Id {
    graph.with_operators(|sketch| {
        let (argument, x, y) = (x, sketch.expr(x), sketch.expr(y));
        sketch.id(match op {
            Unary::Neg => return sketch.id(-1.0),
            Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil => return sketch.id(0.0),
            Unary::Abs => return sketch.graph_mut().unary(Unary::Sign, argument),
            Unary::Exp => y,
            Unary::Sqrt => 0.5 / y,
            Unary::Expm1 => x.exp(),
            Unary::Log => 1.0 / x,
            Unary::Log10 => std::f64::consts::LOG10_E / x,
            Unary::Log1p => 1.0 / (1.0 + x),
            Unary::Logistic => y * (-x).logistic(),
            Unary::Softplus => x.logistic(),
            Unary::Sin => x.cos(),
            Unary::Cos => -x.sin(),
            Unary::Tan => 1.0 + y * y,
            Unary::Asin => 1.0 / ((1.0 - x) * (1.0 + x)).sqrt(),
            Unary::Acos => -1.0 / ((1.0 - x) * (1.0 + x)).sqrt(),
            Unary::Atan => 1.0 / (1.0 + x * x),
            Unary::Sinh => x.cosh(),
            Unary::Cosh => x.sinh(),
            Unary::Tanh => (1.0 - y) * (1.0 + y),
            Unary::Asinh => 1.0 / (x * x + 1.0).sqrt(),
            Unary::Acosh => 1.0 / ((x - 1.0) * (x + 1.0)).sqrt(),
            Unary::Atanh => 1.0 / ((1.0 - x) * (1.0 + x)),
        })
    })
}
