//! A model or a program, as expressions and matrices.

use std::fmt;

use knotwork_graph::Id;
use knotwork_graph::print::{Notation, one_line};
use knotwork_infer::inspect::{self, Kernel, View};
use knotwork_report::inspect::{self as render, Labelled};
use serde_json::json;
use sprs::CsMat;

use super::options::{Format, MatrixKind, Order, Selection, wrong_format};
use super::verdict::DerivativeCheck;
use crate::error::{Error, input, refusal};

/// A model or a program, as expressions and matrices. Derivatives are added to it as they are asked
/// for.
pub struct Inspection {
    title: String,
    inner: inspect::Inspection,
}

/// One expression, or one of its derivatives that is not always zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivative {
    /// The name of the expression.
    pub of: String,
    /// The symbols that it is differentiated by, if any.
    pub by: Vec<String>,
    /// The result, on one line.
    pub expression: String,
}

impl Inspection {
    pub(crate) fn of_model(model: &knotwork_model::Model) -> Result<Self, Error> {
        Ok(Self {
            title: model.title.clone(),
            inner: inspect::Inspection::of_model(model).map_err(input)?,
        })
    }

    pub(crate) fn of_program(program: &knotwork_model::Program) -> Result<Self, Error> {
        Ok(Self {
            title: program.title.clone(),
            inner: inspect::Inspection::of_program(program).map_err(input)?,
        })
    }

    /// A matrix of the whole problem.
    pub fn matrix(&self, kind: MatrixKind) -> CsMat<f64> {
        self.inner.matrix(match kind {
            MatrixKind::Jacobian => inspect::Matrix::Jacobian,
            MatrixKind::Hessian => inspect::Matrix::Hessian,
            MatrixKind::Factor => inspect::Matrix::Factor,
        })
    }

    /// The selected expressions or derivatives.
    pub fn derivatives(&mut self, selection: &Selection) -> Result<Vec<Derivative>, Error> {
        let view = self.view(selection, &[0])?;
        let mut derivatives = Vec::new();
        for ((of, by), &root) in view.labels.iter().zip(roots(&view, selection)) {
            derivatives.push(Derivative {
                of: of.clone(),
                by: by.clone(),
                expression: one_line(&self.inner.graph, root, &self.inner.names),
            });
        }
        Ok(derivatives)
    }

    /// Compares the derivatives of one name, or of all kernels, with hyper-dual numbers.
    ///
    /// Each symbol is at its start, unless `at` gives it a value.
    pub fn check(
        &mut self,
        of: Option<&str>,
        at: &[(String, f64)],
    ) -> Result<DerivativeCheck, Error> {
        let kernel = self.kernel(of)?;
        let mut point = self.inner.point.clone();
        for (name, value) in at {
            point[self.inner.symbol(name).map_err(input)?] = *value;
        }
        let start = std::mem::replace(&mut self.inner.point, point);
        let [first, second] = self.inner.check(&kernel);
        self.inner.point = start;
        Ok(DerivativeCheck { first, second })
    }

    /// The kernels and matrices with their sizes, as text or JSON.
    pub fn print_overview(&mut self, format: Format) -> Result<String, Error> {
        let (blocks, json) = render::overview(&mut self.inner);
        match format {
            Format::Text => Ok(knotwork_report::render_text(&self.title, &blocks, false)),
            Format::Json => Ok(format!("{json:#}\n")),
            _ => Err(wrong_format("an overview", "text or json")),
        }
    }

    /// The selected expressions, in any format but Matrix Market.
    pub fn print_graph(&mut self, selection: &Selection, format: Format) -> Result<String, Error> {
        if format == Format::C {
            return self.print_c(selection);
        }
        let view = self.view(selection, &[0])?;
        self.print_view(&view, selection, format)
    }

    /// The sizes before and after rewriting and the rules that fired, as text or JSON.
    ///
    /// Unless the selection names an order, they are those of all three orders together.
    pub fn print_rules(&mut self, selection: &Selection, format: Format) -> Result<String, Error> {
        let view = self.view(selection, &[0, 1, 2])?;
        match format {
            Format::Text => Ok(listing(render::rules(&self.inner.graph, &view), selection)),
            Format::Json => self.print_view(&view, selection, format),
            _ => Err(wrong_format("this", "text or json")),
        }
    }

    /// The tape that the selected expressions compile to, as text or JSON.
    pub fn print_tape(&mut self, selection: &Selection, format: Format) -> Result<String, Error> {
        let view = self.view(selection, &[0])?;
        let roots = roots(&view, selection);
        let mut lines = Vec::new();
        for symbol in self.inner.graph.symbols(roots) {
            lines.push(format!("r{symbol} = {}", self.inner.names[symbol]));
        }
        lines.extend(
            self.inner
                .tape(roots)
                .to_string()
                .lines()
                .map(str::to_owned),
        );
        match format {
            Format::Text => Ok(listing(lines, selection)),
            Format::Json => Ok(format!("{:#}\n", json!({"format": 1, "tape": lines}))),
            _ => Err(wrong_format("this", "text or json")),
        }
    }

    /// The pattern of a matrix, as text, SVG, Matrix Market or JSON.
    pub fn print_sparsity(&self, kind: MatrixKind, format: Format) -> Result<String, Error> {
        let matrix = self.matrix(kind);
        let name = format!("{kind:?}");
        let is_symmetric = kind == MatrixKind::Hessian;
        let is_pattern = kind != MatrixKind::Jacobian;
        match format {
            Format::Text => Ok(render::picture(&matrix, &name, is_symmetric, false)),
            Format::Svg => Ok(render::picture(&matrix, &name, is_symmetric, true)),
            Format::MatrixMarket => Ok(render::matrix_market(&matrix, is_symmetric, is_pattern)),
            Format::Json => {
                let entries: Vec<(usize, usize)> = matrix.iter().map(|(_, place)| place).collect();
                let (rows, columns) = matrix.shape();
                let json =
                    json!({"format": 1, "rows": rows, "columns": columns, "entries": entries});
                Ok(format!("{json}\n"))
            }
            Format::Latex | Format::Dot | Format::C => {
                Err(wrong_format("a pattern", "text, svg, mtx or json"))
            }
        }
    }

    fn print_c(&mut self, selection: &Selection) -> Result<String, Error> {
        if selection.order.is_some() || !selection.by.is_empty() || selection.before_rewriting {
            return Err(refusal(
                "a C file always holds the value, the Jacobian and the Hessian, rewritten",
                "leave out `--show`, `--by` and `--before`",
            ));
        }
        let mut kernel = self.kernel(selection.of.as_deref())?;
        if selection.of.is_none() {
            "kernel".clone_into(&mut kernel.name);
        }
        Ok(render::c_file(&mut self.inner, &kernel))
    }

    fn kernel(&self, name: Option<&str>) -> Result<Kernel, Error> {
        if let Some(name) = name {
            return self.inner.find(name).map_err(input);
        }
        let kernels = self.inner.kernels.iter();
        Ok(Kernel {
            name: self.title.clone(),
            outputs: kernels.flat_map(|kernel| kernel.outputs.clone()).collect(),
            members: 1,
        })
    }

    fn view(&mut self, selection: &Selection, default_orders: &[usize]) -> Result<View, Error> {
        let kernel = self.kernel(selection.of.as_deref())?;
        if selection.by.len() > 2 {
            return Err(refusal(
                "`--by` may be given once or twice",
                "only first and second derivatives are used",
            ));
        }
        let mut by = Vec::new();
        for name in &selection.by {
            by.push(self.inner.symbol(name).map_err(input)?);
        }
        let orders = match selection.order {
            None => default_orders,
            Some(Order::Value) => &[0],
            Some(Order::Jacobian) => &[1],
            Some(Order::Hessian) => &[2],
        };
        Ok(self.inner.view(&kernel, orders, &by))
    }

    fn print_view(
        &self,
        view: &View,
        selection: &Selection,
        format: Format,
    ) -> Result<String, Error> {
        let expressions = Labelled {
            graph: &self.inner.graph,
            names: &self.inner.names,
            labels: &view.labels,
            roots: roots(view, selection),
        };
        match format {
            Format::Text => Ok(expressions.equations(Notation::Infix, selection.unabridged)),
            Format::Latex => Ok(expressions.equations(Notation::Latex, selection.unabridged)),
            Format::Dot => Ok(render::dot(&expressions, selection.unabridged)),
            Format::Svg => Ok(render::svg(&expressions)),
            Format::Json => {
                let counts = render::counts(&self.inner.graph, view);
                let json = json!({"format": 1, "counts": counts, "graph": expressions.json()});
                Ok(format!("{json:#}\n"))
            }
            Format::MatrixMarket | Format::C => {
                Err(wrong_format("a graph", "text, latex, dot, json, svg or c"))
            }
        }
    }
}

impl fmt::Debug for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Inspection")
            .field("title", &self.title)
            .finish_non_exhaustive()
    }
}

fn roots<'a>(view: &'a View, selection: &Selection) -> &'a [Id] {
    if selection.before_rewriting {
        &view.before
    } else {
        &view.after
    }
}

fn listing(lines: Vec<String>, selection: &Selection) -> String {
    render::abridged(lines, selection.unabridged).join("\n") + "\n"
}
