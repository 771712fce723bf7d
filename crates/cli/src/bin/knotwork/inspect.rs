//! The `inspect` command.

use knotwork_graph::print::Notation;
use knotwork_infer::inspect::{Inspection, Kernel, Matrix};
use knotwork_model::Declared;
use knotwork_report::inspect::{self as render, Labelled};
use serde_json::json;

use crate::arguments::{Common, Format, Inspect, Order, Sparsity};
use crate::output::print;
use crate::{Failure, Verdict};

/// The two ways of differentiating should agree to this, relative to the size of the terms.
const AGREEMENT: f64 = 1e-9;

pub(crate) fn run(arguments: &Inspect, common: &Common) -> Result<Verdict, Failure> {
    common.forbid(
        "`inspect`, which prints to standard output",
        &["out", "shard", "starts", "seed"],
    )?;
    let (title, mut inspection) = match common.load(&arguments.file, &common.overrides())? {
        Declared::Model(model) => (model.title.clone(), Inspection::of_model(&model)?),
        Declared::Program(program) => (program.title.clone(), Inspection::of_program(&program)),
    };
    let format = if common.json {
        Format::Json
    } else {
        arguments.format
    };
    let kernel = match &arguments.of {
        Some(name) => inspection.find(name)?,
        None => Kernel {
            name: title.clone(),
            outputs: inspection
                .kernels
                .iter()
                .flat_map(|kernel| kernel.outputs.clone())
                .collect(),
            members: 1,
        },
    };
    let asks_for_graph = arguments.show.is_some()
        || arguments.of.is_some()
        || !arguments.by.is_empty()
        || arguments.before
        || arguments.rules
        || arguments.tape;
    let text = if let Some(which) = arguments.sparsity {
        sparsity(&inspection, which, format)?
    } else if arguments.check {
        return check(&mut inspection, &kernel, arguments, format);
    } else if asks_for_graph || !matches!(format, Format::Text | Format::Json) {
        graph(&mut inspection, &kernel, arguments, format)?
    } else {
        let (blocks, json) = render::overview(&mut inspection);
        if format == Format::Json {
            format!("{json:#}\n")
        } else {
            knotwork_report::render_text(&title, &blocks, false)
        }
    };
    print(text).map(|()| Verdict::Success)
}

fn wrong_format(what: &str, formats: &str) -> Failure {
    Failure::new(
        format!("{what} cannot be printed in that format"),
        format!("use `--format` with {formats}"),
    )
}

fn graph(
    inspection: &mut Inspection,
    kernel: &Kernel,
    arguments: &Inspect,
    format: Format,
) -> Result<String, Failure> {
    if arguments.by.len() > 2 {
        return Err(Failure::new(
            "`--by` may be given once or twice",
            "only first and second derivatives are used",
        ));
    }
    let by = arguments
        .by
        .iter()
        .map(|name| inspection.symbol(name))
        .collect::<Result<Vec<usize>, _>>()?;
    let orders: &[usize] = match arguments.show {
        None if arguments.rules => &[0, 1, 2],
        None | Some(Order::Value) => &[0],
        Some(Order::Gradient | Order::Jacobian) => &[1],
        Some(Order::Hessian) => &[2],
    };
    let view = inspection.view(kernel, orders, &by);
    let roots = if arguments.before {
        &view.before
    } else {
        &view.after
    };
    if arguments.tape || (arguments.rules && format != Format::Json) {
        let lines = if arguments.tape {
            tape(inspection, roots)
        } else {
            render::rules(&inspection.graph, &view)
        };
        return match format {
            Format::Text => Ok(render::abridged(lines, arguments.all).join("\n") + "\n"),
            Format::Json => Ok(format!("{:#}\n", json!({"format": 1, "tape": lines}))),
            _ => Err(wrong_format("this", "text or json")),
        };
    }
    let expressions = Labelled {
        graph: &inspection.graph,
        names: &inspection.names,
        labels: &view.labels,
        roots,
    };
    Ok(match format {
        Format::Text => expressions.equations(Notation::Infix, arguments.all),
        Format::Latex => expressions.equations(Notation::Latex, arguments.all),
        Format::Dot => render::dot(&expressions, arguments.all),
        Format::Svg => render::svg(&expressions),
        Format::Json => format!(
            "{:#}\n",
            json!({"format": 1, "counts": render::counts(&inspection.graph, &view), "graph": expressions.json()})
        ),
        Format::Mtx => return Err(wrong_format("a graph", "text, latex, dot, json or svg")),
    })
}

fn tape(inspection: &mut Inspection, roots: &[knotwork_graph::Id]) -> Vec<String> {
    let mut lines: Vec<String> = inspection
        .graph
        .symbols(roots)
        .into_iter()
        .map(|symbol| format!("r{symbol} = {}", inspection.names[symbol]))
        .collect();
    lines.extend(
        inspection
            .tape(roots)
            .to_string()
            .lines()
            .map(str::to_owned),
    );
    lines
}

fn sparsity(inspection: &Inspection, which: Sparsity, format: Format) -> Result<String, Failure> {
    let (matrix, name) = match which {
        Sparsity::Jacobian => (inspection.matrix(Matrix::Jacobian), "Jacobian"),
        Sparsity::Hessian => (inspection.matrix(Matrix::Hessian), "Hessian"),
        Sparsity::Factor => (inspection.matrix(Matrix::Factor), "Factor"),
    };
    let is_symmetric = which == Sparsity::Hessian;
    match format {
        Format::Text | Format::Svg => Ok(render::picture(
            &matrix,
            name,
            is_symmetric,
            format == Format::Svg,
        )),
        Format::Mtx => Ok(render::matrix_market(
            &matrix,
            is_symmetric,
            which != Sparsity::Jacobian,
        )),
        Format::Json => Ok(format!(
            "{}\n",
            json!({
                "format": 1,
                "rows": matrix.rows(),
                "columns": matrix.cols(),
                "entries": matrix.iter().map(|(_, place)| place).collect::<Vec<_>>(),
            })
        )),
        Format::Latex | Format::Dot => Err(wrong_format("a pattern", "text, svg, mtx or json")),
    }
}

fn check(
    inspection: &mut Inspection,
    kernel: &Kernel,
    arguments: &Inspect,
    format: Format,
) -> Result<Verdict, Failure> {
    for (name, value) in &arguments.at {
        let symbol = inspection.symbol(name)?;
        inspection.point[symbol] = *value;
    }
    let [first, second] = inspection.check(kernel);
    let agrees = first <= AGREEMENT && second <= AGREEMENT;
    let verdict = match () {
        () if agrees => "The derivatives agree with hyper-dual numbers.",
        () if (first + second).is_nan() => {
            "A derivative is undefined at this point; choose another with `--at NAME=VALUE`."
        }
        () => "The derivatives do NOT agree with hyper-dual numbers.",
    };
    print(match format {
        Format::Text => {
            format!(
                "{verdict} Largest relative differences: {first:.1e} in the first, {second:.1e} in the second.\n"
            )
        }
        Format::Json => format!(
            "{:#}\n",
            json!({"format": 1, "agrees": agrees, "first": first, "second": second})
        ),
        _ => return Err(wrong_format("a check", "text or json")),
    })?;
    Ok(if agrees {
        Verdict::Success
    } else {
        Verdict::NoSolution
    })
}
