//! The subset of MathML that SBML allows.

use std::f64::consts::{E, PI};

use knotwork_model::InputError;

use super::math::{Formula, Function, Math};
use super::xml::Element;
use crate::place::Result;

/// The value that SBML level 3 fixes.
const AVOGADRO: f64 = 6.022_141_79e23;

/// The formula of an element, unless it has none.
pub(super) fn formula(owner: &Element) -> Result<Option<Formula>> {
    let Some(root) = content(owner)? else {
        return Ok(None);
    };
    Ok(Some(Formula {
        math: math(root)?,
        place: root.place.clone(),
    }))
}

/// The function of a `functionDefinition`, unless it has no body.
pub(super) fn function(owner: &Element) -> Result<Option<Function>> {
    let Some(lambda) = content(owner)? else {
        return Ok(None);
    };
    let lambda = if lambda.name == "semantics" {
        only_child(lambda)?
    } else {
        lambda
    };
    let (variables, rest): (Vec<&Element>, Vec<&Element>) = lambda
        .children
        .iter()
        .partition(|child| child.name == "bvar");
    let ("lambda", [body]) = (lambda.name.as_str(), &rest[..]) else {
        return Err(lambda.place.error("a function is a `lambda` with one body"));
    };
    let name = |variable: &Element| Ok(only_child(variable)?.text.trim().to_owned());
    Ok(Some(Function {
        arguments: variables.into_iter().map(name).collect::<Result<_>>()?,
        body: math(body)?,
    }))
}

fn content(owner: &Element) -> Result<Option<&Element>> {
    let math = owner.child("math").filter(|math| !math.children.is_empty());
    math.map(only_child).transpose()
}

fn only_child(element: &Element) -> Result<&Element> {
    match &element.children[..] {
        [child] => Ok(child),
        _ => Err(element
            .place
            .error(format!("`{}` must hold one element", element.name))),
    }
}

fn math(element: &Element) -> Result<Math> {
    match element.name.as_str() {
        "apply" => application(element),
        "piecewise" => piecewise(element),
        "semantics" => math(only_child(element)?),
        _ => leaf(element),
    }
}

fn leaf(element: &Element) -> Result<Math> {
    Ok(match element.name.as_str() {
        "ci" => Math::name(element.text.trim()),
        "cn" => Math::Number(number(element)?),
        "csymbol" => match symbol(element)? {
            "time" => Math::Time,
            "avogadro" => Math::Number(AVOGADRO),
            other => {
                return Err(element
                    .place
                    .error(format!("the symbol `{other}` is not a value")));
            }
        },
        "true" => Math::Number(1.0),
        "false" => Math::Number(0.0),
        "pi" => Math::Number(PI),
        "exponentiale" => Math::Number(E),
        "infinity" => Math::Number(f64::INFINITY),
        "notanumber" => Math::Number(f64::NAN),
        other => {
            return Err(element
                .place
                .error(format!("`{other}` is not a value in SBML's MathML")));
        }
    })
}

fn symbol(element: &Element) -> Result<&str> {
    let address = element.required("definitionURL")?;
    match address.strip_prefix("http://www.sbml.org/sbml/symbols/") {
        Some("delay") => {
            let error = InputError::new("the function `delay` is not supported");
            Err(element
                .place
                .blame(error.help("a chain of states can stand for a delay")))
        }
        Some(name @ ("time" | "avogadro" | "rateOf")) => Ok(name),
        _ => Err(element
            .place
            .error(format!("the symbol `{address}` is not supported"))),
    }
}

fn number(element: &Element) -> Result<f64> {
    let parts: Vec<&str> = element.text.split_whitespace().collect();
    let parse = |text: &str| text.parse::<f64>().ok();
    let value = match (element.attribute("type").unwrap_or("real"), &parts[..]) {
        _ if element.attribute("base").is_some_and(|base| base != "10") => None,
        ("real" | "integer" | "double", [text]) => parse(text),
        ("e-notation", [mantissa, exponent]) => parse(&format!("{mantissa}e{exponent}")),
        ("rational", [top, bottom]) => parse(top).zip(parse(bottom)).map(|(a, b)| a / b),
        _ => None,
    };
    value.ok_or_else(|| {
        element.place.error(format!(
            "`{}` is not a decimal number of its type",
            parts.join(" ")
        ))
    })
}

fn application(element: &Element) -> Result<Math> {
    let Some((head, rest)) = element.children.split_first() else {
        return Err(element.place.error("`apply` has no operator"));
    };
    // Some programs wrap a formula in an `apply` of its own, and libSBML reads through that.
    if rest.is_empty() && matches!(head.name.as_str(), "apply" | "piecewise") {
        return math(head);
    }
    let qualifier = match head.name.as_str() {
        "root" => Some(("degree", 2.0)),
        "log" => Some(("logbase", 10.0)),
        _ => None,
    };
    let mut arguments = Vec::new();
    if let Some((name, default)) = qualifier {
        arguments.push(match element.child(name) {
            Some(given) => math(only_child(given)?)?,
            None => Math::Number(default),
        });
    }
    for child in rest {
        if qualifier.is_none_or(|(name, _)| child.name != name) {
            arguments.push(math(child)?);
        }
    }
    Ok(match head.name.as_str() {
        "ci" => Math::Call(head.text.trim().to_owned(), arguments),
        "csymbol" => Math::apply(symbol(head)?, arguments),
        operator => Math::apply(operator, arguments),
    })
}

fn piecewise(element: &Element) -> Result<Math> {
    let (mut arguments, mut otherwise) = (Vec::new(), None);
    for child in &element.children {
        match (child.name.as_str(), &child.children[..]) {
            ("piece", [value, condition]) => arguments.extend([math(value)?, math(condition)?]),
            ("otherwise", [value]) if otherwise.is_none() => otherwise = Some(math(value)?),
            _ => {
                return Err(child.place.error(
                    "a `piecewise` holds pieces of a value and a condition, and one `otherwise`",
                ));
            }
        }
    }
    arguments.extend(otherwise);
    Ok(Math::apply("piecewise", arguments))
}
