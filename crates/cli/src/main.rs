//! The `knotwork` command.

mod ampl;
mod ampl_options;
mod arguments;
mod failure;
mod forecast;
mod input;
mod inspect;
mod invocation;
mod new;
mod output;
mod saved;
mod solve;
mod streams;
mod studies;
mod terminal;
mod values;
mod verdict;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};
use failure::Failure;
use verdict::Verdict;

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    let ended = if ampl::is_call(&words) {
        ampl::run(&words)
    } else {
        run(Arguments::parse())
    };
    match ended {
        Ok(Verdict::Success) => ExitCode::SUCCESS,
        Ok(Verdict::NoSolution) => ExitCode::from(1),
        Err(failure) => failure.report(),
    }
}

fn run(Arguments { command, common }: Arguments) -> Result<Verdict, Failure> {
    if let Some(threads) = common.threads {
        // The pool can only fail to start if the system has no threads to give, and then the
        // default is no better.
        let _ = knotwork::set_threads(threads.into());
    }
    match command {
        Command::Run { file } => solve::run(&file, solve::Stage::All, &common),
        Command::Fit { file } => solve::run(&file, solve::Stage::Fit, &common),
        Command::Evaluate { file } => solve::evaluate(&file, &common),
        Command::Profile { file, names, joint } => {
            solve::run(&file, solve::Stage::Profile { names, joint }, &common)
        }
        Command::Bootstrap { file, replicates } => {
            solve::run(&file, solve::Stage::Bootstrap(replicates), &common)
        }
        Command::Sample { file, proposals } => {
            solve::run(&file, solve::Stage::Sample(proposals), &common)
        }
        Command::Forecast(forecast) => forecast.run(&common),
        Command::Check { file } => solve::check(&file, &common),
        Command::Inspect(inspect) => inspect::run(&inspect, &common),
        Command::Simulate(simulate) => studies::simulate(&simulate, &common),
        Command::Sweep(sweep) => studies::sweep(&sweep, &common),
        Command::Backtest(backtest) => studies::backtest(&backtest, &common),
        Command::Coverage(coverage) => studies::coverage(&coverage, &common),
        Command::Merge { shards } => saved::merge(&shards, &common),
        Command::Show { result } => saved::show(&result, &common),
        Command::New { table, example } => new::run(table.as_deref(), example.as_deref(), &common),
        Command::Convert { file } => new::convert(&file, &common),
        Command::Completions { shell } => {
            common.forbid("`completions`", input::SEARCH_OPTIONS)?;
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "knotwork", &mut script);
            output::print(script)?;
            Ok(Verdict::Success)
        }
    }
}
