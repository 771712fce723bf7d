//! The expressions behind a model or a program, and their derivatives, laid out for inspection.

use std::collections::BTreeMap;
use std::sync::Arc;

use knotwork_diff::{Entry, HyperDual, System, Tape, hessian, jacobian, second_order};
use knotwork_graph::{Graph, Id, rewrite};
use knotwork_model::{InputError, Model, Program, Symbol, suggest};
use knotwork_solver::{Ordering, Structure};
use sprs::{CsMat, TriMat};

use crate::collocate::{Kind, along_data};
use crate::error::Error;
use crate::estimate::Problems;
use crate::program::Compiled;
use crate::random::{Purpose, normal, stream};

/// Named expressions that are evaluated together.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// What they are.
    pub name: String,
    /// Each with its name.
    pub outputs: Vec<(String, Id)>,
    /// How many lists of expressions of this shape there are; this is the first.
    pub members: usize,
}

/// A model or a program, as expressions.
pub struct Inspection {
    /// All expressions.
    pub graph: Graph,
    /// The name of each symbol.
    pub names: Vec<String>,
    /// The point at which derivatives are checked: a value for each symbol.
    pub point: Vec<f64>,
    /// What the objective and the constraints are made of.
    pub kernels: Vec<Kernel>,
    /// Every expression that can be asked for by name, under its heading.
    named: Vec<Kernel>,
    is_unknown: Vec<bool>,
    system: Arc<System>,
    structure: Arc<Structure>,
    start: Vec<f64>,
}

/// Expressions or their derivatives, as derived and as rewritten.
#[derive(Clone, Debug)]
pub struct View {
    /// For each entry that is not always zero: its expression's name, and the symbols it is
    /// differentiated by.
    pub labels: Vec<(String, Vec<String>)>,
    /// As derived.
    pub before: Vec<Id>,
    /// After rewriting.
    pub after: Vec<Id>,
    /// How often each rule fired.
    pub fired: BTreeMap<&'static str, usize>,
}

/// A sparse matrix of the whole problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    /// Of all rows, at the start.
    Jacobian,
    /// The upper triangle of the Hessian, with every multiplier and weight one.
    Hessian,
    /// The pattern of the Newton matrix's triangular factor.
    Factor,
}

fn kernel(name: &str, outputs: impl Iterator<Item = (String, Id)>) -> Kernel {
    Kernel {
        name: name.to_owned(),
        outputs: outputs.collect(),
        members: 1,
    }
}

impl Inspection {
    /// Of a model, on its first mesh.
    pub fn of_model(model: &Model) -> Result<Self, Error> {
        let problems = Problems::new(Arc::new(model.clone()));
        let problem = problems.collocated()?;
        let (terms, layout) = (&problem.terms, &problem.first.layout);
        let start = along_data(model, layout, &problems.guess);
        let middle = model.span.0.midpoint(model.span.1);
        let value = |symbol: Symbol| match symbol {
            Symbol::Parameter(index) => start[layout.parameter(0, index)],
            Symbol::State(state, when) => layout.value(
                &start,
                0,
                state,
                when.time(middle).clamp(model.span.0, model.span.1),
            ),
            Symbol::Before(state) | Symbol::Slope(state) => layout.value(&start, 0, state, middle),
            Symbol::Input(input, when) => model.experiments[0].signals[input].at(when.time(middle)),
            Symbol::Width(index) => problem.widths[index],
            _ => middle,
        };
        let columns = kernel(
            "observations",
            model
                .observations
                .iter()
                .map(|observation| (observation.column.clone(), observation.equals)),
        );
        let constraints = kernel(
            "constraints",
            model
                .constraints
                .iter()
                .map(|constraint| (constraint.label.clone(), constraint.body)),
        );
        let mut kernels = Vec::new();
        for (kind, name) in Kind::ALL.into_iter().zip(["defects", "exact-defects"]) {
            let dynamics = &terms.dynamics[kind as usize];
            for (number, lists) in dynamics.stencils.sharing().enumerate() {
                let defects = dynamics.groups[lists[0]]
                    .states
                    .iter()
                    .zip(&dynamics.stencils.lists[lists[0]]);
                let name = if number == 0 {
                    name.to_owned()
                } else {
                    format!("{name}-{}", number + 1)
                };
                kernels.push(Kernel {
                    members: lists.len(),
                    ..kernel(
                        &name,
                        defects.map(|(&state, (root, _))| {
                            (format!("defect({})", model.states[state].name), *root)
                        }),
                    )
                });
            }
        }
        kernels.extend(
            [columns, constraints]
                .into_iter()
                .filter(|kernel| !kernel.outputs.is_empty()),
        );
        let rates = kernel(
            "rates",
            model
                .states
                .iter()
                .map(|state| (state.name.clone(), state.rate)),
        );
        let initial = kernel(
            "initial",
            model
                .states
                .iter()
                .filter_map(|state| Some((format!("initial({})", state.name), state.initial?))),
        );
        let quantities = kernel(
            "quantities",
            model
                .quantities
                .iter()
                .map(|quantity| (quantity.name.clone(), quantity.value)),
        );
        Ok(Self {
            graph: terms.equations.graph.clone(),
            names: terms
                .equations
                .meanings()
                .map(|symbol| model.symbol_name(symbol))
                .collect(),
            point: terms.equations.meanings().map(value).collect(),
            is_unknown: terms
                .equations
                .meanings()
                .map(|symbol| {
                    !matches!(symbol, Symbol::Time | Symbol::Input(..) | Symbol::Width(_))
                })
                .collect(),
            named: [vec![rates, initial, quantities], kernels.clone()].concat(),
            kernels,
            system: Arc::clone(&problem.first.system),
            structure: Arc::clone(problem.first.structure()),
            start,
        })
    }

    /// Of a program.
    pub fn of_program(program: &Program) -> Self {
        let Compiled { system, start, .. } = Compiled::new(program);
        let objective = kernel(
            "objective",
            std::iter::once(("objective".to_owned(), program.objective)),
        );
        let constraints = kernel(
            "constraints",
            program
                .constraints
                .iter()
                .enumerate()
                .map(|(k, constraint)| {
                    (
                        if knotwork_graph::is_name(&constraint.label) {
                            constraint.label.clone()
                        } else {
                            format!("c{k}")
                        },
                        constraint.body,
                    )
                }),
        );
        let kernels: Vec<Kernel> = [objective, constraints]
            .into_iter()
            .filter(|kernel| !kernel.outputs.is_empty())
            .collect();
        let quantities = kernel(
            "quantities",
            program
                .quantities
                .iter()
                .map(|quantity| (quantity.name.clone(), quantity.value)),
        );
        Self {
            graph: program.graph.clone(),
            names: program.names(),
            point: start.clone(),
            is_unknown: vec![true; start.len()],
            named: [kernels.clone(), vec![quantities]].concat(),
            kernels,
            structure: Structure::analyse(Arc::clone(&system) as _, &Ordering::Automatic),
            system,
            start,
        }
    }

    /// The kernel or the single expression of this name. A state's name means its rate.
    pub fn find(&self, name: &str) -> Result<Kernel, InputError> {
        let outputs = || self.named.iter().flat_map(|kernel| &kernel.outputs);
        let single = outputs()
            .find(|(own, _)| own == name)
            .map(|output| kernel(name, std::iter::once(output.clone())));
        let whole = || {
            self.named
                .iter()
                .filter(|kernel| !kernel.outputs.is_empty())
        };
        let known = whole()
            .map(|kernel| kernel.name.as_str())
            .chain(outputs().map(|(own, _)| own.as_str()));
        single
            .or_else(|| whole().find(|kernel| kernel.name == name).cloned())
            .ok_or_else(|| {
                InputError::new(format!("there is no expression or kernel `{name}`"))
                    .help(suggest(name, known))
            })
    }

    /// The number of the symbol of this name.
    pub fn symbol(&self, name: &str) -> Result<usize, InputError> {
        self.names
            .iter()
            .position(|own| own == name)
            .ok_or_else(|| {
                InputError::new(format!("there is no symbol `{name}`"))
                    .help(suggest(name, self.names.iter().map(String::as_str)))
            })
    }

    fn unknowns(&self, root: Id) -> Vec<usize> {
        let mut symbols: Vec<usize> = self
            .graph
            .symbols(&[root])
            .into_iter()
            .filter(|&symbol| self.is_unknown[symbol])
            .collect();
        symbols.sort_unstable();
        symbols
    }

    /// Each entry as its output's place, the symbols that it is differentiated by, and its
    /// expression.
    fn derive(&mut self, kernel: &Kernel, order: usize) -> Vec<(usize, Vec<usize>, Id)> {
        let mut entries = Vec::new();
        for (output, &(_, root)) in kernel.outputs.iter().enumerate() {
            let symbols = self.unknowns(root);
            match order {
                0 => entries.push((output, Vec::new(), root)),
                1 => entries.extend(
                    jacobian(&mut self.graph, &[root], &symbols)
                        .into_iter()
                        .map(|Entry { column, value, .. }| (output, vec![symbols[column]], value)),
                ),
                _ => entries.extend(hessian(&mut self.graph, root, &symbols).into_iter().map(
                    |Entry { row, column, value }| {
                        (output, vec![symbols[row], symbols[column]], value)
                    },
                )),
            }
        }
        entries
    }

    /// The derivatives of these orders together; or if `by` names symbols, only the derivative by
    /// those.
    pub fn view(&mut self, kernel: &Kernel, orders: &[usize], by: &[usize]) -> View {
        let mut entries: Vec<_> = orders
            .iter()
            .filter(|_| by.is_empty())
            .flat_map(|&order| self.derive(kernel, order))
            .collect();
        for (output, &(_, root)) in kernel.outputs.iter().enumerate().filter(|_| !by.is_empty()) {
            let differentiate = |root: Id, &symbol: &usize| {
                jacobian(&mut self.graph, &[root], &[symbol])
                    .first()
                    .map_or_else(|| self.graph.constant(0.0), |entry| entry.value)
            };
            entries.push((output, by.to_vec(), by.iter().fold(root, differentiate)));
        }
        let before: Vec<Id> = entries.iter().map(|(.., value)| *value).collect();
        let rewritten = rewrite(&mut self.graph, &before);
        let label = |(output, by, _): (usize, Vec<usize>, Id)| {
            (
                kernel.outputs[output].0.clone(),
                by.into_iter()
                    .map(|symbol| self.names[symbol].clone())
                    .collect(),
            )
        };
        View {
            labels: entries.into_iter().map(label).collect(),
            before,
            after: rewritten.roots,
            fired: rewritten.fired,
        }
    }

    /// The compiled form of some expressions. Its first registers are the symbols.
    pub fn tape(&mut self, roots: &[Id]) -> Tape {
        Tape::compile(&mut self.graph, roots, self.names.len())
    }

    /// The largest relative differences, in first and in second derivatives along random
    /// directions, between the rewritten and compiled graphs and hyper-dual numbers. NaN means that
    /// one of them is undefined at the point.
    pub fn check(&mut self, kernel: &Kernel) -> [f64; 2] {
        let entries = [self.derive(kernel, 1), self.derive(kernel, 2)].concat();
        let roots = rewrite(
            &mut self.graph,
            &entries.iter().map(|(.., value)| *value).collect::<Vec<_>>(),
        )
        .roots;
        let values = self.tape(&roots).evaluate(&self.point);
        let outputs: Vec<Id> = kernel.outputs.iter().map(|(_, root)| *root).collect();
        let mut worst = [0.0f64; 2];
        for trial in 0..3 {
            let mut rng = stream(1, Purpose::Start, trial);
            let reach = |(value, &is_unknown): (&f64, &bool)| {
                if is_unknown {
                    value.abs().max(1e-3)
                } else {
                    0.0
                }
            };
            let directions: Vec<[f64; 2]> = self
                .point
                .iter()
                .zip(&self.is_unknown)
                .map(reach)
                .map(|reach| [reach * normal(&mut rng), reach * normal(&mut rng)])
                .collect();
            // For each output and order: the sum of the entries along the directions, and of their
            // sizes.
            let mut sums = vec![[(0.0, f64::MIN_POSITIVE); 2]; outputs.len()];
            for ((output, by, _), value) in entries.iter().zip(&values) {
                let term = value
                    * match by[..] {
                        [a, b] if a != b => {
                            directions[a][0] * directions[b][1]
                                + directions[b][0] * directions[a][1]
                        }
                        [a, _] => directions[a][0] * directions[a][1],
                        _ => directions[by[0]][0],
                    };
                let (sum, size) = &mut sums[*output][by.len() - 1];
                (*sum, *size) = (*sum + term, *size + term.abs());
            }
            for (truth, sums) in second_order(&self.graph, &outputs, |symbol| HyperDual {
                value: self.point[symbol],
                first: directions[symbol],
                second: 0.0,
            })
            .into_iter()
            .zip(sums)
            {
                for ((worst, truth), (sum, size)) in worst
                    .iter_mut()
                    .zip([truth.first[0], truth.second])
                    .zip(sums)
                {
                    *worst = knotwork_graph::Binary::Max.apply(
                        *worst,
                        (sum - truth).abs() / size.max(truth.abs()).max(sums[0].1),
                    );
                }
            }
        }
        worst
    }

    /// A matrix of the whole problem.
    pub fn matrix(&self, which: Matrix) -> CsMat<f64> {
        let ones = vec![1.0; self.system.rows()];
        match which {
            Matrix::Jacobian => self.system.jacobian(&self.start),
            Matrix::Hessian => self.system.hessian(&self.start, &ones, &ones),
            Matrix::Factor => {
                let mut factor = TriMat::new((self.structure.size(), self.structure.size()));
                self.structure
                    .factor_pattern()
                    .into_iter()
                    .for_each(|(row, column)| factor.add_triplet(row, column, 1.0));
                factor.to_csc()
            }
        }
    }

    /// The numbers of unknowns and of rows.
    pub fn size(&self) -> (usize, usize) {
        (self.system.unknowns(), self.system.rows())
    }
}
