//! The `knotwork` command. The Python package builds this file as a library, and calls [`execute`].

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

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};
use failure::Failure;
use verdict::Verdict;

/// Does what this process's arguments say.
pub fn main() -> ExitCode {
    execute(std::env::args_os().collect()).into()
}

/// Carries out a command line, whose first word is the program's name, and gives the exit status.
pub fn execute(line: Vec<OsString>) -> u8 {
    let words = line.iter().skip(1);
    let words: Vec<String> = words.map(|word| word.to_string_lossy().into()).collect();
    let ended = if ampl::is_call(&words) {
        ampl::run(&words)
    } else {
        let mut arguments = Arguments::parse_from(line);
        arguments.common.recorded = invocation::recorded(&words);
        run(arguments)
    };
    match ended {
        Ok(Verdict::Success) => 0,
        Ok(Verdict::NoSolution) => 1,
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
