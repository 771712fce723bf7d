//! Fit ODE models to data and forecast with honest intervals; or differentiate and solve any smooth program.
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
//! # Differentiate and solve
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

mod builder;
mod error;
mod model;
mod problem;
mod symbols;

pub use builder::{ModelBuilder, Parameter, State};
pub use error::Error;
pub use knotwork_graph::{Expr, Operand};
pub use knotwork_infer::results::End;
pub use knotwork_solver::Status;
pub use model::{Fit, Interval, Model, Profile};
pub use problem::{Problem, Solution};
pub use symbols::{Function, Matrix, Symbols};
