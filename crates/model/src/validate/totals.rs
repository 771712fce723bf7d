//! Running totals, of which the increments between filled rows are fitted.

use knotwork_graph::{Binary, Id};

use super::names::Names;
use crate::{Model, Series, Symbol, When};

/// Gives each such column an input of its own, which holds the time of the previous filled row.
pub(super) fn observe_increments(names: &mut Names<'_>, model: &mut Model) {
    for (column, observation) in model.observations.iter_mut().enumerate() {
        let Some(total) = observation.cumulative else {
            continue;
        };
        let total = without_jump(names, total, model.span.1);
        let equations = &mut names.equations;
        let previous = equations.symbol(Symbol::Input(model.inputs.len(), When::NOW));
        let earlier = equations.read_at(total, previous);
        observation.equals = equations.graph.binary(Binary::Sub, total, earlier);
        observation.cumulative = Some(total);
        let name = format!("previous_row_of_{}", observation.column);
        model.inputs.push((name, String::new()));
        for experiment in &mut model.experiments {
            let signal = experiment.series[column].previous_times(model.span.0);
            experiment.signals.push(signal);
        }
        for run in &mut model.equilibria {
            run.signals
                .push(Series::default().previous_times(model.span.0));
        }
    }
}

/// In a scenario a total such as `share * C` goes on from where it was: only what is added changes.
fn without_jump(names: &mut Names<'_>, mut total: Id, end: f64) -> Id {
    for (switch, time) in names.switches_of_total(&mut total) {
        if names
            .equations
            .graph
            .as_constant(time)
            .is_some_and(|time| time > end)
        {
            continue;
        }
        let [old, new] = [0.0, 1.0].map(|truth| names.decided(total, switch, truth));
        let equations = &mut names.equations;
        let difference = equations.graph.binary(Binary::Sub, new, old);
        let jump = equations.read_at(difference, time);
        let continued = equations.graph.binary(Binary::Sub, new, jump);
        total = equations.graph.select(switch, continued, old);
    }
    total
}
