//! Constraint screening: leaving out the inequalities that are far from active.
//!
//! Bounds on states make thousands of inequalities, and near a known answer most cannot matter.
//! They stay out of the KKT system until a step heads for them.

use super::constraints::Inequality;
use super::problem::Problem;
use super::state::State;

/// Brings back the inequalities that the direction heads for, and says whether there were any.
pub(super) fn readmit(problem: &Problem, state: &mut State) -> bool {
    let options = &problem.settings.screening;
    let values = &state.current.values;
    let covers = |inequality: &Inequality, fraction: f64| {
        let approach = inequality.change(&state.direction.values).min(0.0);
        fraction * inequality.distance(values) + approach <= 0.0
    };
    let screened = &mut state.constraints.screened;
    if !screened.iter().any(|row| covers(row, options.trigger)) {
        return false;
    }
    for inequality in screened.extract_if(.., |row| covers(row, options.readmission)) {
        let least = problem.settings.start.warm_slack / inequality.scale;
        let slack = inequality.distance(values).abs().max(least);
        state.constraints.inequalities.push(inequality);
        state.current.slacks.push(slack);
        state.duals.push(state.barrier / slack);
    }
    state.filter.clear();
    state.resize_for_inequalities();
    true
}
