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
        let total = without_jump(names, total);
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
fn without_jump(names: &mut Names<'_>, total: Id) -> Id {
    let (Some(switch), true) = (names.switch(), names.is_changed(total)) else {
        return total;
    };
    let (old, new) = (names.before_change(total), names.after_change(total));
    let time = names.change.as_ref().map_or(0.0, |change| change.time);
    let equations = &mut names.equations;
    let time = equations.graph.constant(time);
    let difference = equations.graph.binary(Binary::Sub, new, old);
    let jump = equations.read_at(difference, time);
    let continued = equations.graph.binary(Binary::Sub, new, jump);
    equations.graph.select(switch, continued, old)
}
