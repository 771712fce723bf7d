//! Expressions compiled to straight-line code on reused registers.

use std::cell::Cell;
use std::fmt;

use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};

use crate::Simd;
use crate::lanes::{Aligned, LANES, Lanes};

/// Whole powers up to this are multiplied out, at a loss of a few units in the last place.
const MAX_UNROLLED_POWER: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Unary(Unary),
    Binary(Binary),
    Select,
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    operation: Operation,
    result: u32,
    arguments: [u32; 3],
}

/// A compiled list of expressions. Symbol `k` is read from register `k`.
#[derive(Clone, Debug)]
pub struct Tape {
    constants: Vec<(u32, f64)>,
    instructions: Vec<Instruction>,
    outputs: Vec<u32>,
    registers: usize,
}

/// The registers of a tape. Each holds `stride` vectors, of which the first `depth` are in use.
pub(crate) struct Registers<'a> {
    pub(crate) simd: Simd,
    pub(crate) cells: &'a [Cell<Lanes>],
    pub(crate) stride: usize,
    pub(crate) depth: usize,
}

impl<'a> Registers<'a> {
    #[inline(always)]
    pub(crate) fn get(&self, register: usize) -> &'a [Cell<Lanes>] {
        &self.cells[register * self.stride..][..self.depth]
    }
}

impl Tape {
    /// Compiles `roots`, whose symbols are all below `symbols`.
    pub fn compile(graph: &mut Graph, roots: &[Id], symbols: usize) -> Self {
        let roots = graph.transform(roots, unroll_power);
        let order = graph.reachable(&roots);
        let mut uses = IdMap::<u32>::default();
        for id in order
            .iter()
            .flat_map(|&id| graph.node(id).children())
            .chain(roots.iter().copied())
        {
            *uses.entry(id).or_default() += 1;
        }
        let mut tape = Self {
            constants: Vec::new(),
            instructions: Vec::new(),
            outputs: Vec::new(),
            registers: symbols,
        };
        let mut homes = IdMap::<u32>::default();
        let mut free = Vec::new();
        for id in order {
            let node = graph.node(id);
            let mut arguments = [0; 3];
            for (argument, child) in arguments.iter_mut().zip(node.children()) {
                *argument = homes[&child];
                let remaining = uses.entry(child).or_default();
                *remaining -= 1;
                if *remaining == 0 && !graph.node(child).is_leaf() {
                    free.push(*argument);
                }
            }
            homes.insert(id, tape.emit(node, arguments, &mut free));
        }
        tape.outputs = roots.iter().map(|root| homes[root]).collect();
        tape
    }

    fn emit(&mut self, node: Node, arguments: [u32; 3], free: &mut Vec<u32>) -> u32 {
        let operation = match node {
            Node::Symbol(index) => return index as u32,
            Node::Constant(bits) => {
                let register = self.new_register();
                self.constants.push((register, f64::from_bits(bits)));
                return register;
            }
            Node::Unary(op, _) => Operation::Unary(op),
            Node::Binary(op, ..) => Operation::Binary(op),
            Node::Select(..) => Operation::Select,
        };
        let result = free.pop().unwrap_or_else(|| self.new_register());
        self.instructions.push(Instruction {
            operation,
            result,
            arguments,
        });
        result
    }

    fn new_register(&mut self) -> u32 {
        self.registers += 1;
        self.registers as u32 - 1
    }

    /// The outputs at one point.
    pub fn evaluate(&self, symbols: &[f64]) -> Vec<f64> {
        let mut storage = Aligned::default();
        let registers = self.prepare(Simd::PORTABLE, &mut storage, 1);
        symbols
            .iter()
            .zip(registers.cells)
            .for_each(|(&value, cell)| cell.set(Lanes::splat(value)));
        self.run(&registers, 1);
        self.outputs
            .iter()
            .map(|&output| registers.cells[output as usize].get().0[0])
            .collect()
    }

    #[inline(always)]
    pub(crate) fn output<'a>(&self, registers: &Registers<'a>, index: usize) -> &'a [Cell<Lanes>] {
        registers.get(self.outputs[index] as usize)
    }

    /// Lays the registers out in `storage`, which grows only the first time, and loads the
    /// constants.
    #[inline(always)]
    pub(crate) fn prepare<'a>(
        &self,
        simd: Simd,
        storage: &'a mut Aligned,
        stride: usize,
    ) -> Registers<'a> {
        storage.reserve(self.registers * stride * LANES);
        let storage = storage.lanes();
        for &(register, value) in &self.constants {
            storage[register as usize * stride..][..stride].fill(Lanes::splat(value));
        }
        Registers {
            simd,
            cells: Cell::from_mut(storage).as_slice_of_cells(),
            stride,
            depth: stride,
        }
    }

    /// Runs the tape. Library functions, which take one number at a time, skip all but the first
    /// `live` lanes.
    #[inline(always)]
    pub(crate) fn run(&self, registers: &Registers<'_>, live: usize) {
        for instruction in &self.instructions {
            let result = registers.get(instruction.result as usize);
            let [a, b, c] = instruction.arguments;
            let (a, b) = (registers.get(a as usize), registers.get(b as usize));
            macro_rules! every_lane {
                (|$a:ident, $b:pat_param| $value:expr) => {
                    for ((result, a), b) in result.iter().zip(a).zip(b) {
                        let (a, b) = (a.get(), b.get());
                        result.set(Lanes::from_fn(
                            #[inline(always)]
                            |lane| {
                                let ($a, $b) = (a.0[lane], b.0[lane]);
                                $value
                            },
                        ));
                    }
                };
            }
            match instruction.operation {
                Operation::Binary(Binary::Add) => every_lane!(|a, b| a + b),
                Operation::Binary(Binary::Sub) => every_lane!(|a, b| a - b),
                Operation::Binary(Binary::Mul) => every_lane!(|a, b| a * b),
                Operation::Binary(Binary::Div) => every_lane!(|a, b| a / b),
                Operation::Binary(Binary::Chain) => every_lane!(|a, b| Binary::Chain.apply(a, b)),
                Operation::Unary(Unary::Neg) => every_lane!(|a, _| -a),
                Operation::Unary(Unary::Abs) => every_lane!(|a, _| a.abs()),
                Operation::Unary(Unary::Sqrt) => every_lane!(|a, _| a.sqrt()),
                operation => {
                    lane_by_lane(operation, result, [a, b, registers.get(c as usize)], live)
                }
            }
        }
    }
}

/// A tape with registers of its own, which keep their values from one run to the next.
pub struct Machine<'a> {
    tape: &'a Tape,
    storage: Aligned,
}

impl<'a> Machine<'a> {
    /// With every symbol at zero.
    pub fn new(tape: &'a Tape) -> Self {
        let mut storage = Aligned::default();
        tape.prepare(Simd::PORTABLE, &mut storage, 1);
        Self { tape, storage }
    }

    /// Gives a symbol a value in each lane.
    #[inline]
    pub fn set(&mut self, symbol: usize, values: Lanes) {
        self.storage.lanes()[symbol] = values;
    }

    /// Computes the outputs in the first `live` lanes.
    pub fn run(&mut self, live: usize) {
        let (tape, cells) = (
            self.tape,
            Cell::from_mut(self.storage.lanes()).as_slice_of_cells(),
        );
        crate::vectorised(
            #[inline(always)]
            |simd| {
                tape.run(
                    &Registers {
                        simd,
                        cells,
                        stride: 1,
                        depth: 1,
                    },
                    live,
                )
            },
        );
    }

    /// An output of the last run.
    #[inline]
    pub fn output(&self, index: usize) -> &Lanes {
        self.storage.get(self.tape.outputs[index] as usize)
    }
}

#[inline(never)]
fn lane_by_lane(
    operation: Operation,
    result: &[Cell<Lanes>],
    arguments: [&[Cell<Lanes>]; 3],
    live: usize,
) {
    for (depth, result) in result.iter().enumerate() {
        let [mut a, b, c] = arguments.map(|argument| argument[depth].get());
        for (lane, a) in a.0.iter_mut().enumerate().take(live) {
            *a = match operation {
                Operation::Unary(op) => op.apply(*a),
                Operation::Binary(op) => op.apply(*a, b.0[lane]),
                Operation::Select if *a != 0.0 => b.0[lane],
                Operation::Select => c.0[lane],
            };
        }
        result.set(a);
    }
}

fn unroll_power(graph: &mut Graph, node: Node) -> Id {
    let Node::Binary(Binary::Pow, base, exponent) = node else {
        return graph.add(node);
    };
    let Some(n) = graph
        .as_constant(exponent)
        .filter(|n| n.fract() == 0.0 && n.abs() <= MAX_UNROLLED_POWER)
    else {
        return graph.add(node);
    };
    let one = graph.constant(1.0);
    let (mut power, mut square, mut bits) = (one, base, n.abs() as u32);
    while bits > 0 {
        if bits & 1 == 1 {
            power = graph.binary(Binary::Mul, power, square);
        }
        square = graph.binary(Binary::Mul, square, square);
        bits >>= 1;
    }
    if n < 0.0 {
        graph.binary(Binary::Div, one, power)
    } else {
        power
    }
}

impl fmt::Display for Tape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (register, value) in &self.constants {
            writeln!(
                out,
                "r{register} = {}",
                knotwork_graph::print::number(*value)
            )?;
        }
        for &Instruction {
            operation,
            result,
            arguments: [a, b, c],
        } in &self.instructions
        {
            match operation {
                Operation::Unary(op) => writeln!(out, "r{result} = {} r{a}", op.name()),
                Operation::Binary(op) => writeln!(out, "r{result} = r{a} {} r{b}", op.name()),
                Operation::Select => writeln!(out, "r{result} = if r{a} then r{b} else r{c}"),
            }?;
        }
        let outputs: Vec<String> = self
            .outputs
            .iter()
            .map(|register| format!("r{register}"))
            .collect();
        writeln!(out, "return {}", outputs.join(", "))
    }
}
