//! The commands that read one file and solve it: `run`, its single stages, `evaluate` and `check`.

use std::path::Path;

use knotwork::{Document, Intervals, Model, SolveOptions};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{SEARCH_OPTIONS, load_model, needs_model};
use crate::output::result_name;
use crate::verdict::Verdict;

const DEFAULT_REPLICATES: usize = 200;

/// What to do after the fit.
pub(crate) enum Stage {
    All,
    Fit,
    Profile { names: Vec<String>, joint: bool },
    Bootstrap(Option<usize>),
    Sample(usize),
}

pub(crate) fn run(file: &Path, stage: Stage, common: &Common) -> Result<Verdict, Failure> {
    let name = result_name(file, None);
    match Document::load(file, &common.overrides())? {
        Document::Model(model) => {
            let mut intervals = intervals(&model, stage)?;
            // A bootstrap's bands are a part of its result, and they need the curves.
            intervals.curves = common.wants_files() || intervals.bootstrap > 0;
            common.carry_out(&model.analyse(&intervals), &name)
        }
        Document::Program(program) if matches!(stage, Stage::All | Stage::Fit) => {
            common.forbid("a nonlinear program", &["shard"])?;
            let solution = program.solve(&SolveOptions::default(), &common.terminal())?;
            common.deliver(solution.into(), &name)
        }
        _ => Err(needs_model(file)),
    }
}

/// The intervals of one stage. What the command line leaves open is taken from the file.
fn intervals(model: &Model, stage: Stage) -> Result<Intervals, Failure> {
    let written = model.intervals();
    let mut chosen = Intervals::default();
    match stage {
        Stage::All => chosen = written,
        Stage::Fit => {}
        Stage::Sample(proposals) => chosen.proposals = proposals,
        Stage::Bootstrap(Some(replicates)) => chosen.bootstrap = replicates,
        Stage::Bootstrap(None) if written.bootstrap > 0 => chosen.bootstrap = written.bootstrap,
        Stage::Bootstrap(None) => chosen.bootstrap = DEFAULT_REPLICATES,
        Stage::Profile { names, joint } => {
            if names.is_empty() {
                chosen.profile = written.profile;
                chosen.joint = written.joint;
            } else {
                chosen.profile = model.resolve(&names)?;
            }
            if chosen.profile.is_empty() {
                chosen.profile = model.names();
            }
            if joint {
                chosen.joint = vec![pair(&chosen.profile)?];
            }
        }
    }
    Ok(chosen)
}

fn pair(names: &[String]) -> Result<(String, String), Failure> {
    match names {
        [first, second] => Ok((first.clone(), second.clone())),
        _ => Err(Failure::new(
            "`--joint` needs exactly two names",
            "as in `knotwork profile FILE Rc total_cases --joint`",
        )),
    }
}

pub(crate) fn evaluate(file: &Path, common: &Common) -> Result<Verdict, Failure> {
    let unused = [SEARCH_OPTIONS, &["starts", "seed", "shard"]].concat();
    common.forbid("`evaluate`", &unused)?;
    let evaluation = load_model(file, &common.overrides())?.evaluate();
    common.deliver(evaluation.into(), &result_name(file, Some("evaluate")))
}

pub(crate) fn check(file: &Path, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`check`", &[SEARCH_OPTIONS, &["out", "shard"]].concat())?;
    let outline = match Document::load(file, &common.overrides())? {
        Document::Program(program) => program.check(),
        document => document.into_model()?.check()?,
    };
    common.show(|style| outline.summary(style), || outline.to_json())?;
    Ok(Verdict::Success)
}
