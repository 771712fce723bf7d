//! Fit ODE models to data and forecast with honest intervals; or differentiate and solve any smooth
//! program.
//!
//! # Fit a model
//!
//! ```
//! use knotwork::{Model, Parameter, State};
//!
//! let model = Model::builder()
//!     .span(0.0, 4.0)
//!     .parameter("k", Parameter::new().min(0.0))
//!     .state("x", State::new("-k * x").initial("10"))
//!     .observe("y", "x")
//!     .table("t", "t,y\n1,6.1\n2,3.6\n3,2.3\n4,1.3\n")
//!     .build()?;
//! let fit = model.fit()?;
//! let profile = fit.profile("k")?;
//! assert!((fit.estimate("k").unwrap() - 0.5).abs() < 0.01);
//! assert!(profile.lower.unwrap() < 0.5 && 0.5 < profile.upper.unwrap());
//! # Ok::<(), knotwork::Error>(())
//! ```
//!
//! A [`Model`] comes from a file, or from a [`ModelBuilder`] and a [`Table`]. It can be checked,
//! inspected, fitted, simulated, swept, backtested and tested for coverage. Long work is a [`Job`],
//! which a [`Monitor`] can watch and stop. Each job yields one of the typed [`results`], and a
//! [`Report`] shows or saves any of them.
//!
//! ```
//! use knotwork::{Example, Model, Report, Style};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//! let files = Example::named("logistic")?.write(folder)?;
//! let model = Model::load(&files[0])?;
//! let analysis = model.analyse(&model.intervals()).run(&())?;
//! let band = &analysis.bootstrap.as_ref().unwrap().states["x"];
//! assert!(band.lower.last() < band.upper.last());
//!
//! let report = Report::from(analysis);
//! println!("{}", report.summary(Style::Plain));
//! report.write(folder.join("results"))?;
//! # Ok::<(), knotwork::Error>(())
//! ```
//!
//! # Differentiate and solve
//!
//! A [`Program`] is read from a problem file or an AMPL `.nl` file. [`Symbols`] make one in code.
//!
//! ```
//! use knotwork::Symbols;
//!
//! let symbols = Symbols::new();
//! let (x, y) = (symbols.symbol("x"), symbols.symbol("y"));
//! let rosenbrock = (1.0 - x).pow(2.0) + 100.0 * (y - x * x).pow(2.0);
//!
//! let hessian = symbols.hessian(rosenbrock, &[x, y])?;
//! let corner = symbols.compile(&[x, y], &[hessian.get(0, 0)])?;
//! assert_eq!(corner.call(&[1.0, 1.0])?, [802.0]);
//!
//! let solution = symbols.minimise(rosenbrock).subject_to(x + y, ..=1.0).start(x, -1.2).solve()?;
//! assert!((solution.value(x + y) - 1.0).abs() < 1e-7);
//! # Ok::<(), knotwork::Error>(())
//! ```
//!
//! # Features
//!
//! The default feature `cli` builds the `knotwork` command. The library needs none: use
//! `default-features = false`.

mod builder;
mod document;
mod engine;
mod error;
mod files;
mod fit;
mod import;
pub mod inspect;
mod intervals;
mod job;
mod model;
mod monitor;
mod outline;
mod overrides;
mod problem;
mod program;
mod report;
mod shard;
mod simulate;
mod starters;
mod studies;
mod symbols;
mod table;
mod whole_report;

pub use builder::{
    Amount, Event, Input, ModelBuilder, Noise, Observation, Parameter, Spread, State,
    StateDefaults, Time,
};
pub use document::Document;
pub use error::{Diagnostic, Error};
pub use fit::{Fit, Profile};
pub use import::{convert, time_course};
pub use intervals::Intervals;
pub use job::{Job, set_threads};
pub use knotwork_formats::Field;
pub use knotwork_graph::{Expr, Operand};
pub use knotwork_infer::HubLabels;
pub use knotwork_infer::results::{End, Interval, Status};
pub use knotwork_model::{Criterion, Excerpt};
pub use model::Model;
pub use monitor::{Iteration, Monitor, Progress};
pub use outline::Outline;
pub use overrides::{ForecastOptions, Overrides};
pub use problem::{Problem, Solution};
pub use program::{Program, SolveOptions};
pub use report::{Report, Style};
pub use shard::Shard;
pub use simulate::{SimulateOptions, Simulation};
/// The crate of the sparse matrices that an [`inspect::Inspection`] gives.
pub use sprs;
pub use starters::{Example, write_starter_model};
pub use studies::{BacktestOptions, CoverageOptions};
pub use symbols::{Function, Handle, Matrix, Symbols};
pub use table::{Column, Table};

/// What a run finds, with the names of its JSON. Maps keep the model's order.
pub mod results {
    pub use knotwork_infer::results::{
        Analysis, Attempt, Backtest, Band, Bootstrap, Calibration, Cell, Check, Coverage, Covered,
        Curve, Curves, Difference, Evaluation, Fan, Forecast, Heading, HeldOut, HorizonScores, Hub,
        Joint, Multiplier, Multipliers, Numbers, Optimum, Origin, Outlook, Paths, Peak, Profile,
        ProfilePoint, Round, Rows, Sampling, Scenario, Score, SdSummaries, Sds, Simulated,
        SimulatedColumn, Summary, Sweep, SweepPoint, Unseen, Wald,
    };
    pub use knotwork_model::Fingerprint;
}

/// The counts past which a request is refused. Later releases may raise them.
pub mod limits {
    pub use knotwork_model::limits::{REPEATS, REPLICATES, UNKNOWNS};
}
