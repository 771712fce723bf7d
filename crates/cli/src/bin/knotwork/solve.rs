//! The commands that read one file and solve it: `run`, its single stages, and `check`.

use std::path::Path;

use knotwork_infer::{Finding, Request};
use knotwork_model::{DataSource, Declared, Model, Overrides};
use knotwork_solver::Settings;

use crate::arguments::Common;
use crate::{Failure, Verdict};

const DEFAULT_REPLICATES: usize = 200;

/// What to do after the fit.
pub(crate) enum Stage {
    All,
    Fit,
    Profile { names: Vec<String>, joint: bool },
    Bootstrap(Option<usize>),
    Sample(usize),
}

impl Common {
    pub(crate) fn overrides(&self) -> Overrides {
        Overrides {
            data: self.data.clone().map(DataSource::File),
            numbers: self.set.clone(),
        }
    }

    pub(crate) fn load(&self, file: &Path, overrides: &Overrides) -> Result<Declared, Failure> {
        let mut declared = knotwork_model::load(file, overrides)?;
        if let Declared::Model(model) = &mut declared {
            model.fit.starts = self.starts.or(model.fit.starts);
            model.uncertainty.seed = self.seed.unwrap_or(model.uncertainty.seed);
        }
        Ok(declared)
    }

    pub(crate) fn load_model(&self, file: &Path, overrides: &Overrides) -> Result<Model, Failure> {
        match self.load(file, overrides)? {
            Declared::Model(model) => Ok(*model),
            Declared::Program(_) => Err(needs_model(file)),
        }
    }
}

fn needs_model(file: &Path) -> Failure {
    Failure::new(
        format!(
            "this command needs a `Model` with data, and {} is a nonlinear program",
            file.display()
        ),
        "solve it with `knotwork run`",
    )
}

pub(crate) fn run(file: &Path, stage: Stage, common: &Common) -> Result<Verdict, Failure> {
    let work = match common.load(file, &common.overrides())? {
        Declared::Model(mut model) => {
            let request = Request {
                proposals: choose(&mut model, stage)?,
                curves: common.wants_files(),
                ..Request::of(&model)
            };
            common.watch(|context| knotwork_infer::analyse(model.into(), &request, context))?
        }
        Declared::Program(program) if matches!(stage, Stage::All | Stage::Fit) => {
            common.forbid("a nonlinear program", &["shard"])?;
            let (starts, seed) = (common.starts.unwrap_or(1), common.seed.unwrap_or(1));
            Finding::Analysis(Box::new(common.watch(|context| {
                knotwork_infer::solve_program(
                    &program,
                    Settings::default(),
                    starts,
                    seed,
                    context.monitor,
                )
            })))
            .into()
        }
        Declared::Program(_) => return Err(needs_model(file)),
    };
    common.deliver(work, file, "", Vec::new())
}

/// Makes the model ask for this stage alone, and gives the number of proposals to sample.
fn choose(model: &mut Model, stage: Stage) -> Result<usize, Failure> {
    let written = model.uncertainty.clone();
    if !matches!(stage, Stage::All) {
        (
            model.uncertainty.profile,
            model.uncertainty.joint,
            model.uncertainty.bootstrap,
        ) = Default::default();
    }
    match stage {
        Stage::All | Stage::Fit => {}
        Stage::Sample(proposals) => return Ok(proposals),
        Stage::Bootstrap(replicates) => {
            model.uncertainty.bootstrap = replicates
                .or(Some(written.bootstrap).filter(|count| *count > 0))
                .unwrap_or(DEFAULT_REPLICATES)
        }
        Stage::Profile { names, joint } => {
            let mut profile = names
                .iter()
                .map(|name| model.resolve_estimate(name))
                .collect::<Result<Vec<_>, _>>()?
                .concat();
            if names.is_empty() {
                model.uncertainty.joint = written.joint;
                profile = if written.profile.is_empty() {
                    model
                        .estimands()
                        .into_iter()
                        .map(|estimand| estimand.name)
                        .collect()
                } else {
                    written.profile
                };
            }
            let mut seen = std::collections::HashSet::new();
            profile.retain(|name| seen.insert(name.clone()));
            match &profile[..] {
                [first, second] if joint => {
                    model.uncertainty.joint = vec![(first.clone(), second.clone())]
                }
                _ if joint => {
                    return Err(Failure::new(
                        "`--joint` needs exactly two names",
                        "as in `knotwork profile FILE Rc total_cases --joint`",
                    ));
                }
                _ => {}
            }
            model.uncertainty.profile = profile;
        }
    }
    Ok(0)
}

pub(crate) fn check(file: &Path, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`check`", &["out", "shard"])?;
    let (title, (blocks, json)) = match common.load(file, &common.overrides())? {
        Declared::Model(model) => (
            model.title.clone(),
            knotwork_report::describe_model(&model, &knotwork_infer::outline(&model)?),
        ),
        Declared::Program(program) => (
            program.title.clone(),
            knotwork_report::describe_program(&program),
        ),
    };
    common
        .show(&title, || blocks, || format!("{json:#}\n"))
        .map(|()| Verdict::Success)
}
