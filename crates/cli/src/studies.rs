//! The commands that run studies: `simulate`, `sweep`, `backtest` and `coverage`.

use std::path::Path;

use knotwork::{BacktestOptions, CoverageOptions, Model, SimulateOptions, Simulation};

use crate::arguments::{Backtest, Common, Coverage, Simulate, Sweep};
use crate::failure::Failure;
use crate::input::{SEARCH_OPTIONS, load_model};
use crate::output::{print, result_name};
use crate::streams::note;
use crate::values::tidy;
use crate::verdict::Verdict;

pub(crate) fn simulate(arguments: &Simulate, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`simulate`", &["shard"])?;
    if !arguments.fitted {
        common.forbid("`simulate` without `--fitted`", SEARCH_OPTIONS)?;
        // Released versions accept this, so it cannot be refused.
        if arguments.times.is_some() && common.data.is_some() {
            note(
                "`--data` is not read, as `--times` stands in for it; add `--fitted` to fit it first",
            );
        }
    }
    let mut options = SimulateOptions::default();
    options.fitted = arguments.fitted;
    options.truth.clone_from(&arguments.truth.truth);
    options.noise = !arguments.no_noise;
    options.discrepancy = arguments.truth.discrepancy;
    let (file, overrides) = (&arguments.file, common.overrides());
    let is_of_data = options.fitted || options.discrepancy || !options.truth.is_empty();
    let columns: Vec<String> = arguments
        .columns
        .iter()
        .map(|own| own.trim().to_owned())
        .collect();
    let model = match &arguments.times {
        Some(times) if !columns.is_empty() || (is_sbml(file) && !is_of_data) => {
            let simulation = knotwork::time_course(file, &times.0, &columns, &overrides)?;
            return deliver(simulation, arguments, common);
        }
        // The model's own table is not needed, and may not exist yet.
        Some(times) if !arguments.fitted => Model::load_at_times(file, &times.0, &overrides)?,
        times => {
            options.times = times.as_ref().map(|times| times.0.clone());
            load_model(file, &overrides)?
        }
    };
    let simulation = model.simulate(&options, &common.terminal())?;
    deliver(simulation, arguments, common)
}

fn is_sbml(file: &Path) -> bool {
    let ending = file.extension().unwrap_or_default();
    ending.eq_ignore_ascii_case("xml") || ending.eq_ignore_ascii_case("sbml")
}

fn deliver(
    simulation: Simulation,
    arguments: &Simulate,
    common: &Common,
) -> Result<Verdict, Failure> {
    let file = &arguments.file;
    if arguments.table.is_some() && !common.quiet {
        for warning in &simulation.result().heading.warnings {
            note(warning);
        }
    }
    match &arguments.table {
        None => return common.deliver(simulation.into(), &result_name(file, Some("simulate"))),
        Some(path) if path == Path::new("-") => print(simulation.csv())?,
        Some(path) => {
            simulation.write_table(path)?;
            common.announce(path)?;
        }
    }
    Ok(Verdict::Success)
}

pub(crate) fn sweep(arguments: &Sweep, common: &Common) -> Result<Verdict, Failure> {
    let values = sweep_values(arguments)?;
    // The file's own value is never used, so it need not be a valid one.
    let mut overrides = common.overrides();
    if let Some(&first) = values.first() {
        overrides.numbers.push((arguments.name.clone(), first));
    }
    let model = load_model(&arguments.file, &overrides)?;
    let name = result_name(&arguments.file, Some("sweep"));
    common.carry_out(&model.sweep(&arguments.name, &values), &name)
}

fn sweep_values(arguments: &Sweep) -> Result<Vec<f64>, Failure> {
    let (Some(from), Some(to)) = (arguments.from, arguments.to) else {
        return Ok(arguments.values.clone());
    };
    if arguments.log && from.min(to) <= 0.0 {
        return Err(Failure::new(
            "`--log` needs values above zero",
            "raise `--from`, or list `--values`",
        ));
    }
    let mut values = Vec::new();
    for step in 0..arguments.steps {
        let share = step as f64 / (arguments.steps - 1) as f64;
        let value = if arguments.log {
            from * (to / from).powf(share)
        } else {
            from + (to - from) * share
        };
        values.push(tidy(value));
    }
    Ok(values)
}

pub(crate) fn backtest(arguments: &Backtest, common: &Common) -> Result<Verdict, Failure> {
    let model = load_model(&arguments.file, &common.overrides())?;
    let mut options = BacktestOptions::default();
    options.horizon = arguments.horizon;
    options.draws = arguments.draws;
    if let (Some(from), Some(to)) = (&arguments.from, &arguments.to) {
        options.cutoffs = model.cutoffs(from, to, arguments.every)?;
    }
    for cutoff in &arguments.cutoffs {
        options.cutoffs.push(model.cutoff(cutoff)?);
    }
    let name = result_name(&arguments.file, Some("backtest"));
    common.carry_out(&model.backtest(&options), &name)
}

pub(crate) fn coverage(arguments: &Coverage, common: &Common) -> Result<Verdict, Failure> {
    let model = load_model(&arguments.file, &common.overrides())?;
    let mut options = CoverageOptions::default();
    options.replicates = arguments.replicates;
    options.bootstrap = arguments.bootstrap;
    options.fitted = !arguments.stated;
    options.truth.clone_from(&arguments.truth.truth);
    options.discrepancy = arguments.truth.discrepancy;
    options.starts = common.starts;
    let name = result_name(&arguments.file, Some("coverage"));
    common.carry_out(&model.coverage(&options), &name)
}
