//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use knotwork::limits;

use crate::values::{
    Part, Scenario, Setting, Times, assignment, count, example_names, finite, part, positive,
    scenario, seconds, setting, target, times,
};

/// Fit ODE models to data and forecast with honest intervals, or solve any smooth nonlinear
/// program.
#[derive(Parser)]
#[command(
    name = "knotwork",
    version,
    after_help = "Example:\n  knotwork new --example samoa\n  knotwork run samoa.ron\n\nExit status: 0 success, 1 no \
                  solution, 2 bad input."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub(crate) struct Common {
    /// Print the result as JSON, and write no files unless --out is given
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The folder for result files [default: results/NAME]
    #[arg(long, global = true, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Read this table in place of the model file's; `-` is standard input
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) data: Option<PathBuf>,
    /// Change a constant, a parameter's start, sd.COLUMN, or a number or date named by its path,
    /// such as fit.rounds or data.until
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = setting)]
    pub(crate) set: Vec<Setting>,
    /// How many threads to use [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
    /// How many starts to try [default: 8 for a small model, else 1]
    #[arg(long, global = true, value_name = "N", value_parser = count(1, limits::REPEATS))]
    pub(crate) starts: Option<usize>,
    /// Make every start of a fit random, so that none is the file's own
    #[arg(long, global = true)]
    pub(crate) random_starts: bool,
    /// Stop after this long, and keep the best fit that has converged and any intervals that are
    /// done
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) time_limit: Option<Duration>,
    /// The seed of everything random [default: the file's, or 1]
    #[arg(long, global = true, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// Do only the Ith of N parts of the profiles, replicates or fits, for `merge` to join
    #[arg(long, global = true, value_name = "I/N", value_parser = part)]
    pub(crate) shard: Option<Part>,
    /// Print no summary and no progress
    #[arg(long, short, global = true, conflicts_with = "verbose")]
    pub(crate) quiet: bool,
    /// Log each iteration of the fit on standard error
    #[arg(long, global = true)]
    pub(crate) verbose: bool,
    /// The command line, as a result records it.
    #[arg(skip)]
    pub(crate) recorded: String,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Do all that a model, a problem or an AMPL .nl file asks for
    #[command(after_help = "Example:\n  knotwork run samoa.ron")]
    Run {
        /// The file
        file: PathBuf,
    },
    /// Fit a model, with Wald intervals only
    #[command(after_help = "Example:\n  knotwork fit samoa.ron --starts 1 --json")]
    Fit {
        /// The model file
        file: PathBuf,
    },
    /// Give the likelihood at the `start` values, or at those of --set, with no fit
    #[command(
        after_help = "Example:\n  knotwork evaluate logistic.ron --set r=0.6 --set K=100 --set x0=2 --set sd.size=3"
    )]
    Evaluate {
        /// The model file
        file: PathBuf,
    },
    /// Fit a model and profile its likelihood
    #[command(after_help = "Example:\n  knotwork profile samoa.ron Rc total_cases --joint")]
    Profile {
        /// The model file
        file: PathBuf,
        /// Parameters or quantities [default: those that the file names, or else all]
        names: Vec<String>,
        /// Also profile the two names together
        #[arg(long)]
        joint: bool,
    },
    /// Fit a model and bootstrap it
    #[command(after_help = "Example:\n  knotwork bootstrap samoa.ron --replicates 1000")]
    Bootstrap {
        /// The model file
        file: PathBuf,
        /// How many replicates [default: the file's, or 200]
        #[arg(long, value_name = "N", value_parser = count(1, limits::REPLICATES))]
        replicates: Option<usize>,
    },
    /// Sample a model's posterior by randomise-then-optimise, with a Metropolis correction
    #[command(after_help = "Example:\n  knotwork sample logistic.ron --proposals 2000")]
    Sample {
        /// The model file
        file: PathBuf,
        /// How many proposals
        #[arg(long, value_name = "N", default_value_t = 1000, value_parser = count(1, limits::REPLICATES))]
        proposals: usize,
    },
    /// Fit a model and forecast each column, with quantiles, peaks and scenarios
    #[command(after_help = "Example:\n  knotwork forecast sir.ron --horizon 14 --every 1")]
    Forecast(Forecast),
    /// Validate a file and show how its table is read, without solving
    #[command(after_help = "Example:\n  knotwork check samoa.ron")]
    Check {
        /// The file
        file: PathBuf,
    },
    /// Show the expression graphs, their derivatives and their sparsity
    #[command(
        after_help = "Examples:\n  knotwork inspect sir.ron\n  knotwork inspect sir.ron --of S --by I\n  \
                            knotwork inspect sir.ron --show jacobian --format svg > jacobian.svg"
    )]
    Inspect(Inspect),
    /// Make a table of data from a model
    #[command(
        after_help = "Example:\n  knotwork simulate logistic.ron --fitted --times 0:20:0.5 --table made.csv"
    )]
    Simulate(Simulate),
    /// Refit along a range of any number in a model file
    #[command(
        after_help = "Example:\n  knotwork sweep samoa.ron fit.rounds --from 1 --to 6 --steps 6"
    )]
    Sweep(Sweep),
    /// Refit at a series of cut-offs, and score each forecast against what came later
    #[command(
        after_help = "Example:\n  knotwork backtest samoa.ron --from 2019-11-25 --to 2019-12-15 --every 5"
    )]
    Backtest(Backtest),
    /// Measure how often the intervals hold the truth, on simulated data
    #[command(after_help = "Example:\n  knotwork coverage logistic.ron --replicates 200")]
    Coverage(Coverage),
    /// Join the shards of one run into its result
    #[command(
        after_help = "Example:\n  knotwork run samoa.ron --shard 1/2 --out parts\n  knotwork run samoa.ron \
                            --shard 2/2 --out parts\n  knotwork merge parts"
    )]
    Merge {
        /// Shard files, or folders that hold them
        #[arg(required = true)]
        shards: Vec<PathBuf>,
    },
    /// Print the summary of a saved result
    #[command(after_help = "Example:\n  knotwork show results/samoa/result.json")]
    Show {
        /// A result.json, or a shard
        result: PathBuf,
    },
    /// Write a starter model for a table, or write out an example
    #[command(after_help = "Examples:\n  knotwork new cases.csv\n  knotwork new --example samoa")]
    New {
        /// The table
        #[arg(required_unless_present = "example", conflicts_with = "example")]
        table: Option<PathBuf>,
        /// The example
        #[arg(long, value_name = "NAME", value_parser = example_names())]
        example: Option<String>,
    },
    /// Write a PEtab problem or an SBML model as a model file and its table
    #[command(after_help = "Example:\n  knotwork convert problem.yaml --out converted")]
    Convert {
        /// The YAML file or the SBML file
        file: PathBuf,
    },
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  knotwork completions bash > ~/.local/share/bash-completion/completions/knotwork"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Inspect {
    /// The file
    pub(crate) file: PathBuf,
    /// Which derivatives to print
    #[arg(long, value_name = "WHAT", conflicts_with = "by")]
    pub(crate) show: Option<Order>,
    /// A kernel, a state (meaning its rate), a column, a quantity or a constraint [default: every
    /// kernel]
    #[arg(long, value_name = "NAME")]
    pub(crate) of: Option<String>,
    /// Print only the derivative by this symbol; give it twice for a second derivative
    #[arg(long, value_name = "NAME")]
    pub(crate) by: Vec<String>,
    /// Print the graph as derived, before rewriting
    #[arg(long)]
    pub(crate) before: bool,
    /// How to print it
    #[arg(long, default_value = "text")]
    pub(crate) format: Format,
    /// Print the sizes before and after rewriting, and the rules that fired
    #[arg(long, group = "instead")]
    pub(crate) rules: bool,
    /// Print the compiled tape
    #[arg(long, group = "instead")]
    pub(crate) tape: bool,
    /// Print the pattern of a matrix of the whole problem, as text, svg or mtx
    #[arg(long, value_name = "MATRIX", group = "instead", conflicts_with_all = ["show", "of", "by", "before"])]
    pub(crate) sparsity: Option<Sparsity>,
    /// Check the derivatives against hyper-dual numbers
    #[arg(long, group = "instead", conflicts_with_all = ["show", "by", "before"])]
    pub(crate) check: bool,
    /// A symbol's value for --check [default: its start]
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, requires = "check")]
    pub(crate) at: Vec<(String, f64)>,
    /// Print everything, however long
    #[arg(long)]
    pub(crate) all: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Order {
    Value,
    Gradient,
    Jacobian,
    Hessian,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Text,
    Latex,
    Dot,
    Json,
    Svg,
    Mtx,
    C,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Sparsity {
    Jacobian,
    Hessian,
    Factor,
}

#[derive(Args)]
pub(crate) struct Simulate {
    /// The model file
    pub(crate) file: PathBuf,
    /// Start from the fit to the model's data [default: from the file's `start` values]
    #[arg(long)]
    pub(crate) fitted: bool,
    #[command(flatten)]
    pub(crate) truth: TruthOptions,
    /// Observe every column at these values of t [default: at the cells of the model's table]
    #[arg(long, value_name = "FROM:TO:STEP", value_parser = times, allow_hyphen_values = true)]
    pub(crate) times: Option<Times>,
    /// Give these, with no noise: expressions, or SBML's ID, amount(ID) or concentration(ID)
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "times")]
    #[arg(conflicts_with_all = ["fitted", "truth", "discrepancy"])]
    pub(crate) columns: Vec<String>,
    /// Add no observation noise
    #[arg(long)]
    pub(crate) no_noise: bool,
    /// Write only the table, to this file; `-` is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["out", "json"])]
    pub(crate) table: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct TruthOptions {
    /// The true value of a parameter, of a state's estimated first value, or of sd.COLUMN
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(crate) truth: Vec<(String, f64)>,
    /// Give random paths to states with a discrepancy, and to parameters that wander
    #[arg(long)]
    pub(crate) discrepancy: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Sweep {
    /// The model file
    pub(crate) file: PathBuf,
    /// A constant, or a number named by its path, such as parameters.gamma.prior.sd or spline.basis
    pub(crate) name: String,
    /// The values, separated by commas
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    #[arg(required_unless_present = "from", conflicts_with_all = ["from", "to", "steps", "log"])]
    pub(crate) values: Vec<f64>,
    /// The first value
    #[arg(long, requires = "to", value_parser = finite)]
    pub(crate) from: Option<f64>,
    /// The last value
    #[arg(long, requires = "from", value_parser = finite)]
    pub(crate) to: Option<f64>,
    /// How many values
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = count(2, limits::REPEATS))]
    pub(crate) steps: usize,
    /// Space the values evenly in their logarithm
    #[arg(long)]
    pub(crate) log: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Backtest {
    /// The model file
    pub(crate) file: PathBuf,
    /// Dates or times, separated by commas [default: five in the second half of the data]
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["from", "to", "every"])]
    pub(crate) cutoffs: Vec<String>,
    /// The first cut-off
    #[arg(long, requires = "to")]
    pub(crate) from: Option<String>,
    /// The last cut-off
    #[arg(long, requires = "from")]
    pub(crate) to: Option<String>,
    /// The time between cut-offs
    #[arg(long, default_value_t = 1.0, value_parser = positive, requires = "from")]
    pub(crate) every: f64,
    /// Score only this far past each cut-off [default: to the end of the span]
    #[arg(long, value_parser = positive)]
    pub(crate) horizon: Option<f64>,
    /// How many futures to draw for each forecast
    #[arg(
        long,
        visible_alias = "replicates",
        value_name = "N",
        default_value_t = 1000
    )]
    #[arg(value_parser = count(2, limits::REPLICATES))]
    pub(crate) draws: usize,
}

#[derive(Args)]
pub(crate) struct Coverage {
    /// The model file
    pub(crate) file: PathBuf,
    /// How many data sets to simulate
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = count(1, limits::REPLICATES))]
    pub(crate) replicates: usize,
    /// The bootstrap replicates for each data set; 0 leaves the bootstrap out
    #[arg(long, value_name = "N", default_value_t = 199, value_parser = count(0, limits::REPLICATES))]
    pub(crate) bootstrap: usize,
    /// Take the file's `start` values for the truth [default: the fit to its data]
    #[arg(long)]
    pub(crate) stated: bool,
    #[command(flatten)]
    pub(crate) truth: TruthOptions,
}

#[derive(Args)]
pub(crate) struct Forecast {
    /// The model file
    pub(crate) file: PathBuf,
    /// How far to go past the last fitted row [default: the file's, or four steps]
    #[arg(long, value_name = "H", value_parser = positive, allow_negative_numbers = true)]
    pub(crate) horizon: Option<f64>,
    /// The step between the forecast's times [default: the file's, or the usual gap between rows]
    #[arg(long, value_name = "D", value_parser = positive, allow_negative_numbers = true)]
    pub(crate) every: Option<f64>,
    /// How many futures to draw [default: the file's, or 1000]
    #[arg(long, value_name = "N", value_parser = count(2, limits::REPLICATES))]
    pub(crate) draws: Option<usize>,
    /// The quantiles' probabilities, separated by commas [default: the file's, or the hubs' 23]
    #[arg(long, value_delimiter = ',', value_parser = finite)]
    pub(crate) levels: Option<Vec<f64>>,
    /// Also forecast with these constants changed from where the data end; may be repeated
    #[arg(long, value_name = "NAME:CONSTANT=VALUE,...", value_parser = scenario)]
    pub(crate) scenario: Vec<Scenario>,
    /// A column's target in hubverse.csv; may be repeated [default: the column's name]
    #[arg(long, value_name = "COLUMN=TARGET", value_parser = target)]
    pub(crate) target: Vec<(String, String)>,
    /// The location in hubverse.csv [default: the experiment's label, or the model's title]
    #[arg(long, value_name = "NAME")]
    pub(crate) location: Option<String>,
    /// The date from which hubverse.csv counts horizons [default: that of the last fitted row]
    #[arg(long, value_name = "DATE", allow_negative_numbers = true)]
    pub(crate) reference_date: Option<String>,
}
