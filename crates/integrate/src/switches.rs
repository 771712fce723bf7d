//! Taking the jumps and kinks out of expressions.
//!
//! Each choice that depends on time or on a state is replaced by a *mode*, a number that is held
//! while a step is taken, so that every step sees smooth equations. Its *guard* is the expression
//! whose value decides the mode.

use indexmap::IndexMap;
use knotwork_graph::{Binary, Id, IdMap, Interval, IntervalExtension, Node, Unary};
use knotwork_model::{Equations, Interpolation, Model, Signal, Symbol};
use rustc_hash::FxHashSet;

use crate::formula::Formula;
use crate::safe::depending_on;

/// The [`Symbol::Local`] that says how many widths below zero a rounded root ends.
pub(crate) const DOMAIN: usize = 0;
/// Each switch has this many locals: its mode, and for an input also its slope and the time that it
/// is measured from.
const LOCALS: usize = 3;

/// How a guard's value decides a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rule {
    /// `guard < 0` or `guard <= 0`
    Compare(Binary),
    /// Its sign, floor or ceiling.
    Round(Unary),
    /// The guard is a time, and the mode is the straight piece of this input that it lies in.
    Input(usize),
}

#[derive(Debug)]
pub(crate) struct Switch {
    pub(crate) rule: Rule,
    pub(crate) guard: Formula,
    pub(crate) bounds: IntervalExtension,
    /// The guard's derivative by the time, given the states' slopes, unless the guard may jump.
    pub(crate) speed: Option<IntervalExtension>,
    /// Whether the rates may jump there, and not only their slopes.
    pub(crate) is_sharp: bool,
    pub(crate) has_states: bool,
    /// Whether its times depend on no state or parameter, not even through another switch.
    pub(crate) is_known: bool,
    /// Whether the guard is a straight line in time while the other modes hold.
    pub(crate) is_affine: bool,
}

/// The state of a switch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mode {
    /// The values of its locals.
    locals: [f64; LOCALS],
    /// The values of the guard for which it holds, give or take the ends.
    pub(crate) region: Interval,
}

impl PartialEq for Mode {
    fn eq(&self, other: &Self) -> bool {
        self.region == other.region
    }
}

impl Mode {
    pub(crate) const UNSET: Self = Self::new(0.0, f64::NAN, f64::NAN);

    const fn new(value: f64, lower: f64, upper: f64) -> Self {
        Self {
            locals: [value, 0.0, 0.0],
            region: Interval::new(lower, upper),
        }
    }

    /// The value of a local other than [`DOMAIN`].
    pub(crate) fn local(modes: &[Self], local: usize) -> f64 {
        modes[(local - 1) / LOCALS].locals[(local - 1) % LOCALS]
    }
}

/// An input, with the times at which it jumps or bends.
#[derive(Debug)]
pub(crate) struct Input {
    pub(crate) signal: Signal,
    corners: Vec<f64>,
}

impl Input {
    pub(crate) fn new(signal: &Signal) -> Self {
        Self {
            signal: signal.clone(),
            corners: signal.corners().collect(),
        }
    }

    fn piece(&self, time: f64) -> Mode {
        let next = self.corners.partition_point(|&corner| corner <= time);
        let lower = next
            .checked_sub(1)
            .map_or(f64::NEG_INFINITY, |last| self.corners[last]);
        let upper = self.corners.get(next).copied().unwrap_or(f64::INFINITY);
        let mut mode = Mode::new(self.signal.exactly_at(lower), lower, upper);
        if self.signal.interpolation == Interpolation::Linear && (upper - lower).is_finite() {
            mode.locals[1] = (self.signal.exactly_at(upper) - mode.locals[0]) / (upper - lower);
            mode.locals[2] = lower;
        }
        mode
    }

    pub(crate) fn slope(&self, time: f64) -> f64 {
        self.piece(time).locals[1]
    }
}

impl Rule {
    /// The mode for a value of the guard. One that is undefined lies in a branch that is not taken.
    pub(crate) fn mode(self, guard: f64, inputs: &[Input]) -> Mode {
        const END: f64 = f64::INFINITY;
        match self {
            Self::Input(input) => inputs[input].piece(guard),
            Self::Compare(op) if op.apply(guard, 0.0) == 1.0 => Mode::new(1.0, -END, 0.0),
            Self::Compare(_) => Mode::new(0.0, 0.0, END),
            Self::Round(op) => {
                let value = op.apply(if guard.is_finite() { guard } else { 0.0 });
                match op {
                    Unary::Floor => Mode::new(value, value, value + 1.0),
                    Unary::Ceil => Mode::new(value, value - 1.0, value),
                    _ if value < 0.0 => Mode::new(value, -END, 0.0),
                    _ if value > 0.0 => Mode::new(value, 0.0, END),
                    _ => Mode::new(value, 0.0, 0.0),
                }
            }
        }
    }
}

/// Expressions with modes in place of their choices, and the switches that set those, inner ones
/// first.
pub(crate) fn extract(
    model: &Model,
    equations: &mut Equations,
    roots: &[Id],
) -> (Vec<Id>, Vec<Switch>) {
    let mut extractor = Extractor {
        model,
        equations,
        found: IndexMap::new(),
        moving: FxHashSet::default(),
    };
    let smooth = extractor.rebuild(roots);
    let mut switches: Vec<Switch> = Vec::new();
    for ((rule, guard), is_sharp) in extractor.found {
        let is_known = equations
            .used(&[guard])
            .into_iter()
            .all(|symbol| match symbol {
                Symbol::Local(local) => switches[(local - 1) / LOCALS].is_known,
                other => other == Symbol::Time,
            });
        switches.push(Switch {
            rule,
            is_sharp,
            is_known,
            has_states: equations
                .used(&[guard])
                .iter()
                .any(|symbol| symbol.state().is_some()),
            is_affine: is_affine(equations, guard),
            bounds: IntervalExtension::new(&equations.graph, guard),
            guard: Formula::linearised(equations, &[guard]),
            speed: speed(equations, guard),
        });
    }
    (smooth, switches)
}

fn speed(equations: &mut Equations, guard: Id) -> Option<IntervalExtension> {
    let moves = |symbol: Symbol| matches!(symbol, Symbol::Time | Symbol::State(..));
    let moving = depending_on(equations, &[guard], moves);
    // These are the jumps that no mode takes out.
    let jumps = |&id: &Id| match equations.graph.node(id) {
        Node::Binary(Binary::Atan2 | Binary::Equal | Binary::And | Binary::Or, ..)
        | Node::Unary(Unary::Not, _) => true,
        Node::Select(condition, ..) => moving.contains(&condition),
        _ => false,
    };
    if moving.iter().any(jumps) {
        return None;
    }
    let mut symbols = equations.graph.symbols(&[guard]);
    symbols.retain(|&index| moves(equations.meaning(index)));
    let mut sum = equations.graph.constant(0.0);
    for entry in knotwork_diff::jacobian(&mut equations.graph, &[guard], &symbols) {
        let mut term = entry.value;
        if let Some(state) = equations.meaning(symbols[entry.column]).state() {
            let slope = equations.symbol(Symbol::Slope(state));
            term = equations.graph.binary(Binary::Mul, term, slope);
        }
        sum = equations.graph.binary(Binary::Add, sum, term);
    }
    Some(IntervalExtension::new(&equations.graph, sum))
}

fn is_affine(equations: &mut Equations, guard: Id) -> bool {
    let time = equations.symbol(Symbol::Time);
    let symbols = equations.graph.symbols(&[time]);
    let slopes: Vec<Id> = knotwork_diff::jacobian(&mut equations.graph, &[guard], &symbols)
        .iter()
        .map(|entry| entry.value)
        .collect();
    depending_on(equations, &slopes, |symbol| symbol == Symbol::Time).is_empty()
}

struct Extractor<'a> {
    model: &'a Model,
    equations: &'a mut Equations,
    /// Each rule and guard, and whether it is sharp.
    found: IndexMap<(Rule, Id), bool>,
    /// The rebuilt nodes that change while the modes hold.
    moving: FxHashSet<Id>,
}

impl Extractor<'_> {
    fn rebuild(&mut self, roots: &[Id]) -> Vec<Id> {
        let mut rebuilt = IdMap::<Id>::default();
        for id in self.equations.graph.reachable(roots) {
            let node = self.equations.graph.node(id).map(|child| rebuilt[&child]);
            rebuilt.insert(id, self.replace(node));
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    /// Adds a node as it is.
    fn add(&mut self, node: Node) -> Id {
        let id = self.equations.graph.add(node);
        let node = self.equations.graph.node(id);
        let is_moving = match node {
            Node::Symbol(index) => !matches!(
                self.equations.meaning(index),
                Symbol::Parameter(_) | Symbol::Local(_)
            ),
            _ => node.children().any(|child| self.moving.contains(&child)),
        };
        if is_moving {
            self.moving.insert(id);
        }
        id
    }

    fn replace(&mut self, node: Node) -> Id {
        if let Node::Symbol(index) = node
            && let symbol @ (Symbol::Input(input, _) | Symbol::InputAt(input, _)) =
                self.equations.meaning(index)
            && let Some(time) = self.equations.time_of(symbol)
        {
            return self.input(input, time);
        }
        if !node.children().any(|child| self.moving.contains(&child)) {
            return self.add(node);
        }
        match node {
            Node::Binary(op @ (Binary::Less | Binary::LessOrEqual), a, b) => {
                self.compare(op, a, b, true)
            }
            Node::Unary(op @ (Unary::Sign | Unary::Floor | Unary::Ceil), a) => {
                self.locals(Rule::Round(op), a, true)[0]
            }
            Node::Unary(Unary::Abs, a) => {
                let zero = self.equations.graph.constant(0.0);
                let is_negative = self.compare(Binary::Less, a, zero, false);
                let negated = self.add(Node::Unary(Unary::Neg, a));
                self.add(Node::Select(is_negative, negated, a))
            }
            Node::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
                let is_first_less = self.compare(Binary::Less, a, b, false);
                let (yes, no) = if op == Binary::Min { (a, b) } else { (b, a) };
                self.add(Node::Select(is_first_less, yes, no))
            }
            _ => self.add(node),
        }
    }

    fn compare(&mut self, op: Binary, a: Id, b: Id, is_sharp: bool) -> Id {
        let guard = self.add(Node::Binary(Binary::Sub, a, b));
        self.locals(Rule::Compare(op), guard, is_sharp)[0]
    }

    fn locals(&mut self, rule: Rule, guard: Id, is_sharp: bool) -> [Id; LOCALS] {
        let entry = self.found.entry((rule, guard));
        let first = 1 + LOCALS * entry.index();
        *entry.or_default() |= is_sharp;
        std::array::from_fn(|k| self.equations.symbol(Symbol::Local(first + k)))
    }

    fn input(&mut self, input: usize, time: Id) -> Id {
        let time = self.rebuild(&[time])[0];
        let is_steps =
            self.model.experiments[0].signals[input].interpolation == Interpolation::Steps;
        let [value, slope, origin] = self.locals(Rule::Input(input), time, is_steps);
        if is_steps {
            return value;
        }
        let elapsed = self.add(Node::Binary(Binary::Sub, time, origin));
        let change = self.add(Node::Binary(Binary::Mul, slope, elapsed));
        self.add(Node::Binary(Binary::Add, value, change))
    }
}
