//! How often intervals hold the truth, on data simulated from it.

use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};

use crate::analysis::context::{Context, Request};
use crate::analysis::finding::Finding;
use crate::analysis::piece::Piece;
use crate::analysis::simulate::{Noise, Truth};
use crate::analysis::trial::Trial;
use crate::analysis::work::Work;
use crate::error::Error;
use crate::estimate::{Fit, prepared};
use crate::monitor::{Monitor, Muted};
use crate::results::{Coverage, Covered, Heading, Status};

/// What to simulate.
#[derive(Clone, Debug)]
pub struct CoveragePlan {
    /// The values to simulate from.
    pub truth: Truth,
    /// Whether states with a discrepancy wander.
    pub discrepancy: bool,
    /// How many data sets.
    pub replicates: usize,
}

/// Fits each simulated data set, with the profiles and bootstrap that the model's `uncertainty`
/// asks for.
pub fn coverage(model: &Model, plan: &CoveragePlan, context: Context<'_>) -> Result<Work, Error> {
    if matches!(model.fit.method, Method::Cascade { .. }) {
        return Err(InputError::new("the cascade has no intervals to test")
            .help("remove `method` under `fit`")
            .into());
    }
    let mut request = Request {
        joint: Vec::new(),
        ..Request::of(model)
    };
    // The smoother has no bootstrap, and its other intervals can be tested all the same.
    if prepared(Arc::new(model.clone())).fit.method == Method::Marginal {
        request.bootstrap = 0;
    }
    let first = plan.truth.simulate(model, plan.noise(), 0)?;
    let coverage = first
        .truth
        .keys()
        .map(|name| (name.clone(), Covered::default()))
        .collect();
    let mut heading = Heading::of_model(model);
    if !plan.discrepancy && !model.is_exact() {
        heading.warnings.push(
            "the data were simulated from exact equations, with no discrepancy and no wandering, \
             which flatters these intervals; add `--discrepancy` to test them as the model stands"
                .to_owned(),
        );
    }
    let draft = Coverage {
        heading,
        replicates: plan.replicates,
        converged: 0,
        bootstrap: request.bootstrap,
        coverage,
    };
    crate::analysis::describe::outline(&first.model)?;
    let pieces = context.run("coverage", plan.replicates, |index| {
        Piece::Trial(plan.trial(model, &request, index, &Muted(context.monitor)))
    });
    Ok(Work::new(Finding::Coverage(draft), plan.replicates, pieces))
}

impl CoveragePlan {
    fn noise(&self) -> Noise {
        Noise {
            observations: true,
            discrepancy: self.discrepancy,
        }
    }

    /// Each data set is fitted as the user's own would be, from the model's starts, with no
    /// knowledge of the truth.
    fn trial(
        &self,
        model: &Model,
        request: &Request,
        index: usize,
        monitor: &dyn Monitor,
    ) -> Option<Trial> {
        let mut simulation = self.truth.simulate(model, self.noise(), index).ok()?;
        let seed = &mut simulation.model.uncertainty.seed;
        *seed = seed
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(index as u64 + 1);
        let analysis = Fit::new(Arc::new(simulation.model), monitor)
            .ok()?
            .analysed(request, monitor)?;
        (analysis.heading.status == Status::Converged)
            .then(|| Trial::new(&analysis, &simulation.truth))
    }
}
