//! Switches whose times are not known before the fit. Only the integrator has the derivative of a
//! jump at one.

use knotwork_graph::{Binary, Id, Node, Unary};
use knotwork_model::{Model, Symbol};

fn is_switch(node: Node) -> bool {
    matches!(
        node,
        Node::Binary(Binary::Less | Binary::LessOrEqual, ..)
            | Node::Unary(Unary::Floor | Unary::Ceil | Unary::Sign, _)
    )
}

fn nodes_of_rates(model: &Model) -> Vec<Id> {
    let rates: Vec<Id> = model.states.iter().map(|state| state.rate).collect();
    model.equations.graph.reachable(&rates)
}

/// Whether a node is a switch that depends on a state or on a free parameter.
fn is_moving_switch(model: &Model, id: Id) -> bool {
    let moves = |symbol: &Symbol| match *symbol {
        Symbol::Parameter(index) => model.parameters[index].min < model.parameters[index].max,
        other => other.state().is_some(),
    };
    is_switch(model.equations.graph.node(id)) && model.equations.used(&[id]).iter().any(moves)
}

/// Whether the rates have such a switch.
pub(super) fn has_moving_switch(model: &Model) -> bool {
    nodes_of_rates(model)
        .into_iter()
        .any(|id| is_moving_switch(model, id))
}

/// Whether a rate may jump at one, and does not only bend.
pub(super) fn has_moving_jump(model: &Model) -> bool {
    let graph = &model.equations.graph;
    let may_jump = |id: Id| {
        let node = graph.node(id);
        node.children().any(|child| is_moving_switch(model, child)) && !only_bends(model, node)
    };
    let is_a_rate = model
        .states
        .iter()
        .any(|state| is_moving_switch(model, state.rate));
    is_a_rate || nodes_of_rates(model).into_iter().any(may_jump)
}

/// Whether a node is like `if(t < day, 1, exp(day - t))`, whose branches meet.
///
/// Branches without switches of their own that agree at one irregular point of the boundary agree
/// on all of it.
fn only_bends(model: &Model, node: Node) -> bool {
    let graph = &model.equations.graph;
    let Node::Select(condition, yes, no) = node else {
        return false;
    };
    let Node::Binary(Binary::Less | Binary::LessOrEqual, left, right) = graph.node(condition)
    else {
        return false;
    };
    let is_piecewise = |&id: &Id| {
        let node = graph.node(id);
        is_switch(node)
            || matches!(
                node,
                Node::Binary(Binary::Min | Binary::Max, ..)
                    | Node::Unary(Unary::Abs, _)
                    | Node::Select(..)
            )
    };
    if graph.reachable(&[yes, no]).iter().any(is_piecewise) {
        return false;
    }
    let irregular = |index: usize| 1.0 + (index as f64 + 1.0).sin().abs();
    let meet = |(side, other): (Id, Id)| {
        let Some(symbol) = graph
            .as_symbol(side)
            .filter(|symbol| !graph.symbols(&[other]).contains(symbol))
        else {
            return false;
        };
        let boundary = graph.evaluate(&[other], irregular)[0];
        let values = graph.evaluate(&[yes, no], |index| {
            if index == symbol {
                boundary
            } else {
                irregular(index)
            }
        });
        (values[0] - values[1]).abs() <= 1e-12 * values[0].abs()
    };
    [(left, right), (right, left)].into_iter().any(meet)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::model;

    #[test]
    fn branches_that_meet_are_no_jump() {
        for (rate, jumps) in [
            ("if(t < day, k, k * exp(day - t))", false),
            ("if(x > day, k * (x - day), 0)", false),
            ("k * day * (t < 2)", false),
            ("if(t < day, k, 2 * k)", true),
            ("k * (x < day)", true),
            ("if(t < day, k, k + max(t - 9, 0))", true),
        ] {
            let fields = format!(
                r#"parameters: {{"k": (), "day": ()}}, states: {{"x": (rate: "{rate}")}}, observe: {{"y": (equals: "x")}}"#
            );
            assert_eq!(
                has_moving_jump(&model(&fields, "t,y\n0,1\n1,2\n3,4\n")),
                jumps,
                "{rate}"
            );
        }
    }
}
