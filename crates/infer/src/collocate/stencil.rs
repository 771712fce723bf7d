//! Kernels that serve every list of expressions of one shape, and their placement at points of a
//! mesh.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use knotwork_diff::{Block, Coupling, Kernel, System};
use knotwork_graph::{Id, Member, group_by_shape};
use knotwork_model::{Equations, Model, Symbol, When};

use super::cursor::{Cursor, Datum, Field, Instance, Reading, Recipe, Site};
use super::mesh::Kind;

/// Expressions that are evaluated together at each of their points.
pub(crate) type List = Vec<(Id, Coupling)>;

struct Stencil {
    kernel: Arc<Kernel>,
    recipes: Vec<Recipe>,
    instances: Vec<Instance>,
}

/// Compiled lists.
pub(crate) struct Stencils {
    pub(crate) lists: Vec<List>,
    stencils: Vec<Stencil>,
}

/// For each list, experiment and output: its rows, one for each point.
#[derive(Default)]
pub(crate) struct Rows(Vec<Vec<Vec<Range<usize>>>>);

impl Rows {
    pub(crate) fn get(&self, list: usize, experiment: usize, output: usize) -> Range<usize> {
        self.0[list]
            .get(experiment)
            .map_or(0..0, |outputs| outputs[output].clone())
    }
}

/// The times at which a list is placed in an experiment.
pub(crate) trait Points<'a> {
    fn times(&self, list: usize, experiment: usize) -> Cow<'a, [f64]>;
}

impl<'a, F: Fn(usize, usize) -> &'a [f64]> Points<'a> for F {
    fn times(&self, list: usize, experiment: usize) -> Cow<'a, [f64]> {
        self(list, experiment).into()
    }
}

/// The points of one instance in one experiment.
struct Run<'a> {
    instance: &'a Instance,
    experiment: usize,
    times: Cow<'a, [f64]>,
    /// Their numbers among all points of the stencil.
    points: Range<usize>,
}

fn field(model: &Model, symbol: Symbol) -> Option<Field> {
    let state = |index: usize, when, from_left| {
        Some(Field::State(
            index,
            Reading {
                kind: Kind::of(&model.states[index]),
                when,
                from_left,
            },
        ))
    };
    match symbol {
        Symbol::State(index, when) => state(index, Symbol::State(0, when), false),
        Symbol::StateAt(index, time) => state(index, Symbol::StateAt(0, time), false),
        Symbol::Slope(index) => state(index, Symbol::State(0, When::NOW), false),
        Symbol::Before(index) => state(index, Symbol::State(0, When::NOW), true),
        Symbol::Parameter(index) => Some(Field::Parameter(index)),
        _ => None,
    }
}

/// A member's fields, states first, and for each input its place among the leaves and its recipe.
fn inputs(
    model: &Model,
    equations: &Equations,
    member: &Member,
) -> (Vec<Field>, Vec<(usize, Recipe)>) {
    let symbols = member
        .leaves
        .iter()
        .enumerate()
        .filter_map(|(place, &leaf)| {
            Some((place, equations.meaning(equations.graph.as_symbol(leaf)?)))
        });
    let mut found: Vec<(usize, Symbol, Field)> = symbols
        .filter_map(|(place, symbol)| Some((place, symbol, field(model, symbol)?)))
        .collect();
    found.sort_by_key(|(.., field)| matches!(field, Field::Parameter(_)));
    let mut fields = IndexSet::new();
    let recipe = |(place, symbol, field): (usize, Symbol, Field)| {
        let reading = if let Field::State(_, reading) = field {
            Some(reading)
        } else {
            None
        };
        (
            place,
            Recipe {
                field: fields.insert_full(field).0,
                reading,
                is_slope: matches!(symbol, Symbol::Slope(_)),
            },
        )
    };
    let mut recipes: Vec<(usize, Recipe)> = found.into_iter().map(recipe).collect();
    recipes.sort_by_key(|(_, recipe)| recipe.field);
    (fields.into_iter().collect(), recipes)
}

impl Stencils {
    pub(crate) fn new(
        model: &Model,
        equations: &Equations,
        lists: Vec<List>,
        simplify: bool,
    ) -> Self {
        let roots: Vec<Vec<Id>> = lists
            .iter()
            .map(|list| list.iter().map(|(root, _)| *root).collect())
            .collect();
        let mut stencils = Vec::new();
        for group in group_by_shape(&equations.graph, &roots, |index| {
            field(model, equations.meaning(index)).is_some()
        }) {
            let mut alike = IndexMap::<_, Vec<(Member, Vec<Field>)>>::new();
            for member in group {
                let (fields, recipes) = inputs(model, equations, &member);
                let couplings: Vec<Coupling> = lists[member.index]
                    .iter()
                    .map(|(_, coupling)| *coupling)
                    .collect();
                alike
                    .entry((recipes, couplings))
                    .or_default()
                    .push((member, fields));
            }
            stencils.extend(alike.into_iter().map(|((recipes, _), members)| {
                Stencil::new(equations, &lists, &recipes, members, simplify)
            }));
        }
        Self { lists, stencils }
    }

    /// For each kernel, the lists that it serves.
    pub(crate) fn sharing(&self) -> impl Iterator<Item = Vec<usize>> {
        self.stencils.iter().map(|stencil| {
            stencil
                .instances
                .iter()
                .map(|instance| instance.list)
                .collect()
        })
    }

    /// Adds each list's rows at its points.
    pub(crate) fn place(
        &self,
        system: &mut System,
        site: Site<'_>,
        points: &dyn Points<'_>,
    ) -> Rows {
        let mut rows = Rows(vec![Vec::new(); self.lists.len()]);
        self.stencils
            .iter()
            .for_each(|stencil| stencil.place(system, site, points, &mut rows));
        rows
    }
}

impl Stencil {
    fn new(
        equations: &Equations,
        lists: &[List],
        recipes: &[(usize, Recipe)],
        members: Vec<(Member, Vec<Field>)>,
        simplify: bool,
    ) -> Self {
        let graph = &equations.graph;
        let first = &members[0].0;
        let mut is_input = vec![false; first.leaves.len()];
        recipes
            .iter()
            .for_each(|&(place, _)| is_input[place] = true);
        // A constant that all members share stays in the kernel, where it can be folded.
        let is_datum = |&place: &usize| {
            !is_input[place]
                && (graph.as_symbol(first.leaves[place]).is_some()
                    || members
                        .iter()
                        .any(|(member, _)| member.leaves[place] != first.leaves[place]))
        };
        let data: Vec<usize> = (0..first.leaves.len()).filter(is_datum).collect();
        let inputs: Vec<Id> = recipes
            .iter()
            .map(|&(place, _)| first.leaves[place])
            .collect();
        let kernel = Kernel::new(
            graph,
            &lists[first.index],
            &inputs,
            &data
                .iter()
                .map(|&place| first.leaves[place])
                .collect::<Vec<_>>(),
            simplify,
        );
        let datum = |leaf: Id| {
            graph.as_symbol(leaf).map_or_else(
                || Datum::Constant(graph.as_constant(leaf).unwrap_or(f64::NAN)),
                |index| Datum::Symbol(equations.meaning(index)),
            )
        };
        let instance = |(member, fields): (Member, Vec<Field>)| Instance {
            list: member.index,
            fields,
            data: data
                .iter()
                .map(|&place| datum(member.leaves[place]))
                .collect(),
        };
        Self {
            kernel: Arc::new(kernel),
            recipes: recipes.iter().map(|(_, recipe)| *recipe).collect(),
            instances: members.into_iter().map(instance).collect(),
        }
    }

    fn runs<'a, 't: 'a>(&'a self, experiments: usize, points: &dyn Points<'t>) -> Vec<Run<'a>> {
        let (mut runs, mut end) = (Vec::new(), 0);
        for instance in &self.instances {
            for experiment in 0..experiments {
                let times = points.times(instance.list, experiment);
                end += times.len();
                runs.push(Run {
                    instance,
                    experiment,
                    points: end - times.len()..end,
                    times,
                });
            }
        }
        runs
    }

    fn place(&self, system: &mut System, site: Site<'_>, points: &dyn Points<'_>, rows: &mut Rows) {
        let runs = self.runs(site.model.experiments.len(), points);
        let total = runs.last().map_or(0, |run| run.points.end);
        if total == 0 {
            return;
        }
        let (cursor, layout) = Cursor::new(&self.recipes, site);
        let block = Block::build(&self.kernel, &layout, total, |builder, stretch| {
            let mut cursor = cursor.clone();
            for run in &runs {
                for point in stretch.start.max(run.points.start)..stretch.end.min(run.points.end) {
                    let own = point - run.points.start;
                    cursor.move_to(run.instance, run.experiment, own, run.times[own]);
                    builder.push(&cursor.columns, &cursor.weights, &cursor.data);
                }
            }
        });
        let firsts = system.add_block(block);
        for run in runs {
            let of_output = |first: &usize| first + run.points.start..first + run.points.end;
            rows.0[run.instance.list].push(firsts.iter().map(of_output).collect());
        }
    }
}
