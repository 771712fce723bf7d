//! Nonlinear programs that are read from files.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use knotwork_formats::ProblemFile;
use knotwork_formats::nl::NlFile;
use knotwork_infer::Effort;
use knotwork_infer::results::Analysis;
use knotwork_model::{Fingerprint, validate};
use knotwork_solver::Settings;

use crate::error::{Error, input, refusal};
use crate::inspect::Inspection;
use crate::monitor::Monitor;
use crate::outline::Outline;
use crate::overrides::Overrides;
use crate::{engine, files};

/// A validated nonlinear program from a file. To make one from expressions, see
/// [`Symbols`](crate::Symbols).
#[derive(Clone, Debug)]
pub struct Program {
    valid: Arc<knotwork_model::Program>,
    /// The first line of its `.nl` file, if it has one, which a `.sol` file must repeat.
    nl_options: Option<Vec<i64>>,
    effort: Box<Effort>,
}

/// When the solve of a program ends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The gain that may be left, relative to the objective's scale.
    pub tolerance: f64,
    /// The most Newton steps to take.
    pub max_iterations: usize,
    /// The longest that it may take.
    pub time_limit: Option<Duration>,
}

impl Default for SolveOptions {
    fn default() -> Self {
        let settings = Settings::default();
        Self {
            tolerance: settings.tolerance,
            max_iterations: settings.max_iterations,
            time_limit: None,
        }
    }
}

impl Program {
    pub(crate) fn new(
        valid: knotwork_model::Program,
        nl_options: Option<Vec<i64>>,
        overrides: &Overrides,
    ) -> Self {
        Self {
            valid: Arc::new(valid),
            nl_options,
            effort: Box::new(Effort {
                starts: overrides.starts.unwrap_or(1),
                seed: overrides.seed.unwrap_or(1),
                time_limit: overrides.time_limit,
                ..Effort::default()
            }),
        }
    }

    pub(crate) fn of_problem(mut file: ProblemFile, overrides: &Overrides) -> Result<Self, Error> {
        overrides.check_for_program()?;
        for (name, value) in &overrides.numbers {
            file.declaration.set(name, *value).map_err(input)?;
        }
        overrides.replace_arrays(&mut file.declaration.arrays)?;
        let valid = validate::program(&file.source, &file.declaration).map_err(input)?;
        Ok(Self::new(valid, None, overrides))
    }

    pub(crate) fn of_nl(file: NlFile, overrides: &Overrides) -> Result<Self, Error> {
        if overrides.data.is_some() || !overrides.numbers.is_empty() {
            return Err(refusal(
                "`--data` and `--set` do not apply to an .nl file",
                "",
            ));
        }
        overrides.check_for_program()?;
        overrides.replace_arrays(&mut Default::default())?;
        Ok(Self::new(file.program, Some(file.options), overrides))
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.valid.title
    }

    /// The files and tables that it was read from.
    pub fn inputs(&self) -> &[Fingerprint] {
        &self.valid.sources
    }

    /// Its size, without solving it.
    pub fn check(&self) -> Outline {
        Outline::of_program(&self.valid)
    }

    /// Its expressions, their derivatives and their sparsity.
    pub fn inspect(&self) -> Result<Inspection, Error> {
        Inspection::of_program(&self.valid)
    }

    /// Finds a local optimum. A solve that fails is no error here: the result's `heading` has its
    /// status.
    pub fn solve(&self, options: &SolveOptions, monitor: &dyn Monitor) -> Result<Analysis, Error> {
        if !options.tolerance.is_finite() || options.tolerance <= 0.0 {
            return Err(refusal(
                "the tolerance must be a finite number above zero",
                "",
            ));
        }
        let mut effort = *self.effort;
        effort.settings.tolerance = options.tolerance;
        effort.settings.max_iterations = options.max_iterations;
        effort.time_limit = options.time_limit.or(effort.time_limit);
        engine::solve(&self.valid, effort, monitor)
    }

    /// Writes the `.sol` file through which AMPL, Pyomo and JuMP read the solution of an `.nl`
    /// file.
    pub fn write_sol(&self, solution: &Analysis, path: impl AsRef<Path>) -> Result<(), Error> {
        let Some(options) = &self.nl_options else {
            return Err(refusal(
                "a .sol file answers an .nl file, and this program is not from one",
                "",
            ));
        };
        let hashes = |inputs: &[Fingerprint]| inputs.first().map(|input| input.sha256.clone());
        if hashes(&solution.heading.inputs) != hashes(&self.valid.sources) {
            return Err(refusal("the solution is that of another program", ""));
        }
        let text = knotwork_report::sol_file(&self.valid, options, solution);
        files::write(path.as_ref(), text.as_bytes(), &self.valid.sources)
    }
}
