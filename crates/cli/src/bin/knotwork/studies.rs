//! The commands that run studies: `simulate`, `sweep`, `backtest` and `coverage`.

use std::path::Path;

use knotwork_infer::simulate::{Noise, Truth};
use knotwork_infer::studies::{self, BacktestPlan, CoveragePlan};
use knotwork_infer::{Context, Work};
use knotwork_model::{DataSource, Model, Overrides, limits};

use crate::arguments::{Backtest, Common, Coverage, Simulate, Sweep, TruthOptions, steps, tidy};
use crate::terminal::note;
use crate::{Failure, Verdict, output};

/// With more names than this, a coverage study profiles only those that the file asks for.
const MAX_PROFILED: usize = 12;

/// The truth that the options describe; `None`, with a note, if the fit that it rests on fails.
fn truth(
    model: &Model,
    is_fitted: bool,
    options: &TruthOptions,
    context: Context<'_>,
) -> Result<Option<Truth>, Failure> {
    let Some(mut truth) = (if is_fitted {
        Truth::fitted(model.clone().into(), context.monitor)?
    } else {
        Some(Truth::stated(model))
    }) else {
        note(
            "the fit to simulate from did not converge; run `knotwork fit` on the model to see why",
        );
        return Ok(None);
    };
    options
        .truth
        .iter()
        .try_for_each(|(name, value)| truth.set(model, name, *value))?;
    Ok(Some(truth))
}

pub(crate) fn simulate(arguments: &Simulate, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`simulate`", &["shard"])?;
    let Simulate { file, fitted, .. } = arguments;
    let at_times = arguments.times.as_ref().map(|times| Overrides {
        data: Some(DataSource::Times(times.0.clone())),
        ..common.overrides()
    });
    let model = common.load_model(file, at_times.as_ref().unwrap_or(&common.overrides()))?;
    let with_data = (*fitted && at_times.is_some())
        .then(|| common.load_model(file, &common.overrides()))
        .transpose()?;
    let source = with_data.as_ref().unwrap_or(&model);
    if source.span.0 != model.span.0 && !model.states.is_empty() {
        return Err(Failure::new(
            "`--times` must begin where the fitted span does",
            format!(
                "begin them at {}, or give the file `time: (from: ...)`",
                source.span.0
            ),
        ));
    }
    let Some(truth) = common.watch(|context| truth(source, *fitted, &arguments.truth, context))?
    else {
        return Ok(Verdict::NoSolution);
    };
    let simulation = truth.simulate(
        &model,
        Noise {
            observations: !arguments.no_noise,
            discrepancy: arguments.truth.discrepancy,
        },
        0,
    )?;
    let table = knotwork_report::data_table(&simulation.model);
    match &arguments.table {
        None => return common.deliver(simulation.finding().into(), file, "-simulate", vec![table]),
        Some(path) if path == Path::new("-") => output::print(table.bytes)?,
        Some(path) => {
            knotwork_report::write_file(
                path,
                &table.bytes,
                &source
                    .sources
                    .iter()
                    .map(|input| input.path.clone())
                    .collect::<Vec<_>>(),
            )?;
            common.announce(path)?;
        }
    }
    Ok(Verdict::Success)
}

pub(crate) fn sweep(arguments: &Sweep, common: &Common) -> Result<Verdict, Failure> {
    let values = match arguments.from.zip(arguments.to) {
        Some((from, to)) if arguments.log && from.min(to) <= 0.0 => {
            return Err(Failure::new(
                "`--log` needs values above zero",
                "raise `--from`, or list `--values`",
            ));
        }
        Some((from, to)) => {
            let at = |share: f64| {
                if arguments.log {
                    from * (to / from).powf(share)
                } else {
                    from + (to - from) * share
                }
            };
            (0..arguments.steps)
                .map(|k| tidy(at(k as f64 / (arguments.steps - 1) as f64)))
                .collect()
        }
        None => arguments.values.clone(),
    };
    let load = |value: f64| {
        let mut overrides = common.overrides();
        overrides.numbers.push((arguments.name.clone(), value));
        Ok((value, common.load_model(&arguments.file, &overrides)?))
    };
    let models = values
        .into_iter()
        .map(load)
        .collect::<Result<Vec<_>, Failure>>()?;
    common.deliver(
        common.watch(|context| studies::sweep(&arguments.name, models, context))?,
        &arguments.file,
        "-sweep",
        Vec::new(),
    )
}

pub(crate) fn backtest(arguments: &Backtest, common: &Common) -> Result<Verdict, Failure> {
    let model = common.load_model(&arguments.file, &common.overrides())?;
    let time = |text: &String| {
        let number = text
            .trim()
            .parse()
            .ok()
            .filter(|time: &f64| time.is_finite());
        number
            .or_else(|| model.calendar?.parse(text))
            .ok_or_else(|| {
                Failure::new(
                    format!("`{text}` is not a time of this model"),
                    "write a number, or where the data have dates, one like 2019-11-25",
                )
            })
    };
    let cutoffs = match arguments.from.as_ref().zip(arguments.to.as_ref()) {
        Some((from, to)) => steps(time(from)?, time(to)?, arguments.every, limits::REPEATS)
            .map_err(|problem| Failure::new(problem, "check `--from`, `--to` and `--every`"))?,
        None if arguments.cutoffs.is_empty() => default_cutoffs(&model),
        None => arguments
            .cutoffs
            .iter()
            .map(time)
            .collect::<Result<_, _>>()?,
    };
    let plan = BacktestPlan {
        cutoffs,
        horizon: arguments.horizon.unwrap_or(f64::INFINITY),
        replicates: arguments.replicates,
    };
    common.deliver(
        common.watch(|context| studies::backtest(&model, &plan, context))?,
        &arguments.file,
        "-backtest",
        Vec::new(),
    )
}

/// The times of the rows that lie 50% to 90% of the way through the data.
fn default_cutoffs(model: &Model) -> Vec<f64> {
    let all = model
        .experiments
        .iter()
        .flat_map(|experiment| &experiment.series)
        .flat_map(|series| &series.times[series.fitted.start..]);
    let mut times: Vec<f64> = all.copied().filter(|&time| time <= model.span.1).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let mut cutoffs: Vec<f64> = (5..10)
        .filter_map(|tenths| {
            times
                .get(times.len().saturating_sub(1) * tenths / 10)
                .copied()
        })
        .collect();
    cutoffs.dedup();
    cutoffs
}

pub(crate) fn coverage(arguments: &Coverage, common: &Common) -> Result<Verdict, Failure> {
    let mut model = common.load_model(&arguments.file, &common.overrides())?;
    let study = |context: Context<'_>| -> Result<Option<Work>, Failure> {
        let Some(truth) = truth(&model, !arguments.stated, &arguments.truth, context)? else {
            return Ok(None);
        };
        let names: Vec<String> = model
            .estimands()
            .into_iter()
            .map(|estimand| estimand.name)
            .collect();
        if names.len() <= MAX_PROFILED {
            model.uncertainty.profile = names;
        }
        // Each refit starts at the truth, so one start is enough unless more are asked for.
        (model.uncertainty.bootstrap, model.fit.starts) =
            (arguments.bootstrap, common.starts.or(Some(1)));
        let plan = CoveragePlan {
            truth,
            discrepancy: arguments.truth.discrepancy,
            replicates: arguments.replicates,
        };
        Ok(Some(studies::coverage(&model, &plan, context)?))
    };
    common
        .watch(study)?
        .map_or(Ok(Verdict::NoSolution), |work| {
            common.deliver(work, &arguments.file, "-coverage", Vec::new())
        })
}
