//! The sizes of kernels and matrices, before and after rewriting.

use knotwork_graph::{Graph, Id};
use knotwork_infer::inspect::{Inspection, Matrix, View};
use serde_json::{Value, json};

use crate::block::{Block, table, text};

/// The sizes of a view before and after rewriting, and the rules that fired.
pub fn counts(graph: &Graph, view: &View) -> Value {
    let size = |roots: &[Id]| json!({"nodes": graph.reachable(roots).len(), "operations": graph.operations(roots)});
    json!({"entries": view.labels.len(), "before": size(&view.before), "after": size(&view.after), "rules": view.fired})
}

/// The kernels with their sizes, and the matrices with theirs.
pub fn overview(inspection: &mut Inspection) -> (Vec<Block>, Value) {
    let (unknowns, rows) = inspection.size();
    let mut kernels = Vec::new();
    for kernel in inspection.kernels.clone() {
        let parts = [
            ("value", &[0][..]),
            ("jacobian", &[1]),
            ("hessian", &[2]),
            ("together", &[0, 1, 2]),
        ];
        let mut described = json!({"name": kernel.name, "outputs": kernel.outputs.len(), "members": kernel.members});
        for (part, orders) in parts {
            let view = inspection.view(&kernel, orders, &[]);
            described[part] = counts(&inspection.graph, &view);
        }
        kernels.push(described);
    }
    let row = |kernel: &Value, part: &str| {
        let change = |what: &str| {
            format!(
                "{} -> {}",
                kernel[part]["before"][what], kernel[part]["after"][what]
            )
        };
        let name = kernel["name"].as_str().unwrap_or_default();
        vec![
            if kernel["members"] == 1 {
                name.to_owned()
            } else {
                format!("{name} (x{})", kernel["members"])
            },
            part.to_owned(),
            kernel[part]["entries"].to_string(),
            change("nodes"),
            change("operations"),
        ]
    };
    let sizes = kernels.iter().flat_map(|kernel| {
        ["value", "jacobian", "hessian", "together"].map(|part| row(kernel, part))
    });
    let [jacobian, hessian, factor] = [Matrix::Jacobian, Matrix::Hessian, Matrix::Factor]
        .map(|which| inspection.matrix(which).nnz());
    let blocks = [
        Some(text(format!(
            "{unknowns} unknowns and {rows} rows. Entries: {jacobian} in the Jacobian, {hessian} in the Hessian's \
             triangle, {factor} in the factor."
        ))),
        table(
            &[
                "kernel",
                "part",
                "entries",
                "nodes, rewritten",
                "operations, rewritten",
            ],
            sizes,
        ),
        Some(text(
            "For more: `--show jacobian`, `--of NAME --by NAME`, `--rules`, `--tape`, `--sparsity hessian` or \
             `--check`.",
        )),
    ];
    (
        blocks.into_iter().flatten().collect(),
        json!({
            "format": 1,
            "unknowns": unknowns,
            "rows": rows,
            "entries": {"jacobian": jacobian, "hessian": hessian, "factor": factor},
            "kernels": kernels,
        }),
    )
}

/// The sizes of a view and the rules that fired, as lines of text.
pub fn rules(graph: &Graph, view: &View) -> Vec<String> {
    let size = |when: &str, roots: &[Id]| {
        format!(
            "{when} rewriting: {} nodes, {} operations",
            graph.reachable(roots).len(),
            graph.operations(roots)
        )
    };
    [size("before", &view.before), size("after", &view.after)]
        .into_iter()
        .chain(
            view.fired
                .iter()
                .map(|(rule, count)| format!("{count:6}  {rule}")),
        )
        .collect()
}
