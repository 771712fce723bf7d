//! The `inspect` command.

use knotwork::Document;
use knotwork::inspect::{Format, MatrixKind, Order, Selection};

use crate::arguments::{self, Common, Inspect, Sparsity};
use crate::failure::Failure;
use crate::input::SEARCH_OPTIONS;
use crate::output::print;
use crate::verdict::Verdict;

pub(crate) fn run(arguments: &Inspect, common: &Common) -> Result<Verdict, Failure> {
    let ignored = [SEARCH_OPTIONS, &["out", "shard", "starts", "seed"]].concat();
    common.forbid("`inspect`, which prints to standard output", &ignored)?;
    let mut inspection = match Document::load(&arguments.file, &common.overrides())? {
        Document::Program(program) => program.inspect()?,
        document => document.into_model()?.inspect()?,
    };
    let format = if common.json {
        Format::Json
    } else {
        format(arguments.format)
    };
    if arguments.check {
        let check = inspection.check(arguments.of.as_deref(), &arguments.at)?;
        print(check.print(format)?)?;
        return Ok(if check.agrees() {
            Verdict::Success
        } else {
            Verdict::NoSolution
        });
    }
    let selection = selection(arguments);
    let asks_for_graph = arguments.show.is_some()
        || arguments.of.is_some()
        || !arguments.by.is_empty()
        || arguments.before;
    let text = if let Some(which) = arguments.sparsity {
        inspection.print_sparsity(matrix(which), format)?
    } else if arguments.tape {
        inspection.print_tape(&selection, format)?
    } else if arguments.rules {
        inspection.print_rules(&selection, format)?
    } else if asks_for_graph || !matches!(format, Format::Text | Format::Json) {
        inspection.print_graph(&selection, format)?
    } else {
        inspection.print_overview(format)?
    };
    print(text)?;
    Ok(Verdict::Success)
}

fn selection(arguments: &Inspect) -> Selection {
    let mut selection = Selection::default();
    selection.of.clone_from(&arguments.of);
    selection.by.clone_from(&arguments.by);
    selection.before_rewriting = arguments.before;
    selection.unabridged = arguments.all;
    selection.order = arguments.show.map(|order| match order {
        arguments::Order::Value => Order::Value,
        arguments::Order::Gradient | arguments::Order::Jacobian => Order::Jacobian,
        arguments::Order::Hessian => Order::Hessian,
    });
    selection
}

fn format(written: arguments::Format) -> Format {
    match written {
        arguments::Format::Text => Format::Text,
        arguments::Format::Latex => Format::Latex,
        arguments::Format::Dot => Format::Dot,
        arguments::Format::Json => Format::Json,
        arguments::Format::Svg => Format::Svg,
        arguments::Format::Mtx => Format::MatrixMarket,
        arguments::Format::C => Format::C,
    }
}

fn matrix(written: Sparsity) -> MatrixKind {
    match written {
        Sparsity::Jacobian => MatrixKind::Jacobian,
        Sparsity::Hessian => MatrixKind::Hessian,
        Sparsity::Factor => MatrixKind::Factor,
    }
}
